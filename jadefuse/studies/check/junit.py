"""The results of `check` as JUnit XML."""

from collections.abc import Sequence
from typing import NamedTuple
from xml.etree import ElementTree

from jadefuse.errors import Problem
from jadefuse.output.formats.text import visible
from jadefuse.studies.check.expectations import Check


class Suite(NamedTuple):
    """What was checked of one scenario file."""

    file: str
    checks: Sequence[Check] = ()
    errors: Sequence[Problem] = ()
    """What kept it from being checked in full."""


def xml(suites: Sequence[Suite]) -> str:
    """A test suite for each file, and a test case for each check."""
    root = ElementTree.Element("testsuites", name="jadefuse")
    for suite in suites:
        file = visible(suite.file)
        element = ElementTree.SubElement(root, "testsuite", name=file)
        cases = [
            (check.name, "failure" if check.failed else None, check.problems)
            for check in suite.checks
        ]
        if suite.errors:
            cases.append(("scenario", "error", tuple(suite.errors)))
        for name, result, problems in cases or [("scenario", "skipped", ())]:
            case = ElementTree.SubElement(element, "testcase", classname=file, name=visible(name))
            if result:
                first = next(
                    (p.detail for p in problems if p.severity == "error"), "nothing to check"
                )
                detail = ElementTree.SubElement(case, result, message=visible(first))
                detail.text = "\n".join(visible(str(problem)) for problem in problems)
    tags = {"tests": "testcase", "failures": "failure", "errors": "error", "skipped": "skipped"}
    for element in (root, *root):
        for key, tag in tags.items():
            element.set(key, str(sum(1 for _ in element.iter(tag))))
    del root.attrib["skipped"]  # the common schema, junit-10.xsd, allows it only on a suite
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(root, "unicode")}\n'
