import subprocess

import numpy as np
import pytest

from kltrig.golden.kl.settings import KlSettings
from kltrig.golden.signals.demo import DemoSignal
from kltrig.host.formats.traces.reader import read_capture
from kltrig.host.formats.traces.writer import open_trace


def edges(levels):
    return np.flatnonzero(np.diff(np.asarray(levels, int))) + 1


def through_sigrok(program, path, channel):
    """The channel's samples and their rate, as sigrok-cli reports them."""
    command = [program("sigrok-cli"), "-i", path, *(["-I", "vcd"] if path.suffix == ".vcd" else [])]
    shown = subprocess.check_output([*command, "--show"], text=True)
    bits = subprocess.check_output([*command, "-O", "bits:width=4096"], text=True)
    text = "".join(line.split(":")[1] for line in bits.splitlines() if line.startswith(f"{channel}:"))
    return np.array(list(text.replace(" ", ""))) == "1", int(shown.split("Samplerate: ")[1].split()[0])


@pytest.mark.parametrize("suffix", [".sr", ".vcd"])
@pytest.mark.parametrize("rate", [1.92e6, 125e6, 1e6, 48e3, 3, None])
def test_sigrok_reports_the_models_trigger_edges(program, tmp_path, suffix, rate):
    words = DemoSignal(200).samples(5000).words
    score, armed, trigger = KlSettings(period=200, window=16, threshold=0.5).model().update(words)
    path = tmp_path / f"trace{suffix}"
    with open_trace(path, rate, ("armed", "trigger"), ("score",)) as trace:
        for part in np.split(np.arange(5000), [0, 1, edges(trigger)[0], 3000]):
            trace.write(armed=armed[part], trigger=trigger[part], score=score[part])
    levels, tick_rate = through_sigrok(program, path, "trigger")
    samples_a_tick = (rate or 1e6) / tick_rate
    assert len(edges(trigger)) > 8
    assert np.array_equal(np.rint(edges(levels) * samples_a_tick), edges(trigger))
    assert round(len(levels) * samples_a_tick) == 5000


@pytest.mark.parametrize("suffix", [".sr", ".vcd"])
def test_sigrok_reports_the_edges_of_the_sim_commands_trace(kltrig, program, tmp_path, suffix):
    words = DemoSignal(64).samples(900).words
    np.save(tmp_path / "signal.npy", words)
    flags = ["--period", 64, "--window", 8, "--bins", 8, "--references", 1, "--threshold", 0.4]
    flags += ["--range=-2048:2048", "--rate", "1M", "--backend", "python", "--trace", tmp_path / f"t{suffix}"]
    assert kltrig("sim", tmp_path / "signal.npy", *flags).exit_code == 0
    trigger = KlSettings(period=64, window=8, bins=8, threshold=0.4).model().update(words).trigger
    assert trigger.any()
    assert np.array_equal(through_sigrok(program, tmp_path / f"t{suffix}", "trigger")[0], trigger)


def test_a_long_session_has_several_members_and_keeps_its_analog_channel(program, tmp_path):
    path, count = tmp_path / "long.sr", 2_500_000
    with open_trace(path, 1e6, ("mark",), ("level",)) as trace:
        for part in np.array_split(np.arange(count), 7):
            trace.write(mark=part % 1_000_000 >= 999_990, level=part % 4)
    shown = subprocess.check_output([program("sigrok-cli"), "-i", path, "--show"], text=True)
    assert f"Logic sample count: {count}" in shown and f"Analog sample count: {count}" in shown
    assert np.rint(read_capture(path, ["mark"]).pulses["mark"] * 1e6).tolist() == [
        [999_990, 1e6],
        [1_999_990, 2e6],
    ]


def test_a_failed_run_leaves_the_old_trace(tmp_path):
    path = tmp_path / "trace.vcd"
    path.write_text("old")
    with pytest.raises(KeyError), open_trace(path, 1e6, ("a",)) as trace:
        trace.write(b=np.zeros(3))
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
