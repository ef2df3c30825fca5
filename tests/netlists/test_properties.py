"""What holds for any input."""

import contextlib
from pathlib import Path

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


def read_or_refuse(netlist):
    with contextlib.suppress(netlists.NetlistError):
        found = netlist()
        deck = found.deck()
        assert netlists.Deck.from_json(deck.to_json()).render({}).endswith("\n.end\n")
        found.template({}).render({})
        found.outline()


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
    read_or_refuse(lambda: netlists.parse("\n".join(["t", ".param a=1", "r0 a 0 1", *texts])))


@given(st.sampled_from(SAMPLES), st.integers(0, 900), st.integers(0, 12), st.sampled_from(["", "\n", " ", *WORDS]))
@settings(max_examples=100)
def test_any_edit_of_an_export_gives_a_deck_or_a_clear_error(text, place, length, word):
    place %= len(text)
    read_or_refuse(lambda: netlists.parse(text[:place] + word + text[place + length :], folder=EXPORTS))


@given(st.binary(max_size=40))
def test_any_bytes_give_a_deck_or_a_clear_error(tmp_path, data):
    (tmp_path / "a.cir").write_bytes(data)
    read_or_refuse(lambda: netlists.read(tmp_path / "a.cir"))
