"""ngspice's functions and operators, in terms of the operations."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial, reduce

from sizing.draft.script.operations import apply, constant, either, exceeds, negated, scaled, total
from sizing.draft.script.terms import (
    Applied,
    Listed,
    NotFollowed,
    Number,
    Term,
    Unknown,
    is_complex,
    is_swept,
    runs_of,
)

MAX_ITEMS = 1000
_RADIANS = math.pi / 180
_RANDOM = ("rnd", "sgauss", "sunif", "poisson", "exponential")
_TRUTHS = ("<", ">", "<=", ">=", "=", "<>", "&", "|", "~")


def call(name: str, arguments: tuple[Term, ...], *, axis: Term, degrees: bool) -> Term:
    """Return the term of a function or an operator.

    Args:
        name: As the parser gives it.
        arguments: Their terms.
        axis: That of the current plot, along which ngspice takes a derivative.
        degrees: Whether `set units=degrees` holds.

    >>> call("%", (Number(7), Number(3)), axis=Unknown("no plot"), degrees=False)
    Number(value=1.0)
    """
    if name in _RANDOM:
        return Unknown(f"{name}() is random")
    if name != "?" and (unknown := next((each for each in arguments if isinstance(each, Unknown)), None)):
        return Unknown(unknown.reason)
    known = {1: _ONE | _of_angles(degrees) | _along(axis), 2: _TWO, 3: _THREE}.get(len(arguments), {})
    if name not in known:
        return Unknown(f"no measure stands for {name}() of {len(arguments)} argument{'s' * (len(arguments) > 1)}")
    try:
        return known[name](*arguments)
    except NotFollowed as error:
        return Unknown(str(error))


def truth(term: Term, made_by: str = "") -> Term:
    """Return 1 where a term is not 0. One that a comparison has `made_by` its symbol is 1 or 0 already."""
    return term if made_by in _TRUTHS else apply("abs", apply("sign", term))


def single(truth: Term) -> Term:
    """Return a condition as one term: a plain number if it reads no simulation."""
    if isinstance(truth, Listed) or is_swept(truth):
        return Unknown("its condition is a whole vector")
    try:
        return Number(constant(truth))
    except NotFollowed:
        return truth


def listed(items: list[Term]) -> Term:
    """Return a vector of some items; one of a single item is that item."""
    if not 1 <= len(items) <= MAX_ITEMS:
        return Unknown(f"a list of {len(items):,} items is past the limit of {MAX_ITEMS:,}, or empty")
    return items[0] if len(items) == 1 else Listed(tuple(items))


def _indexed(vector: Term, index: Term) -> Term:
    if not is_swept(vector):
        items = vector.items if isinstance(vector, Listed) else (vector,)
        return items[min(max(int(constant(index) + 0.5), 0), len(items) - 1)]
    if isinstance(index, Applied) and index.operation == "-":
        length, back = index.arguments
        is_own_length = isinstance(length, Applied) and length.operation == "length"
        if is_own_length and runs_of(length) == runs_of(vector) and isinstance(back, Number) and back.value > 0:
            return apply("sample", vector, Number(-back.value))
    return apply("sample", vector, apply("larger", index, Number(0)))


def _part(vector: Term, first: Term, last: Term) -> Term:
    if is_swept(vector):
        return apply("part", vector, first, last)
    start, end = constant(first), constant(last)
    if not isinstance(vector, Listed) or not 0 <= start <= end:
        raise NotFollowed("its indices do not rise within the vector")
    return listed(list(vector.items[int(start + 0.5) : int(end + 0.5) + 1]))


def _unwrapped(angles: Term) -> Term:
    """`unwrap(ph(h))` is `cph(h)`."""
    match angles:
        case Applied("angle", (response,)):
            return apply("phase", response)
        case Applied("*", (Number(factor), Applied("angle", (response,)))) if math.isclose(factor, _RADIANS):
            return scaled(factor, apply("phase", response))
    raise NotFollowed("no measure stands for unwrap() of anything but a ph()")


def _length(vector: Term) -> Term:
    if is_swept(vector):
        return apply("length", vector)
    return Number(len(vector.items) if isinstance(vector, Listed) else 1)


def _extreme(of_sweep: str, of_two: str, vector: Term) -> Term:
    if is_complex(vector):
        raise NotFollowed("it takes the extreme of a complex vector")
    if isinstance(vector, Listed):
        return reduce(partial(apply, of_two), vector.items)
    return apply(of_sweep, vector) if is_swept(vector) else vector


def _mean(axis: Term, vector: Term) -> Term:
    if isinstance(vector, Listed):
        return scaled(1 / len(vector.items), total(vector.items))
    return apply("mean_of_points", axis, vector) if is_swept(vector) else vector


def _deviation(vector: Term) -> Term:
    if not isinstance(vector, Listed):
        raise NotFollowed("no measure stands for stddev() of a sweep")
    mean = _mean(vector, vector)
    squares = tuple(apply("**", apply("-", item, mean), Number(2)) for item in vector.items)
    return apply("sqrt", scaled(1 / (len(squares) - 1), total(squares)))


def _counted(make: Callable[[int], float], count: Term) -> Term:
    return listed([Number(make(index)) for index in range(min(int(abs(constant(count))), MAX_ITEMS + 1))])


def _remainder(left: Term, right: Term) -> Term:
    whole, divisor = (apply("floor", apply("abs", each)) for each in (left, right))
    return apply("-", whole, apply("*", divisor, apply("floor", apply("/", whole, divisor))))


def _of_real(operation: str, *arguments: Term) -> Term:
    return apply(operation, *(apply("real", each) for each in arguments))


def _of_angles(degrees: bool) -> dict[str, Callable[..., Term]]:
    unit = _RADIANS if degrees else 1.0  # in radians

    def phase(operation: str, vector: Term) -> Term:
        return scaled(_RADIANS / unit, apply(operation, vector)) if is_complex(vector) else scaled(0, vector)

    def of_angle(operation: str, angle: Term) -> Term:
        return apply(operation, scaled(unit, angle))

    return {
        **dict.fromkeys(("ph", "phase"), partial(phase, "angle")),
        **dict.fromkeys(("cph", "cphase"), partial(phase, "phase")),
        **{name: partial(of_angle, name) for name in ("sin", "cos", "tan", "tanh")},
        "atan": lambda ratio: scaled(1 / unit, apply("atan", ratio)),
    }


def _along(axis: Term) -> dict[str, Callable[..., Term]]:
    def of_sweep(operation: str, vector: Term) -> Term:
        if not is_swept(vector):
            raise NotFollowed("it takes a slope or an integral of what is no sweep")
        return apply(operation, axis, vector)

    def group_delay(response: Term) -> Term:
        return scaled(-1 / 360, of_sweep("derivative", apply("phase", response)))

    return {
        "deriv": partial(of_sweep, "derivative"),
        "integ": partial(of_sweep, "running_integral"),
        "mean": partial(_mean, axis),
        "group_delay": group_delay,
    }


_SAME = ("abs", "real", "imag", "db", "sqrt", "exp", "ln", "log10", "floor")
_OTHER_NAMES = {"mag": "abs", "magnitude": "abs", "re": "real", "im": "imag", "log": "ln"}
_ONE: dict[str, Callable[..., Term]] = {
    **{name: partial(apply, _OTHER_NAMES.get(name, name)) for name in (*_SAME, *_OTHER_NAMES)},
    **dict.fromkeys(("vecmax", "maximum"), partial(_extreme, "highest", "larger")),
    **dict.fromkeys(("vecmin", "minimum"), partial(_extreme, "lowest", "smaller")),
    "neg": partial(scaled, -1),
    "~": lambda value: negated(truth(value)),
    "pos": lambda value: exceeds(value, Number(0)),
    "ceil": lambda value: scaled(-1, apply("floor", scaled(-1, value))),
    "length": _length,
    "stddev": _deviation,
    "norm": lambda vector: apply("/", vector, _extreme("highest", "larger", apply("abs", vector))),
    "unwrap": _unwrapped,
    "vector": partial(_counted, float),
    "unitvec": partial(_counted, lambda _: 1.0),
}
_TWO: dict[str, Callable[..., Term]] = {
    **{symbol: partial(apply, symbol) for symbol in "+-*/"},
    **dict.fromkeys(("^", "pow"), partial(apply, "**")),
    "%": _remainder,
    "[]": _indexed,
    "max": partial(_of_real, "larger"),
    "min": partial(_of_real, "smaller"),
    ">": exceeds,
    "<": lambda left, right: exceeds(right, left),
    ">=": lambda left, right: negated(exceeds(right, left)),
    "<=": lambda left, right: negated(exceeds(left, right)),
    "<>": lambda left, right: truth(apply("-", left, right)),
    "=": lambda left, right: negated(truth(apply("-", left, right))),
    "&": lambda left, right: apply("*", truth(left), truth(right)),
    "|": lambda left, right: apply("larger", truth(left), truth(right)),
}
_THREE: dict[str, Callable[..., Term]] = {
    "?": lambda asked, chosen, other: either(truth(asked), chosen, other),
    "[]": _part,
}
