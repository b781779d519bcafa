"""From the registers of a running board back to settings, in words and in users' units."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...golden.cores.registers import (
    ADDRESS_BITS,
    COMMON,
    INSTRUMENT,
    REGISTERS,
    Access,
    built_with,
    core_registers,
)
from ...golden.cores.stages import sync_of
from ...golden.framing import Framing, Sync
from ...golden.hops import WORD, to_fixed
from ...golden.ica.core_settings import IcaCoreSettings
from ...golden.kl.settings import KlSettings
from ...golden.link.buffers import MIRROR_BASE
from ...golden.link.instrument import front_end_in
from ...golden.mask.channels import CHANNELS, VALUE_FRACTION_BITS
from ...golden.mask.logs import OCTAVE
from ...golden.mask.settings import MODES, WHOLE_JITTER, MaskSettings
from ...golden.wide.settings import HopSettings
from ...golden.word_frontend import WordFrontEnd
from ..settings.ica import SHAPE_THE_COUNTS
from ..settings.profile import Profile
from .board import RunningBoard
from .identity import Identity

Values = Mapping[str, int]
_SETTINGS = (Access.STAGED, Access.AT_RESTART, Access.DIRECT)
_OF_THE_BUFFERS = ("events_read", "peaks_read", "record_before", "record_after")
_MOST_DIGITS = 15


@dataclass(frozen=True, kw_only=True)
class InForce:
    """The settings that a board runs with."""

    profile: Profile
    core: Any
    front_end: WordFrontEnd
    framing: Framing | None

    def with_threshold(self, threshold: float) -> "InForce":
        settings = {**self.profile.settings, "threshold": threshold}
        settings.pop("false_alarm_every", None)
        core = replace(self.core, threshold=threshold)
        return replace(self, core=core, profile=replace(self.profile, settings=settings))


def read_mirror(board: RunningBoard) -> dict[str, int]:
    """As `RunningBoard.loaded`. The bitstream must have the feature `read_back`."""
    board.require_known_core()
    identity, words = board.identity, board.connection.read(MIRROR_BASE, 1 << ADDRESS_BITS)
    registers = (*built_with(identity.features, (*COMMON, *INSTRUMENT)), *core_registers(identity.limits))
    return {
        r.name: r.join(words[r.address :][: r.words])
        for r in registers
        if r.access in _SETTINGS and r.name not in _OF_THE_BUFFERS
    }


def settings_in(values: Values, identity: Identity, rate: float | None) -> InForce:
    """Where several settings give the same registers, the one with the fewest digits."""
    front_end = front_end_in(values)
    step, framing = front_end.decimate, None
    state: dict[str, Any] = {}
    if identity.detector == "kld":
        core: Any = _hops(values) if identity.kind.has_lanes else _kl(values)
        framing = None if identity.kind.has_lanes else _framing(values)
        settings = _kl_flags(core, framing, step)
    else:
        core = _ica(values) if identity.detector == "ica" else _mask(values)
        settings = _ica_flags(core) if identity.detector == "ica" else _mask_flags(core, step)
    core = _with_threshold(core, values["threshold"])
    settings |= {
        "range": [core.low, core.high],
        "threshold": core.threshold,
        "event_gap": core.event_gap * step,
    }
    settings |= {name: getattr(front_end, name) for name in ("measure", "decimate", "decimate_mode")}
    settings |= _sync_flags(sync_of(core, framing), step)
    if identity.detector == "ica":
        trained_with = {name: settings[name] for name in SHAPE_THE_COUNTS if name in settings}
        state = {"counts": list(core.counts), "codes": True, "trained_with": trained_with | {"iq": False}}
    profile = Profile(
        detector=identity.detector, sample_rate=rate, settings=settings, state=state, source=identity.source
    )
    return InForce(profile=profile, core=core, front_end=front_end, framing=framing)


def _briefest(near: float, fits: Callable[[float], bool]) -> float:
    return next(filter(fits, (float(round(near, digits)) for digits in range(_MOST_DIGITS))), near)


def _with_threshold(core: Any, score: int) -> Any:
    near = (score + (0 if isinstance(core, MaskSettings) else 0.5)) / core.score_scale
    return replace(
        core, threshold=_briefest(near, lambda t: replace(core, threshold=t).threshold_score == score)
    )


def _taken(values: Values, *names: str) -> dict[str, Any]:
    return {"threshold": 0, **{name: values[name] for name in ("low", "high", "event_gap", *names)}}


def _timing(mode: str, shortest: int, longest: int, falling: int) -> Sync:
    period, tolerance = (longest + shortest) // 2, (longest - shortest) // 2
    return Sync(mode=mode, period=period, tolerance=tolerance, falling=bool(falling))


def _kl(values: Values) -> KlSettings:
    return KlSettings(**_taken(values, "period", "window", "bins", "references"))


def _framing(values: Values) -> Framing | None:
    flags, sync = REGISTERS["front_end"].flags_in(values["front_end"]), None
    falling = "sync_falling" in flags
    if "sync_pin" in flags:
        sync = _timing("pin", values["period"], values["sync_longest"], falling)
    elif "sync_edge" in flags:
        smoothing = values["sync_smoothing"]
        lower, upper = values["sync_lower"] // smoothing, values["sync_upper"] // smoothing
        sync = _timing("edge", values["period"], values["sync_longest"], falling)
        sync = replace(sync, level=lower if falling else upper, hysteresis=upper - lower, smoothing=smoothing)
    dither = values["dither_span"] if "dither" in flags else 0
    return Framing(period=values["period"], dither=dither, sync=sync) if dither or sync else None


def _fixed_period(values: Values) -> float:
    fixed = (values["hops"] - 1) * values["step"] + values["last_step"]
    return _briefest(fixed / WORD, lambda period: to_fixed(period) == fixed)


def _hops(values: Values) -> HopSettings:
    lengths = (values[f"pin_{name}"] for name in ("shortest", "longest", "falling"))
    return HopSettings(
        **_taken(values, "hops", "window_hops", "bins", "references"),
        period=_fixed_period(values),
        sync=_timing("pin", *lengths) if values["pin_sync"] else None,
    )


def _kl_flags(core: KlSettings | HopSettings, framing: Framing | None, step: int) -> dict[str, Any]:
    sync = sync_of(core, framing)
    flags: dict[str, Any] = {"period": (sync or core).period * step, "window": core.window * step}
    if isinstance(core, HopSettings):
        flags["hop"] = round(core.period / core.hops * step, 5)
    flags |= {"bins": core.bins, "references": core.references}
    if framing and (span := framing.dither):
        width = (core.high - core.low) / core.bins
        flags["dither"] = _briefest(span / width, lambda bins: round(bins * width) == span)
    return flags


def _sync_flags(sync: Sync | None, step: int) -> dict[str, Any]:
    if sync is None:
        return {}
    flags = {"sync": sync.mode, "sync_edge": "falling" if sync.falling else "rising"}
    edge = {
        "sync_level": sync.level,
        "sync_hysteresis": sync.hysteresis,
        "sync_smoothing": sync.smoothing * step,
    }
    return {**flags, **(edge if sync.mode == "edge" else {}), "sync_tolerance": sync.tolerance * step}


def _ica(values: Values) -> IcaCoreSettings:
    counts = tuple(values[f"count_{number}"] for number in range(values["bins"]))
    return IcaCoreSettings(**_taken(values, "cluster"), counts=counts, learn=bool(values["learn"]))


def _ica_flags(core: IcaCoreSettings) -> dict[str, Any]:
    return {"domain": "values", "bins": core.bins, "cluster": core.cluster, "freeze": not core.learn}


def _mask(values: Values) -> MaskSettings:
    """A mask that was built in cannot be read."""
    mode, hops, step = MODES[values["mode"]], values["hops"], values["step"]
    period, sync = _fixed_period(values), None
    if mode in ("edge", "pin"):  # the last hop is then as long as the others
        period = _briefest((step + 0.5) * hops / WORD, lambda period: to_fixed(period) // hops == step)
        sync = Sync(
            mode=mode,
            period=round(period),
            tolerance=_mask_tolerance(values, round(period)),
            falling=bool(values["edge_falling"]),
            **{name: values[f"edge_{name}"] for name in ("level", "hysteresis", "smoothing")},
        )
    return MaskSettings(
        **_taken(values, "hops", "warm_up", "jitter", "least_spread"),
        period=period,
        sync=sync,
        track=mode == "track",
        memory=1 << values["memory_shift"],
        freeze=bool(values["freeze"]),
        limits=tuple(_mask_limit(values[f"limit_{channel.name}"]) for channel in CHANNELS),
    )


def _mask_limit(log: int) -> float:
    return _briefest(2 ** (log / OCTAVE), lambda limit: round(OCTAVE * math.log2(limit)) == log)


def _mask_tolerance(values: Values, period: int) -> int:
    """The core keeps it in whole hops, so this is the middle of those that come nearest."""
    step, early = values["step"], values["early_hops"]
    shortest = np.arange(early * step // WORD, (early + 1) * step // WORD + 1)
    tolerances = np.clip(period - shortest, 0, period // 3)
    places = np.maximum((period + tolerances) * WORD // step, values["hops"])
    lost = np.maximum((period + tolerances + period // 2) * WORD // step, places)
    found = ((period - tolerances) * WORD // step, places, lost)
    misses = np.abs(np.transpose(found) - [early, values["places"], values["lost_hops"]]).sum(axis=1)
    nearest = tolerances[misses == misses.min()]
    return int(nearest[len(nearest) // 2])


def _mask_flags(core: MaskSettings, step: int) -> dict[str, Any]:
    hop = core.period / core.hops * step
    return {
        "period": core.period * step,
        "hop": float(f"{hop:.6g}"),
        **{name: getattr(core, name) for name in ("memory", "warm_up", "freeze")},
        "jitter": float(f"{hop * core.jitter / WHOLE_JITTER:.6g}"),
        "noise_floor": core.least_spread / 2**VALUE_FRACTION_BITS,
        "sync": core.mode,
    }
