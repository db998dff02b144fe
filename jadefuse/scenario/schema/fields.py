"""The kinds of single value in a scenario, each read from its text."""

import math
import re
from collections.abc import Callable, Mapping
from typing import Any

from pydantic import BaseModel, ConfigDict
from pydantic_core import PydanticCustomError, core_schema

from jadefuse.errors import InputError
from jadefuse.files import limits
from jadefuse.files.text import likely, literal, quoted
from jadefuse.scenario.formulas import formula
from jadefuse.scenario.syntax.findings import AlreadyReportedError

Parameters = Mapping[str, float | None]
"""None stands for a parameter whose own value is wrong."""

_BOOLEANS = frozenset(["true", "false", "yes", "no", "on", "off"])
_NOT_FINITE = frozenset(["nan", "inf", "infinity"])


class ValidationPass(dict[str, float | None]):
    """The parameters for one pass over a scenario, and a count of the bad values it has met."""

    bad_values = 0


class Model(BaseModel):
    """A part of a scenario. Unknown keys are errors."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)


class Read:
    """Marks a field with the function that reads it and the JSON Schema that describes it.

    The schema's `anyOf` may list models, which are described only when a schema is asked for.
    """

    def __init__(self, read: Callable[[Any, Parameters], Any], **schema: Any) -> None:
        self._read, self._schema = read, schema

    def __call__(self, value: Any, parameters: Parameters) -> Any:
        """Read one value."""
        return self._read(value, parameters)

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> core_schema.CoreSchema:
        return core_schema.with_info_plain_validator_function(
            lambda value, info: self._read_unless_too_many_are_bad(value, info.context)
        )

    def _read_unless_too_many_are_bad(self, value: Any, parameters: Parameters | None) -> Any:
        """Once more values are bad than will be listed, the pass has failed: skip the rest."""
        if not isinstance(parameters, ValidationPass):
            return self._read(value, parameters or {})
        if parameters.bad_values > limits.PROBLEMS:
            return None
        before = parameters.bad_values
        try:
            result = self._read(value, parameters)
            if isinstance(result, formula.Formula):
                _check_names(result, parameters)
        except AlreadyReportedError:
            raise
        except ValueError:
            parameters.bad_values = max(parameters.bad_values, before + 1)
            raise
        return result

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> dict[str, Any]:
        def described(choice: Any) -> Any:
            if not isinstance(choice, type):
                return dict(choice)
            assert issubclass(choice, Model)
            choice.model_rebuild()
            return handler(choice.__pydantic_core_schema__)

        if "anyOf" in self._schema:
            return {"anyOf": [described(choice) for choice in self._schema["anyOf"]]}
        return dict(self._schema)


def apart(model: type[Model]) -> Read:
    """A model whose validator is built only for a scenario that has one, to start up sooner."""
    return Read(lambda value, names: model.model_validate(value, context=names), anyOf=[model])


def _check_names(per_step: formula.Formula, parameters: Parameters) -> None:
    for item in per_step.program:
        if isinstance(item, str) and item not in parameters and item not in formula.PER_STEP_NAMES:
            parameter(item, parameters, formula.PER_STEP_NAMES)


def describe(value: Any) -> str:
    """What kind of thing a user wrote."""
    if isinstance(value, str):
        return quoted(value)
    if value is None:
        return "nothing"
    return "a list" if isinstance(value, list) else "a mapping"


def number_or_formula(value: Any, parameters: Parameters) -> float | formula.Formula:
    """Read text that should be a number or a formula."""
    if not isinstance(value, str):
        raise InputError(f"expected a number, found {describe(value)}")
    plain = literal(value)
    if plain is not None:
        return plain
    if value not in parameters:
        if value.lower() in _BOOLEANS:
            raise InputError(f"expected a number, found the boolean {value}")
        if value.lower().lstrip("+-.") in _NOT_FINITE:
            raise InputError(f"expected a finite number, found {value}; NaN and infinity are not")
    if re.fullmatch(r"[-+]?[\d.]+(,\d+)+([eE][-+]?\d+)?\s*%?", value[:100]):
        raise InputError(
            f"{quoted(value)} has a decimal comma or a thousands separator; "
            "write numbers like 0.9 and 1000"
        )
    return formula.parse(value)


def parameter(name: str, parameters: Parameters, others: tuple[str, ...] = ()) -> float:
    """The value of a name in a formula; `others` are the further names that it could have used."""
    if name not in parameters:
        if name in formula.VARIABLES:
            raise InputError(f"{name} can stand only in a per-step value, such as pd")
        hint = likely(name, [*parameters, *others])
        raise InputError(f"unknown name {quoted(name)}{hint or '; define it under parameters'}")
    value = parameters[name]
    if value is None:
        raise AlreadyReportedError
    return value


def constant(value: Any, parameters: Parameters) -> float:
    """Read a number, or a formula of parameters."""
    written = number_or_formula(value, parameters)
    if isinstance(written, float):
        return written
    result = float(written.evaluate(lambda name: parameter(name, parameters)))
    if not math.isfinite(result):
        raise InputError(f"{quoted(written.text)} comes to {result}, which is not a finite number")
    return result


def number(wanted: str = "", **bounds: float) -> Read:
    """A number within JSON Schema's `bounds`, which `wanted` puts in words."""

    def read(value: Any, parameters: Parameters) -> float:
        amount = constant(value, parameters)
        if not (
            bounds.get("minimum", -math.inf) <= amount <= bounds.get("maximum", math.inf)
            and bounds.get("exclusiveMinimum", -math.inf) < amount
            and amount < bounds.get("exclusiveMaximum", math.inf)
        ):
            raise InputError(f"must be {wanted}, found {amount:.15g}")
        return amount

    return Read(read, anyOf=[{"type": "number", **bounds}, {"type": "string"}])


def count(most: int | None = None, least: int = 1) -> Read:
    """A whole number from `least` to `most`."""

    def read(value: Any, parameters: Parameters) -> int:
        amount = constant(value, parameters)
        if most is not None and amount > most:
            raise InputError(f"{amount:,.15g} is more than the limit of {most:,}")
        if amount < least or not math.isclose(amount, round(amount), rel_tol=1e-12):
            raise InputError(f"must be a whole number, {least} or more, found {amount:.15g}")
        return round(amount)

    bounds = {"minimum": least} if most is None else {"minimum": least, "maximum": most}
    return Read(read, anyOf=[{"type": "integer", **bounds}, {"type": "string"}])


def word(*choices: str, **synonyms: str) -> Read:
    """One of some words, in any case and with spaces or hyphens for underscores."""
    known = {_squeezed(spelling): choice for spelling, choice in synonyms.items()}
    known |= {_squeezed(choice): choice for choice in choices}

    def read(value: Any, _: Parameters) -> str:
        if isinstance(value, str) and _squeezed(value) in known:
            return known[_squeezed(value)]
        hint = likely(value if isinstance(value, str) else "", choices)
        raise InputError(f"cannot be {describe(value)}{hint}")

    return Read(read, enum=list(choices))


def _squeezed(text: str) -> str:
    return re.sub(r"[\W_]+", "", text).casefold()


def read_name(value: Any, _: Parameters) -> str:
    """Read a name or other text."""
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"expected a name, found {describe(value)}")
    return value


def read_boolean(value: Any, _: Parameters) -> bool:
    """Read true or false, in any of YAML's words."""
    if not isinstance(value, str) or value.lower() not in _BOOLEANS:
        raise InputError(f"expected true or false, found {describe(value)}")
    return value.lower() in ("true", "yes", "on")


def items(values: list[Any] | dict[str, Any], read: Callable[[Any], float]) -> tuple[float, ...]:
    """Read the numbers of a list or a mapping; an error points at the first that is wrong."""
    numbers = []
    for index, value in values.items() if isinstance(values, dict) else enumerate(values):
        try:
            numbers.append(read(value))
        except AlreadyReportedError:
            raise
        except InputError as error:
            raise PydanticCustomError("item", "{why}", {"why": str(error), "at": index}) from None
    return tuple(numbers)
