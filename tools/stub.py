"""The text of fluxkit/__init__.pyi, by which editors and type checkers see each method, its options and its help."""

import inspect
import textwrap
from typing import Any

from pydantic import BaseModel

import fluxkit
from fluxkit import methods
from fluxkit.model.explaining import fields_of
from fluxkit.model.schema import located
from fluxkit.model.site import Site

Schema = dict[str, Any]

_OPENING = '''\
# Generated from the methods' options by `python -m tools.references`.
# ruff: noqa: I001
# fmt: off
"""{doc}"""

import datetime as dt
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, Protocol, Required, TypeAlias, TypedDict, TypeVar

import numpy as np
import xarray as xr

{imports}

__version__: str
__all__ = {names}

# pandas comes without types, so its own class would let anything pass.
class _DataFrame(Protocol):
    def itertuples(self) -> Any: ...

_Item = TypeVar("_Item")
_List: TypeAlias = Sequence[_Item] | np.ndarray[Any, Any]
_Data: TypeAlias = xr.Dataset | xr.DataArray | _DataFrame
_Number: TypeAlias = float | np.floating[Any] | np.integer[Any]
_Date: TypeAlias = str | dt.date | np.datetime64
_Duration: TypeAlias = str | dt.timedelta | np.timedelta64 | Literal[0]
'''
_METHOD = '''\
def {name}(
    *inputs: _Data | Sequence[_Data] | Mapping[str, _Data],
    site: _Site | Mapping[str, Any] | None = None,
    units: Mapping[str, str] | None = None,
{options}
) -> xr.Dataset:
    r"""{help}
    """
'''
#: Python takes more for these than a recipe's text.
_FORMATS = {"duration with a unit": "_Duration", "date": "_Date", "name of an input": "str | Path | _Data"}
_PLAIN = {"string": "str", "number": "_Number", "integer": "int | np.integer[Any]", "boolean": "bool", "null": "None"}


def stub() -> str:
    models: list[type[BaseModel]] = [methods.load(name).options for name in methods.BUILT_IN]
    nested = {"Site": Site.model_json_schema()}
    for model in [Site, *models]:
        nested |= model.model_json_schema().get("$defs", {})
    parts = [_opening(), *(_typed_dict(name, schema) for name, schema in sorted(nested.items()))]
    return "\n".join([*parts, *map(_method, methods.BUILT_IN)]).rstrip()


def _opening() -> str:
    imports = []
    for name in sorted(set(fluxkit.__all__) - set(methods.BUILT_IN)):
        thing = getattr(fluxkit, name)
        home = "fluxkit" if inspect.ismodule(thing) else thing.__module__
        imports.append(f"from {home} import {name} as {name}")
    names = "".join(f'    "{name}",\n' for name in sorted(fluxkit.__all__))
    return _OPENING.format(doc=fluxkit.__doc__.partition("\n")[0], imports="\n".join(imports), names=f"[\n{names}]")


def _typed_dict(name: str, schema: Schema) -> str:
    lines = [f"class _{name}(TypedDict, total=False):"]
    for key, field in schema["properties"].items():
        kind = _annotation(field)
        lines.append(f"    {key}: Required[{kind}]" if key in schema.get("required", ()) else f"    {key}: {kind}")
    return "\n".join(lines) + "\n"


def _method(name: str) -> str:
    options, lines = methods.load(name).options, []
    schemas = options.model_json_schema()["properties"]
    for field in fields_of(options):
        kind = _annotation(schemas[field.name])
        if any(getattr(rule, "func", None) is located for rule in options.model_fields[field.name].metadata):
            kind = f"Path | {kind}"
        if field.is_required:
            lines.append(f"    {field.name}: {kind},")
        else:
            is_simple = isinstance(field.default, str | float | int | None)
            lines.append(f"    {field.name}: {kind} = {repr(field.default) if is_simple else '...'},")
    words = textwrap.indent(getattr(fluxkit, name).__doc__, "    ").lstrip()
    return _METHOD.format(name=name, options="\n".join(lines), help=words)


def _annotation(schema: Schema) -> str:
    """The Python type of what a JSON schema allows."""
    if "anyOf" in schema:
        return _union(schema["anyOf"])
    if "$ref" in schema:
        return "_" + schema["$ref"].rpartition("/")[2]
    if "enum" in schema or "const" in schema:
        return f"Literal[{', '.join(map(repr, schema.get('enum') or [schema['const']]))}]"
    if schema["type"] == "array":
        return f"_List[{_union(schema.get('prefixItems') or [schema['items']])}]"
    if schema["type"] == "object":
        # JSON has only text for keys, where the options also take numbers and dates.
        return f"Mapping[Any, {_annotation(schema['additionalProperties'])}]"
    return _FORMATS.get(schema.get("format", "")) or _PLAIN[schema["type"]]


def _union(schemas: list[Schema]) -> str:
    return " | ".join(dict.fromkeys(map(_annotation, schemas)))
