"""Count the results that a draft gets right, lacks and gets wrong: `python -m benchmarks.drafts.agreement [BENCH...]`.

The judge is `ngspice -b`, which runs the bench's commands. So name only benches that you trust.
"""

from __future__ import annotations

import logging
import math
import re
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from benchmarks.drafts.random_benches import random_bench
from sizing.api.checking import checked
from sizing.draft import draft
from sizing.errors import ProblemError

TOLERANCE = 2.5e-3
RANDOM_SEEDS = range(100, 130)
_ZERO = 1e-14
_NUMBER = r"[-+]?\d+\.?\d*(?:e[-+]?\d+)?"
_PRINTED = re.compile(rf"^ *(?P<name>[^\s=][^=\n]*?) *= *(?P<value>{_NUMBER})|THD: (?P<thd>{_NUMBER})", re.M | re.I)
_NOT_RESULT = re.compile(r"doing analysis|total |dram|.* size|stack|.* pages|meas |note|warning|error|.*<<", re.I)


class Verdict(NamedTuple):
    word: str
    """One of "right", "missing" and "wrong"."""
    name: str
    value: float


def printed_by_ngspice(bench: Path) -> dict[str, list[float]]:
    """Return the values, in order, that a bench prints as `name = number`, by name."""
    with tempfile.TemporaryDirectory() as scratch:
        ran = subprocess.run(
            ["ngspice", "-b", str(bench.absolute())], cwd=scratch, capture_output=True, text=True, check=False
        )
    values: dict[str, list[float]] = {}
    for found in _PRINTED.finditer(ran.stdout):
        name = (found["name"] or "thd").lower()
        if not _NOT_RESULT.match(name):
            values.setdefault(_without_plot(name), []).append(float(found["value"] or found["thd"]))
    return values


def _without_plot(name: str) -> str:
    """ngspice puts the plot before each name of a line that prints from several."""
    return re.sub(r"^(?:(?:const|[a-z]+\d+)\.(?=[\w@]))+", "", name)


def drafted_values(bench: Path) -> dict[str, float]:
    """Draft a problem, read it back from its file, and return each spec's value in the first corner."""
    with tempfile.TemporaryDirectory() as scratch:
        problem = Path(scratch) / "draft.toml"
        problem.write_text(draft(bench).text(problem.parent), encoding="utf-8")
        specs = checked(problem, workers=1, confirm=False).specs
    return {name: value for name, spec in specs.items() if (value := next(iter(spec.values.values()))) is not None}


def verdicts(bench: Path) -> list[Verdict]:
    """Hold the draft of a bench against what plain ngspice prints for it."""
    try:
        drafted = drafted_values(bench)
    except ProblemError as error:
        print(f"refused: {error}")
        drafted = {}
    printed = printed_by_ngspice(bench)
    by_name: dict[str, list[float]] = {}
    for name, value in drafted.items():
        plain = _without_plot(name)
        by_name.setdefault(plain if plain in printed else re.sub(r"_\d+$", "", plain), []).append(value)
    return [each for name, values in printed.items() for each in _compared(name, values, by_name.get(name, []))]


def _compared(name: str, printed: list[float], drafted: list[float]) -> Iterator[Verdict]:
    """A name's drafted values must be among its printed ones, in their order. A value printed again counts once."""
    start, right = 0, []
    for value in drafted:
        place = next((place for place in range(start, len(printed)) if _agree(value, printed[place])), None)
        if place is None:
            yield Verdict("wrong", name, value)
        else:
            start = place
            right.append(value)
    for place, value in enumerate(printed):
        if not any(math.isclose(value, earlier, rel_tol=1e-5) for earlier in printed[:place]):
            yield Verdict("right" if any(_agree(ours, value) for ours in right) else "missing", name, value)


def _agree(drafted: float, printed: float) -> bool:
    return math.isclose(drafted, printed, rel_tol=TOLERANCE, abs_tol=_ZERO * (not printed))


def report(title: str, benches: list[Path]) -> None:
    """Print each result of some benches that is not right, and then their counts."""
    counts: Counter[str] = Counter()
    for bench in benches:
        for verdict in verdicts(bench):
            counts[verdict.word] += 1
            if verdict.word != "right":
                print(f"  {bench.name}: {verdict.name} = {verdict.value:.7g} is {verdict.word}")
    total = counts["right"] + counts["missing"]
    told = ", ".join(f"{counts[word]} {word}" for word in ("right", "missing", "wrong"))
    print(f"{title}: {len(benches)} benches print {total} results: {told} ({counts['right'] / max(total, 1):.1%})")


def main(named: list[str]) -> None:
    """Report on the `named` benches or, with none, on the project's own sets."""
    logging.disable(logging.WARNING)
    if named:
        report("named", list(map(Path, named)))
        return
    for folder in ("benches", "held_out"):
        report(folder, sorted((Path(__file__).parent / folder).glob("*.cir")))
    with tempfile.TemporaryDirectory() as scratch:
        benches = [Path(scratch, f"seed_{seed}.cir") for seed in RANDOM_SEEDS]
        for seed, bench in zip(RANDOM_SEEDS, benches, strict=True):
            bench.write_text(random_bench(seed))
        report("random", benches)


if __name__ == "__main__":
    main(sys.argv[1:])
