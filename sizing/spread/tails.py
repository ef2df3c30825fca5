"""A tail is one way in which samples break one limit: a direction in z, and how far along it that happens."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from optimizers.task import Array
from sizing.spread.sampler import Sampler

FARTHEST = 12.0
"""No tail is followed further than so many standard deviations."""

_SEARCH_STEPS, _SECANT_STEPS = 12, 4
_CLOSE_EXCESS, _CLOSE_RADIUS = 0.004, 0.01
_FLAT_Z = np.geomspace(1e-6, 2 * FARTHEST, 600)
_FLAT_PRICE = np.log(_FLAT_Z) + _FLAT_Z**2 / 2 - math.log(2 / math.pi) / 2
"""log(z / T'(z)), where T(z) = 2·Φ(z) − 1 is a flat draw."""


class Tail(NamedTuple):
    """`distance` is the worst-case distance of Antreich, Graeb and Wieser (1994); negative if z = 0 fails."""

    term: int
    corner: int
    slopes: Array
    """Of the term's excess in each draw, up to a factor."""
    distance: float
    near: bool = False
    """Whether the distance was found by simulation, in the worst of all corners. Else it is a rough one, and long."""
    hidden: bool = False
    """Whether only a failing sample has shown it: on the way there, the term may be flat."""


def worst_point(sampler: Sampler, slopes: Array, radius: float) -> Array:
    """Solve  max slopes · T(z)  subject to  |z| = radius,  where T(z) = z for a normal draw and 2·Φ(z) − 1 for others.

    At the solution z / T'(z) = μ · slopes, and the factor μ is found by bisection.
    """
    unit: Array = slopes / np.linalg.norm(slopes)
    bounded = sampler.steering.flat | sampler.steering.sign
    if not unit[bounded].any():
        return radius * unit
    with np.errstate(divide="ignore"):
        logs = np.log(np.abs(unit))
    low, high = -20.0, 20.0 + FARTHEST**2
    for _ in range(30):
        prices = logs + (middle := (low + high) / 2)
        sizes = np.where(bounded, np.interp(prices, _FLAT_PRICE, _FLAT_Z, left=0.0), np.exp(np.minimum(prices, 50)))
        low, high = (middle, high) if sizes @ sizes < radius**2 else (low, middle)
    point: Array = np.sign(unit) * sizes * radius / (np.linalg.norm(sizes) or 1.0)
    return point


def directions(sampler: Sampler, tails: Sequence[Tail]) -> Array:
    """Return the unit vector towards each tail's worst-case point, a row for each."""
    radii = [min(max(tail.distance, 1.0), FARTHEST) for tail in tails]
    points = [worst_point(sampler, tail.slopes, radius) / radius for tail, radius in zip(tails, radii, strict=True)]
    return np.array(points).reshape(len(tails), sampler.dimension)


def cosine(one: Array, other: Array) -> float:
    """Return that of the angle between two vectors."""
    return float(one @ other / (np.linalg.norm(one) * np.linalg.norm(other)))


def rough_distance(at_centre: Array, at_radius: Array, radius: float) -> Array:
    """Return where the straight line through a term's excesses at z = 0 and at a radius crosses 0; +∞ if it falls."""
    with np.errstate(invalid="ignore", divide="ignore"):
        rise = at_radius - at_centre
        crossing = np.where(rise > 0, -radius * at_centre / rise, np.inf)
    return np.where(at_centre == np.inf, -FARTHEST, np.maximum(crossing, -FARTHEST))


def distance_along(sampler: Sampler, design: int, tail: Tail, at_centre: float, radius: float) -> float:
    """Find the radius at which a tail's worst point breaks its limit, by secants from `radius`, then by bisection."""
    safe, broken = 0.0, math.inf
    last, at_last = 0.0, at_centre
    for step in range(_SEARCH_STEPS):
        point = worst_point(sampler, tail.slopes, radius)
        excess = float(sampler.excess(design, point[None], tail.corner)[0, tail.term])
        safe, broken = (safe, radius) if excess > 0 else (radius, broken)
        change = excess - at_last
        guess = radius - excess * (radius - last) / change if change and math.isfinite(change) else math.nan
        if abs(excess) < -_CLOSE_EXCESS * at_centre and abs(guess - radius) < 5 * _CLOSE_RADIUS:
            return guess
        if broken - safe < _CLOSE_RADIUS or safe >= FARTHEST:
            break
        if step >= _SECANT_STEPS or not safe < guess < broken:
            guess = (safe + broken) / 2 if broken < math.inf else 2 * safe
        last, at_last, radius = radius, excess, min(guess, FARTHEST)
    return safe


def failure_rate(units: Array, distances: Array) -> float:
    """Estimate the share of samples beyond any of the planes  unit · z = distance.

    Each plane adds Φ(−distance), less the part that lies beyond a nearer plane too.
    """
    order = distances.argsort(kind="stable")
    distances, cosines = distances[order], np.clip(units[order] @ units[order].T, -0.999999, 0.999999)
    depths = (distances + np.sqrt(distances**2 + 2.5)) / 2  # about the mean of unit · z beyond the plane
    overlap = ndtr((cosines * depths[:, None] - distances) / np.sqrt(1 - cosines**2))
    own = 1 - np.tril(overlap, k=-1).max(axis=1, initial=0.0)
    return min(float(ndtr(-distances) @ own), 1.0)


def explained(sampler: Sampler, tails: Sequence[Tail], points: Array, failing: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Say of each point whether it lies towards a known tail of a term that it fails (by point and term)."""
    distances = np.array([tail.distance for tail in tails])
    towards = points @ directions(sampler, tails).T > np.minimum(0.75 * distances, distances - 0.5)
    return np.asarray((towards & failing[:, [tail.term for tail in tails]]).any(axis=1))
