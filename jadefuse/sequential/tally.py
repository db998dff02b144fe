"""Where the recursion adds up what stops, and what observes.

Moment 0 of a weight is a probability. Moment m is that probability times f_m(the step on which the
stage was entered): the step itself gives the correlation of stopping times, and indicators give
their joint law. The first stage has only moment 0.
"""

from typing import Literal

import numpy as np

from jadefuse.common import Array
from jadefuse.sequential.controller import Stops
from jadefuse.sequential.problem import DISMISS, SequentialProblem
from jadefuse.sequential.solution import Solution, check_total


class Tally:
    """Running totals, by stage and step."""

    def __init__(
        self,
        problem: SequentialProblem,
        *,
        entry_functions: Array | None = None,
        extra_axes: tuple[int, ...] = (),
        counts_paths: bool = False,
    ) -> None:
        """`entry_functions` is [step, function]. `extra_axes` stand for the dots in each shape."""
        self._problem = problem
        stopping, steps = problem.stages_that_stop_once, problem.steps
        self._first_stage = stopping[0].start
        self._functions = np.ones((steps + 1, 1))
        if entry_functions is not None:
            self._functions = np.hstack([self._functions, entry_functions])
        self.moments = self._functions.shape[1]

        shape = (*extra_axes, *problem.hidden.initial.shape)
        self._weights = np.zeros((len(stopping), 2, steps + 1, self.moments, *shape))
        self.stops = self._weights[:, :, :, 0]
        """[stage that stops once, side, step, ..., truth, hidden] for N + 1 steps."""
        self.observing = np.zeros((len(problem.stages), steps, *shape))
        """[stage, step, ..., truth, hidden] for N steps."""

        self.counts_paths = counts_paths
        """Whether sequences of reports are counted, for the paper's growth factor R."""
        self._log_sequences = np.full(len(stopping), -np.inf)

    def stop(self, stops: Stops, step: int, weights: Array) -> None:
        """Record weights [moment, ..., truth, hidden]. Each stop but the first is on entry."""
        for place, (stage, side) in enumerate(stops):
            if place == 1 and self.moments > 1:
                weights = self.on_entry(step, weights)
            self._weights[stage - self._first_stage, side, step, : len(weights)] += weights

    def on_entry(self, step: int, weights: Array) -> Array:
        """The weights with which some enter the next stage at `step`."""
        return np.asarray(np.multiply.outer(self._functions[step], weights[0]))

    def count_sequences(self, stage: int, log_sequences: float) -> None:
        """Count sequences of N reports that are in a stage just before its last test."""
        self._log_sequences[stage] = np.logaddexp(self._log_sequences[stage], log_sequences)

    def solution(self, *, method: Literal["exact", "grid"], size: int) -> Solution:
        """The totals, once they are checked."""
        problem = self._problem
        counts_alarms = problem.rest is not None  # then all of it reaches the deadline
        check_total(self.stops[:, [DISMISS]] if counts_alarms else self.stops, problem.hidden)
        growth = [None] * len(self.stops)
        if self.counts_paths:  # the Nth root of the sequences on which each stage reaches step N
            growth = np.exp(np.logaddexp.accumulate(self._log_sequences) / problem.steps).tolist()
        return Solution(
            stages_that_stop_once=problem.stages_that_stop_once,
            restarts=problem.restart,
            counts_alarms=counts_alarms,
            stops=self.stops,
            observing=self.observing,
            entry_moments=self._weights[:, :, :, 1:].sum(axis=(1, -1)),
            growth=tuple(growth),
            method=method,
            size=size,
        )
