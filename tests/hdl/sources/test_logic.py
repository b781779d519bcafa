import numpy as np
import pytest

from kltrig.hdl.sources.logic import LogicSource
from support.clocked import run_clocked


@pytest.mark.parametrize("divider", [1, 2, 3, 10])
def test_a_word_is_the_pins_of_one_moment_and_never_clipped(divider):
    source = LogicSource(clock_hz=30e6, sample_rate=30e6 / divider)
    pins = np.random.default_rng(0).integers(16, size=600)
    outputs = {"valid": source.o.valid, "word": source.o.payload, "lost": source.clipped}
    seen = run_clocked(source, {"pins": (source.pins, pins), "ready": (source.o.ready, 1)}, outputs)
    when = np.flatnonzero(seen["valid"])[3:]
    assert set(np.diff(when)) == {divider} and not seen["lost"].any()
    assert seen["word"][when].tolist() == pins[when - 3].tolist()
