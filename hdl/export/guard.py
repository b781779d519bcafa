"""Keeps settings that a build cannot run from being applied."""

from collections.abc import Iterable, Iterator
from typing import Any

from amaranth import Cat, Module, Mux, Shape, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...golden.cores.bounds import NEVER_ABOVE, Span, field_bounds, spans
from ...golden.cores.registers import REGISTER_BITS, REGISTERS, Access, Register, core_registers
from ...golden.hops import WORD
from ...golden.mask.settings import MODES, SHORTEST_TRACKED_HOP
from ..parts.datapath import Datapath
from ..parts.register_file import bus_signature
from ..stages import delayed

_CONTROL, _FRONT_END, _DECIMATE = (REGISTERS[name] for name in ("control", "front_end", "decimate"))
_STAGING_CLOCKS = 2  # from a write on the bus until `cfg` shows it

Fault = tuple[Register, Value]


class SettingsGuard(wiring.Component):
    """Lies between `bus` and the register file on `inner`, whose staged `cfg` it sees.

    A write to `control` loses its `apply` and `restart` if either would take a bad setting. `refused` then
    stays high until the next of them passes, and `culprit` is the byte offset of one such setting. A write
    must come `extra_clocks` later after the one before than the register file alone would need.
    """

    def __init__(self, datapath: Datapath, registers: Iterable[Register]) -> None:
        self._datapath, limits = datapath, datapath.core.limits
        self._own = {register.name: register for register in core_registers(limits)}
        self._at_restart = [register for register in registers if register.access is Access.AT_RESTART]
        self._bounds = field_bounds(limits, datapath.front_end.max_decimate)
        self._spans = spans(limits)
        super().__init__(
            {
                "bus": In(bus_signature()),
                "inner": Out(bus_signature()),
                "cfg": In(datapath.core.cfg_layout),
                "refused": Out(1),
                "culprit": Out(REGISTERS["refused_setting"].bits),
            }
        )
        self.extra_clocks = max((len(self.cfg[span.field]) for span in self._spans), default=0)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        bus = self.bus
        wiring.connect(m, wiring.flipped(bus), wiring.flipped(self.inner))
        culprits = {
            "apply": self._first(m, "staged", [*self._alone(m, self._own.values()), *self._together(m)]),
            "restart": self._first(m, "front", [*self._alone(m, self._at_restart), *self._front_end(m)]),
        }
        asked = {flag: bus.w_data[_CONTROL.flags.index(flag)] for flag in culprits}
        bad = {flag: asked[flag] & culprit.any() for flag, culprit in culprits.items()}
        is_bad = Cat(bad.values()).any()
        with m.If((bus.addr == _CONTROL.address) & is_bad):
            m.d.comb += self.inner.w_data.eq(bus.w_data & ~_CONTROL.mask(*culprits))
        with m.If(self._written(_CONTROL.address) & Cat(asked.values()).any()):
            culprit = Mux(bad["apply"], culprits["apply"], Mux(bad["restart"], culprits["restart"], 0))
            m.d.sync += [self.refused.eq(is_bad), self.culprit.eq(culprit)]
        return m

    def _first(self, m: Module, name: str, faults: list[Fault]) -> Signal:
        offset = Signal.like(self.culprit, name=f"{name}_culprit")
        m.d.sync += offset.eq(0)
        for register, is_bad in reversed(faults):
            with m.If(is_bad):
                m.d.sync += offset.eq(4 * register.address)
        return offset

    def _written(self, address: int) -> Value:
        return self.bus.write & (self.bus.addr == address)

    def _as_written(self, m: Module, address: int, fact: Value, name: str, init: bool = False) -> Signal:
        """Keeps a fact about a written word, since the register file drops the bits that it does not need."""
        kept = Signal(name=name, init=init)
        with m.If(self._written(address)):
            m.d.sync += kept.eq(fact)
        return kept

    def _alone(self, m: Module, registers: Iterable[Register]) -> Iterator[Fault]:
        shapes = {**self._datapath.cfg_layout.members, **self._datapath.core.cfg_layout.members}
        for register in (register for register in registers if not register.flags):
            below = REGISTER_BITS * (register.words - 1)  # only the top word can be too large
            bits = min(Shape.cast(shapes.get(register.name, register.bits)).width - below, REGISTER_BITS)
            word = self.bus.w_data.as_signed() if register.signed else self.bus.w_data
            kept = word[:bits].as_signed() if register.signed else word[:bits]
            outside = word != kept
            if register.name in self._bounds:
                least, most = self._bounds[register.name]
                outside |= (kept < least) | (kept > min(most, (1 << bits) - 1))
            top = register.address + register.words - 1
            yield register, self._as_written(m, top, outside, f"bad_{register.name}")

    def _together(self, m: Module) -> Iterator[Fault]:
        cfg, own = self.cfg, self._own
        faults = [(a, cfg[a] > cfg[b]) for a, b in NEVER_ABOVE if a in own and b in own]
        if "low" in own:
            faults += [("high", cfg.high <= cfg.low)]
        if "mode" in own:
            faults += [
                ("step", (cfg.mode == MODES.index("track")) & (cfg.step < SHORTEST_TRACKED_HOP * WORD))
            ]
        faults += [(span.field, self._too_long(m, span)) for span in self._spans]
        for name, fault in faults:
            yield own[name], delayed(m, fault, name=f"unfit_{name}", reset=True)

    def _too_long(self, m: Module, span: Span) -> Value:
        """Multiplies a bit a clock, which spares the chip's multipliers."""
        cfg, count = self.cfg, self.cfg[span.field]
        left = Signal(len(count), name=f"{span.field}_left")
        addend = Signal(len(cfg.step) + len(count), name=f"{span.field}_addend")
        length = Signal(len(addend), name=f"{span.field}_length")
        with m.If(delayed(m, self.bus.write, _STAGING_CLOCKS, name="written", reset=True)):
            m.d.sync += [left.eq(count - 1), addend.eq(cfg.step), length.eq(cfg.last_step)]
        with m.Else():
            m.d.sync += [left.eq(left >> 1), addend.eq(addend << 1)]
            with m.If(left[0]):
                m.d.sync += length.eq(length + addend)
        return length > span.most * WORD

    def _front_end(self, m: Module) -> Iterator[Fault]:
        word, datapath = self.bus.w_data, self._datapath
        first = datapath.front_end.settings
        usual = {"rectify", "pick", *datapath.cfg_layout.members}
        lacking = _FRONT_END.mask(*(flag for flag in _FRONT_END.flags if flag not in usual))
        yield _FRONT_END, self._as_written(m, _FRONT_END.address, (word & lacking).any(), "lacking")
        picks = word[_FRONT_END.flags.index("pick")]
        picks = self._as_written(m, _FRONT_END.address, picks, "picks", first.decimate_mode == "pick")
        factor = word[: datapath.front_end.max_decimate.bit_length()]
        uneven = (factor & factor - 1).any()
        uneven = self._as_written(m, _DECIMATE.address, uneven, "uneven", first.decimate.bit_count() > 1)
        yield _DECIMATE, uneven & ~picks
