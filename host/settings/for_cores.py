"""Settles settings for a core: `build`, `export` and `watch` start here."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from ...golden.core import WORD_END, WORD_MIN
from ...golden.cores.kinds import CORES, CoreKind, choose_core, cores_of, detector_of
from ...golden.errors import InputError
from ...golden.framing import Framing
from ...golden.frontend import Quantiser
from ...golden.kl.in_words import framing_in_words, usual_tolerance
from ...golden.logic import PINS
from ...golden.wide.settings import require_lanes
from ..units import parse_whole
from . import ica, kl, mask
from .carry import FRONT_END, Target
from .options import flag_of
from .patterns import keep_patterns_apart
from .settle import Asked, Offer, Settled, settle

CORE_DETECTORS: Offer = {"kld": kl.OPTIONS, "ica": ica.OPTIONS, "mask": mask.OPTIONS}
_SYNC_LEVELS = {"sync_level", "sync_hysteresis"}


def ask_for_core(
    keywords: Mapping[str, Any], core: str | None, warnings: list[str], fitting: Iterable[str] = ()
) -> tuple[Asked, CoreKind]:
    """`--lanes` and `--hop` imply their core. Else the default is the first of `fitting` that serves."""
    asked = Asked.of(keywords, detector_of(core))
    lanes, own = asked.take("lanes").get("lanes"), cores_of(asked.detector)
    if lanes is not None or asked.has_hops:
        core = core or next((name for name in own if CORES[name].has_lanes), None)
    kind = choose_core(core or next(filter(own.__contains__, fitting), None), asked.detector, warnings)
    if kind.has_lanes:
        require_lanes(lanes := parse_whole(1 if lanes is None else lanes, "--lanes"))
        return replace(asked, lanes=lanes), kind
    if lanes is not None:
        raise InputError(f"the {kind.name} core takes one word at a time; --lanes goes with --core wide")
    if asked.has_hops:
        raise InputError(f"the {kind.name} core scores every word; use --core wide, or give --hop 0")
    return asked, kind


def lacking_in_lanes(values: Mapping[str, Any]) -> tuple[str, str] | None:
    """What the values need and the wide core lacks, with the flag that turns it off."""
    if values.get("dither"):
        return "dither", "--dither 0"
    return ("edge sync", "--sync pin or free") if values.get("sync") == "edge" else None


def require_for_lanes(values: Mapping[str, Any]) -> None:
    """Refuses what the wide core cannot do."""
    if lacking := lacking_in_lanes(values):
        raise InputError("the wide core has no {}; give {}, or use --core fast".format(*lacking))


def settle_for_core(asked: Asked, target: Target) -> Settled:
    """As `settle`, and refuses what the target's gateware cannot do."""
    if target.is_demo_build and (unwanted := asked.take(*FRONT_END)):
        flags = " and ".join(map(flag_of, unwanted))
        raise InputError(f"the demo signal is made of words, and {flags} is for a real input; leave it out")
    if target.is_demo_build and (unwanted := asked.take(*kl.FRAMING)):
        raise InputError(
            f"the demo starts with no {' and no '.join(map(flag_of, unwanted))}, so that `verify` can check "
            "it; leave that out, or build with --link and give it to `kltrig watch`"
        )
    settled = settle(asked, CORE_DETECTORS, target)
    if target.is_demo_build:
        settled.values = {name: value for name, value in settled.values.items() if name not in kl.FRAMING}
    if target.source == "logic":
        if asked.detector != "kld":
            raise InputError(
                f"the {asked.detector} detector judges levels, and the logic source gives patterns; "
                "use --detector kld"
            )
        keep_patterns_apart(settled, PINS)
    if asked.lanes:
        require_for_lanes(settled.values)
    lacking = ("rising", "tune", "bandwidth", "lines") if target.is_board else ("rising",)
    if name := next(filter(settled.values.get, lacking), None):
        raise InputError(f"the gateware has no {flag_of(name)}; make the profile without it")
    if target.is_board and not settled.code_range:
        span = "{:g}:{:g}".format(*settled.values["range"])
        raise InputError(
            f"a board's range is in codes, and {span} is not; give whole numbers within {WORD_MIN}:{WORD_END}"
        )
    return settled


def framing_stages(settled: Settled) -> set[str]:
    """Those that the values turn on. A core with its own sync needs none."""
    if settled.asked.lanes or all(CORES[core].has_sync for core in cores_of(settled.asked.detector)):
        return set()
    return {name for name, off in kl.FRAMING_OFF.items() if settled.values.get(name, off) != off}


def framing_of(settled: Settled, settings: Any, words_in_one: float | None = None) -> Framing | None:
    """For a core with these settings. Give `words_in_one` unit of a range that the gateware itself scales."""
    values, front_end = dict(settled.values), settled.front_end
    if not framing_stages(settled):
        return None
    if "period" not in values:  # the core's is then the judged part of one
        values.setdefault("sync_tolerance", usual_tolerance(settings.period) * front_end.decimate)
        values["period"] = (
            settings.period + front_end.words_in(values["sync_tolerance"])
        ) * front_end.decimate
    quantiser = Quantiser(settings.low, settings.high, codes=True)
    if words_in_one:
        values |= {name: values[name] * words_in_one for name in values.keys() & _SYNC_LEVELS}
    elif not settled.code_range:
        quantiser = Quantiser(*values["range"])
    return framing_in_words(values, settings, quantiser)
