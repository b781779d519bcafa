"""The ports that every source has."""

from typing import Any

from amaranth.lib import stream, wiring
from amaranth.lib.wiring import Out

from ..core import WORD


class Source(wiring.Component):
    """Words on `o`, in the core's clock domain, and what went wrong on the way.

    `dropped` pulses once for each lost sample and `clipped` once for each that was out of range;
    `stopped` is high while no input clock arrives. `sync` is the sync pin's level at the word on offer.
    `pins` adds the source's own ports.
    """

    def __init__(self, pins: dict[str, Any] | None = None) -> None:
        status = {"dropped": Out(1), "clipped": Out(1), "stopped": Out(1), "sync": Out(1)}
        super().__init__({"o": Out(stream.Signature(WORD)), **status, **(pins or {})})
