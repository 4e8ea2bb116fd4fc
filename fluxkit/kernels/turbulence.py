"""The public kernels for turbulent series."""

from collections.abc import Hashable, Iterable
from functools import partial
from typing import Any, Literal

import numpy as np
import xarray as xr

from fluxkit.errors import FluxkitError, suggestion
from fluxkit.kernels import arguments, moments, spikes, structure
from fluxkit.kernels.applying import Along, float_type
from fluxkit.kernels.arguments import Duration
from fluxkit.kernels.compiling import Array

Lags = int | Duration | Iterable[int | Duration]

#: Each method's window in samples, which is 5 and 30 min at 20 Hz, and its threshold.
_DESPIKING = {"vickers_mahrt": (6000, 3.5), "mauder": (36_000, 7.0)}
_HIGHEST_ORDER = 1000


def structure_functions(x: Any, lags: Lags, orders: int | Iterable[int] = (2, 3, 5), dim: Hashable = None) -> Any:
    """Structure functions: the means of ``(x[i + lag] - x[i]) ** order``, later minus earlier.

    Parameters
    ----------
    x
        The series, in any unit: a NumPy array, Dask array or DataArray. Pairs with a NaN or infinite sample are
        left out.
    lags
        Numbers of samples, none negative; or durations such as "0.5s", if `x` has evenly spaced times.
    orders
        The powers, as positive whole numbers. The default is those of Van Atta's ramp model.
    dim
        Along which the samples run: a DataArray's dimension, by default "time"; or an array's axis, by default the
        last.

    Returns
    -------
    array or xarray.DataArray
        In the unit of `x` to the power of each order. It is the same kind of array as `x`, lazy if that is, in float64
        and without attributes. `dim` is replaced by two last dimensions, `lag` and `order`, labelled as they were
        given. A lag with no pairs gives NaN.

    Examples
    --------
    >>> from fluxkit import kernels
    >>> kernels.structure_functions([0, 1, 2, 3, 0], lags=[1, 2], orders=[2, 3])
    array([[ 3.        , -6.        ],
           [ 4.        ,  2.66666667]])
    """
    along = Along(dim, x=x)
    samples, labels = arguments.lags_and_labels(lags, along.interval())
    if (samples < 0).any():
        raise FluxkitError("lags has a negative value, but differences are later minus earlier; give positive lags")
    powers = np.array([arguments.whole_number("orders", order) for order in arguments.listed("orders", orders)])
    if powers.min() < 1 or powers.max() > _HIGHEST_ORDER:
        raise FluxkitError(f"orders is {powers.tolist()}; give whole numbers from 1 to {_HIGHEST_ORDER}")
    return along.reduce(partial(_structure_functions, lags=samples, orders=powers), {"lag": labels, "order": powers})


def covariance(x: Any, y: Any, dim: Hashable = None) -> Any:
    """The covariance of two series, about the means of their pairs and divided by the number of pairs.

    Parameters
    ----------
    x, y
        The two series, in any units: NumPy or Dask arrays, or two DataArrays with the same coordinates on the
        dimensions that they share. Other dimensions broadcast. Pairs with a NaN or infinite sample are left out.
    dim
        Along which the samples run: a DataArray's dimension, by default "time"; or an array's axis, by default the
        last.

    Returns
    -------
    array or xarray.DataArray
        The covariance, in the unit of `x` times that of `y`, or NaN if there are no pairs. It is the inputs' kind of
        array without `dim`, lazy if an input is, in float64 and without attributes.

    Examples
    --------
    >>> import numpy as np
    >>> from fluxkit import kernels
    >>> float(kernels.covariance([1, 3, 5], [10, 14, np.nan]))
    2.0
    """
    return Along(dim, x=x, y=y).reduce(_covariance)


def lagged_covariance(x: Any, y: Any, lags: Lags, dim: Hashable = None) -> Any:
    """The covariance of ``x[i]`` with ``y[i + lag]``. It peaks at a positive lag if `y` is late.

    Each is taken about the means of its own pairs, and divided by their number.

    Parameters
    ----------
    x, y
        The two series, in any units: NumPy or Dask arrays, or two DataArrays with the same coordinates on the
        dimensions that they share. Other dimensions broadcast. Pairs with a NaN or infinite sample are left out.
    lags
        Numbers of samples, of either sign; or durations such as "-0.5s", if the times are evenly spaced.
    dim
        Along which the samples run: a DataArray's dimension, by default "time"; or an array's axis, by default the
        last.

    Returns
    -------
    array or xarray.DataArray
        The covariances, in the unit of `x` times that of `y`. It is the inputs' kind of array, lazy if an input is, in
        float64 and without attributes. `dim` is replaced by a last dimension, `lag`, labelled as it was given. A lag
        with no pairs gives NaN.

    Examples
    --------
    >>> from fluxkit import kernels
    >>> kernels.lagged_covariance([0, 4, 0, 0, 0], [0, 0, 4, 0, 0], lags=[-1, 0, 1]).round(2)
    array([-1.  , -0.64,  3.  ])
    """
    along = Along(dim, x=x, y=y)
    samples, labels = arguments.lags_and_labels(lags, along.interval())
    return along.reduce(partial(_lagged_covariance, lags=samples), {"lag": labels})


def despike(
    x: Any,
    dim: Hashable = None,
    *,
    method: Literal["vickers_mahrt", "mauder"] = "vickers_mahrt",
    window: int | Duration | None = None,
    threshold: float | None = None,
) -> Any:
    """Remove the spikes from a fast series, by interpolating over them or by making them gaps.

    Parameters
    ----------
    x
        The series, in any unit: a NumPy array, Dask array or DataArray. Gaps stay NaN, and infinite samples
        become gaps.
    dim
        Along which the samples run: a DataArray's dimension, by default "time"; or an array's axis, by default the
        last.
    method
        "vickers_mahrt" interpolates over runs of up to three samples that lie far from the mean of a moving window,
        and repeats until it finds none (Vickers and Mahrt 1997). "mauder" makes gaps of samples that lie far from
        the median of their window; windows follow one another, and the last takes the remainder (Mauder et al. 2013).
    window
        The window's length: at least 31 samples, or a duration such as "5min" if `x` has evenly spaced times. The
        default is 6,000 samples, or 36,000 for "mauder": 5 and 30 min at 20 Hz.
    threshold
        How far off a sample must lie to be a spike, in standard deviations. The default is 3.5; or 7 for "mauder",
        which estimates them from the median absolute deviation.

    Returns
    -------
    array or xarray.DataArray
        The cleaned series, with the shape, unit, labels and attributes of `x`, and lazy if that is. Integers become
        float64.

    Examples
    --------
    >>> import numpy as np
    >>> from fluxkit import kernels
    >>> x = np.tile([20.0, 21.0], 50)
    >>> x[3] = 90
    >>> kernels.despike(x)[:6]
    array([20., 21., 20., 20., 20., 21.])
    >>> kernels.despike(x, method="mauder")[:6]
    array([20., 21., 20., nan, 20., 21.])
    """
    along = Along(dim, x=x)
    if not isinstance(method, str) or method not in _DESPIKING:
        raise FluxkitError(f"there is no despiking method {method!r}; {suggestion(str(method), _DESPIKING)}")
    usual_window, usual_threshold = _DESPIKING[method]
    length = arguments.in_samples("window", usual_window if window is None else window, along.interval())
    if length < spikes.STEPS_PER_WINDOW:
        raise FluxkitError(f"a window of {length} samples cannot show a spike; give {spikes.STEPS_PER_WINDOW} or more")
    sigmas = arguments.positive_number("threshold", usual_threshold if threshold is None else threshold)
    function = _despike_mauder if method == "mauder" else _despike_vickers_mahrt
    cleaned = along.transform(partial(function, window=length, sigmas=sigmas), float_type(along.arrays[0].dtype))
    return cleaned.rename(x.name).assign_attrs(x.attrs) if isinstance(x, xr.DataArray) else cleaned


def _structure_functions(x: Array, lags: Array, orders: Array) -> Array:
    return structure.structure_functions_of_orders.for_samples(x.dtype)(x, lags, orders)


def _covariance(x: Array, y: Array) -> Array:
    return moments.count_and_covariance.for_samples(x.dtype)(x, y)[1]


def _lagged_covariance(x: Array, y: Array, lags: Array) -> Array:
    if x.dtype == np.float64:
        # The loop takes deviations to sum to zero, which the rounding of a large float64 mean would spoil.
        mean_of = moments.count_and_mean.for_samples(x.dtype)
        x, y = x - mean_of(x)[1][..., None], y - mean_of(y)[1][..., None]
    return moments.lagged_covariance.for_samples(x.dtype)(x, y, lags)


def _despike_vickers_mahrt(x: Array, window: int, sigmas: float) -> Array:
    return spikes.despike_vickers_mahrt.for_samples(x.dtype)(x, window, sigmas)[0]


def _despike_mauder(x: Array, window: int, sigmas: float) -> Array:
    loop = spikes.despike_mauder.for_samples(x.dtype)
    windows = np.split(x, range(window, x.shape[-1] - window + 1, window), axis=-1)
    return np.concatenate([loop(samples, sigmas)[0] for samples in windows], axis=-1)
