"""A last look at the best design's operating points."""

from __future__ import annotations

from collections.abc import Iterator

from sizing.run.verdict import Standing
from sizing.search.second_point import second_points
from sizing.simulation.evaluate import Evaluator
from sizing.simulation.footing import Footings, footings
from sizing.store.recorder import Recorder


def examine(recorder: Recorder, evaluator: Evaluator) -> Footings:
    """Warn of what the best design's specs do not show, and return what its decks need.

    These simulations are neither counted nor kept.
    """
    run = recorder.run
    if evaluator.pool is None:
        return {}
    values = evaluator.values_of(run.history.designs[Standing(run).best])
    found = footings(run.plan, evaluator, values) if run.folder else {}
    recorder.warn_of_best([*second_points(run.plan, evaluator, values), *_aided(found)])
    return found


def _aided(found: Footings) -> Iterator[str]:
    for corner, analysis in [place for place, footing in found.items() if footing.aid][:1]:
        yield (
            f"for the best design, ngspice by itself finds a false operating point outside the supplies (corner "
            f"{corner}, analysis {analysis}). The values are those of the true one; the files in decks/ have the lines "
            "that lead there, and sized.cir needs them too"
        )
