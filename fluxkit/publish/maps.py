"""Maps for a GIS: their place on Earth in NetCDF, and their contours as GeoJSON."""

import json
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from fluxkit.errors import FluxkitError
from fluxkit.model.projection import around
from fluxkit.model.site import carried_site
from fluxkit.store import disk
from fluxkit.store.places import path_to_write

_PLANE = ("north", "east")
_LEVEL = re.compile(r"FOOTPRINT_LEVEL_(\d+)(.*)")
#: Of a degree, which is about a centimetre.
_DECIMALS = 7


def is_map(values: xr.DataArray | xr.Dataset) -> bool:
    return set(_PLANE) <= set(values.dims)


def _is_placed(data: xr.Dataset) -> bool:
    return is_map(data) and {"latitude", "longitude"} <= carried_site(data.attrs).keys()


def _projection(data: xr.Dataset) -> Any:
    site = carried_site(data.attrs)
    return around(site["latitude"], site["longitude"])


def georeferenced(data: xr.Dataset) -> xr.Dataset:
    """With CF's grid mapping, and the latitude and longitude of every cell. Data without a map stay as they are."""
    if not _is_placed(data):
        return data
    projection, data = _projection(data), data.copy()
    for name in [name for name in data.data_vars if is_map(data[name])]:
        data.variables[name].attrs["grid_mapping"] = "crs"
    data["crs"] = ((), np.int32(0), {"long_name": "projection around the tower", **projection.crs.to_cf()})
    for dim, axis in zip(_PLANE, "yx", strict=True):
        data.variables[dim].attrs |= {"standard_name": f"projection_{axis}_coordinate", "axis": axis.upper()}
    longitude, latitude = projection(*np.meshgrid(data["east"].values, data["north"].values), inverse=True)
    position = {"latitude": (latitude, "degrees_north"), "longitude": (longitude, "degrees_east")}
    return data.assign_coords(
        {
            key: (_PLANE, values, {"standard_name": key, "long_name": f"{key} of the cell's centre", "units": unit})
            for key, (values, unit) in position.items()
        }
    )


def has_contours(data: xr.Dataset) -> bool:
    return _is_placed(data) and any(_LEVEL.fullmatch(str(name)) for name in data)


def to_geojson(data: xr.Dataset, path: str | os.PathLike[str]) -> Path:
    """Write the contours of a flux footprint as GeoJSON, for a GIS.

    Parameters
    ----------
    data
        The result of `fluxkit.footprint`, or a selection from it. Its site must have a latitude and a longitude.
    path
        The file to write. Its folder is made if need be, and a file that is there is replaced.

    Returns
    -------
    pathlib.Path
        The file, in longitude and latitude. It has a feature for each contour that closes within its map. The
        properties are `percent` (the share of the flux that comes from within it), `area_m2`, `periods`, `height` [m],
        `sensor`, `season` and `daylight`; the last two may be "all".

    Examples
    --------
    >>> import json
    >>> import fluxkit
    >>> result = fluxkit.footprint(fluxkit.simulated("fluxes").sel(height=[3]), cell_size=3)
    >>> features = json.loads(fluxkit.to_geojson(result, "footprint.geojson").read_text())["features"]
    >>> first = features[0]["properties"]
    >>> print(f"{first['percent']} % of the flux comes from {round(first['area_m2'], -2):.0f} m2")
    50 % of the flux comes from 300 m2
    """
    if not has_contours(data):
        raise FluxkitError("contours need the result of `footprint`, for a site with a `latitude` and a `longitude`")
    path = path_to_write(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    disk.write_text(path, json.dumps({"type": "FeatureCollection", "features": list(_features(data.compute()))}))
    return path


def _features(data: xr.Dataset) -> Iterator[dict[str, Any]]:
    projection = _projection(data)
    for found in filter(None, (_LEVEL.fullmatch(str(name)) for name in data)):
        levels, (percent, suffix) = data[found[0]], found.groups()
        own_axes = ("height", "sensor", suffix.removeprefix("_BY_").lower())
        for place in np.argwhere(levels.notnull().values):
            one = data.isel(dict(zip(levels.dims, place, strict=True)))
            properties = {
                "percent": int(percent),
                "area_m2": float(one[f"FOOTPRINT_AREA_{percent}{suffix}"]),
                "periods": int(one[f"FOOTPRINT_N{suffix}"]),
                "season": "all",
                "daylight": "all",
            }
            properties |= {dim: one[dim].item() for dim in own_axes if dim in one.coords}
            geometry = _above(one[f"FOOTPRINT_MAP{suffix}"], float(one[found[0]]), projection)
            yield {"type": "Feature", "properties": properties, "geometry": geometry}


def _above(values: xr.DataArray, level: float, projection: Any) -> dict[str, Any]:
    """The ground where a map reaches this level, with outer rings anticlockwise, as RFC 7946 asks."""
    import shapely  # These are slow to load, and only maps need them.
    from contourpy import contour_generator
    from shapely.geometry.polygon import orient

    contours = contour_generator(values["east"], values["north"], values.transpose(*_PLANE), fill_type="OuterOffset")
    polygons = []
    # The cell that sets the level belongs inside.
    filled: Any = contours.filled(level * (1 - 1e-4), np.inf)
    for points, offsets in zip(*filled, strict=True):
        outer, *holes = np.split(np.column_stack(projection(*points.T, inverse=True)), offsets[1:-1])
        polygons.append(shapely.Polygon(outer, holes))
    rounded = shapely.set_precision(shapely.MultiPolygon(polygons), 10.0**-_DECIMALS)
    return shapely.geometry.mapping(shapely.MultiPolygon([orient(part) for part in shapely.get_parts(rounded)]))
