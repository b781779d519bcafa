# amaranth: UnusedElaboratable=no
from amaranth.sim import Simulator

from kltrig.golden.cores.registers import COMMON, MAGIC, REGISTERS, core_registers
from kltrig.golden.kl.settings import KlLimits, KlSettings
from kltrig.hdl import FastCore
from kltrig.hdl.parts.register_file import RegisterFile, core_constants

SETTINGS, LIMITS = KlSettings(period=50, window=8, threshold=1, low=-7), KlLimits(max_period=100)
ADDRESS = {r.name: r.address for r in (*REGISTERS.values(), *core_registers(LIMITS))}


def test_constants_staging_commands_and_wide_reads():
    core = FastCore(SETTINGS, LIMITS)
    file = RegisterFile([r for r in COMMON if not r.cores], core, {**core_constants(core), "event_gap": 8})

    async def bench(ctx):
        async def cycle(strobe, name, value=0, word=0):
            ctx.set(file.bus.addr, ADDRESS[name] + word)
            ctx.set(file.bus.w_data, value)
            ctx.set(strobe, 1)
            await ctx.tick()
            ctx.set(strobe, 0)
            loads = 0
            for _ in range(file.read_latency - 1):
                await ctx.tick()
                loads += ctx.get(file.cfg_load)
            return ctx.get(file.bus.r_data) if strobe is file.bus.read else loads

        read, write = file.bus.read, file.bus.write
        assert [await cycle(read, name) for name in ("magic", "max_period", "holdoff")] == [MAGIC, 100, 0]
        assert await cycle(read, "low") == 2**32 - 7

        assert await cycle(write, "event_gap", 99) == await cycle(write, "threshold", 3, word=1) == 0
        assert ctx.get(file.event_gap) == 8 and await cycle(read, "event_gap") == 99
        assert await cycle(write, "control", REGISTERS["control"].mask("apply")) == 1
        assert ctx.get(file.event_gap) == 99
        assert ctx.get(file.cfg.threshold) == 3 << 32 | SETTINGS.threshold_score

        ctx.set(file.position, 2**32 - 1)
        assert await cycle(read, "position") == 2**32 - 1
        ctx.set(file.position, 2**32)
        assert await cycle(read, "position", word=1) == 0
        assert [await cycle(read, "position", word=word) for word in (0, 1)] == [0, 1]

    simulator = Simulator(file)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
