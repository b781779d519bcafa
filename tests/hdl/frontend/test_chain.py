import numpy as np
import pytest
from amaranth import Value
from amaranth.sim import Simulator

from kltrig.golden.framing import PinMarks
from kltrig.golden.word_frontend import WordFrontEnd
from kltrig.hdl.frontend.chain import FrontEndChain


def simulate(chain, bench):
    simulator = Simulator(chain)
    simulator.add_clock(8e-9)
    simulator.add_testbench(bench)
    simulator.run()


async def stream(ctx, chain, words, rng, chance, pin=None):
    """Pass `words` through with random gaps on both sides. With a `pin`, each result has its mark."""
    sent, idle, results = 0, 0, []
    while idle < 2 * chain.latency:
        offered, wanted = (
            sent < len(words) and rng.random() < chance,
            sent == len(words) or rng.random() < chance,
        )
        ctx.set(chain.i.valid, offered)
        ctx.set(Value.cast(chain.i.payload), int(words[sent]) if offered else 1234)
        ctx.set(chain.o.ready, wanted)
        if pin is not None:
            ctx.set(chain.pin, int(pin[sent] if offered else rng.integers(2)))
        shown = [chain.o.payload] if pin is None else [chain.o.payload, chain.mark]
        _, _, ready, valid, *result = await ctx.tick().sample(chain.i.ready, chain.o.valid, *shown)
        sent += offered and ready
        idle += sent == len(words)
        results += [result[0] if pin is None else result] * (valid and wanted)
    return results


@pytest.mark.parametrize("chance", [1, 0.5])
def test_every_setting_matches_the_model_when_loaded_in_mid_block(chance):
    chain, rng = FrontEndChain(max_decimate=16), np.random.default_rng(2)
    blocks = [(1, "mean"), (2, "mean"), (16, "mean"), (1, "pick"), (3, "pick"), (8, "pick"), (4, "mean")]

    async def bench(ctx):
        for settings in (WordFrontEnd(m, *block) for m in ("value", "amplitude") for block in blocks):
            ctx.set(chain.cfg, settings.core_values())
            ctx.set(chain.cfg_load, 1)
            await ctx.tick()
            ctx.set(chain.cfg_load, 0)
            ctx.set(chain.cfg, {"decimate": 5})  # only a load may take it
            words = np.r_[[-2048] * 16, [2047] * 16, rng.integers(-2048, 2048, 67)]
            assert await stream(ctx, chain, words, rng, chance) == settings.model().update(words).tolist()

    simulate(chain, bench)


@pytest.mark.parametrize("chance", [1, 0.5])
def test_the_slope_and_the_pins_marks_match_their_models(chance):
    chain, rng = FrontEndChain(max_decimate=8, slope=True, marks=True), np.random.default_rng(3)
    blocks = [(1, "mean"), (8, "mean"), (3, "pick"), (2, "mean")]

    async def bench(ctx):
        for settings in (WordFrontEnd(m, *block) for block in blocks for m in ("slope", "value")):
            ctx.set(chain.cfg, settings.core_values())
            ctx.set(chain.cfg_load, 1)
            await ctx.tick()
            ctx.set(chain.cfg_load, 0)
            words = np.r_[[-2048] * 8, [2047] * 8, [-2048] * 8, rng.integers(-900, 900, 77)]
            pin = rng.random(len(words)) < rng.choice([0.1, 0.9])
            marks = PinMarks(settings.decimate, falling=False).update(pin)
            expected = np.c_[settings.model().update(words), marks].tolist()
            assert await stream(ctx, chain, words, rng, chance, pin) == expected

    simulate(chain, bench)


def test_the_longest_block_holds_the_extreme_sum():
    chain = FrontEndChain(WordFrontEnd("amplitude", 256), max_decimate=256)

    async def bench(ctx):
        assert await stream(ctx, chain, [-2048] * 256, np.random.default_rng(0), 1) == [2047]

    simulate(chain, bench)


@pytest.mark.parametrize("shift", range(6))
def test_the_envelope_matches_the_model_beside_every_kind_of_square(shift):
    settings, rng = WordFrontEnd("amplitude", 1 + shift % 2, iq_shift=shift), np.random.default_rng(shift)
    chain = FrontEndChain(settings)
    roots = np.array([1, 2, 1023, 1024, 2046, 2047, 2048]) << min(shift, 4)
    edges = [(-root + step, other) for root in roots for step, other in ((0, 0), (1, 1), (0, 1))]
    spread = rng.integers(-32768, 32768, (120, 2)) >> rng.integers(0, 12, (120, 1))
    pairs = np.concatenate([[(-32768, -32768), (32767, -32768), (0, 0)], edges, spread]).astype("<i2")

    async def bench(ctx):
        words = await stream(ctx, chain, pairs.view("<u4")[:, 0], rng, 0.7)
        assert words == settings.model().update(pairs).tolist()

    simulate(chain, bench)


@pytest.mark.parametrize("settings", [WordFrontEnd(), WordFrontEnd("amplitude", iq_shift=4)])
def test_latency_and_rate(settings):
    chain = FrontEndChain(settings)

    async def bench(ctx):
        ctx.set(chain.o.ready, 1)
        ctx.set(chain.i.valid, 1)
        seen = [(await ctx.tick().sample(chain.i.ready, chain.o.valid))[2:] for _ in range(30)]
        assert seen == [(1, clock >= chain.latency) for clock in range(30)]

    simulate(chain, bench)
