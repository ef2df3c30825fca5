"""A command that is busy for over two seconds says with what."""

import re

import pytest

ENDLESS = "title\nv1 in 0 sin(0 1 1g)\nr1 in out 1k\nc1 out 0 1p\n.tran 1m 10 9.9 1u\n.end\n"
PROBLEM = """circuit.netlist = "slow.cir"
analyses.t.command = "tran 1m 10 9.9 1u"
specs.y = { analysis = "t", measure = "v(out)", max = 1 }
"""


@pytest.mark.parametrize("words", [("check", "slow.toml"), ("init", "slow.cir", "-o", "draft.toml")])
def test_a_long_simulation_is_named_while_it_lasts(sizeamp, tmp_path, words):
    (tmp_path / "slow.cir").write_text(ENDLESS)
    (tmp_path / "slow.toml").write_text(PROBLEM)
    with sizeamp.start(*words) as process:
        try:
            assert any(re.fullmatch(r"simulating .*, \d+ s\n", line) for line in process.stderr)
        finally:
            process.kill()
