"""JSON Schemas, by which editors complete and check YAML files."""

from typing import Any

from pydantic import BaseModel

from fluxkit import methods
from fluxkit.ingest.config import CampaignConfig
from fluxkit.model.equipment.sensors import NOT_BY_ERA, Sensor
from fluxkit.model.explaining import models_in
from fluxkit.workflow.cluster_config import ClusterConfig
from fluxkit.workflow.recipe import RecipeConfig, StepConfig

_DIALECT = {"$schema": "https://json-schema.org/draft/2020-12/schema"}


def schema_of(kind: str) -> dict[str, Any]:
    if kind != "recipe":
        return _DIALECT | (_campaign_schema() if kind == "campaign" else ClusterConfig.model_json_schema())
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
    campaign = defined("Campaign", _campaign_schema())
    schema["properties"]["steps"]["additionalProperties"] = defined("Step", step)
    schema["properties"]["campaign"]["anyOf"] = [{"type": "string"}, campaign]
    return _DIALECT | schema


def _campaign_schema() -> dict[str, Any]:
    """In which any setting within a sensor may also be a mapping from dates."""
    schema = CampaignConfig.model_json_schema()

    def or_by_date(setting: dict[str, Any]) -> dict[str, Any]:
        by_date = {"type": "object", "patternProperties": {r"^\d{4}-\d\d-\d\d": setting}, "additionalProperties": False}
        return {"anyOf": [setting, by_date], "description": setting.get("description", "")}

    models: list[type[BaseModel]] = [Sensor]
    for model in models:
        inner = (one for field in model.model_fields.values() for one in models_in(field.annotation))
        models += [one for one in dict.fromkeys(inner) if one not in models]
        settings = schema["$defs"][model.__name__]["properties"]
        for name, setting in settings.items():
            for key in setting.keys() & {"additionalProperties"}:
                setting[key] = or_by_date(setting[key])
            if name not in NOT_BY_ERA:
                settings[name] = or_by_date(setting)
    return schema
