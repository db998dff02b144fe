"""The figures that a log shows of a design."""

from typing import NamedTuple

import numpy as np

from jadefuse.building import Scenario, build
from jadefuse.building.sensors.site import counts_in
from jadefuse.common import Array, Progress
from jadefuse.environment.fusing import DesignFusion
from jadefuse.environment.worlds import fixed_worlds
from jadefuse.errors import Problem, ScenarioError
from jadefuse.files import limits
from jadefuse.files.logs.model import Log
from jadefuse.files.text import quoted
from jadefuse.scenario.rules.timing import rest_steps
from jadefuse.sequential.problem import CLEAR, THREAT
from jadefuse.studies.replay import estimates
from jadefuse.studies.replay.playing import LogPlayer
from jadefuse.studies.simulate.confidence import Interval

PF, MISS, RATE = "pf", "miss", "false_alarms_per_hour"
MEANS = ("mean_clear", "mean_threat")
FIGURES_OF = {CLEAR: (PF, RATE), THREAT: (MISS,)}
"""The errors that each truth's rows show."""
_MOST_UNDECIDED = 0.05
_MOSTLY_UNUSED = 20


class Observed(NamedTuple):
    """One figure, and what stands behind it."""

    interval: Interval
    runs: int
    bursts: int | None = None
    """Of errors. A mean has none."""
    undecided: float = 0.0
    """The share of encounters that no run was long enough to follow; any of them could err."""


class Observation(NamedTuple):
    """A design's record over a log."""

    figures: dict[str, Observed]
    """Those that the log can show, of PF, MISS, RATE and MEANS."""
    alarm_rows: Array
    """Those at which an encounter alarmed or, under clear, a watch did."""
    too_short: list[str]
    """For each truth whose runs are too short or too long for the design, what that does."""
    notes: list[str]


class Observer:
    """Plays a scenario's design over logs. Making one raises ScenarioError if it has several."""

    def __init__(self, scenario: Scenario, *, seed: int, progress: Progress) -> None:
        self._spec, self._progress = scenario.spec, progress
        in_use = [
            design
            for design in scenario.designs
            if fixed_worlds(design, scenario.conditions, hypotheses=2).probability.any()
        ]
        if len(in_use) > 1:
            name = next(each.name for each in scenario.conditions if each.known)
            message = (
                f"each state of {quoted(name)} has its own design, and a log is played by one; "
                "give one state the probability 1, and keep its rows with `log.where`"
            )
            place = scenario.document.place(("conditions", name, "known"))
            raise ScenarioError([Problem(place, f"conditions.{name}.known", message)])
        self.design = in_use[0]
        fusion = DesignFusion(self.design, scenario.conditions, progress)
        self._player = LogPlayer(scenario.spec, self.design, fusion, seed=seed)

    def observe(self, log: Log) -> Observation:
        """Every figure that the log can show."""
        observation = Observation(figures={}, alarm_rows=np.arange(0), too_short=[], notes=[])
        alarm_rows = [observation.alarm_rows]
        for truth in (CLEAR, THREAT):
            if len(part := log.under(truth)):
                alarms = self._observe(part, truth, observation)
                alarm_rows.append(np.flatnonzero(log.truth == truth)[alarms])
        return observation._replace(alarm_rows=np.unique(np.concatenate(alarm_rows)))

    def is_cued(self, sensor: str, log: Log) -> Array:
        """[row]: whether the design would have run a cued sensor."""
        vertex = self.design.network.sensor(sensor)
        return np.asarray(np.array(vertex.on)[self._player.decisions(log, of=vertex.parents)[0]])

    def _observe(self, log: Log, truth: int, observation: Observation) -> Array:
        """Add one truth's figures to an `observation`. Returns the rows of its alarms."""
        name, decisions = self._spec.hypotheses[truth], self._player.decisions(log)
        encounters = self._player.encounters(log, decisions, self._progress)
        if by_run := self._player.starts_only_with_a_run(truth):
            observation.notes.append(
                f"the design changes with the step, so each {name} run is one encounter"
            )
            if len(log) > _MOSTLY_UNUSED * log.runs * self._spec.steps and not self._spec.restart:
                observation.too_short.append(
                    f"the design changes with the step, so only the first {self._spec.steps:,} "
                    f"rows of each run under {name} are played: at most "
                    f"{log.runs * self._spec.steps:,} "
                    f"of {len(log):,}"
                )
        outcomes = estimates.outcomes(encounters, steps=self._spec.steps)
        if (stride := self._player.stride(log)) > 1 and not by_run:
            observation.notes.append(
                f"under {name}, encounters start at every {stride:,}th row, for speed"
            )

        # An error that was not seen could have lasted as long as an encounter, and as the memory of
        # what the stages observe or, if that never changed, of any sensor.
        changing = [each for each in decisions if each.min() < each.max()] or list(log.hits)
        rows_per_trial = max(map(estimates.rows_per_trial, changing))
        trials = min(len(log) / (rows_per_trial + outcomes.mean_step[0] - 1), len(encounters.start))
        if by_run:
            trials = len(encounters.start)
        undecided = float(outcomes.undecided[0])
        if undecided > 1e-12:
            observation.too_short.append(
                f"no run under {name} is long enough to follow {undecided:.2%} of its encounters "
                f"to a decision: the longest has {log.run_lengths.max():,} rows, and `steps` is "
                f"{self._spec.steps:,}"
            )
        if undecided <= _MOST_UNDECIDED:
            share, erred = (outcomes.alarm, encounters.alarmed)
            if truth == THREAT:
                share, erred = (outcomes.dismissal, encounters.dismissed)
            interval = self._interval(share, trials_if_even=trials)
            observation.figures[MISS if truth == THREAT else PF] = Observed(
                interval._replace(high=min(interval.high + undecided, 1.0)),
                runs=log.runs,
                bursts=self._bursts(encounters.start[erred], log),
                undecided=undecided,
            )
            if self._spec.stages:
                mean = estimates.of_a_mean(outcomes.mean_step, least=1)
                observation.figures[MEANS[truth]] = Observed(mean, runs=log.runs)
        if self._spec.restart and truth == CLEAR:
            rest = rest_steps(self._spec)
            alarms = self._player.alarms_of_watch(
                log, decisions, rest=rest, progress=self._progress
            )
            observation.figures[RATE] = self._rate(
                alarms, log, trials_if_even=len(log) / rows_per_trial
            )
            return alarms
        last_rows = encounters.start + np.minimum(encounters.steps, self._spec.steps) - 1
        return np.asarray(last_rows[encounters.alarmed])

    def _rate(self, alarms: Array, log: Log, *, trials_if_even: float) -> Observed:
        rows = np.bincount(estimates.block_of(np.arange(len(log)), len(log)))
        by_block = np.bincount(estimates.block_of(alarms, len(log)), minlength=len(rows))
        a_step = estimates.left_out(by_block) / np.maximum(estimates.left_out(rows), 1)
        steps_an_hour = 3600 / (self._spec.step_seconds or 1.0)
        interval = self._interval(a_step, trials_if_even=trials_if_even)
        return Observed(
            Interval(*(steps_an_hour * each for each in interval)),
            runs=log.runs,
            bursts=self._bursts(alarms, log),
        )

    def _interval(self, shares: Array, *, trials_if_even: float) -> Interval:
        return estimates.of_a_share(
            float(shares[0]),
            variance=estimates.variance(shares),
            blocks=len(shares) - 1,
            trials_if_even=trials_if_even,
        )

    def _bursts(self, rows: Array, log: Log) -> int:
        return estimates.bursts(rows, log.starts_run, apart=self._spec.steps)


def covering(scenario: Scenario, log: Log) -> Scenario:
    """The scenario with a report for each count in the log, up to the limit on reports."""
    wider = {}
    for name, counts in counts_in(scenario.network).items():
        if scenario.spec.sensors[name].behaviour.counts:
            seen, room = log.hits[log.sensors.index(name)], limits.REPORTS - len(counts)
            first = max(min(int(seen.min()), counts.start), counts.start - room // 2)
            past = min(max(int(seen.max()) + 1, counts.stop), counts.stop + room // 2)
            if range(first, past) != counts:
                wider[name] = range(first, past)
    return build(scenario.document, counts=wider) if wider else scenario


def warnings(observation: Observation, log: Log, scenario: Scenario) -> list[Problem]:
    """Warnings of runs that are too short. Raises ScenarioError if they leave no figure."""
    place = scenario.document.place(("steps",))
    names = ", ".join(file.name for file in log.files[:6])
    if not observation.figures:
        cause = observation.too_short[-1]
        message = f"{names}: {cause}; a change of truth, a gap and an empty cell each end a run"
        raise ScenarioError([Problem(place, "steps", message)])
    return [
        Problem(place, "steps", f"{names}: {text}", "warning") for text in observation.too_short
    ]
