"""The page of `stress`. This imports matplotlib."""

from collections.abc import Sequence

from jadefuse.errors import Problem
from jadefuse.output.html.page import Drawing, Page
from jadefuse.studies.rows import pages
from jadefuse.studies.stress.plot import draw
from jadefuse.studies.stress.study import Stress
from jadefuse.studies.stress.text import render

_CHANGES = {
    "silent": "falls silent",
    "pd_down": "detects less",
    "pf_up": "false-alarms more",
    "persistent": "has errors that last",
    "confidence_limit": "is at its confidence limits",
}


def page_of(stress: Stress, *, warnings: Sequence[Problem]) -> Page:
    """With the rows so far."""

    outcomes = [each for each in (stress.baseline, *stress.outcomes.values()) if each]
    plots = [Drawing("What each change does", lambda figure: draw(figure, stress))]
    return Page(
        title=f"{stress.scenario.name}: stress",
        verdict=_verdict(stress),
        assumptions=pages.assumptions([stress.scenario], outcomes),
        warnings=warnings,
        networks=pages.networks([stress.scenario]),
        plots=plots if stress.finished else [],
        tables=list(render(stress, "table")),
        sources=[pages.source(stress.scenario.document)],
    )


def _verdict(stress: Stress) -> str:
    """The worst row."""
    rows = [row for row in stress.rows() if row.harm]
    if not rows or stress.baseline is None:
        return f"{stress.scenario.name} has no change whose harm could be worked out."
    worst = rows[0]
    change = f"the sensor {worst.case.sensor} {_CHANGES[worst.case.change]}"
    then, now = pages.what_it_does(worst.outcome), pages.what_it_does(stress.baseline)
    return f"{stress.scenario.name} suffers most if {change}: it then {then}, where now it {now}."
