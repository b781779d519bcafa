"""All that these tests take from inside kltrig. When a module moves, change this file alone."""

from kltrig.golden.cores import registers
from kltrig.golden.link.frames import FrameDecoder, feed_request, read_request, write_request
from kltrig.host.bench import scores
from kltrig.host.bench.faults import Catch, FaultRow
from kltrig.host.bench.figure import Measurement
from kltrig.host.cli.main import main
from kltrig.host.link.virtual import Pulse

__all__ = ["REQUESTS", "SLOW_RESULTS", "FrameDecoder", "main", "register_table", "shorten_benchmark"]

REQUESTS = {"read": read_request, "write": write_request, "feed": feed_request}
SLOW_RESULTS = {"Catch": Catch, "FaultRow": FaultRow, "Measurement": Measurement, "Pulse": Pulse}
"""What functions return that take too long to call here."""


def register_table():
    """All but a core's own registers, which the exports' C headers pin."""
    buses = {"serial": registers.INSTRUMENT, "axi": registers.AXI}
    table = {
        bus: {
            register.name: {
                "address": register.address,
                "access": register.access.value,
                "bits": None if register.flags else register.bits,
                "words": register.words,
                "signed": register.signed,
                "flags": {flag: bit for bit, flag in enumerate(register.flags)},
            }
            for register in (*registers.COMMON, *own)
        }
        for bus, own in buses.items()
    }
    return table | {
        "cores": {name: kind.number for name, kind in registers.CORES.items()},
        "sources": {name: code for code, name in enumerate(registers.SOURCES)},
    }


def shorten_benchmark(monkeypatch):
    """Only the keys of its output are pinned, so nothing need be measured."""
    monkeypatch.setattr(scores, "measure_scores", lambda: [Measurement("a", 1.0, "s", "b", 2.0)])
