"""Sensitivities and yields in words and as tables: for a terminal, a notebook and the report."""

from __future__ import annotations

import html
import math
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from sizing.run.verdict import limits_text, margin_text, unit
from sizing.run.yield_verdict import causes_text, distance_text

if TYPE_CHECKING:
    from sizing.signoff.sensitivities import Sensitivity
    from sizing.signoff.yields import Yield

WIDTH = 120
_MOST_SOURCES, _MOST_CAUSES = 12, 5
_LEAST_RATE = 1e-15
"""A yield that is nearer to 1 cannot be told from it."""


class Note(NamedTuple):
    """A remark below a table, and the items of a list that it opens."""

    text: str
    items: tuple[str, ...] = ()

    def lines(self) -> list[str]:
        return [f"{self.text}:", *(f"- {item}" for item in self.items)] if self.items else [self.text]

    def sentence(self) -> str:
        return f"{self.text}: {'; '.join(self.items)}." if self.items else f"{self.text}."


class Summary(NamedTuple):
    """A sentence, a table with a row of headings, and notes."""

    headline: str
    rows: list[list[str]]
    notes: list[Note]
    left: tuple[int, ...]
    """The columns that hold words."""
    repeated: int = 0
    """If the table may be cut into blocks that fit a width: how many columns begin each."""

    def blocks(self, width: int) -> Iterator[list[list[str]]]:
        """Cut the table into blocks of columns."""
        widths = [max(map(len, column)) + 2 for column in zip(*self.rows, strict=True)]
        first = fixed = self.repeated
        while first < len(widths):
            end = first + 1 if fixed else len(widths)
            while end < len(widths) and sum(widths[:fixed]) + sum(widths[first : end + 1]) <= width + 2:
                end += 1
            yield [row[:fixed] + row[first:end] for row in self.rows]
            first = end

    def text(self, width: int = WIDTH) -> str:
        lines = []
        for block in self.blocks(width):
            widths = [max(map(len, column)) for column in zip(*block, strict=True)]
            for row in block:
                cells = (f"{cell:{'<' if at in self.left else '>'}{widths[at]}}" for at, cell in enumerate(row))
                lines.append("  ".join(cells).rstrip())
            lines.append("")
        lines += [self.headline, *(f"  {line}" for note in self.notes for line in note.lines())]
        return "\n".join(re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", line) for line in lines)

    def html(self) -> str:
        def tag(name: str, text: str) -> str:  # a notebook's MathJax would take `$` for its own
            return f"<{name}>{html.escape(text).replace('$', '<span>$</span>')}</{name}>"

        rows = ("".join(tag("td" if at else "th", cell) for cell in row) for at, row in enumerate(self.rows))
        return (
            f"<div><p>{tag('b', self.headline)}</p><table>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>"
            f"{''.join(tag('p', line) for note in self.notes for line in note.lines())}</div>"
        )


def percent(share: float, samples: int) -> str:
    """Print a yield with enough digits that one failing sample shows."""
    digits = max(1, math.ceil(math.log10(samples)) - 2)
    return f"{100 * share:.{0 if share in (0, 1) else digits}f} %"


def between(interval: tuple[float, float], samples: int) -> str:
    """Print a confidence interval. An end that is short of 0 or 100 % is never rounded to it."""
    least = 10.0 ** -max(3, math.ceil(math.log10(samples)))
    low, high = (end if end in (0, 1) else min(max(end, least), 1 - least) for end in interval)
    return f"{percent(low, samples).removesuffix(' %')} to {percent(high, samples)}"


def yield_headline(found: Yield) -> str:
    count = len(found.corners)
    where = "" if count == 1 else " in both corners" if count == 2 else f" in all {count} corners"
    return (
        f"Yield {percent(found.yield_, found.samples)} ({between(found.interval, found.samples)} at 95 % confidence): "
        f"{found.passed:,} of {found.samples:,} samples meet every spec{where}"
    )


def of_yield(found: Yield) -> Summary:
    run, several = found._run, len(found._run.problem.corners) > 1
    rows = [["spec", "limit", "yield", "95 % interval", "mean", "std", "margin", *["worst corner"] * several]]
    for name, spec in found.specs.items():
        shown = unit(run, name).format
        rows.append(
            [
                name,
                limits_text(run, name),
                percent(spec.yield_, found.samples),
                between(spec.interval, found.samples),
                shown(spec.mean),
                "" if spec.std is None else shown(spec.std, 3),
                _sigmas_text(spec.sigmas),
                *[spec.worst_corner] * several,
            ]
        )
    sources = found.sources[:_MOST_SOURCES]
    if more := len(found.sources) - len(sources):
        sources += (f"and {more} more",)
    notes = [Note(f"Seed {found.seed}. What varies", items=sources), *_rare_notes(found)]
    causes = (f"{name}: {causes_text(spec.causes, _MOST_CAUSES)}" for name, spec in found.specs.items() if spec.causes)
    if items := tuple(causes):
        notes.append(Note("Who causes the spread, as shares of each spec's variance", items=items))
    if found.missing:
        reasons = tuple(f"{count:,} × {reason}" for reason, count in found.reasons.items())
        notes.append(Note(f"Samples that lack a measure count as failures, {found.missing:,} in all", items=reasons))
    return Summary(f"{yield_headline(found)}.", rows, notes, (0, 1, 7))


def _rare_notes(found: Yield) -> list[Note]:
    if found.rare is None:
        hint = "No sample fails; --rare estimates rates of failure far below one in so many"
        return [Note(hint)] if found.passed == found.samples else []
    rare, items = found.rare, []
    for name, spec in rare.specs.items():
        if spec.interval and spec.distance is not None:
            items.append(
                f"{name}: {_rate_text(spec.yield_, spec.interval)}, its limit {distance_text(spec.distance)} away"
            )
    items.append(f"any spec: {_rate_text(rare.yield_, rare.interval)}")
    return [Note(f"Rates of failure, with 95 % intervals, from {rare.samples:,} more samples", items=tuple(items))]


def _rate_text(yield_: float, interval: tuple[float, float]) -> str:
    if yield_ == 1:
        return f"below {max(1 - interval[0], _LEAST_RATE):.2g}"
    return f"{1 - yield_:.2g} ({1 - interval[1]:.2g} to {1 - interval[0]:.2g})"


def _sigmas_text(sigmas: float | None) -> str:
    if sigmas is None:
        return ""
    return f"{sigmas:+.1f} σ" if abs(sigmas) < 100 else "> +100 σ" if sigmas > 0 else "< -100 σ"


def change_text(found: Sensitivity, spec: str, parameter: str) -> str:
    """Print what a step does to a margin."""
    each = found.specs[spec]
    change, largest = each.changes[parameter], max(abs(value or 0.0) for value in each.changes.values())
    if change is None:
        return "missing"
    mark = "~" * (parameter in each.rough)
    return mark + ("0" if abs(change) <= 1e-6 * largest else margin_text(found._run, spec, change))


def standing(found: Sensitivity, spec: str) -> str:
    """Print a spec's margin, or why it has none."""
    each = found.specs[spec]
    return "missing" if each.value is None else margin_text(found._run, spec, each.margin) or "goal"


def step_text(found: Sensitivity) -> str:
    return f"{100 * found.step:g} %"


def of_sensitivity(found: Sensitivity) -> Summary:
    several = len(found._run.problem.corners) > 1
    rows = [["spec", *["corner"] * several, "margin", *found.parameters]]
    for name, spec in found.specs.items():
        changes = (change_text(found, name, parameter) for parameter in found.parameters)
        rows.append([name, *[spec.corner] * several, standing(found, name), *changes])
    headline = f"Change of each margin when one parameter grows by {step_text(found)}; + is better."
    return Summary(headline, rows, list(map(Note, _sensitivity_notes(found))), (0, 1) if several else (0,), 2 + several)


def _sensitivity_notes(found: Sensitivity) -> Iterator[str]:
    if found.counts:
        yield f"Whole numbers, scaled down from the next allowed values: {', '.join(found.counts)}"
    ranged = [
        f"{name} by {found._run.space.axes[name].unit.format(step, 3)}"
        for name, step in found.steps.items()
        if not math.isclose(step, found.step * abs(found.parameters[name]))
    ]
    if ranged:
        yield f"Near zero, and so moved by {step_text(found)} of the range: {', '.join(ranged)}"
    if any(spec.rough for spec in found.specs.values()):
        yield "~ marks a rough figure: the measure bends, jumps or is noisy within the step; try another step"
    missing = [(name, *next(iter(spec.missing.items()))) for name, spec in found.specs.items() if spec.missing]
    for name, parameter, reason in missing[:5]:
        yield f"{name} is missing{f' when {parameter} moves' * (found.specs[name].value is not None)}: {reason}"
