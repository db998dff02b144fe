"""Choosing the layout whose weakest route is strongest, without searching every layout.

A route that was found for one layout is open to the intruder in all. So a layout's least `timely`
on the routes found so far, its *bound*, is at least that of its own weakest route. The layout with
the greatest bound is searched, and its route lowers the others' bounds. This ends when the greatest
belongs to a layout that has been searched. A bound is brought up to date only when it is on top.
"""

import heapq
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from jadefuse.building import Scenario, build
from jadefuse.common import Progress
from jadefuse.errors import Problem, ScenarioError
from jadefuse.evaluation.evaluator import Evaluator
from jadefuse.intruder import documents, found
from jadefuse.physics.geometry import Walk
from jadefuse.results.report import PlainReport
from jadefuse.studies import verdict
from jadefuse.studies.place import layouts
from jadefuse.studies.verdict import Verdict


@dataclass(kw_only=True, eq=False)
class Layout:
    """Some of the candidates, and what is known of them so far."""

    chosen: tuple[str, ...]
    price: float
    bound: float = math.inf
    bounding_route: Walk | None = None
    routes_valued: int = 0
    false_alarms_per_hour: float | None = None
    report: PlainReport | None = None
    """Once it has been searched."""

    def __lt__(self, other: "Layout") -> bool:
        return self._rank() < other._rank()

    def _rank(self) -> tuple[float, float, int]:
        """The cheaper of equals comes first; but of those not yet valued, the dearer."""
        if math.isinf(self.bound):
            return -math.inf, -self.price, 0
        return -float(f"{self.bound:.9g}"), self.price, len(self.chosen)


class Placement(NamedTuple):
    """The layout chosen, its report, and how much was searched."""

    best: Layout
    report: PlainReport
    """Of `best`, with the weakest route that is known for it."""
    met: bool
    """Whether it keeps to the false alarms allowed. If none does, `best` has the fewest."""
    searched: list[Layout]
    """The best first, less those with too many false alarms."""
    layout_count: int
    unbuildable: int
    interrupted: bool


class Placer:
    """One choice. If `run` is interrupted, `best_so_far` still has an answer."""

    def __init__(
        self, scenario: Scenario, *, budget: float, most_per_hour: float | None, progress: Progress
    ) -> None:
        _check(scenario, limits_rate=most_per_hour is not None)
        self._scenario, self._most_per_hour, self._progress = scenario, most_per_hour, progress
        prices = {name: each.price for name, each in scenario.spec.candidates.items()}
        self._all = [
            Layout(chosen=chosen, price=layouts.price_of(chosen, prices))
            for chosen in layouts.affordable(prices, budget)
        ]
        self._routes: list[Walk] = []
        self._too_noisy: list[Layout] = []
        self._refusals: list[ScenarioError] = []

    def run(self) -> Placement:
        """Choose. Raises ScenarioError if no layout within the budget can be built."""
        queue = sorted(self._all)
        while queue:
            layout = queue[0]
            is_up_to_date = layout.routes_valued == len(self._routes)
            if layout.report and is_up_to_date:
                return self._outcome(layout, met=True, interrupted=False)
            self._report_progress(queue)
            heapq.heappop(queue)
            try:
                scenario = self._built(layout, on=self._routes[layout.routes_valued :])
            except ScenarioError as refusal:
                self._refusals.append(refusal)
                continue
            if is_up_to_date:
                report = self._search(layout, scenario)
            else:
                report = self._update_bound(layout, scenario)
            layout.false_alarms_per_hour = report.false_alarms_per_hour
            if self._is_quiet_enough(report):
                heapq.heappush(queue, layout)
            else:
                self._too_noisy.append(layout)
        return self._quietest()

    def best_so_far(self) -> Placement | None:
        """The best of the layouts that have been searched; None if none is quiet enough."""
        searched = self._searched()
        return self._outcome(searched[0], met=True, interrupted=True) if searched else None

    def _built(self, layout: Layout, *, on: Sequence[Walk] = ()) -> Scenario:
        """The layout's scenario, with these routes, or else its own."""
        document = layouts.with_only(self._scenario, layout.chosen)
        return build(documents.on_routes(self._scenario, on, document=document) if on else document)

    def _update_bound(self, layout: Layout, on_new_routes: Scenario) -> PlainReport:
        report = Evaluator(on_new_routes).report(checks_start=False)
        for route in report.site.routes:
            if route.timely and route.timely.value < layout.bound:
                layout.bound, layout.bounding_route = route.timely.value, route.walk
        layout.routes_valued = len(self._routes)
        return report

    def _search(self, layout: Layout, scenario: Scenario) -> PlainReport:
        report = found.report_on(scenario, found.find(scenario))
        weakest = min(report.site.routes, key=lambda route: (route.timely or route.pd).value)
        assert weakest.walk is not None
        if (timely := (weakest.timely or weakest.pd).value) <= layout.bound * (1 + 1e-9):
            layout.bound, layout.bounding_route = timely, None
        self._routes.append(weakest.walk)
        layout.report, layout.routes_valued = report, len(self._routes)
        return report

    def _is_quiet_enough(self, report: PlainReport) -> bool:
        if self._most_per_hour is None:
            return True
        rate, error = report.false_alarms_per_hour, report.site.errors.false_alarms_per_hour
        if rate is None or report.site.unsettled_rate:
            return False
        margin = self._most_per_hour - rate
        outcome = verdict.of_margin(margin, rounding=verdict.rounding(rate), error=error or 0.0)
        return outcome is not Verdict.MISSED

    def _quietest(self) -> Placement:
        if not self._too_noisy:
            why = next(each for each in self._refusals[0].problems if each.severity == "error")
            message = f"no layout within the budget can be built; in the dearest, {why.detail}"
            place = self._scenario.document.place(("candidates",), of_key=True)
            raise ScenarioError([Problem(place, "candidates", message)])
        layout = min(self._too_noisy, key=lambda each: each.false_alarms_per_hour or 0.0)
        if layout.report is None:
            self._search(layout, self._built(layout))
        return self._outcome(layout, met=False, interrupted=False)

    def _searched(self) -> list[Layout]:
        return sorted(each for each in self._all if each.report and each not in self._too_noisy)

    def _outcome(self, best: Layout, *, met: bool, interrupted: bool) -> Placement:
        report = best.report
        assert report is not None
        assert report.found is not None
        if best.bounding_route is not None:  # another layout's route is weaker than its own
            report = found.report_on(
                self._built(best), found.weaker(report.found, best.bounding_route)
            )
        return Placement(
            best=best,
            report=report,
            met=met,
            searched=self._searched(),
            layout_count=len(self._all),
            unbuildable=len(self._refusals),
            interrupted=interrupted,
        )

    def _report_progress(self, queue: list[Layout]) -> None:
        """By the share of the layouts that can no longer beat the best that has been searched."""
        best = max((each.bound for each in queue if each.report), default=-1.0)
        open_ = sum(each.bound > best for each in queue)
        self._progress(f"layouts, after {len(self._routes)} searched", 1 - open_ / len(self._all))


def _check(scenario: Scenario, *, limits_rate: bool) -> None:
    spec, document = scenario.spec, scenario.document
    fault = None
    if not spec.candidates:
        fault = (
            "candidates",
            "is missing; list the sensors to choose among, as in {pole1: {price: 1}}",
        )
    elif limits_rate and not spec.restart:
        fault = "restart", "false alarms an hour need a watch; add `restart: true`"
    for name, centre in spec.fusion.items():
        if centre.table and not spec.candidates.keys().isdisjoint(centre.inputs):
            fault = "candidates", f"the table of {name} cannot lose an input; use another rule"
    if fault:
        raise ScenarioError([Problem(document.place(fault[:1], of_key=True), *fault)])
