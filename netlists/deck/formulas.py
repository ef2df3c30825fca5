"""Values that depend on the design, as a list of steps that is quick to run and plain to store.

A step is `("variable", name)`, `("number", x)`, or an operation's name and the indices of earlier steps.
"""

import math
import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

Step = tuple[Any, ...]

_OF_ONE: dict[str, Callable[..., float]] = {
    **{name: getattr(math, name) for name in ("sqrt", "exp", "log", "log10", "ceil", "floor")},
    **{name: getattr(math, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{name: getattr(math, name) for name in ("asin", "acos", "atan", "asinh", "acosh", "atanh")},
    "-": operator.neg,
    "!": operator.not_,
    "abs": abs,
    "arctan": math.atan,
    "int": math.trunc,
    "ln": math.log,
    "nint": round,
    "sgn": lambda x: (x > 0) - (x < 0),
    "sqr": lambda x: x * x,
}
_OF_TWO: dict[str, Callable[..., float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "%": math.fmod,
    "\\": lambda x, y: math.trunc(abs(x / y)),
    "==": operator.eq,
    "!=": operator.ne,
    "<>": operator.ne,
    "<": operator.lt,
    ">": operator.gt,
    "<=": operator.le,
    ">=": operator.ge,
    "&&": lambda x, y: bool(x and y),
    "||": lambda x, y: bool(x or y),
    "**": lambda x, y: math.pow(abs(x), y),
    "^": lambda x, y: math.pow(abs(x), y),
    "** hs": lambda x, y: math.pow(x, round(y) if x < 0 else y) if x else 0.0,
    "** lt": lambda x, y: math.pow(x, y) if x >= 0 or y == round(y) else 0.0,
    "pwr": lambda x, y: math.pow(abs(x), y),
    "pow": math.pow,
    "min": min,
    "max": max,
}
OPERATIONS: dict[int, dict[str, Callable[..., float]]] = {
    1: _OF_ONE,
    2: _OF_TWO,
    3: {"ternary_fcn": lambda test, yes, no: yes if test else no},
}
RANDOM = frozenset({"agauss", "gauss", "aunif", "unif", "limit"})
FUNCTIONS = frozenset(name for table in OPERATIONS.values() for name in table if name[0].isalpha()) | RANDOM


def operations_under(mode: str) -> dict[str, str]:
    """Return the operations that mean another under the user's `ngbehavior`, each with the name of that other.

    >>> compute(operations_under("hsa")["**"], [-2, 3]), compute("**", [-2, 3])
    (-8.0, 8.0)
    """
    powers = next((dict.fromkeys(("**", "^"), f"** {flag}") for flag in ("hs", "lt") if flag in mode), {})
    return powers | ({"pwr": "pow"} if "ps" in mode else {})


class Formula(NamedTuple):
    """The value of a step."""

    step: int


class Unknown(NamedTuple):
    """A value that only ngspice can work out, and why."""

    reason: str


Value = float | Formula | Unknown


def compute(name: str, arguments: Sequence[float]) -> float:
    """NaN where there is no value, as for sqrt(-1)."""
    if any(map(math.isnan, arguments[:1] if name == "ternary_fcn" else arguments)):
        return math.nan
    try:
        return float(OPERATIONS[len(arguments)][name](*arguments))
    except (ArithmeticError, ValueError):
        return math.nan


def run(steps: Sequence[Step], values: Mapping[str, float]) -> list[float]:
    """The value of every step for one design."""
    results: list[float] = []
    for name, *arguments in steps:
        if name == "variable":
            results.append(float(values.get(arguments[0], math.nan)))
        elif name == "number":
            results.append(arguments[0])
        else:
            results.append(compute(name, [results[index] for index in arguments]))
    return results


class Formulas:
    """Collects steps. Constants are folded, and a step that is asked for twice is kept once."""

    def __init__(self) -> None:
        self._indices: dict[Step, int] = {}

    @property
    def steps(self) -> tuple[Step, ...]:
        return tuple(self._indices)

    def variable(self, name: str) -> Formula:
        return Formula(self._add(("variable", name)))

    def index(self, value: float | Formula) -> int:
        return value.step if isinstance(value, Formula) else self._add(("number", value))

    def apply(self, name: str, arguments: Sequence[Value]) -> Value:
        if name == "ternary_fcn" and isinstance(arguments[0], float):
            return arguments[1] if arguments[0] else arguments[2]
        if name == "*" and 0.0 in arguments:  # how a PDK switches its random terms off
            return 0.0
        known = [argument for argument in arguments if not isinstance(argument, Unknown)]
        if len(known) < len(arguments):
            return next(argument for argument in arguments if isinstance(argument, Unknown))
        constants = [argument for argument in known if isinstance(argument, float)]
        if len(constants) < len(known):
            return Formula(self._add((name, *map(self.index, known))))
        result = compute(name, constants)
        return result if math.isfinite(result) else Unknown(f'"{name}" gives no finite number here')

    def _add(self, step: Step) -> int:
        return self._indices.setdefault(step, len(self._indices))


def is_step(step: Step, index: int) -> bool:
    """Whether stored data can be the step at `index`."""
    if not step or not isinstance(step[0], str):
        return False
    name, *arguments = step
    if name in ("variable", "number"):
        return len(arguments) == 1 and isinstance(arguments[0], str if name == "variable" else int | float)
    return name in OPERATIONS.get(len(arguments), ()) and all(type(at) is int and 0 <= at < index for at in arguments)
