import json
from functools import partial

import numpy as np
import pytest
from click.testing import CliRunner

from kltrig.golden.detector import Event
from kltrig.golden.errors import InputError
from kltrig.golden.signals.waveforms import mains, pulse_train
from kltrig.host.bench.generated import Case, generated_row
from kltrig.host.bench.scanned import scan_samples, tally
from kltrig.host.bench.series import Labelled, labelled_series
from kltrig.host.cli.main import main


def test_an_event_that_lasts_finds_nothing():
    events = [Event(start, end, start, 1) for start, end in ((0, 900), (1010, 1050), (1500, 1510))]
    assert tally(events, [(500, 510), (1000, 1005)], period=100, lag=10) == (1, 2)


def test_a_hit_is_the_highest_score_after_the_prefix():
    series, scores = Labelled("a", np.zeros(2000), 500, 1000, 1010), np.zeros(2000)
    scores[[100, 1110]] = 9, 1
    assert series.is_hit(scores)
    scores[1111] = 2
    assert not series.is_hit(scores)


def test_series_are_counted_by_family(tmp_path):
    wave = mains(200, cycles=60, sags=1, depth=0.6)
    first, last = wave.faults[0]
    arrays = {
        f"001_UCR_Anomaly_DISTORTEDgrid1_4000_{first}_{last + 100}": wave.samples,
        "grid2_4000_11000_11010": wave.samples,
        "hiss_4000_5000_5010": np.random.default_rng(0).normal(size=9000),
    }
    np.savez(tmp_path / "a.npz", **arrays)
    command = ["bench", "--series", str(tmp_path / "a.npz"), "--detector", "kld", "--detector", "l1"]
    grid, hiss, both = json.loads(CliRunner().invoke(main, [*command, "--json"]).stdout)["families"]
    assert (grid["family"], grid["series"], grid["hits"]["kld"], grid["hits"]["l1"]) == ("grid", 2, 1, 1)
    assert hiss["refusals"] == both["refusals"] == {"kld": 1, "l1": 1}
    assert "l1 refused" in CliRunner().invoke(main, command).stdout


@pytest.mark.parametrize(
    ("key", "values", "message"),
    [
        ("a", np.ones(99), "no label"),
        ("a_20_50_200", np.ones(99), "does not fit"),
        ("a_20_50_60", np.ones((99, 2)), "one row"),
    ],
)
def test_bad_series_are_refused(tmp_path, key, values, message):
    np.savez(tmp_path / "a.npz", **{key: values})
    with pytest.raises(InputError, match=message):
        labelled_series(tmp_path / "a.npz")


def test_a_generated_case_runs_detector_and_baselines():
    row = generated_row(Case("deep", partial(mains, 500, cycles=200, sags=3, depth=0.5), {"sags": 0}))
    assert (row.found["kld"], row.found["difference"], row.strays["difference"]) == (3, 3, 0)


def test_the_pin_reaches_the_scan():
    wave = pulse_train(periods=100, notches=3, notch=0.05, jitter=0.005)
    given = {"period": 2000, "window": 128, "bins": 4, "range": (-0.3, 1.3), "threshold": 0.5}
    result = scan_samples(wave.samples, wave.pin, sync="pin", references=2, **given)
    assert tally(result.events, wave.faults, wave.period, lag=128) == (3, 0)
