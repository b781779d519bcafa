"""The deviations of the level, the roughness and the peak."""

from operator import gt

from amaranth import Array, Cat, Mux

from ...golden.mask.channels import PEAK, SPANS
from ..core import Ram
from .config import EXCESS
from .schedule import Schedule, Timed
from .sums import recent_sums
from .table import Table


def hop_number(s: Schedule, modulus: int, start: int) -> Timed:
    """Counts the hops, modulo a power of two."""
    number = s.kept(f"hop_modulo_{modulus}", range(modulus), start)
    s.keep(number, number.wired(lambda number: number + 1))
    return number


def mean_excesses(s: Schedule, size: Ram, excess: Timed) -> Timed:
    """The first eight channels. Each keeps a sum, which gains this hop and loses the one a span ago."""
    recent = Table(s, "recent_excesses", size, cleared=True)
    slot = hop_number(s, SPANS[-1], excess.start - 4)
    level, roughness = s.held(excess.part(0)), s.held(excess.part(1))
    addresses = s.step(
        "leaving_address",
        lambda channel, slot: Cat(channel[2], slot - Array(SPANS)[channel[:2]]),
        *(s.index(slot.start, PEAK), slot),
        shape=range(size.depth),
    )
    leaving = recent.read(addresses).wired(lambda bits: bits.as_signed())
    recent.write(recent.row_addresses(slot, 2, addresses.end), excess.part(0, 2))

    entering = s.step(
        "entering",
        lambda channel, a, b: Mux(channel[2], b, a),
        s.index(roughness.start, PEAK),
        level,
        roughness,
    )
    sums = recent_sums(s, "excess_sum", entering, leaving, SPANS[-1])
    return s.step(
        "mean_excess",
        lambda channel, total: Array(total >> span.bit_length() - 1 for span in SPANS)[channel[:2]],
        *(s.index(sums.start, PEAK), sums),
        shape=EXCESS,
    )


def peak_excess(s: Schedule, excess: Timed) -> Timed:
    sizes = s.step("excess_size", abs, excess)
    low_wins = s.step("low_wins", gt, sizes.part(3), sizes.part(2))
    return s.step("peak", Mux, low_wins, excess.part(3), excess.part(2))
