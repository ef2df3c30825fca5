"""The four suites of classic functions. A function of a fixed size keeps it, whatever dimension is asked for."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from optimizers.benchmarks import formulas
from optimizers.benchmarks.function import Formula, Function

_SCHWEFEL_ARGUMENT = 420.9687463599821
_SCHWEFEL_DEPTH = 418.9828872724337

# Functions of any size that are 0 where every variable has the given value.
_CENTRED: dict[str, tuple[Formula, float]] = {
    "sphere": (formulas.sphere, 0),
    "schwefel-2.22": (formulas.schwefel_2_22, 0),
    "schwefel-1.2": (formulas.schwefel_1_2, 0),
    "schwefel-2.21": (formulas.schwefel_2_21, 0),
    "rosenbrock": (formulas.rosenbrock, 1),
    "step": (formulas.step, 0),
    "quartic": (formulas.quartic, 0),
    "rastrigin": (formulas.rastrigin, 0),
    "ackley": (formulas.ackley, 0),
    "griewank": (formulas.griewank, 0),
    "penalty-1": (formulas.penalty_1, -1),
    "penalty-2": (formulas.penalty_2, 1),
    "hgbat": (formulas.hgbat, -1),
    "happy-cat": (formulas.happy_cat, -1),
}


def _boxed(name: str, title: str, formula: Formula, reach: ArrayLike, optimum: ArrayLike, minimum: float) -> Function:
    point = np.asarray(optimum, dtype=float)
    upper = np.full(len(point), reach, dtype=float)
    return Function(name, title, -upper, upper, formula, minimum, point)


def _centred(name: str, title: str, reach: float, n: int) -> Function:
    formula, argument = _CENTRED[title]
    function = _boxed(name, title, formula, reach, np.full(n, argument), 0.0)
    return replace(function, centred=True, noise=1.0 if title == "quartic" else 0.0)


def _schwefel(name: str, n: int, lift: float) -> Function:
    return _boxed(
        name,
        "schwefel-2.26",
        lambda x: formulas.schwefel_2_26(x) + lift * n,
        500,
        np.full(n, _SCHWEFEL_ARGUMENT),
        (lift - _SCHWEFEL_DEPTH) * n,
    )


def yao(dimension: int | None) -> list[Function]:
    """The functions of Yao, Liu and Lin 1999 that Fajfar et al. 2012 use in their Table 2."""
    n = dimension or 30
    kowalik_optimum = [0.192833453, 0.190836239, 0.123117296, 0.135765990]
    return [
        _centred("f1", "sphere", 100, n),
        _centred("f2", "schwefel-2.22", 10, n),
        _centred("f3", "schwefel-1.2", 100, n),
        _centred("f4", "schwefel-2.21", 100, n),
        _centred("f5", "rosenbrock", 30, n),
        _centred("f6", "step", 100, n),
        _centred("f7", "quartic", 1.28, n),
        _schwefel("f8", n, lift=0.0),
        _centred("f9", "rastrigin", 5.12, n),
        _centred("f10", "ackley", 32, n),
        _centred("f11", "griewank", 600, n),
        _centred("f12", "penalty-1", 50, n),
        _centred("f13", "penalty-2", 50, n),
        _boxed("f15", "kowalik", formulas.kowalik, 5, kowalik_optimum, 3.07485987805606e-4),
    ]


def ioa(dimension: int | None) -> list[Function]:
    """Li et al. 2022, Tables 1 to 5. Happy Cat takes the magnitude under its root, as it usually does."""
    offset = np.resize([40.0, 45.0, 50.0, 55.0, 60.0], dimension or 10)

    def moved(name: str, title: str) -> Function:
        formula, argument = _CENTRED[title]
        return _boxed(name, title, lambda x: formula(x - offset), 128, offset + argument, 0.0)

    titles = ["rosenbrock", "rastrigin", "hgbat", "happy-cat", "griewank"]
    return [moved(f"f{number}", title) for number, title in enumerate(titles, 1)]


def bilevel(dimension: int | None) -> list[Function]:
    """Jiang et al., Tables 2 and 3, with Yao's formulas where theirs are misprinted (F2, F6, F10, F11)."""
    large, small = dimension or 30, dimension or 10
    return [
        _centred("f1", "sphere", 5.12, large),
        _centred("f2", "schwefel-2.22", 10, small),
        _centred("f3", "schwefel-1.2", 100, small),
        _centred("f4", "schwefel-2.21", 100, small),
        _centred("f5", "rosenbrock", 30, large),
        _centred("f6", "quartic", 1.28, small),
        _centred("f7", "rastrigin", 5.12, large),
        replace(_centred("f8", "ackley", 32, large), upper=np.full(large, 30.0)),  # −32 to 30, as printed
        _centred("f9", "griewank", 600, small),
        _centred("f10", "penalty-1", 50, small),
        _centred("f11", "penalty-2", 50, small),
    ]


def neurodynamic(dimension: int | None) -> list[Function]:
    """Yan, Wang and Li 2014, Examples 1 to 7. They state 5 variables for 3 and 5; we take 5 for 4, 6 and 7 too."""
    n = dimension or 5
    camel_optimum = [0.0898420131003, -0.7126564030207]
    examples = [
        (
            _boxed("f1", "six-hump-camel", formulas.six_hump_camel, [1.9, 1.1], camel_optimum, -1.0316284534898774),
            formulas.six_hump_camel_gradient,
        ),
        (_boxed("f2", "himmelblau", formulas.himmelblau, 6, [3, 2], 0.0), formulas.himmelblau_gradient),
        (_centred("f3", "rosenbrock", 2.048, n), formulas.rosenbrock_gradient),
        (_centred("f4", "ackley", 32.768, n), formulas.ackley_gradient),
        (_centred("f5", "griewank", 600, n), formulas.griewank_gradient),
        (_centred("f6", "rastrigin", 5.12, n), formulas.rastrigin_gradient),
        (_schwefel("f7", n, lift=418.9829), formulas.schwefel_2_26_gradient),
    ]
    return [replace(function, gradient=gradient) for function, gradient in examples]
