"""The ports that every source has."""

from typing import Any

from amaranth.lib import stream, wiring
from amaranth.lib.wiring import Out

from ..core import words_shape


class Source(wiring.Component):
    """Words on `o`, in the core's clock domain, and what went wrong on the way.

    `dropped` pulses once for each lost sample and `clipped` once for each that was out of range;
    `stopped` is high while no input clock arrives. `sync` is the sync pin's level at the word on offer.
    `pins` adds the source's own ports. One with `lanes` gives a beat of words, and a level for each.
    """

    starts_when_ready = False
    """Whether `o.ready` must stay low until its words are wanted. Otherwise it is drained until then."""

    def __init__(self, pins: dict[str, Any] | None = None, lanes: int = 1) -> None:
        self.lanes = lanes
        status = {"dropped": Out(1), "clipped": Out(1), "stopped": Out(1), "sync": Out(lanes)}
        super().__init__({"o": Out(stream.Signature(words_shape(lanes))), **status, **(pins or {})})
