"""A search that models every limit's margin and applies the cost to the model."""

from optimizers.guided.loop import Guided

__all__ = ["Guided"]
