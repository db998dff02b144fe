"""Any figure of the result document, as a column of a sweep or a comparison."""

from collections.abc import Iterable, Sequence

from jadefuse.building import Scenario
from jadefuse.errors import InputError
from jadefuse.results.document import outline
from jadefuse.results.report import PlainReport
from jadefuse.results.weakest import lists_routes
from jadefuse.scenario.syntax import lookup


def as_paths(columns: Iterable[str]) -> tuple[str, ...]:
    """The paths of --column, each once. A single string is one path."""
    given = [columns] if isinstance(columns, str) else columns
    return tuple(dict.fromkeys(str(path).strip() for path in given))


def check(paths: Sequence[str], scenarios: Sequence[Scenario]) -> None:
    """Raise InputError for a path that names one number in none of these scenarios' results."""
    if not paths:
        return
    outlines = [
        outline(
            each.spec,
            each.rules,
            each.conditions,
            sensors=each.network.sensors,
            lists_routes=lists_routes(each),
        )
        for each in scenarios
    ]
    for path in paths:
        faults = []
        for each in outlines:
            try:
                lookup.find_number(each, path)
            except InputError as error:
                faults.append(error)
        if faults and len(faults) == len(outlines):
            raise InputError(f"--column {path}: {faults[0]}")


def values(paths: Sequence[str], report: PlainReport) -> dict[str, float | None]:
    """The figure at each path; None where it is null, or this result has no such number."""
    document = report.figures() if paths else {}
    by_path: dict[str, float | None] = {}
    for path in paths:
        try:
            value = lookup.find_number(document, path)
        except InputError:
            value = None
        by_path[path] = value.item() if hasattr(value, "item") else value
    return by_path
