"""A scan says when it cannot see, and what came nearest when it saw nothing."""

import re

import numpy as np
import pytest

from kltrig.golden.kl.loop import KlLoop, L1Loop
from kltrig.golden.kl.settings import KlSettings
from kltrig.host.bench.scanned import scan_samples
from kltrig.host.gateware.simulate import simulate
from kltrig.host.scanning import blocks, coverage
from kltrig.host.scanning.coverage import Coverage, Probing
from kltrig.host.scanning.highest import Highest
from kltrig.host.scanning.scan import scan
from support.chunks import in_chunks
from support.recordings import json_of

GIVEN = {"period": 5000, "window": 512, "bins": 16, "range": (-4, 4), "references": 2, "threshold": 0.5}
FLAGS = ["--period=5000", "--window=512", "--bins=16", "--range=-4:4", "--references=2", "--threshold=0.5"]


def noise(periods=40, seed=0):
    return np.random.default_rng(seed).normal(size=5000 * periods).astype(np.float32)


def pulses(width, periods=40):
    return (np.arange(5000 * periods) % 5000 < width).astype(np.float32)


@pytest.fixture
def long_file(monkeypatch):
    """Makes a short file take the ways of a long one."""
    monkeypatch.setattr(blocks, "_SCORED_IN_FULL", 0)
    monkeypatch.setattr(blocks, "_BLOCK", 1)
    monkeypatch.setattr(coverage, "_COUNTED_IN_FULL", 1)


def test_a_range_from_a_weaker_signal():
    samples = noise() + 6
    result = scan_samples(samples, **GIVEN)
    assert result.extras["outside_range"] == pytest.approx(np.mean(samples > 4.08))
    (warning,) = result.warnings
    assert warning.startswith("97 % of the samples lie above the range -4:4")
    assert "--train-length" in warning


def test_bursts_that_leave_the_range(long_file):
    result = scan_samples(noise() - 9 * pulses(300), **GIVEN)
    assert result.extras["outside_range"] == pytest.approx(0.06, abs=0.003)
    assert "below the range" in result.warnings[0]


def test_one_stretch_of_a_long_file(long_file):
    samples = noise(300)
    samples[1_000_000:1_060_000] += 20
    (warning,) = scan_samples(samples, start=5000, **GIVEN).warnings
    assert int(re.search(r"sample ([\d,]+) on", warning)[1].replace(",", "")) == pytest.approx(1e6, abs=5100)


@pytest.mark.parametrize("offset", [0, 0.2, -3.9])
def test_a_range_from_a_stronger_signal(offset):
    (warning,) = scan_samples(noise() / 100 + offset, **GIVEN).warnings
    assert "less than one bin" in warning


@pytest.mark.parametrize(
    ("samples", "span"),
    [
        (pulses(2500).astype(np.uint8), (0, 1)),
        (pulses(2500), (0.001, 1)),
        (pulses(1, 400), (0, 1)),
        (noise() + 50 * (np.arange(200_000) // 5000 == 20), (-4, 4)),
    ],
    ids=["logic", "levels at the ends", "narrow pulses", "one gross fault"],
)
def test_no_warning(long_file, samples, span):
    result = scan_samples(samples, **GIVEN | {"range": span})
    assert result.warnings == []
    assert result.extras["outside_range"] == 0 or result.events


def test_a_pipe_that_starts_before_the_transmitter_is_warned_at_once(kltrig):
    samples = np.concatenate([noise() / 100, noise(12) * (1 + pulses(2000, 12))])
    run = kltrig("scan", "-", "--format=rf32", "--period=5000", "--json", input=samples.tobytes())
    live, final = (line for line in run.stderr.splitlines() if "share an end bin" in line)
    assert live.startswith("warning: from about sample 200,000 on")
    assert final == f"warning: {json_of(run)['warnings'][-1]}"


def test_the_chunks_change_neither_share_nor_places(long_file):
    values, probing, random = noise(60) * np.linspace(1, 5, 300_000), Probing(5000), np.random.default_rng(1)
    outcomes = []
    for chunks in ([values], in_chunks(values, random, 200)):
        watch, highest, position = Coverage(probing, -4, 4, 16), Highest(512), 0
        for chunk in chunks:
            watch.add(chunk[probing.among(position, position + len(chunk)) - position])
            highest.add(position, chunk)
            position += len(chunk)
        watch.finish()
        outcomes.append((watch.outside, watch.warnings(0, 1), highest.places()))
    assert outcomes[0] == outcomes[1]
    assert outcomes[0][1]
    assert outcomes[0][2][0].peak == values.argmax()


@pytest.mark.parametrize("more", [{}, {"decimate": 3, "range": (-2, 2)}, {"dither": 2}, {"measure": "slope"}])
def test_files_pipes_and_simulations_agree(kltrig, tmp_path, more):
    path, options = tmp_path / "a.npy", GIVEN | {"window": 600} | more
    np.save(path, samples := 2 * noise(12))
    scanned = scan(path, save_profile=tmp_path / "p.json", **options).to_json()
    piped = json_of(
        kltrig(
            "scan", "-", "--format=rf32", "--profile", tmp_path / "p.json", "--json", input=samples.tobytes()
        )
    )
    assert scanned["outside_range"] == piped["outside_range"] > 0
    assert scanned["highest_places"] == piped["highest_places"] != []
    if not more:
        assert simulate(path, core="fast", **options).extras["outside_range"] == scanned["outside_range"]


def test_the_highest_places_of_a_long_file_are_true_scores(tmp_path, long_file, kltrig):
    samples = noise(200)
    samples[300_000:300_500] *= 1.6
    samples[700_000:700_500] *= 1.9
    np.save(path := tmp_path / "a.npy", samples)
    options = GIVEN | {"threshold": 3, "start": 100}
    places = scan(path, **options).extras["highest_places"]
    complete = scan(path, scores=tmp_path / "s.npy", **options).extras["highest_places"]
    assert [place["peak"] // 1000 for place in places[:2]] == [700, 300]
    assert places[:2] == complete[:2]
    scores = np.load(tmp_path / "s.npy")
    assert [place["score"] for place in places] == [scores[place["peak"] - 100] for place in places]
    assert scan(path, **GIVEN | {"threshold": 0.15}).extras["highest_places"] == []
    assert f"{places[0]['peak']:,}" in kltrig("scan", path, *FLAGS, "--threshold=3").stdout


@pytest.mark.parametrize(("threshold", "said"), [(4, []), (5, ["half of a window"]), (10, ["never"])])
def test_a_threshold_out_of_reach(threshold, said):
    warnings = scan_samples(noise(5), **GIVEN | {"threshold": threshold}).warnings
    assert all(words in warning for words, warning in zip(said, warnings, strict=True))


@pytest.mark.parametrize("loop", [KlLoop, L1Loop])
def test_reach_bounds_the_score_closely(loop):
    settings, random = (
        KlSettings(period=64, window=64, bins=4, references=1, threshold=1),
        np.random.default_rng(0),
    )
    for changed in (5, 32, 64):
        scores = []
        for _ in range(100):
            words = np.tile(random.choice(random.integers(-2048, 2048, 2), 64), 2)
            words[-changed:] = random.choice(random.integers(-2048, 2048, 2), changed)
            scores.append(loop(settings).scores(words)[-1] / settings.score_scale)
        assert 0.6 < max(scores) / loop.reach(settings, changed) < 1.0001
