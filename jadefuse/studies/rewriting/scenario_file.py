"""Writing a scenario back as YAML, with the comments and layout that the user gave it."""

import os
import re
from collections.abc import Callable
from typing import Any

import yaml

from jadefuse.errors import Place, Problem, ScenarioError
from jadefuse.files.text import decode
from jadefuse.output.formats import files
from jadefuse.results.report import PlainReport
from jadefuse.scenario.changes import paths
from jadefuse.scenario.syntax import tree
from jadefuse.scenario.syntax.document import FOUND_TRACK, Document, names_a_file
from jadefuse.studies.check.expectations import failures
from jadefuse.studies.rewriting.yaml_edits import ORDERED, Dumper, edited

_LAYOUT_LOST = "# The original's comments and layout could not be kept.\n"
_EARLIER_HEADER = re.compile(rf"\A(# \w+ from: jadefuse [^\n]*\n({re.escape(_LAYOUT_LOST)})?)+")


def as_yaml(document: Document, *, name: str, folder: str, comment: str) -> str:
    """The scenario's text, with its overrides and changes, for a file in `folder`.

    `comment` heads it, as `Thresholds from: jadefuse tune ...`, and replaces an earlier header of
    that form. If the user's text cannot be edited to read as the document, it is written afresh.
    """
    header = "".join(f"# {line}\n" for line in comment.splitlines())
    if paths.value_at(document, ("target", "track")) == FOUND_TRACK:
        document = document.changed(("target",), ...)
    data = _relocated("", document.data, document, folder)
    if "name" not in data:
        data = {"name": name} | data

    if isinstance(document.data, tree.Mapping) and document.data.source is not None:
        text = header + _EARLIER_HEADER.sub("", edited(document.data.source, data))
        if not text.endswith("\n"):
            text += "\n"
        if _reads_as(decode(encoded(text, document)), data):
            return text
        header += _LAYOUT_LOST
    return header + plain_yaml(data, allow_unicode=document.is_unicode)


def encoded(text: str, document: Document) -> bytes:
    """The bytes of that text: UTF-8, or those of the code page that the scenario came in.

    Nothing tells which code page that is, so only the same bytes keep the user's comments whole.
    """
    return text.encode("utf-8" if document.is_unicode else "cp1252", errors="backslashreplace")


def save(file: str, text_for: Callable[[str], str], document: Document) -> str:
    """Write a scenario atomically, and return its text. `text_for` is given the file's folder."""
    text = text_for(os.path.dirname(os.path.abspath(file)))
    with files.replacing(file) as stream:
        stream.write(encoded(text, document))
    return text


def plain_yaml(data: dict[str, Any], *, allow_unicode: bool = True) -> str:
    """A tree of plain mappings and lists, written afresh."""
    plain: str = yaml.dump(
        data,
        Dumper=Dumper,
        sort_keys=False,
        default_flow_style=None,
        allow_unicode=allow_unicode,
        width=100,
    )
    return plain


def warnings(report: PlainReport, *, text: str, output: str) -> list[Problem]:
    """Each expectation that it fails, and a layout that was lost.

    `text` is from `as_yaml`, and `report` is of the scenario that it holds.
    """
    problems = failures(report, saying=f"{_named(output)} keeps this expectation and fails it")
    return problems + about_its_layout(report.scenario.document, text=text, output=output)


def about_its_layout(document: Document, *, text: str, output: str) -> list[Problem]:
    """A warning, if `text` lost the document's comments and layout."""
    message = f"its comments and layout could not be kept in {_named(output)}; every value was"
    return [Problem(Place(document.file), "", message, "warning")] if lost_its_layout(text) else []


def _named(output: str) -> str:
    return "the scenario written" if output == "-" else output


def lost_its_layout(text: str) -> bool:
    """Whether `as_yaml` had to write this text afresh."""
    return f"\n{_LAYOUT_LOST}" in f"\n{text}"


def _reads_as(text: str, data: dict[str, Any]) -> bool:
    try:
        read, problems = tree.parse(text, "")
    except ScenarioError:
        return False
    if any(problem.severity == "error" for problem in problems):
        return False
    return read == data and _is_in_order(read, data, key="")


def _is_in_order(read: Any, wanted: Any, *, key: str) -> bool:
    """Of two equal trees: whether their entries have the same order, wherever that matters."""
    if isinstance(wanted, list):
        return all(_is_in_order(*pair, key="") for pair in zip(read, wanted, strict=True))
    if not isinstance(wanted, dict):
        return True
    if key in ORDERED and list(read) != list(wanted):
        return False
    return all(_is_in_order(read[name], wanted[name], key=name) for name in wanted)


def _relocated(key: str, node: Any, document: Document, folder: str) -> Any:
    """A plain copy of the tree, with its tables' paths starting from `folder`."""
    if isinstance(node, dict):
        return {name: _relocated(name, value, document, folder) for name, value in node.items()}
    if isinstance(node, list):
        return [_relocated("", item, document, folder) for item in node]
    if names_a_file(key) and node in document.attachments and not os.path.isabs(node):
        table = os.path.realpath(document.locate(node))
        if os.path.realpath(os.path.join(folder, node)) == table:
            return node
        try:
            return os.path.relpath(table, os.path.realpath(folder)).replace(os.sep, "/")
        except ValueError:  # on another drive
            return table
    return node
