"""The defaults of a run, apart from all else so that `--help` can show them without importing numpy."""

OPTIMIZER = "guided"
BUDGET = 3000
ANALYTIC_BUDGET = 300_000
SEED = 1
BATCH = 4
TIMEOUT = 120.0
POINTS = 8
