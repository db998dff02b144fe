"""When a site's figures, or its P_D, do not mean what they seem to."""

import math
from collections.abc import Iterator

from jadefuse.common import TIE
from jadefuse.environment.scenario import Scenario
from jadefuse.errors import Problem
from jadefuse.results.site import SiteReport
from jadefuse.scenario.syntax.tree import Path

HORIZON_ENDS = "the horizon ends"
COMES_LATE = "comes after the target has arrived"
WORTH_MORE_STEPS = 0.01  # in timely
_DEVIATIONS = 2.33  # standard deviations: Phi(-2.33) is just under WORTH_MORE_STEPS


def warnings(scenario: Scenario, site: SiteReport, *, pd: float) -> list[Problem]:
    """About a watch's rate and its start, and about the target's arrival."""
    document = scenario.document
    remarks = (
        *_about_the_rate(scenario, site),
        *_about_the_rest(site, pd),
        *_about_late_alarms(scenario, site, pd),
        *_about_a_short_horizon(scenario, site),
        *_about_a_still_target(scenario, site),
        *_about_a_fresh_start(site),
    )
    return [
        Problem(document.place(path, of_key=True), document.label(path), message, "warning")
        for path, message in remarks
    ]


def why_no_timely(site: SiteReport) -> str:
    """For a target that never moves, on some route at least."""
    still = [route.name for route in site.routes if route.timely is None]
    where = f" on route {still[0]}" if 0 < len(still) < len(site.routes) else ""
    return (
        f"the target never moves{where}, so there is no arrival for an alarm to precede; "
        "response.delay_s gives the time that it needs where it is"
    )


def enough_steps(scenario: Scenario) -> int:
    """The horizon after which an alarm is hardly ever in time, on any route."""
    seconds = _arrivals(scenario)[-1] + _useful_after_arrival(scenario)
    return math.floor(seconds * (1 + TIE) / (scenario.spec.step_seconds or 1.0)) + 1


def _about_the_rate(scenario: Scenario, site: SiteReport) -> Iterator[tuple[Path, str]]:
    if site.unsettled_rate:
        yield ("restart",), site.unsettled_rate
    if site.is_still_changing:
        steps, seconds = scenario.spec.steps, scenario.spec.step_seconds or 1.0
        message = (
            f"the false-alarm rate covers only seconds {steps // 2 * seconds:.6g} to "
            f"{steps * seconds:.6g}, and things are still changing at their end: "
            f"{scenario.changes_under_clear or 'something under clear'} depends on the step. "
            "For a rate that holds at other times, make it constant in each state of a condition"
        )
        yield ("restart",), message


def _about_the_rest(site: SiteReport, pd: float) -> Iterator[tuple[Path, str]]:
    if site.rest_matters(pd=pd):
        message = (
            f"the watch rests for {100 * site.at_rest:.4g}% of the time, after false alarms, and "
            "detects nothing then; P_D and timely are for a threat that meets it armed. Shorten "
            "the rest, or make false alarms rarer"
        )
        yield ("rearm_seconds",), message


def _about_late_alarms(
    scenario: Scenario, site: SiteReport, pd: float
) -> Iterator[tuple[Path, str]]:
    if not site.late_alarms_matter(pd=pd):
        return
    times = _arrivals(scenario)
    when = f"at {times[0]:.6g} s"
    if len(times) > 1:
        when = f"from {times[0]:.6g} s on, by its route"
    spec = scenario.spec
    if spec.response and spec.response.delay_s:
        when += f", and has spent {spec.response.delay_s:.6g} s there"
    message = (
        f"{site.late:.3g} of P_D {pd:.6g} {COMES_LATE} ({when}), while it "
        "rests at the end of its path"
    )
    if site.figures.timely is not None:
        message += f"; timely is {site.figures.timely:.6g}"
        if spec.restart and not spec.settled:
            message += ", if the watch starts afresh just as the target sets out"
    yield ("target" if scenario.has_own_target else "intruder",), message


def _about_a_short_horizon(scenario: Scenario, site: SiteReport) -> Iterator[tuple[Path, str]]:
    gain, figure = site.timely_to_gain, "timely"
    if gain <= WORTH_MORE_STEPS and site.routes:  # a rare route can still be the weakest
        route = max(site.routes, key=lambda each: each.timely_to_gain)
        gain, figure = route.timely_to_gain, f"timely on route {route.name}"
    if gain <= WORTH_MORE_STEPS:
        return
    spec, arrivals = scenario.spec, _arrivals(scenario)
    step_seconds = spec.step_seconds or 1.0
    last_look = (spec.steps - 1) * step_seconds
    event = f"before the target arrives (at {arrivals[-1]:.6g} s)"
    if last_look >= arrivals[-1]:
        event = "while an alarm could still be in time"

    steps = enough_steps(scenario)
    advice = f"use steps: {steps}"
    if scenario.tracks and (steps - 1) * step_seconds > arrivals[0] * (1 + TIE):
        advice += ", with `outside: hold` on the target"
    message = (
        f"{HORIZON_ENDS} at {last_look:.6g} s, {event}, so {figure} may be up to {gain:.2g} too "
        f"low; {advice}, and extend any values that are listed by step"
    )
    yield ("steps",), message


def _about_a_still_target(scenario: Scenario, site: SiteReport) -> Iterator[tuple[Path, str]]:
    """A target that only marks a place, with no response to it, needs no warning."""
    if site.is_partly_still or (site.is_still and scenario.spec.response):
        yield ("target",), f"timely is null: {why_no_timely(site)}"


def _about_a_fresh_start(site: SiteReport) -> Iterator[tuple[Path, str]]:
    if site.flattered_start:
        yield ("restart",), site.flattered_start


def _arrivals(scenario: Scenario) -> list[float]:
    """In seconds and in order, on the routes on which the target arrives."""
    assert scenario.routes is not None
    times = {route.arrival_seconds for route in scenario.routes.each if route}
    return sorted(filter(math.isfinite, times))


def _useful_after_arrival(scenario: Scenario) -> float:
    """The seconds after which an alarm is hardly ever answered in time."""
    responses = [design.response for design in scenario.designs if design.response]
    return max(
        (
            each.delay_s
            + max(_DEVIATIONS * math.hypot(each.std_s, each.delay_std_s) - each.mean_s, 0.0)
            for each in responses
        ),
        default=0.0,
    )
