"""JSON Schema for the public records."""

from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue

from minorunit.contracts.dead_letter import DeadLetter
from minorunit.contracts.envelope import Envelope
from minorunit.contracts.event import Event
from minorunit.contracts.expected import ExpectedRecord
from tools.schemas.examples import examples

RECORDS: dict[str, type[BaseModel]] = {
    "envelope": Envelope,
    "expected": ExpectedRecord,
    "event": Event,
    "dead-letter": DeadLetter,
}


def _given(field: str) -> dict[str, Any]:
    return {"required": [field], "properties": {field: {"not": {"type": "null"}}}}


# What the models check in code, where pydantic cannot see it.
_CONDITIONS: dict[str, dict[str, Any]] = {
    "Envelope": {"oneOf": [_given("body"), _given("body_base64")]},
    "ExpectedRecord": {"anyOf": [_given("amount_minor"), _given("amount")]},
}


class _Generator(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def model_schema(self, schema: Any) -> JsonSchemaValue:
        return {**super().model_schema(schema), **_CONDITIONS.get(schema["cls"].__name__, {})}

    def sort(self, value: JsonSchemaValue, parent_key: str | None = None) -> JsonSchemaValue:
        first = {key: value[key] for key in ("title", "description") if key in value}
        return {**first, **value}


def record_schema(model: type[BaseModel], refs: str = "#/$defs/{model}") -> dict[str, Any]:
    schema = model.model_json_schema(schema_generator=_Generator, ref_template=refs)
    for name, field in model.model_fields.items():
        # Pydantic leaves out a description that is the same as that of the field's type.
        if field.description:
            schema["properties"][name].setdefault("description", field.description)
    return {"$schema": _Generator.schema_dialect, **schema, "examples": examples()[model]}


def named_schemas(*models: type[BaseModel], refs: str = "{model}") -> dict[str, dict[str, Any]]:
    """The records and all their parts, side by side."""
    named = {}
    for model in models:
        schema = record_schema(model, refs)
        del schema["$schema"], schema["examples"]
        named.update(schema.pop("$defs", {}))
        named[model.__name__] = schema
    return named
