"""The tables of specs against corners."""

from __future__ import annotations

from sizing.plots.outcome import Outcome, conditions, listed
from sizing.plots.section import Cell, Row, Section, Table
from sizing.run.summary import MOST_COLUMNS
from sizing.run.verdict import limits_text, margin_text, spread_text, value_text

_MOST_MISSING = 200
_MOST_CELLS = 60_000
_MOST_HEAD_NOTES = 70
"""Letters of small print, under all the corners' names together."""


def section(outcome: Outcome) -> Section:
    """Return each spec's values and margin, why any is missing, and what the corners set."""
    count = len(outcome.corners)
    legend = "A margin is how far the worst value lies inside its limit."
    if 1 < count <= MOST_COLUMNS:
        legend += " Each spec's worst corner is in bold; a dash stands where a spec does not apply."
    spreads = [
        f"{name} is {spread_text(outcome.run, name, spec)}." for name, spec in outcome.specs.items() if spec.spread
    ]
    tables = [_specs(outcome), _missing(outcome)]
    if count > MOST_COLUMNS:
        tables.append(_every_value(outcome))
    tables.append(_corners(outcome))
    return Section("Specs", paragraphs=[legend, *spreads], tables=[table for table in tables if table.rows])


def _specs(outcome: Outcome) -> Table:
    """A row for each spec, with a column for each corner or, of many, a summary."""
    run, start = outcome.run, outcome.start
    by_corner = len(outcome.corners) <= MOST_COLUMNS
    head: Row = ["Spec", "Result", "Limit", "Margin"]
    head += _corner_heads(outcome) if by_corner else ["Worst", "In corner", "Fails in", "Range over corners"]
    if start:
        head.append(Cell("Start", tone="quiet", note="worst" if len(outcome.corners) > 1 else ""))
    rows = []
    for name in outcome.specs:
        row: Row = [
            Cell(name, note=outcome.measure_text(name)),
            _result(outcome, name),
            limits_text(run, name),
            _margin(outcome, name),
        ]
        if by_corner:
            row += [_value(outcome, name, corner) for corner in outcome.corners]
        else:
            row += _summary(outcome, name)
        if start:
            text = value_text(run, name, start[name].worst)
            row.append(Cell(text if start[name].met else f"✗\xa0{text}", tone="quiet"))
        rows.append(row)
    return Table(head, rows, left=(0, 1, 2) if by_corner else (0, 1, 2, 5))


def _corner_heads(outcome: Outcome) -> Row:
    """Name each corner's column, and say in small print what it sets if that is short."""
    notes = {}
    for name, corner in outcome.run.problem.corners.items():
        parts = (
            text if key.startswith(("lib", "temp")) else f"{key} {text}" for key, text in conditions(corner).items()
        )
        notes[name] = ", ".join(parts)
    is_short = sum(map(len, notes.values())) <= _MOST_HEAD_NOTES
    return [Cell(name, note=note if is_short else "") for name, note in notes.items()]


def _result(outcome: Outcome, name: str) -> Cell:
    if not outcome.specs[name].met:
        return Cell("FAIL", tone="fail")
    return Cell("pass", tone="pass") if name in outcome.limited else Cell("goal", tone="quiet")


def _margin(outcome: Outcome, name: str) -> Cell:
    """The margin, and in small print its share of the limit where that says something."""
    margin = outcome.specs[name].margin
    percent = abs(outcome.percent(name, margin))
    _, is_of_the_limit = outcome.yardstick(name)
    note = ""
    if is_of_the_limit and 1e-4 <= percent < 995:
        two_digits = float(f"{percent:.2g}")
        note = f"{two_digits:g} % of limit"
    return Cell(margin_text(outcome.run, name, margin), note=note)


def _value(outcome: Outcome, name: str, corner: str) -> Cell:
    spec = outcome.specs[name]
    if corner not in spec.values:
        return Cell("–", tone="quiet")
    text = value_text(outcome.run, name, spec.values[corner])
    is_worst = corner == spec.worst_corner
    device = (spec.worst_device or "") if is_worst else ""
    if corner in outcome.failing[name]:
        return Cell(text, tone="fail", note=spec.remarks.get(corner, device))
    stands_out = is_worst and len(outcome.corners) > 1 and outcome.deciding_corner(name)
    return Cell(text, tone="worst" if stands_out else "", note=device)


def _summary(outcome: Outcome, name: str) -> Row:
    """The worst value, its corner, the count of failing corners, and the range of values."""
    spec, failing = outcome.specs[name], len(outcome.failing[name])
    span = ""
    if values := [value for value in spec.values.values() if value is not None]:
        lowest, highest = value_text(outcome.run, name, min(values)), value_text(outcome.run, name, max(values))
        span = f"{lowest} to {highest}" if lowest != highest else ""
    return [
        _value(outcome, name, spec.worst_corner),
        outcome.deciding_corner(name) or Cell("across all" if spec.spread else "all alike", tone="quiet"),
        Cell(f"{failing:,} of {len(spec.values):,}", tone="" if failing else "quiet"),
        Cell(span, tone="quiet"),
    ]


def _every_value(outcome: Outcome) -> Table:
    """A row for each corner, and a column for each spec."""
    worst_first = list(dict.fromkeys([*outcome.worst_corners(list(outcome.specs)), *outcome.corners]))
    shown = set(worst_first[: _MOST_CELLS // len(outcome.specs)])
    head: Row = ["Corner", *(Cell(name, note=limits_text(outcome.run, name)) for name in outcome.specs)]
    rows = [
        [Cell(f"{number}. {corner}"), *(_value(outcome, name, corner) for name in outcome.specs)]
        for number, corner in enumerate(outcome.corners, start=1)
        if corner in shown
    ]
    which = "each of the" if len(rows) == len(outcome.corners) else f"{len(rows):,}, the worst among them, of the"
    return Table(head, rows, caption=f"Every spec in {which} {len(outcome.corners):,} corners", folded=True)


def _missing(outcome: Outcome) -> Table:
    """Why values are missing. Specs that lack them in the same corners for the same reason share a row."""
    corners_of: dict[tuple[str, str], list[str]] = {}
    for name, spec in outcome.specs.items():
        for corner, reason in spec.missing.items():
            corners_of.setdefault((name, reason), []).append(corner)
    specs_of: dict[tuple[str, str], list[str]] = {}
    for (name, reason), corners in corners_of.items():
        specs_of.setdefault((listed(corners, most=3), reason), []).append(name)
    rows = [(listed(names, most=12), where, reason) for (where, reason), names in specs_of.items()]
    caption = "Why values are missing"
    if len(rows) > _MOST_MISSING:
        caption += f" (the first {_MOST_MISSING})"
    head = ("Specs", "Corners", "Reason")
    return Table(head, rows[:_MOST_MISSING], caption=caption, left=(0, 1, 2), folded=len(rows) > 8)


def _corners(outcome: Outcome) -> Table:
    """What each corner sets, and how it stands. A lone corner that sets nothing gets no row."""
    settings = {name: conditions(corner) for name, corner in outcome.run.problem.corners.items()}
    keys = list(dict.fromkeys(key for setting in settings.values() for key in setting))
    worst_for: dict[str | None, list[str]] = {}
    for name in outcome.specs:
        worst_for.setdefault(outcome.deciding_corner(name), []).append(name)
    rows: list[Row] = []
    for number, (corner, setting) in enumerate(settings.items(), start=1):
        failed = [name for name, corners in outcome.failing.items() if corner in corners]
        result = Cell(listed(failed), tone="fail") if failed else Cell("pass", tone="pass")
        values = [setting.get(key, "") for key in keys]
        rows.append([f"{number}. {corner}", *values, listed(worst_for.get(corner, [])), result])
    head = ["Corner", *keys, "Worst for", "Result"]
    return Table(
        head,
        rows if keys or len(rows) > 1 else [],
        caption="What each corner sets",
        left=(0, len(head) - 2, len(head) - 1),
        folded=True,
    )
