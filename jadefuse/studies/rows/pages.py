"""The page of a sweep or a comparison, and the parts of every page. This imports matplotlib."""

from collections.abc import Iterator, Sequence
from functools import partial

from jadefuse.building import Scenario
from jadefuse.errors import Problem
from jadefuse.output.formats.sheet import Sheet
from jadefuse.output.formats.text import counted, rounded_up
from jadefuse.output.html.page import Drawing, Page
from jadefuse.output.plots import network
from jadefuse.output.scenario import world
from jadefuse.scenario.syntax import tree
from jadefuse.scenario.syntax.document import Document
from jadefuse.studies.rewriting.scenario_file import plain_yaml
from jadefuse.studies.rows.outcome import RowOutcome, pareto, time_matters
from jadefuse.studies.rows.text import what_it_does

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
        is_good=False if any(outcome.failure for outcome in outcomes) else None,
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


def _verdict(names: Sequence[str], outcomes: Sequence[RowOutcome]) -> str:
    sound = [(name, each) for name, each in zip(names, outcomes, strict=True) if not each.failure]
    text = f"Of {counted(len(outcomes), 'design')}"
    if not sound:
        return f"{text}, none could be evaluated."
    if len(sound) < len(outcomes):
        text += f", {len(outcomes) - len(sound):,} failed and"
    else:
        text += ","
    best = sum(pareto(outcomes))
    text += (
        f" {best:,} {'is' if best == 1 else 'are'} on the Pareto front, which no other design beats"
    )
    goes_by_timely = time_matters(outcome for _, outcome in sound)

    def detection(outcome: RowOutcome) -> float:
        timely = outcome.site.figures.timely
        return timely if goes_by_timely and timely is not None else outcome.pd or 0.0

    name, keenest = max(sound, key=lambda row: detection(row[1]))
    return f"{text}; the best at detection is {name}, which {what_it_does(keenest)}."


def networks(scenarios: Sequence[Scenario]) -> list[Drawing]:
    """A diagram of each of the first few."""
    return [
        Drawing(
            f"The sensors, rules and stages of {each.name}", partial(network.draw, scenario=each)
        )
        for each in scenarios[:_MOST_NETWORKS]
    ]


def assumptions(scenarios: Sequence[Scenario], outcomes: Sequence[RowOutcome]) -> list[str]:
    """What the figures rest on, in sentences."""
    sentences = [
        "Given the truth, sensors are independent of each other, apart from any cueing and "
        "conditions. Dependence that is left out can make a real system far worse."
    ]
    of_each = [list(_of_one_scenario(scenario)) for scenario in scenarios]
    shared = [text for texts in of_each[:1] for text in texts if all(text in of for of in of_each)]
    sentences += shared
    for scenario, texts in zip(scenarios, of_each, strict=True):
        sentences += [f"{scenario.name}: {text}" for text in texts if text not in shared]
    if error := max((outcome.error or 0.0 for outcome in outcomes), default=0.0):
        sentences.append(
            f"The figures come from a grid, whose estimated error in any P_D or P_F is at most "
            f"{rounded_up(error)}. That is a tested estimate, not a proof."
        )
    elif any(outcome.error is not None for outcome in outcomes):
        sentences.append("The figures are exact, to rounding.")
    return list(dict.fromkeys(sentences))


def _of_one_scenario(scenario: Scenario) -> Iterator[str]:
    spec = scenario.spec
    if not scenario.departs_from_design:
        yield "Each sensor does just what the design believes of it."
    yield from (f"In the actual world, {part}." for part in world.description(scenario))
    if scenario.departs_from_design and not world.description(scenario):
        yield "Some sensors do other than the design believes; the figures are the actual ones."
    if world.independence(scenario):
        yield "One look's errors do not carry over to the next; jadefuse stress tests that."
    if spec.stages:
        priors = ", ".join(f"{n} {p:.6g}" for n, p in zip(spec.hypotheses, spec.prior, strict=True))
        yield f"Mean time and cost are weighted by the priors: {priors}."


def source(document: Document) -> tuple[Document, str]:
    """With its YAML: as it was read, or from Python, as a file would have it."""
    if isinstance(document.data, tree.Mapping) and document.data.source is not None:
        return document, document.data.source
    return document, plain_yaml(document.data)
