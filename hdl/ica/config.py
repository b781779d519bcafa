"""The `cfg` port of the ICA core, and the register that holds it."""

from typing import Any

from amaranth import Cat, Module, Signal, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import bits_for

from ...golden.core import SCORE_BITS, CoreSettings, cfg_values, restarting_fields
from ...golden.ica.core_settings import COUNT_BITS, LOG_FRACTION_BITS, LONGEST_CORE_CLUSTER, IcaLimits
from ...golden.kl.settings import KlLimits
from ..kl.config import cfg_layout as kl_layout
from ..stages import delayed

INFORMATION = signed(bits_for(COUNT_BITS + 1) + LOG_FRACTION_BITS + 1)
_FIELDS_PER_COMPARATOR = 10


def binner_limits(counters: int) -> KlLimits:
    """The binner is the KL cores'. Of their limits only the bins bear on it."""
    return KlLimits(max_period=2, max_bins=counters)


def cfg_layout(counters: int) -> data.StructLayout:
    """One field for each key of `IcaCoreSettings.core_values()`.

    A loaded count is a bit narrower than its counter, so no value of `cfg` can lead to an overflow.
    """
    binning = kl_layout(binner_limits(counters)).members
    return data.StructLayout(
        {
            **{name: binning[name] for name in ("bins", "low", "high", "bin_scale")},
            "threshold": SCORE_BITS,
            "cluster": bits_for(LONGEST_CORE_CLUSTER),
            "learn": 1,
            "total": COUNT_BITS - 1,
            **{f"count_{number}": COUNT_BITS - 1 for number in range(counters)},
        }
    )


class TrainingRegister(wiring.Component):
    """Takes `cfg` on `load` and shows it on `active` one clock later. Reset leaves it alone.

    `restart` is high in that clock if more than the threshold changed.
    """

    def __init__(self, settings: CoreSettings, limits: IcaLimits) -> None:
        self._layout, self._init = cfg_layout(limits.max_bins), cfg_values(limits, settings)
        self._restarting = restarting_fields(limits)
        super().__init__(
            {"cfg": In(self._layout), "load": In(1), "active": Out(self._layout), "restart": Out(1)}
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        held = Signal(self._layout, init=self._init, reset_less=True)
        with m.If(self.load):
            m.d.sync += held.eq(self.cfg)

        # Comparing some 800 bits takes more than a clock, so the last gate comes after the registers.
        differs = Cat(self.cfg[name] != held[name] for name in self._restarting)
        groups = range(0, len(differs), _FIELDS_PER_COMPARATOR)
        changed = Cat(self.load & differs[first : first + _FIELDS_PER_COMPARATOR].any() for first in groups)
        m.d.comb += [
            self.active.eq(held),
            self.restart.eq(delayed(m, changed, name="changed", reset=True).any()),
        ]
        return m
