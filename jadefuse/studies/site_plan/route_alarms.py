"""The routes that a threat can take, and the step of the final alarm on each."""

import math

from jadefuse.building import Scenario
from jadefuse.common import Array
from jadefuse.environment.routes import Route
from jadefuse.results.report import Report


def likeliest_routes(scenario: Scenario) -> list[Route]:
    """The likeliest under a threat first; none if a changing condition moves the target."""
    routes = [route for route in scenario.routes.each if route] if scenario.routes else []
    return sorted(routes, key=lambda route: _chance(route, scenario), reverse=True)


def alarms_on(route: Route, report: Report) -> Array:
    """[k] for k = 1..N+1: P(the last stage alarms at k | a threat that takes this route)."""
    return report.alarms_by_route[route.key] / _chance(route, report.scenario)


def _chance(route: Route, scenario: Scenario) -> float:
    """Under a threat."""
    return math.prod(
        float(
            condition.probability[1:, condition.states.index(route.states[condition.name])].mean()
        )
        for condition in scenario.conditions
        if condition.name in route.states
    )
