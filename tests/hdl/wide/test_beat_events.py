import numpy as np
import pytest

from kltrig.golden.events import EventJoiner
from kltrig.golden.framing import Kind
from kltrig.golden.wide.beats import BeatOutput, for_each_word
from kltrig.hdl.wide.events import BeatEventBuilder
from kltrig.sim.backends.choose import open_simulator

FIELDS = ("start", "end", "peak", "score", "kind")


def random_beats(rng, count, lanes, share):
    """Hops of which some fire, and faults of timing that may share a beat, or a word, with a hop's end."""
    scored = rng.random(count) < 0.5
    above = scored & (rng.random(count) < share)
    kind = rng.integers(1, 3, count) * (rng.random(count) < share / 3)
    first, last = np.sort(rng.integers(0, lanes, (2, count)), axis=0) * (kind != 0)
    lane = rng.integers(0, lanes, count) * scored
    last = np.where(scored, first, last)  # a late stretch never holds a hop's end
    score = scored * np.where(above, rng.integers(10, 14, count), rng.integers(1, 10, count))
    return BeatOutput(score, np.ones(count), above | (kind != 0), kind, scored, above, lane, first, last)


@pytest.mark.parametrize("lanes", [2, 8])
def test_events_are_those_of_the_words(lanes):
    builder = BeatEventBuilder(lanes, score_bits=8, position_bits=12, gap_bits=8)
    inputs = {"valid": builder.i.valid, "gap": builder.gap, "kind": builder.kind, "flush": builder.flush}
    inputs |= {name: builder.i.payload[name] for name in ("score", "trigger")}
    inputs |= {name: builder.beat[name] for name, _ in builder.beat.shape()}
    outputs = {"closed": builder.o.valid, **{name: builder.o.payload[name] for name in FIELDS}}
    rng = np.random.default_rng(lanes)
    with open_simulator(builder, inputs, outputs, "python") as simulator:
        for gap in range(2 * lanes, 3 * lanes + 2):
            beats = random_beats(rng, 250, lanes, 0.4)
            places = np.cumsum(rng.integers(1, 3, 250)) + 2
            clocks = places[-1] + 12
            columns = {name: rng.integers(0, 2, clocks) for name in inputs.keys() & BeatOutput._fields}
            for name, column in columns.items():
                column[places] = getattr(beats, name)
            at = np.arange(clocks)
            more = {"valid": np.isin(at, places), "rst": at == 0, "flush": at == places[-1] + 1}
            seen = simulator.run(clocks, gap=gap, **columns, **more)
            got = np.column_stack([seen[name] for name in FIELDS])[seen["closed"] == 1]

            words, joiner = for_each_word(beats, lanes, True), EventJoiner(gap)
            events = joiner.update(words.trigger, words.score, words.kind) + joiner.finish()
            kinds = [Kind[event.details["kind"].upper()] for event in events]
            assert len(events) > 10
            assert got.tolist() == [
                [e.start, e.end, e.peak, e.score, k] for e, k in zip(events, kinds, strict=True)
            ]
