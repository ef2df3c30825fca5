"""`sizeamp optimizers`."""

import re

NAMES = "guided cma de de1 de2 de3 dvenn dvenn-paper ioa dioa bilevel-pso neurodynamic pso cso"


def test_lists_every_optimizer_with_its_source(sizeamp):
    done = sizeamp("optimizers")
    blocks = done.stdout.split("\n\n")
    assert (done.returncode, done.stderr) == (0, "")
    assert [block.split()[0] for block in blocks] == NAMES.split()
    assert blocks[0].startswith("guided (the default)")
    assert all("\n  Source: " in block for block in blocks)


def test_shows_one_with_the_papers_defaults(sizeamp):
    text = sizeamp("optimizers", "DE3").stdout
    assert "Fajfar et al. 2012, Algorithm 3" in text
    assert re.findall(r"^ +(\w+=\S+)", text, re.M) == ["population=40", "f=0.5", "cr=0.9", "perturbation=0.005"]


def test_an_unknown_name_is_bad_input(sizeamp):
    done = sizeamp("optimizers", "neurodynamics")
    assert done.returncode == 2
    assert 'did you mean "neurodynamic"?' in done.stderr


def test_a_broken_package_is_named_and_harms_nothing_else(sizeamp, tmp_path):
    record = tmp_path / "site/broken-1.0.dist-info"
    record.mkdir(parents=True)
    (record / "METADATA").write_text("Name: broken\nVersion: 1.0\n")
    (record / "entry_points.txt").write_text("[sizeamp.optimizers]\ngone = gone:Gone\nodd = math:pi\nde3 = math:e\n")
    env = {"PYTHONPATH": str(record.parent)}
    listing = sizeamp("optimizers", env=env)
    assert listing.returncode == 0
    assert listing.stdout.count("Fajfar et al. 2012, Algorithm 3") == 1
    assert "cannot load gone:Gone (ModuleNotFoundError" in listing.stderr
    assert "math:pi has no search(task) method; repair or uninstall the package broken" in listing.stderr
    assert sizeamp("optimizers", "gone", env=env).returncode == 2
