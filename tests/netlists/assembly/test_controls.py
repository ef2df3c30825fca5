"""No command is run; settings are passed on."""

import pytest
from pytest import approx

import netlists

AMPERE = "i1 0 out 1\n"  # so the voltage of `out` is a resistance


def test_no_command_reaches_a_deck(files, output):
    block = ".control\nshell touch ran\nwrite a.raw\nplot v(out)\nquit\n.endc\n"
    path = files({"a.cir": f"t\n{AMPERE}{block}*# shell touch ran\n.include b.inc\n", "b.inc": f"{block}r1 out 0 6\n"})
    assert netlists.read(path).deck().render({}) == "* t\ni1 0 out 1\nr1 out 0 6\n.end\n"
    assert output(path) == approx(6)


@pytest.mark.parametrize("first", '=[]?()&%"!:,')
def test_a_library_line_that_ngspice_takes_for_a_comment_runs_nothing(files, first):
    library = f".lib tt\n{first}#shell touch ran\nr1 out 0 6\n.endl\n"
    path = files({"a.cir": f"t\n{AMPERE}.lib b.lib tt\n", "b.lib": library})
    assert netlists.read(path).deck().render({}) == "* t\ni1 0 out 1\nr1 out 0 6\n.end\n"


def test_a_spiceinit_gives_its_settings_and_options_but_no_commands(files, output):
    start_up = "set ngbehavior=hsa\nset editor=evil\nset num_threads=8\nshell touch ran\noption temp=127\n"
    path = files({"a.cir": f"t\n{AMPERE}r1 out 0 1 tc1=0.01\n", ".spiceinit": start_up})
    assert netlists.read(path).deck().settings == ("ngbehavior=hsa",)
    assert (output(path), output(path, temp=77)) == approx((2, 1.5))
