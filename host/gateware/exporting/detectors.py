"""What an export's header and test bench need to know of each detector."""

import math
from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from ....golden.framing import Sync
from ....golden.ica.core_settings import IcaCoreSettings
from ....golden.kl.settings import KlLimits, KlSettings
from ....golden.mask.channels import BINS
from ....golden.mask.settings import FEWEST_HOPS, MaskLimits, MaskSettings
from ....golden.wide.settings import HopSettings, WideLimits


class Exported(Protocol):
    restored_by_reset: str
    unit: str
    """Of the score."""

    def rows(self, settings: Any) -> dict[str, object]:
        """Its own settings, for people."""

    def fault_words(self, settings: Any) -> int:
        """The words that it takes for a fault to show in full."""

    def bins(self, settings: Any, rng: np.random.Generator, count: int, fault: slice) -> np.ndarray:
        """The bins of a healthy signal with one fault."""

    def others(self, settings: Any, limits: Any) -> Any:
        """Small settings, which differ from these in as many fields as they can."""


class _Kl:
    restored_by_reset, unit = "", "bits"

    def rows(self, settings: KlSettings) -> dict[str, object]:
        lengths = {"period": f"{settings.period} words", "window": f"{settings.window} words"}
        return {**lengths, "references": settings.references}

    def fault_words(self, settings: KlSettings) -> int:
        return settings.window

    def bins(self, settings: KlSettings, rng: np.random.Generator, count: int, fault: slice) -> np.ndarray:
        last = settings.bins - 1
        pattern = np.resize(rng.integers(0, last, settings.period), count)
        bins = np.where(rng.random(count) < 0.05, rng.integers(0, last, count), pattern)
        bins[fault] = last
        return bins

    def others(self, settings: KlSettings, limits: KlLimits) -> KlSettings:
        period = max(2, min(300, settings.period - 1))
        return replace(
            settings,
            period=period,
            window=max(2, min(period // 3, settings.window - 1)),
            bins=max(2, settings.bins - 3),
            references=1 if settings.references > 1 else limits.max_references,
            threshold=0.4,
        )


class _Hops:
    restored_by_reset, unit = "", "bits"

    def rows(self, settings: HopSettings) -> dict[str, object]:
        return {
            "period": f"{settings.period:.10g} words, in {settings.hops} hops of {settings.grid.hop:.6g}",
            "window": f"{settings.window} words, which is {settings.window_hops} of those hops",
            "references": settings.references,
        }

    def fault_words(self, settings: HopSettings) -> int:
        return settings.fullest_window

    def bins(self, settings: HopSettings, rng: np.random.Generator, count: int, fault: slice) -> np.ndarray:
        last = settings.bins - 1
        pattern = rng.integers(0, last, math.ceil(settings.period))
        bins = pattern[(np.arange(count) % settings.period).astype(int)]
        bins = np.where(rng.random(count) < 0.05, rng.integers(0, last, count), bins)
        bins[fault] = last
        return bins

    def others(self, settings: HopSettings, limits: WideLimits) -> HopSettings:
        """With a pin's sync where these have none, and else with a fractional period if one fits."""
        hop = limits.shortest_hop
        hops = min(3, limits.max_hops, limits.max_period // hop)
        period, sync = min(hops * min(hop + 1.3, max(limits.max_window - 1, hop)), limits.max_period), None
        if not settings.sync:
            period = int(period)
            sync = Sync(mode="pin", period=period + period // 8, tolerance=period // 8, falling=True)
        return HopSettings(
            period=period,
            hops=hops,
            window_hops=1,
            bins=max(2, settings.bins - 3),
            references=1 if settings.references > 1 else limits.max_references,
            sync=sync,
            threshold=0.4,
        )


class _Ica:
    restored_by_reset, unit = ", restores the trained counts", "bits"

    def rows(self, settings: IcaCoreSettings) -> dict[str, object]:
        return {"cluster": settings.cluster, "learning": "on" if settings.learn else "off"}

    def fault_words(self, settings: IcaCoreSettings) -> int:
        return 200

    def bins(
        self, settings: IcaCoreSettings, rng: np.random.Generator, count: int, fault: slice
    ) -> np.ndarray:
        weights = np.array(settings.counts) + 1e-9
        bins = rng.choice(settings.bins, count, p=weights / weights.sum())
        rarest = np.argsort(weights)[: settings.cluster]  # one bin alone is learnt too soon
        bins[fault] = np.resize(rarest, len(bins[fault]))
        return bins

    def others(self, settings: IcaCoreSettings, limits: object) -> IcaCoreSettings:
        return replace(settings, counts=(900, 50, 0, 3000, 700), threshold=4, cluster=2)


class _Mask:
    restored_by_reset, unit = ", goes back to the first mask", "limits of a test"

    def rows(self, settings: MaskSettings) -> dict[str, object]:
        return {
            "period": f"{settings.period:.10g} words, in {settings.hops} hops",
            "mode": settings.mode,
            "learning": f"{'stops after' if settings.freeze else 'remembers'} {settings.memory} periods",
            "first mask": "the profile's, which is built in" if settings.learnt else "empty",
            "score's bits": "46:24 its size, 23:20 the test that gave it, 19:0 the deviation",
        }

    def fault_words(self, settings: MaskSettings) -> int:
        return math.ceil(settings.period / 3)

    def bins(self, settings: MaskSettings, rng: np.random.Generator, count: int, fault: slice) -> np.ndarray:
        steps = rng.integers(0, BINS - 1, 8)
        bins = steps[(np.arange(count) / settings.period % 1 * len(steps)).astype(int)]
        bins[fault] = BINS - 1
        return bins

    def others(self, settings: MaskSettings, limits: MaskLimits) -> MaskSettings:
        period = min(300.5, limits.max_period)
        hops = max(min(7, limits.max_hops, int(period / 2)), FEWEST_HOPS)
        track = not settings.track and period >= 2 * hops
        return MaskSettings(period=period, hops=hops, track=track, memory=4, warm_up=3, jitter=5, threshold=3)


_BY_SETTINGS: dict[type, Exported] = {
    KlSettings: _Kl(),
    HopSettings: _Hops(),
    IcaCoreSettings: _Ica(),
    MaskSettings: _Mask(),
}


def bins_of(settings: Any) -> int:
    return BINS if isinstance(settings, MaskSettings) else settings.bins


def exported(settings: object) -> Exported:
    return _BY_SETTINGS[type(settings)]
