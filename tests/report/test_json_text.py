"""A long document is written by another encoder than a short one, and must read back the same."""

import json
import math

import numpy as np
import pytest

from viscometer.stored.document import json_chunks

LONG = 201


def written(last):
    return "".join(json_chunks({"points": iter([*[0] * LONG, last]), "after": last}))


@pytest.mark.parametrize(
    "text", ["µPa s", "азот 🧪", "\udcff", 'a"\\\n\0\x7f\u2028', "NaN", "-Infinity", "tube1,", ""]
)
def test_odd_text_survives_as_ascii(text):
    item = {text: [text, 1e-5]}
    document = written(item)

    assert document.isascii()
    assert json.loads(document) == {"points": [*[0] * LONG, item], "after": item}


def test_numbers_keep_every_bit():
    random = np.random.default_rng(1)
    numbers = (random.normal(size=2000) * 10.0 ** random.integers(-300, 15, 2000)).tolist()

    assert json.loads(written(numbers))["after"] == numbers


@pytest.mark.parametrize(
    ("numbers", "text"),
    [([1.0, 1.87e-5, 1e-7, 2, True], "[1.0,0.0000187,1e-7,2,true]"), ([1e16], "[1e+16]")],
)
def test_numbers_have_one_spelling(numbers, text):
    assert written(numbers).endswith(f'"after": {text}\n}}\n')


@pytest.mark.parametrize("number", [math.nan, math.inf, -math.inf])
def test_a_number_that_json_lacks_is_refused(number):
    with pytest.raises(ValueError, match="not JSON compliant"):
        written({"u": number})
