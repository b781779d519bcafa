"""From the counters at each hop's end to its score, one bin a clock."""

from functools import partial
from typing import Any

from amaranth import Array, Module, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...golden.kl.settings import log_table
from ...golden.wide.settings import WideLimits
from ..core import Ram
from ..kl.config import count_shape, largest_log, score_shape
from ..kl.delay_line import DelayLine
from ..kl.smallest_score import SmallestScore
from ..stages import delayed
from .banks import BankedRom, ShallowStorage, shallow_banks
from .config import cfg_layout, scoring_limits
from .counter import counts_signature
from .terms import TermSum

SETTINGS = ("hops", "window_hops", "references")


def scorer_rams(limits: WideLimits) -> list[Ram]:
    scoring, bins = scoring_limits(limits), limits.max_bins
    log_bits = largest_log(scoring).bit_length()
    count_bits = count_shape(scoring).width
    return [
        *(Ram(depth, count_bits) for depth in ShallowStorage.cut(limits.max_window_hops * bins)),
        *(Ram(depth, log_bits, is_rom=True) for depth in shallow_banks(limits.max_window + 1)),
        *[Ram(depth, log_bits) for depth in ShallowStorage.cut(limits.max_hops * bins)]
        * limits.max_references,
    ]


class HopScorer(wiring.Component):
    """A hop's score is on `o`, with `armed`, `latency` clocks after its last counter was on `i`.

    A window is a hop's counters less those of `window_hops` earlier. The periods of delay hold logarithms and
    not counts, so the table is read once, and each reference needs one product a bin.
    """

    def __init__(self, limits: WideLimits) -> None:
        self._bins, scoring, cfg = limits.max_bins, scoring_limits(limits), cfg_layout(limits).members
        count_bits, references = count_shape(scoring).width, range(limits.max_references)
        line = partial(DelayLine, storage=ShallowStorage)
        self._window = line(width=count_bits, longest=limits.max_window_hops * self._bins)
        self._rom = BankedRom(log_table(limits.max_window))
        log = self._rom.entry_shape
        self._periods = [line(width=log.width, longest=limits.max_hops * self._bins) for _ in references]
        self._sums = [TermSum(count_shape(scoring), log, score_shape(scoring)) for _ in references]
        self._smallest = SmallestScore(scoring)
        self._to_logs = self._window.latency + 1 + self._rom.latency
        self._to_terms = sum(period.latency for period in self._periods)
        self._to_score = self._sums[0].latency + self._smallest.latency
        self.latency = self._to_logs + self._to_terms + self._to_score
        super().__init__(
            {
                "i": In(counts_signature(count_bits)),
                "o": Out(stream.Signature(score_shape(scoring), always_ready=True)),
                "armed": Out(1),
                **{name: In(cfg[name]) for name in SETTINGS},
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        valid, p, log_p = self._logs(m)
        logs, reals = self._earlier_logs(m, valid, log_p)
        valid = self._periods[-1].o.valid
        p, log_p = delayed(m, p, self._to_terms, name="p"), delayed(m, log_p, self._to_terms, name="log_p")
        closing = delayed(m, self.i.payload.closing, self._to_logs + self._to_terms, name="closing")

        m.submodules.smallest = smallest = self._smallest
        for k, (terms, log_q) in enumerate(zip(self._sums, logs, strict=True)):
            m.submodules[f"terms{k + 1}"] = terms
            m.d.comb += [
                terms.valid.eq(valid),
                terms.last.eq(closing),
                smallest.i.payload[k].eq(terms.o.payload),
            ]
            m.d.comb += [terms.p.eq(p), terms.log_p.eq(log_p), terms.log_q.eq(log_q)]
        m.d.comb += smallest.i.valid.eq(self._sums[0].o.valid)
        m.d.comb += smallest.references.eq(self.references)
        wiring.connect(m, smallest.o, wiring.flipped(self.o))
        self._arm(m, valid & closing & Array([0, *reals])[self.references])
        return m

    def _entries(self, m: Module, hops: Value, name: str) -> Value:
        """Shifts and adds, which synthesis does not hand to a multiplier."""
        terms = [hops << bit for bit in range(self._bins.bit_length()) if self._bins >> bit & 1]
        return delayed(m, sum(terms[1:], terms[0]), name=name)

    def _logs(self, m: Module) -> tuple[Value, Value, Value]:
        m.submodules.window = window = self._window
        m.submodules.log2_rom = rom = self._rom
        count = self.i.payload.count
        m.d.comb += [
            window.length.eq(self._entries(m, self.window_hops, "window_entries")),
            window.i.valid.eq(self.i.valid),
            window.i.payload.value.eq(count),
            window.i.payload.real.eq(1),
        ]
        newest = delayed(m, count, window.latency, name="newest")
        p = delayed(m, (newest - window.o.payload.value)[: len(count)], name="count")
        m.d.comb += rom.address.eq(p)
        valid = delayed(m, window.o.valid, 1 + rom.latency, name="looked_up", reset=True)
        return valid, delayed(m, p, rom.latency, name="counted"), rom.entry

    def _earlier_logs(self, m: Module, valid: Value, log: Value) -> tuple[list[Value], list[Value]]:
        """For each reference its logarithm, and whether that is from after the reset."""
        length = self._entries(m, self.hops, "period_entries")
        real, left, logs, reals = 1, self._to_terms, [], []
        for k, line in enumerate(self._periods, start=1):
            m.submodules[f"period{k}"] = line
            m.d.comb += [line.length.eq(length), line.i.valid.eq(valid)]
            m.d.comb += [line.i.payload.value.eq(log), line.i.payload.real.eq(real)]
            valid, log, real = line.o.valid, line.o.payload.value, line.o.payload.real
            left -= line.latency
            logs.append(delayed(m, log, left, name=f"log_q{k}"))
            reals.append(delayed(m, real, left, name=f"real{k}"))
        return logs, reals

    def _arm(self, m: Module, compared: Value) -> None:
        """The oldest reference has a whole window once `window_hops` of its hops have been `compared`."""
        step = delayed(m, compared, self._to_score - 1, name="compared", reset=True)
        seen = Signal.like(self.window_hops, name="seen", init=1)
        with m.If(step & ~self.armed):
            m.d.sync += [seen.eq(seen + 1), self.armed.eq(seen == self.window_hops)]
