"""A profile that `scan` finds on a board's capture, on its way back to the board."""

import numpy as np
import pytest

from kltrig.golden.word_frontend import WordFrontEnd
from kltrig.host.formats.board_capture import BoardCapture
from kltrig.host.formats.sigmf_writer import write_recording
from kltrig.host.scanning.scan import scan
from kltrig.host.settings.carry import Target
from kltrig.host.settings.for_cores import settle_for_core
from kltrig.host.settings.profile import Profile
from kltrig.host.settings.settle import Asked
from support.virtual_boards import PERIOD, bursts

FRONT_END = ("measure", "decimate", "decimate_mode")


def for_the_board(profile):
    return settle_for_core(Asked.of({"profile": profile}), Target(source="adc", rate=None)).stored


@pytest.mark.parametrize(
    ("captured", "scanned", "joined"),
    [
        (("amplitude", 64, "mean"), ("value", 1, "mean"), ("amplitude", 64, "mean")),
        (("value", 1, "mean"), ("amplitude", 3, "pick"), ("amplitude", 3, "pick")),
        (("value", 3, "pick"), ("amplitude", 1, "mean"), ("amplitude", 3, "pick")),
        (("value", 4, "mean"), ("value", 2, "mean"), ("value", 8, "mean")),
        (("value", 2, "mean"), ("slope", 1, "mean"), ("slope", 2, "mean")),
        (("amplitude", 2, "mean"), ("slope", 1, "mean"), None),
        (("value", 4, "mean"), ("amplitude", 1, "mean"), None),
        (("value", 4, "pick"), ("value", 2, "mean"), None),
        (("value", 4, "mean"), ("value", 3, "mean"), None),
        (("value", 1, "mean"), ("power", 1, "mean"), None),
    ],
)
def test_the_two_front_ends_become_one_where_they_can(captured, scanned, joined):
    settings = {"period": 600, "threshold": 1, **dict(zip(FRONT_END, scanned, strict=True))}
    state = {"codes": True, "capture": BoardCapture("parallel", WordFrontEnd(*captured)).to_json()}
    profile = for_the_board(Profile(detector="kld", sample_rate=None, settings=settings, state=state))
    assert profile.settings["period"] == 600 * captured[1]
    assert profile.source == ("parallel" if joined else "recording")
    if joined:
        assert tuple(profile.settings[name] for name in FRONT_END) == joined


def test_the_range_stays_in_codes_and_the_mark_follows_the_training(tmp_path):
    words, capture, other = bursts(20) * 7 // 4, tmp_path / "c.sigmf-meta", tmp_path / "other.npy"
    np.save(other, words)
    write_recording(capture, [words], sample_rate=None)
    BoardCapture("adc", WordFrontEnd()).mark(capture)
    shape = {"period": PERIOD, "window": 32, "bins": 8, "measure": "value"}

    foreign, own = scan(other, **shape).profile, scan(capture, **shape).profile
    assert foreign.settings["range"][0] < -2048 == own.settings["range"][0]
    found_on = {
        "adc": [own, scan(other, train=capture, **shape).profile, scan(other, profile=own).profile],
        "recording": [foreign, scan(capture, profile=foreign).profile],
    }
    for source, profiles in found_on.items():
        assert {for_the_board(profile).source for profile in profiles} == {source}


@pytest.mark.parametrize(
    "stored",
    [None, 3, "adc", {}, {"source": "adc", "measure": "value", "decimate": 0, "decimate_mode": "mean"}],
)
def test_a_damaged_mark_is_no_mark(stored):
    assert BoardCapture.from_json(stored) is None
