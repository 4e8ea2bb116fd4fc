"""Structure functions."""

import numpy as np

from fluxkit.kernels.compiling import Array, kernel


@kernel("f4(n), i8(k) -> f8(k), f8(k), f8(k), f8(k)")
def structure_functions(x: Array, lags: Array, count: Array, s2: Array, s3: Array, s5: Array) -> None:
    """At each lag, the number of pairs present and the means of (later - earlier) to the powers 2, 3 and 5."""
    for k in range(len(lags)):
        later = x[lags[k] :]
        pairs = sum2 = sum3 = sum5 = 0.0
        for i in range(len(later)):
            step: float = np.float64(later[i]) - np.float64(x[i])
            present = step == step
            step = step if present else 0.0
            square = step * step
            pairs += 1.0 if present else 0.0
            sum2 += square
            sum3 += square * step
            sum5 += square * square * step
        count[k], pairs = pairs, pairs if pairs else np.nan
        s2[k], s3[k], s5[k] = sum2 / pairs, sum3 / pairs, sum5 / pairs
