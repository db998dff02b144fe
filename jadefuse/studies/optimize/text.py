"""What `optimize` found: today's design, the policy and the bound, side by side."""

import math
from collections.abc import Iterator

from jadefuse.output.formats.sheet import Sheet
from jadefuse.output.formats.text import amount, counted, probability
from jadefuse.results.report import PlainReport
from jadefuse.studies.goal import Goal
from jadefuse.studies.optimize.induction import Measure
from jadefuse.studies.optimize.study import Optimizer, Optimum
from jadefuse.studies.rows.text import OUTCOME_STYLES, summary_of
from jadefuse.studies.run.text.tables import method

_COLUMNS = ("strategy", "world", "pd", "pf", "mean_time", "cost", "error", "met")
_WIDE_GAP, _WORTH_SAYING = 0.02, 1e-3
_FOR_THE_DESIGN = "the bound is for the design, with independent looks"


def sheet(optimum: Optimum) -> Sheet:
    """In JSON, it has the fields of `tune` and more."""
    goal, name = optimum.goal, optimum.after.scenario.name
    departs = optimum.after is not optimum.designed
    policy = "policy" if optimum.found else "nearest"
    rows = []
    if optimum.before:
        rows.append(_row("before", "actual", optimum.before, goal))
    rows.append(_row(policy, "actual", optimum.after, goal))
    if departs:
        rows.append(_row(policy, "design", optimum.designed, goal))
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
        "before": optimum.before and summary_of(optimum.before),
        "after": summary_of(optimum.after),
        "bound": optimum.bound,
        "gap": optimum.gap,
        "designed": summary_of(optimum.designed),
        "best_pd": optimum.best_pd,
        "provenance": optimum.written.provenance(),
    }
    return Sheet(
        header=_COLUMNS,
        rows=rows,
        styles=OUTCOME_STYLES,
        title=f"{name}: least {goal.minimize} with {goal}",
        notes=list(_notes(optimum)),
        document=document,
        for_people=[column for column in _COLUMNS if departs or column != "world"],
    )


def sheet_so_far(optimizer: Optimizer) -> Sheet:
    """After an interrupt."""
    goal, name = optimizer.goal, optimizer.scenario.name
    rows, policy = [], None
    if trial := optimizer.best_so_far:
        figures = trial.figures.tolist()
        policy = {
            "pd": 1 - figures[Measure.MISS],
            "pf": figures[Measure.FALSE_ALARM],
            "mean_time": figures[Measure.TIME],
            "cost": figures[Measure.PRICE] if goal.minimize == "cost" else None,
        }
        rows.append(dict.fromkeys(_COLUMNS) | {"strategy": "policy", "world": "design"} | policy)
    if optimizer.bound is not None:
        rows.append(_bound_row(optimizer.bound, goal))
    notes = ["interrupted: no policy yet meets the goal", _FOR_THE_DESIGN]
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
    title = f"{name}: least {goal.minimize} with {goal}"
    return Sheet(_COLUMNS, rows, OUTCOME_STYLES, title=title, notes=notes, document=document)


def verdict(optimum: Optimum) -> str:
    """In a sentence, for a goal that was reached."""
    goal = optimum.goal
    price, bound = goal.objective(optimum.designed), optimum.bound or 0.0
    if goal.minimize == "cost":
        text = f"the policy costs {amount(price)}, and no strategy that meets the goal costs"
        return f"{text} less than {_rounded_down(bound)}"
    text = f"the policy takes {amount(price)} steps, and no strategy that meets the goal takes"
    return f"{text} fewer than {_rounded_down(bound)}"


def why_not(optimum: Optimum) -> str:
    """For a goal that was not reached."""
    goal = optimum.goal
    limits = f"P_F <= {goal.pf:.15g}"
    if goal.within:
        limits += f" within {goal.within:g} steps on average"
    best = f"the best P_D that is possible at {limits} is {probability(optimum.best_pd or 0.0)}"
    if optimum.bound is None:
        return f"no strategy can meet the goal: {best}. More steps or better sensors may reach it"
    return (
        f"found no policy that meets the goal, though {best}: that may take tossing a coin, which "
        "a table cannot do. More steps give finer choices"
    )


def _actual_miss(optimum: Optimum) -> str | None:
    """If the policy meets the goal only by design."""
    if not optimum.found or optimum.met:
        return None
    after = optimum.after
    figures = f"P_D {probability(after.pd)} and P_F {probability(after.pf)}"
    if optimum.goal.within:
        figures += f" in {amount(after.mean_time)} steps"
    return (
        f"in the actual world the policy MISSES the goal, with {figures}; ask for a stricter goal, "
        "or use jadefuse tune, which searches in the actual world"
    )


def warnings(optimum: Optimum) -> list[str]:
    """What the table says in its notes, and other formats must be told apart."""
    messages = _actual_miss(optimum), _dearer_than_before(optimum)
    return [message for message in messages if message]


def _dearer_than_before(optimum: Optimum) -> str | None:
    """If the scenario as written already does better."""
    goal, before = optimum.goal, optimum.before
    if not optimum.found or before is None or not goal.is_met_by(before):
        return None
    if goal.objective(before) >= goal.objective(optimum.after) * (1 - _WORTH_SAYING):
        return None
    return (
        f"the scenario as written meets the goal with less {goal.minimize} than the policy found; "
        "keep it, or try jadefuse tune"
    )


def _notes(optimum: Optimum) -> Iterator[str]:
    if optimum.found:
        yield verdict(optimum)
    if (gap := optimum.gap) is not None:
        text = f"the gap is {gap:.2%} of the bound"
        if gap > _WIDE_GAP:
            text += ", which may toss coins; with few, coarse looks a table can be far from it"
        yield text
    if optimum.bound is not None:
        yield _FOR_THE_DESIGN
    yield from warnings(optimum)
    yield f"{counted(optimum.evaluations, 'table')} tried; method: {method(optimum.after)}"


def _row(strategy: str, world: str, report: PlainReport, goal: Goal) -> dict[str, object]:
    labels = {"strategy": strategy, "world": world, "met": goal.is_met_by(report)}
    figures = summary_of(report) | labels
    return {column: figures[column] for column in _COLUMNS}


def _bound_row(bound: float, goal: Goal) -> dict[str, object]:
    price = "cost" if goal.minimize == "cost" else "mean_time"
    row = {"strategy": "bound", "world": "design", "pd": goal.pd, "pf": goal.pf, price: bound}
    return dict.fromkeys(_COLUMNS) | row


def _rounded_down(bound: float) -> str:
    """So that it is still a bound."""
    if bound <= 0:
        return "0"
    unit = 10.0 ** (math.floor(math.log10(bound)) - 4)
    return f"{math.floor(bound / unit) * unit:.5g}"


def headline(optimum: Optimum) -> str:
    """The policy's price and the bound, and any miss in the actual world."""
    if not optimum.found:
        return f"For {optimum.goal}, {why_not(optimum).split('. ')[0]}."
    sentence = f"For {optimum.goal}, {verdict(optimum)}"
    if not optimum.met:
        return f"{sentence}, but that is by design: the actual world makes it miss the goal."
    if optimum.before:
        before = amount(optimum.goal.objective(optimum.before))
        return f"{sentence}; as written, the figure is {before}."
    return f"{sentence}."
