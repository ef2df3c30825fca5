"""Pruned decks against the untouched libraries, both in plain ngspice.

    python -m benchmarks.pdk_equivalence --sky130 pdks/sky130/src/sky130_fd_pr --gf180 pdks/gf180

sky130's binned library takes ngspice half a minute and 2 GB for each corner.
"""

from __future__ import annotations

import subprocess
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import click
import numpy as np
from numpy.typing import NDArray

import netlists

TOLERANCE = 1e-6
_ANALYSES = [".op", ".ac dec 1 1k 1g"]
Size = tuple[float, float, int]  # W, L, nf


@dataclass(frozen=True)
class Bench:
    """Devices that each have their own sources. Each transistor's size is a pair of parameters."""

    header: str
    transistors: Sequence[tuple[str, Size]]
    others: Sequence[str] = ()
    """X lines without their name; `{n}` stands for a node that 10 µA flow into."""

    def values(self) -> dict[str, float]:
        """Return each transistor's width and length, as the parameters w0, l0, w1 and so on."""
        values = {}
        for i, (_, (width, length, _)) in enumerate(self.transistors):
            values |= {f"w{i}": width, f"l{i}": length}
        return values

    def text(self, values: dict[str, float]) -> str:
        """Return the netlist, with its parameters at `values`."""
        lines = ["equivalence", self.header, *(f".param {name}={value!r}" for name, value in values.items())]
        for i, (model, (_, _, fingers)) in enumerate(self.transistors):
            sign = "-" if "pfet" in model or "pmos" in model else ""
            lines += [f"vg{i} g{i} 0 dc {sign}1.1 ac 1", f"vd{i} d{i} 0 {sign}0.9"]
            lines += [f"xm{i} d{i} g{i} 0 0 {model} w={{w{i}}} l={{l{i}}} nf={fingers}"]
        for i, line in enumerate(self.others):
            lines += [f"i{i} 0 n{i} dc 10u ac 1u", f"r{i} n{i} 0 1meg", f"x{i} {line.format(n=f'n{i}')}"]
        return "\n".join([*lines, *_ANALYSES, ".end\n"])


def around_edge(width: float, length: float, nudge: float, fingers: int = 1) -> list[Size]:
    """Choose sizes at which a wrong bin would be picked most easily.

    Args:
        width: Of one finger, on an edge between bins.
        length: On such an edge too.
        nudge: How far from the edges the other two sizes lie.
        fingers: How many there are.

    Returns:
        The size on the corner of four bins, and one just inside each of two of them.

    >>> around_edge(width=2, length=0.5, nudge=0.1, fingers=2)
    [(4, 0.5, 2), (3.8, 0.4, 2), (4.2, 0.6, 2)]
    """
    return [(round((width + by) * fingers, 12), round(length + by, 12), fingers) for by in (0, -nudge, nudge)]


def sky130(library: Path, corner: str) -> Bench:
    """Return a bench for the section `corner` of a sky130 `library`. Sizes are in µm."""
    sizes = [
        *around_edge(width=2, length=0.5, nudge=0.002),
        *around_edge(width=1, length=1, nudge=0.0005, fingers=4),
        (0.42, 0.15, 1),
        (30, 0.15, 6),
    ]
    transistors = [("sky130_fd_pr__nfet_01v8", size) for size in sizes]
    transistors += [
        ("sky130_fd_pr__pfet_01v8", size) for size in around_edge(width=3, length=1, nudge=0.002, fingers=2)
    ]
    transistors += [("sky130_fd_pr__nfet_01v8_lvt", (7, 2, 1)), ("sky130_fd_pr__pfet_g5v0d10v5", (10, 0.5, 2))]
    others = [
        "{n} 0 0 sky130_fd_pr__res_high_po_0p69 l=5",
        "{n} 0 0 sky130_fd_pr__res_xhigh_po w=1 l=4",
        "{n} 0 0 sky130_fd_pr__res_generic_nd w=1 l=20",
        "{n} 0 sky130_fd_pr__cap_mim_m3_1 w=10 l=12",
        "{n} 0 0 sky130_fd_pr__cap_var_lvt w=5 l=0.5",
        "0 0 {n} sky130_fd_pr__pnp_05v5_W0p68L0p68",
        "{n} {n} 0 0 sky130_fd_pr__npn_05v5_W1p00L1p00",
    ]
    return Bench(header=f".lib {library} {corner}", transistors=transistors, others=others)


def gf180(folder: Path, corner: str) -> Bench:
    """Return a bench for the section `corner` of the gf180 models in `folder`. Sizes are in m."""
    sections = [corner, *(f"{kind}_{corner}" for kind in ("res", "mimcap", "bjt", "moscap", "diode"))]
    header = [f".include {folder}/design.ngspice", *(f".lib {folder}/sm141064.ngspice {name}" for name in sections)]
    sizes = [
        *around_edge(width=1.2e-6, length=0.5e-6, nudge=2e-9),
        *around_edge(width=10e-6, length=1.2e-6, nudge=0.5e-9, fingers=4),
        (0.22e-6, 0.28e-6, 1),
    ]
    transistors = [(model, size) for model in ("nmos_3p3", "pmos_3p3") for size in sizes]
    others = [
        "{n} 0 0 nwell r_width=2u r_length=20u",
        "{n} 0 0 nplus_u r_width=1u r_length=20u",
        "{n} 0 0 ppolyf_u r_width=1u r_length=20u",
        "{n} 0 mim_2p0fF c_width=10u c_length=12u",
        "{n} 0 nmoscap_3p3 c_width=5u c_length=5u",
        "0 0 {n} vpnp_10x10",
        "{n} {n} 0 0 vnpn_5x5",
    ]
    switches = ".param sw_stat_global=0 sw_stat_mismatch=0"
    transistors.append(("nmos_6p0", (10e-6, 1e-6, 2)))
    return Bench(header="\n".join([*header, switches]), transistors=transistors, others=others)


def difference(bench: Bench, folder: Path) -> tuple[float, int]:
    """Simulate a bench with its library untouched and pruned.

    Args:
        bench: The devices.
        folder: For scratch files.

    Returns:
        The largest relative difference in any node voltage or source current, and how many values were compared.
    """
    values = bench.values()
    netlist = netlists.parse(bench.text(dict.fromkeys(values, values["w0"])))  # written for other sizes
    deck = netlist.deck(variables=dict.fromkeys(values, ()))
    (folder / ".spiceinit").write_text("".join(f"set {name}\n" for name in (*deck.settings, "num_threads=1")))
    untouched = simulate(bench.text(values), folder)
    pruned = simulate(deck.render(values, _ANALYSES), folder)
    if untouched.keys() != pruned.keys():
        raise ValueError(f"the circuits differ in {sorted(untouched.keys() ^ pruned.keys())}")
    expected, found = (np.concatenate([vectors[name] for name in untouched]) for vectors in (untouched, pruned))
    return float(np.max(np.abs(found - expected) / np.maximum(np.abs(expected), 1e-15))), len(expected)


def simulate(text: str, folder: Path) -> dict[str, NDArray[np.complex128]]:
    """Run the netlist `text` by `ngspice -b` in `folder`, and return every vector of every analysis by name."""
    (folder / "bench.cir").write_text(text)
    (folder / "bench.raw").unlink(missing_ok=True)
    done = subprocess.run(["ngspice", "-b", "-r", "bench.raw", "bench.cir"], cwd=folder, capture_output=True)
    if done.returncode:
        raise ValueError(done.stderr.decode(errors="replace")[-2000:])
    data, vectors = (folder / "bench.raw").read_bytes(), {}
    while data:
        head, _, data = data.partition(b"Binary:\n")
        lines = head.decode().splitlines()
        fields = dict(line.split(":", 1) for line in lines[: lines.index("Variables:")])
        names = [line.split()[1] for line in lines[lines.index("Variables:") + 1 :]]
        kind = complex if "complex" in fields["Flags"] else float
        table = np.frombuffer(data, dtype=kind, count=int(fields["No. Points"]) * len(names))
        columns = zip(names, table.reshape(-1, len(names)).T.astype(complex), strict=True)
        vectors |= {f"{fields['Plotname']} {name}": column for name, column in columns if name != "frequency"}
        data = data[table.nbytes :]
    return vectors


@click.command(help=__doc__)
@click.option("--sky130", "sky", type=click.Path(exists=True, path_type=Path), help="The folder sky130_fd_pr.")
@click.option("--gf180", "gf", type=click.Path(exists=True, path_type=Path), help="The folder of sm141064.ngspice.")
def main(sky: Path | None, gf: Path | None) -> None:
    benches = {}
    if gf:
        for corner in ("typical", "ss", "ff"):
            benches[f"gf180 {corner}"] = gf180(gf.absolute(), corner)
    if sky:
        for kind in ("combined_models", "models"):
            library = (sky / kind / "sky130.lib.spice").absolute()
            for corner in ("tt", "ss", "ff"):
                benches[f"sky130 {kind} {corner}"] = sky130(library, corner)
    worst = 0.0
    for name, bench in benches.items():
        with tempfile.TemporaryDirectory() as folder:
            largest, count = difference(bench, Path(folder))
        print(f"{name}: {count} values, which differ by at most {largest:.1e}", flush=True)
        worst = max(worst, largest)
    sys.exit(0 if benches and worst <= TOLERANCE else 1)


if __name__ == "__main__":
    main()
