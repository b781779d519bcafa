"""The mask core's settings, and every size that follows from a build's limits."""

from typing import Any

from amaranth import Cat, Module, Signal, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import bits_for

from ...golden.arithmetic import power_of_two_from
from ...golden.core import SCORE_BITS, WORD_BITS, restarting_fields
from ...golden.framing import MOST_SMOOTHING
from ...golden.kl.settings import BIN_SHIFT
from ...golden.mask.channels import BINS, CHANNELS, SHAPE_SPAN, SPANS, VALUE_BITS
from ...golden.mask.learnt import MOST_VISITS
from ...golden.mask.logs import OCTAVE
from ...golden.mask.settings import (
    FEWEST_HOPS,
    HIGHEST_LIMIT,
    LONGEST_HOP,
    MODES,
    MOST_MEMORY,
    WHOLE_JITTER,
    MaskLimits,
    MaskSettings,
)
from ..core import Ram
from ..parts.hop_cutter import grid_layout

VALUES = 4
"""Of a hop: its level, its roughness, its highest word and its lowest."""
SHARE_BITS = 17
"""Of a bin's count, once it is shifted up."""
EXCESS = signed(VALUE_BITS + 1)
LIMIT_BITS = bits_for(OCTAVE * (HIGHEST_LIMIT.bit_length() - 1))
_COMPARED_TOGETHER = 8  # fields


def hop_grid(limits: MaskLimits) -> data.StructLayout:
    """Holds the longest hop that a trim of an eighth and a carried fraction can make."""
    step = min(limits.max_period // FEWEST_HOPS, LONGEST_HOP) + 1
    return grid_layout(bits_for(step + step // 8 + 2), bits_for(limits.max_hops))


def cfg_layout(limits: MaskLimits) -> data.StructLayout:
    """One field for each key of `MaskSettings.core_values()`."""
    hops = bits_for(limits.max_hops)
    shapes = {
        **hop_grid(limits).members,
        **dict.fromkeys(("places", "holdoff_hops", "early_hops"), hops),
        "lost_hops": hops + 1,
        "floor_scale": bits_for((1 << 17) // FEWEST_HOPS),
        "mode": bits_for(len(MODES) - 1),
        **dict.fromkeys(("edge_falling", "freeze", "learnt"), 1),
        **dict.fromkeys(("edge_level", "low"), signed(WORD_BITS)),
        "edge_hysteresis": WORD_BITS,
        "edge_smoothing": bits_for(MOST_SMOOTHING),
        "high": signed(WORD_BITS + 1),
        "bin_scale": bits_for(BINS << BIN_SHIFT),
        "memory_shift": bits_for(MOST_MEMORY.bit_length() - 1),
        "warm_up": bits_for(MOST_VISITS),
        "jitter": bits_for(WHOLE_JITTER),
        "least_spread": VALUE_BITS,
        **{f"limit_{channel.name}": LIMIT_BITS for channel in CHANNELS},
        "threshold": SCORE_BITS,
    }
    return data.StructLayout({field.name: shapes[field.name] for field in limits.fields})


def tables(limits: MaskLimits) -> dict[str, Ram]:
    """The block RAMs. The search has its own copy of the levels, since it reads 32 of them for each hop."""
    rows = power_of_two_from(limits.max_hops)
    return {
        "visits": Ram(rows, bits_for(MOST_VISITS)),
        "levels": Ram(rows, VALUE_BITS),
        "means": Ram(rows * VALUES, VALUE_BITS),
        "histograms": Ram(rows * BINS, SHARE_BITS),
        "spreads": Ram(rows * power_of_two_from(len(CHANNELS)), VALUE_BITS),
        "recent_excesses": Ram(2 * SPANS[-1], EXCESS.width),
        "recent_histograms": Ram(SHAPE_SPAN * BINS, 2 * SHARE_BITS),
    }


class MaskRegister(wiring.Component):
    """Takes `cfg` on `load` and shows it on `active` one clock later. Reset leaves it alone.

    `restart` is high in that clock if more than the threshold changed.
    """

    def __init__(self, settings: MaskSettings, limits: MaskLimits) -> None:
        layout = cfg_layout(limits)
        self._restarting, self._init = restarting_fields(limits), settings.core_values()
        super().__init__({"cfg": In(layout), "load": In(1), "active": Out(layout), "restart": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        held = Signal(self.cfg.shape(), init=self._init, reset_less=True)
        with m.If(self.load):
            m.d.sync += held.eq(self.cfg)
        differs = Cat(self.cfg[name] != held[name] for name in self._restarting)
        groups = [differs[at : at + _COMPARED_TOGETHER] for at in range(0, len(differs), _COMPARED_TOGETHER)]
        changed = Signal(len(groups))
        m.d.sync += changed.eq(Cat(self.load & group.any() for group in groups))
        m.d.comb += [self.active.eq(held), self.restart.eq(changed.any())]
        return m
