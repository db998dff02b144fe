"""The file that holds a policy."""

from typing import Annotated, Any

from jadefuse.scenario.schema import fields
from jadefuse.scenario.schema.fields import Model, Parameters, Read
from jadefuse.scenario.schema.kinds import Name, needed, optional


class PolicySpec(Model):
    """A policy's table. The file's name alone will do, unless a sheet must be chosen."""

    table: Name = needed("A CSV, TSV or xlsx file, relative to the scenario file.")
    sheet: Name | None = optional("The sheet of an xlsx file.")


def _policy(value: Any, parameters: Parameters) -> PolicySpec:
    if isinstance(value, dict):
        return PolicySpec.model_validate(value, context=parameters)
    return PolicySpec.model_construct(table=fields.read_name(value, parameters))


PolicyFile = Annotated[PolicySpec, Read(_policy, anyOf=[{"type": "string"}, PolicySpec])]
