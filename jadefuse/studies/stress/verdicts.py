"""What `stress` found, in sentences that hold for the cases that were tried."""

from dataclasses import replace

from jadefuse.output.formats.text import counted
from jadefuse.studies.rows.outcome import RowOutcome
from jadefuse.studies.rows.text import tally, what_it_does
from jadefuse.studies.stress.study import Stress

_CHANGES = {
    "silent": "falls silent",
    "pd_down": "detects less",
    "pf_up": "false-alarms more",
    "persistent": "has errors that last",
    "confidence_limit": "is at its confidence limits",
}


def headline(stress: Stress) -> str:
    """The page's verdict: the worst case, how many pass, and what could make either wrong."""
    parts = _worst(stress), how_many_pass(stress), _not_ranked(stress), unsettled(stress)
    return f"{'; '.join(part for part in parts if part)}."


def how_many_pass(stress: Stress) -> str | None:
    """None without an `expect` block, or before any case has finished."""
    of_the_cases = tally(list(stress.outcomes.values()), "case")
    if stress.baseline is None or not of_the_cases:
        return None
    of_the_baseline = "meets it" if stress.baseline.met else "MISSES it"
    if stress.baseline.met and stress.baseline.has_weak_route:
        of_the_baseline += " only on average"
    return f"{of_the_cases[0]}; the baseline {of_the_baseline}"


def unsettled(stress: Stress) -> str | None:
    """If some row's rate of false alarms cannot be relied on."""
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
    change = f"the sensor {worst.case.sensor} {_CHANGES[worst.case.change]}"
    return (
        f"Of {tried} tried, {name} suffers most if {change}: it then {does(worst.outcome)}, "
        f"where now it {now}"
    )


def _not_ranked(stress: Stress) -> str | None:
    evaluated = sum(outcome.pd is not None for outcome in stress.outcomes.values())
    if not (missing := len(stress.cases) - evaluated):
        return None
    return f"{counted(missing, 'change')} could be worse, having no figures"
