"""What is asked of a design once it is sized: its sensitivities, and its yield."""

SAMPLES = 200
"""The default, here so that `--help` can show it without importing numpy."""
