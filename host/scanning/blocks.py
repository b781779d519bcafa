"""Scans a file with the KL trigger in independent blocks, on threads or on a Dask cluster.

A trigger depends only on the last `history` words, so a block that starts that much early gives the very
bits of one long pass.
"""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ...golden.detector import Event
from ...golden.errors import InputError
from ...golden.events import EventJoiner
from ...golden.kl.detector import KlChain, KlJudge
from ..formats.recording import Recording
from .cluster import connected
from .coverage import Coverage, Probing
from .highest import Highest
from .method import Execution, Step

PIECE = 1 << 17  # samples at a time, so that their scores stay in the processor's cache
_BLOCK = 1 << 23
_QUICK_TAPS = 256
_MOST_KEPT_SCORES = 1 << 21
_MOST_EVENTS = 4096
_SCORED_IN_FULL = 1 << 22  # words, which take a few hundredths of a second


class Block(NamedTuple):
    words: int
    events: np.ndarray
    """Rows of start, end, peak and score, in words from the block's start. Objects take far more room."""
    scores: np.ndarray
    probes: np.ndarray
    """The values that `Coverage` takes."""
    highest: Highest


def scan_block(recording: Recording, chain: KlChain, keep_scores: bool, first: int, end: int) -> Block:
    """Judge the words from `first` up to `end`."""
    settings, scale, stride = chain.settings, chain.settings.score_scale, chain.front_end.decimate
    word = max(first - chain.history, 0)
    codebook = recording.codebook() if chain.front_end.history == 0 else None
    read = recording.read if codebook is None else recording.read_codes
    judge = KlJudge(chain, word * stride, codebook)
    joiner = EventJoiner(settings.event_gap, scale)
    tables, kept = [], np.empty(end - first if keep_scores else 0)
    probing, probes, highest = Probing(settings.period), [], Highest(settings.window)
    peaks: list[tuple[float, int]] = []
    every_score = keep_scores or (recording.info.samples or 0) // stride <= _SCORED_IN_FULL
    # A table and the screen leave so little work a sample that short pieces would wait for the interpreter.
    usual = 4 * PIECE if codebook is not None and not every_score else PIECE
    joined, piece = 0, max(usual, 8 * settings.window, 8 * chain.front_end.history)
    for start in range(word * stride, end * stride, piece):
        count = min(piece, end * stride - start)
        if len(chunk := read(start, count)) < count:
            raise InputError(f"{recording.info.name} became shorter during the scan; scan it again")
        events = []
        for offset, trigger, scores in judge.spans(chunk, every_score=every_score):
            early = max(first - word - offset, 0)
            at = word + offset + early - first
            if keep_scores:
                np.divide(scores[early:], scale, out=kept[at : at + len(scores[early:])])
            if trigger[early:].any():
                events += joiner.join([], at - joined)
                events += joiner.update(trigger[early:], scores[early:])
                joined = at + len(scores) - early
            elif not joined:  # after an event, nobody asks what came near to one
                highest.add(first + at, scores[early:] / scale)
        tables.append(_table(events))
        peaks += [(top / scale, word + at) for top, at in judge.quiet_peaks if word + at >= first]
        chunk_start, chunk_end = start // stride, (start + count) // stride
        probes.append(judge.values(probing.among(max(chunk_start, first), chunk_end) - chunk_start))
    highest.keep(peaks)
    found = np.concatenate([*tables, _table(joiner.finish())])
    return Block(end - first, found, kept, np.concatenate(probes), highest)


def _table(events: list[Event]) -> np.ndarray:
    return np.array([(e.start, e.end, e.peak, e.score) for e in events], float).reshape(-1, 4)


def _parts(block: Block) -> Iterator[tuple[int, np.ndarray, list[Event]]]:
    """The block's words, scores and events, cut so that few events are handled at a time."""
    cuts = [0, *block.events[_MOST_EVENTS::_MOST_EVENTS, 0].astype(int).tolist(), block.words]
    for number, (first, end) in enumerate(pairwise(cuts)):
        rows = block.events[number * _MOST_EVENTS : (number + 1) * _MOST_EVENTS].tolist()
        events = [Event(int(a) - first, int(b) - first, int(peak) - first, top) for a, b, peak, top in rows]
        yield end - first, block.scores[first:end], events


def _scan_remote_block(reopen: Callable[[], Recording], *arguments: Any) -> Block:
    with reopen() as recording:
        return scan_block(recording, *arguments)


Submit = Callable[..., Any]
"""Takes a block's first word and its end, and returns a future of the `Block`."""


@contextmanager
def _threads(recording: Recording, chain: KlChain, execution: Execution) -> Iterator[tuple[Submit, int]]:
    pool = ThreadPoolExecutor(execution.threads)
    try:
        task = partial(scan_block, recording, chain, execution.wants_scores)
        yield lambda first, end: pool.submit(task, first, end), execution.threads
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def _cluster(chain: KlChain, execution: Execution) -> Iterator[tuple[Submit, int]]:
    assert execution.scheduler and execution.reopen
    task = partial(_scan_remote_block, execution.reopen, chain, execution.wants_scores)
    with connected(execution.scheduler) as client:
        yield partial(client.submit, task, pure=False), 2 * sum(client.nthreads().values())


def _in_order(workers: AbstractContextManager[tuple[Submit, int]], words: int, size: int) -> Iterator[Block]:
    with workers as (submit, at_once):
        waiting: deque[Future[Block]] = deque()
        for first in range(0, words, size):
            waiting.append(submit(first, min(first + size, words)))
            if len(waiting) > at_once:  # finished blocks must not pile up in memory
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()


def block_steps(
    recording: Recording, chain: KlChain, execution: Execution, coverage: Coverage, highest: Highest
) -> Iterator[Step]:
    """As `Plan.steps`, for a recording of known length. It feeds `coverage` and `highest`."""
    assert recording.info.samples is not None
    stride = chain.front_end.decimate
    words, spare_samples = divmod(recording.info.samples, stride)
    # A long filter makes a block slow, and Ctrl-C and the progress bar wait for it.
    effort = 1 + chain.front_end.history // _QUICK_TAPS
    size = max(_BLOCK // (stride * effort), 4 * chain.history)
    if execution.wants_scores:
        size = min(size, _MOST_KEPT_SCORES)
    workers = _cluster(chain, execution) if execution.scheduler else _threads(recording, chain, execution)
    joiner = EventJoiner(chain.settings.event_gap)

    def step(samples: int, scores: np.ndarray, events: list[Event]) -> Step:
        return Step(samples, scores, [event.placed(0, stride) for event in events])

    try:
        for block in _in_order(workers, words, size):
            coverage.add(block.probes)
            highest.merge(block.highest)
            for length, scores, events in _parts(block):
                yield step(length * stride, scores, joiner.join(events, length))
    except KeyboardInterrupt:
        yield step(0, np.empty(0), joiner.finish())
        raise
    yield step(spare_samples, np.empty(0), joiner.finish())
