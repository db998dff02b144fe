"""What a study takes as its scenario."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeAlias

from jadefuse.building import Scenario, build
from jadefuse.errors import InputError
from jadefuse.results.report import PlainReport
from jadefuse.scenario.syntax.document import Document, read_file, read_text
from jadefuse.studies.run.result import Report

Source: TypeAlias = Scenario | Mapping[str, Any] | str | os.PathLike[str] | Document
"""A scenario, the data for `from_dict`, or a file's path. A command passes its document."""


def document_of(source: Source) -> Document:
    """The source's document, unchecked. Raises ScenarioError if a file cannot be read."""
    if isinstance(source, Scenario):
        return source.document
    if isinstance(source, Document):
        return source
    if isinstance(source, Mapping):
        from jadefuse.scenario.syntax import from_python

        return from_python.read(source, folder=".")
    if not isinstance(source, str | os.PathLike):
        kind = type(source).__name__
        raise InputError(f"expected a Scenario, a mapping or a path; found a {kind}")
    return read_file(source)


def scenario_of(source: Source) -> Scenario:
    """The source's scenario. Raises ScenarioError if it is not sound."""
    return source if isinstance(source, Scenario) else build(document_of(source))


def whole_number(name: str, value: object, *, least: int) -> int:
    """An argument as an int. Raises InputError unless it is a whole number, as 1e6 is."""
    try:
        number = int(value)  # type: ignore[call-overload]
    except (TypeError, ValueError, OverflowError):
        number = least - 1
    if number != value or number < least:
        raise InputError(f"{name} must be a whole number from {least}, found {value!r}")
    return int(number)


def with_its_own_text(report: PlainReport, text: str) -> Report:
    """A report on a scenario that a search has changed, and that `text` now spells out.

    Its provenance and its page are then those of that text, and not of the file it came from.
    """
    old = report.scenario.document
    new = read_text(text, f"{old.file}, as changed", old.stem, old.folder)
    new = replace(
        new,
        attachments=old.attachments,
        large_tracks=old.large_tracks,
        large_digests=old.large_digests,
    )
    return Report.of(replace(report, scenario=replace(report.scenario, document=new)))
