"""A report's page, under a verdict on what was asked of it. This imports matplotlib."""

from collections.abc import Sequence

from jadefuse.errors import Problem
from jadefuse.output.html.page import Page
from jadefuse.output.scenario import found_route
from jadefuse.results.report import PlainReport
from jadefuse.studies.check import weak_routes
from jadefuse.studies.check.expectations import expectations
from jadefuse.studies.rows import pages
from jadefuse.studies.rows.outcome import RowOutcome
from jadefuse.studies.run import requirements
from jadefuse.studies.run.plot.figure import parts
from jadefuse.studies.run.text.tables import report_lines


def page_of(report: PlainReport, *, all_steps: bool = False, vertex: str | None = None) -> Page:
    """The page of one report, with `all_steps` and `vertex` as in `run`."""
    asked, plots = requirements.asked_of(report), parts(report, vertex=vertex)
    tables = list(report_lines(report, all_steps=all_steps, bar=""))
    if report.found:
        along = found_route.stretches(report.found.report.scenario)
        tables += found_route.sheet(along, title="The route that the search found").lines()
    return Page(
        title=report.scenario.name,
        verdict=requirements.sentence(report, asked),
        is_good=requirements.is_good(report, asked),
        requirements=list(requirements.sheet(report, asked).lines()) if asked else (),
        plan=plots.pop() if report.scenario.target is not None else None,
        assumptions=pages.assumptions([report.scenario], [RowOutcome.of(report)]),
        warnings=_warnings(report),
        networks=pages.networks([report.scenario]),
        plots=plots,
        tables=tables,
        sources=[pages.source(report.scenario.document)],
    )


def page_of_a_failure(file: str, problems: Sequence[Problem]) -> Page:
    """For a scenario of a batch that gave no result, so that it is not missed."""
    sentence = f"{file} could not be evaluated."
    return Page(title=file, verdict=sentence, is_good=False, warnings=problems)


def _warnings(report: PlainReport) -> list[Problem]:
    warnings = list(weak_routes.with_warnings(report).every_warning)
    warnings += [problem for check in expectations(report) for problem in check.problems]
    if shortfall := report.accuracy.shortfall:
        warnings.append(Problem(report.scenario.document.place(()), "solver", str(shortfall)))
    return warnings
