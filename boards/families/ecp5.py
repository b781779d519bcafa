"""Lattice ECP5."""

from collections.abc import Iterator
from typing import Any, ClassVar

from amaranth import Cat, Instance, Signal
from amaranth.lib import io

from .family import Family, Pll

# Sources disagree on how slow the phase detector may run, and PLLs have failed to lock below this.
_SLOWEST_DETECTOR = 10e6
_VCO = (400e6, 800e6)
_FASTEST_OUTPUT = 400e6
_PACKAGES = {"BG256": "CABGA256", "MG285": "CSFBGA285", "BG381": "CABGA381", "BG554": "CABGA554"}

# Attributes, not parameters: nextpnr silently takes 0 for any that is missing.
_LOOP_FILTER = {
    "ICP_CURRENT": "12",
    "LPF_RESISTOR": "8",
    "MFG_ENABLE_FILTEROPAMP": "1",
    "MFG_GMCREF_SEL": "2",
}
_TIED_LOW = ("RST", "STDBY", "PHASESEL0", "PHASESEL1", "PLLWAKESYNC", "ENCLKOP")
_TIED_HIGH = ("PHASEDIR", "PHASESTEP", "PHASELOADREG")


class Ecp5(Family):
    name = "ecp5"
    suffix = ".bit"
    signature = bytes.fromhex("ffffbdb3")
    ram_shapes = ((16384, 1), (8192, 2), (4096, 4), (2048, 9), (1024, 18), (512, 36))
    rom_ports = 2
    has_lut_ram = True
    anchors_rams = True
    resources: ClassVar = {
        "luts": "TRELLIS_COMB",
        "flip_flops": "TRELLIS_FF",
        "block_rams": "DP16KD",
        "multipliers": "MULT18X18D",
    }
    pin_attributes: ClassVar = {"IO_TYPE": "LVCMOS33"}
    idle_pin_attributes: ClassVar = {"PULLMODE": "DOWN"}
    clock_output_attributes: ClassVar = {"SLEWRATE": "FAST"}
    plls = 2

    def pll_settings(self, oscillator: float) -> Iterator[Pll]:
        """CLKOP closes the loop. Where it cannot also be the output, CLKOS divides the same VCO."""
        loops = []
        for divider in range(1, int(oscillator // _SLOWEST_DETECTOR) + 1):
            detector = oscillator / divider
            for multiple in range(int(-(-_VCO[0] // detector)), int(_VCO[1] // detector) + 1):
                loops.append((divider, multiple, detector * multiple))
        loops.sort(key=lambda loop: (loop[0], abs(loop[2] - sum(_VCO) / 2)))
        for direct in (True, False):
            for divider, multiple, vco in loops:
                for output in range(1, 129):
                    if vco / output > _FASTEST_OUTPUT or (multiple % output == 0) != direct:
                        continue
                    back = output if direct else multiple
                    dividers = {"CLKI_DIV": divider, "CLKFB_DIV": multiple // back, "CLKOP_DIV": back}
                    yield Pll(vco / output, dividers if direct else {**dividers, "CLKOS_DIV": output})

    def add_clocks(self, m: Any, port: Any, outputs: list[tuple[Pll, Any]]) -> Any:
        m.submodules.oscillator = oscillator = io.Buffer("i", port)
        locks = []
        for pll, clock in outputs:
            locks.append(Signal(name=f"{clock.name}_locked"))
            phase = max(pll.parameters["CLKOP_DIV"] // 2 - 1, 0)
            feedback, second = clock, {}
            if "CLKOS_DIV" in pll.parameters:
                feedback = Signal(name=f"{clock.name}_feedback")
                second = {"p_CLKOS_ENABLE": "ENABLED", "p_CLKOS_CPHASE": phase, "o_CLKOS": clock}
            m.submodules[f"{clock.name}_pll"] = Instance(
                "EHXPLLL",
                *(("a", name, value) for name, value in _LOOP_FILTER.items()),
                *(("p", name, value) for name, value in pll.parameters.items()),
                *(("i", name, int(name in _TIED_HIGH)) for name in _TIED_LOW + _TIED_HIGH),
                p_FEEDBK_PATH="CLKOP",
                p_CLKOP_ENABLE="ENABLED",
                p_CLKOP_CPHASE=phase,
                i_CLKI=oscillator.i,
                i_CLKFB=feedback,
                o_CLKOP=feedback,
                o_LOCK=locks[-1],
                **second,
            )
        return Cat(locks).all()

    def synthesis(self) -> str:
        return "synth_ecp5 -top top"

    def place_and_route(self, platform: Any) -> list[str]:
        series, size = platform.device.lower().split("-")
        prefix = {"lfe5u": "", "lfe5um": "um-", "lfe5um5g": "um5g-"}[series]
        chip = [
            f"--{prefix}{size[:-1]}k",
            "--package",
            _PACKAGES[platform.package],
            "--speed",
            platform.speed,
        ]
        return [*chip, "--json", "top.json", "--lpf", "top.lpf", "--textcfg", "top.routed"]

    def pack(self, options: tuple[str, ...]) -> list[str]:
        return ["ecppack", "--compress", *options, "--input", "top.routed", "--bit", "top.bitstream"]
