"""Input past a stated limit is refused. Most of these would never finish if they were expanded."""

import os

import pytest
from pytest import approx


def chain(count, times=1):
    cells = "".join(
        f".subckt s{i} a\n" + "".join(f"x{j} a s{i + 1}\n" for j in range(times)) + ".ends\n" for i in range(count)
    )
    return f"{cells}.subckt s{count} a\nr1 a 0 6\n.ends\nx1 out s0\ni1 0 out 1"


def includes(count, times=1):
    texts = {f"{i}.inc": f".include {i + 1}.inc\n" * times for i in range(1, count)}
    return {"a.cir": "t\ni1 0 out 1\n.include 1.inc\n", **texts, f"{count}.inc": "r1 out 0 6\n"}


def test_a_file_that_is_too_large(files, refusal):
    path = files({"a.cir": "t\n"})
    os.truncate(path, 129 * 2**20)
    assert "the file has 129 MB, and the limit is 128 MB" in refusal(path)


def test_the_depth_of_includes(files, output, refusal):
    assert output(files(includes(40))) == approx(6)
    assert "includes are nested more than 40 deep" in refusal(files(includes(41)))


def test_includes_that_multiply(files, refusal):
    assert "past the limit of 20,000 includes" in refusal(files(includes(30, 4)))


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (chain(2000), "subcircuits are nested more than 50 deep"),
        (".subckt s a\n" * 2000, "subcircuits are nested more than 50 deep"),
        (chain(30, 4), "past the limit of 200,000 devices"),
        ("r1 a 0 {" + "(" * 20_000 + "1" + ")" * 20_000 + "}", "brackets are nested more than 100 deep"),
        (".func f(x) {f(x)}\n.param p={f(1)}\nr1 a 0 {p}", 'the function "f" calls itself'),
        (
            "".join(f".func f{i}(x) {{f{i + 1}(x)+f{i + 1}(x+1)}}\n" for i in range(60))
            + ".func f60(x) {x}\n.param p={f0(1)}\nr1 a 0 {p}",
            "expands into more than 20,000 calls",
        ),
        (
            "".join(f".func f{i}(x) {{f{i + 1}(x)+f{i + 1}(x+1)}}\n" for i in range(60))
            + ".func f60(x) {x}\nr1 a 0 {f0(1)}",
            "a.cir:63: this line expands into more than 20,000 calls",
        ),
        ("r1 a 0 1\n.meas tran m " + "trig v(a) " * 300, "past the limit of 2,000 characters"),
        ("v1 a 0 pwl(" + "".join(f"+{{{i}}} 1 " for i in range(99)) + ")", "adds up more than 20 expressions"),
    ],
    ids=["instances", "definitions", "devices", "brackets", "recursion", "calls", "calls of a device", "meas", "times"],
)
def test_a_circuit_that_is_too_deep_or_too_large(refusal, lines, message):
    assert message in refusal(lines)


def test_a_circuit_within_the_limits(output):
    assert output(chain(15)) == approx(6)
    assert output("i1 0 out 1\n.param p={" + "(" * 50 + "6" + ")" * 50 + "}\nr1 out 0 {p}") == approx(6)
