"""Despiking."""

import numpy as np

from fluxkit.kernels.compiling import Array, helper, kernel

#: The window moves in steps of one part in this many, which is odd so that it centres on a step.
STEPS_PER_WINDOW = 31
LONGEST_SPIKE = 3
MOST_PASSES = 20
#: Samples that are compared at once, which is far quicker than one by one.
_STRIDE = 256


@helper
def _summarise(x: Array, origin: float, summary: Array) -> None:
    """Count, sum and sum of squares about `origin`."""
    count = total = squares = 0.0
    for i in range(len(x)):
        deviation: float = np.float64(x[i]) - origin
        present = deviation == deviation
        deviation = deviation if present else 0.0
        count += 1.0 if present else 0.0
        total += deviation
        squares += deviation * deviation
    summary[0], summary[1], summary[2] = count, total, squares


@helper
def _window_bounds(summaries: Array, origin: float, sigmas: float, low: Array, high: Array) -> None:
    """For each step, the limits from the window around it. Windows stop at the period's ends."""
    steps = len(summaries)
    for step in range(steps):
        first = max(0, min(step - STEPS_PER_WINDOW // 2, steps - STEPS_PER_WINDOW))
        count = total = squares = 0.0
        for other in range(first, min(steps, first + STEPS_PER_WINDOW)):
            count += summaries[other, 0]
            total += summaries[other, 1]
            squares += summaries[other, 2]
        mean = total / count
        spread = sigmas * np.sqrt(max(squares / count - mean * mean, 0.0))
        low[step], high[step] = origin + mean - spread, origin + mean + spread


@helper
def _any_outside(x: Array, low: float, high: float) -> bool:
    outside = np.int32(0)
    for i in range(len(x)):
        outside |= np.int32((x[i] < low) | (x[i] > high))
    return outside != 0


@helper
def _interpolate(x: Array, start: int, stop: int) -> None:
    """Bridge x[start:stop]. Beside a gap or an end, hold the one neighbour."""
    before = np.float64(x[start - 1]) if start > 0 else np.nan
    after = np.float64(x[stop]) if stop < len(x) else np.nan
    before, after = before if before == before else after, after if after == after else before
    for i in range(start, stop):
        x[i] = before + (after - before) * (i - start + 1) / (stop - start + 1)


@kernel("f4(n), i8(), f8() -> f4(n), f8()")
def despike_vickers_mahrt(x: Array, window: int, sigmas: float, cleaned: Array, spikes: Array) -> None:
    """Interpolate over runs of up to three samples beyond `sigmas` standard deviations of a moving window.

    Passes repeat, 0.1 wider each, until one finds nothing (Vickers and Mahrt 1997). Counts the samples replaced.
    """
    n, length = len(x), max(1, window // STEPS_PER_WINDOW)
    steps = (n + length - 1) // length
    origin = 0.0
    for i in range(n):
        cleaned[i] = x[i]
    for i in range(n):
        if x[i] == x[i]:
            origin = x[i]
            break
    summaries, low, high = np.empty((steps, 3)), np.empty(steps, x.dtype), np.empty(steps, x.dtype)
    changed, replaced = np.ones(steps, np.bool_), np.zeros(n, np.bool_)
    spikes[0] = 0
    for attempt in range(MOST_PASSES):
        for step in range(steps):
            if changed[step]:
                _summarise(cleaned[step * length : (step + 1) * length], origin, summaries[step])
                changed[step] = False
        _window_bounds(summaries, origin, sigmas + 0.1 * attempt, low, high)
        found, i = False, 0
        for step in range(steps):
            i, stop = max(i, step * length), min(n, (step + 1) * length)
            if not _any_outside(cleaned[i:stop], low[step], high[step]):
                continue
            while i < stop:
                if not (cleaned[i] < low[step] or cleaned[i] > high[step]):
                    i += 1
                    continue
                start = i
                while i < n and (cleaned[i] < low[i // length] or cleaned[i] > high[i // length]):
                    i += 1
                if i - start <= LONGEST_SPIKE:
                    _interpolate(cleaned, start, i)
                    found = True
                    for j in range(start, i):
                        spikes[0] += not replaced[j]
                        replaced[j] = changed[j // length] = True
        if not found:
            break


@kernel("f4(n), f8() -> f4(n), f8()")
def despike_mauder(x: Array, sigmas: float, cleaned: Array, spikes: Array) -> None:
    """Make gaps of samples beyond `sigmas` robust standard deviations of the median (Mauder et al. 2013)."""
    present = x[x == x]
    median = np.median(present) if len(present) else np.nan
    reach = sigmas * np.median(np.abs(present - median)) / 0.6745 if len(present) else np.nan
    spikes[0] = 0
    for i in range(len(x)):
        # A coarse sensor may sit on one value most of the time, which makes nothing else a spike.
        is_spike = reach > 0 and abs(x[i] - median) > reach
        cleaned[i] = np.nan if is_spike else x[i]
        spikes[0] += is_spike


@helper
def _next_change(logged: Array, cleaned: Array, start: int) -> tuple[int, int]:
    """The next run of samples that cleaning replaced or dropped; empty at the period's end."""
    n = len(logged)
    while start + _STRIDE <= n:
        a, b, differs = logged[start : start + _STRIDE], cleaned[start : start + _STRIDE], np.int32(0)
        for i in range(len(a)):
            differs |= np.int32((a[i] != b[i]) & (a[i] == a[i]))
        if differs:
            break
        start += _STRIDE
    while start < n and (logged[start] == cleaned[start] or logged[start] != logged[start]):
        start += 1
    stop = start
    while stop < n and logged[stop] != cleaned[stop] and logged[stop] == logged[stop]:
        stop += 1
    return start, stop


@helper
def _is_gust(logged: Array, start: int, stop: int, mean: float) -> bool:
    """A gust builds up or dies away, so a sample beside it is halfway to its end's value. A spike leaps both ways."""
    builds_up = start > 0 and (logged[start - 1] - mean) / (logged[start] - mean) > 0.5
    dies_away = stop < len(logged) and (logged[stop] - mean) / (logged[stop - 1] - mean) > 0.5
    return bool(builds_up or dies_away)


@helper
def _rough_mean_and_variance(x: Array) -> tuple[float, float]:
    """From a few hundred samples spread over the period."""
    few = x[:: max(1, len(x) // 500)].astype(np.float64)
    few = few[few == few]
    return (few.mean(), few.var()) if len(few) else (np.nan, np.nan)


@kernel("f4(n), f4(n) -> f4(n)")
def restore_gusts(logged: Array, cleaned: Array, restored: Array) -> None:
    """The despiked series, with those of its spikes put back that look like the air's own gusts."""
    mean = _rough_mean_and_variance(cleaned)[0]
    restored[:] = cleaned
    start, stop = _next_change(logged, cleaned, 0)
    while start < stop:
        if _is_gust(logged, start, stop, mean):
            restored[start:stop] = logged[start:stop]
        start, stop = _next_change(logged, cleaned, stop)


@kernel("f4(n), f4(n) -> f8()")
def gust_share(logged: Array, cleaned: Array, share: Array) -> None:
    """Roughly what `restore_gusts` would add to the variance, as a share of it."""
    mean, variance = _rough_mean_and_variance(cleaned)
    added = 0.0
    start, stop = _next_change(logged, cleaned, 0)
    while start < stop:
        for i in range(start, stop if _is_gust(logged, start, stop, mean) else start):
            added += (logged[i] - mean) ** 2 - ((cleaned[i] - mean) ** 2 if cleaned[i] == cleaned[i] else 0.0)
        start, stop = _next_change(logged, cleaned, stop)
    share[0] = added / (variance * len(logged))
