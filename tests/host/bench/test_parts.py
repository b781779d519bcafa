"""Speeds are never asserted. These see that each part measures the work that it names."""

import numpy as np
import pytest
import scipy.fft

from kltrig.golden.errors import CheckFailed
from kltrig.host.bench import alerts, ica, tables


def test_the_alert_part_fails_when_a_line_goes_uncounted(monkeypatch):
    assert alerts.measure_alerts(500)[0].name == "500 alert lines"
    whole = alerts.eve_lines
    monkeypatch.setattr(alerts, "eve_lines", lambda count: list(whole(count))[1:])
    with pytest.raises(CheckFailed, match="499 of 500"):
        alerts.measure_alerts(500)


@pytest.mark.long
def test_memory_does_not_grow_with_the_lines():
    assert alerts.measure_alerts(40_000)[1].ratio < 1.1


def test_the_table_part_fails_when_the_table_is_misread(monkeypatch):
    assert tables.measure_tables(20_000)[1].baseline_value == (17 + 20 * 20_000) / 1e6
    monkeypatch.setattr(tables, "_RATE", 2_000_000)
    with pytest.raises(CheckFailed, match="read as 5,000 at 1000000"):
        tables.measure_tables(20_000)


def test_the_ica_scan_and_its_baseline_transform_the_same_samples(monkeypatch):
    transformed, fft = [], scipy.fft.fft
    monkeypatch.setattr(scipy.fft, "fft", lambda x, **k: transformed.append(np.size(x)) or fft(x, **k))
    totals = []
    for repeats in (1, 2):
        monkeypatch.setattr(ica, "_REPEATS", repeats)
        transformed.clear()
        ica.measure_ica()
        totals.append(sum(transformed))
    assert totals[1] - totals[0] == 2 * (len(ica.signal_d().samples) // 1024 * 1024)
