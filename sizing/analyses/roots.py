"""Find the poles and zeros of a response from its values along frequency.

A lumped circuit's response is a ratio of polynomials, H(s) = k Π(s - z) / Π(s - p), and an AC sweep gives it to
nearly all digits. The fit keeps that product form, in which an error counts alike over any range of magnitudes.
Each round moves the roots as in vector fitting (Gustavsen and Semlyen 1999), on numerator and denominator alike.

`measures.dynamics.rational` is quicker, and enough to tell an unstable pole. Over so wide a sweep it loses real poles.
"""

from __future__ import annotations

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

TOLERANCE = 1e-6
"""The largest relative error of a fit that is believed, and the distance within which a pole and a zero cancel."""
CERTAIN = 0.01
"""The share of its magnitude to which a root must be known."""
BAND = (0.1, 1e11)
"""In Hz, where the fit must hold. It holds on a wider sweep too, unless rounding in ngspice spoils that one's ends."""
_GOOD = 1e-11
_ROUNDS, _PATIENCE, _MOST_ROOTS = 60, 3, 200
_FAR = 1e12
"""A root this many times beyond the sweep is a constant factor within it."""


class Roots(NamedTuple):
    """In rad/s, by rising magnitude. From the first root that the response does not pin down, they are NaN."""

    poles: Array
    zeros: Array
    error: float
    """The largest relative difference between the response and the one that these roots make."""


class _Fit(NamedTuple):
    poles: Array
    zeros: Array
    misfit: Array
    """At each point, the response over the fit's."""

    @property
    def error(self) -> float:
        return float(np.nan_to_num(np.abs(self.misfit - 1).max(), nan=np.inf))


def roots_of(frequencies: Array, response: Array) -> Roots:
    """Fit a response.

    Args:
        frequencies: In Hz, rising by a constant factor.
        response: Its complex values.

    Returns:
        The roots. Of those that the response does not pin down, any below `BAND` is 0, and any above it is left out.

    >>> frequencies = np.logspace(-2, 6, 81)
    >>> roots_of(frequencies, 1 / (1 + 2j * np.pi * frequencies / 50)).poles.round(6)
    array([-50.+0.j])
    """
    inner = (frequencies >= BAND[0] * 0.99) & (frequencies <= BAND[1] * 1.01)
    found = _roots_of(2 * np.pi * frequencies, response)
    return found if found.error <= TOLERANCE else _roots_of(2 * np.pi * frequencies[inner], response[inner])


def _roots_of(omega: Array, response: Array) -> Roots:
    if not (np.isfinite(response).all() and response.all()):
        return Roots(np.empty(0), np.empty(0), error=np.inf)
    s, h = np.concatenate((1j * omega, -1j * omega)), np.concatenate((response, response.conj()))
    with np.errstate(all="ignore"):
        fit = _fitted(s, h, *_asymptotes(omega, response))
        of_poles, of_zeros = np.split(_uncertainty(s, fit), [len(fit.poles)])
    poles, zeros = _uncancelled(fit, share=max(TOLERANCE, 100 * fit.error))
    return Roots(
        poles=_listed(fit.poles[poles], of_poles[poles], highest=omega[-1]),
        zeros=_listed(fit.zeros[zeros], of_zeros[zeros], highest=omega[-1]),
        error=fit.error,
    )


def _asymptotes(omega: Array, response: Array) -> tuple[Array, Array]:
    """Guess poles and zeros from the corners of the Bode plot, a decade at a time."""
    stride = max(1, round(np.log(10) / np.log(omega[1] / omega[0])))
    slopes = np.diff(np.log(np.abs(response[::stride]))) / np.diff(np.log(omega[::stride]))
    changes = np.diff(np.rint(slopes).clip(-_MOST_ROOTS / 4, _MOST_ROOTS / 4), prepend=0).astype(int)
    corners = np.append(omega[0] / 100, omega[::stride][1:-1])
    poles: list[float] = []
    zeros: list[float] = []
    for corner, change in zip(corners, changes, strict=True):
        (zeros if change > 0 else poles).extend(-corner * 3 ** np.linspace(-1, 1, abs(change) + 2)[1:-1])
    return np.array(poles, dtype=complex), np.array(zeros, dtype=complex)


def _fitted(s: Array, h: Array, poles: Array, zeros: Array) -> _Fit:
    """Move the roots until that gains nothing, then offer spare pairs where the fit is worst, while that gains."""
    best = fit = _settled(s, h, _Fit(poles, zeros, _misfit(s, h, poles, zeros)))
    stalls = 0
    while best.error > _GOOD and stalls < _PATIENCE and len(fit.poles) + len(fit.zeros) < _MOST_ROOTS:
        spare = _spare_roots(s, fit, turn=stalls)
        fit = _settled(s, h, fit._replace(poles=np.append(fit.poles, spare), zeros=np.append(fit.zeros, spare)))
        stalls = 0 if fit.error < best.error / 3 else stalls + (_PATIENCE if best.error < TOLERANCE / 100 else 1)
        best = min(best, fit, key=lambda each: each.error)
    return _without_idle_pairs(s, h, best)


def _spare_roots(s: Array, fit: _Fit, turn: int) -> Array:
    """Return a place in each decade in which the misfit changes much. A pole and a zero there cancel, until moved."""
    half = len(s) // 2
    change, decades = np.abs(np.diff(fit.misfit[:half])), np.floor(np.log10(np.abs(s[1:half])))
    places = []
    for decade in np.unique(decades):
        worst = int(np.where(decades == decade, change, -1).argmax())
        if change[worst] > 0.03 * change.max():
            places.append(abs(s[worst]) * 1.07 ** (turn + 1))
    return np.outer(places, [-0.6 + 0.8j, -0.6 - 0.8j]).ravel()


def _settled(s: Array, h: Array, fit: _Fit) -> _Fit:
    best, stalls = fit, 0
    for _ in range(_ROUNDS):
        try:
            fit = _moved(s, h, fit)
        except np.linalg.LinAlgError:
            break
        stalls = 0 if fit.error < best.error / 2 else stalls + 1
        best = min(best, fit, key=lambda each: each.error)
        if stalls >= (_PATIENCE if best.error > TOLERANCE else 1):
            break
    return best


def _moved(s: Array, h: Array, fit: _Fit) -> _Fit:
    """Solve c + Σ a / (s - z) = misfit (1 + Σ b / (s - p)) by least squares. Each side's roots are the new ones."""
    weight = 1 / np.sqrt(1 + np.abs(fit.misfit) ** 2)[:, None]
    above, below = 1 / (s[:, None] - fit.zeros), 1 / (s[:, None] - fit.poles)
    columns = weight * np.hstack((np.ones((len(s), 1)), above, -fit.misfit[:, None] * below))
    sizes = np.linalg.norm(columns, axis=0)
    solution = np.linalg.lstsq(columns / sizes, weight[:, 0] * (fit.misfit - 1), rcond=1e-14)[0] / sizes
    constant, a, b = 1 + solution[0], solution[1 : len(fit.zeros) + 1], solution[len(fit.zeros) + 1 :]
    poles, zeros = _roots_of_sum(fit.poles, b), _roots_of_sum(fit.zeros, a / constant)
    poles, zeros = (each[np.abs(each) < _FAR * np.abs(s).max()] for each in (poles, zeros))
    return _Fit(poles, zeros, _misfit(s, h, poles, zeros))


def _roots_of_sum(places: Array, weights: Array) -> Array:
    """Return the roots of 1 + Σ w / (s - place).

    They are a matrix's eigenvalues. Those lose the small roots beside large ones, so Aberth's method polishes them.
    """
    order = np.argsort(-np.abs(places))
    places, weights = places[order], weights[order]
    roots: Array = np.linalg.eigvals(np.diag(places) - np.outer(np.sqrt(weights), np.sqrt(weights)))
    for _ in range(3):
        inverse = 1 / (roots[:, None] - places)
        slope = inverse.sum(axis=1) - (inverse**2 @ weights) / (1 + inverse @ weights)
        others = 1 / (roots[:, None] - roots + np.diag(np.full(len(roots), np.inf)))
        step = 1 / (slope - others.sum(axis=1))
        roots = roots - np.where(np.isfinite(step), step, 0)
    return roots


def _misfit(s: Array, h: Array, poles: Array, zeros: Array) -> Array:
    ratio = h.copy()
    middle = np.sqrt(np.abs(s).min() * np.abs(s).max())
    for index in range(max(len(poles), len(zeros))):  # in turns, and scaled, so that nothing overflows
        for pole in poles[index : index + 1]:
            ratio *= (s - pole) / (middle + abs(pole))
        for zero in zeros[index : index + 1]:
            ratio /= (s - zero) / (middle + abs(zero))
    misfit: Array = ratio / ratio[np.argsort(np.abs(ratio))[len(ratio) // 2]]
    return misfit


def _without_idle_pairs(s: Array, h: Array, fit: _Fit) -> _Fit:
    """Drop each pole and zero that cancel to within the fit's own error, and fit the rest again."""
    poles, zeros = _uncancelled(fit, share=min(TOLERANCE, max(_GOOD, 3 * fit.error)))
    if poles.all():
        return fit
    kept = fit.poles[poles], fit.zeros[zeros]
    return _settled(s, h, _Fit(*kept, _misfit(s, h, *kept)))


def _uncancelled(fit: _Fit, share: float) -> tuple[Array, Array]:
    """Mark the poles and zeros to keep. A pole goes with the nearest zero, if that is within a `share` of it."""
    poles, zeros = np.ones(len(fit.poles), dtype=bool), np.ones(len(fit.zeros), dtype=bool)
    for index, pole in enumerate(fit.poles):
        distances = np.where(zeros, np.abs(fit.zeros - pole), np.inf)
        if distances.min(initial=np.inf) < share * abs(pole):
            poles[index] = zeros[distances.argmin()] = False
    return poles, zeros


def _uncertainty(s: Array, fit: _Fit) -> Array:
    """Return how far each pole, then each zero, could move within the fit's own error."""
    columns = np.hstack((1 / (s[:, None] - np.append(fit.poles, fit.zeros)), np.ones((len(s), 1))))
    sizes = np.linalg.norm(columns, axis=0)
    if not np.isfinite(columns / sizes).all():
        return np.full(len(sizes) - 1, np.inf)
    _, strengths, directions = np.linalg.svd(columns / sizes, full_matrices=False)
    reach = np.linalg.norm(directions / strengths[:, None], axis=0) / sizes
    doubt: Array = reach[:-1] * 3 * fit.error
    return doubt


def _listed(roots: Array, doubt: Array, highest: float) -> Array:
    """Sort the roots, and make each exactly real or one of a conjugate pair, the upper one first."""
    size = np.abs(roots)
    at_origin = (size < 2 * np.pi * BAND[0]) & ~(doubt <= CERTAIN * size)
    within = ~at_origin & (size <= highest)
    left = sorted(zip(roots[within].tolist(), doubt[within].tolist(), strict=True), key=lambda each: abs(each[0]))
    found = [0j] * int(at_origin.sum())
    while left:
        root, off = left.pop(0)
        mirrors = [abs(other - root.conjugate()) for other, _ in left]
        if not off <= CERTAIN * abs(root) or min([*mirrors, 2 * abs(root.imag)]) > CERTAIN * abs(root):
            unsure = [each for each, _ in [(root, off), *left] if abs(each) <= 2 * np.pi * BAND[1]]
            return np.array([*found, *[np.nan] * len(unsure)], dtype=complex)
        if abs(root.imag) <= max(off, min(mirrors, default=np.inf) / 2, _GOOD * abs(root)):
            found.append(complex(root.real))
        else:
            mean = (root + left.pop(int(np.argmin(mirrors)))[0].conjugate()) / 2
            real = mean.real if abs(mean.real) > off else 0.0  # with no loss, its sign would be the rounding's
            found += [complex(real, abs(mean.imag)), complex(real, -abs(mean.imag))]
    return np.array(found, dtype=complex)
