"""Publishing each step's result, unless its files already stand."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

import xarray as xr

from fluxkit.campaign import disk
from fluxkit.campaign.site import Site
from fluxkit.publish.netcdf import to_netcdf
from fluxkit.workflow.planning import Plan
from fluxkit.workflow.recipe import Step


@dataclass(frozen=True)
class Publisher:
    plan: Plan
    site: Site
    result: Callable[[str], xr.Dataset]
    digests: Mapping[str, str]

    def step(self, step: Step) -> list[Path]:
        attrs = self.plan.recipe.campaign.attributes | {"recipe": self.plan.recipe.resolved(self.site, step)}
        digest = disk.digest(self.digests[step.name], attrs)
        return [
            self.plan.output.publish(
                f"{step.name}.nc", digest, lambda path: to_netcdf(self.result(step.name).assign_attrs(attrs), path)
            )
        ]
