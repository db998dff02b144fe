"""Where results go: standard output, or a file that is replaced only when they are complete."""

import io
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, TextIO

from jadefuse.cli import terminal
from jadefuse.errors import InputError
from jadefuse.files.text import decode
from jadefuse.output.formats import files
from jadefuse.output.formats.text import Line

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from jadefuse.scenario.syntax.document import Document


def protect(inputs: Sequence[str], *outputs: str | None) -> None:
    """Refuse to write over a file that is being read, or to write one file twice."""
    written = [os.path.realpath(path) for path in outputs if path and path != "-"]
    read = {os.path.realpath(path) for path in inputs} if written else set()
    for path in written:
        if path in read or (written.count(path) > 1 and files.replaceable(path)):
            raise InputError(f"{path} is already in use by this command; write to another file")


@contextmanager
def destination(path: str | None) -> Iterator[TextIO]:
    """A stream for results. Entering proves that it can be written."""
    if path is None or path == "-":
        try:
            yield sys.stdout
        except OSError as error:
            raise files.write_failure("standard output", error) from None
        return
    with files.replacing(path) as raw:
        stream = io.TextIOWrapper(
            raw, "utf-8", "backslashreplace", newline="\n", write_through=True
        )
        yield stream
        stream.detach()


def write(path: str | None, pieces: Iterable[str | Line]) -> None:
    """Write one complete result."""
    with destination(path) as stream:
        terminal.write(stream, pieces)


def print_scenario(text: str, document: "Document") -> None:
    """Write a scenario to standard output in its file's encoding, whatever the terminal's."""
    from jadefuse.studies.rewriting import scenario_file

    raw = scenario_file.encoded(text, document)
    with destination(None) as stream:
        if isinstance(stream, io.TextIOWrapper):
            terminal.progress.clear()
            stream.flush()
            stream.buffer.write(raw)
            stream.buffer.flush()
        else:
            stream.write(decode(raw))


def save(path: str, pieces: Iterable[str | Line]) -> None:
    """Write unfinished results to a file, leaving the progress bar where it is."""
    with destination(path) as stream:
        stream.writelines(
            piece if isinstance(piece, str) else f"{piece.text}\n" for piece in pieces
        )


def check_plot(path: str | None) -> None:
    """Raise now if a plot was asked for, and could not be written later."""
    if path is not None:
        from jadefuse.output.plots import canvas

        canvas.check(path)


def write_plot(path: str | None, draw: Callable[["Figure"], None]) -> None:
    """Write a plot, if one was asked for."""
    if path is not None:
        from jadefuse.output.plots import canvas

        for warning in canvas.save(path, draw):
            terminal.say(f"{path}: warning: {warning}")


def reserve(path: str | None) -> None:
    """Raise now if results could not be written to `path` later."""
    if path is not None and path != "-":
        files.probe(path)
