"""What `tune` found, as sheets."""

from collections.abc import Iterator

from jadefuse.output.formats.sheet import Sheet
from jadefuse.output.formats.text import counted, probability
from jadefuse.output.scenario import found_route, rules
from jadefuse.results.figures import rule_fields
from jadefuse.results.report import PlainReport, StageReport
from jadefuse.stopping_rules import RatioRule, WindowRule
from jadefuse.studies.rows import outcome
from jadefuse.studies.rows.outcome import RowOutcome
from jadefuse.studies.rows.text import (
    OUTCOME_STYLES,
    for_people,
    headline_figures,
    site_figures,
    summary_of,
)
from jadefuse.studies.run.text.tables import method
from jadefuse.studies.tune import claims
from jadefuse.studies.tune.held import held
from jadefuse.studies.tune.removed import Removed, removed_stages
from jadefuse.studies.tune.tuner import Tuning

_HELD = {
    "given": "{key}",
    "never": "{key} (never)",
    "zero": "{key} (0)",
    "table": "{key} (a table)",
    "known": "{key} (a known condition changes its rule)",
    "shape": "the shape of {key} (scaled by one factor)",
}
_REMOVED = {
    "equal": "they equal those of the stage before, so it never observes",
    "rare": "it all but never observes ({looks:.2g} looks on average, at most)",
    "one_look": "it hands over after its first look",
}
_WEAKEST_COLUMNS = ("weakest_timely", "weakest_route")
_LAST_COLUMNS = ("cost_per_hour", *_WEAKEST_COLUMNS)  # scripts rely on the others' places in CSV

NOTHING_TO_TUNE = "nothing to tune: every rule is held fixed, so the scenario was only evaluated"


def sheets(tuning: Tuning) -> Iterator[Sheet]:
    """Before and after; then, for people, the thresholds one stage to a row."""
    goal = tuning.goal
    sides = {"before": tuning.before, "after" if tuning.met else "nearest": tuning.after}
    document = {
        "format": 1,
        "scenario": tuning.before.scenario.name,
        "goal": goal.given(),
        "met": tuning.met,
        "evaluations": tuning.evaluations,
        "interrupted": tuning.interrupted,
        "held": [each._asdict() for each in held(tuning.before.scenario)],
        "removed": [each._asdict() for each in tuning.removed],
        "before": _summary(tuning.before),
        "after": _summary(tuning.after),
        "provenance": tuning.before.scenario.document.provenance(),
    }
    title = f"{tuning.before.scenario.name}: least {claims.objective(tuning)} with {goal}"
    rows = [
        {"thresholds": side, **headline_figures(report), "met": goal.is_met_by(report)}
        | site_figures(report)
        | _weakest_cells(report)
        for side, report in sides.items()
    ]
    idle = outcome.idle_columns([RowOutcome.of(each) for each in sides.values()]) if goal.pd else []
    if idle:
        idle += _WEAKEST_COLUMNS
    columns = [key for key in rows[0] if key not in idle]
    tried = f"{counted(tuning.evaluations, 'setting')} tried" if tuning.tunable else NOTHING_TO_TUNE
    if tuning.interrupted and tuning.tunable:
        tried = f"interrupted, with the best of the {tried}"
    notes = [f"{tried}; method: {method(tuning.after)}"]
    if tuning.after.found:
        notes += found_route.claim(tuning.after.found)
    shown = for_people(columns)
    if tuning.before.is_watch and goal.minimize == "cost":
        shown.remove("cost")  # which is of one encounter, and not the cost that was made small
    if tuning.removed:
        columns = [*columns, "removed"]
        for row, report in zip(rows, sides.values(), strict=True):
            row["removed"] = "; ".join(each.stage for each in removed_stages(report))
    columns.sort(key=lambda column: column in _LAST_COLUMNS)
    styles = OUTCOME_STYLES | {"weakest_timely": probability}
    yield Sheet(
        columns, rows, styles, title=title, notes=notes, document=document, for_people=shown
    )

    in_use = {key for stage in tuning.before.stages for key in rule_fields(stage.rule)}
    header = ["thresholds", "stage", "lower", "upper", "forced"]
    header += [key for key in ("window", "delay", "timeout") if key in in_use]
    cells = [
        dict.fromkeys(header) | _rule_cells(stage) | {"thresholds": side, "stage": stage.name}
        for side, report in sides.items()
        for stage in report.stages
    ]
    notes = [*_held_notes(tuning), *map(removal, tuning.removed)]
    yield Sheet(header, cells, dict.fromkeys(header, "{:.6g}".format), notes=notes)


def remarks(tuning: Tuning) -> list[str]:
    """What the table says in its notes, and other formats must be told apart."""
    return [*map(removal, tuning.removed), *([] if tuning.tunable else [NOTHING_TO_TUNE])]


def removal(removed: Removed) -> str:
    """A sentence that names a removed stage, and says why it has no work."""
    cause = _REMOVED[removed.reason].format(looks=removed.looks)
    return f"these thresholds in effect remove stage {removed.stage}: {cause}"


def _summary(report: PlainReport) -> dict[str, object]:
    return summary_of(report) | ({"weakest": report.weakest._asdict()} if report.weakest else {})


def _weakest_cells(report: PlainReport) -> dict[str, object]:
    if report.weakest is None:
        return {}
    return {"weakest_timely": report.weakest.timely, "weakest_route": report.weakest.route}


def _rule_cells(stage: StageReport) -> dict[str, object]:
    rule = stage.rule
    if isinstance(rule, WindowRule):
        return rule_fields(rule) | {"window": f"{rule.hits} of {rule.of}"}
    assert isinstance(rule, RatioRule)
    lower, upper, forced = stage.thresholds
    return rule_fields(rule) | {
        "lower": lower if isinstance(lower, float) else rules.threshold(rule.lower),
        "upper": upper if isinstance(upper, float) else rules.threshold(rule.upper),
        "forced": forced,
    }


def _held_notes(tuning: Tuning) -> list[str]:
    by_stage: dict[str, list[str]] = {}
    for part in held(tuning.before.scenario):
        by_stage.setdefault(part.stage, []).append(_HELD[part.reason].format(key=part.key))
    return [f"held fixed in {stage}: {', '.join(parts)}" for stage, parts in by_stage.items()]
