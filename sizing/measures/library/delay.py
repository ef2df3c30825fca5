"""The time from one signal's edge to another's."""

from __future__ import annotations

import numpy as np

from sizing.analyses.gives import Gives
from sizing.measures.functions import Along, Rest
from sizing.measures.library import sweep
from sizing.measures.library.step import (
    as_sound_as,
    crossing_times,
    ending_of,
    if_at_rest,
    lasting,
    let_lasting,
    let_progress,
    progress_of,
)
from sizing.measures.library.summaries import let_mean, mean
from sizing.measures.marks import (
    Mark,
    Taken,
    uprights,
)
from sizing.measures.ngspice.script import Script, Term, choice, total
from sizing.measures.wave import Missing, Wave, middle_and_span

_LEAST_BESIDE_A_SPIKE, _BRIEF = 0.2, 0.04
"""A step of that share of a signal's range is still one, if what spans the rest takes that share of its time."""
_UNFINISHED = 0.05
"""The share of its step that a response may still have to go."""
_STILL = 0.05
"""A signal has begun to move once it has left its start by this share of its range."""


def delay(first: Wave, second: Wave | None = None, level: float | None = None, *, least: float = 0) -> float:
    """From the first signal's first edge to the second's; with one signal, from the start to its edge.

    A response that moves by less than `least` has no edge.
    """
    if second is None:
        end = _response(first, level, least)
        return as_sound_as(end, end - float(first.x[0]))
    start, end = _edge(first, level), _response(second, level, least)
    if level is None and _is_glitch(second, first):
        raise Missing(f"the second signal does not switch: it only spikes, by {np.ptp(second.y):.3g}")
    moving = np.abs(first.y - first.y[0]) > _STILL * np.ptp(first.y)
    last_at_rest = first.x[max(0, int(moving.argmax()) - 1)]
    if end < min(start, last_at_rest):
        raise Missing(
            f"the second signal has an edge at {end:.4g} s, before the first one moves; give both a window() that "
            "starts after it or, for a skew, write delay(b) - delay(a)"
        )
    return as_sound_as(end, end - start)


def _is_glitch(response: Wave, cause: Wave) -> bool:
    """Whether a response is both much smaller and much briefer than its cause, as what feeds through a gate is."""

    def share_away(wave: Wave) -> float:
        return float(mean(wave.like(np.abs(wave.y - wave.y[0]))) / np.ptp(wave.y))

    returns = abs(response.y[-1] - response.y[0]) < np.ptp(response.y) / 2
    is_small = np.ptp(response.y) < np.ptp(cause.y) / 2
    return bool(returns and is_small and share_away(response) < share_away(cause) / 10)


def _is_step(wave: Wave, span: float) -> bool:
    """Whether a signal ends well away from where it began. A large spike on the way may dwarf that step."""
    step = abs(wave.y[-1] - wave.y[0])
    if step > span / 2 or step < _LEAST_BESIDE_A_SPIKE * span:
        return bool(step > span / 2)
    progress = progress_of(wave)
    astray, arrived = (mean(wave.like(1.0 * where)) for where in (abs(progress - 0.5) > 1, progress > 0.5))
    return bool(astray < _BRIEF * arrived)


def _edge(wave: Wave, level: float | None, least: float = 0) -> float:
    if level is None:
        middle, span = middle_and_span(wave, least)
        level = float(wave.y[0] + wave.y[-1]) / 2 if _is_step(wave, span) else middle
    times = crossing_times(wave, level)
    if not len(times):
        raise Missing(f"the signal never crosses {level:.4g}")
    return lasting(times, stop=wave.x[-1])


def _response(wave: Wave, level: float | None, least: float) -> float:
    """The edge of a response. Half of a single step is known only once that step is nearly done."""
    time = _edge(wave, level, least)
    if level is None and _is_step(wave, np.ptp(wave.y)):
        is_single = (progress_of(wave)[wave.x > time] >= 0.5).all()
        if is_single and ending_of(wave).remainder > 0:
            return if_at_rest(time, wave, unfinished=_UNFINISHED)
    return time


# Where a plot marks each


def _mark_delay(taken: Taken) -> Mark:
    wave, level = taken.wave, taken.arguments[2] if len(taken.arguments) > 2 else None
    edge = sweep.on_wave(wave, _edge(wave, level))
    if len(taken.arguments) > 1 and wave is not taken.arguments[1]:
        return Mark(points=[edge], guides=uprights([edge[0]]), labelled=False)
    begin = edge[0] - taken.value
    limits = uprights([begin + limit for limit in taken.limits])
    return Mark(points=[edge], bars=[((begin, edge[1]), edge)], guides=uprights([begin]), limits=limits)


# How ngspice computes each


def _let_delay(script: Script, first: Term, second: Term | None = None, level: Term | None = None) -> Term:
    start = let_lasting(script, first, level or _let_half(script, first))
    if second is None:
        return script.let(f"{start} - {first.x}[0]")
    return script.let(f"{let_lasting(script, second, level or _let_half(script, second))} - {start}")


def _let_half(script: Script, y: Term) -> Term:
    """The level at which `_edge` looks."""
    progress, span = let_progress(script, y), script.let(f"vecmax({y}) - vecmin({y})")
    step = script.let(f"mag({script.last(y)} - {y}[0])")
    astray = let_mean(script, script.let(f"mag({progress} - 0.5) gt 1", like=y))
    arrived = let_mean(script, script.let(f"{progress} gt 0.5", like=y))
    found = script.crossings(progress, 0.5).found
    dwarfed = f"({step} ge ({_LEAST_BESIDE_A_SPIKE} * {span})) * ({astray} lt ({_BRIEF} * {arrived}))"
    is_step = script.let(f"(({step} gt ({span} / 2)) + {dwarfed} * ({total(str(found), length_of=found)} gt 1.5)) gt 0")
    return script.let(choice(is_step, f"{y}[0] + {script.last(y)}", f"vecmax({y}) + vecmin({y})") + " / 2")


FUNCTIONS = {
    "delay": Along(
        delay,
        usage="a[, b[, level]]",
        unit="s",
        in_ngspice=_let_delay,
        needs=Gives.TIME,
        rest=Rest.OR_SHOWN,
        needs_swing=True,
        signals_drawn=2,
        mark=_mark_delay,
    ),
}
