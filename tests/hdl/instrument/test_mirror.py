"""The mirror of the registers, and the event that is still open."""

import pytest

from kltrig.golden.cores.registers import CORE_BASE, REGISTERS
from kltrig.golden.kl.settings import KlSettings
from kltrig.golden.link.buffers import MIRROR_BASE
from kltrig.golden.link.instrument import TriggerSettings
from kltrig.golden.word_frontend import WordFrontEnd
from kltrig.host.link.board import connect
from support.virtual_boards import PERIOD, SteppedPort, bursts, plug_in, whole_adc_board

pytestmark = pytest.mark.long


def test_the_mirror_starts_as_built_and_follows_writes_and_an_open_event_shows(monkeypatch):
    plug_in(monkeypatch, SteppedPort(whole_adc_board(bursts(8)), clocks=1000))
    with connect("board") as board:
        mirror = board.connection.read(MIRROR_BASE, 256)
        assert mirror[CORE_BASE:][:6] == [PERIOD, 16, 8, 1, 2**32 - 2048, 2048]
        assert [mirror[REGISTERS[name].address] for name in ("event_gap", "pulse_width")] == [16, 127]
        assert board.read("newest_event") == {"newest_event": 0}

        settings = KlSettings(period=100, window=16, bins=8, threshold=0, event_gap=9999)
        board.configure(settings, WordFrontEnd(), TriggerSettings(holdoff=77), 100)
        mirror = board.connection.read(MIRROR_BASE, 256)
        assert mirror[CORE_BASE] == 100 and mirror[REGISTERS["holdoff"].address] == 76
        while "in_event" not in (status := board.status()).flags:
            assert status.position < 2000
        fired, start = divmod(board.read("newest_event")["newest_event"], 1 << 31)
        assert not board.events(board.status())
        board.command("control", "flush")
        event = board.events(board.status())[0]
        assert (start, fired) == (event.start, True) and event.details["fired"]
