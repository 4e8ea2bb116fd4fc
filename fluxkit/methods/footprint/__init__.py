"""Which ground gave the flux: the footprint of Kljun et al. (2015)."""

import json
from pathlib import Path

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from fluxkit.engine.declaring import Method
from fluxkit.engine.fields import Fields
from fluxkit.engine.graph.computation import Computation, over_campaign
from fluxkit.engine.inputs import Inputs
from fluxkit.engine.outputs import Origins, Output, Quantity, labelled
from fluxkit.errors import RecipeError, warn
from fluxkit.methods.footprint.maps import cell_centres, map_outputs, mean_maps
from fluxkit.methods.footprint.options import FootprintOptions
from fluxkit.methods.footprint.periods import Footprints, footprints
from fluxkit.methods.footprint.regions import Region, read_regions
from fluxkit.methods.shared.daylight import LIGHT, NIGHT_RADIATION, brightness
from fluxkit.methods.shared.seasons import in_season
from fluxkit.methods.shared.statistics import labels
from fluxkit.model.axes import DIMS
from fluxkit.model.flags import Flag
from fluxkit.model.origins import Origin

_NEEDS = ("USTAR", "WS", "WD", "MO_LENGTH or ZL", "V_SIGMA or VAR_V")


def footprint(inputs: Inputs, options: FootprintOptions) -> Computation:
    """Maps of the ground that gave the flux, and the share from named regions.

    Each period's footprint follows the model of Kljun et al. (2015), and the map is their mean, in which every period
    counts equally. The model assumes level, uniform ground and steady turbulence. A period has no footprint if the
    friction velocity is 0.1 m s-1 or less, if ZL is below -15.5, or if the sensor is within the canopy or above 0.8
    of the boundary layer's depth. The result of `eddy_covariance` holds every variable that is needed.

    Needs
    -----
    USTAR, WS, WD
        Friction velocity, and the wind's speed and compass direction at the sonic.
    MO_LENGTH or ZL
        Obukhov length, or the stability.
    V_SIGMA or VAR_V
        Standard deviation or variance of the wind across its mean direction.
    SW_IN or PPFD_IN
        Optional. Sunlight tells day from night, which otherwise follow from the site's coordinates.
    site
        Its `canopy_height` or `displacement_height`. With `regions`, also its `latitude` and `longitude`.

    Returns
    -------
    xarray.Dataset
        Maps on (height, sensor, north, east), in metres from the tower, and distances and shares for each period.
        Each map, and all that is read from it, is also given by season and for day and night, under names that end
        in _BY_SEASON and _BY_DAYLIGHT. FETCH_MAX_FLAG says why a period has no footprint.

    Main outputs
    ------------
    FOOTPRINT_MAP
        The mean footprint: the share of the flux that comes from each square metre of ground [m-2].
    FOOTPRINT_AREA_80
        The smallest area that gives 80 % of the flux [m2], and likewise for each of the `contours`. It is NaN if that
        area reaches the edge of the map.
    FOOTPRINT_CAPTURED
        The share of the flux that arises within the map [1].
    FOOTPRINT_N
        The number of periods in the mean [1].
    FETCH_MAX, FETCH_80
        For each period, the distances upwind of the footprint's peak, and within which 80 % of the flux arises [m].
    FOOTPRINT_SHARE
        The share of each period's flux that comes from each region [1], which `screen` can test. Only with `regions`.

    References
    ----------
    Kljun et al. (2015); Nieuwstadt (1981).

    Examples
    --------
    >>> import fluxkit
    >>> fluxes = fluxkit.simulated("fluxes").sel(height=[3])
    >>> ground = fluxkit.footprint(fluxes, extent=300, cell_size=2)
    >>> noon = ground.sel(time="2024-06-21 11:00", height=3, sensor="main")
    >>> print(f"The peak is {noon['FETCH_MAX']:.0f} m upwind; 80 % comes from within {noon['FETCH_80']:.0f} m")
    The peak is 6 m upwind; 80 % comes from within 46 m
    >>> print(f"The map holds {noon['FOOTPRINT_CAPTURED']:.0%} of the day's footprint")
    The map holds 97% of the day's footprint
    """
    inputs.require(dict.fromkeys(_NEEDS, "add an eddy_covariance step to the inputs, or map its column"))
    site = inputs.site
    if not (site.canopy_height or site.displacement_height):
        raise RecipeError("a footprint needs the height above the displacement plane; give the site's `canopy_height`")
    regions = []
    if options.regions:
        if site.latitude is None or site.longitude is None:
            raise RecipeError("to place the regions, give the site's `latitude` and `longitude`", ("regions",))
        regions = read_regions(Path(options.regions), site.latitude, site.longitude)
    names = [name for need in _NEEDS for name in need.split(" or ")]
    fields = inputs.fields([*names, *LIGHT], inputs.span_of("USTAR"))
    return over_campaign(_footprint, fields, _map_axis(inputs, options), regions, options)


def _map_axis(inputs: Inputs, options: FootprintOptions) -> NDArray[np.float64]:
    """From the site's description alone, so that the map stays the same as the campaign grows."""
    site, cells = inputs.site, inputs.presence("USTAR").cells
    dates = np.array([*(site.displacement_height or site.canopy_height or ())], "M8[ns]")
    highest = max((cell.height for cell in cells), default=0) - site.displacement_at(dates).min()
    seasons = {"meteorological": 4, "month": 12}.get(str(options.seasons), len(options.seasons))
    places = len({cell.height for cell in cells}) * len({cell.sensor for cell in cells})
    return cell_centres(options, highest, maps=places * (seasons + len(("all", "day", "night"))))


def _footprint(
    fields: Fields, centres: NDArray[np.float64], regions: list[Region], options: FootprintOptions
) -> xr.Dataset:
    found = footprints(fields, options)
    outputs: dict[str, Output] = {}
    if regions:
        shares = xr.concat([found.share_in(one) for one in regions], labels("region", [one.name for one in regions]))
        outputs |= {"FOOTPRINT_SHARE": shares.transpose(*DIMS, ...), "FOOTPRINT_SHARE_FLAG": found.flag}
    outputs |= {**found.fetches, "FETCH_MAX_FLAG": found.flag}
    outputs |= {f"{name}_ORIGIN": Origins.always(Origin.MODELLED) for name in outputs if not name.endswith("_FLAG")}

    in_doubt = fields.in_doubt(found.is_known) | found.flag.of_kind("doubt").raised
    groupings = _groupings(found.is_known, fields.aside(), options)
    for suffix, mean in mean_maps(found, groupings, centres).items():
        member = groupings[suffix]
        count = member.sum("time")
        outputs |= map_outputs(mean, options.contours, suffix)
        outputs[f"FOOTPRINT_N{suffix}"] = Quantity(count, "1", "number of periods in the mean footprint")
        doubted = (member & in_doubt).sum("time") / count
        outputs[f"FOOTPRINT_DOUBTED{suffix}"] = Quantity(doubted, "1", "share of those periods that are in doubt")
        if regions:
            words = "share of the mean footprint within the region"
            outputs[f"FOOTPRINT_SHARE_MEAN{suffix}"] = Quantity(shares.where(member).sum("time") / count, "1", words)
    result = labelled(outputs, fields, found.friction)
    _warn_of(found, result, options)
    _warn_of_coarse_cells(outputs, result)
    outlines = {one.name: [ring.round(2).tolist() for ring in one.rings] for one in regions}
    return result.assign_attrs(region_outlines=json.dumps(outlines, separators=(",", ":"))) if regions else result


def _groupings(is_known: xr.DataArray, fields: Fields, options: FootprintOptions) -> dict[str, xr.DataArray]:
    """By the ending of their variables' names, the periods of each mean."""
    groupings = {"": is_known}
    if options.knows_seasons(fields.site):
        groupings["_BY_SEASON"] = is_known & in_season(options.seasons, fields)
    if None not in (fields.site.latitude, fields.site.longitude) or any(name in fields for name in LIGHT):
        light = brightness(fields, is_known)
        halves = xr.concat([light >= NIGHT_RADIATION, light < NIGHT_RADIATION], labels("daylight", ["day", "night"]))
        groupings["_BY_DAYLIGHT"] = is_known & halves
    return {suffix: member.transpose(*DIMS, ...) for suffix, member in groupings.items()}


def _warn_of(found: Footprints, result: xr.Dataset, options: FootprintOptions) -> None:
    if found.flag.reasons["footprint_only_a_guide"].any():
        warn(
            "a sensor is within the roughness sublayer, where the footprint is only a guide (see FETCH_MAX_FLAG); "
            "check the site's `roughness_length`"
        )
    for percent in options.contours:
        if (result[f"FOOTPRINT_AREA_{percent}"].isnull() & (result["FOOTPRINT_N"] > 0)).any():
            extent = float(result["east"].max())
            warn(f"the {percent} % contour does not close within {extent:g} m of the tower; give a larger `extent`")


def _warn_of_coarse_cells(outputs: dict[str, Output], result: xr.Dataset) -> None:
    flags = [flag for flag in outputs.values() if isinstance(flag, Flag)]
    if any(np.any(flag.reasons.get("cells_too_coarse", False)) for flag in flags):
        size = float(result["east"][1] - result["east"][0])
        warn(
            f"cells of {size:g} m are too coarse for the smallest source areas, which come out too large; give a "
            "smaller `cell_size`, or map a low sensor in a step of its own"
        )


METHOD = Method(footprint, FootprintOptions)
