"""A design's verdict in words and as a table: for a terminal, and for a notebook."""

from __future__ import annotations

import html
import re
from collections.abc import Mapping
from typing import NamedTuple

from sizing.run import yield_summary
from sizing.run.aim import Aim
from sizing.run.prices import prices
from sizing.run.run import Run
from sizing.run.verdict import SpecResult, is_met, judge, limits_text, margin_text, spread_text, unit, value_text
from sizing.run.words import count
from sizing.run.yield_verdict import share_text, verdict_on

WIDTH = 140
MOST_COLUMNS = 6
"""With more corners than this, a table gives each spec's worst corner and counts the failing ones."""

_ENDINGS = {
    "budget": "the budget is spent",
    "converged": "the search no longer improves",
    "interrupted": "interrupted",
    None: "cut short",
}


class Cell(NamedTuple):
    text: str
    failed: bool = False


def headline(run: Run, number: int, specs: Mapping[str, SpecResult]) -> str:
    """Say in one line how it stands."""
    failed, corners = sum(not spec.met for spec in specs.values()), len(run.problem.corners)
    where = "" if corners == 1 else " in both corners" if corners == 2 else f" in all {corners} corners"
    if failed:
        return f"{failed} of {count(len(specs), 'spec')} not met"
    if not is_met(run, number, within=True):
        lack = yield_summary.lack(verdict_on(run, number)) if run.settings.for_yield else "not yet confirmed"
        return f"Within every limit{where}, but {lack}"
    if verdict := verdict_on(run, number):
        where += f", at a yield of {share_text(verdict.yield_)}"
    return f"{'The spec is' if len(specs) == 1 else f'All {len(specs)} specs'} met{where}"


def effort(run: Run) -> str:
    """Say what a run took, and why it ended; nothing for a check."""
    if not run.settings.optimizer:
        return ""
    counts = count(run.history.evaluations, "evaluation")
    if run.problem.netlist is not None:
        counts += f", {count(run.history.search_simulations, 'simulation')}"
    ending = f"; {_ENDINGS[run.stopped]}" if run.stopped in _ENDINGS else ""
    return f"{counts}{f', {run.seconds:.1f} s' if run.stopped else ''}{ending}"


def spec_table(run: Run, specs: Mapping[str, SpecResult], most_columns: int = MOST_COLUMNS) -> list[list[Cell]]:
    """Return a row of headings, then a row for each spec. A failing value is marked in its text too."""
    corners = list(run.problem.corners)
    wide = len(corners) <= most_columns
    rows = [[Cell(text) for text in ("spec", "limit", *(corners if wide else ("worst", "in corner", "fails in")))]]
    rows[0] += [Cell("margin"), Cell("")]
    for name, spec in specs.items():
        failing = failing_corners(spec)
        row = [Cell(name), Cell(limits_text(run, name))]
        if wide:
            row += [
                _marked(value_text(run, name, spec.values[corner]), corner in failing)
                if corner in spec.values
                else Cell("")
                for corner in corners
            ]
        else:
            place = "across all" if spec.spread else spec.worst_corner
            share = f"{len(failing)} of {len(spec.values)}" if failing else ""
            row += [_marked(value_text(run, name, spec.worst), not spec.met), Cell(place), Cell(share)]
        asides = dict.fromkeys(filter(None, (spec.worst_device, *spec.remarks.values())))
        verdict = ("ok" if spec.met else "FAIL") + f" ({', '.join(asides)})" * bool(asides)
        rows.append([*row, Cell(margin_text(run, name, spec.margin), not spec.met), Cell(verdict, not spec.met)])
    return rows


def failing_corners(spec: SpecResult) -> list[str]:
    """Return the corners in which a spec is not met."""
    return [corner for corner, margin in spec.margins.items() if corner in spec.missing or (margin or 0) < 0]


def obstacles(run: Run, specs: Mapping[str, SpecResult]) -> list[str]:
    """Say, for each spec that is not met, where and by how much."""
    lines = []
    for name, spec in specs.items():
        if spec.met:
            continue
        others = len(failing_corners(spec)) - 1
        where = f" in {spec.worst_corner}" * (len(run.problem.corners) > 1)
        also = f" ({count(others, 'more corner')} {'fails' if others == 1 else 'fail'} too)" if others else ""
        if spec.worst is None or spec.margin is None:
            lines.append(f"{name} is missing{where}: {spec.missing[spec.worst_corner]}{also}")
            continue
        if spec.spread:
            where, also = "", f": {spread_text(run, name, spec)}"
        low = run.problem.specs[name].min
        side = "below its min" if low is not None and spec.worst < low else "above its max"
        device = f" for {spec.worst_device}" if spec.worst_device else ""
        by = unit(run, name).format(-spec.margin, 3)
        remark = f" ({spec.remarks[spec.worst_corner]})" if spec.worst_corner in spec.remarks else ""
        lines.append(f"{name} is {value_text(run, name, spec.worst)}{remark}{device}{where}, {by} {side}{also}")
        lines[-1] += _spread(run, name, spec)
    return lines


def _spread(run: Run, name: str, result: SpecResult) -> str:
    """Say so if the corners lie further apart than a spec's two limits, which no mere shift of the value cures."""
    spec, values = run.problem.specs[name], [value for value in result.values.values() if value is not None]
    if spec.min is None or spec.max is None or max(values) - min(values) <= spec.max - spec.min:
        return ""
    shown = unit(run, name).format
    return f"; its corners span {shown(max(values) - min(values), 3)}, and its limits {shown(spec.max - spec.min, 3)}"


def sizes(run: Run, number: int) -> list[str]:
    """Return "name = value" for each parameter of a design, with every digit that was simulated."""
    values = run.parameters(run.history.designs[number])
    return [f"{name} = {axis.unit.exact(values[name])}" for name, axis in run.space.axes.items()]


def remarks(run: Run, number: int, specs: Mapping[str, SpecResult]) -> list[str]:
    """Return the lines below the table: what stands in the way, and which ranges may be too narrow."""
    lines = obstacles(run, specs)
    verdict = verdict_on(run, number)
    is_short = bool(lines or (verdict and not verdict.met))
    if verdict:
        lines += yield_summary.remarks(run, verdict)
    elif run.problem.asks_for_yield and not run.settings.for_yield:
        lines.append("This is of the nominal circuit; the yield target and sigmas are left to sizeamp run")
    bounds = run.space.on_bounds(run.history.designs[number])
    if bounds and run.settings.optimizer and (is_short or run.scorer.has_goal):
        named = ", ".join(f"{name} ({end})" for name, end in bounds.items())
        lines.append(f"On a bound, where a wider range may help: {named}")
    lines += _prices(run, number, specs)
    lines += [f"{name} is {spread_text(run, name, spec)}" for name, spec in specs.items() if spec.spread and spec.met]
    finer = {cause.analysis: cause.command for stage in run.log.stages for cause in stage.causes}
    lines += [f'The analysis {name} was too coarse; these values are from "{text}"' for name, text in finer.items()]
    return lines


def _prices(run: Run, number: int, specs: Mapping[str, SpecResult]) -> list[str]:
    met = is_met(run, number, within=all(spec.met for spec in specs.values()))
    if run.settings.for_yield or not (met and (found := prices(run, number))):
        return []
    goal = Aim.of(run.problem).goal[0].spec
    gains = ", ".join(f"{name} {unit(run, goal).format(price.gain, 2)}" for name, price in found.items())
    return [f"Limits that bind, and what loosening each by 1 % would gain in {goal}: {gains}"]


def yield_table(run: Run, number: int) -> list[list[Cell]]:
    """Return a row of headings, then a row for each spec that varies; none unless the design was sized for yield."""
    verdict = verdict_on(run, number)
    rows = yield_summary.table(verdict) if verdict else []
    return [[Cell(text, blamed) for text in row] for row, blamed in rows]


def verdict_line(run: Run, number: int, specs: Mapping[str, SpecResult]) -> str:
    """Join the headline and the effort."""
    return f"{headline(run, number, specs)}{f' ({effort(run)})' if effort(run) else ''}."


def as_lines(run: Run, number: int, width: int = WIDTH) -> list[list[Cell]]:
    """Lay the summary out in columns. A table too wide for a column per corner gives the worst corners."""
    specs = judge(run, number)
    table = _aligned(spec_table(run, specs))
    if max(sum(len(cell.text) for cell in row) for row in table) > width:
        table = _aligned(spec_table(run, specs, 3))
    if yields := yield_table(run, number):
        table += [[], *_aligned(yields, left=1)]
    entries = sizes(run, number)
    column = max(map(len, entries), default=0) + 3
    across = max(1, min(width, 100) // column)
    listed = [
        "".join(entry.ljust(column) for entry in entries[at : at + across]) for at in range(0, len(entries), across)
    ]
    met = is_met(run, number, within=all(spec.met for spec in specs.values()))
    lines = [*table, [], *([Cell(line.rstrip())] for line in listed), *([[]] if listed else [])]
    lines.append([Cell(verdict_line(run, number, specs), not met)])
    return lines + [[Cell(f"  {_printable(line)}")] for line in remarks(run, number, specs)]


def as_text(run: Run, number: int) -> str:
    """Return the summary as plain text."""
    return "\n".join("".join(cell.text for cell in line).rstrip() for line in as_lines(run, number))


def as_html(run: Run, number: int) -> str:
    """Return the summary as HTML, with `$` kept from a notebook's MathJax."""

    def tag(name: str, cell: Cell) -> str:
        text = html.escape(cell.text).replace("$", "<span>$</span>")
        return (
            f'<{name} style="color:#c22;font-weight:bold">{text}</{name}>'
            if cell.failed
            else f"<{name}>{text}</{name}>"
        )

    def table(rows: list[list[Cell]]) -> str:
        cells = ("".join(tag("td" if at else "th", cell) for cell in row) for at, row in enumerate(rows))
        return f"<table>{''.join(f'<tr>{row}</tr>' for row in cells)}</table>"

    specs = judge(run, number)
    tables = "".join(table(rows) for rows in (spec_table(run, specs), yield_table(run, number)) if rows)
    lines = (", ".join(sizes(run, number)), *remarks(run, number, specs))
    verdict = tag("b", Cell(verdict_line(run, number, specs)))
    return f"<div><p>{verdict}</p>{tables}{''.join(tag('p', Cell(line)) for line in lines)}</div>"


def _marked(text: str, failed: bool) -> Cell:
    return Cell(f"*{text}" if failed else text, failed)


def _aligned(rows: list[list[Cell]], left: int = 2) -> list[list[Cell]]:
    widths = [max(len(cell.text) for cell in column) for column in zip(*rows, strict=True)]
    formats = [f"{'<' if at < left else '>'}{width}" for at, width in enumerate(widths[:-1])]
    return [
        [*(Cell(f"{_printable(x.text):{form}}  ", x.failed) for x, form in zip(row, formats, strict=False)), row[-1]]
        for row in rows
    ]


def _printable(text: str) -> str:
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)
