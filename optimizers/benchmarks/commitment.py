"""Unit commitment: the 5-unit and 10-unit days of Li et al. 2022, section 6.

As in the paper a point has two numbers for each unit and hour, here both from 0 to 1: first every wish to run
(above 0.5), then every share of the unit's power range. The point is repaired into a schedule that meets every
constraint (eqs. 28 to 31), and the value is that schedule's cost (eq. 27). No penalty is involved, and the repair
leaves a feasible schedule as it is, so all of them can be reached.

The paper gives only each unit's downtime before the first hour. Where that is 0 we take the unit to be running, and
free to stop.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from optimizers.benchmarks.compiled import compiled, in_threads
from optimizers.benchmarks.function import Function
from optimizers.task import Array

_RESERVE = 0.1
_ROWS_PER_THREAD = 128


class System(NamedTuple):
    """The load of each hour in MW, and an entry for each unit in the rest. An hour at p MW costs a·p² + b·p + c."""

    load: Array
    least: Array
    most: Array
    a: Array
    b: Array
    c: Array
    dwell: Array
    """The minimum up time in hours, which in both systems is also the minimum down time."""
    cooling: Array
    """A start is cold after more than `dwell + cooling` hours down."""
    initial_downtime: Array
    hot_start: Array
    cold_start: Array


def _system(*rows: list[float]) -> System:
    return System(*(np.array(row, dtype=float) for row in rows))


# fmt: off
FIVE_UNITS = _system(  # Tables 6 and 7
    [300, 350, 380, 400, 430, 450, 480, 500, 520, 550, 580, 600,
     550, 520, 500, 450, 400, 450, 500, 550, 500, 450, 400, 350],
    [150, 20, 20, 20, 55],
    [600, 550, 450, 450, 400],
    [0.00048, 0.002, 0.00211, 0.00712, 0.00413],
    [16.19, 16.6, 16.5, 22.26, 25.92],
    [1000, 700, 680, 370, 660],
    [8, 5, 5, 3, 1],
    [5, 4, 4, 2, 0],
    [0, 0, 1, 2, 1],
    [4500, 550, 560, 170, 30],
    [9000, 1100, 1120, 340, 60],
)
TEN_UNITS = _system(  # Tables 11 and 12
    [600, 650, 750, 800, 900, 1000, 1050, 1100, 1200, 1300, 1350, 1400,
     1300, 1200, 1100, 950, 900, 1000, 1100, 1300, 1200, 1000, 800, 700],
    [150, 150, 20, 20, 25, 20, 25, 10, 10, 10],
    [600, 550, 450, 450, 400, 500, 460, 500, 500, 450],
    [0.00048, 0.00031, 0.002, 0.00211, 0.00398, 0.00712, 0.00079, 0.00413, 0.00222, 0.00173],
    [16.19, 17.26, 16.6, 16.5, 19.7, 22.26, 27.74, 25.92, 27.27, 27.79],
    [1000, 970, 700, 680, 450, 370, 480, 660, 665, 670],
    [8, 8, 5, 5, 6, 3, 3, 1, 1, 1],
    [5, 5, 4, 4, 4, 2, 2, 0, 0, 0],
    [0, 0, 1, 1, 2, 1, 1, 0, 0, 0],
    [4500, 5000, 550, 560, 900, 4400, 4500, 500, 460, 720],
    [9000, 10000, 1100, 1120, 1800, 8800, 9000, 1000, 920, 1440],
)
# fmt: on


@compiled()
def _repair(system: System, wishes: Array, shares: Array, power: Array) -> float:
    """Fill `power` (units by hours, 0 where off) with a feasible schedule, and return its cost."""
    units, hours = power.shape
    up, down = np.empty(units), np.empty(units)  # hours in the present state; 0 in the other
    spare = np.empty(hours)  # capacity beyond load and reserve, of the units not bound to be off in that hour
    on = np.empty(units, np.bool_)
    for unit in range(units):
        down[unit] = system.initial_downtime[unit]
        up[unit] = 0.0 if down[unit] else system.dwell[unit]
    for hour in range(hours):
        spare[hour] = -system.load[hour] - _RESERVE * system.load[hour]
        for unit in range(units):
            if up[unit] or down[unit] + hour >= system.dwell[unit]:
                spare[hour] += system.most[unit]

    cost = 0.0
    for hour in range(hours):
        load = system.load[hour]
        lacking = load + _RESERVE * load
        for unit in range(units):
            wanted = wishes[unit, hour] > 0.5
            if down[unit]:
                on[unit] = wanted and down[unit] >= system.dwell[unit]
            else:
                # A unit may stop only if the others can cover the whole of its minimum down time.
                rest = range(hour, min(hours, hour + int(system.dwell[unit])))
                on[unit] = wanted or up[unit] < system.dwell[unit]
                for later in rest:
                    on[unit] |= spare[later] < system.most[unit]
                if not on[unit]:
                    for later in rest:
                        spare[later] -= system.most[unit]
            lacking -= system.most[unit] * on[unit]
        while lacking > 0:  # eq. 29: start the most willing unit; `spare` ensures that there is one
            chosen = -1
            for unit in range(units):
                free = not on[unit] and down[unit] >= system.dwell[unit]
                if free and (chosen < 0 or wishes[unit, hour] > wishes[chosen, hour]):
                    chosen = unit
            on[chosen] = True
            lacking -= system.most[chosen]

        least = most = asked = 0.0
        for unit in range(units):
            share = min(shares[unit, hour], 1.0) if shares[unit, hour] > 0 else 0.0
            power[unit, hour] = on[unit] * (system.least[unit] + share * (system.most[unit] - system.least[unit]))
            least += on[unit] * system.least[unit]
            most += on[unit] * system.most[unit]
            asked += power[unit, hour]
        # Eqs. 28 and 30: all move the same part of the way to their limits. No load is below the sum of all `least`.
        limit = system.least if asked > load else system.most
        part = (load - asked) / ((least if asked > load else most) - asked)
        for unit in range(units):
            if on[unit]:
                p = power[unit, hour] + part * (limit[unit] - power[unit, hour])
                power[unit, hour] = p
                cost += (system.a[unit] * p + system.b[unit]) * p + system.c[unit]
                if down[unit]:
                    cold = down[unit] > system.dwell[unit] + system.cooling[unit]
                    cost += system.cold_start[unit] if cold else system.hot_start[unit]
            up[unit] = (up[unit] + 1) * on[unit]
            down[unit] = (down[unit] + 1) * (not on[unit])
    return cost


@compiled()
def _costs(system: System, plans: Array, power: Array, costs: Array) -> None:
    for row in range(len(plans)):
        costs[row] = _repair(system, plans[row, 0], plans[row, 1], power[row])


def schedules(system: System, points: Array) -> tuple[Array, Array]:
    """Return each point's schedule, in MW by unit and hour, and its cost."""
    shape = len(system.most), len(system.load)
    plans = np.ascontiguousarray(points, dtype=float).reshape(len(points), 2, *shape)
    power, costs = np.empty((len(points), *shape)), np.empty(len(points))
    in_threads(lambda rows: _costs(system, plans[rows], power[rows], costs[rows]), len(points), _ROWS_PER_THREAD)
    return power, costs


def _function(name: str, system: System, minimum: float) -> Function:
    n = 2 * len(system.most) * len(system.load)
    title = f"{len(system.most)}-unit"
    return Function(
        name=name,
        title=title,
        lower=np.zeros(n),
        upper=np.ones(n),
        formula=lambda x: schedules(system, x)[1],
        minimum=minimum,
    )


def commitment() -> list[Function]:
    """Both days. Their minima, rounded down to the cent, come from the mixed-integer program in the tests."""
    return [
        _function(name="f1", system=FIVE_UNITS, minimum=210_752.55),
        _function(name="f2", system=TEN_UNITS, minimum=469_352.60),
    ]
