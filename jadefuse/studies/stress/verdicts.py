"""What `stress` found, in sentences that hold for the cases that were tried."""

from dataclasses import replace

from jadefuse.output.formats.text import counted
from jadefuse.studies.rows.outcome import RowOutcome
from jadefuse.studies.rows.text import what_it_does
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
    """None without an `expect` block."""
    if stress.baseline is None or stress.baseline.met is None:
        return None
    passing = sum(bool(outcome.met) for outcome in stress.outcomes.values())
    cases = f"{passing:,} of {counted(len(stress.outcomes), 'case')}"
    verb = "passes" if passing == 1 else "pass"
    baseline = "passes" if stress.baseline.met else "FAILS"
    return f"{cases} {verb} the expect block, and the baseline {baseline}"


def unsettled(stress: Stress) -> str | None:
    """If some row's rate of false alarms cannot be relied on."""
    reasons = [each.site.unsettled_rate for each in stress.every_outcome]
    if not (reasons := [reason for reason in reasons if reason]):
        return None
    return (
        f"in {counted(len(reasons), 'row')} the rate is in doubt, and so is the order: {reasons[0]}"
    )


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
        return f"Of {tried} tried, none adds to the misses or false alarms of {name}, which {now}"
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
