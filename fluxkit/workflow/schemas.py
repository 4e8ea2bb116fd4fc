"""JSON Schemas, by which editors complete and check YAML files."""

from typing import Any

from fluxkit import methods
from fluxkit.ingest.config import CampaignConfig
from fluxkit.workflow.cluster_config import ClusterConfig
from fluxkit.workflow.recipe import RecipeConfig, StepConfig

_DIALECT = {"$schema": "https://json-schema.org/draft/2020-12/schema"}


def schema_of(kind: str) -> dict[str, Any]:
    if kind != "recipe":
        return _DIALECT | (CampaignConfig if kind == "campaign" else ClusterConfig).model_json_schema()
    schema, step = RecipeConfig.model_json_schema(), StepConfig.model_json_schema()
    definitions = schema.setdefault("$defs", {})

    def defined(name: str, part: dict[str, Any]) -> dict[str, str]:
        definitions.update(part.pop("$defs", {}) | {name: part})
        return {"$ref": f"#/$defs/{name}"}

    cases = []
    for name in methods.names():
        options = methods.load(name).options.model_json_schema()
        options["properties"] |= dict.fromkeys(step["properties"], True)
        is_method = {"properties": {"method": {"const": name}}, "required": ["method"]}
        cases.append({"if": is_method, "then": defined(name, options | {"description": methods.load(name).summary})})
    step["properties"]["method"]["enum"] = methods.names()
    step |= {"additionalProperties": True, "allOf": cases}
    campaign = defined("Campaign", CampaignConfig.model_json_schema())
    schema["properties"]["steps"]["additionalProperties"] = defined("Step", step)
    schema["properties"]["campaign"]["anyOf"] = [{"type": "string"}, campaign]
    return _DIALECT | schema
