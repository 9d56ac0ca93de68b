"""Stored results are reused while a model's version stays the same, so its figures must stay the same as well.

To renew the pins after raising a version, run `python tests/support/pins.py`.
"""

import json

import pins
import pytest

PINNED = json.loads(pins.FILE.read_text())


def test_the_pins_belong_to_todays_versions():
    assert PINNED["versions"] == pins.versions(), "renew them: python tests/support/pins.py"


@pytest.mark.parametrize("case", pins.CASES)
def test_the_figures_are_those_that_were_pinned(case):
    distances = pins.moved(PINNED["figures"][case], pins.figures(case))
    assert not distances, "if this is meant, raise the model's version and run python tests/support/pins.py"


def test_a_small_move_or_a_missing_figure_is_noticed():
    assert pins.moved({"a": [1.0], "b": [2.0], "c": [3.0]}, {"a": [1.0], "b": [2.001], "c": []}).keys() == {"b", "c"}
