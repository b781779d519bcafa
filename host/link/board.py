"""A running board: its settings, its events and peaks, and the words that it recorded."""

import struct
import time
from collections.abc import Callable, Iterator, Mapping, Set
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from ...golden.arithmetic import ceil_div
from ...golden.core import CoreSettings, cfg_values
from ...golden.cores.registers import REGISTERS, Register, core_registers, layout_checksum
from ...golden.cores.stages import KIND_BITS, KIND_SHIFT, has_kinds, stages_of
from ...golden.detector import Event
from ...golden.errors import InputError
from ...golden.events import with_timing_score
from ...golden.framing import Framing, Kind
from ...golden.link.buffers import (
    EVENT_WORDS,
    EVENTS_BASE,
    FIELD_BITS,
    PEAK_WORDS,
    PEAKS_BASE,
    RECORD_BASE,
)
from ...golden.link.frames import DEFAULT_BAUD
from ...golden.link.instrument import TriggerSettings, check_length, front_end_values
from ...golden.word_frontend import WordFrontEnd
from ..settings.settle import Asked
from ..units import parse_whole
from .connection import Connection, open_port
from .identity import STATUS, Losses, identify, read_registers

POLL_SECONDS = 0.02
_WORDS_WHILE_READING = 1 << 26  # more than any record takes while one status crosses the line


@dataclass(frozen=True)
class Status:
    """The status registers at one moment."""

    values: Mapping[str, int]
    record_step: int = 1

    @property
    def position(self) -> int:
        return self.values["position"]

    @property
    def losses(self) -> Losses:
        return Losses.from_registers(self.values)

    @property
    def flags(self) -> set[str]:
        return {flag for name in ("status", "state") for flag in REGISTERS[name].flags_in(self.values[name])}

    @property
    def record_position(self) -> int:
        """As `position`, among the words that the record keeps."""
        return self.position // self.record_step

    @property
    def record_trigger(self) -> int:
        """Its register keeps 32 bits. The record ended lately, maybe even after `position` was read."""
        latest = self.record_position + _WORDS_WHILE_READING
        return latest - (latest - self.values["record_trigger"]) % (1 << 32)


class RunningBoard:
    """Positions count words from the last `configure` or `restart`."""

    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self.identity = identify(connection)
        self._score_scale = 1
        self._threshold_with_sync: float | None = None
        self._taken = {"events": 0, "peaks": 0}
        self._position = 0
        self._restarted = time.monotonic()

    @property
    def longest_record(self) -> int:
        return self.identity.sizes.record - self.identity.record_slack

    def write(self, **values: int) -> None:
        for name, value in values.items():
            self._write(REGISTERS[name], value)

    def command(self, register: str, *flags: str) -> None:
        self.write(**{register: REGISTERS[register].mask(*flags)})

    def read(self, *names: str) -> dict[str, int]:
        return read_registers(self.connection, (REGISTERS[name] for name in names))

    def for_its_core(self, asked: Asked) -> Asked:
        """Adds the core's lanes, and refuses what is meant for another core."""
        identity, detector = self.identity, asked.detector
        if detector != identity.detector:
            raise InputError(
                f"the bitstream on {self.connection.name} holds the {self.identity.detector} detector, "
                f"not {detector}; use another profile or --detector, or load another bitstream"
            )
        if asked.has_hops and not identity.kind.has_lanes:
            hop = "--hop" if "hop" in asked.flags else "the profile's hop"
            raise InputError(
                f"the bitstream on {self.connection.name} has the {identity.core} core, which scores every "
                f"word and cannot take {hop}; give --hop 0, or load one that was built with --core wide"
            )
        return replace(asked, lanes=identity.lanes) if identity.kind.has_lanes else asked

    def check(self, settings: CoreSettings) -> None:
        """Refuse settings that this build cannot take."""
        self.identity.limits.check(settings)
        check_length("--event-gap", settings.event_gap, 0, self.identity.sizes.length_bits, "words")

    def require_stages(self, stages: Set[str]) -> None:
        if lacking := sorted(stages - self.identity.features):
            cures = {"dither": "--dither 0", "slope": "--measure value", "sync": "--sync free"}
            raise InputError(
                f"the bitstream on {self.connection.name} has no {' and no '.join(lacking)}; give "
                f"{' '.join(map(cures.__getitem__, lacking))}, or build it again with these settings"
            )

    def check_front_end(self, front_end: WordFrontEnd, framing: Framing | None = None) -> None:
        self.require_stages(stages_of(front_end, framing))
        if front_end.decimate > self.identity.max_decimate:
            raise InputError(
                f"this build decimates by at most {self.identity.max_decimate:,}; lower --decimate"
            )

    def configure(
        self,
        settings: CoreSettings,
        front_end: WordFrontEnd,
        trigger: TriggerSettings,
        peak_interval: int,
        before_firing: Callable[[], None] | None = None,
        *,
        framing: Framing | None = None,
    ) -> None:
        """Write every setting, then apply them together and restart. Nothing is written if one is refused.

        The trigger pin is off until the restart is over and `before_firing` has run.
        """
        self.check(settings)
        self.check_front_end(front_end, framing)
        length_bits = self.identity.sizes.length_bits
        shape = trigger.register_values(length_bits)
        limits = self.identity.limits
        values = cfg_values(limits, settings)
        if layout_checksum(limits) != self.identity.core_layout:
            raise InputError(
                f"the core on {self.connection.name} is another version's; build and load it again"
            )

        self.write(**replace(trigger, off=True).register_values(length_bits))
        for register in core_registers(limits):
            self._write(register, values[register.name])
        self.write(event_gap=settings.event_gap, peak_interval=min(peak_interval, 1 << length_bits) - 1)
        self._score_scale = settings.score_scale
        self._threshold_with_sync = settings.threshold if has_kinds(settings, framing) else None
        self._restart(front_end_values(front_end, framing, stages_of(front_end, framing)), "apply")
        if before_firing:
            before_firing()
        self.write(trigger_mode=shape["trigger_mode"])

    def front_end(self) -> WordFrontEnd:
        values = self.read("decimate", "front_end")
        flags = REGISTERS["front_end"].flags_in(values["front_end"])
        measure = "slope" if "slope" in flags else "amplitude" if "rectify" in flags else "value"
        return WordFrontEnd(measure, values["decimate"], "pick" if "pick" in flags else "mean")

    @contextmanager
    def keeping_front_end(self) -> Iterator[None]:
        """Afterwards restarts the board with the front end, dither and sync that it has now."""
        values = self.read("decimate", "front_end")
        try:
            yield
        finally:
            if self.connection.is_alive:
                self._restart(values)

    def restart(self, front_end: WordFrontEnd) -> None:
        """Restart with another front end, no dither or sync, and the detector's settings as they are."""
        self.check_front_end(front_end)
        self._restart(front_end_values(front_end))

    def trigger_mode(self) -> set[str]:
        return REGISTERS["trigger_mode"].flags_in(self.read("trigger_mode")["trigger_mode"])

    def words_per_second(self) -> float:
        """Since the restart, by this computer's clock."""
        return max(self.status().position, 1) / (time.monotonic() - self._restarted)

    def silence(self) -> int:
        """Keep the trigger pin from firing. Returns the `trigger_mode` that undoes this."""
        mode = self.read("trigger_mode")["trigger_mode"]
        self.write(trigger_mode=mode | REGISTERS["trigger_mode"].mask("off"))
        return mode

    def status(self) -> Status:
        status = Status(read_registers(self.connection, STATUS), self.identity.record_step)
        if status.position < self._position:
            raise InputError(
                f"the board on {self.connection.name} was reset, and has lost its settings; start again"
            )
        self._position = status.position
        return status

    def events(self, status: Status) -> list[Event]:
        """The events not yet taken. `details["fired"]` says whether one fired the trigger pin.

        With sync, `details` has their `kind` too.
        """
        entries = self._take("events", status, EVENTS_BASE, EVENT_WORDS)
        events = []
        for start, end, peak, last in struct.iter_unpack("<4Q", entries):
            above, score = divmod(last, 1 << KIND_SHIFT)
            event = Event(start, end, peak, float(score) / self._score_scale)
            if self._threshold_with_sync is not None:
                event = event.noting(kind=Kind(above % (1 << KIND_BITS)).name.lower())
                event = with_timing_score(event, self._threshold_with_sync)
            events.append(event.noting(fired=bool(last >> FIELD_BITS - 1)))
        return events

    def peaks(self, status: Status) -> np.ndarray:
        """The highest score of each peak interval not yet taken."""
        return np.frombuffer(self._take("peaks", status, PEAKS_BASE, PEAK_WORDS), "<u8") / self._score_scale

    def recorded(self, start: int, stop: int) -> np.ndarray:
        """The words at these positions of the record, provided that it still holds them."""
        first, last = start // 2, ceil_div(stop, 2)
        pairs = self._read_ring(RECORD_BASE, self.identity.sizes.record // 2, first, last - first)
        return np.frombuffer(pairs, "<i2")[start % 2 :][: stop - start].astype(np.int16)

    def _write(self, register: Register, value: int) -> None:
        for offset, word in enumerate(register.split(value)):
            self.connection.write(register.address + offset, word)

    def _restart(self, values: Mapping[str, int], *also: str) -> None:
        self.write(**values, events_read=0, peaks_read=0)
        self.command("control", "restart", *also)
        self._taken, self._position = dict.fromkeys(self._taken, 0), 0
        self._restarted = time.monotonic()
        while "running" not in self.status().flags:
            if time.monotonic() > self._restarted + self.connection.patience:
                raise InputError(
                    f"the core on {self.connection.name} does not start; load the bitstream again"
                )

    def _take(self, ring: str, status: Status, base: int, entry_words: int) -> bytes:
        depth, taken = getattr(self.identity.sizes, ring), self._taken[ring]
        count = (status.values[f"{ring}_written"] - taken) % (2 * depth)
        entries = self._read_ring(base, depth * entry_words, taken * entry_words, count * entry_words)
        if count:
            self.write(**{f"{ring}_read": (taken + count) % (2 * depth)})
            self._taken[ring] += count
        return entries

    def _read_ring(self, base: int, size: int, start: int, count: int) -> bytes:
        start %= size
        words = self.connection.read(base + start, min(count, size - start))
        words += self.connection.read(base, count - len(words))
        return struct.pack(f"<{count}I", *words)


@contextmanager
def connect(port: str, baud: int | str | None = None) -> Iterator[RunningBoard]:
    """The board on `port`. Connecting changes none of its settings."""
    baud = parse_whole(DEFAULT_BAUD if baud is None else baud, "--baud")
    if not 0 < baud < 1 << 31:
        raise InputError(f"--baud is {baud}; give the rate that the bitstream was built with, such as 1M")
    connection = Connection(open_port(port, baud), port, baud)
    try:
        yield RunningBoard(connection)
    finally:
        connection.close()
