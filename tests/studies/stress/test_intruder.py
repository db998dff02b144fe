"""`stress` with an intruder, who takes whichever route a change leaves weakest."""

import pytest

import jadefuse
from jadefuse.intruder import found
from jadefuse.studies.stress import changes, intervals, verdicts

from helpers import assert_close

# Every route passes through the sight of one sensor. The baseline's weakest is on the south side.
TWO_SIDES = {
    "steps": 3,
    "intruder": {
        "area": [[-0.2, -1.2], [2.2, -1.2], [2.2, 1.2], [-0.2, 1.2]],
        "from": [0, 0],
        "goal": [2, 0],
        "speed": 1.5,
        "cell": 1,
    },
    "sensors": {
        "north": {"position": [1, 0.5], "max_range": 0.9, "pd": 0.9, "pf": 0.01},
        "south": {"position": [1, -0.5], "max_range": 0.9, "pd": 0.8, "pf": 0.01},
    },
    "fusion": {"any": {"rule": "or", "inputs": ["north", "south"]}},
    "stages": [{"output": "any", "window": {"hits": 1, "of": 1}}],
    "restart": True,
}
BY_THE_NORTH = {"target": {"path": [[0, 0], [1, 1], [2, 0]], "speed": 2**0.5}}


@pytest.fixture(autouse=True)
def few_cases(monkeypatch):
    """Each case is a search, so only silence and the confidence limits are tried."""
    monkeypatch.setattr(changes, "OF_RATES", {"silent": changes.silent})
    monkeypatch.setattr(changes, "lacks_persistence", lambda *_: False)


def test_the_baseline_is_searched_once(monkeypatch):
    searches, find = [], found.find
    monkeypatch.setattr(found, "find", lambda *a, **k: searches.append(a) or find(*a, **k))
    rows = jadefuse.stress(TWO_SIDES).rows
    assert len(searches) == len(rows)
    assert_close(rows[0]["timely"], jadefuse.weakest(TWO_SIDES).timely)


def test_counts_matter_even_if_the_baselines_route_avoids_their_sensor(monkeypatch):
    monkeypatch.setattr(intervals, "MOST_ROUNDS", 1)
    north = TWO_SIDES["sensors"]["north"] | {"pd": {"hits": 4, "trials": 4}}
    spec = TWO_SIDES | {"sensors": TWO_SIDES["sensors"] | {"north": north}}
    result = jadefuse.stress(spec)
    (row,) = [row for row in result if row["change"] == "confidence_limit"]
    at_its_limit = jadefuse.weakest(spec | {"actual": {"sensors.north.pd": 0.05 ** (1 / 4)}})
    assert_close(row["timely"], at_its_limit.timely)
    assert row["timely"] < 0.6 < result.rows[0]["timely"]
    assert any("intervals keep to the baseline's" in each.message for each in result.warnings)


def test_a_route_that_is_not_listed_is_not_passed_over():
    spec = TWO_SIDES | BY_THE_NORTH | {"expect": {"final.timely": {"at_least": 0.85}}}
    result = jadefuse.stress(spec)
    for text in (str(result), verdicts.headline(result.cases)):
        assert "the baseline meets it only on average" in text
        assert "the order is for the listed routes; the weakest route suffers most if" in text
