"""Count the results that a draft gets right, lacks and gets wrong: `python -m benchmarks.drafts.agreement [BENCH...]`.

The judge is `ngspice -b`, which runs the bench's commands. So name only benches that you trust.
"""

from __future__ import annotations

import math
import re
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from sizing.api.runs import checked
from sizing.draft import draft
from sizing.errors import ProblemError

TOLERANCE = 2.5e-3
_ZERO = 1e-14
_NUMBER = r"[-+]?\d+\.?\d*(?:e[-+]?\d+)?"
_PRINTED = re.compile(rf"^ *(?P<name>[^\s=][^=\n]*?) *= *(?P<value>{_NUMBER})|THD: (?P<thd>{_NUMBER})", re.M | re.I)
_NOT_RESULT = re.compile(r"doing analysis|total |dram|.* size|stack|.* pages|meas |note|warning|error", re.I)


class Verdict(NamedTuple):
    name: str
    printed: float
    drafted: float | None

    @property
    def word(self) -> str:
        if self.drafted is None:
            return "missing"
        return (
            "right"
            if math.isclose(self.drafted, self.printed, rel_tol=TOLERANCE, abs_tol=_ZERO * (not self.printed))
            else "wrong"
        )


def printed_by_ngspice(bench: Path) -> dict[str, float]:
    """Return each `name = number` that a bench prints. A name's later values get the suffixes _2, _3 and so on."""
    with tempfile.TemporaryDirectory() as scratch:
        ran = subprocess.run(
            ["ngspice", "-b", str(bench.absolute())], cwd=scratch, capture_output=True, text=True, check=False
        )
    values: dict[str, list[float]] = {}
    for found in _PRINTED.finditer(ran.stdout):
        name, value = (found["name"] or "thd").lower(), float(found["value"] or found["thd"])
        earlier = values.setdefault(re.sub(r"^const\.", "", name), [])
        if not _NOT_RESULT.match(name) and not any(math.isclose(value, each, rel_tol=1e-5) for each in earlier):
            earlier.append(value)
    return {
        name + f"_{nth}" * (nth > 1): value for name, each in values.items() for nth, value in enumerate(each, start=1)
    }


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
    found = []
    for name, value in printed_by_ngspice(bench).items():
        without_plot = re.sub(r"^[a-z]+\d+\.", "", name)  # ngspice adds it where a line prints from several plots
        found.append(Verdict(name, value, drafted.get(name, drafted.get(without_plot))))
    return found


def main(named: list[str]) -> None:
    """Print the counts of each set of benches, and each result that is not right."""
    folders = (Path(__file__).parent / name for name in ("benches", "held_out"))
    sets = {"named": list(map(Path, named))} if named else {each.name: sorted(each.glob("*.cir")) for each in folders}
    for title, benches in sets.items():
        counts: Counter[str] = Counter()
        for bench in benches:
            for verdict in verdicts(bench):
                counts[verdict.word] += 1
                if verdict.word != "right":
                    print(f"  {bench.name}: {verdict.name} is {verdict.word}: {verdict.drafted}, not {verdict.printed}")
        share = counts["right"] / max(counts.total(), 1)
        told = ", ".join(f"{counts[word]} {word}" for word in ("right", "missing", "wrong"))
        print(f"{title}: {len(benches)} benches print {counts.total()} results: {told} ({share:.1%} right)")


if __name__ == "__main__":
    main(sys.argv[1:])
