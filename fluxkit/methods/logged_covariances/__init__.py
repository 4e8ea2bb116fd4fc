"""Fluxes from the means and covariances that a logger has worked out itself."""

from collections.abc import Mapping
from typing import Annotated, Literal

import xarray as xr
from pydantic import Field

from fluxkit.engine.declaring import Method, Options
from fluxkit.engine.fields import AIR, Fields
from fluxkit.engine.graph.computation import Computation, by_period
from fluxkit.engine.inputs import Inputs
from fluxkit.engine.outputs import labelled, stack_cells
from fluxkit.engine.readings import labels_of
from fluxkit.methods.eddy_covariance.air_state import Weather, weather_origins
from fluxkit.methods.eddy_covariance.outputs.doubts import with_later_reasons_last
from fluxkit.methods.logged_covariances import planning
from fluxkit.methods.logged_covariances.fluxes import cell_outputs
from fluxkit.methods.logged_covariances.record import LoggedSystem, Record
from fluxkit.model.equipment.sensors import Cell
from fluxkit.model.presence import Presence
from fluxkit.model.schema import VonKarman
from fluxkit.physics.constants import VON_KARMAN


class LoggedCovariancesOptions(Options):
    rotation: Literal["double", "none"] = "double"
    """How the covariances are turned into the mean wind. `double` makes each period's mean v and w zero, and needs the
    covariances with all three components of the wind. Give `none` if the logger has rotated them already."""
    min_coverage: Annotated[float, Field(ge=0, le=1)] = 0.9
    """The share of its samples [1] that a period needs, if the table counts them. A table does not state its sampling
    rate, so the day's largest count is taken as a full period."""
    von_karman: VonKarman = VON_KARMAN
    """Von Karman's constant [1], which enters the Obukhov length."""


def logged_covariances(inputs: Inputs, options: LoggedCovariancesOptions) -> Computation:
    """Fluxes of momentum, heat and gases from a logger's own covariances.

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
    systems = planning.systems(inputs, options.rotation == "double")
    tables = inputs.holders(planning.HEAT)
    span, present = inputs.span(*tables), inputs.presence(planning.HEAT)
    logged = inputs.fields(sorted({name for system in systems.values() for name in system.names}), span)
    # The analysers' own humidity is among the logged means already.
    weather = inputs.fields([*AIR, "P"], span, unless=lambda source, name: source in tables and name.startswith("H2O"))
    fluxes = by_period(_fluxes, logged, weather, systems, present, options)
    return fluxes.with_attrs(processing=planning.account(systems, inputs, options.rotation == "double"))


def _fluxes(
    logged: Fields,
    fields: Fields,
    systems: Mapping[Cell, LoggedSystem],
    present: Presence,
    options: LoggedCovariancesOptions,
) -> xr.Dataset:
    axes = fields.full_over(systems)
    temperature, (pressure, pressure_flag) = fields.at_or_nan("TA", axes), fields.pressure(axes)
    rain = fields.aside().at_or_nan("P", axes)
    weather = (temperature, pressure, fields.vapor_pressure(axes, temperature, pressure), rain)
    # A covariance belongs to its own sonic, so none is ever borrowed from another height.
    names = sorted({name for system in systems.values() for name in system.names})
    readings = {name: logged.reading(name).on(*labels_of(axes)) for name in names}
    fields.used.extend(readings.values())

    by_cell = {}
    for cell, system in systems.items():
        place = cell._asdict()
        values = {name: readings[name].values.sel(place).values for name in system.names}
        record = Record(system, values, fields.local_times, fields.periods.interval)
        own_weather = Weather(*(one.sel(place).values for one in weather))
        by_cell[cell] = cell_outputs(
            record, own_weather, fields.site, options.rotation == "double", options.min_coverage, options.von_karman
        )
    outputs = stack_cells(by_cell, axes) | {"PA_FLAG": pressure_flag}
    outputs |= weather_origins(outputs, fields, has_analyser=False)
    places = {name: present.at([cell for cell in systems if name in by_cell[cell]] or systems) for name in outputs}
    return labelled(with_later_reasons_last(outputs), fields, places)


METHOD = Method(logged_covariances, LoggedCovariancesOptions)
