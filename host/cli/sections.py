"""Help in sections, for commands that have the flags of several detectors."""

from collections.abc import Iterator, Mapping

import click

from ..settings.for_cores import CORE_DETECTORS
from ..settings.options import Option, flag_of
from ..settings.settle import Offer

_FLAG_COLUMN = 27


def in_sections(sections: Mapping[str, str], offer: Offer = CORE_DETECTORS) -> type[click.Command]:
    """`sections` gives each title the names of its parameters. A section for each detector follows."""

    class Sectioned(click.Command):
        def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
            flags = [p for p in self.get_params(ctx) if isinstance(p, click.Option)]
            records = {str(p.name): record for p in flags if (record := p.get_help_record(ctx))}
            for title, names in sections.items():
                with formatter.section(title):
                    formatter.write_dl([records.pop(name) for name in names.split()], _FLAG_COLUMN)
            told: set[Option] = set()
            for users, options in _by_options(offer):
                offered = [option for option in options if option.name in records]
                with formatter.section(f"With --detector {users}"):
                    rows = [(records[o.name][0], o.help) for o in offered if o not in told]
                    if shared := [flag_of(option.name) for option in offered if option in told]:
                        rows.append(("As above:", " ".join(shared)))
                    formatter.write_dl(rows, _FLAG_COLUMN)
                told.update(offered)
            rest = records.keys() - {option.name for option in told}
            with formatter.section("Other"):
                formatter.write_dl([record for name, record in records.items() if name in rest], _FLAG_COLUMN)

    return Sectioned


def _by_options(offer: Offer) -> Iterator[tuple[str, tuple[Option, ...]]]:
    users: dict[tuple[Option, ...], list[str]] = {}
    for detector, options in offer.items():
        users.setdefault(tuple(options), []).append(detector)
    return ((" or ".join(names), options) for options, names in users.items())
