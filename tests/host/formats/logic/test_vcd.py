import pytest

from kltrig.golden.errors import InputError
from kltrig.host.formats.traces.reader import wire_names
from support.instrument_files import VCD
from support.recording_files import read_all, read_saved, said


def test_the_first_channel_that_is_a_signal_at_the_coarsest_rate_that_holds_every_change(tmp_path):
    samples, info = read_saved(tmp_path, VCD, "x.txt")
    assert (samples.tolist(), info.sample_rate, info.selected) == ([1, 0, 0, 1, 1], 50_000, ("Channel 0",))
    assert said(info.assumptions, "clk is a clock, idle never changes")


@pytest.mark.parametrize(
    ("channel", "expected"),
    [
        ("bus", [241] * 5),
        ("bus[3:0]", [0, 0, 0, 1, 1]),
        ("m.bus[7]", [0, 0, 0, 1, 1]),
        ("n", [1, 1, 1, -2, -2]),
        ("volts", [0.5, 0.5, 0.5, -10, -10]),
        ("m.inner.idle", [1] * 5),
        ("n,volts", [1 + 0.5j] * 3 + [-2 - 10j] * 2),
    ],
)
def test_buses_slices_signs_and_scopes(tmp_path, channel, expected):
    assert read_saved(tmp_path, VCD, "x.vcd", channels=(channel,))[0].tolist() == expected


def test_a_given_rate(tmp_path):
    assert read_saved(tmp_path, VCD, "x.vcd", rate=1e5)[0].tolist() == [1, 1, 0, 0, 0, 0, 1, 1, 1, 1]
    assert said(read_saved(tmp_path, VCD, "x.vcd", rate=5e3)[1].warnings, "shorter than a sample")


def test_a_rate_in_a_comment_outranks_rounded_ticks(tmp_path):
    text = "$comment Acquisition with 1/8 channels at 24 MHz $end\n$timescale 100 ps $end\n"
    text += "$var wire 1 ! D0 $end $enddefinitions $end\n#0 1!\n#417 0!\n#1250 1!\n#1667\n"
    samples, info = read_saved(tmp_path, text, "x.vcd")
    assert (samples.tolist(), info.sample_rate) == ([1, 0, 0, 1], 24e6)


def test_ticks_too_fine_to_sample_unasked(tmp_path):
    text = "$timescale 1 fs $end $var wire 1 ! a $end $enddefinitions $end\n#0 1!\n#7 0!\n#1000000000000 1!\n"
    samples, info = read_saved(tmp_path, text, "x.vcd")
    assert (samples.tolist(), info.sample_rate) == ([1, 0, 1], None)
    assert said(info.warnings, "give --rate")


def test_an_ilas_ticks_are_samples_at_any_rate(data):
    for rate in (None, 1e8):
        _, info = read_all(data / "formats/ila_wellen.vcd", rate=rate)
        assert (info.samples, info.sample_rate, len(info.channels)) == (1015, rate, 7)


@pytest.mark.parametrize("text", [VCD + "#4 0!\n", VCD + "#x\n", "$enddefinitions $end", VCD[:60]])
def test_broken_files(tmp_path, text):
    with pytest.raises(InputError):
        read_saved(tmp_path, text, "x.vcd")


def test_a_time_that_is_cut_off(tmp_path):
    samples, info = read_saved(tmp_path, VCD + "#1", "x.vcd")
    assert len(samples) == 5
    assert said(info.warnings, "cut off")


@pytest.mark.parametrize(
    ("channels", "expected"), [((), [2, 3, 1]), (("d",), [2, 3, 1]), (("d[0]",), [0, 1, 1])]
)
def test_a_bus_that_is_declared_bit_by_bit(tmp_path, channels, expected):
    text = "$timescale 1ns $end $var wire 1 a d [1] $end $var wire 1 c d [0] $end $enddefinitions $end\n"
    samples, info = read_saved(tmp_path, text + "#0 1a 0c\n#5 1c\n#10 0a\n#15\n", "x.vcd", channels=channels)
    assert (samples.tolist(), info.channels) == (expected, ("d[1:0]", "d[1]", "d[0]"))
    assert wire_names(tmp_path / "x.vcd") == ["d[1]", "d[0]"]  # as declared, which `verify` goes by


def test_no_timescale_and_times_with_a_point(tmp_path):
    text = "$var wire 4 a d $end $enddefinitions $end\n#0 b1 a\n#5.0 b10 a\n#15.0 b11 a\n"
    samples, info = read_saved(tmp_path, text, "x.vcd")
    assert (samples.tolist(), info.sample_rate) == ([1, 2, 2, 3], None)
