"""Attributes by which catalogues find a file (ACDD 1.3)."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from fluxkit.model.site import carried_site


def descriptive_attrs(data: xr.Dataset) -> dict[str, Any]:
    """Those that a campaign's own `attributes` may replace."""
    names = sorted({values.attrs["standard_name"] for values in data.values() if "standard_name" in values.attrs})
    return {
        "summary": data.attrs.get("processing") or "Measurements of the air in and above a canopy.",
        "keywords": ", ".join(["micrometeorology", *names]),
    }


def extent_attrs(data: xr.Dataset) -> dict[str, Any]:
    """Those that follow from the data, which may be a selection."""
    site = carried_site(data.attrs)
    attrs: dict[str, Any] = {}
    for key, short, unit in (("latitude", "lat", "degrees_north"), ("longitude", "lon", "degrees_east")):
        if key in site:
            attrs |= {f"geospatial_{short}_{end}": site[key] for end in ("min", "max")}
            attrs[f"geospatial_{short}_units"] = unit
    if "height" in data.coords and data["height"].size:
        vertical = {"min": float(data["height"].min()), "max": float(data["height"].max()), "units": "m"}
        attrs |= {f"geospatial_vertical_{key}": value for key, value in (vertical | {"positive": "up"}).items()}
    if "time" in data.coords and data["time"].size and data["time"].dtype.kind == "M":
        times = data["time_bnds" if "time_bnds" in data.variables else "time"].values
        start, end = times.min(), times.max()
        attrs |= {
            "time_coverage_start": f"{np.datetime_as_string(start, 's')}Z",
            "time_coverage_end": f"{np.datetime_as_string(end, 's')}Z",
            "time_coverage_duration": pd.Timedelta(end - start).isoformat(),
        }
        if times.size > 1:
            attrs["time_coverage_resolution"] = pd.Timedelta(np.diff(times.ravel()[:2])[0]).isoformat()
    return attrs
