"""A faint emission is found, and nothing else changes. The `long` test prints the evidence's table."""

from dataclasses import replace

import numpy as np
import pytest

from kltrig.golden.errors import InputError
from kltrig.host.bench.scanned import scan_samples
from kltrig.host.scanning.prepare import prepare
from support.chunks import in_chunks
from support.periodic import white_noise

SLICE, FIRST = 1024, 50


def with_hop(seed, width, db, slices=40):
    """Noise that rises by `db` within `width` of the band, and the middle of that."""
    random = np.random.default_rng(seed)
    samples, centre = white_noise(random, 128 * SLICE), random.uniform(-0.4, 0.4)
    band = np.abs(np.fft.fftfreq(slices * SLICE) - centre) < width / 2
    hop = np.fft.ifft(np.fft.fft(white_noise(random, slices * SLICE)) * band)
    samples[FIRST * SLICE : (FIRST + slices) * SLICE] += hop * np.sqrt(10 ** (db / 10) - 1)
    return samples.astype(np.complex64), centre


def events_of(samples, **options):
    return scan_samples(samples, detector="ica", **options).events


def found_and_false(seed, width, db, slices=40, **options):
    samples, centre = with_hop(seed, width, db, slices)
    on_it = [
        event.details["low"] < centre + width / 2
        and event.details["high"] > centre - width / 2
        and event.end >= FIRST * SLICE
        and event.start < (FIRST + slices) * SLICE
        for event in events_of(samples, **options)
    ]
    return any(on_it), on_it.count(False)


@pytest.mark.parametrize(("width", "db"), [(1 / 30, 4), (1 / 8, 3), (1 / 60, 6)])
def test_a_faint_hop_is_found(width, db):
    assert [found_and_false(seed, width, db) for seed in range(4)] == [(True, 0)] * 4


def test_a_strong_hop_keeps_its_box():
    samples, _ = with_hop(0, 1 / 30, 15, 20)
    assert events_of(samples) == events_of(samples, faint="off") != []


def test_a_change_of_gain_is_no_faint_emission():
    samples = white_noise(np.random.default_rng(0), 400 * SLICE)
    samples[200 * SLICE :] *= 10 ** (1.5 / 20)
    assert events_of(samples) == events_of(samples, faint="off")


def test_given_settings_and_older_profiles_go_without():
    samples, _ = with_hop(0, 1 / 30, 3.5)
    result = scan_samples(samples, detector="ica")
    profile = result.profile
    assert events_of(samples, profile=profile) == result.events != []
    assert events_of(samples, threshold=profile.settings["threshold"]) == []
    older = replace(
        profile,
        settings={name: value for name, value in profile.settings.items() if name != "faint"},
        state={name: value for name, value in profile.state.items() if name != "faint"},
    )
    assert events_of(samples, profile=older) == []
    with pytest.raises(InputError, match="trained without --faint"):
        events_of(samples, profile=older, faint="on")


def test_the_chunks_change_nothing(tmp_path):
    samples, _ = with_hop(1, 1 / 30, 4)
    np.save(tmp_path / "a.npy", samples)
    with prepare(tmp_path / "a.npy", detector="ica") as prepared:
        detector = prepared.plan.detector()
    events = [e for chunk in in_chunks(samples, np.random.default_rng(0), 50) for e in detector.update(chunk)]
    assert events + detector.finish() == events_of(samples) != []


@pytest.mark.long
def test_survey():
    cases = [
        (30, 2, 40),
        (30, 3, 40),
        (30, 4, 40),
        (30, 6, 40),
        (30, 4, 10),
        (8, 3, 40),
        (60, 4, 40),
        (100, 6, 40),
    ]
    for share, db, slices in cases:
        on, off = (
            np.sum([found_and_false(seed, 1 / share, db, slices, faint=faint) for seed in range(100, 130)], 0)
            for faint in ("on", "off")
        )
        print(f"1/{share} of the band, {db} dB, {slices} slices: found and false {on}, without {off}")
        assert on[0] >= off[0]
        assert on[1] <= off[1]
    false = np.zeros((3, 2), int)
    for seed in range(100, 130):
        noise = white_noise(np.random.default_rng(seed), 3000 * SLICE)
        false += [
            [len(events_of(noise, train_length=slices * SLICE, faint=faint)) for faint in ("on", "off")]
            for slices in (8, 16, 32)
        ]
    print("events in noise with and without, trained on 8, 16 and 32 slices:", false.tolist())
    assert (false[:, 0] <= false[:, 1]).all()
