"""The values that a build's settings may have, field by field, for gateware that must check them itself."""

from typing import NamedTuple

from ..core import WORD_END, WORD_MIN, CoreLimits
from ..framing import MOST_SMOOTHING
from ..hops import WORD
from ..ica.core_settings import LONGEST_CORE_CLUSTER
from ..mask.learnt import MOST_VISITS
from ..mask.settings import FEWEST_HOPS, LONGEST_HOP, WHOLE_JITTER, MaskLimits
from ..wide.settings import WideLimits
from ..word_frontend import MOST_IQ_SHIFT

_ANY = 1 << 32

NEVER_ABOVE = (("window", "period"), ("window_hops", "hops"), ("hops", "places"))
"""Pairs of fields, for a core that has both."""


class Span(NamedTuple):
    """The words in as many hops as that `field` says, the period's last among them."""

    field: str
    most: int


def field_bounds(limits: CoreLimits, max_decimate: int) -> dict[str, tuple[int, int]]:
    """The least and the most, where a field's width does not say it all."""
    given = vars(limits)
    least = {"period": 2, "window": 2, "bins": 2, "references": 1, "hops": 1, "window_hops": 1}
    bounds = {name: (low, given[f"max_{name}"]) for name, low in least.items() if f"max_{name}" in given}
    bounds |= {
        "high": (WORD_MIN + 1, WORD_END),
        "bin_scale": (1, _ANY),
        "cluster": (1, LONGEST_CORE_CLUSTER),
        "decimate": (1, max_decimate),
        "iq_shift": (0, MOST_IQ_SHIFT),
        **dict.fromkeys(("sync_smoothing", "edge_smoothing"), (0, MOST_SMOOTHING)),
    }
    if isinstance(limits, WideLimits):
        bounds |= dict.fromkeys(("step", "last_step"), (limits.shortest_hop * WORD, _ANY))
    if isinstance(limits, MaskLimits):
        bounds |= {
            **dict.fromkeys(("hops", "places"), (FEWEST_HOPS, limits.max_hops)),
            "step": (WORD, (LONGEST_HOP + 1) * WORD - 1),
            "last_step": (WORD, _ANY),
            "memory_shift": (1, _ANY),
            "warm_up": (2, MOST_VISITS),
            "jitter": (0, WHOLE_JITTER),
            "least_spread": (1, _ANY),
            "learnt": (0, int(limits.learnt_mask != 0)),
        }
    return bounds


def spans(limits: CoreLimits) -> list[Span]:
    """A core with hops has no field for its period or its window."""
    if isinstance(limits, WideLimits):
        return [Span("hops", limits.max_period), Span("window_hops", limits.max_window)]
    return [Span("hops", limits.max_period)] if isinstance(limits, MaskLimits) else []
