"""Boards in simulation, reached through a socket or stepped by the host's own reads."""

import threading
import time
from contextlib import contextmanager

import numpy as np

from kltrig.golden.cores.registers import FEATURES, READ_BACK
from kltrig.golden.kl.settings import KlLimits, KlSettings
from kltrig.golden.link.buffers import SMALL
from kltrig.golden.link.instrument import InstrumentSettings
from kltrig.hdl.core import make_core
from kltrig.hdl.sources.adc import AdcSource
from kltrig.host.link import board as board_module
from kltrig.host.link.virtual import virtual_board
from kltrig.sim.virtual_board.board import ADC_RATE, BAUD, CLOCK_HZ, VirtualBoard

SMALL_BUILD = {"core": "compact", "max_period": 2048, "max_window": 64, "max_bins": 16}
LIMITS = KlLimits(max_period=256, max_window=32, max_bins=8)
PERIOD = 128


@contextmanager
def served(pulses=None, **options):
    """The URL of a virtual board that runs in a thread."""
    with virtual_board(**options) as board:
        thread = threading.Thread(target=board.serve, args=[pulses.append] if pulses is not None else [])
        thread.start()
        try:
            yield board.url
        finally:
            board.stop()
            thread.join()


def small_board(source, name, sample_rate=None, features=(), **options):
    """With no `features` it is the instrument of the first release."""
    settings = InstrumentSettings(
        source=name,
        clock_hz=CLOCK_HZ,
        sample_rate=sample_rate,
        baud=BAUD,
        sizes=SMALL,
        simulated=True,
        spare_features=frozenset(features),
    )
    core = make_core("compact", KlSettings(period=PERIOD, window=16, bins=8, threshold=99), LIMITS)
    return VirtualBoard(source, core, settings, **options)


def whole_adc_board(analog, **options):
    """With every feature but the trigger-in pin. All such boards share one compiled simulator."""
    source = AdcSource(clock_hz=CLOCK_HZ, sample_rate=ADC_RATE)
    return small_board(source, "adc", ADC_RATE, FEATURES | {READ_BACK}, analog=analog, **options)


def bursts(periods, faults=(), seed=0, period=PERIOD):
    """Two levels with noise; a fault puts a third over an eighth of a period, from each of `faults` on."""
    levels = np.tile(np.repeat([900, -900, -900, 300], period // 4), periods)
    for start in faults:
        levels[start : start + period // 8] = -300
    return (levels + np.random.default_rng(seed).normal(0, 60, len(levels))).astype(np.int16)


class SteppedPort:
    """A port whose board runs `clocks` clocks for each read. `pins(clock)` gives its other inputs."""

    def __init__(self, board, pins=lambda clock: {}, clocks=2000):
        self.board, self.pins, self._clocks = board, pins, clocks
        self._unsent = b""

    def write(self, data):
        self._unsent += data

    def read(self, size):
        fit = self._clocks // (10 * self.board.settings.clocks_per_bit)
        data, self._unsent = self._unsent[:fit], self._unsent[fit:]
        return self.board.run(data, self._clocks, **self.pins(self.board.clock + np.arange(self._clocks)))

    def idle(self, clocks):
        for _ in range(clocks // self._clocks):
            self.read(1)

    def close(self):
        self._unsent = b""


class NoisyPort:
    """Flips, drops or adds a byte, in either direction, with the chance `rate` for each."""

    def __init__(self, port, rate, seed=0):
        self._port, self._rate, self._rng = port, rate, np.random.default_rng(seed)
        self.harmed = 0
        self.close = port.close

    def _harm(self, data):
        data = bytearray(data)
        for at in np.flatnonzero(self._rng.random(len(data)) < self._rate)[::-1]:
            flipped = bytes([data[at] ^ 1 << self._rng.integers(8)])
            extra = bytes([data[at], self._rng.choice([0x7E, 0x7D, self._rng.integers(256)])])
            data[at : at + 1] = (flipped, b"", extra)[self._rng.integers(3)]
            self.harmed += 1
        return bytes(data)

    def write(self, data):
        self._port.write(self._harm(data))

    def read(self, size):
        return self._harm(self._port.read(size))


class ScriptedPort:
    """Answers each write with `answer(data)`."""

    def __init__(self, answer):
        self._answer, self._unread = answer, b""

    def write(self, data):
        self._unread += self._answer(data)

    def read(self, size):
        data, self._unread = self._unread[:size], self._unread[size:]
        time.sleep(0.005 * (not data))
        return data

    def close(self):
        pass


def plug_in(monkeypatch, port):
    """Make every command use `port`, whatever its --port says."""
    monkeypatch.setattr(board_module, "open_port", lambda url, baud: port)
    return port


def until(updates, condition, seconds=40):
    """The updates of a `Watch`, up to the first that meets the condition."""
    seen, deadline = [], time.monotonic() + seconds
    for update in updates:
        seen.append(update)
        if condition(update):
            return seen
        assert time.monotonic() < deadline
    raise AssertionError("the watch ended first")
