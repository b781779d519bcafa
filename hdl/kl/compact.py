"""The compact core: the paper's rate, in the least logic."""

import math

from amaranth import Module

from ...golden.cores.kinds import CORES
from ...golden.kl.settings import KlLimits, KlSettings, log_table
from ..core import Ram, serving_limits
from ..stages import delayed
from .accumulator import TermAccumulator
from .core import KlCore, log_rom, window_rams
from .dual_window_buffer import DualWindowBuffer
from .histogram_updater_serial import SerialUpdater
from .log2_rom import Log2Rom
from .storage import SINGLE_PORT_WRITE_CLOCK, BlockStorage, Storage


class CompactCore(KlCore):
    """Exactly 8 clocks a sample; `latency` follows from the limits.

    For each of the four bins that change it takes away the old term and adds the new, with one multiplier
    a reference. `storage` is the memory behind each reference's period of delay, and may have a single port.
    """

    kind = CORES["compact"]
    takes_storage = True

    def __init__(
        self, settings: KlSettings, limits: KlLimits | None = None, *, storage: type[Storage] = BlockStorage
    ) -> None:
        limits = serving_limits(self.kind, settings, limits)
        self.log2_rom = Log2Rom(log_table(limits.max_window), ports=1 + limits.max_references)
        super().__init__(
            settings,
            limits,
            buffer=DualWindowBuffer(limits, storage=storage, write_clock=SINGLE_PORT_WRITE_CLOCK),
            updater=SerialUpdater(limits),
            accumulators=[
                TermAccumulator(limits, log=self.log2_rom.entry_shape) for _ in range(limits.max_references)
            ],
        )

    @staticmethod
    def memories(limits: KlLimits) -> list[Ram]:
        window, references = limits.max_window, limits.max_references
        logs = log_rom(math.log2(2 * window + 1), window + (window.bit_count() > 1), references + 1)
        return [*window_rams(limits), logs, *[Ram(limits.max_bins, 2 * window.bit_length())] * references]

    def _look_up(self, m: Module) -> None:
        m.submodules.log2_rom = rom = self.log2_rom
        counts = self.updater.o.payload
        valid = delayed(m, self.updater.o.valid, rom.latency, name="looked_up", reset=True)
        old = delayed(m, counts.old, rom.latency, name="old")
        last = delayed(m, counts.last, rom.latency, name="last")

        # One log of p serves all references. Where p changes they are at the same bin; where only q does,
        # the old and the new term hold the same multiple of it, which cancels whatever it is.
        m.d.comb += rom.counts[0].eq(counts.pairs[0].p)
        for k, (pair, accumulator) in enumerate(zip(counts.pairs, self.accumulators, strict=True), start=1):
            term = accumulator.i.payload
            m.d.comb += [
                rom.counts[k].eq(pair.q),
                accumulator.i.valid.eq(valid),
                term.p.eq(delayed(m, pair.p, rom.latency, name=f"p{k}")),
                term.log_p.eq(rom.entries[0]),
                term.log_q.eq(rom.entries[k]),
                term.old.eq(old),
                term.last.eq(last),
            ]
