"""What `tune` and `optimize` are asked for, and whether a result has it."""

import math
from dataclasses import dataclass
from numbers import Real
from statistics import NormalDist
from typing import NamedTuple

from jadefuse.building import Scenario
from jadefuse.errors import InputError, Problem, ScenarioError
from jadefuse.results.report import PlainReport
from jadefuse.results.site_warnings import why_no_timely
from jadefuse.results.watch import SECONDS_AN_HOUR
from jadefuse.results.weakest import Estimate
from jadefuse.scenario.schema.spec import ScenarioSpec
from jadefuse.studies import verdict
from jadefuse.studies.verdict import Verdict

ALTERNATIVES = ("pd", "timely", "weakest"), ("pf", "false_alarms_per_hour")
"""A goal has one of each group."""


class ErrorRates(NamedTuple):
    """The two things that a goal limits, each as a probability that should be small."""

    miss: float
    """1 - P_D, or 1 - timely, on average or on the weakest route. A watch at rest misses too."""
    false_alarm: float
    """P_F, or 1 - exp(-the false alarms that a watch counts in one step)."""


@dataclass(frozen=True, kw_only=True)
class Goal:
    """The least time or cost, with one floor on detection and one ceiling on false alarms."""

    pd: float | None = None
    pf: float | None = None
    timely: float | None = None
    """In place of `pd`."""
    weakest: float | None = None
    """In place of `pd`: the least `timely` on the weakest route, listed or found."""
    false_alarms_per_hour: float | None = None
    """In place of `pf`."""
    minimize: str = "time"
    within: float | None = None
    """The most that the mean decision step may be."""

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is not None and name != "minimize":
                if not isinstance(value, Real):
                    raise InputError(f"{name} must be a number, found {value!r}")
                object.__setattr__(self, name, float(value))  # one of NumPy's would not go to JSON
        for names in ALTERNATIVES:
            if sum(getattr(self, name) is not None for name in names) != 1:
                raise InputError(f"give one of {', '.join(names[:-1])} and {names[-1]}")
        for name in ("pd", "pf", "timely", "weakest"):
            if (chance := getattr(self, name)) is not None and not 0 < chance < 1:
                raise InputError(f"{name} must be above 0 and below 1, found {chance!r}")
        if (rate := self.false_alarms_per_hour) is not None and not 0 < rate < math.inf:
            raise InputError(f"false_alarms_per_hour must be above 0, found {rate!r}")
        if self.within is not None and not 1 <= self.within < math.inf:
            raise InputError(f"within must be 1 step or more, found {self.within!r}")
        if self.pd is not None and self.pf is not None and self.pd <= self.pf:
            raise InputError(f"pd ({self.pd:g}) must be above pf ({self.pf:g})")
        if self.minimize not in ("time", "cost"):
            raise InputError(f"minimize is time or cost, not {self.minimize!r}")

    @property
    def floor(self) -> float:
        """The least detection, by whichever figure it is asked."""
        return self.pd or self.timely or self.weakest or 0.0

    def given(self) -> dict[str, float | str]:
        """Its fields, less those that were left out."""
        return {name: value for name, value in vars(self).items() if value is not None}

    def as_options(self) -> str:
        """The goal as a command's options, such as `--pd 0.99 --pf 0.01`."""
        return " ".join(
            f"--{name.replace('_', '-')} {value if isinstance(value, str) else f'{value:.15g}'}"
            for name, value in self.given().items()
        )

    def __str__(self) -> str:
        detection = f"{'P_D' if self.pd else 'timely'} >= {self.floor:.15g}"
        if self.weakest:
            detection += " on the weakest route"
        if self.pf:
            text = f"{detection} and P_F <= {self.pf:.15g}"
        else:
            text = f"{detection} and false alarms <= {self.false_alarms_per_hour:.6g} an hour"
        return f"{text}, within {self.within:g} steps on average" if self.within else text

    def check(self, scenario: Scenario) -> None:
        """Raise ScenarioError unless the scenario has the figures that the goal is about."""
        spec, fault = scenario.spec, None
        if not spec.stages:
            fault = "stages", "there are no stages to tune; add some"
        elif self.minimize == "cost" and not any(each.cost for each in spec.sensors.values()):
            fault = "sensors", "no sensor has a cost; give some one, or use --minimize time"
        elif self.false_alarms_per_hour and not spec.restart:
            fault = "restart", "false alarms an hour need a watch; add `restart: true`"
        elif not self.pd and not scenario.routes:
            fault = "target", "timely needs a target, with one route for a whole encounter"
        if fault:
            raise ScenarioError([Problem(scenario.document.place(()), *fault)])

    def check_timely(self, report: PlainReport) -> None:
        """Raise ScenarioError if the goal is about `timely`, and no thresholds would give one."""
        if not self.pd and report.site.is_still:
            place = report.scenario.document.place(("target",), of_key=True)
            message = f"timely is null: {why_no_timely(report.site)}. Or use --pd"
            raise ScenarioError([Problem(place, "target", message)])

    def allowed(self, spec: ScenarioSpec) -> ErrorRates:
        """The most that each error rate may be."""
        false_alarm = self.pf or _in_one_step(self.false_alarms_per_hour, spec)
        return ErrorRates(miss=1 - self.floor, false_alarm=false_alarm)

    def worst_rates(self, report: PlainReport) -> ErrorRates:
        """A report's two error rates, with the solver's error counted against them."""
        miss = verdict.final_miss(report) + report.errors.pd
        false_alarm = report.pf + report.errors.pf
        if not self.pd:
            miss = 1 - min(timely - error for timely, error in self._timely_in(report))
        miss += (1 - miss) * report.site.at_rest
        if self.false_alarms_per_hour:
            rate, error = report.false_alarms_per_hour, report.site.errors.false_alarms_per_hour
            false_alarm = _in_one_step(rate and rate + (error or 0.0), report.scenario.spec)
        return ErrorRates(miss=miss, false_alarm=false_alarm)

    def shortfall(self, report: PlainReport) -> float:
        """How far its `worst_rates` lie outside the goal, in normal deviates; 0 if within it."""
        is_met = self.verdict_on(report) is Verdict.MET
        if is_met and not report.site.rest_matters(pd=report.pd):
            return 0.0
        pairs = zip(self.worst_rates(report), self.allowed(report.scenario.spec), strict=True)
        beyond = [max(deviate(rate) - deviate(most), 0.0) for rate, most in pairs]
        return max(math.hypot(*beyond), 0.0 if is_met else 1e-300)

    def verdict_on(self, report: PlainReport) -> Verdict:
        """The worst of the verdicts on its limits."""
        verdicts = []
        if self.pd:
            verdicts.append(verdict.of_final_pd(report, at_least=self.pd))
        if self.pf:
            verdicts.append(verdict.of_final_pf(report, at_most=self.pf))
        if not self.pd:
            verdicts += map(self._of_detection, self._timely_in(report))
        if most := self.false_alarms_per_hour:
            rate, error = report.false_alarms_per_hour, report.site.errors.false_alarms_per_hour
            margin = -math.inf if rate is None or self.why_unsettled(report) else most - rate
            verdicts.append(_of_margin(margin, size=most, error=error))
        if self.within:
            margin = self.within - (report.mean_time or 0.0)
            verdicts.append(_of_margin(margin, size=self.within, error=report.errors.mean_time))
        return max(verdicts)

    def is_met_by(self, report: PlainReport) -> bool:
        """As in `check`, what is too close to call passes."""
        return self.verdict_on(report) is not Verdict.MISSED

    def why_unsettled(self, report: PlainReport) -> str | None:
        """Why a rate that it limits cannot be relied on, and so meets no goal; None if it can."""
        return report.site.unsettled_rate if self.false_alarms_per_hour else None

    def missed_routes(self, report: PlainReport) -> dict[str, float]:
        """The listed routes on which detection is below the floor, with it; the worst first."""
        by_route = {each.name: each.pd if self.pd else each.timely for each in report.site.routes}
        missed = [
            (name, detection.value)
            for name, detection in by_route.items()
            if detection and self._of_detection(detection) is Verdict.MISSED
        ]
        return dict(sorted(missed, key=lambda pair: pair[1]))

    def objective(self, report: PlainReport) -> float:
        """The figure to be made small: weighted by the priors, or a watch's cost an hour."""
        if self.minimize == "time":
            return report.mean_time or 0.0
        return (report.site.figures.cost_per_hour or 0.0) if report.is_watch else report.mean_cost

    def rank(self, report: PlainReport) -> tuple[Verdict, float, float]:
        """The least is the best: by its verdict, then its shortfall, and then the objective."""
        return self.verdict_on(report), self.shortfall(report), self.objective(report)

    def _timely_in(self, report: PlainReport) -> list[Estimate]:
        """Each `timely` that must reach the floor."""
        if self.weakest and report.site.routes:
            return [route.timely or Estimate(0.0) for route in report.site.routes]
        return [Estimate(report.timely or 0.0, report.site.errors.timely or 0.0)]

    def _of_detection(self, detection: Estimate) -> Verdict:
        return _of_margin(detection.value - self.floor, size=self.floor, error=detection.error)


def deviate(probability: float) -> float:
    """The normal quantile, kept finite."""
    return NormalDist().inv_cdf(min(max(probability, 1e-300), 1 - 1e-16))


def _of_margin(margin: float, *, size: float, error: float | None) -> Verdict:
    return verdict.of_margin(margin, rounding=verdict.rounding(size), error=error or 0.0)


def _in_one_step(per_hour: float | None, spec: ScenarioSpec) -> float:
    """1 - exp(-the false alarms in one step). With no rate, a false alarm counts as certain."""
    if per_hour is None:
        return 1.0
    return -math.expm1(-per_hour * (spec.step_seconds or 1.0) / SECONDS_AN_HOUR)
