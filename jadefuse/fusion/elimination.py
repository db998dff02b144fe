"""A plan for variable elimination: which tables to multiply before each variable is summed out.

Tables are numbered: first the factors, and then the sum that each bucket leaves. The axes of
every table follow the elimination order. `sum_product` carries the plan out.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from jadefuse.fusion.factors import Scope, Variable
from jadefuse.fusion.ordering import Order


@dataclass(frozen=True, kw_only=True)
class Operand:
    """One table in a product."""

    table: int
    shape: tuple[int, ...]
    """Over the product's variables, with 1 for those that this table does not hold."""


@dataclass(frozen=True, kw_only=True)
class Bucket:
    """The tables that hold `variable`. It is the first axis of their product."""

    variable: Variable
    operands: tuple[Operand, ...]
    sum_table: int
    """The number of the table that is left when it is summed out."""


@dataclass(frozen=True, kw_only=True)
class Elimination:
    """How to sum every variable out of a product of factors, except those that are kept."""

    factor_axes: tuple[tuple[int, ...], ...]
    """For each factor, the transposition that puts its axes in elimination order."""
    buckets: tuple[Bucket, ...]
    remaining: tuple[Operand, ...]
    """The tables whose product is the joint distribution of the kept variables."""
    entries: int
    """The size of all the products together, for one truth at one step."""


def plan_elimination(
    scopes: Sequence[Scope], *, sizes: Mapping[Variable, int], order: Order
) -> Elimination:
    """Put each table in the bucket of the first of its variables to be summed out."""
    rank = {variable: index for index, variable in enumerate(order.summed + order.kept)}
    table_scopes: list[set[Variable]] = []
    tables_in_bucket: list[list[int]] = [[] for _ in order.summed]
    remaining_tables: list[int] = []

    def add_table(scope: Sequence[Variable]) -> int:
        table = len(table_scopes)
        table_scopes.append(set(scope))
        first = min([rank[variable] for variable in scope], default=len(rank))
        if first < len(order.summed):
            tables_in_bucket[first].append(table)
        else:
            remaining_tables.append(table)
        return table

    def operands(tables: list[int], product_scope: Sequence[Variable]) -> tuple[Operand, ...]:
        """Fewest variables first, which keeps the partial products small."""
        operands = []
        for table in sorted(tables, key=lambda table: len(table_scopes[table])):
            held = table_scopes[table]
            shape = [sizes[variable] if variable in held else 1 for variable in product_scope]
            operands.append(Operand(table=table, shape=tuple(shape)))
        return tuple(operands)

    for scope in scopes:
        add_table(scope)
    buckets = []
    for variable, tables in zip(order.summed, tables_in_bucket, strict=True):
        held = {other for table in tables for other in table_scopes[table]}
        product_scope = sorted(held, key=lambda other: rank[other])
        buckets.append(
            Bucket(
                variable=variable,
                operands=operands(tables, product_scope),
                sum_table=add_table(product_scope[1:]),
            )
        )
    return Elimination(
        factor_axes=tuple(_axes_in_order(scope, rank) for scope in scopes),
        buckets=tuple(buckets),
        remaining=operands(remaining_tables, order.kept),
        entries=order.total_entries,
    )


def _axes_in_order(scope: Scope, rank: Mapping[Variable, int]) -> tuple[int, ...]:
    variable_axes = sorted(range(len(scope)), key=lambda axis: rank[scope[axis]])
    truth_axis, step_axis = len(scope), len(scope) + 1
    return (*variable_axes, truth_axis, step_axis)
