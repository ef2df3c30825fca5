"""The `.spiceinit` is found and followed as plain ngspice does it."""

import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import netlists
from netlists.text.cards import split_cards
from netlists.text.start_up import read_start_up

CUBE = "t\ni1 n 0 2m\nr1 n 0 1k\nb1 out 0 v=v(n)**3\n.op\n.end\n"  # 8 V, but -8 V in the mode hs


@pytest.mark.parametrize(
    ("script", "volts"),
    [
        ("set ngbehavior=hs\nunset ngbehavior\nif $?never_set\nset ngbehavior=hs\nend", 8),
        ("set mine\nif $?mine\n  set ngbehavior = hs\nelse\n  unset ngbehavior\nend", -8),
        ("if $?never_set\nif 1\nset a\nelse\nset b\nend\nelse\nif 0\nset c\nelse\nset ngbehavior=hs\nend\nend", -8),
        ("if 0\nif 0\nset a\nelse\nset ngbehavior=hs\nend\nend", 8),
        ("set mode=hs\nset ngbehavior=$mode", -8),
        ("if $oscompiled = 99\nset color0=white\nend\n# set ngbehavior=hs", 8),
        ("set mine; set ngbehavior=hs", 8),
        ("option rshunt=1k\nunset rshunt", 1),
        ("option rshunt=1\noption rshunt=1k", 1),
    ],
)
def test_what_is_in_force_at_the_end_is_what_plain_ngspice_has(files, output, plain_ngspice, script, volts):
    path = files({"a.cir": CUBE, ".spiceinit": f"* mine\n{script}\n"})
    assert plain_ngspice(path)["v(out)"][0] == approx(volts)
    assert output(path) == approx(volts)


def test_a_setting_that_only_ngspice_can_decide_is_refused(files, refusal):
    path = files({"a.cir": CUBE, ".spiceinit": "if $oscompiled = 6\nset ngbehavior=hs\nend\n"})
    assert '.spiceinit:2: "set ngbehavior=hs" depends on "if $oscompiled = 6" in line 1' in refusal(path)


def test_the_first_file_alone_is_read(files, tmp_path, monkeypatch):
    folders = ["circuit", "chosen", "working", "home"]
    path = files({"circuit/a.cir": CUBE} | {f"{name}/.spiceinit": f"set in_{name}\n" for name in folders})
    monkeypatch.setenv("SPICE_USERINIT_DIR", str(tmp_path / "chosen"))
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path / "working")
    for name in folders:
        netlist = netlists.read(path)
        assert netlist.deck().settings == (f"in_{name}",)
        assert str(tmp_path / name / ".spiceinit") in netlist.fingerprint()
        (tmp_path / name / ".spiceinit").unlink()
    assert netlists.read(path).deck().settings == ()


def test_a_pdks_file_does_no_harm_to_other_circuits(files, output):
    start_up = "setcs sourcepath = ( $sourcepath $NOT_SET/models )\nosdi '$NOT_SET/psp103.osdi'\n"
    path = files({"a.cir": CUBE, ".spiceinit": start_up})
    assert (netlists.read(path).deck().osdi, output(path)) == ((), approx(8))


def test_the_source_path_grows_and_takes_the_files_own_variables(files, output, tmp_path):
    start_up = f"setcs Pdk={tmp_path}/Pdk\nsetcs sourcepath = ( $Pdk/a )\nsetcs sourcepath = ( $sourcepath $Pdk/b )\n"
    texts = {"Pdk/a/i.inc": "i1 0 out 1\n", "Pdk/b/r.inc": "r1 out 0 6\n", ".spiceinit": start_up}
    assert output(files({"a.cir": "t\n.include i.inc\n.include r.inc\n"} | texts)) == approx(6)


def test_a_variable_that_the_source_path_lacks_is_named(files, refusal):
    path = files({"a.cir": "t\n.lib corner.lib tt\n", ".spiceinit": "setcs sourcepath = ( $sourcepath $NOT_SET/m )\n"})
    assert "needs the environment variable NOT_SET" in refusal(path)


WORDS = ["if", "else", "end", "while", "set", "unset", "option", "osdi", "$?a", "$a$a", "a", "=", "(", '"', "0", "\n"]


@given(st.lists(st.sampled_from([*WORDS, "\n", "\n"]), max_size=30))
def test_any_script_is_read_or_refused(words):
    with contextlib.suppress(netlists.NetlistError):
        state = read_start_up(split_cards(" ".join(words), ".spiceinit"))
        assert "set" in words or not state.variables
