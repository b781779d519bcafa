"""Finds every signal of a design, and gives each a name that people can read."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from amaranth import Format, Fragment, Signal, Value
from amaranth.hdl import MemoryInstance
from amaranth.lib import data, wiring

from ...hdl.kl.dual_window_buffer import DualWindowBuffer
from ...hdl.kl.histogram_updater import FourBinUpdater
from ...hdl.kl.threshold_trigger import ThresholdTrigger
from ..backends.simulator import PORT

# The paper's names. The other two blocks have theirs in the design.
_BLOCKS = {
    DualWindowBuffer: "dual_window_buffer",
    FourBinUpdater: "histogram_updater",
    ThresholdTrigger: "threshold_trigger",
}

Name = tuple[str, ...]


class Probe(NamedTuple):
    name: Name
    """Its scopes, and then its own."""
    value: Value


def parts_of(fragment: Fragment, scope: Name = ()) -> Iterator[tuple[Name, Fragment]]:
    yield scope, fragment
    for number, (part, name, _) in enumerate(fragment.subfragments):
        origins = part.origins or ()
        known = (title for kind, title in _BLOCKS.items() if any(isinstance(o, kind) for o in origins))
        yield from parts_of(part, (*scope, _plain(next(known, name or f"part{number}"))))


def driven_by(part: Fragment) -> list[Signal]:
    if isinstance(part, MemoryInstance):
        return [port._data for port in part._read_ports]
    targets = (s for statements in part.statements.values() for s in statements._lhs_signals())
    return [signal for signal in targets if isinstance(signal, Signal)]


def ports_of(component: wiring.Component) -> Iterator[tuple[str, Any, Signal]]:
    """Each one's name, member and signal. Constants are left out."""
    for path, member, port in component.signature.flatten(component):
        if isinstance(signal := Value.cast(port), Signal):
            yield "_".join(map(str, path)), member, signal


def fields_of(name: str, signal: Any) -> Iterator[tuple[str, Value]]:
    """The numbers that a struct or an array is made of, none wider than a simulator's port."""

    def split(name: str, shown: Any) -> Iterator[tuple[str, Value]]:
        if isinstance(shown, Format.Struct | Format.Array):
            fields = shown._fields
            for key, field in fields.items() if isinstance(fields, dict) else enumerate(fields):
                yield from split(f"{name}_{key}", field)
            return
        value = Value.cast(shown._value if isinstance(shown, Format.Enum) else shown._chunks[0][0])
        if len(value) > PORT.width:
            for low in range(0, len(value), PORT.width):
                yield f"{name}_from_bit{low}", value[low : low + PORT.width]
        elif len(value):
            yield name, value

    is_view = isinstance(signal, data.View)
    return split(name, signal.shape().format(signal, "") if is_view else Value.cast(signal)._format)


def probes_of(fragment: Fragment, top: str) -> list[Probe]:
    """A port lies in its component's scope, and any other signal in the scope that drives it."""
    parts = list(parts_of(fragment, (top,)))
    found: dict[int, tuple[Name, str, Signal]] = {}
    for scope, part in parts:
        for origin in part.origins or ():
            if isinstance(origin, wiring.Component) and not isinstance(part, MemoryInstance):
                for name, _, signal in ports_of(origin):
                    found.setdefault(id(signal), (scope, name, signal))
    for scope, part in parts:
        owner = scope[:-1] if isinstance(part, MemoryInstance) else scope
        for signal in driven_by(part):
            found.setdefault(id(signal), (owner, _plain(signal.name), signal))

    probes: dict[Name, Value] = {}
    for scope, whole, signal in found.values():
        for name, value in fields_of(whole, signal):
            unique, copies = name, 1
            while (*scope, unique) in probes:
                copies += 1
                unique = f"{name}_{copies}"
            probes[*scope, unique] = value
    return [Probe(*each) for each in probes.items()]


def _plain(name: str) -> str:
    return re.sub(r"[\W_]+", "_", name, flags=re.ASCII).strip("_") or "unnamed"
