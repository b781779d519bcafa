"""Whatever the flags, a build is planned and elaborated, or refused in our own words."""

import random
import re
from collections import Counter

import pytest

from kltrig.boards import all_boards
from kltrig.boards.toolchain import BuildPlan
from kltrig.boards.top import Top
from kltrig.golden import InputError
from kltrig.golden.cores.kinds import CORES
from kltrig.golden.cores.registers import SOURCES
from kltrig.host import Profile
from kltrig.host.gateware.design import plan_design

pytestmark = pytest.mark.ci

KL = {"period": 19200, "window": 1024, "bins": 16, "references": 2, "threshold": 0.4, "range": [-900, 900]}
PROFILES = [
    Profile(detector=detector, sample_rate=rate, settings=settings, source=source)
    for detector, settings in (
        ("kld", KL),
        ("kld", {"range": [0.1, 0.4], "decimate": 3}),
        ("kld", KL | {"period": 19200.41, "hop": 256}),
        ("ica", {"bins": 8}),
    )
    for rate in (None, 1.92e6)
    for source in ("recording", "adc", "parallel")
]
FLAGS = {
    "core": [*CORES],
    "detector": ["kld", "ica"],
    "profile": PROFILES,
    "period": [0, 2, 17, 1000.5, 12001, "10ms", 200_000, "1G"],
    "window": [1, 2, 5, 100, 1024, 3000, 70_000],
    "lanes": [0, 1, 3, 4, 64],
    "hop": [0, 0.5, 5, 100.5, 1024, "100us", 40_000, "1G"],
    "max_hops": [0, 1, 40, 5000],
    "bins": [0, 1, 2, 5, 32, 183, 200, 256, 257],
    "references": [0, *range(1, 10)],
    "range": ["-100:900", "0:1", "0.1:0.4", "-5000:0"],
    "threshold": [-1, 0, 0.3, 64, 1e30],
    "event_gap": [0, 7, "1s", 2**25, 2**40],
    "measure": ["value", "amplitude", "db", "slope"],
    "decimate": [0, 1, 3, 16, 2048, 1 << 17],
    "decimate_mode": ["mean", "pick"],
    "dither": [0, 2, 300],
    "sync": ["free", "edge", "pin"],
    "sync_level": [0.2, -5000],
    "sync_tolerance": [0, 40, "1G"],
    "cluster": [1, 8, 9],
    "max_period": [2, 4096, 40_000, "1G"],
    "max_window": [2, 64, 4096],
    "max_bins": [0, 2, 64, 256],
    "max_references": [1, 4, 8],
    "clock": ["1k", "12M", "50M", "125M", "1G"],
    "sample_rate": [1, "100k", "3M", "65M"],
    "rate": [0.5, "1M", "100M"],
    "link": [True, False],
    "baud": [1, 115200, "3M"],
    "holdoff": [0, 100, "1h"],
    "pulse_width": ["1ns", "1ms", "1min"],
    "polarity": ["high", "low"],
}


def outcomes(seed, count, elaborate):
    chance, tally = random.Random(seed), Counter()
    for _ in range(count):
        flags = {
            name: chance.choice(FLAGS[name]) for name in chance.sample(sorted(FLAGS), chance.randint(1, 4))
        }
        board, source = chance.choice(list(all_boards())), chance.choice(SOURCES)
        try:
            design, _ = plan_design(board, source=source, **flags)
            if tally["design"] < elaborate:
                BuildPlan.of(design.board, Top(design))
            tally["design"] += 1
        except InputError:
            tally["refused"] += 1
        except Exception as error:
            raise AssertionError(f"{board} {source} {flags}") from error
    return tally


@pytest.mark.parametrize(("count", "elaborate"), [(150, 3), pytest.param(1500, 30, marks=pytest.mark.long)])
def test_random_flags_give_a_design_or_our_own_error(count, elaborate):
    tally = outcomes(count, count, elaborate)
    assert tally["design"] > count / 8 and tally["refused"] > count / 8


WIDE = ("lanes", "hop", "period", "window", "bins", "references", "decimate", "sync", "profile")
CURES = {"hop": r"--hop of ([\d,]+)", "decimate": r"--decimate (\d+) on a board"}


@pytest.mark.parametrize("count", [60, pytest.param(300, marks=pytest.mark.long)])
def test_the_hop_or_the_decimation_that_the_wide_core_asks_for_works(count):
    chance, tally = random.Random(count), Counter()
    choices = FLAGS | {"lanes": [1, 4, 32], "period": [19200.41, "10ms", "1s"], "decimate": [3, 16]}
    boards = [name for name, board in all_boards().items() if "wide" in board.clocks]
    for _ in range(count):
        flags = {name: chance.choice(choices[name]) for name in chance.sample(WIDE, chance.randint(1, 3))}
        flags |= {"board": chance.choice(boards), "core": "wide", "source": "parallel", "rate": "65M"}
        flags.setdefault("hop", chance.choice([None, 20]))
        said = refusal(flags)
        for name in ("decimate", "hop"):
            if cure := re.search(CURES[name], said):
                flags[name] = int(cure[1].replace(",", ""))
                tally[name] += 1
                said = refusal(flags)
        assert not any(re.search(cure, said) for cure in CURES.values()), flags
    assert tally["hop"] > count / 10 and tally["decimate"]


def refusal(flags):
    try:
        plan_design(**flags)
    except InputError as error:
        return str(error)
    return ""


def test_the_ica_core_has_as_many_bins_beside_a_link_as_the_map_has_room_for():
    with pytest.raises(InputError, match="--bins 183 or fewer"):
        plan_design("ulx3s-25f", source="adc", detector="ica", bins=200)
    assert plan_design("ulx3s-25f", source="adc", detector="ica", bins=183)[0].limits.max_bins == 183
