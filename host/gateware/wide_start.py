"""The settings and build limits that a wide core starts with."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from ...boards.fit import ChipRoom, usual_window
from ...golden.core import WORD_END, WORD_MIN
from ...golden.errors import InputError, require_whole
from ...golden.hops import hops_in
from ...golden.kl.settings import MOST_BINS, MOST_REFERENCES
from ...golden.wide.in_words import hop_for, hops_in_words, judged_words
from ...golden.wide.settings import (
    LONGEST_CORE_WINDOW,
    LONGEST_PERIOD,
    MOST_CORE_HOPS,
    USUAL_BINS,
    HopSettings,
    WideLimits,
    hop_flag,
    lanes_text,
    require_hop,
    shortest_hop,
)
from ...hdl.wide.core import WideCore
from ..settings.options import flag_of
from ..settings.settle import Settled
from .limits import USUAL_THRESHOLD, limits_in_words

_SPARE = (
    ("max_window_hops", 16),
    ("max_window", 2047),
    ("max_window_hops", 64),
    ("max_references", 2),
    ("max_hops", 512),
)
_COUNTS = {"bins": (2, MOST_BINS), "references": (1, MOST_REFERENCES), "hops": (1, MOST_CORE_HOPS)}
_NOTICED_CHANGE = 0.1  # of a window that was given
_NOTICED_MEGABITS = 4  # more than any ECP5 has


def fitted_with_hops(
    settled: Settled, given_limits: Mapping[str, Any], usual_period: int, room: ChipRoom | None
) -> tuple[HopSettings, WideLimits]:
    asked, step = limits_in_words(settled, given_limits), settled.front_end.decimate
    for name, number in (settled.values | asked).items():
        if bounds := _COUNTS.get(name.removeprefix("max_")):
            require_whole(flag_of(name), number, *bounds)
    values = {
        "period": max(
            min(usual_period, asked.get("max_period", usual_period)) * step, settled.values.get("window", 0)
        ),
        "bins": min(USUAL_BINS, asked.get("max_bins", USUAL_BINS)),
        "references": min(2, asked.get("max_references", 2)),
        "threshold": USUAL_THRESHOLD,
        **settled.values,
    }
    fit = _Fit(values, settled.code_range or (WORD_MIN, WORD_END), settled.asked.lanes or 1, asked, room)
    settings = fit.settings(values.get("hop") or fit.usual_hop())
    limits = fit.limits(settings)
    if "window" in values and abs(settings.window * step / values["window"] - 1) > _NOTICED_CHANGE:
        settled.warnings.append(
            f"a window is whole hops of {settings.grid.hop * step:,.6g} samples, so {values['window']:,} "
            f"become {settings.window * step:,}"
        )
    megabits = sum(ram.depth * ram.width for ram in WideCore.memories(limits)) / 1e6
    if room is None and megabits > _NOTICED_MEGABITS:
        settled.warnings.append(
            f"with {limits.max_hops:,} hops a period the core has {megabits:,.0f} Mbit of memory; "
            "a longer --hop needs less"
        )
    return settings, limits


@dataclass(frozen=True)
class _Fit:
    values: Mapping[str, Any]
    """In input samples. The hop and the window may be open."""
    word_range: tuple[int, int]
    lanes: int
    asked: Mapping[str, int]
    """The limits that were given, in words."""
    room: ChipRoom | None

    @property
    def step(self) -> int:
        return self.values.get("decimate", 1)

    @property
    def period(self) -> float:
        return judged_words(self.values)

    def _limit(self, name: str) -> int:
        return self.asked.get(f"max_{name}", self.values[name])

    def _most_hops(self, fewer: int = 1) -> int:
        """That the chip holds, with `fewer` times fewer words."""
        assert self.room
        given = self.values.get("window")
        windows = [given / self.step / fewer] if given else [None, 1]  # one hop needs the shortest table
        sizes = self._limit("bins"), self._limit("references")
        counts = (self.room.most_hops(self.lanes, self.period / fewer, window, *sizes) for window in windows)
        return next(filter(None, counts), 0)

    def usual_hop(self) -> float:
        """In input samples: the shortest that fits."""
        bins, most = self._limit("bins"), self.asked.get("max_hops", MOST_CORE_HOPS)
        hop = hop_for(self.values, self.lanes, bins, most)
        if self.room is None:
            return hop
        if held := self._most_hops():
            return max(hop, hop_for(self.values, self.lanes, bins, held))
        window = self.values.get("window")
        factor = next(filter(self._most_hops, (1 << n for n in range(1, 32))), 0)
        cures = [f"--decimate {factor * self.step} on a board's own input"] * bool(factor)
        raise InputError(
            f"a period of {self.period:,.10g} words"
            + (f" with a window of {window / self.step:,.0f}" if window else "")
            + f" does not fit the wide core on {self.room.board.name} at any hop, with "
            f"{lanes_text(self.lanes)}, {bins} bins and {self._limit('references')} references; "
            f"use {self._listed(cures)}"
        )

    def settings(self, hop: float) -> HopSettings:
        """The window that nobody gave is the usual one, or a single hop where the chip is short of room."""
        values = {**self.values, "hop": hop}
        if "window" in values:
            return hops_in_words(values, self.word_range)
        even = self.period / hops_in(self.period, hop / self.step)
        for longest in (self.asked.get("max_window", LONGEST_CORE_WINDOW), 1):
            window = int(usual_window(self.period, even, longest) * self.step)
            settings = hops_in_words(values | {"window": window}, self.word_range)
            if self.room is None or self.room.holds_memories(self._tight(settings)):
                break
        return settings

    def _tight(self, settings: HopSettings) -> WideLimits:
        if settings.shortest_hop < shortest_hop(self.lanes, bins := self._limit("bins")):
            require_hop(settings, self.lanes, bins, self.step, self._most_hops() if self.room else 0)
        tight = replace(WideLimits.tight(settings, self.lanes), **self.asked)
        tight.check(settings)
        return tight

    def limits(self, settings: HopSettings) -> WideLimits:
        """Roomy where that is comfortable, and above all behind a link, where the period can change."""
        limits, room = self._tight(settings), self.room
        for name, roomy in _SPARE if room and room.link else _SPARE[:-1]:
            roomier = replace(limits, **{name: max(getattr(limits, name), roomy)})
            if name not in self.asked and (room is None or room.holds_memories(roomier, comfortably=True)):
                limits = roomier
        if room and not room.holds_memories(limits):
            raise InputError(
                f"{limits.max_hops:,} hops a period and a window of {limits.max_window:,} words, with "
                f"{lanes_text(self.lanes)}, {limits.max_bins} bins and {limits.max_references} references, "
                f"are too much for the block RAMs of {room.board.name}; "
                f"use {self._cures(settings, limits, room)}"
            )
        if room and room.link and "max_period" not in self.asked:
            return replace(limits, max_period=min(limits.max_hops * limits.max_window, LONGEST_PERIOD))
        return limits

    def _cures(self, settings: HopSettings, limits: WideLimits, room: ChipRoom) -> str:
        cures = []
        if self.asked.keys().isdisjoint(("max_hops", "max_window")) and (hops := self._most_hops()):
            cures.append(hop_flag(settings.period, hops, self.step))
        if room.link and replace(room, link=False).holds_memories(limits):
            cures.append("--no-link")
        return self._listed(cures)

    def _listed(self, cures: list[str]) -> str:
        lower = [f"a lower {flag_of(name)}" for name in self.asked if name != "max_period"]
        shorter = ["a shorter window"] * ("window" in self.values)
        fewer = f"fewer {'lanes, ' * (self.lanes > 1)}bins or references"
        return ", or ".join([*cures, *lower, *shorter, fewer, "a larger chip"])
