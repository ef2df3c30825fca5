"""The benchmark's tables, in Markdown. They hold the trials that have run, and say how many those are."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from statistics import geometric_mean, median
from typing import NamedTuple

from benchmarks.sizing_peers import plan
from benchmarks.sizing_peers.circuits import CIRCUITS, HELD_OUT, Circuit
from benchmarks.sizing_peers.trials import Outcome, Store
from benchmarks.sizing_peers.wall_time import Timing


class Figure(NamedTuple):
    """A number, and whether it is a lower bound because it rests on a run that hit its cap."""

    value: float
    at_least: bool

    def text(self, digits: int = 0) -> str:
        """Return the number with `digits` decimals, marked if it is a lower bound.

        >>> Figure(value=1000, at_least=True).text(digits=1)
        '≥ 1,000.0'
        """
        return f"{'≥ ' * self.at_least}{self.value:,.{digits}f}"


def median_evaluations(outcomes: Sequence[Outcome]) -> Figure:
    """Return the median count of `outcomes`. It is a lower bound if half of them or more hit their cap."""
    failures = sum(not outcome.met for outcome in outcomes)
    return Figure(median(outcome.evaluations for outcome in outcomes), at_least=2 * failures >= len(outcomes))


def worst_evaluations(outcomes: Sequence[Outcome]) -> Figure:
    """Return the highest count of `outcomes`. It is a lower bound if any hit its cap."""
    capped = not all(outcome.met for outcome in outcomes)
    return Figure(max(outcome.evaluations for outcome in outcomes), at_least=capped)


def advantage(ours: Sequence[Outcome], peers: Iterable[Sequence[Outcome]]) -> Figure | None:
    """Return the lowest of the peers' medians over ours; None if ours rests on the cap, which would flatter it."""
    own, best = median_evaluations(ours), min(map(median_evaluations, peers))
    return None if own.at_least else Figure(best.value / own.value, at_least=best.at_least)


def markdown(head: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Return a table with this `head` and these `rows`.

    >>> print(markdown(head=["Batch", "Rounds"], rows=[[4, 13]]))
    | Batch | Rounds |
    | --- | --- |
    | 4 | 13 |
    """
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in (head, ["---"] * len(head), *rows))


def tables(store: Store) -> dict[str, str]:
    """Return the tables of evaluations, by title."""
    contest = {circuit: store.finished(row) for circuit, row in plan.CONTEST.items()}
    names = ["guided", *plan.PEER_CAPS]
    return {
        "Evaluations to the first design that meets every spec: median / worst (seeds that succeed)": markdown(
            ["Circuit", *names],
            ([_label(circuit), *(_cell(row.get(name)) for name in names)] for circuit, row in contest.items()),
        ),
        "A peer's median over that of guided": markdown(["Circuit", "Best peer"], _advantages(contest)),
        "Goals: where guided ends by itself": markdown(
            ["Problem", "Evaluations, median / worst", "Best goal", "Worst goal", "Within 3 % of the best"],
            ([circuit.name, *_goal_cells(runs)] for circuit, runs in store.finished(plan.GOALS).items()),
        ),
        "Median CPU seconds of a run": markdown(
            ["Circuit", *names],
            ([_label(circuit), *(_seconds(row.get(name)) for name in names)] for circuit, row in contest.items()),
        ),
        "Batches of guided on the op-amp": markdown(
            ["Batch", "Evaluations", "Rounds, median", "Rounds, worst"],
            (
                [batch, _cell(runs), f"{median(run.rounds for run in runs):g}", max(run.rounds for run in runs)]
                for batch, runs in store.finished(plan.BATCHES).items()
            ),
        ),
        "Lowest cost of paper.toml": markdown(
            ["Optimizer", "Best seed", "Median", "Worst seed"],
            (
                [name, *(f"{pick([run.cost for run in runs]):.3f}" for pick in (min, median, max))]
                for name, runs in store.finished({"guided": plan.UNMEETABLE}).items()
            ),
        ),
        "The other built-in optimizers on the op-amp": markdown(
            ["Optimizer", "Evaluations", "Lowest cost"],
            (
                [f"`{name}`", median_evaluations(runs).text(), f"{median(run.cost for run in runs):.2f}"]
                for name, runs in store.finished(plan.BUILT_INS).items()
            ),
        ),
    }


def race_table(races: Mapping[int, tuple[Timing, Timing]]) -> str:
    """Return the wall times of the command and the script, by seed."""
    rows = [[str(seed), *(cell for side in pair for cell in _timing(side))] for seed, pair in races.items()]
    ours, theirs = (median(timing.seconds for timing in side) for side in zip(*races.values(), strict=True))
    rows.append(["Median", f"{ours:.2f}", "", f"{theirs:.2f}", ""])
    table = markdown(["Seed", "`sizeamp run`, s", "Evaluations", "Script, s", "Evaluations"], rows)
    return f"{table}\n\nThe script's median is {theirs / ours:.1f} times the command's."


def _timing(timing: Timing) -> tuple[str, str]:
    return f"{timing.seconds:.2f}", f"{timing.evaluations:,}{'' if timing.met else ', not met'}"


def _advantages(contest: Mapping[Circuit, Mapping[str, Sequence[Outcome]]]) -> Iterator[list[str]]:
    ratios = {
        circuit: advantage(row["guided"], [runs for name, runs in row.items() if name != "guided"])
        for circuit, row in contest.items()
        if "guided" in row and len(row) > 1
    }
    for circuit, ratio in ratios.items():
        yield [_label(circuit), "guided fails" if ratio is None else ratio.text(digits=1)]
    for title, group in (("held out", HELD_OUT), ("all", CIRCUITS)):
        if known := [ratios[circuit] for circuit in group if circuit in ratios]:
            yield [f"Geometric mean, {title} ({len(known)} circuits)", _mean(known)]


def _goal_cells(runs: Sequence[Outcome]) -> list[str]:
    ends = [run.ended for run in runs]
    goals = [run.goal if run.met and run.goal is not None else math.inf for run in runs]
    near = sum(goal < 1.03 * min(goals) for goal in goals)
    return [f"{median(ends):,.0f} / {max(ends):,}", f"{min(goals):.4g}", f"{max(goals):.4g}", f"{near}/{len(runs)}"]


def _mean(ratios: Sequence[Figure | None]) -> str:
    known = [ratio for ratio in ratios if ratio is not None]
    if len(known) < len(ratios):
        return "unknown"
    mean = geometric_mean(ratio.value for ratio in known)
    return Figure(mean, at_least=any(ratio.at_least for ratio in known)).text(digits=1)


def _label(circuit: Circuit) -> str:
    return f"`{circuit.name}`{', held out' * (circuit in HELD_OUT)}"


def _cell(runs: Sequence[Outcome] | None) -> str:
    if not runs:
        return ""
    met = sum(run.met for run in runs)
    worst = f" / {worst_evaluations(runs).text()}" if met else ""
    return f"{median_evaluations(runs).text()}{worst} ({met}/{len(runs)})"


def _seconds(runs: Sequence[Outcome] | None) -> str:
    if not runs:
        return ""
    seconds = median(run.seconds for run in runs)
    return Figure(seconds, at_least=median_evaluations(runs).at_least).text(digits=1)
