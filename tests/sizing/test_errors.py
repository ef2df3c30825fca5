"""Errors hold their place, cause and remedy as data."""

import pickle

import pytest

import netlists
from sizing.errors import ProblemError, located


@pytest.mark.parametrize("kind", [ProblemError, netlists.NetlistError])
def test_the_parts_make_the_message_and_pass_between_processes(kind):
    error = pickle.loads(pickle.dumps(kind('"a; b: c" is odd', place="f:1", remedy="mend it")))
    assert (error.place, error.cause, error.remedy) == ("f:1", '"a; b: c" is odd', "mend it")
    assert error.args == ('f:1: "a; b: c" is odd; mend it',)
    assert (kind().args, kind("a", 2).args, kind("a: b; c").cause) == ((), ("a", 2), "a: b; c")


def test_a_place_is_put_around_a_netlists_error():
    with pytest.raises(ProblemError) as caught, located(""), located("circuit.netlist"):
        netlists.parse("title\nr1 a 0 {x}\n", name="a; b.cir").deck()
    assert (caught.value.place, caught.value.remedy) == ("circuit.netlist", "define it")
    assert caught.value.finding == 'circuit.netlist: a; b.cir:2: no .param "x"'
