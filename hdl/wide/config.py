"""The `cfg` port of the wide core, and the widths that follow from a build's limits."""

from amaranth.lib import data
from amaranth.utils import bits_for

from ...golden.hops import FRACTION_BITS
from ...golden.kl.settings import KlLimits
from ...golden.wide.settings import WideLimits
from ..kl import config as per_word

PIN_LENGTHS = ("holdoff", "shortest", "longest", "lost_after")


def scoring_limits(limits: WideLimits) -> KlLimits:
    """For the blocks that it shares with the other KL cores, none of which knows the period."""
    shared = {name: getattr(limits, name) for name in ("max_window", "max_bins", "max_references")}
    return KlLimits(max_period=limits.max_window, **shared)


def pin_length_bits(limits: WideLimits) -> int:
    """The tolerance is at most half of the judged period, and the sync is lost within three of those."""
    return bits_for(3 * limits.max_period)


def cfg_layout(limits: WideLimits) -> data.StructLayout:
    """One field for each key of `HopSettings.core_values()`."""
    shapes = {
        **per_word.cfg_layout(scoring_limits(limits)).members,
        "hops": bits_for(limits.max_hops),
        **dict.fromkeys(("step", "last_step"), bits_for(limits.max_window) + FRACTION_BITS),
        "window_hops": bits_for(limits.max_window_hops),
        **dict.fromkeys(("pin_sync", "pin_falling"), 1),
        **{f"pin_{name}": pin_length_bits(limits) for name in PIN_LENGTHS},
    }
    return data.StructLayout({field.name: shapes[field.name] for field in limits.fields})
