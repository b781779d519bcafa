"""Dither, slope and sync against their definitions, however the signal is cut."""

import numpy as np
import pytest

from kltrig.golden import FrontEnd, KlDetector, KlSettings
from kltrig.golden.framing import Framing, Kind, PinMarks, Sync
from kltrig.golden.frontend import ValueStream
from kltrig.golden.word_frontend import WordFrontEnd

SYNC = Sync(mode="pin", period=100, tolerance=4)


def cut(values, seed=0):
    return np.split(values, np.sort(np.random.default_rng(seed).integers(len(values), size=12)))


def pin_at(starts, length):
    pin = np.zeros(length, bool)
    pin[starts] = True
    return pin


def framed(framing, words, pin=None):
    model = framing.model()
    pins = cut(pin) if pin is not None else [None] * 13
    parts = [model.update(chunk, levels) for chunk, levels in zip(cut(words), pins, strict=True)]
    return [np.concatenate(column) for column in zip(*parts, strict=True)]


def test_dither_shares_a_level_between_bins_in_proportion_and_repeats_with_the_period():
    settings = KlSettings(period=40, window=16, bins=16, threshold=0)
    words, *_ = framed(Framing(period=40, dither=256), np.full(400, -64, np.int16))
    assert np.bincount(settings.bin_of(words[:16])).tolist() == [0] * 7 + [12, 4]
    assert np.array_equal(words[40:], words[:-40])
    assert framed(Framing(period=40, dither=256), np.full(40, 2047, np.int16))[0].max() == 2047


def test_each_start_passes_exactly_the_shortest_period():
    starts = np.cumsum([7, 96, 104, 100])
    words, passed, kinds = framed(Framing(period=96, sync=SYNC), np.arange(410), pin_at(starts, 410))
    assert np.array_equal(words, (starts[:, None] + np.arange(96)).ravel())
    assert passed.sum() == len(words) and not kinds.any()


@pytest.mark.parametrize(
    ("gaps", "expected"),
    [
        ([100, 95, 100], [(195, 195, "timing")]),
        ([100, 80, 20, 100], [(180, 180, "timing")]),
        ([100, 30, 70, 100], []),
        ([100, 107, 100], [(204, 206, "timing")]),
        ([100, 400, 100], [(204, 254, "lost")]),
    ],
    ids=["early", "a stray edge", "within the holdoff", "late", "none at all"],
)
def test_a_fault_of_timing_is_one_event_that_says_so(gaps, expected):
    starts = 1 + np.cumsum([0, *gaps])
    length, settings = starts[-1] + 90, KlSettings(period=96, window=8, threshold=0.5)
    detector = KlDetector(settings, framing=Framing(period=96, sync=SYNC))
    chunks = zip(cut(np.zeros(length, np.int16)), cut(pin_at(starts, length)), strict=True)
    events = [event for words, pin in chunks for event in detector.update(words, pin)] + detector.finish()
    assert [(e.start - 1, e.end - 1, e.details["kind"]) for e in events] == expected
    assert all(event.score > 0.5 for event in events)


@pytest.mark.parametrize("falling", [False, True])
def test_the_edge_is_where_the_mean_reaches_the_level_after_a_rest(falling):
    sign, rng = -1 if falling else 1, np.random.default_rng(1)
    words = (900 * np.sin(np.arange(1000) * 2 * np.pi / 100) + rng.normal(0, 60, 1000)).astype(np.int16)
    sync = Sync(
        mode="edge", period=100, tolerance=10, level=200, hysteresis=300, smoothing=5, falling=falling
    )
    starts, primed = [], False
    for n in range(4, len(words)):
        beyond = sign * (words[n - 4 : n + 1].mean() - 200)
        if primed and beyond >= 0:
            starts.append(n)
        primed = beyond <= -300 or (primed and beyond < 0)
    _, passed, kinds = framed(Framing(period=90, sync=sync), words)
    assert np.flatnonzero(np.diff(passed, prepend=False) & passed).tolist() == starts
    assert len(starts) >= 9 and Kind.TIMING not in kinds


def test_a_pulse_of_one_sample_survives_decimation():
    marks = PinMarks(4, falling=True)
    levels = ~pin_at([0, 9, 30], 40)
    assert np.flatnonzero(np.concatenate([marks.update(chunk) for chunk in cut(levels)])).tolist() == [2, 7]


@pytest.mark.parametrize(("decimate", "mode"), [(1, "mean"), (4, "mean"), (3, "pick")])
def test_the_slope_is_the_same_on_the_host_and_in_the_gatewares_model(decimate, mode):
    codes = np.random.default_rng(2).integers(-2048, 2048, 600)
    blocks = codes.reshape(-1, decimate)
    sums = blocks[:, 0] * decimate if mode == "pick" else blocks.sum(axis=1)
    slopes = np.diff(sums, prepend=sums[0]) // decimate
    host, gateware = (
        ValueStream(FrontEnd("slope", decimate, mode)),
        WordFrontEnd("slope", decimate, mode).model(),
    )
    assert np.array_equal(np.concatenate([host.update(chunk) for chunk in cut(codes)]), slopes)
    assert np.array_equal(
        np.concatenate([gateware.update(chunk) for chunk in cut(codes)]), slopes.clip(-2048, 2047)
    )
