"""Boundary layers of leaves, stems and fruit: how readily the air next to a surface carries heat away from it.

The formulas follow Jones (1992, Eqs. 3.31 to 3.33) and Grantz and Vaughn (1999). Conductances are in m s-1, and are
for heat unless a formula says otherwise; `conductance.convert` gives those for vapour and CO2.

A plate's or a flat leaf's conductance is for both sides together, per projected area, which is the area of one side. A
cylinder's and a sphere's are per surface area. An object's `dimension` is its mean width along the wind in m, 0.9 of
the diameter of a disc, or the diameter of a cylinder or a sphere.
"""

from typing import NamedTuple

import numpy as np

from fluxkit.errors import FluxkitError
from fluxkit.physics import air
from fluxkit.physics._arrays import formula, where
from fluxkit.physics.constants import GAS_CONSTANT, GRAVITY, STEFAN_BOLTZMANN, WATER_MOLAR_MASS, Values
from fluxkit.physics.diffusion import ROOM_PRESSURE, ROOM_TEMPERATURE, Entity, diffusivity

#: The Reynolds number [1] up to which a plate's boundary layer counts as laminar (Grantz and Vaughn 1999).
LAMINAR_LIMIT = 2e4
#: The allowance [1] of Jones (1992) for the turbulence of outdoor air, to pass as `factor`.
OUTDOOR_FACTOR = 1.5
#: Nu / Gr^0.25 on the side of a level plate from which buoyancy carries the air away, and on the other.
_OPEN_SIDE, _SHELTERED_SIDE = 0.50, 0.23
_BLENDING = 3.5


@formula
def reynolds(
    wind: Values, dimension: Values, temperature: Values = ROOM_TEMPERATURE, pressure: Values = ROOM_PRESSURE
) -> Values:
    """Reynolds number of an object in the wind, which is the ratio of inertial to viscous forces.

    It is ``wind * dimension / viscosity``, with the kinematic viscosity of air.

    Parameters
    ----------
    wind
        Wind speed outside the boundary layer [m s-1].
    dimension
        Mean width of a plate along the wind, 0.9 of a disc's diameter, or a cylinder's or sphere's diameter [m].
    temperature
        Air temperature [K].
    pressure
        Air pressure [Pa].

    Returns
    -------
    Reynolds number [1].

    Valid range
    -----------
    Any wind speed. A smooth plate's boundary layer is laminar up to about 20,000, but a real leaf's may turn turbulent
    at 400 to 3000.

    References
    ----------
    The definition of the Reynolds number; Jones (1992), chapter 3.

    Examples
    --------
    >>> from fluxkit.physics import boundary_layer
    >>> round(boundary_layer.reynolds(1.0, 0.018))
    1192
    """
    return wind * dimension / diffusivity("momentum", temperature, pressure)


@formula
def grashof(
    warming: Values, dimension: Values, temperature: Values = ROOM_TEMPERATURE, pressure: Values = ROOM_PRESSURE
) -> Values:
    """Grashof number of a warm or cold surface, which measures buoyancy against viscous forces.

    It is ``gravity * abs(warming) / temperature * dimension**3 / viscosity**2``, with the kinematic viscosity of air.
    Free convection outweighs the wind where it exceeds the square of the Reynolds number.

    Parameters
    ----------
    warming
        Surface temperature less air temperature [K].
    dimension
        Mean width of a plate along the wind, 0.9 of a disc's diameter, or a cylinder's or sphere's diameter [m].
    temperature
        Air temperature [K].
    pressure
        Air pressure [Pa].

    Returns
    -------
    Grashof number [1], which is positive for a cold surface too.

    Valid range
    -----------
    Differences that are small beside the air's temperature in K. The buoyancy of vapour is left out.

    References
    ----------
    The definition of the Grashof number.
    """
    return GRAVITY * np.abs(warming) / temperature * dimension**3 / diffusivity("momentum", temperature, pressure) ** 2


@formula
def nusselt(
    conductance: Values, dimension: Values, temperature: Values = ROOM_TEMPERATURE, pressure: Values = ROOM_PRESSURE
) -> Values:
    """Nusselt number, which is a conductance for heat without its dimensions.

    It is ``conductance * dimension / diffusivity``, with the diffusivity of heat in air.

    Parameters
    ----------
    conductance
        Conductance for heat per surface area [m s-1]. For a plate, this is half of what `plate` gives.
    dimension
        Mean width of a plate along the wind, 0.9 of a disc's diameter, or a cylinder's or sphere's diameter [m].
    temperature
        Air temperature [K].
    pressure
        Air pressure [Pa].

    Returns
    -------
    Nusselt number [1].

    Valid range
    -----------
    Any boundary layer.

    References
    ----------
    The definition of the Nusselt number; Jones (1992), chapter 3.
    """
    return conductance * dimension / diffusivity("heat", temperature, pressure)


@formula
def sherwood(conductance: Values, dimension: Values, diffusivity: Values) -> Values:
    """Sherwood number, which is a conductance for a gas without its dimensions.

    It is ``conductance * dimension / diffusivity``.

    Parameters
    ----------
    conductance
        Conductance for the gas per surface area [m s-1]. For a plate, this is that of one side.
    dimension
        Mean width of a plate along the wind, 0.9 of a disc's diameter, or a cylinder's or sphere's diameter [m].
    diffusivity
        Molecular diffusivity of that gas in air [m2 s-1].

    Returns
    -------
    Sherwood number [1].

    Valid range
    -----------
    Any boundary layer.

    References
    ----------
    The definition of the Sherwood number; Jones (1992), chapter 3.
    """
    return conductance * dimension / diffusivity


@formula
def plate(
    wind: Values,
    dimension: Values,
    temperature: Values = ROOM_TEMPERATURE,
    pressure: Values = ROOM_PRESSURE,
    *,
    factor: Values = 1.0,
    exponent: Values = 0.5,
) -> Values:
    """Boundary-layer conductance for heat of a flat leaf or plate in the wind.

    In laminar forced convection, each side has the Nusselt number ``0.60 * Re**0.5``, where Re is the Reynolds number.
    With the diffusivity of heat, the two sides together give::

        2 * factor * 0.60 * Re**exponent * diffusivity / dimension

    Parameters
    ----------
    wind
        Wind speed outside the boundary layer [m s-1].
    dimension
        Mean width along the wind, or 0.9 of a disc's diameter [m].
    temperature
        Air temperature [K].
    pressure
        Air pressure [Pa].
    factor
        Conductance over that of a smooth plate in smooth flow [1], to allow for shape or turbulence. Jones suggests 1.5
        outdoors, and Grantz and Vaughn found 1.15 for replicas of cotton leaves.
    exponent
        Power of the Reynolds number [1].

    Returns
    -------
    Conductance of both sides together, per projected area [m s-1].

    Valid range
    -----------
    Reynolds numbers up to 20,000. It gives 0 in still air; `mixed_convection` adds the buoyancy that matters in light
    wind. Turbulence usually makes a real leaf's conductance 1 to 2 times that of a smooth plate.

    References
    ----------
    Grantz and Vaughn (1999), Eq. 9; Jones (1992), Eq. 3.31.

    Examples
    --------
    >>> from fluxkit.physics import boundary_layer
    >>> round(boundary_layer.plate(1.0, 0.1, factor=1.15), 4)
    0.0241
    """
    number = 0.60 * reynolds(wind, dimension, temperature, pressure) ** exponent
    return 2 * factor * number * diffusivity("heat", temperature, pressure) / dimension


@formula
def wind_at_plate(
    conductance: Values,
    dimension: Values,
    temperature: Values = ROOM_TEMPERATURE,
    pressure: Values = ROOM_PRESSURE,
    *,
    factor: Values = 1.0,
    exponent: Values = 0.5,
) -> Values:
    """Wind speed that gives a flat leaf or plate a known conductance for heat. It is the inverse of `plate`.

    Parameters
    ----------
    conductance
        Conductance for heat of both sides together, per projected area [m s-1]. That of one side would give a quarter
        of the true wind.
    dimension
        Mean width along the wind, or 0.9 of a disc's diameter [m].
    temperature
        Air temperature [K].
    pressure
        Air pressure [Pa].
    factor
        Conductance over that of a smooth plate in smooth flow [1], to allow for shape or turbulence. Jones suggests 1.5
        outdoors, and Grantz and Vaughn found 1.15 for replicas of cotton leaves.
    exponent
        Power of the Reynolds number [1].

    Returns
    -------
    Wind speed [m s-1].

    Valid range
    -----------
    Laminar forced convection, at Reynolds numbers up to 20,000. Any free convection is taken for wind. A negative
    conductance gives NaN.

    References
    ----------
    Grantz and Vaughn (1999), Eq. 9, solved for the wind.

    Examples
    --------
    >>> from fluxkit.physics import boundary_layer
    >>> round(float(boundary_layer.wind_at_plate(0.0241, 0.1, factor=1.15)), 2)
    1.0
    """
    at_unit_wind = plate(1.0, dimension, temperature, pressure, factor=factor, exponent=exponent)
    return where(conductance >= 0, abs(conductance / at_unit_wind) ** (1 / exponent))


@formula
def cylinder(
    wind: Values,
    dimension: Values,
    temperature: Values = ROOM_TEMPERATURE,
    pressure: Values = ROOM_PRESSURE,
    *,
    factor: Values = 1.0,
) -> Values:
    """Boundary-layer conductance for heat of a cylinder, such as a stem, that lies across the wind.

    Its Nusselt number is ``0.24 * Re**0.6``, where Re is the Reynolds number.

    Parameters
    ----------
    wind
        Wind speed outside the boundary layer [m s-1].
    dimension
        Diameter [m].
    temperature
        Air temperature [K].
    pressure
        Air pressure [Pa].
    factor
        Conductance over that of a smooth object in smooth flow [1]. Jones suggests 1.5 outdoors.

    Returns
    -------
    Conductance per surface area [m s-1].

    Valid range
    -----------
    Smooth objects of even temperature in laminar forced convection. It gives 0 in still air, where free convection
    takes over.

    References
    ----------
    Jones (1992), Eq. 3.32.
    """
    number = 0.24 * reynolds(wind, dimension, temperature, pressure) ** 0.6
    return factor * number * diffusivity("heat", temperature, pressure) / dimension


@formula
def needle(
    wind: Values,
    diameter: Values,
    temperature: Values = ROOM_TEMPERATURE,
    pressure: Values = ROOM_PRESSURE,
    *,
    factor: Values = 1.0,
) -> Values:
    """Boundary-layer conductance for heat of a round needle across the wind, per projected area like a flat leaf's.

    It is pi times that of `cylinder`, because a cylinder's surface is pi times its projected area.

    Parameters
    ----------
    wind
        Wind speed outside the boundary layer [m s-1].
    diameter
        Diameter of the needle [m].
    temperature
        Air temperature [K].
    pressure
        Air pressure [Pa].
    factor
        Conductance over that of a lone, smooth cylinder [1]. Needles in a shoot shelter one another, which this must
        allow for.

    Returns
    -------
    Conductance per projected area [m s-1].

    Valid range
    -----------
    Smooth objects of even temperature in laminar forced convection. It gives 0 in still air, where free convection
    takes over.

    References
    ----------
    Jones (1992), Eq. 3.32.
    """
    return np.pi * cylinder(wind, diameter, temperature, pressure, factor=factor)


@formula
def sphere(
    wind: Values,
    dimension: Values,
    temperature: Values = ROOM_TEMPERATURE,
    pressure: Values = ROOM_PRESSURE,
    *,
    factor: Values = 1.0,
) -> Values:
    """Boundary-layer conductance for heat of a sphere, such as a fruit, in the wind.

    Its Nusselt number is ``0.34 * Re**0.6``, where Re is the Reynolds number.

    Parameters
    ----------
    wind
        Wind speed outside the boundary layer [m s-1].
    dimension
        Diameter [m].
    temperature
        Air temperature [K].
    pressure
        Air pressure [Pa].
    factor
        Conductance over that of a smooth object in smooth flow [1]. Jones suggests 1.5 outdoors.

    Returns
    -------
    Conductance per surface area [m s-1].

    Valid range
    -----------
    Smooth objects of even temperature in laminar forced convection. It gives 0 in still air, where free convection
    takes over.

    References
    ----------
    Jones (1992), Eq. 3.33.
    """
    return cylinder(wind, dimension, temperature, pressure, factor=factor * 0.34 / 0.24)


@formula
def free_convection(
    warming: Values, dimension: Values, temperature: Values = ROOM_TEMPERATURE, pressure: Values = ROOM_PRESSURE
) -> Values:
    """Boundary-layer conductance for heat of a level leaf or plate in still air, where only buoyancy moves the air.

    The Nusselt number is ``0.50 * Gr**0.25`` on top of a warm plate or under a cold one, and ``0.23 * Gr**0.25`` on
    the other side, where Gr is the Grashof number.

    Parameters
    ----------
    warming
        Surface temperature less air temperature [K].
    dimension
        Mean width of the leaf [m].
    temperature
        Air temperature [K].
    pressure
        Air pressure [Pa].

    Returns
    -------
    Conductance of both sides together, per projected area [m s-1].

    Valid range
    -----------
    Laminar flow, without wind. It is the same for a cold plate as for a warm one, and 0 at the air's temperature.

    References
    ----------
    McAdams's correlations for level plates, in a form for air. For a plate of 0.1 m that is 10 K from the air, the two
    agree within 2 %.
    """
    number = (_OPEN_SIDE + _SHELTERED_SIDE) * grashof(warming, dimension, temperature, pressure) ** 0.25
    return number * diffusivity("heat", temperature, pressure) / dimension


@formula
def mixed_convection(
    forced: Values,
    warming: Values,
    dimension: Values,
    temperature: Values = ROOM_TEMPERATURE,
    pressure: Values = ROOM_PRESSURE,
) -> tuple[Values, Values]:
    """Conductances for heat of the two sides of a level leaf, under wind and buoyancy together.

    On each side, the Nusselt number Nu blends that of the wind alone with that of buoyancy, which follows from the
    Grashof number Gr::

        Nu**3.5 = Nu_forced**3.5 + (a * Gr**0.25)**3.5

    Air moves freely off the top of a warm leaf and the underside of a cold one, where a is 0.50. On the other side it
    is 0.23.

    Parameters
    ----------
    forced
        Conductance in the wind alone, of both sides together per projected area [m s-1], as from `plate`.
    warming
        Leaf temperature less air temperature [K].
    dimension
        Mean width of the leaf [m].
    temperature
        Air temperature [K].
    pressure
        Air pressure [Pa].

    Returns
    -------
    upper, lower
        Conductance of each side [m s-1]. Their sum is the leaf's, per projected area.

    Valid range
    -----------
    Laminar flow over a level, flat leaf. The buoyancy of vapour is left out.

    References
    ----------
    An empirical blend of `plate` and `free_convection`, as in the tealeaves model (Muir 2019).

    Examples
    --------
    >>> from fluxkit.physics import boundary_layer
    >>> [round(float(side), 4) for side in boundary_layer.mixed_convection(0.02, warming=0.0, dimension=0.1)]
    [0.01, 0.01]
    """
    free = free_convection(warming, dimension, temperature, pressure)
    upper_share = where(warming >= 0, _OPEN_SIDE, _SHELTERED_SIDE) / (_OPEN_SIDE + _SHELTERED_SIDE)

    def blended(share: Values) -> Values:
        return ((forced / 2) ** _BLENDING + (share * free) ** _BLENDING) ** (1 / _BLENDING)

    return blended(upper_share), blended(1 - upper_share)


@formula
def with_hairs(conductance: Values, depth: Values, entity: Entity = "vapor", sides: int = 2) -> Values:
    """Boundary-layer conductance of a leaf whose hairs trap a mat of still air.

    The mat adds the resistance ``depth / (sides * diffusivity)`` in series, with the diffusivity at 20 degC and 101.3
    kPa. For momentum the mat only moves the surface, and changes nothing.

    Parameters
    ----------
    conductance
        Conductance of the bare leaf for `entity` [m s-1].
    depth
        Depth of the mat on each side [m].
    entity
        What is transferred: "heat", "vapor", "co2" or "momentum".
    sides
        Number of sides that `conductance` counts: 2 for a value such as that of `plate`, or 1 for one side.

    Returns
    -------
    Conductance for the same entity and the same sides [m s-1].

    Valid range
    -----------
    A dense mat, in which the air is still. Sparse hairs may instead make the flow turbulent, and raise the conductance.

    References
    ----------
    Jones (1992), chapter 3.
    """
    resistance = 0.0 if entity == "momentum" else depth / (sides * diffusivity(entity))
    return 1 / (1 / conductance + resistance)


@formula
def thickness(conductance: Values, diffusivity: Values, sides: int = 2) -> Values:
    """Equivalent thickness of a boundary layer, which is the depth of still air that would have its conductance.

    It is ``sides * diffusivity / conductance``.

    Parameters
    ----------
    conductance
        Conductance of the boundary layer [m s-1].
    diffusivity
        Molecular diffusivity of the heat or gas that the conductance is for [m2 s-1].
    sides
        Number of sides that `conductance` counts: 2 for a value such as that of `plate`, or 1 for one side or a value
        per surface area.

    Returns
    -------
    Thickness on each side [m].

    Valid range
    -----------
    A positive conductance. It is a mean over the surface, since the real layer is thinner at the leading edge.

    References
    ----------
    Jones (1992), Eq. 3.21.
    """
    return sides * diffusivity / conductance


@formula
def form_drag(drag_coefficient: Values, air_density: Values, wind: Values) -> Values:
    """Form drag, the force of the wind on an object per area that faces the wind.

    It is ``drag_coefficient * air_density * wind**2 / 2``.

    Parameters
    ----------
    drag_coefficient
        Drag coefficient [1], as defined with the factor 1/2, which many models of canopies leave out.
    air_density
        Density of the air [kg m-3].
    wind
        Wind speed [m s-1].

    Returns
    -------
    Force per area [Pa].

    Valid range
    -----------
    Wind speeds at which the coefficient holds. Skin friction is not included.

    References
    ----------
    Jones (1992), Eq. 3.17.
    """
    return drag_coefficient * air_density * wind**2 / 2


@formula
def leaf_dimension(leaf_area: Values) -> Values:
    """Dimension of a lobed leaf, from its area.

    It is ``sqrt(2 * leaf_area)``, the side of a square of which the leaf fills half.

    Parameters
    ----------
    leaf_area
        Projected area of one leaf [m2].

    Returns
    -------
    Dimension [m], as `plate` takes it.

    Valid range
    -----------
    Lobed leaves, such as cotton's. For other shapes, measure the mean width along the wind.

    References
    ----------
    Grantz and Vaughn (1999), Eq. 10.
    """
    return np.sqrt(2 * leaf_area)


@formula
def heated_replica(
    power: Values, projected_area: Values, warming: Values, emissivity: Values, temperature: Values, pressure: Values
) -> Values:
    """Boundary-layer conductance for heat of a leaf replica, from the power that keeps it warmer than its twin.

    What the two sides do not lose as longwave radiation goes into the air. With the Stefan-Boltzmann constant sigma
    and the heat capacity of dry air, the conductance is::

        (power / (projected_area * warming) - 8 * emissivity * sigma * temperature**3) / heat_capacity

    Parameters
    ----------
    power
        Power that heats the replica [W].
    projected_area
        Area of one side of the replica [m2].
    warming
        Temperature of the heated replica less that of its unheated twin [K].
    emissivity
        Longwave emissivity of the replica [1].
    temperature
        Temperature of the unheated twin [K].
    pressure
        Air pressure [Pa].

    Returns
    -------
    Conductance of both sides together, per projected area [m s-1].

    Valid range
    -----------
    A steady, positive warming that is small beside the temperature in K. The two replicas must absorb the same
    radiation. A sunfleck on one of them spoils the result, and can make it negative.

    References
    ----------
    Twice Eq. 2 of Grantz and Vaughn (1999), which gives the conductance of one side.

    Examples
    --------
    >>> from fluxkit.physics import boundary_layer
    >>> round(boundary_layer.heated_replica(0.35, 0.005, 2.0, 0.9, temperature=293.15, pressure=101_325), 3)
    0.02
    """
    per_kelvin = power / (projected_area * warming) - 2 * 4 * emissivity * STEFAN_BOLTZMANN * temperature**3
    return per_kelvin / air.volumetric_heat_capacity(temperature, pressure)


@formula
def wet_replica(
    water_loss: Values, projected_area: Values, surface_temperature: Values, vapor_pressure: Values, temperature: Values
) -> Values:
    """Boundary-layer conductance for vapour of a paper leaf that is wet on both sides, from its loss of water.

    With the saturation vapour pressure es of the paper, the gas constant R and the molar mass of water Mw, it is::

        water_loss / projected_area / ((es - vapor_pressure) * Mw / (R * temperature))

    The difference in vapour pressure is thus turned into one of density at the air's temperature alone.

    Parameters
    ----------
    water_loss
        Rate at which the paper loses water [kg s-1].
    projected_area
        Area of one side of the paper [m2].
    surface_temperature
        Temperature of the wet paper [K].
    vapor_pressure
        Vapour pressure of the air [Pa].
    temperature
        Air temperature [K].

    Returns
    -------
    Conductance for vapour of both sides together, per projected area [m s-1].

    Valid range
    -----------
    Paper that is wet all over, and warmer than the dew point of the air.

    References
    ----------
    Grantz and Vaughn (1999), Eq. 3.
    """
    deficit = air.saturation_vapor_pressure(surface_temperature) - vapor_pressure
    return water_loss / projected_area / (deficit * WATER_MOLAR_MASS / (GAS_CONSTANT * temperature))


class ShapeFit(NamedTuple):
    """The result of `fit_shape`: how a leaf's conductance differs from that of a smooth plate.

    Attributes
    ----------
    factor
        Conductance over that of a smooth plate [1], to pass to `plate`. It holds only together with `exponent`.
    factor_error
        Standard error of the factor [1].
    exponent
        Power of the Reynolds number [1]; 0.5 unless it was fitted.
    exponent_error
        Standard error of the exponent [1]; 0 unless it was fitted.
    r2
        Share of the variance of the conductances that the fit explains [1].
    points
        Number of measurements that were used.
    """

    factor: float
    factor_error: float
    exponent: float
    exponent_error: float
    r2: float
    points: int


def fit_shape(
    wind: Values,
    conductance: Values,
    dimension: Values,
    temperature: Values = ROOM_TEMPERATURE,
    pressure: Values = ROOM_PRESSURE,
    *,
    fit_exponent: bool = False,
) -> ShapeFit:
    """Fit the factor of `plate`, and perhaps its exponent, to conductances measured in a wind tunnel.

    The fit is by least squares. It leaves out each measurement in which any value is missing or not positive.

    Parameters
    ----------
    wind
        Wind speed of each measurement [m s-1].
    conductance
        Measured conductance for heat of both sides together, per projected area [m s-1].
    dimension
        Mean width along the wind, or 0.9 of a disc's diameter [m].
    temperature
        Air temperature [K].
    pressure
        Air pressure [Pa].
    fit_exponent
        Whether to fit the power of the Reynolds number too. Otherwise it is 0.5.

    Returns
    -------
    A `ShapeFit` with the factor [1], the exponent [1] and their standard errors, as floats.

    Valid range
    -----------
    Laminar forced convection. It needs two usable measurements, or three that are not all at one Reynolds number to fit
    the exponent too. With fewer it raises FluxkitError.

    References
    ----------
    Grantz and Vaughn (1999), Eq. 9.

    Examples
    --------
    >>> from fluxkit.physics import boundary_layer
    >>> fit = boundary_layer.fit_shape([0.5, 1.0, 2.0], [0.0171, 0.0241, 0.0342], dimension=0.1)
    >>> round(fit.factor, 2), fit.points
    (1.15, 3)
    """
    from scipy.optimize import curve_fit  # Slow to load, and needed nowhere else here.

    rows = np.stack(np.broadcast_arrays(*map(np.asarray, (conductance, wind, dimension, temperature, pressure))))
    measured, *conditions = rows[:, np.isfinite(rows).all(axis=0) & (rows > 0).all(axis=0)]
    first_guess = [1.0, 0.5] if fit_exponent else [1.0]
    if len(measured) <= len(first_guess) or (fit_exponent and not np.ptp(reynolds(*conditions))):
        raise FluxkitError("too few points to fit; measure positive conductances at three or more wind speeds")

    def model(_: None, factor: float, exponent: float = 0.5) -> Values:
        return plate(*conditions, factor=factor, exponent=exponent)

    found, covariance = curve_fit(model, None, measured, first_guess)
    values, errors = [*found, 0.5], [*np.sqrt(np.diag(covariance)), 0.0]
    r2 = 1 - np.sum((measured - model(None, *found)) ** 2) / np.sum((measured - measured.mean()) ** 2)
    return ShapeFit(float(values[0]), float(errors[0]), float(values[1]), float(errors[1]), float(r2), len(measured))
