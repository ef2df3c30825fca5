"""The report's noise by device, poles and zeros, and spectra, on a filter whose values are known."""

import pytest

import sizing
from sizing import Analysis, Problem, Spec
from sizing.plots.details import noise, roots, spectra
from sizing.plots.details.look import Looker
from sizing.plots.outcome import Outcome
from sizing.simulation.evaluate import Evaluator

FILTER = """Two resistors share the noise 3 to 1, and the bent signal has a second harmonic of 1 %
vin in 0 dc 0 ac 1 sin(0 1 1k)
r1 in out 1k
r2 out 0 3k
c1 out 0 1n
b1 bent 0 v=v(in)+0.02*v(in)*v(in)
"""


@pytest.fixture(scope="module")
def looker(pool):
    problem = Problem(
        FILTER,
        analyses={
            "n": Analysis("noise v(out) vin dec 5 1 1meg"),
            "p": Analysis("pz in 0 out 0 vol pz"),
            "t": Analysis("tran 2u 2m"),
        },
        specs={
            "band": Spec("integral(window(n.output_noise(), 10, 1k)**2)", max=0),
            "speed": Spec("mag(p.pole(1))", min=1),
            "pure": Spec("sfdr(t.v(bent), 1k)", min=1),
        },
    )
    run = sizing.check(problem, workers=1)._run
    return Looker(Outcome(run), Evaluator(run.plan, pool))


def test_the_largest_contributors_come_first(looker):
    (table,) = noise.section(looker).tables
    assert table.rows == [["r1", "75.0 %"], ["r2", "25.0 %"]]
    assert table.head[1].note == "10 Hz to 1 kHz"


def test_the_roots_are_listed_and_mapped(looker):
    section = roots.section(looker)
    assert section.tables[0].rows == [["pole 1", "-1.333 Mrad/s", "0 rad/s", "212.2 kHz", "1"]]
    assert section.figures[0].figure.axes[0].lines[0].get_xdata() == pytest.approx([-4e6 / 3])


def test_the_spectrum_names_its_largest_spur(looker):
    (picture,) = spectra.section(looker).figures
    assert [text.get_text() for text in picture.figure.axes[0].texts] == ["-40 dBc at 2 kHz"]
