"""Before a design is called met, simulate it again with much denser sweeps and finer time steps.

A sweep can step over a peak, and a long time step damps an oscillation away. A search finds such designs by itself.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from sizing.activity import doing
from sizing.analyses.command import Command
from sizing.run.confirmation import Confirmation, Stage, TooCoarse
from sizing.run.cost import Scorer
from sizing.run.history import Simulations
from sizing.run.run import Run
from sizing.run.verdict import SpecResult, Standing, headroom, judge, judge_simulations, limits_text, value_text
from sizing.simulation.condition import Conditions
from sizing.simulation.evaluate import Evaluator
from sizing.simulation.plan import Plan
from sizing.simulation.stability import UNSTABLE
from sizing.store.recorder import Recorder

TOLERANCE = 0.1
"""In norms: how far a finer value may lie beyond its limit."""
_FINER = 10
_MOST_FINER = 10_000
_MOST_POINTS = 2_000_000
_MOST_POINTS_FOR_ADVICE = 30_000
"""Once a design has failed, a closer look only serves to say how fine the analysis must be."""
_FAR_OFF = 1.0
"""In norms: a value that moves further is warned of, even if it holds its limit."""

Results = Mapping[str, SpecResult]


class _Look(NamedTuple):
    """A design's specs at some fineness of the analyses."""

    fineness: Mapping[str, int]
    specs: Results


class Confirmer:
    """Confirms a run's designs. Where one fails, the run enters a new stage, with finer analyses."""

    def __init__(self, recorder: Recorder, evaluator: Evaluator) -> None:
        self._recorder, self._run = recorder, recorder.run
        self._pool, self._timeout = evaluator.pool, evaluator.timeout

    def evaluator(self, fineness: Mapping[str, int]) -> Evaluator:
        """Return an evaluator whose analyses are so many times finer than the problem's."""
        return Evaluator(self._run.setup.plan_at(fineness), self._pool, self._timeout)

    def is_due(self, number: int) -> bool:
        """Whether a design within every limit has yet to be confirmed."""
        return self._run.problem.netlist is not None and self._run.confirmation(number) is None

    def settle(self) -> bool:
        """Go on until the run's best design is confirmed or breaks a limit. Return whether a new stage has begun."""
        before = self._run.stage
        while self._run.problem.netlist is not None:
            standing = Standing(self._run)
            if not (standing.within[standing.best] and self.is_due(standing.best)):
                break
            self.confirm(standing.best)
        return self._run.stage is not before

    @doing("confirming the design with finer analyses")
    def confirm(self, number: int, reserves: Mapping[str, float] | None = None) -> bool:
        """Return whether finer analyses bear out a design that is within every limit.

        `reserves` are margins, by spec, that the finer values must keep, as the spread of samples needs them.
        """
        run = self._run
        norms = _norms(run, number)
        coarse = _Look(run.stage.fineness, judge(run, number))
        fine = self._closest_look(number, coarse, norms)
        plan = run.setup.plan_at(fine.fineness)
        finer = [name for name in fine.fineness if fine.fineness[name] != coarse.fineness.get(name, 1)]
        judged = [name for name in fine.specs if {*finer} & {*plan.analyses_of(name)}]
        leeway = {name: TOLERANCE * norms[name] for name in judged} | {k: -x for k, x in (reserves or {}).items()}
        broken = [name for name in judged if _breaks(fine.specs[name], by=leeway[name])]
        confirmation = Confirmation(
            design=number,
            stage=run.stage.number,
            confirmed=not broken,
            commands={name: plan.command(name).text for name in finer},
            values={name: fine.specs[name].values for name in judged},
        )
        if broken:
            self._refine(confirmation, coarse, fine, broken, norms)
        else:
            self._recorder.confirm(confirmation)
        return not broken

    def retake(self) -> None:
        """Begin a stage for a run whose values an earlier release took, if its best design's differ by now."""
        run, number = self._run, Standing(self._run).best
        was, now, norms = judge(run, number), self._look(number, run.stage.fineness).specs, _norms(run, number)
        if changed := [name for name in was if not _agree(was[name], now[name], norms[name])]:
            stage = self._next_stage(number, run.stage.fineness, causes=())
            self._recorder.begin_stage(stage, self._simulate(stage.designs, stage.fineness))
            self._recorder.warn([f"{', '.join(changed)} now measures otherwise than the run stored; it goes on anew"])

    def _closest_look(self, number: int, coarse: _Look, norms: Mapping[str, float]) -> _Look:
        """Look closer, and again at specs that still move: those that may yet break their limit, and those that do."""
        last, unsettled, most_points = coarse, list(coarse.specs), _MOST_POINTS
        while (fineness := self._finer(last.fineness, unsettled, most_points)) != last.fineness:
            before, last = last, self._look(number, fineness)
            if any(map(_instability, last.specs.values())):
                break
            if broken := [name for name, result in last.specs.items() if _breaks(result, by=TOLERANCE * norms[name])]:
                unsettled = [name for name in broken if not _agree(before.specs[name], last.specs[name], norms[name])]
                most_points = _MOST_POINTS_FOR_ADVICE
            else:
                unsettled = [
                    name for name in last.specs if _nears_limit(before.specs[name], last.specs[name], norms[name])
                ]
        return last

    def _finer(self, fineness: Mapping[str, int], specs: list[str], most_points: int) -> Mapping[str, int]:
        plan = self._run.setup.plan
        analyses = dict.fromkeys(analysis for name in specs for analysis in plan.analyses_of(name))
        placed = next(iter(plan.bound.values()))
        factors = {
            name: _next_factor(placed[name].scope.command, fineness.get(name, 1), most_points) for name in analyses
        }
        return {**fineness, **{name: factor for name, factor in factors.items() if factor > 1}}

    def _refine(
        self, confirmation: Confirmation, coarse: _Look, fine: _Look, broken: list[str], norms: Mapping[str, float]
    ) -> None:
        run, number = self._run, confirmation.design
        unstable = {name: found for name in broken if (found := _instability(fine.specs[name]))}
        blamed = {
            analysis: name
            for name in (*(name for name in reversed(broken) if name not in unstable), *unstable)
            for analysis in run.plan.analyses_of(name)
            if analysis in confirmation.commands
        }
        fineness = self._enough(number, coarse, fine, list(blamed), norms)
        causes = tuple(
            TooCoarse(
                analysis=analysis,
                spec=name,
                corner=(corner := fine.specs[name].worst_corner),
                value=coarse.specs[name].values[corner],
                finer_value=fine.specs[name].values[corner],
                command=run.setup.plan_at(fineness).command(analysis).text,
            )
            for analysis, name in blamed.items()
            if name not in unstable
        )
        stage = self._next_stage(number, fineness, causes)
        self._recorder.begin_stage(stage, self._simulate(stage.designs, fineness), refuted=confirmation)
        self._recorder.warn(self._too_coarse(cause, fine) for cause in causes)
        for name, (corner, reason) in list(unstable.items())[:1] if run.settings.optimizer else ():
            self._recorder.warn(
                [
                    f"a design was within every limit, but {name} does not count in the corner {corner}, as {reason}. "
                    "From here on, each design is checked for that"
                ]
            )

    def _enough(
        self, number: int, coarse: _Look, fine: _Look, analyses: list[str], norms: Mapping[str, float]
    ) -> Mapping[str, int]:
        """Return the least fineness of these analyses that agrees with the closest look: a search must be quick."""
        specs = [name for name in fine.specs if {*analyses} & {*self._run.plan.analyses_of(name)}]
        finest = {**coarse.fineness, **{name: fine.fineness[name] for name in analyses}}
        for step in itertools.islice(_round_numbers(), 1, None):
            steps = {name: min(step * coarse.fineness.get(name, 1), finest[name]) for name in analyses}
            if (fineness := {**coarse.fineness, **steps}) == finest:
                break
            found = self._look(number, fineness).specs
            agrees = all(_agree(found[name], fine.specs[name], norms[name]) for name in specs)
            shows_fault = all(fine.specs[name].met for name in specs) or not all(found[name].met for name in specs)
            if agrees and shows_fault:
                return fineness
        return finest

    def _next_stage(self, number: int, fineness: Mapping[str, int], causes: tuple[TooCoarse, ...]) -> Stage:
        """The last confirmed design and some others go along, so that a run that ends here may still be met."""
        run = self._run
        earlier = [each.design for each in run.log.confirmations if each.confirmed][-1:]
        return Stage(
            number=run.stage.number + 1,
            fineness=fineness,
            evaluations=run.history.evaluations,
            designs=tuple(sorted({number, *earlier, *_fallbacks(run)})),
            norms=dict(run.scorer.learnt),
            causes=causes,
        )

    def _look(self, number: int, fineness: Mapping[str, int]) -> _Look:
        return _Look(fineness, judge_simulations(self._run, self._simulate((number,), fineness)))

    def _simulate(self, designs: tuple[int, ...], fineness: Mapping[str, int]) -> Simulations:
        corners = np.arange(len(self._run.problem.corners))
        numbers, conditions = np.repeat(designs, len(corners)), Conditions(np.tile(corners, len(designs)))
        measured = self.evaluator(fineness).measure(self._run.history.designs[numbers], conditions)
        return Simulations.of(numbers, conditions, measured)

    def _too_coarse(self, cause: TooCoarse, fine: _Look) -> str:
        run, name = self._run, cause.spec
        where = f" in {cause.corner}" * (len(run.problem.corners) > 1)
        if cause.finer_value is None:
            finer = f"has no value with a finer one ({fine.specs[name].missing[cause.corner]})"
        else:
            finer = f"{value_text(run, name, cause.finer_value)} with a finer one, against {limits_text(run, name)}"
        return (
            f"analyses.{cause.analysis}.command is too coarse: {name}{where} is {value_text(run, name, cause.value)} "
            f"with it, but {finer}; {_remedy(run.plan, cause.analysis)}, which is used from here on"
        )


def coarse_analyses(run: Run, number: int) -> Iterator[str]:
    """Warn of each value of a confirmed design that a finer analysis has moved far."""
    confirmation = run.confirmation(number)
    if confirmation is None or not confirmation.confirmed:
        return
    coarse, norms = judge(run, number), _norms(run, number)
    for name, values in confirmation.values.items():
        finer = {corner: value for corner, value in values.items() if value is not None}
        room = headroom(run.problem.specs[name], np.array(list(finer.values())))
        corner = list(finer)[room.argmin()]
        was, now = coarse[name].values[corner], finer[corner]
        if was is None or abs(now - was) <= max(_FAR_OFF * norms[name], 0.1 * abs(now)):
            continue
        analysis = next(each for each in run.plan.analyses_of(name) if each in confirmation.commands)
        verdict = "breaks no limit either"
        if coarse[name].margin is not None and room.min() < 0:
            verdict = f"misses {limits_text(run, name)} by no more than the tenth of its norm that is allowed"
        yield (
            f"analyses.{analysis}.command is coarse: {name} is {value_text(run, name, was)} with it, and "
            f"{value_text(run, name, now)} with a finer one, which {verdict}; "
            f"for the truer value, {_to_write(confirmation.commands[analysis])}"
        )


def _norms(run: Run, number: int) -> Mapping[str, float]:
    """Those that the run has yet to learn come from this design."""
    scorer = Scorer(run.problem, run.layout, run.scorer.learnt)
    scorer.learn(run.history.values([number]))
    return scorer.norms


def _fallbacks(run: Run) -> list[int]:
    """Return a few of the designs within every limit: the 2nd best, the 4th, the 8th and so on, and the worst.

    With a goal the best lie at a limit, where a finer analysis fails them all; those further down have more margin.
    """
    standing = Standing(run)
    within = standing.within.nonzero()[0]
    ranked: list[int] = within[standing.scores.order[within].argsort(kind="stable")].tolist()
    return [ranked[2**power - 1] for power in range(1, len(ranked).bit_length())] + ranked[-1:]


def _next_factor(command: Command, now: int, most_points: int) -> int:
    """Return the fineness of a closer look than `now`: ten times that at least, within the limit of points."""
    if command.finer(_FINER) == command:
        return now
    points = None if command.parameters else command.points
    least = max(_FINER * now, command.ample_points / points if points else 0)
    most = min(_MOST_FINER, most_points / (points or command.ample_points))
    allowed = [now, *itertools.takewhile(lambda factor: factor <= most, _round_numbers())]
    return next((factor for factor in allowed if factor >= least), max(allowed))


def _round_numbers() -> Iterator[int]:
    """1, 2, 5, 10, 20, 50 and so on."""
    return (digit * 10**power for power in itertools.count() for digit in (1, 2, 5))


def _instability(result: SpecResult) -> tuple[str, str] | None:
    """Return a corner in which a probe has ruled a spec out, and the reason."""
    return next(((corner, why) for corner, why in result.missing.items() if why.startswith(UNSTABLE)), None)


def _breaks(result: SpecResult, by: float) -> bool:
    return bool(result.missing) or (result.margin is not None and result.margin < -by)


def _nears_limit(before: SpecResult, after: SpecResult, norm: float) -> bool:
    for corner, margin in after.margins.items():
        earlier = before.margins[corner]
        if margin is not None and earlier is not None:
            lost = earlier - margin
            if lost > TOLERANCE * norm and margin - 2 * lost < -TOLERANCE * norm:
                return True
    return False


def _agree(one: SpecResult, other: SpecResult, norm: float) -> bool:
    """Whether two looks at a spec differ by too little to matter: half the tolerance, or a tenth of the margin."""
    for corner, value in other.values.items():
        given = one.values[corner]
        if value is None or given is None:
            if value is not given:
                return False
        elif abs(given - value) > max(TOLERANCE / 2 * norm, 0.1 * abs(other.margins[corner] or 0.0)):
            return False
    return True


def _remedy(plan: Plan, analysis: str) -> str:
    """Say what gives a problem file an analysis as fine as a plan's."""
    tighter = plan.tighter_options(next(iter(plan.bound)), analysis)
    options = "".join(f" with options = {{ {name} = {value:g} }}" for name, value in tighter.items())
    return _to_write(plan.command(analysis).text) + options


def _to_write(command: str) -> str:
    """A command that scales a `.param`, as in `{step*0.1}`, is none that a problem file takes."""
    return f'give it the numbers of "{command}"' if "*" in command else f'write command = "{command}"'
