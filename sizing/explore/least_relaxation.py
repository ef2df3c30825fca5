"""Find how far each spec alone must give way for the others to be met, or else the fewest that must together."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sizing.explore.study import Study
from sizing.problem.problem import Problem
from sizing.run.aim import Aim, Term

_SLACK = 0.1
"""In norms: a limit with less room than this at the compromise has a part in the conflict."""
_CHEAP = 300
"""While fewer evaluations than this are spent, limits with no part in the conflict are tried too."""
_ATTEMPTS = 4
"""How often an answer is sought anew after its confirmation has made the analyses finer."""


class Answer(NamedTuple):
    """A confirmed design, and the limits that it needs."""

    number: int
    limits: tuple[Term, ...]
    """Each broken limit, moved to the design's own worst value. Empty if it meets every spec as it is."""
    norms: float
    """The largest of those moves."""


class Answers(NamedTuple):
    """Either some specs that would each do alone, or one set of them, or neither."""

    alone: dict[str, Answer]
    together: Answer | None


def least_relaxation(study: Study) -> Answers:
    """Search for the answers.

    First comes the *compromise*: the design of the least cost. The limits that it breaks or only just holds conflict
    with each other, so a spec that would do alone is among them, as far as a local view can tell.
    """
    limits = Aim.of(study.run.problem).limits
    compromise = study.best(Aim(limits))
    if not compromise.within:
        compromise = study.search(Aim(limits), doing="the best compromise", share=0.2)
    suspects, others = _by_suspicion(study, compromise.number)
    alone: dict[str, Answer] = {}
    for at, term in enumerate([*suspects, *others]):
        if study.best(Aim(limits)).within and (met := _answer(study, released=())):
            return Answers({}, together=met)
        is_tried = at < len(suspects) or study.evaluations < _CHEAP
        share = 1 / max(2, math.sqrt(max(0, len(suspects) - at) + 1)) if is_tried else 0.0
        if answer := _answer(study, released=(term,), share=share):
            if not answer.limits:
                return Answers({}, together=answer)
            alone[term.spec] = min(alone.get(term.spec, answer), answer, key=lambda each: each.norms)
    if not alone and (together := _fewest(study)) and len(together.limits) != 1:
        return Answers({}, together)
    return _reviewed(study, alone)


def _reviewed(study: Study, alone: dict[str, Answer]) -> Answers:
    """A later search may have come across a better design for an earlier spec."""
    for term in Aim.of(study.run.problem).limits:
        found = study.best(_releasing(study, (term,)))
        before = alone[term.spec].norms if term.spec in alone else math.inf
        if found.within and study.excess(found.number, term) < before and (answer := _answer(study, (term,))):
            if not answer.limits:
                return Answers({}, together=answer)
            alone[term.spec] = answer
    return Answers(alone, together=None)


def _by_suspicion(study: Study, compromise: int) -> tuple[list[Term], list[Term]]:
    """Return the limits that have a part in the conflict, and the others; each the most broken first."""
    limits = Aim.of(study.run.problem).limits
    excess = {term: float(np.nan_to_num(study.excess(compromise, term), nan=-math.inf)) for term in limits}
    in_order = sorted(limits, key=lambda term: -excess[term])
    suspects = [term for term in in_order if excess[term] > -_SLACK]
    return suspects, in_order[len(suspects) :]


def _fewest(study: Study) -> Answer | None:
    """Begin with the fewest limits that any design breaks, and try to hold each of them too."""
    released = _fewest_broken(study)
    if released is None:
        return None
    for term in released:
        rest = tuple(each for each in released if each != term)
        if term in released and len(rest) > 1:
            found = study.search(_releasing(study, rest), doing=f"whether {term.spec} can be held", share=0.3)
            released = _broken(study, found.number, rest) if found.within else released
    return _answer(study, released, share=1.0)


def _fewest_broken(study: Study) -> tuple[Term, ...] | None:
    history, limits = study.run.history, Aim.of(study.run.problem).limits
    scores = study.run.scores()
    whole = np.flatnonzero(history.whole(np.arange(history.evaluations)))
    in_order = whole[np.lexsort((scores.cost[whole], -scores.specs_met[whole].sum(axis=1)))].tolist()
    number = next((number for number in in_order if not history.nominal(number).reasons), None)
    return None if number is None else _broken(study, number, limits)


def _answer(study: Study, released: tuple[Term, ...], share: float = 0.0) -> Answer | None:
    """Release some limits as little as can be, with this share of the budget, and confirm the design."""
    aim = _releasing(study, released)
    doing = f"how far {' and '.join(term.spec for term in released)} must give way"
    for _ in range(_ATTEMPTS):
        found = study.search(aim, doing=doing, share=share) if share and released else study.best(aim)
        if not found.within:
            return None
        broken = _broken(study, found.number, released)
        moved = tuple(term._replace(limit=study.worst(found.number, term)) for term in broken)
        if study.confirms(found.number, all_limits(study.run.problem, moved)):
            norms = max((study.excess(found.number, term) for term in broken), default=0.0)
            return Answer(number=found.number, limits=moved, norms=norms)
        share = share or 0.3
    return None


def all_limits(problem: Problem, moved: Sequence[Term]) -> list[Term]:
    """Return the moved limits, and the other limit of each spec that has two."""
    sides = {(term.spec, term.side) for term in moved}
    specs = {term.spec for term in moved}
    others = (term for term in Aim.of(problem).limits if term.spec in specs and (term.spec, term.side) not in sides)
    return [*moved, *others]


def _releasing(study: Study, released: Sequence[Term]) -> Aim:
    held = tuple(term for term in Aim.of(study.run.problem).limits if term not in released)
    return Aim(limits=held, goal=tuple(map(study.as_goal, released)))


def _broken(study: Study, number: int, limits: Sequence[Term]) -> tuple[Term, ...]:
    return tuple(term for term in limits if not study.excess(number, term) <= 0)
