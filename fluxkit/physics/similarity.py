"""Monin-Obukhov similarity: how the gradients and variances above a surface follow from its fluxes.

`stability` is z/L, the height above the displacement plane over the Obukhov length. It is negative in unstable air and
positive in stable air. The flux-profile relations are methods of a `Family`, such as `DYER`. The module also has the
Richardson number, the heat flux from the variance of temperature, and corrections for the roughness sublayer.

Baldocchi (2016) is "Flux-gradient theory", lecture 2 of the course ESPM 228.
"""

from dataclasses import dataclass

import numpy as np

from fluxkit.physics._arrays import formula, where
from fluxkit.physics.constants import GRAVITY, VON_KARMAN, Values


@dataclass(frozen=True)
class Family:
    """A set of flux-profile relations, with the von Karman constant to which they were fitted.

    `DYER`, `BUSINGER` and `HOGSTROM` are the published ones. With z/L for the height above the displacement plane over
    the Obukhov length, the dimensionless gradients of wind (phi_m) and of heat or a gas (phi_h) are::

        unstable:  phi_m = (1 - unstable_m * z/L)**(-1/4)    phi_h = prandtl * (1 - unstable_h * z/L)**(-1/2)
        stable:    phi_m = 1 + stable_m * z/L                phi_h = prandtl + stable_h * z/L

    Attributes
    ----------
    von_karman
        The von Karman constant that goes with these coefficients [1].
    prandtl
        Turbulent Prandtl number in neutral air, which is phi_h at z/L = 0 [1].
    unstable_m, unstable_h
        Coefficients for momentum and for heat in unstable air [1], both positive.
    stable_m, stable_h
        Coefficients for momentum and for heat in stable air [1], both positive.
    """

    von_karman: float
    prandtl: float
    unstable_m: float
    unstable_h: float
    stable_m: float
    stable_h: float

    @formula
    def phi_m(self, stability: Values) -> Values:
        """Dimensionless wind shear phi_m, which is ``k * z / u* * dU/dz``.

        Here k is the family's von Karman constant, z the height above the displacement plane, ``u*`` the friction
        velocity and U the wind speed. It is ``(1 - unstable_m * z/L)**(-1/4)`` in unstable air, and
        ``1 + stable_m * z/L`` in stable air.

        Parameters
        ----------
        stability
            Height above the displacement plane over the Obukhov length, z/L [1]; negative in unstable air.

        Returns
        -------
        Dimensionless shear [1], which is 1 in neutral air.

        Valid range
        -----------
        Above the roughness sublayer of a uniform surface, for z/L from about -2 to 1.

        References
        ----------
        Dyer (1974), Businger et al. (1971) or Hogstrom (1996), according to the family.

        Examples
        --------
        >>> from fluxkit.physics import similarity
        >>> round(float(similarity.DYER.phi_m(-15 / 16)), 2), round(float(similarity.DYER.phi_m(0.2)), 2)
        (0.5, 2.0)
        """
        return (1 - self.unstable_m * np.minimum(stability, 0)) ** -0.25 + self.stable_m * np.maximum(stability, 0)

    @formula
    def phi_h(self, stability: Values) -> Values:
        """Dimensionless gradient phi_h of potential temperature or a gas, which is ``-k * z * u* / F * dc/dz``.

        Here k is the family's von Karman constant, z the height above the displacement plane, ``u*`` the friction
        velocity, and F the upward kinematic flux of the scalar c. It is ``prandtl * (1 - unstable_h * z/L)**(-1/2)``
        in unstable air, and ``prandtl + stable_h * z/L`` in stable air.

        Parameters
        ----------
        stability
            Height above the displacement plane over the Obukhov length, z/L [1]; negative in unstable air.

        Returns
        -------
        Dimensionless gradient [1], which is the family's `prandtl` in neutral air.

        Valid range
        -----------
        Above the roughness sublayer of a uniform surface, for z/L from about -2 to 1.

        References
        ----------
        Dyer (1974), Businger et al. (1971) or Hogstrom (1988), according to the family.

        Examples
        --------
        >>> from fluxkit.physics import similarity
        >>> round(float(similarity.DYER.phi_h(-15 / 16)), 2), round(float(similarity.BUSINGER.phi_h(0)), 2)
        (0.25, 0.74)
        """
        unstable = self.prandtl * (1 - self.unstable_h * np.minimum(stability, 0)) ** -0.5
        return unstable + self.stable_h * np.maximum(stability, 0)

    @formula
    def psi_m(self, stability: Values) -> Values:
        """Stability correction psi_m of the logarithmic wind profile.

        It is the integral of ``(1 - phi_m) / (z/L)`` from 0 to z/L, and is subtracted from the profile's logarithm.

        Parameters
        ----------
        stability
            Height above the displacement plane over the Obukhov length, z/L [1]; negative in unstable air.

        Returns
        -------
        Correction [1], which is positive in unstable air and negative in stable air.

        Valid range
        -----------
        Above the roughness sublayer of a uniform surface, for z/L from about -2 to 1.

        References
        ----------
        Paulson (1970), with the family's coefficients.

        Examples
        --------
        >>> from fluxkit.physics import similarity
        >>> round(float(similarity.DYER.psi_m(-1.0)), 3)
        1.116
        """
        x = (1 - self.unstable_m * np.minimum(stability, 0)) ** 0.25
        unstable = np.log((1 + x) ** 2 * (1 + x**2) / 8) - 2 * np.arctan(x) + np.pi / 2
        return unstable - self.stable_m * np.maximum(stability, 0)

    @formula
    def psi_h(self, stability: Values) -> Values:
        """Stability correction psi_h of the logarithmic profile of potential temperature or a gas.

        It is the integral of ``(prandtl - phi_h) / (z/L)`` from 0 to z/L. It already holds the family's `prandtl`, and
        is subtracted from that number times the profile's logarithm.

        Parameters
        ----------
        stability
            Height above the displacement plane over the Obukhov length, z/L [1]; negative in unstable air.

        Returns
        -------
        Correction [1], which is positive in unstable air and negative in stable air.

        Valid range
        -----------
        Above the roughness sublayer of a uniform surface, for z/L from about -2 to 1.

        References
        ----------
        Paulson (1970), with the family's coefficients.
        """
        y = (1 - self.unstable_h * np.minimum(stability, 0)) ** 0.5
        return 2 * self.prandtl * np.log((1 + y) / 2) - self.stable_h * np.maximum(stability, 0)

    @formula
    def momentum_integral(self, lower: Values, upper: Values, inverse_length: Values) -> Values:
        """Rise in wind speed between two heights, in units of the friction velocity over the von Karman constant.

        With the Obukhov length L, it is::

            ln(upper / lower) - psi_m(upper / L) + psi_m(lower / L)

        Parameters
        ----------
        lower, upper
            The two heights above the displacement plane [m].
        inverse_length
            One over the Obukhov length [m-1]; 0 in neutral air.

        Returns
        -------
        Upper less lower wind speed, times the family's von Karman constant, over the friction velocity [1].

        Valid range
        -----------
        Above the roughness sublayer of a uniform surface, for z/L from about -2 to 1. Both heights must be positive.

        References
        ----------
        The integral of `phi_m` over the logarithm of height (Paulson 1970).
        """
        return np.log(upper / lower) - self.psi_m(upper * inverse_length) + self.psi_m(lower * inverse_length)

    @formula
    def scalar_integral(self, lower: Values, upper: Values, inverse_length: Values) -> Values:
        """Fall in potential temperature or a gas between two heights, in units of ``F / (k * u*)``.

        F is the upward kinematic flux, k the family's von Karman constant and ``u*`` the friction velocity. With the
        Obukhov length L, it is::

            prandtl * ln(upper / lower) - psi_h(upper / L) + psi_h(lower / L)

        Parameters
        ----------
        lower, upper
            The two heights above the displacement plane [m].
        inverse_length
            One over the Obukhov length [m-1]; 0 in neutral air.

        Returns
        -------
        Lower less upper value, in those units [1]. Over ``k * u*``, it is the resistance between the heights.

        Valid range
        -----------
        Above the roughness sublayer of a uniform surface, for z/L from about -2 to 1. Both heights must be positive.

        References
        ----------
        The integral of `phi_h` over the logarithm of height (Paulson 1970).
        """
        correction = self.psi_h(upper * inverse_length) - self.psi_h(lower * inverse_length)
        return self.prandtl * np.log(upper / lower) - correction

    @formula
    def diffusivity_ratio(self, stability: Values) -> Values:
        """Eddy diffusivity of heat over that of momentum, Kh / Km, which is phi_m / phi_h.

        For Dyer's family it is ``(1 - 16 * z/L)**(1/4)`` in unstable air, and 1 in stable air.

        Parameters
        ----------
        stability
            Height above the displacement plane over the Obukhov length, z/L [1]; negative in unstable air.

        Returns
        -------
        Ratio of the diffusivities [1].

        Valid range
        -----------
        Above the roughness sublayer of a uniform surface, for z/L from about -2 to 1.

        References
        ----------
        Dyer (1974), Businger et al. (1971) or Hogstrom (1988, 1996), according to the family.
        """
        return self.phi_m(stability) / self.phi_h(stability)

    @property
    def critical_richardson(self) -> float:
        """Gradient Richardson number beyond which no Obukhov length fits the profiles.

        It is ``stable_h / stable_m**2``, the limit of that number as z/L grows.

        Returns
        -------
        Critical Richardson number [1], which is 0.2 for Dyer's family.
        """
        return self.stable_h / self.stable_m**2


#: The flux-profile relations of Dyer (1974), which are fluxkit's default.
DYER = Family(0.40, 1.0, 16, 16, 5, 5)
#: The flux-profile relations of Businger et al. (1971), with their von Karman constant of 0.35.
BUSINGER = Family(0.35, 0.74, 15, 9, 4.7, 4.7)
#: The flux-profile relations of Hogstrom: those of 1996 for momentum, and those of 1988 for heat.
HOGSTROM = Family(0.40, 0.95, 19, 11.6, 5.3, 7.8)
#: The families, by the names that a method's option `family` takes.
FAMILIES = {"dyer": DYER, "businger": BUSINGER, "hogstrom": HOGSTROM}


@formula
def richardson(potential_temperature_gradient: Values, wind_gradient: Values, temperature: Values) -> Values:
    """Gradient Richardson number, which measures buoyancy against the wind's shear.

    ::

        gravity / temperature * potential_temperature_gradient / wind_gradient**2

    Parameters
    ----------
    potential_temperature_gradient
        Rise in potential temperature per metre of height [K m-1]. Use the virtual one to include the buoyancy of
        vapour.
    wind_gradient
        Rise in wind speed per metre of height [s-1].
    temperature
        Air temperature [K].

    Returns
    -------
    Richardson number [1], which is positive in stable air and negative in unstable air.

    Valid range
    -----------
    A wind gradient other than 0. Beyond about 0.2 (see `Family.critical_richardson`), similarity theory has no
    solution.

    References
    ----------
    The definition of the gradient Richardson number.

    Examples
    --------
    >>> from fluxkit.physics import similarity
    >>> round(similarity.richardson(0.03, wind_gradient=0.1, temperature=290.0), 2)
    0.1
    """
    return GRAVITY / temperature * potential_temperature_gradient / wind_gradient**2


@formula
def convective_velocity(buoyancy_flux: Values, mixed_layer_depth: Values, temperature: Values) -> Values:
    """Convective velocity scale ``w*``, the typical speed of thermals in the mixed layer.

    ::

        (mixed_layer_depth * gravity / temperature * buoyancy_flux)**(1/3)

    Parameters
    ----------
    buoyancy_flux
        Kinematic flux of virtual temperature w'Tv' at the surface, positive upward [K m s-1].
    mixed_layer_depth
        Depth of the mixed layer [m].
    temperature
        Air temperature [K].

    Returns
    -------
    Velocity scale [m s-1].

    Valid range
    -----------
    Unstable air. A downward buoyancy flux gives NaN.

    References
    ----------
    The definition of the convective velocity scale; Baldocchi (2016), Eq. 20.
    """
    return np.cbrt(mixed_layer_depth * GRAVITY / temperature * where(buoyancy_flux >= 0, buoyancy_flux))


#: sigma_T / |T*| is C1 (C2 - z/L)^(-1/3) in unstable air, and keeps its neutral value in stable air.
_TILLMAN_C1, _TILLMAN_C2, _TILLMAN_NEUTRAL = 0.95, 0.0549, 2.5


@formula
def tillman_flux(sigma: Values, friction_velocity: Values, stability: Values) -> Values:
    """Kinematic heat flux from the standard deviation of temperature and the friction velocity.

    ::

        unstable:  sigma * friction_velocity * (0.0549 - stability)**(1/3) / 0.95
        stable:   -sigma * friction_velocity / 2.5

    Parameters
    ----------
    sigma
        Standard deviation of the air's temperature, without its trend [K].
    friction_velocity
        Friction velocity [m s-1].
    stability
        Height above the displacement plane over the Obukhov length, z/L [1]. It gives the flux its sign, and 0 counts
        as unstable.

    Returns
    -------
    Upward flux [K m s-1]. Multiply it by `air.volumetric_heat_capacity` to get W m-2.

    Valid range
    -----------
    Above the roughness sublayer of a uniform surface. It is least certain in stable air.

    References
    ----------
    Tillman (1972).

    Examples
    --------
    >>> from fluxkit.physics import similarity
    >>> round(float(similarity.tillman_flux(0.5, friction_velocity=0.3, stability=0.1)), 3)
    -0.06
    """
    share = where(stability > 0, -1 / _TILLMAN_NEUTRAL, np.cbrt(_TILLMAN_C2 - stability) / _TILLMAN_C1)
    return share * sigma * friction_velocity


@formula
def tillman_free_convection_flux(sigma: Values, height: Values, temperature: Values) -> Values:
    """Kinematic heat flux from the standard deviation of temperature alone, in unstable air.

    It is the limit of `tillman_flux` where buoyancy outweighs the wind's shear. With the von Karman constant k::

        (sigma / 0.95)**1.5 * sqrt(k * gravity * height / temperature)

    Parameters
    ----------
    sigma
        Standard deviation of the air's temperature, without its trend [K].
    height
        Height above the displacement plane [m].
    temperature
        Air temperature [K].

    Returns
    -------
    Upward flux [K m s-1]. Multiply it by `air.volumetric_heat_capacity` to get W m-2.

    Valid range
    -----------
    Unstable air above the roughness sublayer. It is too small by a tenth at z/L = -0.25, and by more nearer to neutral.
    It is never negative, so it has the wrong sign in stable air.

    References
    ----------
    Tillman (1972).

    Examples
    --------
    >>> from fluxkit.physics import similarity
    >>> round(float(similarity.tillman_free_convection_flux(0.5, height=2.0, temperature=293.15)), 3)
    0.062
    """
    return (sigma / _TILLMAN_C1) ** 1.5 * np.sqrt(VON_KARMAN * GRAVITY * height / temperature)


@formula
def diffusivity_ratio_from_richardson(richardson: Values) -> Values:
    """Eddy diffusivity of heat over that of momentum, Kh / Km, from the Richardson number.

    It is ``(1 - 16 * richardson)**(1/4)`` in unstable air, and 1 in stable air.

    Parameters
    ----------
    richardson
        Gradient Richardson number [1], negative in unstable air.

    Returns
    -------
    Ratio of the diffusivities [1].

    Valid range
    -----------
    Above the roughness sublayer of a uniform surface, for Richardson numbers from about -2 to below 0.2.

    References
    ----------
    Dyer and Hicks (1970); Webb (1970).
    """
    return (1 - 16 * np.minimum(richardson, 0)) ** 0.25


@formula
def advective_diffusivity_ratio(dry_over_wet_diffusivity: Values, dry_over_wet_gradient: Values) -> Values:
    """Eddy diffusivity of heat over that of vapour, Kh / Kv, above a wet field that lies downwind of dry land.

    The heat flux and the temperature gradient are each taken as the sum of a part from the dry land and a part from
    the wet field. The ratio is then::

        (1 + dry_over_wet_diffusivity * dry_over_wet_gradient) / (1 + dry_over_wet_gradient)

    Parameters
    ----------
    dry_over_wet_diffusivity
        Eddy diffusivity of the dry land's part over that of the wet field's [1]; usually above 1.
    dry_over_wet_gradient
        The dry land's part of the temperature gradient over the wet field's [1]; negative under advection.

    Returns
    -------
    Ratio of the diffusivities [1].

    Valid range
    -----------
    Dry land that gives no vapour. The ratio has no limit as the two parts of the gradient cancel, at a
    `dry_over_wet_gradient` of -1.

    References
    ----------
    Baldocchi (2016), Eq. 28.
    """
    return (1 + dry_over_wet_diffusivity * dry_over_wet_gradient) / (1 + dry_over_wet_gradient)


@formula
def cellier_brunet_enhancement(height: Values, sublayer_top: Values, displacement: Values) -> Values:
    """Factor by which a scalar's eddy diffusivity in the roughness sublayer exceeds that of similarity theory.

    It is ``(sublayer_top - displacement) / (height - displacement)`` within the sublayer, and 1 above it.

    Parameters
    ----------
    height
        Height above the ground [m].
    sublayer_top
        Height of the top of the roughness sublayer above the ground [m]; often about twice the canopy's height.
    displacement
        Height of the displacement plane [m].

    Returns
    -------
    Enhancement factor [1], which is at least 1.

    Valid range
    -----------
    Heat and gases above the canopy. It is NaN at or below the displacement plane.

    References
    ----------
    Cellier and Brunet (1992), as given by Baldocchi (2016), Eq. 30.
    """
    above = height - displacement
    return np.maximum((sublayer_top - displacement) / where(above > 0, above), 1)


#: By the top of each band in canopy heights: unstable, near neutral and stable.
_SIMPSON = {
    True: {1.4: (1.60, 1.57, 1.66), 1.6: (1.64, 1.31, 1.49), 1.9: (1.23, 1.27, 1.52), 2.2: (0.92, 1.18, 1.18)},
    False: {1.4: (1.20, 1.88, 1.92), 1.6: (0.93, 1.35, 1.47), 1.9: (0.84, 1.52, 1.49), 2.2: (0.90, 1.38, 1.27)},
}
#: The largest size of z/L [1] that counts as near neutral, as in `simpson_enhancement`.
NEAR_NEUTRAL = 0.05


@formula
def simpson_enhancement(relative_height: Values, stability: Values, foliated: bool = True) -> Values:
    """A scalar's eddy diffusivity over that of similarity theory, as measured above a deciduous forest.

    The value comes from a table for CO2, with four bands of height in the roughness sublayer and three classes of
    stability. It is not interpolated.

    Parameters
    ----------
    relative_height
        Height above the ground, over the canopy's height [1].
    stability
        Height above the displacement plane over the Obukhov length, z/L [1]. From -0.05 to 0.05 it counts as near
        neutral.
    foliated
        True for the forest in full leaf, and False for senescent leaves.

    Returns
    -------
    Enhancement factor [1], from 0.84 to 1.92.

    Valid range
    -----------
    From 1.2 to 2.2 canopy heights, over forests like the one measured. It is NaN below that range, and 1 above it.

    References
    ----------
    Simpson et al. (1998), as given by Baldocchi (2016), Tables 3 and 4.
    """
    factor = where(relative_height >= 1.2, 1 + 0 * stability)
    for top, (unstable, neutral, stable) in reversed(_SIMPSON[foliated].items()):
        row = where(stability < -NEAR_NEUTRAL, unstable, where(stability > NEAR_NEUTRAL, stable, neutral))
        factor = where(relative_height <= top, row + 0 * factor, factor)
    return factor
