"""Seeded scenarios with stages of every kind, small enough for the brute-force twin."""

import random

from families import RATES, network

# Products of the rates' ratios, so that paths land exactly on thresholds.
LOWERS = [0.8, 0.5, 0.25, 0.25, 0.125, 0.04]
UPPERS = [1.5, 2, 2.25, 4, 6, 9, 16]
LEVELS = [0.04, 0.125, 0.25, 0.5, 0.8, 1, 1.5, 2, 2.25, 4, 6, 9, 16]


def staged(seed):
    """One to four stages. Every fourth seed has only Wald's thresholds; a third are timed."""
    draw = random.Random(seed)
    steps = draw.randint(1, 8)
    spec = network(draw, 2, steps, draw.randint(2, 5), RATES if seed % 3 == 0 else RATES[2:])
    count = draw.randint(1, 4)
    if seed % 4 == 0:
        rules = _walds(draw, count)
    else:
        rules = []
        while len(rules) < count:
            if draw.random() < 0.7:
                rules += _ratio_rules(draw, draw.randint(1, count - len(rules)), steps)
            if len(rules) < count:
                rules.append(_window(draw, steps))
    outputs = [*spec["sensors"], *spec["fusion"]]
    spec["stages"] = [{"output": draw.choice(outputs), **rule} for rule in rules]
    if draw.random() < 1 / 3:
        _add_timing(draw, spec["stages"], steps)
    return spec


def _add_timing(draw, stages, steps):
    """Delays and timeouts: mostly short, and a few that reach the horizon or outlast it."""
    for stage in stages:
        if draw.random() < 0.5:
            stage["delay"] = draw.choice([0, 1, 1, 1, 2, 2, 3, steps])
        if draw.random() < 0.6:
            stage["timeout"] = draw.choice([1, 2, 2, 3, 3, 4, steps, steps + 1])


def _window(draw, steps):
    of = draw.randint(1, steps + 1)
    return {
        "window": {"hits": draw.randint(1, min(of, 3) if draw.random() < 0.8 else of), "of": of}
    }


def _nested_constants(draw, count):
    lowers = sorted(draw.choices(LOWERS, k=count), reverse=True)
    return list(zip(lowers, sorted(draw.choices(UPPERS, k=count)), strict=True))


def _nested_anywhere(draw, count):
    """Bands that need not contain 1."""
    cut = draw.randint(1, len(LEVELS) - 1)
    lowers = sorted(draw.choices([0, *LEVELS[:cut]], k=count), reverse=True)
    return list(zip(lowers, sorted(draw.choices(LEVELS[cut:], k=count)), strict=True))


def _walds(draw, count):
    return [
        {"thresholds": {"lower": lower, "upper": upper}, "forced": draw.choice([1, 1.5, 0.5, 100])}
        for lower, upper in _nested_constants(draw, count)
    ]


def _ratio_rules(draw, count, steps):
    """A run of ratio stages, nested wherever neighbours both have a threshold."""
    if draw.random() < 0.5:
        bands = [{"lower": low, "upper": high} for low, high in _nested_constants(draw, count)]
        if draw.random() < 0.3:
            bands[-1]["lower"] = 0
    else:
        nested = draw.choice([_nested_constants, _nested_anywhere])
        by_step = [nested(draw, count) for _ in range(steps)]
        bands = [
            {
                side: ["never" if draw.random() < 0.2 else at[stage][end] for at in by_step]
                for end, side in enumerate(("lower", "upper"))
            }
            for stage in range(count)
        ]
    return [_ratio_rule(draw, band, steps) for band in bands]


def _ratio_rule(draw, band, steps):
    if draw.random() < 0.4:
        del band[draw.choice(["lower", "upper"])]
    rule = {"thresholds": band}
    if draw.random() < 0.3:
        rule["looks"] = sorted(draw.sample(range(1, steps + 1), draw.randint(1, steps)))
    if draw.random() < 0.3:
        rule["min_steps"] = draw.randint(1, max(rule.get("looks", [steps])))
    upper = band.get("upper", "never")
    if (upper[-1] if isinstance(upper, list) else upper) == "never" or draw.random() < 0.5:
        rule["forced"] = draw.choice([1, 1.5, 0.5, 100])
    return rule
