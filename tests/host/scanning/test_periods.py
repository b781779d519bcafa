"""What a scan reports and draws where sync starts the periods."""

import numpy as np
import pytest

from kltrig.golden.signals.waveforms import pulse_train
from kltrig.host.bench.scanned import scan_samples
from kltrig.host.plots import kl
from kltrig.host.scanning import periods

GIVEN = {"period": 1800, "window": 128, "bins": 8, "range": "-0.3:1.3", "threshold": 0.5, "references": 2}
SYNC = GIVEN | {"sync": "edge", "sync_tolerance": 220}
WAVE = pulse_train(periods=120, notches=3, notch=0.03, ramp=0.2)
STARTS = np.flatnonzero(WAVE.pin[1:] & ~WAVE.pin[:-1]) + 1


@pytest.mark.parametrize("decimate", [1, 4])
def test_warm_up_drops_frames_and_echoes_follow_the_starts(decimate):
    result = scan_samples(WAVE.samples, **SYNC | {"references": 1, "decimate": decimate, "threshold": 0.3})
    assert result.unjudged == pytest.approx(STARTS[1] + 128, abs=8)
    assert result.extras["dropped"] == pytest.approx(1 - len(STARTS) * 1580 / len(WAVE.samples), abs=0.001)
    faults, echoes = result.events[::2], result.events[1::2]
    frames = [np.searchsorted(STARTS, first) - 1 for first, _ in WAVE.faults]
    assert [event.details["frame"] for event in faults] == frames
    assert [event.details["echo_of"] for event in echoes] == [event.start for event in faults]
    assert result.warnings == []


def test_no_period_starts():
    live = []
    result = scan_samples(WAVE.samples, sync_level=1.25, on_warning=live.append, **SYNC)
    assert (result.unjudged, result.extras["dropped"]) == (result.samples, 1)
    assert "no period has started" in live[0]
    assert "no period ever started" in result.warnings[0]


def test_too_few_periods_start(tmp_path):
    samples = WAVE.samples * (np.arange(len(WAVE.samples)) < 4500)
    result = scan_samples(samples, plot=tmp_path / "p.png", **SYNC)
    assert result.unjudged == result.samples
    assert any("never armed" in warning for warning in result.warnings)


def test_top_hides_no_fault_of_timing(kltrig, tmp_path):
    samples = WAVE.samples.copy()
    samples[STARTS[10] - 50 : STARTS[12] - 50] = 0
    np.save(tmp_path / "a.npy", samples)
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in SYNC.items()]
    listed = kltrig("scan", tmp_path / "a.npy", *flags, "--top=1").stdout
    assert "4 events; the 1 strongest, then 1 more of kind timing or lost" in listed
    assert listed.rstrip().endswith("lost")


@pytest.mark.parametrize(
    "more",
    [
        {"sync": "free", "sync_tolerance": None, "dither": 2},
        {"dither": 3, "decimate": 3},
        {"dither": 1, "window": 1500, "threshold": 0.005},
        {"measure": "slope", "range": "-0.2:0.2", "sync_level": 0.1, "threshold": 0.01},
    ],
)
@pytest.mark.parametrize("kept", [4, 1000])
def test_the_plot_shows_the_histograms_that_made_the_score(monkeypatch, tmp_path, more, kept):
    def compare(traces, histograms, signal, event, name):
        peak = signal.step_of(event.peak)
        p, *references = (signal.shares(peak - back * signal.judged) for back in range(3))
        differences.append(min(p @ np.log2(p / q) for q in references) - event.score)
        draw(traces, histograms, signal, event, name)

    draw, differences = kl._draw_comparison, []
    monkeypatch.setattr(kl, "_draw_comparison", compare)
    monkeypatch.setattr(periods, "_KEPT_STARTS", kept)
    monkeypatch.setattr("kltrig.host.scanning.kl_plan.PIECE", 4000)
    monkeypatch.setattr(kl, "MOST_ROWS", 2)
    scan_samples(WAVE.samples, plot=tmp_path / "p.svg", **SYNC | more)
    assert differences == [pytest.approx(0, abs=2e-4)]
