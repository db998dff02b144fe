"""What `optimize` found: the scenario as given, the policy and the bound, side by side."""

from collections.abc import Iterator

from jadefuse.output.formats.sheet import Sheet
from jadefuse.output.formats.text import amount, counted
from jadefuse.results.report import PlainReport
from jadefuse.studies.goal import Goal
from jadefuse.studies.optimize import claims
from jadefuse.studies.optimize.induction import Measure
from jadefuse.studies.optimize.study import Optimizer, Optimum, mean_looks
from jadefuse.studies.rows.text import OUTCOME_STYLES, summary_of
from jadefuse.studies.run.text.tables import method

_COLUMNS = ("strategy", "world", "pd", "pf", "mean_time", "cost", "error", "met", "mean_looks")
_FOR_PEOPLE = ("strategy", "world", "pd", "pf", "mean_looks", "cost", "error", "met")
_STYLES = OUTCOME_STYLES | {"mean_looks": amount}
_WIDE_GAP = 0.02


def sheet(optimum: Optimum) -> Sheet:
    """A row for each strategy. In JSON, it has the fields of `tune` and more."""
    goal, name = optimum.goal, optimum.after.scenario.name
    departs = optimum.after is not optimum.designed
    policy = "policy" if optimum.found else "nearest"
    rows = []
    if optimum.before:
        rows.append(_row("before", "actual", optimum.before, met=optimum.met_before))
    if departs:
        rows.append(_row(policy, "actual", optimum.after, met=goal.is_met_by(optimum.after)))
    rows.append(
        _row(policy, "design" if departs else "actual", optimum.designed, met=optimum.found)
    )
    if optimum.bound is not None:
        rows.append(_bound_row(optimum.bound, goal))

    document = {
        "format": 1,
        "scenario": name,
        "goal": goal.given(),
        "met": optimum.met,
        "evaluations": optimum.evaluations,
        "interrupted": False,
        "held": [],
        "removed": [],
        "before": optimum.before and _summary(optimum.before),
        "after": _summary(optimum.after),
        "bound": optimum.bound,
        "gap": optimum.gap,
        "designed": _summary(optimum.designed),
        "best_pd": optimum.best_pd,
        "provenance": optimum.written.provenance(),
    }
    return Sheet(
        header=_COLUMNS,
        rows=rows,
        styles=_STYLES,
        title=f"{name}: least {goal.minimize} with {goal}",
        notes=list(_notes(optimum)),
        document=document,
        for_people=[column for column in _FOR_PEOPLE if departs or column != "world"],
    )


def sheet_so_far(optimizer: Optimizer) -> Sheet:
    """The bound and the best policy, unconfirmed, when the search was interrupted."""
    goal, name = optimizer.goal, optimizer.scenario.name
    rows, policy = [], None
    if trial := optimizer.best_so_far:
        figures = trial.figures.tolist()
        policy = {
            "pd": 1 - figures[Measure.MISS],
            "pf": figures[Measure.FALSE_ALARM],
            "mean_time": figures[Measure.TIME],
            "cost": figures[Measure.PRICE] if goal.minimize == "cost" else None,
            "mean_looks": figures[Measure.TIME],
        }
        rows.append(dict.fromkeys(_COLUMNS) | {"strategy": "policy", "world": "design"} | policy)
    if optimizer.bound is not None:
        rows.append(_bound_row(optimizer.bound, goal))
    notes = ["interrupted: no policy yet meets the goal", *claims.scope(optimizer.scenario)]
    if policy:
        notes[0] = "interrupted: the best policy so far, by the search's own solver, unconfirmed"
    document = {
        "format": 1,
        "scenario": name,
        "goal": goal.given(),
        "interrupted": True,
        "bound": optimizer.bound,
        "designed": policy,
    }
    return Sheet(
        header=_COLUMNS,
        rows=rows,
        styles=_STYLES,
        title=f"{name}: least {goal.minimize} with {goal}",
        notes=notes,
        document=document,
        for_people=_FOR_PEOPLE,
    )


def _notes(optimum: Optimum) -> Iterator[str]:
    if optimum.found:
        yield claims.verdict(optimum)
    if (gap := optimum.gap) is not None:
        text = f"the gap is {gap:.2%} of the bound"
        if gap > _WIDE_GAP:
            text += ", which may toss coins; with few, coarse looks a table can be far from it"
        yield text
    if optimum.bound is not None:
        yield from claims.scope(optimum.as_given)
    yield from claims.warnings(optimum)
    yield f"{counted(optimum.evaluations, 'table')} tried; method: {method(optimum.after)}"


def _summary(report: PlainReport) -> dict[str, object]:
    return summary_of(report) | {"mean_looks": mean_looks(report)}


def _row(strategy: str, world: str, report: PlainReport, *, met: bool) -> dict[str, object]:
    figures = _summary(report) | {"strategy": strategy, "world": world, "met": met}
    return {column: figures[column] for column in _COLUMNS}


def _bound_row(bound: float, goal: Goal) -> dict[str, object]:
    prices = ["cost"] if goal.minimize == "cost" else ["mean_time", "mean_looks"]
    row = {"strategy": "bound", "world": "design", "pd": goal.pd, "pf": goal.pf}
    return dict.fromkeys(_COLUMNS) | row | dict.fromkeys(prices, bound)
