"""A local Gaussian process for each term, with its own metric, noise and warp.

Between two designs x and y, as offsets from the centre, a term's kernel is

    k(x, y) = _OFFSET + trend·Σ_p relevance_p·x_p·y_p + 1 / √(1 + (x − y)ᵀM(x − y))
    M = diag(relevance) + slant·mean(relevance)·((1 − shared)·G + shared·(the mean of all terms' G))
    shared = _SHARED·min(_FEW·parameters / designs, 1)²

relevance   How fast the term varies with each parameter.
directions  G, the mean outer product of the last model's gradients. Through it the metric M finds that a measure
            depends on W/L or on R·C (Radhakrishnan et al. 2024).
slant       The weight of the directions; trend is that of the linear part.
settings    The relevances, the slant, the trend and the noise, which `Model.teach` learns.

K is k between the fitted designs, with the noise added to its diagonal, and _HINT_BIAS between any two hints. With z a
column's warped excesses less their mean, α = K⁻¹z, and the column's variance is σ² = zᵀα / (n − 1) for n designs.

Source: Rasmussen and Williams (2006), chapters 2 and 5.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from optimizers.guided.warp import Warp
from optimizers.task import Array

_OFFSET = 10.0
"""The variance of the kernel's constant."""
_ABSENT = 1e8
"""The noise that takes a point out of a fit."""
_HINT_NOISE, _HINT_BIAS = 1e-3, 1.0
"""The shares of the variance by which each hint may be off, and by which all may be off alike."""
_USUAL_NOISE, _MISSING_NOISE, _LEAST_NOISE = -9.0, -2.0, -16.0
"""As logarithms of a share of the variance."""
_USUAL_TREND, _USUAL_RELEVANCE = 2.0, -0.15
"""As logarithms. On log scales most of a measure is a plane."""
_SHARED, _FEW = 0.5, 2.2
"""How much of a term's directions comes from the other terms, while it has at most so many designs per parameter.

A circuit's measures turn on the same few ratios, but with more designs a term's own are the sharper.
"""
_RELEVANCE_PRIOR, _OTHER_PRIORS = 0.45, (0.2, 0.2, 0.05)
"""The precisions of the normal priors on `Kernels.logs`."""
_POOLED = 0.25
"""A relevance's prior is centred on this share of the mean of all, which keeps them near each other."""
_IN_TREND = 0.7
"""The share of the mean gradient that is left out of the directions, since the trend already holds it."""


class Kernels:
    """What has been learnt of each term's shape. It outlives the models, and improves a little with each."""

    def __init__(self, terms: int, dimension: int) -> None:
        """The last term stands for missing values, which may well come at random."""
        self.usual_noise = np.append(np.full(terms - 1, _USUAL_NOISE), _MISSING_NOISE)
        self.logs = np.zeros((terms, dimension + 3))
        """Logarithms of each parameter's relevance, and of the weights of the directions, the trend and the noise."""
        self.logs[:, -2], self.logs[:, -1] = _USUAL_TREND, self.usual_noise
        self.directions: dict[int, Array] = {}
        """For the terms modelled so far: the mean outer product of the last model's gradients, with mean diagonal 1."""


class Sample:
    """The designs that each term is fitted to, as offsets `x` from a centre in units of their spread."""

    def __init__(self, centre: Array, points: Array, excess: Array, hinted: NDArray[np.bool_]) -> None:
        """Set x = (points − centre) / unit, and x1 = [x, 1].

        The unit is the median, over the terms, of their designs' root-mean-square distance from the centre, and at
        least a hundredth of the largest.

        Args:
            centre: Shape (parameters,).
            points: Shape (terms, designs, parameters).
            excess: Shape (terms, designs, columns); NaN where unknown.
            hinted: Which designs are hints, shape (terms, designs).
        """
        self.centre, self.hinted = centre, hinted
        self.known = known = ~np.isnan(excess.sum(axis=2))
        self.counts = np.maximum(known.sum(axis=1), 2)[:, None]
        offsets = (points - centre) * known[..., None]
        spreads = np.sort(np.einsum("tpd,tpd->t", offsets, offsets) / self.counts[:, 0])
        self.unit = float(np.sqrt(max(spreads[len(spreads) // 2], spreads[-1] / 1e4))) + 1e-12
        self.x = offsets / self.unit
        self.x1 = np.concatenate([self.x, np.ones((*known.shape, 1))], axis=2)
        self.warp = Warp(excess, known)


class Model:
    """Predicts the warped excess of some terms' columns near a centre.

    A term's columns share its kernel. All terms are computed side by side.
    """

    def __init__(self, sample: Sample, kernels: Kernels, terms: NDArray[np.intp]) -> None:
        """Fit the model: form K, choose the warps, and find α and σ².

        Args:
            sample: The designs and their excesses.
            kernels: The settings and directions of all terms.
            terms: The row of `kernels` for each term of the sample, shape (terms,).
        """
        self._sample, self._terms, self.warp = sample, terms, sample.warp
        x, x1 = sample.x, sample.x1
        count, size, dimension = x.shape
        identity = np.eye(dimension)
        settings = np.exp(kernels.logs[terms])
        relevance = settings[:, :dimension]
        (slant, trend, noise) = settings[:, dimension:].T[..., None]
        own = np.array([kernels.directions.get(term, identity) for term in terms.tolist()])
        self.directions: Array = own.sum(axis=0) / count
        """In which directions the terms vary, as a matrix with mean diagonal 1."""
        slant = slant * relevance.sum(axis=1, keepdims=True) / dimension
        shared = _SHARED * min(_FEW * dimension / size, 1.0) ** 2
        self._slanted = ((1 - shared) * own + shared * self.directions) * slant[..., None]
        self._metric = self._slanted + relevance[..., None] * identity
        self._slopes = trend * relevance

        # One product with [x, 1, |x|²] gives 1 + distance², and one with [x, 1] the constant and the trend.
        stretched = x @ self._metric
        squares = np.einsum("tpd,tpd->tp", stretched, x)[..., None]
        radial = np.concatenate([-2 * stretched, squares + 1, x1[..., -1:]], axis=2)
        self._radial = radial.transpose(0, 2, 1)
        flat_weights = np.append(self._slopes, np.full((count, 1), _OFFSET), axis=1)
        self._flat = (x1 * flat_weights[:, None]).transpose(0, 2, 1)
        covariance, self._decay = self._covariance(x1, squares)
        diagonal = covariance.reshape(count, -1)[:, :: size + 1]
        diagonal += 1e-12 * (diagonal + squares[..., 0])  # more than rounding can take away
        diagonal += np.where(sample.known, noise + _HINT_NOISE * sample.hinted, _ABSENT)
        if sample.hinted.any():
            covariance += _HINT_BIAS * (sample.hinted[:, None] & sample.hinted[..., None])
        self._inverse = np.asarray(np.linalg.inv(covariance), dtype=float)

        self._mean, targets = self.warp.choose(self._inverse)
        self._alpha = self._inverse @ targets
        misfit = np.einsum("tpc,tpc->tc", self._alpha, targets)
        self._variance = np.maximum(misfit / (sample.counts - 1), 1e-200)
        self._trend = (self._flat[:, :-1] @ self._alpha).transpose(0, 2, 1)

    def predict(self, points: Array) -> tuple[Array, Array]:
        """Predict the warped excess. With k the kernel between x and the fitted designs,

            mean(x) = kᵀα + the column's mean,  deviation(x) = σ·√(k(x, x) − kᵀK⁻¹k)

        Args:
            points: Shape (designs, parameters).

        Returns:
            The mean and the standard deviation, each of shape (designs, terms, columns).
        """
        return self._moments((points - self._sample.centre) / self._sample.unit)[:2]

    def draw(self, points: Array, rng: np.random.Generator, count: int) -> Array:
        """Draw the warped excess at several points together. A term's columns share their luck.

            draw = mean + σ·L·n,  where L·Lᵀ = k(X, X) − kᵀK⁻¹k over the points X, and n ~ N(0, I)

        Args:
            points: Shape (designs, parameters).
            rng: The source of n. Half of the draws mirror the others.
            count: How many draws; an even number.

        Returns:
            Shape (draws, designs, terms, columns).
        """
        x = (points - self._sample.centre) / self._sample.unit
        stretched = x @ self._metric
        products = stretched @ x.T
        squares = np.einsum("tpp->tp", products)[..., None]
        x1 = np.ones((len(self._terms), len(x), x.shape[1] + 1))
        x1[..., :-1] = x
        covariance, _ = self._covariance(x1, squares)
        distances = np.maximum(squares + squares.transpose(0, 2, 1) - 2 * products, 0.0)
        prior = _OFFSET + (x * self._slopes[:, None]) @ x.T + 1 / np.sqrt(1 + distances)
        left = prior - covariance @ self._inverse @ covariance.transpose(0, 2, 1)
        variances, axes = np.linalg.eigh(left)
        noise = rng.standard_normal((*variances.shape, count // 2))
        luck = (axes * np.sqrt(np.maximum(variances, 0.0))[:, None]) @ noise
        luck = np.concatenate([luck, -luck], axis=2).T[..., None]
        mean = (covariance @ self._alpha + self._mean).transpose(1, 0, 2)
        draws: Array = mean + luck * np.sqrt(self._variance)
        return draws

    def linearize(self, points: Array) -> tuple[Array, Array, Array]:
        """Return what `predict` does, and the mean's gradient, shape (designs, terms, columns, parameters).

            ∇mean(x) = Σ_i α_i·(decay(x, x_i)·M(x_i − x) + trend·relevance·x_i) / unit

        The sum is over the fitted designs x_i, and `_covariance` defines the decay.
        """
        sample = self._sample
        x = (points - sample.centre) / sample.unit
        mean, deviation, decay = self._moments(x)
        terms, size, columns = self._alpha.shape
        weights = decay[:, :, None, :] * self._alpha.transpose(0, 2, 1)[:, None]
        pulls = weights.reshape(terms, -1, size) @ sample.x1
        toward = (pulls[..., :-1] - pulls[..., -1:] * x.repeat(columns, axis=0)) @ self._metric
        gradient = toward.reshape(terms, len(x), columns, -1).transpose(1, 0, 2, 3) + self._trend
        return mean, deviation, gradient / sample.unit

    def teach(self, kernels: Kernels) -> None:
        """Move `kernels` one damped fixed-point step up the marginal likelihood of each term's first column.

        For the logarithm θ of a setting, with D = ∂K/∂θ and a normal prior about `usual`,

            fit = αᵀDα / σ²,  cost = tr(K⁻¹D),  slope = (fit − cost) / 2 − precision·(θ − usual)
            θ ← θ + clip(slope / ((|fit| + |cost|) / 3 + precision + 0.1), −1, 1)

        The directions become G ∝ Σ_i g_i·g_iᵀ with mean diagonal 1, where g_i is the mean's gradient at fitted
        design i, less `_IN_TREND` of the average gradient.

        Source: (fit − cost) / 2 is eq. 5.9 of Rasmussen and Williams (2006); G is after Radhakrishnan et al. (2024).
        """
        sample, terms, inverse = self._sample, self._terms, self._inverse
        x, x1, logs = sample.x, sample.x1, kernels.logs[terms]
        dimension = x.shape[2]
        alpha = self._alpha[..., :1] / np.sqrt(self._variance[:, :1, None])
        total = (alpha.transpose(0, 2, 1) @ x)[:, 0]
        toward = self._decay @ (alpha * x1)
        toward = toward[..., :-1] - toward[..., -1:] * x
        spent = (self._decay * inverse) @ x1

        def by_setting(radial: Array, flat: Array, white: Array) -> Array:
            """Return fit or cost for every setting, shape (terms, parameters + 3), from the kernel's three parts.

            Args:
                radial: From the inverse root, shape (terms, designs, parameters).
                flat: From the trend, shape (terms, parameters).
                white: From the noise, shape (terms,).
            """
            radial = x.transpose(0, 2, 1) @ radial
            flat = self._slopes * flat
            parts = np.empty_like(logs)
            parts[:, :dimension] = np.exp(logs[:, :dimension]) * np.einsum("tii->ti", radial) + flat
            parts[:, -3] = np.einsum("tij,tij->t", radial, self._slanted)
            parts[:, -2] = flat.sum(axis=1)
            parts[:, -1] = np.exp(logs[:, -1]) * white
            return parts

        fit = by_setting(radial=alpha * toward, flat=total * total, white=np.einsum("tpc,tpc->t", alpha, alpha))
        flat_cost = np.einsum("tpd,tpd->td", inverse @ x, x)
        cost = by_setting(
            radial=spent[..., :-1] - spent[..., -1:] * x, flat=flat_cost, white=np.einsum("tii->t", inverse)
        )
        usual = np.zeros_like(logs)
        usual[:, :dimension] = _POOLED / dimension * logs[:, :dimension].sum(axis=1, keepdims=True) + _USUAL_RELEVANCE
        usual[:, -2], usual[:, -1] = _USUAL_TREND, kernels.usual_noise[terms]
        precision = np.array([*[_RELEVANCE_PRIOR] * dimension, *_OTHER_PRIORS])
        slope = (fit - cost) / 2 - precision * (logs - usual)
        step = np.clip(slope / ((np.abs(fit) + np.abs(cost)) / 3 + precision + 0.1), -1.0, 1.0)
        kernels.logs[terms] = np.clip(logs + step, _LEAST_NOISE, 6.0)

        known = sample.known[..., None]
        gradients = (toward @ self._metric + (self._slopes * total)[:, None]) * known
        summed = gradients.sum(axis=1, keepdims=True)
        gradients -= _IN_TREND * summed / sample.counts[..., None] * known
        outer = gradients.transpose(0, 2, 1) @ gradients
        outer *= (dimension / (np.einsum("tii->t", outer) + 1e-200))[:, None, None]
        for term, directions in zip(terms.tolist(), outer, strict=True):
            kernels.directions[term] = directions.copy()

    def _moments(self, x: Array) -> tuple[Array, Array, Array]:
        """Return `predict`'s results and the decay, for offsets `x` of shape (designs, parameters)."""
        x1 = np.ones((len(self._terms), len(x), x.shape[1] + 1))
        x1[..., :-1] = x
        squares = np.einsum("tpd,pd->tp", x @ self._metric, x)[..., None]
        covariance, decay = self._covariance(x1, squares)
        prior = 1 + _OFFSET + self._slopes @ (x * x).T
        explained = np.einsum("tpn,tpn->tp", covariance @ self._inverse, covariance)
        left = np.maximum(prior - explained, 0.0)
        mean = covariance @ self._alpha + self._mean
        return mean.transpose(1, 0, 2), np.sqrt(left.T[..., None] * self._variance), decay

    def _covariance(self, x1: Array, squares: Array) -> tuple[Array, Array]:
        """Return the kernel between some offsets x and the fitted designs y, and its decay.

            decay = (1 + d²)^(−3/2) = −2·∂k/∂d²,  where d² = (x − y)ᵀM(x − y)

        Args:
            x1: [x, 1], shape (terms, designs, parameters + 1).
            squares: xᵀMx, shape (terms, designs, 1).

        Returns:
            Two arrays of shape (terms, designs, fitted designs).
        """
        decay = np.concatenate([x1, squares], axis=2) @ self._radial
        np.reciprocal(decay, out=decay)
        covariance = np.sqrt(decay)
        decay *= covariance
        covariance += x1 @ self._flat
        return covariance, decay
