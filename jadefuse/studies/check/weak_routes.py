"""Requirements that hold on average over the routes, and fail on one that an intruder can pick."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from jadefuse.errors import Problem
from jadefuse.output.formats import plain_numbers
from jadefuse.output.formats.text import listed
from jadefuse.results.report import PlainReport
from jadefuse.results.weakest import Estimate, RouteReport, lists_routes
from jadefuse.scenario.syntax.tree import Path
from jadefuse.studies import verdict
from jadefuse.studies.check.expectations import Check, expectations
from jadefuse.studies.verdict import Verdict


class WeakRoutes(NamedTuple):
    """One such requirement."""

    requirement: str
    written_at: Path
    at_least: float
    by_route: dict[str, float]
    """The figure on each route that fails, the worst first."""

    @property
    def where(self) -> str:
        """`route east (0.00072)`"""
        return in_words(self.by_route, at_least=self.at_least, rounded=plain_numbers.number)

    @property
    def plainly_where(self) -> str:
        """`route east (41%)`"""
        is_distance = self.requirement.startswith("final.distance_left")
        return self.where if is_distance else in_words(self.by_route, at_least=self.at_least)


def in_words(
    by_route: Mapping[str, float],
    *,
    at_least: float,
    rounded: Callable[[float, Iterable[float]], str] = plain_numbers.chance,
) -> str:
    """Routes with their figures, of which none is rounded up to the requirement."""
    each = [f"{route} ({rounded(value, [at_least])})" for route, value in by_route.items()]
    return f"{'route' if len(each) == 1 else 'routes'} {listed(each)}"


def find(report: PlainReport) -> list[WeakRoutes]:
    """Among the lower bounds that `expect` sets on `final`, and the last stage's target P_D."""
    return among(expectations(report), report)


def among(checks: Iterable[Check], report: PlainReport) -> list[WeakRoutes]:
    """As `find`, where the report's expectations have been checked already."""
    if not lists_routes(report.scenario):
        return []
    by_route = {route.name: _figures(route) for route in _routes(report)}
    weak = []
    for requirement, written_at, figure, at_least in _lower_bounds_that_hold(checks, report):
        missed = {
            name: estimate.value
            for name, figures in by_route.items()
            if (estimate := figures.get(figure)) and _misses(estimate, at_least)
        }
        if missed:
            worst_first = dict(sorted(missed.items(), key=lambda item: item[1]))
            weak.append(WeakRoutes(requirement, written_at, at_least, worst_first))
    return weak


def with_warnings(report: PlainReport) -> PlainReport:
    """The report, with a warning for each unless it has it already."""
    document = report.scenario.document
    warnings = [
        Problem(
            document.place(weak.written_at),
            document.label(weak.written_at),
            f"at least {weak.at_least:.12g} holds on average, but fails on {weak.where}; an "
            "intruder can choose the route",
            "warning",
        )
        for weak in find(report)
    ]
    return replace(report, warnings=tuple(dict.fromkeys((*report.warnings, *warnings))))


def _lower_bounds_that_hold(
    checks: Iterable[Check], report: PlainReport
) -> Iterator[tuple[str, Path, str, float]]:
    """Each one's name, where it is written, the path of its figure, and the bound."""
    spec = report.scenario.spec
    for check in checks:
        if not check.failed and (at_least := spec.expect[check.name].at_least) is not None:
            yield check.name, ("expect", check.name), check.name, at_least
    targets = report.targets
    if targets and verdict.of_final_pd(report, at_least=targets.pd) is not Verdict.MISSED:
        yield "target P_D", ("stages", len(spec.stages) - 1, "targets"), "final.pd", targets.pd


def _routes(report: PlainReport) -> list[RouteReport]:
    """Static fusion has figures only for each condition's states, which then stand for routes."""
    if report.stages:
        return list(report.site.routes)
    assert report.scenario.routes is not None
    conditions = [each.name for each in report.scenario.routes.conditions]
    return [
        RouteReport(
            name=f"{condition}: {name}" if len(conditions) > 1 else name, pd=Estimate(state.pd)
        )
        for condition in conditions
        for name, state in report.conditions[condition].items()
        if state.pd is not None
    ]


def _figures(route: RouteReport) -> dict[str, Estimate | None]:
    """A route's figures, each under the path of its average over the routes."""
    figures = {"final.pd": route.pd, "final.timely": route.timely}
    if route.distance_left:
        value, error = route.distance_left
        figures["final.distance_left.median"] = Estimate(value.median, error.median)
        figures["final.distance_left.p10"] = Estimate(value.p10, error.p10)
    return figures


def _misses(figure: Estimate, at_least: float) -> bool:
    rounding = verdict.rounding(figure.value)
    margin = figure.value - at_least
    return verdict.of_margin(margin, rounding=rounding, error=figure.error) is Verdict.MISSED
