"""Which devices share a size, and which nets and parts are the bench's."""

import pytest

import netlists

HEAD = "t\n.model n nmos\n.model p pmos\nvdd vdd 0 1.8\n"


def outline(lines):
    sized = (f"{line} w=2u l=1u" if line[0] == "m" and "w=" not in line else line for line in lines.split("; "))
    return netlists.parse(HEAD + "\n".join(sized) + "\n").outline()


def tied(lines, roles=("width", "resistance")):
    groups = {}
    for literal in outline(lines).literals:
        if literal.role in roles:
            groups.setdefault(literal.tie, []).append(literal.targets[0].partition(".")[0])
    return [" ".join(group) for group in groups.values() if len(group) > 1]


@pytest.mark.parametrize(
    ("lines", "groups"),
    [
        ("m1 a ip t 0 n; m2 b im t 0 n; m3 a a vdd vdd p; m4 b a vdd vdd p; m5 t vb 0 0 n", ["m1 m2", "m3 m4"]),
        (
            "m1 a ip s 0 n; m2 b im u 0 n; r1 s t 1k; r2 t u 1k; i1 t 0 1m; r3 vdd a 1k; r4 b vdd 1k",
            ["m1 m2", "r1 r2", "r3 r4"],
        ),
        (
            "m1 a ip t 0 n; m2 b im t 0 n; m3 x c a 0 n; m4 y c b 0 n; m5 p x 0 0 n; m6 q y 0 0 n",
            ["m1 m2", "m3 m4", "m5 m6"],
        ),
        ("m1 a b 0 0 n; m2 b a 0 0 n", ["m1 m2"]),
        ("m1 a a 0 0 n; m2 b a 0 0 n; m3 c a 0 0 n w=8u l=1u; m4 d e 0 0 n", ["m1 m2"]),
        ("m1 b a 0 0 n; m2 b a vdd vdd p; m3 c b 0 0 n; m4 c b vdd vdd p; m5 d b 0 0 n; m6 d b vdd vdd p", []),
        ("m1 y a s 0 n; m2 s b 0 0 n; m3 y a vdd vdd p; m4 y b vdd vdd p", []),
        ("r1 vdd a 1k; r2 a b 1k; r3 b 0 1k", []),
    ],
    ids=["ota", "degenerated", "cascoded", "cross-coupled", "mirror", "inverters", "nand", "ladder"],
)
def test_equal_devices_share_a_size_only_if_they_must_match(lines, groups):
    assert tied(lines) == groups


def test_a_mirror_with_a_ratio_shares_its_length():
    assert tied("m1 a a 0 0 n; m2 b a 0 0 n w=8u l=1u; m3 c b 0 0 n", roles=["length"]) == ["m1 m2"]


def test_a_supply_is_told_by_what_it_feeds():
    found = outline("v1 top 0 3; v2 g 0 1; vin src 0 dc 1 ac 1; r1 src g2 1k; m1 top g s 0 n; m2 s g2 0 0 n")
    assert list(found.supplies) == ["vdd", "v1"]


@pytest.mark.parametrize(("shown", "output"), [("", "drain"), (".print ac vdb(gate) vdb(s)", "s")])
def test_the_output_is_no_driven_node(shown, output):
    assert (
        outline(f"vg gate 0 ac 1; m1 drain gate s 0 n; r1 vdd drain 1k; r2 s 0 1k; {shown or '.op'}").output == output
    )


def test_a_ramped_supply_is_a_supply_and_a_stages_own_load_is_a_size():
    found = outline(".param vcc=3 r=5k; v1 top 0 pwl(0 0 1u {vcc}); r1 top a {vcc*1k}; rload vdd b {r}; m1 b a 0 0 n")
    assert [(each.name, each.role) for each in found.settings] == [("vcc", "supply"), ("r", "resistance")]
