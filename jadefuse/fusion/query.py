"""A plan for exact inference on the ancestors of one vertex, some of which are shared."""

from dataclasses import dataclass

from jadefuse.errors import LimitError
from jadefuse.fusion.elimination import Elimination, plan_elimination
from jadefuse.fusion.factorisation import (
    Ancestry,
    Factorisation,
    factorise,
    find_ancestry,
    shared_inputs,
)
from jadefuse.fusion.factors import Factor
from jadefuse.fusion.model import Centre, Network, Vote
from jadefuse.fusion.ordering import Order, choose_order

_ALWAYS_TABULATED = 4  # shared inputs of a vote
_MOST_TABULATED = 16
_FEW_ENTRIES_A_VERTEX = 256  # a query within this is not worth bettering


@dataclass(frozen=True, kw_only=True)
class Query:
    """Factors, and how to sum their product."""

    vertices: tuple[str, ...]
    """Those whose decisions are among its variables."""
    factors: tuple[Factor, ...]
    elimination: Elimination


@dataclass(frozen=True, kw_only=True)
class _Candidate:
    factorisation: Factorisation
    order: Order


def query_for_marginals(network: Network, target: str) -> Query:
    """A query for the distribution of `target`, and of the other `vertices` on the way."""
    return _smallest_query(network, target, wanted=(target,), kept=())


def query_for_inputs(network: Network, centre: str) -> Query:
    """A query for the joint distribution of a centre's inputs."""
    inputs = network.vertices[centre].parents
    return _smallest_query(network, centre, wanted=inputs, kept=inputs)


def _smallest_query(
    network: Network, target: str, *, wanted: tuple[str, ...], kept: tuple[str, ...]
) -> Query:
    """Count wide votes an input at a time or, if that takes fewer entries, tabulate them.

    Raises LimitError if neither way fits.
    """
    ancestry = find_ancestry(network, target)
    candidates = []
    refusals = []
    for most_tabulated in _tabulation_limits(network, ancestry):
        try:
            factorised = factorise(network, ancestry, wanted=wanted, most_tabulated=most_tabulated)
            scopes = [factor.scope for factor in factorised.factors]
            order = choose_order(scopes, sizes=factorised.sizes, kept=kept)
        except LimitError as error:
            refusals.append(error)
            continue
        candidates.append(_Candidate(factorisation=factorised, order=order))
        if order.total_entries <= _FEW_ENTRIES_A_VERTEX * len(factorised.vertices):
            break
    if not candidates:
        raise refusals[-1]

    best = min(candidates, key=lambda candidate: candidate.order.total_entries)
    chosen = best.factorisation
    scopes = [factor.scope for factor in chosen.factors]
    return Query(
        vertices=chosen.vertices,
        factors=chosen.factors,
        elimination=plan_elimination(scopes, sizes=chosen.sizes, order=best.order),
    )


def _tabulation_limits(network: Network, ancestry: Ancestry) -> list[int]:
    """The limits to try: the higher one only if some vote would be written differently."""
    for name in ancestry.parents:
        vertex = network.vertices[name]
        is_vote = isinstance(vertex, Centre) and isinstance(vertex.rule, Vote)
        if is_vote and _ALWAYS_TABULATED < len(shared_inputs(ancestry, name)) <= _MOST_TABULATED:
            return [_ALWAYS_TABULATED, _MOST_TABULATED]
    return [_ALWAYS_TABULATED]
