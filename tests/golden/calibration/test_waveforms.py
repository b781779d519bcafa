"""Signals with a shape and little noise, scanned with no settings. All but one are generated."""

import wave

import numpy as np
import pytest

from kltrig.golden import InputError
from kltrig.golden.calibration.starts import best_edge
from kltrig.golden.calibration.threshold import threshold_above_the_tail
from kltrig.golden.signals.waveforms import keyed_carrier, mains, pulse_train
from kltrig.host import scan
from kltrig.host.bench.scanned import scan_samples, tally
from support.calibration import calibrated, covers, scanned
from support.periodic import PeriodicSignal, white_noise

pytestmark = pytest.mark.ci


def counted(waveform, **options):
    result = scan_samples(waveform.samples, waveform.pin if options.get("sync") == "pin" else None, **options)
    return result, tally(result.events, waveform.faults, waveform.period, 2 * waveform.period)


@pytest.mark.parametrize("samples_per_cycle", [64, 256])
def test_sags_of_wandering_mains_are_found(samples_per_cycle):
    _, (found, strays) = counted(mains(samples_per_cycle, cycles=1500, seed=3))
    assert found >= 14 and strays <= 1


@pytest.mark.parametrize("seed", range(4))
def test_sync_takes_the_edge_that_a_sag_leaves_in_place(seed):
    assert abs(best_edge([mains(1000, cycles=200, sags=0, seed=seed).samples], 1000, {}).level) < 0.1


@pytest.mark.parametrize("phase", "ABC")
def test_the_sag_of_each_phase_of_a_real_fault_record_is_found_and_nothing_else(data, phase):
    events = scan(data / "mains" / "generator_fault.cfg", channel=f"V{phase}_GC1").events
    assert events and all(1400 <= event.start <= event.end <= 2300 for event in events)


@pytest.mark.parametrize("sync", [None, "pin"])
@pytest.mark.parametrize("wander", [{"ramp": 0.05}, {"jitter": 0.005}], ids=["ramp", "jitter"])
def test_notches_in_pulses_whose_period_wanders_are_found(wander, sync):
    result, (found, strays) = counted(pulse_train(1000, periods=500, seed=1, **wander), sync=sync)
    assert result.profile.settings["sync"] == (sync or "edge")
    assert found >= 19 and strays <= 1


def test_the_profile_of_a_synced_scan_gives_the_same_events():
    waveform = pulse_train(500, periods=200, notches=4, ramp=0.05)
    first = scan_samples(waveform.samples)
    again = scan_samples(waveform.samples, profile=first.profile)
    assert again.events == first.events != [] and not again.reasons


def test_a_missing_pulse_is_an_event_that_says_so():
    samples = pulse_train(500, periods=200, notches=0, ramp=0.05).samples
    samples[50_000:51_500] = 0
    (event,) = scan_samples(samples).events
    assert event.details["kind"] == "lost" and 50_000 <= event.start < 51_000


def test_a_given_period_gets_no_sync_but_a_warning_that_drift_has_raised_the_threshold():
    choice = calibrated(pulse_train(1000, periods=600, notches=0, ramp=0.05).samples, period=976)
    assert "sync" not in choice.settings
    assert any("drift has pushed the threshold up" in warning for warning in choice.warnings)


@pytest.mark.parametrize("level", [0.8, 0.87, 1.0])
@pytest.mark.parametrize("noise", [0, 0.01])
def test_a_keyed_carrier_whose_level_drifts_stays_quiet(level, noise):
    assert counted(keyed_carrier(1024, periods=80, level=level, noise=noise))[0].events == []


def test_the_signal_is_found_in_a_recording_that_is_mostly_noise():
    signal = PeriodicSignal(kind="tdma", period=4000, periods=60, seed=2).generate()
    signal[120_000:120_400] *= 4
    noise = 0.02 * white_noise(np.random.default_rng(0), 5_000_000)
    events = scanned(np.concatenate([noise[:1_800_000], signal, noise[1_800_000:]]))
    assert covers(events, 1_920_000, 1_920_400) and len(events) <= 3  # it also comes on, and goes off


def beats(count, jitter, seed=0):
    rng = np.random.default_rng(seed)
    starts = np.cumsum(200 * np.exp(jitter * rng.standard_normal(count))).astype(int)
    pulses = np.convolve(np.bincount(starts), np.hanning(15))
    return (pulses + rng.normal(0, 0.02, len(pulses))).astype(np.float32)


def test_a_period_that_wanders_is_taken_with_a_warning():
    choice = calibrated(beats(120, jitter=0.15))
    assert choice.settings["period"] == pytest.approx(200, rel=0.15)
    assert any("is uncertain" in warning for warning in choice.warnings)


def test_more_data_does_not_lose_a_period():
    steady = beats(40, jitter=0)
    rest = np.convolve(np.random.default_rng(1).random(5 * len(steady)) < 1 / 60, np.hanning(15))
    assert calibrated(np.concatenate([steady, rest]).astype(np.float32)).settings["period"] == pytest.approx(
        200, abs=5
    )


def test_noise_is_refused_with_its_best_candidates():
    with pytest.raises(InputError, match=r"no period.*best candidates.*\(correlation 0\.\d+\)"):
        calibrated(np.random.default_rng(0).standard_normal(20_000).cumsum())


def test_the_threshold_of_a_waveform_lies_between_its_tail_and_the_faults():
    healthy = np.repeat([0, 0.01, 0.014, 0.02], [900, 70, 8, 2])
    threshold = threshold_above_the_tail(np.append(healthy, [0.05] * 20), least=0.01, clean=False, room=3)
    assert 0.02 < threshold.value < 0.05 and threshold.above == 20


def stretching_pulses(period, duty, *, notches, periods=400, noise=0.02):
    """Each pulse stretches with its period, whose length has 0.5 % of jitter; so both edges jitter."""
    rng = np.random.default_rng(0)
    starts = np.cumsum(rng.normal(period, 0.005 * period, periods))
    phase = np.interp(np.arange(int(starts[-1])), starts, np.arange(periods))
    samples = (phase % 1 < duty).astype(float)
    firsts = starts[30:-10:40][:notches] + period * np.linspace(0.05, duty - 0.05, notches)
    faults = [(int(first), int(first) + period // 100) for first in firsts]
    for first, end in faults:
        samples[first:end] = 0
    return samples + rng.normal(0, noise, len(samples)) if noise else samples.astype(np.uint8), faults


@pytest.mark.parametrize("notches", [0, 9])
@pytest.mark.parametrize(("period", "duty", "noise"), [(300, 0.4, 0.02), (600, 0.4, 0)])
def test_the_jitter_of_an_edge_is_no_fault_and_hides_no_notch(period, duty, noise, notches):
    samples, faults = stretching_pulses(period, duty, notches=notches, noise=noise)
    assert tally(scan_samples(samples).events, faults, period, period) == (notches, 0)


def test_sync_finds_the_edge_of_a_signal_that_starts_late():
    samples, _ = stretching_pulses(200, 0.4, notches=0, periods=100)
    choice = calibrated(np.concatenate([np.zeros(30_000), samples]), sync="edge", period=200)
    assert 0.2 < choice.settings["sync_level"] < 0.8 and "sync_tolerance" in choice.settings


def test_frame_boundaries_of_a_clean_waveform_are_its_edges():
    samples, _ = stretching_pulses(400, 0.3, notches=0, periods=50)
    result = scan_samples(samples, frame_boundaries=True, window=32)
    assert result.profile.settings["measure"] == "value" and len(result.events) >= 95


def test_fitting_a_board_keeps_the_sync():
    waveform = pulse_train(40_000, periods=16, notches=0, ramp=0.05)
    settings = scan_samples(waveform.samples, board="icebreaker", bins=16, references=3).profile.settings
    assert settings["decimate"] > 1 and settings["sync"] == "edge"


def test_a_pin_in_a_stereo_file_that_is_read_as_iq_asks_for_the_signals_channel(tmp_path):
    waveform = pulse_train(200, periods=40, notches=0)
    with wave.open(str(tmp_path / "two.wav"), "wb") as file:
        file.setparams((2, 2, 48_000, 0, "NONE", ""))
        file.writeframes((9000 * np.column_stack([waveform.samples, waveform.pin])).astype("<i2").tobytes())
    with pytest.raises(InputError, match=r"read as I/Q.*name the signal's with --channel"):
        scan(tmp_path / "two.wav", sync="pin")
    assert scan(tmp_path / "two.wav", sync="pin", channel="left").profile.settings["period"] == 200


def test_the_judged_part_of_a_period_ends_before_the_edge_that_smoothing_delays():
    samples, _ = stretching_pulses(300, 0.4, notches=0, periods=60)
    late, prompt = (calibrated(samples, sync="edge", sync_smoothing=n, threshold=1).settings for n in (16, 1))
    assert late["sync_tolerance"] >= prompt["sync_tolerance"] + 6
