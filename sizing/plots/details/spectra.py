"""The spectra from which specs take their harmonics and their distortion."""

from __future__ import annotations

import numpy as np

from sizing.measures.library.spectrum import Spectrum, spectrum
from sizing.measures.wave import Missing, Wave, decibels
from sizing.plots.canvas.scales import in_unit
from sizing.plots.canvas.sheet import WIDTH, Sheet
from sizing.plots.canvas.style import BLUE, GREY, styled
from sizing.plots.details.look import Looker
from sizing.plots.outcome import listed
from sizing.plots.section import Picture, Section
from sizing.quantity import Unit, unit_named

FUNCTIONS = ("harmonic", "thd", "sfdr", "sndr")
_OF_THE_LAST_PERIOD = ("harmonic", "thd")
_FLOOR = -140
"""In dB below the fundamental: where the lines start."""
_HARMONICS, _MOST_LINES = 10, 4000


def section(looker: Looker) -> Section:
    """Return a plot of each spectrum that a spec reads, in its worst corner."""
    found: dict[tuple[str, str, int, float], tuple[Spectrum, list[str]]] = {}
    for look in looker.at_specs_with(FUNCTIONS):
        for step in (step for step in look.steps if step.name in FUNCTIONS):
            wave, frequency = (look.values[index] for index in step.arguments[:2])
            if not isinstance(wave, Wave) or wave.y.ndim > 1 or isinstance(frequency, Missing):
                continue
            try:
                lines = spectrum(wave, frequency, most_periods=1 if step.name in _OF_THE_LAST_PERIOD else np.inf)
            except Missing:
                continue
            if lines.amplitudes[lines.fundamental] > 0:
                signal = f"{look.steps[step.arguments[0]].text}{looker.where(look.corner)}"
                found.setdefault((signal, step.along, lines.fundamental, frequency), (lines, []))[1].append(look.spec)
    figures = [
        _picture(lines, signal=signal, analysis=analysis, specs=list(dict.fromkeys(specs)))
        for (signal, analysis, *_), (lines, specs) in found.items()
    ]
    return Section("Spectra", figures=figures)


@styled()
def _picture(lines: Spectrum, *, signal: str, analysis: str, specs: list[str]) -> Picture:
    with np.errstate(divide="ignore"):
        levels = decibels(lines.amplitudes[1:] / lines.amplitudes[lines.fundamental]).clip(_FLOOR)
    spur = int(np.where(np.arange(1, len(levels) + 1) == lines.fundamental, -np.inf, levels).argmax())
    count = min(len(levels), max(_HARMONICS * lines.fundamental, round(1.2 * spur) + 1))
    drawn = np.argsort(-levels[:count])[:_MOST_LINES]
    x = lines.frequencies[1:]
    periods = f"its last {lines.fundamental} periods" if lines.fundamental > 1 else "its last period"
    subtitle = f"{signal}, over {periods}; read by {listed(specs)}"
    sheet = Sheet(height=3.4, title=f"Spectrum: {analysis}", subtitle=subtitle)
    axes = sheet.panel(left=0.95, top=0.55, width=WIDTH - 1.3, height=2.3)
    axes.vlines(x[drawn], _FLOOR, levels[drawn], color=BLUE, linewidth=2.0 if count < 200 else 0.8)
    axes.plot(x[spur], levels[spur], "o", color=BLUE)
    side = 1 if spur < 0.7 * count else -1
    axes.annotate(
        f"{unit_named('dBc').format(levels[spur])} at {Unit('Hz').format(x[spur])}",
        (x[spur], levels[spur]),
        xytext=(6 * side, 4),
        textcoords="offset points",
        ha="left" if side > 0 else "right",
    )
    axes.set(xlim=(0, 1.02 * x[count - 1]), ylim=(_FLOOR, levels.max() + 12))
    in_unit(axes.xaxis, Unit("Hz"), most=10)
    in_unit(axes.yaxis, unit_named("dBc"), most=8)
    axes.set_xlabel("frequency", color=GREY)
    axes.grid(visible=True)
    return Picture(name=f"spectrum-{analysis}", figure=sheet)
