"""The examples in the docstrings run."""

import doctest

import pytest

import netlists


@pytest.mark.parametrize("module", [netlists, netlists.netlist, netlists.errors, netlists.text.files])
def test_the_examples_give_what_they_show(module):
    failed, attempted = doctest.testmod(module)
    assert attempted and not failed
