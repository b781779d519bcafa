import sys

import pytest

from kltrig.golden.errors import InputError
from kltrig.host.formats.libraries.guard import read_guarded
from kltrig.host.formats.reading.source import Source
from kltrig.host.formats.recording import ReadOptions
from support.instrument_files import RAMP, flac, hdf5, keysight, zstd
from support.recording_files import read_saved


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux limits both time and memory")
@pytest.mark.parametrize(
    ("behaviour", "cause"),
    [
        ("os.abort()", "crashed"),
        ("while True: pass", "ran out of time"),
        ("bytearray(2 << 30)", "more memory than the limit"),
        ("print('noise'); raise KeyError('odd')", r"damaged, or of an unknown variant \('odd'\)"),
    ],
)
def test_a_library_that_misbehaves(tmp_path, monkeypatch, behaviour, cause):
    (tmp_path / "unruly.py").write_text(
        "import os\nfrom kltrig.host.formats.reading import limits\n"
        "def load():\n    limits.library_seconds = lambda size: 0.5\n"
        f"def read(source, options):\n    {behaviour}\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    source = Source.open(tmp_path / "unruly.py")
    with pytest.raises(InputError, match=cause):
        read_guarded("unruly", source, ReadOptions())
    source.close()


def test_a_dataset_that_is_only_declared(tmp_path):
    content = hdf5(lambda file: file.create_dataset("x", (1 << 40,), "f8", chunks=(1024,)))
    with pytest.raises(InputError, match="expand beyond the limit"):
        read_saved(tmp_path, content, "x.h5")


@pytest.mark.parametrize(
    ("module", "make"),
    [("RigolWFM", keysight), ("soundfile", flac), ("zstd", lambda codes: zstd(codes.tobytes()))],
)
def test_a_missing_library_is_named(tmp_path, monkeypatch, module, make):
    content = make(RAMP)
    monkeypatch.setattr("kltrig.host.formats.reading.extras.find_spec", lambda name: None)
    with pytest.raises(InputError, match=rf"{module}.*kltrig\[formats\]"):
        read_saved(tmp_path, content, "x")
