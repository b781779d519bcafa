"""Sums over several hops, one for each item of a series. Each is as wide as its terms can make it."""

from operator import add, sub

from amaranth import Mux, Shape

from .schedule import Schedule, SeriesStore, Timed


def round_sums(s: Schedule, name: str, terms: Timed, closes: Timed, hop_bits: int) -> Timed:
    """Of this round so far, which has at most 2^`hop_bits` hops."""
    shape = _wider(terms, hop_bits)
    store = SeriesStore(s, f"{name}s", shape, terms.items)
    sums = s.step(name, add, store.read(terms.start), terms, shape=shape)
    store.write(s.step(f"{name}_kept", lambda closes, total: Mux(closes, 0, total), closes, sums))
    return sums


def recent_sums(s: Schedule, name: str, entering: Timed, leaving: Timed, span: int) -> Timed:
    """`leaving` is what entered `span` hops ago, or fewer."""
    shape, change = (
        _wider(entering, (span - 1).bit_length()),
        s.step(f"{name}_change", sub, entering, leaving),
    )
    store = SeriesStore(s, f"{name}s", shape, change.items)
    sums = s.step(name, add, store.read(change.start), change, shape=shape)
    store.write(sums)
    return sums


def _wider(terms: Timed, bits: int) -> Shape:
    return Shape(len(terms.value) + bits, terms.value.shape().signed)
