"""`scan --hop` gives the model's scores and events, however it is cut up."""

import re

import numpy as np
import pytest

from kltrig.golden.errors import InputError
from kltrig.golden.events import EventJoiner, with_timing_score
from kltrig.golden.framing import Framing
from kltrig.golden.kl.detector import scores_in_bits
from kltrig.golden.wide.settings import HopSettings, WideLimits
from kltrig.host.scanning import blocks, kl_plan
from kltrig.host.scanning.prepare import prepare
from kltrig.host.scanning.scan import scan
from support.chunks import in_chunks
from support.recordings import FAULT, GIVEN, finds_only_the_fault, json_of, write_cu8
from support.synced import wandering

HOPPED = {**GIVEN, "period": 2000.37, "hop": 50}
FRONT_ENDS = [
    {},
    {"decimate": 3},
    {"measure": "slope", "range": "-1:1", "decimate": 2, "decimate_mode": "pick"},
    {"measure": "frequency", "range": "-3:3", "tune": "123k", "bandwidth": "200k", "decimate": 2},
    {"measure": "db", "range": "-40:0", "dither": 2},
]


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(blocks, "_MOST_KEPT_SCORES", 61)
    monkeypatch.setattr(blocks, "_MOST_EVENTS", 3)
    monkeypatch.setattr(blocks, "_BLOCK", 1)
    monkeypatch.setattr(blocks, "PIECE", kl_plan.PIECE >> 9)


def spans(events):
    return [(event.start, event.end, event.peak, event.score, event.details.get("kind")) for event in events]


def by_the_model(path, **options):
    """The scores and the events. Dither and edge sync lie ahead of the model, and it takes a pin itself."""
    with prepare(path, **options) as prepared:
        plan = prepared.plan
        (words, pin), settings = next(plan.words(prepared.recording)), plan.core_settings
    ahead = None if settings.sync else plan.chain.framing
    framed, model = (ahead or Framing(period=2)).model().update(words), settings.model()
    score, _, trigger = framed.merged(model.update(framed.words, pin))
    kinds = framed.kinds | framed.spread(model.kinds) if plan.chain.sync else None
    joiner = EventJoiner(settings.event_gap, settings.score_scale)
    events = joiner.update(trigger, score, kinds) + joiner.finish()
    events = [with_timing_score(event, settings.threshold).placed(0, plan.stride) for event in events]
    return scores_in_bits(score, kinds, settings)[framed.spread(model.scored)], spans(events)


def assert_as_the_model(path, folder, random, options):
    scores, _ = by_the_model(path, **options)
    options = options | {"threshold": float(np.percentile(scores[scores > 0], 85))}
    scores, events = by_the_model(path, **options)
    profile = folder / "p.json"
    result = scan(path, threads=2, scores=folder / "s.npy", save_profile=profile, **options)
    assert len(events) > 3
    assert spans(result.events) == events
    assert np.array_equal(np.load(folder / "s.npy"), scores)
    assert scan(path, profile=profile).events == result.events
    with prepare(path, profile=profile) as prepared:
        if prepared.plan.pin:
            return
        detector, found, parts = prepared.plan.detector(), [], []
        for chunk in in_chunks(prepared.recording.read(0, 1 << 20), random, 30):
            found += detector.update(chunk)
            parts.append(detector.scores)
    assert spans(found + detector.finish()) == events
    assert np.array_equal(np.concatenate(parts), scores)


@pytest.mark.parametrize("seed", range(15))
def test_blocks_chunks_and_profiles_give_the_models_result(tmp_path, small_blocks, seed):
    random = np.random.default_rng(seed)
    period = float(random.uniform(300, 2500))
    lengths = {"period": period, "hop": float(random.uniform(3, period / 4)), "window": int(period / 5)}
    options = {**GIVEN, **lengths, "references": 1 + seed % 3, "event_gap": 0, **FRONT_ENDS[seed % 5]}
    assert_as_the_model(write_cu8(tmp_path, seed=seed), tmp_path, random, options)


@pytest.mark.parametrize("seed", range(8))
def test_sync_gives_the_models_result(tmp_path, seed):
    random, path = np.random.default_rng(seed), tmp_path / "synced.npy"
    np.save(path, np.stack(wandering(random, 400, 80), axis=1).astype(np.int16))
    edge = {"sync": "edge", "sync_level": 0, "sync_hysteresis": 900}
    options = {**GIVEN, "range": "-2048:2048", "period": 400, "window": 90, "channel": "0"}
    options |= {"hop": float(random.uniform(4, 90)), "decimate": 1 + seed % 3, "sync_tolerance": 12}
    assert_as_the_model(path, tmp_path, random, options | (edge if seed % 2 else {"sync": "pin"}))


def test_a_pipe_gives_the_files_result(kltrig, tmp_path, small_blocks):
    path = write_cu8(tmp_path)
    for threshold, key in ((0.06, "events"), (9, "highest_places")):
        flags = [f"--{name}={value}" for name, value in (HOPPED | {"threshold": threshold}).items()]
        filed = json_of(kltrig("scan", path, "--json", *flags))
        piped = kltrig("scan", "-", "--format=cu8", "--rate=1M", "--json", *flags, input=path.read_bytes())
        assert len(filed[key]) >= 5
        assert json_of(piped)[key] == filed[key]
    assert (filed["settings"]["period"], filed["settings"]["hop"]) == (2000.37, 50)
    assert filed["highest_places"][0]["peak"] in range(FAULT.start, FAULT.stop + 200)


@pytest.mark.long
def test_a_dask_cluster(tmp_path, small_blocks):
    distributed, path = pytest.importorskip("distributed"), write_cu8(tmp_path)
    options = {**HOPPED, "threshold": 0.06, "start": 77}
    local = {"processes": False, "dashboard_address": None, "local_directory": tmp_path}
    with distributed.LocalCluster(n_workers=1, host="127.0.0.1", protocol="tcp", **local) as cluster:
        shared = scan(path, scheduler=cluster.scheduler_address, **options)
        assert cluster.scheduler.n_tasks >= 2
    assert shared.events == scan(path, **options).events != []


def test_frames_echoes_and_groups_follow_a_fractional_period(tmp_path):
    period, path = 1000.45, tmp_path / "a.npy"
    phase = np.arange(600_000) / period % 1
    values = np.random.default_rng(0).normal(size=len(phase)) * np.where(phase < 0.5, 1, 0.3)
    frames = [100, 210, 330, 420, 590]
    for frame in frames:
        values[int((frame + 0.8) * period) :][:100] = 3.5
    np.save(path, values)
    options = {**GIVEN, "range": "-4:4", "references": 1, "period": period, "hop": 25, "window": 100}
    result = scan(path, plot=tmp_path / "a.png", **options | {"threshold": 1.5})
    originals, echoes = result.events[::2], result.events[1::2]
    assert [event.details["frame"] for event in originals] == frames
    assert [event.details["echo_of"] for event in echoes] == [event.start for event in originals]
    (group,) = result.extras["groups"]
    assert len(group["starts"]) == 5 and 800 < group["place"] < 900
    assert (tmp_path / "a.png").stat().st_size


def test_l1_takes_hops(tmp_path):
    result = scan(write_cu8(tmp_path), detector="l1", period=2000.2, hop=50)
    assert finds_only_the_fault(result.to_json()["events"])
    assert result.profile.settings["period"] == 2000.2


@pytest.mark.parametrize("none", [0, "0", "0.0", "0ms"])
def test_hop_0_takes_the_hops_out_of_a_profile(tmp_path, none):
    path = write_cu8(tmp_path)
    result = scan(path, profile=scan(path, **HOPPED).profile, hop=none)
    assert "hop" not in result.profile.settings
    assert result.events == scan(path, **GIVEN).events


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"rising": 2}, "--rising"),
        ({"hop": 3000}, "--hop is 3,000"),
        ({"hop": 2, "decimate": 4}, "--hop is 2"),
        ({"window": 2500}, "longer than the period"),
    ],
)
def test_refusals(tmp_path, options, said):
    for given in (HOPPED, {"period": 2000.37, "hop": 50}):
        with pytest.raises(InputError, match=said):
            scan(write_cu8(tmp_path), **given | options)


def test_a_plan_for_the_wide_core(tmp_path):
    path = write_cu8(tmp_path)
    with prepare(path, for_core=True, lanes=4) as prepared:
        plan, settings = prepared.plan, prepared.plan.core_settings
    assert (prepared.core.name, prepared.lanes, plan.framing) == ("wide", 4, None)
    assert isinstance(settings, HopSettings) and (settings.hops, settings.bins) == (2000 // 64, 8)
    assert "4 lanes and 16 bins" in plan.reasons["hop"]
    assert scan(path, hop=plan.settings["hop"]).profile.settings == plan.settings
    limits = WideLimits(lanes=2, max_period=4096, max_hops=10)
    with prepare(path, for_core=True, core="wide", limits=limits, **GIVEN) as prepared:
        assert (prepared.lanes, prepared.plan.core_settings.hops) == (2, 10)
    with prepare(path, for_core=True, **GIVEN) as prepared:
        assert (prepared.core.name, prepared.lanes) == ("fast", None)
    with pytest.raises(InputError, match="no dither"), prepare(path, for_core=True, lanes=1, dither=2):
        pass


def test_a_hop_fits_the_window_memory_of_a_running_core(tmp_path):
    limits = WideLimits(max_period=4096, max_hops=512, max_window_hops=3)
    with prepare(write_cu8(tmp_path), for_core=True, core="wide", limits=limits, **GIVEN) as prepared:
        limits.check(settings := prepared.plan.core_settings)
    assert (settings.hops, settings.window_hops) == (30, 3)


def test_board_offers_the_wide_core_with_flags_that_fit(tmp_path):
    path, options = tmp_path / "slow.npy", {**GIVEN, "period": 400_000, "window": 1024, "board": "ulx3s-25f"}
    np.save(path, np.zeros(810_000, "f4"))
    reason = scan(path, **options).reasons["decimate"]
    hop = int(re.search(r"The cost.*--core wide --hop (\d+)$", reason)[1])
    result = scan(path, hop=hop, **options)
    assert result.profile.settings["decimate"] == 1 and "wide core" in result.reasons["decimate"]
    with pytest.raises(InputError, match=f"do not fit the wide core on ulx3s-25f; use --hop {hop},"):
        scan(path, hop=64, **options)
    with pytest.raises(InputError, match=r"does not fit.*or more, or the wide core.*--hop"):
        scan(path, decimate=2, **options)
    assert "wide" not in scan(path, dither=2, **options).reasons["decimate"]
    with pytest.raises(InputError, match="no dither"):
        scan(path, hop=hop, dither=2, **options)
