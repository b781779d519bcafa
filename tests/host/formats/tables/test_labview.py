import pytest

from kltrig.golden.errors import InputError
from support.instrument_files import lvm
from support.recording_files import read_saved


@pytest.mark.parametrize(
    "text",
    [
        lvm("No", "\t1,5\t7\n\t2\t8\tnote\n", "\t3\t9,5\n", mark=","),
        lvm("One", "0.000\t1.5\t7\tfirst, with a comma\n0.001\t2\t8\n", "0.002\t3\t9.5\n"),
        lvm("Multi", "0.0\t1.5\t0.000\t7\n0.5\t2\t0.001\t8\n1.0\t3\t0.002\t9.5\n"),
        lvm("No", "\t1.5\t7\n\t2\t8\n\t3\t9.5\n").replace("\t", ",").replace("\n", "\r\n"),
    ],
)
def test_each_way_of_saving(tmp_path, text):
    samples, info = read_saved(tmp_path, text, "x.lvm", channels=("b",))
    assert (samples.tolist(), info.sample_rate, info.channels, info.warnings) == (
        [7, 8, 9.5],
        1000,
        ("a", "b"),
        [],
    )


def test_a_bad_cell_is_found_on_its_own_line(tmp_path):
    text = lvm("No", "\t1\t7\n" * 9, "\t2\t8\n\t1x\t8\n\t3\t9\n")
    with pytest.raises(InputError, match=f"line {text.count(chr(10)) - 1}, column a"):
        read_saved(tmp_path, text, "x.lvm")
