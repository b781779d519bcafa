"""Pipelines across the lanes of a beat."""

from collections.abc import Sequence
from typing import Any

from amaranth import Cat, Const, Module, Mux, Value
from amaranth.utils import ceil_log2

from ..stages import delayed

_LUT_INPUTS = 4
_LOW_BITS = 3


def lanes_below(end: Value, lanes: int) -> Value:
    """In two halves, which synthesis makes of LUTs. A wider comparison would get a carry chain a lane."""
    low, high = end[:_LOW_BITS], end[_LOW_BITS:]
    places = (divmod(lane, 1 << _LOW_BITS) for lane in range(lanes))
    return Cat((high > group) | (high == group) & (low > place) for group, place in places)


def masked(value: Value, shown: Value) -> Value:
    """`value` or 0. From a `Mux`, synthesis would make a register's reset, whose wire is slower."""
    return value.as_unsigned() & shown.replicate(len(value))


def population_latency(lanes: int) -> int:
    return 1 + ceil_log2(max(lanes // _LUT_INPUTS, 1))


def population(m: Module, bits: Sequence[Value], name: str) -> Value:
    """How many of `bits` were high, `population_latency` clocks ago."""
    sums, group, most = list(bits), _LUT_INPUTS, 1
    for level in range(population_latency(len(bits))):
        groups = [sums[first : first + group] for first in range(0, len(sums), group)]
        most *= len(groups[0])
        totals = (sum(rest, first)[: most.bit_length()] for first, *rest in groups)
        sums, group = [delayed(m, total, name=f"{name}{level}_{n}") for n, total in enumerate(totals)], 2
    return sums[0]


def first_high_latency(lanes: int) -> int:
    return (ceil_log2(lanes) + 1) // 2


def first_high(m: Module, bits: Value, name: str) -> tuple[Value, Value]:
    """Whether any of `bits` was high `first_high_latency` clocks ago, and the number of the first."""
    found: list[tuple[Any, Any]] = [(bit, Const(0, 0)) for bit in bits]
    while len(found) > 1:
        groups = [found[first : first + _LUT_INPUTS] for first in range(0, len(found), _LUT_INPUTS)]
        found = []
        for group in groups:
            places = [Cat(place, Const(n, range(len(group)))) for n, (_, place) in enumerate(group)]
            first = places.pop()
            while places:
                first = Mux(group[len(places) - 1][0], places.pop(), first)
            label = f"{name}{len(groups)}_{len(found)}"
            any_high = delayed(m, Cat(high for high, _ in group).any(), name=f"{label}_any")
            found.append((any_high, delayed(m, first, name=label)))
    return found[0]
