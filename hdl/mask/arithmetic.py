"""The mask's arithmetic, at one adder a clock. `lg` and `ex` are those of `golden.mask.logs`."""

from functools import partial
from operator import add, gt, lt, neg, sub
from typing import Any

import numpy as np
from amaranth import Cat, Const, Mux, Signal, signed
from amaranth.lib import memory

from ...golden.core import WORD_BITS
from ...golden.mask.channels import VALUE_BITS
from ...golden.mask.logs import EXP_TABLE, LOG_BITS, LOG_TABLE, OCTAVE
from ...golden.mask.settings import CLOCKS_A_HOP
from .schedule import Schedule, Timed


def larger(s: Schedule, name: str, a: Timed, b: Timed, shape: Any = None) -> Timed:
    return s.step(name, Mux, s.step(f"{name}_is_first", gt, a, b), a, b, shape=shape)


def smaller(s: Schedule, name: str, a: Timed, b: Timed, shape: Any = None) -> Timed:
    return s.step(name, Mux, s.step(f"{name}_is_first", lt, a, b), a, b, shape=shape)


def clipped(s: Schedule, name: str, value: Timed, bound: Timed) -> Timed:
    """`value` within plus and minus `bound`."""
    least = s.step(f"{name}_least", neg, bound)
    above, below = s.step(f"{name}_above", gt, value, bound), s.step(f"{name}_below", lt, value, least)
    return s.step(
        name,
        lambda above, below, value, most, least: Mux(above, most, Mux(below, least, value)),
        *(above, below, value, bound, least),
        shape=signed(len(bound.value) + 1),
    )


def saturated(value: Any) -> Any:
    """Of a value that is not negative, at most the highest that the mask can hold."""
    return Mux(value[VALUE_BITS:].any(), (1 << VALUE_BITS) - 1, value[:VALUE_BITS])


def lg(s: Schedule, name: str, value: Timed) -> Timed:
    """Finds the octave by halving: each clock gives one of its bits, from the highest."""

    def halve(shift: int, found: int, bits: Any) -> Any:
        octave, rest = bits[:found], bits[found:]
        large = rest[LOG_BITS + shift :].any()
        return Cat(large, octave, Mux(large, rest >> shift, rest)[: LOG_BITS + shift])

    steps = (len(value.value) - 1).bit_length()
    bits = value.wired(lambda value: Cat(Const(0, LOG_BITS), value))
    for found in range(steps):
        bits = s.step(f"{name}_search", partial(halve, 1 << steps - 1 - found, found), bits)
    return s.step(name, lambda b: Cat(_look_up(s, LOG_TABLE, b[steps : steps + LOG_BITS]), b[:steps]), bits)


def ex(s: Schedule, name: str, log: Timed, bits: int) -> Timed:
    """For a signed `log` whose power fits `bits`."""
    mantissa = s.step(f"{name}_mantissa", lambda a: Mux(a[-1], 0, _look_up(s, EXP_TABLE, a[:LOG_BITS])), log)
    octave = log.wired(lambda log: log[LOG_BITS : LOG_BITS + (bits - 1).bit_length()])
    return s.step(name, lambda mantissa, octave: mantissa << octave >> LOG_BITS, mantissa, octave, shape=bits)


def mean(s: Schedule, name: str, total: Timed, count: Timed) -> Timed:
    """A mean of words, with the fraction that the mask's values have: long division, a bit a clock."""
    m, (total, count) = s.m, s.meet(total, count)
    divisor = s.held(count).value
    rest, digits = Signal(len(divisor), name=f"{name}_rest", reset_less=True), Signal(VALUE_BITS, name=name)
    doubled = Cat(digits[-1], rest)
    trial = doubled - divisor
    with m.If(s.at(total.start)):
        m.d.sync += Cat(digits, rest).eq(total.value << VALUE_BITS - WORD_BITS)
    with m.Elif(s.during(total.start + 1, VALUE_BITS)):
        m.d.sync += [rest.eq(Mux(trial[-1], doubled, trial)), digits.eq(Cat(~trial[-1], digits))]
    return Timed(digits, total.start + 1 + VALUE_BITS, total.start + 1 + CLOCKS_A_HOP)


def taught(s: Schedule, name: str, old: Timed, lesson: Timed, shift: Timed) -> Timed:
    """`old`, moved towards `lesson` by one part in 2^`shift`, rounded."""
    gap = s.step(f"{name}_gap", sub, lesson, old)
    halves = s.step(f"{name}_halves", lambda gap, shift: gap << 1 >> shift, gap, shift)
    move = s.step(f"{name}_move", lambda halves: halves + 1 >> 1, halves)
    return s.step(name, add, old, move, shape=len(old.value))


def _look_up(s: Schedule, table: np.ndarray, address: Any) -> Any:
    width = int(table.max()).bit_length()
    rom = memory.Memory(shape=width, depth=OCTAVE, init=table.tolist(), attrs={"rom_style": "logic"})
    s.add("rom", rom)
    port = rom.read_port(domain="comb")
    s.m.d.comb += port.addr.eq(address)
    return port.data
