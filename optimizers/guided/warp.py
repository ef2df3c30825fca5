"""Monotone changes of scale that keep zero in place and make a margin easier to model."""

from __future__ import annotations

import numpy as np

from optimizers.task import Array

_ZERO = 10.0
"""The excess at which a measure is zero, with the usual norm of a tenth of the limit."""


def warps(excess: Array, typical: Array) -> tuple[Array, Array]:
    """Return every warp of `excess` and its slope, along a new first axis. Each has slope 1 at zero.

    They are: none, two strengths of arcsinh relative to the `typical` size, and the logarithm of a positive measure
    under an upper and a lower limit. A logarithm's slope is all but zero where the measure is not positive.
    """
    values, slopes = np.empty((2, 5, *excess.shape))
    values[0], slopes[0] = excess, 1.0
    for index, scale in ((1, 1.5 * typical), (2, 0.3 * typical)):
        ratio = excess / scale
        values[index], slopes[index] = scale * np.arcsinh(ratio), 1 / np.sqrt(1 + ratio * ratio)
    for index, scale in ((3, np.array(_ZERO)), (4, np.array(-_ZERO))):
        ratio = 1 + excess / scale
        safe = np.maximum(ratio, 1e-9)
        values[index], slopes[index] = scale * np.log(safe), np.where(ratio > 1e-9, 1 / safe, 1e-300)
    return values, slopes
