"""Layouts of scopes, analyzers and phones, each holding 1, -2 and 3.5."""

import pytest

from kltrig.golden.errors import InputError
from support.recording_files import read_saved, said

SIGLENT_KEYS = (
    "Record Length,Analog:3\nSample Interval,CH1:2e-06\nVertical Units,CH1:V\nHorizontal Units,us\n"
)
LAYOUTS = {
    "Rigol DS1000Z": (
        "X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,-3e-07,5e-10\n0,1,7,\n1,-2,7,\n2,3.5,7,\n",
        ("CH1", "CH2"),
        2e9,
    ),
    "Rigol DS1000E": ("Time,X(CH2),\nSecond,Volt,\n-2e-6,1,\n0,-2,\n2e-6,3.5,\n", ("X(CH2)",), 5e5),
    "Rigol, newer": ("Time(s),CH1(V)\n0,1\n1e-3,-2\n2e-3,3.5\n", ("CH1(V)",), 1e3),
    "Rigol DHO": ("CH1V,t0 = -2e-4, tInc = 2e-06,\n1,,\n-2,,\n3.5,,\n", ("CH1V",), 5e5),
    "sigrok-cli, times with no unit": ("; Samplerate: 200 kHz\nTime,A0\n5,1\n10,-2\n15,3.5\n", ("A0",), 2e5),
    "Tektronix TBS below a title": (
        "Run 3\n\nRecord Length,3,,-0.001,1.0,\nYzero,0,,0.000,-2.0,\nSource,CH2,,0.001,3.5,\n",
        ("CH2",),
        1e3,
    ),
    "Sensor Logger, saved by a spreadsheet": (
        "time,seconds_elapsed,z\n1.7E+18,0.1,1\n1.7E+18,0.11,-2\n1.7E+18,0.12,3.5\n",
        ("z",),
        100,
    ),
    "Russian units": ("t (\u043c\u0441);U\n0;1\n0,5;-2\n1;3,5\n", ("U",), 2e3),
    "Hungarian dates": (
        "d;U\n2024. 01. 30. 0:00:00;1\n2024. 01. 30. 0:00:02;-2\n2024. 01. 30. 0:00:04;3,5\n",
        ("U",),
        0.5,
    ),
    "PicoScope": ("Time;Channel A\n(ms);(mV)\n\n0,00;1,00\n0,25;-2,00\n0,50;3,50\n", ("Channel A",), 4e3),
    "PicoScope in us": ("Time,Channel A\n(\u00b5s),(V)\n\n0,1\n4,-2\n8,3.5\n", ("Channel A",), 2.5e5),
    "Siglent": (
        f"{SIGLENT_KEYS}Model Number,SDS1202X-E\nSource,CH1\nSecond,Volt\n -2e-06, 1\n 0, -2\n 2e-06, 3.5\n",
        ("CH1",),
        5e5,
    ),
    "Tektronix TBS": (
        "Record Length,3.0e+00,,  -0.001,   1.0,\nSample Interval,1.0e-03,,   0.000,  -2.0,\n"
        "Source,CH2,,   0.001,   3.5,\n",
        ("CH2",),
        1e3,
    ),
    "Tektronix MSO": (
        "Model,MSO3014\nFirmware Version,2.2\n\nSample Interval,4e-10,\nRecord Length,3,\n"
        "Vertical Scale,1,2\n,,\nLabel,,\n"
        "TIME,CH1,CH2\n-4e-10,1,7\n0,-2,7\n4e-10,3.5,7\n",
        ("CH1", "CH2"),
        2.5e9,
    ),
    "Keysight": (
        "x-axis,1,2\nsecond,Volt,Volt\n-2.0E-06,+1.0E+00,7\n+0.0E+00,-2,7\n+2.0E-06,+3.5,7\n",
        ("1", "2"),
        5e5,
    ),
    "phyphox": (
        '"Time (s)";"Acceleration x (m/s^2)"\n0,0E0;1,0E0\n1,0E-2;-2,0E0\n2,0E-2;3,5E0\n',
        ("Acceleration x (m/s^2)",),
        100,
    ),
    "Sensor Logger": (
        "time,seconds_elapsed,z,y,x\n1700000000000000000,0.10,1,7,7\n1700000000010000000,0.11,-2,7,7\n1700000000020000000,0.12,3.5,7,7\n",
        ("z", "y", "x"),
        100,
    ),
    "Arduino": ("millis,A0\n1000,1\n1020,-2\n1040,3.5\n", ("A0",), 50),
    "numpy.savetxt": ("# sample rate: 48 kHz\n# left right\n1 7\n-2 7\n3.5 7\n", ("left", "right"), 48e3),
    "time with no header": ("0.000 1\n0.002 -2\n0.004 3.5\n", ("0",), 500),
    "R": ('"a" "b"\n"1" 1 7\n"2" -2 7\n"3" 3.5 7\n', ("a", "b"), None),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layout(tmp_path, name):
    text, channels, rate = LAYOUTS[name]
    samples, info = read_saved(tmp_path, text)
    assert (samples.tolist(), info.channels, info.sample_rate, info.warnings) == (
        [1, -2, 3.5],
        channels,
        rate,
        [],
    )


def test_columns_named_i_and_q(tmp_path):
    assert read_saved(tmp_path, "I,Q\n1,2\n3,-4\n")[0].tolist() == [1 + 2j, 3 - 4j]
    assert read_saved(tmp_path, "I,Q\n1,2\n3,-4\n", channels=("q",))[0].tolist() == [2, -4]


def test_saleae_changes_are_sampled_at_a_given_rate(tmp_path):
    text = "Time [s],CLK\n0.000,0\n0.003,1\n0.004,0\n0.009,1\n"
    assert read_saved(tmp_path, text, rate=1000)[0].tolist() == [0, 0, 0, 1, 0, 0, 0, 0, 0, 1]


def test_saleae_holds_the_last_level_until_its_closing_row(tmp_path):
    samples, info = read_saved(tmp_path, "Time [s],CLK\n0.000,0\n0.003,1\n0.004,0\n0.009,X\n", rate=1000)
    assert (samples.tolist(), info.warnings) == ([0, 0, 0, 1, 0, 0, 0, 0, 0], [])


def test_an_instruments_overload_code_is_no_value(tmp_path):
    samples, info = read_saved(tmp_path, "v\n1\n+9.9E+37\n2\n-9.9E+37\n9.91E+37\n3\n")
    assert samples.tolist() == [1, 1, 2, 2, 2, 3]
    assert said(info.warnings, "3 rows")


def test_times_outrank_a_header_that_disagrees(tmp_path):
    _, info = read_saved(tmp_path, "Sample Interval,1e-6\nRecord Length,5\nTIME,CH1\n0,1\n0.5,2\n1,3\n")
    assert info.sample_rate == 2
    assert said(info.warnings, "times disagree")
    assert said(info.warnings, "promises 5 rows")


@pytest.mark.parametrize("lost", [0, 500])
def test_times_with_three_significant_digits(tmp_path, lost):
    rows = [row for row in range(-3000, 9000) if not 4000 <= row < 4000 + lost]
    _, info = read_saved(tmp_path, "X,CH1\n" + "".join(f"{row * 5e-8:.2e},{row % 7}\n" for row in rows))
    assert said(info.warnings, "gap") if lost else (info.sample_rate, info.warnings) == (20e6, [])


def test_each_channel_goes_by_its_own_column_of_times(tmp_path):
    text = (
        "Time[s], Channel 0, Time[s], Channel 1\n0.000, 0, 0.000, 1\n0.001, 1, 0.003, 0\n0.005, 0, 0.004, 1\n"
    )
    assert read_saved(tmp_path, text, rate=1000, channels=("Channel 1",))[0].tolist() == [1, 1, 1, 0, 1]
    with pytest.raises(InputError, match="times of their own"):
        read_saved(tmp_path, text, all_channels=True)
