"""Runs a recording through a simulated core, and compares every cycle with the model."""

from contextlib import ExitStack
from typing import Any

import numpy as np

from ...golden.events import EventJoiner
from ...golden.progress import Progress, no_progress
from ...sim.bench import Bench
from ..formats.event_log import log_row, write_events
from ..formats.traces.writer import open_trace
from ..output import PathLike
from ..scanning.destinations import check_outputs
from ..scanning.outputs import ScoreFile
from ..scanning.prepare import named_inputs, prepare
from ..scanning.result import Findings, ScanResult

_WORDS_AT_A_TIME = {"python": 2048, "cxxrtl": 1 << 16}


def simulate(
    path: PathLike,
    *,
    core: str | None = None,
    backend: str | None = None,
    trace: PathLike | None = None,
    events: PathLike | None = None,
    scores: PathLike | None = None,
    save_profile: PathLike | None = None,
    progress: Progress = no_progress,
    **options: Any,
) -> ScanResult:
    """As `scan`, but the events are the gateware's own. The keywords are the flags of `kltrig sim`.

    The result's `extras` hold `mismatches`, `cycles_per_sample` and `latency`, and `first_mismatch` if any.
    """
    files = {"trace": trace, "events": events, "scores": scores, "save_profile": save_profile}
    check_outputs(files, named_inputs(path, options))
    with (
        prepare(path, for_core=True, core=core, progress=progress, **options) as prepared,
        ExitStack() as opened,
    ):
        plan, recording = prepared.plan, prepared.recording
        assert prepared.core
        settings, stride = plan.core_settings, round(prepared.plan.stride)
        core = prepared.core.name
        check_outputs(files, prepared.inputs)
        score_file = None if scores is None else opened.enter_context(ScoreFile.open(scores))
        pins = None
        if trace is not None:
            rate = recording.info.sample_rate
            channels = {"logic": ("envelope", "armed", "trigger"), "analog": ("word", "score")}
            pins = opened.enter_context(open_trace(trace, rate and rate / stride, **channels))
        bench = opened.enter_context(Bench.for_settings(core, settings, backend, progress=progress))
        findings, joiner = Findings(prepared), EventJoiner(settings.event_gap, settings.score_scale)
        middle = sum(settings.core_values().get(end, 0) for end in ("low", "high")) // 2
        done, total, size = 0, recording.info.samples, _WORDS_AT_A_TIME[bench.backend]
        for chunk, _ in plan.words(recording):
            for words in np.split(chunk, range(size, len(chunk), size)):
                score, armed, trigger = bench.run(words)
                for event in joiner.update(trigger, score):
                    findings.add(event.placed(0, stride))
                bits = score / settings.score_scale
                if score_file is not None:
                    score_file.write(bits)
                if pins is not None:
                    pins.write(envelope=words >= middle, armed=armed, trigger=trigger, word=words, score=bits)
                done += len(words) * stride
                progress(f"Simulating the {core} core ({bench.backend})", done / total if total else None)
        for event in joiner.finish():
            findings.add(event.placed(0, stride))
        result = findings.result(
            total or done,
            core=core,
            backend=bench.backend,
            mismatches=bench.mismatches,
            cycles_per_sample=bench.cycles_per_sample,
            latency=bench.latency,
            **({"first_mismatch": bench.first_mismatch} if bench.mismatches else {}),
        )
        if events is not None:
            write_events(events, (log_row(event, result.file) for event in result.events), prepared.inputs)
        if save_profile is not None:
            result.profile.save(save_profile, prepared.inputs)
    return result
