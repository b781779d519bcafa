"""The command line's flags, as data."""

import click
from released.internals import main
from released.pins import breaks


def commands():
    context = click.Context(main)
    named = {name: main.get_command(context, name) for name in main.list_commands(context)}
    return {name: _describe(command) for name, command in {"kltrig": main, **named}.items()}


def _describe(command):
    arguments = [p for p in command.params if isinstance(p, click.Argument)]
    options = [p for p in command.params if isinstance(p, click.Option)]
    return {
        "arguments": {str(place): _parameter(argument) for place, argument in enumerate(arguments)},
        "flags": {name: _parameter(p) for p in options for name in (*p.opts, *p.secondary_opts)},
    }


def _parameter(parameter):
    facts = parameter.to_info_dict()
    default = facts["default"]
    return {
        "values": 0 if facts.get("is_flag") else facts["nargs"],
        "repeats": facts["multiple"],
        "required": facts["required"],
        "default": str(default) if isinstance(default, str | int | float) and default is not False else None,
        "choices": list(facts["type"].get("choices", ())),
        "least": facts["type"].get("min"),
        "most": facts["type"].get("max"),
    }


def flag_breaks(released, today):
    """A command may gain choices and optional flags, and may ask for less."""
    found = []
    for kind in ("arguments", "flags"):
        old, new = released[kind], today[kind]
        found += [f"{name} is gone" for name in old if name not in new]
        for name, now in new.items():
            was = old.get(name)
            if now["required"] and not (was and was["required"]):
                found.append(f"{name} is now required")
            if was:
                found += breaks({key: was[key] for key in ("values", "default")}, now, name)
                found += [f"{name} {loss}" for loss in _losses(was, now)]
    return found


def _losses(was, now):
    if was["repeats"] and not now["repeats"]:
        yield "can no longer be repeated"
    if now["choices"] and not (was["choices"] and set(was["choices"]) <= set(now["choices"])):
        yield f"took {was['choices'] or 'any text'} and takes {now['choices']}"
    if now["least"] is not None and (was["least"] is None or now["least"] > was["least"]):
        yield f"now starts at {now['least']}"
    if now["most"] is not None and (was["most"] is None or now["most"] < was["most"]):
        yield f"now ends at {now['most']}"
