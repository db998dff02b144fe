"""Figures as a person would say them. None is rounded onto or across a bound that it is held to."""

import math
from collections.abc import Callable, Iterable

_Rounding = Callable[[float, int], tuple[str, float]]
"""From a value and so many significant digits, to its text and the value that this stands for."""

_HOURS_A_DAY, _DAYS_A_YEAR = 24, 365.25
_MOST_DIGITS = 13
_NEARLY_SURE = 0.999999
_SAME = 1e-11  # relative


def chance(value: float, bounds: Iterable[float] = ()) -> str:
    """`95%`, `99.97%` or `1 in 36,000`. Near a bound it has that bound's form, to compare them."""
    bounds = [*bounds]
    if _NEARLY_SURE < value < 1 and not any(_NEARLY_SURE < bound < 1 for bound in bounds):
        return f"over {100 * _NEARLY_SURE:.6g}%"
    near = [bound for bound in bounds if value / 10 < bound < value * 10]
    like = min(near, key=lambda bound: abs(bound - value), default=value)
    return _clear_of(bounds, value, _one_in if 1e-300 < like < 1e-3 else _percent)


def frequency(per_hour: float, bounds: Iterable[float] = ()) -> str:
    """`5 an hour`, `1 a day` or `1 in 95 days`."""
    return _clear_of(bounds, per_hour, _frequency)


def number(value: float, bounds: Iterable[float] = ()) -> str:
    """Three significant digits, or more to stay on its side of each bound."""
    return _clear_of(bounds, value, lambda each, digits: _number(each, digits + 1))


def _clear_of(bounds: Iterable[float], value: float, rounding: _Rounding) -> str:
    """With the fewest digits, from two, that leave it on its own side of each bound."""
    sides = {bound: _side(value, bound) for bound in bounds}
    for digits in range(2, _MOST_DIGITS):
        text, stands_for = rounding(value, digits)
        if all(_side(stands_for, bound) == side for bound, side in sides.items()):
            break
    return text


def _side(value: float, bound: float) -> int:
    if math.isclose(value, bound, rel_tol=_SAME):
        return 0
    return 1 if value > bound else -1


def _number(value: float, digits: int) -> tuple[str, float]:
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:,.13g}" if abs(rounded) < 1e10 else f"{rounded:.{digits}g}", rounded


def _one_in(value: float, digits: int) -> tuple[str, float]:
    text, one_in = _number(1 / value, digits)
    return f"1 in {text}", 1 / one_in


def _percent(value: float, digits: int) -> tuple[str, float]:
    if 0.99 < value < 1:  # then it is the complement that has the digits
        rounded = 1 - _number(1 - value, digits - 1)[1]
    else:
        rounded = _number(value, digits)[1]
    return f"{100 * rounded:.13g}%", rounded


def _frequency(per_hour: float, digits: int) -> tuple[str, float]:
    per_day = per_hour * _HOURS_A_DAY
    if per_hour >= 1 or per_hour < 1e-300:
        text, rounded = _number(per_hour, digits)
        return f"{text} an hour", rounded
    if per_day > 0.5:
        text, rounded = _number(per_day, digits)
        return f"{text} a day", rounded / _HOURS_A_DAY
    unit, days = ("days", 1.0) if per_day > 1 / (2 * _DAYS_A_YEAR) else ("years", _DAYS_A_YEAR)
    text, rounded = _number(1 / (per_day * days), digits)
    return f"1 in {text} {unit}", 1 / (rounded * days * _HOURS_A_DAY)
