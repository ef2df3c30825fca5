"""Choose a batch from more candidates, by what the models' uncertainty lets it expect."""

from __future__ import annotations

import numpy as np

from optimizers.guided.surrogate import Surrogate
from optimizers.task import Array

_DRAWS = 64
"""How many outcomes of the candidates are drawn."""
_DOUBT = 0.6
"""The share of the models' deviation that the draws keep. With all of it, batches gamble on far designs."""
_NEARLY_MET = 0.05
"""Below this share of the centre's value, less counts for little more."""
_TIE = 0.01
"""The weight of a candidate's own mean, which decides among those that add nothing to the batch."""


def choose(surrogate: Surrogate, centre: Array, candidates: Array, count: int, rng: np.random.Generator) -> Array:
    """Return the `count` candidates whose best is expected to come nearest to meeting the limits.

    With v the surrogate's value in one draw from the models, a candidate's loss is log(v + _NEARLY_MET·mean v(centre)).
    Candidates are added one at a time, each the one that leaves the least

        mean over the draws of min(loss(centre) + 1, the least loss in the batch)

    so a candidate that would succeed or fail together with an earlier one gives way to another.

    Args:
        surrogate: What judges them.
        centre: Shape (parameters,).
        candidates: Shape (designs, parameters).
        count: How many to choose.
        rng: For the draws.

    Returns:
        Shape (count, parameters), the most promising first.

    Source: the greedy batches of Wilson, Hutter and Deisenroth (2018).
    """
    draws = surrogate.model.draw(np.vstack([centre, candidates]), rng, count=_DRAWS)
    mean = draws.mean(axis=0)
    values = surrogate.value(mean + _DOUBT * (draws - mean))
    losses = np.log(values + _NEARLY_MET * values[:, 0].mean() + 1e-30)
    least, losses = losses[:, 0] + 1, losses[:, 1:]
    chosen: list[int] = []
    for _ in range(count):
        left = np.minimum(least[:, None], losses).mean(axis=0) + _TIE * losses.mean(axis=0)
        left[chosen] = np.inf
        chosen.append(int(left.argmin()))
        least = np.minimum(least, losses[:, chosen[-1]])
    return candidates[chosen]
