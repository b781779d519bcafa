"""From values named as the flags, with lengths in input samples, to the mask's settings in words."""

from collections.abc import Mapping
from typing import Any

from ..core import WORD_MIN
from ..errors import InputError
from ..frontend import Quantiser, fits_codes
from ..hops import hops_in
from ..kl.in_words import sync_in_words
from .channels import VALUE_FRACTION_BITS
from .learnt import LearntMask
from .settings import FEWEST_HOPS, MOST_PLACES, USUAL_LIMITS, WHOLE_JITTER, MaskSettings

_FEWEST_CODES = 32  # fewer are stretched over the words, since a mean is learnt to a quarter of a word
_HEADROOM = 1.5  # ranges on each side, so that a spike keeps its height
_BINNED = (-512, 512)
_AS_THEY_ARE = ("threshold", "memory", "warm_up", "freeze")


def mask_quantiser(span: tuple[float, float], whole_numbers: bool) -> Quantiser:
    """For values whose usual range is `span`."""
    low, high = span
    if whole_numbers and fits_codes(low, high) and high - low >= _FEWEST_CODES:
        return Quantiser(low, high, codes=True)
    return Quantiser(low - _HEADROOM * (high - low), high + _HEADROOM * (high - low))


def word_size(quantiser: Quantiser) -> float:
    """One step of a word, in the units of the values."""
    low, high = quantiser.word_range
    return (quantiser.high - quantiser.low) / (high - low)


def value_of(quantiser: Quantiser, words: Any) -> Any:
    """The value in the middle of each word, which may have a fraction."""
    return words if quantiser.codes else quantiser.low + (words - WORD_MIN + 0.5) * word_size(quantiser)


def mask_in_words(
    values: Mapping[str, Any],
    quantiser: Quantiser,
    limits: tuple[float, ...] = USUAL_LIMITS,
    learnt: LearntMask | None = None,
) -> MaskSettings:
    """`values` needs a period and a hop; the rest has defaults. `quantiser` is that of `mask_quantiser`."""
    decimate, mode = values.get("decimate", 1), values.get("sync", "free")
    period, hop = values["period"], values["hop"]
    if not hop or not FEWEST_HOPS <= (hops := hops_in(period, hop)) <= MOST_PLACES:
        raise InputError(
            f"--hop {hop:,.10g} does not suit a period of {period:,.10g} samples; "
            f"a period needs {FEWEST_HOPS} to {MOST_PLACES:,} hops"
        )
    more = {name: values[name] for name in _AS_THEY_ARE if name in values}
    if "jitter" in values:
        more["jitter"] = round(WHOLE_JITTER * values["jitter"] / hop)
        if more["jitter"] > WHOLE_JITTER:
            raise InputError(
                f"--jitter can be a hop at most, which is {hop:,.6g} samples; give a longer --hop"
            )
    if "noise_floor" in values:
        if values["noise_floor"] < 0:
            raise InputError(f"--noise-floor is {values['noise_floor']:g}; give 0 or more")
        more["least_spread"] = max(
            round(values["noise_floor"] / word_size(quantiser) * 2**VALUE_FRACTION_BITS), 1
        )
    if "event_gap" in values:
        more["event_gap"] = round(values["event_gap"] / decimate)
    low, high = quantiser.word_range if quantiser.codes else _BINNED
    synced = mode in ("edge", "pin")
    return MaskSettings(
        period=period / decimate,
        hops=min(hops, max(int(period / decimate), FEWEST_HOPS)) if hop >= decimate else hops,
        limits=limits,
        low=low,
        high=high,
        sync=sync_in_words({**values, "period": round(period)}, quantiser) if synced else None,
        track=mode == "track",
        learnt=learnt,
        **more,
    )
