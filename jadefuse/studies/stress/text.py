"""The results of `stress` in each format."""

import math
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

from jadefuse.output.formats import records
from jadefuse.output.formats.sheet import Sheet
from jadefuse.output.formats.text import Line, counted, listed, probability, rounded_up
from jadefuse.results.errors import HeadlineErrors
from jadefuse.studies.rows.outcome import LAST_COLUMNS, RowOutcome, idle_columns, site_columns
from jadefuse.studies.rows.text import OUTCOME_STYLES
from jadefuse.studies.stress import changes, verdicts
from jadefuse.studies.stress.measured import CONFIDENCE
from jadefuse.studies.stress.study import CaseRow, Stress

if TYPE_CHECKING:
    from jadefuse.studies.stress.intervals import Intervals

FIGURES = HeadlineErrors._fields
_COLUMNS = ("sensor", "change", *FIGURES, "odds_ratio", "of", "error", "status")
_POINTS = ("low", "median", "high")
_STYLES: dict[str, Callable[[Any], str]] = {
    **OUTCOME_STYLES,
    "odds_ratio": lambda ratio: f"{ratio:,.0f}" if 100 <= ratio < 1e6 else f"{ratio:.3g}",
}
_MEANINGS = {
    "silent": "never reports a threat",
    "pd_down": f"pd x {changes.PD_FACTOR:g}",
    "pf_up": f"pf x {changes.PF_FACTOR:g}",
    "persistent": f"persistence {changes.PERSISTENCE:g}",
}
_MEANINGS_IF_GRADED = _MEANINGS | {
    "silent": "always its lowest report",
    "pd_down": f"{1 - changes.PD_FACTOR:.0%} of looks as if clear",
    "pf_up": "the greater of two clear reports",
}


def render(stress: Stress, format_: str) -> Iterator[str | Line]:
    """The results so far, as table, json, csv or markdown."""
    if format_ == "json":
        yield records.json_line(_document(stress))
    elif format_ == "csv":
        header = _header(_site_columns(stress))
        rows = [dict.fromkeys(header) | row for row in (*_rows(stress), *_interval_rows(stress))]
        yield from Sheet(header, rows, styles={}).render("csv")
    else:
        yield from _rows_sheet(stress).render(format_)
        if stress.measurements.rates:
            yield "\n"
            yield from _rates_sheet(stress).render(format_)
        if stress.intervals and stress.intervals.figures:
            yield "\n"
            yield from _intervals_sheet(
                stress.intervals, on_one_route=stress.route_was_found
            ).render(format_)


def flat_sheet(stress: Stress) -> Sheet:
    """The baseline and each change, all with the same keys."""
    header = _header(site_columns(stress.every_outcome))
    return Sheet(header, [dict.fromkeys(header) | row for row in _rows(stress)], styles={})


def meanings(stress: Stress) -> list[str]:
    """What the changes are: a line for sensors that say yes or no, and one for graded sensors."""
    network = stress.scenario.network
    plain = {case for case in stress.cases if network.reports(case.sensor) == network.hypotheses}
    lines = []
    for prefix, cases, texts in (
        ("", plain, _MEANINGS),
        ("if graded, ", set(stress.cases) - plain, _MEANINGS_IF_GRADED),
    ):
        if tried := {case.change for case in cases}:
            lines.append(
                prefix + "; ".join(f"{name}: {texts[name]}" for name in texts if name in tried)
            )
    return lines


def _header(of_the_site: list[str]) -> list[str]:
    return sorted([*_COLUMNS, "met", *of_the_site], key=lambda name: name in LAST_COLUMNS)


def _figures(outcome: RowOutcome) -> dict[str, object]:
    keys = (*FIGURES, "error", "status", *site_columns([outcome]), "met")
    return {key: outcome.figure(key) for key in keys}


def _site_columns(stress: Stress) -> list[str]:
    """The site's columns that some row has, unless they would add little."""
    idle = idle_columns(stress.every_outcome)
    return [column for column in site_columns(stress.every_outcome) if column not in idle]


def _row(row: CaseRow) -> dict[str, object]:
    harm = row.harm._asdict() if row.harm else {"odds_ratio": None, "of": None}
    return row.case._asdict() | _figures(row.outcome) | harm


def _rows(stress: Stress) -> list[dict[str, object]]:
    rows = [_row(row) for row in stress.rows()]
    if stress.baseline:
        rows.insert(0, dict.fromkeys(_COLUMNS) | {"change": "baseline"} | _figures(stress.baseline))
    return rows


def _interval_rows(stress: Stress) -> Iterator[dict[str, object]]:
    """For CSV, which has one table. `error` is the larger of those in pd and pf."""
    if intervals := stress.intervals:
        for point in _POINTS:
            row: dict[str, object] = dict.fromkeys(_COLUMNS)
            row |= {"change": f"interval_{point}", "status": intervals.status}
            row |= {name: getattr(spread, point) for name, spread in intervals.figures.items()}
            if intervals.errors:
                row["error"] = max(getattr(intervals.errors[name], point) for name in ("pd", "pf"))
            yield row


def _rates(stress: Stress) -> list[dict[str, object]]:
    keys = ("sensor", "key", "hits", "trials", "estimate", "confidence_limit")
    return [{key: getattr(rate, key) for key in keys} for rate in stress.measurements.rates]


def _document(stress: Stress) -> dict[str, object]:
    rows = []
    for row in stress.rows():
        rows.append(_row(row) | {"errors": _errors(row.outcome)})
        if row.harm and math.isinf(row.harm.odds_ratio):
            rows[-1]["odds_ratio"] = None
    document: dict[str, object] = {
        "format": 1,
        "scenario": stress.scenario.name,
        "finished": stress.finished,
        "baseline": None,
        "rows": rows,
        "intervals": None,
        "sampling": None,
        "measured": _rates(stress),
        "provenance": stress.scenario.document.provenance(),
    }
    if stress.baseline:
        document["baseline"] = _figures(stress.baseline) | {"errors": _errors(stress.baseline)}
    if intervals := stress.intervals:
        errors = None
        if intervals.figures:
            figures, errors = dict.fromkeys(FIGURES), dict.fromkeys(FIGURES)
            for name in intervals.figures:
                figures[name] = intervals.figures[name]._asdict()
                errors[name] = intervals.errors[name]._asdict()
            document["intervals"] = figures
        document["sampling"] = {
            "draws": intervals.draws,
            "errors": errors,
            "status": intervals.status,
        }
    return document


def _errors(outcome: RowOutcome) -> dict[str, float | None]:
    errors = {
        name: None if getattr(outcome, name) is None else error
        for name, error in outcome.errors._asdict().items()
    }
    of_the_site = outcome.site.errors.flat()
    return errors | {name: of_the_site[name] or 0.0 for name in site_columns([outcome])}


def _rows_sheet(stress: Stress) -> Sheet:
    """The rows for people, without the columns that say nothing."""
    of_the_site = _site_columns(stress)
    rows = [dict.fromkeys(of_the_site) | row for row in _rows(stress)]
    for row in rows:
        if row["of"] == "false_alarm":
            row["of"] = "false alarm"
    rates = [name for name in ("false_alarms_per_hour", "timely") if name in of_the_site]
    cost = "cost_per_hour" if "cost_per_hour" in of_the_site else "cost"
    unused = {name for name in ("mean_time", cost, "error") if not any(row[name] for row in rows)}
    if all(row["status"] == "ok" for row in rows):
        unused.add("status")
    if not stress.scenario.spec.expect:
        unused.add("met")
    figures = "pd", "pf", *rates, "mean_time", cost
    columns = "sensor", "change", *figures, "odds_ratio", "of", "error", "status", "met"
    header = [name for name in columns if name not in unused]
    title = f"{stress.scenario.name}: the design held fixed, one sensor changed at a time"
    notes = list(_notes(stress, on_grid="error" in header))
    return Sheet(header, rows, _STYLES, title=title, notes=notes)


def _notes(stress: Stress, *, on_grid: bool) -> Iterator[str]:
    if how_many_pass := verdicts.how_many_pass(stress):
        yield how_many_pass
    is_watch = stress.scenario.spec.restart
    false_alarms = ", or the rate of false alarms" if is_watch else " or of a false alarm"
    yield f"worst first: odds_ratio is the odds of a miss{false_alarms}, over the baseline's"
    if stress.late_is_a_miss:
        yield "a threat that is not answered in time counts as a miss"
    if unsettled := verdicts.unsettled(stress):
        yield unsettled
    if on_the_weakest_route := verdicts.on_the_weakest_route(stress):
        yield on_the_weakest_route
    yield from meanings(stress)
    if len(stress.scenario.spec.hypotheses) > 2:
        yield "pd and pf count a report of any threat, so mistaking one for another is not shown"
    if not stress.scenario.rules:
        yield "no persistent rows: without stages, lasting errors change no figure"
    else:
        for reason in dict.fromkeys(stress.cannot_persist.values()):
            names = [name for name, why in stress.cannot_persist.items() if why == reason]
            yield f"no persistent row for {listed(names)}: {reason}"
    if on_grid:
        yield "error is the grid's estimate for any P_D or P_F, and 0 where the method was exact"
    if not stress.finished:
        yield f"unfinished: {len(stress.outcomes):,} of {counted(len(stress.cases), 'row')}"


def _rates_sheet(stress: Stress) -> Sheet:
    return Sheet(
        header=["key", "hits", "trials", "estimate", "confidence_limit"],
        rows=_rates(stress),
        styles={"estimate": probability, "confidence_limit": probability},
        title="Measured rates",
        notes=[f"each limit is one-sided {CONFIDENCE:.0%} Clopper-Pearson, on the bad side"],
    )


def _intervals_sheet(intervals: "Intervals", *, on_one_route: bool) -> Sheet:
    rows = []
    for name, interval in intervals.figures.items():
        if name == "cost" and "cost_per_hour" in intervals.figures:
            continue  # as in the rows
        row = {"figure": name} | {
            point: _rough(name, value) for point, value in interval._asdict().items()
        }
        rows.append(row | {"error": rounded_up(max(intervals.errors[name]))})
    notes = [f"the 5%, 50% and 95% points, from {intervals.draws:,} draws of the true rates"]
    if intervals.failure:
        notes.append(intervals.status)
    title = "Intervals over the measured rates"
    if on_one_route:
        title += ", on the baseline's weakest route alone"
    return Sheet(["figure", *_POINTS, "error"], rows, styles={}, title=title, notes=notes)


def _rough(name: str, value: float) -> str:
    """Fewer digits than a row has, since these are estimated from a sample."""
    if name not in ("pd", "pf", "timely"):
        return f"{value:#.4g}" if 0 < value < 1000 else f"{value:.0f}"
    if 0 < value < 0.01:
        return f"{value:.2e}"
    return f"{value:.4f}" if 0.01 <= value < 0.999 else probability(value)
