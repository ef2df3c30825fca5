"""How often a claim is false, over many seeds, where the truth is a formula."""

from __future__ import annotations

import math
import statistics
from collections.abc import Callable, Iterator
from typing import NamedTuple

from scipy import optimize, stats

import sizing
from sizing import MonteCarlo, Parameter, Problem, Spec

_ALLOWED = 0.01


class Form(NamedTuple):
    """Limits of ±1 on measures of the area `a` and of draws z0, z1 and so on."""

    measures: list[str]
    draws: int
    spread: str
    failures: Callable[[float], float]
    """The true rate, given the area."""


FORMS = {
    "pair": Form(["abs(z0 - z1) / sqrt(2 * a)"], 2, "sigma", lambda a: 2 * stats.norm.sf(math.sqrt(a))),
    "divider": Form(
        ["1000 * ((1 + z1 / sqrt(a) / 500) / (1 + (z0 + z1) / sqrt(a) / 1000) - 1) / sqrt(2)"],
        2,
        "sigma",
        lambda a: 2 * stats.norm.sf(math.sqrt(a)),
    ),
    "five limits": Form(
        [f"z{at} / sqrt(a)" for at in range(5)], 5, "sigma", lambda a: 1 - (1 - 2 * stats.norm.sf(math.sqrt(a))) ** 5
    ),
    "two flat draws": Form(["(z0 + z1) / sqrt(a)"], 2, "uniform", lambda a: max(0, 2 - math.sqrt(a)) ** 2 / 4),
    "sum of squares": Form(["(z0**2 + z1**2 + z2**2) / a"], 3, "sigma", lambda a: stats.chi2.sf(a, 3)),
}


def rows(seeds: int) -> Iterator[list[str]]:
    """Size each form for the least area at 99 %, and also offer it only an area that fails 1.05 % of the time."""
    yield ["form", "met", "false claims", "area / least, median", "at most", "just short: claimed", "interval holds"]
    for name, form in FORMS.items():
        least, short = (_area_for(form, rate) for rate in (_ALLOWED, 1.05 * _ALLOWED))
        free = [sizing.size(_problem(form, Parameter(0.5, 500)), seed=seed) for seed in range(seeds)]
        pinned = [sizing.size(_problem(form, Parameter(short, short)), seed=seed) for seed in range(seeds)]
        ratios = [each.parameters["a"] / least for each in free if each.met]
        holds = sum(
            each.yield_.interval[0] <= 1 - form.failures(each.parameters["a"]) <= each.yield_.interval[1]
            for each in (*free, *pinned)
        )
        yield [
            name,
            f"{len(ratios)} of {seeds}",
            str(sum(ratio < 1 for ratio in ratios)),
            f"{statistics.median(ratios):.2f}",
            f"{max(ratios):.2f}",
            f"{sum(each.met for each in pinned)} of {seeds}",
            f"{holds} of {2 * seeds}",
        ]


def _area_for(form: Form, rate: float) -> float:
    return float(optimize.brentq(lambda area: form.failures(area) - rate, 0.5, 500))


def _problem(form: Form, area: Parameter) -> Problem:
    tolerances = {f"z{at}": {form.spread: 1} for at in range(form.draws)}
    specs = {f"s{at}": Spec(measure, min=-1, max=1) for at, measure in enumerate(form.measures)}
    return Problem(
        parameters={"a": area},
        define=dict.fromkeys(tolerances, 0),
        specs=specs | {"area": Spec("a", goal="minimize")},
        monte_carlo=MonteCarlo(tolerances=tolerances, target=1 - _ALLOWED),
    )
