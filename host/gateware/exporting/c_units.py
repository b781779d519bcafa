"""The part of the driver that works in users' units. It mirrors each detector's `in_words`."""

from collections import Counter
from collections.abc import Iterator
from importlib.resources import files
from string import Template

from ....golden import core, framing, hops
from ....golden.cores.registers import Register
from ....golden.ica import core_settings as ica
from ....golden.kl import settings as kl
from ....golden.kl.in_words import USUAL_TOLERANCE
from ....golden.mask import channels
from ....golden.mask import settings as mask
from ....golden.word_frontend import MOST_IQ_SHIFT
from ....hdl.export.axi import is_setting
from .c_members import MEASURES, Member, members_of, templates_of
from .design import ExportDesign
from .detectors import exported
from .header import registers_of

_CONSTANTS = {
    **{
        name: value for module in (core, framing, ica, channels, mask) for name, value in vars(module).items()
    },
    "KL_FRACTION_BITS": kl.LOG_FRACTION_BITS,
    "HOP_FRACTION_BITS": hops.FRACTION_BITS,
    "USUAL_TOLERANCE": USUAL_TOLERANCE,
}
"""The templates name the models' own constants."""
_ARRAYS = ("count", "limit")


def template(name: str) -> Template:
    return Template(files(__package__).joinpath("driver", f"{name}.h").read_text(encoding="utf-8"))


def units_text(design: ExportDesign) -> str:
    members, is_iq = members_of(design), design.front_end.iq_shift is not None
    places = dict(_places(design))
    blanks = {
        **_CONSTANTS,
        "name": design.name,
        "NAME": design.name.upper(),
        "unit": exported(design.settings).unit,
        "members": "\n".join(_declared(member, design.name.upper()) for member in members),
        "defaults": "\n".join(line for member in members for line in _assigned(member)),
        "values": "\n".join(f"    int64_t {place};" for place in _sized(list(places.values()))),
        "converted_writes": "\n".join(_written(design, *each) for each in places.items()),
        "first_measure": MEASURES.index("amplitude" if is_iq else "value"),
        "last_measure": MEASURES.index("slope" if "slope" in design.stages else "amplitude"),
        "reason_bits": channels.REASON_BITS * isinstance(design.settings, mask.MaskSettings),
        "rectifies": int(not is_iq),
        "most_iq_shift": MOST_IQ_SHIFT * is_iq,
        "shortest_hop": getattr(design.limits, "shortest_hop", 1),
        "bins": "s->bins" if hasattr(design.settings, "bins") else channels.BINS,
    }
    blanks["detector"] = "".join(template(name).substitute(blanks) for name in templates_of(design))
    return "".join(template(name).substitute(blanks) for name in ("units", "changing")[: 2 - design.fixed])


def _places(design: ExportDesign) -> Iterator[tuple[Register, str]]:
    """Where the driver keeps each register's value."""
    counted = Counter[str]()
    for register in filter(is_setting, registers_of(design)):
        stem = register.name.partition("_")[0]
        yield register, f"{stem}[{counted[stem]}]" if stem in _ARRAYS else register.name
        counted[stem] += 1


def _sized(places: list[str]) -> list[str]:
    counts = Counter(place.partition("[")[0] for place in places)
    return [f"{name}[{count}]" if name in _ARRAYS else name for name, count in counts.items()]


def _written(design: ExportDesign, register: Register, place: str) -> str:
    function, bits = ("write", 32) if register.words == 1 else ("write64", 64)
    macro = f"{design.name}_{register.name}".upper()
    return f"    {design.name}_{function}(base, {macro}, (uint{bits}_t)v.{place});"


def _declared(member: Member, prefix: str) -> str:
    size = f"[{len(member.value)}]" if isinstance(member.value, tuple) else ""
    comment = member.comment and f" /* {member.comment.replace(' _', f' {prefix}_')} */"
    return f"    {member.type} {member.name}{size};{comment}"


def _assigned(member: Member) -> list[str]:
    number = float if member.type == "double" else int
    if isinstance(member.value, tuple):
        return [f"    settings.{member.name}[{n}] = {number(each)!r};" for n, each in enumerate(member.value)]
    return [f"    settings.{member.name} = {number(member.value)!r};"]
