"""A policy as a table, and a scenario rewritten to follow it."""

import csv
import io
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from jadefuse.building import Scenario, build
from jadefuse.errors import Problem, ScenarioError
from jadefuse.scenario.changes import paths
from jadefuse.scenario.rules import policy_table
from jadefuse.scenario.schema.spec import RULE_OF_A_STAGE, TIMING_KEYS
from jadefuse.scenario.syntax.document import Document
from jadefuse.scenario.syntax.tree import Path
from jadefuse.stopping_rules import Policy, Timing


def table(policy: Policy, stages: Sequence[str]) -> str:
    """As CSV. A name that a spreadsheet would run as a formula gets a leading apostrophe."""
    names = {action: name for name, action in policy_table.STOPS.items()}
    for network, name in enumerate(stages):
        is_formula = name.lstrip().startswith(("=", "+", "-", "@"))
        names[network] = f"'{name}" if is_formula else name
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(policy_table.HEADER)
    for step, rows in enumerate(zip(policy.from_ratios, policy.actions, strict=True)):
        for ratio, action in zip(*rows, strict=True):
            writer.writerow([step, repr(ratio).removesuffix(".0"), names[action]])
    return text.getvalue()


def following(document: Document, *, file: str, table: str) -> Document:
    """The scenario with its stages' rules removed, and with this table as its `policy`."""
    for path in _rules_in(document):
        document = document.changed(path, ...)
    document = document.changed(("policy",), file)
    return replace(document, attachments={**document.attachments, file: table.encode()})


def with_table_at(document: Document, path: str, *, table: str) -> Document:
    """The scenario with its policy in the file at `path`, named as from the scenario's folder."""
    folder, name = os.path.split(os.path.abspath(path))
    file = os.path.join(os.path.realpath(folder), name)
    with suppress(ValueError):  # on another drive, it stays absolute
        file = os.path.relpath(file, os.path.realpath(document.folder)).replace(os.sep, "/")
    return following(document, file=file, table=table)


def built_with_what_it_can_expect(document: Document) -> tuple[Scenario, tuple[str, ...]]:
    """The scenario, and the paths that were taken out of `expect` because they name no figure."""
    try:
        return build(document), ()
    except ScenarioError as error:
        refused = {problem.key for problem in error.problems if problem.severity == "error"}
    expected = list(document.data.get("expect") or ())
    dropped = tuple(path for path in expected if document.label(("expect", path)) in refused)
    for path in dropped:
        document = document.changed(("expect", path), ...)
    if len(dropped) == len(expected):
        document = document.changed(("expect",), ...)
    return build(document), dropped


def lacks_rules(document: Document) -> bool:
    """Whether the stages are only networks, with no thresholds, windows or policy yet."""
    stages = paths.mappings_in(document.data.get("stages")).values()
    if not stages or "policy" in document.data:
        return False
    return all(key[-1] in TIMING_KEYS for key in _rules_in(document).values())


def with_stand_in_rules(document: Document) -> Document:
    """The scenario with rules that only let it be checked, and that see the reports themselves."""
    for written_at, key in _rules_in(document).items():
        if key[-1] not in TIMING_KEYS:
            document = document.changed(written_at, ...)
    thresholds = {"lower": "0.5", "upper": "2"}
    for index in paths.mappings_in(document.data["stages"]):
        document = document.changed(("stages", index, "thresholds"), thresholds)
    return document.changed(("expect",), ...)


def delays_in(scenario: Scenario) -> Iterator[Path]:
    """For each stage that waits, as written or in some known state: where its delay is given."""
    keys = _rules_in(scenario.document)
    as_written: Mapping[str, int] = {}
    designs = [(each.known_states, each.rules) for each in scenario.designs]
    for states, rules in [(as_written, scenario.rules), *designs]:
        holding = [
            ("conditions", each.name, "states", each.states[states[each.name]])
            for each in scenario.conditions
            if each.name in states
        ]
        for index, rule in enumerate(rules):
            if isinstance(rule, Timing) and rule.delay:
                delay = ("stages", index, "delay"), ("stages", index, "delay_seconds")
                given = [at for at, key in keys.items() if key in delay]
                yield next((at for at in given if at[:4] in holding), given[0])


def _rules_in(document: Document) -> dict[Path, Path]:
    """Where each key of a rule is written, and which key it is. These differ in a state's `set`."""
    keys: dict[Path, Path] = {
        ("stages", index, key): ("stages", index, key)
        for index, stage in paths.mappings_in(document.data.get("stages")).items()
        for key in RULE_OF_A_STAGE
        if key in stage
    }
    for name, condition in paths.mappings_in(document.data.get("conditions")).items():
        for state, written in paths.mappings_in(condition.get("states")).items():
            entries = written.get("set")
            for entry in entries if isinstance(entries, dict) else ():
                at: Path = ("conditions", name, "states", state, "set", entry)
                with suppress(paths.PathError):
                    key = paths.resolve(document, entry.strip())
                    if _is_a_rule(key, at, document):
                        keys[at] = key
    return keys


def _is_a_rule(path: Path, at: Path, document: Document) -> bool:
    if path[0] == "stages" and len(path) < 3:
        message = "replaces a whole stage, whose rule a policy cannot keep; set its output alone"
        raise ScenarioError([Problem(document.place(at), document.label(at), message)])
    return path[0] == "policy" or (path[0] == "stages" and path[2] in RULE_OF_A_STAGE)
