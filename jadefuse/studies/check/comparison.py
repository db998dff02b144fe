"""Where a result differs from a stored result document by more than both their errors."""

import json
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from jadefuse.common import Array
from jadefuse.results import document
from jadefuse.results.figures import ResultField
from jadefuse.results.report import PlainReport
from jadefuse.scenario.syntax.tree import Path
from jadefuse.sequential.solution import ErrorEstimate
from jadefuse.studies.check import corrected

_NOT_COMPARED = (
    ("accuracy", "error"),
    ("accuracy", "errors"),
    ("provenance",),
    ("weakest", "track"),
)
"""They say how a result was computed, or which of several equal routes was taken."""


def differences(stored: dict[str, Any], report: PlainReport) -> Iterator[tuple[Path, str]]:
    """Each path that differs, and how. Fields that the stored document lacks are not checked."""
    return _Comparison(stored, report).at((), stored, report.figures())


class _Comparison:
    def __init__(self, stored: dict[str, Any], report: PlainReport) -> None:
        accuracy = stored.get("accuracy")
        accuracy = accuracy if isinstance(accuracy, dict) else {}
        self._stored, self._report = stored, report
        self._layout = document.layout_of(report)
        self._computed_errors = document.errors(report)
        self._stored_from_grid = accuracy.get("method") == "grid"
        self._stored_errors = accuracy.get("errors")
        if self._stored_from_grid and self._stored_errors is None:
            self._stored_errors = _errors_from_overall_error(report, accuracy.get("error"))

    def at(self, path: Path, stored: Any, computed: Any) -> Iterator[tuple[Path, str]]:
        if isinstance(stored, dict) and isinstance(computed, dict):
            for key, value in stored.items():
                if self._is_excused((*path, key), value):
                    continue
                if key in computed:
                    yield from self.at((*path, key), value, computed[key])
                else:
                    yield (*path, key), "is in the baseline, but has vanished from the result"
        elif (
            isinstance(stored, list) and isinstance(computed, list) and len(stored) == len(computed)
        ):
            for index, item in enumerate(stored):
                yield from self.at((*path, index), item, computed[index])
        elif isinstance(computed, float) and corrected.is_the_old_rate(self._stored, path):
            error = self._stored_error(path) + document.error_at(self._computed_errors, path)
            if change := corrected.change_in_the_old_rate(stored, computed, error=error):
                yield path, change
        elif computed is None and corrected.is_the_old_timely(
            stored, self._report, path, error=self._stored_error(path)
        ):
            return
        elif (numbers := _numbers(stored, like=computed)) is not None:
            yield from self._moved(path, numbers, np.asarray(computed, dtype=float))
        elif isinstance(computed, np.ndarray) or stored != computed or isinstance(stored, bool):
            yield path, f"the baseline has {_brief(stored)}, found {_brief(computed)}"

    def _is_excused(self, path: Path, stored: Any) -> bool:
        """Whether a field only says how the baseline was computed. An exact answer is no change."""
        if path in _NOT_COMPARED:
            return True
        if path == ("accuracy", "method") and corrected.holds_the_old_rate(self._stored):
            return True  # the count may need the grid, where the hazard did not
        if not self._stored_from_grid:
            return False
        if path == ("weakest", "route"):  # the errors may choose between near equals
            return True
        return path == ("accuracy", "method") or (path[-1] == "growth" and stored is None)

    def _stored_error(self, path: Path) -> float:
        """The baseline's error in a single number; 0 if it states none."""
        error = document.error_at(self._stored_errors, path)
        return error if isinstance(error, float) else 0.0

    def _moved(self, path: Path, stored: Array, computed: Array) -> Iterator[tuple[Path, str]]:
        computed_error = document.error_at(self._computed_errors, path)
        allowed = self._figure(path).rounding(computed) + computed_error
        stored_error = _numbers(document.error_at(self._stored_errors, path), like=computed)
        if stored_error is not None:
            allowed = allowed + stored_error
        moved = np.argwhere(np.atleast_1d(~(np.abs(computed - stored) <= allowed)))
        if len(moved):
            at = tuple(moved[0].tolist()) if computed.ndim else ()
            message = f"the baseline has {stored[at]:.12g}, found {computed[at]:.12g}"
            if len(moved) > 1:
                message += f" (and {len(moved) - 1} more in this series)"
            yield (*path, *at), message

    def _figure(self, path: Path) -> ResultField:
        node: Any = self._layout
        for key in path:
            if not isinstance(node, ResultField):
                node = node[key]
        assert isinstance(node, ResultField)
        return node


def _errors_from_overall_error(report: PlainReport, error: object) -> dict[str, Any]:
    """The errors of a baseline from a grid that stated `accuracy.error` alone.

    That grid also held the final rates to 0.1%, so a small rate is allowed a small error. Its
    correlations had no stated error, and may have any value.
    """
    if not isinstance(error, int | float) or not 0 <= error <= 1:
        return {}
    if not report.has_forced_decision:  # that grid had neither watches nor policies
        return {}
    stops = np.array(
        [[[of.dismiss, of.alarm] for of in stage.under] for stage in report.stages]
    ).transpose(0, 2, 3, 1)  # [stage, side, step, truth]
    each_side = np.minimum(2 * error, 2e-3 * stops.sum(axis=2, keepdims=True)) + 1e-15
    still_running = stops.sum(axis=1)[:, ::-1].cumsum(axis=1)[:, ::-1] - stops.sum(axis=1)
    running = np.minimum(2 * error, still_running / 2) + 1e-15
    stopped = np.minimum(each_side, each_side[:, ::-1] + running[:, np.newaxis])

    stages = tuple(
        replace(stage, under=tuple(replace(of, correlation_error=2.0) for of in stage.under))
        for stage in report.stages
    )
    # A stage observes at k with P(its K > k - 1) - P(the stage before's K > k - 1).
    observing = np.zeros(running[:, 1:].shape)
    observing[:, 1:] = running[:, :-2]
    observing[1:, 1:] += running[:-1, :-2]
    estimate = ErrorEstimate(stopped=stopped, running=running, observing=observing)
    accuracy = replace(report.accuracy, estimate=estimate)
    return document.errors(replace(report, stages=stages, accuracy=accuracy))


def _numbers(stored: Any, *, like: Any) -> Array | None:
    """The stored value as numbers, if it and `like` are numbers in the same shape."""
    if isinstance(like, np.ndarray | int | float) and not isinstance(stored, bool):
        try:
            numbers = np.array(stored)
        except ValueError:
            return None
        if numbers.dtype.kind in "if" and numbers.shape == np.shape(like):
            return numbers.astype(float)
    return None


def _brief(value: Any) -> str:
    if isinstance(value, list | np.ndarray):
        return f"a list of {len(value)}"
    return "a mapping" if isinstance(value, dict) else json.dumps(value)[:60]
