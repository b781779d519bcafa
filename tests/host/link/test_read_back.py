"""For every core, the profile that is read back from its registers gives those registers again."""

import json
from dataclasses import asdict

import pytest

from kltrig.golden.core import cfg_values
from kltrig.golden.cores.kinds import CORES
from kltrig.golden.cores.stages import STAGES
from kltrig.golden.ica.core_settings import IcaCoreSettings, IcaLimits
from kltrig.golden.link.buffers import LARGE
from kltrig.golden.link.instrument import front_end_values
from kltrig.golden.word_frontend import WordFrontEnd
from kltrig.host import Profile
from kltrig.host.gateware.starting import starting_point
from kltrig.host.link.identity import Identity
from kltrig.host.link.read_back import settings_in
from kltrig.host.settings.carry import Target
from kltrig.host.settings.for_cores import framing_of, settle_for_core
from kltrig.host.settings.settle import Asked

SHARED = {"range": [-700, 1301], "threshold": 1.37, "event_gap": 4444, "decimate": 2, "measure": "amplitude"}
KL = SHARED | {"period": 9000, "window": 600, "bins": 12, "references": 2}
HOPS = KL | {"period": 9000.37, "hop": 300.01233}
MASK = SHARED | {"period": 9000.37, "hop": 180.007, "memory": 16, "warm_up": 9, "noise_floor": 1.25}
PIN = {"sync": "pin", "sync_edge": "falling", "sync_tolerance": 700}
EDGE = {"sync": "edge", "sync_level": -44, "sync_hysteresis": 91, "sync_smoothing": 6, "sync_tolerance": 700}


def registers_of(core, settings, front_end, framing):
    values = cfg_values(CORES[core].limits.tight(settings), settings) | {"event_gap": settings.event_gap}
    return values | front_end_values(front_end, framing, STAGES)


def registers_for(core, profile):
    asked = Asked(profile.detector, profile, {}, lanes=4 if core == "wide" else None)
    settled = settle_for_core(asked, Target(source="adc", rate=1e6))
    settings = starting_point(settled, {}).settings
    return registers_of(core, settings, settled.word_front_end, framing_of(settled, settings))


def read_back(core, registers):
    numbers = ("clock_hz", "max_bins", "max_decimate", "cycles_per_sample", "core_layout", "record_slack")
    identity = Identity(
        core=core,
        source="adc",
        sample_rate=1e6,
        limits=IcaLimits(max_bins=32),
        sizes=LARGE,
        **dict.fromkeys(numbers, 1),
    )
    found = settings_in(registers, identity, 1e6)
    assert registers_of(core, found.core, found.front_end, found.framing) == registers
    return Profile(**json.loads(json.dumps(asdict(found.profile))))


@pytest.mark.parametrize(
    ("core", "settings"),
    [
        ("fast", KL | {"dither": 0.7, "decimate_mode": "pick"}),
        ("fast", KL | PIN),
        ("compact", KL | EDGE),
        ("wide", HOPS),
        ("wide", KL | PIN | {"hop": 307.40741, "window": 614}),
        ("mask", MASK | {"sync": "track", "freeze": True, "jitter": 45.0019}),
        ("mask", MASK | {"sync": "free", "threshold": 0}),
        ("mask", MASK | PIN),
        ("mask", MASK | EDGE),
    ],
)
def test_settings_come_back_as_they_were_given(core, settings):
    given = Profile(detector=CORES[core].detector, sample_rate=1e6, settings=settings, source="adc")
    found = read_back(core, registers := registers_for(core, given))
    assert registers_for(core, found) == registers
    for name, value in settings.items():
        slack = (
            180 if (core, name) == ("mask", "sync_tolerance") else 0.03 if name in ("period", "hop") else 0
        )
        assert found.settings[name] == (pytest.approx(value, abs=slack) if slack else value)


def test_the_ica_cores_histogram_comes_back():
    settings = IcaCoreSettings(
        counts=(5, 0, 900, 17), threshold=6.3, cluster=2, learn=False, low=-9, event_gap=8
    )
    registers = registers_of("ica", settings, WordFrontEnd("value", 4), None)
    found = read_back("ica", registers)
    assert registers_for("ica", found) == registers and found.settings["threshold"] == 6.3
