"""The functions of LTspice and PSpice, written out in those that ngspice has both in parameters and in sources."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from netlists.numerals import read_number

PI = "3.141592653589793"


@dataclass(frozen=True)
class Function:
    """One such function. A netlist's own `.func` of the same name comes first."""

    formula: str | Callable[[Sequence[str]], str]
    """With {0}, {1} and so on for the arguments, each of which comes in brackets."""
    counts: range
    """How many arguments it takes. With another number it is not this function: `limit(a, b)` is ngspice's own."""
    native: tuple[str, ...] = ()
    """Where ngspice has a function of this name: in a "parameter", in a "source", or in both."""
    differs: bool = False
    """Whether ngspice's gives other values than LTspice's."""
    mode: str = ""
    """The `ngbehavior` under which ngspice has it everywhere."""
    is_random: bool = False
    """Whether the formula is only its nominal value."""

    def written_out(self, arguments: Sequence[str]) -> str:
        """Return the formula for these arguments, in brackets.

        >>> FOREIGN["hypot"].written_out(["3", "a+1"])
        '(sqrt((3)**2+(a+1)**2))'
        """
        bracketed = [f"({argument})" for argument in arguments]
        return f"({self.formula.format(*bracketed) if isinstance(self.formula, str) else self.formula(bracketed)})"


def real_power(arguments: Sequence[str]) -> str:
    """Write the real part of x to the power y. ngspice's `**` drops the sign of x."""
    base, exponent = arguments
    is_even = (read_number(exponent.strip("()")) or 1) % 2 == 0
    if is_even or (read_number(base.strip("()")) or 0) > 0:
        return f"{base}**{exponent}"
    return f"{base}**{exponent}*ternary_fcn({base}<0,cos({PI}*{exponent}),1)"


def _table(arguments: Sequence[str]) -> str:
    """Write straight lines between the points, and the end points' levels beyond them."""
    x = arguments[0]
    points = list(zip(arguments[1::2], arguments[2::2], strict=True))
    places = {place: read_number(place.strip("()")) for place, _ in points}
    if None not in places.values():
        points.sort(key=lambda point: places[point[0]] or 0)

    def between(first: int, last: int) -> str:
        """By halves, so that a long table is neither deep nor slow."""
        if last - first > 1:
            middle = (first + last) // 2
            return f"ternary_fcn({x}<{points[middle][0]},{between(first, middle)},{between(middle, last)})"
        (x0, y0), (x1, y1) = points[first], points[last]
        return y1 if x0 == x1 else f"{y0}+({y1}-{y0})*({x}-{x0})/({x1}-{x0})"

    (start, low), (end, high) = points[0], points[-1]
    return f"ternary_fcn({x}<{start},{low},ternary_fcn({x}>{end},{high},{between(0, len(points) - 1)}))"


_ONE, _TWO, _THREE = range(1, 2), range(2, 3), range(3, 4)
_PAIRS = range(3, 2**31, 2)
_BOTH = ("parameter", "source")
FOREIGN = {
    "if": Function("ternary_fcn({0}>0.5,{1},{2})", _THREE, mode="ps"),
    "limit": Function("max(min({0},max({1},{2})),min({1},{2}))", _THREE, mode="ps"),
    "uplim": Function("min({0},{1}-{2})+{2}*(1-(1-min(max({0}-{1}+{2},0),2*{2})/(2*{2}))**2)", _THREE, mode="lt"),
    "dnlim": Function("max({0},{1}+{2})-{2}*(1-(1-min(max({1}+{2}-{0},0),2*{2})/(2*{2}))**2)", _THREE, mode="lt"),
    "table": Function(_table, _PAIRS),
    "tbl": Function(_table, _PAIRS),
    "buf": Function("{0}>0.5", _ONE),
    "inv": Function("ternary_fcn({0}>0.5,0,1)", _ONE),
    "stp": Function("{0}>0", _ONE, mode="ps"),
    "u": Function("{0}>0", _ONE, native=("source",), differs=True),
    "uramp": Function("max({0},0)", _ONE, native=("source",)),
    "int": Function("sgn({0})*floor(abs({0}))", _ONE, native=("parameter",)),
    "round": Function("sgn({0})*floor(abs({0})+0.5)", _ONE),
    "sign": Function("sgn({0})", _ONE),
    "fabs": Function("abs({0})", _ONE),
    "sqr": Function("{0}*{0}", _ONE, native=("parameter",)),
    "square": Function("{0}*{0}", _ONE),
    "cbrt": Function("sgn({0})*abs({0})**(1/3)", _ONE),
    "hypot": Function("sqrt({0}**2+{1}**2)", _TWO),
    "mod": Function("{0}-{1}*sgn({0}/{1})*floor(abs({0}/{1}))", _TWO),
    "pow": Function(real_power, _TWO, native=_BOTH, differs=True, mode="lt"),
    "pwr": Function("abs({0})**{1}", _TWO, native=_BOTH, differs=True, mode="ps"),
    "pwrs": Function("sgn({0})*abs({0})**{1}", _TWO, mode="ps"),
    "arccos": Function("acos({0})", _ONE),
    "arcsin": Function("asin({0})", _ONE),
    "arctan": Function("atan({0})", _ONE, native=("parameter",)),
    "atan2": Function(
        f"ternary_fcn({{1}}==0,sgn({{0}})*{PI}/2,atan({{0}}/{{1}})+({{1}}<0)*ternary_fcn({{0}}<0,-{PI},{PI}))", _TWO
    ),
    "mc": Function("{0}", _TWO, is_random=True),
    "flat": Function("0", _ONE, is_random=True),
    "gauss": Function("0", _ONE, is_random=True),
}
CONSTANTS = {
    "temp": "temper",
    "vt": "((temper+273.15)*8.617333262e-5)",
    "gmin": "1e-12",
    "boltz": "1.380649e-23",
    "echarge": "1.602176634e-19",
    "planck": "6.62607015e-34",
    "kelvin": "(-273.15)",
}
"""What these names mean where the netlist has no parameter of that name."""
