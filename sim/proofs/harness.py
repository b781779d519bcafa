"""A core whose every input is the solver's to choose, and the statements that a proof makes about it."""

from typing import Any

from amaranth import Assert, Cat, ClockDomain, Module, Mux, ResetInserter, Signal, Value
from amaranth.back import rtlil
from amaranth.hdl import Cover
from amaranth.lib.memory import Memory

from ...golden.kl.settings import KlLimits, KlSettings
from ...hdl.core import make_core
from ...hdl.stages import delayed
from ..backends.rtlil import without_blank_contents
from .reference import AnyBinner, History, IdealBuffer


class Harness:
    """Words, gaps, resets and new settings may come in any clock, and RAMs may start with anything.

    `m` is for the proof's own registers, which are reset whenever the core restarts.
    """

    def __init__(self, core_name: str, limits: KlLimits, *, lemmas: bool) -> None:
        self.limits = limits
        settings = KlSettings(
            period=limits.max_period,
            window=limits.max_window,
            bins=limits.max_bins,
            references=limits.max_references,
            threshold=0,
        )
        self.core: Any = make_core(core_name, settings, limits)
        self.settings = self.core.register.active
        self.m = Module()
        self.top = Module()
        self.top.domains.sync = self.domain = ClockDomain()
        self.real_front_latency = self.core.binner.latency + self.core.buffer.latency
        self._with_lemmas = lemmas
        self.lemma(self._workable(self.settings))

    def claim(self, condition: Value, *, always: bool = False) -> None:
        """What the proof is about.

        In the clock after a load the settings are new and the pipeline, hidden from the ports, is not.
        That clock is left out unless `always` is given.
        """
        self.m.d.comb += Assert(condition if always else self.core.register.restart | condition, src_loc_at=1)

    def lemma(self, condition: Value) -> None:
        """Proven too, but only there so that the induction goes through."""
        if self._with_lemmas:
            self.m.d.comb += Assert(self.core.register.restart | condition, src_loc_at=1)

    def cover(self, condition: Value) -> None:
        """A case that must be reachable, or the claims might hold for lack of any."""
        self.m.d.comb += Cover(condition & ~self.core.register.restart)

    def past(self, value: Any, clocks: int) -> Any:
        return delayed(self.m, value, clocks, name="past", reset=True)

    def contents(self, memory: Memory) -> list[Any]:
        words = []
        for address in range(memory.depth):
            port = memory.read_port(domain="comb")
            self.m.d.comb += port.addr.eq(address)
            words.append(port.data)
        return words

    def record_bins(self, *, ideal_buffer: bool) -> History:
        """Leaves out the binner, and if asked the buffer. Returns the record of the bins."""
        core = self.core
        core.binner = AnyBinner(core.binner, self.limits.max_bins)
        history = History(self.m, self.limits, core.binner.o, self.settings)
        if ideal_buffer:
            core.buffer = IdealBuffer(core.buffer, history.at(1))
        self.lemma(history.at(1).seen <= history.length)
        self.lemma(Cat(held < self.limits.max_bins for held in history.at(1).state.bins).all())
        return history

    def rtlil(self, *, steady: bool, loads: bool) -> str:
        """`steady` rules out gaps and resets. A trace that is found with less freedom is still a trace."""
        core, top = self.core, self.top
        top.submodules.core = core
        top.submodules.proof = ResetInserter(core.register.restart)(self.m)
        load = Signal()
        inputs = [self.domain.clk, core.i.payload, core.cfg.as_value(), load]
        if loads:
            top.d.comb += core.cfg_load.eq(load & self._workable(core.cfg))
        if steady:
            top.d.comb += [core.i.valid.eq(1), self.domain.rst.eq(0)]
        else:
            inputs += [core.i.valid, self.domain.rst]
        return without_blank_contents(rtlil.convert(top, ports=inputs))

    def _workable(self, cfg: Any) -> Value:
        limits = self.limits
        return (
            (cfg.window >= 2)
            & (cfg.window <= limits.max_window)
            & (cfg.window <= cfg.period)
            & (cfg.period <= limits.max_period)
            & (cfg.references >= 1)
            & (cfg.references <= limits.max_references)
        )


def implies(condition: Any, consequence: Any) -> Value:
    return Mux(condition, consequence, 1)
