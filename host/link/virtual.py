"""Serves a simulated board on this computer."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...golden.core import WORD_END, WORD_MIN
from ...golden.cores.kinds import CORES
from ...golden.errors import InputError
from ...golden.logic import PINS
from ...golden.progress import Progress, no_progress
from ...golden.signals.demo import DemoSignal
from ...hdl.demo.source import demo_source
from ...hdl.sources.adc import AdcSource
from ...hdl.sources.logic import LogicSource
from ...hdl.sources.source import Source
from ...hdl.sources.uart import UartSource
from ...sim.virtual_board.board import ADC_RATE, BAUD, CLOCK_HZ, LOGIC_RATE, VirtualBoard
from ...sim.virtual_board.server import Server
from ...sim.virtual_board.signal import generated_input, generated_spi, generated_sync
from ..formats.logic.lines import EVERY_LINE, is_logic, open_lines
from ..formats.opening.registry import open_recording
from ..formats.recording import ReadOptions
from ..gateware.design import plan_design
from ..output import PathLike

BOARD = "ulx3s-25f"
_LONGEST_INPUT = 1 << 26
_GENERATED = {"adc": generated_input, "logic": generated_spi}


class Pulse(NamedTuple):
    """One pulse of the trigger pin."""

    seconds: float
    """Its length."""
    level: int
    sample: int | None
    """The sample of the input's loop that the ADC's pin held, or the demo source gave, as it began."""
    after_fault: int | None
    """Samples since the last fault of the generated input began."""


class ServedBoard:
    """A virtual board that hosts reach at `url`, while `serve` runs."""

    def __init__(
        self, server: Server, board: VirtualBoard, loop: int, faults: np.ndarray, demo: DemoSignal | None
    ) -> None:
        self.url, self.backend, self.stop = server.url, board.backend, server.stop
        self._server, self._board, self._loop, self._faults = server, board, loop, faults
        self._demo = demo

    def serve(self, on_pulse: Callable[[Pulse], None] = lambda pulse: None) -> None:
        """Run until `stop` is called, from a signal handler or another thread."""

        def report() -> None:
            for clock, clocks, level in self._board.take_pulses():
                on_pulse(Pulse(clocks / CLOCK_HZ, level, *self._place_of(clock)))

        self._server.serve(self._board, report)

    def drive_trigger_in(self, level: bool) -> None:
        """Hold the trigger-in pin at this level. Safe from another thread."""
        self._board.trigger_in = level

    def _place_of(self, clock: int) -> tuple[int | None, int | None]:
        board = self._board
        if self._demo and (began := [fault for fault in board.demo_faults if fault <= clock]):
            since = round((clock - began[-1]) * (board.settings.sample_rate or 0) / CLOCK_HZ)
            return (self._demo.fault_start + since) % self._demo.cycle, since
        if not self._loop:
            return None, None
        sample = clock * round(board.settings.sample_rate or 0) // CLOCK_HZ % self._loop
        earlier = self._faults[self._faults <= sample]
        return sample, int(sample - earlier[-1]) if len(earlier) else None


@contextmanager
def virtual_board(
    listen: int = 0,
    *,
    source: str = "uart",
    input: PathLike | None = None,
    format: str | None = None,
    channel: str | None = None,
    sync_channel: str | None = None,
    trigger_in_channel: str | None = None,
    backend: str | None = None,
    progress: Progress = no_progress,
    **options: Any,
) -> Iterator[ServedBoard]:
    """The design that `build` makes for a ulx3s-25f, in simulation, on port `listen` of 127.0.0.1.

    The keywords are `kltrig virtual-board`'s flags. Port 0 is any free one.
    """
    if source not in ("uart", "demo", *_GENERATED):
        raise InputError(f"the virtual board has no {source} source; use uart, adc, logic or demo")
    if source not in _GENERATED and input is not None:
        raise InputError(
            "--input is played into the board's pins; add --source adc or logic, or send the file with "
            "`kltrig replay`"
        )
    if input is None and (channel or sync_channel or trigger_in_channel):
        raise InputError(
            "--channel, --sync-channel and --trigger-in-channel name channels of a file; give it as --input"
        )
    with closing(Server(listen)) as server:
        words, faults = np.empty(0, np.int16), np.empty(0, int)
        sync = trigger_in = None
        if input is not None:
            words = (_patterns_of if source == "logic" else _codes_of)(input, format, channel)
            sync, trigger_in = (
                _levels_of(input, format, name) for name in (sync_channel, trigger_in_channel)
            )
        elif source in _GENERATED:
            (words, faults), sync = _GENERATED[source](), generated_sync()
        if source in _GENERATED:
            options["sample_rate"] = LOGIC_RATE if source == "logic" else ADC_RATE
        options["link"] = True
        design = plan_design(BOARD, source=source, **options)[0]
        built = design.instrument_settings()
        trigger = replace(built.trigger, pulse_width=round(design.pulse_seconds * CLOCK_HZ))
        settings = replace(built, clock_hz=CLOCK_HZ, baud=BAUD, trigger=trigger, simulated=True)
        part: Source
        if design.demo:
            part = demo_source(design.demo, for_hops=CORES[design.core].has_lanes)
            settings = replace(settings, sample_rate=(built.sample_rate or 0) * CLOCK_HZ / built.clock_hz)
        elif source == "adc":
            part = AdcSource(clock_hz=CLOCK_HZ, sample_rate=ADC_RATE)
        elif source == "logic":
            part = LogicSource(clock_hz=CLOCK_HZ, sample_rate=LOGIC_RATE)
        else:
            part = UartSource(settings.sizes.feed)
        board = VirtualBoard(
            part,
            design.make_core(),
            settings,
            analog=words,
            sync=sync,
            trigger_in=False if trigger_in is None else trigger_in,
            backend=backend,
            progress=progress,
        )
        with closing(board):
            server.listen()
            yield ServedBoard(server, board, len(words), faults, design.demo)


def _levels_of(path: PathLike, format: str | None, channel: str | None) -> np.ndarray | None:
    if channel is None:
        return None
    codes = _codes_of(path, format, channel)
    return codes > (int(codes.min()) + int(codes.max())) / 2


def _patterns_of(path: PathLike, format: str | None, channel: str | None) -> np.ndarray:
    """`channel` names the lines. Without it, a file of one channel holds the patterns themselves."""
    opener, reading = partial(open_recording, path), ReadOptions(format=format)
    with opener(reading) as recording:
        is_bare = channel is None and len(recording.info.channels) == 1
    with opener(reading) if is_bare else open_lines(opener, reading, channel or EVERY_LINE) as recording:
        words = recording.read(0, _LONGEST_INPUT)
    if not (len(words) and is_logic(words, 1 << PINS)):
        raise InputError(
            f"{path} does not hold patterns of {PINS} lines; name at most {PINS} as --channel A,B"
        )
    return words.astype(np.int16)


def _codes_of(path: PathLike, format: str | None, channel: str | None) -> np.ndarray:
    """Integers that fit are the words. All else, I/Q as its amplitude, is spread over the ADC's range."""
    with open_recording(
        path, ReadOptions(format=format, channels=(channel,) if channel else ())
    ) as recording:
        samples = recording.read(0, _LONGEST_INPUT)
    if not len(samples):
        raise InputError(f"{path} holds no samples; give another --input")
    if samples.dtype.kind in "iu" and samples.min() >= WORD_MIN and samples.max() < WORD_END:
        return samples.astype(np.int16)
    values = np.abs(samples) if np.iscomplexobj(samples) else samples
    return np.interp(values, (values.min(), values.max()), (WORD_MIN + 1, WORD_END - 2)).astype(np.int16)
