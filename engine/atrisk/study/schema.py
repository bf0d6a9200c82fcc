"""The study file's JSON Schema, made from the sections and from each kind's arguments.

It never refuses a study that would run. It cannot see a fault that spans several keys.
"""

import json
import tomllib
from importlib.resources import files
from typing import Any

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue
from pydantic_core import PydanticOmit, core_schema

from atrisk.analyses import KINDS, kind_named
from atrisk.analyses.shared.base import keys_model
from atrisk.spec.sections import Analysis
from atrisk.spec.sources import ROLES, Lookup, Register, Source
from atrisk.spec.study import Spec

DESCRIPTIONS = tomllib.loads(files("atrisk.spec").joinpath("keys.toml").read_text("utf-8"))
_TEXT = {"type": "string"}


class _AsWritten(GenerateJsonSchema):
    """Describes a section as a study file may write it, short forms included."""

    def sort(self, value: JsonSchemaValue, parent_key: str | None = None) -> JsonSchemaValue:
        return value

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def handle_invalid_for_json_schema(self, schema: Any, error_info: str) -> JsonSchemaValue:
        # Such as a DataFrame, which no file can hold.
        raise PydanticOmit

    def generate_inner(self, schema: Any) -> JsonSchemaValue:
        # pydantic keeps its own names for a bound that follows a validator.
        standard = {"ge": "minimum", "le": "maximum", "gt": "exclusiveMinimum"}
        found = super().generate_inner(schema)
        return {standard.get(key, key): value for key, value in found.items()}

    def nullable_schema(self, schema: core_schema.NullableSchema) -> JsonSchemaValue:
        # TOML has no null.
        return self.generate_inner(schema["schema"])

    def function_before_schema(
        self, schema: core_schema.BeforeValidatorFunctionSchema
    ) -> JsonSchemaValue:
        found = self.generate_inner(schema["schema"])
        # Each list that is read through a function lets one value stand for a list of one.
        return {"anyOf": [found["items"], found]} if "items" in found else found

    def model_schema(self, schema: core_schema.ModelSchema) -> JsonSchemaValue:
        found, section = super().model_schema(schema), schema["cls"]
        found.pop("description", None)
        for name, field in section.model_fields.items():
            key = field.alias or name
            if field.exclude or key not in found["properties"]:
                found["properties"].pop(key, None)
                continue
            own = found["properties"][key]
            if field.default_factory:
                own["default"] = field.get_default(call_default_factory=True)
            if own.get("default") in (None, [], {}) or isinstance(own["default"], dict):
                own.pop("default", None)
            if section is Register and name in ROLES:
                own["anyOf"] = [_TEXT, {"$ref": own.pop("$ref")}]
            if section is Register and name == "records":
                own["additionalProperties"] = {"anyOf": [_TEXT, own["additionalProperties"]]}
            owners = [cls.__name__ for cls in section.__mro__]
            owners += ["any_kind"] if section.__name__ in KINDS else []
            texts = (DESCRIPTIONS.get(owner, {}).get(key) for owner in owners)
            own["description"] = next(filter(None, texts), "")
        if issubclass(section, Source):
            # A preset may supply the source.
            found["required"] = [key for key in found.get("required", []) if key != "source"]
            found["properties"]["source"] |= _TEXT
        return found


def study_schema() -> dict[str, Any]:
    """Each section and each kind has an entry in `$defs`: the class's name, or the kind's."""
    kinds = [kind_named(name) for name in KINDS]
    models = [keys_model(kind.load("estimate", kind.name), kind.study_keys) for kind in kinds]
    _, found = _AsWritten().generate_definitions(
        [(m, "validation", _core(m)) for m in (Spec, Lookup, *models)]
    )
    sections: dict[str, Any] = {str(name): section for name, section in found.items()}
    shared = sections[Analysis.__name__]["properties"]
    shared["kind"]["enum"] = list(KINDS)
    for kind in kinds:
        keys = sections[kind.name]["properties"]
        for key in kind.file_keys:
            forms = keys[key].get("anyOf", [])
            if "type" in keys[key]:
                forms = [{"type": keys[key].pop("type")}]
            keys[key]["anyOf"] = [_TEXT, {"$ref": "#/$defs/Lookup"}]
            keys[key]["anyOf"] += [form for form in forms if form.get("type") != "string"]
        keys |= dict.fromkeys(shared, True)
    sections[Analysis.__name__]["allOf"] = [
        {
            "if": {"properties": {"kind": {"const": name}}, "required": ["kind"]},
            "then": {"$ref": f"#/$defs/{name}"},
        }
        for name in KINDS
    ]
    root = sections.pop(Spec.__name__) | {"title": "An atrisk study"}
    return {"$schema": _AsWritten.schema_dialect, **root, "$defs": sections}


def _core(model: Any) -> Any:
    model.model_rebuild()
    return model.__pydantic_core_schema__


def as_json() -> str:
    return json.dumps(study_schema(), indent=2, ensure_ascii=False) + "\n"
