"""Seeded scenarios with conditions, `actual` and persistence."""

import math
import random

from families import RATES, behaviour, network
from staged import staged

MOST_PATHS = 6000
"""Histories of the conditions, times sequences of decisions."""
LONG_STEPS = 16
SHARES = {
    2: [[0.5, 0.5], [0.8, 0.2], [0.05, 0.95], [0.3, 0.7], [1, 0]],
    3: [[0.5, 0.25, 0.25], [0.1, 0.6, 0.3], [0.9, 0.1, 0], [0, 0.4, 0.6]],
}
LEVELS = [0, 0.05, 0.1, 0.25, 0.4, 0.5]
FORMULAS = ["{name}", "0.4 + {name}", "{name} + 0.05*k", "0.1 + 0.25*k*{name}"]


def world(seed):
    """Small enough for the twin. Every fifth is static, and every tenth has three hypotheses."""
    draw = random.Random(seed)
    while True:
        spec = _static(draw, kinds=2 + seed % 2) if seed % 5 == 0 else _sequential(draw)
        spec["step_seconds"] = 0.5
        if len(spec["hypotheses"]) == 2:
            _add_cued_sensor(draw, spec)
            _add_parameters(draw, spec)
            _add_persistence(draw, spec)
        _add_conditions(draw, spec)
        if seed % 4 == 1:
            _move_persistent_sensors(draw, spec)
        if _paths(spec) <= MOST_PATHS:
            return spec


def long_world(seed):
    """Too long for the twin, with so many ratios near the thresholds that the grid must err."""
    draw = random.Random(seed)

    def drifting(low, high):
        return [round(draw.uniform(low, high), 4) for _ in range(LONG_STEPS)]

    sensors = {
        name: {"pd": drifting(0.5, 0.7), "pf": drifting(0.3, 0.45), "cost": cost}
        for name, cost in (("v0", 1), ("v1", 3))
    }
    spec = {
        "steps": LONG_STEPS,
        "step_seconds": 0.5,
        "hypotheses": ["clear", "threat"],
        "sensors": sensors,
        "fusion": {"z": {"rule": "or", "inputs": list(sensors)}},
        "stages": [
            {"output": "v0", "thresholds": {"lower": 0.2, "upper": draw.uniform(2, 6)}},
            {"output": "z", "thresholds": {"lower": draw.uniform(0.02, 0.1), "upper": 20}},
        ],
    }
    _add_cued_sensor(draw, spec)
    _add_persistence(draw, spec)
    _add_conditions(draw, spec)
    return spec


def _static(draw, kinds):
    return network(draw, kinds, draw.randint(1, 3), draw.randint(2, 5))


def _sequential(draw):
    while True:
        spec = staged(draw.randrange(10**9))
        if 2 <= spec["steps"] <= 6 and len(spec["sensors"]) <= 4:
            break
    if draw.random() < 0.6:  # so that the test sees every sensor
        draw.choice(spec["stages"])["output"] = "z"
    return spec


def _add_cued_sensor(draw, spec):
    """Few of the networks have one without `given`, and only such a one can be persistent."""
    if len(spec["sensors"]) < 4 and draw.random() < 0.5:
        watched = draw.sample(list(spec["sensors"]), draw.randint(1, 2))
        spec["fusion"]["w0"] = {"rule": "or", "inputs": watched}
        rates = behaviour(draw, 2, spec["steps"], RATES[2:])
        spec["sensors"]["w1"] = rates | {"cued_by": "w0", "cost": 4}
        spec["fusion"]["z"]["inputs"].append("w1")
        if draw.random() < 0.5:
            spec["fusion"]["z"] |= {"rule": "bayes", "costs": {"false_alarm": 1, "miss": 2}}


def _behaviours(spec):
    """The path, the owner and the key of each rate or matrix that no sensor's `actual` hides."""
    for name, sensor in spec["sensors"].items():
        owners = {f"sensors.{name}.given.{cue}": v for cue, v in sensor.get("given", {}).items()}
        for path, owner in (owners or {f"sensors.{name}": sensor}).items():
            for key in ("pd", "pf", "matrix"):
                if key in owner and key not in sensor.get("actual", {}):
                    yield f"{path}.{key}", owner, key


def _add_parameters(draw, spec):
    """Parameters that one or two rates share. A rate may feel both."""
    rates = list(_behaviours(spec))
    spec["parameters"] = {}
    for name in draw.sample(["noise", "fade"], draw.randint(0, 2)):
        spec["parameters"][name] = draw.choice(LEVELS[1:])
        for _, owner, key in draw.sample(rates, min(len(rates), draw.randint(1, 2))):
            if isinstance(owner[key], str):
                owner[key] = "noise + fade"
            else:
                owner[key] = draw.choice(FORMULAS).format(name=name)


def _add_persistence(draw, spec):
    if draw.random() < 0.25:
        return
    for sensor in spec["sensors"].values():
        if "given" not in sensor and draw.random() < (0.8 if "cued_by" in sensor else 0.5):
            if draw.random() < 0.15:
                sensor["correlation_seconds"] = draw.choice([0.25, 2])
            else:
                sensor["persistence"] = draw.choice([0.2, 0.5, 0.9, 1])


def _add_conditions(draw, spec):
    """Up to three conditions, no two of which set one path; and perhaps a top-level `actual`."""
    paths = [*spec.get("parameters", {}), *(path for path, _, _ in _behaviours(spec))]
    free = draw.sample(paths, len(paths))
    free.sort(key=lambda path: "." not in path and draw.random() < 0.7)  # parameters go first
    rules = _other_rules(draw, spec)
    conditions = {}
    for index in range(draw.choice([0, 1, 1, 2, 2, 2, 3])):
        own = [free.pop() for _ in range(min(len(free), draw.randint(1, 2)))]
        condition = draw.choice([{}, {"known": True}, _changing(draw), _changing(draw)])
        condition["states"] = _states(draw, spec, own)
        if condition.get("known") and rules and draw.random() < 0.7:
            path, value = rules.pop()
            draw.choice(list(condition["states"].values())).setdefault("set", {})[path] = value
        conditions[f"c{index}"] = condition
    if conditions:
        spec["conditions"] = conditions
    if paths and draw.random() < 0.35:
        chosen = draw.sample(paths, min(len(paths), draw.randint(1, 2)))
        spec["actual"] = {path: _value(draw, spec, path) for path in chosen}


def _move_persistent_sensors(draw, spec):
    """A changing condition that moves every persistent sensor's rates that nothing else sets."""
    conditions = spec.get("conditions", {})
    states = [state for condition in conditions.values() for state in condition["states"].values()]
    taken = {path for state in states for path in state.get("set", {})}
    values = {
        path: draw.choice([0.05, 0.5, 0.95])
        for path, owner, key in _behaviours(spec)
        if owner.keys() & {"persistence", "correlation_seconds"}
        and path not in taken
        and not isinstance(owner[key], str)
    }
    if values:
        states = {"calm": {"probability": 0.6}, "gust": {"probability": 0.4, "set": values}}
        spec["conditions"] = conditions | {"wind": _changing(draw) | {"states": states}}


def _changing(draw):
    if draw.random() < 0.15:
        return {"correlation_seconds": 1}
    return {"persistence": draw.choice([0, 0.3, 0.6, 0.9])}


def _states(draw, spec, paths):
    count = draw.choice([2, 2, 3])
    by_truth = {name: draw.choice(SHARES[count]) for name in spec["hypotheses"]}
    same_for_all = draw.random() < 0.5
    states = {}
    for index in range(count):
        probability = {name: row[index] for name, row in by_truth.items() if row[index]}
        if same_for_all or not probability:
            probability = by_truth["clear"][index]
        states[f"s{index}"] = {"probability": probability}
        if index > 0 or draw.random() < 0.2:
            values = {path: _value(draw, spec, path) for path in paths if draw.random() < 0.85}
            if values:
                states[f"s{index}"]["set"] = values
    return states


def _value(draw, spec, path):
    if "." not in path:
        return draw.choice(LEVELS)
    return behaviour(draw, len(spec["hypotheses"]), spec["steps"], RATES)[path.split(".")[-1]]


def _other_rules(draw, spec):
    """Changes of rule, for known states, that leave the stages nested."""
    found = []
    if len(spec["hypotheses"]) == 2:
        found.append(("fusion.z.rule", draw.choice(["and", "or"])))
    for number, stage in enumerate(spec.get("stages", []), start=1):
        found += [(f"stages.{number}.{key}", 2) for key in ("delay", "timeout") if key in stage]
        if "window" in stage:
            found.append((f"stages.{number}.window.hits", draw.randint(1, stage["window"]["of"])))
        elif number == len(spec["stages"]):
            upper = stage["thresholds"].get("upper")
            if isinstance(upper, int | float):
                found.append((f"stages.{number}.thresholds.upper", 3 * upper))
            found.append((f"stages.{number}.forced", draw.choice([0.25, 4])))
    draw.shuffle(found)
    return found


def _paths(spec):
    counts = [
        len(condition["states"]) ** (spec["steps"] if condition.keys() - {"known", "states"} else 1)
        for condition in spec.get("conditions", {}).values()
    ]
    return math.prod(counts) * 2 ** spec["steps"]
