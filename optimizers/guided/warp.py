"""Monotone changes of scale that keep zero in place and make an excess easier to model."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from optimizers.task import Array

_ZERO = 10.0
"""The excess at which a measure is zero, with the usual norm of a tenth of the limit."""
_FIRST_LOG = 3
"""The warps on offer are arcsinh up to this index, and logarithms from it on."""


class Warp:
    """One warp for each term, with slope 1 at zero.

    The choice is: next to none, two strengths of arcsinh, and the logarithm of a measure that has an upper or a lower
    limit.
    """

    def __init__(self, excess: Array, known: NDArray[np.bool_]) -> None:
        """Prepare the choice for `excess[term, point, column]`, of which `known[term, point]` counts."""
        self._known = known
        self._excess = excess = np.where(known[..., None], excess, 0.0)
        self._each = np.arange(len(excess))
        self._counts = counts = np.maximum(known.sum(axis=1), 1)[:, None]
        first = excess[..., 0]
        low, high = excess.min(axis=(1, 2), initial=0.0), excess.max(axis=(1, 2), initial=0.0)
        span = high - low + 1e-30
        median = np.sort(np.where(known, np.abs(first), np.inf), axis=1)[self._each, counts[:, 0] // 2]
        typical = np.minimum(np.where(median > 0, np.maximum(median, 1e-30), span), span)
        below, above = np.where(low > -_ZERO, _ZERO, -1.2 * low), np.where(high < _ZERO, -_ZERO, -1.2 * high)
        self._scales = scales = np.column_stack([1e3 * span, 1.5 * typical, 0.3 * typical, below, above])
        self._scale, self._is_log = scales[:, 0], np.zeros(len(excess), dtype=bool)

        ratios = first[:, None] / scales[..., None]
        sines, logs = ratios[:, :_FIRST_LOG], np.log1p(np.maximum(ratios[:, _FIRST_LOG:], 1e-12 - 1))
        self._log_slopes = -np.concatenate([np.log1p(sines * sines) / 2, logs], axis=1).sum(axis=2)
        values = np.concatenate([np.arcsinh(sines), logs], axis=1) * scales[..., None]
        self._centred = (values - values.sum(axis=2, keepdims=True) / counts[..., None]) * known[:, None]

    def choose(self, inverse: Array) -> tuple[Array, Array]:
        """Give each term the warp under which its first column is likeliest, given the inverse of its covariance.

        Return the warped columns' means, and the columns less their means.
        """
        misfit = np.maximum(((self._centred @ inverse) * self._centred).sum(axis=2), 1e-200)
        choice = (self._log_slopes - (self._counts - 1) * np.log(misfit) / 2).argmax(axis=1)
        self._scale, self._is_log = self._scales[self._each, choice], choice >= _FIRST_LOG
        values = self.value(self._excess.T).T
        mean = values.sum(axis=1, keepdims=True) / self._counts[..., None]
        return mean, (values - mean) * self._known[..., None]

    def value(self, excess: Array) -> Array:
        """Warp excesses whose last axis is the term."""
        ratio = excess / self._scale
        warped: Array = self._scale * np.where(self._is_log, np.log1p(np.maximum(ratio, 1e-12 - 1)), np.arcsinh(ratio))
        return warped

    def slope(self, excess: Array) -> Array:
        """Return the derivative of `value`."""
        ratio = excess / self._scale
        slope: Array = 1 / np.where(self._is_log, np.maximum(1 + ratio, 1e-12), np.hypot(1.0, ratio))
        return slope
