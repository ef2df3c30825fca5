import pytest

from netlists import NetlistError


def part(reference, value, more="", **fields):
    named = {"Reference": reference, "Value": value} | {f"Sim.{key}": text for key, text in fields.items()}
    lines = "".join(f'\n    (property "{key}" "{text}" (at 1 2 0))' for key, text in named.items())
    return f'  (symbol (lib_id "a:b") (at 10 20 0) (uuid "{reference}"){lines}{more})\n'


def sheet(*items, version=20231120):
    return f'(kicad_sch (version {version}) (uuid "root")\n{"".join(items)})\n'


@pytest.mark.parametrize(
    ("drawn", "line", "size", "old", "new"),
    [
        (part("R1", "1M"), "R1 a 0 1Meg", (2.2e6, "r1"), "1M", "2.2M"),
        (part("R1", "1m"), "R1 a 0 1m", (2e-3, "r1"), "1m", "2m"),
        (part("R1", "4,7 kΩ"), "R1 a 0 4.7k", (3e9, "r1"), "4,7 kΩ", "3G"),
        (part("R1", "1,000"), "R1 a 0 1000", (2e3, "r1"), "1,000", "2k"),
        (part("R1", "5k6;1W"), "R1 a 0 5k6;1W", (2e6, "r1"), "5k6", "2meg"),
        (part("R1", "3k", Device="R", Params="r=${VALUE}"), "R1 a 0 3k", (2e6, "r1"), "3k", "2M"),
        (part("C1", "10n", Device="C", Params="c=22n"), "C1 a 0 22n", (1e-9, "c1"), "c=22n", "c=1n"),
        (part("V1", "5", Device="V", Type="DC", Params="ac=1"), "V1 a 0 DC 5 AC 1", (3, "v1"), '"5"', '"3"'),
        (part("V1", "VDC", Device="V", Params="dc=5 ac=1"), "V1 a 0 DC 5 AC 1", (3, "v1"), "dc=5", "dc=3"),
        (
            part("R1", "", Device="SPICE", Params=r"type=\"R\" model=\"1m\" lib=\"\""),
            "R1 a 0 1m",
            (2e6, "r1"),
            "1m",
            "2meg",
        ),
        (part("U1", "amp", Device="SUBCKT", Params="gbw=1M"), "XU1 a amp gbw=1Meg", (5e6, "xu1.gbw"), "1M", "5M"),
        (part("U1", "amp", Device="SUBCKT", Params="r=2"), "XU1 a amp r=2", (5, "xu1.gbw"), "r=2", "r=2 gbw=5"),
        (
            part("U1", "amp", Device="SUBCKT"),
            "XU1 a amp",
            (5, "xu1.gbw"),
            '"SUBCKT" (at 1 2 0))',
            '"SUBCKT" (at 1 2 0))\n'
            '    (property "Sim.Params" "gbw=5" (at 10 20 0) (effects (font (size 1.27 1.27)) hide))',
        ),
    ],
)
def test_each_kind_of_home(files, sized, drawn, line, size, old, new):
    text = sheet(drawn, part("#PWR1", "GND"), part("R9", "1", more="(exclude_from_sim yes)"), part("J1", "Conn"))
    netlist = f".title KiCad schematic\n{line}\n.subckt amp a gbw=1 r=1\nr1 a 0 {{r*gbw}}\n.ends\n"
    assert sized(files({"a.kicad_sch": text}), netlist, size=size) == {"a.kicad_sch": text.replace(old, new)}


def test_a_sheet_used_twice_has_two_names_and_one_value(files, sized, refused):
    uses = "".join(f'(path "/root/{use}" (reference "{name}"))' for use, name in (("a", "R1"), ("b", "R2")))
    inner = sheet(part("R1", "1k", more=f'(instances (project "p" {uses}))'))
    top = sheet(*(f'(sheet (uuid "{use}") (property "Sheetfile" "half.kicad_sch"))' for use in "ab"))
    schematic, netlist = files({"a.kicad_sch": top, "half.kicad_sch": inner}), "title\nR1 a 0 1k\nR2 a 0 1k\n"
    assert sized(schematic, netlist, r=(2000, "r1", "r2")) == {"half.kicad_sch": inner.replace("1k", "2k")}
    for sizes in ({"a": (2000, "r1"), "b": (3000, "r2")}, {"a": (2000, "r1")}):
        message = refused(schematic, netlist, **sizes)
        assert "half.kicad_sch:4: R1 and R2 have one value" in message and "used more than once" in message


def test_kicad_6_keeps_a_second_copy_of_the_value_and_knows_no_m_for_mega(files, sized):
    text = sheet(part("R?", "1k"), '(symbol_instances (path "/R?" (reference "R1") (value "1k")))', version=20211123)
    written = sized(files({"a.kicad_sch": text}), "title\nR1 a 0 1k\n", r=(2e6, "r1"))
    assert written == {"a.kicad_sch": text.replace("1k", "2meg")}


def test_a_text_variable_is_no_home(files, refused):
    schematic = files({"a.kicad_sch": sheet(part("R1", "${LOAD}"))})
    assert "R1 is worked out by a script" in refused(schematic, "title\nR1 a 0 1k\n", r=(2e3, "r1"))


def test_a_change_in_a_parts_own_model_is_seen(files, refused):
    schematic = files({"a.kicad_sch": sheet(part("D1", "D", Device="D", Params="rs=2 n=1.5"))})
    message = refused(schematic, "title\n.model __D1 D\n+ rs=1\n+ n=1.5\nD1 a 0 __D1\n")
    assert message.endswith("D1.rs is 2, and the run began with 1")


def test_a_sine_source(files, refused):
    schematic = files({"a.kicad_sch": sheet(part("V1", "VSIN", Device="V", Type="SIN", Params="dc=1 ampl=2 f=1k"))})
    assert "the sine's offset too" in refused(schematic, "title\nV1 a 0 DC 1 SIN( 1 2 1k )\n", v=(3, "v1"))
    assert "V1.f is 1k" in refused(schematic, "title\nV1 a 0 DC 1 SIN( 1 2 5k )\n")


@pytest.mark.parametrize(
    ("text", "message"),
    [("(kicad_sch" + "(" * 10**5, "nested more than 100"), ('(kicad_sch\n(text "a', "a.kicad_sch:2: this string")],
    ids=["deep", "cut"],
)
def test_a_damaged_file_is_named(files, revised, text, message):
    with pytest.raises(NetlistError, match=message):
        revised(files({"a.kicad_sch": text}), "title\nR1 a 0 1k\n")
