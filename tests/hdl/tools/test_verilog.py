"""The writer's Verilog, in Icarus, must do what Amaranth's simulator does with the source."""

import operator
import random

import pytest
from amaranth import Array, Cat, Const, Module, Mux, Shape, Signal
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out
from amaranth.sim import Simulator

from kltrig.hdl.tools.verilog import to_verilog
from support.icarus import run_icarus

BINARY = [
    getattr(operator, name) for name in ("add", "sub", "mul", "and_", "or_", "xor", "eq", "ne", "lt", "ge")
]
INPUT_BITS, OUTPUT_BITS, REGISTERS = 40, 10, 24


class RandomLogic(wiring.Component):
    """Registers of mixed widths and signs, fed by random expressions under random conditions; a RAM."""

    def __init__(self, seed):
        self.rng = random.Random(seed)
        super().__init__({"i": In(INPUT_BITS), "o": Out(OUTPUT_BITS * (REGISTERS + 3))})

    def expression(self, leaves, depth):
        rng = self.rng
        if depth == 0:
            return rng.choice(leaves) if rng.random() < 0.9 else Const(rng.randint(-9, 9))
        a, b, c = (self.expression(leaves, rng.randrange(depth)) for _ in range(3))
        amount = b.as_unsigned()[:3]
        part = Cat(a).bit_select(amount, 3)  # Amaranth's back ends differ past a signed value's end
        return rng.choice(
            [
                *(function(a, b) for function in BINARY),
                *(~a, -a, abs(a), a.any(), a.all(), a.xor(), a.as_signed(), a.as_unsigned(), a == 0),
                *(a >> amount, a << amount, part, a[len(a) // 2 :], a[0].replicate(3)),
                *(Mux(a, b, c), Cat(a, b), Array([a, b, c, a + 1])[amount[:2]] + 0),
            ]
        )

    def elaborate(self, platform):
        m, rng = Module(), self.rng
        registers = [
            Signal(Shape(rng.randint(2, OUTPUT_BITS), n % 2 == 0), init=n % 2, name=rng.choice(["reg", "x"]))
            for n in range(REGISTERS)
        ]
        parts = [self.i[at : at + rng.randint(1, 8)] for at in range(0, INPUT_BITS, 5)]
        leaves = [*registers[::3], *parts, *(part.as_signed() for part in parts)]
        for register in registers:
            with m.If(self.expression(leaves, 2)[0]):
                m.d.sync += register.eq(self.expression(leaves, 4))
            with m.Elif(self.expression(leaves, 2).any()):
                m.d.sync += register[1:].eq(self.expression(leaves, 4))

        m.submodules.ram = ram = Memory(shape=8, depth=4, init=[3, 1] * rng.randrange(2))
        write = ram.write_port(granularity=4)
        reads = [ram.read_port(transparent_for=[write]), ram.read_port(), ram.read_port(domain="comb")]
        m.d.comb += Cat(write.addr, write.en, write.data, reads[0].en, *(read.addr for read in reads)).eq(
            self.i
        )
        shown = [*registers, *(read.data for read in reads)]
        m.d.comb += [self.o.word_select(n, OUTPUT_BITS).eq(value) for n, value in enumerate(shown)]
        return m


@pytest.mark.parametrize(
    "seed", [*range(4), *(pytest.param(n, marks=pytest.mark.long) for n in range(4, 26))]
)
def test_random_logic_keeps_its_meaning(seed, program, tmp_path):
    rng, expected = random.Random(seed), []
    inputs = [rng.getrandbits(INPUT_BITS) for _ in range(200)]
    logic = RandomLogic(seed)

    async def bench(ctx):
        for value in inputs:
            ctx.set(logic.i, value)
            expected.append((await ctx.tick().sample(logic.o))[-1])

    simulator = Simulator(logic)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()

    steps = "\n".join(f'i = 40\'d{value}; #1 $display("%0d", o); clk = 1; #1 clk = 0;' for value in inputs)
    (tmp_path / "bench.v").write_text(
        f"""{to_verilog(RandomLogic(seed), "logic_")}
        module bench;
            reg clk = 0; reg [39:0] i; wire [{len(logic.o) - 1}:0] o;
            logic_ dut (.clk(clk), .rst(1'b0), .i(i), .o(o));
            initial begin {steps} end
        endmodule"""
    )
    assert run_icarus(program, tmp_path, "bench.v").stdout.split() == [str(value) for value in expected]
    assert len(set(expected)) > 150


class Counter(wiring.Component):
    """Counts steps.

    More about it.
    """

    def __init__(self):
        super().__init__({"step": In(1), "count": Out(4)})

    def elaborate(self, platform):
        m, steps = Module(), Signal(4, name="steps")
        with m.If(self.step & (steps != 9)):
            m.d.sync += steps.eq(steps + 1)
        m.d.comb += self.count.eq(steps)
        return m


def test_it_reads_like_its_source():
    text = " ".join(to_verilog(Counter(), "counter").split())
    assert "// Counter. Counts steps. reg [3:0] steps = 4'd0;" in text
    assert (
        "if (rst) begin steps <= 4'd0; end else if (step & (steps != 4'd9)) begin steps <= steps + 4'd1;"
        in text
    )
