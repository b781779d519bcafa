"""The C header of an AXI export."""

import textwrap
from string import Template

from ....golden.cores.registers import Access
from ....golden.cores.stages import KIND_SHIFT
from ....hdl.export.axi import is_setting
from .c_units import template, units_text
from .design import ExportDesign
from .header import registers_of

_KINDS = """
/* With sync, the member `score` also holds the event's kind. These take the two apart. */
enum { ${NAME}_SHAPE, ${NAME}_TIMING, ${NAME}_LOST };
#define ${NAME}_KIND_OF(event) ((unsigned)((event).score >> $shift))
#define ${NAME}_SCORE_OF(event) ((event).score & ((1ull << $shift) - 1))
"""
_READ_KIND = "    event->score |= (uint64_t)${NAME}_READ(base, ${NAME}_EVENT_KIND) << $shift;\n"


def c_header(design: ExportDesign) -> str:
    prefix, values = design.name.upper(), design.component.values
    lines, writes = [], []
    for register in registers_of(design):
        macro = f"{prefix}_{register.name.upper()}"
        size = "" if register.words == 1 else "; two words, the low one first"
        comment = f"/* {register.access.value.capitalize()}{size}: {register.meaning.replace('`', '')} */"
        lines += ["", *textwrap.wrap(comment, 110, subsequent_indent="   ")]
        lines += [f"#define {macro} 0x{4 * register.address:03x}u"]
        lines += [
            f"#define {macro}_{flag.upper()}_BIT (1u << {bit})" for bit, flag in enumerate(register.flags)
        ]
        if register.access is Access.CONSTANT or is_setting(register):
            suffix = "" if register.signed else "u" if register.words == 1 else "ull"
            lines += [f"#define {macro}_VALUE ({values[register.name]}{suffix})"]
        if is_setting(register) and not design.fixed:
            function = f"{design.name}_write{'' if register.words == 1 else '64'}"
            cast = "(uint32_t)" if register.signed else ""
            writes += [f"    {function}(base, {macro}, {cast}{macro}_VALUE);\n"]

    def with_sync(text: str) -> str:
        return Template(text).substitute(NAME=prefix, shift=KIND_SHIFT) if design.has_sync else ""

    return template("registers").substitute(
        name=design.name,
        NAME=prefix,
        registers="\n".join(lines),
        score_scale=design.settings.score_scale,
        writes="".join(writes),
        kinds=with_sync(_KINDS),
        units=units_text(design),
        read_kind=with_sync(_READ_KIND),
    )
