"""What is said beside a report's final rates, so that they are not misread."""

from jadefuse.output.formats.sheet import Sheet
from jadefuse.output.formats.text import listed, percent, probability
from jadefuse.output.scenario import world
from jadefuse.results import forced_alarms
from jadefuse.results.report import PlainReport
from jadefuse.studies.check.expectations import expectations
from jadefuse.studies.rows import headline
from jadefuse.studies.run.text import site

_NEARLY_ALL = 0.8


def notes(report: PlainReport) -> list[str]:
    """What the rates are of, what their errors leave out, and each expectation that they miss."""
    failed = [check for check in expectations(report) if check.failed]
    missed = [f"MISSED {problem.detail}" for check in failed for problem in check.problems]
    return [*_on_the_rates(report), *world.fit_notes(report.scenario), *missed]


def _on_the_rates(report: PlainReport) -> list[str]:
    """Whether the deadline makes the false alarms; without stages, which look the rates are."""
    if report.stages:
        share = forced_alarms.share(report.stages[-1])
        if share < _NEARLY_ALL:
            return site.notes(report)
        forced = f"{percent(share)} of the false alarms are forced at the deadline"
        return [*site.notes(report), forced]
    look = headline.best_look(report)
    if look is None:
        return []
    return [
        f"that is the last look alone; the best, at step {look.step}, has "
        f"P_D {probability(look.pd)} and P_F {probability(look.pf)}",
        headline.USE_A_WINDOW,
    ]


def by_kind(report: PlainReport) -> Sheet | None:
    """Each kind of threat's own rates, if there are several."""
    rows = [
        {"threat": kind.name, "detected": kind.detected, "named rightly": kind.named}
        for kind in headline.kinds(report)
    ]
    if not rows:
        return None
    return Sheet(
        header=list(rows[0]),
        rows=rows,
        styles=dict.fromkeys(rows[0], probability),
        notes=["P_D weights these by their priors, and counts a report of any threat as detected"],
    )


def cue_notes(report: PlainReport) -> list[str]:
    """That the rates shown for cued sensors are not their own."""
    cued = [name for name, sensor in report.scenario.spec.sensors.items() if sensor.cued_by]
    if not cued:
        return []
    return [f"the rates of {listed(cued)} include the cue: a sensor that is off reports no threat"]
