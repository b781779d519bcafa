"""The compiled C driver, on the bus of an export that runs in Icarus."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from kltrig.host import export, scan

ROOT = Path(__file__).parents[3]
SOURCES = ROOT / "tests" / "support" / "c_driver"
PERIOD, HEALTHY = 64, 640
KL = {"window": 16, "bins": 8, "references": 1}
LIMITS = {"max_period": 100, "max_window": 16, "max_bins": 8, "max_references": 1}


def scanned(folder, threshold, **settings):
    samples = np.tile(np.repeat([1200, -1200], PERIOD // 2), 16)
    samples = (samples + np.random.default_rng(0).normal(0, 90, len(samples))).astype(np.int16)
    samples[710:724] = samples[930:950] = 0
    samples.tofile(folder / "samples.raw")
    np.save(folder / "samples.npy", samples)
    return scan(
        folder / "samples.npy",
        period=PERIOD,
        threshold=threshold,
        range="-2048:2048",
        scores=folder / "scores.npy",
        **settings,
    )


def run_firmware(program, folder, found, sources, defines, too_long, hop=1):
    """It changes the period and the threshold, and must then report what `scan` has `found`."""
    threshold = found.profile.settings["threshold"]
    flags = [f"-D{name}" for name in defines]
    given = {"PERIOD": PERIOD, "HEALTHY": HEALTHY, "THRESHOLD": threshold, "TOO_LONG": too_long}
    compiling = [
        program("gcc"),
        "-std=c99",
        "-Wall",
        "-Werror",
        "-I.",
        *(f"-D{k}={v}" for k, v in given.items()),
    ]
    subprocess.run([*compiling, *flags, SOURCES / "firmware.c", "-o", "firmware"], cwd=folder, check=True)
    subprocess.run(
        [program("iverilog"), *flags, "-o", "run.vvp", SOURCES / "serve.v", *sources], cwd=folder, check=True
    )
    pipes = {"cwd": folder, "stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([program("vvp"), "-n", "run.vvp"], **pipes) as chip:
        try:
            wires = {"stdin": chip.stdout, "stdout": chip.stdin, "stderr": subprocess.PIPE}
            run = subprocess.run(
                [folder / "firmware"], cwd=folder, text=True, timeout=300, check=True, **wires
            )
        finally:
            chip.kill()

    refusal, peak, culprit, *events = run.stderr.splitlines()
    assert (refusal, int(culprit)) == ("period", 0x100)
    highest = np.load(folder / "scores.npy")[: HEALTHY // hop].max()
    assert float(peak) == highest > 0
    assert found.events
    assert [tuple(map(float, line.split())) for line in events] == [
        (e.start, e.end, e.peak, e.score) for e in found.events
    ]


def test_the_driver_changes_period_and_threshold_and_gets_the_events_of_scan(program, tmp_path):
    export(tmp_path / "kltrig.v", bus="axi", testbench=False, period=100, threshold=9, **KL, **LIMITS)
    run_firmware(program, tmp_path, scanned(tmp_path, 0.9, **KL), ["kltrig.v"], [], "KLTRIG_PERIOD,101")


@pytest.mark.long
def test_the_wide_core(program, tmp_path):
    """Nine hops have room in the memory, but are longer than the longest period."""
    limits = LIMITS | {"max_period": 70, "max_hops": 12}
    export(
        tmp_path / "kltrig.v",
        core="wide",
        lanes=1,
        bus="axi",
        testbench=False,
        period=48,
        hop=8,
        **KL,
        **limits,
    )
    run_firmware(
        program, tmp_path, scanned(tmp_path, 0.9, hop=8, **KL), ["kltrig.v"], ["SYNC"], "KLTRIG_HOPS,9", hop=8
    )


@pytest.mark.long
def test_the_mask(program, tmp_path):
    """The profile brings its limits, and ties the period."""
    settings = {"detector": "mask", "hop": 16, "sync": "free", "noise_floor": 8, "jitter": 0, "warm_up": 4}
    profile = scanned(tmp_path, 1.5, **settings).profile
    found = scanned(tmp_path, 1.5, profile=profile)
    limits = {"max_period": 80, "max_hops": 8}
    export(tmp_path / "kltrig.v", bus="axi", testbench=False, profile=profile, threshold=9, **limits)
    run_firmware(program, tmp_path, found, ["kltrig.v"], ["SYNC"], "KLTRIG_HOPS,9")


def test_the_litex_example(program, tmp_path):
    subprocess.run([sys.executable, ROOT / "examples" / "litex_soc.py", tmp_path], cwd=tmp_path, check=True)
    run_firmware(
        program, tmp_path, scanned(tmp_path, 0.9, **KL), ["kltrig.v", "soc.v"], ["LITEX"], "KLTRIG_PERIOD,257"
    )
