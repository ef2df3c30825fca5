"""Size a circuit built with PySpice: the divider that draws the least current and still holds its output."""

from PySpice.Spice.Netlist import Circuit

import sizing
from sizing import Analysis, Corner, Parameter, Problem, Spec

circuit = Circuit("Loaded divider")
circuit.parameter("load", "100k")
circuit.V("dd", "vdd", circuit.gnd, 5)
circuit.R("top", "vdd", "out", 1000)
circuit.R("bottom", "out", circuit.gnd, 1000)
circuit.R("load", "out", circuit.gnd, "{load}")

problem = Problem(
    circuit,
    parameters={
        "top": Parameter("100Ω", "1MΩ", sets=["rtop"]),
        "bottom": Parameter("100Ω", "1MΩ", sets=["rbottom"]),
    },
    corners={"light": Corner(params={"load": "10meg"}), "heavy": Corner(params={"load": "100k"})},
    analyses={"op": Analysis("op")},
    specs={
        "output": Spec("v(out)", analysis="op", min="1.75V", max="1.85V"),
        "current": Spec("-i(vdd)", analysis="op", goal="minimize"),
    },
)
print(sizing.size(problem))
