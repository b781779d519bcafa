"""The settings while they are being found, and the check that they can work."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ..core import WORD_END, WORD_MIN
from ..errors import InputError
from ..frontend import FrontEnd
from ..kl.loop import KlLoop
from ..kl.settings import KlSettings
from ..wide.in_words import HopRule, hops_in_words
from ..wide.settings import HopSettings
from .excerpt import Read

FOUND = ("period", "window", "bins", "range", "references", "threshold")
STAGES = ("measure", "dither", "sync")
OF_SYNC = ("sync_edge", "sync_level", "sync_hysteresis", "sync_smoothing", "sync_tolerance")
_FRONT_END = ("measure", "decimate", "decimate_mode", "tune", "bandwidth")


@dataclass(kw_only=True)
class Draft:
    """Lengths are input samples."""

    read: Read
    samples: int
    rate: float | None
    clean: bool
    loop: type[KlLoop]
    settings: dict[str, Any]
    given: Mapping[str, Any]
    open: frozenset[str]
    """The settings that the user left open."""
    reasons: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    active_at: int = 0
    """Where the signal is known not to be idle."""
    periodic_at: float | None = None
    """The carrier that showed the period, if it took tuning."""
    where: str = ""
    """More about how the threshold was found, to follow its reason."""
    pin: Read | None = None
    """Marks the samples at which the sync pin has an edge."""
    hop_rule: HopRule | None = None
    """Chooses the hop, where it is left open for a core that needs one."""
    patterns: bool = False
    """Whether the samples are patterns of logic lines."""
    exact_period: float | None = None
    """With hops, the period with its fraction. Until the end, `settings` has the nearest whole one."""

    @property
    def needs_data(self) -> bool:
        wanted = {"edge": ("sync_level", "sync_tolerance"), "pin": ("sync_tolerance",)}.get(self.sync, ())
        return not self.open.isdisjoint((*FOUND, *wanted))

    @property
    def sync(self) -> str:
        return self.settings.get("sync", "free")

    def may_pick(self, stage: str) -> bool:
        """A stage changes the scores, so it would not suit a threshold or a range chosen without it."""
        return self.open.issuperset((stage, "threshold", "range")) and (
            stage == "measure" or not self.has_hops
        )

    @property
    def has_hops(self) -> bool:
        """Hops are mostly bound for the wide core, which has neither dither nor edge sync."""
        return "hop" in self.given or self.hop_rule is not None

    @property
    def exact_settings(self) -> dict[str, Any]:
        if self.exact_period is None or round(self.exact_period) != self.settings["period"]:
            return self.settings
        return {**self.settings, "period": self.exact_period}

    def hops(self, **changes: Any) -> HopSettings:
        """The hops of the settings so far. Their range and threshold mean nothing."""
        values = {"bins": 2, "references": 1, **self.exact_settings, "threshold": 0, **changes}
        return hops_in_words(values, (WORD_MIN, WORD_END))

    def in_whole_hops(self, window: int) -> int:
        """The nearest window that the hops can make, if there are any."""
        if not self.has_hops:
            return window
        step, period = self.front_end.decimate, self.settings["period"]
        words = self.hops(window=min(window, period)).window
        return min(words * step, period)

    def fit_to_hops(self) -> None:
        """To be called whenever the period, its judged part or the window has changed."""
        if self.hop_rule:
            self.settings["hop"], self.reasons["hop"] = self.hop_rule.choice(
                self.exact_settings, self.given.get("bins")
            )
        if self.has_hops:
            self.settings["window"] = self.in_whole_hops(self.given.get("window", self.settings["window"]))

    def left_open(self, found: Mapping[str, tuple[Any, str]]) -> dict[str, tuple[Any, str]]:
        return {name: choice for name, choice in found.items() if name in self.open}

    @property
    def front_end(self) -> FrontEnd:
        return FrontEnd(**{name: self.settings[name] for name in _FRONT_END})

    def words(self, name: str) -> int:
        return self.front_end.words_in(self.settings[name])

    def choose(self, name: str, value: Any, reason: str) -> None:
        """Does nothing where the user gave the setting."""
        if name in self.open:
            self.settings[name], self.reasons[name] = value, reason


def check(draft: Draft) -> None:
    """Refuses what cannot work, as far as the settings are known."""
    settings, step = draft.settings, draft.front_end.decimate
    if "period" not in settings:
        return
    period, references = draft.words("period"), settings.get("references", 1)
    window = draft.words("window") if "window" in settings else 2
    if settings.get("window", 0) > settings["period"] and window > period:
        raise InputError(
            f"the window ({settings['window']:,}) is longer than the period ({settings['period']:,}); "
            f"use a --window of at most {settings['period']:,}, or a multiple of the period as --period"
        )
    if step > 1 and min(period, window) < 2:
        name = "period" if period < 2 else "window"
        raise InputError(
            f"--decimate {step} leaves fewer than 2 values in a {name} of {settings[name]:,} samples; "
            f"decimate by at most {max(settings[name] // 2, 1):,}"
        )
    KlSettings(
        period=period,
        window=window,
        references=references,
        bins=settings.get("bins", 2),
        threshold=settings.get("threshold", 0),
    )
    words = draft.samples // step
    if draft.needs_data and words < references * period + window:
        fewer = (words - window) // period
        cure = f"--references {fewer}" if fewer > 0 else f"a --period of at most {draft.samples // 3:,}"
        raise InputError(
            f"the recording has {draft.samples:,} samples, but the warm-up takes "
            f"{(references * period + window) * step:,} ({references} x period + window); "
            f"use a longer recording{f', or {cure}' if draft.samples >= 6 else ''}"
        )
