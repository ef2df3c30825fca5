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
    """One warp w for each term, with w(0) = 0 and w′(0) = 1.

        w(e) = s·arcsinh(e / s)  or  w(e) = s·log(1 + e / s)

    Five scales s are on offer. The arcsinh has 1000 times the span of the excesses, which is next to no warp, or 1.5 or
    0.3 times their median size. The logarithm has ±_ZERO, which makes it that of a measure with an upper or a lower
    limit; where an excess lies beyond that, |s| is 1.2 times the farthest.

    Source: after the warped Gaussian processes of Snelson, Rasmussen and Ghahramani (2004).
    """

    def __init__(self, excess: Array, known: NDArray[np.bool_]) -> None:
        """Prepare the choice.

        Args:
            excess: Shape (terms, designs, columns).
            known: Which designs count for each term, shape (terms, designs).
        """
        self._known = known
        self._excess = excess = np.where(known[..., None], excess, 0.0)
        self._each = np.arange(len(excess))
        self._counts = counts = np.maximum(known.sum(axis=1), 1)[:, None]
        first = excess[..., 0]
        low = excess.min(axis=(1, 2), initial=0.0)
        high = excess.max(axis=(1, 2), initial=0.0)
        span = high - low + 1e-30
        sizes = np.sort(np.where(known, np.abs(first), np.inf), axis=1)
        median = sizes[self._each, counts[:, 0] // 2]
        typical = np.minimum(np.where(median > 0, np.maximum(median, 1e-30), span), span)
        below = np.where(low > -_ZERO, _ZERO, -1.2 * low)
        above = np.where(high < _ZERO, -_ZERO, -1.2 * high)
        self._scales = scales = np.column_stack([1e3 * span, 1.5 * typical, 0.3 * typical, below, above])
        self._scale = scales[:, 0]
        self._is_log = np.zeros(len(excess), dtype=bool)

        ratios = first[:, None] / scales[..., None]
        sines = ratios[:, :_FIRST_LOG]
        logs = np.log1p(np.maximum(ratios[:, _FIRST_LOG:], 1e-12 - 1))
        self._log_slopes = -np.concatenate([np.log1p(sines * sines) / 2, logs], axis=1).sum(axis=2)
        values = np.concatenate([np.arcsinh(sines), logs], axis=1) * scales[..., None]
        self._centred = (values - values.sum(axis=2, keepdims=True) / counts[..., None]) * known[:, None]

    def choose(self, inverse: Array) -> tuple[Array, Array]:
        """Give each term the warp under which its first column e is likeliest.

            maximize  Σ_i log w′(e_i) − (n − 1)/2·log(yᵀK⁻¹y),  where y = w(e) − mean(w(e)) over the n known designs

        Args:
            inverse: K⁻¹, the inverse of each term's covariance, shape (terms, designs, designs).

        Returns:
            The warped columns' means, shape (terms, 1, columns), and the warped columns less their means, shape
            (terms, designs, columns).
        """
        misfit = np.maximum(((self._centred @ inverse) * self._centred).sum(axis=2), 1e-200)
        choice = (self._log_slopes - (self._counts - 1) * np.log(misfit) / 2).argmax(axis=1)
        self._scale = self._scales[self._each, choice]
        self._is_log = choice >= _FIRST_LOG
        values = self.value(self._excess.T).T
        mean = values.sum(axis=1, keepdims=True) / self._counts[..., None]
        return mean, (values - mean) * self._known[..., None]

    def value(self, excess: Array) -> Array:
        """Return w(excess), for any shape (..., terms)."""
        ratio = excess / self._scale
        logarithm = np.log1p(np.maximum(ratio, 1e-12 - 1))
        warped: Array = self._scale * np.where(self._is_log, logarithm, np.arcsinh(ratio))
        return warped

    def slope(self, excess: Array) -> Array:
        """Return w′(excess), which is 1 / √(1 + (e/s)²) or 1 / (1 + e/s), for any shape (..., terms)."""
        ratio = excess / self._scale
        slope: Array = 1 / np.where(self._is_log, np.maximum(1 + ratio, 1e-12), np.hypot(1.0, ratio))
        return slope
