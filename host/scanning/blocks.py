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
from ...golden.kl.detector import KlChain, KlFeed, KlJudge
from ...golden.wide.detector import HopJudge
from ...golden.wide.settings import HopSettings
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
    places: np.ndarray | None = None
    """With hops, the word of each score, from the block's start."""


def scan_block(recording: Recording, chain: KlChain, keep_scores: bool, first: int, end: int) -> Block:
    """Judge the words from `first` up to `end`."""
    scan = _scan_hops if isinstance(chain.settings, HopSettings) else _scan_words
    return scan(recording, chain, keep_scores, first, end)


class _Reading:
    """A block's samples, from so early that its first word is judged as in one long pass."""

    def __init__(self, recording: Recording, chain: KlChain, first: int, end: int) -> None:
        self._recording, self._chain, self._first, self._end = recording, chain, first, end
        self.word = max(first - chain.history, 0)
        self.position = self.word * chain.front_end.decimate
        self.codebook = recording.codebook() if chain.front_end.history == 0 else None
        self.probes: list[np.ndarray] = []

    def chunks(self, feed: KlFeed, quick: bool) -> Iterator[np.ndarray]:
        """The `feed` must take each chunk before the next is asked for."""
        recording, chain, stride = self._recording, self._chain, self._chain.front_end.decimate
        read = recording.read if self.codebook is None else recording.read_codes
        probing = Probing(round(chain.settings.period))
        # A table and a `quick` loop do so little a sample that short pieces would wait for the interpreter.
        usual = 4 * PIECE if self.codebook is not None and quick else PIECE
        piece = max(usual, 8 * chain.settings.window, 8 * chain.front_end.history)
        for start in range(self.position, self._end * stride, piece):
            count = min(piece, self._end * stride - start)
            if len(chunk := read(start, count)) < count:
                raise InputError(f"{recording.info.name} became shorter during the scan; scan it again")
            yield chunk
            first, end = start // stride, (start + count) // stride
            self.probes.append(feed.values(probing.among(max(first, self._first), end) - first))


def _scan_words(recording: Recording, chain: KlChain, keep_scores: bool, first: int, end: int) -> Block:
    settings, scale, stride = chain.settings, chain.settings.score_scale, chain.front_end.decimate
    reading = _Reading(recording, chain, first, end)
    judge, word = KlJudge(chain, reading.position, reading.codebook), reading.word
    joiner, highest = EventJoiner(settings.event_gap, scale), Highest(settings.window)
    tables, kept, joined = [], np.empty(end - first if keep_scores else 0), 0
    peaks: list[tuple[float, int]] = []
    every_score = keep_scores or (recording.info.samples or 0) // stride <= _SCORED_IN_FULL
    for chunk in reading.chunks(judge, quick=not every_score):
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
    highest.keep(peaks)
    found = np.concatenate([*tables, _table(joiner.finish())])
    return Block(end - first, found, kept, np.concatenate(reading.probes), highest)


def _scan_hops(recording: Recording, chain: KlChain, keep_scores: bool, first: int, end: int) -> Block:
    settings, reading = chain.settings, _Reading(recording, chain, first, end)
    judge, word = HopJudge(chain, reading.position, reading.codebook), reading.word - first
    joiner, highest = EventJoiner(settings.event_gap, settings.score_scale), Highest(settings.window)
    tables, kept, places, threshold = [], [np.empty(0)], [np.empty(0, np.int64)], settings.threshold_score
    for chunk in reading.chunks(judge, quick=True):
        count, ends, scores = judge.update(chunk)
        joined, own = max(word, 0), word + ends >= 0
        ends, scores, word = word + ends[own], scores[own], word + count
        fired, bits = scores > threshold, scores / settings.score_scale
        tables.append(_table(joiner.update_at(ends[fired] - joined, scores[fired], max(word, 0) - joined)))
        highest.add_at(first + ends, bits)
        if keep_scores:
            kept.append(bits)
            places.append(ends)
    found, probes = np.concatenate([*tables, _table(joiner.finish())]), np.concatenate(reading.probes)
    return Block(end - first, found, np.concatenate(kept), probes, highest, np.concatenate(places))


def _table(events: list[Event]) -> np.ndarray:
    return np.array([(e.start, e.end, e.peak, e.score) for e in events], float).reshape(-1, 4)


def _parts(block: Block) -> Iterator[tuple[int, slice, list[Event]]]:
    """The block's words, its share of the scores, and events, cut so that few are handled at a time."""
    cuts = [0, *block.events[_MOST_EVENTS::_MOST_EVENTS, 0].astype(int).tolist(), block.words]
    for number, (first, end) in enumerate(pairwise(cuts)):
        rows = block.events[number * _MOST_EVENTS : (number + 1) * _MOST_EVENTS].tolist()
        events = [Event(int(a) - first, int(b) - first, int(peak) - first, top) for a, b, peak, top in rows]
        share = (first, end) if block.places is None else np.searchsorted(block.places, (first, end))
        yield end - first, slice(*share), events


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
        words_a_score = chain.settings.shortest_hop if isinstance(chain.settings, HopSettings) else 1
        size = min(size, _MOST_KEPT_SCORES * words_a_score)
    workers = _cluster(chain, execution) if execution.scheduler else _threads(recording, chain, execution)
    joiner = EventJoiner(chain.settings.event_gap)

    def step(samples: int, scores: np.ndarray, events: list[Event], places: np.ndarray | None = None) -> Step:
        return Step(samples, scores, [event.placed(0, stride) for event in events], places)

    try:
        for number, block in enumerate(_in_order(workers, words, size)):
            coverage.add(block.probes)
            highest.merge(block.highest)
            for length, share, events in _parts(block):
                places = None if block.places is None else (number * size + block.places[share]) * stride
                yield step(length * stride, block.scores[share], joiner.join(events, length), places)
    except KeyboardInterrupt:
        yield step(0, np.empty(0), joiner.finish())
        raise
    yield step(spare_samples, np.empty(0), joiner.finish())
