import math

import numpy as np
import pytest

from kltrig.golden.errors import InputError
from kltrig.golden.frontend import FrontEnd, Quantiser
from kltrig.golden.word_frontend import WordFrontEnd


def test_means_are_floored():
    assert WordFrontEnd("value", 2).model().update([1, 2, -1, -2, 7]).tolist() == [1, -2]


def test_the_amplitude_saturates_after_the_mean():
    model = WordFrontEnd("amplitude", 2).model()
    assert model.update([-2048, -2048, -2048, 0]).tolist() == [2047, 1024]


@pytest.mark.parametrize("measure", ["value", "amplitude"])
@pytest.mark.parametrize("block", [(1, "mean"), (8, "mean"), (5, "pick")])
def test_it_gives_the_words_that_a_scan_makes_of_codes(measure, block):
    codes = np.r_[[-2048] * 12, np.random.default_rng(0).integers(-2048, 2048, 991)].astype(np.int16)
    scanned = Quantiser(-2048, 2048, codes=True).words(FrontEnd(measure, *block).values(codes))
    assert WordFrontEnd(measure, *block).model().update(codes).tolist() == scanned.tolist()


def test_the_envelope_is_the_floored_root():
    pairs = np.random.default_rng(2).integers(-32768, 32768, (2000, 2)).astype(np.int16)
    expected = [min(math.isqrt(i * i + q * q) >> 4, 2047) for i, q in pairs.tolist()]
    assert WordFrontEnd("amplitude", iq_shift=4).model().update(pairs).tolist() == expected


def test_blocks_span_chunks():
    words = np.random.default_rng(1).integers(-2048, 2048, 100)
    model = WordFrontEnd("value", 7, "pick").model()
    pieces = [model.update(chunk) for chunk in np.split(words, [3, 3, 4, 50])]
    assert np.concatenate(pieces).tolist() == words[:98:7].tolist()


@pytest.mark.parametrize(
    ("arguments", "cure"),
    [
        (("power",), "value, amplitude or slope"),
        (("value", 12), "use 8 or 16"),
        (("value", 0), "from 1 to 65,536"),
    ],
)
def test_refusals_name_the_cure(arguments, cure):
    with pytest.raises(InputError, match=cure):
        WordFrontEnd(*arguments)
