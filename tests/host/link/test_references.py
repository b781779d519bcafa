"""The whole instrument at every number of references, whose latency sets how far its record runs ahead."""

import numpy as np
import pytest

from kltrig.golden import KlLimits, KlSettings
from kltrig.golden.events import EventJoiner
from kltrig.golden.link.buffers import SMALL
from kltrig.golden.link.instrument import InstrumentSettings, TriggerSettings
from kltrig.golden.signals.demo import DemoSignal
from kltrig.golden.word_frontend import WordFrontEnd
from kltrig.hdl import make_core
from kltrig.hdl.demo.source import DemoSource
from kltrig.host.link.board import connect
from kltrig.host.link.trigger_records import TriggerRecords
from kltrig.sim.virtual_board.board import BAUD, CLOCK_HZ, VirtualBoard
from support.virtual_boards import SteppedPort, plug_in


@pytest.mark.long
@pytest.mark.parametrize("references", range(1, 9))
def test_the_longest_record_is_whole_at_a_word_a_clock(monkeypatch, references):
    settings = KlSettings(period=640, window=32, bins=8, references=references, threshold=1.5)
    signal = DemoSignal(settings.period, references)
    core = make_core(
        "fast", settings, KlLimits(max_period=12001, max_window=32, max_bins=8, max_references=references)
    )
    built = InstrumentSettings(source="demo", clock_hz=CLOCK_HZ, baud=BAUD, sizes=SMALL, simulated=True)
    plug_in(monkeypatch, SteppedPort(VirtualBoard(DemoSource(signal), core, built)))
    with connect("board") as board:
        assert board.identity.record_slack == max(core.latency + 11, 64)
        records = TriggerRecords(board, 1, 640, board.longest_record - 1 - 100, 100, keeps=True)
        board.configure(
            settings,
            WordFrontEnd(),
            TriggerSettings(),
            640,
            records.start,
        )
        while (record := records.serve(board.status(), board.status).record) is None:
            pass
        events = board.events(board.status())

    start, trigger, words = record.first, record.trigger, record.words
    cycle = np.tile(signal.samples(signal.cycle).words, 2)
    place = cycle.tobytes().find(words.tobytes())
    assert place >= 0 and len(words) == board.longest_record
    first = (place // 2 - start) % signal.cycle
    score, _, fires = settings.model().update(signal.samples(trigger + 1000, first).words)
    expected = EventJoiner(settings.event_gap, settings.score_scale).update(fires, score)
    assert trigger in [event.start for event in expected]
    assert (events[0].start, events[0].peak, events[0].score) == (
        expected[0].start,
        expected[0].peak,
        expected[0].score,
    )
