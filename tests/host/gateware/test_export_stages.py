"""Exports with dither, the slope and sync."""

import re

import pytest
from amaranth.hdl import Fragment

from kltrig.host.gateware.exporting.design import settle_design
from kltrig.host.gateware.exporting.export import export
from support.icarus import assert_passes

pytestmark = pytest.mark.ci

SMALL = {"period": 48, "window": 12, "bins": 7, "references": 1, "threshold": 0.5}
TIGHT = {"max_period": 60, "max_window": 16, "max_bins": 8}
EDGE = {"sync": "edge", "sync_level": 100, "sync_smoothing": 4, "sync_edge": "falling"}


def design_of(**options):
    usual = {"core": "compact", "bus": "plain", "fixed": False, "name": "k", "iq": False}
    return settle_design(iq_shift=None, rate=None, **SMALL, **usual | options)[0]


@pytest.mark.parametrize(
    "options",
    [
        pytest.param({"core": "fast", "dither": 2, "sync": "pin", **TIGHT}, marks=pytest.mark.long),
        {"core": "compact", "measure": "slope", "range": "-300:300", "decimate": 2, **EDGE, **TIGHT},
        {"core": "compact", "fixed": True, "dither": 1.5},
        pytest.param({"core": "fast", "fixed": True, **EDGE}, marks=pytest.mark.long),
        {"core": "compact", "bus": "axi", "dither": 1, **EDGE, **TIGHT},
        {"core": "compact", "bus": "axi", "fixed": True, "iq": True, "measure": "slope", "sync": "pin"},
    ],
    ids=lambda options: "-".join(map(str, options.values())),
)
def test_the_bench_passes_and_holds_every_kind(options, program, tmp_path):
    result = export(tmp_path / "k.v", **SMALL, **options)
    assert_passes(program, result)
    judged = re.findall(r"^2 \w+ (\w+)$", result.files["vectors"].read_text(), re.MULTILINE)
    assert {int(expected, 16) >> 50 for expected in judged} == ({0, 1, 2} if "sync" in options else {0})


@pytest.mark.parametrize(
    ("options", "added"),
    [
        ({"dither": 0, "sync": "free"}, set()),
        ({"dither": 1}, {"cfg_dither", "cfg_dither_span"}),
        ({"measure": "slope"}, {"cfg_slope"}),
        ({"sync": "pin", "fixed": True}, {"i_sync", "o_kind"}),
    ],
)
def test_only_what_is_asked_for_adds_ports(options, added):
    def ports(**more):
        Fragment.get(component := design_of(decimate=2, **more).component, None)
        return component.signature.members.keys()

    assert ports(**options) - ports(fixed=options.get("fixed", False)) == added


def test_a_level_in_the_units_of_an_iq_range_becomes_a_word():
    options = {"range": "0:0.5", "sync": "edge", "sync_level": 0.25, "sync_hysteresis": 0.125}
    cfg = design_of(iq=True, **options).cfg_values()
    assert (cfg["high"], cfg["sync_upper"], cfg["sync_lower"]) == (2048, 1024, 512)
