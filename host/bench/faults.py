"""Plants faults in a clean recording, and counts what the KL trigger and two simpler triggers find."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...golden.calibration.choose import choose_settings
from ...golden.detector import Event
from ...golden.errors import InputError
from ...golden.events import EventJoiner
from ...golden.frontend import FrontEnd, Quantiser
from ...golden.kl.detector import KlDetector
from ...golden.kl.settings import KlSettings
from ...golden.signals import faults
from ..formats.opening.registry import open_recording
from ..formats.recording import ReadOptions

PLACES = 15
TRIGGERS = ("kl", "level", "power")
FAULTS: tuple[tuple[str, faults.Fault, int], ...] = (
    ("tone 3 dB below the local power", faults.tone(-3), 1024),
    ("2 dB drop", faults.gain(-2), 1024),
    ("dropout", faults.dropout, 200),
    ("constant envelope at unchanged power", faults.constant_envelope, 1024),
    ("1 dB drop", faults.gain(-1), 1024),
    ("burst 20 dB above the local power", faults.tone(20), 8),
)

_MOST_SAMPLES = 1 << 22
_CHUNK = 1 << 17
_LENGTHS = (2, 4, 8, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512, 768, 1024, 1536, 2048)
_LEVEL_SPANS = (1, 16, 128, 1024)
_ROOM = 1.2  # over the highest score in the clean recording, as `--train` leaves

_Trigger = Callable[[np.ndarray], list[Event]]


@dataclass(frozen=True)
class Catch:
    """How one trigger did on one kind of fault."""

    found: int
    elsewhere: int
    """Events at no fault."""
    shortest: int | None
    """The length, in samples, from which on it found the fault at every place; None if it never did."""


@dataclass(frozen=True)
class FaultRow:
    fault: str
    length: int
    places: int
    catches: dict[str, Catch]
    """For each of `TRIGGERS`."""


def fault_table(path: str | Path, options: ReadOptions | None = None, *, seed: int = 0) -> list[FaultRow]:
    """One row for each kind of fault, planted at 15 seeded places in the start of a clean I/Q recording.

    For the counts, the KL trigger finds all its settings from the faulty samples, as a plain scan does. For
    the shortest fault it keeps those of the clean samples. The other two get the KL trigger's period and
    references, and thresholds from the clean samples.
    """
    with open_recording(str(path), options or ReadOptions()) as recording:
        samples = recording.read(0, _MOST_SAMPLES)
    if not np.iscomplexobj(samples):
        raise InputError(f"{path} holds real samples, and the faults are made for I/Q; give an I/Q recording")
    return fault_rows(samples, seed=seed)


def fault_rows(clean: np.ndarray, *, seed: int = 0, lengths: tuple[int, ...] = _LENGTHS) -> list[FaultRow]:
    """As `fault_table`, for samples in memory. `lengths` are those tried for the shortest fault."""
    settings = _calibrated(clean)
    places = _places(len(clean), settings, seed)
    window = settings["window"]
    fixed: dict[str, _Trigger] = {
        "kl": lambda samples: _kl_events(samples, settings),
        "level": _trained(clean, _level_excess(clean), window),
        "power": _trained(clean, lambda samples: _power_change(samples, settings), window),
    }
    plain = {**fixed, "kl": lambda samples: _kl_events(samples, _calibrated(samples))}

    def count(trigger: _Trigger, fault: faults.Fault, length: int) -> tuple[int, int]:
        events = trigger(faults.planted(clean, fault, places, length))
        hits = [[e.start < at + length + window and e.end >= at for at in places] for e in events]
        return sum(map(any, zip(*hits, strict=True))), sum(not any(row) for row in hits)

    def shortest(trigger: _Trigger, fault: faults.Fault) -> int | None:
        always = None
        for length in reversed(lengths):
            if count(trigger, fault, length)[0] < PLACES:
                break
            always = length
        return always

    return [
        FaultRow(
            name,
            length,
            PLACES,
            {t: Catch(*count(plain[t], fault, length), shortest(fixed[t], fault)) for t in TRIGGERS},
        )
        for name, fault, length in FAULTS
    ]


def _calibrated(samples: np.ndarray) -> dict[str, Any]:
    return choose_settings(
        lambda start, count: samples[start : start + count], len(samples), None, {}
    ).settings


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


def _events(scores: np.ndarray, threshold: float, gap: int) -> list[Event]:
    joiner = EventJoiner(gap)
    return joiner.update(scores > threshold, scores) + joiner.finish()


def _kl_events(samples: np.ndarray, settings: dict[str, Any]) -> list[Event]:
    names = ("period", "window", "bins", "references", "threshold")
    trigger = KlSettings(**{name: settings[name] for name in names})
    detector = KlDetector(trigger, FrontEnd(settings["measure"]), Quantiser(*settings["range"]))
    chunks = np.split(samples, range(_CHUNK, len(samples), _CHUNK))
    return [event for chunk in chunks for event in detector.update(chunk)] + detector.finish()


def _trained(clean: np.ndarray, score: Callable[[np.ndarray], np.ndarray], gap: int) -> _Trigger:
    threshold = _ROOM * float(score(clean).max())
    return lambda samples: _events(score(samples), threshold, gap)


def _mean_powers(samples: np.ndarray, spans: tuple[int, ...]) -> list[np.ndarray]:
    """For each span, the mean power of the samples up to each one; the first is repeated until it is full."""
    sums = np.concatenate([[0], np.cumsum(samples.real**2 + samples.imag**2, dtype=np.float64)])
    means = (((sums[span:] - sums[:-span]) / span).astype(np.float32) for span in spans)
    return [np.pad(np.maximum(m, 1e-30), (len(samples) - len(m), 0), "edge") for m in means]


def _level_excess(clean: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """The ratio by which the power leaves its clean range, at the worst of four smoothing lengths."""
    start = _LEVEL_SPANS[-1] * 2  # a recording's first samples are often junk
    limits = [(power[start:].min(), power[start:].max()) for power in _mean_powers(clean, _LEVEL_SPANS)]

    def score(samples: np.ndarray) -> np.ndarray:
        excess = np.zeros(len(samples), np.float32)
        for power, (low, high) in zip(_mean_powers(samples, _LEVEL_SPANS), limits, strict=True):
            np.maximum(excess, np.maximum(power / high, low / power), out=excess)
        excess[:start] = 0
        return excess

    return score


def _power_change(samples: np.ndarray, settings: dict[str, Any]) -> np.ndarray:
    """The change of a window's mean power from the nearest of its references, in dB."""
    period, references = settings["period"], settings["references"]
    db = 10 * np.log10(_mean_powers(samples, (settings["window"],))[0])
    first = references * period + settings["window"] - 1
    earlier = (db[first - k * period : len(db) - k * period] for k in range(1, references + 1))
    return np.pad(np.min([np.abs(db[first:] - reference) for reference in earlier], axis=0), (first, 0))
