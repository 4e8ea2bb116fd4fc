"""Write what is generated from the code: docs/reference, and the stub for editors and type checkers.

python -m tools.references
"""

import inspect
import math

from fluxkit import methods, physics
from fluxkit.engine.declaring import Options
from fluxkit.engine.helping import sections_of
from fluxkit.ingest.config import CampaignConfig
from fluxkit.model import variables
from fluxkit.model.explaining import FieldHelp, fields_of, models_in
from fluxkit.model.flags import REASONS
from fluxkit.model.schema import Model
from fluxkit.workflow.cluster_config import ClusterConfig
from fluxkit.workflow.recipe import RecipeConfig, StepConfig
from tools import ROOT
from tools.stub import stub

NOTE = "Generated from the code by `python -m tools.references`."


def table(heads: list[str], rows: list[list[str]]) -> str:
    lines = [heads, ["---"] * len(heads), *rows]
    return "\n".join("| " + " | ".join(" ".join(c.split()).replace("|", r"\|") for c in line) + " |" for line in lines)


def section(title: str, model: type[Model], words: str = "", without: tuple[str, ...] = ()) -> str:
    def spelt(field: FieldHelp) -> str:
        if field.is_required:
            return "required"
        return f"`{field.default_text}`" if field.default_text else ""

    rows = [[f"`{f.name}`", f.kind, spelt(f), f.description] for f in fields_of(model) if f.name not in without]
    parts = [f"## {title}", words or inspect.cleandoc(model.__doc__ or "")]
    return "\n\n".join(filter(None, [*parts, rows and table(["Key", "Takes", "Default", "Meaning"], rows)]))


def recipes() -> str:
    tops = {"Recipe": RecipeConfig, "Campaign": CampaignConfig, "Cluster": ClusterConfig, "Step": StepConfig}
    parts = [section(title, model) for title, model in (tops | {"Every method": Options}).items()]
    loaded = [methods.load(name) for name in methods.BUILT_IN]
    parts += [
        section(m.name, m.options, sections_of(inspect.getdoc(m.run) or "")[""], tuple(Options.model_fields))
        for m in loaded
    ]
    models = [*tops.values(), *(method.options for method in loaded)]
    for model in models:
        for inner in [inner for field in model.model_fields.values() for inner in models_in(field.annotation)]:
            if inner not in models:
                models.append(inner)
                parts.append(section(inner.__name__, inner))
    return "\n\n".join(["# Recipe reference", NOTE, *parts])


def _limits(variable: variables.Variable) -> str:
    if math.isinf(variable.high):
        return "" if math.isinf(variable.low) else f"from {variable.low:g}"
    return f"up to {variable.high:g}" if math.isinf(variable.low) else f"{variable.low:g} to {variable.high:g}"


def variable_names() -> str:
    listed = [[f"`{v.name}`", v.units, v.long_name, _limits(v)] for v in variables.TABLE.values()]
    ruled = [[f"`{name.format('X')}`", words.format("X")] for name, (words, _) in variables.STATISTICS.items()]
    ruled += [["`X_F`", "X, gap-filled"], ["`X_FLAG`", "why X is missing or in doubt, as a bit mask"]]
    ruled += [["`X_ORIGIN`", "where each value of X came from, if that varies; else see its `origin` attribute"]]
    ruled += [["`INPUT_FLAG`", "what is doubted of a step's inputs, for its variables that have no flag of their own"]]
    reasons = [[f"`{name}`", reason.kind, reason.meaning] for name, reason in REASONS.items()]
    tables = [
        table(["Name", "Unit", "Meaning", "Possible values"], listed),
        "## For any variable X",
        table(["Name", "Meaning"], ruled),
    ]
    tables += ["## Reasons in flags", "[Origin, doubt and presence](../values.md) explains the three kinds."]
    tables += [table(["Reason", "Kind", "Meaning"], reasons)]
    return "\n\n".join(["# Variables", f"{NOTE} Each result's attributes describe its further variables.", *tables])


def formulas() -> str:
    parts = ["# fluxkit.physics", f"{NOTE} {physics.__doc__}"]
    for name in physics.__all__:
        module = getattr(physics, name)
        own = {k: f for k, f in vars(module).items() if inspect.isfunction(f) and f.__module__ == module.__name__}
        rows = [
            [f"`{key}({', '.join(inspect.signature(f).parameters)})`", (f.__doc__ or "").split("\n\n")[0]]
            for key, f in own.items()
            if not key.startswith("_")
        ]
        if rows:
            parts += [f"## {name}", module.__doc__.split("\n\n")[0], table(["Function", "Gives"], rows)]
    return "\n\n".join(parts)


GENERATED = {
    "docs/reference/recipes.md": recipes,
    "docs/reference/variables.md": variable_names,
    "docs/reference/physics.md": formulas,
    "fluxkit/__init__.pyi": stub,
}

if __name__ == "__main__":
    for name, text in GENERATED.items():
        (ROOT / name).write_text(text() + "\n", encoding="utf-8")
