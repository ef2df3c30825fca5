"""Check the margins' verdict on random loops against the roots of their characteristic polynomials.

Run `python -m benchmarks.stability [LOOPS]`. It needs no simulator: each loop gain is a ratio of polynomials.
"""

from __future__ import annotations

import sys
import time
from collections import Counter
from collections.abc import Callable

import numpy as np
from numpy.polynomial import Polynomial

from sizing.measures.library.margins import gain_margin, phase_margin
from sizing.measures.wave import Array, Missing, Wave

S = Polynomial([0, 1])
Ratio = tuple[Polynomial, Polynomial]
"""A numerator and a denominator, in a frequency that is near 1 at unity gain."""
Random = np.random.Generator


def between(random: Random, low: float, high: float) -> float:
    """Draw a number whose logarithm is uniform."""
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def _pair(frequency: float, damping: float) -> Polynomial:
    return 1 + 2 * damping * S / frequency + (S / frequency) ** 2


def _lag(random: Random) -> Polynomial:
    return (S + between(random, 1e-5, 1e-2)) * (1 + S / between(random, 0.2, 30))


def _miller(random: Random) -> Ratio:
    return 1 - S / between(random, 0.5, 50), _lag(random) * (1 + S / between(random, 1, 100))


def _nested_miller(random: Random) -> Ratio:
    inner = _pair(between(random, 0.5, 50), between(random, 0.005, 3) * random.choice([-1, 1]))
    zeros = (1 - S / between(random, 3, 300)) * (1 + S / between(random, 10, 900))
    return zeros, (S + between(random, 1e-6, 1e-3)) * inner


def _resonant(random: Random) -> Ratio:
    return S**0, _lag(random) * _pair(between(random, 2, 100), between(random, 1e-3, 0.1))


def _conditional(random: Random) -> Ratio:
    poles = (S + between(random, 1e-6, 1e-2)) ** 3 * (1 + S / between(random, 2, 30)) ** 2
    return (S + between(random, 0.03, 3)) ** 2, poles


def _integrators(random: Random) -> Ratio:
    return S + between(random, 0.05, 5), S**2 * (1 + S / between(random, 0.5, 30)) * (1 + S / 100)


def _coupled(random: Random) -> Ratio:
    numerator, denominator = _miller(random)
    for _ in range(random.integers(1, 4)):
        numerator, denominator = numerator * S, denominator * (S + between(random, 1e-4, 1e-2))
    return numerator, denominator


def _unstable_open(random: Random) -> Ratio:
    return S**0, (S - between(random, 1e-3, 0.7)) * (1 + S / between(random, 0.3, 30)) * (1 + S / 50)


def _doublet(random: Random) -> Ratio:
    numerator, denominator = _miller(random)
    frequency, damping = between(random, 0.1, 100), between(random, 0.003, 0.3)
    poles = _pair(frequency * between(random, 0.9, 1.1), damping * random.choice([-1, 1]))
    return numerator * _pair(frequency, damping), denominator * poles


def _inverted(random: Random) -> Ratio:
    numerator, denominator = (_miller, _integrators, _coupled)[random.integers(3)](random)
    return -numerator, denominator


KINDS: dict[str, Callable[[Random], Ratio]] = {
    "Miller": _miller,
    "nested Miller": _nested_miller,
    "resonant": _resonant,
    "conditional": _conditional,
    "integrators": _integrators,
    "AC-coupled": _coupled,
    "unstable open": _unstable_open,
    "doublet": _doublet,
    "wrong sign": _inverted,
}
SWEEPS: dict[str, Array] = {
    "dec 10": np.logspace(-6, 3, 91),
    "dec 4": np.logspace(-6, 3, 37),
    "dec 100": np.logspace(-6, 3, 901),
    "late start": np.logspace(-2, 3, 101),
    "early end": np.logspace(-6, 1, 71),
    "lin": np.linspace(0.01, 200, 4000),
}


def judged(loop: Ratio, frequencies: Array) -> tuple[str, float]:
    """Say whether the margins are "right", "missing", "false pass" or "false fail", and a stable loop's error."""
    numerator, denominator = loop
    is_stable = bool((numerator + denominator).roots().real.max() < 0)
    h = Wave(frequencies, numerator(1j * frequencies) / denominator(1j * frequencies), log=True)
    margins = {}
    for margin in (phase_margin, gain_margin):
        try:
            margins[margin] = margin(h)
        except Missing:
            continue
    if phase_margin not in margins:
        return "missing", 0.0
    if any((value > 0) != is_stable for value in margins.values()):
        return "false fail" if is_stable else "false pass", 0.0
    return "right", abs(margins[phase_margin] - true_margin(loop)) if is_stable else 0.0


def true_margin(loop: Ratio) -> float:
    """Return the least angle to -1 where the gain falls through 1, on a very dense sweep."""
    s = 1j * np.logspace(-3, 3, 60_000)
    h = loop[0](s) / loop[1](s)
    falls = (np.abs(h[:-1]) > 1) & (np.abs(h[1:]) <= 1)
    return float(np.abs(np.angle(-h[1:][falls], deg=True)).min(initial=180))


def judged_delay(delay: float, frequencies: Array) -> tuple[str, float]:
    """The same for an integrator with a delay, whose margin is 90° less that delay in radians."""
    truth, s = 90 - float(np.degrees(delay)), 1j * frequencies
    found = phase_margin(Wave(frequencies, np.exp(-delay * s) / s, log=True))
    if (found > 0) != (truth > 0):
        return "false fail" if truth > 0 else "false pass", 0.0
    return "right", abs(found - truth) if truth > 0 else 0.0


def main(loops: int) -> None:
    """Print a line for each sweep, and one for each kind of loop that it misjudges."""
    for sweep, frequencies in SWEEPS.items():
        random, start = np.random.default_rng(0), time.process_time()
        with np.errstate(all="ignore"):
            found = [(name, *judged(kind(random), frequencies)) for name, kind in KINDS.items() for _ in range(loops)]
            found += [("delay", *judged_delay(between(random, 0.01, 3), frequencies)) for _ in range(loops)]
        errors = [error for _, _, error in found if error]
        print(f"{sweep}: {dict(Counter(verdict for _, verdict, _ in found))}, in {time.process_time() - start:.1f} s")
        print(f"  error of a stable loop's margin: {np.median(errors):.2f}° as a rule, {max(errors):.1f}° at most")
        for (name, verdict), count in Counter(each[:2] for each in found if each[1] != "right").items():
            print(f"  {name}: {count} {verdict}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 100)
