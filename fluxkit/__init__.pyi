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
_Date: TypeAlias = str | dt.date | np.datetime64
_Duration: TypeAlias = str | dt.timedelta | np.timedelta64 | Literal[0]

class _Analyser(TypedDict, total=False):
    model: str | None
    path: Literal['open', 'closed'] | None
    gases: _List[str] | None
    separation: float | None
    separation_direction: float | None
    vertical_separation: float
    tube: _Tube | None
    lag: Mapping[Any, _LagWindow]
    path_length: float | None
    response_time: _Duration | None
    averaging_time: _Duration | None
    water_absorption: float | None
    oxygen_absorption: float | None

class _ClockWindow(TypedDict, total=False):
    min: Required[_Duration]
    max: Required[_Duration]

class _Condition(TypedDict, total=False):
    name: str | None
    variables: _List[str] | str
    height: _List[float] | float
    sensor: _List[str] | str
    variable: Required[str]
    region: str | None
    above: float | None
    below: float | None
    after: _Duration | None

class _ExcludedDates(TypedDict, total=False):
    name: str | None
    variables: _List[str] | str
    height: _List[float] | float
    sensor: _List[str] | str
    start: Required[_Date]
    end: Required[_Date]

class _LagWindow(TypedDict, total=False):
    min: Required[_Duration]
    max: Required[_Duration]
    default: _Duration | None

class _Layer(TypedDict, total=False):
    bottom: Required[float]
    top: Required[float]
    leaf_area_index: Required[float]
    leaf_dimension: float | None
    leaf_area: float | None
    needle_diameter: float | None

class _OutlierTest(TypedDict, total=False):
    z: float
    block: _Duration
    night_radiation: float

class _Plane(TypedDict, total=False):
    sector: _List[float]
    slope_u: Required[float]
    slope_v: Required[float]

class _Replica(TypedDict, total=False):
    dimension: Required[float]
    projected_area: Required[float]
    emissivity: Required[float]
    resistance_a: Required[float]
    resistance_b: Required[float]

class _Schedule(TypedDict, total=False):
    repeat: Required[_Duration]
    a: Required[_List[_Duration]]
    b: Required[_List[_Duration]]

class _Site(TypedDict, total=False):
    name: str | None
    latitude: float | None
    longitude: float | None
    altitude: float | None
    utc_offset: float | None
    canopy_height: float | Mapping[Any, float] | None
    displacement_height: float | Mapping[Any, float] | None
    roughness_length: float | Mapping[Any, float] | None
    foliage: _List[_Layer] | Mapping[Any, _List[_Layer]] | None

class _Sonic(TypedDict, total=False):
    model: str | None
    north_offset: float | None
    alignment: Literal['spar', 'axis']
    firmware: str | None
    path_length: float | None
    response_time: _Duration | None

class _Tube(TypedDict, total=False):
    length: Required[float]
    diameter: Required[float]
    flow: Required[str]

def eddy_covariance(
    *inputs: _Data | Sequence[_Data] | Mapping[str, _Data],
    site: _Site | Mapping[str, Any] | None = None,
    units: Mapping[str, str] | None = None,
    period: _Duration | None = None,
    min_quality: int | None = None,
    exclude_flags: _List[str] | str = ...,
    despike: Literal['vickers_mahrt', 'mauder', 'none'] = 'vickers_mahrt',
    limits: Mapping[Any, _List[float]] = ...,
    min_coverage: float = 0.9,
    partition: _List[Literal['cec', 'mrea', 'cea', 'fvs']] | Literal['cec', 'mrea', 'cea', 'fvs'] = ...,
    min_octant_share: float = 0.03,
    water_use_efficiency: float | None = None,
    ci_ratio: float | None = None,
    wind_offset: _List[float] = ...,
    rotation: Literal['double', 'triple', 'planar_fit', 'none'] = 'double',
    planar_fit_sectors: int | _List[float] = 1,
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
    cutoffs: Path | Mapping[Any, float | Mapping[Any, float]] | str | None = None,
    separation_correction: Literal['moore', 'horst_lenschow', 'horst_lenschow_along_wind', 'none'] = 'moore',
    sonic_losses_in_gases: bool = True,
    low_frequency_correction: bool | None = None,
    density_correction: bool = True,
    surface_heating: Literal['simple', 'multiple', 'none'] = 'none',
    crosswind_correction: bool = False,
    angle_of_attack_correction: bool = False,
    windmaster_correction: bool = False,
    min_signal_strength: float = 10,
    quality_grades: bool = False,
    raw_tests: bool = False,
    spectra: bool = False,
    exclude_sectors: _List[_List[float]] = ...,
    exclude_dates: _List[_List[_Date]] = ...,
    boundary_layer_height: float = 1000,
    sonic: _Sonic | None = None,
    analyser: _List[_Analyser] | _Analyser = ...,
    von_karman: float = 0.4,
) -> xr.Dataset:
    r"""Fluxes of momentum, heat and gases by eddy covariance.

    Works on every height and sensor that has U, V and W, with T_SONIC and any gases beside them. A gas may come
    from an input with its own rate and clock, and air temperature, pressure and humidity from slower ones. With no
    options it despikes, rotates twice, searches for lags, corrects for density and spectral losses, and gives quality
    classes, random errors and footprints.

    Parameters
    ----------
    *inputs : Dataset or DataFrame, or a dict of them by name
        Streams, results or your own data. Your own need fluxkit's variable names, their units, and a `time` that
        marks the start of each interval in UTC. Inputs are joined over their heights and sensors. Where two hold the
        same variable, the one measured at that place is used, and otherwise the first. The result is lazy if the
        inputs are. An option that takes the name of an input also takes the Dataset itself.
    site : dict, optional
        Keys of a campaign's `site`, such as `canopy_height`. They override those that the inputs carry.
    units : dict, optional
        The units of inputs that have no `units` attribute, such as a DataFrame's columns, by variable.
    wind_offset : list of number, default [0, 0, 0]
        What the sonic reads in still air, `[u, v, w]` in m s-1. It is subtracted from the logged wind.
    rotation : double, triple, planar_fit, none, default double
        How the sonic's axes are turned into the mean wind.
    planar_fit_sectors : integer or list of number, default 1
        How many wind sectors get their own plane, the first starting at north; or the directions at which they
        start.
    planar_fit_intercept : true or false, default true
        Allow for an offset in w. Without it the plane passes through still air (van Dijk et al. 2004).
    planar_fit_dates : list of date or date
        Local dates from which new planes are fitted, as after a sonic was disturbed.
    planes : list of Plane or text
        Planes to use instead of fitting them: a list, EddyPro's planar-fit file, or the `.nc` of an earlier run.

        Plane is a mapping with these keys:

        - `sector` (list of number, default [0, 360]): The wind directions for which it holds, clockwise `[from,
          to]` in degrees.
        - `slope_u` (number): Of the mean w against u.
        - `slope_v` (number): Of the mean w against v.
    detrend : block, linear, running_mean, moving_average, default block
        What is taken from each series to leave its fluctuations.
    running_mean_time : duration, default 400s
        The time constant of the recursive filter of `detrend: running_mean`, or the window of `moving_average`.
    lag : mapping to LagWindow or duration
        By gas, a window to search (`{min: 0s, max: 2s, default: 0.3s}`) or a fixed lag. By default the window
        follows from the analyser's geometry.

        LagWindow is a mapping with these keys:

        - `min` (duration): The earliest lag.
        - `max` (duration): The latest lag.
        - `default` (duration): The lag to take when the peak is not significant or is on the edge. Without it the
          peak is kept, in doubt.
    lag_method : covariance, prewhitening, default covariance
        How a lag is found in its window. `prewhitening` finds those of weaker fluxes, and gives X_LAG_RANGE.
    lag_from : mapping to text
        By weak gas, a strong one in the same tube whose lag it takes, as in `{N2O: CO2}`.
    clock_offset : mapping to ClockWindow or duration
        By stream of an analyser that has its own files, how far its clock is ahead of the sonic's: a window to
        search (by default `{min: -10min, max: 10min}`), or the offset itself if that is known.

        ClockWindow is a mapping with these keys:

        - `min` (duration): The smallest offset.
        - `max` (duration): The largest offset.
    learn_lags : true or false, default false
        Narrow each window, and set its default, from the campaign's well-mixed periods; for water, by humidity.
    lags_from : text
        EddyPro's time-lag file, or the `.nc` of an earlier run, with the windows of the gases that `lag` leaves
        out.
    spectral_correction : moncrieff, massman, horst, ibrom, fratini, none, default moncrieff
        For the small eddies that the instruments miss. `moncrieff` and `massman` work from their geometry;
        `horst`, `ibrom` and `fratini` from each analyser's cut-off frequency.
    cutoffs : mapping to number or mapping to number or text
        Cut-offs to use instead of fitting them: by gas, in Hz, or in Hz by relative humidity in %; or EddyPro's
        spectral assessment file; or the `.nc` of an earlier run.
    separation_correction : moore, horst_lenschow, horst_lenschow_along_wind, none, default moore
        How the spectral correction allows for the analyser's distance from the sonic. `horst_lenschow` counts the
        crosswind and vertical distances; `horst_lenschow_along_wind` adds the third, and needs fixed lags.
    sonic_losses_in_gases : true or false, default true
        Add the sonic's own path and response to the losses of a gas that is corrected by its cut-off.
    low_frequency_correction : true or false
        Restore the large eddies that averaging and detrending remove. By default, with any spectral correction.
    density_correction : true or false, default true
        Allow for the air's expansion by heat and vapour (WPL). Without it, gas fluxes are put in doubt.
    surface_heating : simple, multiple, none, default none
        Allow for the heat that an LI-7500 gives to its own path, by Burba's simple or multiple regressions.
    crosswind_correction : true or false, default false
        Correct the sonic's temperature for the wind across its paths, where its firmware does not.
    angle_of_attack_correction : true or false, default false
        Correct a WindMaster's wind for the shadow of its frame. This includes `windmaster_correction`.
    windmaster_correction : true or false, default false
        Correct w of a WindMaster whose firmware, 2329 below 700, under-reads it.
    min_signal_strength : number, default 10
        The mean CH4_SIGNAL_STRENGTH, in %, below which methane and its flux are put in doubt.
    quality_grades : true or false, default false
        Also grade each flux from 1 to 9, as X_SSITC_GRADE.
    raw_tests : true or false, default false
        Run Vickers and Mahrt's tests on each series, for X_RAW_FLAG.
    spectra : true or false, default false
        Also give binned spectra, cospectra and ogives, and their ensembles by stability.
    exclude_sectors : list of list of number
        Wind directions that give no flux, each clockwise `[from, to]` in degrees.
    exclude_dates : list of list of date
        Local times that give no flux, each `[from, until]`. A date alone includes that day.
    boundary_layer_height : number, default 1000
        In metres, for the footprint in unstable air. It matters only for tall towers.
    sonic : Sonic
        The sonic, for sensors that give none.

        Sonic is a mapping with these keys:

        - `model` (text): csat3, csat3a, csat3b, irgason, windmaster, windmaster_pro, hs50, hs100, r2, r3, r3_100,
          usa1, usa1_fast, usonic3 or young81000; or as the maker spells it, such as R3-50.
        - `north_offset` (number): Degrees clockwise from north of the sonic's north mark. For a Campbell, or with
          no model, of the direction that wind along +U comes from.
        - `alignment` (spar, axis, default spar): Whether a Gill's U axis follows its north spar or its first
          transducer pair. The R2 has no such choice.
        - `firmware` (text): As the sonic reports it, such as 2329-116-01.
        - `path_length` (number): Metres; overrides the model's.
        - `response_time` (duration): Overrides the model's.
    analyser : list of Analyser or Analyser
        The analysers, for sensors that give none.

        Analyser is a mapping with these keys:

        - `model` (text): li7500, li7200, li7700, li7000, li6262, ec150, ec155, irgason or kh20; or as the maker
          spells it, such as LI-7500DS.
        - `path` (open, closed): Overrides the model's. With neither, a tube means closed.
        - `gases` (list of text): The gases that it measures, where a sensor has several analysers.
        - `separation` (number): Horizontal distance from the sonic's path, in metres.
        - `separation_direction` (number): The way from the sonic to the analyser, in degrees clockwise from
          north.
        - `vertical_separation` (number, default 0.0): Metres above the sonic's path.
        - `tube` (Tube): The intake tube of a closed path.
        - `lag` (mapping to LagWindow): Lag windows by gas, used where a step gives none.
        - `path_length` (number): Metres; overrides the model's.
        - `response_time` (duration): Overrides the model's.
        - `averaging_time` (duration): If each record is a mean, over how long. Give `0s` for readings of an
          instant.
        - `water_absorption` (number): A krypton hygrometer's kw from its calibration, in m3 g-1 cm-1 and without
          its sign; by default 0.145.
        - `oxygen_absorption` (number): A krypton hygrometer's ko, in the same unit; by default 0.0045. Give 0 if
          its signal is corrected already.
    von_karman : number, default 0.4
        Von Karman's constant.
    period : duration
        The averaging period, which must divide a day. By default the recipe's. In Python, the first input's
        interval if that is 10min or more, else 30min.
    min_quality : integer
        The worst quality class of an input's flux to accept: 0 takes only the best, and 1 also those fit for
        budgets. A value in doubt counts as class 2.
    exclude_flags : list of text or text
        Reasons in the inputs' flags, such as `wet_canopy`, whose values are left out.
    despike : vickers_mahrt, mauder, none, default vickers_mahrt
        How spikes are removed. Physically impossible samples are dropped in any case.
    limits : mapping to list of number
        By variable, `[low, high]` in the variable table's units, in place of its physical range.
    min_coverage : number, default 0.9
        The share of its samples that a period needs.
    partition : list of cec, mrea, cea, fvs or cec, mrea, cea, fvs
        Split LE into evaporation and transpiration, and FC into respiration and photosynthesis, by this method or
        these. The first gives LE_TRANSPIRATION and its like; several also give each one's own values, and their
        range.
    min_octant_share : number, default 0.03
        The share of the samples that eddies from the ground, or from the plants, need in order to count.
    water_use_efficiency : number
        For `partition: fvs`, the mg of CO2 that the leaves take up for each g of water that they lose.
    ci_ratio : number
        In its place, CO2 within the leaves over that around them: about 0.7 for C3 plants and 0.44 for C4 plants.
    """

def logged_covariances(
    *inputs: _Data | Sequence[_Data] | Mapping[str, _Data],
    site: _Site | Mapping[str, Any] | None = None,
    units: Mapping[str, str] | None = None,
    period: _Duration | None = None,
    min_quality: int | None = None,
    exclude_flags: _List[str] | str = ...,
    rotation: Literal['double', 'none'] = 'double',
    min_coverage: float = 0.9,
    von_karman: float = 0.4,
) -> xr.Dataset:
    r"""Fluxes of momentum, heat and gases from a logger's own covariances.

    Works on every height and sensor that has COV_W_T_SONIC and T_SONIC, with the covariances of the wind and of any
    gases beside them. It rotates them, and corrects for humidity and density as `eddy_covariance` does. It cannot
    despike, remove a lag, correct for spectral losses or give quality classes: those need the samples.

    Parameters
    ----------
    *inputs : Dataset or DataFrame, or a dict of them by name
        Streams, results or your own data. Your own need fluxkit's variable names, their units, and a `time` that
        marks the start of each interval in UTC. Inputs are joined over their heights and sensors. Where two hold the
        same variable, the one measured at that place is used, and otherwise the first. The result is lazy if the
        inputs are. An option that takes the name of an input also takes the Dataset itself.
    site : dict, optional
        Keys of a campaign's `site`, such as `canopy_height`. They override those that the inputs carry.
    units : dict, optional
        The units of inputs that have no `units` attribute, such as a DataFrame's columns, by variable.
    rotation : double, none, default double
        How the covariances are turned into the mean wind. Give `none` if the logger has turned them already.
    min_coverage : number, default 0.9
        Where the table counts its samples, the share of the day's largest count that a period needs.
    von_karman : number, default 0.4
        Von Karman's constant.
    period : duration
        The averaging period, which must divide a day. By default the recipe's. In Python, the first input's
        interval if that is 10min or more, else 30min.
    min_quality : integer
        The worst quality class of an input's flux to accept: 0 takes only the best, and 1 also those fit for
        budgets. A value in doubt counts as class 2.
    exclude_flags : list of text or text
        Reasons in the inputs' flags, such as `wet_canopy`, whose values are left out.
    """

def turbulence(
    *inputs: _Data | Sequence[_Data] | Mapping[str, _Data],
    site: _Site | Mapping[str, Any] | None = None,
    units: Mapping[str, str] | None = None,
    period: _Duration | None = None,
    min_quality: int | None = None,
    exclude_flags: _List[str] | str = ...,
    despike: Literal['vickers_mahrt', 'mauder', 'none'] = 'vickers_mahrt',
    limits: Mapping[Any, _List[float]] = ...,
    min_coverage: float = 0.9,
    wind_offset: _List[float] = ...,
    planar_fit_sectors: int | _List[float] = 1,
    planar_fit_intercept: bool = True,
    planar_fit_dates: _List[_Date] | _Date = ...,
    running_mean_time: _Duration = '400s',
    lag: Mapping[Any, _LagWindow | _Duration] = ...,
    angle_of_attack_correction: bool = False,
    windmaster_correction: bool = False,
    exclude_sectors: _List[_List[float]] = ...,
    exclude_dates: _List[_List[_Date]] = ...,
    sonic: _Sonic | None = None,
    analyser: _List[_Analyser] | _Analyser = ...,
    rotation: Literal['double', 'planar_fit', 'none'] = 'double',
    detrend: Literal['block', 'linear', 'running_mean'] = 'block',
    hole_size: float = 0,
    separations: _List[float] = ...,
    reference_height: float | None = None,
    correlation_interval: _Duration | None = '1s',
    max_lag: _Duration = '30s',
    min_correlation: float = 0.2,
) -> xr.Dataset:
    r"""Higher moments, ejections and sweeps, time scales and dissipation, and the coupling between heights.

    Works on every height and sensor that has U, V and W, with T_SONIC and any gases beside them. The samples are
    prepared as in `eddy_covariance`. With sonics in and above the canopy, it tells when the two are decoupled.

    Parameters
    ----------
    *inputs : Dataset or DataFrame, or a dict of them by name
        Streams, results or your own data. Your own need fluxkit's variable names, their units, and a `time` that
        marks the start of each interval in UTC. Inputs are joined over their heights and sensors. Where two hold the
        same variable, the one measured at that place is used, and otherwise the first. The result is lazy if the
        inputs are. An option that takes the name of an input also takes the Dataset itself.
    site : dict, optional
        Keys of a campaign's `site`, such as `canopy_height`. They override those that the inputs carry.
    units : dict, optional
        The units of inputs that have no `units` attribute, such as a DataFrame's columns, by variable.
    rotation : double, planar_fit, none, default double
        How the sonic's axes are turned into the mean wind.
    detrend : block, linear, running_mean, default block
        What is taken from each series to leave its fluctuations.
    hole_size : number, default 0
        A sample counts as an ejection or a sweep if its w'x' is over this many times the period's mean.
    separations : list of number, default [0.5, 2]
        The `[shortest, longest]` distances along the wind that give the dissipation, in metres.
    reference_height : number
        Of the sonic with which the others are correlated. By default the lowest above the canopy, else the
        highest.
    correlation_interval : duration, default 1s
        Heights are correlated through means over this time, at least 0.2s; null leaves the correlations out.
    max_lag : duration, default 30s
        The longest lag, either way, at which two heights are correlated. At most a quarter of the period is
        searched.
    min_correlation : number, default 0.2
        A sonic in the canopy is DECOUPLED when the correlation of its w with the reference's is under this.
    period : duration
        The averaging period, which must divide a day. By default the recipe's. In Python, the first input's
        interval if that is 10min or more, else 30min.
    min_quality : integer
        The worst quality class of an input's flux to accept: 0 takes only the best, and 1 also those fit for
        budgets. A value in doubt counts as class 2.
    exclude_flags : list of text or text
        Reasons in the inputs' flags, such as `wet_canopy`, whose values are left out.
    despike : vickers_mahrt, mauder, none, default vickers_mahrt
        How spikes are removed. Physically impossible samples are dropped in any case.
    limits : mapping to list of number
        By variable, `[low, high]` in the variable table's units, in place of its physical range.
    min_coverage : number, default 0.9
        The share of its samples that a period needs.
    wind_offset : list of number, default [0, 0, 0]
        What the sonic reads in still air, `[u, v, w]` in m s-1. It is subtracted from the logged wind.
    planar_fit_sectors : integer or list of number, default 1
        How many wind sectors get their own plane, the first starting at north; or the directions at which they
        start.
    planar_fit_intercept : true or false, default true
        Allow for an offset in w. Without it the plane passes through still air (van Dijk et al. 2004).
    planar_fit_dates : list of date or date
        Local dates from which new planes are fitted, as after a sonic was disturbed.
    running_mean_time : duration, default 400s
        The time constant of the recursive filter of `detrend: running_mean`, or the window of `moving_average`.
    lag : mapping to LagWindow or duration
        By gas, a window to search (`{min: 0s, max: 2s, default: 0.3s}`) or a fixed lag. By default the window
        follows from the analyser's geometry.

        LagWindow is a mapping with these keys:

        - `min` (duration): The earliest lag.
        - `max` (duration): The latest lag.
        - `default` (duration): The lag to take when the peak is not significant or is on the edge. Without it the
          peak is kept, in doubt.
    angle_of_attack_correction : true or false, default false
        Correct a WindMaster's wind for the shadow of its frame. This includes `windmaster_correction`.
    windmaster_correction : true or false, default false
        Correct w of a WindMaster whose firmware, 2329 below 700, under-reads it.
    exclude_sectors : list of list of number
        Wind directions that give no flux, each clockwise `[from, to]` in degrees.
    exclude_dates : list of list of date
        Local times that give no flux, each `[from, until]`. A date alone includes that day.
    sonic : Sonic
        The sonic, for sensors that give none.

        Sonic is a mapping with these keys:

        - `model` (text): csat3, csat3a, csat3b, irgason, windmaster, windmaster_pro, hs50, hs100, r2, r3, r3_100,
          usa1, usa1_fast, usonic3 or young81000; or as the maker spells it, such as R3-50.
        - `north_offset` (number): Degrees clockwise from north of the sonic's north mark. For a Campbell, or with
          no model, of the direction that wind along +U comes from.
        - `alignment` (spar, axis, default spar): Whether a Gill's U axis follows its north spar or its first
          transducer pair. The R2 has no such choice.
        - `firmware` (text): As the sonic reports it, such as 2329-116-01.
        - `path_length` (number): Metres; overrides the model's.
        - `response_time` (duration): Overrides the model's.
    analyser : list of Analyser or Analyser
        The analysers, for sensors that give none.

        Analyser is a mapping with these keys:

        - `model` (text): li7500, li7200, li7700, li7000, li6262, ec150, ec155, irgason or kh20; or as the maker
          spells it, such as LI-7500DS.
        - `path` (open, closed): Overrides the model's. With neither, a tube means closed.
        - `gases` (list of text): The gases that it measures, where a sensor has several analysers.
        - `separation` (number): Horizontal distance from the sonic's path, in metres.
        - `separation_direction` (number): The way from the sonic to the analyser, in degrees clockwise from
          north.
        - `vertical_separation` (number, default 0.0): Metres above the sonic's path.
        - `tube` (Tube): The intake tube of a closed path.
        - `lag` (mapping to LagWindow): Lag windows by gas, used where a step gives none.
        - `path_length` (number): Metres; overrides the model's.
        - `response_time` (duration): Overrides the model's.
        - `averaging_time` (duration): If each record is a mean, over how long. Give `0s` for readings of an
          instant.
        - `water_absorption` (number): A krypton hygrometer's kw from its calibration, in m3 g-1 cm-1 and without
          its sign; by default 0.145.
        - `oxygen_absorption` (number): A krypton hygrometer's ko, in the same unit; by default 0.0045. Give 0 if
          its signal is corrected already.
    """

def footprint(
    *inputs: _Data | Sequence[_Data] | Mapping[str, _Data],
    site: _Site | Mapping[str, Any] | None = None,
    units: Mapping[str, str] | None = None,
    period: _Duration | None = None,
    min_quality: int | None = None,
    exclude_flags: _List[str] | str = ...,
    seasons: Literal['meteorological', 'month'] | Mapping[Any, _List[_Date]] = 'meteorological',
    extent: float | None = None,
    cell_size: float | None = None,
    contours: _List[int] | int = ...,
    regions: Path | str | None = None,
    boundary_layer_height: float | None = None,
) -> xr.Dataset:
    r"""Maps of the ground that gave the flux, and each period's share from named regions.

    Gives the mean FOOTPRINT_MAP with its source areas and peak, and the same _BY_SEASON and _BY_DAYLIGHT. With
    `regions`, FOOTPRINT_SHARE is by period and region, and `screen` can test it. The model assumes level, uniform
    ground and steady turbulence.

    Parameters
    ----------
    *inputs : Dataset or DataFrame, or a dict of them by name
        Streams, results or your own data. Your own need fluxkit's variable names, their units, and a `time` that
        marks the start of each interval in UTC. Inputs are joined over their heights and sensors. Where two hold the
        same variable, the one measured at that place is used, and otherwise the first. The result is lazy if the
        inputs are. An option that takes the name of an input also takes the Dataset itself.
    site : dict, optional
        Keys of a campaign's `site`, such as `canopy_height`. They override those that the inputs carry.
    units : dict, optional
        The units of inputs that have no `units` attribute, such as a DataFrame's columns, by variable.
    extent : number
        How far the map reaches to each side of the tower, in metres. By default 100 times the highest sensor's
        height above the displacement plane, rounded up.
    cell_size : number
        The side of the map's cells, in metres. By default `extent` over 200.
    contours : list of integer or integer, default [50, 80]
        The percentages of the flux whose source areas are outlined.
    regions : text
        A GeoJSON file of polygons, each with a `name` among its properties. Those of one name form one region.
    boundary_layer_height : number
        In metres, for all periods. By default 1000 in unstable air, and from u* and the Obukhov length in stable
        air.
    period : duration
        The averaging period, which must divide a day. By default the recipe's. In Python, the first input's
        interval if that is 10min or more, else 30min.
    min_quality : integer
        The worst quality class of an input's flux to accept: 0 takes only the best, and 1 also those fit for
        budgets. A value in doubt counts as class 2.
    exclude_flags : list of text or text
        Reasons in the inputs' flags, such as `wet_canopy`, whose values are left out.
    seasons : meteorological, month or mapping to list of date, default meteorological
        meteorological, month, or names with their first and last days.
    """

def surface_renewal(
    *inputs: _Data | Sequence[_Data] | Mapping[str, _Data],
    site: _Site | Mapping[str, Any] | None = None,
    units: Mapping[str, str] | None = None,
    period: _Duration | None = None,
    min_quality: int | None = None,
    exclude_flags: _List[str] | str = ...,
    despike: Literal['vickers_mahrt', 'mauder', 'none'] = 'vickers_mahrt',
    limits: Mapping[Any, _List[float]] = ...,
    min_coverage: float = 0.9,
    wire_time_constant: _Duration | Mapping[Any, _Duration] | None = None,
    soil_heat_fraction: float | None = None,
    soil_heat_capacity: float | None = None,
    soil_bulk_density: float | None = None,
    variable: str | None = None,
    lags: _List[_Duration] | _Duration | None = None,
    friction_velocity: Literal['measured', 'profile', 'none'] | None = None,
    min_daily_coverage: float = 0.8,
    logged_sign: Literal['later_minus_earlier', 'earlier_minus_later'] | None = None,
    model: Literal['van_atta', 'two_lag', 'chen', 'castellvi'] = 'van_atta',
    min_period_in_lags: float = 5,
    alpha: float | str | Path | _Data | None = None,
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
        Streams, results or your own data. Your own need fluxkit's variable names, their units, and a `time` that
        marks the start of each interval in UTC. Inputs are joined over their heights and sensors. Where two hold the
        same variable, the one measured at that place is used, and otherwise the first. The result is lazy if the
        inputs are. An option that takes the name of an input also takes the Dataset itself.
    site : dict, optional
        Keys of a campaign's `site`, such as `canopy_height`. They override those that the inputs carry.
    units : dict, optional
        The units of inputs that have no `units` attribute, such as a DataFrame's columns, by variable.
    variable : text
        The temperature or gas whose ramps are read, such as `T_SONIC` or `CO2_DENSITY`. By default it comes from
        the first input that holds fast samples of T_FINE_WIRE or else T_SONIC, or a logger's structure functions.
    lags : list of duration or duration
        The time lags of the structure functions [s]. Each must be a whole number of samples, and at most a tenth
        of the period. By default they are those nearest 0.5 s and 1 s, and for `chen` also 0.2 s, 2 s and 4 s.
        For a logger's structure functions, give the lag of S2_1, S3_1 and S5_1, then that of S2_2, S3_2 and S5_2,
        and so on.
    logged_sign : later_minus_earlier, earlier_minus_later
        The order in which a logger subtracted two samples when it formed its own structure functions. This
        decides the sign of the flux, so it must be stated for such data. Many CR10X programs take the earlier
        minus the later.
    model : van_atta, two_lag, chen, castellvi, default van_atta
        How the flux follows from the structure functions. `van_atta` finds the ramps' amplitude and period at
        each lag. `two_lag` also splits the period into the ramp and the pause after it. `chen` allows for a front
        of finite length, and needs USTAR and the site's `canopy_height`. `castellvi` uses similarity theory to
        give H without a calibration, and needs the site's `canopy_height`.
    min_period_in_lags : number, default 5
        The shortest ramp period that is accepted, as a multiple of the lag [1]. A lag that gives a shorter period
        is left out, since the models assume ramps that are much longer than the lag.
    alpha : number or name of an input
        The calibration factor [1] by which the flux is multiplied. Give a number; or the name of an input with a
        reference flux, to which alpha is fitted; or an earlier calibrated result, as an input or as the path of
        its .nc file. By default it is 1, and the flux is flagged as uncalibrated, except with `castellvi` or
        `sum_layers`.
    calibrate_by : list of stability, season or stability, season
        The classes of periods that each get their own ALPHA when it is fitted to a reference. Each height, sensor
        and lag has its own in any case. A class with under 8 periods gets no flux. Without `stability` here,
        stable and unstable air still get their own alphas, as ALPHA_BY_STABILITY, and ALPHA serves where one has
        too few periods.
    single_alpha : true or false, default false
        Use one alpha for stable and unstable air together. That usually makes the flux too small by day and too
        large by night.
    seasons : meteorological, month or mapping to list of date, default meteorological
        The seasons into which `calibrate_by` divides the periods: `meteorological`, `month`, or your own names
        with their first and last days, such as ``{flowering: [2024-06-01, 2024-06-20]}``.
    sum_layers : true or false, default false
        Give as the flux at each height the sum of what the layers of air below it contribute, which needs no
        calibration. It takes sensors at two or more heights, the lowest within the canopy, and the model
        `van_atta` or `two_lag`.
    period : duration
        The averaging period, which must divide a day. By default the recipe's. In Python, the first input's
        interval if that is 10min or more, else 30min.
    min_quality : integer
        The worst quality class of an input's flux to accept: 0 takes only the best, and 1 also those fit for
        budgets. A value in doubt counts as class 2.
    exclude_flags : list of text or text
        Reasons in the inputs' flags, such as `wet_canopy`, whose values are left out.
    despike : vickers_mahrt, mauder, none, default vickers_mahrt
        How spikes are removed. Physically impossible samples are dropped in any case.
    limits : mapping to list of number
        By variable, `[low, high]` in the variable table's units, in place of its physical range.
    min_coverage : number, default 0.9
        The share of its samples that a period needs.
    wire_time_constant : duration or mapping to duration
        The time in which the wire (T_FINE_WIRE) covers 63 % of a sudden change in temperature [s]. Give one time,
        such as `0.3s`, or one for each `sensor` label; none may exceed 3 s. Each sample is then compensated for
        the wire's slowness. By default nothing is compensated.
    soil_heat_fraction : number
        Take the soil heat flux as this share of net radiation, in place of a measured G.
    soil_heat_capacity : number
        Of the moist soil above the heat flux plates, J m-3 K-1. With TS there, G is corrected for storage.
    soil_bulk_density : number
        In kg m-3. With SWC, it gives the heat capacity.
    friction_velocity : measured, profile, none
        Where `flux_variance` and the `castellvi` model get the friction velocity. `measured` takes USTAR from an
        input. `profile` finds it from WS and the site's roughness length. `none` assumes free convection, so that
        stable periods get no flux. By default the first of these that the inputs allow is used.
    min_daily_coverage : number, default 0.8
        The share of a day's periods [1] that must have a value for the day to get an ET_DAILY. Gaps are
        interpolated, but a day with a gap of over three hours gets no total.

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
    min_quality: int | None = None,
    exclude_flags: _List[str] | str = ...,
    despike: Literal['vickers_mahrt', 'mauder', 'none'] = 'vickers_mahrt',
    limits: Mapping[Any, _List[float]] = ...,
    min_coverage: float = 0.9,
    wire_time_constant: _Duration | Mapping[Any, _Duration] | None = None,
    soil_heat_fraction: float | None = None,
    soil_heat_capacity: float | None = None,
    soil_bulk_density: float | None = None,
    variable: str | None = None,
    lags: _List[_Duration] | _Duration | None = None,
    friction_velocity: Literal['measured', 'profile', 'none'] | None = None,
    min_daily_coverage: float = 0.8,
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
        Streams, results or your own data. Your own need fluxkit's variable names, their units, and a `time` that
        marks the start of each interval in UTC. Inputs are joined over their heights and sensors. Where two hold the
        same variable, the one measured at that place is used, and otherwise the first. The result is lazy if the
        inputs are. An option that takes the name of an input also takes the Dataset itself.
    site : dict, optional
        Keys of a campaign's `site`, such as `canopy_height`. They override those that the inputs carry.
    units : dict, optional
        The units of inputs that have no `units` attribute, such as a DataFrame's columns, by variable.
    variable : text
        The fast temperature whose variance is used. By default it is T_FINE_WIRE, or else T_SONIC, of the first
        input that holds either.
    lags : list of duration or duration
        The time lags [s] of the third-order structure functions that give the flux its sign. Each must be a whole
        number of samples. By default they are those nearest 0.5 s and 1 s.
    period : duration
        The averaging period, which must divide a day. By default the recipe's. In Python, the first input's
        interval if that is 10min or more, else 30min.
    min_quality : integer
        The worst quality class of an input's flux to accept: 0 takes only the best, and 1 also those fit for
        budgets. A value in doubt counts as class 2.
    exclude_flags : list of text or text
        Reasons in the inputs' flags, such as `wet_canopy`, whose values are left out.
    despike : vickers_mahrt, mauder, none, default vickers_mahrt
        How spikes are removed. Physically impossible samples are dropped in any case.
    limits : mapping to list of number
        By variable, `[low, high]` in the variable table's units, in place of its physical range.
    min_coverage : number, default 0.9
        The share of its samples that a period needs.
    wire_time_constant : duration or mapping to duration
        The time in which the wire (T_FINE_WIRE) covers 63 % of a sudden change in temperature [s]. Give one time,
        such as `0.3s`, or one for each `sensor` label; none may exceed 3 s. Each sample is then compensated for
        the wire's slowness. By default nothing is compensated.
    soil_heat_fraction : number
        Take the soil heat flux as this share of net radiation, in place of a measured G.
    soil_heat_capacity : number
        Of the moist soil above the heat flux plates, J m-3 K-1. With TS there, G is corrected for storage.
    soil_bulk_density : number
        In kg m-3. With SWC, it gives the heat capacity.
    friction_velocity : measured, profile, none
        Where `flux_variance` and the `castellvi` model get the friction velocity. `measured` takes USTAR from an
        input. `profile` finds it from WS and the site's roughness length. `none` assumes free convection, so that
        stable periods get no flux. By default the first of these that the inputs allow is used.
    min_daily_coverage : number, default 0.8
        The share of a day's periods [1] that must have a value for the day to get an ET_DAILY. Gaps are
        interpolated, but a day with a gap of over three hours gets no total.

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
    min_quality: int | None = None,
    exclude_flags: _List[str] | str = ...,
    despike: Literal['vickers_mahrt', 'mauder', 'none'] = 'vickers_mahrt',
    limits: Mapping[Any, _List[float]] = ...,
    min_coverage: float = 0.9,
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
        Streams, results or your own data. Your own need fluxkit's variable names, their units, and a `time` that
        marks the start of each interval in UTC. Inputs are joined over their heights and sensors. Where two hold the
        same variable, the one measured at that place is used, and otherwise the first. The result is lazy if the
        inputs are. An option that takes the name of an input also takes the Dataset itself.
    site : dict, optional
        Keys of a campaign's `site`, such as `canopy_height`. They override those that the inputs carry.
    units : dict, optional
        The units of inputs that have no `units` attribute, such as a DataFrame's columns, by variable.
    rotation : double, none, default double
        How the wind of a sonic with U, V and W is rotated. `double` turns each period's axes so that the mean V
        and W are zero, and `none` takes W as logged. A sonic with W alone is never rotated.
    detrend : block, linear, running_mean, default block
        What is subtracted from each series to leave its fluctuations: the period's mean (`block`), a straight
        line (`linear`), or a running mean (`running_mean`).
    running_mean_time : duration, default 400s
        The time constant [s] of the recursive filter that gives the running mean. It is used only with ``detrend:
        running_mean``.
    lag : LagWindow or duration
        The time [s] by which the wire's record lags behind the wind's. Give a fixed lag, or a window in which to
        seek the largest covariance, such as ``{min: -1s, max: 1s, default: 0s}``. By default the window reaches
        0.5 s either way, and the lag is zero where there is no clear peak.

        LagWindow is a mapping with these keys:

        - `min` (duration): The earliest lag.
        - `max` (duration): The latest lag.
        - `default` (duration): The lag to take when the peak is not significant or is on the edge. Without it the
          peak is kept, in doubt.
    windmaster_correction : true or false, default false
        Correct the vertical wind of a Gill WindMaster whose firmware under-reads it, as the versions 2329 before
        2329.700 do. The campaign must declare the sonic's model.
    period : duration
        The averaging period, which must divide a day. By default the recipe's. In Python, the first input's
        interval if that is 10min or more, else 30min.
    min_quality : integer
        The worst quality class of an input's flux to accept: 0 takes only the best, and 1 also those fit for
        budgets. A value in doubt counts as class 2.
    exclude_flags : list of text or text
        Reasons in the inputs' flags, such as `wet_canopy`, whose values are left out.
    despike : vickers_mahrt, mauder, none, default vickers_mahrt
        How spikes are removed. Physically impossible samples are dropped in any case.
    limits : mapping to list of number
        By variable, `[low, high]` in the variable table's units, in place of its physical range.
    min_coverage : number, default 0.9
        The share of its samples that a period needs.
    wire_time_constant : duration or mapping to duration
        The time in which the wire (T_FINE_WIRE) covers 63 % of a sudden change in temperature [s]. Give one time,
        such as `0.3s`, or one for each `sensor` label; none may exceed 3 s. Each sample is then compensated for
        the wire's slowness. By default nothing is compensated.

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
    min_quality: int | None = None,
    exclude_flags: _List[str] | str = ...,
    shape_factor: float = 1.15,
    exponent: float = 0.5,
    replica: _Replica | None = None,
    heating_settling: _Duration = '5min',
    cooling_settling: _Duration = '10min',
    averaged: bool = False,
    schedule: _Schedule | None = None,
    min_voltage: float = 0.2,
    min_warming: float = 0.5,
    filters: _List[Literal['range', 'offset']] | Literal['range', 'offset'] = ...,
    max_offset_change: float = 1.0,
    wind_extinction: float | None = None,
    drying_time: _Duration = '2h',
    convection: Literal['forced', 'mixed'] = 'forced',
    leaf_warming: float | None = None,
) -> xr.Dataset:
    r"""Boundary-layer conductance of leaves, by height and layer.

    From pairs of heated replicas (T_REPLICA_A, T_REPLICA_B and their heaters' voltages), or, where no input has
    any, from the wind. Every conductance is for both sides of a leaf, per projected area.

    Parameters
    ----------
    *inputs : Dataset or DataFrame, or a dict of them by name
        Streams, results or your own data. Your own need fluxkit's variable names, their units, and a `time` that
        marks the start of each interval in UTC. Inputs are joined over their heights and sensors. Where two hold the
        same variable, the one measured at that place is used, and otherwise the first. The result is lazy if the
        inputs are. An option that takes the name of an input also takes the Dataset itself.
    site : dict, optional
        Keys of a campaign's `site`, such as `canopy_height`. They override those that the inputs carry.
    units : dict, optional
        The units of inputs that have no `units` attribute, such as a DataFrame's columns, by variable.
    shape_factor : number, default 1.15
        Conductance over that of a flat plate, or for needles a cylinder. The default is for Grantz and Vaughn's
        cotton leaves.
    exponent : number, default 0.5
        Of the Reynolds number.
    replica : Replica
        The replicas' properties, for sensors that give none.

        Replica is a mapping with these keys:

        - `dimension` (number): Mean width along the wind, in metres.
        - `projected_area` (number): Of one side of one leaf, in m2.
        - `emissivity` (number): Of the surface.
        - `resistance_a` (number): Of leaf A's heater, in ohms.
        - `resistance_b` (number): Of leaf B's heater, in ohms.
    heating_settling : duration, default 5min
        Skipped after a heater comes on.
    cooling_settling : duration, default 10min
        Skipped after it goes off, before the pair's offset is read.
    averaged : true or false, default false
        Whether each record is already the logger's mean over the settled part of one phase.
    schedule : Schedule
        For one HEATER_VOLTAGE: when it feeds each leaf. Without it, the leaf that warms is taken as the heated
        one.

        Schedule is a mapping with these keys:

        - `repeat` (duration): The length of the whole sequence, such as 1h.
        - `a` (list of duration): When leaf A goes on and off within it, such as [0min, 15min].
        - `b` (list of duration): Likewise for leaf B.
    min_voltage : number, default 0.2
        Volts above which a heater is on.
    min_warming : number, default 0.5
        Kelvins by which a heated leaf must exceed its twin.
    filters : list of range, offset or range, offset, default ["range"]
        Against sunflecks. `range` rejects what exceeds the day's largest conductance at the top level; it is
        wrong where wind rises with depth, as in a trunk space. `offset` rejects a change in the pair's offset.
    max_offset_change : number, default 1.0
        Kelvins, for the `offset` filter.
    wind_extinction : number
        Fixes the coefficient, which is otherwise fitted to two or more levels in the canopy, or else taken as
        1.5.
    drying_time : duration, default 2h
        For how long replicas are flagged as wet after rain or dew. Time at over 90 % humidity does not count.
    convection : forced, mixed, default forced
        `mixed` takes free convection out of the replicas' wind, and adds it to the conductance of the real
        leaves.
    leaf_warming : number
        For `mixed`: kelvins by which real leaves are warmer than the air. By default T_CANOPY less TA.
    period : duration
        The averaging period, which must divide a day. By default the recipe's. In Python, the first input's
        interval if that is 10min or more, else 30min.
    min_quality : integer
        The worst quality class of an input's flux to accept: 0 takes only the best, and 1 also those fit for
        budgets. A value in doubt counts as class 2.
    exclude_flags : list of text or text
        Reasons in the inputs' flags, such as `wet_canopy`, whose values are left out.
    """

def leaf_energy_balance(
    *inputs: _Data | Sequence[_Data] | Mapping[str, _Data],
    site: _Site | Mapping[str, Any] | None = None,
    units: Mapping[str, str] | None = None,
    period: _Duration | None = None,
    min_quality: int | None = None,
    exclude_flags: _List[str] | str = ...,
    stomata: Literal['both_sides', 'lower_side'] = 'both_sides',
    stomatal_conductance: float | None = None,
    convection: Literal['mixed', 'forced'] = 'mixed',
    shape_factor: float = 1.15,
    emissivity: float = 0.97,
    radiation_extinction: float = 0.6,
    albedo: float = 0.2,
    drying_time: _Duration = '2h',
) -> xr.Dataset:
    r"""Leaf temperature, transpiration and decoupling by layer, and their sums for the canopy.

    From the air, the radiation, the stomatal conductance GS_MOLAR, and either a leaf_conductance step or the wind in
    each layer. Values for leaves are for both sides, per projected area.

    Parameters
    ----------
    *inputs : Dataset or DataFrame, or a dict of them by name
        Streams, results or your own data. Your own need fluxkit's variable names, their units, and a `time` that
        marks the start of each interval in UTC. Inputs are joined over their heights and sensors. Where two hold the
        same variable, the one measured at that place is used, and otherwise the first. The result is lazy if the
        inputs are. An option that takes the name of an input also takes the Dataset itself.
    site : dict, optional
        Keys of a campaign's `site`, such as `canopy_height`. They override those that the inputs carry.
    units : dict, optional
        The units of inputs that have no `units` attribute, such as a DataFrame's columns, by variable.
    stomata : both_sides, lower_side, default both_sides
        Where the leaves have them. Most crops and grasses have them on both sides, and most trees on the lower.
    stomatal_conductance : number
        In mol m-2 s-1, both sides summed: one value for all leaves at all hours, in place of a measured GS_MOLAR.
    convection : mixed, forced, default mixed
        `forced` leaves out the free convection that a leaf's own warmth drives.
    shape_factor : number, default 1.15
        Conductance over that of a flat plate, or for needles a cylinder. An input's GB_FOLIAGE has its own.
    emissivity : number, default 0.97
        Of the leaves.
    radiation_extinction : number, default 0.6
        Of net radiation per unit of leaf area index, for layers without RADIATION_ABSORBED.
    albedo : number, default 0.2
        Of the canopy, for net radiation from SW_IN where there is no NETRAD or SW_OUT.
    drying_time : duration, default 2h
        For how long leaves are flagged as wet after rain or dew. Time at over 90 % humidity does not count.
    period : duration
        The averaging period, which must divide a day. By default the recipe's. In Python, the first input's
        interval if that is 10min or more, else 30min.
    min_quality : integer
        The worst quality class of an input's flux to accept: 0 takes only the best, and 1 also those fit for
        budgets. A value in doubt counts as class 2.
    exclude_flags : list of text or text
        Reasons in the inputs' flags, such as `wet_canopy`, whose values are left out.
    """

def aerodynamic(
    *inputs: _Data | Sequence[_Data] | Mapping[str, _Data],
    site: _Site | Mapping[str, Any] | None = None,
    units: Mapping[str, str] | None = None,
    period: _Duration | None = None,
    min_quality: int | None = None,
    exclude_flags: _List[str] | str = ...,
    precision: Mapping[Any, float] = ...,
    sublayer_top: float | None = None,
    heights: Literal['all'] | _List[float] = 'all',
    family: Literal['dyer', 'businger', 'hogstrom'] = 'dyer',
    friction_velocity: Literal['measured', 'profile'] | None = None,
    stability: Literal['gradient', 'measured', 'neutral'] | None = None,
    min_wind: float = 0.3,
    sublayer: Literal['none', 'cellier_brunet', 'simpson_foliated', 'simpson_senescent'] = 'none',
    reference: str | Path | _Data | None = None,
) -> xr.Dataset:
    r"""Fluxes of heat, vapour and gases by the aerodynamic method.

    Each flux is a difference between two heights, in potential temperature or dry mixing ratio, times a conductance
    from Monin-Obukhov similarity. Every scalar with a profile gets a flux, for each pair of heights above the canopy.
    The similarity functions have been tested for z/L from -2 to 1, and above the roughness sublayer; other results
    are flagged.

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
        Streams, results or your own data. Your own need fluxkit's variable names, their units, and a `time` that
        marks the start of each interval in UTC. Inputs are joined over their heights and sensors. Where two hold the
        same variable, the one measured at that place is used, and otherwise the first. The result is lazy if the
        inputs are. An option that takes the name of an input also takes the Dataset itself.
    site : dict, optional
        Keys of a campaign's `site`, such as `canopy_height`. They override those that the inputs carry.
    units : dict, optional
        The units of inputs that have no `units` attribute, such as a DataFrame's columns, by variable.
    family : dyer, businger, hogstrom, default dyer
        Whose similarity functions are used: those of Dyer (1974), Businger et al. (1971) or Hogstrom (1996). Each
        comes with its own von Karman constant, which is 0.35 for `businger` and otherwise 0.40.
    friction_velocity : measured, profile
        Where the friction velocity comes from. `measured` takes USTAR from an input, and `profile` finds it from
        WS at the pair's two heights. By default it is `measured` if an input holds USTAR.
    stability : gradient, measured, neutral
        Where the Obukhov length comes from. `gradient` solves for it from the profiles, `measured` takes
        MO_LENGTH from an input, and `neutral` makes no correction for stability. By default it is `gradient` if
        TA has a profile, and otherwise `measured`.
    min_wind : number, default 0.3
        The lowest wind speed that is trusted [m s-1], since cups stall. Where the friction velocity comes from
        the wind profile, a period with less wind at the lower height gets no flux.
    sublayer : none, cellier_brunet, simpson_foliated, simpson_senescent, default none
        How the scalars' diffusivity is corrected within the roughness sublayer. `cellier_brunet` raises it below
        `sublayer_top`. `simpson_foliated` and `simpson_senescent` take the factors that Simpson et al. (1998)
        measured over a deciduous forest, which start at 1.2 canopy heights.
    reference : name of an input
        The name of an eddy-covariance input. Its fluxes are compared with those that similarity theory gives from
        the gradients, and the ratio is reported as H_ENHANCEMENT and so on. That ratio is not applied to the
        fluxes.
    period : duration
        The averaging period, which must divide a day. By default the recipe's. In Python, the first input's
        interval if that is 10min or more, else 30min.
    min_quality : integer
        The worst quality class of an input's flux to accept: 0 takes only the best, and 1 also those fit for
        budgets. A value in doubt counts as class 2.
    exclude_flags : list of text or text
        Reasons in the inputs' flags, such as `wet_canopy`, whose values are left out.
    precision : mapping to number
        The standard error of one sensor's mean over a period, by variable, such as ``{TA: 0.02, RH: 0.3}``. The
        uncertainties follow from it, so state your own. The defaults, whose units also apply to your values, suit
        well-matched research sensors: TA 0.01 and T_DEW 0.02 [K]; RH 0.1 [%]; VAPOR_PRESSURE 0.002 [kPa]; VPD
        0.02 [hPa]; H2O and H2O_MIXING_RATIO 0.02 [mmol mol-1]; CO2 and CO2_MIXING_RATIO 0.1 [umol mol-1];
        H2O_DENSITY 0.8 and CO2_DENSITY 0.004 [mmol m-3]; WS 0.03 and USTAR 0.02 [m s-1]; NETRAD and LE 15, G and
        H 10 [W m-2]; FC 1 [umol m-2 s-1].
    sublayer_top : number
        The height above the ground [m] at which the roughness sublayer ends. Results from a sensor below it are
        flagged. By default it is twice the canopy's height.
    heights : all or list of number, default all
        The two heights above the ground [m] between which differences are taken, such as ``[3, 8]``. With `all`,
        every pair of heights above the canopy gives a result.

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
    Dyer (1974); Businger et al. (1971); Hogstrom (1996); Cellier and Brunet (1992); Simpson et al. (1998).

    Examples
    --------
    At noon of a simulated day, the true H and LE are 179 and 417 W m-2, and the friction velocity is 0.45 m s-1:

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
    min_quality: int | None = None,
    exclude_flags: _List[str] | str = ...,
    precision: Mapping[Any, float] = ...,
    sublayer_top: float | None = None,
    family: Literal['dyer', 'businger', 'hogstrom'] = 'dyer',
    fit_displacement: bool = True,
    min_wind: float = 0.3,
) -> xr.Dataset:
    r"""Friction velocity, roughness length and displacement height from a wind profile.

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
        Streams, results or your own data. Your own need fluxkit's variable names, their units, and a `time` that
        marks the start of each interval in UTC. Inputs are joined over their heights and sensors. Where two hold the
        same variable, the one measured at that place is used, and otherwise the first. The result is lazy if the
        inputs are. An option that takes the name of an input also takes the Dataset itself.
    site : dict, optional
        Keys of a campaign's `site`, such as `canopy_height`. They override those that the inputs carry.
    units : dict, optional
        The units of inputs that have no `units` attribute, such as a DataFrame's columns, by variable.
    family : dyer, businger, hogstrom, default dyer
        Whose similarity functions correct the profile for stability: those of Dyer (1974), Businger et al. (1971)
        or Hogstrom (1996). This also sets the von Karman constant, even in neutral air: 0.35 for `businger` and
        otherwise 0.40.
    fit_displacement : true or false, default true
        Fit the displacement height in each period. If false, the site's is used, which makes the fit much less
        sensitive to noise.
    min_wind : number, default 0.3
        The lowest wind speed that is trusted [m s-1], since cups stall. A height with less wind is left out of
        that period's fit.
    period : duration
        The averaging period, which must divide a day. By default the recipe's. In Python, the first input's
        interval if that is 10min or more, else 30min.
    min_quality : integer
        The worst quality class of an input's flux to accept: 0 takes only the best, and 1 also those fit for
        budgets. A value in doubt counts as class 2.
    exclude_flags : list of text or text
        Reasons in the inputs' flags, such as `wet_canopy`, whose values are left out.
    precision : mapping to number
        The standard error of one sensor's mean over a period, by variable, such as ``{TA: 0.02, RH: 0.3}``. The
        uncertainties follow from it, so state your own. The defaults, whose units also apply to your values, suit
        well-matched research sensors: TA 0.01 and T_DEW 0.02 [K]; RH 0.1 [%]; VAPOR_PRESSURE 0.002 [kPa]; VPD
        0.02 [hPa]; H2O and H2O_MIXING_RATIO 0.02 [mmol mol-1]; CO2 and CO2_MIXING_RATIO 0.1 [umol mol-1];
        H2O_DENSITY 0.8 and CO2_DENSITY 0.004 [mmol m-3]; WS 0.03 and USTAR 0.02 [m s-1]; NETRAD and LE 15, G and
        H 10 [W m-2]; FC 1 [umol m-2 s-1].
    sublayer_top : number
        The height above the ground [m] at which the roughness sublayer ends. Results from a sensor below it are
        flagged. By default it is twice the canopy's height.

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
    min_quality: int | None = None,
    exclude_flags: _List[str] | str = ...,
    precision: Mapping[Any, float] = ...,
    sublayer_top: float | None = None,
    heights: Literal['all'] | _List[float] = 'all',
    soil_heat_fraction: float | None = None,
    soil_heat_capacity: float | None = None,
    soil_bulk_density: float | None = None,
    near_minus_one: float = 0.3,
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
        Streams, results or your own data. Your own need fluxkit's variable names, their units, and a `time` that
        marks the start of each interval in UTC. Inputs are joined over their heights and sensors. Where two hold the
        same variable, the one measured at that place is used, and otherwise the first. The result is lazy if the
        inputs are. An option that takes the name of an input also takes the Dataset itself.
    site : dict, optional
        Keys of a campaign's `site`, such as `canopy_height`. They override those that the inputs carry.
    units : dict, optional
        The units of inputs that have no `units` attribute, such as a DataFrame's columns, by variable.
    near_minus_one : number, default 0.3
        A period gets no flux if its Bowen ratio is closer than this to -1 [1], where the formula divides by
        almost zero.
    period : duration
        The averaging period, which must divide a day. By default the recipe's. In Python, the first input's
        interval if that is 10min or more, else 30min.
    min_quality : integer
        The worst quality class of an input's flux to accept: 0 takes only the best, and 1 also those fit for
        budgets. A value in doubt counts as class 2.
    exclude_flags : list of text or text
        Reasons in the inputs' flags, such as `wet_canopy`, whose values are left out.
    precision : mapping to number
        The standard error of one sensor's mean over a period, by variable, such as ``{TA: 0.02, RH: 0.3}``. The
        uncertainties follow from it, so state your own. The defaults, whose units also apply to your values, suit
        well-matched research sensors: TA 0.01 and T_DEW 0.02 [K]; RH 0.1 [%]; VAPOR_PRESSURE 0.002 [kPa]; VPD
        0.02 [hPa]; H2O and H2O_MIXING_RATIO 0.02 [mmol mol-1]; CO2 and CO2_MIXING_RATIO 0.1 [umol mol-1];
        H2O_DENSITY 0.8 and CO2_DENSITY 0.004 [mmol m-3]; WS 0.03 and USTAR 0.02 [m s-1]; NETRAD and LE 15, G and
        H 10 [W m-2]; FC 1 [umol m-2 s-1].
    sublayer_top : number
        The height above the ground [m] at which the roughness sublayer ends. Results from a sensor below it are
        flagged. By default it is twice the canopy's height.
    heights : all or list of number, default all
        The two heights above the ground [m] between which differences are taken, such as ``[3, 8]``. With `all`,
        every pair of heights above the canopy gives a result.
    soil_heat_fraction : number
        Take the soil heat flux as this share of net radiation, in place of a measured G.
    soil_heat_capacity : number
        Of the moist soil above the heat flux plates, J m-3 K-1. With TS there, G is corrected for storage.
    soil_bulk_density : number
        In kg m-3. With SWC, it gives the heat capacity.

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
    At noon of a simulated day, the true H and LE are 179 and 417 W m-2:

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
    min_quality: int | None = None,
    exclude_flags: _List[str] | str = ...,
    precision: Mapping[Any, float] = ...,
    sublayer_top: float | None = None,
    heights: Literal['all'] | _List[float] = 'all',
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
        Streams, results or your own data. Your own need fluxkit's variable names, their units, and a `time` that
        marks the start of each interval in UTC. Inputs are joined over their heights and sensors. Where two hold the
        same variable, the one measured at that place is used, and otherwise the first. The result is lazy if the
        inputs are. An option that takes the name of an input also takes the Dataset itself.
    site : dict, optional
        Keys of a campaign's `site`, such as `canopy_height`. They override those that the inputs carry.
    units : dict, optional
        The units of inputs that have no `units` attribute, such as a DataFrame's columns, by variable.
    tracer : text
        The measured flux from which the diffusivity is found: H, LE, a lysimeter's ET, or a gas's flux such as
        FC. By default it is the first of these that an input holds and whose scalar has a profile.
    period : duration
        The averaging period, which must divide a day. By default the recipe's. In Python, the first input's
        interval if that is 10min or more, else 30min.
    min_quality : integer
        The worst quality class of an input's flux to accept: 0 takes only the best, and 1 also those fit for
        budgets. A value in doubt counts as class 2.
    exclude_flags : list of text or text
        Reasons in the inputs' flags, such as `wet_canopy`, whose values are left out.
    precision : mapping to number
        The standard error of one sensor's mean over a period, by variable, such as ``{TA: 0.02, RH: 0.3}``. The
        uncertainties follow from it, so state your own. The defaults, whose units also apply to your values, suit
        well-matched research sensors: TA 0.01 and T_DEW 0.02 [K]; RH 0.1 [%]; VAPOR_PRESSURE 0.002 [kPa]; VPD
        0.02 [hPa]; H2O and H2O_MIXING_RATIO 0.02 [mmol mol-1]; CO2 and CO2_MIXING_RATIO 0.1 [umol mol-1];
        H2O_DENSITY 0.8 and CO2_DENSITY 0.004 [mmol m-3]; WS 0.03 and USTAR 0.02 [m s-1]; NETRAD and LE 15, G and
        H 10 [W m-2]; FC 1 [umol m-2 s-1].
    sublayer_top : number
        The height above the ground [m] at which the roughness sublayer ends. Results from a sensor below it are
        flagged. By default it is twice the canopy's height.
    heights : all or list of number, default all
        The two heights above the ground [m] between which differences are taken, such as ``[3, 8]``. With `all`,
        every pair of heights above the canopy gives a result.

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
    At noon of a simulated day, the true FC is -23.9 umol m-2 s-1:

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
    min_quality: int | None = None,
    exclude_flags: _List[str] | str = ...,
    layer_tops: _List[float] | float,
    lagrangian_time: float = 0.3,
    smoothing: float = 0.1,
    min_ustar: float = 0.15,
    precision: Mapping[Any, float] = ...,
) -> xr.Dataset:
    r"""Sources and sinks of heat, vapour and gases by layer, from their mean profiles.

    Inverts Raupach's localized near-field theory. It needs the canopy's height, USTAR above the canopy, and W_SIGMA
    within it. Measured fluxes and storage among the inputs are set beside the inferred fluxes, and test them.

    Parameters
    ----------
    *inputs : Dataset or DataFrame, or a dict of them by name
        Streams, results or your own data. Your own need fluxkit's variable names, their units, and a `time` that
        marks the start of each interval in UTC. Inputs are joined over their heights and sensors. Where two hold the
        same variable, the one measured at that place is used, and otherwise the first. The result is lazy if the
        inputs are. An option that takes the name of an input also takes the Dataset itself.
    site : dict, optional
        Keys of a campaign's `site`, such as `canopy_height`. They override those that the inputs carry.
    units : dict, optional
        The units of inputs that have no `units` attribute, such as a DataFrame's columns, by variable.
    layer_tops : list of number or number
        The top of each layer of sources, in metres. The last should be the canopy's top. A profile needs two more
        heights than there are layers.
    lagrangian_time : number, default 0.3
        The Lagrangian time scale in the canopy, in units of the canopy's height over the friction velocity.
    smoothing : number, default 0.1
        How strongly neighbouring layers are held to the same source density; 0 leaves them free.
    min_ustar : number, default 0.15
        The least friction velocity that gives a result, in m s-1.
    precision : mapping to number
        By variable, the standard error of one height's mean, in the variable table's units. The defaults are
        those of the flux-gradient methods.
    period : duration
        The averaging period, which must divide a day. By default the recipe's. In Python, the first input's
        interval if that is 10min or more, else 30min.
    min_quality : integer
        The worst quality class of an input's flux to accept: 0 takes only the best, and 1 also those fit for
        budgets. A value in doubt counts as class 2.
    exclude_flags : list of text or text
        Reasons in the inputs' flags, such as `wet_canopy`, whose values are left out.
    """

def phi_functions(
    *inputs: _Data | Sequence[_Data] | Mapping[str, _Data],
    site: _Site | Mapping[str, Any] | None = None,
    units: Mapping[str, str] | None = None,
    period: _Duration | None = None,
    min_quality: int | None = None,
    exclude_flags: _List[str] | str = ...,
    precision: Mapping[Any, float] = ...,
    sublayer_top: float | None = None,
    heights: Literal['all'] | _List[float] = 'all',
    min_wind: float = 0.3,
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
        Streams, results or your own data. Your own need fluxkit's variable names, their units, and a `time` that
        marks the start of each interval in UTC. Inputs are joined over their heights and sensors. Where two hold the
        same variable, the one measured at that place is used, and otherwise the first. The result is lazy if the
        inputs are. An option that takes the name of an input also takes the Dataset itself.
    site : dict, optional
        Keys of a campaign's `site`, such as `canopy_height`. They override those that the inputs carry.
    units : dict, optional
        The units of inputs that have no `units` attribute, such as a DataFrame's columns, by variable.
    min_wind : number, default 0.3
        The lowest wind speed that is trusted [m s-1], since cups stall. A period with less wind at the lower
        height gets no PHI_M.
    period : duration
        The averaging period, which must divide a day. By default the recipe's. In Python, the first input's
        interval if that is 10min or more, else 30min.
    min_quality : integer
        The worst quality class of an input's flux to accept: 0 takes only the best, and 1 also those fit for
        budgets. A value in doubt counts as class 2.
    exclude_flags : list of text or text
        Reasons in the inputs' flags, such as `wet_canopy`, whose values are left out.
    precision : mapping to number
        The standard error of one sensor's mean over a period, by variable, such as ``{TA: 0.02, RH: 0.3}``. The
        uncertainties follow from it, so state your own. The defaults, whose units also apply to your values, suit
        well-matched research sensors: TA 0.01 and T_DEW 0.02 [K]; RH 0.1 [%]; VAPOR_PRESSURE 0.002 [kPa]; VPD
        0.02 [hPa]; H2O and H2O_MIXING_RATIO 0.02 [mmol mol-1]; CO2 and CO2_MIXING_RATIO 0.1 [umol mol-1];
        H2O_DENSITY 0.8 and CO2_DENSITY 0.004 [mmol m-3]; WS 0.03 and USTAR 0.02 [m s-1]; NETRAD and LE 15, G and
        H 10 [W m-2]; FC 1 [umol m-2 s-1].
    sublayer_top : number
        The height above the ground [m] at which the roughness sublayer ends. Results from a sensor below it are
        flagged. By default it is twice the canopy's height.
    heights : all or list of number, default all
        The two heights above the ground [m] between which differences are taken, such as ``[3, 8]``. With `all`,
        every pair of heights above the canopy gives a result.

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
    min_quality: int | None = None,
    exclude_flags: _List[str] | str = ...,
    variables: _List[str] | str,
    side_by_side: _List[_List[_Date]] | _List[_Date],
    heights: _List[float] = ...,
    fit_gain: _List[str] | str | None = None,
) -> xr.Dataset:
    r"""Profiles whose sensors are matched to one another, from times when they stood side by side.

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
        Streams, results or your own data. Your own need fluxkit's variable names, their units, and a `time` that
        marks the start of each interval in UTC. Inputs are joined over their heights and sensors. Where two hold the
        same variable, the one measured at that place is used, and otherwise the first. The result is lazy if the
        inputs are. An option that takes the name of an input also takes the Dataset itself.
    site : dict, optional
        Keys of a campaign's `site`, such as `canopy_height`. They override those that the inputs carry.
    units : dict, optional
        The units of inputs that have no `units` attribute, such as a DataFrame's columns, by variable.
    variables : list of text or text
        The variables whose sensors were compared, such as ``[TA, RH]``. Wind direction cannot be matched.
    side_by_side : list of list of date or list of date
        When the sensors stood together, as one or more pairs ``[from, until]`` in local standard time. A date
        without a time includes the whole of that day. Each comparison needs 8 periods that the sensors share.
    heights : list of number
        Which sensors took part, by the heights [m] that the campaign gives them. By default all took part.
    fit_gain : list of text or text
        The variables whose sensors get a gain as well as an offset. By default only WS does.
    period : duration
        The averaging period, which must divide a day. By default the recipe's. In Python, the first input's
        interval if that is 10min or more, else 30min.
    min_quality : integer
        The worst quality class of an input's flux to accept: 0 takes only the best, and 1 also those fit for
        budgets. A value in doubt counts as class 2.
    exclude_flags : list of text or text
        Reasons in the inputs' flags, such as `wet_canopy`, whose values are left out.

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
    min_quality: int | None = None,
    exclude_flags: _List[str] | str = ...,
    height: float | None = None,
    biomass: float | None = None,
    biomass_specific_heat: float = 2900,
) -> xr.Dataset:
    r"""Storage of sensible heat, latent heat and CO2 below the sensors, and NEE.

    Works from profiles, or from a single height. Storage is positive when the column gains.

    Parameters
    ----------
    *inputs : Dataset or DataFrame, or a dict of them by name
        Streams, results or your own data. Your own need fluxkit's variable names, their units, and a `time` that
        marks the start of each interval in UTC. Inputs are joined over their heights and sensors. Where two hold the
        same variable, the one measured at that place is used, and otherwise the first. The result is lazy if the
        inputs are. An option that takes the name of an input also takes the Dataset itself.
    site : dict, optional
        Keys of a campaign's `site`, such as `canopy_height`. They override those that the inputs carry.
    units : dict, optional
        The units of inputs that have no `units` attribute, such as a DataFrame's columns, by variable.
    height : number
        The top of the air column, in metres. By default each height with a flux, else the profile's top.
    biomass : number
        Fresh mass above ground, in kg m-2, for the heat that it stores. It is spread evenly up to the canopy's
        top.
    biomass_specific_heat : number, default 2900
        In J kg-1 K-1; the default is for green wood.
    period : duration
        The averaging period, which must divide a day. By default the recipe's. In Python, the first input's
        interval if that is 10min or more, else 30min.
    min_quality : integer
        The worst quality class of an input's flux to accept: 0 takes only the best, and 1 also those fit for
        budgets. A value in doubt counts as class 2.
    exclude_flags : list of text or text
        Reasons in the inputs' flags, such as `wet_canopy`, whose values are left out.
    """

def energy_balance(
    *inputs: _Data | Sequence[_Data] | Mapping[str, _Data],
    site: _Site | Mapping[str, Any] | None = None,
    units: Mapping[str, str] | None = None,
    period: _Duration | None = None,
    min_quality: int | None = None,
    exclude_flags: _List[str] | str = ...,
    soil_heat_fraction: float | None = None,
    soil_heat_capacity: float | None = None,
    soil_bulk_density: float | None = None,
    seasons: Literal['meteorological', 'month'] | Mapping[Any, _List[_Date]] = 'meteorological',
    sectors: int = 8,
    ustar_classes: _List[float] = ...,
    adjust: Literal['none', 'period', 'day'] = 'none',
) -> xr.Dataset:
    r"""Available energy, and how well the turbulent fluxes close it.

    Closure is given overall, by season and, where the inputs hold WD and USTAR, by wind sector and friction velocity.

    Parameters
    ----------
    *inputs : Dataset or DataFrame, or a dict of them by name
        Streams, results or your own data. Your own need fluxkit's variable names, their units, and a `time` that
        marks the start of each interval in UTC. Inputs are joined over their heights and sensors. Where two hold the
        same variable, the one measured at that place is used, and otherwise the first. The result is lazy if the
        inputs are. An option that takes the name of an input also takes the Dataset itself.
    site : dict, optional
        Keys of a campaign's `site`, such as `canopy_height`. They override those that the inputs carry.
    units : dict, optional
        The units of inputs that have no `units` attribute, such as a DataFrame's columns, by variable.
    sectors : integer, default 8
        How many wind sectors; the first is centred on north.
    ustar_classes : list of number, default [0.1, 0.2, 0.3, 0.5]
        The edges between classes of friction velocity, in m s-1.
    adjust : none, period, day, default none
        Also give H and LE scaled to close the balance at their own Bowen ratio, in each period or over each day.
    period : duration
        The averaging period, which must divide a day. By default the recipe's. In Python, the first input's
        interval if that is 10min or more, else 30min.
    min_quality : integer
        The worst quality class of an input's flux to accept: 0 takes only the best, and 1 also those fit for
        budgets. A value in doubt counts as class 2.
    exclude_flags : list of text or text
        Reasons in the inputs' flags, such as `wet_canopy`, whose values are left out.
    soil_heat_fraction : number
        Take the soil heat flux as this share of net radiation, in place of a measured G.
    soil_heat_capacity : number
        Of the moist soil above the heat flux plates, J m-3 K-1. With TS there, G is corrected for storage.
    soil_bulk_density : number
        In kg m-3. With SWC, it gives the heat capacity.
    seasons : meteorological, month or mapping to list of date, default meteorological
        meteorological, month, or names with their first and last days.
    """

def big_leaf(
    *inputs: _Data | Sequence[_Data] | Mapping[str, _Data],
    site: _Site | Mapping[str, Any] | None = None,
    units: Mapping[str, str] | None = None,
    period: _Duration | None = None,
    min_quality: int | None = None,
    exclude_flags: _List[str] | str = ...,
    soil_heat_fraction: float | None = None,
    soil_heat_capacity: float | None = None,
    soil_bulk_density: float | None = None,
    stability_correction: bool = True,
    kb_inverse: float | None = None,
    leaves: str | Path | _Data | None = None,
    drying_time: _Duration = '6h',
    von_karman: float = 0.4,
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
        Streams, results or your own data. Your own need fluxkit's variable names, their units, and a `time` that
        marks the start of each interval in UTC. Inputs are joined over their heights and sensors. Where two hold the
        same variable, the one measured at that place is used, and otherwise the first. The result is lazy if the
        inputs are. An option that takes the name of an input also takes the Dataset itself.
    site : dict, optional
        Keys of a campaign's `site`, such as `canopy_height`. They override those that the inputs carry.
    units : dict, optional
        The units of inputs that have no `units` attribute, such as a DataFrame's columns, by variable.
    stability_correction : true or false, default true
        Scale the resistance to momentum by phi_v / phi_m.
    kb_inverse : number
        Sets the excess resistance to kb_inverse / (k u*). By default 1.85, from the diffusivities.
    leaves : name of an input
        A leaf_conductance input, whose leaves in parallel give the excess resistance instead.
    drying_time : duration, default 6h
        The least time after rain for which the canopy is flagged as wet. It stays so until the water has
        evaporated.
    von_karman : number, default 0.4
        Von Karman's constant.
    period : duration
        The averaging period, which must divide a day. By default the recipe's. In Python, the first input's
        interval if that is 10min or more, else 30min.
    min_quality : integer
        The worst quality class of an input's flux to accept: 0 takes only the best, and 1 also those fit for
        budgets. A value in doubt counts as class 2.
    exclude_flags : list of text or text
        Reasons in the inputs' flags, such as `wet_canopy`, whose values are left out.
    soil_heat_fraction : number
        Take the soil heat flux as this share of net radiation, in place of a measured G.
    soil_heat_capacity : number
        Of the moist soil above the heat flux plates, J m-3 K-1. With TS there, G is corrected for storage.
    soil_bulk_density : number
        In kg m-3. With SWC, it gives the heat capacity.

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
    min_quality: int | None = None,
    exclude_flags: _List[str] | str = ...,
    seasons: Literal['meteorological', 'month'] | Mapping[Any, _List[_Date]] = 'meteorological',
    flux: Literal['NEE', 'FC'] | None = None,
    light: Literal['SW_IN', 'PPFD_IN'] | None = None,
    vpd_classes: _List[float] = ...,
    energy_per_gram: float = 16.7,
) -> xr.Dataset:
    r"""The light response, photosynthetic efficiency and the ratio of CO2 to water flux.

    The response is fitted overall, by season and, given humidity, by class of vapour pressure deficit.

    Parameters
    ----------
    *inputs : Dataset or DataFrame, or a dict of them by name
        Streams, results or your own data. Your own need fluxkit's variable names, their units, and a `time` that
        marks the start of each interval in UTC. Inputs are joined over their heights and sensors. Where two hold the
        same variable, the one measured at that place is used, and otherwise the first. The result is lazy if the
        inputs are. An option that takes the name of an input also takes the Dataset itself.
    site : dict, optional
        Keys of a campaign's `site`, such as `canopy_height`. They override those that the inputs carry.
    units : dict, optional
        The units of inputs that have no `units` attribute, such as a DataFrame's columns, by variable.
    flux : NEE, FC
        By default NEE, else FC.
    light : SW_IN, PPFD_IN
        What the response is fitted against. By default SW_IN, else PPFD_IN.
    vpd_classes : list of number, default [10, 20]
        The edges between classes of vapour pressure deficit, in hPa.
    energy_per_gram : number, default 16.7
        Stored by photosynthesis, in kJ for each g of CO2.
    period : duration
        The averaging period, which must divide a day. By default the recipe's. In Python, the first input's
        interval if that is 10min or more, else 30min.
    min_quality : integer
        The worst quality class of an input's flux to accept: 0 takes only the best, and 1 also those fit for
        budgets. A value in doubt counts as class 2.
    exclude_flags : list of text or text
        Reasons in the inputs' flags, such as `wet_canopy`, whose values are left out.
    seasons : meteorological, month or mapping to list of date, default meteorological
        meteorological, month, or names with their first and last days.
    """

def average(
    *inputs: _Data | Sequence[_Data] | Mapping[str, _Data],
    site: _Site | Mapping[str, Any] | None = None,
    units: Mapping[str, str] | None = None,
    period: _Duration | None = None,
    min_quality: int | None = None,
    exclude_flags: _List[str] | str = ...,
    variables: _List[str] | str | None = None,
) -> xr.Dataset:
    r"""Means by period, at every height and sensor.

    Precipitation is summed, and wind direction averaged as a vector. A switched analyser comes out as an ordinary
    profile, with its SAMPLING_ERROR. A sonic's wind comes with WS_SCALAR, the mean of its horizontal speed, which the
    means of U and V cannot give.

    Parameters
    ----------
    *inputs : Dataset or DataFrame, or a dict of them by name
        Streams, results or your own data. Your own need fluxkit's variable names, their units, and a `time` that
        marks the start of each interval in UTC. Inputs are joined over their heights and sensors. Where two hold the
        same variable, the one measured at that place is used, and otherwise the first. The result is lazy if the
        inputs are. An option that takes the name of an input also takes the Dataset itself.
    site : dict, optional
        Keys of a campaign's `site`, such as `canopy_height`. They override those that the inputs carry.
    units : dict, optional
        The units of inputs that have no `units` attribute, such as a DataFrame's columns, by variable.
    variables : list of text or text
        By default all.
    period : duration
        The averaging period, which must divide a day. By default the recipe's. In Python, the first input's
        interval if that is 10min or more, else 30min.
    min_quality : integer
        The worst quality class of an input's flux to accept: 0 takes only the best, and 1 also those fit for
        budgets. A value in doubt counts as class 2.
    exclude_flags : list of text or text
        Reasons in the inputs' flags, such as `wet_canopy`, whose values are left out.
    """

def composite(
    *inputs: _Data | Sequence[_Data] | Mapping[str, _Data],
    site: _Site | Mapping[str, Any] | None = None,
    units: Mapping[str, str] | None = None,
    period: _Duration | None = None,
    min_quality: int | None = None,
    exclude_flags: _List[str] | str = ...,
    seasons: Literal['meteorological', 'month'] | Mapping[Any, _List[_Date]] = 'meteorological',
    variables: _List[str] | str,
    layers: Mapping[Any, _List[float]] = ...,
    hours: _List[float] | None = None,
    by: Mapping[Any, _List[float]] = ...,
    relative_heights: _List[float] | None = None,
    leaf_areas: _List[float] | None = None,
    scale_by_top: bool = False,
    shared_periods: bool = True,
    balance_hours: bool = True,
) -> xr.Dataset:
    r"""Diurnal courses and profiles by season, layer and stability.

    For a variable X, which may also be by lag, layer or frequency: X_DIURNAL and X_PROFILE; X_LAYER_DIURNAL and
    X_LAYER_PROFILE; and, for a flux, X_SOURCE_DIURNAL and X_SOURCE_PROFILE. The options add X_BINNED, X_SCALED_PROFILE,
    X_BY_RELATIVE_HEIGHT and X_BY_LEAF_AREA. Each has a spread (_SD), a count (_N), half the width of its 95 %
    confidence interval (_CI95), a flag (_FLAG) and the share of its values in doubt (_DOUBTED). If X may hold filled
    values, each also has their share (_FILLED).

    Parameters
    ----------
    *inputs : Dataset or DataFrame, or a dict of them by name
        Streams, results or your own data. Your own need fluxkit's variable names, their units, and a `time` that
        marks the start of each interval in UTC. Inputs are joined over their heights and sensors. Where two hold the
        same variable, the one measured at that place is used, and otherwise the first. The result is lazy if the
        inputs are. An option that takes the name of an input also takes the Dataset itself.
    site : dict, optional
        Keys of a campaign's `site`, such as `canopy_height`. They override those that the inputs carry.
    units : dict, optional
        The units of inputs that have no `units` attribute, such as a DataFrame's columns, by variable.
    variables : list of text or text
        What to average. A variable may also be by lag, layer or frequency.
    layers : mapping to list of number
        Names with their bottom and top in m, both included. By default the spaces between the fluxes' heights.
    hours : list of number
        From and until which hour of local standard time periods count, such as [10, 14]. By default the whole
        day.
    by : mapping to list of number
        One or two drivers, each with the edges of its classes in its own unit, such as {NETRAD: [0, 200, 400]}.
    relative_heights : list of number
        Heights over the canopy's height, such as [0.25, 0.5, 0.75, 1], to which each period is interpolated.
    leaf_areas : list of number
        Likewise, depths in the canopy as the leaf area index above them, such as [0, 1, 2, 3].
    scale_by_top : true or false, default false
        Also give each profile over its value at the canopy top, or for a temperature, less that value.
    shared_periods : true or false, default true
        Average all levels over the same periods. Otherwise each takes all of its own.
    balance_hours : true or false, default true
        In a profile, let each time of day count as it would without gaps.
    period : duration
        The averaging period, which must divide a day. By default the recipe's. In Python, the first input's
        interval if that is 10min or more, else 30min.
    min_quality : integer
        The worst quality class of an input's flux to accept: 0 takes only the best, and 1 also those fit for
        budgets. A value in doubt counts as class 2.
    exclude_flags : list of text or text
        Reasons in the inputs' flags, such as `wet_canopy`, whose values are left out.
    seasons : meteorological, month or mapping to list of date, default meteorological
        meteorological, month, or names with their first and last days.
    """

def compare(
    *inputs: _Data | Sequence[_Data] | Mapping[str, _Data],
    site: _Site | Mapping[str, Any] | None = None,
    units: Mapping[str, str] | None = None,
    period: _Duration | None = None,
    min_quality: int | None = None,
    exclude_flags: _List[str] | str = ...,
    seasons: Literal['meteorological', 'month'] | Mapping[Any, _List[_Date]] = 'meteorological',
    variable: str = 'H',
    reference: str | Path | _Data | None = None,
    heights: _List[float] | None = None,
    error_ratio: float = 1.0,
    independent: _List[str] | None = None,
) -> xr.Dataset:
    r"""Slope, bias, RMSE and R2 between methods, heights or replicate sensors, by season and stability.

    Parameters
    ----------
    *inputs : Dataset or DataFrame, or a dict of them by name
        Streams, results or your own data. Your own need fluxkit's variable names, their units, and a `time` that
        marks the start of each interval in UTC. Inputs are joined over their heights and sensors. Where two hold the
        same variable, the one measured at that place is used, and otherwise the first. The result is lazy if the
        inputs are. An option that takes the name of an input also takes the Dataset itself.
    site : dict, optional
        Keys of a campaign's `site`, such as `canopy_height`. They override those that the inputs carry.
    units : dict, optional
        The units of inputs that have no `units` attribute, such as a DataFrame's columns, by variable.
    variable : text, default H
        What to compare. Every height and sensor of every input that holds it is an estimate.
    reference : name of an input
        The input to compare against. By default each estimate serves in turn.
    heights : list of number
        Only estimates at these heights, in m.
    error_ratio : number, default 1.0
        The variance of an estimate's errors over that of the reference's, for the slope.
    independent : list of text
        Three inputs whose errors are unrelated. Each one's own error is then found by triple collocation.
    period : duration
        The averaging period, which must divide a day. By default the recipe's. In Python, the first input's
        interval if that is 10min or more, else 30min.
    min_quality : integer
        The worst quality class of an input's flux to accept: 0 takes only the best, and 1 also those fit for
        budgets. A value in doubt counts as class 2.
    exclude_flags : list of text or text
        Reasons in the inputs' flags, such as `wet_canopy`, whose values are left out.
    seasons : meteorological, month or mapping to list of date, default meteorological
        meteorological, month, or names with their first and last days.
    """

def merge(
    *inputs: _Data | Sequence[_Data] | Mapping[str, _Data],
    site: _Site | Mapping[str, Any] | None = None,
    units: Mapping[str, str] | None = None,
    period: _Duration | None = None,
    min_quality: int | None = None,
    exclude_flags: _List[str] | str = ...,
    variables: _List[str] | str = ...,
    good_quality: int = 1,
) -> xr.Dataset:
    r"""One series from several methods, in order of preference and quality. X_METHOD tells where each value is from.

    Parameters
    ----------
    *inputs : Dataset or DataFrame, or a dict of them by name
        Streams, results or your own data. Your own need fluxkit's variable names, their units, and a `time` that
        marks the start of each interval in UTC. Inputs are joined over their heights and sensors. Where two hold the
        same variable, the one measured at that place is used, and otherwise the first. The result is lazy if the
        inputs are. An option that takes the name of an input also takes the Dataset itself.
    site : dict, optional
        Keys of a campaign's `site`, such as `canopy_height`. They override those that the inputs carry.
    units : dict, optional
        The units of inputs that have no `units` attribute, such as a DataFrame's columns, by variable.
    variables : list of text or text, default ["H"]
        What to merge. The inputs are in order of preference, and the first gives the heights and sensors. An
        input that is all on the other side of the canopy's top adds its own.
    good_quality : integer, default 1
        A value of a worse quality class, or one in doubt, is used only where no later input has a good one.
    period : duration
        The averaging period, which must divide a day. By default the recipe's. In Python, the first input's
        interval if that is 10min or more, else 30min.
    min_quality : integer
        The worst quality class of an input's flux to accept: 0 takes only the best, and 1 also those fit for
        budgets. A value in doubt counts as class 2.
    exclude_flags : list of text or text
        Reasons in the inputs' flags, such as `wet_canopy`, whose values are left out.
    """

def screen(
    *inputs: _Data | Sequence[_Data] | Mapping[str, _Data],
    site: _Site | Mapping[str, Any] | None = None,
    units: Mapping[str, str] | None = None,
    period: _Duration | None = None,
    min_quality: int | None = None,
    exclude_flags: _List[str] | str = ...,
    variables: _List[str] | str = ...,
    limits: Mapping[Any, _List[float | None]] = ...,
    exclude_dates: _List[_ExcludedDates | _List[_Date]] = ...,
    exclude_sectors: _List[_List[float]] = ...,
    conditions: _List[_Condition] | _Condition = ...,
    if_unknown: Literal['remove', 'doubt'] = 'remove',
    outliers: _OutlierTest | bool | None = None,
) -> xr.Dataset:
    r"""Values without those that limits, dates, wind sectors, conditions or an outlier test rule out.

    Each removal has its reason in X_FLAG. What is computed from a removed value, as ET is from LE, goes with it.
    A later step that has both this and the unscreened values among its inputs takes the screened ones.

    Parameters
    ----------
    *inputs : Dataset or DataFrame, or a dict of them by name
        Streams, results or your own data. Your own need fluxkit's variable names, their units, and a `time` that
        marks the start of each interval in UTC. Inputs are joined over their heights and sensors. Where two hold the
        same variable, the one measured at that place is used, and otherwise the first. The result is lazy if the
        inputs are. An option that takes the name of an input also takes the Dataset itself.
    site : dict, optional
        Keys of a campaign's `site`, such as `canopy_height`. They override those that the inputs carry.
    units : dict, optional
        The units of inputs that have no `units` attribute, such as a DataFrame's columns, by variable.
    variables : list of text or text
        What the dates, sectors, conditions and outlier test apply to. By default the fluxes of heat and gases.
    limits : mapping to list of number
        By variable, the `[lowest, highest]` value to keep, in its unit in the variable table; `null` is no limit.
    exclude_dates : list of ExcludedDates or list of date
        Local times to remove, each `[from, until]`. A date alone includes that day.

        ExcludedDates is a mapping with these keys:

        - `name` (text): The reason that the flags give, such as `rain`.
        - `variables` (list of text or text): What it removes. By default the step's `variables`.
        - `height` (list of number or number): Only at this height, or these.
        - `sensor` (list of text or text): Only for this sensor, or these.
        - `start` (date): In local standard time.
        - `end` (date): A date alone includes that day.
    exclude_sectors : list of list of number
        Wind directions to remove, each clockwise `[from, to]` in degrees.
    conditions : list of Condition or Condition
        Tests of other variables, such as `{variable: P, above: 0, after: 1h, name: rain}`.

        Condition is a mapping with these keys:

        - `name` (text): The reason that the flags give, such as `rain`.
        - `variables` (list of text or text): What it removes. By default the step's `variables`.
        - `height` (list of number or number): Only at this height, or these.
        - `sensor` (list of text or text): Only for this sensor, or these.
        - `variable` (text): The one to test, from the nearest height that has it.
        - `region` (text): For FOOTPRINT_SHARE, the region whose share is tested. It may be left out if there is
          only one.
        - `above` (number): Remove where it is above this, in its unit in the variable table.
        - `below` (number): Remove where it is below this.
        - `after` (duration): Go on removing for this long, as while a sensor dries.
    if_unknown : remove, doubt, default remove
        What becomes of a value where the wind direction, or the variable of a condition, has a gap.
    outliers : OutlierTest or true or false
        The test of Papale et al. (2006), on what the other rules leave: `true`, or its settings.

        OutlierTest is a mapping with these keys:

        - `z` (number, default 5.5): How many standard deviations make an outlier. The paper tries 4, 5.5 and 7.
        - `block` (duration, default 13d): The length of time over which the spread is found.
        - `night_radiation` (number, default 20): Night is when global radiation is below this, in W m-2.
    period : duration
        The averaging period, which must divide a day. By default the recipe's. In Python, the first input's
        interval if that is 10min or more, else 30min.
    min_quality : integer
        The worst quality class of an input's flux to accept: 0 takes only the best, and 1 also those fit for
        budgets. A value in doubt counts as class 2.
    exclude_flags : list of text or text
        Reasons in the inputs' flags, such as `wet_canopy`, whose values are left out.
    """

def ustar_filter(
    *inputs: _Data | Sequence[_Data] | Mapping[str, _Data],
    site: _Site | Mapping[str, Any] | None = None,
    units: Mapping[str, str] | None = None,
    period: _Duration | None = None,
    min_quality: int | None = None,
    exclude_flags: _List[str] | str = ...,
    seasons: Literal['meteorological', 'month'] | Mapping[Any, _List[_Date]] = 'meteorological',
    night_radiation: float = 10.0,
    stuck_periods: int | None = 8,
    variables: _List[str] | str = ...,
    threshold: float | None = None,
    apply: Literal['largest', 'seasonal'] = 'largest',
    reject_after: int = 0,
    bootstrap: int = 100,
    seed: int = 0,
    percentile: float | None = None,
) -> xr.Dataset:
    r"""NEE, or other gases' fluxes, without the nights' periods of weak turbulence, and the threshold for them.

    Parameters
    ----------
    *inputs : Dataset or DataFrame, or a dict of them by name
        Streams, results or your own data. Your own need fluxkit's variable names, their units, and a `time` that
        marks the start of each interval in UTC. Inputs are joined over their heights and sensors. Where two hold the
        same variable, the one measured at that place is used, and otherwise the first. The result is lazy if the
        inputs are. An option that takes the name of an input also takes the Dataset itself.
    site : dict, optional
        Keys of a campaign's `site`, such as `canopy_height`. They override those that the inputs carry.
    units : dict, optional
        The units of inputs that have no `units` attribute, such as a DataFrame's columns, by variable.
    variables : list of text or text, default ["NEE"]
        What to filter: NEE, and other fluxes such as FCH4 and FN2O. These take the threshold that NEE shows.
    threshold : number
        In m s-1. By default it is estimated.
    apply : largest, seasonal, default largest
        Each year's largest seasonal threshold, or each season's own.
    reject_after : integer, default 0
        How many night periods to reject after a calm one, while what gathered in the canopy leaves.
    bootstrap : integer, default 100
        How many resamplings give the threshold's 5 and 95 % limits.
    seed : integer, default 0
        For the resampling.
    percentile : number
        Apply this percentile of the resampled thresholds in place of the estimate, to learn how far a sum
        follows.
    period : duration
        The averaging period, which must divide a day. By default the recipe's. In Python, the first input's
        interval if that is 10min or more, else 30min.
    min_quality : integer
        The worst quality class of an input's flux to accept: 0 takes only the best, and 1 also those fit for
        budgets. A value in doubt counts as class 2.
    exclude_flags : list of text or text
        Reasons in the inputs' flags, such as `wet_canopy`, whose values are left out.
    seasons : meteorological, month or mapping to list of date, default meteorological
        meteorological, month, or names with their first and last days.
    night_radiation : number, default 10.0
        Night is when global radiation is below this, in W m-2.
    stuck_periods : integer, default 8
        A flux that is the same for this many periods in a row was not measured, and counts as a gap; null keeps
        it.
    """

def gap_filling(
    *inputs: _Data | Sequence[_Data] | Mapping[str, _Data],
    site: _Site | Mapping[str, Any] | None = None,
    units: Mapping[str, str] | None = None,
    period: _Duration | None = None,
    min_quality: int | None = None,
    exclude_flags: _List[str] | str = ...,
    stuck_periods: int | None = 8,
    variables: _List[str] | str = ...,
    model: Literal['sampling', 'boosted_trees'] = 'sampling',
    drivers: _List[str] | str | None = None,
    max_gap: _Duration = '60d',
    test_gaps: _List[str] | str = ...,
    test_draws: int = 5,
    seed: int = 0,
) -> xr.Dataset:
    r"""Each variable X without gaps, as X_F, with a quality class X_QC and an uncertainty X_UNCERTAINTY.

    A system that was moved is filled as one series. Nights are filled only from nights. X_FILL_UNCERTAINTY and
    X_GAP_UNCERTAINTY tell `totals` what the filled values add to the uncertainty of a sum. With `test_gaps`,
    X_TEST_RMSE and its like give the error on artificial gaps, by their length.

    Parameters
    ----------
    *inputs : Dataset or DataFrame, or a dict of them by name
        Streams, results or your own data. Your own need fluxkit's variable names, their units, and a `time` that
        marks the start of each interval in UTC. Inputs are joined over their heights and sensors. Where two hold the
        same variable, the one measured at that place is used, and otherwise the first. The result is lazy if the
        inputs are. An option that takes the name of an input also takes the Dataset itself.
    site : dict, optional
        Keys of a campaign's `site`, such as `canopy_height`. They override those that the inputs carry.
    units : dict, optional
        The units of inputs that have no `units` attribute, such as a DataFrame's columns, by variable.
    variables : list of text or text, default ["NEE"]
        What to fill.
    model : sampling, boosted_trees, default sampling
        Marginal distribution sampling, or gradient-boosted regression trees.
    drivers : list of text or text
        The variables from which the trees learn, besides the time. By default those of SW_IN, TA and VPD that the
        inputs give. A driver's gap-filled form is used if an input has it.
    max_gap : duration, default 60d
        Longer gaps stay empty.
    test_gaps : list of text or text
        Lengths of artificial gaps on which the step measures its own error, such as [2h, 1d, 7d, 30d].
    test_draws : integer, default 5
        How many times the gaps of each length are placed anew. Each takes as long as the filling itself.
    seed : integer, default 0
        For the trees, and for placing the artificial gaps.
    period : duration
        The averaging period, which must divide a day. By default the recipe's. In Python, the first input's
        interval if that is 10min or more, else 30min.
    min_quality : integer
        The worst quality class of an input's flux to accept: 0 takes only the best, and 1 also those fit for
        budgets. A value in doubt counts as class 2.
    exclude_flags : list of text or text
        Reasons in the inputs' flags, such as `wet_canopy`, whose values are left out.
    stuck_periods : integer, default 8
        A flux that is the same for this many periods in a row was not measured, and counts as a gap; null keeps
        it.
    """

def partitioning(
    *inputs: _Data | Sequence[_Data] | Mapping[str, _Data],
    site: _Site | Mapping[str, Any] | None = None,
    units: Mapping[str, str] | None = None,
    period: _Duration | None = None,
    min_quality: int | None = None,
    exclude_flags: _List[str] | str = ...,
    night_radiation: float = 10.0,
    stuck_periods: int | None = 8,
    model: Literal['nighttime', 'daytime'] = 'nighttime',
    temperature: Literal['TA', 'TS'] = 'TA',
    min_temperature_range: float = 5.0,
    after_sunset: bool = True,
    e0: float | None = None,
) -> xr.Dataset:
    r"""RECO and GPP, from fits to measured NEE.

    By the night-time model, GPP is RECO - NEE, and has gaps unless the first input with NEE holds NEE_F. By the
    day-time model, both follow from the weather, and have gaps unless an input holds SW_IN_F, TA_F and VPD_F.

    Parameters
    ----------
    *inputs : Dataset or DataFrame, or a dict of them by name
        Streams, results or your own data. Your own need fluxkit's variable names, their units, and a `time` that
        marks the start of each interval in UTC. Inputs are joined over their heights and sensors. Where two hold the
        same variable, the one measured at that place is used, and otherwise the first. The result is lazy if the
        inputs are. An option that takes the name of an input also takes the Dataset itself.
    site : dict, optional
        Keys of a campaign's `site`, such as `canopy_height`. They override those that the inputs carry.
    units : dict, optional
        The units of inputs that have no `units` attribute, such as a DataFrame's columns, by variable.
    model : nighttime, daytime, default nighttime
        Whether respiration is fitted to the nights, or together with a light response to the days.
    temperature : TA, TS, default TA
        What respiration follows. Its gap-filled form is used if an input has it.
    min_temperature_range : number, default 5.0
        In K, that the nights of a window must span to give E0.
    after_sunset : true or false, default true
        Night also needs the sun to be down, since leaves still take up CO2 in a dim dusk.
    e0 : number
        The temperature sensitivity in K. By default it is fitted.
    period : duration
        The averaging period, which must divide a day. By default the recipe's. In Python, the first input's
        interval if that is 10min or more, else 30min.
    min_quality : integer
        The worst quality class of an input's flux to accept: 0 takes only the best, and 1 also those fit for
        budgets. A value in doubt counts as class 2.
    exclude_flags : list of text or text
        Reasons in the inputs' flags, such as `wet_canopy`, whose values are left out.
    night_radiation : number, default 10.0
        Night is when global radiation is below this, in W m-2.
    stuck_periods : integer, default 8
        A flux that is the same for this many periods in a row was not measured, and counts as a gap; null keeps
        it.
    """

def totals(
    *inputs: _Data | Sequence[_Data] | Mapping[str, _Data],
    site: _Site | Mapping[str, Any] | None = None,
    units: Mapping[str, str] | None = None,
    period: _Duration | None = None,
    min_quality: int | None = None,
    exclude_flags: _List[str] | str = ...,
    seasons: Literal['meteorological', 'month'] | Mapping[Any, _List[_Date]] = 'meteorological',
    stuck_periods: int | None = 8,
    variables: _List[str] | str | None = None,
    alternatives: Mapping[Any, _List[str] | str] = ...,
) -> xr.Dataset:
    r"""Daily, monthly, seasonal and annual sums in mm, MJ m-2 and g m-2: of carbon for CO2 and CH4, else of the gas.

    X_ANNUAL and its like are empty unless every period has a value. Beside each stand _PARTIAL (the sum of what there
    is), _COVERAGE, _FILLED, _DOUBTED, _FLAG and _UNCERTAINTY. A system that was moved has one sum, at the height where
    it stood last. ET may follow from LE. Sums are over the fluxes' own periods, whatever `period` says.
    With `alternatives`, there are also _ALTERNATIVE, _SPREAD by cause, and _TOTAL_UNCERTAINTY.

    Parameters
    ----------
    *inputs : Dataset or DataFrame, or a dict of them by name
        Streams, results or your own data. Your own need fluxkit's variable names, their units, and a `time` that
        marks the start of each interval in UTC. Inputs are joined over their heights and sensors. Where two hold the
        same variable, the one measured at that place is used, and otherwise the first. The result is lazy if the
        inputs are. An option that takes the name of an input also takes the Dataset itself.
    site : dict, optional
        Keys of a campaign's `site`, such as `canopy_height`. They override those that the inputs carry.
    units : dict, optional
        The units of inputs that have no `units` attribute, such as a DataFrame's columns, by variable.
    variables : list of text or text
        What to sum, from the first input that has X or X_F. By default CO2, CH4, N2O, water, heat and rain.
    alternatives : mapping to list of text or text
        By cause, the inputs that hold the same fluxes processed in another way, such as {filling: [boosted]}.
        Each is summed apart, and the sums' spread joins their uncertainty.
    period : duration
        The averaging period, which must divide a day. By default the recipe's. In Python, the first input's
        interval if that is 10min or more, else 30min.
    min_quality : integer
        The worst quality class of an input's flux to accept: 0 takes only the best, and 1 also those fit for
        budgets. A value in doubt counts as class 2.
    exclude_flags : list of text or text
        Reasons in the inputs' flags, such as `wet_canopy`, whose values are left out.
    seasons : meteorological, month or mapping to list of date, default meteorological
        meteorological, month, or names with their first and last days.
    stuck_periods : integer, default 8
        A flux that is the same for this many periods in a row was not measured, and counts as a gap; null keeps
        it.
    """
