"""Draft a problem, and check it."""

import tomllib

import pytest

import sizing
from sizing.draft import draft


@pytest.fixture
def init(tmp_path):
    """Draft a problem for a netlist or its text, and give the file's content and each spec's values by corner."""

    def run(netlist):
        if isinstance(netlist, str):
            (tmp_path / "a.cir").write_text(netlist)
            netlist = tmp_path / "a.cir"
        text = draft(netlist).text(tmp_path)
        (tmp_path / "draft.toml").write_text(text, encoding="utf-8")
        result = sizing.check(tmp_path / "draft.toml")
        assert result.met
        return tomllib.loads(text), {name: list(spec.values.values()) for name, spec in result.specs.items()}

    return run
