"""The grid's stated errors, on the best policies for sensors that are hard for it."""

import numpy as np
import pytest

from jadefuse.studies.optimize.induction import Induction, Networks, Nodes

import grid_families
from helpers import seeds
from solver_cases import following, with_hidden_states


def networks_of(laws, costs, prior=(0.5, 0.5)):
    """From each network's law [step, truth, decision]."""
    law = np.stack(laws, axis=1)
    price = np.ones(law.shape[:3]) * np.array(costs)[:, np.newaxis] * prior
    return Networks(law=law, price=price, prior=np.array(prior), preference=tuple(range(len(laws))))


def seeded_policy(kind, seed, steps):
    """The best for some weights, on sensors that are hard for a grid."""
    problem = grid_families.wald_problem(kind, 3 * seed + 1 + seed % 2, steps)
    laws = [stage.law[:, :, 0] for stage in problem.stages]
    networks = networks_of(laws, costs=[1, 1.3, 1.6][: len(laws)])
    weights = np.array([1, 12 * steps, 8 * steps, 0.0])
    induction = Induction(networks, Nodes.across(-12, 12, count=1000))
    if seed % 4 == 3:
        problem = with_hidden_states(problem, changes=True)
    return following(problem, induction.solve(weights, with_policy=True).policy)


@pytest.mark.parametrize("seed", seeds(5))
@pytest.mark.parametrize("kind", grid_families.KINDS)
def test_the_grids_stated_errors_hold(kind, seed):
    problem = seeded_policy(kind, seed, steps=16 + seed % 5)
    for shares in grid_families.honesty(problem, meshes=((1024, 0), (4096, 16))):
        assert max(shares.values()) <= 1
