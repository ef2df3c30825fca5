"""Test suites for the optimizers, and a way to compare optimizers on them."""

from optimizers.benchmarks.function import Function
from optimizers.benchmarks.suites import SUITES, suite

__all__ = ["SUITES", "Function", "suite"]
