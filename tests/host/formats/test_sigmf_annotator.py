"""What viewers need of the files that `--annotate` writes."""

import json

import numpy as np
import pytest

from kltrig.host import scan
from support.recording_files import read_all

LEVELS = np.where((np.arange(4000) % 100 < 50) & (np.arange(4000) // 100 != 30), 1.821, 0.286)


@pytest.mark.parametrize(("spelling", "datatype"), [("%.4f", "rf32_le"), ("%.12f", "rf64_le")])
def test_a_table_becomes_singles_where_no_digit_is_lost(tmp_path, spelling, datatype):
    np.savetxt(table := tmp_path / "x.csv", LEVELS + np.random.default_rng(0).normal(0, 0.01, 4000), spelling)
    scan(table, period=100, rate="1k", annotate=(meta := tmp_path / "x.sigmf-meta"))
    metadata = json.loads(meta.read_text())
    assert metadata["global"]["core:datatype"] == datatype
    assert [spelling % value for value in read_all(meta)[0]] == table.read_text().split()
    scan(table, period=100, rate="1k", annotate=meta)
    assert json.loads(meta.read_text()) == metadata


@pytest.mark.parametrize(("name", "frequency"), [("x.f32", 0), ("x_5kHz.f32", 5000)])
def test_boxes_have_a_frequency_to_be_measured_from(tmp_path, name, frequency):
    LEVELS.astype("<f4").tofile(tmp_path / name)
    scan(tmp_path / name, period=100, rate="1k", annotate=(meta := tmp_path / "x.sigmf-meta"))
    metadata = json.loads(meta.read_text())
    assert metadata["captures"] == [{"core:sample_start": 0, "core:frequency": frequency}]
    assert metadata["annotations"][0]["core:freq_lower_edge"] == frequency - 500
