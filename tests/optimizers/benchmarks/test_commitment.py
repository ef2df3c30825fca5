"""Unit commitment, against eqs. 27 to 31 of Li et al. written out, and against a mixed-integer program."""

import itertools

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import dok_array

from optimizers.benchmarks import suite
from optimizers.benchmarks.commitment import FIVE_UNITS, TEN_UNITS, schedules

DAYS = pytest.mark.parametrize(("title", "system"), [("5-unit", FIVE_UNITS), ("10-unit", TEN_UNITS)], ids=["5", "10"])
# The first and last hour of each unit that runs.
CHEAPEST = {
    "5-unit": {1: (1, 24), 4: (10, 13), 5: (20, 20)},
    "10-unit": {1: (1, 24), 2: (1, 4), 3: (6, 22), 4: (5, 24), 9: (12, 12)},
}


def history(system, unit):
    """The unit's states in the hours before the day."""
    return [True] * int(system.dwell[unit]) + [False] * int(system.initial_downtime[unit])


def checked_cost(system, power):
    on = power > 0
    np.testing.assert_allclose(power.sum(axis=0), system.load)
    assert np.all(10 * system.most @ on >= 11 * system.load)
    assert np.all(power >= on * system.least[:, None] - 1e-9)
    assert np.all(power <= system.most[:, None] + 1e-9)
    cost = np.sum(system.a @ power**2 + system.b @ power + system.c @ on)
    for unit, states in enumerate(on):
        spells = [(state, len(list(run))) for state, run in itertools.groupby([*history(system, unit), *states])]
        for state, hours in spells[:-1]:
            assert hours >= system.dwell[unit]
            if not state:
                cold = hours > system.dwell[unit] + system.cooling[unit]
                cost += system.cold_start[unit] if cold else system.hot_start[unit]
    return cost


def dispatch(system, on):
    """Share each hour's load among the running units at equal marginal cost."""
    a, b, least, most = (column[:, None] for column in (system.a, system.b, system.least, system.most))
    low, high = np.zeros(24), np.full(24, 100.0)
    for _ in range(60):
        price = (low + high) / 2
        power = on * np.clip((price - b) / (2 * a), least, most)
        low, high = np.where(power.sum(axis=0) < system.load, (price, high), (low, price))
    return power


def lower_bound(system, touching):
    """Solve the day exactly, with each fuel curve lowered to its tangents at the `touching` schedules."""
    units = len(system.most)
    on, power, fuel, start, cold = np.arange(5 * units * 24).reshape(5, units, 24)
    rows = []  # (coefficients by variable, lower limit)
    for hour, load in enumerate(system.load):
        rows.append((dict.fromkeys(power[:, hour], 1), load))
        rows.append((dict(zip(on[:, hour], 10 * system.most, strict=True)), 11 * load))
    for unit, hour in np.ndindex(units, 24):
        u, p, dwell = on[unit, hour], power[unit, hour], int(system.dwell[unit])
        past = history(system, unit)

        def ran(when, unit=unit, past=past):
            return ({on[unit, when]: 1}, 0) if when >= 0 else ({}, int(past[max(when, -len(past))]))

        rows += [({p: 1, u: -system.least[unit]}, 0), ({p: -1, u: system.most[unit]}, 0)]
        for at in {schedule[unit, hour] for schedule in touching}:
            rows.append(({fuel[unit, hour]: 1, p: -2 * system.a[unit] * at, u: system.a[unit] * at**2}, 0))
        before, constant = ran(hour - 1)
        rows.append(({start[unit, hour]: 1, u: -1} | before, -constant))
        recent_starts = dict.fromkeys(start[unit, max(0, hour - dwell + 1) : hour + 1], -1)
        rows.append((recent_starts | {u: 1}, 0))
        for when in range(hour - dwell, hour):  # no start within `dwell` hours of having run
            before, constant = ran(when)
            later_starts = dict.fromkeys(start[unit, max(0, when + 1) : hour + 1], -1)
            rows.append((later_starts | dict.fromkeys(before, -1), constant - 1))
        warm = [ran(when) for when in range(hour - dwell - int(system.cooling[unit]) - 1, hour)]
        terms = {variable: 1 for before, _ in warm for variable in before}
        rows.append(({cold[unit, hour]: 1, start[unit, hour]: -1} | terms, -sum(constant for _, constant in warm)))

    matrix = dok_array((len(rows), 5 * units * 24))
    for row, (terms, _) in enumerate(rows):
        for variable, coefficient in terms.items():
            matrix[row, variable] = coefficient
    prices = [system.c, system.b, np.ones(units), system.hot_start, system.cold_start - system.hot_start]
    whole = np.arange(matrix.shape[1]) < on.size
    solution = milp(
        np.repeat(prices, 24),
        constraints=LinearConstraint(matrix, [limit for _, limit in rows]),
        integrality=whole,
        bounds=Bounds(0, np.where(whole, 1, np.inf)),
        options={"mip_rel_gap": 0},
    )
    return solution.mip_dual_bound


@DAYS
def test_every_point_is_scored_as_a_feasible_schedule(title, system):
    (function,) = suite("commitment", [title])
    rng = np.random.default_rng(0)
    # From nearly all off to nearly all on, and the box's corners.
    points = rng.random((300, function.dimension)) ** np.geomspace(0.05, 20, 300)[:, None]
    points[::3] = points[::3].round()
    power, _ = schedules(system, points)
    np.testing.assert_allclose(function(points), [checked_cost(system, day) for day in power], rtol=1e-12)


@DAYS
def test_minimum_is_a_lower_bound_that_a_point_reaches(title, system):
    (function,) = suite("commitment", [title])
    on = np.zeros((len(system.most), 24), dtype=bool)
    for unit, (first, last) in CHEAPEST[title].items():
        on[unit - 1, first - 1 : last] = True
    power = dispatch(system, on)
    shares = (power - system.least[:, None]) / (system.most - system.least)[:, None]
    reached = function(np.concatenate([on, shares.clip(0, 1)]).ravel())
    assert reached == pytest.approx(checked_cost(system, power), rel=1e-12)

    steady = [np.outer(share * system.most, np.ones(24)) for share in (0.3, 0.6, 0.9)]
    assert function.minimum <= lower_bound(system, [power, *steady]) <= reached + 1e-6 < function.minimum + 0.01
