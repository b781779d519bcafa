"""The proofs, with the sizes and depths that they run at."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from ...golden.kl.settings import KlLimits
from . import histograms, ports, windows
from .harness import Harness
from .sby import Mode, Provable, Verdict, run_sby


@dataclass(frozen=True)
class Proof(Provable):
    statements: Callable[[Harness], None]
    core: str
    limits: KlLimits
    induction_depth: int
    search_depth: int
    """How many clocks from power-up `cover` and `refute` look at."""
    search_loads: bool = False
    """Whether those two may load new settings, which slows them down."""

    def _run(self, mode: Mode, depth: int, folder: Path) -> Verdict:
        proving = mode == "prove"
        harness = Harness(self.core, self.limits, lemmas=proving)
        self.statements(harness)
        return run_sby(
            harness.rtlil(steady=not proving, loads=proving or self.search_loads), mode, depth, folder
        )


def _limits(period: int, window: int, bins: int, references: int) -> KlLimits:
    return KlLimits(max_period=period, max_window=window, max_bins=bins, max_references=references)


PROOFS = (
    Proof(windows.windows, "compact", _limits(3, 3, 2, 1), 24, 80),
    Proof(windows.windows, "fast", _limits(3, 3, 2, 2), 18, 32),
    Proof(histograms.counts, "compact", _limits(3, 3, 4, 1), 20, 72),
    Proof(histograms.counts, "fast", _limits(3, 3, 4, 1), 12, 24),
    Proof(histograms.overflow, "compact", _limits(2, 2, 3, 1), 20, 56),
    Proof(histograms.overflow, "fast", _limits(2, 2, 3, 1), 12, 24),
    Proof(histograms.score, "compact", _limits(2, 2, 2, 1), 28, 64),
    Proof(histograms.score, "fast", _limits(2, 2, 2, 1), 18, 24),
    Proof(ports.arming, "compact", _limits(2, 2, 2, 1), 26, 64),
    Proof(ports.arming, "fast", _limits(2, 2, 2, 1), 22, 32),
    Proof(ports.results, "compact", _limits(3, 3, 4, 2), 48, 64),
    Proof(ports.results, "fast", _limits(3, 3, 4, 2), 44, 56, search_loads=True),
)
