"""Points typed in degrees, where [x, y] is in metres."""

import pytest

from helpers import scenario

ORIGIN = {"origin": {"lat": 39.74, "lon": -104.99}}
PATH = [[-104.989, 39.7413], [-104.989, 39.7405]]
FENCE = [[-104.99, 39.74], [-104.98813, 39.74], [-104.98813, 39.74108]]
WALK = [[0, 60], [0, -60]]


def site(path, place, **keys):
    sensor = {"pd": 0.7, "pf": 0.01} | place
    return {"steps": 5, "target": {"path": path, "speed": 1}, "sensors": {"s": sensor}} | keys


def warned_at(spec):
    return [each.key for each in scenario(spec).warnings if "look like degrees" in each.message]


@pytest.mark.parametrize(
    ("spec", "key"),
    [
        (site(PATH, {"line": FENCE}, **ORIGIN), "target.path"),
        (site(PATH, {"line": FENCE}), "target.path"),
        (site(WALK, {"line": FENCE}), "sensors.s.line"),
        (site([[51.5, -0.12], [51.51, -0.13]], {"position": [0, 0]}), "target.path"),
        (site(PATH[:1], {"position": FENCE[1]}), "target.path"),
        (site(WALK, {"position": FENCE[0]}, **ORIGIN), "sensors.s.position"),
        (site(WALK, {"position": [39.7405, -104.989, 6]}, **ORIGIN), "sensors.s.position"),
        (site([ORIGIN["origin"]], {"position": FENCE[1]}), "sensors.s.position"),
        (site(WALK, {"position": [0, 0]}, actual={"target.path": PATH}), "actual."),
        (site(WALK, {"line": WALK}, actual={"sensors.s.line": FENCE}), "actual."),
        (site(PATH, {"line": FENCE}, actual={"sensors.s.pf": 0.1}), "target.path"),
    ],
)
def test_degrees_get_one_warning(spec, key):
    (found,) = warned_at(spec)
    assert found.startswith(key)


@pytest.mark.parametrize(
    "spec",
    [
        site([[0, 0.125], [0.305, 0.125]], {"position": [0.152, 0]}),  # a bench
        site([[40, 20], [40.5, 20]], {"line": [[40.25, 19.8], [40.25, 20.2]]}),  # a hatch
        site([[12.345, 40.125], [15.678, 42.5]], {"position": [13.001, 41.002]}),  # a room
        site([[500.001, 20], [500.002, 20]], {"position": [500, 20]}),  # no angles
        site([[30, 30, 50], [30, 30, 0]], {"position": [30, 30]}),  # straight down
        site(WALK, {"position": [-105, 40]}, **ORIGIN),  # by chance
    ],
)
def test_an_honest_small_site_gets_none(spec):
    assert warned_at(spec) == []
