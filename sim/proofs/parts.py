"""Proofs about parts of a core, where the whole is too large for the solver."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from amaranth import Assert, ClockDomain, Const, Module, Mux, Signal, Value
from amaranth.back import rtlil
from amaranth.hdl import Cover

from .sby import Mode, Provable, Verdict, run_sby


class PartHarness:
    """Resets may come in any clock, and bring any workable settings."""

    def __init__(self, *, lemmas: bool) -> None:
        self.m, self._with_lemmas = Module(), lemmas
        self.m.domains.sync = self.domain = ClockDomain()
        self._inputs: list[Signal] = []

    def free(self, shape: Any = 1) -> Signal:
        self._inputs.append(Signal(shape, name=f"free{len(self._inputs)}"))
        return self._inputs[-1]

    def setting(self, shape: Any, first: int, workable: Callable[[Any], Any] = lambda _: Const(1)) -> Signal:
        value, offered = Signal(shape, init=first, reset_less=True), self.free(shape)
        with self.m.If(self.domain.rst & workable(offered)):
            self.m.d.sync += value.eq(offered)
        self.lemma(workable(value))
        return value

    def age(self, event: Any, most: int) -> Signal:
        """The clocks since the last `event` or reset, less one, up to `most`."""
        age = Signal(range(most + 1))
        self.m.d.sync += age.eq(Mux(event, 0, age + (age < most)))
        self.lemma(age <= most)
        return age

    def claim(self, condition: Value) -> None:
        self.m.d.comb += Assert(condition, src_loc_at=1)

    def lemma(self, condition: Value) -> None:
        if self._with_lemmas:
            self.m.d.comb += Assert(condition, src_loc_at=1)

    def cover(self, condition: Value) -> None:
        self.m.d.comb += Cover(condition)

    def rtlil(self) -> str:
        return rtlil.convert(self.m, name="top", ports=[self.domain.clk, self.domain.rst, *self._inputs])


@dataclass(frozen=True)
class PartProof(Provable):
    core: str
    statements: Callable[[PartHarness], None]
    induction_depth: int
    search_depth: int

    def _run(self, mode: Mode, depth: int, folder: Path) -> Verdict:
        harness = PartHarness(lemmas=mode == "prove")
        self.statements(harness)
        return run_sby(harness.rtlil(), mode, depth, folder)
