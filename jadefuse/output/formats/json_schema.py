"""The scenario format as JSON Schema."""

from typing import Any

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue

from jadefuse.scenario.schema.link_budgets.registry import MODELS
from jadefuse.scenario.schema.spec import ScenarioSpec


class _WithoutNulls(GenerateJsonSchema):
    """An optional key may be left out, but not left empty."""

    def nullable_schema(self, schema: Any) -> JsonSchemaValue:
        return self.generate_inner(schema["schema"])

    def default_schema(self, schema: Any) -> JsonSchemaValue:
        described = super().default_schema(schema)
        return {key: value for key, value in described.items() if value is not None}


def schema() -> dict[str, Any]:
    """A schema for editors. `jadefuse validate` checks much that a schema cannot."""
    generated = ScenarioSpec.model_json_schema(schema_generator=_WithoutNulls)
    for budget in MODELS.values():  # in a sensor's `actual`, any key may be left out
        generated["$defs"][budget.__name__].pop("required", None)
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        **generated,
        "title": "jadefuse scenario",
        "patternProperties": {"^x-": {"description": "Ignored; a place for YAML anchors."}},
    }
