"""The devices that make the most noise."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from optimizers.task import Array
from sizing.measures import probes
from sizing.measures.library import summaries, sweep
from sizing.measures.wave import Missing, Wave
from sizing.plots.canvas.scales import at_decades, in_unit
from sizing.plots.canvas.sheet import WIDTH, Sheet, legend_height
from sizing.plots.canvas.style import COLOURS, GREY, INK, styled
from sizing.plots.details.look import Look, Looker
from sizing.plots.section import Cell, Picture, Section, Table
from sizing.quantity import Unit

FUNCTIONS = ("input_noise", "output_noise")
_LISTED, _DRAWN = 10, 5
_DEPTH = 1e-3
"""How far below the total's lowest point the plot reaches, at most."""


class _Column(NamedTuple):
    """Who makes the noise that one spec reads."""

    look: Look
    place: str
    """The band or the frequency, in words."""
    density: Wave
    """The total, along the whole sweep."""
    unit: str
    along: Mapping[str, Array]
    """By device, its share of the power at each frequency."""
    shares: Mapping[str, float]
    """By device, its share where the spec reads."""


def section(looker: Looker) -> Section:
    """Return a table and a plot for each noise analysis that a spec reads."""
    by_analysis: dict[str, list[_Column]] = {}
    lacking = []
    for look in looker.at_specs_with(FUNCTIONS):
        try:
            for analysis, column in _columns(looker, look):
                by_analysis.setdefault(analysis, []).append(column)
        except Missing as missing:
            lacking.append(f"There is none for {look.spec}: {missing}.")
    text = "Each device's share of the noise power, where each spec reads it and in that spec's worst corner."
    return Section(
        "Noise by device",
        paragraphs=[text] * bool(by_analysis) + lacking,
        tables=[_table(looker, analysis, columns) for analysis, columns in by_analysis.items()],
        figures=[_picture(looker, analysis, columns[0]) for analysis, columns in by_analysis.items()],
    )


def _columns(looker: Looker, look: Look) -> Iterator[tuple[str, _Column]]:
    first = {step.along: step for step in reversed(look.steps) if step.name in FUNCTIONS}
    for analysis in first.keys() & look.outputs.keys():
        output, scope = look.outputs[analysis], looker.outcome.run.plan.bound[look.corner][analysis].scope
        assert scope.deck is not None
        names = {instance: name for name, instance in sorted(scope.deck.devices.items(), key=lambda x: -len(x[0]))}
        along = {names[instance]: share for instance, share in probes.noise_shares(names, output).items()}
        vector = scope.command.result(first[analysis].name)
        density = probes.signal(vector.name, output)
        low, high = _band(look, analysis, density)
        powers = {name: _power(density.like(share * density.y**2), low, high) for name, share in along.items()}
        if total := sum(powers.values()):
            hertz = Unit("Hz").format
            place = f"at {hertz(low)}" if low == high else f"{hertz(low)} to {hertz(high)}"
            shares = {name: power / total for name, power in powers.items()}
            yield analysis, _Column(look, place, density, vector.unit, along=along, shares=shares)


def _band(look: Look, analysis: str, density: Wave) -> tuple[float, float]:
    """Return the frequency of the measure's first `at`, or the band of its first `window`, or the whole sweep."""
    for step, value in zip(look.steps, look.values, strict=True):
        if step.along == analysis and step.name in ("at", "window") and not isinstance(value, Missing):
            places = [float(look.values[index]) for index in step.arguments[1:]]
            return min(places), max(places)
    return float(density.x[0]), float(density.x[-1])


def _power(density: Wave, low: float, high: float) -> float:
    return float(sweep.at(density, low) if low == high else summaries.integral(sweep.window(density, low, high)))


def _table(looker: Looker, analysis: str, columns: list[_Column]) -> Table:
    largest = {name: max(each.shares.get(name, 0.0) for each in columns) for one in columns for name in one.shares}
    ranked = sorted((name for name in largest if largest[name] > 0), key=lambda name: -largest[name])
    rows = [[name, *(_percent(each.shares.get(name, 0.0)) for each in columns)] for name in ranked[:_LISTED]]
    if rest := ranked[_LISTED:]:
        shares = (sum(each.shares.get(name, 0.0) for name in rest) for each in columns)
        rows.append([f"{len(rest):,} more", *map(_percent, shares)])
    head = [Cell(each.look.spec, note=each.place + looker.where(each.look.corner)) for each in columns]
    return Table(["Device", *head], rows, caption=analysis)


def _percent(share: float) -> str:
    return f"{100 * share:.1f} %"


@styled()
def _picture(looker: Looker, analysis: str, column: _Column) -> Picture:
    x, total = column.density.x, column.density.y
    names = sorted((name for name, share in column.shares.items() if share), key=lambda name: -column.shares[name])
    curves: list[tuple[str, Array, dict[str, Any]]] = [("total", total, {"color": INK, "linewidth": 2.0})]
    for name, colour in zip(names[:_DRAWN], COLOURS, strict=False):
        curves.append((name, total * np.sqrt(column.along[name]), {"color": colour, "linewidth": 1.2}))
    keys = [(name, look) for name, _, look in curves]
    top = 0.5 + legend_height(keys)
    subtitle = f"as {column.look.spec} reads it{looker.where(column.look.corner)}"
    sheet = Sheet(height=top + 3.1, title=f"Noise by device: {analysis}", subtitle=subtitle)
    sheet.legend_lines(keys)
    axes = sheet.panel(left=1.15, top=top, width=WIDTH - 1.5, height=2.5)
    for _, y, look in curves:
        axes.plot(x, np.where(y > 0, y, np.nan), marker="." if len(x) == 1 else "", **look)
    lowest = min(y[y > 0].min() for _, y, _ in curves)
    low, high = max(lowest, _DEPTH * total[total > 0].min()) / 1.5, total.max() * 1.5
    axes.set_yscale("log")
    axes.set_ylim(low, high)
    at_decades(axes.yaxis, low, high, most=8)
    in_unit(axes.yaxis, Unit(column.unit), most=None)
    if spans_a_decade := 0 < 10 * x[0] <= x[-1]:
        axes.set_xscale("log")
        at_decades(axes.xaxis, x[0], x[-1], most=12)
    in_unit(axes.xaxis, Unit("Hz"), most=None if spans_a_decade else 8)
    axes.margins(x=0.01)
    axes.set_xlabel("frequency", color=GREY)
    axes.grid(visible=True)
    return Picture(name=f"noise-{analysis}", figure=sheet)
