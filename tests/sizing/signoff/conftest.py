"""A resistor divider, and ngspice workers that the tests share."""

import pytest

import sizing

DIVIDER = """Divider
.param r1=3k r2=1k vs=2
v1 in 0 {vs}
r1 in out {r1}
r2 out 0 {r2}
.end
"""

DIVIDER_PROBLEM = """[circuit]
netlist = "divider.cir"

[parameters]
r1 = { min = "100Ω", max = "100kΩ" }
r2 = { min = "100Ω", max = "100kΩ" }

[analyses.op]
command = "op"

[specs.level]
analysis = "op"
measure = "v(out)"
min = "0.494V"
max = "0.508V"

[specs.current]
analysis = "op"
measure = "-i(v1)"
max = "0.6mA"
"""


@pytest.fixture
def divider(tmp_path):
    """Size the divider, with more tables and with replacements in either file; return the run's folder."""

    def run(tables="", *replacements, **options):
        texts = {"divider.cir": DIVIDER, "divider.toml": f"{DIVIDER_PROBLEM}\n{tables}\n"}
        for old, new in replacements:
            name = next(name for name, text in texts.items() if old in text)
            texts[name] = texts[name].replace(old, new, 1)
        for name, text in texts.items():
            (tmp_path / name).write_text(text, encoding="utf-8")
        sizing.size(tmp_path / "divider.toml", out=tmp_path / "run", report=False, **options)
        return tmp_path / "run"

    return run
