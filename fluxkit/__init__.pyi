# Generated from the methods' options by `python -m tools.references`.
# ruff: noqa: I001
# fmt: off
"""Canopy exchange of heat, water and gases: from logger files to published fluxes."""

import datetime as dt
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, Protocol, Required, TypeAlias, TypedDict, TypeVar

import numpy as np
import xarray as xr

from fluxkit.errors import FluxkitError as FluxkitError
from fluxkit.errors import FluxkitWarning as FluxkitWarning
from fluxkit.errors import RecipeError as RecipeError
from fluxkit import extend as extend
from fluxkit import kernels as kernels
from fluxkit.store.campaign import open_campaign as open_campaign
from fluxkit import physics as physics
from fluxkit import plot as plot
from fluxkit.readers.dataset import read_table as read_table
from fluxkit.workflow.runner import run as run
from fluxkit.synthetic.examples import simulated as simulated
from fluxkit.workflow.clusters import start_cluster as start_cluster
from fluxkit.publish.ameriflux import to_ameriflux as to_ameriflux
from fluxkit.publish.tables import to_csv as to_csv
from fluxkit.publish.maps import to_geojson as to_geojson
from fluxkit.publish.netcdf import to_netcdf as to_netcdf

__version__: str
__all__ = [
    "FluxkitError",
    "FluxkitWarning",
    "RecipeError",
    "aerodynamic",
    "average",
    "big_leaf",
    "bowen_ratio",
    "carbon_efficiency",
    "compare",
    "composite",
    "eddy_covariance",
    "energy_balance",
    "extend",
    "flux_variance",
    "footprint",
    "gap_filling",
    "intercalibration",
    "kernels",
    "leaf_conductance",
    "leaf_energy_balance",
    "logged_covariances",
    "merge",
    "modified_bowen_ratio",
    "open_campaign",
    "partitioning",
    "phi_functions",
    "physics",
    "plot",
    "read_table",
    "run",
    "screen",
    "simulated",
    "source_profile",
    "start_cluster",
    "storage",
    "surface_renewal",
    "to_ameriflux",
    "to_csv",
    "to_geojson",
    "to_netcdf",
    "totals",
    "turbulence",
    "ustar_filter",
    "wind_profile",
    "wire_covariance",
]

# pandas comes without types, so its own class would let anything pass.
class _DataFrame(Protocol):
    def itertuples(self) -> Any: ...

_Item = TypeVar("_Item")
_List: TypeAlias = Sequence[_Item] | np.ndarray[Any, Any]
_Data: TypeAlias = xr.Dataset | xr.DataArray | _DataFrame
_Number: TypeAlias = float | np.floating[Any] | np.integer[Any]
_Date: TypeAlias = str | dt.date | np.datetime64
_Duration: TypeAlias = str | dt.timedelta | np.timedelta64 | Literal[0]

class _Analyser(TypedDict, total=False):
    model: str | None
    path: Literal['open', 'closed'] | None
    gases: _List[str] | None
    separation: _Number | None
    separation_direction: _Number | None
    vertical_separation: _Number
    tube: _Tube | None
    lag: Mapping[Any, _LagWindow]
    path_length: _Number | None
    response_time: _Duration | None
    averaging_time: _Duration | None
    water_absorption: _Number | None
    oxygen_absorption: _Number | None

class _ClockWindow(TypedDict, total=False):
    min: Required[_Duration]
    max: Required[_Duration]

class _Condition(TypedDict, total=False):
    name: str | None
    variables: _List[str] | str
    height: _List[_Number] | _Number
    sensor: _List[str] | str
    variable: Required[str]
    region: str | None
    above: _Number | None
    below: _Number | None
    after: _Duration | None

class _ExcludedDates(TypedDict, total=False):
    name: str | None
    variables: _List[str] | str
    height: _List[_Number] | _Number
    sensor: _List[str] | str
    start: Required[_Date]
    end: Required[_Date]

class _LagWindow(TypedDict, total=False):
    min: Required[_Duration]
    max: Required[_Duration]
    default: _Duration | None

class _Layer(TypedDict, total=False):
    bottom: Required[_Number]
    top: Required[_Number]
    leaf_area_index: Required[_Number]
    leaf_dimension: _Number | None
    leaf_area: _Number | None
    needle_diameter: _Number | None

class _OutlierTest(TypedDict, total=False):
    z: _Number
    block: _Duration
    night_radiation: _Number

class _Plane(TypedDict, total=False):
    sector: _List[_Number]
    slope_u: Required[_Number]
    slope_v: Required[_Number]

class _Replica(TypedDict, total=False):
    dimension: Required[_Number]
    projected_area: Required[_Number]
    emissivity: Required[_Number]
    resistance_a: Required[_Number]
    resistance_b: Required[_Number]

class _Schedule(TypedDict, total=False):
    repeat: Required[_Duration]
    a: Required[_List[_Duration]]
    b: Required[_List[_Duration]]

class _Site(TypedDict, total=False):
    name: str | None
    latitude: _Number | None
    longitude: _Number | None
    altitude: _Number | None
    utc_offset: _Number | None
    canopy_height: _Number | Mapping[Any, _Number] | None
    displacement_height: _Number | Mapping[Any, _Number] | None
    roughness_length: _Number | Mapping[Any, _Number] | None
    foliage: _List[_Layer] | Mapping[Any, _List[_Layer]] | None

class _Sonic(TypedDict, total=False):
    model: str | None
    north_offset: _Number | None
    alignment: Literal['spar', 'axis']
    firmware: str | None
    path_length: _Number | None
    response_time: _Duration | None

class _Tube(TypedDict, total=False):
    length: Required[_Number]
    diameter: Required[_Number]
    flow: Required[str]

def eddy_covariance(
    *inputs: _Data | Sequence[_Data] | Mapping[str, _Data],
    site: _Site | Mapping[str, Any] | None = None,
    units: Mapping[str, str] | None = None,
    period: _Duration | None = None,
    min_quality: int | np.integer[Any] | None = None,
    exclude_flags: _List[str] | str = ...,
    despike: Literal['vickers_mahrt', 'mauder', 'none'] = 'vickers_mahrt',
    limits: Mapping[Any, _List[_Number]] = ...,
    min_coverage: _Number = 0.9,
    partition: _List[Literal['cec', 'mrea', 'cea', 'fvs']] | Literal['cec', 'mrea', 'cea', 'fvs'] = ...,
    min_octant_share: _Number = 0.03,
    water_use_efficiency: _Number | None = None,
    ci_ratio: _Number | None = None,
    wind_offset: _List[_Number] = ...,
    rotation: Literal['double', 'triple', 'planar_fit', 'none'] = 'double',
    planar_fit_sectors: int | np.integer[Any] | _List[_Number] = 1,
    planar_fit_intercept: bool = True,
    planar_fit_dates: _List[_Date] | _Date = ...,
    planes: Path | _List[_Plane] | str | None = None,
    detrend: Literal['block', 'linear', 'running_mean', 'moving_average'] = 'block',
    running_mean_time: _Duration = '400s',
    lag: Mapping[Any, _LagWindow | _Duration] = ...,
    lag_method: Literal['covariance', 'prewhitening'] = 'covariance',
    lag_from: Mapping[Any, str] = ...,
    clock_offset: Mapping[Any, _ClockWindow | _Duration] = ...,
    learn_lags: bool = False,
    lags_from: Path | str | None = None,
    spectral_correction: Literal['moncrieff', 'massman', 'horst', 'ibrom', 'fratini', 'none'] = 'moncrieff',
    cutoffs: Path | Mapping[Any, _Number | Mapping[Any, _Number]] | str | None = None,
    separation_correction: Literal['moore', 'horst_lenschow', 'horst_lenschow_along_wind', 'none'] = 'moore',
    sonic_losses_in_gases: bool = True,
    low_frequency_correction: bool | None = None,
    density_correction: bool = True,
    surface_heating: Literal['simple', 'multiple', 'none'] = 'none',
    crosswind_correction: bool = False,
    angle_of_attack_correction: bool = False,
    windmaster_correction: bool = False,
    min_signal_strength: _Number = 10,
    quality_grades: bool = False,
    raw_tests: bool = False,
    spectra: bool = False,
    exclude_sectors: _List[_List[_Number]] = ...,
    exclude_dates: _List[_List[_Date]] = ...,
    boundary_layer_height: _Number = 1000,
    sonic: _Sonic | None = None,
    analyser: _List[_Analyser] | _Analyser = ...,
    von_karman: _Number = 0.4,
) -> xr.Dataset:
    r"""Fluxes of momentum, heat and gases by eddy covariance.

    Each flux is the covariance of the vertical wind with a scalar, over one averaging period of fast samples. With no
    options the method removes spikes, applies double rotation, searches for each gas's time lag, and corrects for
    spectral losses, for humidity in the sonic temperature (Schotanus) and for density (WPL). It also gives quality
    classes, random errors and footprint distances. There is a result at each height and sensor that has U, V and W.
    Fluxes of heat and gases are positive upward, and include no storage below the sensor.

    Needs
    -----
    U, V, W
        The wind on the sonic's own axes, at 1 Hz or faster; 10 or 20 Hz is usual.
    T_SONIC
        Sonic temperature, for H, for the stability, and for the density correction of an open path.
    X_DENSITY or X_MIXING_RATIO or X
        Optional. Each gas X whose flux you want, such as CO2, H2O or CH4, as a molar density, a dry mixing ratio or a
        mole fraction. It may come from another input, with its own rate and clock. Without fast H2O, the corrections
        for humidity are left out and the fluxes are flagged.
    T_CELL, PA_CELL
        Optional. The temperature and pressure in a closed-path analyser that reports densities.
    TA, PA, RH, P
        Optional, and from any slower input. Temperature otherwise comes from the sonic, and pressure from the site's
        `altitude`. RH checks the analyser's humidity, and rain puts an open path's fluxes in doubt.
    site, sonic, analyser
        The spectral correction, ZL and the footprint need the site's `canopy_height`. WD needs the sonic's `model`
        and `north_offset`. The corrections of a gas need its analyser's `model` or `path`, and its `separation`. A
        campaign's streams carry all these; for your own data, give them as arguments.

    Parameters
    ----------
    *inputs : Dataset or DataFrame, or a dict of them by name
        Streams, results or your own data. Your own need fluxkit's variable names, their units, a `time` that marks
        the start of each interval in UTC, and, to tell places apart, a `height` [m] and perhaps a `sensor`. Inputs
        are joined over their heights and sensors. Where two hold the same variable, the one measured at that place is
        used, and otherwise the first. The result is lazy if the inputs are. An option that takes the name of an input
        also takes the Dataset itself.
    site : dict, optional
        Keys of a campaign's `site`, such as `canopy_height`. They override those that the inputs carry.
    units : dict, optional
        The units of inputs that have no `units` attribute, such as a DataFrame's columns, by variable.
    wind_offset : list of number, default [0, 0, 0]
        What the sonic reads in still air, as ``[u, v, w]`` [m s-1]. It is subtracted from each sample of the
        wind.
    rotation : {double, triple, planar_fit, none}, default double
        How the sonic's axes are turned into the mean wind. `double` makes each period's mean v and w zero.
        `planar_fit` takes the vertical from a plane that is fitted to the mean winds of many periods (Wilczak et
        al. 2001). `triple` adds to double rotation a roll that makes the covariance of v and w zero; use it only
        to match older work. `none` keeps the sonic's own axes.
    planar_fit_sectors : integer or list of number, default 1
        The wind sectors that get a plane each in the planar fit. Give a number of equal sectors, of which the
        first starts at north, or a list of the directions at which they start [degree].
    planar_fit_intercept : true or false, default true
        Whether the planar fit allows for a constant offset in w. Without one, the plane is made to pass through
        zero wind (van Dijk et al. 2004).
    planar_fit_dates : list of date or date, optional
        Local dates from which the planar fit starts afresh, such as the day on which a sonic was knocked.
    planes : list of Plane or text, optional
        Planes to use with `rotation: planar_fit` instead of fitting them. Give a list of planes, the path of
        EddyPro's planar-fit file, or the path of the `.nc` file of an earlier run.

        Plane is a mapping with these keys:

        - `sector` (list of number, default [0, 360]): The wind directions for which the plane holds, clockwise as
          ``[from, to]`` [degree].
        - `slope_u` (number, required): The slope of the mean w against the mean u [1].
        - `slope_v` (number, required): The slope of the mean w against the mean v [1].
    detrend : {block, linear, running_mean, moving_average}, default block
        What is subtracted from each series to leave its fluctuations. `block` is the period's mean and `linear` a
        straight line. `running_mean` is a recursive filter that starts afresh in each period, and
        `moving_average` is a centred window.
    running_mean_time : duration, default 400s
        The time constant of `detrend: running_mean`, or the width of the window of `detrend: moving_average`, as
        a duration.
    lag : mapping to LagWindow or duration, optional
        For each gas, the window in which its time lag is searched for, as in `{CO2: {min: 0s, max: 2s, default:
        0.3s}}`, or a fixed lag, as in `{CO2: 0.3s}`. A lag is positive when the gas arrives after the wind. A gas
        that is not named takes its analyser's `lag`, or else a window that follows from the analyser's tube and
        its distance from the sonic.

        LagWindow is a mapping with these keys:

        - `min` (duration, required): The earliest lag to try, such as `0s`. If it equals `max`, the lag is fixed
          at that value.
        - `max` (duration, required): The latest lag to try, such as `0.5s`.
        - `default` (duration, optional): The lag to take when the peak of the covariance is not significant or
          lies on the edge of the range, such as `0.2s`. Without it, the best lag found is kept and put in doubt.
    lag_method : {covariance, prewhitening}, default covariance
        How a lag is found within its window. `covariance` takes the largest absolute covariance with the vertical
        wind, if that stands out from the noise. `prewhitening` (Vitale et al. 2024) is slower, finds the lags of
        weaker fluxes, and gives their uncertainty as X_LAG_RANGE.
    lag_from : mapping to text, optional
        For each gas with a weak flux, a gas with a strong flux in the same tube whose lag it takes, as in `{N2O:
        CO2}`.
    clock_offset : mapping to ClockWindow or duration, optional
        For an analyser that logs to its own files, how far its clock is ahead of the sonic's, by the name of its
        stream. Give a window to search, or the offset itself if you know it, as in `{laser: 0s}`. The default
        window is `{min: -10min, max: 10min}`.

        ClockWindow is a mapping with these keys:

        - `min` (duration, required): The smallest offset to try, as a duration such as `-10min`. It is negative
          for a clock that is behind.
        - `max` (duration, required): The largest offset to try, at most 2 h above `min`.
    learn_lags : true or false, default false
        Whether to find each gas's usual lag in a first pass over the well-mixed periods. That lag becomes the
        default, and the window is narrowed around it. Water vapour in a tube gets one for each class of humidity.
    lags_from : text, optional
        The path of EddyPro's time-lag file, or of the `.nc` file of an earlier run, from which to take the lag
        windows of the gases that `lag` does not name.
    spectral_correction : {moncrieff, massman, horst, ibrom, fratini, none}, default moncrieff
        How the fluxes are corrected for the small eddies that the instruments miss. `moncrieff` and `massman`
        work from the instruments' geometry and response times, and suit open paths. `horst`, `ibrom` and
        `fratini` work from each gas's cut-off frequency, which is fitted to its spectra unless `cutoffs` gives
        it, and suit closed paths. For a strongly damped gas, use `ibrom` with a searched lag, or `fratini` with a
        fixed one.
    cutoffs : mapping to number or mapping to number or text, optional
        Cut-off frequencies [Hz] to use instead of fitting them. Give one for each gas, or several by relative
        humidity [%], as in `{CO2: 2.7, H2O: {30: 0.4, 90: 0.15}}`. Or give the path of EddyPro's spectral
        assessment file, or of the `.nc` file of an earlier run.
    separation_correction : {moore, horst_lenschow, horst_lenschow_along_wind, none}, default moore
        How the spectral correction allows for the analyser's distance from the sonic. `moore` counts the whole
        distance, whatever the wind's direction. `horst_lenschow` counts the distances across the wind and in
        height. `horst_lenschow_along_wind` also counts that along the wind, and needs fixed lags. These two go
        only with a `spectral_correction` of `horst`, `ibrom` or `fratini`.
    sonic_losses_in_gases : true or false, default true
        Whether a gas that is corrected by its cut-off frequency is also corrected for the eddies that the sonic
        misses through its own path length and response time.
    low_frequency_correction : true or false, optional
        Whether to correct for the large eddies that averaging and detrending remove (Moncrieff et al. 2004). By
        default this is done unless `spectral_correction` is `none`.
    density_correction : true or false, default true
        Whether to correct gas fluxes for the changes in the air's density that heat and water vapour cause (WPL;
        Webb et al. 1980). Without it, the fluxes that needed it are flagged as in doubt.
    surface_heating : {simple, multiple, none}, default none
        How to correct for the heat that an LI-7500 gives off into its own path (Burba et al. 2008). `simple`
        estimates that heat from the air temperature and the wind. `multiple` also needs SW_IN and LW_IN.
    crosswind_correction : true or false, default false
        Whether to correct the sonic temperature for the wind across the sonic's paths (Liu et al. 2001). It is
        only for a Gill or a USA-1 whose firmware does not do so itself.
    angle_of_attack_correction : true or false, default false
        Whether to correct a WindMaster's wind for the shadow of its frame (Nakai and Shimoyama 2012). This
        includes `windmaster_correction`, so give only one of the two.
    windmaster_correction : true or false, default false
        Whether to correct the vertical wind of a WindMaster whose firmware, 2329 with a version below 700, reads
        it too low. Upward wind is multiplied by 1.166 and downward wind by 1.289.
    min_signal_strength : number, default 10
        The mean CH4_SIGNAL_STRENGTH [%] below which a period's methane and its flux are flagged as in doubt.
    quality_grades : true or false, default false
        Whether to grade each flux also from 1 (best) to 9, as X_SSITC_GRADE (Foken et al. 2004).
    raw_tests : true or false, default false
        Whether to run the statistical tests of Vickers and Mahrt (1997) on each raw series. Their outcome is
        X_RAW_FLAG, and they remove nothing.
    spectra : true or false, default false
        Whether to give also each period's spectra, cospectra and ogives, and the mean spectra and cospectra of
        each class of stability.
    exclude_sectors : list of list of number, optional
        Wind directions for which no flux is given, such as those from behind the tower. Each sector runs
        clockwise as ``[from, to]`` [degree]. It needs the sonic's `north_offset`.
    exclude_dates : list of list of date, optional
        Local times for which no flux is given, each as ``[from, until]``. A date without a time includes that
        whole day. A period that overlaps them at all is excluded.
    boundary_layer_height : number, default 1000
        The depth of the boundary layer in unstable air [m], for the footprint distances. It matters only for tall
        towers. In stable air the depth always follows Nieuwstadt (1981).
    sonic : Sonic, optional
        The sonic anemometer, described as in a campaign. It is used wherever the inputs describe none, as with
        your own Dataset.

        Sonic is a mapping with these keys:

        - `model` (text, optional): The sonic's model, which gives its axes, path length and response time: csat3,
          csat3a, csat3b, irgason, windmaster, windmaster_pro, hs50, hs100, r2, r3, r3_100, usa1, usa1_fast,
          usonic3 or young81000. You may also spell it as the maker does, such as R3-50.
        - `north_offset` (number, optional): The direction of the sonic's north mark, clockwise from true north
          [degree]. For a Campbell sonic, or without a `model`, give the direction that a wind along +U comes
          from. Without it the wind direction is flagged.
        - `alignment` ({spar, axis}, default spar): Whether a Gill's U axis follows its north spar (`spar`) or its
          first pair of transducers (`axis`), which takes 30 degrees off the wind direction. The R2 has no such
          choice.
        - `firmware` (text, optional): The version of the firmware as the sonic reports it, such as 2329-116-01.
          It tells whether a WindMaster reads too small a vertical wind.
        - `path_length` (number, optional): The length of the sonic's path [m], for the spectral correction. By
          default it is that of the model.
        - `response_time` (duration, optional): The sonic's response time, such as `0.02s`, for the spectral
          correction. By default it is that of the model.
    analyser : list of Analyser or Analyser, optional
        The gas analyser, or a list of them, described as in a campaign. It is used wherever the inputs describe
        none.

        Analyser is a mapping with these keys:

        - `model` (text, optional): The analyser's model, which gives its kind of path, path length and response
          time: li7500, li7200, li7700, li7000, li6262, ec150, ec155, irgason or kh20. You may also spell it as
          the maker does, such as LI-7500DS.
        - `path` ({open, closed}, optional): Whether the analyser has an open or a closed path, which decides the
          density (WPL) terms. By default it is that of the model. Without a model, an analyser with a `tube` is
          closed.
        - `gases` (list of text, optional): The gases that this analyser measures, such as CO2 and H2O. It is
          needed where a sensor has several analysers.
        - `separation` (number, optional): The horizontal distance from the sonic's path to the analyser's path or
          inlet [m].
        - `separation_direction` (number, optional): The direction from the sonic to the analyser, clockwise from
          north [degree].
        - `vertical_separation` (number, default 0.0): The height of the analyser's path or inlet above the
          sonic's path [m]. It is negative below it.
        - `tube` (Tube, optional): The intake tube, for a closed-path analyser.
        - `lag` (mapping to LagWindow, optional): For each gas, such as CO2, the range in which to search for its
          time lag. A step's own `lag` overrides it.
        - `path_length` (number, optional): The length of the analyser's optical path [m], for the spectral
          correction. By default it is that of the model.
        - `response_time` (duration, optional): The analyser's response time, such as `0.1s`, for the spectral
          correction. By default it is that of the model.
        - `averaging_time` (duration, optional): The time over which the analyser averages each record, such as
          `1s`, for the spectral correction. Give `0s` if each record is the reading of an instant.
        - `water_absorption` (number, optional): A krypton hygrometer's absorption coefficient for water vapour,
          kw, from its calibration and without its sign [m3 g-1 cm-1]. By default it is 0.145.
        - `oxygen_absorption` (number, optional): A krypton hygrometer's absorption coefficient for oxygen, ko [m3
          g-1 cm-1]. By default it is 0.0045. Give 0 if the signal is already corrected for oxygen.
    von_karman : number, default 0.4
        Von Karman's constant [1], which enters the Obukhov length.
    partition : list of {cec, mrea, cea, fvs} or {cec, mrea, cea, fvs}, optional
        The method, or a list of methods, by which LE is split into evaporation and transpiration, and FC into
        respiration and photosynthesis. `cec` is conditional eddy covariance, `mrea` modified relaxed eddy
        accumulation, `cea` conditional eddy accumulation, and `fvs` flux-variance similarity. The first in the
        list gives LE_TRANSPIRATION and the other three parts. With several, the result also holds each method's
        own values, and the range between them.
    min_octant_share : number, default 0.03
        For `partition`, the share of a period's samples [1] that the eddies from the ground, or those from the
        plants, must make up in order to count as a source.
    water_use_efficiency : number, optional
        For `partition: fvs`, the mass of CO2 that the leaves take up for each mass of water that they lose [mg
        g-1]. Give either this or `ci_ratio`.
    ci_ratio : number, optional
        For `partition: fvs`, the concentration of CO2 within the leaves over that around them [1], from which
        each period's water-use efficiency is estimated. It is about 0.7 for C3 plants and 0.44 for C4 plants. It
        needs the site's `canopy_height`.
    despike : {vickers_mahrt, mauder, none}, default vickers_mahrt
        How spikes are removed. `vickers_mahrt` interpolates over runs of up to 3 samples that lie over 3.5
        standard deviations (5 for W) from the mean of a 5 min window (Vickers and Mahrt 1997). `mauder` drops
        samples that lie over 7 robust standard deviations from the median (Mauder et al. 2013). Physically
        impossible samples, and values that do not change for 2 min, are dropped in any case.
    limits : mapping to list of number, optional
        The range outside which a variable's samples are dropped, in place of its physical range, as in ``{W: [-5,
        5]}``. The numbers are in fluxkit's unit for that variable, whatever unit it was logged in.
    min_coverage : number, default 0.9
        The share of a period's samples [1] that must be left after cleaning. A period with fewer has no result.
    period : duration, optional
        The averaging period, such as `30min`. A day must hold a whole number of periods. In a recipe, the default
        is the recipe's `period`. In Python, it is the first input's interval if that input is a result or its
        interval is 10 min or more, and otherwise 30 min.
    min_quality : integer, optional
        The worst quality class to accept in the inputs: 0 takes only the best fluxes, 1 also those that are fit
        for budgets, and 2 also the poor ones. Any value that is flagged as in doubt counts as class 2. By default
        no value is left out for its class.
    exclude_flags : list of text or text, optional
        Reasons in the inputs' flags, such as `wet_canopy`. An input's value that is flagged with any of them is
        left out.

    Returns
    -------
    xarray.Dataset
        On (time, height, sensor), where `time` is the start of each period in UTC. Its attribute `processing`
        describes and cites what was done.

    Main outputs
    ------------
    H, LE
        Sensible and latent heat flux [W m-2].
    ET
        Evapotranspiration [mm h-1].
    FC
        CO2 flux [umol m-2 s-1], negative for uptake.
    FCH4, FN2O
        Methane and nitrous oxide flux [nmol m-2 s-1]. Only with those gases.
    USTAR
        Friction velocity [m s-1].
    TAU
        Magnitude of the momentum flux [kg m-1 s-2].
    MO_LENGTH
        Obukhov length [m], from the buoyancy flux. It is negative in unstable air.
    ZL
        Stability [1]: the height above the displacement plane over the Obukhov length.
    WS
        Length of the mean wind vector [m s-1].
    WD
        Direction from which the wind blows [degree].
    X_FLAG
        Why a flux X is missing or in doubt, with a bit for each reason. It is 0 where there is nothing to say.
    X_SSITC_TEST
        Quality class of a flux X: 0 is best, 1 is fit for budgets, and 2 should be discarded.
    X_RANDOM_ERROR
        One standard deviation of a flux X, in the flux's own unit.
    X_SPECTRAL_FACTOR
        The factor by which the spectral correction multiplied the covariance of a flux X [1]. For USTAR it is the
        square root of that factor.
    X_LAG
        The time by which a gas X arrived after the wind [s], as in CO2_LAG.
    FETCH_MAX, FETCH_90
        The distances upwind of the footprint's peak, and within which 90 % of the flux arises [m].
    LE_EVAPORATION, LE_TRANSPIRATION
        The parts of LE from the ground and from the plants [W m-2]. Only with `partition`.
    FC_RESPIRATION, FC_PHOTOSYNTHESIS
        The parts of FC from the ground and from the plants [umol m-2 s-1]. Only with `partition`.

    References
    ----------
    Vickers and Mahrt (1997) for despiking; Wilczak et al. (2001) for rotation; Moncrieff et al. (1997, 2004) for
    spectral losses; Schotanus et al. (1983) and Webb et al. (1980) for humidity and density; Foken and Wichura (1996)
    and Mauder and Foken (2004) for quality; Finkelstein and Sims (2001) for random errors; Kljun et al. (2015) and
    Kormann and Meixner (2001) for footprints.

    Examples
    --------
    The simulated instruments miss no eddies, so this example turns the spectral correction off. Keep it for real ones.

    >>> import fluxkit
    >>> fast, weather = fluxkit.simulated("fast"), fluxkit.simulated("weather")
    >>> ec = fluxkit.eddy_covariance(fast, weather, spectral_correction="none")
    >>> noon = ec.sel(time="2024-06-21 11:00", height=3, sensor="main")
    >>> print(f"H {noon['H']:.0f} W m-2, FC {noon['FC']:.0f} umol m-2 s-1, USTAR {noon['USTAR']:.2f} m s-1")
    H 179 W m-2, FC -24 umol m-2 s-1, USTAR 0.45 m s-1
    """

def logged_covariances(
    *inputs: _Data | Sequence[_Data] | Mapping[str, _Data],
    site: _Site | Mapping[str, Any] | None = None,
    units: Mapping[str, str] | None = None,
    period: _Duration | None = None,
    min_quality: int | np.integer[Any] | None = None,
    exclude_flags: _List[str] | str = ...,
    rotation: Literal['double', 'none'] = 'double',
    min_coverage: _Number = 0.9,
    von_karman: _Number = 0.4,
) -> xr.Dataset:
    r"""Fluxes of momentum, heat and gases from a logger's own covariances.

    Use it where the raw samples are gone and only the logger's table of means and covariances is left. It rotates the
    covariances, and corrects for humidity (Schotanus) and density (WPL) as `eddy_covariance` does. It cannot remove
    spikes or a time lag, correct for spectral losses, or give quality classes and random errors, since those need the
    samples. Its fluxes therefore tend to be too small. The `period` must be the table's own interval.

    Needs
    -----
    T_SONIC, COV_W_T_SONIC
        The mean sonic temperature and its covariance with the vertical wind. There is a result at each height and
        sensor that has them.
    CO2_DENSITY, COV_W_CO2_DENSITY
        Optional. For the flux of CO2, its mean and its covariance. Likewise for H2O, other gases and other measures.
    COV_U_W, COV_V_W
        Optional. For the friction velocity and the stability. ZL also needs the site's `canopy_height`.
    U, V, W, COV_U_T_SONIC, COV_V_T_SONIC
        To rotate the heat flux: the mean wind and the horizontal covariances, on the sonic's own axes. Likewise for
        each gas.
    COV_U_V, VAR_U, VAR_V, VAR_W
        To rotate the momentum flux. U_SIGMA, V_SIGMA and W_SIGMA can stand in for the variances.
    W_SAMPLES, CO2_SAMPLES, H2O_SAMPLES
        Optional. The counts of samples, by which periods with too few are dropped.
    TA, PA, RH, P
        Optional, and from any input. Temperature otherwise comes from the sonic, and pressure from the site's
        `altitude`. RH checks the analyser's humidity, and rain puts an open path's fluxes in doubt.

    Parameters
    ----------
    *inputs : Dataset or DataFrame, or a dict of them by name
        Streams, results or your own data. Your own need fluxkit's variable names, their units, a `time` that marks
        the start of each interval in UTC, and, to tell places apart, a `height` [m] and perhaps a `sensor`. Inputs
        are joined over their heights and sensors. Where two hold the same variable, the one measured at that place is
        used, and otherwise the first. The result is lazy if the inputs are. An option that takes the name of an input
        also takes the Dataset itself.
    site : dict, optional
        Keys of a campaign's `site`, such as `canopy_height`. They override those that the inputs carry.
    units : dict, optional
        The units of inputs that have no `units` attribute, such as a DataFrame's columns, by variable.
    rotation : {double, none}, default double
        How the covariances are turned into the mean wind. `double` makes each period's mean v and w zero, and
        needs the covariances with all three components of the wind. Give `none` if the logger has rotated them
        already.
    min_coverage : number, default 0.9
        The share of its samples [1] that a period needs, if the table counts them. A table does not state its
        sampling rate, so the day's largest count is taken as a full period.
    von_karman : number, default 0.4
        Von Karman's constant [1], which enters the Obukhov length.
    period : duration, optional
        The averaging period, such as `30min`. A day must hold a whole number of periods. In a recipe, the default
        is the recipe's `period`. In Python, it is the first input's interval if that input is a result or its
        interval is 10 min or more, and otherwise 30 min.
    min_quality : integer, optional
        The worst quality class to accept in the inputs: 0 takes only the best fluxes, 1 also those that are fit
        for budgets, and 2 also the poor ones. Any value that is flagged as in doubt counts as class 2. By default
        no value is left out for its class.
    exclude_flags : list of text or text, optional
        Reasons in the inputs' flags, such as `wet_canopy`. An input's value that is flagged with any of them is
        left out.

    Returns
    -------
    xarray.Dataset
        On (time, height, sensor). Each flux's flag, such as H_FLAG, names the corrections that it lacks.

    Main outputs
    ------------
    H
        Sensible heat flux [W m-2], positive upward. Without the covariance of H2O it is the flux of sonic temperature.
    LE
        Latent heat flux [W m-2]. Only with the mean and covariance of H2O.
    FC
        CO2 flux [umol m-2 s-1], negative for uptake. Only with the mean and covariance of CO2.
    USTAR
        Friction velocity [m s-1]. Only with COV_U_W and COV_V_W.
    MO_LENGTH
        Obukhov length [m]. Only with COV_U_W and COV_V_W.

    References
    ----------
    Wilczak et al. (2001); Schotanus et al. (1983); van Dijk et al. (2004); Webb et al. (1980).

    Examples
    --------
    Two half-hours from a sonic and an open-path hygrometer, whose logger has rotated the covariances already:

    >>> import fluxkit
    >>> import pandas as pd
    >>> row = {"T_SONIC": 26.6, "PA": 100, "H2O_DENSITY": 12, "COV_W_T_SONIC": 0.16, "COV_W_H2O_DENSITY": 0.1}
    >>> units = dict(T_SONIC="degC", PA="kPa", H2O_DENSITY="g m-3")
    >>> units |= dict(COV_W_T_SONIC="K m s-1", COV_W_H2O_DENSITY="g m-2 s-1")
    >>> table = pd.DataFrame(row, index=pd.date_range("2024-06-01 12:00", periods=2, freq="30min"))
    >>> fluxes = fluxkit.logged_covariances(table, units=units, rotation="none")
    >>> print(f"H {fluxes['H'].mean():.0f} W m-2, LE {fluxes['LE'].mean():.0f} W m-2")
    H 171 W m-2, LE 263 W m-2
    """

def turbulence(
    *inputs: _Data | Sequence[_Data] | Mapping[str, _Data],
    site: _Site | Mapping[str, Any] | None = None,
    units: Mapping[str, str] | None = None,
    period: _Duration | None = None,
    min_quality: int | np.integer[Any] | None = None,
    exclude_flags: _List[str] | str = ...,
    despike: Literal['vickers_mahrt', 'mauder', 'none'] = 'vickers_mahrt',
    limits: Mapping[Any, _List[_Number]] = ...,
    min_coverage: _Number = 0.9,
    wind_offset: _List[_Number] = ...,
    planar_fit_sectors: int | np.integer[Any] | _List[_Number] = 1,
    planar_fit_intercept: bool = True,
    planar_fit_dates: _List[_Date] | _Date = ...,
    running_mean_time: _Duration = '400s',
    lag: Mapping[Any, _LagWindow | _Duration] = ...,
    angle_of_attack_correction: bool = False,
    windmaster_correction: bool = False,
    exclude_sectors: _List[_List[_Number]] = ...,
    exclude_dates: _List[_List[_Date]] = ...,
    sonic: _Sonic | None = None,
    analyser: _List[_Analyser] | _Analyser = ...,
    rotation: Literal['double', 'planar_fit', 'none'] = 'double',
    detrend: Literal['block', 'linear', 'running_mean'] = 'block',
    hole_size: _Number = 0,
    separations: _List[_Number] = ...,
    reference_height: _Number | None = None,
    correlation_interval: _Duration | None = '1s',
    max_lag: _Duration = '30s',
    min_correlation: _Number = 0.2,
) -> xr.Dataset:
    r"""Turbulence statistics, sweeps and ejections, and the coupling between heights.

    It describes the motion of the air at every sonic, and how closely the air at one height follows that at another.
    With sonics in and above a canopy, it tells when the two layers of air are decoupled. The samples are cleaned,
    rotated, aligned and detrended as in `eddy_covariance`. Gases are not corrected for the density of the air.

    Needs
    -----
    U, V, W
        The samples of a three-dimensional sonic, at 1 Hz or faster. The test for decoupling needs one sonic in the
        canopy and one above it, and the site's `canopy_height`.
    T_SONIC, CO2_DENSITY, H2O_DENSITY
        Optional, as is any other gas beside the sonic. Each gets statistics of its own.

    Parameters
    ----------
    *inputs : Dataset or DataFrame, or a dict of them by name
        Streams, results or your own data. Your own need fluxkit's variable names, their units, a `time` that marks
        the start of each interval in UTC, and, to tell places apart, a `height` [m] and perhaps a `sensor`. Inputs
        are joined over their heights and sensors. Where two hold the same variable, the one measured at that place is
        used, and otherwise the first. The result is lazy if the inputs are. An option that takes the name of an input
        also takes the Dataset itself.
    site : dict, optional
        Keys of a campaign's `site`, such as `canopy_height`. They override those that the inputs carry.
    units : dict, optional
        The units of inputs that have no `units` attribute, such as a DataFrame's columns, by variable.
    rotation : {double, planar_fit, none}, default double
        How the sonic's axes are turned into the mean wind: `double` for each period alone, or `planar_fit` by a
        plane that is fitted to many periods. Prefer `planar_fit` in the weak winds of a trunk space.
    detrend : {block, linear, running_mean}, default block
        What is subtracted from each series to leave its fluctuations: the period's mean (`block`), a straight
        line (`linear`), or a recursive `running_mean`.
    hole_size : number, default 0
        A sample counts as an ejection or a sweep if its product w'x', divided by the period's mean of that
        product, exceeds this [1]. With 0, every sample that carries flux in the mean direction counts.
    separations : list of number, default [0.5, 2]
        The `[shortest, longest]` distances along the wind from which the dissipation is found [m]. They should
        lie in the inertial subrange, and at least two whole lags between samples must fit between them.
    reference_height : number, optional
        The height of the sonic with which the others are correlated [m]. By default it is the lowest sonic above
        the canopy, or else the highest sonic.
    correlation_interval : duration, default 1s
        The series of two heights are averaged over this time, at least 0.2s, before they are correlated. With
        null (None in Python) there are no correlations and no test for decoupling.
    max_lag : duration, default 30s
        The longest lag, in either direction, at which two heights are correlated. At most a quarter of the period
        is searched.
    min_correlation : number, default 0.2
        A sonic in the canopy is DECOUPLED when the largest correlation of its vertical wind with that at the
        reference height is under this [1]. The default is only a starting point; check it at your site.
    wind_offset : list of number, default [0, 0, 0]
        What the sonic reads in still air, as ``[u, v, w]`` [m s-1]. It is subtracted from each sample of the
        wind.
    planar_fit_sectors : integer or list of number, default 1
        The wind sectors that get a plane each in the planar fit. Give a number of equal sectors, of which the
        first starts at north, or a list of the directions at which they start [degree].
    planar_fit_intercept : true or false, default true
        Whether the planar fit allows for a constant offset in w. Without one, the plane is made to pass through
        zero wind (van Dijk et al. 2004).
    planar_fit_dates : list of date or date, optional
        Local dates from which the planar fit starts afresh, such as the day on which a sonic was knocked.
    running_mean_time : duration, default 400s
        The time constant of `detrend: running_mean`, or the width of the window of `detrend: moving_average`, as
        a duration.
    lag : mapping to LagWindow or duration, optional
        For each gas, the window in which its time lag is searched for, as in `{CO2: {min: 0s, max: 2s, default:
        0.3s}}`, or a fixed lag, as in `{CO2: 0.3s}`. A lag is positive when the gas arrives after the wind. A gas
        that is not named takes its analyser's `lag`, or else a window that follows from the analyser's tube and
        its distance from the sonic.

        LagWindow is a mapping with these keys:

        - `min` (duration, required): The earliest lag to try, such as `0s`. If it equals `max`, the lag is fixed
          at that value.
        - `max` (duration, required): The latest lag to try, such as `0.5s`.
        - `default` (duration, optional): The lag to take when the peak of the covariance is not significant or
          lies on the edge of the range, such as `0.2s`. Without it, the best lag found is kept and put in doubt.
    angle_of_attack_correction : true or false, default false
        Whether to correct a WindMaster's wind for the shadow of its frame (Nakai and Shimoyama 2012). This
        includes `windmaster_correction`, so give only one of the two.
    windmaster_correction : true or false, default false
        Whether to correct the vertical wind of a WindMaster whose firmware, 2329 with a version below 700, reads
        it too low. Upward wind is multiplied by 1.166 and downward wind by 1.289.
    exclude_sectors : list of list of number, optional
        Wind directions for which no flux is given, such as those from behind the tower. Each sector runs
        clockwise as ``[from, to]`` [degree]. It needs the sonic's `north_offset`.
    exclude_dates : list of list of date, optional
        Local times for which no flux is given, each as ``[from, until]``. A date without a time includes that
        whole day. A period that overlaps them at all is excluded.
    sonic : Sonic, optional
        The sonic anemometer, described as in a campaign. It is used wherever the inputs describe none, as with
        your own Dataset.

        Sonic is a mapping with these keys:

        - `model` (text, optional): The sonic's model, which gives its axes, path length and response time: csat3,
          csat3a, csat3b, irgason, windmaster, windmaster_pro, hs50, hs100, r2, r3, r3_100, usa1, usa1_fast,
          usonic3 or young81000. You may also spell it as the maker does, such as R3-50.
        - `north_offset` (number, optional): The direction of the sonic's north mark, clockwise from true north
          [degree]. For a Campbell sonic, or without a `model`, give the direction that a wind along +U comes
          from. Without it the wind direction is flagged.
        - `alignment` ({spar, axis}, default spar): Whether a Gill's U axis follows its north spar (`spar`) or its
          first pair of transducers (`axis`), which takes 30 degrees off the wind direction. The R2 has no such
          choice.
        - `firmware` (text, optional): The version of the firmware as the sonic reports it, such as 2329-116-01.
          It tells whether a WindMaster reads too small a vertical wind.
        - `path_length` (number, optional): The length of the sonic's path [m], for the spectral correction. By
          default it is that of the model.
        - `response_time` (duration, optional): The sonic's response time, such as `0.02s`, for the spectral
          correction. By default it is that of the model.
    analyser : list of Analyser or Analyser, optional
        The gas analyser, or a list of them, described as in a campaign. It is used wherever the inputs describe
        none.

        Analyser is a mapping with these keys:

        - `model` (text, optional): The analyser's model, which gives its kind of path, path length and response
          time: li7500, li7200, li7700, li7000, li6262, ec150, ec155, irgason or kh20. You may also spell it as
          the maker does, such as LI-7500DS.
        - `path` ({open, closed}, optional): Whether the analyser has an open or a closed path, which decides the
          density (WPL) terms. By default it is that of the model. Without a model, an analyser with a `tube` is
          closed.
        - `gases` (list of text, optional): The gases that this analyser measures, such as CO2 and H2O. It is
          needed where a sensor has several analysers.
        - `separation` (number, optional): The horizontal distance from the sonic's path to the analyser's path or
          inlet [m].
        - `separation_direction` (number, optional): The direction from the sonic to the analyser, clockwise from
          north [degree].
        - `vertical_separation` (number, default 0.0): The height of the analyser's path or inlet above the
          sonic's path [m]. It is negative below it.
        - `tube` (Tube, optional): The intake tube, for a closed-path analyser.
        - `lag` (mapping to LagWindow, optional): For each gas, such as CO2, the range in which to search for its
          time lag. A step's own `lag` overrides it.
        - `path_length` (number, optional): The length of the analyser's optical path [m], for the spectral
          correction. By default it is that of the model.
        - `response_time` (duration, optional): The analyser's response time, such as `0.1s`, for the spectral
          correction. By default it is that of the model.
        - `averaging_time` (duration, optional): The time over which the analyser averages each record, such as
          `1s`, for the spectral correction. Give `0s` if each record is the reading of an instant.
        - `water_absorption` (number, optional): A krypton hygrometer's absorption coefficient for water vapour,
          kw, from its calibration and without its sign [m3 g-1 cm-1]. By default it is 0.145.
        - `oxygen_absorption` (number, optional): A krypton hygrometer's absorption coefficient for oxygen, ko [m3
          g-1 cm-1]. By default it is 0.0045. Give 0 if the signal is already corrected for oxygen.
    despike : {vickers_mahrt, mauder, none}, default vickers_mahrt
        How spikes are removed. `vickers_mahrt` interpolates over runs of up to 3 samples that lie over 3.5
        standard deviations (5 for W) from the mean of a 5 min window (Vickers and Mahrt 1997). `mauder` drops
        samples that lie over 7 robust standard deviations from the median (Mauder et al. 2013). Physically
        impossible samples, and values that do not change for 2 min, are dropped in any case.
    limits : mapping to list of number, optional
        The range outside which a variable's samples are dropped, in place of its physical range, as in ``{W: [-5,
        5]}``. The numbers are in fluxkit's unit for that variable, whatever unit it was logged in.
    min_coverage : number, default 0.9
        The share of a period's samples [1] that must be left after cleaning. A period with fewer has no result.
    period : duration, optional
        The averaging period, such as `30min`. A day must hold a whole number of periods. In a recipe, the default
        is the recipe's `period`. In Python, it is the first input's interval if that input is a result or its
        interval is 10 min or more, and otherwise 30 min.
    min_quality : integer, optional
        The worst quality class to accept in the inputs: 0 takes only the best fluxes, 1 also those that are fit
        for budgets, and 2 also the poor ones. Any value that is flagged as in doubt counts as class 2. By default
        no value is left out for its class.
    exclude_flags : list of text or text, optional
        Reasons in the inputs' flags, such as `wet_canopy`. An input's value that is flagged with any of them is
        left out.

    Returns
    -------
    xarray.Dataset
        On (time, height, sensor). Variables that belong together share a flag, which their `ancillary_variables`
        attribute names. Below, X stands for U, T_SONIC or a gas, and in the skewness, kurtosis and time scale also W.

    Main outputs
    ------------
    WS_SCALAR
        Mean of the horizontal speed [m s-1]. It exceeds the length of the mean wind vector.
    U_SIGMA, V_SIGMA, W_SIGMA
        Standard deviations of the rotated wind [m s-1].
    X_SKEWNESS, X_KURTOSIS
        Third and fourth standardised moments [1], which are 0 and 3 for a Gaussian distribution.
    X_TIME_SCALE
        Integral time scale [s]: the integral of the autocorrelation up to its first zero.
    X_EJECTION_SHARE, X_SWEEP_SHARE
        Shares of the vertical flux of X that rising and sinking events carry [1].
    TKE_FLUX
        Upward flux of turbulent kinetic energy [m3 s-3].
    DISSIPATION
        Rate at which turbulent kinetic energy is dissipated [m2 s-3].
    W_CORRELATION
        Largest correlation of the vertical wind with that at the reference height, at any lag [1]. Only with sonics
        at two or more heights. At a sonic in the canopy, DECOUPLED is 1 where this is under `min_correlation`.

    References
    ----------
    Lu and Willmarth (1973) for ejections and sweeps; Kolmogorov (1941) for dissipation; Jocher et al. (2020) for
    decoupling.

    Examples
    --------
    >>> import fluxkit
    >>> eddies = fluxkit.turbulence(fluxkit.simulated("fast"))
    >>> noon = eddies.sel(time="2024-06-21 11:00", height=3, sensor="main")
    >>> print(f"sigma of w {noon['W_SIGMA']:.1f} m s-1, kurtosis {noon['W_KURTOSIS']:.0f}")
    sigma of w 0.6 m s-1, kurtosis 3
    """

def footprint(
    *inputs: _Data | Sequence[_Data] | Mapping[str, _Data],
    site: _Site | Mapping[str, Any] | None = None,
    units: Mapping[str, str] | None = None,
    period: _Duration | None = None,
    min_quality: int | np.integer[Any] | None = None,
    exclude_flags: _List[str] | str = ...,
    seasons: Literal['meteorological', 'month'] | Mapping[Any, _List[_Date]] = 'meteorological',
    extent: _Number | None = None,
    cell_size: _Number | None = None,
    contours: _List[int | np.integer[Any]] | int | np.integer[Any] = ...,
    regions: Path | str | None = None,
    boundary_layer_height: _Number | None = None,
) -> xr.Dataset:
    r"""Maps of the ground that gave the flux, and the share from named regions.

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

    Parameters
    ----------
    *inputs : Dataset or DataFrame, or a dict of them by name
        Streams, results or your own data. Your own need fluxkit's variable names, their units, a `time` that marks
        the start of each interval in UTC, and, to tell places apart, a `height` [m] and perhaps a `sensor`. Inputs
        are joined over their heights and sensors. Where two hold the same variable, the one measured at that place is
        used, and otherwise the first. The result is lazy if the inputs are. An option that takes the name of an input
        also takes the Dataset itself.
    site : dict, optional
        Keys of a campaign's `site`, such as `canopy_height`. They override those that the inputs carry.
    units : dict, optional
        The units of inputs that have no `units` attribute, such as a DataFrame's columns, by variable.
    extent : number, optional
        How far the map reaches to each side of the tower [m]. By default it is 100 times the highest sensor's
        height above the displacement plane, rounded up.
    cell_size : number, optional
        The side of each square cell of the map [m]. By default it is `extent` divided by 200. It must lie between
        a thousandth and a tenth of `extent`.
    contours : list of integer or integer, default [50, 80]
        The shares of the flux [%] whose source areas are measured and outlined. Each is a whole number from 10 to
        90.
    regions : text, optional
        The path of a GeoJSON file of polygons in longitude and latitude, such as your fields, each with a
        property `name`. Polygons of one name form one region. The result then gives the share of the flux from
        each region. It needs the site's `latitude` and `longitude`.
    boundary_layer_height : number, optional
        One depth of the boundary layer for all periods [m]. By default it is 1000 m in unstable air, and follows
        from the friction velocity and the Obukhov length in stable air (Nieuwstadt 1981).
    seasons : {meteorological, month} or mapping to list of date, default meteorological
        How the year is divided. `meteorological` gives four seasons of three months each, for the hemisphere of
        the site's latitude, and `month` gives the twelve months. Or name ranges of local dates, with both ends
        included and no overlap: `{flowering: [2024-06-01, 2024-06-20]}`, or `{water_year: [10-01, 09-30]}` for
        every year.
    period : duration, optional
        The averaging period, such as `30min`. A day must hold a whole number of periods. In a recipe, the default
        is the recipe's `period`. In Python, it is the first input's interval if that input is a result or its
        interval is 10 min or more, and otherwise 30 min.
    min_quality : integer, optional
        The worst quality class to accept in the inputs: 0 takes only the best fluxes, 1 also those that are fit
        for budgets, and 2 also the poor ones. Any value that is flagged as in doubt counts as class 2. By default
        no value is left out for its class.
    exclude_flags : list of text or text, optional
        Reasons in the inputs' flags, such as `wet_canopy`. An input's value that is flagged with any of them is
        left out.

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

def surface_renewal(
    *inputs: _Data | Sequence[_Data] | Mapping[str, _Data],
    site: _Site | Mapping[str, Any] | None = None,
    units: Mapping[str, str] | None = None,
    period: _Duration | None = None,
    min_quality: int | np.integer[Any] | None = None,
    exclude_flags: _List[str] | str = ...,
    despike: Literal['vickers_mahrt', 'mauder', 'none'] = 'vickers_mahrt',
    limits: Mapping[Any, _List[_Number]] = ...,
    min_coverage: _Number = 0.9,
    wire_time_constant: _Duration | Mapping[Any, _Duration] | None = None,
    soil_heat_fraction: _Number | None = None,
    soil_heat_capacity: _Number | None = None,
    soil_bulk_density: _Number | None = None,
    variable: str | None = None,
    lags: _List[_Duration] | _Duration | None = None,
    friction_velocity: Literal['measured', 'profile', 'none'] | None = None,
    min_daily_coverage: _Number = 0.8,
    logged_sign: Literal['later_minus_earlier', 'earlier_minus_later'] | None = None,
    model: Literal['van_atta', 'two_lag', 'chen', 'castellvi'] = 'van_atta',
    min_period_in_lags: _Number = 5,
    alpha: _Number | str | Path | _Data | None = None,
    calibrate_by: _List[Literal['stability', 'season']] | Literal['stability', 'season'] = ...,
    single_alpha: bool = False,
    seasons: Literal['meteorological', 'month'] | Mapping[Any, _List[_Date]] = 'meteorological',
    sum_layers: bool = False,
) -> xr.Dataset:
    r"""Scalar fluxes by surface renewal.

    Air that rests near the canopy warms slowly, until a gust replaces it. A fast trace therefore shows ramps, whose
    amplitude ``a`` and period ``tau`` follow from its structure functions. By default the flux at the height ``z`` is
    ``H = alpha * rho * cp * z * a / tau``, averaged over the lags, where ``rho * cp`` is the heat capacity of a cubic
    metre of air. The factor `alpha` depends on the height, the lag and the sensor, so it must be calibrated. There is
    a result at each height and sensor.

    Needs
    -----
    T_FINE_WIRE or T_SONIC
        Samples at 0.5 Hz or faster. The option `variable` may name a gas instead. Its density needs fast temperature
        and water vapour beside it, and its mole fraction needs fast water vapour.
    S2_1, S3_1, S5_1
        In place of samples: structure functions that a logger has computed, with `lags` and `logged_sign`.
    TA, PA, RH
        For the air's density. TA is optional with samples of a temperature, PA where the site has an altitude, and
        humidity always.
    USTAR or WS
        The model `chen` needs USTAR. `castellvi` takes either, and without them gives a flux only in unstable air.
    NETRAD, G
        Optional. They add LE and evapotranspiration. The option `soil_heat_fraction` can stand in for G.

    Parameters
    ----------
    *inputs : Dataset or DataFrame, or a dict of them by name
        Streams, results or your own data. Your own need fluxkit's variable names, their units, a `time` that marks
        the start of each interval in UTC, and, to tell places apart, a `height` [m] and perhaps a `sensor`. Inputs
        are joined over their heights and sensors. Where two hold the same variable, the one measured at that place is
        used, and otherwise the first. The result is lazy if the inputs are. An option that takes the name of an input
        also takes the Dataset itself.
    site : dict, optional
        Keys of a campaign's `site`, such as `canopy_height`. They override those that the inputs carry.
    units : dict, optional
        The units of inputs that have no `units` attribute, such as a DataFrame's columns, by variable.
    variable : text, optional
        The temperature or gas whose ramps are read, such as `T_SONIC` or `CO2_DENSITY`. By default it comes from
        the first input that holds fast samples of T_FINE_WIRE or else T_SONIC, or a logger's structure functions.
    lags : list of duration or duration, optional
        The time lags of the structure functions [s]. Each must be a whole number of samples, and at most a tenth
        of the period. By default they are those nearest 0.5 s and 1 s, and for `chen` also 0.2 s, 2 s and 4 s.
        For a logger's structure functions, give the lag of S2_1, S3_1 and S5_1, then that of S2_2, S3_2 and S5_2,
        and so on.
    logged_sign : {later_minus_earlier, earlier_minus_later}, optional
        The order in which a logger subtracted two samples when it formed its own structure functions. This
        decides the sign of the flux, so it must be stated for such data. Many CR10X programs take the earlier
        minus the later.
    model : {van_atta, two_lag, chen, castellvi}, default van_atta
        How the flux follows from the structure functions. `van_atta` finds the ramps' amplitude and period at
        each lag. `two_lag` also splits the period into the ramp and the pause after it. `chen` allows for a front
        of finite length, and needs USTAR and the site's `canopy_height`. `castellvi` uses similarity theory to
        give H without a calibration, and needs the site's `canopy_height`.
    min_period_in_lags : number, default 5
        The shortest ramp period that is accepted, as a multiple of the lag [1]. A lag that gives a shorter period
        is left out, since the models assume ramps that are much longer than the lag.
    alpha : number or name of an input, optional
        The calibration factor [1] by which the flux is multiplied. Give a number; or the name of an input with a
        reference flux, to which alpha is fitted; or an earlier calibrated result, as an input or as the path of
        its .nc file. By default it is 1, and the flux is flagged as uncalibrated, except with `castellvi` or
        `sum_layers`.
    calibrate_by : list of {stability, season} or {stability, season}, optional
        The classes of periods that each get their own ALPHA when it is fitted to a reference. Each height, sensor
        and lag has its own in any case. A class with under 8 periods gets no flux. Without `stability` here,
        stable and unstable air still get their own alphas, as ALPHA_BY_STABILITY, and ALPHA serves where one has
        too few periods.
    single_alpha : true or false, default false
        Use one alpha for stable and unstable air together. That usually makes the flux too small by day and too
        large by night.
    seasons : {meteorological, month} or mapping to list of date, default meteorological
        The seasons into which `calibrate_by` divides the periods: `meteorological`, `month`, or your own names
        with their first and last days, such as ``{flowering: [2024-06-01, 2024-06-20]}``.
    sum_layers : true or false, default false
        Give as the flux at each height the sum of what the layers of air below it contribute, which needs no
        calibration. It takes sensors at two or more heights, the lowest within the canopy, and the model
        `van_atta` or `two_lag`.
    friction_velocity : {measured, profile, none}, optional
        Where `flux_variance` and the `castellvi` model get the friction velocity. `measured` takes USTAR from an
        input. `profile` finds it from WS and the site's roughness length. `none` assumes free convection, so that
        stable periods get no flux. By default the first of these that the inputs allow is used.
    min_daily_coverage : number, default 0.8
        The share of a day's periods [1] that must have a value for the day to get an ET_DAILY. Gaps are
        interpolated, but a day with a gap of over three hours gets no total.
    soil_heat_fraction : number, optional
        Take the soil heat flux as this share of net radiation [1], in place of a measured G.
    soil_heat_capacity : number, optional
        Volumetric heat capacity of the moist soil above the heat flux plates [J m-3 K-1]. With it, G is corrected
        for the heat stored in that soil. This needs TS above the plates, and their depth as a negative height.
    soil_bulk_density : number, optional
        Dry bulk density of the soil above the heat flux plates [kg m-3]. With the water content SWC, it gives the
        soil's heat capacity, unless `soil_heat_capacity` is set.
    wire_time_constant : duration or mapping to duration, optional
        The time in which the wire (T_FINE_WIRE) covers 63 % of a sudden change in temperature [s]. Give one time,
        such as `0.3s`, or one for each `sensor` label; none may exceed 3 s. Each sample is then compensated for
        the wire's slowness. By default nothing is compensated.
    despike : {vickers_mahrt, mauder, none}, default vickers_mahrt
        How spikes are removed. `vickers_mahrt` interpolates over runs of up to 3 samples that lie over 3.5
        standard deviations (5 for W) from the mean of a 5 min window (Vickers and Mahrt 1997). `mauder` drops
        samples that lie over 7 robust standard deviations from the median (Mauder et al. 2013). Physically
        impossible samples, and values that do not change for 2 min, are dropped in any case.
    limits : mapping to list of number, optional
        The range outside which a variable's samples are dropped, in place of its physical range, as in ``{W: [-5,
        5]}``. The numbers are in fluxkit's unit for that variable, whatever unit it was logged in.
    min_coverage : number, default 0.9
        The share of a period's samples [1] that must be left after cleaning. A period with fewer has no result.
    period : duration, optional
        The averaging period, such as `30min`. A day must hold a whole number of periods. In a recipe, the default
        is the recipe's `period`. In Python, it is the first input's interval if that input is a result or its
        interval is 10 min or more, and otherwise 30 min.
    min_quality : integer, optional
        The worst quality class to accept in the inputs: 0 takes only the best fluxes, 1 also those that are fit
        for budgets, and 2 also the poor ones. Any value that is flagged as in doubt counts as class 2. By default
        no value is left out for its class.
    exclude_flags : list of text or text, optional
        Reasons in the inputs' flags, such as `wet_canopy`. An input's value that is flagged with any of them is
        left out.

    Returns
    -------
    xarray.Dataset
        On (time, height, sensor). Structure functions, ramps and ALPHA also have a `lag` where the model has one, and
        daily values have `day` in place of `time`. H_FLAG says why an H is missing or in doubt.

    Main outputs
    ------------
    H
        Sensible heat flux [W m-2], positive upward. A gas gives its own flux instead, such as FC or LE.
    H_RANDOM_ERROR
        One standard deviation of the sampling error [W m-2], without the error of alpha. Only for fast samples.
    RAMP_AMPLITUDE
        Amplitude of the ramps [K], or in the gas's unit. It is positive for a slow rise and a sudden fall.
    RAMP_PERIOD
        Time from one ramp to the next [s].
    ALPHA, ALPHA_BY_STABILITY
        The calibration factor [1] for all periods, and for stable and unstable air apart. The flux takes the second
        where it has a value. Only with a reference or an earlier result as `alpha`.
    LE
        Latent heat flux as the rest of the energy balance [W m-2]. Only with NETRAD and G.
    ET_DAILY
        Each day's evapotranspiration [mm]. Only with NETRAD and G.

    References
    ----------
    Paw U et al. (2005); Van Atta (1977); Chen et al. (1997a, 1997b); Castellví (2004); Detto and Katul (2007).

    Examples
    --------
    A simulated hour, whose true H is 173 W m-2, with a calibration factor that is already known:

    >>> import fluxkit
    >>> wire, weather = fluxkit.simulated("fast").sel(height=[3]), fluxkit.simulated("weather")
    >>> renewal = fluxkit.surface_renewal(wire, weather, lags=["0.2s", "0.5s"], alpha=0.4)
    >>> hour = renewal.mean()
    >>> print(f"H {hour['H']:.0f} W m-2, from ramps of {hour['RAMP_AMPLITUDE']:.1f} K")
    H 167 W m-2, from ramps of 0.5 K
    """

def flux_variance(
    *inputs: _Data | Sequence[_Data] | Mapping[str, _Data],
    site: _Site | Mapping[str, Any] | None = None,
    units: Mapping[str, str] | None = None,
    period: _Duration | None = None,
    min_quality: int | np.integer[Any] | None = None,
    exclude_flags: _List[str] | str = ...,
    despike: Literal['vickers_mahrt', 'mauder', 'none'] = 'vickers_mahrt',
    limits: Mapping[Any, _List[_Number]] = ...,
    min_coverage: _Number = 0.9,
    wire_time_constant: _Duration | Mapping[Any, _Duration] | None = None,
    soil_heat_fraction: _Number | None = None,
    soil_heat_capacity: _Number | None = None,
    soil_bulk_density: _Number | None = None,
    variable: str | None = None,
    lags: _List[_Duration] | _Duration | None = None,
    friction_velocity: Literal['measured', 'profile', 'none'] | None = None,
    min_daily_coverage: _Number = 0.8,
) -> xr.Dataset:
    r"""Sensible heat flux from the variance of a fast temperature.

    Similarity theory relates the standard deviation of temperature to the heat flux, so no calibration is needed. The
    sign of the flux comes from the asymmetry of the ramps in the trace. There is a result at each height and sensor
    above the canopy. The method assumes a wide, uniform field, and works best at twice the canopy's height or more.

    Needs
    -----
    T_FINE_WIRE or T_SONIC
        Samples at 0.5 Hz or faster. The site must have a `canopy_height`, which is 0 for bare soil.
    USTAR or WS
        Optional. Without either, only unstable periods get a flux, and it is too small in strong wind.
    TA, PA, RH
        Optional, for the air's density. The trace's own mean and the site's altitude otherwise serve.
    NETRAD, G
        Optional. They add LE and evapotranspiration. The option `soil_heat_fraction` can stand in for G.

    Parameters
    ----------
    *inputs : Dataset or DataFrame, or a dict of them by name
        Streams, results or your own data. Your own need fluxkit's variable names, their units, a `time` that marks
        the start of each interval in UTC, and, to tell places apart, a `height` [m] and perhaps a `sensor`. Inputs
        are joined over their heights and sensors. Where two hold the same variable, the one measured at that place is
        used, and otherwise the first. The result is lazy if the inputs are. An option that takes the name of an input
        also takes the Dataset itself.
    site : dict, optional
        Keys of a campaign's `site`, such as `canopy_height`. They override those that the inputs carry.
    units : dict, optional
        The units of inputs that have no `units` attribute, such as a DataFrame's columns, by variable.
    variable : text, optional
        The fast temperature whose variance is used. By default it is T_FINE_WIRE, or else T_SONIC, of the first
        input that holds either.
    lags : list of duration or duration, optional
        The time lags [s] of the third-order structure functions that give the flux its sign. Each must be a whole
        number of samples. By default they are those nearest 0.5 s and 1 s.
    friction_velocity : {measured, profile, none}, optional
        Where `flux_variance` and the `castellvi` model get the friction velocity. `measured` takes USTAR from an
        input. `profile` finds it from WS and the site's roughness length. `none` assumes free convection, so that
        stable periods get no flux. By default the first of these that the inputs allow is used.
    min_daily_coverage : number, default 0.8
        The share of a day's periods [1] that must have a value for the day to get an ET_DAILY. Gaps are
        interpolated, but a day with a gap of over three hours gets no total.
    soil_heat_fraction : number, optional
        Take the soil heat flux as this share of net radiation [1], in place of a measured G.
    soil_heat_capacity : number, optional
        Volumetric heat capacity of the moist soil above the heat flux plates [J m-3 K-1]. With it, G is corrected
        for the heat stored in that soil. This needs TS above the plates, and their depth as a negative height.
    soil_bulk_density : number, optional
        Dry bulk density of the soil above the heat flux plates [kg m-3]. With the water content SWC, it gives the
        soil's heat capacity, unless `soil_heat_capacity` is set.
    wire_time_constant : duration or mapping to duration, optional
        The time in which the wire (T_FINE_WIRE) covers 63 % of a sudden change in temperature [s]. Give one time,
        such as `0.3s`, or one for each `sensor` label; none may exceed 3 s. Each sample is then compensated for
        the wire's slowness. By default nothing is compensated.
    despike : {vickers_mahrt, mauder, none}, default vickers_mahrt
        How spikes are removed. `vickers_mahrt` interpolates over runs of up to 3 samples that lie over 3.5
        standard deviations (5 for W) from the mean of a 5 min window (Vickers and Mahrt 1997). `mauder` drops
        samples that lie over 7 robust standard deviations from the median (Mauder et al. 2013). Physically
        impossible samples, and values that do not change for 2 min, are dropped in any case.
    limits : mapping to list of number, optional
        The range outside which a variable's samples are dropped, in place of its physical range, as in ``{W: [-5,
        5]}``. The numbers are in fluxkit's unit for that variable, whatever unit it was logged in.
    min_coverage : number, default 0.9
        The share of a period's samples [1] that must be left after cleaning. A period with fewer has no result.
    period : duration, optional
        The averaging period, such as `30min`. A day must hold a whole number of periods. In a recipe, the default
        is the recipe's `period`. In Python, it is the first input's interval if that input is a result or its
        interval is 10 min or more, and otherwise 30 min.
    min_quality : integer, optional
        The worst quality class to accept in the inputs: 0 takes only the best fluxes, 1 also those that are fit
        for budgets, and 2 also the poor ones. Any value that is flagged as in doubt counts as class 2. By default
        no value is left out for its class.
    exclude_flags : list of text or text, optional
        Reasons in the inputs' flags, such as `wet_canopy`. An input's value that is flagged with any of them is
        left out.

    Returns
    -------
    xarray.Dataset
        On (time, height, sensor), with `day` in place of `time` for daily values. H_FLAG says why an H is missing or
        in doubt.

    Main outputs
    ------------
    H
        Sensible heat flux [W m-2], positive upward. From T_SONIC it includes the buoyancy of water vapour.
    H_RANDOM_ERROR
        One standard deviation of the sampling error [W m-2], without the error of the theory.
    ZL
        The stability parameter z/L that goes with this flux [1], at most 1. Only with USTAR or WS.
    LE
        Latent heat flux as the rest of the energy balance [W m-2]. Only with NETRAD and G.
    ET_DAILY
        Each day's evapotranspiration [mm]. Only with NETRAD and G.

    References
    ----------
    Tillman (1972).

    Examples
    --------
    A simulated hour, whose true H and LE are 173 and 418 W m-2. What H lacks goes into LE:

    >>> import fluxkit
    >>> wire, weather = fluxkit.simulated("fast").sel(height=[3]), fluxkit.simulated("weather")
    >>> variance = fluxkit.flux_variance(wire, weather)
    >>> print(f"H {variance['H'].mean():.0f}, LE {variance['LE'].mean():.0f} W m-2")
    H 152, LE 439 W m-2
    """

def wire_covariance(
    *inputs: _Data | Sequence[_Data] | Mapping[str, _Data],
    site: _Site | Mapping[str, Any] | None = None,
    units: Mapping[str, str] | None = None,
    period: _Duration | None = None,
    min_quality: int | np.integer[Any] | None = None,
    exclude_flags: _List[str] | str = ...,
    despike: Literal['vickers_mahrt', 'mauder', 'none'] = 'vickers_mahrt',
    limits: Mapping[Any, _List[_Number]] = ...,
    min_coverage: _Number = 0.9,
    wire_time_constant: _Duration | Mapping[Any, _Duration] | None = None,
    rotation: Literal['double', 'none'] = 'double',
    detrend: Literal['block', 'linear', 'running_mean'] = 'block',
    running_mean_time: _Duration = '400s',
    lag: _LagWindow | _Duration | None = None,
    windmaster_correction: bool = False,
) -> xr.Dataset:
    r"""Sensible heat flux from a vertical wind and a fine wire.

    The flux is the covariance of the vertical wind and the wire's temperature, times the heat capacity of a cubic
    metre of air. A wire measures the true temperature, so its flux needs no correction for humidity. Spectral losses
    are not corrected, apart from those of a slow wire if `wire_time_constant` is given. There is a result at each
    height and sensor that has both series.

    Needs
    -----
    W, T_FINE_WIRE
        Samples at 1 Hz or faster, in one input and with the same height and `sensor` label.
    U, V
        Optional. With them the wind is rotated; without them the flux rests on a level sonic.
    TA, PA, RH
        Optional, for the air's density. The wire's own mean and the site's altitude otherwise serve.
    P
        Optional. Periods with rain are flagged, since a wet wire is cooled by evaporation.

    Parameters
    ----------
    *inputs : Dataset or DataFrame, or a dict of them by name
        Streams, results or your own data. Your own need fluxkit's variable names, their units, a `time` that marks
        the start of each interval in UTC, and, to tell places apart, a `height` [m] and perhaps a `sensor`. Inputs
        are joined over their heights and sensors. Where two hold the same variable, the one measured at that place is
        used, and otherwise the first. The result is lazy if the inputs are. An option that takes the name of an input
        also takes the Dataset itself.
    site : dict, optional
        Keys of a campaign's `site`, such as `canopy_height`. They override those that the inputs carry.
    units : dict, optional
        The units of inputs that have no `units` attribute, such as a DataFrame's columns, by variable.
    rotation : {double, none}, default double
        How the wind of a sonic with U, V and W is rotated. `double` turns each period's axes so that the mean V
        and W are zero, and `none` takes W as logged. A sonic with W alone is never rotated.
    detrend : {block, linear, running_mean}, default block
        What is subtracted from each series to leave its fluctuations: the period's mean (`block`), a straight
        line (`linear`), or a running mean (`running_mean`).
    running_mean_time : duration, default 400s
        The time constant [s] of the recursive filter that gives the running mean. It is used only with ``detrend:
        running_mean``.
    lag : LagWindow or duration, optional
        The time [s] by which the wire's record lags behind the wind's. Give a fixed lag, or a window in which to
        seek the largest covariance, such as ``{min: -1s, max: 1s, default: 0s}``. By default the window reaches
        0.5 s either way, and the lag is zero where there is no clear peak.

        LagWindow is a mapping with these keys:

        - `min` (duration, required): The earliest lag to try, such as `0s`. If it equals `max`, the lag is fixed
          at that value.
        - `max` (duration, required): The latest lag to try, such as `0.5s`.
        - `default` (duration, optional): The lag to take when the peak of the covariance is not significant or
          lies on the edge of the range, such as `0.2s`. Without it, the best lag found is kept and put in doubt.
    windmaster_correction : true or false, default false
        Correct the vertical wind of a Gill WindMaster whose firmware under-reads it, as the versions 2329 before
        2329.700 do. The campaign must declare the sonic's model.
    wire_time_constant : duration or mapping to duration, optional
        The time in which the wire (T_FINE_WIRE) covers 63 % of a sudden change in temperature [s]. Give one time,
        such as `0.3s`, or one for each `sensor` label; none may exceed 3 s. Each sample is then compensated for
        the wire's slowness. By default nothing is compensated.
    despike : {vickers_mahrt, mauder, none}, default vickers_mahrt
        How spikes are removed. `vickers_mahrt` interpolates over runs of up to 3 samples that lie over 3.5
        standard deviations (5 for W) from the mean of a 5 min window (Vickers and Mahrt 1997). `mauder` drops
        samples that lie over 7 robust standard deviations from the median (Mauder et al. 2013). Physically
        impossible samples, and values that do not change for 2 min, are dropped in any case.
    limits : mapping to list of number, optional
        The range outside which a variable's samples are dropped, in place of its physical range, as in ``{W: [-5,
        5]}``. The numbers are in fluxkit's unit for that variable, whatever unit it was logged in.
    min_coverage : number, default 0.9
        The share of a period's samples [1] that must be left after cleaning. A period with fewer has no result.
    period : duration, optional
        The averaging period, such as `30min`. A day must hold a whole number of periods. In a recipe, the default
        is the recipe's `period`. In Python, it is the first input's interval if that input is a result or its
        interval is 10 min or more, and otherwise 30 min.
    min_quality : integer, optional
        The worst quality class to accept in the inputs: 0 takes only the best fluxes, 1 also those that are fit
        for budgets, and 2 also the poor ones. Any value that is flagged as in doubt counts as class 2. By default
        no value is left out for its class.
    exclude_flags : list of text or text, optional
        Reasons in the inputs' flags, such as `wet_canopy`. An input's value that is flagged with any of them is
        left out.

    Returns
    -------
    xarray.Dataset
        On (time, height, sensor). H_FLAG says why an H is missing or in doubt.

    Main outputs
    ------------
    H
        Sensible heat flux [W m-2], positive upward.
    H_RANDOM_ERROR
        One standard deviation of the sampling error [W m-2].
    H_UNSTEADINESS
        Relative difference between the period's covariance and the mean of those of its parts [1]. The quality class
        H_SSITC_TEST, from 0 (best) to 2, rests on this alone.
    COV_W_T_FINE_WIRE
        Covariance of the vertical wind and the temperature [m s-1 K].
    T_FINE_WIRE_LAG
        Time by which the wire's record lags behind the wind's [s].

    References
    ----------
    Verma et al. (1986); Foken and Wichura (1996); Finkelstein and Sims (2001).

    Examples
    --------
    A simulated half-hour, whose true H is 179 W m-2:

    >>> import fluxkit
    >>> wire = fluxkit.wire_covariance(fluxkit.simulated("fast"), fluxkit.simulated("weather"))
    >>> noon = wire.sel(time="2024-06-21 11:00", height=3, sensor="main")
    >>> print(f"H {noon['H']:.0f} W m-2, from a covariance of {noon['COV_W_T_FINE_WIRE']:.2f} m s-1 K")
    H 179 W m-2, from a covariance of 0.15 m s-1 K
    """

def leaf_conductance(
    *inputs: _Data | Sequence[_Data] | Mapping[str, _Data],
    site: _Site | Mapping[str, Any] | None = None,
    units: Mapping[str, str] | None = None,
    period: _Duration | None = None,
    min_quality: int | np.integer[Any] | None = None,
    exclude_flags: _List[str] | str = ...,
    shape_factor: _Number = 1.15,
    exponent: _Number = 0.5,
    replica: _Replica | None = None,
    heating_settling: _Duration = '5min',
    cooling_settling: _Duration = '10min',
    averaged: bool = False,
    schedule: _Schedule | None = None,
    min_voltage: _Number = 0.2,
    min_warming: _Number = 0.5,
    filters: _List[Literal['range', 'offset']] | Literal['range', 'offset'] = ...,
    max_offset_change: _Number = 1.0,
    wind_extinction: _Number | None = None,
    drying_time: _Duration = '2h',
    convection: Literal['forced', 'mixed'] = 'forced',
    leaf_warming: _Number | None = None,
) -> xr.Dataset:
    r"""Boundary-layer conductance of leaves, by height and layer.

    The conductance is measured with pairs of metal replicas of leaves, which are heated in turn: the less a heated
    replica warms, the better its boundary layer conducts. The wind that this implies is fitted by an exponential
    profile, which gives the conductance of the real leaves in each layer. Where no input holds replicas, the profile
    comes from anemometers. Every conductance of a leaf is for both of its sides, per projected area.

    Needs
    -----
    T_REPLICA_A, T_REPLICA_B
        The temperatures of each pair of replicas, every few seconds. Each pair's sensor needs a `replica` that gives
        its properties, or else set the option of that name. The real leaves' results need the site's `foliage`.
    HEATER_VOLTAGE_A, HEATER_VOLTAGE_B
        The voltages across their heaters, or one HEATER_VOLTAGE that is switched between the two.
    WS or WS_SCALAR or U
        Only without replicas: the wind speed, or a sonic's U and V, in or above the canopy. This also needs TA, and
        the site's `foliage` and `canopy_height`.
    P, RH, LEAF_WET
        Optional, but without rain, a humidity or a wetness sensor nothing flags a wet replica, which reads too high.
    PA, TA, T_CANOPY
        Optional. Pressure otherwise follows from the altitude. `convection: mixed` needs both temperatures, or else
        `leaf_warming`.

    Parameters
    ----------
    *inputs : Dataset or DataFrame, or a dict of them by name
        Streams, results or your own data. Your own need fluxkit's variable names, their units, a `time` that marks
        the start of each interval in UTC, and, to tell places apart, a `height` [m] and perhaps a `sensor`. Inputs
        are joined over their heights and sensors. Where two hold the same variable, the one measured at that place is
        used, and otherwise the first. The result is lazy if the inputs are. An option that takes the name of an input
        also takes the Dataset itself.
    site : dict, optional
        Keys of a campaign's `site`, such as `canopy_height`. They override those that the inputs carry.
    units : dict, optional
        The units of inputs that have no `units` attribute, such as a DataFrame's columns, by variable.
    shape_factor : number, default 1.15
        The ratio of a leaf's conductance to that of a flat plate, or of a needle's to that of a cylinder [1]. It
        serves for both the replicas and the real leaves. The default is that of Grantz and Vaughn's cotton
        leaves.
    exponent : number, default 0.5
        The power of the Reynolds number to which a flat leaf's conductance is proportional [1]. It is 0.5 in a
        laminar boundary layer. Needles always have 0.6.
    replica : Replica, optional
        The properties of the replicas, for sensors that give none of their own.

        Replica is a mapping with these keys:

        - `dimension` (number, required): The mean width of a replica along the wind [m].
        - `projected_area` (number, required): The area of one side of one replica [m2].
        - `emissivity` (number, required): The long-wave emissivity of the replicas' surface [1].
        - `resistance_a` (number, required): The electrical resistance of the heater in replica A [ohm].
        - `resistance_b` (number, required): The electrical resistance of the heater in replica B [ohm].
    heating_settling : duration, default 5min
        The time that is skipped after a heater comes on, while the replica warms to a steady temperature.
    cooling_settling : duration, default 10min
        The time that is skipped after a heater goes off. The rest of the pause gives the pair's offset, which is
        the difference between their temperatures while neither is heated.
    averaged : true or false, default false
        Whether each record is already the logger's mean over the settled part of one heating or pause. If so, no
        time is skipped.
    schedule : Schedule, optional
        When a single HEATER_VOLTAGE feeds each replica. A supply that stays on between heatings needs this.
        Without it, the replica that warms is taken as the heated one.

        Schedule is a mapping with these keys:

        - `repeat` (duration, required): The length of the whole sequence, such as 1h. The first of each day
          starts at local standard midnight.
        - `a` (list of duration, required): When the heater of replica A goes on and off within the sequence, such
          as `[0min, 15min]`.
        - `b` (list of duration, required): When the heater of replica B goes on and off within the sequence, such
          as `[30min, 45min]`.
    min_voltage : number, default 0.2
        The voltage above which a heater counts as on [V].
    min_warming : number, default 0.5
        How much warmer than its twin a heated replica must be for the heating to count [K].
    filters : list of {range, offset} or {range, offset}, default ["range"]
        The tests that reject heatings spoilt by sunflecks. `range` rejects one that implies more wind than the
        day's strongest at the top level; it is wrong where the wind rises with depth, as in a trunk space.
        `offset` rejects one across which the pair's offset changed by over `max_offset_change`.
    max_offset_change : number, default 1.0
        The largest change in a pair's offset, from before a heating to after it, that the `offset` filter accepts
        [K].
    wind_extinction : number, optional
        A fixed extinction coefficient for the wind profile [1], which is then not fitted. By default it is fitted
        to two or more levels, and where that cannot be done, cotton's 1.5 is taken and flagged.
    drying_time : duration, default 2h
        How long the replicas stay flagged as wet after rain or dew. Time at over 90 % relative humidity does not
        count as drying.
    convection : {forced, mixed}, default forced
        With `forced`, only the wind carries heat from a leaf. `mixed` also allows for the air that a leaf's own
        warmth moves: that part is taken out of the replicas' conductance before their wind is found, and is added
        for the real leaves.
    leaf_warming : number, optional
        How much warmer than the air the real leaves are [K], for `convection: mixed`. By default it is T_CANOPY
        minus TA. Set 0 if `leaf_energy_balance` follows, since that adds the free convection itself.
    period : duration, optional
        The averaging period, such as `30min`. A day must hold a whole number of periods. In a recipe, the default
        is the recipe's `period`. In Python, it is the first input's interval if that input is a result or its
        interval is 10 min or more, and otherwise 30 min.
    min_quality : integer, optional
        The worst quality class to accept in the inputs: 0 takes only the best fluxes, 1 also those that are fit
        for budgets, and 2 also the poor ones. Any value that is flagged as in doubt counts as class 2. By default
        no value is left out for its class.
    exclude_flags : list of text or text, optional
        Reasons in the inputs' flags, such as `wet_canopy`. An input's value that is flagged with any of them is
        left out.

    Returns
    -------
    xarray.Dataset
        The replicas' values are on (time, height, sensor), and the real leaves' on time with height or layer. GB_FLAG
        says why a GB is missing or in doubt. GB, GB_FOLIAGE, GB_LAYER and GB_CANOPY also come for water vapour and
        CO2, as in GB_H2O [m s-1] and GB_CO2_MOLAR [mol m-2 s-1].

    Main outputs
    ------------
    GB
        Conductance of the replicas for heat [m s-1]. Only with replicas.
    WS_LEAF
        Wind speed that this conductance implies [m s-1]. Only with replicas.
    GB_FOLIAGE, GB_LAYER
        Conductance of the real leaves for heat [m s-1], at each height and in the middle of each layer.
    GB_MEAN
        Mean of the layers' conductances, weighted by their leaf area [m s-1].
    GB_CANOPY
        Conductance of all the leaves together for heat, per ground area [m s-1].
    WIND_EXTINCTION
        The coefficient K of the wind profile [1]. Below all the leaves, the wind is exp(-K) times that at the top.

    References
    ----------
    Grantz and Vaughn (1999); Jones (1992) for gases and needles; Smith et al. (1997) for the `offset` filter.

    Examples
    --------
    >>> import fluxkit
    >>> leaves = fluxkit.leaf_conductance(fluxkit.simulated("replicas"), fluxkit.simulated("weather"))
    >>> noon = leaves.sel(time="2024-06-21 11:00", sensor="main")
    >>> print(noon["GB"].values.round(3), "m s-1 at", noon["height"].values, "m")
    [0.017 0.021 0.026] m s-1 at [0.3 0.6 0.9] m
    >>> print(f"extinction {noon['WIND_EXTINCTION']:.1f}")
    extinction 1.5
    """

def leaf_energy_balance(
    *inputs: _Data | Sequence[_Data] | Mapping[str, _Data],
    site: _Site | Mapping[str, Any] | None = None,
    units: Mapping[str, str] | None = None,
    period: _Duration | None = None,
    min_quality: int | np.integer[Any] | None = None,
    exclude_flags: _List[str] | str = ...,
    stomata: Literal['both_sides', 'lower_side'] = 'both_sides',
    stomatal_conductance: _Number | None = None,
    convection: Literal['mixed', 'forced'] = 'mixed',
    shape_factor: _Number = 1.15,
    emissivity: _Number = 0.97,
    radiation_extinction: _Number = 0.6,
    albedo: _Number = 0.2,
    drying_time: _Duration = '2h',
) -> xr.Dataset:
    r"""Leaf temperature, transpiration and decoupling, by layer and for the canopy.

    In each layer, it finds the temperature at which a leaf loses as much energy as it absorbs. The leaf loses it by
    longwave emission, by sensible heat through its boundary layer, and by transpiration through its stomata and
    boundary layer in series. The results are modelled, and are means for a layer: sunlit and shaded leaves are not
    told apart. Values for leaves are for both sides, per projected leaf area. The site needs its `foliage`.

    Needs
    -----
    TA
        Air temperature, best measured among the leaves. Otherwise the nearest sensor is used.
    RH or VPD
        Or any other measure of humidity.
    GS_MOLAR
        Stomatal conductance in each layer, with both sides summed. The option `stomatal_conductance` can stand in.
    GB_FOLIAGE or WS
        The result of `leaf_conductance`, or else the wind in each layer.
    RADIATION_ABSORBED or NETRAD or SW_IN or PPFD_IN
        The shortwave and longwave radiation that the leaves of each layer absorb on both sides, or else any of the
        other three from above the canopy.
    SW_OUT, LW_IN, PA, P, LEAF_WET
        Optional. The first two improve a net radiation that is estimated from sunlight. Pressure otherwise follows
        from the altitude. Rain and a wetness sensor tell when the leaves are wet.

    Parameters
    ----------
    *inputs : Dataset or DataFrame, or a dict of them by name
        Streams, results or your own data. Your own need fluxkit's variable names, their units, a `time` that marks
        the start of each interval in UTC, and, to tell places apart, a `height` [m] and perhaps a `sensor`. Inputs
        are joined over their heights and sensors. Where two hold the same variable, the one measured at that place is
        used, and otherwise the first. The result is lazy if the inputs are. An option that takes the name of an input
        also takes the Dataset itself.
    site : dict, optional
        Keys of a campaign's `site`, such as `canopy_height`. They override those that the inputs carry.
    units : dict, optional
        The units of inputs that have no `units` attribute, such as a DataFrame's columns, by variable.
    stomata : {both_sides, lower_side}, default both_sides
        The sides of a leaf that have stomata. Most crops and grasses have them on both sides, and most trees on
        the lower side.
    stomatal_conductance : number, optional
        One stomatal conductance for water vapour, with both sides summed [mol m-2 s-1]. It is used for all leaves
        at all hours, in place of a measured GS_MOLAR, and so suits only the daytime.
    convection : {mixed, forced}, default mixed
        With `mixed`, heat leaves a flat leaf both with the wind and with the air that the leaf's own warmth moves
        (free convection). With `forced`, only the wind counts.
    shape_factor : number, default 1.15
        The ratio of a leaf's boundary-layer conductance to that of a flat plate, or of a needle's to that of a
        cylinder [1]. It is not used if an input holds GB_FOLIAGE, which already includes such a factor.
    emissivity : number, default 0.97
        The longwave emissivity of the leaves [1].
    radiation_extinction : number, default 0.6
        The extinction coefficient of net radiation in Beer's law, per unit of leaf area index [1]. It is used for
        layers without RADIATION_ABSORBED.
    albedo : number, default 0.2
        The share of the sunlight that the canopy reflects [1]. It is used to estimate net radiation where there
        is neither NETRAD nor SW_OUT.
    drying_time : duration, default 2h
        How long the leaves stay flagged as wet after rain or dew. Time at over 90 % relative humidity does not
        count as drying.
    period : duration, optional
        The averaging period, such as `30min`. A day must hold a whole number of periods. In a recipe, the default
        is the recipe's `period`. In Python, it is the first input's interval if that input is a result or its
        interval is 10 min or more, and otherwise 30 min.
    min_quality : integer, optional
        The worst quality class to accept in the inputs: 0 takes only the best fluxes, 1 also those that are fit
        for budgets, and 2 also the poor ones. Any value that is flagged as in doubt counts as class 2. By default
        no value is left out for its class.
    exclude_flags : list of text or text, optional
        Reasons in the inputs' flags, such as `wet_canopy`. An input's value that is flagged with any of them is
        left out.

    Returns
    -------
    xarray.Dataset
        The leaves' values are on (time, height, sensor), and T_LEAF_FLAG says why one is missing or in doubt. The sums
        are on (time, layer) or on time, and LE_CANOPY_FLAG does the same for them.

    Main outputs
    ------------
    T_LEAF
        Leaf temperature [degC].
    T_LEAF_EXCESS
        Leaf temperature minus air temperature [K].
    H_LEAF, LE_LEAF
        Sensible and latent heat that the leaves give off, per leaf area [W m-2].
    TRANSPIRATION
        Water that the leaves give off, per leaf area [mmol m-2 s-1]. It is negative when dew forms.
    OMEGA_LEAF
        Decoupling factor [1]. Opening the stomata by 1 % raises transpiration by (1 - Omega) %.
    H_LAYER, LE_LAYER, H_CANOPY, LE_CANOPY
        Sums over the leaves of each layer and of the whole canopy, per ground area and without the soil [W m-2].

    References
    ----------
    Jones (1992) for convection; Jarvis and McNaughton (1986) and Martin (1989) for decoupling; Brutsaert (1975) for
    the longwave radiation of a clear sky.

    Examples
    --------
    >>> import fluxkit
    >>> leaves = fluxkit.leaf_energy_balance(fluxkit.simulated("forest"), stomata="lower_side")
    >>> mean = leaves.sel(height=18, sensor="main").mean("time")
    >>> print(f"the top leaves are {mean['T_LEAF_EXCESS']:.0f} K warmer than the air")
    the top leaves are 3 K warmer than the air
    >>> print(f"the canopy transpires {mean['LE_CANOPY']:.0f} W m-2")
    the canopy transpires 286 W m-2
    """

def aerodynamic(
    *inputs: _Data | Sequence[_Data] | Mapping[str, _Data],
    site: _Site | Mapping[str, Any] | None = None,
    units: Mapping[str, str] | None = None,
    period: _Duration | None = None,
    min_quality: int | np.integer[Any] | None = None,
    exclude_flags: _List[str] | str = ...,
    precision: Mapping[Any, _Number] = ...,
    sublayer_top: _Number | None = None,
    heights: Literal['all'] | _List[_Number] = 'all',
    family: Literal['dyer', 'businger', 'hogstrom'] = 'dyer',
    friction_velocity: Literal['measured', 'profile'] | None = None,
    stability: Literal['gradient', 'measured', 'neutral'] | None = None,
    min_wind: _Number = 0.3,
    sublayer: Literal['none', 'cellier_brunet', 'simpson_foliated', 'simpson_senescent'] = 'none',
    reference: str | Path | _Data | None = None,
) -> xr.Dataset:
    r"""Fluxes of heat, vapour and gases by the aerodynamic method.

    Each flux is a difference between two heights, in potential temperature or dry mixing ratio, times a conductance
    from Monin-Obukhov similarity. Every scalar with a profile gets a flux, for each pair of heights above the canopy.
    The similarity functions have been tested for z/L from -2 to 1, and above the roughness sublayer; other results
    are flagged, and below a z/L of -10 there is no flux.

    Needs
    -----
    TA
        Air temperature at two or more heights. One height is enough if stability is taken from MO_LENGTH or as
        neutral, but there is then no H. The site must have a `canopy_height` or a `displacement_height`.
    USTAR or WS
        A measured friction velocity, or the wind speed at the same heights.
    RH, CO2_MIXING_RATIO
        Optional. Any measure of humidity or of a gas at those heights adds its flux.
    PA
        Optional where the site has an altitude.

    Parameters
    ----------
    *inputs : Dataset or DataFrame, or a dict of them by name
        Streams, results or your own data. Your own need fluxkit's variable names, their units, a `time` that marks
        the start of each interval in UTC, and, to tell places apart, a `height` [m] and perhaps a `sensor`. Inputs
        are joined over their heights and sensors. Where two hold the same variable, the one measured at that place is
        used, and otherwise the first. The result is lazy if the inputs are. An option that takes the name of an input
        also takes the Dataset itself.
    site : dict, optional
        Keys of a campaign's `site`, such as `canopy_height`. They override those that the inputs carry.
    units : dict, optional
        The units of inputs that have no `units` attribute, such as a DataFrame's columns, by variable.
    family : {dyer, businger, hogstrom}, default dyer
        Whose similarity functions are used: those of Dyer (1974), of Businger et al. (1971), or of Hogstrom
        (1996) for momentum and Hogstrom (1988) for scalars. The von Karman constant is 0.35 for `businger` and
        otherwise 0.40.
    friction_velocity : {measured, profile}, optional
        Where the friction velocity comes from. `measured` takes USTAR from an input, and `profile` finds it from
        WS at the pair's two heights. By default it is `measured` if an input holds USTAR.
    stability : {gradient, measured, neutral}, optional
        Where the Obukhov length comes from. `gradient` solves for it from the profiles, `measured` takes
        MO_LENGTH from an input, and `neutral` makes no correction for stability. By default it is `gradient` if
        TA has a profile, and otherwise `measured`.
    min_wind : number, default 0.3
        The lowest wind speed that is trusted [m s-1], since cups stall. Where the friction velocity comes from
        the wind profile, a period with less wind at the lower height gets no flux.
    sublayer : {none, cellier_brunet, simpson_foliated, simpson_senescent}, default none
        How the scalars' diffusivity is corrected within the roughness sublayer. `cellier_brunet` raises it below
        `sublayer_top`. `simpson_foliated` and `simpson_senescent` take the factors that Simpson et al. (1998)
        measured over a deciduous forest, which start at 1.2 canopy heights.
    reference : name of an input, optional
        The name of an eddy-covariance input. Its fluxes are compared with those that similarity theory gives from
        the gradients, and the ratio is reported as H_ENHANCEMENT and so on. That ratio is not applied to the
        fluxes.
    heights : all or list of number, default all
        The two heights above the ground [m] between which differences are taken, such as ``[3, 8]``. With `all`,
        every pair of heights above the canopy gives a result.
    precision : mapping to number, optional
        The standard error of one sensor's mean over a period, by variable, such as ``{TA: 0.02, RH: 0.3}``. The
        uncertainties follow from it, so state your own. The defaults, whose units also apply to your values, suit
        well-matched research sensors: TA 0.01 and T_DEW 0.02 [K]; RH 0.1 [%]; VAPOR_PRESSURE 0.002 [kPa]; VPD
        0.02 [hPa]; H2O and H2O_MIXING_RATIO 0.02 [mmol mol-1]; CO2 and CO2_MIXING_RATIO 0.1 [umol mol-1];
        H2O_DENSITY 0.8 and CO2_DENSITY 0.004 [mmol m-3]; WS 0.03 and USTAR 0.02 [m s-1]; NETRAD and LE 15, G and
        H 10 [W m-2]; FC 1 [umol m-2 s-1].
    sublayer_top : number, optional
        The height above the ground [m] at which the roughness sublayer ends. Results from a sensor below it are
        flagged. By default it is twice the canopy's height.
    period : duration, optional
        The averaging period, such as `30min`. A day must hold a whole number of periods. In a recipe, the default
        is the recipe's `period`. In Python, it is the first input's interval if that input is a result or its
        interval is 10 min or more, and otherwise 30 min.
    min_quality : integer, optional
        The worst quality class to accept in the inputs: 0 takes only the best fluxes, 1 also those that are fit
        for budgets, and 2 also the poor ones. Any value that is flagged as in doubt counts as class 2. By default
        no value is left out for its class.
    exclude_flags : list of text or text, optional
        Reasons in the inputs' flags, such as `wet_canopy`. An input's value that is flagged with any of them is
        left out.

    Returns
    -------
    xarray.Dataset
        On (time, height, sensor). A pair's `height` is its upper one. Where there are several pairs, `sensor` names
        the lower height, as in "from 3 m". Each flux has a flag, such as H_FLAG, that says why it is missing or in
        doubt.

    Main outputs
    ------------
    H, LE
        Sensible and latent heat flux [W m-2], positive upward. Each only where its scalar has a profile.
    FC
        CO2 flux [umol m-2 s-1], positive upward. Only with a profile of CO2; other gases give theirs likewise.
    X_UNCERTAINTY
        One standard deviation of the flux X, in its unit, from the sensors' `precision` alone.
    USTAR
        Friction velocity [m s-1].
    MO_LENGTH
        Obukhov length [m].
    K_SCALAR
        Eddy diffusivity of heat and gases between the two heights [m2 s-1].

    References
    ----------
    Dyer (1974); Businger et al. (1971); Hogstrom (1988); Hogstrom (1996); Cellier and Brunet (1992);
    Simpson et al. (1998).

    Examples
    --------
    At noon (11:00 UTC) of a simulated day, the true H and LE are 179 and 417 W m-2, and USTAR is 0.45 m s-1:

    >>> import fluxkit
    >>> fluxes = fluxkit.aerodynamic(fluxkit.simulated("weather"), heights=[3, 8])
    >>> noon = fluxes.sel(time="2024-06-21 11:00").squeeze()
    >>> print(f"H {noon['H']:.0f}, LE {noon['LE']:.0f} W m-2, USTAR {noon['USTAR']:.2f} m s-1")
    H 179, LE 415 W m-2, USTAR 0.45 m s-1
    """

def wind_profile(
    *inputs: _Data | Sequence[_Data] | Mapping[str, _Data],
    site: _Site | Mapping[str, Any] | None = None,
    units: Mapping[str, str] | None = None,
    period: _Duration | None = None,
    min_quality: int | np.integer[Any] | None = None,
    exclude_flags: _List[str] | str = ...,
    precision: Mapping[Any, _Number] = ...,
    sublayer_top: _Number | None = None,
    family: Literal['dyer', 'businger', 'hogstrom'] = 'dyer',
    fit_displacement: bool = True,
    min_wind: _Number = 0.3,
) -> xr.Dataset:
    r"""Friction velocity, roughness length and displacement from a wind profile.

    The logarithmic wind profile, corrected for stability, is fitted to each period by least squares. With only three
    heights the fit is exact and very sensitive to noise, so use medians over many periods, or set `fit_displacement`
    to false.

    Needs
    -----
    WS
        Wind speed at three or more heights above the canopy.
    MO_LENGTH
        Optional. Without the Obukhov length the air is taken as neutral, with a warning and a flag.

    Parameters
    ----------
    *inputs : Dataset or DataFrame, or a dict of them by name
        Streams, results or your own data. Your own need fluxkit's variable names, their units, a `time` that marks
        the start of each interval in UTC, and, to tell places apart, a `height` [m] and perhaps a `sensor`. Inputs
        are joined over their heights and sensors. Where two hold the same variable, the one measured at that place is
        used, and otherwise the first. The result is lazy if the inputs are. An option that takes the name of an input
        also takes the Dataset itself.
    site : dict, optional
        Keys of a campaign's `site`, such as `canopy_height`. They override those that the inputs carry.
    units : dict, optional
        The units of inputs that have no `units` attribute, such as a DataFrame's columns, by variable.
    family : {dyer, businger, hogstrom}, default dyer
        Whose similarity functions correct the profile for stability: those of Dyer (1974), Businger et al. (1971)
        or Hogstrom (1996). This also sets the von Karman constant, even in neutral air: 0.35 for `businger` and
        otherwise 0.40.
    fit_displacement : true or false, default true
        Fit the displacement height in each period. If false, the site's is used, which makes the fit much less
        sensitive to noise.
    min_wind : number, default 0.3
        The lowest wind speed that is trusted [m s-1], since cups stall. A height with less wind is left out of
        that period's fit.
    precision : mapping to number, optional
        The standard error of one sensor's mean over a period, by variable, such as ``{TA: 0.02, RH: 0.3}``. The
        uncertainties follow from it, so state your own. The defaults, whose units also apply to your values, suit
        well-matched research sensors: TA 0.01 and T_DEW 0.02 [K]; RH 0.1 [%]; VAPOR_PRESSURE 0.002 [kPa]; VPD
        0.02 [hPa]; H2O and H2O_MIXING_RATIO 0.02 [mmol mol-1]; CO2 and CO2_MIXING_RATIO 0.1 [umol mol-1];
        H2O_DENSITY 0.8 and CO2_DENSITY 0.004 [mmol m-3]; WS 0.03 and USTAR 0.02 [m s-1]; NETRAD and LE 15, G and
        H 10 [W m-2]; FC 1 [umol m-2 s-1].
    sublayer_top : number, optional
        The height above the ground [m] at which the roughness sublayer ends. Results from a sensor below it are
        flagged. By default it is twice the canopy's height.
    period : duration, optional
        The averaging period, such as `30min`. A day must hold a whole number of periods. In a recipe, the default
        is the recipe's `period`. In Python, it is the first input's interval if that input is a result or its
        interval is 10 min or more, and otherwise 30 min.
    min_quality : integer, optional
        The worst quality class to accept in the inputs: 0 takes only the best fluxes, 1 also those that are fit
        for budgets, and 2 also the poor ones. Any value that is flagged as in doubt counts as class 2. By default
        no value is left out for its class.
    exclude_flags : list of text or text, optional
        Reasons in the inputs' flags, such as `wet_canopy`. An input's value that is flagged with any of them is
        left out.

    Returns
    -------
    xarray.Dataset
        On (time, height, sensor), at the height of the top anemometer. USTAR_FLAG says why a period's fit is missing
        or in doubt.

    Main outputs
    ------------
    USTAR
        Friction velocity [m s-1].
    USTAR_UNCERTAINTY
        Its standard error [m s-1], from the anemometers' `precision`, or from the fit's residuals if those are larger.
    ROUGHNESS_LENGTH
        Roughness length for momentum [m].
    DISPLACEMENT_HEIGHT
        Zero-plane displacement height [m].
    WIND_FIT_R2
        Share of the variance among the heights that the fit explains [1]. A value under 0.95 is flagged.

    References
    ----------
    Dyer (1974); Businger et al. (1971); Hogstrom (1996).

    Examples
    --------
    The simulated crop has a roughness length of 0.1 m and a displacement height of 0.67 m:

    >>> import fluxkit
    >>> fit = fluxkit.wind_profile(fluxkit.simulated("weather"), fluxkit.simulated("fluxes")[["MO_LENGTH"]])
    >>> print(f"{fit['ROUGHNESS_LENGTH'].median():.2f} m, {fit['DISPLACEMENT_HEIGHT'].median():.2f} m")
    0.10 m, 0.67 m
    """

def bowen_ratio(
    *inputs: _Data | Sequence[_Data] | Mapping[str, _Data],
    site: _Site | Mapping[str, Any] | None = None,
    units: Mapping[str, str] | None = None,
    period: _Duration | None = None,
    min_quality: int | np.integer[Any] | None = None,
    exclude_flags: _List[str] | str = ...,
    precision: Mapping[Any, _Number] = ...,
    sublayer_top: _Number | None = None,
    heights: Literal['all'] | _List[_Number] = 'all',
    soil_heat_fraction: _Number | None = None,
    soil_heat_capacity: _Number | None = None,
    soil_bulk_density: _Number | None = None,
    near_minus_one: _Number = 0.3,
) -> xr.Dataset:
    r"""Fluxes of heat, vapour and gases by the Bowen-ratio energy balance.

    The Bowen ratio ``beta = H / LE`` follows from the differences in potential temperature and humidity between two
    heights, if heat and vapour have the same diffusivity. It divides the available energy ``A``, so that
    ``LE = A / (1 + beta)`` and ``H = A - LE``. Other gases with a profile take the same diffusivity. There is no flux
    where the ratio is near -1, where the differences are too small to resolve, or where the flux would run against
    the gradient.

    Needs
    -----
    TA, RH
        Air temperature, and any measure of humidity, at the same two or more heights above the canopy.
    NETRAD, G
        Or AVAILABLE_ENERGY, as from `energy_balance`. The option `soil_heat_fraction` can stand in for G.
    SH, SLE, SB
        Optional. These storage terms are subtracted from the available energy.
    CO2_MIXING_RATIO
        Optional. Any measure of a gas at those heights adds its flux.
    PA
        Optional where the site has an altitude.

    Parameters
    ----------
    *inputs : Dataset or DataFrame, or a dict of them by name
        Streams, results or your own data. Your own need fluxkit's variable names, their units, a `time` that marks
        the start of each interval in UTC, and, to tell places apart, a `height` [m] and perhaps a `sensor`. Inputs
        are joined over their heights and sensors. Where two hold the same variable, the one measured at that place is
        used, and otherwise the first. The result is lazy if the inputs are. An option that takes the name of an input
        also takes the Dataset itself.
    site : dict, optional
        Keys of a campaign's `site`, such as `canopy_height`. They override those that the inputs carry.
    units : dict, optional
        The units of inputs that have no `units` attribute, such as a DataFrame's columns, by variable.
    near_minus_one : number, default 0.3
        A period gets no flux if its Bowen ratio is closer than this to -1 [1], where the formula divides by
        almost zero.
    soil_heat_fraction : number, optional
        Take the soil heat flux as this share of net radiation [1], in place of a measured G.
    soil_heat_capacity : number, optional
        Volumetric heat capacity of the moist soil above the heat flux plates [J m-3 K-1]. With it, G is corrected
        for the heat stored in that soil. This needs TS above the plates, and their depth as a negative height.
    soil_bulk_density : number, optional
        Dry bulk density of the soil above the heat flux plates [kg m-3]. With the water content SWC, it gives the
        soil's heat capacity, unless `soil_heat_capacity` is set.
    heights : all or list of number, default all
        The two heights above the ground [m] between which differences are taken, such as ``[3, 8]``. With `all`,
        every pair of heights above the canopy gives a result.
    precision : mapping to number, optional
        The standard error of one sensor's mean over a period, by variable, such as ``{TA: 0.02, RH: 0.3}``. The
        uncertainties follow from it, so state your own. The defaults, whose units also apply to your values, suit
        well-matched research sensors: TA 0.01 and T_DEW 0.02 [K]; RH 0.1 [%]; VAPOR_PRESSURE 0.002 [kPa]; VPD
        0.02 [hPa]; H2O and H2O_MIXING_RATIO 0.02 [mmol mol-1]; CO2 and CO2_MIXING_RATIO 0.1 [umol mol-1];
        H2O_DENSITY 0.8 and CO2_DENSITY 0.004 [mmol m-3]; WS 0.03 and USTAR 0.02 [m s-1]; NETRAD and LE 15, G and
        H 10 [W m-2]; FC 1 [umol m-2 s-1].
    sublayer_top : number, optional
        The height above the ground [m] at which the roughness sublayer ends. Results from a sensor below it are
        flagged. By default it is twice the canopy's height.
    period : duration, optional
        The averaging period, such as `30min`. A day must hold a whole number of periods. In a recipe, the default
        is the recipe's `period`. In Python, it is the first input's interval if that input is a result or its
        interval is 10 min or more, and otherwise 30 min.
    min_quality : integer, optional
        The worst quality class to accept in the inputs: 0 takes only the best fluxes, 1 also those that are fit
        for budgets, and 2 also the poor ones. Any value that is flagged as in doubt counts as class 2. By default
        no value is left out for its class.
    exclude_flags : list of text or text, optional
        Reasons in the inputs' flags, such as `wet_canopy`. An input's value that is flagged with any of them is
        left out.

    Returns
    -------
    xarray.Dataset
        On (time, height, sensor). A pair's `height` is its upper one. Where there are several pairs, `sensor` names
        the lower height, as in "from 3 m". Each flux has a flag, such as LE_FLAG, that says why it is missing or in
        doubt.

    Main outputs
    ------------
    H, LE
        Sensible and latent heat flux [W m-2], positive upward.
    FC
        CO2 flux [umol m-2 s-1], positive upward. Only with a profile of CO2; other gases give theirs likewise.
    X_UNCERTAINTY
        One standard deviation of the flux X, in its unit, from the sensors' `precision` alone.
    BOWEN_RATIO
        H over LE [1]. It is also given for the periods whose fluxes are rejected.
    K_SCALAR
        Eddy diffusivity of heat and gases between the two heights [m2 s-1].

    References
    ----------
    Ohmura (1982), for the periods that are rejected.

    Examples
    --------
    At noon (11:00 UTC) of a simulated day, the true H and LE are 179 and 417 W m-2:

    >>> import fluxkit
    >>> fluxes = fluxkit.bowen_ratio(fluxkit.simulated("weather"), heights=[3, 8])
    >>> noon = fluxes.sel(time="2024-06-21 11:00").squeeze()
    >>> print(f"H {noon['H']:.0f}, LE {noon['LE']:.0f} W m-2, ratio {noon['BOWEN_RATIO']:.2f}")
    H 179, LE 417 W m-2, ratio 0.43
    """

def modified_bowen_ratio(
    *inputs: _Data | Sequence[_Data] | Mapping[str, _Data],
    site: _Site | Mapping[str, Any] | None = None,
    units: Mapping[str, str] | None = None,
    period: _Duration | None = None,
    min_quality: int | np.integer[Any] | None = None,
    exclude_flags: _List[str] | str = ...,
    precision: Mapping[Any, _Number] = ...,
    sublayer_top: _Number | None = None,
    heights: Literal['all'] | _List[_Number] = 'all',
    tracer: str | None = None,
) -> xr.Dataset:
    r"""Fluxes from a measured flux and two gradients.

    This is the modified Bowen ratio. One scalar, the tracer, has both a measured flux and a profile, and so gives the
    eddy diffusivity. Every other scalar with a profile at the same heights is taken to have that diffusivity, and
    gets a flux. There is none where the tracer's difference is within its error, or where the tracer's flux runs
    against its gradient.

    Needs
    -----
    H or LE or ET or FC
        The tracer's flux, from eddy covariance, surface renewal or a lysimeter. That of any other gas also serves.
    TA, RH, CO2_MIXING_RATIO
        The tracer and at least one other scalar, in any measure, at the same two or more heights above the canopy. TA
        is always needed at one height at least.
    PA
        Optional where the site has an altitude.

    Parameters
    ----------
    *inputs : Dataset or DataFrame, or a dict of them by name
        Streams, results or your own data. Your own need fluxkit's variable names, their units, a `time` that marks
        the start of each interval in UTC, and, to tell places apart, a `height` [m] and perhaps a `sensor`. Inputs
        are joined over their heights and sensors. Where two hold the same variable, the one measured at that place is
        used, and otherwise the first. The result is lazy if the inputs are. An option that takes the name of an input
        also takes the Dataset itself.
    site : dict, optional
        Keys of a campaign's `site`, such as `canopy_height`. They override those that the inputs carry.
    units : dict, optional
        The units of inputs that have no `units` attribute, such as a DataFrame's columns, by variable.
    tracer : text, optional
        The measured flux from which the diffusivity is found: H, LE, a lysimeter's ET, or a gas's flux such as
        FC. By default it is the first of these that an input holds and whose scalar has a profile.
    heights : all or list of number, default all
        The two heights above the ground [m] between which differences are taken, such as ``[3, 8]``. With `all`,
        every pair of heights above the canopy gives a result.
    precision : mapping to number, optional
        The standard error of one sensor's mean over a period, by variable, such as ``{TA: 0.02, RH: 0.3}``. The
        uncertainties follow from it, so state your own. The defaults, whose units also apply to your values, suit
        well-matched research sensors: TA 0.01 and T_DEW 0.02 [K]; RH 0.1 [%]; VAPOR_PRESSURE 0.002 [kPa]; VPD
        0.02 [hPa]; H2O and H2O_MIXING_RATIO 0.02 [mmol mol-1]; CO2 and CO2_MIXING_RATIO 0.1 [umol mol-1];
        H2O_DENSITY 0.8 and CO2_DENSITY 0.004 [mmol m-3]; WS 0.03 and USTAR 0.02 [m s-1]; NETRAD and LE 15, G and
        H 10 [W m-2]; FC 1 [umol m-2 s-1].
    sublayer_top : number, optional
        The height above the ground [m] at which the roughness sublayer ends. Results from a sensor below it are
        flagged. By default it is twice the canopy's height.
    period : duration, optional
        The averaging period, such as `30min`. A day must hold a whole number of periods. In a recipe, the default
        is the recipe's `period`. In Python, it is the first input's interval if that input is a result or its
        interval is 10 min or more, and otherwise 30 min.
    min_quality : integer, optional
        The worst quality class to accept in the inputs: 0 takes only the best fluxes, 1 also those that are fit
        for budgets, and 2 also the poor ones. Any value that is flagged as in doubt counts as class 2. By default
        no value is left out for its class.
    exclude_flags : list of text or text, optional
        Reasons in the inputs' flags, such as `wet_canopy`. An input's value that is flagged with any of them is
        left out.

    Returns
    -------
    xarray.Dataset
        On (time, height, sensor). A pair's `height` is its upper one. Where there are several pairs, `sensor` names
        the lower height, as in "from 3 m". Each flux has a flag, such as FC_FLAG, that says why it is missing or in
        doubt. The tracer's own flux is not repeated.

    Main outputs
    ------------
    FC
        CO2 flux [umol m-2 s-1], positive upward. Only with a profile of CO2; other gases give theirs likewise.
    H, LE
        Sensible and latent heat flux [W m-2]. Each only where its scalar has a profile and is not the tracer.
    X_UNCERTAINTY
        One standard deviation of the flux X, in its unit, from the sensors' `precision` and the error of the tracer's
        flux.
    K_SCALAR
        Eddy diffusivity between the two heights [m2 s-1].

    References
    ----------
    Meyers et al. (1996).

    Examples
    --------
    At noon (11:00 UTC) of a simulated day, the true FC is -23.9 umol m-2 s-1:

    >>> import fluxkit
    >>> heat = fluxkit.simulated("fluxes")[["H"]]
    >>> fluxes = fluxkit.modified_bowen_ratio(fluxkit.simulated("weather"), heat, heights=[3, 8])
    >>> noon = fluxes.sel(time="2024-06-21 11:00").squeeze()
    >>> print(f"FC {noon['FC']:.0f} +- {noon['FC_UNCERTAINTY']:.0f} umol m-2 s-1")
    FC -24 +- 2 umol m-2 s-1
    """

def source_profile(
    *inputs: _Data | Sequence[_Data] | Mapping[str, _Data],
    site: _Site | Mapping[str, Any] | None = None,
    units: Mapping[str, str] | None = None,
    period: _Duration | None = None,
    min_quality: int | np.integer[Any] | None = None,
    exclude_flags: _List[str] | str = ...,
    layer_tops: _List[_Number] | _Number,
    lagrangian_time: _Number = 0.3,
    smoothing: _Number = 0.1,
    min_ustar: _Number = 0.15,
    precision: Mapping[Any, _Number] = ...,
) -> xr.Dataset:
    r"""Sources and sinks of heat, vapour and gases by layer, from mean profiles.

    The localized near-field theory predicts the profile that given sources would make. This method inverts it by least
    squares, for the flux from the ground and a uniform source in each layer. It is proven on simulated data only, and
    it neglects storage, advection and buoyancy. Give it measured fluxes too, and trust the layers only where their
    sum agrees with those.

    Needs
    -----
    TA
        Air temperature. A profile of it gives the sources of heat, and tells when the air in the canopy is stable.
    CO2 or H2O or RH
        Or any other measure of a gas or of humidity. At least one profile, which may be that of TA, needs two more
        heights than there are layers. It should reach from near the ground to the top of the canopy.
    USTAR
        Friction velocity above the canopy. The site also needs its `canopy_height`.
    W_SIGMA or VAR_W
        Standard deviation or variance of the vertical wind, in the lowest fifth of the canopy and near its top, as
        from `turbulence`. Without it a typical profile is assumed, and every result is in doubt.
    H, LE, FC, SH, SLE, SC
        Optional. Measured fluxes and storage are set beside the inferred fluxes, which the measured fluxes also test.
    MO_LENGTH, DECOUPLED, PA
        Optional. The first two flag periods in which the theory fails. Pressure otherwise follows from the altitude.

    Parameters
    ----------
    *inputs : Dataset or DataFrame, or a dict of them by name
        Streams, results or your own data. Your own need fluxkit's variable names, their units, a `time` that marks
        the start of each interval in UTC, and, to tell places apart, a `height` [m] and perhaps a `sensor`. Inputs
        are joined over their heights and sensors. Where two hold the same variable, the one measured at that place is
        used, and otherwise the first. The result is lazy if the inputs are. An option that takes the name of an input
        also takes the Dataset itself.
    site : dict, optional
        Keys of a campaign's `site`, such as `canopy_height`. They override those that the inputs carry.
    units : dict, optional
        The units of inputs that have no `units` attribute, such as a DataFrame's columns, by variable.
    layer_tops : list of number or number, required
        The height of the top of each layer of sources [m]. The first layer starts at the ground, and the last
        should end at the top of the canopy. A profile needs two more heights than there are layers.
    lagrangian_time : number, default 0.3
        The Lagrangian time scale in the canopy, in units of the canopy's height divided by the friction velocity
        [1]. No sensor measures it, and the ground's inferred flux is about proportional to it.
    smoothing : number, default 0.1
        How strongly the fit holds neighbouring layers to the same source per metre of height [1]. With 0 they are
        free. The more layers there are, the more they need it.
    min_ustar : number, default 0.15
        The lowest friction velocity that gives a result [m s-1]. Calmer periods are NaN.
    precision : mapping to number, optional
        The standard error of the mean at one height, by the name of the profile's variable and in that variable's
        unit, such as `{TA: 0.02, CO2: 0.1}` for 0.02 K and 0.1 umol mol-1. It sets the least uncertainty of the
        sources. The defaults are those of the flux-gradient methods.
    period : duration, optional
        The averaging period, such as `30min`. A day must hold a whole number of periods. In a recipe, the default
        is the recipe's `period`. In Python, it is the first input's interval if that input is a result or its
        interval is 10 min or more, and otherwise 30 min.
    min_quality : integer, optional
        The worst quality class to accept in the inputs: 0 takes only the best fluxes, 1 also those that are fit
        for budgets, and 2 also the poor ones. Any value that is flagged as in doubt counts as class 2. By default
        no value is left out for its class.
    exclude_flags : list of text or text, optional
        Reasons in the inputs' flags, such as `wet_canopy`. An input's value that is flagged with any of them is
        left out.

    Returns
    -------
    xarray.Dataset
        On (time, height, sensor). Each inferred flux has the variables that are listed here for FC. FC_FLAG and
        FC_SOURCE_FLAG say why a value is missing or in doubt.

    Main outputs
    ------------
    FC
        Inferred upward flux of CO2 [umol m-2 s-1], at the ground (height 0), at the top of each layer, and at each
        height with a measured flux.
    FC_SOURCE
        What a layer releases per ground area [umol m-2 s-1], negative for uptake. It stands at the layer's top.
    FC_UNCERTAINTY, FC_SOURCE_UNCERTAINTY
        One standard deviation [umol m-2 s-1], from the noise of the profile and an assumed fifth of the value.
    FC_MEASURED
        The measured flux [umol m-2 s-1], if an input holds one.
    H, LE, H_SOURCE, LE_SOURCE
        Inferred fluxes and sources of sensible and latent heat [W m-2], from profiles of temperature and humidity.

    References
    ----------
    Raupach (1989).

    Examples
    --------
    >>> import fluxkit
    >>> sources = fluxkit.source_profile(fluxkit.simulated("forest"), layer_tops=[8, 14, 20])
    >>> top = sources.sel(height=20, sensor="main").mean("time")
    >>> print(f"inferred {top['FC']:.0f}, true {top['FC_MEASURED']:.0f} umol m-2 s-1")
    inferred -27, true -26 umol m-2 s-1
    >>> print(f"the ground releases {sources['FC'].sel(height=0).mean():.0f} umol m-2 s-1")
    the ground releases 4 umol m-2 s-1
    """

def phi_functions(
    *inputs: _Data | Sequence[_Data] | Mapping[str, _Data],
    site: _Site | Mapping[str, Any] | None = None,
    units: Mapping[str, str] | None = None,
    period: _Duration | None = None,
    min_quality: int | np.integer[Any] | None = None,
    exclude_flags: _List[str] | str = ...,
    precision: Mapping[Any, _Number] = ...,
    sublayer_top: _Number | None = None,
    heights: Literal['all'] | _List[_Number] = 'all',
    min_wind: _Number = 0.3,
) -> xr.Dataset:
    r"""Measured dimensionless gradients, phi, with the z/L at which they hold.

    This tests whether the similarity functions hold at a site. For the wind, ``phi = k * (z - d) / u* * dU/dz``, with
    ``k = 0.40`` and the displacement height ``d``. A scalar's phi has its own gradient, and minus its kinematic flux
    over ``u*`` in place of ``u*``. The values hold at the geometric mean of a pair's two heights above the
    displacement plane. There is none where the flux or ``u*`` is within two standard errors of zero.

    Needs
    -----
    USTAR, H
        Measured fluxes, as from `eddy_covariance`. Filled values and the results of flux-gradient methods are not
        used. The site must have a `canopy_height` or a `displacement_height`.
    WS, TA
        Either or both at two or more heights above the canopy. TA is always needed at one height at least.
    LE, RH, FC, CO2_MIXING_RATIO
        Optional. Each gas with both a measured flux and a profile, in any measure, gets a phi.
    PA
        Optional where the site has an altitude.

    Parameters
    ----------
    *inputs : Dataset or DataFrame, or a dict of them by name
        Streams, results or your own data. Your own need fluxkit's variable names, their units, a `time` that marks
        the start of each interval in UTC, and, to tell places apart, a `height` [m] and perhaps a `sensor`. Inputs
        are joined over their heights and sensors. Where two hold the same variable, the one measured at that place is
        used, and otherwise the first. The result is lazy if the inputs are. An option that takes the name of an input
        also takes the Dataset itself.
    site : dict, optional
        Keys of a campaign's `site`, such as `canopy_height`. They override those that the inputs carry.
    units : dict, optional
        The units of inputs that have no `units` attribute, such as a DataFrame's columns, by variable.
    min_wind : number, default 0.3
        The lowest wind speed that is trusted [m s-1], since cups stall. A period with less wind at the lower
        height gets no PHI_M.
    heights : all or list of number, default all
        The two heights above the ground [m] between which differences are taken, such as ``[3, 8]``. With `all`,
        every pair of heights above the canopy gives a result.
    precision : mapping to number, optional
        The standard error of one sensor's mean over a period, by variable, such as ``{TA: 0.02, RH: 0.3}``. The
        uncertainties follow from it, so state your own. The defaults, whose units also apply to your values, suit
        well-matched research sensors: TA 0.01 and T_DEW 0.02 [K]; RH 0.1 [%]; VAPOR_PRESSURE 0.002 [kPa]; VPD
        0.02 [hPa]; H2O and H2O_MIXING_RATIO 0.02 [mmol mol-1]; CO2 and CO2_MIXING_RATIO 0.1 [umol mol-1];
        H2O_DENSITY 0.8 and CO2_DENSITY 0.004 [mmol m-3]; WS 0.03 and USTAR 0.02 [m s-1]; NETRAD and LE 15, G and
        H 10 [W m-2]; FC 1 [umol m-2 s-1].
    sublayer_top : number, optional
        The height above the ground [m] at which the roughness sublayer ends. Results from a sensor below it are
        flagged. By default it is twice the canopy's height.
    period : duration, optional
        The averaging period, such as `30min`. A day must hold a whole number of periods. In a recipe, the default
        is the recipe's `period`. In Python, it is the first input's interval if that input is a result or its
        interval is 10 min or more, and otherwise 30 min.
    min_quality : integer, optional
        The worst quality class to accept in the inputs: 0 takes only the best fluxes, 1 also those that are fit
        for budgets, and 2 also the poor ones. Any value that is flagged as in doubt counts as class 2. By default
        no value is left out for its class.
    exclude_flags : list of text or text, optional
        Reasons in the inputs' flags, such as `wet_canopy`. An input's value that is flagged with any of them is
        left out.

    Returns
    -------
    xarray.Dataset
        On (time, height, sensor). A pair's `height` is its upper one. Where there are several pairs, `sensor` names
        the lower height, as in "from 3 m". Each phi has a flag, such as PHI_M_FLAG. `fluxkit.plot.phi` draws them.

    Main outputs
    ------------
    PHI_M
        Dimensionless wind shear [1]. Only with a profile of WS.
    PHI_H
        Dimensionless gradient of potential temperature [1]. Only with a profile of TA.
    PHI_H2O, PHI_CO2
        The same for these and other gases [1]. Each only with its flux and its profile.
    X_UNCERTAINTY
        One standard deviation of the phi X [1], from the sensors' `precision` and the errors of the fluxes.
    ZL_PAIR
        The stability parameter z/L at the height where the phis hold [1].

    References
    ----------
    Dyer (1974), for the shape of the profile between the two heights.

    Examples
    --------
    The simulated air follows Dyer's functions, which give 0.78 and 0.61 at this stability:

    >>> import fluxkit
    >>> phi = fluxkit.phi_functions(fluxkit.simulated("weather"), fluxkit.simulated("fluxes"), heights=[3, 8])
    >>> noon = phi.sel(time="2024-06-21 11:00").squeeze()
    >>> print(f"z/L {noon['ZL_PAIR']:.2f}: PHI_M {noon['PHI_M']:.2f}, PHI_H {noon['PHI_H']:.2f}")
    z/L -0.10: PHI_M 0.78, PHI_H 0.61
    """

def intercalibration(
    *inputs: _Data | Sequence[_Data] | Mapping[str, _Data],
    site: _Site | Mapping[str, Any] | None = None,
    units: Mapping[str, str] | None = None,
    period: _Duration | None = None,
    min_quality: int | np.integer[Any] | None = None,
    exclude_flags: _List[str] | str = ...,
    variables: _List[str] | str,
    side_by_side: _List[_List[_Date]] | _List[_Date],
    heights: _List[_Number] = ...,
    fit_gain: _List[str] | str | None = None,
) -> xr.Dataset:
    r"""Profiles whose sensors are matched, from times when they stood side by side.

    A gradient is often no larger than the difference between two sensors. Each sensor therefore gets an offset, and
    if asked a gain, that matches it to the mean of them all while they stood together. Between two such comparisons
    the correction changes linearly with time. A later step that has both this result and the logged values among its
    inputs takes the matched ones.

    Needs
    -----
    X
        Each of the `variables`, such as TA, RH or WS, from two or more sensors. Each sensor may keep the height that
        it normally serves, even while it stands beside the others.

    Parameters
    ----------
    *inputs : Dataset or DataFrame, or a dict of them by name
        Streams, results or your own data. Your own need fluxkit's variable names, their units, a `time` that marks
        the start of each interval in UTC, and, to tell places apart, a `height` [m] and perhaps a `sensor`. Inputs
        are joined over their heights and sensors. Where two hold the same variable, the one measured at that place is
        used, and otherwise the first. The result is lazy if the inputs are. An option that takes the name of an input
        also takes the Dataset itself.
    site : dict, optional
        Keys of a campaign's `site`, such as `canopy_height`. They override those that the inputs carry.
    units : dict, optional
        The units of inputs that have no `units` attribute, such as a DataFrame's columns, by variable.
    variables : list of text or text, required
        The variables whose sensors were compared, such as ``[TA, RH]``. Wind direction cannot be matched.
    side_by_side : list of list of date or list of date, required
        When the sensors stood together, as one or more pairs ``[from, until]`` in local standard time. A date
        without a time includes the whole of that day. Each comparison needs 8 periods that the sensors share.
    heights : list of number, optional
        Which sensors took part, by the heights [m] that the campaign gives them. By default all took part.
    fit_gain : list of text or text, optional
        The variables whose sensors get a gain as well as an offset. By default only WS does.
    period : duration, optional
        The averaging period, such as `30min`. A day must hold a whole number of periods. In a recipe, the default
        is the recipe's `period`. In Python, it is the first input's interval if that input is a result or its
        interval is 10 min or more, and otherwise 30 min.
    min_quality : integer, optional
        The worst quality class to accept in the inputs: 0 takes only the best fluxes, 1 also those that are fit
        for budgets, and 2 also the poor ones. Any value that is flagged as in doubt counts as class 2. By default
        no value is left out for its class.
    exclude_flags : list of text or text, optional
        Reasons in the inputs' flags, such as `wet_canopy`. An input's value that is flagged with any of them is
        left out.

    Returns
    -------
    xarray.Dataset
        The variables are on (time, height, sensor), and the fits on (comparison, height, sensor). X_FLAG says why a
        value is missing or in doubt.

    Main outputs
    ------------
    X
        The matched values, in the variable's own unit: X_GAIN times the reading, plus X_OFFSET. They are NaN while
        the sensors stood together.
    X_OFFSET
        Each sensor's offset, in the variable's unit.
    X_GAIN
        Each sensor's gain [1]. It is 1 unless the variable is in `fit_gain`.
    X_PRECISION
        The scatter that is left, in the variable's unit. It can serve as the `precision` of a flux-gradient method.
    X_N
        Number of periods in the fit [1].

    Examples
    --------
    Two simulated thermometers share the same air for the first four hours, and the upper one reads 0.2 K too high:

    >>> import fluxkit
    >>> logged = fluxkit.simulated("weather")[["TA"]].sel(height=[3, 8])
    >>> logged["TA"][:8, 1] = logged["TA"][:8, 0].values
    >>> logged["TA"][:, 1] += 0.2
    >>> together = ["2024-06-21 00:00", "2024-06-21 04:00"]
    >>> matched = fluxkit.intercalibration(logged, variables="TA", side_by_side=together)
    >>> matched["TA_OFFSET"].squeeze().round(2).values.tolist()
    [0.1, -0.1]
    """

def storage(
    *inputs: _Data | Sequence[_Data] | Mapping[str, _Data],
    site: _Site | Mapping[str, Any] | None = None,
    units: Mapping[str, str] | None = None,
    period: _Duration | None = None,
    min_quality: int | np.integer[Any] | None = None,
    exclude_flags: _List[str] | str = ...,
    height: _Number | None = None,
    biomass: _Number | None = None,
    biomass_specific_heat: _Number = 2900,
) -> xr.Dataset:
    r"""Storage of sensible heat, latent heat and CO2 below the sensors, and NEE.

    The rate of change of temperature, humidity and CO2 is integrated from the ground to the height of each flux.
    It works from profiles, or less well from a single height. Storage is positive when the column gains.

    Needs
    -----
    TA
        Air temperature, best at several heights from near the ground to the flux sensor.
    CO2_MIXING_RATIO or CO2 or CO2_DENSITY
        Optional, for SC and NEE.
    RH
        Optional, for SLE and to refer the CO2 to dry air. Any other measure of humidity also serves.
    FC, H, LE
        Optional. Their heights are the tops of the columns, and FC gives NEE.
    PA, T_BIOMASS
        Optional. Pressure otherwise follows from the site's `altitude`, and the biomass is otherwise taken to warm
        as the air in the canopy does.

    Parameters
    ----------
    *inputs : Dataset or DataFrame, or a dict of them by name
        Streams, results or your own data. Your own need fluxkit's variable names, their units, a `time` that marks
        the start of each interval in UTC, and, to tell places apart, a `height` [m] and perhaps a `sensor`. Inputs
        are joined over their heights and sensors. Where two hold the same variable, the one measured at that place is
        used, and otherwise the first. The result is lazy if the inputs are. An option that takes the name of an input
        also takes the Dataset itself.
    site : dict, optional
        Keys of a campaign's `site`, such as `canopy_height`. They override those that the inputs carry.
    units : dict, optional
        The units of inputs that have no `units` attribute, such as a DataFrame's columns, by variable.
    height : number, optional
        Height of the top of the air column [m]. By default there is a column below each height that has FC, H or
        LE. Without any flux, the column reaches the top of the profile.
    biomass : number, optional
        Fresh mass of the plants above the ground [kg m-2], which is taken to be spread evenly up to the top of
        the canopy. With it, the result includes SB, the heat that they store.
    biomass_specific_heat : number, default 2900
        Specific heat of the fresh biomass [J kg-1 K-1]. The default is for green wood.
    period : duration, optional
        The averaging period, such as `30min`. A day must hold a whole number of periods. In a recipe, the default
        is the recipe's `period`. In Python, it is the first input's interval if that input is a result or its
        interval is 10 min or more, and otherwise 30 min.
    min_quality : integer, optional
        The worst quality class to accept in the inputs: 0 takes only the best fluxes, 1 also those that are fit
        for budgets, and 2 also the poor ones. Any value that is flagged as in doubt counts as class 2. By default
        no value is left out for its class.
    exclude_flags : list of text or text, optional
        Reasons in the inputs' flags, such as `wet_canopy`. An input's value that is flagged with any of them is
        left out.

    Returns
    -------
    xarray.Dataset
        On (time, height, sensor), where the height is that of the column's top. SC_FLAG and its like say where
        levels were missing or too few.

    Main outputs
    ------------
    SH
        Storage of sensible heat in the air [W m-2].
    SLE
        Storage of latent heat in the air [W m-2]. Only with a measure of humidity.
    SC
        Storage of CO2 in the air [umol m-2 s-1]. Only with a measure of CO2.
    SB
        Storage of heat in the biomass [W m-2]. Only with `biomass`.
    NEE
        Net ecosystem exchange, FC + SC [umol m-2 s-1], which is negative for uptake. Only with FC and SC.

    References
    ----------
    Verma et al. (1986), Eq. 2a.

    Examples
    --------
    Below a sensor at 4 m, CO2 rises by 9 umol mol-1 in each half-hour. A cubic metre holds 41 mol of air.

    >>> import fluxkit
    >>> import pandas as pd
    >>> time = pd.date_range("2024-06-01", periods=3, freq="30min", name="time")
    >>> night = pd.DataFrame({"CO2": [400, 409, 418], "TA": 20.0, "FC": 2.0}, time)
    >>> units = {"CO2": "umol mol-1", "TA": "degC", "FC": "umol m-2 s-1"}
    >>> stored = fluxkit.storage(night, height=4, units=units, site={"altitude": 100})
    >>> print(f"SC {stored['SC'].mean():.2f}, NEE {stored['NEE'].mean():.2f} umol m-2 s-1")
    SC 0.82, NEE 2.82 umol m-2 s-1
    """

def energy_balance(
    *inputs: _Data | Sequence[_Data] | Mapping[str, _Data],
    site: _Site | Mapping[str, Any] | None = None,
    units: Mapping[str, str] | None = None,
    period: _Duration | None = None,
    min_quality: int | np.integer[Any] | None = None,
    exclude_flags: _List[str] | str = ...,
    soil_heat_fraction: _Number | None = None,
    soil_heat_capacity: _Number | None = None,
    soil_bulk_density: _Number | None = None,
    seasons: Literal['meteorological', 'month'] | Mapping[Any, _List[_Date]] = 'meteorological',
    sectors: int | np.integer[Any] = 8,
    ustar_classes: _List[_Number] = ...,
    adjust: Literal['none', 'period', 'day'] = 'none',
) -> xr.Dataset:
    r"""Available energy, and how well the turbulent fluxes close it.

    The available energy is NETRAD - G, less each storage term that an input holds. H + LE is regressed on it by
    ordinary least squares, leaving out filled fluxes and gross outliers. Closure is given overall, by season and,
    where the inputs hold WD and USTAR, by wind sector and friction velocity.

    Needs
    -----
    H, LE
        Sensible and latent heat flux. An LE that was found as the rest of the energy balance gives no closure.
    NETRAD, G
        Net radiation and soil heat flux, or else AVAILABLE_ENERGY. The option `soil_heat_fraction` can stand in
        for G.
    SH, SLE, SB
        Optional. Heat stored in the air and the biomass, as from `storage`.
    TS, SWC
        Optional. Soil temperature and water content, for the heat stored above the plates that measure G.
    WD, USTAR
        Optional. Wind direction and friction velocity, for the classes.

    Parameters
    ----------
    *inputs : Dataset or DataFrame, or a dict of them by name
        Streams, results or your own data. Your own need fluxkit's variable names, their units, a `time` that marks
        the start of each interval in UTC, and, to tell places apart, a `height` [m] and perhaps a `sensor`. Inputs
        are joined over their heights and sensors. Where two hold the same variable, the one measured at that place is
        used, and otherwise the first. The result is lazy if the inputs are. An option that takes the name of an input
        also takes the Dataset itself.
    site : dict, optional
        Keys of a campaign's `site`, such as `canopy_height`. They override those that the inputs carry.
    units : dict, optional
        The units of inputs that have no `units` attribute, such as a DataFrame's columns, by variable.
    sectors : integer, default 8
        The number of equal wind sectors for which closure is given. The first is centred on north.
    ustar_classes : list of number, default [0.1, 0.2, 0.3, 0.5]
        The edges between the classes of friction velocity for which closure is given [m s-1].
    adjust : {none, period, day}, default none
        With `period` or `day`, the result also holds H and LE, both multiplied by the one factor that closes the
        balance in each period or over each day. This keeps their Bowen ratio.
    seasons : {meteorological, month} or mapping to list of date, default meteorological
        How the year is divided. `meteorological` gives four seasons of three months each, for the hemisphere of
        the site's latitude, and `month` gives the twelve months. Or name ranges of local dates, with both ends
        included and no overlap: `{flowering: [2024-06-01, 2024-06-20]}`, or `{water_year: [10-01, 09-30]}` for
        every year.
    soil_heat_fraction : number, optional
        Take the soil heat flux as this share of net radiation [1], in place of a measured G.
    soil_heat_capacity : number, optional
        Volumetric heat capacity of the moist soil above the heat flux plates [J m-3 K-1]. With it, G is corrected
        for the heat stored in that soil. This needs TS above the plates, and their depth as a negative height.
    soil_bulk_density : number, optional
        Dry bulk density of the soil above the heat flux plates [kg m-3]. With the water content SWC, it gives the
        soil's heat capacity, unless `soil_heat_capacity` is set.
    period : duration, optional
        The averaging period, such as `30min`. A day must hold a whole number of periods. In a recipe, the default
        is the recipe's `period`. In Python, it is the first input's interval if that input is a result or its
        interval is 10 min or more, and otherwise 30 min.
    min_quality : integer, optional
        The worst quality class to accept in the inputs: 0 takes only the best fluxes, 1 also those that are fit
        for budgets, and 2 also the poor ones. Any value that is flagged as in doubt counts as class 2. By default
        no value is left out for its class.
    exclude_flags : list of text or text, optional
        Reasons in the inputs' flags, such as `wet_canopy`. An input's value that is flagged with any of them is
        left out.

    Returns
    -------
    xarray.Dataset
        Fluxes on (time, height, sensor), and the statistics of closure on (height, sensor). Those also come by class,
        with names that end in _BY_SEASON, _BY_SECTOR and _BY_USTAR.

    Main outputs
    ------------
    AVAILABLE_ENERGY
        Net radiation less the soil heat flux and storage [W m-2].
    ENERGY_RESIDUAL
        The available energy less H and LE [W m-2].
    CLOSURE_SLOPE
        Slope of H + LE on the available energy [1].
    CLOSURE_INTERCEPT
        Intercept of that line [W m-2].
    CLOSURE_RATIO
        The sum of H + LE over the sum of the available energy [1].
    H, LE
        The fluxes scaled to close the balance [W m-2]. Only with `adjust`.

    References
    ----------
    Twine et al. (2000), for `adjust`.

    Examples
    --------
    The simulated fluxes close the balance exactly, which measured ones seldom do.

    >>> import fluxkit
    >>> balance = fluxkit.energy_balance(fluxkit.simulated("fluxes"), fluxkit.simulated("weather"))
    >>> lowest = balance.sel(height=3, sensor="main")
    >>> print(f"slope {lowest['CLOSURE_SLOPE']:.2f} from {lowest['CLOSURE_N']:.0f} periods")
    slope 1.00 from 48 periods
    """

def big_leaf(
    *inputs: _Data | Sequence[_Data] | Mapping[str, _Data],
    site: _Site | Mapping[str, Any] | None = None,
    units: Mapping[str, str] | None = None,
    period: _Duration | None = None,
    min_quality: int | np.integer[Any] | None = None,
    exclude_flags: _List[str] | str = ...,
    soil_heat_fraction: _Number | None = None,
    soil_heat_capacity: _Number | None = None,
    soil_bulk_density: _Number | None = None,
    stability_correction: bool = True,
    kb_inverse: _Number | None = None,
    leaves: str | Path | _Data | None = None,
    drying_time: _Duration = '6h',
    von_karman: _Number = 0.4,
) -> xr.Dataset:
    r"""Aerodynamic and canopy resistances, and the decoupling factor Omega.

    The canopy is taken as one large leaf, and the Penman-Monteith equation is solved for its resistance to water
    vapour. The fluxes may come from any method or from anyone's table. There is a result at each height and sensor
    that has LE.

    Needs
    -----
    LE, USTAR, WS, TA
        Latent heat flux, friction velocity, wind speed and air temperature.
    RH or VPD
        Or any other measure of humidity.
    NETRAD, G
        Or AVAILABLE_ENERGY, as from `energy_balance`. The option `soil_heat_fraction` can stand in for G.
    ZL or MO_LENGTH or H
        For the stability correction. The last two also need the site's `canopy_height`.
    PA, P, SW_IN
        Optional. Pressure otherwise follows from the altitude. Rain tells when the leaves are wet, and sunlight
        when it is night.

    Parameters
    ----------
    *inputs : Dataset or DataFrame, or a dict of them by name
        Streams, results or your own data. Your own need fluxkit's variable names, their units, a `time` that marks
        the start of each interval in UTC, and, to tell places apart, a `height` [m] and perhaps a `sensor`. Inputs
        are joined over their heights and sensors. Where two hold the same variable, the one measured at that place is
        used, and otherwise the first. The result is lazy if the inputs are. An option that takes the name of an input
        also takes the Dataset itself.
    site : dict, optional
        Keys of a campaign's `site`, such as `canopy_height`. They override those that the inputs carry.
    units : dict, optional
        The units of inputs that have no `units` attribute, such as a DataFrame's columns, by variable.
    stability_correction : true or false, default true
        Whether to allow for stability, by multiplying the resistance to momentum by the ratio of the
        flux-gradient functions for vapour and momentum. The ratio is below 1 in unstable air, and 1 otherwise.
    kb_inverse : number, optional
        The parameter kB-1 [1], which sets the excess resistance of vapour over momentum to ``kb_inverse /
        (von_karman * USTAR)``. By default it is 1.85, from the diffusivities of heat and vapour.
    leaves : name of an input, optional
        The name of a `leaf_conductance` input. The excess resistance is then that of all the leaves' boundary
        layers in parallel, and `kb_inverse` must be left out.
    drying_time : duration, default 6h
        The shortest time after rain for which R_C is flagged `wet_canopy`. The flag stays for longer if the water
        on the leaves has not yet evaporated.
    von_karman : number, default 0.4
        Von Karman's constant [1].
    soil_heat_fraction : number, optional
        Take the soil heat flux as this share of net radiation [1], in place of a measured G.
    soil_heat_capacity : number, optional
        Volumetric heat capacity of the moist soil above the heat flux plates [J m-3 K-1]. With it, G is corrected
        for the heat stored in that soil. This needs TS above the plates, and their depth as a negative height.
    soil_bulk_density : number, optional
        Dry bulk density of the soil above the heat flux plates [kg m-3]. With the water content SWC, it gives the
        soil's heat capacity, unless `soil_heat_capacity` is set.
    period : duration, optional
        The averaging period, such as `30min`. A day must hold a whole number of periods. In a recipe, the default
        is the recipe's `period`. In Python, it is the first input's interval if that input is a result or its
        interval is 10 min or more, and otherwise 30 min.
    min_quality : integer, optional
        The worst quality class to accept in the inputs: 0 takes only the best fluxes, 1 also those that are fit
        for budgets, and 2 also the poor ones. Any value that is flagged as in doubt counts as class 2. By default
        no value is left out for its class.
    exclude_flags : list of text or text, optional
        Reasons in the inputs' flags, such as `wet_canopy`. An input's value that is flagged with any of them is
        left out.

    Returns
    -------
    xarray.Dataset
        On (time, height, sensor). R_C_FLAG says why an R_C is missing or in doubt.

    Main outputs
    ------------
    R_C
        Canopy resistance to water vapour [s m-1]. NaN at night, with dew, and where it would be negative.
    GC_MOLAR
        Canopy conductance [mol m-2 s-1].
    R_AV
        Aerodynamic resistance to water vapour [s m-1].
    OMEGA
        Decoupling factor [1]: near 0 where the stomata control evaporation, and near 1 where radiation does.

    References
    ----------
    Verma et al. (1986); McNaughton and Jarvis (1983).

    Examples
    --------
    >>> import fluxkit
    >>> canopy = fluxkit.big_leaf(fluxkit.simulated("fluxes"), fluxkit.simulated("weather"))
    >>> noon = canopy.sel(time="2024-06-21 11:00", height=3, sensor="main")
    >>> print(f"{noon['R_C']:.0f} s m-1, Omega {noon['OMEGA']:.2f}")
    83 s m-1, Omega 0.54
    """

def carbon_efficiency(
    *inputs: _Data | Sequence[_Data] | Mapping[str, _Data],
    site: _Site | Mapping[str, Any] | None = None,
    units: Mapping[str, str] | None = None,
    period: _Duration | None = None,
    min_quality: int | np.integer[Any] | None = None,
    exclude_flags: _List[str] | str = ...,
    seasons: Literal['meteorological', 'month'] | Mapping[Any, _List[_Date]] = 'meteorological',
    flux: Literal['NEE', 'FC'] | None = None,
    light: Literal['SW_IN', 'PPFD_IN'] | None = None,
    vpd_classes: _List[_Number] = ...,
    energy_per_gram: _Number = 16.7,
) -> xr.Dataset:
    r"""Light response, photosynthetic efficiency and the ratio of CO2 to water flux.

    A rectangular hyperbola is fitted to the measured daytime uptake, which is minus the CO2 flux::

        uptake = slope * light / (1 + slope * light / saturation) - respiration

    It is fitted overall, by season and, given humidity, by class of vapour pressure deficit. A fit needs 12 periods.

    Needs
    -----
    NEE or FC
        The CO2 flux, negative for uptake.
    SW_IN or PPFD_IN
        Global radiation, or the flux of photosynthetic photons.
    NETRAD, LE
        Optional, for EFFICIENCY_NETRAD and CO2_WATER_RATIO.
    VPD
        Optional, for the classes. TA with any other measure of humidity also serves.

    Parameters
    ----------
    *inputs : Dataset or DataFrame, or a dict of them by name
        Streams, results or your own data. Your own need fluxkit's variable names, their units, a `time` that marks
        the start of each interval in UTC, and, to tell places apart, a `height` [m] and perhaps a `sensor`. Inputs
        are joined over their heights and sensors. Where two hold the same variable, the one measured at that place is
        used, and otherwise the first. The result is lazy if the inputs are. An option that takes the name of an input
        also takes the Dataset itself.
    site : dict, optional
        Keys of a campaign's `site`, such as `canopy_height`. They override those that the inputs carry.
    units : dict, optional
        The units of inputs that have no `units` attribute, such as a DataFrame's columns, by variable.
    flux : {NEE, FC}, optional
        The CO2 flux to use. By default it is NEE if an input holds that, and otherwise FC.
    light : {SW_IN, PPFD_IN}, optional
        The measure of light against which the response is fitted. By default it is SW_IN if an input holds that,
        and otherwise PPFD_IN.
    vpd_classes : list of number, default [10, 20]
        The edges between the classes of vapour pressure deficit, each of which gets its own fit [hPa].
    energy_per_gram : number, default 16.7
        The energy that photosynthesis stores for each gram of CO2 [kJ g-1].
    seasons : {meteorological, month} or mapping to list of date, default meteorological
        How the year is divided. `meteorological` gives four seasons of three months each, for the hemisphere of
        the site's latitude, and `month` gives the twelve months. Or name ranges of local dates, with both ends
        included and no overlap: `{flowering: [2024-06-01, 2024-06-20]}`, or `{water_year: [10-01, 09-30]}` for
        every year.
    period : duration, optional
        The averaging period, such as `30min`. A day must hold a whole number of periods. In a recipe, the default
        is the recipe's `period`. In Python, it is the first input's interval if that input is a result or its
        interval is 10 min or more, and otherwise 30 min.
    min_quality : integer, optional
        The worst quality class to accept in the inputs: 0 takes only the best fluxes, 1 also those that are fit
        for budgets, and 2 also the poor ones. Any value that is flagged as in doubt counts as class 2. By default
        no value is left out for its class.
    exclude_flags : list of text or text, optional
        Reasons in the inputs' flags, such as `wet_canopy`. An input's value that is flagged with any of them is
        left out.

    Returns
    -------
    xarray.Dataset
        Ratios on (time, height, sensor), and the fit on (height, sensor). Each fitted parameter has a standard error
        whose name ends in _ERROR, and versions that end in _BY_SEASON and _BY_VPD.

    Main outputs
    ------------
    LIGHT_SLOPE
        Initial slope of the response: [umol J-1] against SW_IN, and [mol mol-1] against PPFD_IN.
    LIGHT_SATURATION
        Gross uptake in saturating light [umol m-2 s-1]. NaN if the canopy shows no saturation.
    LIGHT_RESPIRATION
        Respiration, as the curve's CO2 flux in the dark [umol m-2 s-1].
    EFFICIENCY_SW_IN
        The share of global radiation that the net uptake stores [%]. Only with SW_IN.
    EFFICIENCY_NETRAD
        The same share of net radiation [%]. Only with NETRAD.
    CO2_WATER_RATIO
        Mass of CO2 taken up for each mass of water lost, by day [mg g-1]. Only with LE.

    References
    ----------
    Verma et al. (1986).

    Examples
    --------
    In July, the simulated forest has a true slope of 0.08 umol J-1 and saturates at 25 umol m-2 s-1.

    >>> import fluxkit
    >>> response = fluxkit.carbon_efficiency(fluxkit.simulated("year").sel(time="2023-07")).squeeze()
    >>> print(f"slope {response['LIGHT_SLOPE']:.2f}, saturation {response['LIGHT_SATURATION']:.0f}")
    slope 0.08, saturation 24
    """

def average(
    *inputs: _Data | Sequence[_Data] | Mapping[str, _Data],
    site: _Site | Mapping[str, Any] | None = None,
    units: Mapping[str, str] | None = None,
    period: _Duration | None = None,
    min_quality: int | np.integer[Any] | None = None,
    exclude_flags: _List[str] | str = ...,
    variables: _List[str] | str | None = None,
) -> xr.Dataset:
    r"""Means by period, at every height and sensor.

    A period has a mean if values cover at least half of it. Precipitation is summed, and wind direction is averaged
    as a vector. An analyser that is switched between heights comes out as an ordinary profile, with its
    SAMPLING_ERROR, if its stream in the campaign declares the `switching`.

    Needs
    -----
    X
        Any variables with fluxkit's names, such as TA or T_SONIC.

    Parameters
    ----------
    *inputs : Dataset or DataFrame, or a dict of them by name
        Streams, results or your own data. Your own need fluxkit's variable names, their units, a `time` that marks
        the start of each interval in UTC, and, to tell places apart, a `height` [m] and perhaps a `sensor`. Inputs
        are joined over their heights and sensors. Where two hold the same variable, the one measured at that place is
        used, and otherwise the first. The result is lazy if the inputs are. An option that takes the name of an input
        also takes the Dataset itself.
    site : dict, optional
        Keys of a campaign's `site`, such as `canopy_height`. They override those that the inputs carry.
    units : dict, optional
        The units of inputs that have no `units` attribute, such as a DataFrame's columns, by variable.
    variables : list of text or text, optional
        The variables to average. By default they are all those in the inputs that fluxkit knows.
    period : duration, optional
        The averaging period, such as `30min`. A day must hold a whole number of periods. In a recipe, the default
        is the recipe's `period`. In Python, it is the first input's interval if that input is a result or its
        interval is 10 min or more, and otherwise 30 min.
    min_quality : integer, optional
        The worst quality class to accept in the inputs: 0 takes only the best fluxes, 1 also those that are fit
        for budgets, and 2 also the poor ones. Any value that is flagged as in doubt counts as class 2. By default
        no value is left out for its class.
    exclude_flags : list of text or text, optional
        Reasons in the inputs' flags, such as `wet_canopy`. An input's value that is flagged with any of them is
        left out.

    Returns
    -------
    xarray.Dataset
        On (time, height, sensor), where `time` is the start of each period.

    Main outputs
    ------------
    X
        The mean of each variable, under its own name and in fluxkit's unit for it.
    WS_SCALAR
        Mean of the horizontal wind speed [m s-1], which the means of U and V cannot give. Only with a sonic's wind.

    Examples
    --------
    >>> import fluxkit
    >>> import pandas as pd
    >>> time = pd.date_range("2024-06-01", periods=3, freq="10min", name="time")
    >>> logged = pd.DataFrame({"TA": [19, 20, 24], "WD": [350, 10, 30], "P": [0.2, 0, 0.4]}, time)
    >>> means = fluxkit.average(logged, period="30min", units={"TA": "degC", "WD": "degree", "P": "mm"}).squeeze()
    >>> print(f"{means['TA']:.1f} degC, wind from {means['WD']:.0f} degrees, {means['P']:.1f} mm")
    21.0 degC, wind from 10 degrees, 0.6 mm
    """

def composite(
    *inputs: _Data | Sequence[_Data] | Mapping[str, _Data],
    site: _Site | Mapping[str, Any] | None = None,
    units: Mapping[str, str] | None = None,
    period: _Duration | None = None,
    min_quality: int | np.integer[Any] | None = None,
    exclude_flags: _List[str] | str = ...,
    seasons: Literal['meteorological', 'month'] | Mapping[Any, _List[_Date]] = 'meteorological',
    variables: _List[str] | str,
    layers: Mapping[Any, _List[_Number]] = ...,
    hours: _List[_Number] | None = None,
    by: Mapping[Any, _List[_Number]] = ...,
    relative_heights: _List[_Number] | None = None,
    leaf_areas: _List[_Number] | None = None,
    scale_by_top: bool = False,
    shared_periods: bool = True,
    balance_hours: bool = True,
) -> xr.Dataset:
    r"""Diurnal courses and profiles by season, layer and stability.

    It averages any variable that has a value for each period, from any sensor or method. So that uneven gaps do not
    look like a gradient, all the heights of a profile are averaged over the same periods, and each time of day has the
    weight that it would have without gaps. Confidence intervals come from resampling whole days.

    Needs
    -----
    X
        Each variable that `variables` lists. One that is also by lag, layer or frequency keeps that dimension.
    ZL
        Optional. With it, the means are also by stability: unstable below -0.05, stable above 0.05, and else neutral.

    Parameters
    ----------
    *inputs : Dataset or DataFrame, or a dict of them by name
        Streams, results or your own data. Your own need fluxkit's variable names, their units, a `time` that marks
        the start of each interval in UTC, and, to tell places apart, a `height` [m] and perhaps a `sensor`. Inputs
        are joined over their heights and sensors. Where two hold the same variable, the one measured at that place is
        used, and otherwise the first. The result is lazy if the inputs are. An option that takes the name of an input
        also takes the Dataset itself.
    site : dict, optional
        Keys of a campaign's `site`, such as `canopy_height`. They override those that the inputs carry.
    units : dict, optional
        The units of inputs that have no `units` attribute, such as a DataFrame's columns, by variable.
    variables : list of text or text, required
        The names of the variables to average. A variable may also be by lag, layer or frequency.
    layers : mapping to list of number, optional
        Named ranges of height, each as `[bottom, top]` with both ends included [m], such as `{trunks: [0, 10],
        crowns: [10, 30]}`. By default they are the spaces between the heights of the fluxes in `variables`.
    hours : list of number, optional
        The hours of local standard time between which periods count, such as `[10, 14]`, or `[22, 4]` for the
        night. A period counts if its middle lies between them. By default the whole day counts.
    by : mapping to list of number, optional
        One or two drivers by which the periods are sorted into classes, each with the edges of its classes in its
        own unit, such as `{NETRAD: [0, 200, 400]}`. A class includes its lower edge.
    relative_heights : list of number, optional
        Heights as fractions of the canopy's height [1], such as `[0.25, 0.5, 0.75, 1]`, to which each period is
        interpolated. This needs the site's `canopy_height`.
    leaf_areas : list of number, optional
        Depths in the canopy, each given as the leaf area index above it [1], such as `[0, 1, 2, 3]`, to which
        each period is interpolated. This needs the site's `foliage`.
    scale_by_top : true or false, default false
        Whether also to give each profile divided by its value at the top of the canopy, or for a temperature,
        minus that value. This needs the site's `canopy_height`.
    shared_periods : true or false, default true
        Whether all the levels of a profile are averaged over the same periods, so that uneven gaps do not look
        like a gradient. Otherwise each level uses all of its own periods.
    balance_hours : true or false, default true
        Whether each time of day has the weight in a profile that it would have without gaps. Otherwise the hours
        with the fewest gaps count the most.
    seasons : {meteorological, month} or mapping to list of date, default meteorological
        How the year is divided. `meteorological` gives four seasons of three months each, for the hemisphere of
        the site's latitude, and `month` gives the twelve months. Or name ranges of local dates, with both ends
        included and no overlap: `{flowering: [2024-06-01, 2024-06-20]}`, or `{water_year: [10-01, 09-30]}` for
        every year.
    period : duration, optional
        The averaging period, such as `30min`. A day must hold a whole number of periods. In a recipe, the default
        is the recipe's `period`. In Python, it is the first input's interval if that input is a result or its
        interval is 10 min or more, and otherwise 30 min.
    min_quality : integer, optional
        The worst quality class to accept in the inputs: 0 takes only the best fluxes, 1 also those that are fit
        for budgets, and 2 also the poor ones. Any value that is flagged as in doubt counts as class 2. By default
        no value is left out for its class.
    exclude_flags : list of text or text, optional
        Reasons in the inputs' flags, such as `wet_canopy`. An input's value that is flagged with any of them is
        left out.

    Returns
    -------
    xarray.Dataset
        Means by `season` and, except for X_BINNED, by `stability`. Both dimensions start with "all". Each mean has the
        unit of X unless another is given below. Its name with a suffix gives its standard deviation (``_SD``), its
        number of periods (``_N``), half the width of its 95 % confidence interval (``_CI95``), its flag (``_FLAG``)
        and the share of its values that are in doubt (``_DOUBTED``). If X may hold filled values, ``_FILLED`` is
        their share.

    Main outputs
    ------------
    X_PROFILE
        The mean at each height and sensor.
    X_DIURNAL
        The same for each time of day. The dimension `hour` is the period's start in local standard time.
    X_LAYER_PROFILE, X_LAYER_DIURNAL
        The mean within each range of height. Only with `layers`, or with a flux at two or more heights.
    X_SOURCE_PROFILE, X_SOURCE_DIURNAL
        What each range of height adds to a flux: the flux at its highest sensor minus that at its lowest. Only for a
        flux at two or more heights.
    X_BY_RELATIVE_HEIGHT, X_BY_LEAF_AREA
        The profile at fixed places in a canopy that may grow. Only with `relative_heights` or `leaf_areas`.
    X_SCALED_PROFILE
        The profile divided by its value at the top of the canopy [1], or for a temperature, minus that value [K].
        Only with `scale_by_top`.
    X_BINNED
        The mean in each class of one or two drivers. Only with `by`.

    Examples
    --------
    >>> import fluxkit
    >>> means = fluxkit.composite(fluxkit.simulated("year"), variables="NEE")
    >>> noon = means.sel(season="summer", stability="all", hour=12).squeeze()
    >>> print(f"{noon['NEE_DIURNAL']:.0f} +/- {noon['NEE_DIURNAL_CI95']:.1f} umol m-2 s-1")
    -12 +/- 0.4 umol m-2 s-1
    """

def compare(
    *inputs: _Data | Sequence[_Data] | Mapping[str, _Data],
    site: _Site | Mapping[str, Any] | None = None,
    units: Mapping[str, str] | None = None,
    period: _Duration | None = None,
    min_quality: int | np.integer[Any] | None = None,
    exclude_flags: _List[str] | str = ...,
    seasons: Literal['meteorological', 'month'] | Mapping[Any, _List[_Date]] = 'meteorological',
    variable: str = 'H',
    reference: str | Path | _Data | None = None,
    heights: _List[_Number] | None = None,
    error_ratio: _Number = 1.0,
    independent: _List[str] | None = None,
) -> xr.Dataset:
    r"""Slope, bias, RMSE and R2 between methods, heights or replicate sensors.

    Each height and sensor of each input is an estimate, with a label such as "ec 3 m main". There may be 2 to 50.
    The line is Deming's regression, which allows for noise in both series. Gross outliers are left out of the line
    and R2, but not of BIAS and RMSE. Filled values are left out, unless `variable` names a filled series such as H_F.

    Needs
    -----
    X
        The `variable`, in one unit, from two or more inputs, heights or sensors. It cannot be the wind direction.
    ZL
        Optional. The stability parameter, for statistics by class of stability.

    Parameters
    ----------
    *inputs : Dataset or DataFrame, or a dict of them by name
        Streams, results or your own data. Your own need fluxkit's variable names, their units, a `time` that marks
        the start of each interval in UTC, and, to tell places apart, a `height` [m] and perhaps a `sensor`. Inputs
        are joined over their heights and sensors. Where two hold the same variable, the one measured at that place is
        used, and otherwise the first. The result is lazy if the inputs are. An option that takes the name of an input
        also takes the Dataset itself.
    site : dict, optional
        Keys of a campaign's `site`, such as `canopy_height`. They override those that the inputs carry.
    units : dict, optional
        The units of inputs that have no `units` attribute, such as a DataFrame's columns, by variable.
    variable : text, default H
        The variable to compare. Each height and sensor of each input that holds it counts as one estimate.
    reference : name of an input, optional
        The name of the input to compare against. By default each estimate serves as the reference in turn.
    heights : list of number, optional
        Compare only the estimates at these heights [m]. By default all heights are compared.
    error_ratio : number, default 1.0
        The variance of an estimate's random errors over that of the reference's [1], which Deming's regression
        needs. At 1 they are equally noisy; a large value gives the slope of ordinary least squares.
    independent : list of text, optional
        The names of three inputs whose errors are unrelated to one another. Each one's own random error is then
        found by triple collocation.
    seasons : {meteorological, month} or mapping to list of date, default meteorological
        How the year is divided. `meteorological` gives four seasons of three months each, for the hemisphere of
        the site's latitude, and `month` gives the twelve months. Or name ranges of local dates, with both ends
        included and no overlap: `{flowering: [2024-06-01, 2024-06-20]}`, or `{water_year: [10-01, 09-30]}` for
        every year.
    period : duration, optional
        The averaging period, such as `30min`. A day must hold a whole number of periods. In a recipe, the default
        is the recipe's `period`. In Python, it is the first input's interval if that input is a result or its
        interval is 10 min or more, and otherwise 30 min.
    min_quality : integer, optional
        The worst quality class to accept in the inputs: 0 takes only the best fluxes, 1 also those that are fit
        for budgets, and 2 also the poor ones. Any value that is flagged as in doubt counts as class 2. By default
        no value is left out for its class.
    exclude_flags : list of text or text, optional
        Reasons in the inputs' flags, such as `wet_canopy`. An input's value that is flagged with any of them is
        left out.

    Returns
    -------
    xarray.Dataset
        Statistics along `reference`, `estimate`, `season` and `stability`. The last two begin with "all". The series
        themselves are in ESTIMATES.

    Main outputs
    ------------
    SLOPE
        Slope of the estimate on the reference [1].
    BIAS
        Mean of the estimate less the reference, in the variable's unit, such as [W m-2].
    RMSE
        Root-mean-square difference from the reference, in the variable's unit, such as [W m-2].
    R2
        Squared correlation with the reference [1].
    N
        Number of periods in which both have a value [1].
    ERROR
        Standard deviation of each input's own error, in the variable's unit. Only with `independent`.

    References
    ----------
    Stoffelen (1998), for triple collocation.

    Examples
    --------
    A wire reads 10 % less than the sonic, whose mean is 150 W m-2.

    >>> import fluxkit
    >>> import pandas as pd
    >>> time = pd.date_range("2024-06-01 09:00", periods=5, freq="30min", name="time")
    >>> sonic = pd.DataFrame({"H": [50, 100, 150, 200, 250]}, time)
    >>> compared = fluxkit.compare({"sonic": sonic, "wire": 0.9 * sonic}, reference="sonic", units={"H": "W m-2"})
    >>> wire = compared.sel(estimate="wire 0 m main", season="all", stability="all").squeeze()
    >>> print(f"slope {wire['SLOPE']:.2f}, bias {wire['BIAS']:.0f} W m-2")
    slope 0.90, bias -15 W m-2
    """

def merge(
    *inputs: _Data | Sequence[_Data] | Mapping[str, _Data],
    site: _Site | Mapping[str, Any] | None = None,
    units: Mapping[str, str] | None = None,
    period: _Duration | None = None,
    min_quality: int | np.integer[Any] | None = None,
    exclude_flags: _List[str] | str = ...,
    variables: _List[str] | str = ...,
    good_quality: int | np.integer[Any] = 1,
) -> xr.Dataset:
    r"""One series from several methods, in order of quality and preference.

    In each period a sound value is preferred to one in doubt, and then the better quality class; all classes up to
    `good_quality` count as equal. Among equals, a measurement comes before a derived or filled value, and then the
    order of the inputs decides. Values are not averaged.

    The first input gives the heights and sensors. A value from another height stands in only if the heights differ
    by 10 % at most, or if both are above the site's `canopy_height`. Given that height, a later input adds its own
    heights if none of the earlier ones can stand for them.

    Needs
    -----
    X
        Each of the `variables`, such as H, from inputs in order of preference.

    Parameters
    ----------
    *inputs : Dataset or DataFrame, or a dict of them by name
        Streams, results or your own data. Your own need fluxkit's variable names, their units, a `time` that marks
        the start of each interval in UTC, and, to tell places apart, a `height` [m] and perhaps a `sensor`. Inputs
        are joined over their heights and sensors. Where two hold the same variable, the one measured at that place is
        used, and otherwise the first. The result is lazy if the inputs are. An option that takes the name of an input
        also takes the Dataset itself.
    site : dict, optional
        Keys of a campaign's `site`, such as `canopy_height`. They override those that the inputs carry.
    units : dict, optional
        The units of inputs that have no `units` attribute, such as a DataFrame's columns, by variable.
    variables : list of text or text, default ["H"]
        The variables to merge. Each is taken from the inputs in their order, which is the order of preference.
    good_quality : integer, default 1
        The worst quality class that counts as good, from 0 (best) to 2. A value of a worse class, or one in
        doubt, is used only where no other input has a better one.
    period : duration, optional
        The averaging period, such as `30min`. A day must hold a whole number of periods. In a recipe, the default
        is the recipe's `period`. In Python, it is the first input's interval if that input is a result or its
        interval is 10 min or more, and otherwise 30 min.
    min_quality : integer, optional
        The worst quality class to accept in the inputs: 0 takes only the best fluxes, 1 also those that are fit
        for budgets, and 2 also the poor ones. Any value that is flagged as in doubt counts as class 2. By default
        no value is left out for its class.
    exclude_flags : list of text or text, optional
        Reasons in the inputs' flags, such as `wet_canopy`. An input's value that is flagged with any of them is
        left out.

    Returns
    -------
    xarray.Dataset
        On (time, height, sensor). Each value keeps its flag and its random error.

    Main outputs
    ------------
    X
        The merged series, in fluxkit's unit for that variable.
    X_METHOD
        The input from which each value came, counted from 0 among those that hold X. Its attribute `flag_meanings`
        has their names.
    X_SOURCE_HEIGHT
        The height from which each value came [m].

    Examples
    --------
    >>> import fluxkit
    >>> import pandas as pd
    >>> time = pd.date_range("2024-06-01 09:00", periods=3, freq="30min", name="time")
    >>> sonic, wire = pd.DataFrame({"H": [100, None, 120]}, time), pd.DataFrame({"H": [90, 105, 125]}, time)
    >>> best = fluxkit.merge({"sonic": sonic, "wire": wire}, units={"H": "W m-2"}).squeeze()
    >>> print(best["H"].values, best["H_METHOD"].values)
    [100. 105. 120.] [0. 1. 0.]
    """

def screen(
    *inputs: _Data | Sequence[_Data] | Mapping[str, _Data],
    site: _Site | Mapping[str, Any] | None = None,
    units: Mapping[str, str] | None = None,
    period: _Duration | None = None,
    min_quality: int | np.integer[Any] | None = None,
    exclude_flags: _List[str] | str = ...,
    variables: _List[str] | str = ...,
    limits: Mapping[Any, _List[_Number | None]] = ...,
    exclude_dates: _List[_ExcludedDates | _List[_Date]] = ...,
    exclude_sectors: _List[_List[_Number]] = ...,
    conditions: _List[_Condition] | _Condition = ...,
    if_unknown: Literal['remove', 'doubt'] = 'remove',
    outliers: _OutlierTest | bool | None = None,
) -> xr.Dataset:
    r"""Values screened by limits, dates, wind sectors, conditions or an outlier test.

    Each removal has its reason in X_FLAG. What is computed from a removed value, as ET is from LE, goes with it.
    A later step that has both this and the unscreened values among its inputs takes the screened ones.

    Needs
    -----
    X
        The variables to screen, and those that the `conditions` test.
    WD
        Wind direction, only for `exclude_sectors`.
    SW_IN or PPFD_IN
        Only for `outliers`, to tell night from day. The site's `latitude` and `longitude` can stand in.

    Parameters
    ----------
    *inputs : Dataset or DataFrame, or a dict of them by name
        Streams, results or your own data. Your own need fluxkit's variable names, their units, a `time` that marks
        the start of each interval in UTC, and, to tell places apart, a `height` [m] and perhaps a `sensor`. Inputs
        are joined over their heights and sensors. Where two hold the same variable, the one measured at that place is
        used, and otherwise the first. The result is lazy if the inputs are. An option that takes the name of an input
        also takes the Dataset itself.
    site : dict, optional
        Keys of a campaign's `site`, such as `canopy_height`. They override those that the inputs carry.
    units : dict, optional
        The units of inputs that have no `units` attribute, such as a DataFrame's columns, by variable.
    variables : list of text or text, optional
        The variables to which the dates, sectors, conditions and outlier test apply. By default they are all the
        fluxes of heat and gases in the inputs.
    limits : mapping to list of number, optional
        For each variable, the `[lowest, highest]` value to keep, in fluxkit's unit for it, such as `{FC: [-50,
        30]}`. Write null (None in Python) for no limit on one side.
    exclude_dates : list of ExcludedDates or list of date, optional
        Spans of local standard time to remove, each as `[from, until]` or as a mapping. A date alone includes the
        whole of that day.

        ExcludedDates is a mapping with these keys:

        - `name` (text, optional): The reason to record in the flags of the removed values, such as `rain`.
        - `variables` (list of text or text, optional): The variables that this rule removes. By default they are
          the step's `variables`.
        - `height` (list of number or number, optional): Remove values only at this height, or at these heights
          [m]. By default the rule holds at all.
        - `sensor` (list of text or text, optional): Remove values only of the sensor with this label, or with
          these. By default the rule holds for all.
        - `start` (date, required): The date, or date and time, at which the removal starts, in local standard
          time.
        - `end` (date, required): The date, or date and time, at which it ends. A date alone includes the whole of
          that day.
    exclude_sectors : list of list of number, optional
        Sectors of wind direction to remove, each as `[from, to]`, clockwise from north [degree]. Both ends are
        included.
    conditions : list of Condition or Condition, optional
        Tests of other variables that remove a period, such as `{variable: P, above: 0, after: 1h, name: rain}`.

        Condition is a mapping with these keys:

        - `name` (text, optional): The reason to record in the flags of the removed values, such as `rain`.
        - `variables` (list of text or text, optional): The variables that this rule removes. By default they are
          the step's `variables`.
        - `height` (list of number or number, optional): Remove values only at this height, or at these heights
          [m]. By default the rule holds at all.
        - `sensor` (list of text or text, optional): Remove values only of the sensor with this label, or with
          these. By default the rule holds for all.
        - `variable` (text, required): The variable to test, such as P. It is read at the nearest height that has
          it, except that a signal strength, a fetch or a footprint's share must be of the same height.
        - `region` (text, optional): For FOOTPRINT_SHARE, the region whose share is tested. It may be left out if
          there is only one.
        - `above` (number, optional): Remove values where the tested variable is above this limit, which is in
          fluxkit's unit for it.
        - `below` (number, optional): Remove values where the tested variable is below this limit, which is in
          fluxkit's unit for it.
        - `after` (duration, optional): Go on removing values for this long after the condition ends, as while a
          sensor dries.
    if_unknown : {remove, doubt}, default remove
        What becomes of a value that cannot be judged, because the wind direction or a condition's variable has a
        gap. It is removed, or with `doubt` it is kept and flagged `not_screened`.
    outliers : OutlierTest or true or false, optional
        Whether to apply the outlier test of Papale et al. (2006) to the values that the other rules leave. Give
        `true` for its usual settings, or a mapping of your own. By default there is no test.

        OutlierTest is a mapping with these keys:

        - `z` (number, default 5.5): The distance from the median, in robust standard deviations, beyond which a
          value's difference from its neighbours makes it an outlier [1]. Papale et al. (2006) try 4, 5.5 and 7.
        - `block` (duration, default 13d): The length of the blocks of time, in each of which the median and the
          spread are found anew.
        - `night_radiation` (number, default 20): Global radiation below which a period counts as night [W m-2].
          Nights and days are tested apart.
    period : duration, optional
        The averaging period, such as `30min`. A day must hold a whole number of periods. In a recipe, the default
        is the recipe's `period`. In Python, it is the first input's interval if that input is a result or its
        interval is 10 min or more, and otherwise 30 min.
    min_quality : integer, optional
        The worst quality class to accept in the inputs: 0 takes only the best fluxes, 1 also those that are fit
        for budgets, and 2 also the poor ones. Any value that is flagged as in doubt counts as class 2. By default
        no value is left out for its class.
    exclude_flags : list of text or text, optional
        Reasons in the inputs' flags, such as `wet_canopy`. An input's value that is flagged with any of them is
        left out.

    Returns
    -------
    xarray.Dataset
        On (time, height, sensor). It holds only the screened variables and what is computed from them. The values
        that are left keep their flags, quality classes and random errors.

    Main outputs
    ------------
    X
        Each screened variable, in fluxkit's unit for it, with NaN where a value was removed.
    X_FLAG
        The reasons, one to a bit. Its attributes `flag_masks` and `flag_meanings` name them.

    References
    ----------
    Papale et al. (2006), for `outliers`.

    Examples
    --------
    The second value is beyond the limits, and the third was measured in rain.

    >>> import fluxkit
    >>> import pandas as pd
    >>> time = pd.date_range("2024-06-01 09:00", periods=4, freq="30min", name="time")
    >>> tower = pd.DataFrame({"FC": [-12, -80, -9, -14], "P": [0, 0, 0.4, 0]}, time)
    >>> rain, units = {"variable": "P", "above": 0, "name": "rain"}, {"FC": "umol m-2 s-1", "P": "mm"}
    >>> screened = fluxkit.screen(tower, limits={"FC": [-50, 30]}, conditions=[rain], units=units)
    >>> print(screened["FC"].squeeze().values)
    [-12.  nan  nan -14.]
    """

def ustar_filter(
    *inputs: _Data | Sequence[_Data] | Mapping[str, _Data],
    site: _Site | Mapping[str, Any] | None = None,
    units: Mapping[str, str] | None = None,
    period: _Duration | None = None,
    min_quality: int | np.integer[Any] | None = None,
    exclude_flags: _List[str] | str = ...,
    seasons: Literal['meteorological', 'month'] | Mapping[Any, _List[_Date]] = 'meteorological',
    night_radiation: _Number = 10.0,
    stuck_periods: int | np.integer[Any] | None = 8,
    variables: _List[str] | str = ...,
    threshold: _Number | None = None,
    apply: Literal['largest', 'seasonal'] = 'largest',
    reject_after: int | np.integer[Any] = 0,
    bootstrap: int | np.integer[Any] = 100,
    seed: int | np.integer[Any] = 0,
    percentile: _Number | None = None,
) -> xr.Dataset:
    r"""Fluxes without the calm periods of the night, and the threshold for those.

    On calm nights, part of the respired CO2 never passes the sensor. The threshold is the friction velocity above
    which night-time NEE stops rising. It is found in classes of temperature for each season that has 120 night values,
    and by default each year takes its largest. If none is found, the nights are left empty, with a warning. Daytime
    values are never filtered, and night-time values without a friction velocity are rejected.

    Needs
    -----
    NEE or FC
        The CO2 flux. Without NEE, the storage SC is added to FC, or FC is taken alone with a warning. Neither is
        needed to filter another gas by a given `threshold`.
    USTAR
        Friction velocity.
    SW_IN or PPFD_IN
        Light, to tell night from day. A period without a reading is filtered as a night is.
    TA
        Air temperature, to estimate the threshold. The default `seasons` also need the site's `latitude` for that.

    Parameters
    ----------
    *inputs : Dataset or DataFrame, or a dict of them by name
        Streams, results or your own data. Your own need fluxkit's variable names, their units, a `time` that marks
        the start of each interval in UTC, and, to tell places apart, a `height` [m] and perhaps a `sensor`. Inputs
        are joined over their heights and sensors. Where two hold the same variable, the one measured at that place is
        used, and otherwise the first. The result is lazy if the inputs are. An option that takes the name of an input
        also takes the Dataset itself.
    site : dict, optional
        Keys of a campaign's `site`, such as `canopy_height`. They override those that the inputs carry.
    units : dict, optional
        The units of inputs that have no `units` attribute, such as a DataFrame's columns, by variable.
    variables : list of text or text, default ["NEE"]
        The fluxes to filter: NEE, and others such as FCH4 and FN2O. All take the threshold that is found from
        NEE.
    threshold : number, optional
        The friction velocity below which night-time fluxes are rejected [m s-1]. By default it is estimated from
        the data.
    apply : {largest, seasonal}, default largest
        Which estimated threshold is applied: the `largest` of each calendar year's seasons throughout that year,
        or with `seasonal` each season's own.
    reject_after : integer, default 0
        The number of night periods that are also rejected after a calm one, while the CO2 that gathered in the
        canopy is flushed out.
    bootstrap : integer, default 100
        The number of times that the nights are resampled to give the 5 and 95 % limits of the threshold. With 0
        there are no limits.
    seed : integer, default 0
        The seed of the random resampling. The same data and seed give the same limits.
    percentile : number, optional
        Apply this percentile of the resampled thresholds, between 0 and 100, in place of the estimate. It shows
        how much a sum depends on the threshold.
    stuck_periods : integer, default 8
        A flux that has the same value for this many periods in a row is taken to come from a stuck sensor or
        logger, and counts as a gap. Set it to null (None in Python) to keep such values.
    night_radiation : number, default 10.0
        A period counts as night when the incoming shortwave radiation is below this [W m-2].
    seasons : {meteorological, month} or mapping to list of date, default meteorological
        How the year is divided. `meteorological` gives four seasons of three months each, for the hemisphere of
        the site's latitude, and `month` gives the twelve months. Or name ranges of local dates, with both ends
        included and no overlap: `{flowering: [2024-06-01, 2024-06-20]}`, or `{water_year: [10-01, 09-30]}` for
        every year.
    period : duration, optional
        The averaging period, such as `30min`. A day must hold a whole number of periods. In a recipe, the default
        is the recipe's `period`. In Python, it is the first input's interval if that input is a result or its
        interval is 10 min or more, and otherwise 30 min.
    min_quality : integer, optional
        The worst quality class to accept in the inputs: 0 takes only the best fluxes, 1 also those that are fit
        for budgets, and 2 also the poor ones. Any value that is flagged as in doubt counts as class 2. By default
        no value is left out for its class.
    exclude_flags : list of text or text, optional
        Reasons in the inputs' flags, such as `wet_canopy`. An input's value that is flagged with any of them is
        left out.

    Returns
    -------
    xarray.Dataset
        On (time, height, sensor), with each season's figures along `year` and `season`. NEE_FLAG says why a value was
        rejected.

    Main outputs
    ------------
    NEE
        Net ecosystem exchange [umol m-2 s-1], with NaN where it was rejected. Other `variables` come likewise.
    USTAR_THRESHOLD
        The threshold that was applied in each period [m s-1].
    USTAR_THRESHOLD_05, USTAR_THRESHOLD_95
        Its 5 and 95 % limits [m s-1]. Only where it is estimated, with `bootstrap` above 0.
    USTAR_THRESHOLD_BY_SEASON
        Each season's own threshold [m s-1]. Only where it is estimated.

    References
    ----------
    Papale et al. (2006).

    Examples
    --------
    The simulated forest loses part of its night-time flux below 0.3 m s-1.

    >>> import fluxkit
    >>> filtered = fluxkit.ustar_filter(fluxkit.simulated("year"))
    >>> print(f"{filtered['USTAR_THRESHOLD'].max():.2f} m s-1")
    0.32 m s-1
    """

def gap_filling(
    *inputs: _Data | Sequence[_Data] | Mapping[str, _Data],
    site: _Site | Mapping[str, Any] | None = None,
    units: Mapping[str, str] | None = None,
    period: _Duration | None = None,
    min_quality: int | np.integer[Any] | None = None,
    exclude_flags: _List[str] | str = ...,
    stuck_periods: int | np.integer[Any] | None = 8,
    variables: _List[str] | str = ...,
    model: Literal['sampling', 'boosted_trees'] = 'sampling',
    drivers: _List[str] | str | None = None,
    max_gap: _Duration = '60d',
    test_gaps: _List[str] | str = ...,
    test_draws: int | np.integer[Any] = 5,
    seed: int | np.integer[Any] = 0,
) -> xr.Dataset:
    r"""Series with their gaps filled, and the quality and uncertainty of each value.

    By default a gap takes the mean of the measurements that were made in like light, temperature and humidity on the
    days around it. Nights are filled only from nights. Values that someone else filled are filled anew, and a flux
    system that was moved is filled as one series. Reject calm nights with `ustar_filter` before you fill NEE.

    Needs
    -----
    X
        Each of the `variables`, such as NEE.
    SW_IN or PPFD_IN, TA, VPD
        The weather by which like periods are found. RH or any other measure of humidity can stand in for VPD.
        Without them, gaps are filled less well, with a warning.

    Parameters
    ----------
    *inputs : Dataset or DataFrame, or a dict of them by name
        Streams, results or your own data. Your own need fluxkit's variable names, their units, a `time` that marks
        the start of each interval in UTC, and, to tell places apart, a `height` [m] and perhaps a `sensor`. Inputs
        are joined over their heights and sensors. Where two hold the same variable, the one measured at that place is
        used, and otherwise the first. The result is lazy if the inputs are. An option that takes the name of an input
        also takes the Dataset itself.
    site : dict, optional
        Keys of a campaign's `site`, such as `canopy_height`. They override those that the inputs carry.
    units : dict, optional
        The units of inputs that have no `units` attribute, such as a DataFrame's columns, by variable.
    variables : list of text or text, default ["NEE"]
        The variables to fill, which may be fluxes or weather. Wind direction and precipitation cannot be filled.
    model : {sampling, boosted_trees}, default sampling
        How gaps are filled: by marginal distribution `sampling`, which takes the mean of measurements in like
        weather, or by gradient-boosted regression trees (`boosted_trees`).
    drivers : list of text or text, optional
        The variables from which `boosted_trees` learn, besides the time. By default they are those of SW_IN, TA
        and VPD that the inputs give. A driver's own gaps are taken from its filled form, such as TA_F, if an
        input has it.
    max_gap : duration, default 60d
        The longest gap that is filled. A longer one stays empty, and so do the sums over it.
    test_gaps : list of text or text, optional
        Lengths of artificial gaps, such as `[2h, 1d, 7d, 30d]`. The step hides measurements in such gaps, fills
        them, and reports its error. The filled series does not change.
    test_draws : integer, default 5
        The number of times that the artificial gaps of each length are placed anew. Each draw takes as long as
        the filling itself.
    seed : integer, default 0
        The seed of the random numbers for the trees and for placing the artificial gaps. The same data and seed
        give the same result.
    stuck_periods : integer, default 8
        A flux that has the same value for this many periods in a row is taken to come from a stuck sensor or
        logger, and counts as a gap. Set it to null (None in Python) to keep such values.
    period : duration, optional
        The averaging period, such as `30min`. A day must hold a whole number of periods. In a recipe, the default
        is the recipe's `period`. In Python, it is the first input's interval if that input is a result or its
        interval is 10 min or more, and otherwise 30 min.
    min_quality : integer, optional
        The worst quality class to accept in the inputs: 0 takes only the best fluxes, 1 also those that are fit
        for budgets, and 2 also the poor ones. Any value that is flagged as in doubt counts as class 2. By default
        no value is left out for its class.
    exclude_flags : list of text or text, optional
        Reasons in the inputs' flags, such as `wet_canopy`. An input's value that is flagged with any of them is
        left out.

    Returns
    -------
    xarray.Dataset
        On (time, height, sensor). X_F_FLAG says why a gap stayed empty, or why a value is in doubt.

    Main outputs
    ------------
    X_F
        The measured values with the gaps filled, in fluxkit's unit for X, such as [umol m-2 s-1] for NEE.
    X_QC
        Quality class: 0 for a measured value, and from 1 (best) to 3 for a filled one.
    X_UNCERTAINTY
        Standard deviation of the measurements in like conditions, in the unit of X. Measured values have it too.
    X_FILL_UNCERTAINTY, X_GAP_UNCERTAINTY
        What each filled value adds to the uncertainty of a sum, through the sampling and through unseen change in
        a long gap, in the unit of X. They are meant for `totals`.
    X_TEST_RMSE, X_TEST_BIAS
        The error in artificial gaps, along `gap_length`, in the unit of X. Only with `test_gaps`.

    References
    ----------
    Reichstein et al. (2005); Friedman (2001), for the trees; Richardson and Hollinger (2007), for long gaps.

    Examples
    --------
    The true mean LE of the simulated year is 43 W m-2.

    >>> import fluxkit
    >>> filled = fluxkit.gap_filling(fluxkit.simulated("year"), variables=["LE"])
    >>> print(f"{(filled['LE_QC'] > 0).mean():.0%} filled, mean {filled['LE_F'].mean():.0f} W m-2")
    18% filled, mean 43 W m-2
    """

def partitioning(
    *inputs: _Data | Sequence[_Data] | Mapping[str, _Data],
    site: _Site | Mapping[str, Any] | None = None,
    units: Mapping[str, str] | None = None,
    period: _Duration | None = None,
    min_quality: int | np.integer[Any] | None = None,
    exclude_flags: _List[str] | str = ...,
    night_radiation: _Number = 10.0,
    stuck_periods: int | np.integer[Any] | None = 8,
    model: Literal['nighttime', 'daytime'] = 'nighttime',
    temperature: Literal['TA', 'TS'] = 'TA',
    min_temperature_range: _Number = 5.0,
    after_sunset: bool = True,
    e0: _Number | None = None,
) -> xr.Dataset:
    r"""RECO and GPP, from fits to measured NEE.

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

    Parameters
    ----------
    *inputs : Dataset or DataFrame, or a dict of them by name
        Streams, results or your own data. Your own need fluxkit's variable names, their units, a `time` that marks
        the start of each interval in UTC, and, to tell places apart, a `height` [m] and perhaps a `sensor`. Inputs
        are joined over their heights and sensors. Where two hold the same variable, the one measured at that place is
        used, and otherwise the first. The result is lazy if the inputs are. An option that takes the name of an input
        also takes the Dataset itself.
    site : dict, optional
        Keys of a campaign's `site`, such as `canopy_height`. They override those that the inputs carry.
    units : dict, optional
        The units of inputs that have no `units` attribute, such as a DataFrame's columns, by variable.
    model : {nighttime, daytime}, default nighttime
        With `nighttime`, respiration is fitted to the nights and GPP is what NEE leaves. With `daytime`,
        respiration and a light response are fitted together to the daylight periods.
    temperature : {TA, TS}, default TA
        The temperature that drives respiration: that of the air (TA) or of the soil (TS). Its gaps are taken from
        its filled form, such as TA_F, if an input has it.
    min_temperature_range : number, default 5.0
        The least range of temperature that the nights of a window must span for E0 to be fitted to them [K].
    after_sunset : true or false, default true
        Whether a period counts as night only if the sun is also below the horizon, since leaves still take up CO2
        in a dim dusk. This needs the site's `latitude` and `longitude`.
    e0 : number, optional
        The temperature sensitivity of respiration, E0 of Lloyd and Taylor (1994) [K]. By default it is fitted to
        the nights.
    stuck_periods : integer, default 8
        A flux that has the same value for this many periods in a row is taken to come from a stuck sensor or
        logger, and counts as a gap. Set it to null (None in Python) to keep such values.
    night_radiation : number, default 10.0
        A period counts as night when the incoming shortwave radiation is below this [W m-2].
    period : duration, optional
        The averaging period, such as `30min`. A day must hold a whole number of periods. In a recipe, the default
        is the recipe's `period`. In Python, it is the first input's interval if that input is a result or its
        interval is 10 min or more, and otherwise 30 min.
    min_quality : integer, optional
        The worst quality class to accept in the inputs: 0 takes only the best fluxes, 1 also those that are fit
        for budgets, and 2 also the poor ones. Any value that is flagged as in doubt counts as class 2. By default
        no value is left out for its class.
    exclude_flags : list of text or text, optional
        Reasons in the inputs' flags, such as `wet_canopy`. An input's value that is flagged with any of them is
        left out.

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

def totals(
    *inputs: _Data | Sequence[_Data] | Mapping[str, _Data],
    site: _Site | Mapping[str, Any] | None = None,
    units: Mapping[str, str] | None = None,
    period: _Duration | None = None,
    min_quality: int | np.integer[Any] | None = None,
    exclude_flags: _List[str] | str = ...,
    seasons: Literal['meteorological', 'month'] | Mapping[Any, _List[_Date]] = 'meteorological',
    stuck_periods: int | np.integer[Any] | None = 8,
    variables: _List[str] | str | None = None,
    alternatives: Mapping[Any, _List[str] | str] = ...,
) -> xr.Dataset:
    r"""Daily, monthly, seasonal and annual sums, with their uncertainty.

    A sum is NaN unless every period of its day, month, season or calendar year has a value, so fill the gaps first.
    Days are those of local standard time. Sums are over the fluxes' own periods, whatever `period` says. A flux system
    that was moved has one sum, at the height where it stood last.

    Needs
    -----
    X_F or X
        Fluxes of gases, water or energy, or precipitation, best as they come from `gap_filling` and `partitioning`.
        LE also gives the sum of ET.
    TA_F or TA
        Optional. Air temperature gives the latent heat for ET from LE; otherwise 20 degC is taken.

    Parameters
    ----------
    *inputs : Dataset or DataFrame, or a dict of them by name
        Streams, results or your own data. Your own need fluxkit's variable names, their units, a `time` that marks
        the start of each interval in UTC, and, to tell places apart, a `height` [m] and perhaps a `sensor`. Inputs
        are joined over their heights and sensors. Where two hold the same variable, the one measured at that place is
        used, and otherwise the first. The result is lazy if the inputs are. An option that takes the name of an input
        also takes the Dataset itself.
    site : dict, optional
        Keys of a campaign's `site`, such as `canopy_height`. They override those that the inputs carry.
    units : dict, optional
        The units of inputs that have no `units` attribute, such as a DataFrame's columns, by variable.
    variables : list of text or text, optional
        The fluxes to sum. Each X comes from the first input that has X or its filled form X_F. By default they
        are those of NEE, GPP, RECO, FC, FCH4, FN2O, ET, LE, H and P that the inputs give.
    alternatives : mapping to list of text or text, optional
        Inputs that hold the same fluxes processed in another way, listed under your own name for the choice that
        was changed, such as `{filling: [boosted]}`. Each is summed apart, and the spread of the sums becomes part
        of the total uncertainty.
    stuck_periods : integer, default 8
        A flux that has the same value for this many periods in a row is taken to come from a stuck sensor or
        logger, and counts as a gap. Set it to null (None in Python) to keep such values.
    seasons : {meteorological, month} or mapping to list of date, default meteorological
        How the year is divided. `meteorological` gives four seasons of three months each, for the hemisphere of
        the site's latitude, and `month` gives the twelve months. Or name ranges of local dates, with both ends
        included and no overlap: `{flowering: [2024-06-01, 2024-06-20]}`, or `{water_year: [10-01, 09-30]}` for
        every year.
    period : duration, optional
        The averaging period, such as `30min`. A day must hold a whole number of periods. In a recipe, the default
        is the recipe's `period`. In Python, it is the first input's interval if that input is a result or its
        interval is 10 min or more, and otherwise 30 min.
    min_quality : integer, optional
        The worst quality class to accept in the inputs: 0 takes only the best fluxes, 1 also those that are fit
        for budgets, and 2 also the poor ones. Any value that is flagged as in doubt counts as class 2. By default
        no value is left out for its class.
    exclude_flags : list of text or text, optional
        Reasons in the inputs' flags, such as `wet_canopy`. An input's value that is flagged with any of them is
        left out.

    Returns
    -------
    xarray.Dataset
        Sums for each height and sensor, along `day`, `month`, `span` (the seasons) and `year`. What is listed below
        for X_ANNUAL also comes with the other sums, except that days have no alternatives.

    Main outputs
    ------------
    X_DAILY, X_MONTHLY, X_SEASONAL, X_ANNUAL
        The sums: water in [mm], energy in [MJ m-2], and gases in [g m-2]. The grams are of carbon for CO2 and CH4,
        and of the whole molecule for other gases. A negative sum of NEE is an uptake.
    X_ANNUAL_UNCERTAINTY
        One standard deviation from random errors and gap filling, in the unit of the sum.
    X_ANNUAL_PARTIAL
        The sum over the periods that have a value, even if some have none.
    X_ANNUAL_COVERAGE
        The share of the year's periods that have a value [1].
    X_ANNUAL_FILLED, X_ANNUAL_DOUBTED
        The shares of those values that were filled, and that are in doubt [1].
    X_ANNUAL_SPREAD
        For each `cause`, half the range of the sum and its alternatives. Only with `alternatives`.
    X_ANNUAL_TOTAL_UNCERTAINTY
        X_ANNUAL_UNCERTAINTY and the spreads, added in quadrature. Only with `alternatives`.

    References
    ----------
    Richardson and Hollinger (2007), for the uncertainty of long gaps.

    Examples
    --------
    The true NEE of the simulated year is -563 g m-2 of carbon.

    >>> import fluxkit
    >>> tower = fluxkit.simulated("year")
    >>> filled = fluxkit.gap_filling(fluxkit.ustar_filter(tower, threshold=0.3), tower)
    >>> budget = fluxkit.totals(filled).sel(year=2023).squeeze()
    >>> print(f"{budget['NEE_ANNUAL']:.0f} +- {budget['NEE_ANNUAL_UNCERTAINTY']:.0f} g m-2")
    -564 +- 2 g m-2
    """
