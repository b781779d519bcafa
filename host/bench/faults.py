"""Plants faults in a clean recording, and counts what the detectors and the baselines find."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...golden.detector import Event
from ...golden.errors import InputError
from ...golden.signals import faults
from ..formats.opening.registry import open_recording
from ..formats.recording import ReadOptions
from .baselines import Trigger, level_excess, power_change, smoothed_difference, trained
from .scanned import Tally, scan_samples, tally

PLACES = 15
FAULTS: tuple[tuple[str, faults.Fault, int], ...] = (
    ("tone 3 dB below the local power", faults.tone(-3), 1024),
    ("2 dB drop", faults.gain(-2), 1024),
    ("dropout", faults.dropout, 200),
    ("constant envelope at unchanged power", faults.constant_envelope, 1024),
    ("1 dB drop", faults.gain(-1), 1024),
    ("burst 20 dB above the local power", faults.tone(20), 8),
)

_MOST_SAMPLES = 1 << 22
_LENGTHS = (2, 4, 8, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512, 768, 1024, 1536, 2048)
_RELEASED_NAMES = {"kld": "kl"}


@dataclass(frozen=True)
class Catch:
    """How one trigger did on one kind of fault."""

    found: int
    elsewhere: int
    """Events at no fault, or too long to find one."""
    shortest: int | None
    """The length, in samples, from which on it found the fault at every place; None if it never did."""


@dataclass(frozen=True)
class FaultRow:
    fault: str
    length: int
    places: int
    catches: dict[str, Catch]
    """For each detector, of which `kld` is named `kl`, and each baseline."""


def fault_table(
    path: str | Path,
    options: ReadOptions | None = None,
    *,
    seed: int = 0,
    detectors: Sequence[str] = ("kld",),
) -> list[FaultRow]:
    """One row for each kind of fault, planted at 15 seeded places in the start of a clean I/Q recording.

    For the counts, a detector finds all its settings from the faulty samples, in a plain scan. For the
    shortest fault it keeps those of the clean samples. The baselines get the KL trigger's period, window and
    references, and thresholds from the clean samples.
    """
    with open_recording(str(path), options or ReadOptions()) as recording:
        samples = recording.read(0, _MOST_SAMPLES)
    if not np.iscomplexobj(samples):
        raise InputError(f"{path} holds real samples, and the faults are made for I/Q; give an I/Q recording")
    return fault_rows(samples, seed=seed, detectors=detectors)


def fault_rows(
    clean: np.ndarray,
    *,
    seed: int = 0,
    lengths: tuple[int, ...] = _LENGTHS,
    detectors: Sequence[str] = ("kld",),
) -> list[FaultRow]:
    """As `fault_table`, for samples in memory. `lengths` are those tried for the shortest fault."""
    profiles = {name: scan_samples(clean, detector=name).profile for name in {"kld", *detectors}}
    settings = profiles["kld"].settings
    places = _places(len(clean), settings, seed)
    period, window, references = round(settings["period"]), settings["window"], settings["references"]
    baselines = {
        "level": trained(clean, level_excess(clean), window),
        "power": trained(clean, power_change(period, window, references), window),
        "difference": trained(clean, smoothed_difference(period, window, references), window),
    }
    plain = {name: partial(_events, detector=name) for name in detectors} | baselines
    fixed = {name: partial(_events, profile=profiles[name]) for name in detectors} | baselines

    def count(trigger: Trigger, fault: faults.Fault, length: int) -> Tally:
        events = trigger(faults.planted(clean, fault, places, length))
        return tally(events, [(at, at + length - 1) for at in places], period, lag=window)

    def shortest(trigger: Trigger, fault: faults.Fault) -> int | None:
        always = None
        for length in reversed(lengths):
            if count(trigger, fault, length).found < PLACES:
                break
            always = length
        return always

    return [
        FaultRow(
            name,
            length,
            PLACES,
            {
                _RELEASED_NAMES.get(t, t): Catch(*count(plain[t], fault, length), shortest(fixed[t], fault))
                for t in plain
            },
        )
        for name, fault, length in FAULTS
    ]


def _events(samples: np.ndarray, **options: Any) -> list[Event]:
    return scan_samples(samples, **options).events


def _places(samples: int, settings: dict[str, Any], seed: int) -> list[int]:
    """One place in each fifteenth of what is judged, always more than a period from the next."""
    first = settings["references"] * settings["period"] + settings["window"]
    share = (samples - first) // PLACES
    free = share - _LENGTHS[-1] - 2 * settings["window"] - settings["period"]
    if free < settings["period"]:
        needed = samples + PLACES * (settings["period"] - free + 1)
        raise InputError(
            f"{PLACES} faults need about {needed:,} samples at this period, and there are {samples:,}; "
            f"give a longer recording, or one with a shorter period"
        )
    offsets = np.random.default_rng(seed).integers(free, size=PLACES)
    return [first + n * share + int(offset) for n, offset in enumerate(offsets)]
