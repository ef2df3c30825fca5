"""The scripts run as they stand, with no `__main__` guard."""

import re
import subprocess
import sys

import pytest
from pytest import approx

from sizing.quantity import number


@pytest.fixture
def output_of(root, tmp_path):
    def run(name, *arguments):
        command = [sys.executable, root / "examples" / name, *arguments]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout

    return run


def size_in(text, name):
    return number(re.search(rf"\b{name} = ([\d.]+(?: ?[a-zµ]?[ΩF]|k)?)", text)[1])


def test_problem_in_code(output_of):
    text = output_of("problem_in_code.py")
    r1, r2, c1, c2 = (size_in(text, name) for name in ("r1", "r2", "c1", "c2"))
    s = 2j * 3.14159 * 20e3 * 0.97
    assert "All 3 specs met" in text
    assert abs(1 + s * c2 * (r1 + r2) + s * s * r1 * r2 * c1 * c2) >= 10 ** (39 / 20)


def test_pyspice_circuit(output_of):
    """The best divider just touches both ends of the window: 5 / v = 1 + top / bottom + top / load."""
    text = output_of("pyspice_circuit.py")
    assert size_in(text, "top") == approx((5 / 1.75 - 5 / 1.85) / (1 / 100e3 - 1 / 10e6), rel=0.02)


def test_waveforms_and_plots(output_of, opamp, tmp_path):
    text = output_of("waveforms_and_plots.py", opamp / "opamp.toml")
    assert "All 17 specs met" in text
    assert 511 < float(re.search(r"at (\d+) ns", text)[1]) < 1010
    assert (tmp_path / "margins.png").read_bytes().startswith(b"\x89PNG")
