"""The values that can change from step to step: lists, formulas, tables and link budgets."""

import math
from typing import Annotated, Any, TypeAlias

from jadefuse.errors import InputError
from jadefuse.files import limits
from jadefuse.files.text import nearest, quoted
from jadefuse.scenario.formulas.formula import Formula
from jadefuse.scenario.schema import fields
from jadefuse.scenario.schema.fields import Model, Parameters, Read, count, word
from jadefuse.scenario.schema.kinds import PROBABILITY, SCALARS, Name, Outside, needed, optional
from jadefuse.scenario.schema.link_budgets.registry import BudgetSpec

NEVER = math.nan
"""A threshold that no ratio reaches, as every comparison with it is false."""


class TableSpec(Model):
    """Values interpolated linearly from a CSV, TSV or xlsx file."""

    table: Name = needed("The file, relative to the scenario file.")
    by: Annotated[str, word("step", "time", "range", "pf")] = optional("What is looked up.", "step")
    by_column: Name | None = optional("The header, or number from 1, of the column looked up.")
    column: Name | None = optional("The column of values; by default the key's own name.")
    outside: Outside = optional("With hold, the table's ends continue beyond it.", "error")
    sheet: Name | None = optional("The sheet of an xlsx file.")


class CountsSpec(Model):
    """A rate that was measured. Its value is (hits + 1/2) / (trials + 1)."""

    hits: Annotated[int, count(limits.TRIALS, least=0)] = needed("The reports of a threat.")
    trials: Annotated[int, count(limits.TRIALS)] = needed("The looks that were taken.")

    @property
    def rate(self) -> float:
        """The mean of the Jeffreys posterior, Beta(hits + 1/2, trials - hits + 1/2)."""
        return (self.hits + 0.5) / (self.trials + 1)


Series: TypeAlias = float | tuple[float, ...] | Formula | TableSpec


def _series(value: Any, parameters: Parameters) -> Series:
    if isinstance(value, dict):
        return TableSpec.model_validate(value, context=parameters)
    if isinstance(value, list):
        return fields.items(value, lambda item: fields.constant(item, parameters))
    return fields.number_or_formula(value, parameters)


def _rate(value: Any, parameters: Parameters) -> Series | CountsSpec:
    keys = value if isinstance(value, dict) else {}
    if "table" not in keys and any(key.startswith(("hit", "trial")) for key in keys):
        counts = CountsSpec.model_validate(value, context=parameters)
        if counts.hits > counts.trials:
            raise InputError(
                f"hits ({counts.hits:,}) cannot be more than trials ({counts.trials:,})"
            )
        return counts
    return _series(value, parameters)


def _snr(value: Any, parameters: Parameters) -> Series | BudgetSpec:
    if isinstance(value, dict) and not value.keys() & TableSpec.model_fields.keys():
        return BudgetSpec.model_validate(value, context=parameters)
    return _series(value, parameters)


def _threshold(value: Any, parameters: Parameters) -> Series:
    """A threshold is a float if it is `never`, a number, or a formula of the parameters alone."""
    if isinstance(value, dict):
        return TableSpec.model_validate(value, context=parameters)
    if isinstance(value, list):
        return fields.items(value, lambda item: _number_or_never(item, parameters))
    written = fields.number_or_formula(value, parameters)
    if isinstance(written, Formula) and written.has_variables:
        return written
    return _number_or_never(value, parameters)


def _number_or_never(value: Any, parameters: Parameters) -> float:
    if value is None:
        raise InputError("expected a number or never, found nothing")
    if isinstance(value, str) and value.isidentifier() and value not in parameters:
        if value.casefold() == "never":
            return NEVER
        if nearest(value, [*parameters, "never"]) == "never":
            raise InputError(f"unknown name {quoted(value)}; did you mean 'never'?")
    return fields.constant(value, parameters)


def _row(value: Any, parameters: Parameters) -> str | tuple[float, ...]:
    if isinstance(value, list):
        return fields.items(value, lambda item: PROBABILITY(item, parameters))
    return fields.read_name(value, parameters)


_LIST = {"type": "array", "items": {"anyOf": SCALARS}}
_FORMS = [*SCALARS, _LIST, TableSpec]
PerStep = Annotated[Series, Read(_series, anyOf=_FORMS)]
RateValue = Annotated[Series | CountsSpec, Read(_rate, anyOf=[*_FORMS, CountsSpec])]
ThresholdValue = Annotated[Series, Read(_threshold, anyOf=[{"const": "never"}, *_FORMS])]
Snr = Annotated[Series | BudgetSpec, Read(_snr, anyOf=[*_FORMS, BudgetSpec])]
DecisionRow = Annotated[str | tuple[float, ...], Read(_row, anyOf=[*SCALARS, _LIST])]
