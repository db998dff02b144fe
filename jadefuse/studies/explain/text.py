"""A centre's derived table, as a sheet."""

import math
import shlex
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from jadefuse.building import Scenario
from jadefuse.output.formats.records import Record
from jadefuse.output.formats.sheet import Sheet
from jadefuse.output.formats.text import probability
from jadefuse.studies.explain.study import Explanation

_COMBINATIONS_SHOWN = 256


def sheet(explanation: Explanation, scenario: Scenario, step: int, in_full: bool) -> Sheet:
    """A centre's table. Unless `in_full`, a long one shows its likeliest combinations."""
    names = scenario.spec.hypotheses
    size = explanation.table.shape[1]
    shown: Sequence[int] = range(size)
    notes = []
    if size > _COMBINATIONS_SHOWN and not in_full:
        shown = sorted(
            (-explanation.likelihood.sum(axis=0)).argsort()[:_COMBINATIONS_SHOWN].tolist()
        )
        notes = [f"the likeliest {len(shown)} of {size:,} combinations; JSON and CSV hold all"]

    combinations = []
    for index in shown:
        likelihood = explanation.likelihood[:, index].tolist()
        chances = explanation.table[:, index].tolist()
        reports = zip(explanation.report_names, explanation.reports[:, index].tolist(), strict=True)
        ratio = likelihood[1] / likelihood[0] if len(names) == 2 and likelihood[0] else None
        combinations.append(
            {
                "inputs": [of_input[report] for of_input, report in reports],
                "likelihood": dict(zip(names, likelihood, strict=True)),
                "ratio": None if ratio == math.inf else ratio,
                "decision": names[chances.index(1)] if 1 in chances else None,
                "probabilities": dict(zip(names, chances, strict=True)),
            }
        )
    document = {
        "format": 1,
        "scenario": scenario.name,
        "step": step,
        "centre": explanation.centre,
        "rule": explanation.rule,
        "name": explanation.name,
        "inputs": explanation.inputs,
        "combinations": combinations,
    }
    if explanation.known:
        document["known"] = explanation.known
        notes += _other_designs(scenario, explanation.known)
    rows = [
        _combination_row(each, explanation, names, step if in_full else None)
        for each in combinations
    ]
    title = f"{explanation.centre} ({explanation.rule}) at step {step}"
    if explanation.known:
        states = " and ".join(f"{name} is {state}" for name, state in explanation.known.items())
        title += f", when {states}"
    if explanation.name:
        title += f": {explanation.name}"
    styles = dict.fromkeys(rows[0], probability) | {"ratio": "{:.6g}".format}
    return Sheet(list(rows[0]), rows, styles, title=title, notes=notes, document=document)


def _other_designs(scenario: Scenario, shown: Mapping[str, str]) -> Iterator[str]:
    """For each known condition, how to see the design for another state."""
    for condition in scenario.conditions:
        if condition.known and len(condition.states) > 1:
            other = next(state for state in condition.states if state != shown[condition.name])
            option = shlex.quote(f"{condition.name}={other}")
            yield f"each state of {condition.name} has its own design: try --when {option}"


def _combination_row(
    each: dict[str, Any], explanation: Explanation, names: Sequence[str], step: int | None
) -> Record:
    """With a step, the row has the same columns for every centre, as CSV needs."""
    pairs = list(zip(explanation.inputs, each["inputs"], strict=True))
    row: dict[str, object]
    if step:
        inputs = "; ".join(f"{name}={report}" for name, report in pairs)
        row = {"centre": explanation.centre, "step": step, "inputs": inputs}
        if explanation.known:
            row["known"] = "; ".join(f"{name}={state}" for name, state in explanation.known.items())
    else:  # the space keeps an input named `ratio` apart from that column
        row = {f"{name} ": report for name, report in pairs}
    row |= {f"P(.|{name})": value for name, value in each["likelihood"].items()}
    if len(names) == 2:
        certain = each["ratio"] is None and each["likelihood"][names[1]]
        row["ratio"] = math.inf if certain else each["ratio"]
    chance = each["probabilities"][names[-1]]
    return row | {"decision": each["decision"] or f"{names[-1]} with probability {chance:.6g}"}
