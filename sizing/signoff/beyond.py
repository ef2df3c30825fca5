"""What a yield analysis finds with samples that it chooses: who causes the spread, and rare failures."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np

from sizing.errors import ProblemError
from sizing.signoff.rare import RareRates
from sizing.spread.odds import spec_odds
from sizing.spread.rates import Tally
from sizing.spread.sampler import Sampler
from sizing.spread.scouting import scouted
from sizing.spread.slopes import Slopes, causes
from sizing.spread.survey import Surveyor

_FIRST_LOOK = 8
_RADIUS, _FARTHEST_SAMPLED = 5.5, 8.0
"""In σ: where worst cases are looked for first, and beyond which a spec gets no samples of its own."""
_LEAST_SAMPLES = 100


class Beyond:
    """Studies one design. The `seed` decides the samples.

    `new_sampler` is given what to call after each batch. `on_step` then gets what is being done, and the simulations.
    """

    def __init__(
        self,
        new_sampler: Callable[[Callable[[], object]], Sampler],
        design: int,
        seed: int,
        on_step: Callable[[str, int], object],
    ) -> None:
        self._doing = "finding who causes the spread"
        self._sampler = sampler = new_sampler(lambda: on_step(self._doing, self._sampler.simulations))
        self._design, self._seed = design, seed
        self._slopes = Slopes(sampler, design, rng=np.random.default_rng([seed, 2]), samples=_FIRST_LOOK)
        if len(sampler.faults) >= _FIRST_LOOK * len(sampler.corners):
            raise ProblemError(f"the samples fail once sizeamp sets their draws: {sampler.faults[0]}")

    def causes(self, corners: Mapping[str, str]) -> dict[str, dict[str, float]]:
        """Return who causes each spec's spread, given by spec the corner in which to ask."""
        places = list(self._sampler.run.problem.corners)
        linear = {
            name: self._slopes.at_base(self._design, [places.index(name)]) for name in dict.fromkeys(corners.values())
        }
        return {spec: causes(self._sampler, linear[corner], spec) for spec, corner in corners.items()}

    def rare_rates(self, samples: int) -> RareRates:
        """Find each spec's worst-case points, and draw so many samples around those of each."""
        sampler, rng = self._sampler, np.random.default_rng([self._seed, 3])
        specs, surveyor = sampler.steering.variation.specs, Surveyor(sampler, self._slopes)
        every, self._doing = sampler.every, "finding the worst cases"
        survey = surveyor.survey(self._design, radii=np.full(sampler.run.scorer.limit_count, _RADIUS))
        survey = surveyor.sharpened(scouted(surveyor, survey, every, rng), every)
        own = (sampler.terms_of([name]) for name in specs)
        groups = [terms for terms in own if survey.distance(terms) < _FARTHEST_SAMPLED] or [every]
        self._doing = "sampling around the worst cases"
        tally = Tally(sampler, survey, groups, rng, counted=False)
        tally.fill(plain=max(_LEAST_SAMPLES, samples // 2), aimed=max(_LEAST_SAMPLES, samples) * len(groups))
        rate = tally.rate(every)
        return RareRates(
            samples=len(tally.points),
            yield_=1 - rate.estimate,
            interval=(1 - rate.high, 1 - rate.low),
            specs={name: spec_odds(surveyor, survey, name, tally) for name in specs},
        )
