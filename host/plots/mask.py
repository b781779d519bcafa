"""Mask details: the learnt band over one period, with the period of the strongest event across it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure

from ...golden.core import WORD_END
from ...golden.detector import Event
from ...golden.mask.channels import CHANNELS, LEVEL, PEAK, ROUGHNESS, SPANS, VALUE_FRACTION_BITS
from ...golden.mask.detector import MaskChain
from ...golden.mask.in_words import value_of, word_size
from ...golden.mask.learnt import MEANS, SPREADS, VISITS
from ...golden.mask.logs import OCTAVE
from ...golden.mask.loop import MaskLoop
from .style import EVENT, QUIET, SCORE, SIGNAL, time_axis

_QUIET_WORDS = 1 << 24  # how far a scan with no event is followed
_MOST_POINTS = 2000
_KIND_COLOURS = {"level": SIGNAL, "roughness": "#009e73", "peak": "#cc79a7", "shape": SCORE}
_ONE = 1 << VALUE_FRACTION_BITS


@dataclass(frozen=True)
class _Replay:
    """The mask as it stood before a stretch, and the hops that it then judged."""

    table: np.ndarray
    first: int
    words: np.ndarray
    ends: np.ndarray
    """Each hop's last word, counted from `first`."""
    places: np.ndarray
    logs: np.ndarray


def draw_details(
    figure: SubFigure,
    chain: MaskChain,
    chunks: Iterator[tuple[np.ndarray, np.ndarray | None]],
    words: int,
    events: Sequence[Event],
    origin: int,
    rate: float | None,
) -> None:
    """`chunks` are those of the scan, from its start, and hold so many `words`."""
    settings, stride = chain.settings, chain.front_end.decimate
    period, event = round(settings.period), max(events, key=lambda event: event.score, default=None)
    centre = event.peak // stride if event else min(words, max(_QUIET_WORDS, 2 * settings.armed_from))
    end = min(max(centre + period // 3, period), words)
    lead = round((SPANS[-1] + 2) * settings.grid.hop)
    replay = _replayed(chain, chunks, max(end - period - lead, 0), end)
    factor, unit = time_axis(period * stride, rate)
    zero = centre if event else end - period
    positions = (replay.first + np.arange(len(replay.words)) - zero) * stride * factor

    samples, means, tests = figure.subplots(3, 1, sharex=True, height_ratios=(4, 4, 3))
    shown = replay.first + replay.ends >= end - period
    ratios = np.exp2((replay.logs - np.array(settings.limit_logs)) / OCTAVE)
    channel = int(ratios[shown, :PEAK].max(axis=0, initial=0).argmax()) if event else LEVEL
    _draw_samples(samples, chain, replay, positions, EVENT if event else SCORE)
    _draw_means(means, chain, replay, positions, channel, EVENT if event else SCORE)
    _draw_tests(tests, chain, ratios, positions[replay.ends])
    title = "The learnt band, and the last period"
    if event:
        kind, peak = event.details["kind"], origin + event.peak
        title = f"The strongest event: {kind}, score {event.score:.3g} at sample {peak:,}"
    samples.set_title(title)
    tests.set(
        xlim=((end - period - zero) * stride * factor, (end - zero) * stride * factor),
        xlabel=f"from the peak ({unit})" if event else f"position in the period ({unit})",
    )
    for axes in (samples, means, tests):
        axes.legend(loc="lower right", bbox_to_anchor=(1, 0.97), ncols=5, borderaxespad=0)


def _replayed(
    chain: MaskChain, chunks: Iterator[tuple[np.ndarray, np.ndarray | None]], first: int, end: int
) -> _Replay:
    loop, position, kept = MaskLoop(chain.settings), 0, []
    for words, pin in chunks:
        marks = np.zeros(len(words), bool) if pin is None else pin
        cut = max(first - position, 0)
        loop.hops(words[:cut], marks[:cut])
        kept.append((words[cut : end - position], marks[cut : end - position]))
        if (position := position + len(words)) >= end:
            break
    table = loop.table.copy()
    words, marks = (np.concatenate(part) for part in zip(*kept, strict=True))
    hops = loop.hops(words, marks)
    return _Replay(table, first, words, hops.records["last"], hops.records["place"], hops.logs)


def _band(chain: MaskChain, replay: _Replay, value: int, channel: int) -> np.ndarray:
    """For each hop, in words from the lowest: the low edge, the mean and the high edge."""
    settings, table = chain.settings, replay.table.astype(float)
    table[table[:, VISITS] == 0] = np.nan
    means, spreads = table[:, MEANS + value], table[:, SPREADS + channel]
    nearby = np.array([np.roll(means, shift) for shift in (-1, 0, 1)])
    reach = (np.fmin.reduce(nearby) - means, 0 * means, np.fmax.reduce(nearby) - means)
    rows = (means + np.array(reach) * settings.jitter / 16)[:, replay.places]
    floor = max(
        2 * np.nansum(spreads[replay.places[-settings.hops :]]) / settings.hops, settings.least_spread
    )
    room = np.maximum(spreads[replay.places], floor) * settings.limits[channel] * settings.threshold
    return (
        np.array([_running(row, CHANNELS[channel].hops) for row in rows]) + np.outer([-1, 0, 1], room)
    ) / _ONE


def _running(values: np.ndarray, span: int) -> np.ndarray:
    return np.convolve(np.concatenate([np.full(span - 1, np.nan), values]), np.ones(span) / span, "valid")


def _draw_samples(axes: Axes, chain: MaskChain, replay: _Replay, positions: np.ndarray, colour: str) -> None:
    low, high = _band(chain, replay, 3, PEAK)[0], _band(chain, replay, 2, PEAK)[2]
    if chain.front_end.measure in ("amplitude", "power"):
        low = np.maximum(low, WORD_END - value_of(chain.quantiser, 0) / word_size(chain.quantiser))
    low, high = (value_of(chain.quantiser, edge - WORD_END) for edge in (low, high))
    axes.fill_between(
        positions[replay.ends],
        low,
        high,
        step="pre",
        color=SIGNAL,
        alpha=0.25,
        linewidth=0,
        label="learnt band",
    )
    values, size = value_of(chain.quantiser, replay.words.astype(float)), len(positions) // _MOST_POINTS
    if size > 2:  # each block's extremes, since a stride could pass over a spike
        starts = np.arange(0, len(values), size)
        values = np.column_stack(
            [extreme.reduceat(values, starts) for extreme in (np.minimum, np.maximum)]
        ).ravel()
        positions = np.repeat(positions[starts], 2)
    axes.plot(positions, values, color=colour, linewidth=0.4 if size > 2 else 0.9, label="samples")
    axes.set_ylabel(chain.front_end.measure)


def _draw_means(
    axes: Axes, chain: MaskChain, replay: _Replay, positions: np.ndarray, channel: int, colour: str
) -> None:
    """The level or the roughness, over the span at which it came nearest to its limit."""
    (kind, span), words, ends = CHANNELS[channel], replay.words.astype(float), replay.ends
    rough = channel >= ROUGHNESS
    sums = np.cumsum(np.abs(np.diff(words, prepend=words[0])) if rough else words + WORD_END)
    seen = _running(np.concatenate([[np.nan], np.diff(sums[ends]) / np.diff(ends)]), span)
    low, usual, high = _band(chain, replay, int(rough), channel)
    low, high, seen = (np.array([low, high, seen]) - usual) * word_size(chain.quantiser)
    axes.fill_between(positions[ends], low, high, color=SIGNAL, alpha=0.25, linewidth=0, label="learnt band")
    axes.plot(positions[ends], seen, color=colour, linewidth=1, label="this period")
    samples = round(span * chain.settings.grid.hop * chain.front_end.decimate)
    axes.set_ylabel(f"{kind} less the usual,\nover {samples:,} samples")


def _draw_tests(axes: Axes, chain: MaskChain, ratios: np.ndarray, positions: np.ndarray) -> None:
    for kind, colour in _KIND_COLOURS.items():
        own = ratios[:, [channel.kind == kind for channel in CHANNELS]].max(axis=1)
        if own.max(initial=0) > 0.01:
            axes.plot(positions, own, color=colour, linewidth=0.8, label=kind)
    axes.axhline(chain.settings.threshold, color=QUIET, linestyle="--", linewidth=1, label="threshold")
    axes.set_ylabel("each test's score")
