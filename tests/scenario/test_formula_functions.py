"""floor, ceil, round and erf."""

import pytest

from jadefuse.scenario.schema import fields

from helpers import assert_close, scenario


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("floor(2.7)", 2),
        ("floor(-2.1)", -3),
        ("floor(0.3/0.1)", 3),
        ("floor(2.999999)", 2),
        ("ceil(2.1)", 3),
        ("ceil((0.1 + 0.2)*10)", 3),
        ("round(2.5)", 3),
        ("round(-2.5)", -3),
        ("round(2.49)", 2),
        ("round(1.005*100)", 101),
        ("erf(1)", 0.8427007929497149),
        ("erf(-1/0)", -1),
        ("floor(floor)", 1),
    ],
)
def test_values(text, expected):
    assert_close(fields.constant(text, {"floor": 1.5}), expected, rel=1e-15)


def test_they_apply_at_each_step():
    loaded = scenario("steps: 4\nsensors: {a: {pd: erf(ceil(k/2)), pf: floor(k/3)/10}}")
    design = loaded.network.vertices["a"].design[:, 0, :, 1]
    assert_close(design[:, 0], [0, 0, 0.1, 0.1])
    assert_close(design[:, 1], [0.8427008, 0.8427008, 0.9953223, 0.9953223], rel=1e-7)
