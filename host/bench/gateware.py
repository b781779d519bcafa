"""Builds the headline designs, for their rate and size. The figures are nextpnr's; no board is involved."""

import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ...golden.progress import Progress, no_progress
from ..gateware.build import build
from ..settings.options import flag_of

BOARD = "ulx3s-25f"
_FRAME = {"period": 19200, "window": 1024, "bins": 32, "references": 2, "threshold": 0.4}
_LONG = {"core": "wide", "source": "parallel", "sample_rate": "65M"}
HEADLINES: dict[str, dict[str, Any]] = {  # the first is the baseline
    "fast": {"core": "fast", "clock": "125M", **_FRAME},
    "compact": {"core": "compact", "clock": "100M", **_FRAME},
    "wide, 32 lanes, link": {"core": "wide", "lanes": 32, "clock": "125M", "link": True},
    "wide, 64 lanes": {"core": "wide", "lanes": 64, "clock": "125M"},
    "wide, 10 ms, link": {**_LONG, "period": "10ms"},
    "wide, 2 million words, link": {**_LONG, "period": 2_000_000},
}


@dataclass(frozen=True, kw_only=True)
class DesignRow:
    name: str
    flags: str
    """Those of `kltrig build` that make it."""
    samples_per_second: float
    baseline_samples_per_second: float
    period: float
    """In words, as built."""
    clock_hz: float
    fmax_hz: float
    latency: int
    resources: dict[str, int]
    seed: int

    @property
    def ratio(self) -> float:
        return self.samples_per_second / self.baseline_samples_per_second


def gateware_table(
    progress: Progress = no_progress, designs: Mapping[str, dict[str, Any]] = HEADLINES
) -> list[DesignRow]:
    """Builds are cached, so a run that was interrupted goes on where it stopped."""
    rows: list[DesignRow] = []
    for name, options in designs.items():

        def report(step: str, done: float | None, name: str = name) -> None:
            progress(f"{name}: {step}", done)

        with tempfile.TemporaryDirectory(prefix="kltrig-") as folder:
            facts = build(BOARD, folder, progress=report, **options).to_json()
        flags = (flag_of(flag) + f" {value}" * (value is not True) for flag, value in options.items())
        rows.append(
            DesignRow(
                name=name,
                flags=" ".join([f"--board {BOARD}", *flags]),
                baseline_samples_per_second=rows[0].samples_per_second
                if rows
                else facts["samples_per_second"],
                period=facts["core_settings"]["period"],
                **{
                    key: facts[key]
                    for key in ("samples_per_second", "clock_hz", "fmax_hz", "latency", "resources", "seed")
                },
            )
        )
    return rows
