"""Python's functions, classes and objects, as data."""

import dataclasses
import inspect

from released.pins import breaks, require

_BY_PLACE = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
_COLLECTING = ("VAR_POSITIONAL", "VAR_KEYWORD")
_PROTOCOLS = ("__enter__", "__exit__", "__iter__", "__len__", "__getitem__")


def describe(thing):
    """A function, a class or an instance. Only a class promises its constructor."""
    if inspect.isroutine(thing):
        return {"parameters": _parameters(thing)}
    kind = thing if inspect.isclass(thing) else type(thing)
    facts = {"members": _members(thing, kind)}
    if dataclasses.is_dataclass(kind):
        facts["fields"] = [field.name for field in dataclasses.fields(kind) if field.name[0] != "_"]
    if issubclass(kind, tuple):
        facts["tuple"] = list(kind._fields)
    if issubclass(kind, Exception):
        facts["bases"] = {base.__name__: True for base in kind.__mro__ if base.__module__ == "builtins"}
    elif thing is kind:
        facts["parameters"] = _parameters(kind)
    return facts


def _members(thing, kind):
    ours = [base for base in kind.__mro__ if base.__module__.startswith("kltrig")]
    names = {name for base in ours for name in vars(base)} | set(getattr(thing, "__dict__", ()))
    names |= set(getattr(kind, "__dataclass_fields__", ()))
    members = {}
    for name in sorted(name for name in names if name[0] != "_" or name in _PROTOCOLS):
        member = getattr(kind, name, None)
        is_method = inspect.isroutine(member) and callable(member) and name[0] != "_"
        members[name] = _parameters(member) if is_method else None
    return members


def _parameters(function):
    parameters = inspect.signature(function).parameters.values()
    return {p.name: f"{p.kind.name} {_default(p.default)}" for p in parameters if p.name != "self"}


def _default(value):
    if value is inspect.Parameter.empty:
        return "required"
    return "=" + (value.__name__ if callable(value) else repr(value))


def signature_breaks(released, today):
    found = breaks({key: released[key] for key in ("tuple", "bases") if key in released}, today)
    if "parameters" in released:
        found += _parameter_breaks(released["parameters"], today.get("parameters", {}))
    for name, parameters in released.get("members", {}).items():
        if name not in today.get("members", {}):
            found.append(f"{name} is gone")
        elif (parameters is None) != (today["members"][name] is None):
            found.append(f"{name} changed between a method and a value")
        elif parameters is not None:
            found += [f"{name}(): {line}" for line in _parameter_breaks(parameters, today["members"][name])]
    # A field may become a property; a constructor that took it is checked above.
    old, new = released.get("fields", []), today.get("fields", [])
    if [name for name in old if name in new] != [name for name in new if name in old]:
        found.append(f"the fields were {old} and are {new}")
    return found


def _parameter_breaks(released, today):
    old, new = ({name: text.split(" ", 1) for name, text in side.items()} for side in (released, today))
    old_places, new_places = ([name for name in side if side[name][0] in _BY_PLACE] for side in (old, new))
    found = []
    if new_places[: len(old_places)] != old_places:
        found.append(f"the arguments were {old_places} and are {new_places}")
    for name, (kind, default) in old.items():
        if kind in _COLLECTING:
            if kind not in (now for now, _ in new.values()):
                found.append(f"*{name} is gone")
        elif name not in new or (new[name][0] == "POSITIONAL_ONLY" != kind):
            found.append(f"the argument {name} is gone")
        elif default not in ("required", new[name][1]):
            found.append(f"{name} was {default} and is {new[name][1]}")
    for name, (kind, default) in new.items():
        if name not in old and kind not in _COLLECTING and default == "required":
            found.append(f"the new argument {name} has no default")
    return found


def require_signatures(released, today):
    require([f"{name} is gone" for name in released if name not in today])
    require(
        [f"{name}: {line}" for name in released for line in signature_breaks(released[name], today[name])]
    )
