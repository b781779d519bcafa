"""Where the link shows the board's buffers, and what their entries hold."""

from dataclasses import dataclass

LINK_ADDRESS_BITS = 16
MIRROR_BASE = 0x2000
"""From here on the link shows what was last written to each register, or else what was built in."""
EVENTS_BASE = 0x4000
PEAKS_BASE = 0x8000
RECORD_BASE = 0xC000

FIELD_BITS = 64
EVENT_WORDS = 8
"""Start, end, peak and score, 64 bits each. Above the score lie its kind, and in the top bit whether the
trigger pin fired."""
PEAK_WORDS = 2
USUAL_RECORD_SLACK = 64
"""The record runs ahead of the results by the words in flight: at most this many, or `record_slack`."""


@dataclass(frozen=True, kw_only=True)
class Sizes:
    """What an instrument spends on memory and on counters. Depths are powers of two."""

    events: int
    peaks: int
    record: int
    """Words that the detector saw."""
    feed: int
    """Words on their way from the host, for the `uart` source."""
    position_bits: int = 56
    length_bits: int = 32
    """Of the event gap, the holdoff, the pulse width and the peak interval."""
    pipelined: bool = True
    """Whether the RAMs have registers around them, which clocks below 40 MHz can spare."""

    @property
    def depths(self) -> int:
        """The value of the register `buffer_depths`."""
        depths = (self.events, self.peaks, self.record, self.feed)
        return int.from_bytes(bytes(depth.bit_length() - 1 for depth in depths), "little")

    @classmethod
    def from_registers(cls, depths: int, length_bits: int) -> "Sizes":
        events, peaks, record, feed = (1 << exponent for exponent in depths.to_bytes(4, "little"))
        return cls(events=events, peaks=peaks, record=record, feed=feed, length_bits=length_bits)


LARGE = Sizes(events=128, peaks=256, record=16384, feed=2048)
"""15 block RAMs of an ECP5, and 2 more with the `uart` source."""
SMALL = Sizes(events=32, peaks=128, record=2048, feed=256, position_bits=48, length_bits=24, pipelined=False)
"""10 RAMs of an iCE40, and 1 more with the `uart` source. Positions last a year at 8.9 MS/s."""
