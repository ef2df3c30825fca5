"""Give a problem other limits, and round a limit so that the design that it came from still holds it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal

from sizing.problem.problem import Problem
from sizing.problem.spec import unit_of
from sizing.quantity import quantity
from sizing.run.aim import Term

_ALL_DIGITS = 17


def with_limits(problem: Problem, limits: Iterable[Term], norms: Mapping[str, float]) -> Problem:
    """Return a problem in which these limits are all that their specs ask. Those keep their norms and units."""
    by_spec: dict[str, dict[str, Term]] = {}
    for term in limits:
        by_spec.setdefault(term.spec, {})[term.side] = term
    specs = dict(problem.specs)
    for name, sides in by_spec.items():
        low, high = (_written(sides[side].limit) if side in sides else None for side in ("min", "max"))
        norm = _written(next(iter(sides.values())).norm or norms[name])
        unit = specs[name].unit or unit_of(specs[name], inferred="").symbol
        specs[name] = replace(specs[name], min=low, max=high, goal=None, norm=norm, unit=unit)
    return replace(problem, specs=specs)


def rounded(term: Term, within: float) -> Term:
    """Loosen a limit to three digits, or to as many more as keep it `within` a distance of what it is."""
    for digits in range(3, _ALL_DIGITS + 1):
        context = Context(prec=digits, rounding=ROUND_CEILING if term.side == "max" else ROUND_FLOOR)
        limit = float(context.create_decimal(repr(term.limit)))
        if abs(limit - term.limit) <= within:
            break
    return term._replace(limit=limit)


def _written(value: float) -> float:
    """Return a number with a suffix, which no `unit` key makes ambiguous."""
    return quantity(f"{Decimal(repr(float(value))).scaleb(6, Context(prec=_ALL_DIGITS)):e}u")
