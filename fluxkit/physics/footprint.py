"""Where a flux comes from: distances upwind in m, of the crosswind-integrated footprint.

`height` counts from the displacement plane. `share` is the part of the flux from nearer than the distance; with
None, the distance is that of the footprint's peak.
"""

import numpy as np

from fluxkit.physics._arrays import formula, where
from fluxkit.physics.constants import EARTH_ROTATION, VON_KARMAN, Values
from fluxkit.physics.similarity import DYER

_KLJUN_B, _KLJUN_C, _KLJUN_D = -1.9914, 1.4622, 0.1359


@formula
def kljun(
    share: float | None, height: Values, wind: Values, friction_velocity: Values, boundary_layer: Values
) -> Values:
    """Kljun et al. (2015), Eqs. 21 and 25. See `kljun_applies`."""
    scaled = _KLJUN_D - _KLJUN_C / (_KLJUN_B if share is None else np.log(share))
    return scaled * height / (1 - height / boundary_layer) * wind / friction_velocity * VON_KARMAN


@formula
def kljun_applies(
    height: Values, friction_velocity: Values, stability: Values, roughness: Values, boundary_layer: Values
) -> Values:
    """Whether the air is turbulent enough, and the sensor between the roughness sublayer and the entrainment zone."""
    is_low = height < 12.5 * roughness
    return (friction_velocity > 0.1) & (stability >= -15.5) & (height < 0.8 * boundary_layer) & np.logical_not(is_low)


@formula
def kormann_meixner(
    share: float | None, height: Values, wind: Values, friction_velocity: Values, stability: Values
) -> Values:
    """Kormann and Meixner (2001), with their closed forms for the exponents of wind and diffusivity."""
    from scipy.special import gammainccinv  # Slow to load, and every import of fluxkit passes here.

    wind_exponent = friction_velocity * DYER.phi_m(stability) / (VON_KARMAN * wind)
    mixing_exponent = where(
        stability > 0, 1 / DYER.phi_h(stability), (1 - 24 * stability) / (1 + 16 * np.abs(stability))
    )
    r = 2 + wind_exponent - mixing_exponent
    shape, length = (
        (1 + wind_exponent) / r,
        wind * height * DYER.phi_h(stability) / (r**2 * VON_KARMAN * friction_velocity),
    )
    return length / (1 + shape if share is None else gammainccinv(shape, share))


@formula
def coriolis_parameter(latitude: Values) -> Values:
    """Its size in s-1, held at its value for 10 degrees nearer the equator, where scaling by it fails."""
    return 2 * EARTH_ROTATION * np.sin(np.radians(np.maximum(np.abs(latitude), 10)))


@formula
def stable_boundary_layer(friction_velocity: Values, obukhov_length: Values, latitude: Values) -> Values:
    """Its depth in m (Nieuwstadt 1981), for a positive Obukhov length."""
    return (
        obukhov_length
        / 3.8
        * (np.sqrt(1 + 2.28 * friction_velocity / (coriolis_parameter(latitude) * obukhov_length)) - 1)
    )
