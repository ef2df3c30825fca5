"""The vectors that a run of the user's circuit gives, under ngspice's names."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cached_property, partial

from netlists import Deck
from netlists.numerals import read_number
from netlists.outline import Outline
from sizing.draft.script import sampled
from sizing.draft.script.operations import apply, scaled, total
from sizing.draft.script.state import Plot, State
from sizing.draft.script.terms import Number, Reading, Run, Term, Unknown
from sizing.errors import ProblemError
from sizing.measures.names import Names

_MOST_ROOTS = 10
_SWEPT = ("ac", "dc", "tran", "noise")
_DEVICE_VALUE = re.compile(r"@(.+)\[(\w+)\]")
_DC_AXES = {"v": "v-sweep", "i": "i-sweep", "r": "res-sweep"}
_DENSITIES, _TOTALS = ("onoise_spectrum", "inoise_spectrum"), ("onoise_total", "inoise_total")
_NOISE = re.compile(r"[io]noise(?:_spectrum|(?P<total>_total)?+(?:[._](?P<device>[\w.]+)|(?<=total)))", re.ASCII)
ENDS_EARLY = ".option autostop ends the transient early, and an analysis always runs to its stop"
_GIVEN = {
    **dict.fromkeys("vi", ("dc", "acmag", "acphase")),
    **dict.fromkeys("egfh", ("gain",)),
    "r": ("r", "resistance"),
    "c": ("c", "cap", "capacitance"),
    "l": ("inductance",),
    "m": ("w", "l", "m", "nf"),
}
"""By a device's letter, its values that no analysis changes."""
_SAVED_CURRENTS = re.compile(r"@(?:[rclb].*\[i|[md].*\[i[dgsb]|q.*\[i[cbes]|j.*\[i[dgs]|i.*\[current)\]")


@dataclass(frozen=True)
class Circuit:
    """A netlist, and the version of ngspice that is followed."""

    outline: Outline
    deck: Deck
    version: int

    def paths_of(self, device: str) -> list[str]:
        """Return our names of a device that ngspice calls so, the shortest first.

        A PDK's transistor has two: that of its X line, and that of the device inside.
        """
        return self._paths.get(device, [])

    @cached_property
    def _paths(self) -> dict[str, list[str]]:
        paths: dict[str, list[str]] = {}
        for path in sorted(self.deck.devices, key=len):
            paths.setdefault(self.deck.devices[path], []).append(path)
        return paths

    @cached_property
    def nodes(self) -> frozenset[str]:
        return frozenset((*self.deck.nodes, *self.deck.ports))

    @property
    def has_other_bins(self) -> bool:
        """Whether our deck chooses bins by the width of a finger, where plain ngspice would take the whole width."""
        is_asked = "wnflag" in self.outline.variables or any(re.match("ngbehavior=.*hs", s) for s in self.deck.settings)
        return "wnflag=1" in self.deck.settings and not is_asked

    def ends_early(self, run: Run) -> bool:
        """Return whether `.option autostop` ends a run as soon as the `.meas` lines have their values."""
        lines = self.outline.measurements
        is_heeded = bool(lines) or self.version > sampled.OLDEST
        needs_all = any(line.text.startswith(("max ", "min ", "avg ", "rms ", "integ ")) for line in lines)
        return run.kind == "tran" and self.outline.has_autostop and is_heeded and not needs_all

    def axis(self, plot: Plot) -> Term:
        """Return what a plot's sweep runs along."""
        run = plot.run
        if run is None or plot.fault or plot.holds_totals or run.kind not in _SWEPT:
            return Unknown(plot.fault or "no sweep comes before it")
        if _axis_names(run)[0] in plot.vectors:
            return Unknown("the block has changed the sweep's axis")
        return self._shaped(plot, _axis_names(run)[1])

    def vector(self, plot: Plot, name: str, state: State) -> Term | None:
        """Return a vector that ngspice itself puts into a plot; None if it has none of that name."""
        run = plot.run
        if match := _DEVICE_VALUE.fullmatch(name):
            return self._device_value(plot, state, device=match[1], key=match[2])
        if run is None:
            return None
        if plot.fault:
            return Unknown(plot.fault) if name in self.nodes else None
        if run.kind in _SWEPT and not plot.holds_totals and name == _axis_names(run)[0]:
            return self._shaped(plot, _axis_names(run)[1])
        if run.kind in ("noise", "tf", "pz"):
            return self._result(plot, run, name)
        device = name.removesuffix("#branch")
        path = next(iter(self.paths_of(device)), device)
        if name in self.nodes:
            return self._shaped(plot, f"v({name})", is_complex=run.kind == "ac")
        if path in self.deck.devices and name != device:
            return self._shaped(plot, f"i({path})", is_complex=run.kind == "ac")
        return self._probed(plot, name, is_complex=run.kind == "ac")

    def terminals(self, device: str) -> dict[str, str]:
        """Return the node of each terminal, by its name, of a top-level transistor or subcircuit; else nothing."""
        try:
            names = Names(self.deck, netlist="").terminals(device)
        except ProblemError:
            return {}
        return dict(zip(names, self.outline.ends.get(device, ()), strict=False))

    def _probed(self, plot: Plot, name: str, *, is_complex: bool) -> Term | None:
        """Return a vector of a `.probe` line, such as "q1:c#branch", "r1:power" or "vd_r1"."""
        signal = partial(self._shaped, plot, is_complex=is_complex)
        device, _, which = name.removeprefix("vd_").partition(":")
        ends = self.outline.ends.get(device, ())
        terminals = self.terminals(device) if ends else {}
        if name == f"vd_{device}" and len(ends) == 2:
            return signal(f"v({', '.join(ends)})")
        if which.endswith("#branch") and (terminal := which.removesuffix("#branch")) in terminals:
            return signal(f"i({device}, {terminal})")
        if which != "power" or is_complex:
            return None
        if len(terminals) == len(ends) > 1:
            levels = tuple(signal(f"v({node})") for node in ends)
            flows = tuple(signal(f"i({device}, {terminal})") for terminal in terminals)
            power = total(tuple(apply("*", *pair) for pair in zip(levels, flows, strict=True)))
            # ngspice counts from the terminals' mean voltage, which matters if current leaves by an inner ground.
            by_ground = apply("*", scaled(1 / len(ends), total(levels)), total(flows))
            return apply("-", power, by_ground) if device[0] == "x" else power
        return apply("*", signal(f"v({', '.join(ends)})"), signal(f"i({device})")) if len(ends) == 2 else None

    def own_names(self, plot: Plot) -> list[str]:
        """Return the single numbers that `print all` shows of a run. It may have fewer poles and zeros."""
        run = plot.run
        if run is None or plot.fault:
            return []
        words = run.command.replace(" (", "(").replace(", ", ",").split()
        if run.kind == "tf" and len(words) == 3:
            is_voltage = words[1].startswith("v")
            output = f"output_impedance_at_{words[1]}" if is_voltage else f"{words[1][2:-1]}#output_impedance"
            return ["transfer_function", output, f"{words[2]}#input_impedance"]
        if run.kind == "pz":
            roots = [root for root in ("pole", "zero") if words[-1] in ("pz", root[:3])]
            return [f"{root}({nth})" for root in roots for nth in range(1, _MOST_ROOTS + 1)]
        if run.kind == "noise" and not plot.holds_totals:
            return list(_DENSITIES) if is_single_point(run) else []
        return list(_TOTALS) if plot.holds_totals else []

    def _result(self, plot: Plot, run: Run, name: str) -> Term | None:
        if run.kind == "pz":
            return Reading(run, name, is_complex=True) if re.fullmatch(r"(?:pole|zero)\([1-9][0-9]?\)", name) else None
        if run.kind == "tf":
            results = ("transfer_function()", "output_impedance()", "input_impedance()")
            text = dict(zip(self.own_names(plot), results, strict=False)).get(name)
            return Reading(run, text) if text else None
        noise = self._noise(plot, run, name)
        return apply("**", noise, Number(2)) if noise and plot.is_squared else noise

    def _noise(self, plot: Plot, run: Run, name: str) -> Term | None:
        """Return a density or a total. If a word follows the sweep, ngspice has each device's share of them too."""
        found = _NOISE.fullmatch(name)
        has_shares = self.outline.by_ltspice or re.search(r" (?:dec|oct|lin)(?: \S+){4}$", run.command)
        if not found or bool(found["total"]) != plot.holds_totals or (found["device"] and not has_shares):
            return None
        paths = self.paths_of(found["device"]) if found["device"] else [""]
        density = f"{'in' if name[0] == 'i' else 'out'}put_noise({paths[0]})" if paths else ""
        if plot.holds_totals:
            return Reading(run, f"meas({name})", density=density)
        return self._shaped(plot, density) if density and (name in _DENSITIES or name[0] == "o") else None

    def _shaped(self, plot: Plot, text: str, *, is_complex: bool = False) -> Term:
        run = plot.run
        assert run is not None
        if run.setup.fault:
            return Unknown(run.setup.fault)
        reading = Reading(run, text, is_swept=run.kind in _SWEPT, is_complex=is_complex)
        if is_single_point(run):
            return apply("sample", reading, Number(0))
        if not plot.is_even:
            return reading
        step, _, start, *_ = [read_number(word) for word in (*run.command.split()[1:], "0", "0")]
        if step is None:
            return Unknown("its even steps follow a .param")
        time = axis_of(run)
        even = apply("even_steps", time, Number(step), Number(start or 0))
        return even if reading == time else apply("resampled", even, time, reading)

    def _device_value(self, plot: Plot, state: State, *, device: str, key: str) -> Term:
        """Unless it was saved, ngspice reads it from the device, which holds the last point of the last run."""
        name, run = f"@{device}[{key}]", plot.run
        if not self.paths_of(device):
            return Unknown(f'the circuit has no device "{device}"')
        text = f"op({self.paths_of(device)[0]}, {key})"
        is_saved = name in plot.saved or bool("savecurrents" in plot.saved and _SAVED_CURRENTS.fullmatch(name))
        if is_saved and run and run.kind in ("op", "dc", "tran"):
            return self._shaped(plot, text)
        if is_saved and run:
            return Unknown(f"{name} is saved in an analysis of small signals")
        if key in _GIVEN.get(device[0], ()):
            return self._shaped(Plot("", Run("op", state.setup)), text)
        last = state.last_run
        if last is None:
            return Unknown(f"which analysis has left {name} behind is not known")
        if last.kind in ("op", "dc", "tran"):
            held = self._shaped(Plot("", last), text)
            return apply("sample", held, Number(-1)) if isinstance(held, Reading) and held.is_swept else held
        if device[0] in "mqjdn" and key != "p":  # these keep the operating point at which they were linearized
            return self._shaped(Plot("", Run("op", last.setup)), text)
        return Unknown(f"{name} has no meaning after an analysis of small signals")


def is_single_point(run: Run) -> bool:
    """Return whether a sweep starts where it ends, so that ngspice prints its vectors as numbers."""
    words = run.command.split()
    if run.kind == "dc" and len(words) == 5:
        return read_number(words[2]) is not None and read_number(words[2]) == read_number(words[3])
    sweep = re.search(r" (lin|dec|oct) (\S+) (\S+) (\S+)", run.command) if run.kind in ("ac", "noise") else None
    return sweep is not None and (sweep.group(1, 2) == ("lin", "1") or sweep[3] == sweep[4])


def axis_of(run: Run) -> Reading:
    """Return the reading of all the points of a sweep."""
    return Reading(run, _axis_names(run)[1], is_swept=True)


def _axis_names(run: Run) -> tuple[str, str]:
    """ngspice's name of a sweep's axis, and ours."""
    if run.kind != "dc":
        return ("time", "time") if run.kind == "tran" else ("frequency", "frequency")
    swept = [*run.command.split(), "v"][1]
    return ("temp-sweep", "temperature") if swept == "temp" else (_DC_AXES.get(swept[0], "v-sweep"), "sweep")
