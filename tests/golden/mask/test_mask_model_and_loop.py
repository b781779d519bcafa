"""The compiled loop equals the plain model, and both keep to the stated widths and rules."""

import math
from dataclasses import replace

import numba
import numpy as np
import pytest

from kltrig.golden.errors import InputError
from kltrig.golden.framing import Kind
from kltrig.golden.hops import HopGrid, hops_in, to_fixed
from kltrig.golden.lanes import LANES, load, store
from kltrig.golden.mask.channels import MOST_VALUE, Verdict
from kltrig.golden.mask.kernels import lg_of_lanes
from kltrig.golden.mask.learnt import LearntMask
from kltrig.golden.mask.logs import ex, lg
from kltrig.golden.mask.loop import MaskLoop
from kltrig.golden.mask.settings import MODES, MaskLimits, MaskSettings
from kltrig.sim.mask_workout import troubled_words
from support.mask_cases import eventful_case


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("seed", range(6))
def test_the_loop_equals_the_model_in_any_chunks(mode, seed):
    settings, words, pin = eventful_case(mode, seed)
    model, loop = settings.model(), MaskLoop(settings)
    expected = [*model.update(words, pin), model.kinds]
    cuts = np.sort(np.random.default_rng(seed).integers(len(words), size=40))
    cuts = np.concatenate([[0, 1, 1], cuts])
    pieces = [
        [*loop.update(*chunk), loop.kinds]
        for chunk in zip(np.split(words, cuts), np.split(pin, cuts), strict=True)
    ]
    for ours, theirs in zip(zip(*pieces, strict=True), expected, strict=True):
        np.testing.assert_array_equal(np.concatenate(ours), theirs)
    np.testing.assert_array_equal(loop.table, model.table)
    score, armed, trigger, _ = expected
    assert trigger.any() and not (trigger & ~armed).any()
    assert model.table.min() >= 0 and model.table.max() <= MOST_VALUE
    assert score.min() >= 0 and score.max() < 1 << 47


@pytest.mark.parametrize("mode", MODES[1:])
def test_the_cases_reach_both_faults_of_timing(mode):
    seen = set()
    for seed in range(6):
        settings, words, pin = eventful_case(mode, seed)
        loop = MaskLoop(settings)
        loop.update(words, pin)
        seen |= set(loop.kinds.tolist())
    assert seen == {0, Kind.TIMING, Kind.LOST}


@pytest.mark.parametrize("hop", [16.5, 33.2, 64.4])
def test_hops_that_fill_the_lanes_equal_the_model_too(hop):
    settings = MaskSettings(period=5 * hop, hops=5, track=True, warm_up=2, jitter=4)
    words, _ = troubled_words(np.random.default_rng(0), settings.period)
    model, loop = settings.model(), MaskLoop(settings)
    scores = [loop.update(chunk).score for chunk in np.array_split(np.repeat(words, 2)[::2], 37)]
    np.testing.assert_array_equal(np.concatenate(scores), model.update(words).score)
    np.testing.assert_array_equal(loop.table, model.table)


def test_the_logarithm_of_lanes_is_the_tables_in_every_octave():
    @numba.njit
    def in_place(values):
        for start in range(0, len(values), LANES):
            store(values, start, lg_of_lanes(load(values, start)))

    firsts = np.arange(256, 512) << np.arange(16)[:, np.newaxis]
    values = np.concatenate([np.arange(256), firsts.ravel(), firsts.ravel() - 1]).astype(np.int32)
    expected = [lg(value) for value in values]
    in_place(values)
    assert values.tolist() == expected


def test_the_longest_hop_of_extreme_words_overflows_nothing():
    settings = MaskSettings(period=4 * 32767.9, hops=4, warm_up=2, track=True)
    words = np.concatenate([np.full(300_000, -2048), np.tile([2047, -2048], 40_000), np.full(80_000, 2047)])
    model, loop = settings.model(), MaskLoop(settings)
    np.testing.assert_array_equal(loop.update(words).score, model.update(words).score)
    assert 0 <= model.table.min() <= model.table.max() <= MOST_VALUE


def test_free_hops_end_where_the_grid_says_and_arm_where_the_settings_say():
    settings = MaskSettings(period=100.37, hops=hops_in(100.37, 7))
    hops = MaskLoop(settings).hops(np.zeros(50_000, np.int16))
    ends = [settings.grid.boundary(n + 1) - 1 for n in range(len(hops.records))]
    assert hops.records["last"].tolist() == ends
    assert ends[14 * 400 - 1] + 1 == 400 * to_fixed(100.37) >> 16
    assert hops.held("armed").argmax() == settings.armed_from


def test_a_grid_refuses_hops_below_a_word():
    with pytest.raises(InputError, match="longer --hop"):
        HopGrid(to_fixed(9.5), 10)


def test_logarithms_are_close_and_never_fall():
    values = np.unique(np.geomspace(1, 1 << 44, 5000).astype(np.int64)).tolist()
    logs = [lg(value) for value in values]
    assert logs == sorted(logs)
    assert max(abs(log - 256 * math.log2(value)) for log, value in zip(logs, values, strict=True)) < 2
    assert all(abs(ex(log) - value) <= value / 128 + 1 for log, value in zip(logs, values, strict=True))


@pytest.mark.parametrize("deviation", [-MOST_VALUE, -1, 0, MOST_VALUE])
def test_a_score_gives_its_reason_back_and_the_reason_alone_never_fires(deviation):
    verdict = Verdict.at_margin(0, 10, deviation)
    assert Verdict.of(verdict.score) == verdict
    threshold = MaskSettings(period=8, hops=4).threshold_score
    assert verdict.score <= threshold < Verdict.at_margin(1, 0, 0).score


def test_the_core_values_fill_the_fields_and_fit_them():
    settings = eventful_case("edge", 0)[0]
    limits = MaskLimits.tight(settings)
    limits.check(settings)
    limits.check(limits.neutral_settings())
    values = settings.core_values()
    assert list(values) == [field.name for field in limits.fields]
    assert all(-field.signed << field.bits <= values[field.name] < 1 << field.bits for field in limits.fields)
    with pytest.raises(InputError, match="--max-hops"):
        replace(limits, max_hops=settings.places - 1).check(settings)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 2}, "upgrade kltrig"),
        ({"format_version": None}, "no format_version"),
        ({"rows": "!"}, "Base64"),
        ({"crc32": 1}, "checksum"),
        (LearntMask.of(np.full((4, 32), -1)).to_json(), "out of range"),
    ],
)
def test_a_stored_mask_is_checked(change, message):
    mask = LearntMask.of(np.arange(128).reshape(4, 32))
    assert LearntMask.from_json(mask.to_json()) == mask
    with pytest.raises(InputError, match=message):
        LearntMask.from_json(mask.to_json() | change)
