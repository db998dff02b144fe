"""The rows of a sweep or a comparison, as a sheet."""

from collections.abc import Callable, Sequence
from typing import Any

from jadefuse.output.formats.sheet import Sheet
from jadefuse.output.formats.text import amount, hourly_rate, metres, probability
from jadefuse.results.figures import rule_fields
from jadefuse.results.report import PlainReport
from jadefuse.studies.rows import outcome
from jadefuse.studies.rows.outcome import RowOutcome

OUTCOME_STYLES: dict[str, Callable[[Any], str]] = {
    "pd": probability,
    "pf": probability,
    "mean_time": amount,
    "cost": amount,
    "error": "{:.2g}".format,
    "false_alarms_per_hour": hourly_rate,
    "timely": probability,
    "distance_left_median": metres,
    "distance_left_p10": metres,
}


def sheet(
    labels: Sequence[dict[str, object]], outcomes: Sequence[RowOutcome], extra: Sequence[str] = ()
) -> Sheet:
    """The rows of a sweep or a comparison."""
    rows, idle = outcome.rows(labels, outcomes, extra), outcome.idle_columns(outcomes)
    header = [key for row in rows[:1] for key in row if key in labels[0] or key not in idle]
    styles = {path: _any_figure for path in extra if path not in labels[0]} if labels else {}
    return Sheet(header, rows, OUTCOME_STYLES | styles, for_people=for_people(header))


def _any_figure(value: float) -> str:
    """It may be a rate near 0 or 1, whose digits six would not show."""
    return probability(value) if 0 <= value <= 1 else f"{value:.6g}"


def for_people(header: Sequence[str]) -> list[str]:
    """The site's figures beside the others, and one quantile of the distance."""
    last = [key for key in ("error", "pareto", "status", "met") if key in header]
    return [*(key for key in header if key not in (*last, "distance_left_p10")), *last]


def summary_of(report: PlainReport) -> dict[str, object]:
    """A design before or after a search: its figures, and its stages' rules."""
    stages = [{"name": stage.name} | rule_fields(stage.rule) for stage in report.stages]
    return {**headline_figures(report), **site_figures(report), "stages": stages}


def headline_figures(report: PlainReport) -> dict[str, object]:
    """By column."""
    row = RowOutcome.of(report)
    return {key: row.figure(key) for key in ("pd", "pf", "mean_time", "cost", "error")}


def site_figures(report: PlainReport) -> dict[str, object]:
    """The columns that the scenario has, whether or not they are defined in this report."""
    figures = report.site.figures.flat()
    has_it = dict.fromkeys(figures, report.scenario.spec.target is not None)
    has_it["false_alarms_per_hour"] = report.is_watch
    return {key: value for key, value in figures.items() if has_it[key]}
