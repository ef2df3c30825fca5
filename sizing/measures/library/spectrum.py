"""The spectrum of a periodic signal: a harmonic, and how far the fundamental stands above all else."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from sizing.analyses.gives import Gives
from sizing.measures.functions import Along, Rest
from sizing.measures.library import sweep
from sizing.measures.library.summaries import let_mean
from sizing.measures.ngspice.script import NoForm, Script, Term, quotient, total
from sizing.measures.wave import Array, Impossible, Missing, Wave, decibels, middle_and_span

_FEWEST_POINTS = 8
"""To a period of the highest frequency that is asked for."""
_FEWEST_SAMPLES, _MOST_SAMPLES, _OVERSAMPLING = 4096, 2**22, 4
_WHOLE = 1e-6
"""A signal that falls short of a whole number of periods by this share of one has them."""
_ROUNDING = 1e-12
"""A line below this share of the signal's largest value is the arithmetic's."""
_HARMONICS = 9
_FOURIER_POINTS = 1024


class Spectrum(NamedTuple):
    """Lines from 0 Hz to half the simulation's mean rate of points."""

    frequencies: Array
    amplitudes: Array
    """Peak values; the first is the mean, with its sign."""
    fundamental: int
    """The line of the fundamental, which is also the number of periods taken."""


def spectrum(wave: Wave, frequency: float, most_periods: float = math.inf) -> Spectrum:
    """Transform the last whole periods of a signal. Whole periods leak nothing, so no taper is needed."""
    if not frequency > 0:
        raise Impossible(f"the frequency is {frequency:g}; give that of the input, above 0")
    end = float(wave.x[-1])
    length = (end - wave.x[0]) * frequency
    periods = int(min(most_periods, math.floor(length + _WHOLE)))
    if not periods and length + np.diff(wave.x).max(initial=0) * frequency >= 1:
        periods = 1  # ngspice leaves out the first point under `uic` or a start time
    if periods < 1:
        raise Missing(f"the signal lasts {length:.3g} periods of {frequency:.4g} Hz, and a spectrum needs a whole one")
    start = end - periods / frequency
    part = sweep.window(wave, start, end)
    if len(part.x) < _FEWEST_POINTS * periods:
        raise Missing(
            f"a period holds only {len(part.x) // periods} points, too few for a spectrum; take a smaller step"
        )
    count = min(_MOST_SAMPLES, max(_FEWEST_SAMPLES, 2 ** math.ceil(math.log2(_OVERSAMPLING * len(part.x)))))
    x, y = (np.append(start, part.x), np.append(part.y[-1], part.y)) if part.x[0] > start else (part.x, part.y)
    samples = np.interp(np.linspace(start, end, count + 1)[1:], x, y)
    amplitudes = np.abs(np.fft.rfft(samples))[: len(part.x) // 2] * (2 / count)
    amplitudes[0] = samples.mean()
    return Spectrum(np.arange(len(amplitudes)) * frequency / periods, amplitudes, fundamental=periods)


def harmonic(wave: Wave, frequency: float, n: float, points: float | None = None) -> float:
    """The peak amplitude of the nth harmonic over the last period, as ngspice's `fourier` has it; 0 is the mean."""
    if n < 0 or n % 1:
        raise Impossible(f"there is no harmonic {n:g}; the fundamental is 1, and the mean 0")
    amplitudes = spectrum(wave, frequency, most_periods=1).amplitudes
    if n * _FEWEST_POINTS > 2 * len(amplitudes):
        raise Missing(
            f"a period holds only {2 * len(amplitudes)} points, too few for harmonic {n:g}; take a smaller step"
        )
    return float((amplitudes if points is None else _on_grid(wave, frequency, points, highest=n))[int(n)])


def _on_grid(wave: Wave, frequency: float, points: float, highest: float) -> Array:
    """The harmonics from so many even points of the last period. Higher ones fold onto them, as in ngspice's."""
    if points % 1 or not 2 * highest < points <= _MOST_SAMPLES:
        raise Impossible(f"{points:g} points do not suit harmonic {highest:g}; give a whole number over twice that")
    samples = np.interp(wave.x[-1] + (np.arange(points) / points - 1) / frequency, wave.x, wave.y)
    return np.append(samples.mean(), np.abs(np.fft.rfft(samples))[1:] * (2 / points))


def thd(wave: Wave, fundamental: float, points: float | None = None) -> float:
    """Harmonics 2 to 9 in percent of the fundamental, over the last period, as ngspice's `.four` has it."""
    if fundamental <= 0:
        raise Impossible(f"the frequency is {fundamental:g}; give that of the input, above 0")
    start, end = wave.x[-1] - 1 / fundamental, wave.x[-1]
    cycle = sweep.window(wave, start, end)
    if len(cycle.x) <= 2 * _HARMONICS + 2:
        raise Missing(f"a period holds only {len(cycle.x)} points, too few for its harmonics; take a smaller step")
    middle_and_span(cycle)
    x, y = np.append(start, cycle.x), np.append(cycle.y[-1], cycle.y)  # the window may start up to a step late
    even_times = np.linspace(start, end, _FOURIER_POINTS + 1)[1:]
    lines = np.abs(np.fft.rfft(np.interp(even_times, x, y)))
    if points is not None:
        lines = _on_grid(wave, fundamental, points, highest=_HARMONICS)
    return float(100 * np.linalg.norm(lines[2 : _HARMONICS + 1]) / lines[1])


def sfdr(wave: Wave, frequency: float, band: float = math.inf) -> float:
    """The fundamental over the largest other line above 0 Hz and up to `band`, in dB."""
    fundamental, others = _parted(wave, frequency, band)
    return float(decibels(fundamental / others.max()))


def sndr(wave: Wave, frequency: float, band: float = math.inf) -> float:
    """The fundamental's power over that of all other lines above 0 Hz and up to `band`, in dB."""
    fundamental, others = _parted(wave, frequency, band)
    return float(decibels(fundamental / np.linalg.norm(others)))


def _parted(wave: Wave, frequency: float, band: float) -> tuple[float, Array]:
    lines = spectrum(wave, frequency)
    if band <= frequency:
        raise Impossible(f"the band ends at {band:.4g} Hz, which is not above the fundamental; give its upper end")
    fundamental, floor = float(lines.amplitudes[lines.fundamental]), _ROUNDING * np.abs(wave.y).max()
    if not fundamental > floor:
        raise Missing(f"the signal has nothing at {frequency:.4g} Hz")
    in_band = lines.amplitudes[lines.frequencies <= band * (1 + _WHOLE)]
    others = np.delete(in_band, [0, lines.fundamental])
    if not len(others):
        raise Missing("the band holds no line but the fundamental; widen it, or take more periods")
    return fundamental, np.maximum(others, floor)


# How ngspice computes each


def let_harmonic(script: Script, y: Term, frequency: Term, n: Term, points: Term | None = None) -> Term:
    """The Fourier integral, over the last period, of the straight lines between the points."""
    if points:
        raise NoForm("only its fourier command takes a number of points")
    end = script.last(y.x)
    start = script.let(f"{end} - 1 / {frequency}")
    cycle = script.once(("period", y, frequency), lambda: sweep.let_window(script, y, start, end))
    if not n.known:
        return let_mean(script, cycle)
    turning = script.let(f"{2 * math.pi * n.known!r} * {frequency}")
    angle = script.let(f"{turning} * ({cycle.x} - {end})")
    phasor = script.let(f"cos({angle}) - j(sin({angle}))")
    slopes = script.let(quotient(script.changes(cycle), script.changes(cycle.x)))
    bends = total(f"{slopes} * {script.changes(phasor)}", length_of=slopes)
    jump = f"{script.last(cycle)} - {cycle}[0] * {phasor}[0]"
    return script.let(f"2 * {frequency} * mag(j({jump}) + {bends} / {turning}) / {turning}")


def _let_thd(script: Script, y: Term, fundamental: Term, points: Term | None = None) -> Term:
    first, *others = (let_harmonic(script, y, fundamental, Term.of(n), points) for n in range(1, _HARMONICS + 1))
    return script.let(f"100 * sqrt({' + '.join(f'{each} ^ 2' for each in others)}) / {first}")


FUNCTIONS = {
    "thd": Along(
        thd, usage="y, frequency[, points]", unit="%", in_ngspice=_let_thd, needs=Gives.TIME, rest=Rest.OR_SHOWN
    ),
    "harmonic": Along(
        harmonic,
        usage="y, frequency, order[, points]",
        unit="y",
        in_ngspice=let_harmonic,
        needs=Gives.TIME,
        rest=Rest.OR_SHOWN,
    ),
    "sfdr": Along(sfdr, usage="y, frequency[, band]", unit="dB", needs=Gives.TIME, rest=Rest.OR_SHOWN),
    "sndr": Along(sndr, usage="y, frequency[, band]", unit="dB", needs=Gives.TIME, rest=Rest.OR_SHOWN),
}
