"""The verdict on yield in words and as a table."""

from __future__ import annotations

from sizing.run.run import Run
from sizing.run.verdict import unit
from sizing.run.yield_verdict import SpecOdds, YieldVerdict, causes_text, distance_text, interval_text, share_text

_MOST_CAUSES = 3
_BLAMED = 0.05
"""A spec is named for a missed target if it has this share of the largest spec's failures."""


def overall(verdict: YieldVerdict) -> str:
    """Give the yield, its interval and its target."""
    target = f", target {share_text(verdict.target, digits=6)}" if verdict.target else ""
    if verdict.interval is None:
        return f"yield about {share_text(verdict.yield_)} by prediction{target}"
    return f"yield {share_text(verdict.yield_)} ({interval_text(verdict.interval)} at 95 % confidence){target}"


def lack(verdict: YieldVerdict | None) -> str:
    """Say why a design that is within every limit is not met."""
    if verdict is None or verdict.interval is None:
        return "its yield is not yet confirmed"
    short = [
        f"{name} is not shown to hold at {spec.sigma:g} σ" for name, spec in verdict.specs.items() if spec.met is False
    ]
    if verdict.target and verdict.interval[0] < verdict.target:
        short.insert(0, f"the yield target is {'missed' if verdict.interval[1] < verdict.target else 'not shown'}")
    return " and ".join(short[:2]) or "it is not yet confirmed"


def table(verdict: YieldVerdict) -> list[tuple[list[str], bool]]:
    """Return a row of headings, then one for each spec that varies, each with whether that spec is to blame."""
    blamed = _blamed(verdict)
    rows = [(["spec", "yield", "95 % interval", "distance", "spread caused by"], False)]
    for name, spec in verdict.specs.items():
        if spec.causes or spec.sigma or spec.yield_ < 1:
            asked = f" (needs {spec.sigma:g})" if spec.sigma else ""
            cells = [
                name,
                share_text(spec.yield_),
                interval_text(spec.interval) if spec.interval else "",
                distance_text(spec.distance) + asked,
                causes_text(spec.causes, most=_MOST_CAUSES),
            ]
            rows.append((cells, name in blamed))
    return rows


def remarks(run: Run, verdict: YieldVerdict) -> list[str]:
    """Give the overall yield, and say which specs lose it and by how much."""
    basis = f", from {verdict.samples:,} fresh samples" if verdict.samples else ""
    first = overall(verdict)
    lines = [f"{first[0].upper()}{first[1:]}{basis}; about {100 * verdict.before:.0f} % before sizing for it"]
    return lines + [_loss(run, name, verdict.specs[name]) for name in _blamed(verdict)]


def _blamed(verdict: YieldVerdict) -> list[str]:
    if verdict.interval is None:
        return []
    missed = verdict.target is not None and verdict.interval[0] < verdict.target
    most = max(1 - spec.yield_ for spec in verdict.specs.values())
    names = [
        name
        for name, spec in verdict.specs.items()
        if spec.met is False or (missed and 1 - spec.yield_ > _BLAMED * most)
    ]
    return sorted(names, key=lambda name: verdict.specs[name].yield_)


def _loss(run: Run, name: str, spec: SpecOdds) -> str:
    where = f" in {spec.corner}" if spec.corner and len(run.problem.corners) > 1 else ""
    text = f"{name} fails in {100 * (1 - spec.yield_):.3g} % of circuits"
    if spec.distance is not None and spec.distance <= 0:
        text += f"; even the circuit without any spread fails{where}"
    elif spec.distance is not None:
        text += f"; its limit is {distance_text(spec.distance)} away{where}"
    if spec.margin is not None and spec.margin < 0:
        asked = f"at {spec.sigma:g} σ" if spec.sigma else "at the target"
        text += f", and {asked} it is broken by {unit(run, name).format(-spec.margin, 3)}"
    return text
