"""Reporting what goes wrong in one state of the world, at the entry that caused it."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from jadefuse.environment.model import Condition
from jadefuse.errors import ScenarioError, Severity
from jadefuse.scenario.changes import paths
from jadefuse.scenario.changes.entries import Change
from jadefuse.scenario.changes.parameters import ParameterGraph, names_in
from jadefuse.scenario.syntax.document import Document
from jadefuse.scenario.syntax.findings import Findings
from jadefuse.scenario.syntax.tree import Path, dotted

_MOST_FOR_ONE_VALUE = 3  # a value that is wrong in one state is often wrong in thousands


class Fault(NamedTuple):
    """A problem at a path of a changed scenario."""

    path: Path
    message: str
    severity: Severity


class Faults(Findings):
    """The findings in a changed scenario. They keep their paths, and get their places later."""

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.errors: list[Fault] = []
        self.warnings: list[Fault] = []

    def add(
        self,
        path: Path,
        message: str,
        severity: Severity = "error",
        of_key: bool = False,
    ) -> None:
        """Keep a problem."""
        kept = self.errors if severity == "error" else self.warnings
        kept.append(Fault(path, message, severity))

    def raise_errors(self) -> None:
        """Raise an empty ScenarioError if there are errors; the caller finds them in `errors`."""
        if self.errors:
            raise ScenarioError(())


class Locator:
    """Adds the faults of changed scenarios to the findings of the file."""

    def __init__(self, findings: Findings, parameters: ParameterGraph) -> None:
        self._findings, self._parameters = findings, parameters
        self._reported_at: dict[Path, set[Path]] = {}
        self._of_design = findings.problems

    def is_as_designed(self, fault: Fault) -> bool:
        """Whether the scenario as written has the same problem with the same sensor."""
        sensor = dotted(fault.path[:2])
        return any(
            problem.key.startswith(f"{sensor}.") and problem.message.startswith(fault.message)
            for problem in self._of_design
        )

    def report(
        self,
        faults: Sequence[Fault],
        *,
        world: Document,
        changes: Sequence[Change],
        states: Mapping[Condition, int],
    ) -> None:
        """Report the faults of the `world` that `changes` made, in these conditions' `states`."""
        when = " and ".join(
            f"{dotted((condition.name,))} is {dotted((condition.states[state],))}"
            for condition, state in states.items()
        )
        for fault in faults:
            cause = self._cause(fault.path, world, changes)
            value = (fault.severity, *(key for key in fault.path if isinstance(key, str)))
            if fault.severity == "warning" and fault.path == ("target",):
                value += (re.sub(r"[\d.,]+", "", fault.message),)  # a track can have several kinds
            reported_at = self._reported_at.setdefault(value, set())
            if cause.written_at in reported_at or len(reported_at) >= _MOST_FOR_ONE_VALUE:
                continue
            at, message = cause.written_at, fault.message
            if paths.contains(cause.path, fault.path):
                at = (*at, *fault.path[len(cause.path) :])
                if any(condition.name != cause.written_at[1] for condition in states):
                    message = f"when {when}, {message}"
            else:
                where = f"when {when}" if states else "in the actual world"
                message = f"{where}, {world.label(fault.path)}: {message}"
            reported_at.add(cause.written_at)
            self._findings.add(at, message, fault.severity)

    def _cause(self, path: Path, world: Document, changes: Sequence[Change]) -> Change:
        """The last of the changes that bear most directly on the value at `path`."""
        read = self._parameters.behind(names_in(paths.value_at(world, path)))

        def directness(change: Change) -> int:
            if paths.contains(change.path, path):
                return 4
            if paths.contains(path, change.path):
                return 3
            if change.path[0] == "parameters" and change.path[1] in read:
                return 2
            return 1 if paths.contains(change.owner, path) else 0

        return max(reversed(changes), key=directness)
