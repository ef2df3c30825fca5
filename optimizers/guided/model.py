"""A local Gaussian process for each term, with its own relevance of each parameter, noise and warp."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from optimizers.guided.warp import warps
from optimizers.task import Array

_OFFSET = 10.0
_ABSENT = 1e8
P = dict(prec=0.5, mprec=0.5, lin0=0.0, th0=0.0, noise0=-7.0, clip=1.0)


class Kernels:
    """What has been learnt of each term's shape; it outlives the models and improves a little with each."""

    def __init__(self, terms: int, dimension: int) -> None:
        self.relevance = np.full((terms, dimension), P["th0"])
        self.linear = np.full(terms, P["lin0"])
        self.noise = np.full(terms, P["noise0"])


class Model:
    """Predicts the warped excess of some terms' columns near a centre.

    The kernel is a constant, plus a linear one, plus Matérn 3/2, plus noise. A term's columns share it.
    """

    def __init__(self, kernels: Kernels, terms: NDArray[np.intp], points: Array, excess: Array, centre: Array) -> None:
        """Fit `excess[term, point, column]`, where NaN is unknown, and improve the kernels by one step."""
        self._centre = centre
        offsets = points - centre
        self._unit = float(np.sqrt((offsets * offsets).sum(axis=1).mean())) + 1e-12
        self._x = x = offsets / self._unit
        self._relevance = np.exp(kernels.relevance[terms])
        self._linear = np.exp(kernels.linear[terms])[:, None, None]
        noise = np.exp(kernels.noise[terms])
        known = ~np.isnan(excess).any(axis=2)
        counts = np.maximum(known.sum(axis=1), 1)
        excess = np.where(known[..., None], excess, 0.0)

        self._scaled = x.T * self._relevance[..., None]
        self._squares = self._relevance @ (x * x).T
        covariance, decay = self._covariance(x)
        diagonal = np.arange(len(x))
        covariance[:, diagonal, diagonal] += np.where(known, noise[:, None], _ABSENT)
        self._inverse = inverse = np.linalg.inv(covariance)

        # Each term takes the warp under which its first column is likeliest.
        each = np.arange(len(terms))
        ordered = np.sort(np.where(known, np.abs(excess[..., 0]), np.inf), axis=1)
        typical = np.clip(ordered[each, (counts - 1) // 2], 1e-9, 1e30)[:, None, None]
        values, slopes = warps(excess, typical)
        means = values.sum(axis=2, keepdims=True) / counts[:, None, None]
        first = ((values - means)[..., 0] * known).transpose(1, 0, 2)
        misfit = np.maximum(((first @ inverse) * first).sum(axis=2).T, 1e-30)
        likelihood = np.log(slopes[..., 0]).sum(axis=2) - 0.5 * (counts - 1) * np.log(misfit)
        likelihood[(slopes.min(axis=(2, 3)) < 1e-200)] = -np.inf
        self._warp, self._typical = likelihood.argmax(axis=0), typical
        self._mean = means[self._warp, each]
        targets = (values[self._warp, each] - self._mean) * known[..., None]
        self._alpha = inverse @ targets
        self._variance = np.maximum((self._alpha * targets).sum(axis=1) / np.maximum(counts - 1, 1)[:, None], 1e-30)
        self._trend = (self._scaled @ self._alpha * self._linear).transpose(0, 2, 1)
        self._learn(kernels, terms, decay, noise)

    def warp(self, excess: Array) -> tuple[Array, Array]:
        """Return one excess per term on the model's scale, and the scale's slope there."""
        values, slopes = warps(excess, self._typical[:, 0, 0])
        each = np.arange(len(excess))
        return values[self._warp, each], slopes[self._warp, each]

    def predict(self, points: Array) -> tuple[Array, Array]:
        """Return the mean and the standard deviation, as [point, term, column]."""
        x = (points - self._centre) / self._unit
        return self._moments(x, self._covariance(x)[0])

    def linearize(self, points: Array) -> tuple[Array, Array, Array]:
        """Return what `predict` does, and the mean's gradient as [point, term, column, parameter]."""
        x = (points - self._centre) / self._unit
        covariance, decay = self._covariance(x)
        pulls = decay.transpose(1, 0, 2)[:, :, None, :] * self._alpha.transpose(0, 2, 1)
        toward = (pulls.reshape(-1, len(self._x)) @ self._x).reshape(*pulls.shape[:3], -1)
        toward -= pulls.sum(axis=3)[..., None] * x[:, None, None, :]
        return *self._moments(x, covariance), (toward * self._relevance[:, None, :] + self._trend) / self._unit

    def _moments(self, x: Array, covariance: Array) -> tuple[Array, Array]:
        prior = 1 + _OFFSET + self._linear[:, 0] * (self._relevance @ (x * x).T)
        left = np.maximum(prior - ((covariance @ self._inverse) * covariance).sum(axis=2), 0.0)
        mean = covariance @ self._alpha + self._mean
        return mean.transpose(1, 0, 2), np.sqrt(left.T[..., None] * self._variance)

    def _covariance(self, x: Array) -> tuple[Array, Array]:
        """Return the kernel between `x` and the data, and exp(-distance), as [term, x, datum]."""
        inner = x @ self._scaled
        distance = self._squares[:, None, :] + (self._relevance @ (x * x).T)[..., None]
        distance -= inner
        distance -= inner
        np.sqrt(np.abs(distance, out=distance), out=distance)
        decay = np.exp(-distance)
        distance += 1
        distance *= decay
        inner *= self._linear
        inner += distance
        inner += _OFFSET
        return inner, decay

    def _learn(self, kernels: Kernels, terms: NDArray[np.intp], decay: Array, noise: Array) -> None:
        """Take one damped fixed-point step up the marginal likelihood, in the logarithms of the kernels' settings."""
        x = self._x
        alpha = self._alpha[..., 0] / np.sqrt(self._variance[:, :1])
        linear = self._linear[:, 0] * self._relevance
        # For a setting with derivative D of the kernel, the slope is (fit - cost) / 2: fit = α'Dα, cost = tr(K⁻¹D).
        pulled = alpha[..., None] * x
        linear_fit = linear * pulled.sum(axis=1) ** 2
        linear_cost = linear * ((self._inverse @ x) * x).sum(axis=1)
        rows = (decay @ alpha[..., None])[..., 0] * alpha
        fit = linear_fit + self._relevance * (((decay @ pulled) * pulled).sum(axis=1) - rows @ (x * x))
        decay *= self._inverse
        cost = linear_cost + self._relevance * (((decay @ x) * x).sum(axis=1) - decay.sum(axis=2) @ (x * x))

        def climb(value: Array, fit: Array, cost: Array, prior: Array | float, precision: float) -> Array:
            slope = (fit - cost) / 2 - precision * (value - prior)
            return value + np.clip(slope / ((np.abs(fit) + np.abs(cost)) / 3 + precision + 0.1), -P["clip"], P["clip"])

        relevance = kernels.relevance[terms]
        usual = relevance.mean(axis=1, keepdims=True) * 0.8 + 0.2 * P["th0"]
        kernels.relevance[terms] = np.clip(climb(relevance, fit, cost, usual, P["prec"] * 0.3), -9, 7)
        kernels.linear[terms] = np.clip(
            climb(kernels.linear[terms], linear_fit.sum(axis=1), linear_cost.sum(axis=1), P["lin0"], 0.2), -5, 7
        )
        noise_fit = noise * (alpha * alpha).sum(axis=1)
        noise_cost = noise * np.trace(self._inverse, axis1=1, axis2=2)
        kernels.noise[terms] = np.clip(climb(kernels.noise[terms], noise_fit, noise_cost, P["noise0"], 0.05), -13, 4)
