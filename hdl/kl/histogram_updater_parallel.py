"""The histogram updater that makes all four changes in every clock."""

from typing import Any

from amaranth import Module, Mux, Value
from amaranth.lib import data

from ...golden.kl.settings import KlLimits
from ..stages import delayed
from .config import count_shape, short_count_shape
from .histogram_tally import Tally
from .histogram_updater import FourBinUpdater


def step_layout(limits: KlLimits) -> data.StructLayout:
    """The counts that decide what a sample adds to the score, each at the bin that leaves and that enters.

    `p` and `q` are a histogram's own counts while it is one sample short. `q_at_p` is a reference's count
    at the bins where p changes, and `p_at_q` is p's count at the bins where that reference changes.
    """
    short = data.StructLayout({"leave": short_count_shape(limits), "enter": short_count_shape(limits)})
    whole = data.StructLayout({"leave": count_shape(limits), "enter": count_shape(limits)})
    reference = data.StructLayout({"q": short, "q_at_p": short, "p_at_q": whole})
    return data.StructLayout({"p": short, "references": data.ArrayLayout(reference, limits.max_references)})


class ParallelUpdater(FourBinUpdater):
    """Latency 6, one sample a clock.

    A count is the samples that entered its bin less those that left it. Kept apart, the two tallies take
    one write a clock each, and so fit in LUT RAM. The clock in which a tally is read decides which of
    the sample's changes the read sees, so no read needs correcting.

    | Clock | Tallies of leaving samples | Tallies of entering samples |
    |-------|----------------------------|-----------------------------|
    | 1     | add                        |                             |
    | 2     | reads see the old totals   | add                         |
    | 3     | reads see the new totals   | reads see the old totals    |
    | 4     |                            | reads see the new totals    |
    """

    latency = 6
    cycles_per_sample = 1

    def __init__(self, limits: KlLimits) -> None:
        super().__init__(limits, step_layout(limits))
        widths = [count_shape(limits).width] + [short_count_shape(limits).width] * limits.max_references
        self.left = [Tally(bins=limits.max_bins, width=width) for width in widths]
        self.entered = [Tally(bins=limits.max_bins, width=width) for width in widths]

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        moves = self._add(m)
        out = self.o.payload

        def count(target: Value, entered: Value, left: Value, name: str, clocks: int = 2) -> None:
            m.d.comb += target.eq(delayed(m, (entered - left)[: len(target)], clocks, name=name))

        for k, (entered, left) in enumerate(zip(self.entered, self.left, strict=True)):
            own = out.references[k - 1].q if k else out.p
            left_here = delayed(m, left.after, 2, name=f"left_here{k}")
            entered_here = delayed(m, entered.before, name=f"entered_here{k}")
            count(own.leave, entered.read(m, moves[3].leave[k]), left_here, f"own_leave{k}")
            count(own.enter, entered_here, left.read(m, moves[3].enter[k]), f"own_enter{k}")

        p_entered, p_left = self.entered[0], self.left[0]
        for k, reference in enumerate(out.references, start=1):
            for side in ("leave", "enter"):
                at = moves[3][side][0]
                entered, left = self.entered[k].read(m, at), self.left[k].read(m, at)
                count(reference.q_at_p[side], entered, left, f"q{k}_at_p_{side}")

            # q's oldest sample leaves before p changes, and its newest enters after.
            left = delayed(m, p_left.read(m, moves[2].leave[k]), name=f"p_left_before{k}")
            count(reference.p_at_q.leave, p_entered.read(m, moves[3].leave[k]), left, f"p_at_q{k}_leave")
            left = delayed(m, p_left.read(m, moves[3].enter[k]), name=f"p_left_after{k}")
            count(reference.p_at_q.enter, p_entered.read(m, moves[4].enter[k]), left, f"p_at_q{k}_enter", 1)

        m.d.comb += self.o.valid.eq(delayed(m, self.i.valid, self.latency, name="valid", reset=True))
        return m

    def _add(self, m: Module) -> dict[int, data.View]:
        """Drives the tallies. Returns the sample's bins as they stand in clocks 1 to 4."""
        start_count = self._sweep(m)
        everywhere = self.clear_bin.replicate(2 * len(self.left))
        first = data.View(self.i.payload.shape(), Mux(self.clearing, everywhere, self.i.payload))
        moves = {1: delayed(m, first, name="moves1")}
        for clock in (2, 3, 4):
            moves[clock] = delayed(m, moves[clock - 1], name=f"moves{clock}")

        left_en = delayed(m, self.i.valid | self.clearing, name="left_en", reset=True)
        left_clear = delayed(m, self.clearing, name="left_clear")
        entered_en = delayed(m, left_en, name="entered_en", reset=True)
        entered_clear = delayed(m, left_clear, name="entered_clear")
        entered_amount = delayed(m, Mux(self.clearing, start_count, 1), 2, name="entered_amount")
        for k, (entered, left) in enumerate(zip(self.entered, self.left, strict=True)):
            m.submodules[f"left{k}"], m.submodules[f"entered{k}"] = left, entered
            m.d.comb += [
                left.en.eq(left_en),
                left.bin.eq(moves[1].leave[k]),
                left.clear.eq(left_clear),
                left.amount.eq(~left_clear),
                entered.en.eq(entered_en),
                entered.bin.eq(moves[2].enter[k]),
                entered.clear.eq(entered_clear),
                entered.amount.eq(entered_amount),
            ]
        return moves
