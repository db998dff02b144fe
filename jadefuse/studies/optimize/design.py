"""A scenario as its design sees it: no `actual`, no conditions, and independent looks."""

from dataclasses import replace

import numpy as np

from jadefuse.building import Scenario
from jadefuse.environment.fusing import DesignFusion
from jadefuse.environment.model import Design
from jadefuse.fusion.cost import step_cost
from jadefuse.studies.optimize.induction import Networks


def as_designed(scenario: Scenario) -> Scenario:
    """The scenario as written, in a world that is just as it believes."""
    if not scenario.departs_from_design:
        return scenario
    sensors = scenario.network.sensors
    believed = {name: sensor._replace(actual=sensor.design) for name, sensor in sensors.items()}
    network = scenario.network._replace(vertices={**scenario.network.vertices, **believed})
    outputs = tuple(stage.output for stage in scenario.spec.stages)
    design = Design(network=network, outputs=outputs, rules=scenario.rules)
    return replace(scenario, network=network, conditions=(), designs=(design,), routes=None)


def networks_of(fusion: DesignFusion, *, prior: list[float], minimize: str) -> Networks:
    """From the fusion of a scenario `as_designed`."""
    design = fusion.design
    law = np.stack([fusion.matrices[output].design for output in design.outputs], axis=1)
    costs = [step_cost(design.network, fusion.matrices, output) for output in design.outputs]
    cost = np.stack(costs, axis=1) * prior
    cheapest_first = cost.sum(axis=(0, 2)).argsort(kind="stable").tolist()
    return Networks(
        law=law,
        price=cost if minimize == "cost" else np.ones(cost.shape) * prior,
        prior=np.array(prior),
        preference=tuple(n for n in cheapest_first if design.outputs[n] not in design.outputs[:n]),
    )
