"""Counts what detectors and the baselines find in generated waveforms whose period or level wanders."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from ...golden.errors import InputError
from ...golden.progress import Progress, no_progress
from ...golden.signals.waveforms import Waveform, keyed_carrier, mains, pulse_train
from .baselines import baseline_scores, trained
from .scanned import Tally, scan_samples, tally

_LAG = 2  # periods: a window may be one long, and the fault is a reference one later


@dataclass(frozen=True)
class Case:
    name: str
    make: Callable[..., Waveform]
    """Takes `seed`, and with the keywords of `no_faults` makes a clean waveform."""
    no_faults: dict[str, int]
    with_pin: bool = False


CASES = (
    *(Case(f"mains, {n:,} samples a cycle", partial(mains, n), {"sags": 0}) for n in (64, 128, 256, 1000)),
    *(
        Case(f"pulses, {name}, --sync pin" if pin else f"pulses, {name}", make, {"notches": 0}, pin)
        for name, make in (
            ("5 % ramp", partial(pulse_train, ramp=0.05)),
            ("0.5 % jitter", partial(pulse_train, jitter=0.005)),
        )
        for pin in (False, True)
    ),
    *(
        Case(f"keyed carrier, 5 % drift, {db} dB SNR", partial(keyed_carrier, noise=noise), {})
        for db, noise in ((30, 0.0224), (50, 0.00224))
    ),
)


@dataclass(frozen=True)
class GeneratedRow:
    signal: str
    faults: int
    found: dict[str, int]
    """For each detector and baseline, as is `strays`."""
    strays: dict[str, int]
    refusals: dict[str, str]


def generated_row(case: Case, detectors: Sequence[str] = ("kld",), seed: int = 0) -> GeneratedRow:
    """Detectors get no settings. The baselines get the period, and thresholds from it without faults."""
    waveform, tallies, refusals = case.make(seed=seed), {}, {}
    count = partial(tally, faults=waveform.faults, period=waveform.period, lag=_LAG * waveform.period)
    pin, sync = (waveform.pin, "pin") if case.with_pin else (None, None)
    for detector in detectors:
        try:
            tallies[detector] = count(
                scan_samples(waveform.samples, pin, detector=detector, sync=sync).events
            )
        except InputError as error:
            tallies[detector], refusals[detector] = Tally(0, 0), str(error)
    clean, period = case.make(seed=seed, **case.no_faults).samples, round(waveform.period)
    for name, score in baseline_scores(clean, period).items():
        tallies[name] = count(trained(clean, score, period // 4)(waveform.samples))
    return GeneratedRow(
        case.name,
        len(waveform.faults),
        {name: counted.found for name, counted in tallies.items()},
        {name: counted.strays for name, counted in tallies.items()},
        refusals,
    )


def generated_table(
    detectors: Sequence[str] = ("kld",), progress: Progress = no_progress, seed: int = 0
) -> list[GeneratedRow]:
    rows = []
    for done, case in enumerate(CASES):
        progress("Scanning generated signals", done / len(CASES))
        rows.append(generated_row(case, detectors, seed))
    return rows
