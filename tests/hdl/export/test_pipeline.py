import numpy as np
import pytest
from amaranth import ResetInserter, Signal
from amaranth.sim import Simulator

from kltrig.golden.kl.settings import KlSettings
from kltrig.golden.word_frontend import WordFrontEnd
from kltrig.hdl.core import make_core
from kltrig.hdl.export.pipeline import Pipeline
from kltrig.hdl.parts.datapath import Datapath

SETTINGS = KlSettings(period=5, window=3, bins=3, threshold=0.2)


@pytest.mark.parametrize("in_reset", [False, True])
def test_a_new_front_end_restarts_the_core_even_with_samples_in_flight(in_reset):
    pipeline, reset = Pipeline(Datapath(make_core("fast", SETTINGS), WordFrontEnd(), 4)), Signal()
    front_end, samples = WordFrontEnd("amplitude", 2), np.random.default_rng(0).integers(-2048, 2048, 60)

    async def feed(ctx, idle):
        waiting, scores = samples.tolist(), []
        while waiting or idle:
            ctx.set(pipeline.i.valid, bool(waiting))
            ctx.set(pipeline.i.payload, waiting[0] if waiting else 0)
            *_, ready, valid, result = await ctx.tick().sample(
                pipeline.i.ready, pipeline.o.valid, pipeline.o.payload
            )
            scores += [result.score] * valid
            idle -= not waiting
            waiting = waiting[ready:]
        return scores

    async def bench(ctx):
        await feed(ctx, 0)
        ctx.set(pipeline.cfg, SETTINGS.core_values() | front_end.core_values())
        for level in (1, 0):
            ctx.set(pipeline.cfg_load, level)
            ctx.set(reset, level and in_reset)
            if level:
                await ctx.tick()
        expected = SETTINGS.model().update(front_end.model().update(samples)).score
        assert await feed(ctx, pipeline.latency) == expected.tolist()

    simulator = Simulator(ResetInserter(reset)(pipeline))
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()
