"""Eddy covariance."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from fluxkit.engine.declaring import Method
from fluxkit.engine.fields import AIR, HUMIDITY, Fields
from fluxkit.engine.graph.computation import Computation, by_period, over_campaign
from fluxkit.engine.graph.days import Settings
from fluxkit.engine.graph.tasks import Call
from fluxkit.engine.inputs import Inputs
from fluxkit.engine.outputs import labelled, stack_cells
from fluxkit.engine.readings import labels_of
from fluxkit.engine.reducing import Records, Reduction
from fluxkit.errors import warn
from fluxkit.methods.eddy_covariance import checks, learning, planning
from fluxkit.methods.eddy_covariance.account import account
from fluxkit.methods.eddy_covariance.air_state import PLAUSIBLE_DIFFERENCE, AirState, Weather, weather_origins
from fluxkit.methods.eddy_covariance.assessments.applying import planes_by_period, windows_by_period
from fluxkit.methods.eddy_covariance.assessments.choosing import given_cutoffs, given_lags, given_planes
from fluxkit.methods.eddy_covariance.assessments.kinds import SpectralAssessment, UsualLag
from fluxkit.methods.eddy_covariance.corrections.cutoffs import FEWEST_PERIODS
from fluxkit.methods.eddy_covariance.corrections.sky import RADIATION, Sky, require_sky, sky_over
from fluxkit.methods.eddy_covariance.moments import Moments
from fluxkit.methods.eddy_covariance.options import EddyCovarianceOptions, Plane
from fluxkit.methods.eddy_covariance.outputs import cell_outputs, humidity_outputs
from fluxkit.methods.eddy_covariance.outputs.doubts import with_later_reasons_last
from fluxkit.methods.eddy_covariance.outputs.spectra import spectra_outputs
from fluxkit.methods.eddy_covariance.parts.outputs import part_outputs, with_doubts_of_fluxes
from fluxkit.methods.eddy_covariance.parts.planning import with_octants
from fluxkit.methods.eddy_covariance.results import CellResults
from fluxkit.methods.eddy_covariance.samples.covariances import WIND, Covariances
from fluxkit.methods.eddy_covariance.samples.joined import FROM_WATER
from fluxkit.methods.eddy_covariance.spectra import Bins
from fluxkit.methods.eddy_covariance.timing import joining, passes
from fluxkit.methods.shared.mounting import Mounting
from fluxkit.model.equipment.sensors import Cell, Installation
from fluxkit.model.flags import Flag
from fluxkit.model.presence import Presence
from fluxkit.model.quality import PARTS

_SIGNAL = "CH4_SIGNAL_STRENGTH"


def eddy_covariance(inputs: Inputs, options: EddyCovarianceOptions) -> Computation:
    """Fluxes of momentum, heat and gases by eddy covariance.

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
    sonics = planning.sonics(inputs)
    streams = list(dict.fromkeys(source for sources in sonics.values() for source in sources))
    span, installations = inputs.span(*streams), planning.equipped(sonics, inputs, options)
    beside = {
        cell: joining.analysers_beside(sources, Mounting.at(cell, installations), inputs, options)
        for cell, sources in sonics.items()
    }
    installations = joining.with_analysers(installations, beside)
    jobs = [planning.plan_cell(sonics[cell], cell, installations, inputs, options, beside[cell]) for cell in sonics]
    reducers = {job.cell: cast(Covariances, job.reducer) for job in jobs}
    checks.check_gases(jobs, inputs, options)
    checks.check_corrections(reducers, installations, options)
    assessments = {cell: given_cutoffs(options, cell, reducer.gases) for cell, reducer in reducers.items()}
    if options.surface_heating != "none":
        require_sky(inputs, options.surface_heating)
    slow = [*AIR, "P", _SIGNAL, *RADIATION[options.surface_heating]]
    # The analysers' own humidity is in the statistics already, and a second analyser may sample dried air.
    analysers = [
        *streams,
        *(one.source for own in beside.values() for one in own if "H2O" not in one.analyser.reported),
    ]
    weather = inputs.fields(slow, span, unless=lambda source, name: source in analysers and name.startswith("H2O"))

    def tower(jobs: list[Reduction]) -> Call:
        statistics = {job.cell: Records(job, inputs.periods, span) for job in jobs}
        own_reducers = {job.cell: job.reducer for job in jobs}
        return Call(_Tower, statistics, own_reducers, weather, installations, options, assessments)

    for number, planned in enumerate(jobs):
        clocks = passes.clock_lessons(planned, inputs, span)
        job, reducer, lessons = replace(planned, lessons=clocks), reducers[planned.cell], []
        if options.learn_lags:
            lessons.append(over_campaign(_lag_windows, tower([job]), job.settings))
        elif lags := given_lags(options, job.cell, reducer):
            lessons.append(over_campaign(_given_lag_windows, tower([job]), job.settings, lags))
        if options.rotation == "planar_fit":
            mean_wind = learning.MeanWind(replace(reducer.cleaning, despike="none"))
            means = tower([replace(planned, reducer=mean_wind, others=())])
            lessons.append(over_campaign(_planes, means, reducer.bins, given_planes(options, job.cell)))
        # The clocks come last, since the other lessons repeat the offsets as they were known beforehand.
        job = replace(job, lessons=(*lessons, *clocks))
        jobs[number] = passes.with_prewhitening(job, Mounting.at(job.cell, installations), inputs, span)
    if options.partition:
        jobs = with_octants(jobs, inputs, span, options)
    arguments = (tower(jobs), planning.presence(sonics, inputs))
    if options.uses_cutoffs:
        fluxes = over_campaign(_fluxes, *arguments)
    else:
        fluxes = by_period(_fluxes, *arguments, fits=options.spectra)
    return fluxes.with_attrs(processing=account(options, jobs, installations, inputs))


@dataclass(frozen=True)
class _Tower:
    statistics: Mapping[Cell, NDArray[np.void]]
    reducers: Mapping[Cell, Any]
    fields: Fields
    installations: list[Installation]
    options: EddyCovarianceOptions
    assessments: Mapping[Cell, SpectralAssessment]

    def cells(self) -> Iterator[tuple[Cell, CellResults]]:
        fields, axes = self.fields, self.fields.full_over(self.statistics)
        temperature, (pressure, _) = fields.at_or_nan("TA", axes), fields.pressure(axes)
        rain = fields.aside().at_or_nan("P", axes)
        weather = (temperature, pressure, fields.vapor_pressure(axes, temperature, pressure), rain)
        heavens = sky_over(fields, axes) if self.options.surface_heating != "none" else None
        # A signal's strength belongs to its own analyser, so it is never borrowed from another height.
        signals = fields.aside().reading(_SIGNAL).on(*labels_of(axes)).values if _SIGNAL in fields else None
        for cell, records in self.statistics.items():
            place = cell._asdict()
            reducer: Covariances = self.reducers[cell]
            moments = Moments(reducer, records, self.options.min_coverage * reducer.bins.samples - 1e-6)
            air = AirState.of(moments, Weather(*(values.sel(place).values for values in weather)))
            mounting = Mounting.at(cell, self.installations, fields.local_times)
            sky = Sky(*(values.sel(place).values for values in heavens)) if heavens else None
            signal = None if signals is None else signals.sel(place).values
            yield (
                cell,
                CellResults(moments, air, mounting, fields.site, self.options, self.assessments[cell], sky, signal),
            )


def _lag_windows(tower: _Tower, settings: Settings) -> xr.Dataset:
    ((_, results),) = tower.cells()
    windows = settings(tower.fields.local_times)
    learnt = learning.learn_windows(results.included, results.air.relative_humidity, results.mounting, windows)
    return _lesson(learnt, tower.fields)


def _given_lag_windows(tower: _Tower, settings: Settings, lags: Mapping[str, list[UsualLag]]) -> xr.Dataset:
    """A first pass gives the humidity, by which water's window is chosen."""
    ((_, results),) = tower.cells()
    windows = windows_by_period(lags, results.air.relative_humidity, settings(tower.fields.local_times))
    return _lesson(windows, tower.fields)


def _planes(tower: _Tower, bins: Bins, given: list[Plane]) -> xr.Dataset:
    ((cell, means),) = tower.statistics.items()
    mounting = Mounting.at(cell, tower.installations, tower.fields.local_times)
    if given:
        return _lesson(planes_by_period(given, means, mounting), tower.fields)
    return _lesson(learning.fit_planes(means, mounting, bins, tower.options), tower.fields)


def _lesson(learnt: Mapping[str, Any], fields: Fields) -> xr.Dataset:
    return xr.Dataset({name: fields.by_period(values) for name, values in learnt.items()})


def _fluxes(tower: _Tower, present: Presence) -> xr.Dataset:
    fields, axes, cells = tower.fields, tower.fields.full_over(tower.statistics), dict(tower.cells())
    by_cell = {cell: cell_outputs(results) for cell, results in cells.items()}
    for cell, results in cells.items():
        _warn_of(cell, results)
        if results.moments.reducer.with_octants:
            by_cell[cell] |= part_outputs(results, by_cell[cell])
        if "H2O" in results.moments or any(name in fields for name in HUMIDITY):
            by_cell[cell] |= humidity_outputs(results)
    outputs = stack_cells(by_cell, axes) | {"PA_FLAG": fields.pressure(axes)[1]}
    outputs |= _with_sensor_doubts(outputs, cells, fields, axes)
    outputs |= with_doubts_of_fluxes(outputs, fields)
    outputs |= weather_origins(outputs, fields, any("H2O" in results.moments for results in cells.values()))
    if isinstance(flag := outputs.get("RH_FLAG"), Flag):
        for name in fields.borrowed.keys() & HUMIDITY:
            fields.borrowed[name] = fields.borrowed[name].where(~flag.reasons["from_gas_analyser"])
    outputs |= spectra_outputs(cells, axes) if tower.options.spectra else {}
    holders = {name: frozenset(cell for cell, own in by_cell.items() if name in own) for name in outputs}
    places = {held: present.at(held or cells) for held in set(holders.values())}
    # Radiation goes only into the LI-7500's heating, so its doubts touch no other flux.
    weather = {reading.name for reading in fields.used} - set(RADIATION["multiple"])
    computed_from = {name: weather for name in outputs if name not in ("LE", "FC", *PARTS)}
    present_by_name = {name: places[held] for name, held in holders.items()}
    return labelled(with_later_reasons_last(outputs), fields, present_by_name, computed_from)


def _with_sensor_doubts(
    outputs: Mapping[str, Any], cells: Mapping[Cell, CellResults], fields: Fields, axes: xr.DataArray
) -> dict[str, Flag]:
    """The flags, with what the health checks have against the series behind each."""
    gases = {gas for results in cells.values() for gas in results.moments.reducer.gases}
    water = [gas.source for gas in gases if gas.name == "H2O"]
    behind = {name: [*WIND] for name in ("USTAR", "TAU", "WD")} | {"H": [*WIND, "T_SONIC"], "ZL": [*WIND, "T_SONIC"]}
    for gas in gases:
        for name in (gas.name, f"{gas.name}_MIXING_RATIO", f"{gas.name}_DENSITY"):
            behind.setdefault(name, []).append(gas.source)
        # The density terms bring in the fluxes of vapour and heat.
        terms = [] if gas.measure == "mixing_ratio" else [*water, *([] if gas.is_enclosed else ["T_SONIC"])]
        behind.setdefault(gas.flux, []).extend([*WIND, gas.source, *terms])
    flags = {}
    for name in [name for name in behind if f"{name}_FLAG" in outputs]:
        doubts = fields.sampled(behind[name], axes).reasons
        flags[f"{name}_FLAG"] = outputs[f"{name}_FLAG"] | Flag(
            {k: x & outputs[name].notnull() for k, x in doubts.items()}
        )
    if "RH_FLAG" in outputs:
        is_own = outputs["RH_FLAG"].reasons["from_gas_analyser"]
        flags["RH_FLAG"] = outputs["RH_FLAG"] | Flag(
            {k: x & is_own for k, x in fields.sampled(water, axes).reasons.items()}
        )
    return flags


def _warn_of(cell: Cell, results: CellResults) -> None:
    if np.any(results.air.temperature_flag.reasons["thermometer_implausible"]):
        warn(
            f"TA at {cell} is more than {PLAUSIBLE_DIFFERENCE:g} K from the sonic's at times, so the sonic's was "
            "used there (see TA_FLAG); check the thermometer and its unit"
        )
    if results.air.supersaturated.any():
        warn(f"RH at {cell} is over 105 % at times (see RH_FLAG); check the analyser's H2O and the air temperature")
    if results.air.analyser_implausible.any():
        warn(f"the analyser's H2O at {cell} is implausible at times (see LE_FLAG); check its unit, and the hygrometer")
    for analyser in results.moments.reducer.joined:
        if results.moments.faults(analyser.reported[0]).reasons["clock_offset_unknown"].any():
            warn(
                f"the offset of the clock of {analyser.logger.stream} was not found at times, so its gases have no "
                f"flux then. None follows the sonic at {cell} between {analyser.earliest:g} and {analyser.latest:g} s, "
                "or the clock was being set; map the analyser's H2O or CO2 too, or give a `clock_offset`"
            )
        if (results.moments.records[analyser.logger.key(FROM_WATER)] == 1).any():
            warn(
                f"on some days only H2O showed the clock of {analyser.logger.stream}. Water comes late through a tube, "
                "so the other gases' fluxes may be too small then; give H2O its own default `lag`, or a `clock_offset`"
            )
    for gas, is_unsuited in results.corrected.factor_unsuited_to_lag.items():
        if (is_unsuited & np.isfinite(results.covariances[gas])).any():
            warn(
                f"{gas} at {cell} is so damped at times that `{results.options.spectral_correction}` with this lag "
                "may bias its flux by 5 % or more (see its flag); use `ibrom` with a searched lag, or `fratini` with "
                "one fixed at the tube's transit time"
            )
    for gas, cutoff in results.cutoffs.items():
        if (np.isnan(cutoff) & np.isfinite(results.covariances[gas])).any():
            cause = f"under {FEWEST_PERIODS} periods with clear spectra"
            if gas not in results.cutoff_fits:
                cause = "no given cut-off for some periods' month or humidity"
            warn(f"{gas} at {cell} has {cause}, so its geometry was used")


METHOD = Method(eddy_covariance, EddyCovarianceOptions)
