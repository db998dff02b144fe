"""The parts that every study's page has. This imports matplotlib."""

from collections.abc import Iterator, Sequence
from functools import partial

from jadefuse.building import Scenario
from jadefuse.output.formats.text import probability, rounded_up, time_between
from jadefuse.output.html.page import Drawing
from jadefuse.output.plots import network
from jadefuse.output.scenario import world
from jadefuse.scenario.syntax import tree
from jadefuse.scenario.syntax.document import Document
from jadefuse.studies.rewriting.scenario_file import plain_yaml
from jadefuse.studies.rows.outcome import RowOutcome

_MOST_NETWORKS = 8


def what_it_does(outcome: RowOutcome) -> str:
    """Its detection and its false alarms, to follow a subject."""
    figures = outcome.site.figures
    detects = f"detects a threat with probability {probability(outcome.pd or 0.0)}"
    if figures.timely is not None and outcome.time_matters:
        detects = f"catches a threat in time with probability {probability(figures.timely)}"
    if figures.false_alarms_per_hour:
        return f"{detects} and false-alarms once in {time_between(figures.false_alarms_per_hour)}"
    return f"{detects} and false-alarms with probability {probability(outcome.pf or 0.0)}"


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
