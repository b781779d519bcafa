"""Yosys's operators as Verilog, with every operand as wide as the expression around it.

Verilog widens an operand to suit its surroundings. With all widths equal it has nothing to widen, so one
such expression can stand inside another and keep its meaning.
"""

from typing import NamedTuple

from .netlist import Bits, Cell, pieces

_SAME_WIDTH = {"$add": "+", "$sub": "-", "$and": "&", "$or": "|", "$xor": "^", "$xnor": "~^"}
_UNARY = {"$not": "~", "$neg": "-", "$pos": ""}
_COMPARISONS = {"$eq": "==", "$ne": "!=", "$lt": "<", "$le": "<=", "$gt": ">", "$ge": ">="}
_REDUCTIONS = {"$reduce_and": "&", "$reduce_or": "|", "$reduce_bool": "|", "$reduce_xor": "^"}
_WIDENING = {"$mul": "*", "$shl": "<<", "$sshl": "<<<", "$shr": ">>", "$shift": ">>", "$sshr": ">>>"}


class Form(NamedTuple):
    template: str
    operands: list[Bits]
    alone: bool = False
    """Its widths differ, so it needs an `assign` of its own, and named operands."""


def form_of(cell: Cell) -> Form:
    kind, width = cell.kind, len(cell.ports["Y"])
    a, b = (cell.ports.get(port) or ("0",) for port in "AB")  # Verilog has no empty value
    if kind in ("$mux", "$pmux"):
        cases = zip(cell.ports["S"], pieces(b, len(b) // width), strict=True)
        operands = [bits for condition, value in cases for bits in ((condition,), value)]
        return Form("{} ? {} : " * (len(operands) // 2) + "{}", [*operands, a])

    signed = bool(cell.number("A_SIGNED"))
    if kind in _UNARY:
        return Form(_UNARY[kind] + "{}", [_resized(a, width, signed)])
    if kind in _WIDENING and not (kind == "$shift" and cell.number("B_SIGNED")):
        # Synthesis finds a multiplier's true size more surely where its operands are not padded.
        a, b = (a[:width], b[:width]) if kind == "$mul" else (a, b)
        left = "$signed({})" if signed else "{}"
        return Form(f"{left} {_WIDENING[kind]} {left if kind == '$mul' else '{}'}", [a, b], alone=True)
    signed = signed and bool(cell.number("B_SIGNED"))
    if kind in _SAME_WIDTH:
        return Form(f"{{}} {_SAME_WIDTH[kind]} {{}}", [_resized(bits, width, signed) for bits in (a, b)])

    if kind in _COMPARISONS:
        side = "$signed({})" if signed and kind not in ("$eq", "$ne") else "{}"
        operands = [_resized(bits, max(len(a), len(b)), signed) for bits in (a, b)]
        return Form(f"{side} {_COMPARISONS[kind]} {side}", operands, alone=width > 1)
    if kind in _REDUCTIONS:
        return Form(_REDUCTIONS[kind] + "{}", [a], alone=width > 1)
    if kind == "$logic_not":
        return Form("~{}" if len(a) == 1 else f"{{}} == {len(a)}'d0", [a], alone=width > 1)
    raise NotImplementedError(f"no Verilog form for the cell {kind}")


def _resized(bits: Bits, width: int, signed: bool) -> Bits:
    return (bits + (bits[-1] if signed and bits else "0",) * width)[:width]
