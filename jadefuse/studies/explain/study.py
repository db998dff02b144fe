"""What the Bayes and Neyman-Pearson centres decided, in plain words where some fit."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from jadefuse.building import Scenario
from jadefuse.common import Array
from jadefuse.environment.model import Design
from jadefuse.errors import InputError
from jadefuse.files.text import likely, quoted
from jadefuse.fusion.model import Bayes, Centre
from jadefuse.fusion.plan import plan_network
from jadefuse.fusion.run import DerivedRule, derived_rules

_MOST_TERMS = 4


class Explanation(NamedTuple):
    """One centre's rule at one step."""

    centre: str
    rule: str
    inputs: list[str]
    reports: Array
    """[input, combination]"""
    report_names: Sequence[Sequence[str]]
    """[input][report]"""
    likelihood: Array
    """[truth, combination], by design."""
    table: Array
    """[decision, combination]"""
    name: str | None
    known: dict[str, str]
    """The state of each known condition for which this rule is designed."""


def design_for(scenario: Scenario, states: Mapping[str, str]) -> Design:
    """The design for these states of known conditions, and for the first state of any other."""
    conditions = {condition.name: condition for condition in scenario.conditions}
    chosen = {name: 0 for name, condition in conditions.items() if condition.known}
    for name, state in states.items():
        if name in conditions and name not in chosen:
            raise InputError(f"{quoted(name)} is hidden, so the design is the same in every state")
        if not chosen:
            raise InputError("the scenario has no known condition, so it has only one design")
        if name not in chosen:
            raise InputError(f"{quoted(name)} is not a known condition{likely(name, list(chosen))}")
        names = conditions[name].states
        if state not in names:
            message = f"{quoted(state)} is not a state of {quoted(name)}{likely(state, names)}"
            raise InputError(message)
        chosen[name] = names.index(state)
    return next(design for design in scenario.designs if dict(design.known_states) == chosen)


def explain(scenario: Scenario, design: Design, step: int) -> list[Explanation]:
    """The rules that one of the scenario's designs derives at `step`, which counts from 1."""
    derived = derived_rules(plan_network(design.network), step=step - 1)
    known = {
        condition.name: condition.states[design.known_states[condition.name]]
        for condition in scenario.conditions
        if condition.known
    }
    explanations = []
    for name in scenario.spec.fusion:
        centre = design.network.vertices[name]
        if isinstance(centre, Centre) and name in derived:
            shape, hypotheses = design.network.input_reports(name), scenario.spec.hypotheses
            small_integer = np.min_scalar_type(-max(shape))
            reports = np.indices(shape, dtype=small_integer).reshape(len(shape), -1)
            gradings = [
                getattr(design.network.vertices[each], "grading", None) for each in centre.parents
            ]
            names = [grading.names if grading else hypotheses for grading in gradings]
            if any(gradings):
                plain = _name_of_graded(derived[name], reports, centre.parents, names)
            else:
                plain = _name(derived[name], reports, centre.parents, hypotheses)
            explanations.append(
                Explanation(
                    centre=name,
                    rule="bayes" if isinstance(centre.rule, Bayes) else "neyman_pearson",
                    inputs=list(centre.parents),
                    reports=reports,
                    report_names=names,
                    likelihood=derived[name].likelihood,
                    table=derived[name].table,
                    name=plain,
                    known=known,
                )
            )
    return explanations


def _name(
    derived: DerivedRule, reports: Array, inputs: Sequence[str], hypotheses: Sequence[str]
) -> str | None:
    """A name that fits every combination that can happen."""
    possible = derived.likelihood.any(axis=0)
    if (derived.table[:, possible].max(axis=0) < 1).any():
        return None
    everywhere = derived.table.argmax(axis=0)
    decisions, seen = everywhere[possible], reports[:, possible]
    if (decisions == decisions[0]).all():
        return f"always {hypotheses[decisions[0]]}"
    for name, report in zip(inputs, seen, strict=True):
        if (decisions == report).all():
            return f"follows {name}"
    if len(hypotheses) > 2:
        return None

    cube = everywhere.reshape([2] * len(inputs))
    used = [axis for axis in range(len(inputs)) if np.diff(cube, axis=axis).any()]
    for group in (list(range(len(inputs))), used):
        votes = seen[group].sum(axis=0)
        needed = int(votes[decisions == 1].min())
        if (decisions == (votes >= needed)).all():
            names = [inputs[index] for index in group]
            if needed in (1, len(names)):
                return (" or " if needed == 1 else " and ").join(names)
            if len(names) == len(inputs):
                return f"{needed} of {len(names)}"
            return f"{needed} of {len(names)} ({', '.join(names)})"
    return _sufficient_groups(decisions, seen, inputs)


def _name_of_graded(
    derived: DerivedRule, reports: Array, inputs: Sequence[str], names: Sequence[Sequence[str]]
) -> str | None:
    """A threshold on one input, if that is all that the rule comes to."""
    possible = derived.likelihood.any(axis=0)
    alarms = derived.table[1, possible]
    for name, seen, of_input in zip(inputs, reports[:, possible], names, strict=True):
        least = int(seen[alarms > 0].min(initial=len(of_input)))
        if 0 < least < len(of_input) and (alarms == (seen >= least)).all():
            return f"{name} is {of_input[least]} or more"
    return None


def _sufficient_groups(decisions: Array, seen: Array, inputs: Sequence[str]) -> str | None:
    """A rule such as `a or (b and c)`, if a few groups of alarms account for it."""
    terms: list[str] = []
    covered = np.zeros(len(decisions), dtype=bool)
    while (left := ((decisions == 1) & ~covered).nonzero()[0]).size:
        with_fewest_alarms = left[seen[:, left].sum(axis=0).argmin()]
        members = seen[:, with_fewest_alarms].nonzero()[0]
        covered |= seen[members].all(axis=0)
        if len(terms) == _MOST_TERMS or not decisions[covered].all():
            return None
        term = " and ".join(inputs[index] for index in members.tolist())
        terms.append(f"({term})" if len(members) > 1 else term)
    return " or ".join(terms)
