"""What the commands that evaluate many rows share: their workers, and keeping unfinished rows."""

import time
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING

import click

from jadefuse.cli import options, results, status, terminal
from jadefuse.errors import InputError, LimitError
from jadefuse.output.formats import files
from jadefuse.output.formats.text import Line, counted

if TYPE_CHECKING:
    from jadefuse.studies.rows.outcome import RowOutcome

_SAVE_EVERY = 2.0  # seconds, at least, between saves of unfinished rows

workers = options.together(
    click.option(
        "--jobs", "-j", type=click.IntRange(1, 1024), metavar="N", help="Use N local processes."
    ),
    click.option("--scheduler", metavar="ADDRESS", help="Use the Dask cluster at ADDRESS."),
)


def check_workers(*, jobs: int | None, scheduler: str | None) -> None:
    """Refuse both kinds of worker at once."""
    if jobs and scheduler is not None:
        raise click.UsageError("give --jobs or --scheduler, not both")


def run(
    work: Callable[..., None], *, jobs: int | None, scheduler: str | None, autosave: "Autosave"
) -> None:
    """Call a study's `run`, with a progress bar and with whatever a cluster has to say."""

    def progress(activity: str, fraction: float) -> None:
        terminal.progress(activity, fraction)
        if fraction > 0:
            autosave.if_due()

    def notify(text: str) -> None:
        terminal.say(f"jadefuse: {text}")

    work(jobs=jobs or 1, scheduler=scheduler, progress=progress, notify=notify)


class Autosave:
    """Saves the rows so far now and then, so that even a killed study leaves them."""

    def __init__(self, output: str | None, render: Callable[[], Iterable[str | Line]]) -> None:
        self._path = output if output and output != "-" and files.replaceable(output) else None
        self._render = render
        self._last_warning = ""
        self._due = time.monotonic() + _SAVE_EVERY

    def if_due(self) -> None:
        """Save, unless that would take more than a fiftieth of the time."""
        began = time.monotonic()
        if self._path and began > self._due:
            self._save(self._path)
            self._due = time.monotonic() + max(_SAVE_EVERY, 50 * (time.monotonic() - began))

    def _save(self, path: str) -> None:
        """A save that fails does not stop the study: the file may be free again by the end."""
        try:
            results.save(path, self._render())
        except InputError as error:
            if str(error) != self._last_warning:
                terminal.warn(str(error))
            self._last_warning = str(error)


def report_tally(outcomes: Sequence["RowOutcome"], *, format_: str, output: str | None) -> None:
    """Say how many rows pass the `expect` block, unless a table has just shown it."""
    from jadefuse.studies.rows.text import tally

    if format_ not in ("table", "markdown") or output not in (None, "-"):
        terminal.notes(tally(outcomes))


def report_failures(outcomes: Sequence["RowOutcome"], *, file: str, noun: str) -> int:
    """Say how many rows failed, if any did, and return the exit status that they call for."""
    failures = [outcome.failure for outcome in outcomes if outcome.failure]
    if failures:
        terminal.say(
            f"{file}: error: {len(failures):,} of {counted(len(outcomes), noun)} failed; "
            "the status column says why"
        )
    return max(map(status_of, failures), default=status.FINE)


def status_of(failure: type[Exception]) -> int:
    """The exit status for one way of failing."""
    return status.LIMIT if failure is LimitError else status.BAD_INPUT
