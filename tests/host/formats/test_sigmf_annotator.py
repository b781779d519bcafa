"""What viewers need of the files that `--annotate` writes."""

import json
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from kltrig.host import scan
from kltrig.host.formats.opening import sigmf_annotator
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


@pytest.mark.parametrize("is_new", [True, False])
@pytest.mark.parametrize("name", ["x.f32", "x.csv"])
def test_scans_at_the_same_time_both_keep_their_annotations(tmp_path, monkeypatch, name, is_new):
    LEVELS.astype("<f4").tofile(tmp_path / name, "\n" if name == "x.csv" else "")
    meta, together, write = tmp_path / "x.sigmf-meta", threading.Barrier(2), sigmf_annotator.write_metadata
    if not is_new:
        scan(tmp_path / name, period=100, threshold=99, annotate=meta)
    monkeypatch.setattr(sigmf_annotator, "write_metadata", lambda *what: (time.sleep(0.1), write(*what)))

    def annotate(window):
        given = {"period": 100, "window": window, "threshold": 0.5, "annotate": meta}
        return scan(tmp_path / name, on_event=lambda _: together.wait(60), **given).events

    with ThreadPoolExecutor(2) as pool:
        lengths = sorted(e.end - e.start + 1 for events in pool.map(annotate, [10, 30]) for e in events)
    assert len(set(lengths)) == 2
    assert sorted(a["core:sample_count"] for a in json.loads(meta.read_text())["annotations"]) == lengths
    assert not list(tmp_path.glob(".*"))
