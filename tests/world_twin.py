"""A naive twin of the actual world: every history of the conditions, and every sensor's report.

It is written from the model's definition and imports nothing from jadefuse. Whatever decides a tie
(the rules and the likelihood ratio) is in exact fractions, and the paths' chances are floats. As in
`twins`, sorting the sensors' and centres' names must put parents first.
"""

import copy
import math
from collections import defaultdict
from fractions import Fraction
from functools import cache
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from twins import _after_a_look, _at_the_deadline, _rule, _sensor_rows, _summary, _waits, exact


def evaluate(spec):
    """The result document's static, stages, final, cost and conditions."""
    names, conditions = spec["hypotheses"], spec.get("conditions", {})
    fixed = [name for name in conditions if persistence(spec, conditions[name], default=1) == 1]
    known = [name for name in conditions if conditions[name].get("known")]
    systems = {
        states: System(spec, dict(zip(known, states, strict=True)))
        for states in product(*(conditions[name]["states"] for name in known))
    }

    overall = [Totals() for _ in names]
    by_state = defaultdict(lambda: [Totals() for _ in names])
    for truth in range(len(names)):
        for chance, history in histories(spec, truth):
            first = dict(history[0])
            found = systems[tuple(first[name] for name in known)].play(history, truth)
            overall[truth].add(chance, found)
            for name in fixed:
                by_state[name, first[name]][truth].add(chance, found)

    document = {
        "static": {
            name: {"matrix": np.stack([of.static[name] for of in overall], axis=1)}
            for name in overall[0].static
        },
        "stages": _stages(spec, overall),
        "final": {key: _given_a_state(spec, overall)[key] for key in ("pd", "pf")},
        "cost": {name: of.cost for name, of in zip(names, overall, strict=True)},
    }
    if fixed:
        document["conditions"] = {
            name: {
                state: _given_a_state(spec, by_state[name, state])
                for state in conditions[name]["states"]
            }
            for name in fixed
        }
    return document


def persistence(spec, owner, default):
    if "correlation_seconds" in owner:
        return math.exp(-spec["step_seconds"] / owner["correlation_seconds"])
    return owner.get("persistence", default)


def histories(spec, truth):
    """Every possible history, with its chance: for each step, a (condition, state) for each."""
    steps, each = spec["steps"], []
    for name, condition in spec.get("conditions", {}).items():
        kept, afresh = persistence(spec, condition, default=1), {}
        for state, keys in condition["states"].items():
            given = keys["probability"]
            afresh[state] = (
                given.get(spec["hypotheses"][truth], 0) if isinstance(given, dict) else given
            )
        possible = []
        for states in product(afresh, repeat=steps):
            chance = afresh[states[0]]
            for before, now in pairwise(states):
                chance *= kept * (now == before) + (1 - kept) * afresh[now]
            if chance:
                possible.append((chance, [(name, state) for state in states]))
        each.append(possible)
    for chosen in product(*each):
        history = [tuple(states[step] for _, states in chosen) for step in range(steps)]
        yield math.prod(chance for chance, _ in chosen), history


def with_values(spec, settings):
    """A copy of the scenario, with each PATH: VALUE of each of `settings` set in turn."""
    spec = copy.deepcopy(spec)
    for values in settings:
        for path, value in values.items():
            *parents, key = path.split(".") if "." in path else ("parameters", path)
            node = spec
            for part in parents:
                node = node[int(part) - 1] if isinstance(node, list) else node[part]
            node[key] = value
    return spec


def _worked_out(value, parameters, step):
    """A sensor's keys, with a number for each formula. A formula here is a sum of products."""
    if isinstance(value, dict):
        return {
            key: each if key == "cued_by" else _worked_out(each, parameters, step)
            for key, each in value.items()
        }
    if not isinstance(value, str):
        return value
    names = parameters | {"k": step + 1}
    return sum(
        math.prod(exact(names.get(factor, factor)) for factor in term.split("*"))
        for term in value.split(" + ")
    )


class Totals:
    """Sums over histories under one truth, each term weighted by its history's chance."""

    def __init__(self):
        self.chance = self.alarm = self.time = self.cost = 0.0
        self.static = defaultdict(float)
        self.looks = defaultdict(float)
        """By stage."""
        self.ends = defaultdict(float)
        """The chance of each (time, alarmed) for every stage."""

    def add(self, chance, other):
        self.chance += chance
        self.alarm += chance * other.alarm
        self.time += chance * other.time
        self.cost += chance * other.cost
        for name, decisions in other.static.items():
            self.static[name] += chance * decisions
        for stage, looks in other.looks.items():
            self.looks[stage] += chance * looks
        for stops, share in other.ends.items():
            self.ends[stops] += chance * share


class Look(NamedTuple):
    """One way in which a step can turn out."""

    chance: float
    decisions: dict
    """Every vertex's."""
    lasting: tuple
    """What each persistent sensor reports, or would report if it were on."""
    costs: list
    """What each stage would pay."""


class System:
    """The design for one state of each known condition, and what it does in the actual world."""

    def __init__(self, spec, known):
        self.spec, self.steps, self.kinds = spec, spec["steps"], range(len(spec["hypotheses"]))
        self.design = with_values(spec, [self._set_by(*pair) for pair in known.items()])
        self.sensors, self.centres = self.design["sensors"], self.design["fusion"]
        self.order = sorted([*self.sensors, *self.centres])
        self.stages = self.design.get("stages", [])
        self.outputs = [stage["output"] for stage in self.stages] or [self.order[-1]]
        self.persistence = {
            name: kept
            for name, sensor in self.sensors.items()
            if (kept := persistence(spec, sensor, default=0))
        }
        for method in ("_actual", "_looks", "_outcomes", "_static", "_by_design", "_test"):
            setattr(self, method, cache(getattr(self, method)))

    def play(self, history, truth):
        """Follow every sequence of looks through one history of the conditions."""
        found = Totals()
        static = np.zeros((len(self.order), self.steps, len(self.kinds)))
        paths = {((), None): 1.0}  # by what the stages have seen, and the lasting reports
        for step, states in enumerate(history):
            before = history[step - 1] if step else None
            longer, by_last = defaultdict(float), defaultdict(float)
            for (seen, last), chance in paths.items():
                by_last[last] += chance
                stops, _, reports = self._test(seen)
                stage = len(stops)
                running = stage < len(self.stages)
                looking = running and not _waits(self.stages[stage], reports)
                found.looks[stage] += chance * looking
                for look in self._looks(step, before, states, last, truth):
                    if looking or not self.stages:
                        found.cost += chance * look.chance * look.costs[stage]
                    decision = look.decisions[self.outputs[stage]] if looking else None
                    now_seen = (*seen, decision) if running else seen
                    longer[now_seen, look.lasting] += chance * look.chance
            for last, chance in by_last.items():
                static[:, step] += chance * self._static(step, before, states, last, truth)
            paths = longer

        found.static = dict(zip(self.order, static, strict=True))
        if not self.stages:
            found.alarm = found.static[self.outputs[0]][-1, 1:].sum()
            return found
        for (seen, _), chance in paths.items():
            stops = self._test(seen)[0]
            found.ends[stops] += chance
            time, alarmed = stops[-1]
            found.time += chance * time
            found.alarm += chance * alarmed
        return found

    def _static(self, step, before, states, last, truth):
        """The chance of each [vertex, decision] at a step."""
        chances = [[0.0] * len(self.kinds) for _ in self.order]
        for look in self._looks(step, before, states, last, truth):
            for row, name in zip(chances, self.order, strict=True):
                row[look.decisions[name]] += look.chance
        return np.array(chances)

    def _test(self, seen):
        """After these steps: each stopped stage's (time, alarmed), L, and the stage's reports."""
        if not seen:
            return (), Fraction(1), []
        stops, ratio, reports = self._test(seen[:-1])
        k, decision = len(seen), seen[-1]
        reports = [*reports, decision]
        if decision is not None:  # or the stage waited
            clear, threat = self._by_design(k - 1)[1][self.outputs[len(stops)]][decision]
            if ratio not in (0, math.inf) and (clear or threat):
                ratio = ratio * threat / clear if clear else math.inf
            alarms, ratio, reports = _after_a_look(self.stages[len(stops) :], k, ratio, reports)
            stops += tuple((k, alarm) for alarm in alarms)
        if k == self.steps:
            forced = _at_the_deadline(self.stages[len(stops) :], ratio, self.steps)
            stops += tuple((k + 1, alarm) for alarm in forced)
        return stops, ratio, reports

    def _by_design(self, step):
        """Each centre's table, and each vertex's chances as [decision][truth], as believed."""
        outcomes = [({}, [Fraction(1)] * len(self.kinds))]
        tables, marginals = {}, {}
        for name in self.order:
            if name in self.centres:
                cases = product(self.kinds, repeat=len(self._parents(name)))
                joint = {case: [0] * len(self.kinds) for case in cases}
                for decisions, chances in outcomes:
                    for truth in self.kinds:
                        joint[self._case(name, decisions)][truth] += chances[truth]
                tables[name] = _rule(self.centres[name], joint, self.design)
            longer = []
            for decisions, chances in outcomes:
                case = self._case(name, decisions)
                if name in self.centres:
                    rows = [tables[name][case]] * len(self.kinds)
                else:
                    rows = self._rows(self.design, name, case, step)
                for decision in self.kinds:
                    after = [chances[truth] * rows[truth][decision] for truth in self.kinds]
                    if any(after):
                        longer.append((decisions | {name: decision}, after))
            outcomes = longer
            marginals[name] = [
                [sum(c[truth] for d, c in outcomes if d[name] == decision) for truth in self.kinds]
                for decision in self.kinds
            ]
        return tables, marginals

    def _looks(self, step, before, states, last, truth):
        """Every outcome of a step, given the states at the last step and this, and last reports."""
        chances_of_threat = [
            self._after_its_last_report(name, step, before, states, last, truth)
            for name in self.persistence
        ]
        looks = []
        for lasting in product((0, 1), repeat=len(self.persistence)):
            pairs = zip(lasting, chances_of_threat, strict=True)
            if share := float(math.prod(p if report else 1 - p for report, p in pairs)):
                looks += [
                    Look(share * chance, decisions, lasting, costs)
                    for chance, decisions, costs in self._outcomes(step, states, lasting, truth)
                ]
        return looks

    def _outcomes(self, step, states, lasting, truth):
        """Each (chance, decisions, costs) of a step, given what the persistent sensors report."""
        tables = self._by_design(step)[0]
        outcomes = [({}, 1.0)]
        for name in self.order:
            longer = []
            for decisions, chance in outcomes:
                case = self._case(name, decisions)
                if name in self.centres:
                    row = tables[name][case]
                elif name in self.persistence and self._is_on(name, case):
                    report = lasting[list(self.persistence).index(name)]
                    row = [1 - report, report]
                else:
                    row = self._actual(states, name, case, step)[truth]
                longer += [(decisions | {name: d}, chance * p) for d, p in enumerate(row) if p]
            outcomes = longer
        return [
            (chance, decisions, [self._cost(output, decisions) for output in self.outputs])
            for decisions, chance in outcomes
        ]

    def _after_its_last_report(self, name, step, before, states, last, truth):
        """The chance that a persistent sensor reports a threat."""
        on = (1,) if self._parents(name) else ()
        b = self._actual(states, name, on, step)[truth][1]
        if step == 0:
            return b
        a = self._actual(before, name, on, step - 1)[truth][1]
        if last[list(self.persistence).index(name)]:
            repeating = min(1, b / a)
        else:
            repeating = max(0, (b - a) / (1 - a))
        kept = exact(self.persistence[name])
        return (1 - kept) * b + kept * repeating

    def _actual(self, states, name, case, step):
        """A sensor's [truth][report] in fact: `actual` is applied, then each condition's `set`."""
        settings = [self.spec.get("actual", {}), *(self._set_by(*pair) for pair in states)]
        needed = {key: self.spec.get(key, {}) for key in ("parameters", "sensors")}
        of_sensors = [
            {p: v for p, v in values.items() if not p.startswith(("stages.", "fusion."))}
            for values in settings
        ]
        return self._rows(with_values(needed, of_sensors), name, case, step)[len(self.kinds) :]

    def _rows(self, spec, name, case, step):
        """A sensor's rows for each truth as written, and then with its own `actual`."""
        sensor = _worked_out(spec["sensors"][name], spec.get("parameters", {}), step)
        off = [[int(report == 0) for report in self.kinds]] * (2 * len(self.kinds))
        return _sensor_rows(sensor, case, self.spec["hypotheses"], step) or off

    def _is_on(self, name, case):
        if "given" in self.sensors[name]:
            return self.spec["hypotheses"][case[0]] in self.sensors[name]["given"]
        return case != (0,)

    def _cost(self, output, decisions):
        behind, pending = set(), [output]
        while pending:
            behind.add(name := pending.pop())
            pending += self._parents(name)
        return sum(
            self.sensors[name].get("cost", 0)
            for name in sorted(behind & self.sensors.keys())
            if self._is_on(name, self._case(name, decisions))
        )

    def _set_by(self, condition, state):
        return self.spec["conditions"][condition]["states"][state].get("set", {})

    def _parents(self, name):
        if name in self.centres:
            return self.centres[name]["inputs"]
        return [self.sensors[name]["cued_by"]] if "cued_by" in self.sensors[name] else []

    def _case(self, name, decisions):
        return tuple(decisions[parent] for parent in self._parents(name))


def _stages(spec, overall):
    """The chances are made to sum to exactly 1, so that a certain time has no spread."""
    totals = [sum(map(Fraction, of.ends.values())) for of in overall]
    ends = [
        ([Fraction(of.ends[stops]) / all_ for of, all_ in zip(overall, totals, strict=True)], stops)
        for stops in sorted({stops for of in overall for stops in of.ends})
    ]
    stages = []
    for index, rule in enumerate(spec.get("stages", [])):
        stages.append(stage := _summary(ends, index, spec["steps"], rule))
        del stage["active"]
        for name, of in zip(spec["hypotheses"], overall, strict=True):  # whatever a state's delay
            stage["under"][name]["active_steps"] = of.looks[index]
    return stages


def _given_a_state(spec, by_truth):
    """Expectations given the state, so each truth counts as its prior times P(state | truth)."""

    def mean(figure, truths):
        pairs = [(spec["priors"][truth], by_truth[truth]) for truth in truths]
        weight = sum(prior * of.chance for prior, of in pairs)
        return sum(prior * getattr(of, figure) for prior, of in pairs) / weight if weight else None

    truths = range(len(by_truth))
    return {
        "probability": dict(zip(spec["hypotheses"], (of.chance for of in by_truth), strict=True)),
        "pd": mean("alarm", truths[1:]),
        "pf": mean("alarm", truths[:1]),
        "mean_time": mean("time", truths) if spec.get("stages") else None,
        "cost": mean("cost", truths),
    }
