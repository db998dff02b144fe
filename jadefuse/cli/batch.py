"""Reading the scenarios that a command names. A bad one does not stop the rest."""

import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import click

from jadefuse.building import Scenario, build
from jadefuse.cli import closed_pipe, results, status, terminal
from jadefuse.cli.options import Settings
from jadefuse.errors import LimitError, Place, Problem, ScenarioError
from jadefuse.results.report import PlainReport
from jadefuse.scenario.syntax.document import Document, read_file, read_stream
from jadefuse.studies.evaluating import reviewed_report


class Batch:
    """The files of one command, their problems so far, and the exit status that those call for."""

    def __init__(self, names: Sequence[str], settings: Settings, *outputs: str | None) -> None:
        self.files = [file for name in names for file in _expand(name)]
        self.status = status.FINE
        self.errors: list[Problem] = []
        """The errors of the file in hand."""
        self.failure: ScenarioError | LimitError | None = None
        self._settings, self._outputs = settings, outputs
        self._document: Document | None = None
        results.protect(self.files, *outputs)
        if any(output not in (None, "-") for output in outputs):
            closed_pipe.ignore_until_done()

    @property
    def has_expect(self) -> bool:
        """Whether the file in hand could be read, and has an `expect` block."""
        return bool(self._document and self._document.data.get("expect"))

    @contextmanager
    def guard(self, file: str) -> Iterator[None]:
        """Report what goes wrong with one file inside the block, and carry on after it."""
        self.errors, self.failure, self._document = [], None, None
        try:
            yield
        except ScenarioError as error:
            self.failure = error
            self.fail(status.BAD_INPUT, error.problems)
        except MemoryError:
            self.over_limit(LimitError("out of memory"), file)
        except LimitError as error:
            self.over_limit(error, file)

    @contextmanager
    def guard_or_exit(self, file: str) -> Iterator[None]:
        """As `guard`, for a command on one file, which has nothing to carry on with."""
        with self.guard(file):
            yield
        if self.failure:
            raise click.exceptions.Exit(self.status)

    def fail(self, code: int, problems: Sequence[Problem]) -> None:
        """Report problems, and raise the exit status to at least `code`."""
        terminal.report(problems)
        self.errors += problems
        self.status = max(self.status, code)

    def over_limit(self, error: LimitError, file: str) -> None:
        """Report a limit, at the part of the scenario that met it."""
        place, key = Place(file), ""
        if self._document:
            place, key = self._document.place(error.path), self._document.label(error.path)
        self.failure = error
        self.fail(status.LIMIT, [Problem(place, key, str(error))])

    def check_accuracy(self, report: PlainReport, file: str) -> None:
        """Report a missed tolerance, as a limit."""
        if report.accuracy.shortfall:
            self.over_limit(report.accuracy.shortfall, file)

    def document(self, file: str) -> Document:
        """Read a file, with the command's overrides."""
        if os.path.isdir(file):
            message = "this folder holds no .yaml or .yml file"
            if _scenarios_in(file):
                message = "this command takes one scenario file, not a folder"
            raise ScenarioError([Problem(Place(file), "", message)])
        if file == "-" and sys.stdin is None:
            raise ScenarioError([Problem(Place("<stdin>"), "", "standard input is closed")])
        document = read_stream(sys.stdin.buffer) if file == "-" else read_file(file)
        if self._settings:
            from jadefuse.building.idle_overrides import apply_and_warn

            document = apply_and_warn(document, self._settings)
        self._document = document
        return document

    def load(self, file: str) -> Scenario:
        """Read and check a file, and report its warnings."""
        return self.built(self.document(file))

    def built(self, document: Document) -> Scenario:
        """Check a document, and report its warnings."""
        scenario = build(document)
        self.protect_tables(scenario.document)
        terminal.report(scenario.warnings)
        return scenario

    def protect_tables(self, document: Document) -> None:
        """Refuse to write over a table that the scenario reads."""
        results.protect([document.locate(name) for name in document.attachments], *self._outputs)

    def evaluate(self, file: str, *, joint: bool = False) -> PlainReport:
        """Evaluate a file. A missed tolerance is reported, and the result still returned."""
        report = reviewed_report(self.load(file), joint=joint, progress=terminal.progress)
        self.check_accuracy(report, file)
        terminal.report(report.warnings)
        return report


def _expand(name: str) -> list[str]:
    """A folder's scenarios. An empty one stands for itself, and is reported when it is read."""
    if name != "-" and os.path.isdir(name):
        return _scenarios_in(name) or [name]
    return [name]


def _scenarios_in(folder: str) -> list[str]:
    """The YAML files at any depth, in order, leaving out what is hidden."""
    files: list[str] = []

    def unlisted(error: OSError) -> None:
        files.append(error.filename)  # so that it is reported, not skipped

    for root, folders, names in os.walk(folder, onerror=unlisted):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        files += [
            os.path.join(root, name)
            for name in sorted(names)
            if name.lower().endswith((".yaml", ".yml")) and not name.startswith(".")
        ]
    return files
