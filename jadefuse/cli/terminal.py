"""Standard error: problems and progress. Colour and bars appear only on a terminal."""

import os
import sys
import time
from collections.abc import Container, Iterable
from contextlib import suppress
from typing import TYPE_CHECKING, TextIO

from jadefuse.cli import closed_pipe, interrupts
from jadefuse.errors import Problem
from jadefuse.output.formats.text import Line, visible

if TYPE_CHECKING:
    from rich.console import Console
    from rich.progress import Progress

_PATIENCE = 0.5  # seconds of work before a bar appears


def console(stream: TextIO) -> "Console | None":
    """A rich console on `stream` if it should be styled."""
    if not stream.isatty() or os.environ.get("NO_COLOR") or os.environ.get("TERM") == "dumb":
        return None
    from rich.console import Console

    return Console(
        file=stream, no_color=False, markup=False, emoji=False, highlight=False, soft_wrap=True
    )


def write(stream: TextIO, pieces: Iterable[str | Line]) -> None:
    """Write text as it is, and lines in their style."""
    try:
        _write(stream, pieces)
    except BrokenPipeError as error:
        closed_pipe.put_off(error)


def _write(stream: TextIO, pieces: Iterable[str | Line]) -> None:
    progress.clear()
    styled = None
    for piece in pieces:
        if isinstance(piece, str):
            stream.write(piece)
        elif piece.style and (styled := styled or console(stream)):
            styled.print(piece.text, style=piece.style)
        else:
            stream.write(piece.text + "\n")
    stream.flush()


def say(text: str, style: str = "") -> None:
    """Print a line on standard error. If that cannot be written, the exit status still tells."""
    with suppress(OSError):
        _write(sys.stderr, [Line(visible(text), style)])


def warn(text: str) -> None:
    """Print a warning that has no place in a file."""
    say(f"jadefuse: warning: {text}", "yellow")


def report(problems: Iterable[Problem], *, but_not: Container[Problem] = ()) -> None:
    """Print errors and warnings, one to a line."""
    for problem in problems:
        if problem not in but_not:
            say(str(problem), "red" if problem.severity == "error" else "yellow")


def notes(remarks: Iterable[str]) -> None:
    """Print what a study's rows do not show, one to a line."""
    for remark in remarks:
        say(f"note: {remark}")


class _Bar:
    """A progress bar that appears once work has gone on for a moment. It starts no thread."""

    def __init__(self) -> None:
        self._due: float | None = None
        self._bar: Progress | None = None

    def __call__(self, activity: str, fraction: float) -> None:
        interrupts.check()
        now = time.monotonic()
        if self._due is None:
            self._due = now + _PATIENCE if sys.stderr.isatty() else float("inf")
        if now >= self._due:
            self._due = now + 0.1
            bar = self._bar = self._bar or self._start()
            bar.update(bar.task_ids[0], description=activity, completed=fraction, refresh=True)

    def clear(self) -> None:
        """Take the bar off the screen."""
        if self._bar:
            self._bar.stop()
        self._due = self._bar = None

    @staticmethod
    def _start() -> "Progress":
        from rich import progress as parts
        from rich.console import Console

        plain = bool(os.environ.get("NO_COLOR"))
        bar = parts.Progress(
            parts.TextColumn("{task.description}", markup=False),
            parts.BarColumn(),
            parts.TaskProgressColumn(),
            console=Console(stderr=True, color_system=None if plain else "auto"),
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        bar.add_task("", total=1.0)
        bar.start()
        return bar


progress = _Bar()
