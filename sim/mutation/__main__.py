"""python -m kltrig.sim.mutation"""

from collections import Counter

import click

from ...golden.cores.kinds import cores_of
from ...golden.errors import CheckFailed, InputError
from .equivalent import EQUIVALENT
from .trial import try_mutants


@click.command()
@click.option(
    "--core",
    "cores",
    type=click.Choice([*cores_of("kld"), *cores_of("mask")]),
    multiple=True,
    default=("compact", "fast"),
    show_default=True,
)
@click.option("--count", type=click.IntRange(1, 1000), default=50, show_default=True, help="Mutants a core.")
@click.option("--seed", type=click.IntRange(0, 2**31 - 1), default=1, show_default=True)
def command(cores: tuple[str, ...], count: int, seed: int) -> None:
    """Put one-bit faults into cores and see the bench fail. Exits with 1 if a mutant survives."""
    survived = False
    for core in cores:
        tally: Counter[str] = Counter()
        try:
            for mutant, complaint in try_mutants(core, count, seed):
                reason = complaint or EQUIVALENT.get(str(mutant))
                outcome = "killed" if complaint else "equivalent" if reason else "survived"
                tally[outcome] += 1
                click.echo(f"{core} {mutant.number:3}  {mutant}\n    {outcome}: {reason or 'look into it'}")
        except (CheckFailed, InputError) as error:
            raise click.ClickException(str(error)) from error
        click.echo(
            f"{core}: " + ", ".join(f"{tally[key]} {key}" for key in ("killed", "equivalent", "survived"))
        )
        survived |= tally["survived"] > 0
    raise SystemExit(int(survived))


if __name__ == "__main__":
    command()
