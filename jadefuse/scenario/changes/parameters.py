"""Parameters as formulas of one another, and their values once some of them are changed."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from graphlib import CycleError, TopologicalSorter
from typing import Any

from jadefuse.errors import InputError
from jadefuse.files.text import literal
from jadefuse.scenario.changes.entries import Change
from jadefuse.scenario.formulas import formula
from jadefuse.scenario.schema import fields
from jadefuse.scenario.schema.fields import Parameters
from jadefuse.scenario.syntax.document import Document
from jadefuse.scenario.syntax.findings import Findings


def names_in(node: Any) -> set[str]:
    """Every name in the formulas under a node. Other text that reads as a formula counts too."""
    names: set[str] = set()
    if isinstance(node, dict | list):
        for inner in node.values() if isinstance(node, dict) else node:
            names |= names_in(inner)
    elif isinstance(node, str):
        with suppress(InputError):
            if literal(node) is None:
                names = {item for item in formula.parse(node).program if isinstance(item, str)}
    return names


class ParameterGraph:
    """Which parameters each is a formula of, as written or under any of some changes."""

    def __init__(self, document: Document, changes: Iterable[Change] = ()) -> None:
        written = document.data.get("parameters")
        self._written: dict[str, Any] = written if isinstance(written, dict) else {}
        self._changes = [change for change in changes if change.path[0] == "parameters"]
        self._inputs = {name: names_in(text) for name, text in self._written.items()}
        for change in self._changes:
            self._inputs[str(change.path[1])] |= names_in(change.value)

    def behind(self, names: Iterable[str]) -> set[str]:
        """The parameters among these names, and all that those are formulas of."""
        reached: set[str] = set()
        pending = list(names)
        while pending:
            name = pending.pop()
            if name in self._inputs and name not in reached:
                reached.add(name)
                pending += self._inputs[name]
        return reached

    def order(self, findings: Findings) -> list[str]:
        """Each parameter after its inputs. Raises ScenarioError if the changes allow no order."""
        for change in self._changes:
            with findings.at(change.written_at):
                # Its value depends on the state, but its form and its names do not.
                written = fields.number_or_formula(change.value, dict.fromkeys(self._written))
                if isinstance(written, formula.Formula):
                    for name in sorted(names_in(written.text)):
                        fields.parameter(name, dict.fromkeys(self._written, 0.0))
        findings.raise_errors()
        graph = {name: sorted(inputs - {name}) for name, inputs in self._inputs.items()}
        try:
            return list(TopologicalSorter(graph).static_order())
        except CycleError as error:
            cycle: list[str] = error.args[1]
        closing = next(
            change
            for change in self._changes
            if change.path[1] in cycle and names_in(change.value) & {*cycle} - {change.path[1]}
        )
        message = f"makes parameters formulas of each other: {' -> '.join(cycle[:20])}"
        findings.add(closing.written_at, message)
        findings.raise_errors()
        return []

    def values(
        self,
        order: Iterable[str],
        changes: Sequence[Change],
        findings: Findings,
        *,
        as_written: Parameters,
    ) -> Parameters:
        """The parameters after some changes. Only those in `order` are worked out afresh.

        In a parameter's new formula, its own name stands for the value that it had before.
        """
        formulas: dict[str | int, list[str]] = {}
        for change in changes:
            if change.path[0] == "parameters":
                name = change.path[1]
                before = formulas.get(name, [self._written[str(name)]])
                uses_itself = name in names_in(change.value)
                formulas[name] = [*before, change.value] if uses_itself else [change.value]

        values = dict(as_written)
        moved: set[str] = set()
        for name in order:
            if name in formulas or not moved.isdisjoint(self._inputs[name]):
                moved.add(name)
                values[name] = None
                with findings.at(("parameters", name)):
                    for text in formulas.get(name, [self._written[name]]):
                        values[name] = fields.constant(text, values)
        return values
