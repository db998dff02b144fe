"""The verdicts of `tune`, in sentences. None may claim more than the search has shown."""

import math
from dataclasses import replace

from jadefuse.errors import Problem
from jadefuse.output.formats import plain_numbers
from jadefuse.output.formats.text import listed
from jadefuse.output.scenario import found_route, world
from jadefuse.studies.check import weak_routes
from jadefuse.studies.rows.outcome import RowOutcome
from jadefuse.studies.rows.text import what_it_does
from jadefuse.studies.run import requirements
from jadefuse.studies.tune.tuner import Tuning
from jadefuse.studies.verdict import Verdict

_SAME_PRICE = 1e-4  # relative


def objective(tuning: Tuning) -> str:
    """What was made small: `time`, `cost` or `cost an hour`."""
    is_hourly = tuning.goal.minimize == "cost" and tuning.before.is_watch
    return "cost an hour" if is_hourly else tuning.goal.minimize


def headline(tuning: Tuning) -> str:
    """Whether the goal was met, at what price, and whatever keeps the page from green."""
    goal, before, after = tuning.goal, tuning.before, tuning.after
    cut_short = " before the search was interrupted" if tuning.interrupted else ""
    if not tuning.met:
        finding = f"No thresholds with {goal} were found{cut_short}; at the nearest,"
        if not tuning.tunable:
            finding = f"There is nothing to tune, and the goal of {goal} is not met:"
        return f"{finding} the system {_what_the_nearest_does(tuning)}."

    meet = f"meet the goal of {goal}{_provisos(tuning)}: {_price(tuning)}"
    if after is not before:
        sentences = [f"The best thresholds found{cut_short} {meet}"]
    elif tuning.tunable:
        sentences = [f"The rules as written {meet}", f"No better were found{cut_short}"]
    else:
        sentences = [f"The rules as written {meet}", "None can be tuned"]
    if missed := _missed_requirements(tuning):
        sentences.append(f"The design misses the scenario's own requirements ({listed(missed)})")
    elif doubts := _doubts(tuning):
        sentences.append(f"But {', and '.join(doubts)}")
    if world.is_fitted(after.scenario):
        sentences.append(world.CHECK_THE_FIT)
    if after.found:
        sentences.append(found_route.claim(after.found)[0].capitalize())
    return ". ".join(sentences) + "."


def is_good(tuning: Tuning) -> bool | None:
    """Whether the design can be signed; None if a warning leaves that in doubt."""
    if not tuning.met or tuning.weak_routes or _missed_requirements(tuning):
        return False
    return None if _is_too_close(tuning) or _doubts(tuning) else True


def failure(tuning: Tuning) -> str:
    """For a goal that was not met: why not, and what might meet it."""
    goal, after = tuning.goal, tuning.after
    finding = f"found no thresholds with {goal}; the nearest are shown"
    if unsettled := goal.why_unsettled(after):
        finding = finding if tuning.tunable else f"the rules as given are not shown to reach {goal}"
        return f"{finding}. No goal is met while {unsettled}"
    if not tuning.tunable:
        return f"the rules as given do not reach {goal}; try others with jadefuse sweep"
    # More steps only add late alarms to `timely`, unless a warning says that the horizon is short.
    remedy = "More steps or better sensors" if goal.pd else "Better sensors or a quicker response"
    return f"{finding}. {remedy} may reach the goal, and so may more --evaluations"


def caveats(tuning: Tuning) -> list[Problem]:
    """Warnings on a goal that was met."""
    goal, messages = tuning.goal, []
    if _is_too_close(tuning):
        messages.append(
            f"too close to call: {goal} holds only within the solver's error; "
            "a smaller --tolerance or --relative-tolerance may settle it"
        )
    if tuning.weak_routes:
        messages.append(
            f"{'P_D' if goal.pd else 'timely'} >= {goal.floor:.15g} holds on average, but fails on "
            f"{_weak_routes(tuning)}; an intruder can choose the route, so try --weakest"
        )
    at_stages = tuning.after.scenario.document.place(("stages",), of_key=True)
    return [Problem(at_stages, "", message, "warning") for message in messages]


def _what_the_nearest_does(tuning: Tuning) -> str:
    """Its detection is the goal's own figure, P_D or `timely`."""
    goal, outcome = tuning.goal, RowOutcome.of(tuning.after)
    bounds = (*outcome.bounds, goal.floor, goal.pf or goal.false_alarms_per_hour or 0.0)
    return what_it_does(replace(outcome, bounds=bounds, time_matters=not goal.pd))


def _price(tuning: Tuning) -> str:
    """The objective, and what it was before. They have enough digits to be told apart."""
    goal = tuning.goal
    figure = "mean decision step" if goal.minimize == "time" else f"expected {objective(tuning)}"
    before, after = goal.objective(tuning.before), goal.objective(tuning.after)
    bounds = RowOutcome.of(tuning.after).bounds
    if tuning.after is tuning.before:
        return f"the {figure} is {plain_numbers.number(after, bounds)}"
    if not math.isclose(before, after, rel_tol=_SAME_PRICE):
        bounds += ((before + after) / 2,)
    text = f"the {figure} is {plain_numbers.number(after, bounds)}"
    text += f", against {plain_numbers.number(before, bounds)} as written"
    return text if goal.is_met_by(tuning.before) else f"{text}, which did not meet the goal"


def _missed_requirements(tuning: Tuning) -> list[str]:
    """Those of the `expect` block and the targets that fail, on average or on some route."""
    return [
        f"{each.name} on {each.weak_on}" if each.weak_on else each.name
        for each in requirements.asked_of(tuning.after)
        if each.weak_on or each.verdict is Verdict.MISSED
    ]


def _doubts(tuning: Tuning) -> list[str]:
    """Why figures that meet the goal still cannot be signed, each as a clause."""
    after = tuning.after
    doubts = after.site.doubts(pd=after.pd)
    if after.site.unsettled_rate:
        doubts.append("its false-alarm rate has not settled")
    return doubts + requirements.doubts_of_accuracy(after)


def _provisos(tuning: Tuning) -> str:
    """The limits within which the goal is met, each after a comma."""
    limits, spec = [], tuning.after.scenario.spec
    if _is_too_close(tuning):
        limits.append("only within the solver's error")
    if tuning.weak_routes:
        limits.append(f"only on average, and not on {_weak_routes(tuning)}")
    if spec.restart and not spec.settled:
        limits.append("if the watch starts afresh as the threat appears")
    if tuning.after.site.rest_matters(pd=tuning.after.pd):
        limits.append("only while the watch is armed")
    return "".join(f", {limit}" for limit in limits)


def _is_too_close(tuning: Tuning) -> bool:
    return tuning.goal.verdict_on(tuning.after) is Verdict.TOO_CLOSE


def _weak_routes(tuning: Tuning) -> str:
    return weak_routes.in_words(tuning.weak_routes, at_least=tuning.goal.floor)
