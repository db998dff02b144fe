"""Variable elimination, carried out on the values of the factors over a block of steps.

A table has an axis for each of its variables, then [truth, step]; those two may have length 1.
"""

import math
from collections.abc import Collection, Sequence

import numpy as np

from jadefuse.common import Array
from jadefuse.fusion.elimination import Elimination, Operand
from jadefuse.fusion.factors import Variable

_LEAST_POSITIVE = math.ulp(0.0)


def joint(elimination: Elimination, factors: Sequence[Array]) -> Array:
    """The joint distribution of the kept variables, in their order."""
    tables = _in_elimination_order(elimination, factors)
    for bucket in elimination.buckets:
        tables.append(np.add.reduce(_product(bucket.operands, tables), axis=0))
    return _product(elimination.remaining, tables)


def marginals(
    elimination: Elimination, factors: Sequence[Array], wanted: Collection[Variable]
) -> dict[Variable, Array]:
    """The distribution of each wanted variable, by one pass forward and one back.

    The pass back turns a bucket's product into the joint distribution of its variables.
    """
    tables = _in_elimination_order(elimination, factors)
    products: dict[int, Array] = {}  # by sum table, for the buckets that the pass back must reach
    for bucket in elimination.buckets:
        product = _product(bucket.operands, tables)
        tables.append(np.add.reduce(product, axis=0))
        leads_to_wanted = any(operand.table in products for operand in bucket.operands)
        if bucket.variable in wanted or leads_to_wanted:
            products[bucket.sum_table] = product

    by_variable = {}
    for bucket in reversed(elimination.buckets):
        if bucket.sum_table not in products:
            continue
        distribution = products[bucket.sum_table]
        if bucket.variable in wanted:
            flattened = distribution.reshape(len(distribution), -1, *distribution.shape[-2:])
            by_variable[bucket.variable] = np.add.reduce(flattened, axis=1)
        for operand in bucket.operands:
            if operand.table in products:
                # earlier bucket's distribution = its product * P(shared variables) / its sum
                unshared = tuple([axis for axis, size in enumerate(operand.shape) if size == 1])
                correction = np.add.reduce(distribution, axis=unshared)
                correction /= np.maximum(tables[operand.table], _LEAST_POSITIVE)
                products[operand.table] = products[operand.table] * correction
    return by_variable


def _in_elimination_order(elimination: Elimination, factors: Sequence[Array]) -> list[Array]:
    pairs = zip(factors, elimination.factor_axes, strict=True)
    return [factor.transpose(axes) for factor, axes in pairs]


def _product(operands: Sequence[Operand], tables: Sequence[Array]) -> Array:
    aligned = []
    for operand in operands:
        table = tables[operand.table]
        aligned.append(table.reshape(operand.shape + table.shape[-2:]))
    product = aligned[0]
    for table in aligned[1:]:
        product = np.multiply(product, table, order="C")
    return product
