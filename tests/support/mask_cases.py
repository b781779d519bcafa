"""Seeded settings and words that take the mask through all its states."""

from dataclasses import replace

import numpy as np

from kltrig.golden.framing import Sync
from kltrig.golden.mask.learnt import LearntMask
from kltrig.golden.mask.loop import MaskLoop
from kltrig.golden.mask.settings import MaskSettings


def eventful_case(mode, seed):
    """Settings, words and a pin's levels: a spike, a slip, a pause, a lasting change and full-scale noise.

    Every third seed starts from a learnt mask.
    """
    random = np.random.default_rng([seed, len(mode)])
    hops = int(random.choice([4, 7, 16, 37]))
    period = hops * random.uniform(2 if mode == "track" else 1, 9) + 4
    phase = np.arange(int(70 * period)) / period * random.uniform(0.995, 1.005)
    phase[phase > 16] += 0.3
    words = (
        700 * np.sin(2 * np.pi * phase) + 200 * np.sin(4 * np.pi * phase) + random.normal(0, 8, len(phase))
    )
    at = np.arange(len(phase)) / period
    words[int(12.4 * period)] = 2047
    pause = (at > 29) & (at < 37)
    words[pause] = -100
    words[at > 50] *= 1.3
    words[at > 66] = random.choice([-2048, 2047], np.sum(at > 66))
    whole = round(period)
    sync = (
        Sync(mode=mode, period=whole, tolerance=whole // 6, hysteresis=200, smoothing=2)
        if mode in ("edge", "pin")
        else None
    )
    settings = MaskSettings(
        period=period,
        hops=hops,
        sync=sync,
        track=mode == "track",
        low=-900,
        high=int(random.integers(700, 1100)),
        memory=int(random.choice([2, 8, 32])),
        warm_up=int(random.integers(2, 7)),
        freeze=seed % 4 == 3,
        jitter=int(random.choice([0, 3, 16])),
        limits=tuple(random.uniform(4, 9, 11)),
    )
    words, pin = words.astype(np.int16), (phase % 1 < 0.5) & ~pause
    if seed % 3 == 2:
        teacher = MaskLoop(settings)
        teacher.update(words[3 : 11 * whole], pin[3 : 11 * whole])
        settings = replace(settings, learnt=LearntMask.of(teacher.table))
    return settings, words, pin
