"""The tables of specs against corners."""

from __future__ import annotations

from collections.abc import Mapping

from sizing.plots.outcome import Outcome, conditions, listed
from sizing.plots.section import Cell, Row, Section, Table
from sizing.problem.corner import Corner
from sizing.run.summary import MOST_COLUMNS
from sizing.run.verdict import SpecResult, limits_text, margin_text, value_text

_MOST_MISSING = 200
_MOST_CELLS = 60_000


def section(outcome: Outcome) -> Section:
    """Return each spec's values and margin."""
    count = len(outcome.corners)
    legend = "A margin is how far the worst value lies inside its limit."
    if 1 < count <= MOST_COLUMNS:
        legend += " Each spec's worst corner is in bold; a dash stands where a spec does not apply."
    tables = [_specs(outcome), _missing(outcome), _corners(outcome)]
    if count > MOST_COLUMNS:
        tables.insert(2, _every_value(outcome))
    return Section("Specs", [legend], [table for table in tables if table.rows])


def _specs(outcome: Outcome) -> Table:
    run, start, wide = outcome.run, outcome.start, len(outcome.corners) <= MOST_COLUMNS
    head: Row = ["Spec", "Result", "Limit", "Margin"]
    head += _corner_heads(outcome) if wide else ["Worst", "In corner", "Fails in", "Range over corners"]
    head += [Cell("Start", "quiet", "worst" * (len(outcome.corners) > 1))] * bool(start)
    rows = []
    for name, spec in outcome.specs.items():
        passed = Cell("pass", "pass") if name in outcome.limited else Cell("goal", "quiet")
        share = abs(outcome.percent(name, spec.margin))
        note = f"{float(f'{share:.2g}'):g} % of limit" if 1e-4 <= share < 995 and outcome.yardstick(name)[1] else ""
        row: Row = [Cell(name, note=outcome.measure_text(name)), passed if spec.met else Cell("FAIL", "fail")]
        row += [limits_text(run, name), Cell(margin_text(run, name, spec.margin), note=note)]
        row += [_value(outcome, name, corner) for corner in outcome.corners] if wide else _summary(outcome, name, spec)
        if start:
            row.append(Cell("✗\xa0" * (not start[name].met) + value_text(run, name, start[name].worst), "quiet"))
        rows.append(row)
    return Table(head, rows, left=(0, 1, 2) if wide else (0, 1, 2, 5))


def _corner_heads(outcome: Outcome) -> Row:
    """Name each corner's column, and say in small print what it sets if that is short."""
    corners: Mapping[str, Corner] = outcome.run.problem.corners
    notes = [
        ", ".join(text if key.startswith(("lib", "temp")) else f"{key} {text}" for key, text in conditions(x).items())
        for x in corners.values()
    ]
    short = sum(map(len, notes)) <= 70
    return [Cell(name, note=note * short) for name, note in zip(corners, notes, strict=True)]


def _value(outcome: Outcome, name: str, corner: str) -> Cell:
    spec = outcome.specs[name]
    if corner not in spec.values:
        return Cell("–", "quiet")
    text, is_worst = value_text(outcome.run, name, spec.values[corner]), corner == spec.worst_corner
    note = (spec.worst_device or "") * is_worst
    if corner in outcome.failing[name]:
        return Cell(text, "fail", note)
    return Cell(text, "worst" if is_worst and len(outcome.corners) > 1 and outcome.deciding_corner(name) else "", note)


def _summary(outcome: Outcome, name: str, spec: SpecResult) -> Row:
    values = [value for value in spec.values.values() if value is not None]
    ends = dict.fromkeys(value_text(outcome.run, name, pick(values)) for pick in (min, max) if values)
    failing = len(outcome.failing[name])
    return [
        _value(outcome, name, spec.worst_corner),
        outcome.deciding_corner(name) or Cell("all alike", "quiet"),
        f"{failing:,} of {len(spec.values):,}" if failing else Cell(f"0 of {len(spec.values):,}", "quiet"),
        Cell(" to ".join(ends) if len(ends) > 1 else "", "quiet"),
    ]


def _every_value(outcome: Outcome) -> Table:
    by_need = dict.fromkeys([*outcome.worst_corners(list(outcome.specs)), *outcome.corners])
    shown = set(list(by_need)[: _MOST_CELLS // len(outcome.specs)])
    head: Row = ["Corner", *(Cell(name, note=limits_text(outcome.run, name)) for name in outcome.specs)]
    rows = [
        [Cell(f"{number}. {corner}"), *(_value(outcome, name, corner) for name in outcome.specs)]
        for number, corner in enumerate(outcome.corners, 1)
        if corner in shown
    ]
    which = "each of the" if len(rows) == len(outcome.corners) else f"{len(rows):,}, the worst among them, of the"
    return Table(head, rows, f"Every spec in {which} {len(outcome.corners):,} corners", folded=True)


def _missing(outcome: Outcome) -> Table:
    corners: dict[tuple[str, str], list[str]] = {}
    for name, spec in outcome.specs.items():
        for corner, reason in spec.missing.items():
            corners.setdefault((name, reason), []).append(corner)
    specs: dict[tuple[str, str], list[str]] = {}
    for (name, reason), each in corners.items():
        specs.setdefault((listed(each, 3), reason), []).append(name)
    rows = [(listed(names, 12), *key) for key, names in specs.items()]
    caption = "Why values are missing" + f" (the first {_MOST_MISSING})" * (len(rows) > _MOST_MISSING)
    return Table(("Specs", "Corners", "Reason"), rows[:_MOST_MISSING], caption, (0, 1, 2), folded=len(rows) > 8)


def _corners(outcome: Outcome) -> Table:
    sets = {name: conditions(corner) for name, corner in outcome.run.problem.corners.items()}
    keys = list(dict.fromkeys(key for each in sets.values() for key in each))
    worst_for: dict[str | None, list[str]] = {}
    for name in outcome.specs:
        worst_for.setdefault(outcome.deciding_corner(name), []).append(name)
    rows: list[Row] = []
    for number, (corner, each) in enumerate(sets.items(), 1):
        failed = [name for name, corners in outcome.failing.items() if corner in corners]
        result = Cell(listed(failed), "fail") if failed else Cell("pass", "pass")
        rows.append(
            [f"{number}. {corner}", *(each.get(key, "") for key in keys), listed(worst_for.get(corner, [])), result]
        )
    head = ["Corner", *keys, "Worst for", "Result"]
    shown = rows if keys or len(rows) > 1 else []
    return Table(head, shown, "What each corner sets", (0, len(head) - 2, len(head) - 1), folded=True)
