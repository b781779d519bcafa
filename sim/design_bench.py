"""The bench for a user's own design around a core."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from amaranth import Fragment, Value
from amaranth.lib import wiring

from ..golden.errors import InputError
from ..hdl.core import Core
from .backends.simulator import Column
from .bench import PATIENCE, Bench, core_ports
from .scoreboard import Fault
from .waves.probes import driven_by, fields_of, parts_of, ports_of

_STREAM = ("valid", "ready", "payload")
_DRAIN_CLOCKS = 64  # at a time
_MOST_DRAIN_CLOCKS = 1 << 13  # with no word, from a core that is ready


class DesignBench(Bench):
    """See `Bench.around`. The model gets the words that the core took, so the right part is blamed."""

    _top = "design"

    def __init__(
        self,
        design: wiring.Component,
        core: Core,
        front_end: Callable[[np.ndarray], Any] | None,
        stream: Any,
        **options: Any,
    ) -> None:
        self._design, self._front_end = design, front_end
        self._stream: Any = getattr(design, "i", None) if stream is None else stream
        if not all(hasattr(self._stream, name) for name in _STREAM):
            raise InputError(
                "the design has no stream `i`; give its input as stream=, with valid, ready, payload"
            )
        self.outputs: dict[str, np.ndarray] = {}
        self._awaited, self._arrived = np.empty(0, np.int64), 0
        super().__init__(core, **options)

    def set(self, **levels: int) -> None:
        """Holds the design's other inputs at these levels from the next clock on."""
        if unknown := sorted(levels.keys() - self._other_inputs.keys()):
            known = ", ".join(self._other_inputs) or "none"
            raise InputError(f"the design has no input {unknown[0]}; besides its stream it has {known}")
        self._simulator.run(0, **{f"design {name}": level for name, level in levels.items()})

    def run(self, words: Any, gaps: Any = None, *, drain: bool = True, **beside: np.ndarray) -> Any:
        """Sends samples to the design, and returns the core's results. `beside` goes to other inputs."""
        samples, lanes = np.asarray(words), len(self._payload)
        self.set(**dict.fromkeys(beside, 0))
        rows = self._rows(samples, lanes)
        expected = self._front_end(samples) if self._front_end else samples
        self._awaited = np.concatenate([self._awaited, np.ravel(expected).astype(np.int64)])
        places = np.cumsum(np.broadcast_to(0 if gaps is None else gaps, len(rows)) + 1) - 1
        offered = np.zeros(places[-1] + 1 if len(rows) else 0, bool)
        offered[places] = True
        columns: dict[str, Column] = {"rst": 0, "offered": offered, **self._resting}
        for name, values in zip(self._payload, rows.T, strict=True):
            columns[name] = bus = self._junk.integers(1 << 62, size=len(offered))
            bus[places] = values
        for name, values in beside.items():
            columns[f"design {name}"] = np.asarray(values)[np.cumsum(offered) - offered]

        self._seen: list[dict[str, np.ndarray]] = []
        traces = self._simulator.blocks(columns, valid="offered", ready="accepted", patience=PATIENCE)
        results = [self._no_results, *map(self._judge, traces)]
        if drain:
            results += self._drain()
        return self._as_output(np.hstack(results))

    def idle(self, clocks: int) -> Any:
        self._seen = []
        return super().idle(clocks)

    def load(self, settings: Any) -> None:
        if not self._resting:
            raise InputError("this design drives the core's cfg itself, so the bench cannot load settings")
        self._drain()
        super().load(settings)

    def reset(self, clocks: int = 1) -> None:
        super().reset(clocks)
        self._awaited, self._arrived = self._awaited[:0], 0

    def _device(self) -> tuple[Any, dict[str, Any], dict[str, Any]]:
        fragment, core, stream = Fragment.get(self._design, None), self.core, self._stream
        parts = [part for _, part in parts_of(fragment)]
        if not any(origin is core for part in parts for origin in part.origins or ()):
            raise InputError("that core is no submodule of the design; make it in the design's __init__")
        driven = {id(signal) for part in parts for signal in driven_by(part)}
        taken, outputs = core_ports(core)
        outputs |= {name: taken.pop(name) for name in list(taken) if name.startswith(("word", "mark"))}
        outputs |= {"arriving": taken.pop("offered"), "accepted": stream.ready}
        is_steered = {id(Value.cast(core.cfg)), id(core.cfg_load)} & driven
        self._resting: dict[str, Column] = {} if is_steered else {"load": 0}
        self._payload = dict(fields_of("sample", stream.payload))

        own = {id(Value.cast(getattr(stream, name))) for name in _STREAM}
        others: dict[wiring.Flow, dict[str, Value]] = {wiring.In: {}, wiring.Out: {}}
        for name, member, signal in ports_of(self._design):
            if id(signal) not in own:
                others[member.flow].update(fields_of(name, signal))
        self._other_inputs, self._other_outputs, self._seen = others[wiring.In], others[wiring.Out], []
        inputs = {"offered": stream.valid, **self._payload, **({} if is_steered else taken)}
        inputs |= {f"design {name}": value for name, value in self._other_inputs.items()}
        outputs |= {f"design {name}": value for name, value in self._other_outputs.items()}
        return fragment, inputs, outputs

    def _rows(self, samples: np.ndarray, lanes: int) -> np.ndarray:
        if samples.size % lanes or (samples.size and samples.dtype.kind not in "iu"):
            raise InputError(f"the design takes whole numbers, {lanes} at a time")
        rows = samples.reshape(-1, lanes)
        for field, column in zip(self._payload.values(), rows.T, strict=True):
            if len(column) and not -(1 << len(field) - 1) <= int(column.min()) <= int(column.max()) < 1 << (
                len(field) - field.shape().signed
            ):
                raise InputError(f"some samples do not fit the design's input of {len(field)} bits")
        return rows

    def _clock(self, clocks: int, **levels: int) -> np.ndarray:
        columns: dict[str, Column] = {"rst": 0, **self._resting, **levels, "offered": 0}
        traces = self._simulator.blocks(columns, cycles=clocks)
        return np.hstack([self._no_results, *map(self._judge, traces)])

    def _drain(self) -> list[np.ndarray]:
        results, quiet = [], 0
        # Once a mismatch is known, the rest need not be waited for so long.
        while len(self._awaited) >= self.core.lanes and quiet < (
            4 * _DRAIN_CLOCKS if self._board.mismatches else _MOST_DRAIN_CLOCKS
        ):
            awaited = len(self._awaited)
            results.append(self._clock(_DRAIN_CLOCKS))
            step = _DRAIN_CLOCKS if self._board.is_awake else _DRAIN_CLOCKS * _MOST_DRAIN_CLOCKS // PATIENCE
            quiet = 0 if len(self._awaited) < awaited else quiet + step
        if len(self._awaited) >= self.core.lanes:
            missing = (
                f"{len(self._awaited):,} of the words never reached the core, from word {self._arrived:,} on"
            )
            self._awaited = self._awaited[:0]
            (trace,) = self._simulator.blocks({"offered": 0}, cycles=1)
            results.append(self._judge(trace, Fault(np.ones(1, bool), missing)))
        return [*results, self._clock(_DRAIN_CLOCKS), self._clock(self.latency + 1)]

    def _judge(self, trace: Mapping[str, np.ndarray], fault: Fault | None = None) -> np.ndarray:
        taken = (trace["arriving"] & trace["ready"]) != 0
        lanes = {name: column[taken] for name, column in trace.items() if name.startswith("word")}
        fault = self._misfed(np.column_stack(list(lanes.values())), taken) or fault
        words, mark = lanes.pop("word"), {"mark": trace["mark"][taken]} if "mark" in trace else {}
        self._seen.append({name: trace[f"design {name}"].copy() for name in self._other_outputs})
        return self._check(trace, taken, words, lanes | mark, fault)

    def _misfed(self, beats: np.ndarray, taken: np.ndarray) -> Fault | None:
        words, first = beats.ravel(), self._arrived
        awaited, self._awaited = np.split(self._awaited, [len(words)])
        self._arrived += len(words)
        differs = np.ones(len(words), bool)
        differs[: len(awaited)] = words[: len(awaited)] != awaited
        if not differs.any():
            return None
        at, clocks = int(differs.argmax()), np.zeros(len(taken), bool)
        clocks[taken] = differs.reshape(beats.shape).any(axis=1)
        right = f"it should be {awaited[at]}" if at < len(awaited) else "none was due"
        return Fault(
            clocks, f"word {first + at:,} after reset reached the core as {words[at]}, where {right}"
        )

    def _as_output(self, rows: np.ndarray) -> Any:
        none = np.empty(0, np.int64)
        self.outputs = {
            n: np.concatenate([none, *(each[n] for each in self._seen)]) for n in self._other_outputs
        }
        return super()._as_output(rows)
