"""What each core is. The command line, the register map, exports, benches and board planning read this."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ..core import CoreLimits
from ..errors import InputError
from ..ica.core_settings import IcaLimits
from ..kl.settings import KlLimits
from ..mask.settings import MaskLimits, clocks_per_word
from ..wide.settings import WideLimits


@dataclass(frozen=True, kw_only=True)
class CoreKind:
    name: str
    number: int
    """Its value in the `core` register. Bitstreams in the field have these, so none may change."""
    title: str
    detector: str
    component: str
    """Its class, as `module:Class`. It is loaded late, so that `--help` needs no Amaranth."""
    limits: type[CoreLimits]
    """Its build limits, which list its fields."""
    clocks_per_word: int = 1
    """At its fastest."""
    slowed: Callable[[Any], int] | None = None
    """Its clocks a word for given settings, where they matter."""
    has_sync: bool = False
    """Whether it finds the periods itself. Its model then takes a `pin` and gives `kinds`."""
    has_lanes: bool = False
    """Whether it takes a beat of `limits.lanes` words in a clock, and scores once a hop."""

    def pace(self, settings: Any) -> int:
        """The clocks that it needs for a word."""
        return self.slowed(settings) if self.slowed else self.clocks_per_word


CORES = {
    kind.name: kind
    for kind in (  # a detector's first core is its default
        CoreKind(
            name="fast",
            number=1,
            title="Kullback-Leibler anomaly trigger, fast core",
            detector="kld",
            component="kltrig.hdl.kl.fast:FastCore",
            limits=KlLimits,
        ),
        CoreKind(
            name="compact",
            number=0,
            title="Kullback-Leibler anomaly trigger, compact core",
            detector="kld",
            component="kltrig.hdl.kl.compact:CompactCore",
            limits=KlLimits,
            clocks_per_word=8,
        ),
        CoreKind(
            name="ica",
            number=2,
            title="information content anomaly trigger",
            detector="ica",
            component="kltrig.hdl.ica.core:IcaCore",
            limits=IcaLimits,
        ),
        CoreKind(
            name="mask",
            number=3,
            title="learned mask trigger",
            detector="mask",
            component="kltrig.hdl.mask.core:MaskCore",
            limits=MaskLimits,
            slowed=lambda settings: clocks_per_word(settings.hop_words),
            has_sync=True,
        ),
        CoreKind(
            name="wide",
            number=4,
            title="Kullback-Leibler anomaly trigger, wide core",
            detector="kld",
            component="kltrig.hdl.wide.core:WideCore",
            limits=WideLimits,
            has_sync=True,
            has_lanes=True,
        ),
    )
}


def core_named(name: str) -> CoreKind:
    if name not in CORES:
        raise InputError(f"there is no core called {name!r}; choose from {', '.join(CORES)}")
    return CORES[name]


def cores_of(detector: str) -> list[str]:
    return [name for name, kind in CORES.items() if kind.detector == detector]


def detector_of(core: str | None) -> str | None:
    """The detector that a `--core` implies."""
    return core_named(core).detector if core else None


def choose_core(name: str | None, detector: str, warnings: list[str]) -> CoreKind:
    """The core called `name`, or else the detector's default."""
    own = [CORES[core] for core in cores_of(detector)]
    if not own:
        detectors = " or ".join(dict.fromkeys(kind.detector for kind in CORES.values()))
        raise InputError(
            f"there is no gateware for the {detector} detector; use {detectors}, or `kltrig scan`"
        )
    asked = core_named(name) if name else own[0]
    if asked in own:
        return asked
    if len(own) == 1 and own[0].clocks_per_word == asked.clocks_per_word:
        warnings.append(f"the {detector} detector has one core, which is used in place of --core {name}")
        return own[0]
    raise InputError(f"the {name} core does not run the {detector} detector; leave out --core")
