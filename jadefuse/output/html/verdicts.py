"""Each kind of result in one sentence, for a reader who goes no further."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from jadefuse.output.formats.text import amount, counted, listed, probability
from jadefuse.output.report import site
from jadefuse.results.report import Report
from jadefuse.studies import verdict
from jadefuse.studies.check.expectations import expectations
from jadefuse.studies.rows.outcome import Outcome, pareto, time_matters
from jadefuse.studies.verdict import Verdict

if TYPE_CHECKING:
    from jadefuse.studies.optimize.study import Optimum
    from jadefuse.studies.stress.study import Stress
    from jadefuse.studies.tune import Tuning

_CHANGES = {
    "silent": "falls silent",
    "pd_down": "detects less",
    "pf_up": "false-alarms more",
    "persistent": "has errors that last",
    "confidence_limit": "is at its confidence limits",
}


class Requirement(NamedTuple):
    """An expectation, or one of the last stage's targets."""

    name: str
    verdict: Verdict


def requirements(report: Report) -> list[Requirement]:
    """The scenario's `expect` block, then its targets."""
    found = []
    for check in expectations(report):
        close_or_met = Verdict.TOO_CLOSE if check.problems else Verdict.MET
        found.append(Requirement(check.name, Verdict.MISSED if check.failed else close_or_met))
    spec = report.scenario.spec
    if targets := spec.stages and not spec.restart and spec.stages[-1].targets:
        of_pd = verdict.of_final_pd(report, at_least=targets.pd)
        of_pf = verdict.of_final_pf(report, at_most=targets.pf)
        found += [Requirement("target P_D", of_pd), Requirement("target P_F", of_pf)]
    return found


def of_report(report: Report, asked: Sequence[Requirement]) -> str:
    """What the system does, and whether that is what was asked."""
    does = _what_it_does(Outcome.of(report))
    missed = [each.name for each in asked if each.verdict is Verdict.MISSED]
    close = [each.name for each in asked if each.verdict is Verdict.TOO_CLOSE]
    if missed:
        text = (
            f"misses {len(missed)} of {counted(len(asked), 'requirement')} ({listed(missed)}): it"
        )
    elif close:
        text = f"is too close to call on {listed(close)}: it"
    elif asked:
        text = f"meets {'its requirement' if len(asked) == 1 else 'all its requirements'}: it"
    else:
        text = ""
    ending = ", to less accuracy than was asked" if report.accuracy.shortfall else ""
    return f"{' '.join(filter(None, [report.scenario.name, text, does]))}{ending}."


def of_rows(names: Sequence[str], outcomes: Sequence[Outcome]) -> str:
    """For a sweep or a comparison."""
    sound = [(name, each) for name, each in zip(names, outcomes, strict=True) if not each.failure]
    text = f"Of {counted(len(outcomes), 'design')}"
    if not sound:
        return f"{text}, none could be evaluated."
    if len(sound) < len(outcomes):
        text += f", {len(outcomes) - len(sound):,} failed and"
    else:
        text += ","
    best = sum(pareto(outcomes))
    text += (
        f" {best:,} {'is' if best == 1 else 'are'} on the Pareto front, which no other design beats"
    )
    goes_by_timely = time_matters(outcome for _, outcome in sound)

    def detection(outcome: Outcome) -> float:
        timely = outcome.site.figures.timely
        return timely if goes_by_timely and timely is not None else outcome.pd or 0.0

    name, keenest = max(sound, key=lambda row: detection(row[1]))
    return f"{text}; the best at detection is {name}, which {_what_it_does(keenest)}."


def of_stress(stress: "Stress") -> str:
    """The worst row."""
    rows = [row for row in stress.rows() if row.harm]
    if not rows or stress.baseline is None:
        return f"{stress.scenario.name} has no change whose harm could be worked out."
    worst = rows[0]
    change = f"the sensor {worst.case.sensor} {_CHANGES[worst.case.change]}"
    return (
        f"{stress.scenario.name} suffers most if {change}:"
        f" it then {_what_it_does(worst.outcome)}, where now it {_what_it_does(stress.baseline)}."
    )


def of_tuning(found: "Tuning") -> str:
    """Whether the goal was met, and at what price."""
    goal, does = found.goal, _what_it_does(Outcome.of(found.after))
    cut_short = " before the search was interrupted" if found.interrupted else ""
    if not found.met:
        return (
            f"No thresholds with {goal} were found{cut_short}; at the nearest, the system {does}."
        )
    figure = "expected cost" if goal.minimize == "cost" else "mean decision step"
    before, after = (amount(goal.objective(report)) for report in (found.before, found.after))
    then = "" if goal.is_met_by(found.before) else ", which missed the goal"
    return (
        f"The best thresholds found{cut_short} meet the goal of {goal}: the {figure} is {after}, "
        f"against {before} as written{then}."
    )


def of_optimum(result: "Optimum") -> str:
    """The policy's price and the bound, and any miss in the actual world."""
    from jadefuse.studies.optimize import text as optimum

    if not result.found:
        return f"For {result.goal}, {optimum.why_not(result).split('. ')[0]}."
    text = f"For {result.goal}, {optimum.verdict(result)}"
    if not result.met:
        return f"{text}, but that is by design: the actual world makes it miss the goal."
    if result.before:
        return f"{text}; as written, the figure is {amount(result.goal.objective(result.before))}."
    return f"{text}."


def _what_it_does(outcome: Outcome) -> str:
    figures = outcome.site.figures
    detects = f"detects a threat with probability {probability(outcome.pd or 0.0)}"
    if figures.timely is not None and time_matters([outcome]):
        detects = f"catches a threat in time with probability {probability(figures.timely)}"
    if figures.false_alarms_per_hour:
        return (
            f"{detects} and false-alarms once in {site.time_between(figures.false_alarms_per_hour)}"
        )
    return f"{detects} and false-alarms with probability {probability(outcome.pf or 0.0)}"
