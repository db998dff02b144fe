"""What can go wrong, as values that a reporter prints."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

Severity = Literal["error", "warning"]


class Place(NamedTuple):
    """A position in a file. Lines and columns count from 1; 0 means unknown."""

    file: str
    line: int = 0
    column: int = 0

    def __str__(self) -> str:
        return f"{self.file}:{self.line}:{self.column}" if self.line else self.file


class Problem(NamedTuple):
    """One thing that is wrong with a user's input."""

    place: Place
    key: str
    message: str
    severity: Severity = "error"

    @property
    def detail(self) -> str:
        """The key path and the message, without the place."""
        return f"{self.key}: {self.message}" if self.key else self.message

    def __str__(self) -> str:
        return f"{self.place}: {self.severity}: {self.detail}"


class JadefuseError(Exception):
    """The base of every error that jadefuse raises on purpose."""


class InputError(JadefuseError, ValueError):
    """Bad input, told by code that does not know where in a file it came from."""


class ScenarioError(InputError):
    """A scenario cannot be used. `problems` lists every reason, with any warnings."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class LimitError(JadefuseError):
    """The input is valid, but the work would pass a limit on time or memory."""

    def __init__(self, message: str, path: tuple[str | int, ...] = ()) -> None:
        super().__init__(message)
        self.path = path
        """The part of the scenario that is too large, where one is to blame."""
