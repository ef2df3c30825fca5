"""Search the unit box.

`minimize` and `create` run any method on any function. An optimizer of your own is a frozen dataclass whose
`search(task)` yields points and receives their `Outcomes`.
"""

from optimizers.function import Minimum, create, minimize
from optimizers.options import OptionError
from optimizers.search import Search
from optimizers.task import Optimizer, Outcomes, Steps, Task

__all__ = [
    "Minimum",
    "Optimizer",
    "OptionError",
    "Outcomes",
    "Search",
    "Steps",
    "Task",
    "create",
    "minimize",
]
