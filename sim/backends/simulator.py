"""What every back end offers: arrays of inputs in, arrays of outputs back, a clock at a time."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, Self

import numpy as np
from amaranth import ClockDomain, Module, Signal, Value, signed

from ...golden.errors import CheckFailed

PORT = signed(64)
NO_HANDSHAKE = -1
_BLOCK = 1 << 15  # clocks a call to the back end
_MOST_CELLS = 1 << 21  # of one call's trace, for a design with very many outputs

Column = int | np.ndarray


class Harness(NamedTuple):
    """A component behind ports that are all alike. Input 0 is the reset."""

    module: Module
    clk: Signal
    inputs: list[Signal]
    outputs: list[Signal]


class Job(NamedTuple):
    """Row after row of `rows` goes to the inputs numbered `columns`; the other inputs keep their `levels`.

    A row stays on while input `valid` is high and output `ready` is low. Each clock fills a column of
    `trace` with the outputs and then the row's number. The job ends when the rows or the columns run out.
    """

    levels: np.ndarray
    columns: np.ndarray
    rows: np.ndarray
    valid: int
    ready: int
    trace: np.ndarray


class Closing(ABC):
    """Closes at the end of a `with` block."""

    @abstractmethod
    def close(self) -> None: ...

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


class Simulator(Closing):
    """Runs a component with one clock domain, `sync`, and keeps its state from call to call.

    `inputs` and `outputs` name the values to drive and to record, of at most 64 bits each. The input `rst`
    is always there. Outputs are recorded as they stand just before each rising edge.
    """

    name: str

    def __init__(self, component: Any, inputs: Mapping[str, Any], outputs: Mapping[str, Any]) -> None:
        m = Module()
        m.domains.sync = domain = ClockDomain()
        m.submodules.component = component
        driven = {"rst": domain.rst, **{name: Value.cast(value) for name, value in inputs.items()}}
        recorded = {name: Value.cast(value) for name, value in outputs.items()}
        for name, value in [*driven.items(), *recorded.items()]:
            if len(value) > PORT.width:
                raise ValueError(f"{name} has {len(value)} bits; give its fields one by one")

        self._harness = Harness(
            m,
            domain.clk,
            [Signal(PORT, name=f"in{number}") for number in range(len(driven))],
            [Signal(PORT, name=f"out{number}") for number in range(len(recorded))],
        )
        m.d.comb += [
            value.eq(port) for value, port in zip(driven.values(), self._harness.inputs, strict=True)
        ]
        m.d.comb += [
            port.eq(value) for value, port in zip(recorded.values(), self._harness.outputs, strict=True)
        ]
        self._inputs, self._outputs = list(driven), list(recorded)
        starts = [value.init if isinstance(value, Signal) else 0 for value in driven.values()]
        self._levels = np.array(starts, np.int64)

    @abstractmethod
    def _work(self, job: Job) -> tuple[int, int]:
        """Returns the clocks that were run and the rows that were finished."""

    def run(self, cycles: int, /, **columns: Column) -> dict[str, np.ndarray]:
        """Runs `cycles` clocks. An input gets one value, or one a clock; any other keeps its last value."""
        return self._joined(self._traces(cycles, columns, NO_HANDSHAKE, NO_HANDSHAKE, cycles), self._outputs)

    def feed(
        self, columns: Mapping[str, Column], *, valid: str, ready: str, patience: int = _BLOCK
    ) -> dict[str, np.ndarray]:
        """Like `run`, but a row of inputs stays on while its `valid` is high and the output `ready` is low.

        The result adds `row`, the row that was on in each clock. A wait of `patience` clocks fails.
        """
        traces = self._traces(_rows_in(columns), columns, *self._handshake(valid, ready), patience)
        return self._joined(traces, [*self._outputs, "row"])

    def blocks(
        self,
        columns: Mapping[str, Column],
        *,
        cycles: int = 0,
        valid: str = "",
        ready: str = "",
        patience: int = _BLOCK,
    ) -> Iterator[dict[str, np.ndarray]]:
        """What `run` gives for `cycles`, or `feed` for `valid` and `ready`, in pieces of a bounded size."""
        handshake = self._handshake(valid, ready) if valid else (NO_HANDSHAKE, NO_HANDSHAKE)
        count, patience = (_rows_in(columns), patience) if valid else (cycles, cycles)
        for trace in self._traces(count, columns, *handshake, patience):
            yield dict(zip([*self._outputs, "row"], trace, strict=True))

    def _handshake(self, valid: str, ready: str) -> tuple[int, int]:
        return self._inputs.index(valid), self._outputs.index(ready)

    def _joined(self, traces: Iterator[np.ndarray], names: list[str]) -> dict[str, np.ndarray]:
        whole = np.hstack([np.empty((len(self._outputs) + 1, 0), np.int64), *traces])
        return dict(zip(names, whole, strict=False))

    def _traces(
        self, count: int, columns: Mapping[str, Column], valid: int, ready: int, patience: int
    ) -> Iterator[np.ndarray]:
        varying = {}
        for name, column in columns.items():
            if np.ndim(column):
                varying[self._inputs.index(name)] = column
            else:
                self._levels[self._inputs.index(name)] = column
        numbers = np.array(list(varying), np.int64)
        rows = np.empty((count, len(varying)), np.int64)
        for place, column in enumerate(varying.values()):
            rows[:, place] = column

        height = len(self._outputs) + 1
        done = waited = 0
        while done < count:
            trace = np.empty((height, min(_BLOCK, _MOST_CELLS // height, patience)), np.int64)
            clocks, finished = self._work(Job(self._levels, numbers, rows[done:], valid, ready, trace))
            trace[-1, :clocks] += done
            yield trace[:, :clocks]
            done += finished
            waited = 0 if finished else waited + clocks
            if waited >= patience:
                raise CheckFailed(f"the gateware took no input for {waited:,} clocks")


def _rows_in(columns: Mapping[str, Column]) -> int:
    return max(np.size(column) if np.ndim(column) else 0 for column in columns.values())
