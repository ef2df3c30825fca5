"""Size a filter whose netlist, corners and specs are all in this script; one spec is a Python function."""

import numpy as np

import sizing
from sizing import Analysis, Corner, Parameter, Problem, Spec

NETLIST = """Sallen-Key low-pass filter
.param r1=10k r2=10k c1=10n c2=10n drift=1
vin in 0 ac 1
r1 in a {r1}
r2 a b {r2}
c1 a out {c1*drift}
c2 b 0 {c2*drift}
e1 out 0 b out 100k
.end
"""


def ripple(waveforms):
    """The gain's spread up to 1 kHz, in dB."""
    passed = waveforms.v("out")[waveforms.x < 1001]
    return np.ptp(20 * np.log10(abs(passed)))


resistor, capacitor = Parameter("1k", "100k", series="E24"), Parameter("470pF", "47nF", series="E12")
problem = Problem(
    NETLIST,
    parameters={"r1": resistor, "r2": resistor, "c1": capacitor, "c2": capacitor},
    corners=Corner.grid(params={"drift": [0.97, 1.03]}),
    analyses={"ac": Analysis("ac dec 40 10 100k")},
    specs={
        "cutoff": Spec("bandwidth(v(out))", analysis="ac", min="1.85kHz", max="2.15kHz"),
        "ripple": Spec(ripple, analysis="ac", max="0.2dB"),
        "stopband": Spec("at(db(v(out)), 20k)", analysis="ac", max="-39dB"),
    },
)
print(sizing.size(problem))
