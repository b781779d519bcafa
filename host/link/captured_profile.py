"""Carries a profile that `scan` found on a board's capture back to that board's input."""

from dataclasses import replace

from ...golden.errors import InputError
from ...golden.word_frontend import WordFrontEnd
from ..formats.board_capture import STATE_KEY, BoardCapture
from ..scanning.methods import method_named
from ..scanning.options import settle_options
from ..settings.profile import Profile


def for_the_board(profile: Profile) -> Profile:
    """The profile in the board's input samples. Any other profile is returned as it is.

    Its source becomes the board's if one front end can do the work of the capture's and the scan's.
    """
    capture = BoardCapture.from_json(profile.state.get(STATE_KEY))
    if capture is None:
        return profile
    method = method_named(profile.detector)
    settings = settle_options(method, {}, profile, profile.sample_rate)
    scanned = {"measure": "value", "decimate": 1, "decimate_mode": "mean", **settings}
    for option in method.options:
        if option.kind == "length" and option.name in settings:
            settings[option.name] *= capture.decimate
    settings.pop("decimate", None)
    rate = profile.sample_rate and profile.sample_rate * capture.decimate
    in_codes = profile.state.get("codes")
    profile = replace(profile, sample_rate=rate, settings=settings, state={}, source="recording")
    joined = _joined(capture, scanned["measure"], scanned["decimate"], scanned["decimate_mode"])
    if joined is None or not in_codes or "bandwidth" in settings:
        return profile
    front_end = {name: getattr(joined, name) for name in ("measure", "decimate", "decimate_mode")}
    return replace(profile, settings=settings | front_end, state={"codes": True}, source=capture.source)


def _joined(first: BoardCapture, measure: str, decimate: int, mode: str) -> WordFrontEnd | None:
    """A mean of floored means is within one code of the whole block's, which is near enough for a range."""
    if measure == "value":
        measure = first.measure
    elif measure != first.measure and first.decimate > 1 and first.decimate_mode == "mean":
        return None  # the board rectifies before it averages
    if decimate == 1:
        mode = first.decimate_mode
    elif first.decimate > 1 and mode != first.decimate_mode:
        return None
    try:
        return WordFrontEnd(measure, first.decimate * decimate, mode)
    except InputError:
        return None
