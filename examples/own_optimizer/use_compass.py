"""Pass an optimizer as an object, with nothing installed: `python use_compass.py`."""

from compass import Compass

import optimizers
import sizing

best = optimizers.minimize(lambda x: (x[0] - 1) ** 2 + (x[1] + 2) ** 2, [(-5, 5)] * 2, Compass(), seed=1)
print(f"minimum at {best.x[0]:.4f}, {best.x[1]:.4f} after {best.nfev} evaluations")

low_pass = sizing.Problem(
    netlist="""RC low-pass
.param r=1k c=1n
vin in 0 dc 0 ac 1
r1 in out {r}
c1 out 0 {c}
.end
""",
    parameters={"r": sizing.Parameter(min="100", max="100k"), "c": sizing.Parameter(min="100p", max="100n")},
    analyses={"ac": sizing.Analysis("ac dec 50 1 100meg")},
    specs={"cutoff": sizing.Spec(analysis="ac", measure="bandwidth(v(out))", min="9.9kHz", max="10.1kHz")},
)
result = sizing.size(low_pass, optimizer=Compass(step=0.1))
print(f"met: {result.met}, with r = {result.parameters['r']:.5g} and c = {result.parameters['c']:.5g}")
