"""One row of the benchmark, and its stopwatch."""

import time
from collections.abc import Callable
from dataclasses import dataclass


def cpu_seconds(work: Callable[[], object]) -> float:
    started = time.process_time()
    work()
    return max(time.process_time() - started, 1e-6)


@dataclass(frozen=True)
class Measurement:
    """A figure, and its baseline's in the same unit from the same run."""

    name: str
    value: float
    unit: str
    baseline: str
    baseline_value: float

    @property
    def ratio(self) -> float:
        return self.value / self.baseline_value
