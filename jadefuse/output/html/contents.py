"""What each kind of result puts on its page. This imports matplotlib."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from jadefuse.building import Scenario
from jadefuse.errors import Problem
from jadefuse.output.formats.sheet import Sheet
from jadefuse.output.formats.text import rounded_up
from jadefuse.output.html import verdicts
from jadefuse.output.html.page import Drawing, Listing, Page, distinct
from jadefuse.output.plots import network
from jadefuse.output.plots.report import parts
from jadefuse.output.report.tables import VERDICTS, report_lines
from jadefuse.output.scenario import world
from jadefuse.results.report import Report
from jadefuse.scenario.syntax.document import Document
from jadefuse.studies.check.expectations import expectations, in_words
from jadefuse.studies.rows import columns
from jadefuse.studies.rows.outcome import Outcome
from jadefuse.studies.verdict import Verdict

if TYPE_CHECKING:
    from jadefuse.studies.optimize.study import Optimum
    from jadefuse.studies.stress.study import Stress
    from jadefuse.studies.tune import Tuning

_MOST_NETWORKS = 8


def of_report(report: Report, *, all_steps: bool = False, vertex: str | None = None) -> Page:
    """For `run`."""
    asked = verdicts.requirements(report)
    worst = max((each.verdict for each in asked), default=Verdict.TOO_CLOSE)
    tables = list(report_lines(report, all_steps=all_steps, bar=""))
    if report.scenario.spec.expect:
        tables = [*_expectations(report, asked).lines(), *tables]
    return Page(
        title=report.scenario.name,
        verdict=verdicts.of_report(report, asked),
        is_good=None if worst is Verdict.TOO_CLOSE else worst is Verdict.MET,
        assumptions=_assumptions([report.scenario], [Outcome.of(report)]),
        warnings=_warnings(report),
        networks=_networks([report.scenario]),
        plots=[Drawing(title, draw) for title, draw in parts(report, vertex=vertex)],
        tables=tables,
        documents=[report.scenario.document],
    )


def of_a_failure(file: str, problems: Sequence[Problem]) -> Page:
    """For a scenario of a batch that gave no result, so that it is not missed."""
    return Page(
        title=file,
        verdict=f"{file} could not be evaluated.",
        is_good=False,
        assumptions=[],
        warnings=problems,
        networks=[],
        plots=[],
        tables=[],
        documents=[],
    )


def of_rows(
    *,
    title: str,
    sheet: Sheet,
    names: Sequence[str],
    outcomes: Sequence[Outcome],
    scenarios: Sequence[Scenario],
    documents: Sequence[Document],
    warnings: Sequence[Problem],
    notes: Sequence[str],
    plots: Sequence[Drawing],
) -> Page:
    """For a sweep or a comparison."""
    return Page(
        title=title,
        verdict=verdicts.of_rows(names, outcomes),
        is_good=False if any(outcome.failure for outcome in outcomes) else None,
        assumptions=[*_assumptions(scenarios, outcomes), *map(_sentence, notes)],
        warnings=warnings,
        networks=_networks(scenarios),
        plots=plots,
        tables=list(sheet.lines()),
        documents=documents,
    )


def of_stress(stress: "Stress", *, warnings: Sequence[Problem]) -> Page:
    """For `stress`."""
    from jadefuse.studies.stress.plot import draw
    from jadefuse.studies.stress.text import render

    outcomes = [each for each in (stress.baseline, *stress.outcomes.values()) if each]
    plots = [Drawing("What each change does", lambda figure: draw(figure, stress))]
    return Page(
        title=f"{stress.scenario.name}: stress",
        verdict=verdicts.of_stress(stress),
        assumptions=_assumptions([stress.scenario], outcomes),
        warnings=warnings,
        networks=_networks([stress.scenario]),
        plots=plots if stress.finished else [],
        tables=list(render(stress, "table")),
        documents=[stress.scenario.document],
    )


def of_tuning(found: "Tuning") -> Page:
    """For `tune`: the tuned system's own page, under what the search found."""
    from jadefuse.studies.tune import text as tuning

    page = of_report(found.after)
    search = "The search finds good thresholds, not provably the best."
    return replace(
        page,
        title=f"{page.title}: tuned thresholds",
        verdict=verdicts.of_tuning(found),
        is_good=found.met,
        warnings=[*page.warnings, *_failed_expectations(found.after)],
        assumptions=[
            *page.assumptions,
            search,
            *(_sentence(tuning.removal(r)) for r in found.removed),
        ],
        tables=[*(line for sheet in tuning.sheets(found) for line in sheet.lines()), *page.tables],
        documents=[found.before.scenario.document],
    )


def of_optimum(found: "Optimum") -> Page:
    """For `optimize`: the policy's own page, under the bound."""
    from jadefuse.studies.optimize import text as optimum

    page = of_report(found.after)
    bound = "The bound is for the design, with independent looks, and for these networks."
    return replace(
        page,
        title=f"{page.title}: the best policy",
        verdict=verdicts.of_optimum(found),
        is_good=found.met,
        warnings=[*page.warnings, *_failed_expectations(found.after)],
        assumptions=[*page.assumptions, bound],
        tables=[*optimum.sheet(found).lines(), *page.tables],
        documents=[found.written],
        listings=[Listing("The policy's table", found.table)],
    )


def _expectations(report: Report, asked: Sequence[verdicts.Requirement]) -> Sheet:
    expect = report.scenario.spec.expect
    found = columns.values(list(expect), report)
    rows = [
        {
            "figure": path,
            "required": in_words(expect[path]),
            "found": found[path],
            "verdict": VERDICTS[met],
        }
        for path, met in asked[: len(expect)]
    ]
    return Sheet(list(rows[0]), rows, {"found": "{:.6g}".format}, title="Requirements")


def _failed_expectations(report: Report) -> list[Problem]:
    """A search goes by its goal, and not by the scenario's `expect` block."""
    return [
        problem._replace(
            severity="warning", message=f"the new design fails this: {problem.message}"
        )
        for check in expectations(report)
        if check.failed
        for problem in check.problems
    ]


def _warnings(report: Report) -> list[Problem]:
    found = [*report.scenario.warnings, *report.warnings]
    if shortfall := report.accuracy.shortfall:
        found.append(Problem(report.scenario.document.place(()), "solver", str(shortfall)))
    return found


def _networks(scenarios: Sequence[Scenario]) -> list[Drawing]:
    return [
        Drawing(
            f"The sensors, rules and stages of {each.name}", partial(network.draw, scenario=each)
        )
        for each in scenarios[:_MOST_NETWORKS]
    ]


def _assumptions(scenarios: Sequence[Scenario], outcomes: Sequence[Outcome]) -> list[str]:
    found = [
        "Given the truth, sensors are independent of each other, apart from any cueing and "
        "conditions. Dependence that is left out can make a real system far worse."
    ]
    of_each = [list(_of_one_scenario(scenario)) for scenario in scenarios]
    shared = [text for texts in of_each[:1] for text in texts if all(text in of for of in of_each)]
    found += shared
    for scenario, texts in zip(scenarios, of_each, strict=True):
        found += [f"{scenario.name}: {text}" for text in texts if text not in shared]
    if error := max((outcome.error or 0.0 for outcome in outcomes), default=0.0):
        found.append(
            f"The figures come from a grid, whose estimated error in any P_D or P_F is at most "
            f"{rounded_up(error)}. That is a tested estimate, not a proof."
        )
    elif any(outcome.error is not None for outcome in outcomes):
        found.append("The figures are exact, to rounding.")
    return distinct(found)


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


def _sentence(note: str) -> str:
    return f"Note: {note}."
