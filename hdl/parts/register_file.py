"""The registers of `golden.cores.registers`, behind a bus that is simple to adapt."""

from collections.abc import Iterable, Mapping
from functools import reduce
from operator import or_
from typing import Any

from amaranth import Const, Module, Mux, Shape, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...golden.arithmetic import ceil_div
from ...golden.core import cfg_values
from ...golden.cores.registers import (
    ADDRESS_BITS,
    MAGIC,
    REGISTER_BITS,
    VERSION,
    Access,
    Register,
    core_registers,
    layout_checksum,
)
from ..core import Core

_GROUP = 6  # words that one stage of the read multiplexer joins


def bus_signature(address_bits: int = ADDRESS_BITS) -> wiring.Signature:
    """As the initiator sees it. `read` and `write` last one clock, to which `addr` and `w_data` belong."""
    members = {"addr": Out(address_bits), "write": Out(1), "w_data": Out(REGISTER_BITS), "read": Out(1)}
    return wiring.Signature({**members, "r_data": In(REGISTER_BITS)})


def core_constants(core: Core) -> dict[str, int]:
    """The constant registers that tell which core this is. A limit that it lacks reads as 0."""
    return {
        **dict.fromkeys(("max_period", "max_window", "max_bins", "max_references"), 0),
        **vars(core.limits),
        "magic": MAGIC,
        "version": VERSION,
        "core": core.kind.number,
        "core_layout": layout_checksum(core.limits),
        "cycles_per_sample": core.cycles_per_sample,
    }


class RegisterFile(wiring.Component):
    """`r_data` is valid `read_latency` clocks after `read`, for one clock, and 0 otherwise.

    Holds `registers` and those of `core`. Each of `registers` but the constants is a port of its own name,
    a struct where it has flags: status goes in; settings and one-clock commands come out. Connect `cfg` and
    `cfg_load` to the core. `values` gives the constants and the first settings, and `widths` narrows
    registers. Unused addresses read as 0. Without `read_back` so do staged and direct numbers, and the
    settings of features, to save logic.
    """

    read_latency = 3

    def __init__(
        self,
        registers: Iterable[Register],
        core: Core,
        values: Mapping[str, int],
        *,
        widths: Mapping[str, int] | None = None,
        read_back: bool = True,
    ) -> None:
        self._registers = tuple(registers)
        self._values = dict(values)
        self._core_registers = core_registers(core.limits)
        self._read_back = read_back
        members = {
            "bus": In(bus_signature()),
            "cfg": Out(core.cfg_layout, init=cfg_values(core.limits, core.settings)),
            "cfg_load": Out(1),
        }
        for register in self._registers:
            if register.access is Access.CONSTANT:
                continue
            shape: Any = Shape((widths or {}).get(register.name, register.bits), register.signed)
            init: Any = self._values.get(register.name, 0)
            if register.flags:
                shape = data.StructLayout(dict.fromkeys(register.flags, 1))
                init = dict.fromkeys(register.flags_in(init), 1)
            members[register.name] = (In if register.access is Access.STATUS else Out)(shape, init=init)
        super().__init__(members)

    def first_words(self) -> list[int]:
        """For each address, the word that a host would write to get the settings as they were built."""
        words = [0] * (1 << ADDRESS_BITS)
        values = self._values | self.signature.members["cfg"].init
        for register in (*self._registers, *self._core_registers):
            if register.access in (Access.STAGED, Access.AT_RESTART, Access.DIRECT):
                at = register.address
                words[at : at + register.words] = register.split(values.get(register.name, 0))
        return words

    def elaborate(self, platform: object) -> Module:
        m = Module()
        w_data = Signal(REGISTER_BITS, reset_less=True)
        m.d.sync += w_data.eq(self.bus.w_data)
        readable: list[Value] = []

        def chosen(strobe: Value, address: int) -> Signal:
            hit = Signal(name=f"hit_{address:02x}")
            m.d.sync += hit.eq(strobe & (self.bus.addr == address))
            return hit

        def show(register: Register, value: Value) -> None:
            for n in range(register.words):
                word = (value >> REGISTER_BITS * n | Const(0, REGISTER_BITS))[:REGISTER_BITS]
                readable.append(Mux(chosen(self.bus.read, register.address + n), word, 0))

        def store(register: Register, value: Value) -> None:
            for n in range(ceil_div(len(value), REGISTER_BITS)):
                with m.If(chosen(self.bus.write, register.address + n)):
                    m.d.sync += value[REGISTER_BITS * n : REGISTER_BITS * (n + 1)].eq(w_data)

        def stage(register: Register, port: Value, take: Value) -> Signal:
            staged = Signal.like(port, name=f"staged_{register.name}")
            store(register, staged)
            with m.If(take):
                m.d.sync += port.eq(staged)
            return staged

        for register in self._registers:
            if register.access is Access.CONSTANT:
                show(register, Const(self._values[register.name], register.bits))
                continue
            port = Value.cast(getattr(self, register.name))
            match register.access:
                case Access.STATUS if len(port) > REGISTER_BITS:
                    frozen = Signal(len(port) - REGISTER_BITS, name=f"{register.name}_high")
                    with m.If(chosen(self.bus.read, register.address)):
                        m.d.sync += frozen.eq(port[REGISTER_BITS:])
                    show(register, port[:REGISTER_BITS] | frozen << REGISTER_BITS)
                case Access.STATUS:
                    show(register, port)
                case Access.DIRECT:
                    store(register, port)
                    if self._read_back or register.flags:
                        show(register, port)
                case Access.STAGED:
                    staged = stage(register, port, self.control.apply)
                    if self._read_back:
                        show(register, staged)
                case Access.AT_RESTART:
                    stage(register, port, self.control.restart)
                    if self._read_back or not register.feature:
                        show(register, port)
                case Access.COMMAND:
                    m.d.sync += port.eq(Mux(chosen(self.bus.write, register.address), w_data, 0))

        # The core latches `cfg` itself, so its settings are held once here, not twice.
        for register in self._core_registers:
            store(register, self.cfg[register.name])
            if self._read_back:
                show(register, self.cfg[register.name])
        m.d.comb += self.cfg_load.eq(self.control.apply)

        groups: list[Signal] = []
        for at in range(0, len(readable), _GROUP):
            groups.append(Signal(REGISTER_BITS, name=f"group{len(groups)}", reset_less=True))
            m.d.sync += groups[-1].eq(reduce(or_, readable[at : at + _GROUP]))
        m.d.sync += self.bus.r_data.eq(reduce(or_, groups))
        return m
