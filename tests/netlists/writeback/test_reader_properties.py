"""Each schematic is drawn with the old and the new values. Applying the new to the first must give the second."""

from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from netlists import NetlistError

SAVED = st.tuples(
    st.sampled_from(["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-le", "utf-16-be"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
)
OLD = st.sampled_from(["10k", "4k7", "2.2µ", "1e3", ".5", "100nF", "3Meg"])
NEW = st.sampled_from([(2200.0, "2.2k"), (4.7e-8, "47n"), (12.5, "12.5"), (1.23456e-5, "12.3456u")])
NOTE = st.lists(st.sampled_from([*'{}"\\()=; é', "value=1", ".param p=1", "R1", "\n"]), max_size=8).map("".join)
PARTS = st.lists(st.tuples(OLD, st.none() | NEW, NOTE, st.randoms(use_true_random=False)), min_size=1, max_size=4)
RESISTOR = 'K {type=resistor\nformat="@name @pinlist @value m=@m"\ntemplate="name=R1 value=1k m=1"}\n'


def braced(text):
    return "{" + text.replace("\\", "\\\\").replace("{", "\\{").replace("}", "\\}") + "}"


def quoted(text):
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'


def xschem(parts, parameter):
    lines = ["v {xschem version=3.4.5 file_version=1.2}", "K {}"]
    for name, value, note, choice in parts:
        written = ["value={}", 'value="{}"', "value = {}"][choice % 3].format(value)
        attributes = [f"name={name}", f"note={quoted(note)}", written, "VALUE=7"]
        attributes = attributes[choice % 4 :] + attributes[: choice % 4] + ["value=9"]
        text = braced("\n "[choice % 2].join(attributes))
        lines += [f"T {braced(note)} 0 0 0 0 1 1 {{}}", f"C {{r.sym}} {choice} 0 0 0 {text}"]
    code = quoted(f"* .param p=3\n.param q={{2*p}}\n+ p = {parameter} ; p=4")
    return "\n".join([*lines, f"C {{code.sym}} 0 0 0 0 {braced(f'name=s1 value={code}')}\n"])


def ltspice(parts, parameter):
    lines = ["Version 4", "SHEET 1 880 680"]
    for name, value, note, choice in parts:
        own = [f"SYMATTR InstName {name}", "WINDOW 3 32 56 VTop 2", f"SYMATTR Value {value}", "SYMATTR SpiceLine m=1"]
        comment = note.replace("\\", "\\\\").replace("\n", "\\n")
        lines += [f"SYMBOL res {choice} 0 R90", *own[choice % 4 :], *own[: choice % 4], f"TEXT 0 0 Left 2 ;{comment}"]
    return "\n".join([*lines, f"TEXT 0 0 Left 2 !* .param p=3\\n.param q={{2*p}}\\n+ p = {parameter} ; p=4\n"])


def kicad(parts, parameter):
    lines = ['(kicad_sch (version 20231120) (lib_symbols (symbol "Device:R" (property "Reference" "R0")))']
    for name, value, note, choice in parts:
        own = [{"Value": value}, {"Value": "1", "Sim.Device": "R", "Sim.Params": f'r="{value}"'}][choice % 2]
        fields = {"Note": note, "Reference": name, **own}
        properties = [
            f'(property "{key}" {quoted(text)} (at 0 0 0))'.replace("\n", "\\n") for key, text in fields.items()
        ]
        lines.append(("\n\t\t", " ", "")[choice % 3].join(['\t(symbol (lib_id "Device:R")', *properties, ")"]))
    return "\n".join([*lines, f'(text "* .param p=3\\n.param q={{2*p}}\\n+ p = {parameter} ; p=4" (at 0 0 0)))\n'])


TOOLS = pytest.mark.parametrize(("draw", "name"), [(xschem, "a.sch"), (ltspice, "a.asc"), (kicad, "a.kicad_sch")])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    made = tmp_path_factory.mktemp("drawn")
    (made / "r.sym").write_text(RESISTOR)
    (made / "code.sym").write_text('K {type=netlist_commands\nformat="\n@value\n"}')
    return made


def netlist_of(values):
    return "title\n" + "".join(f"R{n} a 0 {old} m=1\n" for n, old in enumerate(values)) + ".param q={2*p} p=5\n"


@TOOLS
@settings(max_examples=40)
@given(parts=PARTS, parameter=NEW, saved=SAVED)
def test_only_the_values_bytes_change(revised, folder, draw, name, parts, parameter, saved):
    parts = [(f"R{n}", old, new, note, random.randrange(12)) for n, (old, new, note, random) in enumerate(parts)]
    before = draw([(part, old, note, choice) for part, old, _, note, choice in parts], "5")
    after = draw([(part, new[1] if new else old, note, choice) for part, old, new, note, choice in parts], parameter[1])
    encoding, newline = saved
    (folder / name).write_bytes(before.replace("\n", newline).encode(encoding))
    sizes = {f"size_{part}": (new[0], part) for part, _, new, _, _ in parts if new}
    revision = revised(folder / name, netlist_of(part[1] for part in parts), p=parameter[:1], **sizes)
    assert revision.faults + revision.differences == []
    assert list(revision.contents.values()) == [after.replace("\n", newline).encode(encoding)]


@TOOLS
@settings(max_examples=80)
@given(data=st.data(), junk=st.text('{}()[]"\\\n =@C!', max_size=3), length=st.integers(0, 12))
def test_a_damaged_file_is_read_or_refused(revised, folder, draw, name, data, junk, length):
    text = draw([("R0", "1k", "", 0), ("R1", "2k", "", 1)], "5")
    start = data.draw(st.integers(0, len(text)))
    (folder / name).write_text(text[:start] + junk + text[start + length :])
    with suppress(NetlistError):
        revision = revised(folder / name, netlist_of(["1k", "2k"]), p=(7,), r=(3300, "r1"))
        if not revision.faults and not revision.differences:
            (written,) = revision.contents.values()
            assert b"3.3k" in written and b"7" in written
