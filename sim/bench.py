"""One test bench for every core and back end."""

import os
import weakref
from collections.abc import Callable, Mapping
from typing import Any, Self

import numpy as np
from amaranth import Fragment

from ..golden.core import WORD_END, WORD_MIN, CoreLimits, CoreOutput, cfg_values
from ..golden.cores.kinds import core_named
from ..golden.cores.stages import FramedModel, FramedOutput
from ..golden.errors import CheckFailed, InputError
from ..golden.progress import Progress, no_progress
from ..golden.wide.beats import BeatOutput
from ..golden.wide.settings import WideLimits
from ..hdl.core import Core, make_core, serving_limits
from .backends.choose import open_simulator
from .backends.simulator import Closing, Column, Simulator
from .beats import Beats, ModelOfColumns, beat_ports
from .scoreboard import Fault, Scoreboard
from .waves.probes import probes_of
from .waves.recorder import WaveRecorder

_CLOCKS_A_PASS = 1 << 17  # bounds the memory that traces take
PATIENCE = 1 << 18  # clocks; more than any core needs to clear and fill its memories


def core_ports(core: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    """A core's inputs and outputs, under the names that the bench uses."""
    inputs = {"offered": core.i.valid, "word": core.i.payload, "load": core.cfg_load}
    inputs |= {f"cfg_{name}": core.cfg[name] for name in core.cfg_layout.members}
    outputs = {"ready": core.i.ready, "valid": core.o.valid}
    if "mark" in core.signature.members:
        inputs["mark"], outputs["kind"] = core.mark, core.fault
    if isinstance(core, Core) and core.kind.has_lanes:
        words, places = beat_ports(core)
        inputs, outputs = inputs | words, outputs | places
    return inputs, outputs | {name: core.o.payload[name] for name in CoreOutput._fields}


class _WithKinds(FramedModel):
    """The model of a core with its own sync, whose `mark` is the pin with any inversion done."""

    def update(self, words: np.ndarray, mark: np.ndarray | None = None) -> FramedOutput:
        return self._with_own_sync(words, mark)


class Bench(Closing):
    """Drives a core and compares it with the model of its settings in every clock.

    `o.valid` must be high exactly `latency` clocks after each word is taken, and low otherwise; score, armed
    and trigger must then be the model's. Wherever the core should ignore an input, the bench puts junk on it.
    `backend` is "python", "cxxrtl", or a simulator that is already open on `core_ports(core)`.
    A core with its own sync also gives a `kind`, and `run` takes its `mark`.

    For a core with lanes, words and results still go one by one and `scored` marks the ends of hops, but
    `gaps` has an entry for each beat, and words short of a beat wait for the next call.

    With `strict`, a call in which there is a mismatch raises `CheckFailed`; without, mismatches that nobody
    looks at give a warning. `waves` names a VCD file for all signals, beside the model's results.
    """

    output: Any = CoreOutput
    _top = "core"  # in the waves

    def __init__(
        self,
        core: Core,
        backend: str | Simulator | None = None,
        progress: Progress = no_progress,
        *,
        strict: bool = False,
        waves: str | os.PathLike[str] | None = None,
    ) -> None:
        self.core = core
        self.settings = core.settings
        self._beats = Beats(core.lanes) if core.kind.has_lanes else None
        if core.kind.has_sync:
            self.output = BeatOutput if self._beats else FramedOutput
        device, inputs, outputs = self._device()
        self.latency = getattr(device, "latency", core.latency)
        holds = core.holds_result and outputs["valid"] is core.o.valid
        self._strict, self._waves = strict, None
        if waves is not None:
            if isinstance(backend, Simulator):
                raise InputError("a simulator that is already open gives no waves; name a back end")
            device = Fragment.get(device, None)
            self._waves = WaveRecorder(probes_of(device, self._top), self.output._fields)
            outputs |= self._waves.outputs
        self._loaded = self._cfg(core.settings)
        if isinstance(backend, Simulator):
            self._simulator = backend
        else:
            self._simulator = open_simulator(device, inputs, outputs, backend, progress)
        self.backend = self._simulator.name
        self._board = Scoreboard(
            self._model(core.settings),
            self.output._fields,
            latency=self.latency,
            pace=self._pace(core.settings),
            holds=holds,
        )
        self._warn = weakref.finalize(self, self._board.warn_if_unnoticed)
        self._no_results = np.empty((len(self.output._fields), 0), np.int64)
        if self._waves and waves is not None:
            self._waves.open(waves)
        self._junk = np.random.default_rng(0)
        self._paced_words = self._paced_clocks = 0

    @classmethod
    def for_settings(
        cls,
        name: str,
        settings: Any,
        backend: str | None = None,
        progress: Progress = no_progress,
        *,
        limits: CoreLimits | None = None,
        lanes: int | None = None,
        strict: bool = False,
        waves: str | os.PathLike[str] | None = None,
        **more: Any,
    ) -> Self:
        """A bench on the core called `name`. Settings within the same `limits` share one simulator.

        `lanes` is for the wide core, where there are no `limits`. `more` goes to `load`.
        """
        kind = core_named(name)
        serving_limits(kind, settings, limits)
        if not isinstance(limits, kind.limits):
            limits = (
                WideLimits.shared(settings, lanes)
                if kind.has_lanes and lanes
                else kind.limits.shared(settings)
            )
        first = settings if getattr(limits, "learnt_mask", 0) else limits.neutral_settings()  # it is built in
        bench = cls(make_core(name, first, limits), backend, progress, strict=strict, waves=waves)
        bench.load(settings, **more)
        return bench

    @staticmethod
    def around(
        design: Any,
        core: Core,
        backend: str | None = None,
        *,
        front_end: Callable[[np.ndarray], Any] | None = None,
        stream: Any = None,
        strict: bool = False,
        waves: str | os.PathLike[str] | None = None,
    ) -> Any:
        """A bench on your own component, which holds `core` and takes samples on `stream`, by default `i`.

        The core is checked as ever, and must get the samples, or the words that `front_end` makes of them.
        `set` drives the design's other inputs, and `outputs` has its outputs for each clock of the last call.
        """
        from .design_bench import DesignBench

        return DesignBench(design, core, front_end, stream, backend=backend, strict=strict, waves=waves)

    @property
    def mismatches(self) -> int:
        """The clocks in which any output was wrong."""
        self._board.is_noticed = self._board.mismatches > 0
        return self._board.mismatches

    @property
    def first_mismatch(self) -> str | None:
        """What was wrong first, with the results that led up to it."""
        return self._board.first_mismatch if self.mismatches else None

    @property
    def cycles_per_sample(self) -> float | None:
        """Measured between words that were offered with no gap; None until there have been two."""
        return self._paced_clocks / self._paced_words / self.core.lanes if self._paced_words else None

    def run(self, words: Any, gaps: Any = None, *, drain: bool = True, **beside: np.ndarray) -> Any:
        """Sends `words`, each after its entry of `gaps` in idle clocks, and returns the core's own results.

        Without `drain` it stops as the last word is taken, and later calls return the results in flight.
        """
        words = np.asarray(words)
        if len(words) and not (
            words.dtype.kind in "iu" and words.min() >= WORD_MIN and words.max() < WORD_END
        ):
            raise InputError(
                f"words must be whole numbers from {WORD_MIN} to {WORD_END - 1}; quantise them first"
            )
        if self._beats:
            beside = self._beats.columns(words, **beside)
            words = beside.pop("word")
        gaps = np.broadcast_to(0 if gaps is None else gaps, len(words))
        results = [self._no_results]
        step = _CLOCKS_A_PASS // self._pace(self.settings) // self.core.lanes
        for start in range(0, len(words), step):
            part = slice(start, start + step)
            results.append(self._send(words[part], gaps[part], {n: each[part] for n, each in beside.items()}))
        if drain:
            results.append(self._clock(self.latency + 1))
        return self._as_output(np.hstack(results))

    def idle(self, clocks: int) -> Any:
        """Offers nothing for `clocks` clocks, and returns the results that came out."""
        return self._as_output(self._clock(clocks))

    def reset(self, clocks: int = 1) -> None:
        """Holds reset high, with a word on offer, which drops every word in flight."""
        for _ in range(clocks):
            self._clock(1, rst=1, offered=1)
            self._restart()
        self._insist()

    def load(self, settings: Any) -> None:
        """Pulses `cfg_load`. If only the threshold changes, it first waits for the words in flight."""
        limits = self.core.limits
        limits.check(settings)
        values, live = self._cfg(settings), {field.name for field in limits.fields if field.live}
        restarts = any(values[name] != self._loaded[name] for name in values.keys() - live)
        if not restarts:
            self._clock(self.latency)
        self._clock(1, load=1, offered=int(restarts), **{f"cfg_{name}": v for name, v in values.items()})
        self._simulator.run(0, **{f"cfg_{name}": ~value for name, value in values.items()})
        self.settings, self._loaded = settings, values
        if restarts:
            self._restart()
        else:
            self._board.change_threshold(settings)
        self._insist()

    def close(self) -> None:
        self._simulator.close()
        if self._waves:
            self._waves.close()
        self._warn()

    def _insist(self) -> None:
        """At the end of a call, so that the waves also show what followed."""
        __tracebackhide__ = True
        if self._strict and self.mismatches:
            raise CheckFailed(self._board.summary())

    def _restart(self) -> None:
        self._board.restart(self._model(self.settings), self._pace(self.settings))
        if self._beats:
            self._beats.restart()

    def _device(self) -> tuple[Any, dict[str, Any], dict[str, Any]]:
        """What is simulated, with its inputs and outputs."""
        return self.core, *core_ports(self.core)

    def _cfg(self, settings: Any) -> dict[str, int]:
        return cfg_values(self.core.limits, settings)

    def _pace(self, settings: Any) -> int:
        slowed = self.core.kind.slowed
        return slowed(settings) if slowed else self.core.cycles_per_sample

    def _model(self, settings: Any) -> Any:
        if self._beats:
            return ModelOfColumns(settings, self.core.lanes)
        return _WithKinds(settings, None) if self.core.kind.has_sync else settings.model()

    def _as_output(self, rows: np.ndarray) -> Any:
        self._insist()
        if self._beats:
            return self._beats.spread(rows)
        score, armed, trigger, *more = rows
        return self.output(score, armed.astype(bool), trigger.astype(bool), *more)

    def _send(self, words: np.ndarray, gaps: np.ndarray, beside: Mapping[str, np.ndarray]) -> np.ndarray:
        places = np.cumsum(gaps + 1) - 1
        offered = np.zeros(places[-1] + 1, bool)
        offered[places] = True
        columns: dict[str, Column] = {"rst": 0, "load": 0, "offered": offered}
        for name, values in {"word": words, **beside}.items():
            columns[name] = bus = self._junk.integers(WORD_MIN, WORD_END, len(offered))
            bus[places] = values
        results, takes = [], []
        for trace in self._simulator.blocks(columns, valid="offered", ready="ready", patience=PATIENCE):
            takes.append(offered[trace["row"]] & (trace["ready"] != 0))
            results.append(self._check(trace, takes[-1], words, beside))
            words = words[:0]  # the model has had them all

        spacing = np.diff(np.flatnonzero(np.concatenate(takes)))[gaps[1:] == 0]
        self._paced_words += len(spacing)
        self._paced_clocks += int(spacing.sum())
        return np.hstack(results)

    def _clock(self, clocks: int, **levels: int) -> np.ndarray:
        junk = self._junk.integers(WORD_MIN, WORD_END, clocks)
        columns: Mapping[str, Column] = {"rst": 0, "load": 0, "offered": 0, "word": junk, **levels}
        traces = self._simulator.blocks(columns, cycles=clocks)
        results = (self._check(trace, np.zeros(len(trace["row"]), bool), junk[:0], {}) for trace in traces)
        return np.hstack([self._no_results, *results])

    def _check(
        self,
        trace: Mapping[str, np.ndarray],
        taken: np.ndarray,
        words: np.ndarray,
        beside: Mapping[str, np.ndarray],
        fault: Fault | None = None,
    ) -> np.ndarray:
        verdict = self._board.check(trace, taken, words, beside, fault)
        if self._waves:
            self._waves.write(trace, verdict.wrong, verdict.due, verdict.expected, verdict.first_number)
        return verdict.results
