"""The lines above a table's data: names, units, and a scope's keys."""

import re
from dataclasses import dataclass, field

from ....golden.errors import InputError
from ..reading.channels import plain_name
from .separators import COMMENT, SPACES, Kind, kind_of, split

_UNIT = re.compile(
    r"[(\[].*[)\]]|(?i:sequence|(milli|micro|nano)?(sec(ond)?|volt|amp(ere)?|watt)s?|counts?|value|units?|deg\w*)"
    r"|[pnu\u00b5\u03bcmkM]?(s|V|A|W|Hz|T|g|m|Pa)|dB\w*|min|h|%|\u00b0[CF]?|(m|rad|km)/\S+"
)
_AXIS = re.compile(r"x|x-?axis|t|.*(time|date|zeit).*")


@dataclass
class Header:
    names: list[str]
    """Empty for a column that has none."""
    units: list[str]
    keys: dict[str, list[str]] = field(default_factory=dict)
    """The cells after each key, by the key in lower case."""
    lines: list[str] = field(default_factory=list)
    """The lines that hold names and units."""


def read_header(above: list[str], separator: str, kinds: list[Kind], first_row: list[str]) -> Header:
    """`above` are the lines that precede the data and are not blank."""
    rows = [_cells(line, separator, len(kinds)) for line in above]
    end = len(rows)
    while end and (
        _is_rule(above[end - 1]) or (re.match(COMMENT, above[end - 1]) and not _fits(rows[end - 1], kinds))
    ):
        end -= 1
    names: list[str] = []
    units: list[str] = []
    begin = end
    if end:
        names = _aligned(rows[end - 1], separator, kinds, first_row)
        if (
            end > 1
            and _fits(rows[end - 2], kinds)
            and _are_units(rows[end - 1], rows[max(end - 3, 0) : end - 1])
        ):
            names, units, begin = rows[end - 2], rows[end - 1], end - 2
        elif _fits(names, kinds):
            begin = end - 1
        else:
            _refuse_if_too_narrow(names, separator, kinds, above[end - 1])
            names = []
    header = Header([], [], _keys(above[:begin], separator), above[begin:end])
    for index in range(max(len(kinds), len(names))):
        name, unit = ("".join(row[index : index + 1]) for row in (names, units))
        # R&S writes `C1 in V`, and heads its times `in s`.
        bracketed = re.search(r"[(\[]([^()\[\]]*)[)\]]$", name) or re.search(r"(?i)\bin (\S{1,3})$", name)
        header.names.append(" ".join(name.split()))
        header.units.append(unit.strip("()[] ") or (bracketed[1].strip() if bracketed else ""))
        if plain_name(name) in ("start", "increment") and kind_of(unit) is Kind.NUMBER:
            header.keys[plain_name(name)] = [unit]  # Rigol puts its time base in the unit row
        if increment := re.fullmatch(r"(?i)tinc\s*=\s*(\S+)", name):
            header.keys["increment"] = [increment[1]]  # or, in the DHO series, among the names
    return header


def _cells(line: str, separator: str, width: int) -> list[str]:
    if not line.lstrip().startswith("#" + separator) or separator == SPACES:
        line = re.sub(f"^{COMMENT}+ *", "", line)
    cells = split(line, separator)
    if separator == SPACES and len(cells) != width:
        # Names may hold single spaces, and a unit in brackets belongs to the name before it.
        for pattern in (r"\s{2,}|\t", r"(?<!\s)\s++(?![(\[])"):
            if len(spaced := re.split(pattern, line.strip())) == width:
                return spaced
    return cells


def _is_rule(line: str) -> bool:
    return not line.strip("-=_*+|:,; \t") or line.startswith("```")


def _fits(row: list[str], kinds: list[Kind]) -> bool:
    """Whether `row` can name the columns that hold values."""
    columns = [index for index, kind in enumerate(kinds) if kind.is_value]
    if len(row) <= columns[-1] or any(len(cell) > 120 for cell in row):
        return False
    named = [row[index] for index in columns if row[index]]
    measured = any(kind_of(cell).is_value and not re.fullmatch(r"\d{1,2}", cell) for cell in named)
    measured |= any(re.search(r"\d{4}-\d\d-|\d:\d\d", cell) for cell in named)
    # Only an index or a time may go without a name, so a title that is padded with separators does not fit.
    return bool(row[columns[-1]] or len(named) > 1) and len(named) * 2 >= len(columns) and not measured


def _aligned(names: list[str], separator: str, kinds: list[Kind], first_row: list[str]) -> list[str]:
    """Add the name that is missing where a space splits a stamp, or where R has numbered the rows."""
    if separator == SPACES and len(names) > len(kinds):
        return []
    if len(names) != len(kinds) - 1:
        return names
    for index in range(len(kinds) - 1):
        if separator == SPACES and kinds[index] is kinds[index + 1] is Kind.STAMP:
            return [*names[: index + 1], "", *names[index + 1 :]]
    return ["", *names] if first_row[0] == "1" and separator != "," and len(names) > 1 else names


def _are_units(row: list[str], earlier: list[list[str]]) -> bool:
    """Whether `row` holds units for the names in the last of the `earlier` rows."""
    cells, names = [cell for cell in row if cell], earlier[-1]
    unit_like = sum(bool(_UNIT.fullmatch(cell)) for cell in cells)
    if {"start", "increment"} <= {name.lower() for name in names}:
        return True
    if (
        _AXIS.fullmatch(plain_name(names[0]))
        and len(earlier) == 1
        and not _AXIS.fullmatch(plain_name(row[0]))
    ):
        return unit_like > 0 or (" " not in names[0] and not any(map(str.isdigit, "".join(names[1:]))))
    if not cells or unit_like * 2 < len(cells):
        return False
    # Siglent's `Second,Volt` follows a list of keys, the last of which is no row of names.
    follows_keys = len(earlier) > 1 and len([cell for cell in earlier[0] if cell]) > 1
    if _AXIS.fullmatch(plain_name(names[0])) or cells[0].startswith(("(", "[")):
        return not _AXIS.fullmatch(plain_name(row[0]))
    return not follows_keys and unit_like == len(cells) and len(cells) > 1


def _refuse_if_too_narrow(names: list[str], separator: str, kinds: list[Kind], line: str) -> None:
    names = [name for name in names if name]
    plain = all(
        kind_of(name) is Kind.TEXT and len(plain_name(name)) < 24 and ":" not in name for name in names
    )
    short = all(len(re.sub(r"[(\[].*", "", name).split()) <= 2 for name in names)
    if separator == "," and 1 < len(names) < len(kinds) and plain and short and not re.match(COMMENT, line):
        raise InputError(
            f"its header has {len(names)} names but its rows have {len(kinds)} cells, as when decimal "
            "commas stand beside comma separators; export it with semicolons, or name every column"
        )


def _keys(lines: list[str], separator: str) -> dict[str, list[str]]:
    keys = {}
    for line in lines:
        line = line.replace("\u00a0", " ")
        line = re.sub(f"^({COMMENT}+|; )", "", line)  # sigrok's comments open with a semicolon
        cells = [cell for cell in split(line, separator) if cell] if separator != SPACES else []
        if len(cells) < 2 or re.search("[:=].", cells[0]):
            cells = [cell.strip(' \t",;') for cell in re.split("[:=,;\t]", line, maxsplit=1)]
        if len(cells) > 1:
            keys[cells[0].rstrip(":= ").lower()] = cells[1:]
    return keys
