"""Test suites for the optimizers, and a way to compare optimizers on them."""

from optimizers.benchmarks.function import Function
from optimizers.benchmarks.suites import suite

__all__ = ["Function", "suite"]
