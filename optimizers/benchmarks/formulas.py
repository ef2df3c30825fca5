"""The classic test functions, for a batch with a point in each row, and some of their gradients, for one point."""

from __future__ import annotations

from typing import cast

import numpy as np

from optimizers.task import Array

# Kowalik and Osborne's enzyme data, as in Yao, Liu and Lin 1999.
_KOWALIK_A = np.array([0.1957, 0.1947, 0.1735, 0.16, 0.0844, 0.0627, 0.0456, 0.0342, 0.0323, 0.0235, 0.0246])
_KOWALIK_B = 1 / np.array([0.25, 0.5, 1, 2, 4, 6, 8, 10, 12, 14, 16])


def _total(terms: Array) -> Array:
    return cast(Array, terms.sum(axis=-1))


def _ranks(x: Array) -> Array:
    return np.arange(1.0, x.shape[-1] + 1)


def sphere(x: Array) -> Array:
    return _total(x * x)


def schwefel_2_22(x: Array) -> Array:
    with np.errstate(over="ignore"):  # the product passes 1e308 from some 500 variables on
        return cast(Array, _total(np.abs(x)) + np.abs(x).prod(axis=-1))


def schwefel_1_2(x: Array) -> Array:
    return sphere(x.cumsum(axis=-1))


def schwefel_2_21(x: Array) -> Array:
    return cast(Array, np.abs(x).max(axis=-1))


def rosenbrock(x: Array) -> Array:
    return _total(100 * (x[:, 1:] - x[:, :-1] ** 2) ** 2 + (x[:, :-1] - 1) ** 2)


def rosenbrock_gradient(x: Array) -> Array:
    valley = x[1:] - x[:-1] ** 2
    gradient = np.zeros(len(x))
    gradient[:-1] = -400 * x[:-1] * valley + 2 * (x[:-1] - 1)
    gradient[1:] += 200 * valley
    return gradient


def step(x: Array) -> Array:
    return sphere(np.floor(x + 0.5))


def quartic(x: Array) -> Array:
    return _total(_ranks(x) * (x * x) ** 2)


def schwefel_2_26(x: Array) -> Array:
    return -_total(x * np.sin(np.sqrt(np.abs(x))))


def schwefel_2_26_gradient(x: Array) -> Array:
    root = np.sqrt(np.abs(x))
    return cast(Array, -np.sin(root) - root * np.cos(root) / 2)


def rastrigin(x: Array) -> Array:
    return _total(x * x + 20 * np.sin(np.pi * x) ** 2)  # 10 − 10 cos 2πx, without its cancellation near 0


def rastrigin_gradient(x: Array) -> Array:
    return 2 * x + 20 * np.pi * np.sin(2 * np.pi * x)


def ackley(x: Array) -> Array:
    n = x.shape[-1]
    ripple = _total(np.sin(np.pi * x) ** 2)
    return cast(Array, -20 * np.expm1(-0.2 * np.sqrt(sphere(x) / n)) - np.e * np.expm1(-2 * ripple / n))


def ackley_gradient(x: Array) -> Array:
    radius = np.sqrt(np.mean(x * x))
    cone = 4 * np.exp(-0.2 * radius) / radius if radius > 0 else 0.0
    ripple = 2 * np.pi * np.exp(np.mean(np.cos(2 * np.pi * x)))
    return cast(Array, (cone * x + ripple * np.sin(2 * np.pi * x)) / len(x))


def griewank(x: Array) -> Array:
    return cast(Array, sphere(x) / 4000 + (1 - np.cos(x / np.sqrt(_ranks(x))).prod(axis=-1)))


def griewank_gradient(x: Array) -> Array:
    roots = np.sqrt(_ranks(x))
    # No float is an exact zero of the cosine, so the tangent may stand for the product of the other factors.
    return cast(Array, x / 2000 + np.cos(x / roots).prod() * np.tan(x / roots) / roots)


def _wall(x: Array, edge: float) -> Array:
    return 100 * sphere(np.maximum(np.abs(x) - edge, 0) ** 2)


def penalty_1(x: Array) -> Array:
    y = (x + 1) / 4  # Yao's y, less 1
    ripple = 10 * np.sin(np.pi * y) ** 2
    inner = ripple[:, 0] + _total(y[:, :-1] ** 2 * (1 + ripple[:, 1:])) + y[:, -1] ** 2
    return cast(Array, np.pi / x.shape[-1] * inner + _wall(x, 10))


def penalty_2(x: Array) -> Array:
    y = x - 1
    ripple = np.sin(3 * np.pi * y) ** 2
    last = y[:, -1] ** 2 * (1 + np.sin(2 * np.pi * y[:, -1]) ** 2)
    return cast(Array, 0.1 * (ripple[:, 0] + _total(y[:, :-1] ** 2 * (1 + ripple[:, 1:])) + last) + _wall(x, 5))


def kowalik(x: Array) -> Array:
    x1, x2, x3, x4 = x.T[:, :, None]
    b = _KOWALIK_B
    with np.errstate(divide="ignore", invalid="ignore"):  # the box holds poles
        values = sphere(_KOWALIK_A - x1 * (b * b + b * x2) / (b * b + b * x3 + x4))
    return np.where(np.isnan(values), np.inf, values)


def hgbat(x: Array) -> Array:
    squares, total = sphere(x), _total(x)
    return cast(Array, np.sqrt(np.abs(squares**2 - total**2)) + sphere(x + 1) / (2 * x.shape[-1]))


def happy_cat(x: Array) -> Array:
    n = x.shape[-1]
    return cast(Array, np.abs(sphere(x) - n) ** 0.25 + sphere(x + 1) / (2 * n))


def six_hump_camel(x: Array) -> Array:
    a, b = x.T
    return cast(Array, (4 - 2.1 * a**2 + a**4 / 3) * a**2 + a * b + (4 * b**2 - 4) * b**2)


def six_hump_camel_gradient(x: Array) -> Array:
    a, b = x
    return np.array([8 * a - 8.4 * a**3 + 2 * a**5 + b, a + 16 * b**3 - 8 * b])


def himmelblau(x: Array) -> Array:
    a, b = x.T
    return cast(Array, (a**2 + b - 11) ** 2 + (a + b**2 - 7) ** 2)


def himmelblau_gradient(x: Array) -> Array:
    a, b = x
    first, second = a**2 + b - 11, a + b**2 - 7
    return np.array([4 * a * first + 2 * second, 2 * first + 4 * b * second])
