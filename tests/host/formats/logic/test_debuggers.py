import numpy as np
import pytest

from kltrig.golden.errors import InputError
from support.instrument_files import LITESCOPE, SIGNALTAP, ila
from support.recording_files import read_saved, said, zipped


@pytest.mark.parametrize(
    ("radix", "cells", "expected"),
    [
        ("HEX", ["100", "2e1"], [256, 737]),
        ("BINARY", ["000000000011", "100000000000"], [3, 2048]),
        ("OCTAL", ["0017", "0100"], [15, 64]),
        ("UNSIGNED", ["100", "7"], [100, 7]),
        ("SIGNED", ["-2048", "7"], [-2048, 7]),
        ("SIGNED", ["-0.5", "7"], [-0.5, 7]),
        ("ASCII", ['","', '"""'], [44, 34]),
        ("", ["010", "2e1"], [16, 737]),
        ("", ["-10", "7"], [-10, 7]),
        ("", ["0.5", "-1.5e-1"], [0.5, -0.15]),
        ("", ["100", "200"], [256, 512]),
        ("", [str(n * n) for n in range(10, 30)], [n * n for n in range(10, 30)]),
        ("", ["000000000011", "100000000000"], [3, 2048]),
    ],
)
@pytest.mark.parametrize("format", [None, "csv"])
def test_the_ilas_radixes(tmp_path, radix, cells, expected, format):
    samples, info = read_saved(tmp_path, ila(radix, adc_11_0=cells), format=format)
    assert (samples.tolist(), info.channels, info.warnings) == (expected, ("adc[11:0]",), [])


def test_what_is_no_signal_is_passed_over(tmp_path):
    rows = np.arange(100)
    content = ila(
        "HEX,UNSIGNED,HEX,HEX,UNSIGNED",
        valid=rows * 0,
        count_3_0=rows % 16,
        state_1_0=['"IDLE"', '"RUN"'] * 50,
        trig=rows % 2,
        adc_7_0=rows * rows % 251,
    )
    _, info = read_saved(tmp_path, content)
    assert info.selected == ("adc[7:0]",)
    assert said(info.assumptions, "valid never changes, count[3:0] only counts, state[1:0] holds no numbers")
    assert read_saved(tmp_path, content, channels=("Sample in Buffer",))[0].tolist() == rows.tolist()
    with pytest.raises(InputError, match="'IDLE', which is no hexadecimal number"):
        read_saved(tmp_path, content, channels=("state",))


def test_twos_complement_is_noticed_and_read_when_asked(tmp_path):
    codes = np.rint(100 * np.sin(np.arange(200) / 3)).astype(int)
    content = ila("HEX", adc_11_0=[f"{code % 4096:03x}" for code in codes])
    samples, info = read_saved(tmp_path, content)
    assert np.array_equal(samples, codes % 4096)
    assert said(info.warnings, "--format ila:signed")
    assert np.array_equal(read_saved(tmp_path, content, format="ila:signed")[0], codes)


def test_i_and_q_within_a_wide_word(tmp_path):
    content = ila("HEX", tdata_127_0=["f" * 24 + "0002fffa", "e" * 24 + "fff00001"])
    samples, _ = read_saved(tmp_path, content, format="ila:signed", channels=("tdata[15:0],tdata[31:16]",))
    assert samples.tolist() == [-6 + 2j, 1 - 16j]
    assert said(read_saved(tmp_path, content)[1].warnings, "rounded to 53 bits")


def test_vivados_own_archive(tmp_path):
    content = zipped({"waveform.csv": ila("HEX", a_7_0=["10", "0f"]), "waveform.vcd": "", "waveform.dmp": ""})
    assert read_saved(tmp_path, content, "x.ila")[0].tolist() == [16, 15]


@pytest.mark.parametrize("missing", [2, 5])
def test_a_last_row_that_is_cut_off(tmp_path, missing):
    samples, info = read_saved(tmp_path, ila("HEX", a_11_0=["100", "101", "102"])[:-missing])
    assert samples.tolist() == [256, 257]
    assert said(info.warnings, "cut off")


@pytest.mark.parametrize(
    ("channels", "expected"),
    [((), [10, 10, 3]), (("s",), [-2, -2, 1]), (("a|q[0]",), [0, 0, 1]), (("q",), [10, 10, 3])],
)
def test_signaltap(tmp_path, channels, expected):
    samples, info = read_saved(tmp_path, SIGNALTAP, channels=channels)
    assert (samples.tolist(), info.sample_rate, info.warnings) == (expected, 50e6, [])


def test_litescope_writes_each_sample_twice(tmp_path):
    samples, info = read_saved(tmp_path, LITESCOPE)
    assert (samples.tolist(), info.channels) == ([10, 3, 1], ("valid", "adc"))


def test_logic_1_with_all_channels_in_one_number(tmp_path):
    text = "Time[s], Data[Hex]\n0.000, 0\n0.002, 1A\n0.003, 10\n"
    assert read_saved(tmp_path, text, rate=1000)[0].tolist() == [0, 0, 26, 16]
    assert read_saved(tmp_path, text, rate=1000, channels=("Data[1]",))[0].tolist() == [0, 0, 1, 0]


def test_logic_1_with_sample_numbers(tmp_path):
    assert read_saved(tmp_path, "Sample, Channel 0\n0, 1\n3, 0\n4, 1\n")[0].tolist() == [1, 1, 1, 0, 1]


@pytest.mark.parametrize("text", [LITESCOPE, SIGNALTAP, ila("HEX", a_7_0=["1e1", "010"]).decode()])
def test_as_a_spreadsheet_saves_them_again(tmp_path, text):
    rows = [";".join(f'"{cell.strip()}"' for cell in line.split(",")) for line in text.splitlines()]
    saved = "\r\n".join(["sep=;", *rows, ""]).encode("utf-16")
    assert read_saved(tmp_path, saved)[0].tolist() == read_saved(tmp_path, text)[0].tolist()


ROWS = np.arange(100)


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("top/u0/trigger", ROWS == 9),
        ("aresetn", ROWS % 50 > 3),
        ("tvalid", ROWS > 0),
        ("n_7_0", -ROWS % 256),
        ("address_7_0", 4 * ROWS % 256),
    ],
)
def test_control_signals_and_other_counters_are_passed_over(tmp_path, name, cells):
    content = ila("UNSIGNED,UNSIGNED", **{name: cells.astype(int)}, square_7_0=ROWS // 5 % 2 * 128)
    info = read_saved(tmp_path, content)[1]
    assert (info.selected, info.warnings) == (("square[7:0]",), [])


def test_litescopes_trigger_may_fall_between_the_rows_of_a_sample(tmp_path):
    rows = [f"{int(row > 2)}, {row // 2:04b}, {1 - row % 2}, \n" for row in range(6)]
    samples, _ = read_saved(tmp_path, "scope_trig,adc,scope_clk,\n1,4,1,\n" + "".join(rows))
    assert samples.tolist() == [0, 1, 2]


def test_a_table_that_only_starts_as_logic_1s_do(tmp_path):
    samples, info = read_saved(tmp_path, "Sample, Value\n0, 0\n5, 0\n10, 2.5\n15, 1\n")
    assert (samples.tolist(), info.format) == ([0, 0, 2.5, 1], "csv")


@pytest.mark.parametrize("header", ["time,scope_clk,v", "Radix - 2 FFT\ntime,a,v"])
def test_a_debuggers_word_does_not_make_a_table_its_export(tmp_path, header):
    samples, info = read_saved(tmp_path, f"{header}\n1,0,7\n2,1,5\n3,0,6\n", channels=("v",))
    assert (samples.tolist(), info.format) == ([7, 5, 6], "csv")


def test_logic_1_with_a_row_for_every_sample(tmp_path):
    text = "Time[s], Data[Hex]\n0.000, 0x00\n0.001, 0x1A\n0.002, 0x1A\n"
    samples, info = read_saved(tmp_path, text, channels=("Data[Hex]",))
    assert (samples.tolist(), info.sample_rate, info.warnings) == ([0, 26, 26], 1000, [])


def test_a_radixs_letter_after_each_number(tmp_path):
    text = "Groups:\nq =, q[1], q[0], Binary\n\nData:\ntime unit: ns, q,\n0, 10b,\n20, 01b,\n"
    assert read_saved(tmp_path, text)[0].tolist() == [2, 1]
