import os
import sys
from collections.abc import Generator
from contextlib import closing
from dataclasses import replace
from typing import Any

import click

from ...golden.errors import InputError
from ..formats.event_log import event_record
from ..scanning.batch import ChannelError, scan_many
from ..scanning.detectors import scan_detectors
from ..scanning.result import ScanResult
from ..scanning.scan import scan
from . import console
from .ending import INTERRUPTED, go_on_without_reader, reader_has_gone
from .options import input_options, json_option, settings_options, top_option, training_options
from .report import event_line, say_result, warn_about
from .sections import in_sections


@click.command(
    "scan",
    cls=in_sections(
        {
            "Input": "format rate channel start count combine_files each_channel",
            "Output": "as_json top plot events scores annotate snippets snippet_margin save_profile",
            "Detector and calibration": "detector profile train train_length",
            "Running": "threads scheduler",
        },
        scan_detectors(),
    ),
)
@click.argument(
    "files", metavar="FILE...", nargs=-1, required=True, type=click.Path(allow_dash=True, readable=False)
)
@input_options
@click.option("--combine-files", is_flag=True, help="Take the files as the channels of one input.")
@click.option(
    "--each-channel", is_flag=True, help="Scan every analog channel, or each --channel, on its own."
)
@json_option
@top_option
@click.option("--plot", metavar="OUT.png", help="Draw the signal, the score and the events.")
@click.option("--scores", metavar="OUT.npy", help="Save every score.")
@click.option("--events", metavar="OUT.csv|OUT.jsonl", help="Save the events.")
@click.option("--annotate", metavar="OUT.sigmf-meta", help="Add the events to SigMF metadata.")
@click.option("--snippets", metavar="DIR", help="Save the samples around each event as SigMF.")
@click.option(
    "--snippet-margin",
    metavar="LENGTH",
    help="How much to save on each side. Default for kld: a period and a window.",
)
@click.option("--save-profile", metavar="P.json", help="Save the settings, for `sim`, `build` or `watch`.")
@click.option("--threads", metavar="N", help="How many cores to use. Default: all.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on a Dask cluster whose workers see the file.")
@training_options
@settings_options(scan_detectors())
def command(
    files: tuple[str, ...], combine_files: bool, each_channel: bool, as_json: bool, top: int, **options: Any
) -> None:
    """Find anomalies in recordings; `-` is standard input.

    Settings that are not given are found from the data, so this is often enough:

    \b
      kltrig scan capture.bin --format cu8 --rate 1.92M --plot report.png
    """
    if each_channel and combine_files:
        raise InputError("--combine-files joins channels, and --each-channel parts them; give one of them")
    several = each_channel or (len(files) > 1 and not combine_files)
    if each_channel:
        options["each_channel"] = True
    if any(map(_is_pipe, files)):
        live = console.tell if as_json else console.say
        options["on_event"] = lambda event: live(event_line(event))
        options["on_warning"] = console.warn
    elif options["events"] is not None:
        go_on_without_reader()  # `| head` must not cut the log short
    with closing(_outcomes(files, several, options | {"spool": True})) as outcomes:
        status = 0
        for file, outcome in outcomes:
            _show(file, outcome, as_json, top, several)
            if isinstance(outcome, InputError):
                status = 2
            # Ctrl-C is how a live input ends, but a file that was cut short is not done.
            elif outcome.interrupted and not _is_pipe(file):
                status = INTERRUPTED
            elif outcome.interrupted and options["events"] is not None and reader_has_gone():
                console.warn(f"{options['events']} is incomplete: the scan ended when its output was closed")
    sys.exit(status)


def _show(file: str, outcome: ScanResult | InputError, as_json: bool, top: int, several: bool) -> None:
    if isinstance(outcome, InputError):
        console.complain(outcome if file in str(outcome) else f"{file}: {outcome}")
        if as_json:
            channel = {"channel": outcome.channel} if isinstance(outcome, ChannelError) else {}
            console.say_json({"file": file, **channel, "error": str(outcome)})
        return
    if as_json:
        events = map(event_record, outcome.events)
        console.say_json(replace(outcome, events=[]).to_json() | {"events": events})
    else:
        say_result(outcome, top)
        if several:
            console.say()
    warn_about(outcome, several)


def _is_pipe(file: str) -> bool:
    return file == "-" or (os.path.exists(file) and not os.path.isfile(file))


def _outcomes(
    files: tuple[str, ...], several: bool, options: dict[str, Any]
) -> Generator[tuple[str, ScanResult | InputError]]:
    if several:
        with console.progress() as progress:
            yield from scan_many(files, progress=progress, **options)
    else:
        with console.progress() as progress:
            result = scan(files, progress=progress, **options)
        yield files[0], result
