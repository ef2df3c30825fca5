import math

import pytest

NETLIST = """RC low-pass: a small R draws current, a large one is slow, and a small C is noisy
.param r=10k c=10p vs=1
vin in 0 {vs} ac 1
r1 in out {r}
c1 out 0 {c}
vshort s 0 {vs}
r2 s 0 {r}
.end
"""
PROBLEM = """
[circuit]
netlist = "rc.cir"

[parameters]
r = { min = "100", max = "1meg" }
c = { min = "0.1pF", max = "1nF" }

[corners.low]
params = { vs = 0.9 }

[corners.high]
params = { vs = 1.0 }

[analyses.ac]
command = "ac dec 20 10 100g"

[analyses.op]
command = "op"

[analyses.noise]
command = "noise v(out) vin dec 20 1 1t"

[specs.speed]
analysis = "ac"
measure = "bandwidth(v(out))"
min = "3MHz"

[specs.drive]
analysis = "op"
measure = "abs(i(vshort))"
max = "100uA"

[specs.noise]
analysis = "noise"
measure = "sqrt(integral(output_noise()**2))"
max = "20uV"

[specs.level]
analysis = "op"
measure = "v(out)"
min = 0.5
max = 1.5
"""


class LowPass:
    """The problem file, and the closed forms of its specs."""

    kt = 1.380649e-23 * 300.15
    least_c = kt / 20e-6**2

    def __init__(self, folder):
        (folder / "rc.cir").write_text(NETLIST)
        self.path = folder / "rc.toml"
        self.path.write_text(PROBLEM)

    @staticmethod
    def speed(r, c):
        return 1 / (2 * math.pi * r * c)


@pytest.fixture
def rc(tmp_path):
    return LowPass(tmp_path)
