"""The fast core: one sample in every clock."""

import math

from amaranth import Module

from ...golden.cores.kinds import CORES
from ...golden.kl.settings import KlLimits, KlSettings, log_table
from ..core import Ram, serving_limits
from ..stages import delayed
from .accumulator import StepAccumulator
from .core import KlCore, log_rom, window_rams
from .dual_window_buffer import DualWindowBuffer
from .histogram_updater_parallel import ParallelUpdater
from .log2_rom import Log2Rom, log_steps, own_term_steps


class FastCore(KlCore):
    """1 clock a sample; `latency` follows from the limits.

    It looks up what each change adds to the score, in place of working out the terms before and after.
    """

    kind = CORES["fast"]

    def __init__(self, settings: KlSettings, limits: KlLimits | None = None) -> None:
        limits = serving_limits(self.kind, settings, limits)
        window, references = limits.max_window, range(limits.max_references)
        self.own_step_rom = Log2Rom(own_term_steps(window), ports=2)
        self.log2_roms = [Log2Rom(log_table(window - 1), ports=2) for _ in references]
        self.log_step_roms = [Log2Rom(log_steps(window), ports=2) for _ in references]
        shapes = {
            "own_step": self.own_step_rom.entry_shape,
            "log": self.log2_roms[0].entry_shape,
            "log_step": self.log_step_roms[0].entry_shape,
        }
        super().__init__(
            settings,
            limits,
            buffer=DualWindowBuffer(limits),
            updater=ParallelUpdater(limits),
            accumulators=[StepAccumulator(limits, **shapes) for _ in references],
        )

    @staticmethod
    def memories(limits: KlLimits) -> list[Ram]:
        window, references = limits.max_window, limits.max_references
        top_log = math.log2(2 * window + 1)
        largest = [2 * (top_log + math.log2(math.e)), *[top_log, math.log2(3)] * references]
        # Words that entered and left are tallied apart, and each tally is read for every window it meets.
        readers = [4] * (references + 1) + [2 * (references - 1)]
        return [
            *window_rams(limits),
            *(log_rom(entry, window, readers=2) for entry in largest),
            *(Ram(limits.max_bins, window.bit_length(), count) for count in readers * 2),
        ]

    def _look_up(self, m: Module) -> None:
        counts = self.updater.o.payload
        valid = delayed(m, self.updater.o.valid, Log2Rom.latency, name="looked_up", reset=True)
        m.submodules.own_step_rom = own_steps = self.own_step_rom
        m.d.comb += [own_steps.counts[0].eq(counts.p.leave), own_steps.counts[1].eq(counts.p.enter)]

        lanes = zip(counts.references, self.log2_roms, self.log_step_roms, self.accumulators, strict=True)
        for k, (reference, logs, steps, accumulator) in enumerate(lanes, start=1):
            m.submodules[f"log2_rom{k}"], m.submodules[f"log_step_rom{k}"] = logs, steps
            m.d.comb += accumulator.i.valid.eq(valid)
            for port, side in enumerate(("leave", "enter")):
                operands = accumulator.i.payload[side]
                m.d.comb += [
                    logs.counts[port].eq(reference.q_at_p[side]),
                    steps.counts[port].eq(reference.q[side]),
                    operands.own_step.eq(own_steps.entries[port]),
                    operands.log_q.eq(logs.entries[port]),
                    operands.log_step.eq(steps.entries[port]),
                    operands.p.eq(delayed(m, reference.p_at_q[side], Log2Rom.latency, name=f"p{k}_{side}")),
                ]
