"""`scan --detector mask`, as a user runs it."""

import json

import numpy as np
import pytest

from kltrig.golden.errors import InputError
from kltrig.golden.signals.waveforms import mains
from kltrig.host.bench.scanned import tally
from kltrig.host.scanning.batch import scan_many
from kltrig.host.scanning.scan import scan

CYCLE = 256


def healthy(seed=0, cycles=300):
    return mains(CYCLE, cycles=cycles, sags=0, wander_hz=0.5, seed=seed).samples


@pytest.fixture
def saved(tmp_path):
    def save(samples, name="signal.npy"):
        np.save(tmp_path / name, samples)
        return tmp_path / name

    return save


def test_small_sags_in_wandering_mains_are_found_and_sized_with_no_settings(saved):
    waveform = mains(CYCLE, cycles=600, depth=0.03, wander_hz=0.5)
    result = scan(saved(325 * waveform.samples), detector="mask")
    assert tally(result.events, waveform.faults, CYCLE, CYCLE) == (15, 0)
    for event in result.events:
        assert (event.details["kind"], event.details["unit"]) == ("level", "value")
        assert 2 < abs(event.details["deviation"]) < 0.03 * 325 * 1.2


def test_a_spike_is_short_and_as_high_as_it_was(saved, tmp_path):
    samples = healthy()
    samples[40_000:40_002] += 0.3
    result = scan(saved(samples), detector="mask", scores=tmp_path / "scores.npy", plot=tmp_path / "plot.png")
    (event,) = result.events
    assert 40_000 <= event.start <= 40_004 and event.details["scale"] <= 8
    assert 0.05 < event.details["deviation"] < 0.32
    scores = np.load(tmp_path / "scores.npy")
    assert len(scores) == len(samples) and scores.max() == scores[event.peak] == event.score
    assert (tmp_path / "plot.png").stat().st_size > 50_000


@pytest.mark.parametrize("change", [lambda x: np.clip(x, -0.9, 0.9), np.zeros_like])
def test_a_frozen_mask_keeps_a_lasting_fault_an_alarm(saved, change):
    samples = healthy()
    samples[100 * CYCLE :] = change(samples[100 * CYCLE :])
    (event,) = scan(saved(samples), detector="mask", freeze=True).events
    assert event.start < 101 * CYCLE and event.end > len(samples) - CYCLE


def test_a_lasting_change_is_one_event_until_it_is_learnt(saved):
    samples = healthy()
    samples[100 * CYCLE :] *= 0.95
    (event,) = scan(saved(samples), detector="mask").events
    assert 108 * CYCLE < event.end < 160 * CYCLE


@pytest.mark.parametrize(("idle", "kind"), [(0, "timing"), (60 * CYCLE, "lost")])
def test_a_slip_or_a_pause_is_one_event_and_faults_are_found_after_it(saved, idle, kind):
    samples = healthy()
    samples[115 * CYCLE : 116 * CYCLE] *= 0.97
    samples = np.concatenate([samples[: 100 * CYCLE], np.zeros(idle), samples[100 * CYCLE + 90 :]])
    slip, sag = scan(saved(samples), detector="mask").events
    assert slip.details["kind"] == kind and slip.start // CYCLE == 100
    assert abs(sag.start - idle - 115 * CYCLE) < CYCLE


@pytest.mark.parametrize("by_profile", [False, True])
def test_a_mask_of_a_good_unit_tests_another_at_any_phase(saved, tmp_path, by_profile):
    good = saved(healthy(cycles=1500), "good.npy")
    options = {"detector": "mask", "train": good}
    if by_profile:
        scan(good, detector="mask", save_profile=tmp_path / "good.json")
        options = {"profile": tmp_path / "good.json"}
    other = healthy(seed=1)[77:]
    assert scan(saved(other), freeze=True, **options).events == []
    (event,) = scan(saved(0.95 * other), freeze=True, **options).events
    assert event.start < 12 * CYCLE and event.end > len(other) - CYCLE


@pytest.mark.parametrize("flags", [{"hop": 8}, {"range": "-3:3"}, {"measure": "amplitude"}, {"period": 300}])
def test_a_profiles_mask_refuses_other_settings_until_it_is_learnt_again(saved, tmp_path, flags):
    path, profile = saved(healthy()), tmp_path / "good.json"
    scan(path, detector="mask", save_profile=profile)
    with pytest.raises(InputError, match="learn again with --train"):
        scan(path, profile=profile, **flags)
    assert scan(path, profile=profile, train_length=100 * CYCLE, **flags).samples == 300 * CYCLE


def test_a_damaged_profile_is_refused(saved, tmp_path):
    path, profile = saved(healthy()), tmp_path / "good.json"
    scan(path, detector="mask", save_profile=profile)
    stored = json.loads(profile.read_text())
    for damage, message in (
        ({"limits": [1, "x"]}, "limits"),
        ({"limits": [3]}, "11 limits"),
        ({"mask": 1}, "damaged"),
    ):
        profile.write_text(json.dumps(stored | {"state": stored["state"] | damage}))
        with pytest.raises(InputError, match=message):
            scan(path, profile=profile)


def test_a_fractional_period_is_kept_and_not_warned_about(saved):
    samples = np.sin(2 * np.pi * np.arange(60_000) / 100.37) + np.random.default_rng(0).normal(
        0, 0.01, 60_000
    )
    result = scan(saved(samples), detector="mask", period="100.37", sync="free", hop=5)
    assert (result.profile.settings["period"], result.warnings, result.events) == (100.37, [], [])


@pytest.mark.parametrize(
    ("samples", "flags", "message"),
    [
        (np.ones(9000), {}, "constant"),
        (np.random.default_rng(0).normal(size=9000), {}, "no period was found"),
        (healthy(cycles=2), {"period": CYCLE}, "2.0 periods"),
        (healthy(cycles=40), {"warm_up": 50}, "shorter --warm-up"),
        (healthy(cycles=40), {"memory": 20}, "power of two"),
        (healthy(cycles=40), {"hop": 200}, "--hop 200"),
        (healthy(cycles=40), {"hop": 0}, "--hop 0"),
        (healthy(cycles=40), {"hop": 1, "sync": "track"}, "--hop"),
        (healthy(cycles=40), {"hop": 4, "jitter": 9}, "a hop at most"),
        (healthy(cycles=40), {"period": 2}, "under 4 words"),
    ],
)
def test_what_cannot_work_gets_a_clear_message(saved, samples, flags, message):
    with pytest.raises(InputError, match=message):
        scan(saved(samples), detector="mask", **flags)


def test_few_periods_give_a_result_and_a_warning(saved):
    samples = healthy(cycles=10)
    samples[8 * CYCLE : 8 * CYCLE + 50] = 2
    result = scan(saved(samples), detector="mask")
    assert "only 10 periods" in result.warnings[0]
    assert [event.peak // CYCLE for event in result.events] == [8]


def test_a_constant_with_a_given_period_has_no_event_and_a_warning(saved):
    result = scan(saved(np.full(9000, 7)), detector="mask", period=100)
    assert result.events == [] and "learnt from a constant" in result.warnings[0]


def test_an_edge_that_a_drifting_signal_leaves_behind_is_not_chosen(saved):
    phase = np.arange(176_000) / 441.3
    samples = np.sin(2 * np.pi * phase) + 0.3 * np.sin(6 * np.pi * phase + 1) + phase / 400
    samples += np.random.default_rng(0).normal(0, 0.02, len(phase))
    samples[40_000:40_010] += 1
    assert [event.peak // 100 for event in scan(saved(samples), detector="mask").events] == [400]


def test_a_pipe_with_a_profile_gives_the_events_of_the_file(saved, tmp_path, kltrig):
    waveform = mains(CYCLE, cycles=300, sags=5, wander_hz=0.5)
    path, profile = saved(waveform.samples), tmp_path / "p.json"
    scan(path, detector="mask", save_profile=profile)
    expected = scan(path, profile=profile).to_json()["events"]
    piped = kltrig(
        "scan", "-", "--format=f32", "--profile", profile, "--json", input=waveform.samples.tobytes()
    )
    assert len(expected) == 5 and json.loads(piped.stdout)["events"] == expected


def test_whole_files_spread_over_a_cluster(saved, tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    for seed in (0, 1):
        saved(mains(CYCLE, cycles=100, sags=2 + seed, seed=seed).samples, f"{seed}.npy")
    paths = ["0.npy", "missing.npy", "1.npy"]
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None, local_directory=tmp_path
    ) as cluster:
        monkeypatch.chdir(tmp_path)
        options = {"detector": "mask", "scheduler": cluster.scheduler_address}
        first, missing, second = (result for _, result in scan_many(paths, scores="s.npy", **options))
        assert cluster.scheduler.n_tasks == 3
        assert scan("0.npy", **options) == first
        with pytest.raises(InputError, match="a pipe"):
            scan("-", **options)
    assert [first, second] == [scan(path, detector="mask") for path in paths[::2]] and second.events
    assert "missing.npy" in str(missing) and len(np.load("s-1.npy")) == 100 * CYCLE


def test_the_mask_starts_where_the_signal_does(saved, tmp_path):
    waveform, idle = mains(CYCLE, cycles=300, sags=5, depth=0.03), 400 * CYCLE + 17
    samples = np.concatenate([np.random.default_rng(0).normal(0, 0.003, idle), waveform.samples])
    result = scan(saved(samples), detector="mask", scores=tmp_path / "s.npy", plot=tmp_path / "plot.png")
    assert tally(result.events, np.add(waveform.faults, idle), CYCLE, CYCLE) == (5, 0)
    assert "idle" in result.warnings[0] and idle < result.unjudged < idle + 13 * CYCLE
    assert np.load(tmp_path / "s.npy")[result.events[0].peak] == result.events[0].score
