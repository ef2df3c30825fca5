"""The dragonfly visual neural network of Wang and Zhang (2024), eqs. 25 to 33: from images to learning rates.

Beyond the image's edges, and before its first change, every activity is 0. The lamina's window has its corner, not
its centre, at (i, j), as eqs. 26 and 27 are printed.
"""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from optimizers.task import Array

C11 = np.array([[1.0, 1, 1], [1, -9, 1], [1, 1, 1]])
C21 = np.array([[1, 0.5, 1], [1.5, 0, 1.5], [1, 0.5, 1]])

_K, _L = np.mgrid[-1:2, -1:2]
_LATERAL = C21 * np.array([_L != 1, _L != -1, _K != -1, _K != 1])
"""The medulla's kernel for left, right, up and down."""
_BRIGHTEST = 1e300  # sums over the image must not overflow


class Eye:
    """The four subnetworks, which share the lamina and remember its last channels."""

    def __init__(self, rows: int, columns: int) -> None:
        self._channels = np.zeros((rows, columns)), np.zeros((rows, columns))

    def see(self, change: Array) -> tuple[Array, Array]:
        """Take the retina's next activity. Return ρ_ON and ρ_OFF, each for left, right, up and down."""
        on_before, off_before = self._channels
        on, off = self._channels = lamina(change)
        return neurons(medulla(channel=on, before=on_before, kernels=_LATERAL)), neurons(
            medulla(channel=off, before=off_before, kernels=-_LATERAL)
        )


def retina(image: Array, before: Array) -> Array:
    """Eq. 25. An infinite cost is as bright as the brightest finite one of the two images."""
    both = np.array([image, before])
    finite = both < np.inf
    both = np.where(finite, both, both[finite].max() if finite.any() else 0).clip(-_BRIGHTEST, _BRIGHTEST)
    change: Array = both[0] - both[1]
    return change


def lamina(change: Array) -> tuple[Array, Array]:
    """Return the ON and OFF channels."""
    windows = _windows(change, 0)
    excitation = np.einsum("ijkl,kl->ij", windows, C11)  # eq. 26
    inhibition = np.einsum("ijkl,kl->ij", windows, -C11)  # eq. 27
    return np.maximum(excitation, 0), np.minimum(inhibition, 0)  # eqs. 28 and 29


def medulla(channel: Array, before: Array, kernels: Array) -> Array:
    """Return a channel's activity for each direction's kernel."""
    activity: Array = channel - np.einsum("ijkl,dkl->dij", _windows(before, 1), kernels)  # eqs. 30 and 31
    return activity


def neurons(activity: Array) -> Array:
    """Return each direction's rate. 2·sigmoid(s) − 1 is tanh(s/2), which cannot overflow."""
    rates: Array = np.tanh(activity.sum(axis=(1, 2)) / 2)  # eqs. 32 and 33
    return rates


def _windows(image: Array, offset: int) -> Array:
    rows, columns = image.shape
    padded = np.zeros((rows + 2, columns + 2))
    padded[offset : offset + rows, offset : offset + columns] = image
    return sliding_window_view(padded, (3, 3))
