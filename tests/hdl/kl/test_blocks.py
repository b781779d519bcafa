"""The blocks of the KL cores, one at a time."""

from dataclasses import replace

import numpy as np
import pytest

from kltrig.golden.kl.settings import LONGEST_WINDOW, MOST_BINS, KlLimits, KlSettings, log_table
from kltrig.hdl.core import make_core
from kltrig.hdl.kl.binner import Binner
from kltrig.hdl.kl.config import cfg_layout, count_shape, score_shape
from kltrig.hdl.kl.log2_rom import Log2Rom, log_steps, own_term_steps
from kltrig.hdl.kl.storage import bank_depths
from kltrig.sim.backends.choose import open_simulator
from kltrig.sim.bench import core_ports
from kltrig.sim.stimulus import varied_settings
from support.kl_cases import CORES


def test_binner_is_exact_for_every_word():
    limits = KlLimits(max_period=2, max_bins=MOST_BINS)
    binner, names = Binner(limits), ("low", "high", "bins", "bin_scale")
    inputs = {"word": binner.i.payload, **{name: getattr(binner, name) for name in names}}
    words, random = np.arange(-2048, 2048), np.random.default_rng(0)
    with open_simulator(binner, inputs, {"bin": binner.o.payload}) as simulator:
        for _ in range(200):
            settings = varied_settings(random, limits)
            values = {name: settings.core_values()[name] for name in names}
            padded = np.pad(words, (0, binner.latency))
            shown = simulator.run(len(padded), word=padded, **values)["bin"]
            np.testing.assert_array_equal(shown[binner.latency :], settings.bin_of(words))


@pytest.mark.parametrize(
    "table", [log_table(2), log_table(16), log_table(21), log_steps(16), own_term_steps(17)]
)
def test_rom_holds_its_table(table):
    rom = Log2Rom(table, ports=1)
    counts = np.pad(np.arange(len(table)), (0, rom.latency))
    simulator = open_simulator(rom, {"count": rom.counts[0]}, {"entry": rom.entries[0]}, "python")
    np.testing.assert_array_equal(simulator.run(len(counts), count=counts)["entry"][rom.latency :], table)


@pytest.mark.parametrize("depth", [2, 4096, 4097, 19200, 31000, 1 << 15, 350_000, 3_000_001])
def test_banks_cover_the_depth_and_start_on_their_own_multiples(depth):
    banks = bank_depths(depth)
    assert depth <= sum(banks) < depth + 4096
    assert all(start % bank == 0 for start, bank in zip(np.cumsum([0, *banks]), banks, strict=False))


@pytest.mark.parametrize("window", [2, 3, 1023, 1024, 1025, 65536, LONGEST_WINDOW])
@pytest.mark.parametrize("bins", [2, 32, MOST_BINS])
def test_widths_hold_the_worst_case(window, bins):
    limits = KlLimits(max_period=window, max_window=window, max_bins=bins)
    highest = 2 * window * round(8192 * np.log2(2 * window + 1))
    assert highest < 1 << score_shape(limits).width - 1 <= 1 << 47
    assert window < 1 << count_shape(limits).width
    extreme = KlSettings(period=window, window=window, bins=bins, low=2047, references=2, threshold=1e30)
    packed = cfg_layout(limits).const(extreme.core_values())
    assert {name: packed[name] for name in extreme.core_values()} == extreme.core_values()


@pytest.mark.parametrize("name", CORES)
def test_a_new_threshold_judges_the_results_from_three_clocks_after_its_load(name):
    settings = KlSettings(period=2, window=2, bins=2, threshold=0)
    never = replace(settings, threshold=99).threshold_score
    core = make_core(name, settings)
    simulator = open_simulator(core, *core_ports(core), "python")
    simulator.run(0, **{f"cfg_{key}": value for key, value in settings.core_values().items()})
    clocks = np.arange(core.latency + 6 * core.cycles_per_sample + 6)
    swings = np.where(np.arange(999) // core.cycles_per_sample // 2 % 2, 2047, -2048)

    def trace(**load):
        simulator.run(1, rst=1, load=1, cfg_threshold=0)
        return simulator.run(len(clocks), rst=0, offered=1, word=swings[: len(clocks)], **load)

    plain = trace(load=0)
    fired = np.flatnonzero(plain["valid"] & plain["trigger"])[0]
    for lead, expected in [(2, 1), (3, 0)]:
        loaded = trace(load=clocks == fired - lead, cfg_threshold=never)
        np.testing.assert_array_equal(loaded["score"], plain["score"])
        assert loaded["trigger"][fired] == expected
