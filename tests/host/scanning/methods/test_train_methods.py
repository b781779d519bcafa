import json

import numpy as np
import pytest

from kltrig.golden.errors import InputError
from kltrig.golden.signals.series import train_speeds, with_drift, with_jumps
from kltrig.host.formats.opening.track import open_track
from kltrig.host.formats.recording import ReadOptions
from kltrig.host.scanning.scan import scan
from support.logs import table
from support.series import spans


def logged(folder, speeds, name="run.csv", heading="speed (m/s)"):
    return table(folder, name, time=np.arange(len(speeds)), **{heading: speeds})


@pytest.fixture
def birmingham(data):
    path = data / "series" / "chiltern_birmingham_speed.csv"
    with open_track([str(path)], ReadOptions(), "speed") as track:
        return path, *track.read(0, 1000).T


def test_speed_on_the_real_run(tmp_path, birmingham):
    path, times, speeds, _ = birmingham
    assert scan(path, detector="speed").events == []
    (event,) = scan(table(tmp_path, time=times, speed=speeds + 10 * (times >= 70)), detector="speed").events
    assert (event.details["time"], event.details["kind"]) == (70, "sudden change")


@pytest.mark.parametrize("with_metres", [False, True])
def test_only_distance_catches_gentle_braking(tmp_path, birmingham, with_metres):
    path, times, speeds, _ = birmingham
    assert scan(path, detector="distance", train=path).events == []
    speeds = np.where(times <= 70, speeds, np.maximum(speeds[times == 70] - (times - 70), 0))
    metres = {"distance": np.cumsum(speeds * np.diff(times, prepend=0)) * 0.44704} if with_metres else {}
    braking = table(tmp_path, time=times, speed=speeds, **metres)
    (event,) = scan(braking, detector="distance", train=path).events
    assert event.details["kind"] == "stop"
    assert 70 < event.details["time"] < 95
    assert scan(braking, detector="speed").events == []


def test_training_lets_speed_judge_from_the_start_in_another_unit(tmp_path):
    early = train_speeds(1) * 3.6 + 30 * (np.arange(600) >= 8)
    path, normal = logged(tmp_path, early, "early.csv", "speed (km/h)"), logged(tmp_path, train_speeds())
    assert 8 not in [event.start for event in scan(path, detector="speed").events]
    trained = scan(path, detector="speed", train=normal)
    assert spans(trained.events) == [(8, 8)]
    assert scan(path, profile=trained.profile).events == trained.events


def test_speed_ranks_its_events(tmp_path):
    result = scan(
        logged(tmp_path, with_jumps(train_speeds(), 10)[0]), detector="speed", sigma=0.01, test="ml"
    )
    scores = [result.events[n].score for n in result.extras["ranking"]]
    assert scores == sorted((event.score for event in result.events), reverse=True) != []


def test_distance_from_several_runs_through_a_profile_and_a_pipe(tmp_path, kltrig):
    runs = [logged(tmp_path, train_speeds() * k, f"{k}.csv") for k in (0.5, 1, 1.05)]
    fast = logged(tmp_path, train_speeds() * 1.3, "fast.csv")
    assert scan(runs[1], detector="distance", train=runs, save_profile=tmp_path / "p.json").events == []
    with open(fast, "rb") as file:
        piped = kltrig("scan", "-", "--profile", tmp_path / "p.json", "--json", input=file.read())
    events = json.loads(piped.stdout)["events"]
    assert [event["kind"] for event in events] == ["overspeed"]
    assert events == scan(fast, detector="distance", train=runs).to_json()["events"]


def test_labels_adapt_the_threshold(tmp_path):
    speeds, ((first, last),) = with_drift(train_speeds())
    options = {"detector": "distance", "train": logged(tmp_path, train_speeds(), "normal.csv")}
    path, labels = logged(tmp_path, speeds), table(tmp_path, "labels.csv", start=[first + 10], end=[last])
    fixed, adaptive = scan(path, **options), scan(path, labels=labels, **options)
    assert adaptive.events[0].start == first + 10 < fixed.events[0].start
    assert adaptive.extras["labels"] == {"sensitivity": 1, "false_alarms": 0}


def test_units_that_cannot_be_compared(tmp_path):
    normal, unnamed = (
        logged(tmp_path, train_speeds()),
        logged(tmp_path, train_speeds() * 3.6, "b.csv", "speed"),
    )
    with pytest.raises(InputError, match="--speed-unit"):
        scan(unnamed, detector="distance", train=normal)
    assert scan(unnamed, detector="distance", train=normal, speed_unit="km/h").events == []


@pytest.mark.parametrize("detector", ["speed", "distance"])
def test_awkward_runs(tmp_path, detector):
    assert scan(logged(tmp_path, [20] * 60), detector=detector).events == []
    with pytest.raises(InputError, match="too little data"):
        scan(logged(tmp_path, [3, 4]), detector=detector)
    standing, normal = logged(tmp_path, [0] * 60), logged(tmp_path, train_speeds(), "normal.csv")
    assert "the train never" in scan(standing, detector=detector, train=normal).warnings[0]


@pytest.mark.parametrize(("start", "warned"), [(3, False), (60, True)])
def test_a_start_after_the_departure_is_named(data, start, warned):
    path = data / "series" / "chiltern_birmingham_speed.csv"
    result = scan(path, detector="distance", train=path, start=start)
    assert (bool(result.events), "already moving" in " ".join(result.warnings)) == (warned, warned)
