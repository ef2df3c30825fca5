"""The sizing benchmark gives its peers the same job as sizeamp, and counts what they do rightly."""

import numpy as np
import pytest

import sizing
from benchmarks.sizing_peers import convergence, plan, script, tables, trials
from benchmarks.sizing_peers.circuits import OPAMP, Circuit
from benchmarks.sizing_peers.peers import COST_PEERS, MARGIN_PEERS
from optimizers.search import Search
from optimizers.task import Limits, Outcomes, Task


def outcome(evaluations, met=True):
    return trials.Outcome(met, evaluations, 1, 0.0, 1.0, [[1, 50.0], [9, 2.0]])


@pytest.fixture
def divider(tmp_path):
    path = tmp_path / "problem.toml"
    path.write_text(
        '[circuit]\nnetlist = "divider.cir"\n'
        "[parameters]\ntop = { min = 1, max = 100 }\nbottom = { min = 1, max = 100 }\n"
        '[analyses.op]\ncommand = "op"\n'
        '[specs.out]\nanalysis = "op"\nmeasure = "v(out)"\nmin = 0.95\n'
    )
    path.with_name("divider.cir").write_text(
        "Divider\n.param top=1 bottom=100\nv1 in 0 1\nr1 in out {top}\nr2 out 0 {bottom}\n.end\n"
    )
    return Circuit("divider", path)


@pytest.mark.parametrize("name", COST_PEERS)
def test_a_peer_follows_the_costs_that_it_is_told(name):
    if name == "optuna-tpe":
        pytest.importorskip("optuna")
    search = Search(COST_PEERS[name], Task(2, np.random.default_rng(1), 150))
    distances = []
    while len(distances) < 150:
        costs = np.linalg.norm(search.ask() - [0.1, 0.8], axis=1)
        search.tell(costs)
        distances += costs.tolist()
    assert np.median(distances[-30:]) < 0.2  # random points lie about 0.6 away


@pytest.mark.parametrize("name", ["cobyqa", "slsqp"])  # SCBO needs BoTorch, and a minute
def test_a_peer_follows_the_margins_in_their_worst_corner(name):
    """The limits leave a thousandth of the square, and the cost says nothing."""
    limits = Limits(term=np.array([0, 0, 1]), penalty=np.ones(2), tradeoff=np.zeros(2))
    search = Search(MARGIN_PEERS[name], Task(2, np.random.default_rng(1), 40, start=np.full(2, 0.5), limits=limits))
    for _ in range(40):
        ((x, y),) = search.ask()
        if x <= 0.03 and y >= 0.97:
            return
        search.tell(Outcomes(np.ones(1), excess=10 * np.array([[x - 0.4, x - 0.03, 0.97 - y]])))
    pytest.fail("the limits were not met")


@pytest.mark.parametrize(
    "sizes",
    [
        [36.1e-6, 2.337e-6, 60.68e-6, 2.599e-6, 32.89e-6, 0.7264e-6, 57.18e-6, 0.2434e-6, 1.725e-12, 6519],
        [9.7e-6, 0.85e-6, 9.7e-6, 0.85e-6, 9.7e-6, 0.85e-6, 9.7e-6, 0.85e-6, 0.32e-12, 450],
        [6.3e-06, 3.3e-07, 1.5e-06, 1.1e-06, 3.9e-06, 1.4e-06, 2.5e-06, 3.3e-06, 1.2e-13, 3.6],
    ],
    ids=["nearly met", "middle", "measures missing"],
)
def test_the_designers_script_has_the_cost_of_the_problem_file(sizes):
    design = dict(zip(script.RANGES, sizes, strict=True))
    netlist = OPAMP.problem.with_name("opamp.cir")
    cost, met = script.judge(design, [script.simulate(netlist, design, corner) for corner in script.CORNERS])
    result = sizing.check(OPAMP.problem, design, workers=1)
    assert (cost, met) == (pytest.approx(result.cost, rel=1e-5), result.met)


def test_the_designers_script_has_the_ranges_of_the_problem_file():
    parameters = sizing.Problem.load(OPAMP.problem).parameters
    assert {name: pytest.approx((each.min, each.max), abs=0) for name, each in parameters.items()} == script.RANGES


def test_a_trial_starts_in_the_middle_and_counts_a_miss_as_its_cap(divider):
    missed = trials.run(trials.Trial(divider, "pycma", seed=1, cap=2))
    assert (missed.met, missed.evaluations) == (False, 2)
    assert missed.curve[0] == [1, pytest.approx((0.95 - 0.5) / 0.095)]
    hit = trials.run(trials.Trial(divider, "scipy-de", seed=1, cap=500))
    assert hit.met
    assert 1 < hit.evaluations < 500


def test_a_stored_outcome_outlives_a_new_comment_but_not_a_new_limit(divider, tmp_path):
    trial, path = trials.Trial(divider, "pycma", seed=1, cap=100), tmp_path / "out" / "trials.jsonl"
    trials.Store(path).add(trial, outcome(40))
    problem = divider.problem
    problem.write_text("# A divider\n" + problem.read_text())
    assert trials.Store(path).get(trial) == outcome(40)
    problem.write_text(problem.read_text().replace("0.95", "0.96"))
    assert trials.Store(path).get(trial) is None


def test_a_figure_that_rests_on_the_cap_is_a_lower_bound():
    capped = outcome(1000, met=False)
    assert tables.median_evaluations([outcome(100), outcome(300), capped]).text() == "300"
    assert tables.median_evaluations([outcome(100), capped]).text() == "≥ 550"
    assert tables.worst_evaluations([outcome(100), outcome(300), capped]).text() == "≥ 1,000"
    assert tables.advantage([outcome(50)], [[capped], [outcome(400)]]).text() == "8"
    assert tables.advantage([outcome(50)], [[capped], [outcome(2000)]]).text() == "≥ 20"
    assert tables.advantage([capped], [[outcome(2000)]]) is None


def test_the_tables_compare_with_the_best_of_all_peers(tmp_path, monkeypatch):
    monkeypatch.setattr(trials, "KEPT", tmp_path / "none.jsonl")
    store = trials.Store(tmp_path / "trials.jsonl")
    for name, each in (("guided", 10), ("cobyqa", 50), ("pycma", 330)):
        for trial in plan.CONTEST[OPAMP][name][:3]:
            store.add(trial, outcome(each * trial.seed))
    store.add(plan.CONTEST[OPAMP]["scbo"][0], outcome(60))
    evaluations, ratios, *_ = tables.tables(store).values()
    assert "| `opamp` | 20 / 30 (3/3) | 100 / 150 (3/3) |  | 60 / 60 (1/1) | 660 / 990 (3/3) |" in evaluations
    assert "| `opamp` | 3.0 |" in ratios


def test_a_curve_drops_to_met_only_if_the_run_was():
    counts = np.array([1, 8, 9, 20])
    assert convergence.heights(outcome(20), counts).tolist() == [50, 50, 2, convergence.MET]
    assert convergence.heights(outcome(20, met=False), counts).tolist() == [50, 50, 2, 2]
