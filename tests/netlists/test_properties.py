"""What holds for any input."""

import re
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import netlists
from netlists.numerals import read_number, write_number

EXPORTS = Path(__file__).parent / "exports"
SAMPLES = [(EXPORTS / name).read_text(encoding="utf-8") for name in ("kicad.cir", "ltspice.net")]
VOCABULARY = (
    ".param .subckt .ends .model .lib .endl .include .func .if .else .endif .control .endc .meas .temp .option .end "
    ".step .global .tran .csparam let set meas tran when trig targ at param r1 c1 v1 x1 m1 b1 a1 a b s nmos s.1 pwl "
    "poly w= l= tc= rser= scale= 0 1 +1 4k7 1e999 1µ = { } ( ) ' \" , * / ? : + ; $ $a $g_a \\ é \0 v(a) {a} {1/0}"
)
WORDS = VOCABULARY.split()
lines = st.lists(st.sampled_from(WORDS), min_size=1, max_size=7).map(" ".join)
numbers = st.floats(allow_nan=False, allow_infinity=False)


def read_or_refuse(read, name, text):
    """Either all that a run needs can be made, or the refusal names a line of the file, a cause and a remedy."""
    try:
        netlist = read()
        deck = netlist.deck()
        assert netlists.Deck.from_json(deck.to_json()).render({}).endswith("\n.end\n")
        netlist.template({}).render({})
        netlist.outline()
    except netlists.NetlistError as error:
        check_refusal(error, name, text)


def check_refusal(error, name, text):
    assert error.cause and error.remedy
    assert str(error) == f"{error.place}: {error.cause}; {error.remedy}"
    file, _, line = error.place.partition(":")
    assert file == name or Path(file).is_relative_to(EXPORTS)
    if line and file == name:
        assert 1 <= int(line) <= 1 + len(re.findall(r"\r\n|\r|\n", text))


@st.composite
def harmless_edits(draw):
    """An export, and the same with comments, blank lines, other gaps and other line ends."""
    text = draw(st.sampled_from(SAMPLES))
    title, *statements = text.splitlines()
    edited = [title]
    for line in statements:
        edited += draw(st.lists(st.just("") | lines.map(lambda words: "* " + words.replace("\0", "")), max_size=1))
        if line[:1].isalpha():  # a device
            line = line.replace(" ", draw(st.sampled_from([" ", "\t", "   ", "\n+ "])), 1)
            line = draw(st.sampled_from([str, str.lower]))(line) + draw(st.sampled_from(["", " ", " ; why"]))
        edited.append(line)
    return text, "\n".join([*edited, ""]).replace("\n", draw(st.sampled_from(["\n", "\r\n"])))


@given(numbers)
@settings(max_examples=500)
def test_numbers_round_trip(value):
    assert read_number(write_number(value)) == value


@st.composite
def parameter_lines(draw):
    """Pieces of text, with each top-level parameter's value as a piece of its own, by its place."""
    pieces, places = ["title p0=1\n.param"], {}
    for index in range(draw(st.integers(1, 5))):
        gaps = [" ", "\t", ", ", "\n+ ", f" $ p{index}=9\n+", f"\n* p{index}=9\n+ ", " ; why\n.PARAM "]
        name = draw(st.sampled_from("pP")) + str(index)
        pieces.append(draw(st.sampled_from(gaps if index else " \t")) + name + draw(st.sampled_from(["=", " = "])))
        places[name.lower()] = len(pieces)
        pieces.append(draw(st.sampled_from(["2", "2000m", "{1 + 1}", "'4/2'", "{max(1, 2)}", "2 * 1"])))
    pieces.append("\n.subckt s a p1=5\n.param p0=7\nr1 a 0 {p0}\n.ends\nx1 a s p1=6\n.end\n")
    return pieces, places


@given(parameter_lines(), st.data())
def test_setting_parameters_changes_only_those_values(drawn, data):
    pieces, places = drawn
    values = data.draw(st.dictionaries(st.sampled_from(sorted(places)), numbers))
    netlist, variables = netlists.parse("".join(pieces)), dict.fromkeys(values, ())
    changed = {places[name]: write_number(value) for name, value in values.items()}
    sized = netlist.template(variables).render(values).decode()
    assert sized == "".join(changed.get(index, piece) for index, piece in enumerate(pieces))
    deck = netlist.deck(variables=variables).render(values)
    assert ".param p0=7\n" in deck
    for text in (sized, deck):
        again = netlists.parse(text).deck()
        assert {name: again.parameter(name, {}) for name in places} == dict.fromkeys(places, 2) | values


@given(st.lists(lines | st.text(max_size=20), max_size=5))
@settings(max_examples=250)
def test_any_text_gives_a_deck_or_a_clear_error(texts):
    text = "\n".join(["t", ".param a=1", "r0 a 0 1", *texts])
    read_or_refuse(lambda: netlists.parse(text, "a.cir"), "a.cir", text)


@given(st.sampled_from(SAMPLES), st.integers(0, 900), st.integers(0, 12), st.sampled_from(["", "\n", " ", *WORDS]))
@settings(max_examples=100)
def test_any_edit_of_an_export_gives_a_deck_or_a_clear_error(text, place, length, word):
    place %= len(text)
    text = text[:place] + word + text[place + length :]
    read_or_refuse(lambda: netlists.parse(text, "a.cir", folder=EXPORTS), "a.cir", text)


@given(harmless_edits())
@settings(max_examples=50)
def test_a_harmless_edit_of_an_export_gives_the_same_deck(texts):
    original, edited = (netlists.parse(text, folder=EXPORTS).deck().render({}) for text in texts)
    assert edited == original


@given(harmless_edits(), st.sampled_from(["r99 a 0 4,7k", "x99 a nothing", ".include absent.lib", "r99 a 0 {nil}"]))
@settings(max_examples=25)
def test_a_faulty_line_is_refused_at_its_own_number(texts, fault):
    before, end, after = re.split(r"(?im)^(\.end)\b", texts[1])
    text = f"{before}{fault}\n{end}{after}"
    with pytest.raises(netlists.NetlistError) as caught:
        netlists.parse(text, "a.cir", folder=EXPORTS).deck()
    check_refusal(caught.value, "a.cir", text)
    assert caught.value.place == f"a.cir:{len(before.splitlines()) + 1}"


@given(st.binary(max_size=40))
def test_any_bytes_give_a_deck_or_a_clear_error(tmp_path, data):
    (tmp_path / "a.cir").write_bytes(data)
    read_or_refuse(lambda: netlists.read(tmp_path / "a.cir"), str(tmp_path / "a.cir"), data.decode("latin-1"))
