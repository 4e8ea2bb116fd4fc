"""Models in plain words: their validation errors, and their fields for help pages."""

import inspect
import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import to_jsonable_python

from fluxkit.errors import RecipeError, suggestion

#: What `fluxkit init` writes where only the user knows the value.
PLACEHOLDER = "FILL_IN"

_UNION_MEMBER = re.compile(r"\[key\]|.*\[.*\]|constrained-\w+|str|int|float|bool")


def explain(error: ValidationError, model: type[BaseModel]) -> list[RecipeError]:
    """One problem for each setting at fault, with its remedy."""
    messages: dict[tuple[str | int, ...], list[str]] = {}
    for detail in error.errors(include_url=False):
        keys = tuple(key for key in detail["loc"] if not _UNION_MEMBER.fullmatch(str(key)))
        message = detail["msg"].removeprefix("Value error, ").replace("Input should be", "should be")
        if isinstance(detail["input"], str) and detail["input"] == PLACEHOLDER:
            message = f"replace {PLACEHOLDER} with your own value"
        elif detail["type"] == "extra_forbidden":
            message = f'unknown key "{keys[-1]}"; {suggestion(str(keys[-1]), _keys_at(model, keys[:-1]), most=30)}'
        elif detail["type"] == "missing":
            message = f'"{keys[-1]}" is missing; add it'
        elif detail["type"] in ("model_type", "dict_type"):
            message = "should be a mapping of `key: value` pairs"
        elif detail["type"] != "value_error" and not isinstance(detail["input"], dict | list):
            message += f", not {str(detail['input'])[:60]!r}"
        messages.setdefault(keys, []).append(message)
    return [RecipeError("; or ".join(dict.fromkeys(texts)), keys) for keys, texts in messages.items()]


def _keys_at(model: type[BaseModel], keys: tuple[str | int, ...]) -> list[str]:
    for key in keys:
        if field := model.model_fields.get(str(key)):
            model = next(models_in(field.annotation), model)
    return list(model.model_fields)


def models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if inspect.isclass(annotation) and not get_args(annotation) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from models_in(argument)


@dataclass(frozen=True)
class FieldHelp:
    name: str
    kind: str
    default: Any
    """`inspect.Parameter.empty` where the field is required."""
    description: str

    @property
    def is_required(self) -> bool:
        return self.default is inspect.Parameter.empty

    @property
    def default_text(self) -> str:
        """As a recipe spells it. Empty where there is none, or where it only means "not set"."""
        if self.is_required or isinstance(self.default, BaseModel):
            return ""
        plain = to_jsonable_python(self.default)
        if plain in (None, [], {}):
            return ""
        return plain if isinstance(plain, str) else json.dumps(plain)

    @property
    def default_remark(self) -> str:
        """What follows its kind in the help."""
        if self.is_required:
            return ", required"
        return f", default {self.default_text}" if self.default_text else ", optional"


def fields_of(model: type[BaseModel]) -> list[FieldHelp]:
    schemas = model.model_json_schema()["properties"]
    return [
        FieldHelp(
            name,
            _kind(schemas[name]),
            inspect.Parameter.empty if field.is_required() else field.get_default(call_default_factory=True),
            field.description or "",
        )
        for name, field in model.model_fields.items()
    ]


def _kind(schema: dict[str, Any]) -> str:
    if "anyOf" in schema:
        kinds = [_kind(option) for option in schema["anyOf"] if option.get("type") != "null"]
        return " or ".join(dict.fromkeys(kinds))
    if "$ref" in schema:
        return schema["$ref"].rpartition("/")[2]
    if "enum" in schema or "const" in schema:
        return "{" + ", ".join(map(str, schema["enum"])) + "}" if "enum" in schema else str(schema["const"])
    if schema.get("type") == "array":
        return f"list of {_kind(schema.get('items') or schema['prefixItems'][0])}"
    if isinstance(schema.get("additionalProperties"), dict):
        return f"mapping to {_kind(schema['additionalProperties'])}"
    plain = {"string": "text", "boolean": "true or false", "object": "mapping"}
    return schema.get("format", "").partition(" with")[0] or plain.get(
        schema.get("type", ""), schema.get("type", "any")
    )
