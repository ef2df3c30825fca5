"""Size analog circuits in ngspice, so that every spec is met in every corner.

The names here are the public interface; the modules behind them are not. Each is imported when it is first used,
which keeps the command and its workers quick to start.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sizing.analyses.analysis import Analysis
    from sizing.api.checking import check
    from sizing.api.curves import tradeoff
    from sizing.api.differences import sensitivity
    from sizing.api.picking import pick
    from sizing.api.relaxing import relax
    from sizing.api.result import Result
    from sizing.api.runs import resume, size
    from sizing.api.sampling import estimate_yield
    from sizing.api.schematics import Applied, apply
    from sizing.errors import Interrupted, ProblemError, RunError, SimulatorError, SizeampError
    from sizing.explore.relaxation import Relaxation
    from sizing.explore.tradeoff import Tradeoff
    from sizing.measures.wave import Missing
    from sizing.measures.waveforms import Waveforms
    from sizing.problem.corner import Corner
    from sizing.problem.monte_carlo import MonteCarlo
    from sizing.problem.parameter import Parameter
    from sizing.problem.problem import Problem
    from sizing.problem.spec import Spec
    from sizing.run.verdict import SpecResult
    from sizing.search.progress import Progress
    from sizing.signoff.sensitivities import Sensitivity
    from sizing.signoff.yields import Yield

__version__ = "0.1.0"

__all__ = [
    "Analysis",
    "Applied",
    "Corner",
    "Interrupted",
    "Missing",
    "MonteCarlo",
    "Parameter",
    "Problem",
    "ProblemError",
    "Progress",
    "Relaxation",
    "Result",
    "RunError",
    "Sensitivity",
    "SimulatorError",
    "SizeampError",
    "Spec",
    "SpecResult",
    "Tradeoff",
    "Waveforms",
    "Yield",
    "apply",
    "check",
    "estimate_yield",
    "pick",
    "relax",
    "resume",
    "sensitivity",
    "size",
    "tradeoff",
]

_HOMES = {
    "analyses.analysis": ["Analysis"],
    "api.checking": ["check"],
    "api.runs": ["resume", "size"],
    "problem.corner": ["Corner"],
    "api.relaxing": ["relax"],
    "api.curves": ["tradeoff"],
    "api.picking": ["pick"],
    "explore.relaxation": ["Relaxation"],
    "explore.tradeoff": ["Tradeoff"],
    "errors": ["Interrupted", "ProblemError", "RunError", "SimulatorError", "SizeampError"],
    "search.progress": ["Progress"],
    "measures.wave": ["Missing"],
    "problem.monte_carlo": ["MonteCarlo"],
    "problem.parameter": ["Parameter"],
    "problem.problem": ["Problem"],
    "api.schematics": ["Applied", "apply"],
    "api.result": ["Result"],
    "api.differences": ["sensitivity"],
    "api.sampling": ["estimate_yield"],
    "signoff.sensitivities": ["Sensitivity"],
    "signoff.yields": ["Yield"],
    "problem.spec": ["Spec"],
    "run.verdict": ["SpecResult"],
    "measures.waveforms": ["Waveforms"],
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"sizing.{module}"), name)
        raise AttributeError(f"module 'sizing' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
