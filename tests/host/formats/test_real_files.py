import numpy as np
import pytest

from kltrig.host.formats.opening.registry import open_recording
from kltrig.host.formats.recording import ReadOptions
from support.recording_files import read_all, said

LTE = {"format": "cu8", "rate": 1.92e6}
RECORDINGS = [
    ("rf/f2565_s1.92_g0_1s.bin", LTE, 1_920_064, 1.92e6, 1),
    ("rf/f1890_s1.92_g0_1s.bin", LTE, 1_920_064, 1.92e6, 1),
    ("rf/f2585_s1.92_g0_1s.bin", LTE, 1_920_064, 1.92e6, 1),
    ("rf/GSMSP_20070204_robert_dbsrx_953.6MHz_128.cfile", {}, 80_000, None, 1),
    ("rf/ook_overshoot.complex16s", {}, 311_736, None, 1),
    ("rf/20200813T065220Z_77500_JO51xl_iq.wav", {}, 354_816, 12_001, 1),
    ("rf/experiment_data.npy", {}, 131_072, None, 1),
    ("formats/V16-beacon-NB-IoT-uplink.sigmf-meta", {}, 512_000, 640e3, 1),
    ("formats/V16-beacon-NB-IoT-uplink.sigmf-data", {}, 512_000, 640e3, 1),
    ("formats/100khz_clock_2logic_1analog.sr", {}, 100_000, 12e6, 9),
    ("formats/dcf77_120s.sr", {}, 100_756_480, 1e6, 2),
    ("formats/rigol_DS1054Z-A.csv", {}, 1200, 2e9, 4),
    ("formats/rigol_DS1102E-D.csv", {}, 600, 500e3, 2),
    ("formats/tek_iq_waveform.csv", {}, 3625, pytest.approx(1.25e6, rel=1e-5), 1),
    ("formats/tek_iq_waveform.mat", {}, 3625, pytest.approx(1.25e6, rel=1e-5), 1),
    ("formats/rigol_DS1054Z-A.wfm", {}, 278, 250e6, 4),
    ("formats/rigol_MSO5000-A.bin", {}, 1000, 200e3, 4),
    ("formats/keysight_dual.bin", {}, 4000, 2e9, 2),
    ("formats/blue_sin.tmp", {}, 4096, 1, 1),
    ("formats/ni_short.lvm", {}, 10, 25_600, 2),
    ("formats/comtrade_ascii.cff", {}, 40, 1200, 8),
    ("formats/signaltap_stp1.csv", {}, 130, None, 7),
    ("mains/generator_fault.cfg", {}, 13_248, 5760, 39),
    ("mains/generator_fault.dat", {}, 13_248, 5760, 39),
    ("series/nyc_taxi.csv", {}, 10_320, 1 / 1800, 1),
    ("series/acc_exp01_user01.txt", {}, 20_598, None, 3),
    ("series/gyro_exp01_user01.txt", {}, 20_598, None, 3),
]


@pytest.mark.parametrize(("name", "options", "samples", "rate", "channels"), RECORDINGS)
def test_counts_and_rates_with_no_warning(data, name, options, samples, rate, channels):
    with open_recording(data / name, ReadOptions(**options)) as recording:
        info = recording.info
        assert (info.samples, info.sample_rate, len(info.channels)) == (samples, rate, channels)
        assert len(recording.read(samples - 5, 10)) == 5
        assert info.warnings == []


def test_keysight_empty_last_row(data):
    samples, info = read_all(data / "formats/keysight_scope_3.csv", channels=("2",))
    assert (len(samples), samples[-1], info.sample_rate) == (999, 2.531500101, 500e3)
    assert info.warnings == ["left out 1 row with no value at the end"]


def test_labview_with_comments_and_uneven_times(data):
    samples, info = read_all(data / "formats/ni_with_comments.lvm")
    assert (len(samples), samples[-1], len(info.channels)) == (9, 1.717152, 3)
    assert said(info.warnings, "uneven")


def test_the_generators_voltage_sags(data):
    samples, _ = read_all(
        data / "mains/generator_fault.cfg", channels=("VA_GC1", "VB_GC1", "VC_GC1"), all_channels=True
    )
    rms = np.sqrt(np.lib.stride_tricks.sliding_window_view(samples**2, 96, axis=0).mean(axis=2))
    assert 100 * (1 - rms.min(axis=0) / rms[0]) == pytest.approx([29, 14, 9], abs=1)


def test_tektronix_csv_and_mat_agree(data):
    (from_csv, info), (from_mat, _) = (
        read_all(data / f"formats/tek_iq_waveform.{x}") for x in ("csv", "mat")
    )
    np.testing.assert_allclose(from_csv, from_mat, atol=1e-9)  # the text has nine digits
    assert info.center_frequency == 1e6


def test_sigmf_agrees_with_the_reference_library(data):
    import sigmf

    path = data / "formats/V16-beacon-NB-IoT-uplink.sigmf-meta"
    assert np.array_equal(read_all(path)[0], sigmf.fromfile(str(path)).read_samples())


@pytest.mark.parametrize(
    ("name", "rows", "first", "warning"),
    [("clocktime", 3982, 0.2045, "before row 3,850"), ("decimalcomma", 10_645, 0.017, "uneven")],
)
def test_phone_sensors(data, name, rows, first, warning):
    samples, info = read_all(data / f"series/physicstoolbox_semicolon_{name}.csv")
    assert (len(samples), samples[0], info.channels[:3]) == (rows, first, ("gFx", "gFy", "gFz"))
    assert said(info.warnings, warning)


def test_saleae_rows_are_changes(data):
    samples, info = read_all(data / "formats/saleae_digital.csv")
    assert (len(samples), info.sample_rate, info.channels) == (278, None, ("SER", "CLK", "RCK"))
    assert said(info.warnings, "change of level")


def test_sigrok_square_wave(data):
    for channel in ("D0", "A0"):
        samples, _ = read_all(data / "formats/100khz_clock_2logic_1analog.sr", channels=(channel,))
        rises = np.flatnonzero(np.diff((samples > samples.mean()).astype(int)) == 1)
        assert abs(np.median(np.diff(rises)) - 11_997) <= 3


@pytest.mark.parametrize(
    ("name", "wrong", "right"),
    [
        ("f2565_s1.92_g0_1s.bin", "cs8", "cu8"),
        ("f2585_s1.92_g0_1s.bin", "cf32", "cu8"),
        ("f1890_s1.92_g0_1s.bin", "cs16", "cu8"),
        ("ook_overshoot.complex16s", "cu8", "cs8"),
        ("GSMSP_20070204_robert_dbsrx_953.6MHz_128.cfile", "cs16", "cf32"),
    ],
)
def test_wrong_type_is_noticed(data, name, wrong, right):
    with open_recording(data / "rf" / name, ReadOptions(format=wrong)) as recording:
        assert said(recording.info.warnings, f"it looks like {right}")
