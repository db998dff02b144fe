"""A site's figures for people: false alarms over time, and whether alarms come in time."""

from typing import NamedTuple

from jadefuse.output.formats.text import (
    amount,
    hourly_rate,
    metres,
    probability,
    rounded_up,
    time_between,
)
from jadefuse.results import weakest
from jadefuse.results.report import PlainReport
from jadefuse.results.site_warnings import why_no_timely
from jadefuse.scenario.rules.timing import rest_steps
from jadefuse.scenario.schema.spec import ScenarioSpec


class SummaryRow(NamedTuple):
    """A row of the summary."""

    name: str
    value: str
    error: str = ""


def figures(report: PlainReport) -> list[SummaryRow]:
    """A row for each of the site's figures that the scenario has."""
    values, errors, rows = report.site.figures, report.site.errors, []
    if (per_hour := values.false_alarms_per_hour) is not None:
        error = _error(errors.false_alarms_per_hour)
        rows.append(SummaryRow("false alarms an hour", hourly_rate(per_hour), error))
        rows.append(SummaryRow("  mean time between", time_between(per_hour)))
    if values.cost_per_hour:
        error = _error(errors.cost_per_hour)
        rows.append(SummaryRow("cost an hour", amount(values.cost_per_hour), error))
    if values.timely is not None:
        rows.append(SummaryRow("timely", probability(values.timely), _error(errors.timely)))
    if report.weakest and report.weakest.timely is not None:
        error = _error(weakest.timely_error(report.site.routes))
        rows.append(SummaryRow("timely, weakest route", probability(report.weakest.timely), error))
    if values.distance_left and errors.distance_left:
        for name, value, its_error in zip(
            ("median", "p10"), values.distance_left, errors.distance_left, strict=True
        ):
            rows.append(SummaryRow(f"metres left, {name}", metres(value), _error(its_error)))
    return rows


def notes(report: PlainReport) -> list[str]:
    """What the figures are of."""
    spec, meanings = report.scenario.spec, []
    if report.is_watch:
        seconds = f" ({spec.steps * spec.step_seconds:.6g} s)" if spec.step_seconds else " of 1 s"
        meanings.append(
            f"a watch: P_D and P_F are of an alarm within its {spec.steps:,} steps{seconds}"
        )
        meanings += habits(spec)
    if report.timely is not None:
        meaning = "P_D by the time that the target arrives"
        if spec.response:
            meaning = "the chance that the response is there before the target is done"
        meanings.append(f"timely is {meaning}")
    if report.site.is_still:
        meanings.append(f"there is no timely: {why_no_timely(report.site)}")
    if report.weakest:
        route, _, pd = report.weakest
        why = ", since it has no timely" if report.site.is_partly_still else ""
        which = f"the weakest route listed is {route}, with"
        if report.found and route == weakest.FOUND:
            which = "the weakest route is one that was found (see jadefuse weakest), with"
        meanings.append(f"{which} P_D {probability(pd)}{why}")
    if report.found:
        from jadefuse.output.scenario import found_route

        if not report.scenario.has_own_target:
            meanings.append("there is no target, so every figure for a threat is on that route")
        meanings += found_route.claim(report.found)
    return meanings


def habits(spec: ScenarioSpec) -> list[str]:
    """Whether a watch is settled, and whether it rests."""
    told = []
    if spec.settled:
        told.append("it is settled: by step 1 it has long been running, with all clear")
    if rest := rest_steps(spec) * (spec.step_seconds or 1.0):
        told.append(f"in the figures for an hour, it rests for {rest:.6g} s after each alarm")
    return told


def _error(error: float | None) -> str:
    return f"+/- {rounded_up(error or 0.0)}"
