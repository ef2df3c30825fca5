"""The waveforms of one analysis, for Python: in a measure that is a function, or from a result."""

from __future__ import annotations

import pickle
import sys
import sysconfig
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sizing.arguments import checks_types
from sizing.errors import ProblemError
from sizing.measures.bind import Binder
from sizing.measures.probes import Source
from sizing.measures.program import Step, evaluate
from sizing.measures.scope import Scope
from sizing.measures.wave import Flawed, Impossible, Missing, Wave

_BUGS = (NameError, TypeError, AttributeError, ImportError, KeyError, ProblemError)
"""Exceptions of a user's function that another design would not cure."""


class Waveforms:
    """The output of one analysis of one design in one corner.

    A measure that is a Python function is given one, and `Result.waveforms` returns one; it is not built by hand.
    Signals are numpy arrays along `x`, complex in an AC analysis, and plain numbers at an operating point.

    Example:
        >>> def peak_power(waves):
        ...     return max(-waves.v("vdd") * waves.i("vdd"))
    """

    def __init__(self, scope: Scope, source: Source, bound: dict[str, tuple[list[Step], int]] | None = None) -> None:
        self._scope = scope
        self._source = source
        self._bound = {} if bound is None else bound

    @property
    def x(self) -> NDArray[np.float64]:
        """Time, frequency or the swept value; empty where there is no sweep."""
        return np.empty(0) if self._source.x is None else self._source.x.copy()

    @property
    def parameters(self) -> Mapping[str, float]:
        """The design's parameters; names match in any letter case."""
        return _AnyCase(self._source.values)

    def v(self, node: str, reference: str | None = None) -> Any:
        """Return a node's voltage, as in `waves.v("out")` or `waves.v("outp", "outn")`.

        Args:
            node: Its name in the netlist; "x1.tail" for one inside a subcircuit.
            reference: The node against which it is measured; ground by default.

        Returns:
            Volts: an array along `x`, or a number where there is no sweep.
        """
        return self.measure(f"v({node})" if reference is None else f"v({node}, {reference})")

    def i(self, source: str) -> Any:
        """Return the current into a source's first terminal, as in `waves.i("vdd")`.

        Args:
            source: Its name in the netlist.

        Returns:
            Amperes, negative where the source delivers power: an array along `x`, or a number where there is no sweep.
        """
        return self.measure(f"i({source})")

    @checks_types
    def measure(self, expression: str) -> Any:
        """Return the value of an expression, as in `waves.measure("ugbw(v(out) / v(in))")`.

        Args:
            expression: Any of the measure language. It may use the problem's definitions and parameters.

        Returns:
            A number, or an array along `x` for a signal. Of several devices, it has a value or a row for each.

        Raises:
            Missing: If it has no value on this design.
            ProblemError: If it can have none on any, as with an unknown node.
        """
        if expression not in self._bound:
            binder = Binder(self._scope)
            self._bound[expression] = binder.steps, binder.expression(expression)
        steps, last = self._bound[expression]
        value = evaluate(steps, self._source)[last]
        if isinstance(value, Impossible):
            raise ProblemError(f"{expression}: {value}")
        if isinstance(value, Missing):
            raise value
        if isinstance(value, Flawed) and value.reason:
            raise Missing(value.reason)
        if isinstance(value, Wave):
            return np.array(value.y)
        return np.ravel(value) if steps[last].devices or np.size(value) > 1 else np.asarray(value).item()


class _AnyCase(dict[str, float]):
    def __missing__(self, name: str) -> float:
        if name == name.lower():
            raise KeyError(name)
        return self[name.lower()]


class FunctionMeasure:
    """A user's function as a step. It travels by value, since a worker may be unable to import its module."""

    def __init__(self, function: Callable[[Waveforms], Any], scope: Scope) -> None:
        self._function: Callable[[Waveforms], Any] | bytes = function if scope.deck is None else _pickled(function)
        self._scope = scope
        self._bound: dict[str, tuple[list[Step], int]] = {}

    def __call__(self, source: Source) -> Any:
        try:
            if isinstance(self._function, bytes):
                self._function = pickle.loads(self._function)
            assert callable(self._function)
            given = self._function(Waveforms(self._scope, source, self._bound))
            if given is None or not np.size(given):
                raise Missing("the function returned no value")
            if np.iscomplexobj(given):
                raise ProblemError("it returned a complex value; return its abs() or its angle")
            return np.asarray(given, dtype=float).ravel()
        except Missing:
            raise
        except Exception as error:
            kind = Impossible if isinstance(error, _BUGS) else Missing
            raise kind(f"the function raised {type(error).__name__}: {error}") from None


def _pickled(function: Callable[[Waveforms], Any]) -> bytes:
    import cloudpickle

    module = sys.modules.get(getattr(function, "__module__", None) or "")
    installed = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))
    path = getattr(module, "__file__", None)
    is_users_own = bool(path) and not str(path).startswith(installed)
    by_value = (
        module is not None and is_users_own and module.__name__ not in cloudpickle.list_registry_pickle_by_value()
    )
    if by_value:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(function))
    except Exception as error:
        raise ProblemError(f"the function cannot be sent to a worker ({error}); let it use only plain data") from None
    finally:
        if by_value:
            cloudpickle.unregister_pickle_by_value(module)
