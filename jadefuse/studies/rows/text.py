"""The rows of a sweep or a comparison, as a sheet, and what its columns do not show."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from jadefuse.output.formats import plain_numbers
from jadefuse.output.formats.sheet import Sheet
from jadefuse.output.formats.text import (
    amount,
    counted,
    hourly_rate,
    metres,
    probability,
)
from jadefuse.results.figures import rule_fields
from jadefuse.results.report import PlainReport
from jadefuse.results.weakest import FOUND, weakest
from jadefuse.studies.rows import outcome
from jadefuse.studies.rows.headline import USE_A_WINDOW
from jadefuse.studies.rows.outcome import RowOutcome

OUTCOME_STYLES: dict[str, Callable[[Any], str]] = {
    "pd": probability,
    "pf": probability,
    "mean_time": amount,
    "cost": amount,
    "error": "{:.2g}".format,
    "false_alarms_per_hour": hourly_rate,
    "cost_per_hour": amount,
    "timely": probability,
    "distance_left_median": metres,
    "distance_left_p10": metres,
}
_MOST_ROWS_NAMED = 6


def sheet(
    labels: Sequence[dict[str, object]], outcomes: Sequence[RowOutcome], extra: Sequence[str] = ()
) -> Sheet:
    """The rows of a sweep or a comparison."""
    rows, idle = outcome.rows(labels, outcomes, extra), outcome.idle_columns(outcomes)
    header = [key for row in rows[:1] for key in row if key in labels[0] or key not in idle]
    styles = {path: _any_figure for path in extra if path not in labels[0]} if labels else {}
    has_met = any(row.get("met") is not None for row in rows)
    shown = for_people([key for key in header if key != "met" or has_met])
    return Sheet(header, rows, OUTCOME_STYLES | styles, notes=tally(outcomes), for_people=shown)


def tally(outcomes: Sequence[RowOutcome], noun: str = "design") -> list[str]:
    """How many pass the `expect` block, in a phrase; nothing if none has one."""
    judged = [each for each in outcomes if each.met is not None]
    if not judged:
        return []
    passing = [each for each in judged if each.met]
    text = f"{len(passing):,} of {counted(len(judged), noun)}"
    text += f" {'meets' if 1 in (len(passing), len(judged)) else 'meet'} the expect block"
    if weak := sum(each.has_weak_route for each in passing):
        text += f", but {weak:,} of those only on average over the routes"
    if without := len(outcomes) - len(judged):
        text += f"; {without:,} more {'has' if without == 1 else 'have'} none"
    return [text]


def _any_figure(value: float) -> str:
    """A figure of --column. A rate near 0 or 1 needs more than six digits."""
    return probability(value) if 0 <= value <= 1 else f"{value:.6g}"


def notes(rows: Sequence[tuple[str, RowOutcome]]) -> list[str]:
    """Notes on the rows, each with its name, whose pd is a poor last look or a mean over kinds."""
    poor_last_looks = [
        f"{name}: pd is the last look's, at step {look.last_step}; the best look, at step "
        f"{look.step}, has pd {look.pd:.6g} and pf {look.pf:.6g}"
        for name, row in rows
        if (look := row.best_look)
    ]
    on_looks = _first_few(poor_last_looks)
    if poor_last_looks:
        on_looks.append(USE_A_WINDOW)

    mixed = []
    for name, row in rows:
        if row.kinds:
            each = "; ".join(
                f"{kind.name} is detected {kind.detected:.4g} and named {kind.named:.4g}"
                for kind in row.kinds
            )
            mixed.append(f"{name}: pd weights the kinds of threat by their priors; {each}")
    return on_looks + _first_few(mixed)


def notes_on_routes(outcomes: Iterable[RowOutcome]) -> list[str]:
    """That the columns leave out an intruder's route, unless one was added for it."""
    if any(
        each.weakest_timely is not None and "weakest.timely" not in each.extra for each in outcomes
    ):
        return ["pd, timely and pareto are for the listed routes; add --column weakest.timely"]
    return []


def _first_few(lines: list[str]) -> list[str]:
    if len(lines) <= _MOST_ROWS_NAMED:
        return lines
    shown = lines[: _MOST_ROWS_NAMED - 1]
    return [*shown, f"likewise in {len(lines) - len(shown):,} more rows"]


def for_people(header: Sequence[str]) -> list[str]:
    """The site's figures beside the others, and one quantile of the distance."""
    last = [key for key in ("error", "pareto", "status", "met") if key in header]
    return [*(key for key in header if key not in (*last, "distance_left_p10")), *last]


def summary_of(report: PlainReport) -> dict[str, object]:
    """A design before or after a search: its figures, and its stages' rules."""
    stages = [{"name": stage.name} | rule_fields(stage.rule) for stage in report.stages]
    return {**headline_figures(report), **site_figures(report), "stages": stages}


def headline_figures(report: PlainReport) -> dict[str, object]:
    """A report's final rates, time, cost and error, by column."""
    row = RowOutcome.of(report)
    return {key: row.figure(key) for key in ("pd", "pf", "mean_time", "cost", "error")}


def site_figures(report: PlainReport) -> dict[str, object]:
    """The columns that the scenario has, whether or not they are defined in this report."""
    figures = report.site.figures.flat()
    applies = dict.fromkeys(figures, report.scenario.spec.has_route)
    applies["false_alarms_per_hour"] = applies["cost_per_hour"] = report.is_watch
    return {key: value for key, value in figures.items() if applies[key]}


def what_it_does(outcome: RowOutcome) -> str:
    """Its detection and its false alarms, to follow a subject. They are rounded for people."""
    return f"{_detects(outcome)} and {_false_alarms(outcome)}"


def _detects(outcome: RowOutcome) -> str:
    def share(value: float | None) -> str:
        return plain_numbers.chance(value or 0.0, outcome.bounds)

    def threats(value: float | None) -> str:
        return f"{share(value)}{' of' if '%' in share(value) else ''} threats"

    timely = outcome.site.figures.timely if outcome.time_matters else None
    text = f"detects {threats(outcome.pd)}"
    if timely is not None:
        text = f"catches {threats(timely)} in time"
    if len(routes := outcome.site.routes) > 1 and outcome.pd:
        least = min(route.pd.value for route in routes)
        if timely is not None:
            least = weakest(routes).timely or 0.0
        which = "least detected" if outcome.site.is_partly_still else "weakest"
        where = "on the listed routes" if routes[-1].name == FOUND else "on average"
        return f"{text} {where} ({share(least)} on its {which} route)"
    if outcome.kinds:
        text += " on average over the kinds of threat"
    return f"{text} at its last look" if outcome.best_look else text


def _false_alarms(outcome: RowOutcome) -> str:
    per_hour = outcome.site.figures.false_alarms_per_hour
    if per_hour is None:
        if not outcome.pf:
            return "never false-alarms"
        share = plain_numbers.chance(outcome.pf, outcome.bounds)
        return f"false-alarms on {share}{' of' if '%' in share else ''} clear encounters"
    rate = plain_numbers.frequency(per_hour, outcome.bounds)
    if outcome.site.unsettled_rate:
        return f"false-alarms at a rate that has not settled ({rate} so far)"
    return f"false-alarms at a rate of {rate}" if per_hour else "never false-alarms in the long run"
