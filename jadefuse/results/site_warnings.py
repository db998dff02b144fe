"""When a site's figures, or its P_D, do not mean what they seem to."""

from collections.abc import Iterator

from jadefuse.environment.scenario import Scenario
from jadefuse.errors import Problem
from jadefuse.results.site import SiteReport
from jadefuse.scenario.syntax.tree import Path


def warnings(scenario: Scenario, site: SiteReport, *, pd: float) -> list[Problem]:
    """About the rate of a watch, and about alarms after the target has arrived."""
    document = scenario.document
    return [
        Problem(document.place(path, of_key=True), document.label(path), message, "warning")
        for path, message in (*_about_the_rate(site), *_about_arrival(scenario, site, pd))
    ]


def _about_the_rate(site: SiteReport) -> Iterator[tuple[Path, str]]:
    if site.unsettled_rate:
        yield ("restart",), site.unsettled_rate


def _about_arrival(scenario: Scenario, site: SiteReport, pd: float) -> Iterator[tuple[Path, str]]:
    if not site.late_alarms_matter(pd=pd):
        return
    assert scenario.routes is not None
    times = sorted({route.arrival_seconds for route in scenario.routes.each if route})
    when = f"at {times[0]:.6g} s"
    if len(times) > 1:
        when = f"from {times[0]:.6g} s on, by its route"
    response = scenario.spec.response
    if response and response.delay_s:
        when += f", and has spent {response.delay_s:.6g} s there"
    message = (
        f"{site.late:.3g} of P_D {pd:.6g} comes after the target has arrived ({when}), while it "
        f"rests at the end of its path; go by timely, which is {site.figures.timely:.6g}"
    )
    yield ("target",), message
