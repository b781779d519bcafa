"""Calibrates and scans samples in memory, and draws generated signals to do it on."""

import numpy as np

from kltrig.golden.calibration.choose import choose_settings
from kltrig.golden.frontend import FrontEnd, Quantiser
from kltrig.golden.kl.detector import KlDetector
from kltrig.golden.kl.in_words import framing_in_words, kl_in_words
from kltrig.golden.kl.loop import KlLoop
from kltrig.golden.signals.faults import planted
from support.periodic import PeriodicSignal, white_noise

CONDITIONS = ("plain", "five periods", "idle", "neighbour", "noise-free")


def calibrated(samples, *, rate=None, clean=False, loop=KlLoop, **given):
    def read(start, count):
        return samples[start : start + count]

    return choose_settings(read, len(samples), rate, given, clean=clean, loop=loop)


def events_in(samples, settings, loop=KlLoop):
    front_end = FrontEnd(
        *(settings[n] for n in ("measure", "decimate", "decimate_mode", "tune", "bandwidth"))
    )
    quantiser = Quantiser.for_values(front_end.measured(samples[:1]), *settings["range"])
    core = kl_in_words(settings, quantiser.word_range)
    detector = KlDetector(
        core, front_end, quantiser, loop=loop, framing=framing_in_words(settings, core, quantiser)
    )
    chunks = np.array_split(samples, len(samples) // 200_000 + 1)
    return [event for chunk in chunks for event in detector.update(chunk)] + detector.finish()


def scanned(samples, **given):
    return events_in(samples, calibrated(samples, **given).settings, given.get("loop", KlLoop))


def covers(events, start, end):
    return any(event.start <= end and event.end >= start for event in events)


def drawn(kind, condition, seed, periods=(200, 500_000)):
    """A signal with a log-uniform period, which is fractional half the time."""
    rng = np.random.default_rng([seed, *kind.encode(), *condition.encode()])
    period = float(np.exp(rng.uniform(*np.log(periods))))
    period = round(period) if rng.random() < 0.5 else period
    idle_from = rng.choice([0, 0.25, 0.5])
    return PeriodicSignal(
        kind=kind,
        period=period,
        periods=5 if condition == "five periods" else max(16, min(rng.uniform(20, 120), 1e6 / period)),
        seed=int(rng.integers(1 << 30)),
        snr_db=None if condition == "noise-free" else rng.uniform(10, 35),
        idle=((idle_from, idle_from + 0.5),) if condition == "idle" else (),
        neighbour_db=rng.uniform(-6, 3) if condition == "neighbour" else None,
    )


def with_burst(signal, samples):
    """Adds noise 6 dB above the sender for an eighth of a period (64 to 2,048 samples), near the end."""
    active_until = 0.5 if signal.idle and signal.idle[0][1] == 1 else 1
    start = int(active_until * len(samples) - 0.7 * signal.period)
    length = int(np.clip(signal.period / 8, 64, 2048))
    noise = 2 * white_noise(np.random.default_rng(signal.seed), length)
    return planted(samples, lambda healthy: healthy + noise, [start], length), start, start + length


def outcome(signal):
    """Whether the period is right, the clean signal is quiet, and a burst is found."""
    samples = signal.generate()
    period = calibrated(samples).settings["period"]
    picked = {"tune": 0.0, "bandwidth": 0.4} if signal.neighbour_db is not None else {}
    settings = calibrated(samples, **picked).settings
    # Falling silent and starting again are real events.
    changes = [share * len(samples) for stretch in signal.idle for share in stretch]
    settling = (settings["references"] + 1) * signal.period
    alarms = [
        e for e in events_in(samples, settings) if not any(0 <= e.start - c < settling for c in changes)
    ]
    faulty, start, end = with_burst(signal, samples)
    found = covers(scanned(faulty, **picked), start, end + settings["window"])
    return abs(period - signal.period) <= max(2, signal.period / 1000), not alarms, found
