"""Runs a recording through a simulated core, and compares every cycle with the model."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from typing import Any

import numpy as np

from ...golden.cores.stages import has_kinds, pin_levels
from ...golden.detector import Event
from ...golden.errors import InputError
from ...golden.events import EventJoiner, with_timing_score
from ...golden.kl.detector import scores_in_bits
from ...golden.progress import Progress, no_progress
from ...golden.wide.settings import require_hop
from ...sim.bench import Bench
from ...sim.framed_bench import FramedBench
from ..formats.event_log import open_log
from ..formats.traces.writer import open_trace
from ..output import PathLike
from ..scanning.destinations import check_outputs
from ..scanning.outputs import ScoreFile
from ..scanning.prepare import named_inputs, prepare
from ..scanning.result import Findings, ScanResult

_WORDS_AT_A_TIME = {"python": 2048, "cxxrtl": 1 << 16}
_MOST_WAVE_CLOCKS = 1_000_000  # unless --count asks for more


def simulate(
    path: PathLike,
    *,
    core: str | None = None,
    backend: str | None = None,
    trace: PathLike | None = None,
    waves: PathLike | None = None,
    events: PathLike | None = None,
    scores: PathLike | None = None,
    save_profile: PathLike | None = None,
    progress: Progress = no_progress,
    **options: Any,
) -> ScanResult:
    """As `scan`, but the events are the gateware's own. The keywords are the flags of `kltrig sim`.

    The result's `extras` hold `mismatches`, `cycles_per_sample` and `latency`, and `first_mismatch` if any.
    """
    files = {"trace": trace, "waves": waves, "events": events, "scores": scores, "save_profile": save_profile}
    check_outputs(files, named_inputs(path, options))
    with (
        prepare(path, for_core=True, core=core, progress=progress, **options) as prepared,
        ExitStack() as opened,
    ):
        plan, recording = prepared.plan, prepared.recording
        assert prepared.core
        settings: Any = plan.core_settings
        stride = round(plan.stride)
        core = prepared.core.name
        check_outputs(files, prepared.inputs)
        if waves is not None and options.get("count") is None:
            clocks = prepared.core.pace(settings) / stride / (prepared.lanes or 1)
            _check_waves(recording.info.samples or 0, clocks, settings.armed_from * stride)
        score_file = None if scores is None else opened.enter_context(ScoreFile.open(scores))
        pins = None
        if trace is not None:
            rate = recording.info.sample_rate
            channels = {"logic": ("envelope", "armed", "trigger"), "analog": ("word", "score")}
            pins = opened.enter_context(open_trace(trace, rate and rate / stride, **channels))
        bench: Bench
        if prepared.lanes:
            require_hop(settings, prepared.lanes, settings.bins, int(stride))
        if framing := plan.framing:
            bench = FramedBench.for_settings(core, settings, backend, progress, framing=framing, waves=waves)
        else:
            bench = Bench.for_settings(core, settings, backend, progress, lanes=prepared.lanes, waves=waves)
        opened.enter_context(bench)
        findings = Findings(prepared, opened.enter_context(open_log(events, prepared.inputs)))
        joiner = EventJoiner(settings.event_gap, settings.score_scale)
        middle = sum(settings.core_values().get(end, 0) for end in ("low", "high")) // 2
        done, total, size = 0, recording.info.samples, _WORDS_AT_A_TIME[bench.backend]

        def keep(found: list[Event]) -> None:
            findings.add([with_timing_score(event, settings.threshold).placed(0, stride) for event in found])

        for words, marks, count in _in_beats(plan.words(recording), size, bench.core.lanes):
            pin: dict[str, Any] = {}
            if framing:
                pin = {"sync": pin_levels(framing.sync, marks, len(words))}
            elif prepared.core.has_sync and marks is not None:
                pin = {"mark": marks}
            output = bench.run(words, **pin)
            output, words = type(output)(*(field[:count] for field in output)), words[:count]
            score, armed, trigger = output[:3]
            kinds = output.kind if has_kinds(settings, framing) else None
            keep(joiner.update(trigger, score, kinds))
            bits = scores_in_bits(score, kinds, settings)
            if score_file is not None:
                score_file.write(bits[output.scored] if prepared.lanes else bits)
            if pins is not None:
                pins.write(envelope=words >= middle, armed=armed, trigger=trigger, word=words, score=bits)
            done += count * stride
            progress(f"Simulating the {core} core ({bench.backend})", done / total if total else None)
        keep(joiner.finish())
        result = findings.result(
            total or done,
            core=core,
            **({"lanes": prepared.lanes} if prepared.lanes else {}),
            backend=bench.backend,
            mismatches=bench.mismatches,
            cycles_per_sample=bench.cycles_per_sample,
            latency=bench.latency,
            **({"first_mismatch": bench.first_mismatch} if bench.mismatches else {}),
        )
        if save_profile is not None:
            result.profile.save(save_profile, prepared.inputs)
    return result


def _check_waves(samples: int, clocks_a_sample: float, warm_up: int) -> None:
    if (clocks := round(samples * clocks_a_sample)) > _MOST_WAVE_CLOCKS:
        raise InputError(
            f"--waves of all {clocks:,} clocks would take gigabytes; choose a stretch with --start and "
            f"--count, of which the first {warm_up:,} samples are the warm-up"
        )


def _in_beats(
    chunks: Iterable[tuple[np.ndarray, np.ndarray | None]], size: int, lanes: int
) -> Iterator[tuple[np.ndarray, np.ndarray | None, int]]:
    """Words and marks in whole beats, with how many are real: the last beat is filled up with zeros."""
    rest, has_marks = np.empty((2, 0), np.int16), False
    for words, marks in chunks:
        has_marks = marks is not None
        both = np.hstack([rest, [words, np.zeros_like(words) if marks is None else marks]])
        whole, rest = np.hsplit(both, [both.shape[1] // lanes * lanes])
        for at in range(0, whole.shape[1], size):
            words, marks = whole[:, at : at + size]
            yield words, marks != 0 if has_marks else None, len(words)
    if count := rest.shape[1]:
        words, marks = np.pad(rest, ((0, 0), (0, lanes - count)))
        yield words, marks != 0 if has_marks else None, count
