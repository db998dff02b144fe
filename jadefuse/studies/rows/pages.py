"""The page of a sweep or a comparison, and the parts of every page. This imports matplotlib."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from jadefuse.building import Scenario
from jadefuse.errors import Problem
from jadefuse.output.formats.sheet import Sheet
from jadefuse.output.formats.text import counted
from jadefuse.output.html.page import Drawing, Page
from jadefuse.output.plots import network
from jadefuse.output.scenario import assumptions as scenario_assumptions
from jadefuse.scenario.syntax import tree
from jadefuse.scenario.syntax.document import Document
from jadefuse.studies.rewriting.scenario_file import plain_yaml
from jadefuse.studies.rows.outcome import RowOutcome, none_is_met, pareto, time_matters
from jadefuse.studies.rows.text import tally, what_it_does
from jadefuse.studies.verdict import rounding_of_rate

_MOST_NETWORKS = 8


def page_of(
    *,
    title: str,
    sheet: Sheet,
    names: Sequence[str],
    outcomes: Sequence[RowOutcome],
    scenarios: Sequence[Scenario],
    documents: Sequence[Document],
    warnings: Sequence[Problem],
    notes: Sequence[str],
    plots: Sequence[Drawing],
) -> Page:
    """`names` and `outcomes` have an entry for each row of the sheet."""
    return Page(
        title=title,
        verdict=_verdict(names, outcomes),
        is_good=_is_good(outcomes),
        assumptions=[
            *assumptions(scenarios, outcomes),
            *(f"Note: {note}." for note in notes),
        ],
        warnings=warnings,
        networks=networks(scenarios),
        plots=plots,
        tables=list(sheet.lines()),
        sources=[source(document) for document in documents],
    )


def _is_good(outcomes: Sequence[RowOutcome]) -> bool | None:
    """Never True: a study is a choice among designs, and not one that can be signed."""
    return False if none_is_met(outcomes) or any(each.failure for each in outcomes) else None


def _verdict(names: Sequence[str], outcomes: Sequence[RowOutcome]) -> str:
    sound = [(name, each) for name, each in zip(names, outcomes, strict=True) if not each.failure]
    text = f"Of {counted(len(outcomes), 'design')}"
    if not sound:
        has_figures = any(each.pd is not None for each in outcomes)
        return f"{text}, none could be evaluated{' to the tolerance' if has_figures else ''}."
    if len(sound) < len(outcomes):
        text += f", {len(outcomes) - len(sound):,} failed and"
    else:
        text += ","
    on_front = sum(pareto(outcomes))
    verb = "is" if on_front == 1 else "are"
    text += f" {on_front:,} {verb} on the Pareto front, which no other design beats"
    how_many = "".join(f"{phrase}. " for phrase in tally(outcomes))
    if none_is_met(outcomes):
        return f"{how_many}{text}."
    if passing := [(name, each) for name, each in sound if each.met]:
        return f"{how_many}{text}; of those that pass, {_best_at_detection(passing)}."
    return f"{text}; {_best_at_detection(sound)}."


def _best_at_detection(rows: Sequence[tuple[str, RowOutcome]]) -> str:
    """By `timely` where time matters and all have one, and otherwise by P_D."""
    outcomes = [outcome for _, outcome in rows]
    values = [each.pd or 0.0 for each in outcomes]
    errors = [each.errors.pd for each in outcomes]
    if time_matters(outcomes) and all(each.site.figures.timely is not None for each in outcomes):
        values = [each.site.figures.timely or 0.0 for each in outcomes]
        errors = [each.site.errors.timely or 0.0 for each in outcomes]
    best = values.index(max(values))
    at_least = values[best] - errors[best] - rounding_of_rate(values[best])
    equals = sum(value + error >= at_least for value, error in zip(values, errors, strict=True)) - 1
    name, outcome = rows[best][0], replace(outcomes[best], time_matters=time_matters(outcomes))
    if equals:
        name += f" (level with {counted(equals, 'other')})"
    return f"the best at detection is {name}, which {what_it_does(outcome)}"


def networks(scenarios: Sequence[Scenario]) -> list[Drawing]:
    """A diagram of each of the first few scenarios."""
    return [
        Drawing(
            f"The sensors, rules and stages of {each.name}",
            partial(network.draw, scenario=each),
            "Reports flow along the arrows, from the sensors through their rules to the stages.",
        )
        for each in scenarios[:_MOST_NETWORKS]
    ]


def assumptions(scenarios: Sequence[Scenario], outcomes: Sequence[RowOutcome]) -> list[str]:
    """What the figures rest on, in sentences."""
    by_scenario = [list(scenario_assumptions.of(scenario)) for scenario in scenarios]
    of_the_first = by_scenario[0] if by_scenario else []
    shared = [text for text in of_the_first if all(text in texts for texts in by_scenario)]
    sentences = [*shared]
    for scenario, texts in zip(scenarios, by_scenario, strict=True):
        sentences += [f"{scenario.name}: {text}" for text in texts if text not in shared]
    sentences.append(
        "Given the truth, sensors are independent of each other, apart from any cueing and "
        "conditions. Dependence that is left out can make a real system far worse."
    )
    if any(outcome.error for outcome in outcomes):
        sentences.append(
            "The figures come from a grid. The errors beside them are tested estimates, not proofs."
        )
    elif any(outcome.error is not None for outcome in outcomes):
        sentences.append("The computation is exact, to rounding.")
    return list(dict.fromkeys(sentences))


def source(document: Document) -> tuple[Document, str]:
    """The document and its YAML. One made in Python is written out as a file would be."""
    if isinstance(document.data, tree.Mapping) and document.data.source is not None:
        return document, document.data.source
    return document, plain_yaml(document.data)
