"""The paper's fixed-point accumulator, in one form for each core. Its sums are integers, so none drifts."""

from typing import Any

from amaranth import Cat, Const, Module, Shape, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...golden.kl.settings import KlLimits
from ..stages import delayed, product
from .config import count_shape, score_shape


def _weight(p: Value) -> Value:
    """2p + 1: twice the count, with its preload of one half."""
    return Cat(Const(1), p)


class Accumulator(wiring.Component):
    """The score against one reference. It starts from 0, since reset makes all histograms alike."""

    latency: int

    def __init__(self, limits: KlLimits, operands: dict[str, Any]) -> None:
        super().__init__(
            {
                "i": In(stream.Signature(data.StructLayout(operands), always_ready=True)),
                "o": Out(stream.Signature(score_shape(limits), always_ready=True)),
            }
        )

    def _accumulate(self, m: Module, change: Value) -> None:
        """Adds `change`, which follows its operands by one clock less than the latency."""
        with m.If(delayed(m, self.i.valid, self.latency - 1, name="valid", reset=True)):
            m.d.sync += self.o.payload.eq(self.o.payload + change)


class TermAccumulator(Accumulator):
    """Latency 5, one term (2p + 1) * (log_p - log_q) a clock, taken away if `old` and else added.

    The score comes out after the term marked `last`.
    """

    latency = 5

    def __init__(self, limits: KlLimits, *, log: Shape) -> None:
        super().__init__(limits, {"p": count_shape(limits), "log_p": log, "log_q": log, "old": 1, "last": 1})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        term = self.i.payload
        # -(2p + 1) is 2 * ~p + 1, so the sign costs no adder.
        signed_p = Cat(term.p ^ term.old.replicate(len(term.p)), term.old)
        weight = _weight(delayed(m, signed_p, 2, name="signed_p")).as_signed()
        log_ratio = delayed(m, term.log_p - term.log_q, 2, name="log_ratio")
        self._accumulate(m, delayed(m, product(m, weight, log_ratio, name="product"), name="term"))
        done = delayed(m, self.i.valid & term.last, self.latency, name="done", reset=True)
        m.d.comb += self.o.valid.eq(done)
        return m


class StepAccumulator(Accumulator):
    """Latency 6, one sample a clock, with two multipliers where the terms would need eight.

    A step of p from c to c + 1 adds `own_step - 2 * log_q`. A step of q takes away `(2p + 1) * log_step`.
    A sample that leaves undoes the step that one entering at the same count would make.

    | Clock | For the steps of q | For the steps of p                 |
    |-------|--------------------|------------------------------------|
    | 1     | the factors        | the tables' entries                |
    | 2     | the two products   | entering less leaving, each table  |
    | 3     | the two products   | what they add                      |
    | 4     | what they add      | what they add                      |

    Clock 5 holds the change in the score, and clock 6 the score.
    """

    latency = 6

    def __init__(self, limits: KlLimits, *, own_step: Shape, log: Shape, log_step: Shape) -> None:
        side = data.StructLayout(
            {"own_step": own_step, "log_q": log, "p": count_shape(limits), "log_step": log_step}
        )
        super().__init__(limits, {"leave": side, "enter": side})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        # A block RAM's output nearly fills a clock; this register lets the ROM's own stay beside it.
        operands = delayed(m, self.i.payload, name="operands")
        leave, enter = operands.leave, operands.enter

        def q_step(side: data.View, name: str) -> Value:
            step = product(m, _weight(side.p), side.log_step, name=f"{name}_product")
            return delayed(m, step, name=f"{name}_step")

        from_q = delayed(m, q_step(leave, "leave") - q_step(enter, "enter"), name="from_q")
        own = delayed(m, enter.own_step - leave.own_step, name="own")
        logs = delayed(m, enter.log_q - leave.log_q, name="logs")
        from_p = delayed(m, own - logs.shift_left(1), 2, name="from_p")
        self._accumulate(m, delayed(m, from_p + from_q, name="change"))
        m.d.comb += self.o.valid.eq(delayed(m, self.i.valid, self.latency, name="done", reset=True))
        return m
