"""What `weakest` and `place` say beside their figures."""

import numpy as np
import pytest
import yaml

import jadefuse
from jadefuse.output.scenario.found_route import _in_words

from helpers import REFERENCE

CORRIDOR = yaml.safe_load((REFERENCE / "corridor.yaml").read_text())


@pytest.mark.parametrize("study", [jadefuse.weakest, lambda data: jadefuse.place(data, budget=1)])
def test_a_watch_that_mostly_rests_gets_the_warning_that_run_gives(study):
    data = CORRIDOR | {"rearm_seconds": 1e4, "candidates": {"fence": {"price": 1}}}
    assert sum("the watch rests for" in each.message for each in study(data).warnings) == 1


def test_a_route_in_words_keeps_the_digits_of_map_coordinates():
    places = np.array([[500_000.5, 5_400_000, 0], [500_000.5, 5_401_234, 0]])
    words = "goes 1,230 m north, from [500000.5, 5400000] to [500000.5, 5401234]"
    assert _in_words(["goes"], places) == words
