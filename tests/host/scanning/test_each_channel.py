import csv
import json

import numpy as np
import pytest
from click.testing import CliRunner

from kltrig.golden.errors import InputError
from kltrig.golden.signals.buses import spi
from kltrig.host import scan, scan_many
from kltrig.host.cli.scan import command
from support.buses import saved_lines

GIVEN = {"period": 400, "window": 64, "threshold": 2}
FLAGS = [f"--{name}={value}" for name, value in GIVEN.items()]
NAMES = ["CH 1 (V)", "../CH/1 (V)"]


@pytest.fixture
def scope(tmp_path):
    sample = np.arange(8000)
    first, second = np.sin(sample * 2 * np.pi / 400) + np.random.default_rng(0).normal(0, 0.05, (2, 8000))
    first[4050:4150] = second[6050:6150] = 0
    columns = np.c_[sample * 1e-6, first, sample % 400 < 9, second, first]
    header = f"Time (s),{NAMES[0]},D0,{NAMES[1]},Trigger"
    np.savetxt(tmp_path / "scope.csv", columns, "%.6f", ",", header=header, comments="")
    return tmp_path / "scope.csv"


def test_each_analog_channel_has_its_own_result_and_files(scope, tmp_path):
    outputs = ["--scores", tmp_path / "s.npy", "--events", tmp_path / "e.csv"]
    ran = CliRunner().invoke(command, list(map(str, [scope, "--each-channel", "--json", *FLAGS, *outputs])))
    results = [json.loads(line) for line in ran.stdout.splitlines()]
    assert ran.exit_code == 0 and [result["channel"] for result in results] == NAMES
    for result, name, fault in zip(results, NAMES, (4050, 6050), strict=True):
        assert result["events"] == scan(scope, channel=name, **GIVEN).to_json()["events"]
        assert 0 <= result["events"][0]["start"] - fault < 64
    assert sorted(path.name for path in tmp_path.glob("*.npy")) == ["s-1-CH_1_V.npy", "s-2-CH_1_V.npy"]
    with open(tmp_path / "e.csv") as log:
        assert [row["channel"] for row in csv.DictReader(log)] == NAMES


def test_a_bad_channel_or_file_does_not_stop_the_rest(scope, tmp_path):
    lines = saved_lines(tmp_path / "spi.sr", spi(4)[0])
    outcomes = [outcome for _, outcome in scan_many([lines, "-", scope], each_channel=True, **GIVEN)]
    assert "--lines all" in str(outcomes[0]) and "pipe" in str(outcomes[1])
    assert [outcome.channel for outcome in outcomes[2:]] == NAMES
    (_, lacking), (_, found) = scan_many([scope], each_channel=True, channel=["CH9", NAMES[0]], **GIVEN)
    assert isinstance(lacking, InputError) and lacking.channel == "CH9" and len(found.events) == 1
