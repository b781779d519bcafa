"""What kltrig needs to know about a board, beyond what amaranth-boards says."""

import pkgutil
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from importlib import import_module
from typing import Any, NamedTuple

from ..golden.cores.kinds import CORES
from ..golden.cores.registers import FEATURES, SOURCES
from ..golden.errors import InputError
from ..golden.kl.settings import MOST_REFERENCES
from ..golden.link.buffers import LARGE, Sizes
from ..golden.logic import PINS
from ..golden.word_frontend import MOST_DECIMATION
from .families.family import Family

PROBES = ("envelope", "frame", "fault", "trigger")
SOURCES_WITH_SYNC = ("parallel", "adc", "logic")


class Pin(NamedTuple):
    label: str
    """As the board or its manual prints it."""
    site: str
    """The FPGA's ball or pin."""


class Part(NamedTuple):
    """An LED or a button, as a resource of the platform."""

    label: str
    resource: str
    number: int
    colour: str | None = None
    """Which of an RGB LED's three."""


@dataclass(frozen=True)
class Chip:
    family: Family
    luts: int
    block_rams: int
    multipliers: int
    link_sizes: Sizes = LARGE
    max_references: int = MOST_REFERENCES
    references_beside_link: int = MOST_REFERENCES
    max_decimate: int = MOST_DECIMATION
    """The most that the link can ask of the front end."""
    link_features: frozenset[str] = FEATURES
    """What a build with a link gets unasked. Fewer than all mean that these fill the chip."""
    cores: tuple[str, ...] | None = None
    """The cores that fit, where not all do."""


@dataclass(frozen=True, kw_only=True)
class Bus:
    """The parallel source's pins. `clock` is an input, or an output where the FPGA clocks the ADC."""

    clock: Pin
    data: tuple[Pin, ...]
    """The least significant bit first."""
    out_of_range: Pin | None = None
    """Only where the FPGA can pull it low, since many ADCs have no such output."""


@dataclass(frozen=True, kw_only=True)
class Board:
    name: str
    title: str
    platform: Any
    """The class from amaranth-boards. With a `uart` resource the board has a link."""
    chip: Chip
    usual_clock: float
    probes: Mapping[str, Pin]
    """A header pin for each of `PROBES`."""
    bus: Bus
    sync: Pin | None = None
    """The input for `--sync pin`, with each of `SOURCES_WITH_SYNC`."""
    trigger_in: Pin | None = None
    """It may be one of the demo's probes, and the demo then goes without."""
    leds: Mapping[str, Part]
    """For `armed`, `triggered` and `trouble`, and for `preset 0` and `preset 1` if there are enough."""
    button: Part | None = None
    analog_inputs: tuple[Pin, ...] = ()
    """The channels of a MAX1112x that is the platform's `adc` resource."""
    parked: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """Sites that every design must hold as inputs, with their attributes."""
    loader: str
    """openFPGALoader's name for the board."""
    loads_to_flash: bool = False
    """Whether loading always writes the flash memory."""
    dfu_id: tuple[int, int] | None = None
    """The USB vendor and product of a DFU boot loader."""
    pack_options: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    def _resource(self, name: str) -> Any:
        return next((resource for resource in self.platform.resources if resource.name == name), None)

    @property
    def clocks(self) -> dict[str, float]:
        """The default clock for each core that the board can hold. The first is the default core."""
        return dict.fromkeys(self.chip.cores or CORES, self.usual_clock)

    @property
    def family(self) -> Family:
        return self.chip.family

    @property
    def device(self) -> str:
        return self.platform.device

    @property
    def speed_grade(self) -> str | None:
        return getattr(self.platform, "speed", None)

    @property
    def oscillator_hz(self) -> float:
        return self._resource(self.platform.default_clk).clock.frequency

    @property
    def has_uart(self) -> bool:
        return self._resource("uart") is not None

    @property
    def sources(self) -> tuple[str, ...]:
        present = {"adc": bool(self.analog_inputs), "uart": self.has_uart}
        return tuple(source for source in SOURCES if present.get(source, True))

    @property
    def logic_pins(self) -> tuple[Pin, ...]:
        return self.bus.data[:PINS]

    def has_trigger_in(self, source: str) -> bool:
        return self.trigger_in is not None and not (
            source == "demo" and self.trigger_in in self.probes.values()
        )

    def wiring(self) -> list[tuple[str, str, Pin]]:
        """Every pin that a user may wire: the source that uses it, its signal, and the pin."""
        rows = [("every source" if name == "trigger" else "demo", name, self.probes[name]) for name in PROBES]
        if self.trigger_in:
            users = "every source" if self.has_trigger_in("demo") else "all but demo"
            rows.append((users, "trigger in", self.trigger_in))
        rows.append(("parallel", "clock", self.bus.clock))
        rows += [("parallel", f"data {bit}", pin) for bit, pin in enumerate(self.bus.data)]
        if self.bus.out_of_range:
            rows.append(("parallel", "out of range", self.bus.out_of_range))
        rows += [("adc", f"channel {number}", pin) for number, pin in enumerate(self.analog_inputs)]
        rows += [("logic", f"line {bit}", pin) for bit, pin in enumerate(self.logic_pins)]
        if self.sync:
            rows += [(source, "sync", self.sync) for source in SOURCES_WITH_SYNC if source in self.sources]
        return rows

    def to_json(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "title": self.title,
            "device": self.device,
            "sources": list(self.sources),
            "clocks_hz": dict(self.clocks),
            "uart": self.has_uart,
            "pins": [
                {"source": source, "signal": signal, "pin": pin.label, "site": pin.site}
                for source, signal, pin in self.wiring()
            ],
            "leds": {role: led.label for role, led in self.leds.items()},
            "button": self.button.label if self.button else None,
            "notes": list(self.notes),
        }


def header_pin(platform: Any, connector: str, number: int, pin: str | int, label: str) -> Pin:
    """A pin of one of the platform's connectors."""
    (header,) = (c for c in platform.connectors if (c.name, c.number) == (connector, number))
    return Pin(label, header.mapping[str(pin)])


@cache
def all_boards() -> dict[str, Board]:
    """Every board, by name."""
    catalog = import_module(".catalog", __package__)  # its modules are plug-ins, which import this one
    modules = (import_module(f"{catalog.__name__}.{m.name}") for m in pkgutil.iter_modules(catalog.__path__))
    return {board.name: board for module in modules for board in module.BOARDS}


def find_board(name: str) -> Board:
    boards = all_boards()
    if str(name).lower() not in boards:
        raise InputError(f"there is no board {name!r}; choose one of {', '.join(boards)}")
    return boards[name.lower()]
