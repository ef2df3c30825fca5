"""The parser and the interpreter of `.control` blocks, on random input."""

import random
import re
import subprocess
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import netlists
from sizing.draft.script import dot_lines, expressions
from sizing.draft.script.circuit import Circuit
from sizing.draft.script.follow import follow
from sizing.draft.script.operations import constant
from sizing.draft.script.terms import NotFollowed

DIVIDER = "t\n.param r=1k\nv1 in 0 dc 4 ac 1\nr1 in out {r}\nr2 out 0 3k\n.tran 1u 9u\n.meas tran top max v(out)\n"
OPERANDS = [
    "x",
    "out",
    "v(out)",
    "i(v1)",
    "@r1[r]",
    "ac1.x",
    "vdb(in,out)",
    "1",
    "0",
    "2k",
    "1e999",
    "$x",
    "$&x",
    "{$x}",
]
PIECES = [
    *OPERANDS,
    *"+-*/^%()[],?:<>=\"'",
    " ",
    " gt ",
    "db(",
    "length(",
    "vector(",
    "deriv(",
    "mean(",
    "$",
    "\ue0000\ue001",
]
PHRASES = [
    *("op", "ac dec 2 1 1k", "tran 1u 9u", "dc v1 0 1 1", "noise v(out) v1 dec 1 1 10", "tf v(out) v1", "pz", "run"),
    *(
        "let x =",
        "let x[",
        "print",
        "print all",
        "echo",
        "set x =",
        "unset",
        "unlet",
        "define f(x)",
        "compose x values",
    ),
    *(
        "meas tran x max",
        "meas ac x when",
        "meas tran x trig",
        "meas dc x find out at=",
        "meas",
        "fourier 1k",
        "fourier",
    ),
    *("alter r1", "alter @v1[pulse] =", "alterparam r =", "reset", "option temp =", "setplot", "destroy", "linearize"),
    *(
        "if",
        "else",
        "end",
        "end",
        "while",
        "dowhile",
        "repeat",
        "foreach x",
        "break",
        "continue",
        "quit",
        "strcmp",
        "fft",
    ),
]
texts = st.lists(st.sampled_from(PIECES), max_size=12).map("".join)
rests = st.one_of(st.just(""), st.sampled_from(OPERANDS), texts)


def followed(commands):
    netlist = netlists.parse(f"{DIVIDER}.control\n{commands}\n.endc\n")
    circuit = Circuit(netlist.outline(), netlist.deck(), version=39)
    transcript, end = follow(circuit)
    dot_lines.finish(circuit, transcript, end)
    return transcript, end


@settings(max_examples=300, derandomize=True, deadline=None)
@given(texts)
def test_any_text_parses_the_same_within_brackets_or_is_refused(text):
    with suppress(NotFollowed):
        tree = expressions.parse(text)
        assert expressions.parse(f"({text.strip()})") == tree
        assert [each for _, each in expressions.parse_several(text)] == [tree]


@settings(max_examples=120, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.sampled_from(PHRASES), rests).map(" ".join), max_size=12))
def test_no_later_command_changes_what_has_been_printed(lines):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("sizing.draft.script.follow.MAX_COMMANDS", 200)
        transcript, _ = followed("\n".join(["op", "print out", *lines]))
    first = transcript.all_results()[0]
    assert (first.name, first.term.text, first.term.run.command) == ("out", "v(out)", "op")


def arithmetic(draw, depth):
    if not depth:
        return draw.choice(["2", "3", "0.5", "1.5k", "7m", "pi", "1e1"])
    left, right = (arithmetic(draw, draw.randrange(depth)) for _ in range(2))
    text = draw.choice(
        ["{}+{}", "{} - {}", "{}*{}", "{}/{}", "{}*-{}", "-{}^2+{}", "{} gt {}", "{} le {}", "{} and {}"]
    )
    return draw.choice(["{}", "{}", "({})", "(not {})", "abs({})", "atan({})", "ceil({})"]).format(
        text.format(left, right)
    )


@pytest.mark.simulator
def test_arithmetic_binds_as_in_ngspice(tmp_path):
    draw = random.Random(7)
    lets = "\n".join(f"let x{index} = {arithmetic(draw, depth=3)}\nprint x{index}" for index in range(150))
    (tmp_path / "a.cir").write_text(f"t\nr1 a 0 1\n.control\n{lets}\n.endc\n")
    said = subprocess.run(["ngspice", "-b", "a.cir"], cwd=tmp_path, capture_output=True, text=True, check=False).stdout
    printed = {name: float(value) for name, value in re.findall(r"^(x\d+) = (\S+)$", said, re.MULTILINE)}
    vectors = followed(lets)[1].plots[0].vectors
    assert len(printed) > 130 and {name: constant(vectors[name]) for name in printed} == approx(printed, rel=1e-5)


@pytest.mark.parametrize(
    "commands",
    [
        "op\nlet x=" + "(" * 5000 + "out" + ")" * 5000,
        "op\nlet x=" + "+".join(["out"] * 5000),
        "op\nlet x=out\nrepeat 60\nlet x=x*x+x\nend",
        "define f(a) f(a)+f(a)\nop\nlet x=f(out)",
        "set x=ab\nrepeat 60\nset x=$x$x\nend\nop\nlet x=out",
        "if 1\n" * 5000 + "op\nlet x=out\n" + "end\n" * 5000,
    ],
    ids=["brackets", "terms", "doubling", "recursion", "variable", "blocks"],
)
def test_input_past_a_limit_gives_no_result_and_says_so(commands):
    transcript, _ = followed(f"{commands}\nprint x")
    reasons = [each.term.reason for each in transcript.all_results() if each.name == "x"]
    assert reasons or "nested more than 30 deep" in next(iter(transcript.warnings))
