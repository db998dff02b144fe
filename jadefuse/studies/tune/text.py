"""What `tune` found, as sheets."""

from collections.abc import Iterator

from jadefuse.output.formats.sheet import Sheet
from jadefuse.output.formats.text import amount, counted
from jadefuse.output.scenario import rules
from jadefuse.results.figures import rule_fields
from jadefuse.results.report import StageReport
from jadefuse.stopping_rules import RatioRule, WindowRule
from jadefuse.studies.rows import outcome
from jadefuse.studies.rows.outcome import RowOutcome
from jadefuse.studies.rows.text import (
    OUTCOME_STYLES,
    for_people,
    headline_figures,
    site_figures,
    summary_of,
    what_it_does,
)
from jadefuse.studies.run.text.tables import method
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
        "before": summary_of(tuning.before),
        "after": summary_of(tuning.after),
        "provenance": tuning.before.scenario.document.provenance(),
    }
    title = f"{tuning.before.scenario.name}: least {goal.minimize} with {goal}"
    rows = [
        {"thresholds": side, **headline_figures(report), "met": goal.is_met_by(report)}
        | site_figures(report)
        for side, report in sides.items()
    ]
    idle = (
        []
        if goal.timely
        else outcome.idle_columns([RowOutcome.of(each) for each in sides.values()])
    )
    columns = [key for key in rows[0] if key not in idle]
    tried = f"{counted(tuning.evaluations, 'setting')} tried" if tuning.tunable else NOTHING_TO_TUNE
    if tuning.interrupted:
        tried = f"interrupted, with the best of the {tried}"
    notes = [f"{tried}; method: {method(tuning.after)}"]
    shown = for_people(columns)
    if tuning.removed:
        columns = [*columns, "removed"]
        for row, report in zip(rows, sides.values(), strict=True):
            row["removed"] = "; ".join(each.stage for each in removed_stages(report))
    yield Sheet(
        columns, rows, OUTCOME_STYLES, title=title, notes=notes, document=document, for_people=shown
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
    """In a sentence."""
    cause = _REMOVED[removed.reason].format(looks=removed.looks)
    return f"these thresholds in effect remove stage {removed.stage}: {cause}"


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


def headline(tuning: Tuning) -> str:
    """Whether the goal was met, and at what price."""
    goal, does = tuning.goal, what_it_does(RowOutcome.of(tuning.after))
    cut_short = " before the search was interrupted" if tuning.interrupted else ""
    if not tuning.met:
        return (
            f"No thresholds with {goal} were found{cut_short}; at the nearest, the system {does}."
        )
    figure = "expected cost" if goal.minimize == "cost" else "mean decision step"
    before, after = (amount(goal.objective(report)) for report in (tuning.before, tuning.after))
    then = "" if goal.is_met_by(tuning.before) else ", which missed the goal"
    return (
        f"The best thresholds found{cut_short} meet the goal of {goal}: the {figure} is {after}, "
        f"against {before} as written{then}."
    )
