"""The public docstrings' examples."""

import doctest
import inspect
import sys

import pytest

import optimizers
import optimizers.benchmarks

PUBLIC = [getattr(package, name) for package in (optimizers, optimizers.benchmarks) for name in package.__all__]


@pytest.mark.parametrize("public", [each for each in PUBLIC if inspect.isfunction(each) or inspect.isclass(each)])
def test_each_public_function_and_class_has_an_example_that_runs(public):
    runner = doctest.DocTestRunner()
    for test in doctest.DocTestFinder().find(public, globs=vars(sys.modules[public.__module__])):
        runner.run(test)
    assert runner.tries and not runner.failures
