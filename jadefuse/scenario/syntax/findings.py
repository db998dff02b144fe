"""Gathering a scenario's problems, so that one pass reports them all."""

from collections.abc import Iterator
from contextlib import contextmanager

from jadefuse.errors import InputError, Place, Problem, ScenarioError, Severity
from jadefuse.files import limits
from jadefuse.scenario.syntax.document import Document
from jadefuse.scenario.syntax.tree import Path


class AlreadyReportedError(InputError):
    """A value cannot be worked out because of a problem that was reported elsewhere."""


class Findings:
    """The problems found so far, and which parts of the document could not be read."""

    def __init__(self, document: Document) -> None:
        self.document = document
        self._problems = dict.fromkeys(document.problems)
        self._errors = 0
        self._unread: set[Path] = set()
        self._holding_unread: set[Path] = set()

    def mark_unread(self, path: Path) -> None:
        """Note that the value at `path` was set aside after its problem was reported."""
        self._unread.add(path)
        self._holding_unread.update(path[:depth] for depth in range(len(path)))

    def unread(self, *path: str | int) -> bool:
        """Whether any of the value at `path` was set aside."""
        return bool(self._unread) and (
            path in self._holding_unread
            or any(path[:depth] in self._unread for depth in range(1, len(path) + 1))
        )

    def error(self, path: Path, message: str, of_key: bool = False) -> None:
        """Report an error, unless it may only follow from a value that was set aside."""
        if not self.unread(*path):
            self.add(path, message, "error", of_key)

    def warning(self, path: Path, message: str) -> None:
        """Report something that is allowed but probably not meant."""
        if not self.unread(*path):
            self.add(path, message, "warning")

    def add(
        self,
        path: Path,
        message: str,
        severity: Severity = "error",
        of_key: bool = False,
    ) -> None:
        """Report a problem, whatever was set aside."""
        document = self.document
        if any(path[: len(changed)] == changed for changed in document.overridden):
            message += " (as overridden)"
        problem = Problem(document.place(path, of_key), document.label(path), message, severity)
        self._problems[problem] = None
        if severity == "error":
            self._errors += 1
        if self._errors >= limits.PROBLEMS:
            message = f"too many problems to list them all; stopped after {limits.PROBLEMS}"
            last = Problem(Place(document.file), "", message)
            raise ScenarioError([*self.problems, last])

    @contextmanager
    def at(self, path: Path) -> Iterator[None]:
        """Report bad input met inside the block as an error at `path`."""
        try:
            yield
        except ScenarioError:
            raise
        except AlreadyReportedError:
            pass
        except InputError as error:
            self.add(path, str(error))

    @property
    def problems(self) -> tuple[Problem, ...]:
        """Everything found, in the order of the file."""
        return tuple(sorted(self._problems, key=lambda problem: problem.place))

    def raise_errors(self) -> None:
        """Raise ScenarioError if anything but warnings was found."""
        if any(problem.severity == "error" for problem in self._problems):
            raise ScenarioError(self.problems)
