"""Splitting the net exchange of CO2 into respiration and photosynthesis."""

from fluxkit.engine.declaring import Method
from fluxkit.engine.fields import AIR, HUMIDITY
from fluxkit.engine.graph.computation import Computation, over_campaign
from fluxkit.engine.inputs import Inputs
from fluxkit.methods.partitioning.daytime import partition_by_day
from fluxkit.methods.partitioning.nighttime import partition_by_night
from fluxkit.methods.partitioning.options import PartitioningOptions
from fluxkit.methods.shared.daylight import LIGHT


def partitioning(inputs: Inputs, options: PartitioningOptions) -> Computation:
    """RECO and GPP, from fits to measured NEE.

    Net ecosystem exchange is split into ecosystem respiration and gross primary production, so that NEE = RECO - GPP.
    Respiration follows the temperature T [degC] as::

        RECO = RECO_REFERENCE * exp(E0 * (1 / 61.02 - 1 / (T + 46.02)))

    By the night-time model, GPP is RECO - NEE, and has gaps unless the first input with NEE holds NEE_F. By the
    day-time model, both follow from the weather, so their difference is not exactly the measured NEE. They have gaps
    where the weather has, unless an input holds SW_IN_F, TA_F and VPD_F. Filled NEE is left out of the fits.

    Needs
    -----
    NEE_F or NEE or FC
        The CO2 flux without calm nights, best as it comes from `ustar_filter` and then `gap_filling`. The storage SC
        is added to FC if an input holds it.
    TA or TS
        The `temperature`, or its filled form.
    SW_IN or PPFD_IN
        Light, which tells night from day and drives the day-time model.
    VPD
        Only for the day-time model. RH or any other measure of humidity also serves.

    Returns
    -------
    xarray.Dataset
        On (time, height, sensor). RECO_FLAG and GPP_FLAG say why a value is missing or in doubt.

    Main outputs
    ------------
    RECO
        Ecosystem respiration [umol m-2 s-1], positive for release.
    GPP
        Gross primary production [umol m-2 s-1], positive for uptake.
    RECO_REFERENCE
        Respiration at 15 degC [umol m-2 s-1].
    E0
        Temperature sensitivity of respiration [K]. The night-time model has one value for the whole record.
    GPP_ALPHA
        Initial slope of the light response [umol J-1]. Only with the day-time model.
    GPP_BETA
        GPP in saturating light and moist air [umol m-2 s-1]. Only with the day-time model.

    References
    ----------
    Lloyd and Taylor (1994); by night, Reichstein et al. (2005); by day, Lasslop et al. (2010) and
    Wutzler et al. (2018).

    Examples
    --------
    The true means of the simulated year are 3.86 for GPP and 2.37 for RECO.

    >>> import fluxkit
    >>> tower = fluxkit.simulated("year")
    >>> filled = fluxkit.gap_filling(fluxkit.ustar_filter(tower, threshold=0.3), tower)
    >>> parts = fluxkit.partitioning(filled, tower)
    >>> print(f"GPP {parts['GPP'].mean():.2f}, RECO {parts['RECO'].mean():.2f} umol m-2 s-1")
    GPP 3.85, RECO 2.36 umol m-2 s-1
    """
    temperatures = (f"{options.temperature}_F", options.temperature)
    needs = {"NEE_F or NEE or FC": "", " or ".join(temperatures): "", " or ".join(LIGHT): ""}
    weather, formula = [*temperatures, *LIGHT], partition_by_night
    if options.model == "daytime":
        needs[" or ".join(("VPD_F", *HUMIDITY))] = "add the air's humidity, or use `model: nighttime`"
        weather, formula = [*weather, *AIR, "VPD_F", "SW_IN_F", "PPFD_IN_F"], partition_by_day
    inputs.require(needs)
    form = str(inputs.first_form("NEE_F", "NEE", "FC"))
    return over_campaign(formula, inputs.fields([form, "SC", *weather], inputs.span_of(form)), options)


METHOD = Method(partitioning, PartitioningOptions)
