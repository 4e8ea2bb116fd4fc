"""Seasons: meteorological, by month, or named ranges of dates."""

import datetime as dt
import re
from itertools import combinations
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import AfterValidator, BeforeValidator, Field, WithJsonSchema

from fluxkit.engine.fields import Fields
from fluxkit.errors import RecipeError
from fluxkit.model.schema import Model
from fluxkit.model.site import Site

_NORTHERN = ("winter", "spring", "summer", "autumn")
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def _day(value: Any) -> str:
    """A date, or a month and day that come every year."""
    text = str(value)[:10] if isinstance(value, dt.date | np.datetime64) else str(value)
    try:
        dt.date.fromisoformat(f"2000-{text}" if re.fullmatch(r"\d\d-\d\d", text) else text.replace("W", "?"))
    except ValueError:
        raise ValueError(f'"{text}" is not a day; write 2024-06-01, or 06-01 for every year') from None
    return text


def _inside(days: pd.DatetimeIndex, first: str, last: str) -> Any:
    if len(first) > 5:
        return (days >= first) & (days <= last)
    number, (start, end) = days.month * 100 + days.day, (int(text.replace("-", "")) for text in (first, last))
    return (number >= start) & (number <= end) if start <= end else (number >= start) | (number <= end)


def _seasons(value: Any) -> Any:
    if value not in ("meteorological", "month") and not isinstance(value, dict):
        raise ValueError(
            "should be meteorological, month, or named ranges such as {flowering: [2024-06-01, 2024-06-20]}"
        )
    return value


def _apart(seasons: Any) -> Any:
    ranges = seasons if isinstance(seasons, dict) else {}
    if "all" in ranges:
        raise ValueError('"all" stands for the whole campaign; rename that season')
    for name, (first, last) in ranges.items():
        if len(first) != len(last) or (len(first) > 5 and first > last):
            raise ValueError(f"{name} should run from an earlier day to a later one, both with a year or both without")
    years = [int(day[:4]) for ends in ranges.values() for day in ends if len(day) > 5] or [2000]
    days = pd.date_range(f"{min(years)}-01-01", f"{max(years)}-12-31") if ranges else None
    for one, other in combinations(ranges, 2):
        if (_inside(days, *ranges[one]) & _inside(days, *ranges[other])).any():
            raise ValueError(f"{one} and {other} overlap; a range includes its last day")
    return seasons


Day = Annotated[str, BeforeValidator(_day), WithJsonSchema({"type": "string", "format": "date"})]
Seasons = Annotated[
    Literal["meteorological", "month"] | Annotated[dict[str, tuple[Day, Day]], Field(min_length=1, max_length=100)],
    BeforeValidator(_seasons),
    AfterValidator(_apart),
]


def season_days(seasons: Seasons, days: pd.DatetimeIndex, latitude: float | None) -> dict[str, Any]:
    """For each season, which of these local dates lie in it."""
    if isinstance(seasons, dict):
        return {name: _inside(days, *ends) for name, ends in seasons.items()}
    if seasons == "month":
        return {name: days.month == number for number, name in enumerate(_MONTHS, 1)}
    if latitude is None:
        raise RecipeError("meteorological seasons need the site's latitude; give it, or set `seasons: month`")
    quarter = days.month % 12 // 3
    if latitude < 0:
        quarter = (quarter + 2) % 4
    return {name: quarter == number for number, name in enumerate(_NORTHERN)}


def in_season(seasons: Seasons, fields: Fields) -> xr.DataArray:
    """On (time, season): whether each period, by its local date, lies in each season."""
    members = season_days(seasons, pd.DatetimeIndex(fields.local_times).normalize(), fields.site.latitude)
    coords = {"time": fields.time.values, "season": np.array(list(members), object)}
    return xr.DataArray(np.stack(list(members.values()), axis=1), coords, ("time", "season"))


class SeasonOptions(Model):
    seasons: Seasons = "meteorological"
    """How the year is divided. `meteorological` gives four seasons of three months each, for the hemisphere of the
    site's latitude, and `month` gives the twelve months. Or name ranges of local dates, with both ends included and no
    overlap: `{flowering: [2024-06-01, 2024-06-20]}`, or `{water_year: [10-01, 09-30]}` for every year."""

    def knows_seasons(self, site: Site) -> bool:
        """False where the default is left, and the hemisphere is unknown."""
        return site.latitude is not None or "seasons" in self.model_fields_set
