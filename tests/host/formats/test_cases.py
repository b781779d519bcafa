"""Files in other programs' layouts."""

import json

import numpy as np
import pytest

from kltrig.host import convert, scan, verify

FOLDERS = """
    saleae2-csv saleae1-csv dsview-csv saleae2-bin dsview-dsl vcd-scan ila-default ila-hex litescope-csv
    signaltap-hex satdump-s16 bladerf-csv gnuradio-meta-inline gnuradio-meta-detached sdriq-16 portapack
    midas-blue zstd-format zip-one-file flac keysight-bin tek-isf rs-rtb-csv lvm-rounded-x lvm-no-x tdms mat73
    comtrade value-then-time
"""


def placed(result):
    return [(event.start, event.end, event.peak, event.details.get("time")) for event in result.events]


@pytest.mark.parametrize("folder", FOLDERS.split())
def test_the_samples_the_rate_and_the_events_place(cases, tmp_path, folder):
    case = next(each for each in json.loads((cases / "index.json").read_text()) if each["folder"] == folder)
    flags = {flag[2:]: value for flag, value in zip(case["flags"][::2], case["flags"][1::2], strict=True)}
    path, out = cases / folder / case["file"], tmp_path / "out.npy"
    info = convert(path, out, **flags)
    assert (info.samples, info.sample_rate, info.warnings) == (case["samples"], case["rate"], [])
    np.testing.assert_allclose(np.load(out), np.load(cases / folder / "truth.npz")["samples"], atol=0.01)
    if case["samples"] > 6100:
        events = placed(scan(path, **flags))
        assert events == placed(scan(out, rate=info.sample_rate))
        assert any(6100 <= peak < 6400 for _, _, peak, _ in events)


@pytest.mark.parametrize(
    "name", ["bus.vcd", "dsview.dsl", "millivolts.csv.gz", "packed.vcd.gz", "sigrok_export.csv.gz"]
)
def test_captures_of_the_demo_pass(cases, name):
    result = verify(cases / "verify" / name)
    assert result.passed and result.delays
