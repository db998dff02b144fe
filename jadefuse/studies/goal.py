"""What `tune` and `optimize` are asked for, and whether a result has it."""

import math
from dataclasses import dataclass
from numbers import Real
from statistics import NormalDist
from typing import NamedTuple

from jadefuse.building import Scenario
from jadefuse.errors import InputError, Problem, ScenarioError
from jadefuse.results.report import PlainReport
from jadefuse.results.watch import SECONDS_AN_HOUR
from jadefuse.scenario.schema.spec import ScenarioSpec
from jadefuse.studies import verdict
from jadefuse.studies.verdict import Verdict


class ErrorRates(NamedTuple):
    """The two things that a goal limits, each as a probability that should be small."""

    miss: float
    """1 - P_D, or 1 - timely."""
    false_alarm: float
    """P_F, or the chance of a false alarm in one step of a watch."""


@dataclass(frozen=True, kw_only=True)
class Goal:
    """The least time or cost, with one floor on detection and one ceiling on false alarms."""

    pd: float | None = None
    pf: float | None = None
    timely: float | None = None
    """In place of `pd`."""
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
        for usual, other in (("pd", "timely"), ("pf", "false_alarms_per_hour")):
            if (getattr(self, usual) is None) == (getattr(self, other) is None):
                raise InputError(f"give one of {usual} and {other}")
        for name in ("pd", "pf", "timely"):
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

    def given(self) -> dict[str, float | str]:
        """Its fields, less those that were left out."""
        return {name: value for name, value in vars(self).items() if value is not None}

    def as_options(self) -> str:
        """As a command would be given it."""
        return " ".join(
            f"--{name.replace('_', '-')} {value if isinstance(value, str) else f'{value:.15g}'}"
            for name, value in self.given().items()
        )

    def __str__(self) -> str:
        detection = f"P_D >= {self.pd:.15g}" if self.pd else f"timely >= {self.timely:.15g}"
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
        elif self.timely and not scenario.routes:
            fault = "target", "timely needs a target, with one route for a whole encounter"
        if fault:
            raise ScenarioError([Problem(scenario.document.place(()), *fault)])

    def allowed(self, spec: ScenarioSpec) -> ErrorRates:
        """The most that each error rate may be."""
        detection = self.pd or self.timely or 0.0
        false_alarm = self.pf or _in_one_step(self.false_alarms_per_hour, spec)
        return ErrorRates(miss=1 - detection, false_alarm=false_alarm)

    def worst_rates(self, report: PlainReport) -> ErrorRates:
        """The two that it limits, with the solver's error counted against them."""
        miss, false_alarm = (
            verdict.final_miss(report) + report.errors.pd,
            report.pf + report.errors.pf,
        )
        if self.timely:
            miss = 1 - ((report.timely or 0.0) - (report.site.errors.timely or 0.0))
        if self.false_alarms_per_hour:
            rate, error = report.false_alarms_per_hour, report.site.errors.false_alarms_per_hour
            false_alarm = _in_one_step(rate and rate + (error or 0.0), report.scenario.spec)
        return ErrorRates(miss=miss, false_alarm=false_alarm)

    def shortfall(self, report: PlainReport) -> float:
        """How far its `worst_rates` lie outside the goal, in normal deviates; 0 if it is met."""
        if self.verdict_on(report) is Verdict.MET:
            return 0.0
        pairs = zip(self.worst_rates(report), self.allowed(report.scenario.spec), strict=True)
        beyond = [max(deviate(rate) - deviate(most), 0.0) for rate, most in pairs]
        return max(math.hypot(*beyond), 1e-300)

    def verdict_on(self, report: PlainReport) -> Verdict:
        """The worst of the verdicts on its limits."""
        verdicts = []
        if self.pd:
            verdicts.append(verdict.of_final_pd(report, at_least=self.pd))
        if self.pf:
            verdicts.append(verdict.of_final_pf(report, at_most=self.pf))
        errors = report.site.errors
        if self.timely:
            margin = (report.timely or 0.0) - self.timely
            verdicts.append(_of_margin(margin, size=self.timely, error=errors.timely))
        if most := self.false_alarms_per_hour:
            rate = report.false_alarms_per_hour
            margin = -math.inf if rate is None else most - rate
            verdicts.append(_of_margin(margin, size=most, error=errors.false_alarms_per_hour))
        if self.within:
            margin = self.within - (report.mean_time or 0.0)
            verdicts.append(_of_margin(margin, size=self.within, error=report.errors.mean_time))
        return max(verdicts)

    def is_met_by(self, report: PlainReport) -> bool:
        """As in `check`, what is too close to call passes."""
        return self.verdict_on(report) is not Verdict.MISSED

    def objective(self, report: PlainReport) -> float:
        """The prior-weighted figure to be made small."""
        return report.mean_cost if self.minimize == "cost" else report.mean_time or 0.0


def deviate(probability: float) -> float:
    """The normal quantile, kept finite."""
    return NormalDist().inv_cdf(min(max(probability, 1e-300), 1 - 1e-16))


def _of_margin(margin: float, *, size: float, error: float | None) -> Verdict:
    return verdict.of_margin(margin, rounding=verdict.rounding(size), error=error or 0.0)


def _in_one_step(per_hour: float | None, spec: ScenarioSpec) -> float:
    """The chance of a false alarm. A rate that is too high to measure counts as certainty."""
    if per_hour is None:
        return 1.0
    return -math.expm1(-per_hour * (spec.step_seconds or 1.0) / SECONDS_AN_HOUR)
