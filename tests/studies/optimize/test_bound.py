"""The bound and the search for a table, against a list of every strategy."""

import numpy as np
import pytest
from scipy.optimize import linprog

from jadefuse.studies.optimize.dual import Dual, Question
from jadefuse.studies.optimize.induction import Induction, Measure, Networks, Nodes
from jadefuse.studies.optimize.search import PolicySearch

from helpers import assert_close, seeds


def networks_of(laws, costs, prior=(0.5, 0.5)):
    """From each network's law [step, truth, decision]."""
    law = np.stack(laws, axis=1)
    price = np.ones(law.shape[:3]) * np.array(costs)[:, np.newaxis] * prior
    return Networks(law=law, price=price, prior=np.array(prior), preference=tuple(range(len(laws))))


def every_strategy(networks, step=0):
    """[strategy, Measure] for each way to go on, from any history, at a likelihood of 1 and 1.

    Price and time are kept by truth until the end, since a history scales the truths apart.
    """
    found = []
    for network in range(networks.law.shape[1]):
        after = np.array([[0, 0, 0, 1, 0, 0], [0, 0, 1, 0, 0, 0]], dtype=float)  # dismiss, alarm
        if step + 1 < len(networks.law):
            after = np.vstack([after, every_strategy(networks, step + 1)])
        clear, threat = networks.law[step, network]
        one, other = [after * np.tile([clear[d], threat[d]], 3) for d in (0, 1)]
        look = np.array([*networks.price[step, network], 0, 0, *networks.prior])
        found.append((look + one[:, np.newaxis] + other).reshape(-1, 6))  # each with each
    found = np.vstack(found)
    if step > 0:
        return found
    return np.column_stack([found[:, :2].sum(axis=1), found[:, 2:4], found[:, 4:].sum(axis=1)])


@pytest.mark.parametrize("seed", seeds(12))
def test_the_bound_is_below_every_strategy_and_as_high_as_their_mixtures_allow(seed):
    draw = np.random.default_rng(seed)
    steps, count = ((3, 2), (2, 3), (3, 1))[seed % 3]
    laws = []
    for _ in range(count):
        pf = (
            draw.choice([0, 0.05, 0.2, 0.3], steps)
            if seed % 4 == 0
            else draw.uniform(0, 0.4, steps)
        )
        pd = draw.choice([1, 0.9, 0.3], steps) if seed % 4 == 0 else draw.uniform(0.5, 1, steps)
        laws.append(np.array([[1 - pf, pf], [1 - pd, pd]]).transpose(2, 0, 1))
    networks = networks_of(laws, costs=draw.choice([0.1, 1, 3], count), prior=(0.8, 0.2))
    figures = every_strategy(networks)

    # Somewhere between the cheapest strategies and the most accurate.
    accurate = figures[(figures[:, Measure.FALSE_ALARM] + figures[:, Measure.MISS]).argmin()]
    limited = [Measure.FALSE_ALARM, Measure.MISS, Measure.TIME][: 2 + seed % 2]
    limits = {figure: accurate[figure] * draw.uniform(1, 1.4) + 0.01 for figure in limited}
    question = Question(objective=Measure.PRICE, limits=limits)
    rates = limits[Measure.FALSE_ALARM], limits[Measure.MISS]
    dual = Dual(networks, question, rates=rates, on_solve=lambda: None)
    dual.maximise()

    keeps = (figures[:, limited] <= question.allowed * (1 + 1e-12)).all(axis=1)
    cheapest = figures[keeps, Measure.PRICE].min()
    mixture = linprog(
        figures[:, Measure.PRICE],
        A_ub=figures[:, limited].T,
        b_ub=question.allowed,
        A_eq=np.ones((1, len(figures))),
        b_eq=[1],
        options={"presolve": False},  # with so few rows it takes longer than the solving
    ).fun
    assert 0.998 * mixture <= dual.bound <= min(mixture + 1e-7, cheapest)
    search = PolicySearch(networks, dual)
    search.run()
    # Strategies that tell apart paths with the same L can do a little better than any table.
    assert cheapest - 1e-12 <= search.best.figures[Measure.PRICE] <= cheapest * 1.003


def test_a_bound_of_next_to_nothing_does_not_call_for_fine_nodes():
    """A free sensor nearly meets the goal alone, so each refinement gains much of the bound."""
    free, dear = np.array([[0.6, 0.4], [0.4, 0.6]]), np.array([[0.9, 0.1], [0.25, 0.75]])
    networks = networks_of([np.array([free] * 6), np.array([dear] * 6)], costs=[0, 10])
    limits = {Measure.FALSE_ALARM: 0.17, Measure.MISS: 0.475}
    question = Question(objective=Measure.PRICE, limits=limits)
    dual = Dual(networks, question, rates=(0.17, 0.475), on_solve=lambda: None)
    dual.maximise()
    assert 0 < dual.bound < 0.1
    assert len(dual.induction.nodes.ratios) < 2000


@pytest.mark.parametrize("count", [3, 10, 100])
def test_few_nodes_err_downward(count):
    law = np.array([[[0.7, 0.3], [0.35, 0.65]]] * 3)
    networks = networks_of([law, law**3 / (law**3).sum(axis=-1, keepdims=True)], costs=[1, 4])
    weights = np.array([1, 40, 25, 0.5])
    least = (every_strategy(networks) @ weights).min()
    coarse = Induction(networks, Nodes.across(-1, 1.5, count=count)).solve(weights)
    fine = Induction(networks, Nodes.across(-9, 9, count=20_000)).solve(weights)
    assert coarse.least_sum <= least
    assert_close([fine.least_sum, fine.figures @ weights], [least, least], rel=1e-4)
