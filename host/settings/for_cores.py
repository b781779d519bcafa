"""Settles settings for a core: `build`, `export` and `watch` start here."""

from ...golden.core import WORD_END, WORD_MIN
from ...golden.errors import InputError
from . import ica, kl
from .carry import FRONT_END, Target
from .options import flag_of
from .settle import Asked, Offer, Settled, settle

CORE_DETECTORS: Offer = {"kld": kl.OPTIONS, "ica": ica.OPTIONS}


def settle_for_core(asked: Asked, target: Target) -> Settled:
    """As `settle`, and refuses what the target's gateware cannot do."""
    if target.is_demo_build and (unwanted := asked.take(*FRONT_END)):
        flags = " and ".join(map(flag_of, unwanted))
        raise InputError(f"the demo signal is made of words, and {flags} is for a real input; leave it out")
    settled = settle(asked, CORE_DETECTORS, target)
    lacking = ("rising", "tune", "bandwidth") if target.is_board else ("rising",)
    if (
        settled.values.get("dither")
        or settled.values.get("sync", "free") != "free"
        or settled.values.get("measure") == "slope"
    ):
        raise InputError("the gateware has no dither, slope or sync; use them with `kltrig scan`")
    if name := next(filter(settled.values.get, lacking), None):
        raise InputError(f"the gateware has no {flag_of(name)}; make the profile without it")
    if target.is_board and not settled.code_range:
        span = "{:g}:{:g}".format(*settled.values["range"])
        raise InputError(
            f"a board's range is in codes, and {span} is not; give whole numbers within {WORD_MIN}:{WORD_END}"
        )
    return settled
