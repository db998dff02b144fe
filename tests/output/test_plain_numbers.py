import pytest

from jadefuse.output.formats.plain_numbers import chance, frequency


@pytest.mark.parametrize(
    ("style", "value", "bounds", "text"),
    [
        (chance, 0.954085, [0.9], "95%"),
        (chance, 0.8996, [0.9], "89.96%"),
        (chance, 0.9004, [0.9], "90.04%"),
        (chance, 0.99473, [], "99.5%"),
        (chance, 1 - 1e-9, [], "over 99.9999%"),
        (chance, 1 - 1e-9, [1 - 1e-8], "99.9999999%"),
        (chance, 3.9e-6, [], "1 in 260,000"),
        (chance, 9.8e-4, [0.95, 1e-3], "0.098%"),
        (chance, 2e-3, [5e-4], "1 in 500"),
        (chance, 0.9125, [0.9125], "91.25%"),
        (frequency, 1 / 24, [1 / 24], "1 a day"),
        (frequency, 0.04167, [1 / 24], "1.0001 a day"),
        (frequency, 0.011079, [1 / 24], "1 in 3.8 days"),
        (frequency, 4.858, [], "4.9 an hour"),
    ],
)
def test_a_figure_is_short_and_on_its_own_side_of_a_bound(style, value, bounds, text):
    assert style(value, bounds) == text
