from typing import TYPE_CHECKING, Any

import click

from ..units import format_duration
from . import console
from .ending import stopping_gently
from .options import backend_option, core_option, core_settings_options, limit_options
from .sections import in_sections

if TYPE_CHECKING:
    from ..link.virtual import Pulse


@click.command(
    "virtual-board",
    cls=in_sections(
        {
            "Board": "listen core lanes source input format channel sync_channel trigger_in_channel backend",
            "Limits": "max_period max_window max_bins max_references max_hops",
            "Detector": "detector profile",
        }
    ),
)
@click.option(
    "--listen",
    required=True,
    type=click.IntRange(0, 65535),
    metavar="PORT",
    help="The TCP port; 0 picks a free one.",
)
@core_option("Default: fast.")
@click.option(
    "--source",
    type=click.Choice(["uart", "adc", "logic", "demo"]),
    default="uart",
    help="uart (default) for replay; the others for watch.",
)
@click.option(
    "--input",
    metavar="FILE",
    help="[adc, logic] Play this in a loop. Default: a generated signal with faults.",
)
@click.option("--format", metavar="TYPE", help="How --input is stored: cu8, cs16, csv, ...")
@click.option("--channel", metavar="NAME", help="The channel of --input to play; for logic, A,B,C,D.")
@click.option("--sync-channel", metavar="NAME", help="The channel of --input that drives the sync pin.")
@click.option("--trigger-in-channel", metavar="NAME", help="The one that drives the trigger-in pin.")
@backend_option
@limit_options
@core_settings_options()
def command(listen: int, **options: Any) -> None:
    """Serve a simulated board on 127.0.0.1. With a live source, print each pulse of its trigger pin."""
    from contextlib import ExitStack

    from ..link.virtual import virtual_board

    with ExitStack() as opened:
        with console.progress() as progress:
            board = opened.enter_context(virtual_board(listen, progress=progress, **options))
        if board.backend == "python":
            console.warn(
                "Amaranth's own simulator is slow for a whole board; a C++ compiler makes it far faster"
            )
        with stopping_gently(board.stop):
            console.say(f"Listening on {board.url}")
            console.tell("Give that as --port to replay, watch or capture. Ctrl-C stops the board.")
            board.serve(_tell_pulse)


def _tell_pulse(pulse: "Pulse") -> None:
    # Pulses of the uart source come with every replay, and would fill a pipe that nobody reads.
    if pulse.sample is None:
        return
    text = f"trigger pin {'high' if pulse.level else 'low'} for {format_duration(pulse.seconds)}"
    fault = "" if pulse.after_fault is None else f", {pulse.after_fault:,} after the start of a fault"
    console.say(f"{text} at input sample {pulse.sample:,}{fault}")
