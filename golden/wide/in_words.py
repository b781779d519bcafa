"""From values named as the flags, with lengths in input samples, to the settings of the score with hops."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from ..errors import InputError
from ..framing import Sync
from ..frontend import FrontEnd
from ..hops import hops_in
from ..kl.in_words import sync_timing
from .settings import MOST_CORE_HOPS, USUAL_BINS, HopSettings, WideLimits, lanes_text, shortest_hop


def judged_words(values: Mapping[str, Any]) -> float:
    """The part of a period that its hops cover: all of it, or with sync its shortest healthy length."""
    sync = _sync(values)
    return sync.shortest if sync else values["period"] / values.get("decimate", 1)


def hop_for(values: Mapping[str, Any], lanes: int, bins: int, most_hops: int = MOST_CORE_HOPS) -> float:
    """In input samples: the shortest hop that a wide core with these limits takes, for the values' period."""
    period, least = judged_words(values), shortest_hop(lanes, bins)
    if period < least:
        raise InputError(
            f"a period of {period:,.10g} words is too short for the wide core with {lanes_text(lanes)} "
            f"and {bins} bins, which needs {least:,}; use fewer {'lanes or ' * (lanes > 1)}bins, "
            "or give several periods as one"
        )
    hops = int(period // least)
    return period / min(hops, most_hops) * values.get("decimate", 1)


class HopRule(NamedTuple):
    """The wide core for which a hop is to be chosen, once the period is known."""

    lanes: int
    bins: int | None = None
    """Its limit. By default the bins that are given, or the usual number."""
    most_hops: int = MOST_CORE_HOPS
    most_window_hops: int = MOST_CORE_HOPS

    @classmethod
    def within(cls, limits: WideLimits) -> "HopRule":
        return cls(limits.lanes, limits.max_bins, limits.max_hops, limits.max_window_hops)

    def choice(self, values: Mapping[str, Any], given_bins: int | None) -> tuple[float, str]:
        """The hop in input samples, and the reason for it."""
        bins = self.bins or given_bins or USUAL_BINS
        period, window = judged_words(values), values["window"] / values.get("decimate", 1)
        most = min(self.most_hops, max(int(self.most_window_hops * period / window), self.most_window_hops))
        hop = round(hop_for(values, self.lanes, bins, most), 5)
        if period // shortest_hop(self.lanes, bins) > most:
            return hop, "the shortest that fits the core's memory"
        return hop, f"the shortest that {lanes_text(self.lanes)} and {bins} bins allow"


def hops_in_words(values: Mapping[str, Any], word_range: tuple[int, int]) -> HopSettings:
    """The settings take a sync from a pin. One from the signal is left to a `Framing` ahead of them."""
    step, period, sync = values.get("decimate", 1), judged_words(values), _sync(values)
    if not step <= values["hop"] <= values["period"]:
        raise InputError(
            f"--hop is {values['hop']:,.10g} samples; give {step:,} to the period, {values['period']:,.10g}"
        )
    if values["window"] > round(values["period"]):
        raise InputError(
            f"the window ({values['window']:,}) is longer than the period ({values['period']:,.10g}); "
            "use a shorter window"
        )
    hops = min(hops_in(period, values["hop"] / step), max(int(period), 1))
    gap = (
        {"event_gap": FrontEnd(decimate=step).words_in(values["event_gap"])} if "event_gap" in values else {}
    )
    fewest = 2 if period < 1.5 * hops else 1  # a window holds two words at least
    return HopSettings(
        period=period,
        hops=hops,
        window_hops=min(max(hops_in(values["window"] / step * hops, period), fewest), hops),
        **{name: values[name] for name in ("bins", "references", "threshold")},
        low=word_range[0],
        high=word_range[1],
        sync=sync if sync and sync.mode == "pin" else None,
        **gap,
    )


def _sync(values: Mapping[str, Any]) -> Sync | None:
    if values.get("sync", "free") == "free":
        return None
    return sync_timing(values)
