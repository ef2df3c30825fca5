"""An analysis that ngspice lacks, made of several that it has. Each pass is simulated on a load of its own."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from operator import methodcaller

from corners.job import Analysis, Bench, Failure, Reply
from netlists import Deck, NetlistError


def run_passes(
    run: Callable[[Bench, Mapping[str, float]], Reply], deck: Deck, analysis: Analysis, values: Mapping[str, float]
) -> object:
    """Simulate an analysis's passes, and read what they come to together.

    Args:
        run: Simulates a bench with some values.
        deck: The analysis's deck.
        analysis: One with a `recipe`.
        values: The design.

    Returns:
        What the analysis's `read` gives, or the `Failure` of the first pass that fails.
    """
    recipe = analysis.recipe
    assert recipe is not None
    try:
        passes = recipe.passes(partial(deck.parameter, values=values))
    except NetlistError as error:
        return Failure(str(error), rejected=True)
    outputs = []
    for each in passes:
        is_swept = each.command != "op"
        live = [] if is_swept else [name for name in analysis.saves if name.startswith("@")]
        single = replace(
            analysis,
            command=each.command,
            saves=tuple(name for name in analysis.saves if name not in live),
            lines=(*analysis.lines, *each.lines),
            scales=analysis.scales if is_swept else (),
            read=methodcaller("snapshot", [*live, *analysis.live]),
            recipe=None,
        )
        output = run(Bench(deck, (single,)), {**values, **each.values})[analysis.name]
        if isinstance(output, Failure):
            where = ", ".join(f"{name} = {value:g}" for name, value in each.values.items())
            return replace(output, reason=f"at {where}, {output.reason}") if where else output
        outputs.append(output)
    whole = recipe.combined(outputs)
    return whole if isinstance(whole, Failure) else analysis.read(replace(whole, values=dict(values)))
