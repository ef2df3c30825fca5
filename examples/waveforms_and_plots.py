"""Size a problem file, follow its progress, and look at the result. Usage: waveforms_and_plots.py amp/opamp.toml"""

import sys

import sizing

costs = []
result = sizing.size(sizing.Problem.load(sys.argv[1]), callback=lambda progress: costs.append(progress.cost))
print(f"{result!r}; the cost fell from {costs[0]:.3g} to {costs[-1]:.3g}")

for name, spec in result.specs.items():
    print(f"{name}: {spec.worst:.4g} in {spec.worst_corner}")

step = result.waveforms("step", corner="worst_speed")
print(f"v(out) peaks at {step.v('out').max():.3f} V, at {step.x[step.v('out').argmax()] * 1e9:.0f} ns")
print(f"the input pair's gm is {result.waveforms('op').measure('op(x1.mn2, gm)') * 1e3:.2f} mS")

result.plot_corners().savefig("margins.png")
