"""Evaluating every combination of some values."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

from jadefuse.building import Scenario, build, idle_overrides
from jadefuse.errors import InputError, LimitError, Problem, ScenarioError
from jadefuse.scenario.changes import overrides, paths, redesign
from jadefuse.scenario.checks import graph
from jadefuse.scenario.syntax.document import Document
from jadefuse.studies.evaluating import reviewed_report
from jadefuse.studies.parallel import tasks
from jadefuse.studies.rows import columns, text
from jadefuse.studies.rows.outcome import RowOutcome, none_is_met
from jadefuse.studies.sweep.axes import MOST_POINTS, Axis

_MOST_VALUES_TRIED = 20  # of one axis, in asking whether anything reads another


@dataclass(frozen=True)
class Sweep:
    """A scenario and the axes to vary, the last fastest. Points are numbered from 0."""

    document: Document
    axes: Sequence[Axis]
    columns: Sequence[str] = ()
    """The paths of figures that each row has besides the usual ones."""

    def __len__(self) -> int:
        return math.prod(len(axis.values) for axis in self.axes)

    def prepare(self) -> tuple[Problem, ...]:
        """Refuse a sweep that cannot work, read its tables, and return the scenario's warnings."""
        if len({axis.path for axis in self.axes}) < len(self.axes):
            raise InputError("--vary: the same path is varied twice")
        if (points := math.prod(len(axis.values) for axis in self.axes)) > MOST_POINTS:
            raise InputError(f"--vary: {points:,} points is more than the limit of {MOST_POINTS:,}")
        for axis in self.axes:
            for value in axis.values:
                self.document.attach_all(value, axis.path[-1])
        self.document.attach_all(self.document.data)

        # The file's own values may be placeholders, but a fault that they don't touch is real.
        try:
            warnings = build(self.document).warnings
        except ScenarioError as error:
            at_every_sample = {problem for problem in error.problems if problem.severity == "error"}
            for index in self._sampled_points:
                at_every_sample &= set(_problems(self._document_at(index)))
            if at_every_sample:
                raise
            warnings = ()
        except LimitError:
            if all(_is_too_large(self._document_at(index)) for index in self._sampled_points):
                raise
            warnings = ()
        if self.columns:
            columns.check(self.columns, self.samples())
        of_entries = self._problems_of_entries(known=warnings)
        of_the_file = [warning for warning in warnings if not _is_about_an_override(warning)]
        return (*of_the_file, *of_entries, *self._idle_overrides)

    def warnings(
        self, done: Mapping[int, RowOutcome], *, prepared: Sequence[Problem]
    ) -> list[Problem]:
        """The finished points' own warnings, once for each kind, less those that `prepare` gave."""
        told = {(warning.key, warning.message) for warning in prepared}
        kinds_told = {_kind(warning) for warning in prepared}
        points: dict[tuple[str, ...], dict[int, Problem]] = {}
        for index in sorted(done):
            for warning in done[index].warnings:
                message = warning.message.removesuffix(" (as overridden)")
                if (warning.key, message) not in told and not _is_about_an_override(warning):
                    points.setdefault(_kind(warning), {}).setdefault(index, warning)

        warnings = []
        for kind, by_point in points.items():
            if kind in kinds_told and len(by_point) == len(done):
                continue
            index, first = next(iter(by_point.items()))
            if first.message.startswith(graph.FEEDS_NOTHING) and len(by_point) < len(done):
                continue  # leaving a sensor out at some points is what the sweep is for
            where = f"at {self.name(index)}"
            if len(by_point) > 1:
                where += f", the first of {len(by_point):,} such points"
            warnings.append(first._replace(message=f"{first.message} ({where})"))
        if none_is_met(done.values()):
            place = self.document.place(("expect",), of_key=True)
            message = f"no point meets this, of the {len(done):,} tried"
            warnings.append(Problem(place, "expect", message, "warning"))
        return warnings

    def notes(self, done: Mapping[int, RowOutcome]) -> list[str]:
        """What the rows' pd leaves out, and which axes moved no figure."""
        remarkable = [index for index in sorted(done) if done[index].best_look or done[index].kinds]
        notes = text.notes([(self.name(index), done[index]) for index in remarkable])
        notes += text.notes_on_routes(done.values())
        warned_of = {warning.key for warning in self._idle_overrides}
        for axis in self._idle_axes(done):
            if self.document.label(axis.path) not in warned_of:
                notes.append(f"every value of {axis.column} gives the same figures")
        return notes

    def notes_on_redesign(self) -> list[str]:
        """A note that the test is redesigned at each point, if `actual` could hold it fixed."""
        names = [axis.column for axis in self._redesigning_axes()]
        if not names:
            return []
        held_fixed = " and ".join(f"actual.{name}" for name in names)
        return [
            f"the test is redesigned for each {' and '.join(names)}; "
            f"to hold the design fixed, vary {held_fixed}"
        ]

    def samples(self) -> list[Scenario]:
        """The scenarios at the first, the middle and the last point, where they can be built."""
        scenarios = []
        for index in self._sampled_points:
            with suppress(ScenarioError, LimitError):
                scenarios.append(build(self._document_at(index)))
        return scenarios

    @property
    def _sampled_points(self) -> list[int]:
        return sorted({0, len(self) // 2, len(self) - 1})

    def _redesigning_axes(self) -> list[Axis]:
        """The axes along which the test is designed afresh, though `actual` could take them."""
        believed = [axis for axis in self.axes if redesign.is_believed(self.document, axis.path)]
        if not believed:
            return []
        if redesign.rests_on_beliefs(self._document_at(0)):
            return believed
        for axis in self.axes:
            if axis.path[0] in ("fusion", "stages"):
                for value in axis.values:
                    if redesign.rests_on_beliefs(overrides.put(self.document, axis.path, value)):
                        return believed
        return []

    def labels(self, index: int) -> dict[str, object]:
        """A point's values, by column."""
        return {axis.column: axis.labels[at] for axis, at in self._coordinates(index)}

    def outcome(self, index: int) -> RowOutcome:
        """Evaluate one point."""
        document = self._document_at(index)
        return RowOutcome.attempt(
            lambda: reviewed_report(build(document)),
            columns=self.columns,
            has_expect=bool(document.data.get("expect")),
        )

    def run(
        self, executor: Executor | None = None, workers: int = 1
    ) -> Iterator[tuple[int, RowOutcome]]:
        """Each point's number and outcome, as it finishes."""
        return tasks.as_finished(self.outcome, len(self), executor, workers)

    def name(self, index: int) -> str:
        """A point's values, in a phrase."""
        return ", ".join(f"{column}={label}" for column, label in self.labels(index).items())

    def _idle_axes(self, done: Mapping[int, RowOutcome]) -> Iterator[Axis]:
        """The axes along which no figure changes, in a sweep that finished without a failure."""
        if len(done) < len(self) or any(outcome.failure for outcome in done.values()):
            return
        stride = len(self)
        for axis in self.axes:
            count = len(axis.values)
            stride //= count
            if len(set(axis.labels)) > 1 and all(
                _figures(done[index]) == _figures(done[index - stride])
                for index in done
                if index // stride % count > 0
            ):
                yield axis

    @cached_property
    def _idle_overrides(self) -> list[Problem]:
        """Warnings for each --set and --vary that is read at no point."""
        varied = [axis.path for axis in self.axes]
        flagged = {
            warning.key for warning in self.document.problems if _is_about_an_override(warning)
        }
        asked_for = [
            path
            for path in self.document.overridden
            if self.document.label(path) in flagged or path in varied
        ]
        asked_for += varied
        idle = idle_overrides.warnings(self._document_at(0), asked_for)
        for position, axis in enumerate(self.axes):  # a value may bring another into use
            for value in axis.values[1:_MOST_VALUES_TRIED]:
                if not idle:
                    return []
                document = self.document
                for other, each in enumerate(self.axes):
                    chosen = value if other == position else each.values[0]
                    document = overrides.put(document, each.path, chosen)
                still_idle = {each.key for each in idle_overrides.warnings(document, asked_for)}
                idle = [warning for warning in idle if warning.key in still_idle]
        return idle

    def _coordinates(self, index: int) -> list[tuple[Axis, int]]:
        coordinates = []
        for axis in reversed(self.axes):
            index, at = divmod(index, len(axis.values))
            coordinates.append((axis, at))
        return coordinates[::-1]

    def _document_at(self, index: int) -> Document:
        document = self.document
        for axis, at in self._coordinates(index):
            document = overrides.put(document, axis.path, axis.values[at])
        return document

    def _problems_of_entries(self, known: Sequence[Problem]) -> list[Problem]:
        """Further warnings about the varied entries of `actual` or `set`, which the file may lack.

        Raises ScenarioError if such an entry is wrong in the same way at every sample.
        """
        entries = [axis.path for axis in self.axes if paths.holds_changes(axis.path[:-1])]
        if not entries:
            return []
        keys = {self.document.label(path) for path in entries}
        first, *others = (_problems(self._document_at(index)) for index in self._sampled_points)
        at_every_sample = [
            problem
            for problem in first
            if problem.key in keys and all(problem in problems for problems in others)
        ]
        if any(problem.severity == "error" for problem in at_every_sample):
            raise ScenarioError(at_every_sample)
        warned_of = {problem.key for problem in known}
        return [problem for problem in at_every_sample if problem.key not in warned_of]


def _is_about_an_override(problem: Problem) -> bool:
    return problem.message.startswith(idle_overrides.CHANGES_NOTHING)


def _kind(warning: Problem) -> tuple[str, ...]:
    """Its key and its first words, which stay the same from point to point as numbers do not."""
    return warning.key, *re.findall(r"[A-Za-z]{2,}", warning.message)[:2]


def _figures(outcome: RowOutcome) -> tuple[object, ...]:
    return (
        outcome.pd,
        outcome.pf,
        outcome.mean_time,
        outcome.cost,
        outcome.site.figures,
        [(route.name, route.pd, route.timely) for route in outcome.site.routes],
        outcome.met,
        outcome.extra,
    )


def _problems(document: Document) -> tuple[Problem, ...]:
    try:
        return build(document).warnings
    except ScenarioError as error:
        return error.problems
    except LimitError:
        return ()


def _is_too_large(document: Document) -> bool:
    try:
        with suppress(ScenarioError):
            build(document)
    except LimitError:
        return True
    return False
