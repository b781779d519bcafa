"""What the proofs compare the cores with: a plain record of the samples, and definitions on top of it."""

from typing import Any, NamedTuple

from amaranth import Array, Cat, Const, Fragment, Module, Mux, Signal, Value
from amaranth.lib import data, wiring

from ...golden.kl.settings import KlLimits, log_table
from ...hdl.kl.binner import Binner
from ...hdl.kl.config import bin_shape
from ...hdl.kl.dual_window_buffer import DualWindowBuffer
from ...hdl.stages import delayed


class Record(NamedTuple):
    """The bins since reset, newest first and then zeros, and how many they are, up to the record's length."""

    state: data.View
    settings: Any

    def bin(self, age: Any, reference: int = 0) -> Value:
        """The bin `age` samples and `reference` periods back."""
        return self.state.bins[Value.cast(age + reference * self.settings.period if reference else age)]

    def window(self, reference: int, longest: int) -> list[tuple[Value, Value]]:
        """Each place of a window: whether the window reaches that far, and its bin."""
        return [(age < self.settings.window, self.bin(age, reference)) for age in range(longest)]

    @property
    def seen(self) -> Value:
        return self.state.seen

    @property
    def full(self) -> Value:
        return self.seen >= self.settings.references * self.settings.period + self.settings.window


class History:
    """Records a stream of bins. `at(n)` holds every sample that was on the stream `n` or more clocks ago."""

    def __init__(self, m: Module, limits: KlLimits, stream: Any, settings: Any) -> None:
        self.length = limits.max_references * limits.max_period + limits.max_window + 1
        self._m, self._limits, self._settings = m, limits, settings
        layout = {"bins": data.ArrayLayout(bin_shape(limits), self.length), "seen": range(self.length + 1)}
        state = Signal(data.StructLayout(layout), name="history")
        with m.If(stream.valid):
            m.d.sync += state.bins.eq(Cat(stream.payload, state.bins))
            m.d.sync += state.seen.eq(Mux(state.seen < self.length, state.seen + 1, state.seen))
        self._states = [state]

    def at(self, clocks: int) -> Record:
        while len(self._states) < clocks:
            self._states.append(delayed(self._m, self._states[-1], name="history", reset=True))
        return Record(self._states[clocks - 1], self._settings)

    def counts(self, clocks: int, reference: int) -> list[Value]:
        """Each bin's share of a window."""
        places = self.at(clocks).window(reference, self._limits.max_window)
        return [
            self._named(sum(inside & (held == number) for inside, held in places))
            for number in range(self._limits.max_bins)
        ]

    def score(self, clocks: int, reference: int) -> Value:
        """The sum of (2p + 1) * (L(p) - L(q)) over the bins, in arithmetic that cannot overflow."""
        logs = log_table(self._limits.max_window).tolist()
        terms = [[(2 * p + 1) * (log_p - log_q) for log_q in logs] for p, log_p in enumerate(logs)]
        table = Array(Array(Const(term) for term in row) for row in terms)
        pairs = zip(self.counts(clocks, 0), self.counts(clocks, reference), strict=True)
        return self._named(sum(self._named(table[p][q]) for p, q in pairs))

    def _named(self, value: Any) -> Signal:
        """Amaranth would build a shared expression again at each use."""
        signal = Signal(Value.cast(value).shape(), name="reference")
        self._m.d.comb += signal.eq(value)
        return signal


def _ports_of(replaced: wiring.Component) -> wiring.Signature:
    Fragment.get(replaced, None)  # or Amaranth warns of every part of it that goes unused
    return replaced.signature


class AnyBinner(wiring.Component):
    """Stands in for the binner, and lets the solver choose each sample's bin through its word."""

    latency = 0

    def __init__(self, real: Binner, bins: int) -> None:
        self._bins = bins
        super().__init__(_ports_of(real))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        chosen = self.i.payload[: len(self.o.payload)]
        m.d.comb += [self.o.valid.eq(self.i.valid), self.o.payload.eq(Mux(chosen < self._bins, chosen, 0))]
        return m


class IdealBuffer(wiring.Component):
    """Stands in for the dual-window buffer, with the outputs that the `windows` proof shows it to have."""

    latency = 1

    def __init__(self, real: DualWindowBuffer, record: Record) -> None:
        self._record = record
        super().__init__(_ports_of(real))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.d.sync += self.o.valid.eq(self.i.valid)
        m.d.comb += [
            self.o.payload.eq(moves(self._record, len(self.o.payload.enter))),
            self.full.eq(self._record.full),
        ]
        return m


def moves(record: Record, windows: int) -> Value:
    """The bins that the record's newest sample brings into each window, then those that it pushes out."""
    return Cat(record.bin(age, k) for age in (0, record.settings.window) for k in range(windows))
