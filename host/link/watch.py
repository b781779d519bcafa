"""Sets up a running board and follows its events."""

import math
import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from typing import Any

from ...golden.core import whole_period
from ...golden.cores.stages import has_kinds
from ...golden.errors import InputError
from ...golden.link.instrument import TriggerSettings
from ...golden.progress import Progress, no_progress
from ..output import PathLike, check_folder, check_output
from ..settings.for_cores import framing_of
from ..settings.profile import Profile
from ..settings.settle import Asked, Settled
from ..units import parse_duration, parse_length, parse_rate
from .attach import attached_to, settle_for_board
from .board import RunningBoard, connect
from .capture import describe
from .following import Ending, Outputs, Watch
from .live_log import LiveLog
from .measurements import rough_rate
from .read_back import InForce
from .setup import setup_for
from .trigger import trigger_settings
from .trigger_files import TriggerFiles
from .trigger_records import TriggerRecords, record_lengths

_MOST_PEAKS_A_SECOND = 200


@contextmanager
def watch(
    port: str | None = None,
    *,
    attach: bool = False,
    profile: Profile | PathLike | None = None,
    baud: int | str | None = None,
    rate: float | str | None = None,
    train_length: int | str | None = None,
    single: bool = False,
    holdoff: int | str | None = None,
    pulse_width: float | str | None = None,
    polarity: str | None = None,
    trigger_in: str | None = None,
    trigger_in_polarity: str | None = None,
    events: PathLike | None = None,
    save_profile: PathLike | None = None,
    save_triggers: PathLike | None = None,
    keep_records: bool = False,
    pre: int | str | None = None,
    post: int | str | None = None,
    duration: float | str | None = None,
    max_triggers: int | None = None,
    reconnect: bool = True,
    progress: Progress = no_progress,
    on_warning: Callable[[str], None] = lambda warning: None,
    **settings: Any,
) -> Iterator[Watch]:
    """Set up the board on `port`, calibrating what is not given. The keywords are `kltrig watch`'s flags.

    With `attach` it is followed as it is. `keep_records` puts the words around firings into the updates.
    The board keeps its settings, and its trigger pin keeps working, after the block ends.
    A board with the `uart` source gets no samples meanwhile, so it is set up and gives one update.
    """
    log = None if events is None else LiveLog(events)
    folder = None if save_triggers is None else check_folder(save_triggers)
    if folder is None and not keep_records and (pre, post) != (None, None):
        raise InputError("--pre and --post need a folder to save into; give --save-triggers DIR")
    if save_profile is not None:
        check_output(
            save_profile, [path for path in (events, profile) if isinstance(path, str | os.PathLike)]
        )
    seconds = math.inf if duration is None else parse_duration(duration, "--duration")
    given_rate = None if rate is None else parse_rate(rate)
    asked = Asked.of({**settings, "profile": profile})
    shape: dict[str, Any] = {
        "single": single,
        "pulse_width": pulse_width,
        "polarity": polarity,
        "trigger_in": trigger_in,
        "trigger_in_polarity": trigger_in_polarity,
    }
    if attach and train_length is not None:
        raise InputError("--attach follows the board as it is set up; leave out --train-length or --attach")
    with connect(port, baud) as board, ExitStack() as opened:
        identity = board.identity
        if not (profile or settings.get("detector")):
            asked = replace(asked, detector=identity.detector)
        found = attached_to(board, asked, given_rate) if attach else None
        settled = (
            found.settled if found else settle_for_board(board, asked, given_rate, train_length is not None)
        )
        lengths = {"--train-length": train_length, "--holdoff": holdoff, "--pre": pre, "--post": post}
        training, dead, before, after = (
            None if length is None else parse_length(length, settled.rate, flag)
            for flag, length in lengths.items()
        )
        trigger = trigger_settings(board, **shape)

        def within_the_board(words: Settled) -> TriggerSettings:
            shaped = replace(trigger, holdoff=words.front_end.words_in(dead or 0))
            shaped.register_values(identity.sizes.length_bits)
            record_lengths(board, words.front_end.decimate, before, after)
            return shaped

        told = 0

        def tell(warnings: list[str]) -> None:
            nonlocal told
            for warning in warnings[told:]:
                on_warning(warning)
            told = len(warnings)

        if found:
            in_force = found.in_force
        else:
            setup = setup_for(board, settled, progress)
            tell(settled.warnings)
            # Refuse at once what fits at no decimation, and the rest as soon as the decimation is known.
            within_the_board(replace(settled, values={"decimate": identity.max_decimate, **settled.values}))
            setup.find_decimation()
            within_the_board(settled)
            core = setup.finish(training)
            framing = framing_of(settled, core)
            in_force = InForce(
                profile=settled.profile, core=core, front_end=settled.word_front_end, framing=framing
            )
        trigger = within_the_board(settled)
        with_kinds, is_mask = has_kinds(in_force.core, in_force.framing), identity.detector == "mask"
        if log and with_kinds and (lacking := ", ".join(log.keep_kinds(with_sizes=is_mask))):
            settled.warnings.append(f"{events} has no column for the {lacking} of an event; a new log would")
        tell(settled.cautions())
        if save_profile is not None:
            in_force.profile.save(save_profile)

        step, period, files = in_force.front_end.decimate, whole_period(in_force.core, 1), None
        around = record_lengths(board, step, before, after, None if folder else period)
        records = TriggerRecords(
            board, step, period, *around, keeps=bool(folder or keep_records), saves=bool(folder)
        )
        if folder:
            description = describe(identity.source, identity.as_recorded(in_force.front_end))
            files = opened.enter_context(closing(TriggerFiles(folder, settled.rate, description)))
        if found:
            joined = found.join(trigger, {"holdoff": holdoff, **shape})
            records.join()
            tell(settled.cautions())
        else:
            joined = None
            _configure(board, in_force, trigger, records)
        board.claim()
        if log:
            log.add([])
        yield Watch(
            board,
            in_force,
            Outputs(records, log, files, keep_records),
            Ending(0 if identity.source == "uart" else seconds, max_triggers or math.inf, single, reconnect),
            reasons=settled.reasons,
            warnings=settled.cautions(),
            joined=joined,
        )


def _configure(
    board: RunningBoard, settings: InForce, trigger: TriggerSettings, records: TriggerRecords
) -> None:
    rate = settings.profile.sample_rate
    if not rate or board.connection.name.startswith(
        "socket://"
    ):  # a virtual board is far slower than it says
        rate = min(rate or math.inf, rough_rate(board))
    word_rate = rate / settings.front_end.decimate
    period = whole_period(settings.core, 1)
    interval = period * math.ceil(word_rate / period / _MOST_PEAKS_A_SECOND)
    board.configure(
        settings.core, settings.front_end, trigger, interval, records.start, framing=settings.framing
    )
