"""An optimizer of your own."""

from dataclasses import dataclass, field

import numpy as np

from optimizers import Steps, Task


@dataclass(frozen=True)
class Compass:
    """Step both ways along every axis, go to the best point, and shorten the step when none is better."""

    step: float = field(default=0.25, metadata={"help": "the first step", "low": 1e-6, "high": 1})
    shrink: float = field(default=0.5, metadata={"help": "what a failure leaves of it", "low": 0, "high": 0.99})

    def search(self, task: Task) -> Steps:
        """Yield points of the unit box, one per row, and receive what they cost."""
        here = task.rng.random(task.dimension) if task.start is None else task.start
        (cost,) = (yield here[None]).costs
        directions = np.vstack([np.eye(task.dimension), -np.eye(task.dimension)])
        step = self.step
        while step > 1e-9:
            points = task.snap(here + step * directions)
            costs = (yield points).costs
            if costs.min() < cost:
                here, cost = points[costs.argmin()], costs.min()
            else:
                step *= self.shrink
