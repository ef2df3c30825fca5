"""The margins that the two plots of corners show: a row for each spec, and a column for each corner."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from optimizers.task import Array
from sizing.plots.outcome import Outcome

_MOST_ROWS = 60


class MarginRows(NamedTuple):
    """The specs that have a limit or, of very many, the tightest."""

    specs: list[str]
    percents: Array
    """Margins by spec and corner; NaN where there is none."""
    subtitle: str


def margin_rows(outcome: Outcome) -> MarginRows:
    """Return the best design's margins, in percent of each spec's yardstick."""
    names = outcome.limited
    subtitle = "each spec in each corner" if len(outcome.corners) > 1 else ""
    if len(names) > _MOST_ROWS:
        subtitle = f"the {_MOST_ROWS} tightest of {len(names):,} specs"
        worst = [outcome.percent(name, outcome.specs[name].margin) for name in names]
        tightest_first = np.nan_to_num(worst, nan=-math.inf).argsort(kind="stable")
        names = [names[at] for at in np.sort(tightest_first[:_MOST_ROWS])]
    percents = []
    for name in names:
        margins = outcome.specs[name].margins
        percents.append([outcome.percent(name, margins.get(corner)) for corner in outcome.corners])
    return MarginRows(specs=names, percents=np.array(percents), subtitle=subtitle)
