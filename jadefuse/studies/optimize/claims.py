"""What `optimize` has shown, in sentences that claim no more.

The bound is for one set of sensors, as written and with independent looks, and for strategies that
see only the report of one stage's network at each step. Every sentence that rests on it says so.
"""

from decimal import ROUND_CEILING, ROUND_FLOOR, Context

from jadefuse.building import Scenario
from jadefuse.output.formats import plain_numbers
from jadefuse.output.formats.text import amount, listed, probability
from jadefuse.results.report import PlainReport
from jadefuse.studies.check import weak_routes
from jadefuse.studies.goal import Goal
from jadefuse.studies.optimize.study import Optimum, mean_looks
from jadefuse.studies.rows.outcome import RowOutcome
from jadefuse.studies.run import requirements
from jadefuse.studies.verdict import Verdict

_WORTH_SAYING = 1e-3  # as a share of the policy's price
_NO_SEARCH = (
    "the intruder's weakest route was not searched for, since that search needs stages; remove "
    "`intruder` to run the policy's scenario on its listed routes"
)


def scope(scenario: Scenario) -> list[str]:
    """What the bound covers, and what might beat it."""
    outputs = listed(list(dict.fromkeys(stage.observes for stage in scenario.spec.stages)))
    are_binary = all(scenario.network.reports(each) == 2 for each in scenario.outputs)
    reports = "yes-or-no reports" if are_binary else "reports"
    sentences = [
        f"the bound is for independent looks, and these networks' {reports}: {outputs}",
        "other networks, or the readings behind those reports, may do better",
    ]
    if known := _known_conditions(scenario):
        sentences.append(
            f"the bound ignores {known}: a design for each state may do better, and jadefuse tune "
            "looks for one"
        )
    elif scenario.departs_from_design:
        sentences.append(
            "the bound is for the design: the actual world may allow better, and jadefuse tune "
            "searches there"
        )
    return sentences


def verdict(optimum: Optimum) -> str:
    """The policy's price against the bound, for a goal that was reached."""
    goal = optimum.goal
    sentence = f"{_premise(optimum)}the policy {_price(optimum.designed, goal)}"
    if not optimum.bound:
        return sentence
    less = "costs less" if goal.minimize == "cost" else "takes fewer"
    bound = _rounded(optimum.bound, ROUND_FLOOR)
    return f"{sentence}, and no strategy on these reports that meets the goal {less} than {bound}"


def why_not(optimum: Optimum) -> str:
    """For a goal that was not reached: the verdict, its scope, and what might reach the goal."""
    advice = "more steps or better sensors may reach the goal"
    if optimum.bound is not None:
        advice = "it may take tossing a coin, which a table cannot; more steps give finer choices"
    sentences = [_not_reached(optimum), *scope(optimum.as_given), advice]
    return ". ".join([sentences[0], *(each[0].upper() + each[1:] for each in sentences[1:])])


def warnings(optimum: Optimum) -> list[str]:
    """What the table says in its notes, and other formats must be told apart."""
    messages = [_actual_miss(optimum), _better_as_written(optimum)]
    if optimum.weak_routes:
        messages.append(
            f"P_D >= {optimum.goal.floor:.15g} holds on average, but fails on "
            f"{_weak_routes(optimum)}; an intruder can choose the route"
        )
    if optimum.as_given.spec.intruder:
        messages.append(_NO_SEARCH)
    return [message for message in messages if message]


def headline(optimum: Optimum, *, fails_expect: bool) -> str:
    """The page's one sentence."""
    goal = optimum.goal
    parts = [verdict(optimum) if optimum.found else _not_reached(optimum)]
    if optimum.found and not optimum.met:
        parts.append("but the actual world makes it miss the goal")
    elif optimum.found and optimum.as_given.departs_from_design:
        parts.append(f"in the actual world it {_price(optimum.after, goal)}")
    if optimum.weak_routes:
        parts.append(f"it meets the goal only on average, and not on {_weak_routes(optimum)}")
    if optimum.found and fails_expect:
        parts.append("the policy fails the scenario's expect block")
    elif optimum.met and doubts(optimum):
        parts.append(f"but {', and '.join(doubts(optimum))}")
    if optimum.before:
        outcome = "meets" if optimum.met_before else "misses"
        parts.append(f"the scenario as given {_price(optimum.before, goal)} and {outcome} the goal")
    return f"For {goal}, {'; '.join(parts)}."


def doubts(optimum: Optimum) -> list[str]:
    """Why a policy that meets the goal still cannot be signed, each as a clause."""
    after = optimum.after
    clauses = after.site.doubts(pd=after.pd)
    if optimum.goal.verdict_on(after) is Verdict.TOO_CLOSE:
        clauses.append("the goal holds only within the solver's error")
    clauses += requirements.doubts_of_accuracy(after)
    if optimum.as_given.spec.intruder:
        clauses.append("the intruder's weakest route was not searched for")
    return clauses


def _known_conditions(scenario: Scenario) -> str:
    """The names of the conditions that the device knows; empty if there are none."""
    return listed([each.name for each in scenario.conditions if each.known])


def _premise(optimum: Optimum) -> str:
    """To open a sentence that may not hold in the actual world."""
    if known := _known_conditions(optimum.as_given):
        return f"ignoring {known}, "
    return "by design, " if optimum.as_given.departs_from_design else ""


def _not_reached(optimum: Optimum) -> str:
    goal = optimum.goal
    limits = f"P_F <= {goal.pf:.15g}"
    if goal.within:
        limits += f" within {goal.within:g} steps on average"
    finding = "no strategy on these reports can meet the goal"
    if optimum.bound is not None:
        finding = "found no policy that meets the goal, and cannot rule one out"
    most = _rounded(optimum.best_pd or 0.0, ROUND_CEILING, below=(goal.floor, 1.0))
    return f"{_premise(optimum)}{finding}: at {limits}, P_D is at most {most}"


def _actual_miss(optimum: Optimum) -> str | None:
    """A warning, if the policy meets the goal only by design."""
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


def _better_as_written(optimum: Optimum) -> str | None:
    """If, in the actual world, the scenario as it was given does better than the policy."""
    goal = optimum.goal
    if optimum.before is None or not optimum.met_before:
        return None
    sentence = "the scenario as written meets the goal"
    if optimum.met:
        if _objective(optimum.before, goal) >= goal.objective(optimum.after) * (1 - _WORTH_SAYING):
            return None
        sentence += f" with less {goal.minimize} than the policy found"
    return f"{sentence}; keep it, or try jadefuse tune"


def _objective(report: PlainReport, goal: Goal) -> float:
    return report.mean_cost if goal.minimize == "cost" else mean_looks(report)


def _price(report: PlainReport, goal: Goal) -> str:
    """`costs 22.8` or `takes 2.32 looks`, to follow a subject."""
    bounds = RowOutcome.of(report).bounds
    if goal.within:
        bounds += (goal.within,)
    figure = plain_numbers.number(_objective(report, goal), bounds)
    return f"costs {figure}" if goal.minimize == "cost" else f"takes {figure} looks"


def _weak_routes(optimum: Optimum) -> str:
    return weak_routes.in_words(optimum.weak_routes, at_least=optimum.goal.floor)


def _rounded(bound: float, direction: str, *, below: tuple[float, ...] = ()) -> str:
    """Rounded one way only, so that it is still a bound.

    It has three digits, or more to stay under each of `below` that it is under.
    """
    for digits in range(3, 18):
        rounded = float(Context(prec=digits, rounding=direction).create_decimal(str(bound)))
        if all(rounded < limit for limit in below if bound < limit):
            break
    return f"{rounded:,.{max(digits, 10)}g}"
