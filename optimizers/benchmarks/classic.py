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
    return Function(name=name, title=title, lower=-upper, upper=upper, formula=formula, minimum=minimum, optimum=point)


def _centred(name: str, title: str, reach: float, n: int) -> Function:
    formula, argument = _CENTRED[title]
    function = _boxed(name=name, title=title, formula=formula, reach=reach, optimum=np.full(n, argument), minimum=0.0)
    return replace(function, centred=True, noise=1.0 if title == "quartic" else 0.0)


def _schwefel(name: str, n: int, lift: float) -> Function:
    return _boxed(
        name=name,
        title="schwefel-2.26",
        formula=lambda x: formulas.schwefel_2_26(x) + lift * n,
        reach=500,
        optimum=np.full(n, _SCHWEFEL_ARGUMENT),
        minimum=(lift - _SCHWEFEL_DEPTH) * n,
    )


def yao(dimension: int | None) -> list[Function]:
    """The functions of Yao, Liu and Lin 1999 that Fajfar et al. 2012 use in their Table 2."""
    n = dimension or 30
    kowalik_optimum = [0.192833453, 0.190836239, 0.123117296, 0.135765990]
    return [
        _centred(name="f1", title="sphere", reach=100, n=n),
        _centred(name="f2", title="schwefel-2.22", reach=10, n=n),
        _centred(name="f3", title="schwefel-1.2", reach=100, n=n),
        _centred(name="f4", title="schwefel-2.21", reach=100, n=n),
        _centred(name="f5", title="rosenbrock", reach=30, n=n),
        _centred(name="f6", title="step", reach=100, n=n),
        _centred(name="f7", title="quartic", reach=1.28, n=n),
        _schwefel("f8", n, lift=0.0),
        _centred(name="f9", title="rastrigin", reach=5.12, n=n),
        _centred(name="f10", title="ackley", reach=32, n=n),
        _centred(name="f11", title="griewank", reach=600, n=n),
        _centred(name="f12", title="penalty-1", reach=50, n=n),
        _centred(name="f13", title="penalty-2", reach=50, n=n),
        _boxed(
            name="f15",
            title="kowalik",
            formula=formulas.kowalik,
            reach=5,
            optimum=kowalik_optimum,
            minimum=3.07485987805606e-4,
        ),
    ]


def ioa(dimension: int | None) -> list[Function]:
    """Li et al. 2022, Tables 1 to 5. Happy Cat takes the magnitude under its root, as it usually does."""
    offset = np.resize([40.0, 45.0, 50.0, 55.0, 60.0], dimension or 10)

    def moved(name: str, title: str) -> Function:
        formula, argument = _CENTRED[title]
        return _boxed(
            name=name,
            title=title,
            formula=lambda x: formula(x - offset),
            reach=128,
            optimum=offset + argument,
            minimum=0.0,
        )

    titles = ["rosenbrock", "rastrigin", "hgbat", "happy-cat", "griewank"]
    return [moved(f"f{number}", title) for number, title in enumerate(titles, 1)]


def bilevel(dimension: int | None) -> list[Function]:
    """Jiang et al., Tables 2 and 3, with Yao's formulas where theirs are misprinted (F2, F6, F10, F11)."""
    large, small = dimension or 30, dimension or 10
    return [
        _centred(name="f1", title="sphere", reach=5.12, n=large),
        _centred(name="f2", title="schwefel-2.22", reach=10, n=small),
        _centred(name="f3", title="schwefel-1.2", reach=100, n=small),
        _centred(name="f4", title="schwefel-2.21", reach=100, n=small),
        _centred(name="f5", title="rosenbrock", reach=30, n=large),
        _centred(name="f6", title="quartic", reach=1.28, n=small),
        _centred(name="f7", title="rastrigin", reach=5.12, n=large),
        # −32 to 30, as printed
        replace(_centred(name="f8", title="ackley", reach=32, n=large), upper=np.full(large, 30.0)),
        _centred(name="f9", title="griewank", reach=600, n=small),
        _centred(name="f10", title="penalty-1", reach=50, n=small),
        _centred(name="f11", title="penalty-2", reach=50, n=small),
    ]


def neurodynamic(dimension: int | None) -> list[Function]:
    """Yan, Wang and Li 2014, Examples 1 to 7. They state 5 variables for 3 and 5; we take 5 for 4, 6 and 7 too."""
    n = dimension or 5
    camel_optimum = [0.0898420131003, -0.7126564030207]
    examples = [
        (
            _boxed(
                name="f1",
                title="six-hump-camel",
                formula=formulas.six_hump_camel,
                reach=[1.9, 1.1],
                optimum=camel_optimum,
                minimum=-1.0316284534898774,
            ),
            formulas.six_hump_camel_gradient,
        ),
        (
            _boxed(name="f2", title="himmelblau", formula=formulas.himmelblau, reach=6, optimum=[3, 2], minimum=0.0),
            formulas.himmelblau_gradient,
        ),
        (_centred(name="f3", title="rosenbrock", reach=2.048, n=n), formulas.rosenbrock_gradient),
        (_centred(name="f4", title="ackley", reach=32.768, n=n), formulas.ackley_gradient),
        (_centred(name="f5", title="griewank", reach=600, n=n), formulas.griewank_gradient),
        (_centred(name="f6", title="rastrigin", reach=5.12, n=n), formulas.rastrigin_gradient),
        (_schwefel("f7", n, lift=418.9829), formulas.schwefel_2_26_gradient),
    ]
    return [replace(function, gradient=gradient) for function, gradient in examples]
