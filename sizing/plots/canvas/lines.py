"""Join many short strokes into one line, which matplotlib draws much faster than one line for each."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from optimizers.task import Array


def across_rows(starts: ArrayLike, ends: ArrayLike, rows: ArrayLike) -> tuple[Array, Array]:
    """Return the x and y of a level stroke in each of some `rows`, from its start to its end. NaN parts them.

    Example:
        >>> across_rows(starts=0, ends=[5, 7], rows=[0, 1])[0].tolist()
        [0.0, 5.0, nan, 0.0, 7.0, nan]
    """
    x = np.column_stack(np.broadcast_arrays(starts, ends, np.full(np.shape(rows), np.nan)))
    return x.ravel(), np.repeat(np.asarray(rows, dtype=float), 3)
