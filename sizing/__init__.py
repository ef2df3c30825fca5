"""Size analog circuits in ngspice, so that every spec is met in every corner.

The names here are the public interface; the modules behind them are not. Each is imported when it is first used,
which keeps the command and its workers quick to start.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sizing.analysis import Analysis
    from sizing.api import check, resume, size
    from sizing.corner import Corner
    from sizing.errors import Interrupted, ProblemError, RunError, SimulatorError, SizeampError
    from sizing.loop import Progress
    from sizing.measures.wave import Missing
    from sizing.monte_carlo import MonteCarlo
    from sizing.parameter import Parameter
    from sizing.problem import Problem
    from sizing.result import Result
    from sizing.signoff.differences import sensitivity
    from sizing.signoff.sampling import estimate_yield
    from sizing.signoff.sensitivities import Sensitivity
    from sizing.signoff.yields import Yield
    from sizing.spec import Spec
    from sizing.verdict import SpecResult
    from sizing.waveforms import Waveforms

__version__ = "0.1.0"

__all__ = [
    "Analysis",
    "Corner",
    "Interrupted",
    "Missing",
    "MonteCarlo",
    "Parameter",
    "Problem",
    "ProblemError",
    "Progress",
    "Result",
    "RunError",
    "Sensitivity",
    "SimulatorError",
    "SizeampError",
    "Spec",
    "SpecResult",
    "Waveforms",
    "Yield",
    "check",
    "estimate_yield",
    "resume",
    "sensitivity",
    "size",
]

_HOMES = {
    "analysis": ["Analysis"],
    "api": ["check", "resume", "size"],
    "corner": ["Corner"],
    "errors": ["Interrupted", "ProblemError", "RunError", "SimulatorError", "SizeampError"],
    "loop": ["Progress"],
    "measures.wave": ["Missing"],
    "monte_carlo": ["MonteCarlo"],
    "parameter": ["Parameter"],
    "problem": ["Problem"],
    "result": ["Result"],
    "signoff.differences": ["sensitivity"],
    "signoff.sampling": ["estimate_yield"],
    "signoff.sensitivities": ["Sensitivity"],
    "signoff.yields": ["Yield"],
    "spec": ["Spec"],
    "verdict": ["SpecResult"],
    "waveforms": ["Waveforms"],
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"sizing.{module}"), name)
        raise AttributeError(f"module 'sizing' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
