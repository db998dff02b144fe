"""Rules derived from the inputs' joint likelihood: Bayes and Neyman-Pearson."""

import numpy as np

from jadefuse.common import TIE, Array
from jadefuse.fusion.model import Bayes, NeymanPearson
from jadefuse.fusion.rules import knapsack


def decision_table(rule: Bayes | NeymanPearson, likelihood: Array) -> Array:
    """[step, decision, combination]: its chance, from likelihoods [step, truth, combination]."""
    if isinstance(rule, Bayes):
        return _bayes(rule, likelihood)
    return _neyman_pearson(rule, likelihood)


def _bayes(rule: Bayes, likelihood: Array) -> Array:
    """Least risk; risks equal within a relative TIE go to the earliest hypothesis."""
    # risk(decision) = sum over truths of cost * prior * likelihood
    risk = rule.loss @ likelihood
    least = risk.min(axis=1) * (1 + TIE)
    table = np.empty_like(risk)
    undecided = np.ones(least.shape, dtype=bool)
    for decision in range(len(rule.loss)):
        chosen = undecided & (risk[:, decision] <= least)
        table[:, decision] = chosen
        undecided &= ~chosen
    return table


def _neyman_pearson(rule: NeymanPearson, likelihood: Array) -> Array:
    """Spend the false-alarm budget in the way that `rule.mode` says."""
    order = _by_falling_ratio(clear=likelihood[:, 0], threat=likelihood[:, 1])
    clear = np.take_along_axis(likelihood[:, 0], order, axis=1)
    threat = np.take_along_axis(likelihood[:, 1], order, axis=1)
    allowed = rule.budget * (1 + TIE)

    if rule.mode == "best":
        alarm = np.empty(clear.shape)
        for step in range(len(alarm)):
            alarm[step] = knapsack.pack(weights=clear[step], values=threat[step], capacity=allowed)
    else:
        spent = clear.cumsum(axis=1)
        alarm = (spent <= allowed).astype(float)
        if rule.mode == "randomized":
            # The first combination that does not fit alarms with the chance that meets the budget.
            steps = np.flatnonzero(alarm[:, -1] == 0)
            boundary = alarm[steps].argmin(axis=1)
            unspent = rule.budget - np.where(boundary > 0, spent[steps, boundary - 1], 0.0)
            unspent[unspent <= rule.budget * TIE] = 0.0  # met already, but for rounding
            alarm[steps, boundary] = unspent / clear[steps, boundary]
    alarm[threat == 0] = 0.0

    table = np.empty_like(likelihood)
    np.put_along_axis(table[:, 1], order, alarm, axis=1)
    table[:, 0] = 1 - table[:, 1]
    return table


def _by_falling_ratio(*, clear: Array, threat: Array) -> Array:
    """Combinations by falling likelihood ratio, and equal ratios by falling combination."""
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        ratio = np.where(threat > 0, threat / clear, 0.0)
    order = np.argsort(-ratio, axis=1)
    ratio = np.take_along_axis(ratio, order, axis=1)
    falls = ratio[:, 1:] < ratio[:, :-1] * (1 - TIE)
    if falls.all():
        return order

    # Sort on one key, which is faster than on two:
    # key = (the number of its group of equal ratios) * combinations + (last - combination)
    combinations = ratio.shape[1]
    last = combinations - 1
    key = last - order.astype(np.int64, copy=False)
    # The key can pass 2**31, and under NumPy 1 on Windows the default integer has 32 bits.
    key[:, 1:] += falls.cumsum(axis=1, dtype=np.int64) * combinations
    key.sort(axis=1)
    ranked: Array = last - key % combinations
    return ranked
