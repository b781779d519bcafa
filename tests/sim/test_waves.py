import tracemalloc

import numpy as np
import pytest

from kltrig.golden import HopSettings, IcaCoreSettings, InputError, KlSettings, WideLimits
from kltrig.golden.mask.settings import MaskSettings
from kltrig.hdl import make_core
from kltrig.sim import Bench
from support.waves import BLOCKS, read_waves

long = pytest.mark.long
KL = KlSettings(period=5, window=3, bins=3, threshold=0.1)
HOPS = HopSettings(period=32, hops=2, window_hops=1, bins=2, threshold=0.01)
CORES = {
    "compact": (KL,),
    "fast": (KL,),
    "ica": (IcaCoreSettings(counts=(90, 5, 40), threshold=1, cluster=1),),
    "mask": (MaskSettings(period=4, hops=4, warm_up=2),),
    "wide": (HOPS, WideLimits.tight(HOPS, 2)),
}
WORDS = np.random.default_rng(0).integers(-2048, 2048, 100)


@pytest.mark.parametrize("name", ["compact", *(pytest.param(n, marks=long) for n in list(CORES)[1:])])
def test_both_back_ends_write_the_core_beside_the_model(name, tmp_path):
    words = WORDS if name == "wide" else WORDS[:20]
    for backend in ("python", "cxxrtl"):
        with Bench(make_core(name, *CORES[name]), backend, strict=True, waves=tmp_path / backend) as bench:
            results = bench.run(words, gaps=1)
            bench.reset()
    assert (tmp_path / "python").read_bytes() == (tmp_path / "cxxrtl").read_bytes()

    waves = read_waves(tmp_path / "python")
    due = waves["bench.model.valid"] == 1
    np.testing.assert_array_equal(waves["bench.core.o_valid"], due)
    np.testing.assert_array_equal(waves["bench.model.number"][due], np.arange(len(words) // bench.core.lanes))
    for field in ("score", "armed", "trigger"):
        np.testing.assert_array_equal(
            waves[f"bench.core.o_payload_{field}"][due], waves[f"bench.model.{field}"][due]
        )
    assert waves["bench.model.score"].max() == results.score.max() > 0
    assert (waves["bench.mismatch"].sum(), waves["bench.rst"].sum()) == (0, 1)
    if CORES[name] == (KL,):
        assert all(any(f"core.pipeline.{block}" in signal for signal in waves) for block in BLOCKS)


@long
def test_memory_does_not_grow_with_the_run(tmp_path):
    peaks = []
    with Bench(make_core("fast", KL), "cxxrtl", waves=tmp_path / "long.vcd") as bench:
        bench.run(WORDS)
        for clocks in (66_000, 132_000):
            tracemalloc.start()
            bench.idle(clocks)
            peaks.append(tracemalloc.get_traced_memory()[1])
            tracemalloc.stop()
    assert peaks[1] < 1.1 * peaks[0]


def test_an_interrupted_run_leaves_a_whole_file(tmp_path, monkeypatch):
    bench = Bench(make_core("fast", KL), "python", waves=tmp_path / "cut.vcd")
    bench.run(WORDS[:10])
    whole = (tmp_path / "cut.vcd").read_bytes()

    class Interrupted:
        def __getattr__(self, name):
            return getattr(file, name)

        def write(self, text):
            file.write(text[:33])
            raise KeyboardInterrupt

    file = bench._waves._file._file
    monkeypatch.setattr(bench._waves._file, "_file", Interrupted())
    with pytest.raises(KeyboardInterrupt):
        bench.run(WORDS[:10])
    assert (tmp_path / "cut.vcd").read_bytes() == whole
    assert read_waves(tmp_path / "cut.vcd")["bench.model.valid"].sum() == 10


def test_a_place_that_cannot_be_written_is_named(tmp_path):
    with pytest.raises(InputError, match=r"cannot write .*missing"):
        Bench(make_core("fast", KL), "python", waves=tmp_path / "missing" / "a.vcd")


@pytest.mark.parametrize("more", [(), pytest.param(("--dither", 1), marks=long)])
def test_sim_saves_the_stretch_that_it_is_given(more, kltrig, tmp_path):
    np.save(tmp_path / "in.npy", np.tile(WORDS.astype(np.int16), 2000))
    flags = ["--period", 5, "--window", 3, "--bins", 3, "--threshold", 1, "--range=-2048:2048", *more]
    command = ["sim", tmp_path / "in.npy", *flags, "--core", "compact", "--waves", tmp_path / "w.vcd"]
    refused = kltrig(*command)
    assert refused.exit_code == 2 and "--count" in refused.stderr and not (tmp_path / "w.vcd").exists()
    assert kltrig(*command, "--backend", "python", "--start", 30, "--count", 16).exit_code == 0
    waves = read_waves(tmp_path / "w.vcd")
    np.testing.assert_array_equal(
        waves["bench.model.word"][waves["bench.model.valid"] == 1], WORDS[30:46] % 4096
    )
