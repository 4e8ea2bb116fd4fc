"""What tells a sound turbulent signal from a frozen, coarse or spiking one."""

import numpy as np

from fluxkit.kernels.compiling import Array, kernel

_LONGEST_SPIKE = 3  # samples
#: A spike stands out from the samples on both sides by this many standard deviations, and this many mean steps.
_SPIKE_SIGMAS, _SPIKE_STEPS = 3.5, 5.0


@kernel("f4(n), f8(), f8() -> f8(), f8(), f8(), f8(), f8(), f8(), f8()")
def vital_signs(
    x: Array,
    low: float,
    high: float,
    present: Array,
    impossible: Array,
    mean: Array,
    spread: Array,
    resolution: Array,
    frozen: Array,
    spikes: Array,
) -> None:
    """Counts of the samples that are present, impossible, in the longest run of one value, and in spikes.

    The mean and the standard deviation are those of the possible samples. The resolution is their smallest step.
    """
    n, lowest, highest = len(x), np.float32(max(low, -3e38)), np.float32(min(high, 3e38))
    kept = np.empty(n, np.float32)
    held = count = total = squares = 0.0
    for i in range(n):
        is_possible = (x[i] >= lowest) & (x[i] <= highest)
        kept[i] = x[i] if is_possible else np.float32(np.nan)
        value = np.float64(x[i]) if is_possible else 0.0
        held += 1.0 if x[i] == x[i] else 0.0
        count += 1.0 if is_possible else 0.0
        total += value
        squares += value * value
    present[0], impossible[0], mean[0] = held, held - count, total / count
    spread[0] = np.sqrt(max(squares / count - mean[0] ** 2, 0.0))

    earlier, later = kept[:-1], kept[1:]
    moves = travelled = np.float32(0)
    for i in range(n - 1):
        step = abs(later[i] - earlier[i])
        moves += np.float32(1) if step > 0 else np.float32(0)
        travelled += step if step > 0 else np.float32(0)
    smallest = np.inf
    # A coarse signal shows its step at once.
    for i in range(0, n - 1, 1 + n // 2000):
        if 0 < abs(later[i] - earlier[i]) < smallest:
            smallest = abs(later[i] - earlier[i])
    resolution[0] = smallest if smallest < np.inf else np.nan

    longest = run = 0
    if moves < count / 2:
        for i in range(n - 1):
            run = run + 1 if later[i] == earlier[i] else run if np.isnan(later[i] - earlier[i]) else 0
            longest = max(longest, run)
    frozen[0] = longest

    limit, found = np.float32(max(_SPIKE_SIGMAS * spread[0], _SPIKE_STEPS * travelled / moves)), np.float32(0)
    before, own, after = kept[: -2 * _LONGEST_SPIKE], kept[_LONGEST_SPIKE:-_LONGEST_SPIKE], kept[2 * _LONGEST_SPIKE :]
    for i in range(len(own)):
        rise, fall = own[i] - before[i], own[i] - after[i]
        is_spike = ((rise > limit) & (fall > limit)) | ((rise < -limit) & (fall < -limit))
        found += np.float32(1) if is_spike else np.float32(0)
    spikes[0] = found if moves else 0
