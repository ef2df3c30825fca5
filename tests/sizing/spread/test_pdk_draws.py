"""On unedited PDKs, the draws that we set spread a circuit as ngspice's own random numbers do."""

from dataclasses import replace

import numpy as np
import pytest

import sizing
from sizing import MonteCarlo, Spec
from sizing.run.run import Setup
from sizing.simulation import sample_decks
from sizing.simulation.condition import Conditions, Samples
from sizing.simulation.evaluate import Evaluator
from sizing.simulation.steering import Steering
from sizing.simulation.variation import Variation

SAMPLES = 20
IHP_PROCESS = {"mos_tt": "mos_tt_stat", "res_typ": "res_typ_stat", "cap_typ": "cap_typ_stat"}
CASES = {
    "sky130 mismatch": ("sky130_amplifier/amplifier.toml", "v(out, inp)", {"params": {"mc_mm_switch": 1}}),
    "gf180 mismatch": ("gf180_regulator/regulator.toml", "v(out)", {"params": {"sw_stat_mismatch": 1}}),
    "gf180 process": (
        "gf180_regulator/regulator.toml",
        "v(x1.gate)",
        {"lib": {"typical": "statistical"}, "params": {"sw_stat_global": 1}},
    ),
    "ihp mismatch": ("ihp_amplifier/amplifier.toml", "v(out, inp)", {"lib": {"mos_tt": "mos_tt_mismatch"}}),
    "ihp process": ("ihp_amplifier/amplifier.toml", "v(bias)", {"lib": IHP_PROCESS}),
}


@pytest.mark.parametrize(
    "case", [pytest.param(name, marks=[pytest.mark.simulator] * name.startswith("ihp")) for name in CASES]
)
def test_both_give_the_same_spread(case, need_pdk, root, pool):
    need_pdk(case.split()[0])
    example, measure, table = CASES[case]
    whole, table = sizing.Problem.load(root / "examples" / example), MonteCarlo(**table)
    analysis = next(iter(whole.analyses))
    problem = replace(
        whole,
        corners=dict([next(iter(whole.corners.items()))]),
        analyses={analysis: whole.analyses[analysis]},
        define={},
        specs={"level": Spec(measure, analysis=analysis, max=9)},
    )
    setup = Setup.build(problem)
    design = np.array([setup.decks.start[name] for name in problem.parameters])
    theirs = Variation(setup.plan, table, sample_decks.build(problem, table), design)
    ours = Steering(theirs)
    evaluator = Evaluator(setup.plan, pool, variants={"theirs": theirs, "ours": ours})

    def spread(series, draws):
        numbers = np.arange(SAMPLES)
        conditions = Conditions.of_samples(series, Samples(numbers, seeds=numbers + 1, draws=draws), corners=[0])
        return evaluator.measure(np.tile(design, (SAMPLES, 1)), conditions).values[:, 0, 0].std(ddof=1)

    points = np.random.default_rng(1).standard_normal((SAMPLES, len(ours.draws)))
    ratio = spread("ours", points) / spread("theirs", np.zeros((SAMPLES, 0)))
    assert abs(np.log(ratio)) < 3 / np.sqrt(SAMPLES)
