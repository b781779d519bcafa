"""The interface of an FPGA family."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

from ...golden.arithmetic import ceil_div


@dataclass(frozen=True)
class Pll:
    """One setting of a PLL: what it gives, and the primitive's parameters."""

    hertz: float
    parameters: dict[str, int]


class Family(ABC):
    name: ClassVar[str]
    suffix: ClassVar[str]
    """Of a bitstream."""
    signature: ClassVar[bytes]
    """The synchronisation word near the start of every bitstream."""
    ram_shapes: ClassVar[tuple[tuple[int, int], ...]]
    """The depths and widths that one RAM block can take."""
    rom_ports: ClassVar[int]
    """The reads a clock that one block serves as a ROM."""
    has_lut_ram: ClassVar[bool]
    resources: ClassVar[dict[str, str]]
    """Our name for each of nextpnr's cell types."""
    pin_attributes: ClassVar[dict[str, Any]]
    idle_pin_attributes: ClassVar[dict[str, Any]] = {}
    """What keeps an input still while nothing is wired to it."""
    clock_pin_attributes: ClassVar[dict[str, Any]] = {}
    clock_output_attributes: ClassVar[dict[str, Any]] = {}
    anchors_rams = False
    """Whether its block RAMs keep their names through packing, so that a placement can fix their sites."""
    plls: ClassVar[int]
    storage: ClassVar[Any] = None
    """Where the compact core keeps its delay line, if not in block RAM."""

    def ram_blocks(self, depth: int, width: int) -> int:
        return min(ceil_div(depth, rows) * ceil_div(width, bits) for rows, bits in self.ram_shapes)

    @abstractmethod
    def pll_settings(self, oscillator: float) -> Iterator[Pll]:
        """Every legal setting, the better ones first."""

    @abstractmethod
    def add_clocks(self, m: Any, port: Any, outputs: list[tuple[Pll, Any]]) -> Any:
        """Drive each output's signal from the oscillator on `port`. Returns whether all PLLs are locked."""

    @abstractmethod
    def synthesis(self) -> str:
        """The Yosys commands."""

    @abstractmethod
    def place_and_route(self, platform: Any) -> list[str]:
        """nextpnr's arguments, which read `top.json` and the constraints, and write `top.routed`."""

    @abstractmethod
    def pack(self, options: tuple[str, ...]) -> list[str]:
        """The tool, and its arguments, that make `top.bitstream` of `top.routed`."""
