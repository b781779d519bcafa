"""The register map, for the gateware, the host, the AXI4-Lite wrapper and the docs.

Registers are 32 bits wide and addresses count them; on AXI the byte offset is four times the address.
A wider value takes consecutive addresses, low word first.
"""

import zlib
from collections.abc import Iterable, Set
from dataclasses import dataclass
from enum import Enum

from ..arithmetic import ceil_div
from ..core import SCORE_BITS, CoreLimits
from ..errors import InputError
from .kinds import CORES
from .stages import FRAMING_FIELDS, KIND_BITS, STAGES, framing_fields

MAGIC = int.from_bytes(b"KLTR", "big")
VERSION = 1
"""Of the map and of the serial protocol together."""
REGISTER_BITS = 32
ADDRESS_BITS = 8
POSITION_BITS = 56
"""18 years at 125 MHz. A core with lanes has the bits of the lane as well."""
CORE_BASE = 0x40
_FRAMING_BASE = 0xF0  # far above the registers of any core that has a period

SOURCES = ("demo", "parallel", "adc", "uart", "logic")
TRIGGER_IN = "trigger_in"
READ_BACK = "read_back"


class Access(Enum):
    CONSTANT = "constant"
    """Fixed by the build."""
    STATUS = "status"
    """Read only. Reading the low word of a wide value freezes its high word."""
    STAGED = "staged"
    """Written at any time, and taken together with all other staged registers on `control.apply`."""
    AT_RESTART = "at restart"
    """Taken on `control.restart`, and read as it was last taken."""
    DIRECT = "direct"
    """Takes effect when written."""
    COMMAND = "command"
    """Each bit that is written as 1 acts once."""


@dataclass(frozen=True)
class Register:
    address: int
    name: str
    access: Access
    bits: int
    meaning: str
    flags: tuple[str, ...] = ()
    """The names of its bits from bit 0, where it holds flags."""
    signed: bool = False
    feature: str | None = None
    """The flag of `features` without which a build lacks it."""
    cores: tuple[str, ...] = ()
    """The cores whose builds have it, whatever their features. With no `feature`, no other build does."""

    @property
    def words(self) -> int:
        return ceil_div(self.bits, REGISTER_BITS)

    def split(self, value: int) -> list[int]:
        """The 32-bit words that hold `value`."""
        least = -(1 << self.bits - 1) if self.signed else 0
        if not least <= value < least + (1 << self.bits):
            raise ValueError(f"{value} does not fit the register {self.name}")
        return [value >> REGISTER_BITS * n & (1 << REGISTER_BITS) - 1 for n in range(self.words)]

    def join(self, words: Iterable[int]) -> int:
        value = sum(int(word) << REGISTER_BITS * n for n, word in enumerate(words))
        if not self.signed:  # a position may be wider than `bits`
            return value
        value %= 1 << self.bits
        return value - (value >> self.bits - 1 << self.bits)

    def mask(self, *flags: str) -> int:
        return sum(1 << self.flags.index(flag) for flag in flags)

    def flags_in(self, value: int) -> set[str]:
        return {flag for bit, flag in enumerate(self.flags) if value >> bit & 1}


def _flags(address: int, name: str, access: Access, **flags: str) -> Register:
    meaning = "; ".join(f"bit {bit} `{flag}`: {text}" for bit, (flag, text) in enumerate(flags.items()))
    return Register(address, name, access, len(flags), meaning, tuple(flags))


def _framing_registers() -> Iterable[Register]:
    numbers = [(stage, f) for stage, fields in FRAMING_FIELDS.items() for f in fields if f.bits > 1]
    for address, (stage, f) in enumerate(numbers, _FRAMING_BASE):
        yield Register(address, f.name, Access.AT_RESTART, f.bits, f.meaning, signed=f.signed, feature=stage)


_BASIC_FRONT_END = {"rectify": "take the magnitude", "pick": "pick in place of the mean"}
_BASIC_TRIGGER = {"single": "fire once for each `arm`", "active_low": "invert the pin", "off": "never fire"}

COMMON = (
    Register(0x00, "magic", Access.CONSTANT, 32, f"0x{MAGIC:08X}, the letters KLTR"),
    Register(0x01, "version", Access.CONSTANT, 8, f"{VERSION}, for the map and the protocol"),
    Register(
        0x02, "core", Access.CONSTANT, 8, ", ".join(sorted(f"{c.number} `{c.name}`" for c in CORES.values()))
    ),
    Register(
        0x03, "core_layout", Access.CONSTANT, 32, "CRC-32 of the core registers' names, joined by commas"
    ),
    Register(0x04, "max_period", Access.CONSTANT, 32, "longest period, in words; 0 for the ICA core"),
    Register(0x05, "max_window", Access.CONSTANT, 32, "longest window, in words; 0 but for the KL cores"),
    Register(0x06, "max_bins", Access.CONSTANT, 16, "most bins"),
    Register(0x07, "max_references", Access.CONSTANT, 8, "most references; 0 but for the KL cores"),
    Register(0x1F, "max_hops", Access.CONSTANT, 16, "most hops in a period", cores=("mask", "wide")),
    Register(
        0x2F, "learnt_mask", Access.CONSTANT, 32, "checksum of the built-in mask, or 0", cores=("mask",)
    ),
    Register(0x3E, "max_window_hops", Access.CONSTANT, 16, "most hops in a window", cores=("wide",)),
    Register(0x3F, "lanes", Access.CONSTANT, 8, "words that the core takes in a clock", cores=("wide",)),
    _flags(
        0x10,
        "control",
        Access.COMMAND,
        apply="take all staged registers",
        restart="restart the warm-up, and count positions and losses from 0",
        flush="close the open event",
    ),
    _flags(
        0x11,
        "status",
        Access.STATUS,
        running="the core has cleared its memories",
        armed="the warm-up is over",
        in_event="an event is open",
    ),
    Register(0x12, "position", Access.STATUS, POSITION_BITS, "words judged since the restart"),
    Register(0x14, "dropped_events", Access.STATUS, 24, "events for which there was no room; saturates"),
    Register(0x20, "event_gap", Access.STAGED, 32, "quiet words that still join two runs into one event"),
    *_framing_registers(),
)
"""On every bus."""

INSTRUMENT = (
    Register(0x08, "source", Access.CONSTANT, 8, ", ".join(f"{n} `{s}`" for n, s in enumerate(SOURCES))),
    Register(0x09, "clock_hz", Access.CONSTANT, 32, "the core's clock"),
    Register(0x0A, "sample_rate", Access.CONSTANT, 64, "of the source, in microhertz; 0 where it is unknown"),
    Register(0x0C, "max_decimate", Access.CONSTANT, 32, "highest decimation"),
    Register(
        0x0D, "length_bits", Access.CONSTANT, 8, "bits kept of the gap, holdoff, pulse and peak lengths"
    ),
    Register(
        0x0E, "buffer_depths", Access.CONSTANT, 32, "log2 of each, a byte each: events, peaks, record, feed"
    ),
    Register(
        0x0F, "cycles_per_sample", Access.CONSTANT, 8, "the fewest clocks that the core needs for a word"
    ),
    Register(0x15, "dropped_samples", Access.STATUS, 24, "input samples that came too fast; saturates"),
    Register(0x16, "clipped_samples", Access.STATUS, 24, "input samples that were out of range; saturates"),
    Register(0x17, "clock_stops", Access.STATUS, 16, "times that the input clock stopped; saturates"),
    _flags(
        0x18,
        "state",
        Access.STATUS,
        clock_stopped="no input clock arrives",
        dropped_peaks="a peak was lost since the restart",
        waiting="the trigger pin can fire",
        recording="the record buffer is being written",
    ),
    Register(0x19, "events_written", Access.STATUS, 16, "events put in their ring, modulo twice its depth"),
    Register(0x1A, "peaks_written", Access.STATUS, 16, "peaks put in their ring, modulo twice its depth"),
    Register(0x1B, "record_trigger", Access.STATUS, 32, "position of the record's trigger, low 32 bits"),
    Register(0x1C, "feed_accepted", Access.STATUS, 16, "fed words that arrived intact, modulo 65,536"),
    Register(0x1D, "feed_credit", Access.STATUS, 16, "words that the host may feed beyond those"),
    _flags(
        0x1E,
        "features",
        Access.CONSTANT,
        dither="the build can dither",
        slope="it can measure the slope",
        sync="it has sync",
        outside="it counts the words outside the range",
        trigger_in="it has a trigger-in pin",
        read_back="it has the mirror and `newest_event`",
    ),
    Register(0x21, "decimate", Access.AT_RESTART, 32, "input samples for each word"),
    # Every host writes this at each restart, so one that knows no later stage switches them all off.
    _flags(
        0x22,
        "front_end",
        Access.AT_RESTART,
        **_BASIC_FRONT_END,
        slope="take the change since the block before",
        **{field.name: field.meaning for field in framing_fields(STAGES) if field.bits == 1},
    ),
    Register(0x23, "peak_interval", Access.DIRECT, 32, "words for each peak, less one"),
    _flags(
        0x24,
        "trigger_mode",
        Access.DIRECT,
        **_BASIC_TRIGGER,
        in_arms="fire once for each time that the trigger-in pin becomes active",
        in_gates="fire only while it is active",
        in_low="it is active when low",
    ),
    Register(
        0x25, "holdoff", Access.DIRECT, 32, "words after a firing in which the pin cannot fire, less one"
    ),
    Register(0x26, "pulse_width", Access.DIRECT, 32, "clocks that a pulse lasts, less one"),
    Register(0x27, "record_after", Access.DIRECT, 16, "words to record after the trigger"),
    Register(
        0x28, "events_read", Access.DIRECT, 16, "events that the host has taken, modulo twice the depth"
    ),
    Register(0x29, "peaks_read", Access.DIRECT, 16, "peaks that the host has taken, modulo twice the depth"),
    _flags(
        0x2A,
        "action",
        Access.COMMAND,
        arm="let a single trigger fire again",
        record="record until `record_after` words after the next firing",
        force="end the record as if the pin had fired",
    ),
    Register(0x2B, "record_before", Access.DIRECT, 16, "words to record anew before a trigger counts"),
    Register(
        0x2C, "record_slack", Access.CONSTANT, 16, "words by which the record may run ahead; 0 means 64"
    ),
    Register(0x2D, "outside_words", Access.STATUS, 32, "words outside the range; wraps", feature="outside"),
    Register(0x2E, "unsynced_words", Access.STATUS, 32, "words that sync dropped; wraps", feature="sync"),
    Register(
        0xE0,
        "newest_event",
        Access.STATUS,
        32,
        "the low 31 bits of its start, from the moment that it opens; bit 31 says that it fired the pin",
        feature=READ_BACK,
    ),
)
"""On the serial link only."""

AXI = (
    # An ICA core's counters can reach the top of the map, so these reuse addresses of the serial link.
    _flags(0x18, "errors", Access.STATUS, refused="the last `apply` or `restart` was not carried out"),
    Register(0x19, "refused_setting", Access.STATUS, 10, "the byte offset of a setting that was why, or 0"),
    Register(
        0x1A, "recent_peak", Access.STATUS, SCORE_BITS, "highest armed score between the last two `take`"
    ),
    _flags(0x1C, "peak_meter", Access.COMMAND, take="show the peak since the last `take` or restart"),
    Register(0x30, "events_waiting", Access.STATUS, 16, "events in the queue; the next four show the oldest"),
    Register(0x31, "event_start", Access.STATUS, POSITION_BITS, "its first word"),
    Register(0x33, "event_end", Access.STATUS, POSITION_BITS, "its last word"),
    Register(0x35, "event_peak", Access.STATUS, POSITION_BITS, "its first word with the highest score"),
    Register(0x37, "event_score", Access.STATUS, SCORE_BITS, "that score, as the core's integer"),
    _flags(0x39, "event_queue", Access.COMMAND, pop="remove the oldest event"),
    _flags(0x3A, "irq_enable", Access.DIRECT, event="interrupt while an event waits"),
    _flags(0x3B, "event_route", Access.DIRECT, registers="events leave by `pop`, and not on the stream"),
    Register(0x3C, "iq_shift", Access.AT_RESTART, 3, "with I/Q input, a word is the amplitude over 2^this"),
    Register(
        0x3D,
        "event_kind",
        Access.STATUS,
        KIND_BITS,
        "0 shape, 1 timing, 2 lost",
        feature="sync",
        cores=("mask", "wide"),
    ),
)
"""On AXI4-Lite only."""


def built_with(features: Set[str], registers: Iterable[Register], core: str = "") -> tuple[Register, ...]:
    """Those of `registers` that a build of that core with these features has, by address."""
    kept = {
        r.name: r for r in registers if core in r.cores or r.feature in features or not (r.feature or r.cores)
    }
    if not features:
        del kept["features"]
    for name, basic, is_whole in (
        ("front_end", _BASIC_FRONT_END, features & FEATURES),
        ("trigger_mode", _BASIC_TRIGGER, TRIGGER_IN in features),
    ):
        if name in kept and not is_whole:
            kept[name] = _flags(kept[name].address, name, kept[name].access, **basic)
    return tuple(sorted(kept.values(), key=lambda register: register.address))


def core_registers(limits: CoreLimits) -> tuple[Register, ...]:
    """The staged registers of a core that is built with `limits`."""
    registers, address = [], CORE_BASE
    for field in limits.fields:
        registers.append(
            Register(address, field.name, Access.STAGED, field.bits, field.meaning, signed=field.signed)
        )
        address += registers[-1].words
    if (excess := address - (1 << ADDRESS_BITS)) > 0:  # only the fields of single bins can be so many
        most = vars(limits)["max_bins"] - excess
        raise InputError(f"the register map has room for {most} bins; use --bins {most} or fewer")
    return tuple(registers)


def layout_checksum(limits: CoreLimits) -> int:
    """The value of `core_layout`."""
    return zlib.crc32(",".join(field.name for field in limits.fields).encode())


REGISTERS = {register.name: register for register in (*COMMON, *INSTRUMENT, *AXI)}
"""All but the core's, by name."""
FEATURES = frozenset(REGISTERS["features"].flags) - {TRIGGER_IN, READ_BACK}
"""Those that depend on the chip's logic. Trigger-in takes only a pin, and reading back a RAM."""
