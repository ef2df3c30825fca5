"""A search that models every limit's margin and applies the cost to the model.

Read `loop` first, then `descent`. These words are used throughout; the others are defined in the module that owns them.

design   A point of the unit box. Its coordinates are the parameters.
excess   How far a limit is missed; at or below 0 it is met. 1 is usually a tenth of the limit's value.
term     A limit, or the goal.
column   One term under one condition, such as a corner. A term counts by its worst (largest) column.
serial   A design's number in the order of evaluation, from 0.
hint     A design with estimated outcomes, from a similar search. Only the models use it.
descent  One local search. It proposes designs about a radius away from its centre, the design that it ranks best.
merit    How a descent ranks designs: by a fixed score, and by an emphasis on each limit that changes. See `merit`.
pace     What one batch counts for: min(batch / 4, 2). The rates of change are stated for batches of four.

Shapes are written with these words, as in (designs, terms, columns). A step that names no source is our own.
"""

from optimizers.guided.loop import Guided

__all__ = ["Guided"]
