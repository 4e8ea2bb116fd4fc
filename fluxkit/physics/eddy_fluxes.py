"""From the covariances of eddy covariance to fluxes and stability.

The formulas correct a sonic's heat flux for humidity and a gas's flux for the expansion of the air around it, and give
the buoyancy flux and the Obukhov length. All are in SI units, and fluxes are positive upward. Gas fluxes are in mol
m-2 s-1, and `heat_flux` is the kinematic one, the covariance w'T' in K m s-1.
"""

from fluxkit.physics import air
from fluxkit.physics._arrays import formula
from fluxkit.physics.constants import GRAVITY, VON_KARMAN, WATER_MOLAR_MASS, Values


@formula
def sonic_heat_correction(
    sonic_covariance: Values,
    temperature: Values,
    air_density: Values,
    vapor_fraction: Values,
    vapor_flux: Values,
    vapor_flux_per_heat_flux: Values = 0.0,
) -> Values:
    """Kinematic heat flux w'T' from a sonic's covariance w'Ts', by removing the part that humidity causes.

    A sonic's temperature is ``T * (1 + 0.51 * q)``, where q is the specific humidity, so that::

        w'Ts' = (1 + 0.51 * q) * w'T' + 0.51 * T * w'q'

    Here w'q' is ``(1 - q) * Mw / air_density`` times the vapour flux, where Mw is the molar mass of water. An open
    path's vapour flux depends on w'T' in turn, through its density term. Give that flux as
    ``vapor_flux + vapor_flux_per_heat_flux * w'T'``, and the pair is solved exactly.

    Parameters
    ----------
    sonic_covariance
        Covariance of the vertical wind and the sonic temperature [K m s-1].
    temperature
        Mean air temperature [K].
    air_density
        Density of the moist air [kg m-3].
    vapor_fraction
        Mean mole fraction of water vapour [mol mol-1].
    vapor_flux
        Flux of water vapour, positive upward, or the part of it that does not depend on w'T' [mol m-2 s-1].
    vapor_flux_per_heat_flux
        What each unit of w'T' adds to the vapour flux [mol m-3 K-1]; 0 if `vapor_flux` is the whole flux.

    Returns
    -------
    Kinematic heat flux, positive upward [K m s-1].

    Valid range
    -----------
    Fluctuations that are small beside the means. The sonic temperature must already be corrected for crosswind.

    References
    ----------
    Schotanus et al. (1983); van Dijk et al. (2004).

    Examples
    --------
    >>> from fluxkit.physics import eddy_fluxes
    >>> round(eddy_fluxes.sonic_heat_correction(0.15, 293.15, 1.2, vapor_fraction=0.015, vapor_flux=0.005), 3)
    0.138
    """
    humidity = air.specific_humidity(vapor_fraction)
    per_vapor_flux = air.SONIC_HUMIDITY_FACTOR * temperature * WATER_MOLAR_MASS * (1 - humidity) / air_density
    return (sonic_covariance - per_vapor_flux * vapor_flux) / (
        1 + air.SONIC_HUMIDITY_FACTOR * humidity + per_vapor_flux * vapor_flux_per_heat_flux
    )


@formula
def webb_flux(
    covariance: Values,
    density: Values,
    air_molar_density: Values,
    temperature: Values,
    heat_flux: Values,
    vapor_flux: Values,
) -> Values:
    """Flux of a gas whose molar density was measured in open air, with the density (WPL) terms added.

    Heat and vapour expand the air, which changes a gas's density even where it has no source. The flux is::

        covariance + density * (vapor_flux / air_molar_density + heat_flux / temperature)

    Parameters
    ----------
    covariance
        Covariance of the vertical wind and the gas's molar density [mol m-2 s-1].
    density
        Mean molar density of the gas [mol m-3].
    air_molar_density
        Molar density of the air, vapour included [mol m-3].
    temperature
        Mean air temperature [K].
    heat_flux
        Kinematic heat flux w'T', positive upward [K m s-1]. It is that of the true temperature, and not the sonic's.
    vapor_flux
        Flux of water vapour with its density terms, positive upward [mol m-2 s-1].

    Returns
    -------
    Flux of the gas, positive upward [mol m-2 s-1].

    Valid range
    -----------
    Densities from an open path, with no net flux of dry air. Fluctuations of pressure are left out. A dry mixing ratio
    needs no density terms.

    References
    ----------
    Webb et al. (1980), Eq. 24, written with the true vapour flux in place of the raw one.

    Examples
    --------
    >>> from fluxkit.physics import eddy_fluxes
    >>> flux = eddy_fluxes.webb_flux(-20e-6, 0.016, 40.0, temperature=300.0, heat_flux=0.15, vapor_flux=0.005)
    >>> round(1e6 * flux, 1)
    -10.0
    """
    return covariance + density * (vapor_flux / air_molar_density + heat_flux / temperature)


@formula
def obukhov_length(
    friction_velocity: Values, buoyancy_flux: Values, temperature: Values, von_karman: float = VON_KARMAN
) -> Values:
    """Obukhov length, the scale of height at which buoyancy matters as much to turbulence as the wind's shear.

    ::

        -friction_velocity**3 * temperature / (von_karman * gravity * buoyancy_flux)

    Parameters
    ----------
    friction_velocity
        Friction velocity [m s-1].
    buoyancy_flux
        Kinematic flux of virtual temperature w'Tv', positive upward [K m s-1], as from `buoyancy_flux`.
    temperature
        Mean air temperature [K].
    von_karman
        The von Karman constant [1].

    Returns
    -------
    Obukhov length [m], which is negative in unstable air and positive in stable air.

    Valid range
    -----------
    The surface layer. A buoyancy flux of 0 gives an infinite length in an array, and raises ZeroDivisionError as a
    float.

    References
    ----------
    The definition of the Obukhov length in Monin-Obukhov similarity theory.

    Examples
    --------
    >>> from fluxkit.physics import eddy_fluxes
    >>> round(eddy_fluxes.obukhov_length(0.43, buoyancy_flux=0.144, temperature=300.0))
    -42
    """
    return -(friction_velocity**3) * temperature / (von_karman * GRAVITY * buoyancy_flux)


@formula
def buoyancy_flux(heat_flux: Values, vapor_flux: Values, temperature: Values, air_density: Values) -> Values:
    """Buoyancy flux w'Tv', the kinematic flux of virtual temperature, from the fluxes of heat and vapour.

    With the molar mass of water Mw, it is::

        heat_flux + 0.608 * temperature * vapor_flux * Mw / air_density

    Parameters
    ----------
    heat_flux
        Kinematic heat flux w'T', positive upward [K m s-1]. It is that of the true temperature, and not the sonic's.
    vapor_flux
        Flux of water vapour with its density terms, positive upward [mol m-2 s-1].
    temperature
        Mean air temperature [K].
    air_density
        Density of the moist air [kg m-3].

    Returns
    -------
    Flux of virtual temperature, positive upward [K m s-1].

    Valid range
    -----------
    It is exact to the first order in humidity.

    References
    ----------
    The definition of virtual temperature, ``T * (1 + 0.608 * q)``, where q is the specific humidity.
    """
    return heat_flux + 0.608 * temperature * vapor_flux * WATER_MOLAR_MASS / air_density
