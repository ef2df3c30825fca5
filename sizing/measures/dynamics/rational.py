"""A rational function through a frequency response, which gives its poles and its values between the points.

The method is AAA (Nakatsukasa, Sète and Trefethen 2018). scipy's is not used: it bounds the absolute error, where a
response spans ten decades and needs a relative one, and each worker would pay half a second to import it.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from sizing.measures.wave import Array, Wave

_TOLERANCE = 1e-8
"""The relative error at which a fit is done."""
_USABLE = 1e-5
"""A fit whose best error is larger is given up."""
_MOST_PAIRS, _MOST_UNWITNESSED_PAIRS = 20, 6
_PATIENCE = 3
"""A usable fit ends after this many more terms that do not help, as the rounding in its data is then reached."""
_MOST_POINTS = 160
_SPARE_POINTS = 2
"""Beyond those that determine a fit. Without any, every fit would be exact."""
_LEAST_SHARE, _ABOVE_ERROR = 1e-4, 300.0
"""A pole counts if it makes up that share of the response near it, and that many times the fit's error."""
_BEYOND = 3.0
"""Poles count up to this many times the last frequency. None counts below the first, where a bench's L and C act."""
_AGREE = 0.01
"""Two fits agree on a pole if they differ by less than this share of its distance from the axis."""
_MOST_POLISHING, _POLISHED = 40, 1e-7


@dataclass(frozen=True)
class Rational:
    """h(s) = Σ w_k·h_k / (s − z_k)  /  Σ w_k / (s − z_k), with s = j·frequency, so that poles are in hertz."""

    support: Array
    """z_k, in conjugate pairs."""
    values: Array
    """h_k, which is h(z_k)."""
    weights: Array
    """w_k."""
    fitted: Wave
    """The points that it was fitted to."""
    error: float
    """The largest relative error at those."""
    witness: Rational | None = None
    """A fit that rests on other points, and must have a pole for it to count."""
    _poles: dict[float, Array] = field(default_factory=dict, init=False)

    def __call__(self, frequencies: Array) -> Array:
        """Return h at frequencies other than those that were fitted."""
        terms = self.weights / (1j * frequencies[:, None] - self.support)
        h: Array = terms @ self.values / terms.sum(axis=1)
        return h

    def poles(self, feedback: float = 0.0) -> Array:
        """Return the poles of g = h / (1 + feedback·h) that the sweep reaches, and that the points bear out.

        A fit also has poles that a zero all but cancels. They are told by the term r / (s − p) that each adds to g:
        at the nearest point, it is lost in the fit's error.
        """
        if feedback not in self._poles:
            self._poles[feedback] = self._borne_out(feedback)
        poles = self._poles[feedback]
        if self.witness is None:
            return poles
        apart = np.abs(poles[:, None] - self.witness.poles(feedback)).min(axis=1, initial=np.inf)
        agreed: Array = poles[apart < _AGREE * np.abs(poles.real) + _USABLE * np.abs(poles)]
        return agreed

    def inverse(self) -> Rational:
        """Return 1 / h, whose poles are the zeros."""
        return replace(
            self,
            values=1 / self.values,
            weights=self.weights * self.values,
            fitted=self.fitted.like(1 / self.fitted.y),
            witness=self.witness and self.witness.inverse(),
        )

    def _borne_out(self, feedback: float) -> Array:
        x, y = self.fitted.x, self.fitted.y
        denominator = self.weights * (1 + feedback * self.values)
        poles = _roots(self.support, denominator)
        poles = poles[(np.abs(poles) >= x[0]) & (np.abs(poles) <= _BEYOND * x[-1])]
        inverse = 1 / (poles[:, None] - self.support)
        residues = inverse @ (self.weights * self.values) / (inverse**2 @ denominator)
        nearest = np.abs(np.log(np.abs(poles)[:, None] / x)).argmin(axis=1)
        distance = np.abs(1j * x[nearest] - (poles.real + 1j * np.abs(poles.imag)))
        h = y[nearest]
        # Under strong feedback g is near 1, and what tells of a pole is its distance from 1.
        size = np.abs(h / (1 + feedback * h)) / np.maximum(1, np.abs(feedback * h))
        borne_out: Array = poles[np.abs(residues) / distance > max(_LEAST_SHARE, _ABOVE_ERROR * self.error) * size]
        return borne_out


def fit(h: Wave) -> Rational | None:
    """Fit a response.

    Terms enough will pass through any points, as through those of a delay that turns faster than the sweep steps. So a
    fit with a pole that is unstable or sharp, open or closed, needs a witness: one without its support points.
    Where the points are too few for that, only a fit of a few terms stands.

    Args:
        h: Finite and nowhere 0, at rising frequencies above 0.

    Returns:
        The fit, or None if the points are too few, or are not those of a rational function, as with noise or a delay.
    """
    found = _greedy(_thinned(h))
    if found is None or not any((4 * (poles := found.poles(each)).real > -np.abs(poles)).any() for each in (0, 1)):
        return found
    others = ~np.isin(found.fitted.x, found.support.imag)
    others[[0, -1]] = True  # so that it reaches as far
    if others.sum() < len(found.support) + 2 * _SPARE_POINTS:
        return found if len(found.support) <= 2 * _MOST_UNWITNESSED_PAIRS else None
    witness = _greedy(Wave(found.fitted.x[others], found.fitted.y[others]))
    return witness and replace(found, witness=witness)


def _greedy(h: Wave) -> Rational | None:
    """Add a conjugate pair of terms at the worst point, until all points agree."""
    s, y = 1j * h.x, h.y
    free = np.ones(len(s), dtype=bool)
    chosen: list[int] = []
    best: Rational | None = None
    worst, emphasis = len(s) // 2, 1 / np.abs(y)
    for pairs in range(1, min(_MOST_PAIRS, (len(s) - _SPARE_POINTS) // 2) + 1):
        chosen.append(worst)
        free[worst] = False
        support, values = (np.concatenate((each[chosen], each[chosen].conj())) for each in (s, y))
        cauchy = 1 / (s[free, None] - support)
        weights = _weights((y[free, None] - values) * cauchy)
        errors = np.nan_to_num(np.abs(cauchy @ (weights * values) / (cauchy @ weights) - y[free]) * emphasis[free])
        worst, error = int(free.nonzero()[0][errors.argmax()]), float(errors.max())
        if error < (best.error / 2 if best else _USABLE):
            best = Rational(support=support, values=values, weights=weights, fitted=h, error=error)
        if best and (best.error < _TOLERANCE or pairs >= len(best.support) // 2 + _PATIENCE):
            break
    return best


def _weights(loewner: Array) -> Array:
    """Minimize |loewner·w| over w of unit length whose second half is the conjugate of its first."""
    pairs = loewner.shape[1] // 2
    upper, lower = loewner[:, :pairs], loewner[:, pairs:]
    matrix = np.concatenate((upper + lower, 1j * (upper - lower)), axis=1)
    tiny = np.finfo(float).tiny
    sizes = np.abs(upper) + np.abs(lower) + tiny
    rows = sizes.max(axis=1, keepdims=True)
    columns = np.tile((sizes / rows).max(axis=0), 2)
    matrix = matrix / rows / columns
    least = np.linalg.svd(np.concatenate((matrix.real, matrix.imag)), full_matrices=False)[2][-1] / columns
    weights = least[:pairs] + 1j * least[pairs:]
    return np.concatenate((weights, weights.conj()))


@np.errstate(all="ignore")  # a root that is exact already divides by 0, and takes no step
def _roots(support: Array, coefficients: Array) -> Array:
    """Solve Σ c_k / (s − z_k) = 0.

    With t = 1 / (s − σ), for a σ in the middle of the sweep, the roots are eigenvalues of a diagonal matrix less one
    of rank 1. Aberth's method then restores the digits that are lost far from σ.
    """
    sizes = np.abs(support)
    shift = -1.1 * np.sqrt(sizes.min() * sizes.max())
    nodes = 1 / (support - shift)
    scaled = coefficients * nodes
    eigenvalues = np.linalg.eigvals(np.diag(nodes) - scaled * nodes / scaled.sum())
    roots: Array = shift + 1 / np.delete(eigenvalues, np.abs(eigenvalues).argmin())
    itself = np.diag(np.full(len(roots), np.inf))
    for _ in range(_MOST_POLISHING):
        inverse = 1 / (roots[:, None] - support)
        slope = inverse.sum(axis=1) - inverse**2 @ coefficients / (inverse @ coefficients)
        steps = 1 / (slope - (1 / (roots[:, None] - roots + itself)).sum(axis=1))
        steps[~np.isfinite(steps)] = 0
        roots = roots - steps
        if (np.abs(steps) < _POLISHED * np.abs(roots))[np.abs(roots) < 10 * sizes.max()].all():
            break
    return roots


def _thinned(h: Wave) -> Wave:
    """Keep points at even distances along the curve of log h over log frequency, so that resonances keep theirs."""
    if len(h.x) <= _MOST_POINTS:
        return h
    lengths = np.append(0, np.cumsum(np.diff(np.log(h.x)) + np.abs(np.log(h.y[1:] / h.y[:-1]))))
    kept = np.unique(lengths.searchsorted(np.linspace(0, lengths[-1], _MOST_POINTS)).clip(max=len(h.x) - 1))
    return Wave(h.x[kept], h.y[kept], h.log)
