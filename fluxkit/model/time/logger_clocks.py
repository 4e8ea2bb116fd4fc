"""From a logger's stamps to UTC, where its clock was set anew or follows daylight saving."""

import datetime as dt
from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fluxkit.model.time.grid import Stamps

_FROM_1904_TO_1970 = np.timedelta64(24_107, "D")


def by_date_to_utc(stamps: Stamps, offsets: Mapping[dt.datetime, float], local_offset: float) -> Stamps:
    """`offsets` are the hours by which the clock leads UTC, from dates in local standard time.

    Where the clock was set back and a stamp's place in the file does not tell which time it means, it becomes NaT.
    """
    changes = np.array(list(offsets)[1:], "M8[ns]") - _hours(local_offset)
    return _to_utc(stamps, changes, np.array([_hours(offset) for offset in offsets.values()]))


def zone_to_utc(stamps: Stamps, zone: str) -> Stamps:
    """The same for a clock that keeps a zone such as Europe/Berlin."""
    days = np.unique(stamps.astype("M8[D]")).astype("M8[ns]")
    moments = np.unique(days[:, np.newaxis] + np.arange(-2 * 96, 3 * 96) * np.timedelta64(15, "m"))
    offsets = pd.DatetimeIndex(moments, tz="UTC").tz_convert(zone).tz_localize(None).to_numpy() - moments
    changed = np.flatnonzero(offsets[1:] != offsets[:-1]) + 1
    return _to_utc(stamps, moments[changed], offsets[np.append(0, changed)])


def _hours(offset: float) -> np.timedelta64:
    return np.timedelta64(round(offset * 3600) * 10**9, "ns")


def _to_utc(stamps: Stamps, changes: Stamps, offsets: NDArray[np.timedelta64]) -> Stamps:
    """`offsets[n + 1]` holds from `changes[n]`."""
    if not len(changes):
        return stamps - offsets[0]
    # A record at the very moment of a change may bear the old time or the new.
    earliest = np.searchsorted(changes + offsets[:-1], stamps, "left")
    latest = np.searchsorted(changes + offsets[1:], stamps, "right")
    times = stamps - offsets[earliest]
    for start, stop in np.flatnonzero(np.diff(latest > earliest, prepend=False, append=False)).reshape(-1, 2):
        old, new = earliest[start], latest[start]
        steps, set_back = np.diff(stamps[start:stop]), offsets[old] - offsets[new]
        if not set_back:
            continue
        follows_old = start > 0 and latest[start - 1] == old
        precedes_new = stop < len(stamps) and earliest[stop] == new
        # With a record each hour, the step back shows only as a repeated stamp.
        is_hourly = not (steps % set_back).any() and not steps.all()
        if is_hourly or (steps <= -set_back / 2).any():
            first_new = start + 1 + int(steps.argmin())
        elif follows_old != precedes_new:
            first_new = stop if follows_old else start
        else:
            times[start:stop] = np.datetime64("NaT")
            continue
        times[first_new:stop] = stamps[first_new:stop] - offsets[new]
    return times


def in_the_future(times: Stamps) -> list[str]:
    """A note, if any of these times in UTC is well past the present."""
    latest, now = np.datetime64(int(times.view(np.int64).max(initial=0)), "ns"), np.datetime64("now")
    if latest <= now + np.timedelta64(1, "h"):
        return []
    remedy = "check the logger's clock, and the stream's `time`"
    if now + np.timedelta64(3650, "D") < latest <= now + _FROM_1904_TO_1970:
        remedy += "; Aerodyne's counts take the `time.format` `seconds since 1904-01-01`"
    return [f"its stamps lay in the future when it was read, in {latest.astype('M8[Y]')}; {remedy}"]
