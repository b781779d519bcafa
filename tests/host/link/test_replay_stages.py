"""`sim` and `replay` with dither, the slope and sync give the events of `scan`."""

import numpy as np
import pytest

from kltrig.golden import InputError
from kltrig.golden.link.buffers import SMALL
from kltrig.golden.signals.waveforms import pulse_train
from kltrig.hdl.sources.uart import UartSource
from kltrig.host import replay, scan, simulate
from support.virtual_boards import SMALL_BUILD, SteppedPort, plug_in, served, small_board

pytestmark = pytest.mark.ci

GIVEN = {"period": 200, "window": 16, "bins": 8, "range": "-0.5:1.5", "references": 2, "threshold": 0.6}
CASES = [
    {"dither": 2},
    {"sync": "pin", "sync_edge": "falling", "decimate": 2},
    {"sync": "pin", "measure": "slope", "range": "-1:1"},
    {"sync": "edge", "sync_smoothing": 3, "dither": 1},
]


@pytest.fixture(scope="module")
def url():
    with served(**SMALL_BUILD) as url:
        yield url


@pytest.fixture(scope="module")
def pulses(tmp_path_factory):
    """A generated pulse train with notches, one early period and a pause."""
    train = pulse_train(200, periods=40, notches=2, notch=0.05, jitter=0.005)
    table = np.delete(np.c_[train.samples, train.pin], range(2020, 2050), axis=0)
    table[5000:5500] = 0
    path = tmp_path_factory.mktemp("pulses") / "pulses.csv"
    np.savetxt(path, table, "%.4f", ",", header="signal,sync", comments="")
    return path


@pytest.mark.parametrize("case", CASES, ids=str)
def test_sim_and_replay_find_what_scan_finds(case, pulses, url, tmp_path):
    options = {**GIVEN, **case, "channel": "signal"}
    expected = scan(pulses, scores=tmp_path / "scan.npy", **options).events
    assert {event.details.get("kind") for event in expected} >= (
        {"timing", "lost"} if "sync" in case else {None}
    )
    for result in simulate(pulses, scores=tmp_path / "sim.npy", **options), replay(pulses, url, **options):
        assert (result.events, result.extras["mismatches"]) == (expected, 0)
    assert np.array_equal(np.load(tmp_path / "scan.npy"), np.load(tmp_path / "sim.npy"))


def test_calibration_keeps_within_the_limits_of_the_build(url, tmp_path):
    noise = np.random.default_rng(0).normal(0, 1, 8000)
    np.save(tmp_path / "r.npy", noise + np.tile(np.repeat([2, -2], 1000), 4))
    assert scan(tmp_path / "r.npy", period=2000).profile.settings["window"] > SMALL_BUILD["max_window"]
    result = replay(tmp_path / "r.npy", url, period=2000)
    assert (result.profile.settings["window"], result.extras["mismatches"]) == (SMALL_BUILD["max_window"], 0)
    assert "the most that this build takes" in result.reasons["window"]


def test_a_bitstream_without_the_stages_runs_what_it_can_and_names_what_it_cannot(pulses, monkeypatch):
    plug_in(monkeypatch, SteppedPort(small_board(UartSource(SMALL.feed), "uart")))
    options = {"channel": "signal", "period": 200, "window": 16, "bins": 8, "count": 2400}
    result = replay(pulses, "board", **options)
    assert result.extras["mismatches"] == 0
    assert (result.reasons["dither"], result.profile.settings["dither"]) == ("the bitstream has no dither", 0)
    with pytest.raises(InputError, match="has no dither and no sync; give --dither 0 --sync free, or build"):
        replay(pulses, "board", dither=1, sync="edge", **options)
