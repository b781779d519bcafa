"""The timetable of one hop's work. It adds the registers that make values meet, and refuses a late one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import or_
from typing import Any

from amaranth import Module, Mux, Shape, Signal, Value
from amaranth.lib import memory

from ...golden.mask.settings import CLOCKS_A_HOP
from ..stages import delayed, product
from .loader import Loader

_DETOUR = 2  # clocks each way; the multipliers may lie across the chip
_LONGEST_CHAIN = 5  # clocks; a series that waits longer does so in a small RAM


@dataclass(frozen=True, eq=False)
class Timed:
    """A value that is right from clock `start` to before `end`, counted from the end of its hop.

    With several `items` it is a series, one item a clock.
    """

    value: Any
    start: int
    end: int
    items: int = 1

    def wired(self, wiring: Callable[[Any], Any]) -> "Timed":
        """Some of its bits, or a function of them that is too small to need a clock."""
        return Timed(wiring(self.value), self.start, self.end, self.items)

    def part(self, first: int, items: int = 1) -> "Timed":
        """Some items of a series."""
        return Timed(self.value, self.start + first, self.start + first + items, items)


def series(value: Any, start: int, items: int) -> Timed:
    return Timed(value, start, start + items, items)


class Schedule:
    """Builds into `m` the work that each pulse of `begin` starts. Pulses are `CLOCKS_A_HOP` apart or more.

    The work may take longer than that, so several hops can be under way. While the `loader` is clearing, all
    that is kept from hop to hop becomes 0.
    """

    def __init__(self, m: Module, begin: Value, loader: Loader) -> None:
        self.m, self.clearing, self.sweep, self.loaded = m, loader.clearing, loader.sweep, loader.o
        self._pulses: list[Any] = [begin]
        self._counters: dict[int, Signal] = {}
        self._spans: dict[tuple[int, int], Signal] = {}
        self._parts = 0
        m.submodules.timer = self._timer = Module()  # apart, so that it can grow inside an `If` of `m`

    def add(self, name: str, part: Any) -> None:
        self._parts += 1
        self.m.submodules[f"{name}_{self._parts}"] = part

    def at(self, clock: int) -> Any:
        """High in that clock of each hop."""
        assert clock >= 0
        while len(self._pulses) <= clock:
            self._pulses.append(
                delayed(self._timer, self._pulses[-1], name=f"at_{len(self._pulses)}", reset=True)
            )
        return self._pulses[clock]

    def during(self, start: int, clocks: int) -> Any:
        if clocks == 1:
            return self.at(start)
        if (start, clocks) not in self._spans:
            self._spans[start, clocks] = span = Signal(name=f"from_{start}_for_{clocks}")
            self._timer.d.sync += span.eq(self.at(start - 1) | span & ~self.at(start + clocks - 1))
        return self._spans[start, clocks]

    def index(self, start: int, items: int) -> Timed:
        """The series 0, 1, 2 and so on."""
        if start not in self._counters:
            self._counters[start] = counter = Signal(range(CLOCKS_A_HOP), name=f"since_{start}")
            self._timer.d.sync += counter.eq(Mux(self.at(start - 1), 0, counter + 1))
        return series(self._counters[start][: (items - 1).bit_length()], start, items)

    def step(self, name: str, rule: Callable[..., Any], *inputs: Timed, shape: Any = None) -> Timed:
        """One clock of work, as soon as all `inputs` are there. With a series, it is done for each item."""
        met = self.meet(*inputs)
        result = rule(*(each.value for each in met))
        register = Signal(result.shape() if shape is None else shape, name=name, reset_less=True)
        self.m.d.sync += register.eq(result)
        return _after(met, register)

    def product(self, name: str, left: Timed, right: Timed | Value) -> Timed:
        """A multiplier between registers of its own. Each factor has at most 18 bits."""
        if not isinstance(right, Timed):
            right = Timed(right, left.start, left.end, left.items)
        met = self.meet(left, right)
        factors = [delayed(self.m, each.value, _DETOUR, name=f"{name}_factor") for each in met]
        result = product(self.m, factors[0], factors[1], name=f"{name}_product")
        return _after(met, delayed(self.m, result, _DETOUR, name=name), 2 * _DETOUR + 1)

    def fold(self, name: str, shape: Any, rule: Callable[[Any, Any], Any], items: Timed) -> Timed:
        """The first item, combined with each later one by `rule`."""
        so_far = Signal(shape, name=name, reset_less=True)
        with self.m.If(self.during(items.start, items.items)):
            self.m.d.sync += so_far.eq(Mux(self.at(items.start), items.value, rule(so_far, items.value)))
        return Timed(so_far, items.end, items.start + 1 + CLOCKS_A_HOP)

    def best(self, name: str, beats: Callable[[Any, Any], Any], items: Timed) -> Timed:
        """The first item, or the last that `beats` the best before it."""
        best = Signal(items.value.shape(), name=name, reset_less=True)
        with self.m.If(
            self.at(items.start) | self.during(items.start, items.items) & beats(items.value, best)
        ):
            self.m.d.sync += best.eq(items.value)
        return Timed(best, items.end, items.start + 1 + CLOCKS_A_HOP)

    def chain(self, name: str, shape: Any, parts: Sequence[Timed]) -> Timed:
        """One series of all `parts`, in their order."""
        offsets = [sum(part.items for part in parts[:n]) for n in range(len(parts) + 1)]
        start = max(part.start - offset for part, offset in zip(parts, offsets, strict=False))
        terms = []
        for part, offset in zip(parts, offsets, strict=False):
            value = self.moved(part, start + offset, part.items).value
            terms.append(Mux(self.during(start + offset, part.items), value, 0))
        register = Signal(shape, name=name, reset_less=True)
        self.m.d.sync += register.eq(reduce(or_, terms))
        return series(register, start + 1, offsets[-1])

    def kept(self, name: str, shape: Any, start: int) -> Timed:
        """What the hop before left with `keep`, from clock `start` on."""
        return Timed(Signal(shape, name=name, reset_less=True), start, start + CLOCKS_A_HOP)

    def keep(self, kept: Timed, new: Timed) -> None:
        value = self.moved(new, kept.end - 1).value
        with self.m.If(self.clearing):
            self.m.d.sync += kept.value.eq(0)
        with self.m.Elif(self.at(kept.end - 1)):
            self.m.d.sync += kept.value.eq(value)

    def held(self, timed: Timed, clock: int | None = None) -> Timed:
        """A copy that is taken in `clock`, by default its first, and stays until the next hop's."""
        clock = timed.start if clock is None else clock
        assert timed.items == 1 and timed.start <= clock < timed.end
        copy = Signal(timed.value.shape(), name=f"{_name_of(timed)}_held", reset_less=True)
        with self.m.If(self.at(clock)):
            self.m.d.sync += copy.eq(timed.value)
        return Timed(copy, clock + 1, clock + 1 + CLOCKS_A_HOP)

    def meet(self, *inputs: Timed) -> list[Timed]:
        """The same values, all right in the same clocks."""
        items, start = max(each.items for each in inputs), max(each.start for each in inputs)
        assert all(each.items in (1, items) for each in inputs)
        start += any(each.start == start and each.end < start + items for each in inputs)
        return [self.moved(each, start, items) for each in inputs]

    def moved(self, timed: Timed, start: int, clocks: int = 1) -> Timed:
        """The same from `start` on. A single value lasts for `clocks` at least."""
        wait = start - timed.start
        assert wait >= 0, f"{_name_of(timed)} is {-wait} clocks late"
        if timed.items == 1:
            while timed.end < start + clocks:
                timed = self.held(timed, min(timed.end, start) - 1)
            return Timed(timed.value, start, timed.end)
        name = f"{_name_of(timed)}_later"
        if wait <= _LONGEST_CHAIN:
            return series(delayed(self.m, timed.value, wait, name=name), start, timed.items)
        assert wait <= CLOCKS_A_HOP
        store = SeriesStore(self, name, timed.value.shape(), timed.items, cleared=False)
        store.write(timed)
        return store.read(start)


class SeriesStore:
    """One number for each item of a series, in distributed RAM."""

    def __init__(self, s: Schedule, name: str, shape: Any, items: int, *, cleared: bool = True) -> None:
        self._s, self._name, self._items, self._cleared = s, name, items, cleared
        self._ram = memory.Memory(shape=Shape.cast(shape), depth=1 << (items - 1).bit_length(), init=[])
        self._read_at: int | None = None
        s.add(name, self._ram)

    def read(self, start: int) -> Timed:
        s, port, self._read_at = self._s, self._ram.read_port(domain="comb"), start - 1
        s.m.d.comb += port.addr.eq(s.index(start - 1, self._items).value)
        return series(delayed(s.m, port.data, name=self._name), start, self._items)

    def write(self, new: Timed) -> None:
        s, port = self._s, self._ram.write_port()
        assert self._read_at is None or new.start < self._read_at + CLOCKS_A_HOP
        address, enable = s.index(new.start, new.items).value, s.during(new.start, new.items)
        s.m.d.comb += [port.addr.eq(address), port.data.eq(new.value), port.en.eq(enable)]
        if self._cleared:
            with s.m.If(s.clearing):
                s.m.d.comb += [port.addr.eq(s.sweep), port.data.eq(0), port.en.eq(1)]


def _after(met: Sequence[Timed], register: Any, clocks: int = 1) -> Timed:
    end, items = min(each.end for each in met), max(each.items for each in met)
    return Timed(register, met[0].start + clocks, end + clocks, items)


def _name_of(timed: Timed) -> str:
    return getattr(timed.value, "name", "bits")
