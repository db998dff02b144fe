"""What `stress` found, in sentences that hold for the cases that were tried."""

from dataclasses import replace

from jadefuse.common import TIE
from jadefuse.output.formats.text import counted, probability
from jadefuse.studies.rows.outcome import RowOutcome
from jadefuse.studies.rows.text import tally, what_it_does
from jadefuse.studies.stress.study import Case, Stress

_CHANGES = {
    "silent": "falls silent",
    "pd_down": "detects less",
    "pf_up": "false-alarms more",
    "persistent": "has errors that last",
    "confidence_limit": "is at its confidence limits",
}


def headline(stress: Stress) -> str:
    """The page's verdict: the worst case, how many pass, and what could make either wrong."""
    parts = [
        _worst(stress),
        on_the_weakest_route(stress),
        how_many_pass(stress),
        _not_ranked(stress),
        unsettled(stress),
    ]
    return f"{'; '.join(part for part in parts if part)}."


def how_many_pass(stress: Stress) -> str | None:
    """How many cases meet `expect`; None without that block, or before any has finished."""
    of_the_cases = tally(list(stress.outcomes.values()), "case")
    if stress.baseline is None or not of_the_cases:
        return None
    if stress.baseline.pd is None:
        of_the_baseline = "has no figures"
    elif not stress.baseline.met:
        of_the_baseline = "MISSES it"
    elif stress.baseline.has_weak_route:
        of_the_baseline = "meets it only on average"
    else:
        of_the_baseline = "meets it"
    return f"{of_the_cases[0]}; the baseline {of_the_baseline}"


def on_the_weakest_route(stress: Stress) -> str | None:
    """With an intruder beside listed routes, a change can open a route and leave its row alone."""
    now = stress.baseline.weakest_timely if stress.baseline else None
    by_case = {
        row.case: timely
        for row in stress.rows()
        if (timely := row.outcome.weakest_timely) is not None
    }
    if now is None or not by_case:
        return None
    worst = min(by_case, key=lambda case: by_case[case])
    if by_case[worst] >= now * (1 - TIE):
        finding = f"no change lowers the weakest route's timely of {probability(now)}"
    else:
        finding = (
            f"the weakest route suffers most if {_in_words(worst)}: its timely falls from "
            f"{probability(now)} to {probability(by_case[worst])}"
        )
    return f"the order is for the listed routes; {finding}"


def unsettled(stress: Stress) -> str | None:
    """A caution if some row's rate of false alarms cannot be relied on; otherwise None."""
    reasons = [reason for each in stress.every_outcome if (reason := each.site.unsettled_rate)]
    if not reasons:
        return None
    rows = counted(len(reasons), "row")
    return f"the order is in doubt, as is the rate in {rows}; in the first, {reasons[0]}"


def _worst(stress: Stress) -> str:
    name = stress.scenario.name
    ranked = [(row, row.harm.odds_ratio) for row in stress.rows() if row.harm]
    if not ranked or stress.baseline is None:
        return f"{name} has no change whose harm could be worked out"

    def does(outcome: RowOutcome) -> str:
        return what_it_does(replace(outcome, time_matters=stress.late_is_a_miss))

    worst, ratio = ranked[0]
    tried, now = counted(len(ranked), "change"), does(stress.baseline)
    if ratio <= 1:
        finding = f"none adds notably to the misses or false alarms of {name}"
        return f"Of {tried} tried, {finding}, which {now}"
    change = _in_words(worst.case)
    return (
        f"Of {tried} tried, {name} suffers most if {change}: it then {does(worst.outcome)}, "
        f"where now it {now}"
    )


def _in_words(case: Case) -> str:
    return f"the sensor {case.sensor} {_CHANGES[case.change]}"


def _not_ranked(stress: Stress) -> str | None:
    evaluated = sum(outcome.pd is not None for outcome in stress.outcomes.values())
    if not (missing := len(stress.cases) - evaluated):
        return None
    return f"{counted(missing, 'change')} could be worse, having no figures"
