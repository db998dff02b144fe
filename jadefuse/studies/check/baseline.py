"""Holding a result to a stored result document."""

import json
import os
import re
from itertools import islice
from typing import Any

from jadefuse.errors import InputError, Place, Problem, ScenarioError
from jadefuse.files.text import decode
from jadefuse.results.report import PlainReport
from jadefuse.scenario.syntax.tree import Path, dotted
from jadefuse.studies.check.comparison import differences
from jadefuse.studies.check.expectations import Check

_MOST_SHOWN = 12


def location(folder: str, scenario_file: str) -> str:
    """Where a scenario's baseline is kept: its path from beside `folder`, repeated inside it.

    That depends neither on the current folder nor on what else is being checked.
    """
    scenario = os.path.join(
        os.path.realpath(os.path.dirname(scenario_file)), os.path.basename(scenario_file)
    )
    try:
        relative = os.path.relpath(scenario, os.path.dirname(os.path.realpath(folder)))
    except ValueError:  # on Windows, no relative path leads to another drive or share
        drive, on_drive = os.path.splitdrive(scenario)
        drive_name = "_".join(re.findall(r"[\w.$-]+", drive.upper()))
        relative = f"_drive_{drive_name}{on_drive}"
    parts = [_stored_name(part) for part in relative.split(os.sep)]
    return os.path.join(folder, *parts) + ".json"


def _stored_name(part: str) -> str:
    """`..` is stored as `_up`, so a real `_up`, `__up` and so on each gain an underscore."""
    if part == os.pardir:
        return "_up"
    if part.startswith("_") and part.lstrip("_") == "up":
        return "_" + part
    return part


def compare(report: PlainReport, file: str) -> Check:
    """Check a report against the baseline in `file`. Fields that it lacks are not checked."""
    place = Place(report.scenario.document.file)
    if not os.path.exists(file):
        message = f"there is no baseline {file}; --update writes it"
        return Check("baseline", (Problem(place, "", message),))
    changes = differences(_read(file), report)
    problems = [
        Problem(place, _label(report, path), message)
        for path, message in islice(changes, _MOST_SHOWN)
    ]
    if more := sum(1 for _ in changes):
        problems.append(Problem(place, "", f"{more} more fields differ from {file}"))
    return Check("baseline", tuple(problems))


def _read(file: str) -> dict[str, Any]:
    place = Place(file)
    try:
        with open(file, "rb") as stream:
            stored = json.loads(decode(stream.read()))
        if isinstance(stored, dict) and {"format", "final"} <= stored.keys():
            return stored
        cause = "it is not a result document"
    except json.JSONDecodeError as error:
        place, cause = Place(file, error.lineno, error.colno), f"it is not JSON ({error.msg})"
    except (OSError, InputError, ValueError, RecursionError) as error:
        cause = getattr(error, "strerror", None) or str(error)
    raise ScenarioError(
        [Problem(place, "", f"cannot use this baseline: {cause}; --update replaces it")]
    )


def _label(report: PlainReport, path: Path) -> str:
    if path[:1] == ("stages",) and len(path) > 1:
        path = ("stages", report.stages[int(path[1])].name, *path[2:])
    return dotted(path)
