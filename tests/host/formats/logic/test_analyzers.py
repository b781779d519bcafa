import struct

import numpy as np
import pytest

from kltrig.golden.errors import InputError
from support.instrument_files import dsview, saleae_analog, saleae_digital
from support.recording_files import read_all, read_saved, said, session, zipped


@pytest.mark.parametrize(("stated", "given"), [(None, 1000), (1000, None)])
def test_saleaes_digital_export(tmp_path, stated, given):
    content = saleae_digital([0.002, 0.003], 0.005, 1, stated)
    samples, info = read_saved(tmp_path, content, "x.bin", rate=given)
    assert (samples.tolist(), info.sample_rate) == ([1, 1, 0, 1, 1], 1000)


def test_the_files_beside_it_are_its_other_channels(tmp_path):
    (tmp_path / "digital_0.bin").write_bytes(saleae_digital([0.001], 0.003))
    (path := tmp_path / "digital_2.bin").write_bytes(saleae_digital([0.002], 0.003))
    assert read_all(path, rate=1000)[0].tolist() == [0, 0, 1]
    samples, info = read_all(path, rate=1000, all_channels=True)
    assert (samples.T.tolist(), info.channels) == ([[0, 1, 1], [0, 0, 1]], ("Channel 0", "Channel 2"))


@pytest.mark.parametrize(
    "content",
    [saleae_analog([1, 2.5]), saleae_analog([1, 2.5], 1), struct.pack("<QId4f", 2, 2, 2e-7, 1, 2.5, 7, 7)],
)
def test_saleaes_analog_exports(tmp_path, content):
    samples, info = read_saved(tmp_path, content, "x.bin")
    assert (samples.tolist(), info.sample_rate) == ([1, 2.5], 5e6)


def test_saleaes_own_session_is_named(tmp_path):
    with pytest.raises(InputError, match=r"Logic 2 session.*Export Data"):
        read_saved(tmp_path, zipped({"meta.json": "{}", "digital-0.bin": "<SALEAE>"}), "x.sal")


def test_a_clocks_changes_are_even_and_still_changes(tmp_path):
    text = "Time [s],CLK\n" + "".join(f"{row * 0.002:.3f},{row % 2}\n" for row in range(4))
    assert read_saved(tmp_path, text, rate=1000)[0].tolist() == [0, 0, 1, 1, 0, 0, 1]


def test_saleaes_waveforms_go_by_the_time_and_not_the_trigger(tmp_path):
    text = "Trigger [s],Time [s],Ch0\n" + "".join(f"{n % 40 / 8},{n / 8},{n % 3}.5\n" for n in range(80))
    samples, info = read_saved(tmp_path, text)
    assert (samples[0], info.sample_rate, info.warnings) == (0.5, 8, [])


def test_dsview_logic_in_several_blocks(tmp_path):
    members = {"L-0/0": b"\0", "L-0/1": b"\0", "L-5/0": b"\x81", "L-5/1": b"\x02"}
    samples, info = read_saved(tmp_path, dsview(members, "total samples = 11\nprobe0 = a\nprobe5 = b\n"), "x")
    assert (samples.tolist(), info.sample_rate) == ([1, 0, 0, 0, 0, 0, 0, 1, 0, 1, 0], 25e6)


@pytest.mark.parametrize(
    ("members", "keys"),
    [
        ({"O-0/0": b"\x64\x50"}, "probe0 = 0\n vDiv0 = 100\n vFactor0 = 10\n"),
        ({"A-0/0": b"\x64\0\x50\0"}, "probe0 = 0\nprobe1 = 1\n mapMax0 = 5.0\n mapMin0 = -5.0\n"),
    ],
)
def test_dsview_analog(tmp_path, members, keys):
    content = dsview(members, "ref min = 10\nref max = 210\n vOffset0 = 100\n" + keys)
    assert read_saved(tmp_path, content, "x.dsl")[0].tolist() == [0, 1]


LATE = np.arange(3000) >= 2900


@pytest.mark.parametrize(
    "content",
    [
        session({"logic-1-1": (1 + 2 * LATE).astype("u1").tobytes()}),
        "D0,D1\n" + "".join(f"1,{level:d}\n" for level in LATE.tolist()),
        "; Channels (2/8): D0, D1\nlogic,logic\n" + "".join(f"1,{level:d}\n" for level in LATE.tolist()),
        "Time [s],D0,D1\n0,1,0\n2900,1,1\n3000,X,X\n",
    ],
    ids=["session", "table", "sigrok's table", "changes"],
)
def test_the_first_channel_that_changes_is_read_and_named(tmp_path, content):
    samples, info = read_saved(tmp_path, content, "x", rate=1)
    assert np.array_equal(samples, LATE)
    assert said(info.assumptions, "D0 never changes")
    assert said(info.assumptions, "reading the channel D1")
