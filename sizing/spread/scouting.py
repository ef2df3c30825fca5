"""Find the tails that no slope points to, by following samples that fail.

A *scout* is a sample that spreads far wider than real circuits do, so that it fails often where they do so rarely.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from optimizers.task import Array
from sizing.spread import tails
from sizing.spread.sampler import random_seeds
from sizing.spread.survey import MOST_OF_A_TERM, Survey, Surveyor
from sizing.spread.tails import FARTHEST, Tail

_SCOUTS, _SCOUTINGS, _COMBINGS = 120, 5, 8
_SCOUT_REACH = 1.8
"""The radius that is asked for lies at so many of a scout's standard deviations."""
_NEWS = 1.05
"""Scouts have found something if they raise the rate of failure by this factor."""
_MOST_FOLLOWED = 8
"""Of one batch of samples. Each takes a simulation for each draw."""
_INSIDE = 0.97
_AT_RISK = 1.5
"""In radii: a term whose nearest tail is further away is not combed."""
_PLANE = 0.01
"""A tail is a plane if its slopes give its distance to within this share."""


def scouted(surveyor: Surveyor, survey: Survey, terms: NDArray[np.bool_], rng: np.random.Generator) -> Survey:
    """Look for further tails of some terms, for as long as that adds to the rate of failure."""
    sampler = surveyor.sampler
    scale = max(1.0, survey.radii[terms[: len(survey.radii)]].max(initial=0.0) / _SCOUT_REACH)
    for _ in range(_SCOUTINGS):
        points = scale * rng.standard_normal((_SCOUTS, sampler.dimension))
        excess = sampler.everywhere(survey.design, points, random_seeds(rng, _SCOUTS))
        before, survey = survey, followed(surveyor, survey, points, np.where(terms, excess, -np.inf))
        if surveyor.failure_rate(survey, terms) <= _NEWS * surveyor.failure_rate(before, terms):
            break
    for term in survey.many_sided():
        if terms[term] and 0 < survey.distance(np.arange(len(terms)) == term) < _AT_RISK * survey.radii[term]:
            survey = _combed(surveyor, survey, term, scale, rng)
    return survey


def followed(surveyor: Surveyor, survey: Survey, points: Array, excess: Array) -> Survey:
    """Add tails for the failures that none explains, given samples and their excesses by corner and term."""
    limits = excess[:, :, : len(survey.radii)]
    is_new = ~tails.explained(surveyor.sampler, survey.tails, points, np.asarray((limits > 0).any(axis=1)))
    order = np.linalg.norm(points, axis=1).argsort(kind="stable")
    order = order[is_new[order]]
    return _followed_in_turn(surveyor, survey, points[order], limits[order])


def _combed(surveyor: Surveyor, survey: Survey, term: int, scale: float, rng: np.random.Generator) -> Survey:
    """Look for the sides that a many-sided term still hides, until a batch of scouts finds none.

    Most of its scouts would fail on a known side, whatever else they break. So each is drawn back to just inside all
    known sides, where only a new one can fail it. Each draw is also tried alone, for the one weak device among many.
    """
    sampler, axes = surveyor.sampler, np.eye(surveyor.sampler.dimension)
    for _ in range(_COMBINGS):
        known = [tail for tail in survey.tails if tail.term == term and tail.distance > 0]
        if not known:
            return survey
        radius = min(known[0].distance, survey.radii[term])
        scouts = scale * rng.standard_normal((_SCOUTS, sampler.dimension))
        points = np.vstack((scouts, radius * axes, -radius * axes))
        reach = (points @ tails.directions(sampler, known).T).max(axis=1) / (_INSIDE * radius)
        points /= np.maximum(reach, 1.0)[:, None]
        limits = sampler.everywhere(survey.design, points, random_seeds(rng, len(points)))[:, :, : len(survey.radii)]
        worst = limits[:, :, term].max(axis=1)
        if not (worst > 0).any():
            return survey
        order = np.lexsort((-worst, np.arange(len(points)) < _SCOUTS))
        own = np.where(np.arange(limits.shape[2]) == term, limits, -np.inf)
        survey, axes = _followed_in_turn(surveyor, survey, points[order], own[order]), axes[:0]
        if len(known) >= MOST_OF_A_TERM:
            break
    return replace(survey, unfinished=survey.unfinished | {term})


def _followed_in_turn(surveyor: Surveyor, survey: Survey, points: Array, limits: Array) -> Survey:
    """Follow the first of the points that fail, but none that lies in a tail which an earlier one has shown."""
    sampler, failing = surveyor.sampler, np.asarray((limits > 0).any(axis=1))
    waiting = failing.any(axis=1) & points.any(axis=1)
    for _ in range(_MOST_FOLLOWED):
        if not waiting.any():
            break
        at = int(waiting.argmax())
        place, term = divmod(int(limits[at].argmax()), limits.shape[2])
        found = _tails_through(surveyor, survey, points[at], sampler.corners[place], term)
        survey = survey.with_tails([*survey.tails, *found])
        waiting &= ~tails.explained(sampler, found, points, failing)
        waiting[at] = False
    return survey


def _tails_through(surveyor: Surveyor, survey: Survey, point: Array, corner: int, term: int) -> list[Tail]:
    """Find the tail that a failing point lies in: by its slopes or, at a jump, by the draws that it needs."""
    sampler, design, reach = surveyor.sampler, survey.design, float(np.linalg.norm(point))
    linear = surveyor.slopes.at(design, point, corner, thorough=True)
    found = []
    if (slopes := linear.slopes[:, term]).any():
        plane = float(-linear.intercept[term] / np.linalg.norm(slopes))
        found = _followed_out(surveyor, survey, Tail(term, corner, slopes, plane))
    if found and found[0].distance <= reach:
        return found
    safe, broken = 0.0, 1.0
    for _ in range(5):
        middle = (safe + broken) / 2
        fails = sampler.excess(design, middle * point[None], corner)[0, term] > 0
        safe, broken = (safe, middle) if fails else (middle, broken)
    each_left_out = 1.1 * broken * point * (1 - np.eye(len(point)))
    needed = sampler.excess(design, each_left_out, corner)[:, term] <= 0
    slopes = np.sign(point) * needed if needed.any() else point
    return found + _followed_out(surveyor, survey, Tail(term, corner, slopes, FARTHEST))


def _followed_out(surveyor: Surveyor, survey: Survey, guess: Tail) -> list[Tail]:
    """Pin down a tail and its mirror image, as far as they are near. One that lies where it was guessed is a plane."""
    both = [surveyor.sought(survey, tail) for tail in (guess, guess._replace(slopes=-guess.slopes))]
    found = [
        tail if abs(tail.distance - guess.distance) < _PLANE * tail.distance else surveyor.polished(survey, tail, 2)
        for tail in both
        if tail.distance < FARTHEST
    ]
    return sorted(found, key=lambda tail: tail.distance)
