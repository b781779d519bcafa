"""Registers that the stages of a pipeline are made of."""

from typing import Any

from amaranth import Module, Signal, Value


def delayed(m: Module, value: Any, clocks: int = 1, *, name: str, reset: bool = False) -> Any:
    """`value` as it was `clocks` clocks ago, in the same shape. Only valid flags need `reset`."""
    for stage in range(1, clocks + 1):
        register = Signal(value.shape(), name=f"{name}_{stage}" if clocks > 1 else name, reset_less=not reset)
        m.d.sync += Value.cast(register).eq(value)
        value = register
    return value


def product(m: Module, left: Value, right: Value, *, name: str, bits: int | None = None) -> Signal:
    """The product, or its low `bits`, one clock later. Both factors should come straight from registers."""
    full = left * right
    # Without `keep`, Yosys's iCE40 DSP packer can drop a multiplier that two plain registers follow.
    register = Signal(full.shape() if bits is None else bits, name=name, reset_less=True, attrs={"keep": 1})
    m.d.sync += register.eq(full)
    return register
