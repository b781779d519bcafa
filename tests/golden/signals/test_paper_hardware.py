import pytest

from kltrig.golden.events import EventJoiner
from kltrig.golden.kl.detector import KlDetector
from kltrig.golden.signals.paper_hardware import hardware_test
from kltrig.sim.bench import Bench


def assert_as_in_the_paper(name, test, events):
    """The events of test I are a fault and its echo; of test II only the command has an echo."""
    starts = [anomaly.start for anomaly in test.signal.anomalies]
    echoed = starts[{"I": 0, "II": 2}[name]]
    assert len(events) == {"I": 2, "II": 5}[name] == test.paper_events
    for event, start in zip(events, sorted([*starts, echoed + test.signal.period]), strict=True):
        assert 0 <= event.start - start < test.settings.window


@pytest.mark.parametrize(
    "core", [pytest.param("compact", marks=pytest.mark.long), pytest.param("fast", marks=pytest.mark.ci)]
)
def test_both_cores_give_the_papers_events(program, core):
    program("g++")
    tests = {name: hardware_test(name) for name in ("I", "II")}
    with Bench.for_settings(core, tests["I"].settings, "cxxrtl") as bench:
        for name, test in tests.items():
            assert test.settings.references == 1
            bench.load(test.settings)
            bench.reset()
            output, joiner = bench.run(test.words), EventJoiner(test.settings.event_gap)
            assert bench.mismatches == 0, bench.first_mismatch
            assert_as_in_the_paper(name, test, joiner.update(output.trigger, output.score) + joiner.finish())


@pytest.mark.parametrize("name", ["I", "II"])
@pytest.mark.parametrize("seed", range(1, 5))
def test_the_events_do_not_depend_on_the_seed(name, seed):
    test = hardware_test(name, seed)
    detector = KlDetector(test.settings)
    assert_as_in_the_paper(name, test, detector.update(test.words) + detector.finish())
