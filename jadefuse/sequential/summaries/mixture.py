"""One solution from those of several problems, of which chance picks one."""

from dataclasses import replace

import numpy as np

from jadefuse.common import Array
from jadefuse.sequential.solution import ErrorEstimate, Solution


def weighted(solution: Solution, probability: Array) -> Solution:
    """A solution's share of a mixture, given its `probability` under each truth."""
    errors = solution.errors and solution.errors.mapped(lambda each: each * probability)

    def share(by_hidden: Array) -> Array:
        return np.asarray(by_hidden.sum(axis=-1, keepdims=True) * probability[:, np.newaxis])

    return replace(
        solution,
        stops=share(solution.stops),
        observing=share(solution.observing),
        entry_moments=solution.entry_moments * probability,
        growth=tuple(None for _ in solution.growth),  # each hidden state has paths of its own
        errors=errors,
        errors_by_fixed_state=None,
        coarser=solution.coarser and weighted(solution.coarser, probability),
    )


def as_estimated(solution: Solution) -> Solution:
    """A solution as part of a result from the grid. An exact one is given errors of 0."""
    stopped = np.zeros(solution.stops.shape[:-1])
    errors = ErrorEstimate(
        stopped=stopped, running=stopped[:, 0], observing=np.zeros(solution.observing.shape[:-1])
    )
    return replace(solution, method="grid", errors=solution.errors or errors)


def added(one: Solution, other: Solution) -> Solution:
    """The sum of two shares. It is exact only if both are, and their errors add."""
    errors = one.errors or other.errors
    if one.errors and other.errors:
        errors = ErrorEstimate(
            stopped=one.errors.stopped + other.errors.stopped,
            running=one.errors.running + other.errors.running,
            observing=one.errors.observing + other.errors.observing,
        )
    total = replace(
        one,
        stops=one.stops + other.stops,
        observing=one.observing + other.observing,
        method="exact" if one.method == other.method == "exact" else "grid",
        size=max(one.size, other.size),
        errors=errors,
    )
    if one.coarser or other.coarser:
        return replace(total, coarser=added(one.coarser or one, other.coarser or other))
    return replace(total, entry_moments=one.entry_moments + other.entry_moments)
