"""The members of the driver's settings, in users' units, with the values that give an export's own."""

from dataclasses import replace
from typing import Any, NamedTuple

from ....golden.cores.stages import sync_of
from ....golden.ica.core_settings import IcaCoreSettings
from ....golden.kl.in_words import usual_tolerance
from ....golden.kl.settings import KlSettings
from ....golden.mask.channels import CHANNELS, VALUE_FRACTION_BITS
from ....golden.mask.settings import MODES, WHOLE_JITTER, MaskSettings
from ....golden.wide.settings import HopSettings
from .design import ExportDesign
from .detectors import exported

MEASURES = ("value", "amplitude", "slope")
USUAL = -1
_LENGTH, _WHOLE, _REAL = "int64_t", "int32_t", "double"


class Member(NamedTuple):
    type: str
    name: str
    value: Any
    """A tuple for an array."""
    comment: str = ""


def members_of(design: ExportDesign) -> list[Member]:
    settings, front_end = design.settings, design.front_end
    is_ica = isinstance(settings, IcaCoreSettings)
    follows = not is_ica and replace(settings, event_gap=-1).event_gap == settings.event_gap
    gap = USUAL if follows else settings.event_gap * front_end.decimate
    return [
        Member(_REAL, "threshold", settings.threshold, f"in {exported(settings).unit}"),
        Member(_LENGTH, "event_gap", gap, "or _USUAL"),
        Member(_WHOLE, "low", settings.low, "the range's lowest code"),
        Member(_WHOLE, "high", settings.high, "the first code above it"),
        *_OWN[type(settings)][1](design),
        *([] if is_ica else _sync(design)),
        Member(_WHOLE, "measure", MEASURES.index(front_end.measure), "a _MEASURE_*"),
        Member(_WHOLE, "decimate", front_end.decimate, "a power of two, unless `pick`"),
        Member(_WHOLE, "pick", int(front_end.decimate_mode == "pick"), "1 for --decimate-mode pick"),
        Member(_WHOLE, "iq_shift", front_end.iq_shift or 0, "only with I/Q input"),
    ]


def templates_of(design: ExportDesign) -> tuple[str, ...]:
    """Those that turn the detector's own members into its registers."""
    return _OWN[type(design.settings)][0]


def _period(design: ExportDesign) -> float:
    sync = None if isinstance(design.settings, MaskSettings) else sync_of(design.settings, design.framing)
    return (sync or design.settings).period * design.front_end.decimate


def _scoring(design: ExportDesign) -> list[Member]:
    return [
        Member(_LENGTH, "window", design.settings.window * design.front_end.decimate),
        *(Member(_WHOLE, name, getattr(design.settings, name)) for name in ("bins", "references")),
    ]


def _kl(design: ExportDesign) -> list[Member]:
    settings, span = design.settings, design.framing.dither if design.framing else 0
    dither = min(span * settings.bins / (settings.high - settings.low), settings.bins)
    return [
        Member(_LENGTH, "period", _period(design)),
        *_scoring(design),
        Member(_REAL, "dither", dither, "in bins; only if the export has it"),
    ]


def _wide(design: ExportDesign) -> list[Member]:
    hop = design.settings.grid.hop * design.front_end.decimate
    return [
        Member(_REAL, "period", _period(design)),
        Member(_REAL, "hop", min(hop, _period(design)), "or _USUAL for the shortest that fits"),
        *_scoring(design),
    ]


def _mask(design: ExportDesign) -> list[Member]:
    settings, hop = design.settings, _period(design) / design.settings.hops
    return [
        Member(_REAL, "period", _period(design)),
        Member(_REAL, "hop", hop),
        Member(_REAL, "jitter", settings.jitter * hop / WHOLE_JITTER),
        Member(_REAL, "noise_floor", settings.least_spread / 2**VALUE_FRACTION_BITS, "in codes"),
        Member(_REAL, "limits", settings.limits, ", ".join(channel.name for channel in CHANNELS)),
        *(Member(_WHOLE, name, getattr(settings, name), "in periods") for name in ("memory", "warm_up")),
        Member(_WHOLE, "freeze", int(settings.freeze)),
        Member(
            _WHOLE, "learnt", int(settings.learnt is not None), "1 to start from the mask that is built in"
        ),
    ]


def _ica(design: ExportDesign) -> list[Member]:
    settings = design.settings
    counts = settings.counts + (0,) * (vars(design.limits)["max_bins"] - settings.bins)
    return [
        *(Member(_WHOLE, name, getattr(settings, name)) for name in ("bins", "cluster")),
        Member(_WHOLE, "freeze", int(not settings.learn)),
        Member(_WHOLE, "counts", counts, "of clean words in each bin"),
    ]


def _sync(design: ExportDesign) -> list[Member]:
    settings, step = design.settings, design.front_end.decimate
    sync = sync_of(settings, design.framing)
    mode = sync.mode if sync else getattr(settings, "mode", "free")
    tolerance = sync.tolerance * step if sync and sync.tolerance != usual_tolerance(sync.period) else USUAL
    edge = sync if mode == "edge" else None
    middle, hysteresis = -(-(settings.low + settings.high) // 2), round((settings.high - settings.low) / 16)
    return [
        Member(_WHOLE, "sync", MODES.index(mode), "a _SYNC_* that the export has"),
        Member(_WHOLE, "sync_falling", int(bool(sync and sync.falling))),
        Member(_LENGTH, "sync_tolerance", tolerance, "or _USUAL"),
        Member(_WHOLE, "sync_level", edge.level if edge else middle),
        Member(_WHOLE, "sync_hysteresis", edge.hysteresis if edge else hysteresis),
        Member(_LENGTH, "sync_smoothing", edge.smoothing * step if edge else 1),
    ]


_OWN = {
    KlSettings: (("sync", "scoring", "kl"), _kl),
    HopSettings: (("sync", "scoring", "hops", "wide"), _wide),
    MaskSettings: (("sync", "hops", "mask"), _mask),
    IcaCoreSettings: (("ica",), _ica),
}
