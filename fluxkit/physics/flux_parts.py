"""What the leaves and the ground each add to the fluxes of water vapour and CO2.

Flux-variance similarity (Scanlon and Sahu 2008) tells the two apart by the correlation of vapour and CO2 in fast data.
It needs the water-use efficiency of the leaves, which is also estimated here.
"""

import numpy as np

from fluxkit.physics._arrays import formula, where
from fluxkit.physics.constants import Values

#: How much faster vapour than CO2 diffuses through stomata.
_DIFFUSIVITY_RATIO = 1.6


@formula
def leaf_water_use_efficiency(co2: Values, vapor: Values, vapor_in_leaf: Values, ci_ratio: Values) -> Values:
    """Water-use efficiency of leaves, which is the CO2 that they take up for the water that they lose.

    Both gases diffuse through the stomata, and vapour does so 1.6 times as fast, so it is::

        co2 * (1 - ci_ratio) / (1.6 * (vapor_in_leaf - vapor))

    Parameters
    ----------
    co2, vapor
        Molar densities of CO2 and of vapour in the air around the leaves [mol m-3].
    vapor_in_leaf
        Molar density of vapour at saturation at the leaves' temperature [mol m-3].
    ci_ratio
        CO2 within the leaf over that outside it [1]: about 0.7 for C3 plants, and 0.44 for C4 plants.

    Returns
    -------
    Efficiency [mol mol-1], which is positive.

    Valid range
    -----------
    Dry leaves in daylight. It is NaN where the air is saturated, so that `vapor` is at least `vapor_in_leaf`.

    References
    ----------
    Scanlon and Kustas (2010).

    Examples
    --------
    >>> from fluxkit.physics import flux_parts
    >>> round(float(flux_parts.leaf_water_use_efficiency(0.016, 0.6, vapor_in_leaf=1.3, ci_ratio=0.75)), 4)
    0.0036
    """
    deficit = vapor_in_leaf - vapor
    return co2 * (1 - ci_ratio) / (_DIFFUSIVITY_RATIO * where(deficit > 0, deficit))


@formula
def transpired_share(
    vapor_flux: Values,
    co2_flux: Values,
    vapor_sigma: Values,
    co2_sigma: Values,
    correlation: Values,
    efficiency: Values,
) -> Values:
    """Transpiration over evapotranspiration, by flux-variance similarity.

    Leaves exchange vapour and CO2 in a fixed ratio, while the ground releases both. The more the ground adds, the
    further their correlation lies from -1. Photosynthesis is ``-efficiency`` times the transpiration.

    Parameters
    ----------
    vapor_flux, co2_flux
        Fluxes of vapour and CO2, positive upward [mol m-2 s-1].
    vapor_sigma, co2_sigma
        Standard deviations of the two molar densities, after the correction for the air's density [mol m-3].
    correlation
        Correlation coefficient of those two densities [1].
    efficiency
        The leaves' uptake of CO2 over their loss of water [mol mol-1], which is positive, as from
        `leaf_water_use_efficiency`.

    Returns
    -------
    Share of the vapour flux that is transpired [1], from 0 to 1.

    Valid range
    -----------
    An upward vapour flux, from leaves that photosynthesise. It is NaN where no upward evaporation and respiration can
    give these statistics, which is common in real data.

    References
    ----------
    Scanlon and Sahu (2008); Skaggs et al. (2018).
    """
    # In units of each gas's standard deviation.
    water, carbon, leaf = vapor_flux / vapor_sigma, co2_flux / co2_sigma, -efficiency * vapor_sigma / co2_sigma
    unexplained = 1 - correlation**2
    both = carbon**2 - 2 * correlation * carbon * water + water**2
    # The variance of the CO2 that the leaves cause, and its squared correlation with that from the ground.
    of_leaves = unexplained * leaf**2 * both / (water + carbon * leaf - correlation * (carbon + water * leaf)) ** 2
    squared = unexplained * (carbon - water * leaf) ** 2 / (both * (1 - 2 * correlation * leaf + leaf**2))
    radicand = 1 - (1 - leaf**2 / of_leaves) / squared
    evaporated_per_transpired = squared * (np.sqrt(where(radicand >= 0, radicand)) - 1)
    share = 1 / (1 + evaporated_per_transpired)

    is_possible = (water > 0) & (carbon < correlation * water) & ((correlation >= 0) | (carbon * correlation <= water))
    is_upward = (evaporated_per_transpired >= 0) & (carbon >= leaf * share * water)
    return where(is_possible & is_upward, share)
