"""When a site's figures, or its P_D, do not mean what they seem to."""

from collections.abc import Iterator

from jadefuse.environment.scenario import Scenario
from jadefuse.errors import Problem
from jadefuse.results.site import SiteReport
from jadefuse.scenario.syntax.tree import Path
from jadefuse.stopping_rules import WindowRule

_SETTLED = 0.005  # how far the last quarter's rate may be from the second half's
_FEWEST_STEPS = 4  # with fewer, the last quarter is the second half


def warnings(scenario: Scenario, site: SiteReport, *, pd: float) -> list[Problem]:
    """About the rate of a watch, and about alarms after the target has arrived."""
    document = scenario.document
    return [
        Problem(document.place(path, of_key=True), document.label(path), message, "warning")
        for path, message in (*_about_the_rate(scenario, site), *_about_arrival(scenario, site, pd))
    ]


def _about_the_rate(scenario: Scenario, site: SiteReport) -> Iterator[tuple[Path, str]]:
    if not scenario.spec.restart:
        return
    steps, rate = scenario.spec.steps, site.figures.false_alarms_per_hour
    if rate is None or site.last_quarter_per_hour is None:
        message = (
            f"a false alarm within {steps:,} steps is so nearly certain that no rate can be "
            "measured in the second half of them; use fewer steps"
        )
        yield ("steps",), message
        return

    unsettled = "the horizon is too short for the false-alarm rate to have settled"
    allowed = _SETTLED * rate + 4 * (site.errors.false_alarms_per_hour or 0.0)
    if steps < _FEWEST_STEPS:
        yield ("steps",), f"{unsettled}; use many more steps"
    elif rate == 0 and _can_say_threat_when_clear(scenario):
        yield ("steps",), f"{unsettled}: no false alarm falls in its second half; use more steps"
    elif abs(site.last_quarter_per_hour - rate) > allowed:
        advice = "use more steps"
        if any(isinstance(rule, WindowRule) and not rule.timeout for rule in scenario.rules[1:]):
            advice += ", but note that a window with no timeout, once started, runs until it alarms"
        message = (
            f"{unsettled}: it is {rate:.4g} an hour over the second half, and "
            f"{site.last_quarter_per_hour:.4g} over the last quarter; {advice}"
        )
        yield ("steps",), message


def _can_say_threat_when_clear(scenario: Scenario) -> bool:
    """If no sensor ever does, a rate of 0 needs no longer horizon."""
    return any(
        design.actual_sensors
        or any(sensor.actual[..., 0, 1].any() for sensor in design.network.sensors.values())
        for design in scenario.designs
    )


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
