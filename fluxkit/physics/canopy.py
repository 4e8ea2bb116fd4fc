"""Wind, radiation and fluxes above and within a canopy.

The module has the neutral wind profile above a canopy, the decline of wind and radiation among the leaves, and the
link between a flux and its sources. Most of it follows Jones (1992, Eqs. 3.35 to 3.44). Lengths are in m, and heights
count from the ground.
"""

from typing import Literal

import numpy as np
import xarray as xr

from fluxkit.errors import FluxkitError
from fluxkit.physics._arrays import formula, looked_up, where
from fluxkit.physics.constants import VON_KARMAN, Values

_SHARES_OF_HEIGHT = {"crop": (0.64, 0.13), "conifer": (0.78, 0.075)}


@formula
def displacement_and_roughness(
    canopy_height: Values, kind: Literal["crop", "conifer"] = "crop"
) -> tuple[Values, Values]:
    """Displacement height and roughness length of a canopy, from its height by rules of thumb.

    Parameters
    ----------
    canopy_height
        Height of the canopy [m].
    kind
        "crop" for dense vegetation, where the two are 0.64 and 0.13 of the height, or "conifer" for coniferous forest,
        where they are 0.78 and 0.075 of it.

    Returns
    -------
    displacement, roughness
        Height of the displacement plane, and roughness length [m].

    Valid range
    -----------
    Dense canopies. The real values vary with the canopy's structure and with the wind.

    References
    ----------
    Jones (1992), Eqs. 3.37 and 3.38.

    Examples
    --------
    >>> from fluxkit.physics import canopy
    >>> [round(length, 2) for length in canopy.displacement_and_roughness(20, "conifer")]
    [15.6, 1.5]
    """
    displacement, roughness = looked_up(_SHARES_OF_HEIGHT, kind, "a kind of canopy")
    return displacement * canopy_height, roughness * canopy_height


@formula
def log_wind(
    friction_velocity: Values, height: Values, displacement: Values, roughness: Values, von_karman: float = VON_KARMAN
) -> Values:
    """Mean wind speed at a height, from the logarithmic profile of neutral air.

    ::

        friction_velocity / von_karman * ln((height - displacement) / roughness)

    Parameters
    ----------
    friction_velocity
        Friction velocity [m s-1].
    height
        Height above the ground [m].
    displacement
        Height of the displacement plane [m].
    roughness
        Roughness length [m].
    von_karman
        The von Karman constant [1]. Jones takes 0.41.

    Returns
    -------
    Wind speed [m s-1].

    Valid range
    -----------
    Neutral air over a uniform surface, above the roughness sublayer. It is NaN at or below the displacement height plus
    the roughness length.

    References
    ----------
    Jones (1992), Eq. 3.36.

    Examples
    --------
    >>> from fluxkit.physics import canopy
    >>> round(float(canopy.log_wind(0.616, 2.0, displacement=0.512, roughness=0.104, von_karman=0.41)), 1)
    4.0
    """
    ratio = (height - displacement) / roughness
    return friction_velocity / von_karman * np.log(where(ratio > 1, ratio))


@formula
def friction_velocity(
    wind: Values, height: Values, displacement: Values, roughness: Values, von_karman: float = VON_KARMAN
) -> Values:
    """Friction velocity from the wind at one height, by the logarithmic profile of neutral air.

    ::

        von_karman * wind / ln((height - displacement) / roughness)

    Parameters
    ----------
    wind
        Mean wind speed at `height` [m s-1].
    height
        Height above the ground [m].
    displacement
        Height of the displacement plane [m].
    roughness
        Roughness length [m].
    von_karman
        The von Karman constant [1]. Jones takes 0.41.

    Returns
    -------
    Friction velocity [m s-1].

    Valid range
    -----------
    Neutral air over a uniform surface, above the roughness sublayer. It is NaN at or below the displacement height plus
    the roughness length.

    References
    ----------
    Jones (1992), Eq. 3.36, solved for the friction velocity.

    Examples
    --------
    >>> from fluxkit.physics import canopy
    >>> round(float(canopy.friction_velocity(4.0, 2.0, displacement=0.512, roughness=0.104, von_karman=0.41)), 3)
    0.616
    """
    return wind / log_wind(1.0, height, displacement, roughness, von_karman)


@formula
def shear_stress(friction_velocity: Values, air_density: Values) -> Values:
    """Shear stress of the wind on a surface, which is the downward flux of momentum.

    It is ``air_density * friction_velocity**2``.

    Parameters
    ----------
    friction_velocity
        Friction velocity [m s-1].
    air_density
        Density of the air [kg m-3].

    Returns
    -------
    Stress [Pa], which is never negative.

    Valid range
    -----------
    Any stability.

    References
    ----------
    The definition of the friction velocity; Jones (1992), Eq. 3.40.
    """
    return air_density * friction_velocity**2


@formula
def momentum_conductance(friction_velocity: Values, wind: Values) -> Values:
    """Aerodynamic conductance for momentum, between a canopy and the height at which the wind is measured.

    It is ``friction_velocity**2 / wind``. Heat and vapour also meet the `big_leaf.excess_resistance`.

    Parameters
    ----------
    friction_velocity
        Friction velocity [m s-1].
    wind
        Mean wind speed above the canopy [m s-1].

    Returns
    -------
    Conductance per area of ground [m s-1].

    Valid range
    -----------
    A wind above 0, within the layer where the stress is constant with height.

    References
    ----------
    Jones (1992), Eq. 3.41.

    Examples
    --------
    >>> from fluxkit.physics import canopy
    >>> round(canopy.momentum_conductance(0.616, 4.0), 3)
    0.095
    """
    return friction_velocity**2 / wind


@formula
def wind_within(top_wind: Values, extinction: Values, share_of_leaves_above: Values) -> Values:
    """Wind speed among the leaves of a canopy, which falls exponentially with the leaf area above.

    ::

        top_wind * exp(-extinction * share_of_leaves_above)

    Parameters
    ----------
    top_wind
        Wind speed at the top of the canopy [m s-1].
    extinction
        Extinction coefficient of the whole canopy [1], and not per unit of leaf area index. Grantz and Vaughn found 1.5
        in cotton.
    share_of_leaves_above
        Leaf area summed from the top down to this height, over the canopy's whole leaf area [1].

    Returns
    -------
    Wind speed [m s-1].

    Valid range
    -----------
    Shares from 0 to 1. It fails in an open trunk space, where the wind may rise again towards the ground.

    References
    ----------
    Grantz and Vaughn (1999), Eq. 11.
    """
    return top_wind * np.exp(-extinction * share_of_leaves_above)


@formula
def mean_speed(mean_wind: Values, variance: Values) -> Values:
    """Mean speed of a gusty horizontal wind, which exceeds the length of its mean vector.

    Parameters
    ----------
    mean_wind
        Length of the mean wind vector [m s-1].
    variance
        Sum of the variances of the two horizontal components [m2 s-2].

    Returns
    -------
    Mean speed [m s-1].

    Valid range
    -----------
    It is exact for Gaussian gusts that are alike in both directions and uncorrelated. A variance of 0 gives the mean
    wind.

    References
    ----------
    The mean of Rice's distribution.
    """
    from scipy.special import i0e, i1e  # Slow to load, and needed nowhere else here.

    variance = np.maximum(variance, 1e-12)  # A steady wind is the limit of a gusty one.
    ratio = mean_wind**2 / (2 * variance)
    return np.sqrt(np.pi * variance) / 2 * ((1 + 2 * ratio) * i0e(ratio) + 2 * ratio * i1e(ratio))


@formula
def radiation_per_leaf_area(
    radiation: Values, extinction: Values, leaf_area_above: Values, layer_leaf_area: Values
) -> Values:
    """Radiation that a layer of a canopy absorbs, per area of its leaves.

    The radiation falls as ``exp(-extinction * leaf area index)`` from the top down. The result is the mean of the
    layer's sunlit and shaded leaves.

    Parameters
    ----------
    radiation
        Net flux down into the top of the canopy, per area of ground [W m-2].
    extinction
        Extinction coefficient, per unit of leaf area index [1].
    leaf_area_above, layer_leaf_area
        Leaf area index above the layer, and within it [m2 m-2].

    Returns
    -------
    Absorbed flux per projected leaf area [W m-2].

    Valid range
    -----------
    Leaves that are scattered at random, and not clumped. The layer's leaf area must be positive; 0 gives NaN.

    References
    ----------
    Beer's law, integrated through the layer.
    """
    entering = radiation * np.exp(-extinction * leaf_area_above)
    return entering * -np.expm1(-extinction * layer_leaf_area) / layer_leaf_area


@formula
def source_density(flux: Values, height: Values = None) -> Values:
    """Source density of each layer of a canopy, which is the change of the flux per metre between two levels.

    Parameters
    ----------
    flux
        Flux at each level, positive upward [any unit, such as W m-2]. The levels lie along a DataArray's `height`, or
        along an array's last axis.
    height
        Height of each level [m]. An array needs it; a DataArray's own `height` is used instead.

    Returns
    -------
    density
        Source density [the flux's unit per m], negative for a sink. There is one layer fewer than levels. A DataArray
        is sorted by height, and each layer is labelled with its top. An array keeps its order.

    Valid range
    -----------
    A steady state without advection; otherwise add the storage to the flux first. An array's heights must all rise or
    all fall, or it raises FluxkitError.

    References
    ----------
    Jones (1992), Eq. 3.43.

    Examples
    --------
    >>> from fluxkit.physics import canopy
    >>> canopy.source_density([8, 9, 13], height=[1, 2, 4]).tolist()
    [1.0, 2.0]
    """
    if isinstance(flux, xr.DataArray):
        flux = flux.sortby("height")
        return flux.diff("height") / flux["height"].diff("height")
    steps = np.diff(_given(height))
    if np.any((steps > 0).any(axis=-1) & (steps < 0).any(axis=-1)):
        raise FluxkitError("the heights both rise and fall, so the layers would overlap; sort the levels by height")
    return np.diff(flux) / steps


@formula
def flux_profile(
    source_density: Values, ground_flux: Values = 0.0, height: Values = None, bottom: float = 0.0
) -> Values:
    """Flux through the top of each layer of a canopy, from the sources in the layers and at the ground.

    Parameters
    ----------
    source_density
        Source density of each layer, negative for a sink [a flux's unit per m, such as W m-3]. The layers lie along a
        DataArray's `height`, which gives their tops, or along an array's last axis.
    ground_flux
        Upward flux into the lowest layer [that flux's unit, such as W m-2]. For an array of several profiles, it
        is one value, or one for each profile.
    height
        Height of each layer's top [m]. An array needs it; a DataArray's own `height` is used instead.
    bottom
        Height at which the lowest layer begins and `ground_flux` enters it [m].

    Returns
    -------
    Upward flux [the unit of `ground_flux`]. A DataArray is sorted by height, and an array keeps its order.

    Valid range
    -----------
    A steady state without storage or advection. A layer that is NaN makes the flux NaN from there upward.

    References
    ----------
    Jones (1992), Eq. 3.44.
    """
    if isinstance(source_density, xr.DataArray):
        source_density = source_density.sortby("height")
        tops = source_density["height"]
        return ground_flux + (source_density * (tops - tops.shift(height=1, fill_value=bottom))).cumsum(
            "height", skipna=False
        )
    density, tops = np.broadcast_arrays(source_density, _given(height))
    upward = tops.argsort()
    thickness = np.diff(np.take_along_axis(tops, upward, -1), prepend=bottom)
    gained = np.cumsum(np.take_along_axis(density, upward, -1) * thickness, axis=-1)
    if 0 < np.ndim(ground_flux) < density.ndim:
        ground_flux = np.expand_dims(ground_flux, -1)  # One for each profile, and not for each layer.
    return ground_flux + np.take_along_axis(gained, upward.argsort(), -1)


def _given(height: Values) -> Values:
    if height is None:
        raise FluxkitError("a plain array does not say at which heights its values are; give `height`")
    return height
