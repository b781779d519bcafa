"""Lattice iCE40 UltraPlus."""

from collections.abc import Iterator
from typing import Any, ClassVar

from amaranth import Instance, Signal

from .family import Family, Pll
from .spram import SpramStorage

_DETECTOR = (10e6, 133e6)
_VCO = (533e6, 1066e6)
_OUTPUT = (16e6, 275e6)
_FILTER_STEPS = (17e6, 26e6, 44e6, 66e6, 101e6)


class Ice40(Family):
    """For boards whose oscillator sits on the PLL's own pad, which can then feed nothing else."""

    name = "ice40"
    suffix = ".bin"
    signature = bytes.fromhex("7eaa997e")
    ram_shapes = ((2048, 2), (1024, 4), (512, 8), (256, 16))
    rom_ports = 1
    has_lut_ram = False
    resources: ClassVar = {
        "luts": "ICESTORM_LC",
        "block_rams": "ICESTORM_RAM",
        "multipliers": "ICESTORM_DSP",
        "sprams": "ICESTORM_SPRAM",
    }
    pin_attributes: ClassVar = {"IO_STANDARD": "SB_LVCMOS"}
    idle_pin_attributes: ClassVar = {"PULLUP": 1}
    clock_pin_attributes: ClassVar = {"GLOBAL": True}
    plls = 1
    storage = SpramStorage

    def pll_settings(self, oscillator: float) -> Iterator[Pll]:
        for divider in range(16):
            detector = oscillator / (divider + 1)
            loop_filter = 1 + sum(detector >= step for step in _FILTER_STEPS)
            for multiple in range(128):
                vco = detector * (multiple + 1)
                for shift in range(1, 7):
                    hertz = vco / (1 << shift)
                    spans = ((detector, _DETECTOR), (vco, _VCO), (hertz, _OUTPUT))
                    if all(low <= value <= high for value, (low, high) in spans):
                        yield Pll(
                            hertz,
                            {"DIVR": divider, "DIVF": multiple, "DIVQ": shift, "FILTER_RANGE": loop_filter},
                        )

    def add_clocks(self, m: Any, port: Any, outputs: list[tuple[Pll, Any]]) -> Any:
        ((pll, clock),) = outputs
        locked = Signal()
        m.submodules.pll = Instance(
            "SB_PLL40_PAD",
            *(("p", name, value) for name, value in pll.parameters.items()),
            p_FEEDBACK_PATH="SIMPLE",
            i_PACKAGEPIN=port.io,
            i_RESETB=1,
            i_BYPASS=0,
            o_PLLOUTGLOBAL=clock,
            o_LOCK=locked,
        )
        return locked

    def synthesis(self) -> str:
        # Eight cells share one clock enable, so many small enables leave a full chip unplaceable.
        synth = "synth_ice40 -dsp -dffe_min_ce_use 16 -top top"
        # Yosys 0.71 lets the undefined lanes of a partly filled block wipe a ROM's real bits.
        defined = "memory_libmap -lib +/ice40/brams.txt\nsetundef -zero -params t:$__ICE40_RAM4K_"
        return f"{synth} -run :map_ram\n{defined}\n{synth} -run map_ram:"

    def place_and_route(self, platform: Any) -> list[str]:
        chip = ["--" + platform.device.removeprefix("iCE40").lower(), "--package", platform.package.lower()]
        return [*chip, "--json", "top.json", "--pcf", "top.pcf", "--asc", "top.routed"]

    def pack(self, options: tuple[str, ...]) -> list[str]:
        return ["icepack", *options, "top.routed", "top.bitstream"]
