"""The outlier test of Papale et al. (2006)."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from fluxkit.engine.fields import Fields
from fluxkit.engine.readings import Mask, Reading
from fluxkit.errors import warn
from fluxkit.methods.screen.options import OutlierTest
from fluxkit.methods.shared.daylight import sun_is_down, sunlight
from fluxkit.model.flags import Flag
from fluxkit.model.origins import Origin

_MAD_OF_A_NORMAL = 0.6745  # standard deviations
_FEWEST_DIFFERENCES = 20
_FARTHEST_NEIGHBOUR = 2 * 3600.0  # s

Values = NDArray[np.float64]


def outliers(reading: Reading, fields: Fields, test: OutlierTest) -> Flag:
    """Papale et al. (2006), Eqs. 1 to 3, for each block and for its days and nights apart."""
    values = np.where(reading.origin == Origin.FILLED, np.nan, reading.given.values)
    night, day = _night_and_day(fields, reading.given, test.night_radiation)
    reach = max(1, round(_FARTHEST_NEIGHBOUR / fields.periods.interval))
    block = _blocks(len(values), max(1, round(test.block / fields.periods.interval)))
    outlier, tested = np.zeros(values.shape, bool), np.zeros(values.shape, bool)
    for cell in np.ndindex(values.shape[1:]):
        differences = _double_differences(values[:, *cell], reach)
        for number in np.unique(block):
            for time_of_day in (night, day):
                rows = np.flatnonzero((block == number) & time_of_day[:, *cell] & np.isfinite(differences))
                if len(rows) < _FEWEST_DIFFERENCES:
                    continue
                deviation = abs(differences[rows] - np.median(differences[rows]))
                # Without any spread, as in a coarsely logged series, every change would count as an outlier.
                if (spread := np.median(deviation) / _MAD_OF_A_NORMAL) > 0:
                    outlier[rows, *cell], tested[rows, *cell] = deviation > test.z * spread, True
    if tested.sum() < np.isfinite(values).sum() / 2:
        warn(
            f"most of {reading.name} could not be tested for outliers; the test needs values with neighbours, "
            f"{_FEWEST_DIFFERENCES} by day and by night in each block, and light to tell the two apart"
        )
    return Flag({"outlier": outlier, "not_tested_for_outliers": np.isfinite(values) & ~tested})


def _night_and_day(fields: Fields, axes: xr.DataArray, night_radiation: float) -> tuple[Mask, Mask]:
    """By the light, or else by the sun's place. Without either, a period is neither."""
    light, site = sunlight(fields, axes), fields.site
    night, day = light < night_radiation, light >= night_radiation
    if site.latitude is not None and site.longitude is not None:
        night = night | (light.isnull() & sun_is_down(fields, site.latitude, site.longitude))
        day = ~night
    return night.values, day.values


def _blocks(count: int, length: int) -> NDArray[np.intp]:
    """The block of each period. A last one of under half the length joins the one before."""
    return np.minimum(np.arange(count) // length, max(0, round(count / length) - 1))


def _double_differences(series: Values, reach: int) -> Values:
    """The paper's (x[i] - x[i-1]) - (x[i+1] - x[i]) is twice the departure from the line between the neighbours.

    In that form it also serves beside a short gap, which is where outliers gather.
    """
    rows = np.flatnonzero(np.isfinite(series))
    before, own, after = rows[:-2], rows[1:-1], rows[2:]
    line = series[before] + (series[after] - series[before]) * (own - before) / (after - before)
    differences = np.full(len(series), np.nan)
    differences[own] = np.where((own - before <= reach) & (after - own <= reach), 2 * (series[own] - line), np.nan)
    return differences
