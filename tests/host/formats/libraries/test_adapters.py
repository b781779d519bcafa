import numpy as np
import pytest

from kltrig.golden.errors import InputError
from support.instrument_files import RAMP, cff, comtrade_config, comtrade_data, flac, hdf5, keysight, tdms
from support.recording_files import read_all, read_piped, read_saved, said, zipped


def test_a_scopes_file_through_a_pipe():
    samples, info = read_piped(keysight(RAMP, -RAMP, step=float(np.float32(5e-6))), channels=("ch2",))
    assert (samples.tolist(), info.sample_rate, info.channels) == ((-RAMP).tolist(), 200e3, ("CH1", "CH2"))


def test_tdms_channels_have_their_own_rates(tmp_path):
    groups = {("a", "n", 1.0): np.arange(40), ("a", "v", 1e-3): RAMP, ("b", "v", 1e-4): RAMP * 0.5}
    samples, info = read_saved(tmp_path, content := tdms(groups), "x.tdms")
    assert (samples.tolist(), info.sample_rate, info.channels) == (RAMP.tolist(), 1e3, ("n", "a/v", "b/v"))
    samples, info = read_saved(tmp_path, content[:-20], "x.tdms", channels=("b/v",))
    assert (samples.tolist(), info.sample_rate) == ((RAMP[:37] * 0.5).tolist(), 1e4)
    assert said(info.warnings, "cut off")


@pytest.mark.parametrize(
    "times", [np.arange(40) / 500, np.datetime64("2024-01-01", "ms") + 2 * np.arange(40)]
)
def test_tdms_with_a_channel_of_times(tmp_path, times):
    samples, info = read_saved(tmp_path, tdms({("a", "Time", 1.0): times, ("a", "v", 1.0): RAMP}), "x.tdms")
    assert (samples.tolist(), info.sample_rate) == (RAMP.tolist(), 500)


def test_hdf5_takes_the_rate_of_the_chosen_dataset(tmp_path):
    def fill(file):
        file.attrs["sample_rate"] = 1.0
        for name, step in (("a/ch1", 1e-3), ("a/ch10", 1e-4)):
            file.create_dataset(name, data=RAMP.astype(">i2"), compression="gzip").attrs["XInc"] = step
        file["b/iq"] = np.stack([RAMP, -RAMP], axis=1)
        file["b"].attrs["Sampling frequency (Hz)"] = 5e6

    samples, info = read_saved(tmp_path, content := hdf5(fill), "x.h5", channels=("b/iq.0,b/iq.1",))
    assert (samples.tolist(), info.sample_rate) == ((RAMP * (1 - 1j)).tolist(), 5e6)
    assert read_saved(tmp_path, content, "x.h5", channels=("a/ch10",))[1].sample_rate == 1e4


def test_matlabs_complex_numbers_structs_and_text(tmp_path):
    def fill(file):
        file["s/x"] = np.rec.fromarrays([RAMP[None] * 1.0, RAMP[None] * 2.0], names="real,imag")
        file["s/fs"] = [[48e3]]
        file.create_dataset("note", data=np.full((99, 1), 65, "u2")).attrs["MATLAB_class"] = np.bytes_("char")

    samples, info = read_saved(tmp_path, hdf5(fill, matlab=True), "x.mat", format="mat")
    assert (samples.tolist(), info.sample_rate) == ((RAMP * (1 + 2j)).tolist(), 48e3)
    assert (info.channels, info.warnings) == (("s.x",), [])


def test_hdf5_reads_no_other_file(tmp_path):
    import h5py

    (tmp_path / "private").write_bytes(bytes(range(40)))
    (tmp_path / "other.h5").write_bytes(hdf5(lambda file: file.create_dataset("x", data=RAMP)))

    def fill(file):
        file.create_dataset("stored", (40,), "u1", external=[(str(tmp_path / "private"), 0, 40)])
        file["linked"] = h5py.ExternalLink(str(tmp_path / "other.h5"), "x")

    with pytest.raises(InputError, match="no vector or matrix"):
        read_saved(tmp_path, hdf5(fill), "x.h5")


@pytest.mark.parametrize("kind", ["ASCII", "BINARY", "FLOAT32"])
def test_comtrade_that_is_cut_off_is_not_filled(tmp_path, kind):
    samples, info = read_saved(tmp_path, cff(kind)[:-4], "x.cff")
    assert (samples.tolist(), info.sample_rate) == ((RAMP[:39] / 2 + 1).tolist(), 1000)
    assert said(info.warnings, "39 of 40")


def test_comtrade_in_a_local_encoding_by_either_name_or_zipped(tmp_path):
    name = "\u7535\u538b"
    pair = {"R.CFG": comtrade_config("BINARY", name=name).encode("gbk"), "R.DAT": comtrade_data("BINARY")}
    for file, content in {**pair, "R.zip": zipped(pair)}.items():
        (tmp_path / file).write_bytes(content)
    for file in (*pair, "R.zip"):
        samples, info = read_all(tmp_path / file)
        assert (samples.tolist(), info.channels) == ((RAMP / 2 + 1).tolist(), (name, "TRIP"))
        assert {path.name for path in info.files} == ({*pair} if file in pair else {file})


@pytest.mark.parametrize(
    ("rates", "rate", "is_even"), [("0\n0,40", 1000, True), ("2\n1000,35\n250,40", 1000, False)]
)
def test_comtrade_with_no_rate_or_with_two(tmp_path, rates, rate, is_even):
    (tmp_path / "x.cfg").write_text(comtrade_config("ASCII", rates))
    info = read_saved(tmp_path, comtrade_data("ASCII"), "x.dat")[1]
    assert (info.sample_rate, not info.warnings) == (rate, is_even)


def test_flac_whole_and_cut_off(tmp_path):
    codes = np.random.default_rng(0).integers(-999, 999, (20_000, 2))
    samples, info = read_saved(tmp_path, content := flac(codes), "x.flac", channels=("right",))
    assert (samples.tolist(), info.sample_rate, info.warnings) == ((codes[:, 1] / 32768).tolist(), 48_000, [])
    samples, info = read_saved(tmp_path, content[: len(content) // 2], "x.flac")
    assert np.array_equal(samples, (codes @ [1, 1j] / 32768)[: len(samples)])
    assert said(info.warnings, "cut off")


def test_comtrade_as_recorders_bend_it(tmp_path):
    config = comtrade_config("ASCII").replace("S,R", "S, bay 2,R")
    config = config.replace("01/01/2024", "02/21/2024", 1).replace(
        "01/01/2024,12:00:00.000000", "1.2.24,1:2:3"
    )
    (tmp_path / "x.cfg").write_bytes(config.replace("\n", "\r\n").encode("utf-16"))
    rows = "".join(f"{row + 1}, {row}, {['4', ' 99999', '6', ''][row % 4]}, 0,\n" for row in range(40))
    samples, info = read_saved(tmp_path, rows, "x.dat", format="comtrade")
    assert samples.tolist() == [3, 3, 4, 4] * 10
    assert said(info.warnings, "20 samples")


def test_minus_one_is_a_sample_in_1991s_comtrade(tmp_path):
    (tmp_path / "x.cfg").write_text(comtrade_config("BINARY").replace(",1999", "").removesuffix("1\n"))
    rows = np.array([(row + 1, 0, row % 3 - 1, 0) for row in range(40)], "<u4,<u4,<i2,<u2")
    samples, info = read_saved(tmp_path, rows.tobytes(), "x.dat")
    assert (samples[:4].tolist(), info.warnings) == ([0.5, 1, 1.5, 0.5], [])


def test_each_group_has_its_own_times(tmp_path):
    rows = np.arange(40)
    groups = {("a", "Time", 1.0): rows / 500, ("b", "Time", 1.0): rows / 50, ("b", "v", 1.0): RAMP}
    assert read_saved(tmp_path, tdms(groups), "x.tdms")[1].sample_rate == 50
    arrays = {"a/time": rows / 500, "b/time": 17 * 10**17 + rows * 1000}
    arrays["b/v"] = np.rec.fromarrays([RAMP, -RAMP], names="r,i")
    samples, info = read_saved(tmp_path, hdf5(lambda file: file.update(arrays)), "x.h5", channels=("b/v",))
    assert (samples.tolist(), info.sample_rate) == ((RAMP * (1 - 1j)).tolist(), 1e6)
