"""What the page draws from a board's records."""

import json

import numpy as np
import pytest
from scipy.stats import entropy

from kltrig.golden.ica.core_settings import trained_on
from kltrig.golden.kl.settings import KlSettings
from kltrig.golden.mask.settings import MaskSettings
from kltrig.golden.wide.settings import HopSettings
from kltrig.host.link.updates import Record
from kltrig.host.settings.profile import Profile
from kltrig.host.view.pictures import Pictures
from support.virtual_boards import PERIOD, bursts

KL = KlSettings(period=PERIOD, window=16, bins=8, references=2, threshold=1)


def pictures_of(settings, step=1, **given):
    return Pictures(Profile(detector="kld", sample_rate=1e6, settings=given), settings, step)


def cut(words, first, count, step=1, trigger=None):
    return Record(words=words[first : first + count], first=first * step, step=step, trigger=trigger)


def drawn(picture):
    return np.array(json.loads(json.dumps(picture, allow_nan=False))["samples"]["y"], float)


@pytest.mark.parametrize("slip", [0, 1, 37])
def test_the_signal_stands_still_even_where_its_period_slips(slip):
    words, pictures = bursts(100), pictures_of(KL, period=PERIOD)
    for number, first in enumerate(range(0, 10_000, 777)):
        record = Record(words=words[first : first + 2 * PERIOD], first=first + slip * number, step=1)
        assert abs(drawn(pictures.of_snapshot(record, 1)[0]) - words[:PERIOD]).max() < 400


def test_noise_is_placed_by_its_count():
    words, pictures = np.random.default_rng(0).integers(-900, 900, 40_000), pictures_of(KL, period=1024)
    for first in range(0, 30_720, 3072):
        signal = pictures.of_snapshot(cut(words, first, 2048), 1)[0]
        assert drawn(signal).tolist() == words[first + 1024 : first + 2048].tolist()


@pytest.mark.parametrize("step", [1, 4])
def test_an_events_histograms_give_the_models_score(step):
    words = bursts(8, faults=[4 * PERIOD + 40, 5 * PERIOD + 34])
    scores = KL.model().update(words).score / KL.score_scale
    peak = 5 * PERIOD + int(scores[5 * PERIOD :].argmax())
    record = cut(words, PERIOD, 6 * PERIOD, step, trigger=(peak - 5) * step)
    pictures = pictures_of(KL, step, period=PERIOD * step, decimate=step)
    histograms = pictures.of_record(record, peak * step, 1)[1]["histograms"]
    p, q = (np.array(histograms[name]) * KL.window / 100 + 0.5 for name in ("newest", "reference"))
    assert entropy(p, q, base=2) == pytest.approx(scores[peak], abs=1e-3) and scores[peak] > 0.3


def test_short_records_fill_the_period_and_say_what_they_lack():
    settings = HopSettings(period=20_000.5, hops=100, window_hops=2, threshold=1)
    words, pictures = bursts(3, period=20_000), pictures_of(settings, period=settings.period)
    words[9001] = 2000
    signal, detail = pictures.of_snapshot(cut(words, 0, 16_000), 1)
    assert (
        np.isnan(drawn(signal)).mean() == pytest.approx(0.2, abs=0.01) and "80% of a period" in signal["note"]
    )
    assert np.nanmax(drawn(signal)) == 2000
    assert detail["histograms"]["reference"] is None and "too short to hold the reference" in detail["note"]
    assert not np.isnan(drawn(pictures.of_snapshot(cut(words, 30_000, 16_000), 1)[0])).any()
    assert "too short to hold a window" in pictures.of_snapshot(cut(words, 0, 300), 1)[1]["note"]


@pytest.mark.parametrize("count", [1024, 400])
def test_the_band_holds_healthy_periods_and_not_a_fault(count):
    words = bursts(100, faults=[20 * 512 + 200, 90 * 512 + 200], period=512)
    pictures = pictures_of(MaskSettings(period=512, hops=16, jitter=16), period=512)
    assert "band" not in pictures.of_snapshot(cut(words, 0, count), 1)[1]
    for first in range(1100, 40_000, 1100):
        pictures.of_snapshot(cut(words, first, count), 1)

    def outside(period):
        peak = period * 512 + 230
        detail = pictures.of_record(cut(words, peak - 600, 1200, trigger=peak), peak, 1)[1]
        assert "on this computer" in detail["note"]
        low, high = (np.repeat(detail["band"][edge][:-1], 32) for edge in ("low", "high"))
        return np.flatnonzero((drawn(detail) < low) | (drawn(detail) > high))

    assert not len(outside(85))
    assert len(outside(90)) > 8 and set(outside(90)) <= set(range(200, 264))


def test_ica_shows_the_newest_words_beside_the_trained_histogram():
    words = bursts(20)
    signal, detail = pictures_of(trained_on(words)).of_snapshot(cut(words, 100, 256), 1)
    assert drawn(signal)[:256].tolist() == words[100:356].tolist()
    histograms = detail["histograms"]
    assert histograms["names"][1] == "trained"
    assert histograms["newest"] == pytest.approx(histograms["reference"], abs=6)
