"""What `expect` can name."""

import numpy as np
import pytest

import jadefuse
from jadefuse.results.document import outline

from helpers import REFERENCE


def numbers(node, path=()):
    if isinstance(node, dict) or (isinstance(node, list) and node and isinstance(node[0], dict)):
        for key in node if isinstance(node, dict) else range(len(node)):
            yield from numbers(node[key], (*path, key))
    elif not isinstance(node, str) and path != ("hypotheses",):
        yield path, np.shape(node)


@pytest.mark.parametrize("name", ["approaching", "three-kinds", "narrowing", "two-of-three"])
def test_expectations_can_name_every_number_in_the_result(name):
    scenario = jadefuse.load(REFERENCE / f"{name}.yaml")
    document = jadefuse.evaluate(scenario).document()
    assert dict(numbers(outline(scenario.spec, scenario.rules))) == dict(numbers(document))
