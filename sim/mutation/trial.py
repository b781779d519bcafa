"""Puts each mutant through the bench."""

from collections.abc import Iterator
from typing import Any

from ...golden.errors import CheckFailed
from ...golden.kl.settings import KlLimits, KlSettings
from ...golden.mask.settings import MaskLimits
from ...golden.wide.settings import WideLimits
from ...hdl.core import Core, make_core
from ..bench import Bench
from ..mask_workout import work_out_mask
from ..wide_workout import work_out_wide
from ..workout import work_out
from .mutants import Mutant, MutantSimulator

LIMITS = KlLimits(max_period=12, max_window=8, max_bins=4, max_references=2)
_SETTINGS = KlSettings(period=9, window=5, bins=3, references=2, low=-700, high=1500, threshold=0.1)
_ROUNDS = 300
_MASK_LIMITS = MaskLimits(max_period=400, max_hops=40)
_MASK_ROUNDS = 32
_WIDE_LIMITS = WideLimits(
    lanes=8, max_period=1300, max_hops=7, max_window=255, max_window_hops=3, max_bins=4, max_references=2
)
_WIDE_ROUNDS = 120


def try_mutants(core_name: str, count: int, seed: int) -> Iterator[tuple[Mutant, str | None]]:
    """Each mutant, with what the bench saw first, or None for a survivor."""
    own: Any = {"mask": _MASK_LIMITS, "wide": _WIDE_LIMITS}.get(core_name)
    core = make_core(core_name, own.neutral_settings() if own else _SETTINGS, own or LIMITS)
    with MutantSimulator(core, count, seed) as simulator:
        if complaint := _first_complaint(core, simulator, None):
            raise CheckFailed(f"the bench fails the {core_name} core with no fault in it: {complaint}")
        for mutant in simulator.mutants:
            yield mutant, _first_complaint(core, simulator, mutant)


def _first_complaint(core: Core, simulator: MutantSimulator, mutant: Mutant | None) -> str | None:
    simulator.select(mutant)
    bench = Bench(core, simulator)
    try:
        if isinstance(core.limits, MaskLimits):
            work_out_mask(bench, core.limits, rounds=_MASK_ROUNDS)
        elif isinstance(core.limits, WideLimits):
            work_out_wide(bench, core.limits, rounds=_WIDE_ROUNDS)
        else:
            work_out(bench, LIMITS, rounds=_ROUNDS)
    except CheckFailed as error:
        return str(error)
    return bench.first_mismatch and bench.first_mismatch.splitlines()[0]
