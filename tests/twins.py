"""Naive twins of the two engines (exact fractions, every outcome and every path) and of formulas.

They are written from the model's definition and import nothing from jadefuse.
"""

import math
import re
from collections import defaultdict
from fractions import Fraction
from itertools import combinations, product

import numpy as np

TIE = Fraction(1, 10**9)


def exact(value):
    return Fraction(str(value))


def fuse(spec, step):
    """Each vertex's design and actual matrix at one step, and the chance that it runs.

    The scenario's sensors and centres must be named so that sorting puts parents first.
    """
    names = spec["hypotheses"]
    kinds = range(len(names))
    order = sorted([*spec["sensors"], *spec["fusion"]])
    # For each outcome of the vertices so far: its design, then its actual, chance by truth.
    worlds = {(): [Fraction(1)] * (2 * len(names))}
    found = {}
    for name in order:
        if name in spec["sensors"]:
            vertex = spec["sensors"][name]
            parents = [vertex["cued_by"]] if "cued_by" in vertex else []
        else:
            vertex = spec["fusion"][name]
            parents = vertex["inputs"]
        at = [order.index(parent) for parent in parents]
        joint = {c: [0] * (2 * len(names)) for c in product(kinds, repeat=len(parents))}
        for world, chances in worlds.items():
            case = tuple(world[index] for index in at)
            joint[case] = [a + b for a, b in zip(joint[case], chances, strict=True)]

        running = None
        if name in spec["sensors"]:
            rows = {case: _sensor_rows(vertex, case, names, step) for case in joint}
            on = [case for case in joint if rows[case]]
            running = [sum(joint[case][len(names) + h] for case in on) for h in kinds]
            off = [[int(d == 0) for d in kinds]] * (2 * len(names))
            rows = {case: rows[case] or off for case in joint}
        else:
            table = _rule(vertex, joint, spec)
            rows = {case: [table[case]] * (2 * len(names)) for case in joint}

        grown = {}
        for world, chances in worlds.items():
            row = rows[tuple(world[index] for index in at)]
            for d in kinds:
                after = [row[h][d] and chance * row[h][d] for h, chance in enumerate(chances)]
                if any(after):
                    grown[(*world, d)] = after
        worlds = grown
        both = [
            [sum(c[h] for world, c in worlds.items() if world[-1] == d) for d in kinds]
            for h in range(2 * len(names))
        ]
        found[name] = both[: len(names)], both[len(names) :], running
    return found


def _sensor_rows(sensor, cue, names, step):
    def rows(values):
        if "matrix" in values:
            return [[exact(cell) for cell in row] for row in values["matrix"]]
        rates = (values[key] for key in ("pf", "pd"))
        return [[1 - p, p] for p in (exact(r[step] if isinstance(r, list) else r) for r in rates)]

    design = sensor
    if "given" in sensor:
        design = sensor["given"].get(names[cue[0]])
    elif cue == (0,):
        design = None
    return design and rows(design) + rows(design | sensor.get("actual", {}))


def _rule(centre, joint, spec):
    names, rule = spec["hypotheses"], centre["rule"]
    kinds = range(len(names))

    def one_of(choices):
        return [Fraction(d in choices, len(choices)) for d in kinds]

    if rule == "neyman_pearson":
        alarms = _neyman_pearson(joint, exact(centre["pf"]), centre["mode"])
        return {case: [1 - alarms.get(case, 0), alarms.get(case, 0)] for case in joint}
    table = {}
    for index, case in enumerate(joint):
        if rule == "majority":
            table[case] = one_of([d for d in kinds if case.count(d) == max(map(case.count, kinds))])
        elif rule == "table":
            row = centre["table"][index]
            table[case] = one_of([names.index(row)]) if row in names else [*map(exact, row)]
        elif rule == "bayes":
            priors, costs = centre.get("priors", spec["priors"]), centre["costs"]
            risks = [
                sum(
                    costs["false_alarm" if h == 0 else "miss" if d == 0 else "mixup"]
                    * exact(priors[h])
                    * joint[case][h]
                    for h in kinds
                    if h != d
                )
                for d in kinds
            ]
            table[case] = one_of([next(d for d in kinds if risks[d] <= min(risks) * (1 + TIE))])
        else:
            needed = {"and": len(case), "or": 1}.get(rule) or centre["votes"]
            table[case] = one_of([int(sum(case) >= needed)])
    return table


def _neyman_pearson(joint, budget, mode):
    cases = [case for case in joint if joint[case][1] > 0]
    if mode == "best":
        return dict.fromkeys(best_subset({case: joint[case][:2] for case in cases}, budget), 1)
    cases.sort(key=lambda c: (joint[c][1] / joint[c][0] if joint[c][0] else math.inf, c))
    alarms, spent = {}, 0
    for case in reversed(cases):
        if spent + joint[case][0] > budget * (1 + TIE):
            if mode == "randomized":
                alarms[case] = max(budget - spent, 0) / joint[case][0]
            break
        alarms[case], spent = 1, spent + joint[case][0]
    return alarms


def best_subset(items, budget):
    """Of {key: (weight, value)}, the subset of most value within the budget."""
    subsets = (s for size in range(len(items) + 1) for s in combinations(items, size))
    fitting = (s for s in subsets if sum(items[key][0] for key in s) <= budget * (1 + TIE))
    return max(fitting, key=lambda s: sum(items[key][1] for key in s))


def sequential(stages, steps):
    """The result document's stages, from every decision sequence.

    A stage is (design, actual, keys): two matrices [step][truth][decision], and the stage as the
    scenario writes it, with `window` or with `thresholds` as numbers and lists, and any `delay`
    and `timeout` in steps.
    """
    rules = [keys for _, _, keys in stages]
    ends = []  # (chance under each truth, each stage's (time, alarmed))
    running = [0] * len(stages)

    def follow(k, ratio, reports, chances, stops):
        stage = len(stops)
        if stage == len(stages) or k > steps:
            forced = [(steps + 1, alarm) for alarm in _at_the_deadline(rules[stage:], ratio, steps)]
            ends.append((chances, stops + forced))
            return
        if _waits(rules[stage], reports):
            running[stage] += k == steps
            follow(k + 1, ratio, [*reports, None], chances, stops)
            return
        design, actual = stages[stage][0][k - 1], stages[stage][1][k - 1]
        for d in range(len(design[0])):
            if not (actual[0][d] or actual[1][d]):
                continue
            if k == steps:
                running[stage] += 1
            now = ratio
            if ratio not in (0, math.inf) and (design[0][d] or design[1][d]):
                now = ratio * design[1][d] / design[0][d] if design[0][d] else math.inf
            alarms, now, kept = _after_a_look(rules[stage:], k, now, [*reports, d])
            after = [chance * actual[h][d] for h, chance in enumerate(chances)]
            follow(k + 1, now, kept, after, stops + [(k, alarm) for alarm in alarms])

    follow(1, Fraction(1), [], [Fraction(1)] * 2, [])
    return [
        _summary(ends, stage, steps, rules[stage])
        | {"growth": sum(running[: stage + 1]) ** (1 / steps)}
        for stage in range(len(stages))
    ]


def _waits(rule, reports):
    """A stage's reports begin with a None for each step that it has waited."""
    return len(reports) < rule.get("delay", 0)


def _after_a_look(rules, k, ratio, reports):
    """Whether each stage that stops at step k alarms; then L and the reports to go on with.

    `rules` starts with the stage that looked, and `reports` are that stage's own.
    """
    alarms = []
    for rule, following in zip(rules, [*rules[1:], None], strict=True):
        alarm = _verdict(rule, k, ratio, reports)
        if alarm is None:
            if len(reports) - reports.count(None) == rule.get("timeout"):
                return [False] * len(rules), ratio, []
            break
        alarms.append(alarm)
        reports = []
        if following and ("window" in rule or "window" in following):
            if alarm:
                return alarms, Fraction(1), []
            return alarms + [False] * (len(rules) - len(alarms)), ratio, reports
    return alarms, ratio, reports


def _verdict(rule, k, ratio, reports):
    """True for an alarm, False for a dismissal, None to go on."""
    if "window" in rule:
        window = rule["window"]
        return True if reports[-window["of"] :].count(1) >= window["hits"] else None
    if k < rule.get("min_steps", 1) or k not in rule.get("looks", [k]):
        return None
    lower, upper = _threshold(rule, "lower", k), _threshold(rule, "upper", k)
    if upper is not None and ratio >= upper * (1 - TIE):
        return True
    if lower is not None and ratio <= lower * (1 + TIE):
        return False
    return None


def _threshold(rule, side, k):
    value = rule["thresholds"].get(side, "never")
    if isinstance(value, list):
        value = value[k - 1]
    return None if value == "never" else exact(value)


def _at_the_deadline(rules, ratio, steps):
    """Whether the running stage, and each after it, alarms at N + 1."""
    for index, rule in enumerate(rules):
        if any("window" in each for each in rules[: index + 1]):
            yield False
        elif "forced" in rule:
            yield ratio >= exact(rule["forced"]) * (1 - TIE)
        else:
            lower, upper = _threshold(rule, "lower", steps), _threshold(rule, "upper", steps)
            yield ratio**2 >= (lower or upper) * upper * (1 - TIE) ** 2


def _summary(ends, stage, steps, rule):
    delay = rule.get("delay", 0)
    summary = defaultdict(dict)
    ks = range(1, steps + 2)
    for h, name in enumerate(("clear", "threat")):
        laws, joint = defaultdict(int), defaultdict(int)
        for chances, stops in ends:
            laws[stops[stage]] += chances[h]
            joint[stops[stage - 1][0] if stage else 0, stops[stage][0]] += chances[h]

        def mean(of, joint=joint):
            return sum(chance * of(*pair) for pair, chance in joint.items())

        before, own = mean(lambda i, _: i), mean(lambda _, j: j)
        spreads = mean(lambda i, _: i * i) - before**2, mean(lambda _, j: j * j) - own**2
        stopped = [mean(lambda _, j, k=k: j <= k) for k in ks]
        summary["pd" if h else "pf"] = [sum(laws[j, True] for j in range(k + 1)) for k in ks]
        summary["under"][name] = {
            "alarm": [laws[k, True] for k in ks],
            "dismiss": [laws[k, False] for k in ks],
            "undecided": mean(lambda _, j: j > steps),
            "mean": own,
            "std": math.sqrt(spreads[1]),
            "active_steps": mean(lambda i, j: max(min(j, steps) - i - delay, 0)),
        } | {
            key: next(k for k in ks if stopped[k - 1] >= exact(level) - TIE)
            for key, level in (("median", 0.5), ("p90", 0.9), ("p99", 0.99))
        }
        summary["active"][name] = [mean(lambda i, j, k=k: i + delay < k <= j) for k in ks[:-1]]
        summary["correlation"][name] = None
        if all(spreads):
            covariance = mean(lambda i, j: i * j) - before * own
            summary["correlation"][name] = covariance / math.sqrt(spreads[0] * spreads[1])
        if stage:
            summary["joint"][name] = [[joint.get((i, j), 0) for j in ks] for i in ks]
            summary["difference"][name] = [mean(lambda i, j, k=k: j - i == k - 1) for k in ks]
    return dict(summary)


def cost_of_a_step(spec, fused, output, truth):
    behind, pending = set(), [output]
    while pending:
        behind.add(name := pending.pop())
        vertex = spec["sensors"].get(name) or spec["fusion"][name]
        pending += [vertex["cued_by"]] if "cued_by" in vertex else vertex.get("inputs", [])
    sensors = behind & spec["sensors"].keys()
    return sum(spec["sensors"][name]["cost"] * fused[name][2][truth] for name in sensors)


NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
TYPOGRAPHIC_SIGNS = {"\N{MINUS SIGN}": "-", "\N{EN DASH}": "-", "\N{MULTIPLICATION SIGN}": "*"}


def formula_value(text, value_of):
    """A formula by recursive descent, or None if it is not one. `value_of` gives a name's value."""
    signs = "-+*/^()," + "".join(TYPOGRAPHIC_SIGNS)
    written = re.findall(rf"{NUMBER}|\*\*|[{signs}]|[^{signs}\s]+", text)
    tokens = [TYPOGRAPHIC_SIGNS.get(token, token) for token in written] + [""]

    def take(*wanted):
        return tokens.pop(0) if tokens[0] in wanted else None

    def require(condition):
        if not condition:
            raise SyntaxError(text)

    def total():
        value = term()
        while sign := take("+", "-"):
            value = value + term() if sign == "+" else value - term()
        return value

    def term():
        value = signed()
        while sign := take("*", "/"):
            value = value * signed() if sign == "*" else value / signed()
        return value

    def signed():
        if sign := take("+", "-"):
            return signed() if sign == "+" else -signed()
        base = atom()
        return base ** signed() if take("^", "**") else base

    def atom():
        token = tokens.pop(0)
        if token == "(":
            value = total()
            require(take(")"))
            return value
        if re.fullmatch(NUMBER, token):
            return np.float64(token)
        require(token.isidentifier())
        if take("("):
            return call(token)
        return np.float64(math.pi if token == "pi" else value_of(token))

    def call(name):
        arguments = []
        while not take(")"):
            arguments.append(total())
            require(take(",") or tokens[0] == ")")
        if name in ("min", "max"):
            require(len(arguments) >= 2)
            return getattr(np, name)(arguments)
        if name == "clip":
            require(len(arguments) == 3)
            return np.clip(*arguments)
        require(name in ("exp", "log", "log10", "sqrt", "sin", "cos", "tanh", "abs"))
        require(len(arguments) == 1)
        return getattr(np, name)(arguments[0])

    try:
        with np.errstate(all="ignore"):
            value = total()
        require(tokens == [""])
    except SyntaxError:
        return None
    return float(value)
