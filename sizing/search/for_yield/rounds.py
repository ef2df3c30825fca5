"""Survey a design, climb on its worst cases, and again; then let fresh samples judge the best."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import asdict
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from optimizers.task import Optimizer
from sizing.run.yield_verdict import FINDING, YieldVerdict
from sizing.search.confirm import Confirmer
from sizing.search.for_yield.aims import Aims
from sizing.search.for_yield.climb import Climber
from sizing.search.for_yield.finer import holds_finer
from sizing.search.for_yield.proof import RAREST_COUNTED, Proof, prove
from sizing.search.for_yield.verdicts import doubts, verdict_of
from sizing.search.for_yield.worst_cases import WorstCases
from sizing.search.progress import Activity
from sizing.search.replay import Replay
from sizing.search.standings import Entry
from sizing.spread.rates import Tally
from sizing.spread.sampler import Sampler
from sizing.spread.scouting import followed, scouted
from sizing.spread.slopes import Slopes
from sizing.spread.survey import Survey, Surveyor
from sizing.spread.tails import Tail
from sizing.store.recorder import Recorder

_FIRST_LOOK = 30
_MOST_ROUNDS, _MOST_PROOFS, _MOST_EASINGS = 12, 4, 3
_PATIENT_ROUNDS, _PUSH = 5, 0.015
"""After so many rounds, each further one asks for this much more, so that the search gets there from outside."""
_GAIN = 0.04
"""In σ: a smaller change of a shortfall, or of the level, is none."""
_WIDE = 0.3
"""In norms: a limit that loses more than this to the spread is probed from the start."""
_SHORT, _AT_RISK = 0.9, 1.4
"""Distances, as multiples of a limit's level."""
_NEWS = 1.5
"""A failed proof has shown something new if it raises the predicted rate by this factor."""
_CAUTION = 1.2
"""After a failed proof, predictions of failure are raised at least by this factor."""
_CALIBRATION = 300
_LEAST_CORRECTION, _MOST_CORRECTION = 0.03, 1e5


class _Candidate(NamedTuple):
    """A surveyed design."""

    survey: Survey
    entry: Entry
    """Its nominal scores, in all corners."""
    predicted: float
    """The share of its samples that fail, by its tails."""


class Rounds:
    """`tell` gets what is being done, the design that it is done to, and the yield so far, after each batch.

    All that is random follows from the run's seed, and the sampler simulates nothing twice. So a resumed run retraces
    these rounds as it does the nominal search.
    """

    def __init__(
        self,
        recorder: Recorder,
        sampler: Callable[[Callable[[], object]], Sampler],
        replay: Replay,
        optimizer: Optimizer,
        confirmer: Confirmer,
        tell: Callable[[Activity, int, float | None], object],
        first: int,
    ) -> None:
        self._recorder, self._replay, self._confirmer, self._tell = recorder, replay, confirmer, tell
        self._run = run = recorder.run
        self._activity: Activity = "spread"
        self._design = first
        self._yield: float | None = None
        self._sampler = sampler(self._on_batch)
        self._aims = Aims(self._sampler)
        self._climber = Climber(run, replay, optimizer, rng=self._rng(0), on_batch=self._on_batch)
        self._slopes = Slopes(self._sampler, first, rng=self._rng(1), samples=_FIRST_LOOK)
        self._surveyor = Surveyor(self._sampler, self._slopes)
        self._probed = np.zeros(run.scorer.limit_count, dtype=bool)
        self._known: list[Tail] = []
        self._proofs: dict[int, YieldVerdict] = {}
        self._polishes = run.scorer.has_goal or run.settings.keep_going

    def search(self) -> bool:
        """Search to the end, and return whether the best design is met. It also ends if a new stage begins."""
        best = self._surveyed(self._design)
        if not best.entry.within:
            self._proved(best)
            return False
        self._keep(verdict_of(self._surveyor, best.survey, None, self._slopes.first_look))
        for _ in range(_MOST_PROOFS):
            best = self._improved(best)
            if (design := best.survey.design) in self._proofs:
                self._keep(self._proofs[design])
                break
            if not holds_finer(self._confirmer, self._sampler, best.survey, self._aims.levels):
                break
            was_stuck = not self._is_good(best)
            proved, proof = self._proved(best)
            if proof.met or self._replay.spent:
                return proof.met
            best = self._learnt_from(proved, proof)
            if was_stuck and best.predicted < _NEWS * proved.predicted:
                break
        return False

    def _improved(self, latest: _Candidate) -> _Candidate:
        """Go round until a design is good enough and no goal can gain, or until there is no progress."""
        aims, best, levels = self._aims, latest, None
        easings, gave_way = 0, False
        aims.insist()
        for count in range(_MOST_ROUNDS):
            if self._replay.spent or (self._is_good(best) and not self._polishes):
                break
            aims.settle_level(latest.survey, searched=levels)
            level, start = aims.level, latest.survey
            self._probed |= self._to_probe(start, again=count > 0)
            levels = aims.levels * (1 + _PUSH * max(0, count - _PATIENT_ROUNDS))
            self._activity = "yield"
            cases = WorstCases(self._sampler, start, levels, self._probed)
            reached = self._climber.climb(start.design, cases)
            latest = self._surveyed(reached.design)
            gain = self._shortfall(best) - self._shortfall(latest)
            best = min(latest, best, key=self._order)
            self._keep(verdict_of(self._surveyor, best.survey, None, self._slopes.first_look))
            if reached.within and self._is_good(latest):
                easings += 1
                if easings > _MOST_EASINGS or not self._has_slack(latest.survey, cases, level):
                    break
            elif (
                count
                and latest.entry.within
                and gain < _GAIN
                and (not reached.within or reached.design == start.design)
            ):
                if gave_way or not (self._run.scorer.has_goal and aims.give_way(best.survey, best.predicted)):
                    break
                latest, gave_way = best, True
        return best

    def _has_slack(self, survey: Survey, cases: WorstCases, level: float) -> bool:
        """Whether a goal was held back by more than is needed: by too high a `level`, or by a loss from elsewhere."""
        can_gain = self._run.scorer.has_goal and len(self._run.space.free) > 1 and not self._replay.spent
        if can_gain and len(self._aims.binding(survey)) > 1:
            self._aims.share_out(survey, self._climber.prices(survey.design, cases))
        self._aims.settle_level(survey, searched=cases.levels)
        levels = self._aims.levels
        binding = (tail.term for tail in survey.tails if tail.distance < _AT_RISK * levels[tail.term])
        return self._aims.level < level - _GAIN or not all(self._probed[term] for term in binding)

    def _to_probe(self, survey: Survey, again: bool) -> NDArray[np.bool_]:
        """Say which limits need their loss simulated: wide ones, those that are short `again`, and all under a goal."""
        wanted, levels = np.zeros_like(self._probed), self._aims.levels
        for tail in (tail for tail in survey.tails if tail.near):
            level = levels[tail.term]
            is_wide = np.linalg.norm(survey.linear.slopes[:, tail.term]) * level > _WIDE
            is_short = again and tail.distance < _SHORT * level
            at_risk = tail.hidden or (is_wide and tail.distance < _AT_RISK * level)
            wanted[tail.term] |= self._polishes or is_short or at_risk
        return wanted

    def _surveyed(self, design: int) -> _Candidate:
        self._activity, self._design = "spread", design
        candidate = self._candidate(self._surveyor.survey(design, self._aims.radii, self._known))
        if self._is_good(candidate):
            candidate = self._examined(candidate)
        if self._is_good(candidate) and self._planes_mislead(candidate.survey):
            self._calibrate(candidate)
        return candidate

    def _candidate(self, survey: Survey) -> _Candidate:
        self._known = [tail for tail in survey.tails if tail.near]
        predicted = self._surveyor.failure_rate(survey)
        self._yield = 1 - min(1.0, self._aims.correction * predicted)
        corners = list(range(len(self._run.problem.corners)))
        return _Candidate(survey, Entry.of(self._run, [survey.design], corners), predicted)

    def _examined(self, candidate: _Candidate) -> _Candidate:
        """Look hard for worst cases, where failures are too rare for plain samples to show a wrong guess."""
        aims, survey = self._aims, candidate.survey
        rare = np.zeros(len(self._run.scorer.terms), dtype=bool)
        rare[: len(aims.sigmas)] = (aims.sigmas > 0) | (0 < aims.allowed < RAREST_COUNTED)
        if not rare.any():
            return candidate
        survey = scouted(self._surveyor, survey, rare, self._rng(2, survey.design))
        return self._candidate(self._surveyor.sharpened(survey, rare))

    def _planes_mislead(self, survey: Survey) -> bool:
        """They understate the failures of a many-sided term. They overstate those of flat draws, at a goal's cost."""
        steering = self._sampler.steering
        is_flat = self._polishes and bool((steering.flat | steering.sign).any())
        return bool(self._aims.allowed) and (is_flat or bool(survey.many_sided()))

    def _calibrate(self, candidate: _Candidate) -> None:
        """Sample the rate of failure, and correct the prediction if that is off. It is cheaper than a failed proof."""
        survey, every = candidate.survey, self._sampler.every
        tally = Tally(self._sampler, survey, [every], self._rng(3, survey.design), counted=False)
        aimed = _CALIBRATION // 3 if survey.many_sided() else _CALIBRATION
        tally.fill(plain=_FIRST_LOOK if tally.aims else _CALIBRATION, aimed=aimed)
        rate, allowance = tally.rate(every), tally.allowance(every)
        scale = allowance if self._aims.allowed < RAREST_COUNTED else 1.0
        low, likely, high = scale * rate.low, scale * rate.estimate, scale * rate.high / allowance
        if not (low + likely) / 2 <= self._aims.correction * candidate.predicted <= high:
            self._correct(candidate, rate=(3 * likely + high) / 4)

    def _correct(self, candidate: _Candidate, rate: float) -> None:
        ratio = rate / max(candidate.predicted, 1e-300)
        self._aims.correction = float(np.clip(ratio, _LEAST_CORRECTION, _MOST_CORRECTION))

    def _proved(self, candidate: _Candidate) -> tuple[_Candidate, Proof]:
        design = self._design = candidate.survey.design
        candidate = candidate if self._is_good(candidate) else self._examined(candidate)
        self._activity = "confirmation"
        predicted = self._aims.correction * candidate.predicted
        is_last = not self._is_good(candidate) or self._replay.spent or len(self._proofs) + 1 == _MOST_PROOFS
        rng = self._rng(4, design)
        proof = prove(self._sampler, candidate.survey, predicted, rng, self._on_step, last_chance=is_last)
        self._proofs[design] = verdict_of(self._surveyor, candidate.survey, proof, self._slopes.first_look)
        self._keep(self._proofs[design])
        if proof.met:
            self._recorder.warn(doubts(self._sampler, candidate.survey, proof))
        return candidate, proof

    def _learnt_from(self, candidate: _Candidate, proof: Proof) -> _Candidate:
        """Add tails for failures that were not foreseen, and put the rest down to the prediction."""
        self._activity = "spread"
        candidate = self._candidate(followed(self._surveyor, candidate.survey, proof.points, proof.excess))
        if not proof.shows_target:
            rate = proof.tally.rate(self._sampler.every).estimate * proof.tally.allowance(self._sampler.every)
            self._correct(candidate, rate=max(rate, _CAUTION * self._aims.correction * candidate.predicted))
        return candidate

    def _shortfall(self, candidate: _Candidate) -> float:
        return self._aims.shortfall(candidate.survey, candidate.predicted)

    def _is_good(self, candidate: _Candidate) -> bool:
        return (
            candidate.entry.within and self._shortfall(candidate) <= 0 and candidate.survey.design not in self._proofs
        )

    def _order(self, candidate: _Candidate) -> tuple[bool, bool, float]:
        """Among designs that are good enough, the goal decides; among others, the shortfall."""
        good = self._is_good(candidate)
        return not candidate.entry.within, not good, candidate.entry.rank if good else self._shortfall(candidate)

    def _keep(self, verdict: YieldVerdict) -> None:
        """A prediction does not replace what a resumed run has stored further on."""
        if verdict.interval or not self._replay.retracing:
            self._recorder.find(FINDING, asdict(verdict))

    def _on_step(self, tally: Tally) -> None:
        self._yield = 1 - tally.rate(self._sampler.every).estimate
        self._on_batch()

    def _on_batch(self) -> None:
        self._tell(self._activity, self._design, self._yield)

    def _rng(self, *purpose: int) -> np.random.Generator:
        return np.random.default_rng([self._run.settings.seed, self._run.stage.number, 15, *purpose])
