"""Turns the multiplexers before registers back into `if` statements."""

from typing import NamedTuple

from .expressions import Expressions, sliced
from .netlist import Bits, Net


class Choice(NamedTuple):
    condition: str
    then: "list[Statement]"
    otherwise: "list[Statement]"


Statement = str | Choice


def assignments(expressions: Expressions, register: Net, value: Bits, start: int = 0) -> list[Statement]:
    """What gives `value` to the register's bits from `start`; nothing where they keep their own."""

    def choice_in(bits: Bits) -> list[Bits] | None:
        net = expressions.folded(bits)
        return expressions.forms[net].operands if net and "?" in expressions.forms[net].template else None

    if value == register.bits[start : start + len(value)]:
        return []
    if operands := choice_in(value):
        branches = [
            (expressions.text(condition), assignments(expressions, register, bits, start))
            for condition, bits in zip(operands[::2], operands[1::2], strict=False)
        ]
        statements = assignments(expressions, register, operands[-1], start)
        for condition, then in reversed(branches):
            statements = [Choice(condition, then, statements)]
        return statements
    runs = expressions.runs(value)
    if not any(choice_in(run.bits) for run in runs):
        return [f"{sliced(register, start, len(value))} <= {expressions.text(value)};"]
    statements = []
    for run in runs:
        statements += assignments(expressions, register, run.bits, start)
        start += len(run.bits)
    return statements


def lines_of(statements: list[Statement]) -> list[str]:
    """No two statements write the same bit, so those under one condition can be gathered."""
    lines = []
    for statement in _gathered(statements):
        lines += [statement] if isinstance(statement, str) else _if_lines(statement)
    return lines


def indented(lines: list[str]) -> list[str]:
    return [f"    {line}" if line else line for line in lines]


def _gathered(statements: list[Statement]) -> list[Statement]:
    choices: dict[str, Choice] = {}
    for statement in statements:
        if isinstance(statement, Choice):
            shared = choices.setdefault(statement.condition, Choice(statement.condition, [], []))
            shared.then.extend(statement.then)
            shared.otherwise.extend(statement.otherwise)
    return [*(statement for statement in statements if isinstance(statement, str)), *choices.values()]


def _if_lines(choice: Choice) -> list[str]:
    condition, then, otherwise = choice
    if not then:
        condition, then, otherwise = (
            f"!{condition if condition.isidentifier() else f'({condition})'}",
            otherwise,
            [],
        )
    body, rest = lines_of(then), _gathered(otherwise)
    lines = [f"if ({condition}) begin", *indented(body)]
    if len(rest) == 1 and isinstance(rest[0], Choice):
        first, *more = _if_lines(rest[0])
        return [*lines, f"end else {first}", *more]
    return [*lines, "end else begin", *indented(lines_of(rest)), "end"] if rest else [*lines, "end"]
