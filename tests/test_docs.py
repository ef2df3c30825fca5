"""The manual's commands and code run as shown, and its links lead somewhere."""

import contextlib
import logging
import os
import re
import shlex
import subprocess
import sys
import tomllib
from decimal import Decimal
from pathlib import Path
from unittest.mock import patch

import pytest
from click.testing import CliRunner

import sizing
from sizing import cli
from sizing.cli.commands import bench

ROOT = Path(__file__).parent.parent
PAGES = sorted([ROOT / "README.md", *(ROOT / "docs").glob("*.md"), *(ROOT / "examples").rglob("*.md")])
BLOCK = re.compile(r"(?:as `([\w.]+)`:\n\n)?```(\w+)\n(.*?)```", re.DOTALL)
NUMBER = re.compile(r"[-+]?\d+(?:\.\d+)?")


def blocks(page, language):
    return [code for _, kind, code in BLOCK.findall(page.read_text()) if kind == language]


def in_a_shell(line, folder):
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run(line, shell=True, cwd=folder, env=environment, capture_output=True, text=True)
    return done.returncode, done.stdout + done.stderr


def in_this_process(line, folder):
    """Spare a `sizeamp` command the start of Python and the import of matplotlib."""
    program, *arguments = shlex.split(line, comments=True)
    if program != "sizeamp":
        return in_a_shell(line, folder)
    logger = logging.getLogger("sizeamp")
    with contextlib.chdir(folder), patch.multiple(logger, handlers=[], propagate=logger.propagate):
        done = CliRunner().invoke(cli.sizeamp, arguments, catch_exceptions=False)
    return done.exit_code, done.output


def follow(page, folder, run, skip=()):
    """Save the files that a page says to save, and run its commands; "# exits N" gives a code other than 0."""
    printed = ""
    for name, language, code in BLOCK.findall(page.read_text()):
        if name:
            (folder / name).write_text(code)
        for line in code.splitlines() if language == "sh" else ():
            if not line.startswith(skip):
                exit_code, output = run(line, folder)
                expected = re.search(r"# exits (\d)", line)
                assert exit_code == (int(expected[1]) if expected else 0), (line, output)
                printed += output
    return printed


def assert_rows_are_printed(shown, printed):
    """Each row of a table in the manual is printed, word for word. A number may be off by one in its last digit."""
    rows = {line.split()[0]: line for line in reversed(printed.splitlines()) if line.strip()}
    assert shown
    for row in shown:
        found = rows[row.split()[0]]
        assert NUMBER.sub("#", row).split() == NUMBER.sub("#", found).split()
        for ours, theirs in zip(NUMBER.findall(row), NUMBER.findall(found), strict=True):
            last_digit = Decimal(1).scaleb(min(Decimal(each).as_tuple().exponent for each in (ours, theirs)))
            assert abs(Decimal(ours) - Decimal(theirs)) <= last_digit, (row, found)


def test_the_guide(tmp_path):
    assert "All 4 specs met in all 4 corners" in follow(ROOT / "docs/guide.md", tmp_path, run=in_this_process)
    assert (tmp_path / "runs/stage/report.html").exists()


def test_the_readme(tmp_path):
    page = ROOT / "README.md"
    printed = follow(page, tmp_path, run=in_a_shell, skip=("make ", "sudo ", "pip "))
    assert "All 17 specs met in all 3 corners" in printed and (tmp_path / "runs/opamp/report.html").exists()
    (tmp_path / "amp/short.toml").write_text(blocks(page, "toml")[0])
    assert sizing.size(tmp_path / "amp/short.toml").met


def test_the_readmes_sizes_give_the_values_beside_them(opamp):
    """A search may take another path on another processor, so the design is taken from the page."""
    (shown,) = blocks(ROOT / "README.md", "text")
    result = sizing.check(opamp / "opamp.toml", dict(re.findall(r"(\w+) = (\S+ \S+)", shown)), workers=1)
    assert result.met
    rows = [line for line in shown.splitlines() if line.startswith("spec ") or re.search("[≥≤=]", line)]
    assert_rows_are_printed(rows, str(result))


def test_the_sign_off_pages_divider_gives_its_tables():
    problem = sizing.Problem(
        "Divider\n.param r1=3k r2=1k\nv1 in 0 2\nra in out {r1}\nrb out 0 {r2}\n.end\n",
        parameters={name: sizing.Parameter(min=100, max="10k") for name in ("r1", "r2")},
        analyses={"op": sizing.Analysis("op")},
        specs={
            "level": sizing.Spec("v(out)", analysis="op", min="494mV", max="508mV"),
            "current": sizing.Spec("-i(v1)", analysis="op", max="600uA"),
        },
        monte_carlo=sizing.MonteCarlo(tolerances={name: {"sigma": "1%"} for name in ("r1", "r2")}),
    )
    result = sizing.size(problem, workers=1)
    found = (sizing.sensitivity(result, workers=1), sizing.estimate_yield(result, samples=1000, workers=1))
    *tables, rare = blocks(ROOT / "docs/sign-off.md", "text")
    for shown, printed in zip(tables, found, strict=True):
        rows = [line for line in shown.splitlines() if line[:1].isalpha()]
        assert_rows_are_printed(rows, str(printed))
    normal = sizing.check(sizing.Problem(define={"a": 0}, specs={"offset": sizing.Spec("a", max="5mV")}))
    spread = sizing.MonteCarlo(tolerances={"a": {"sigma": "1m"}})
    assert rare in str(sizing.estimate_yield(normal, monte_carlo=spread, rare=True))


def test_the_python_page(opamp, tmp_path):
    program = "\n".join(blocks(ROOT / "docs/python.md", "python"))
    done = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "") and "\nTrue " in done.stdout


@pytest.mark.parametrize("page", ["optimizers.md", "suites.md"])
def test_the_optimizers_python_blocks_reach_their_minima(page):
    names = {}
    exec("\n".join(blocks(ROOT / "docs" / page, "python")), names)
    assert 0 <= names["best"].fun < 1e-3


def test_the_bench_commands_at_a_small_budget(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (commands,) = blocks(ROOT / "docs/suites.md", "sh")
    for line in commands.splitlines():
        words = shlex.split(re.sub(r"--data \S+", "", line), comments=True)
        words += [] if "--function" in words else ["--function", "f1"]
        done = CliRunner().invoke(bench.command, [*words[2:], "--budget", "200", "--runs", "1", "--workers", "1"])
        assert (words[:2], done.exit_code) == (["sizeamp", "bench"], 0), (line, done.exception)
        assert (tmp_path / f"runs/bench-{words[2]}/convergence.png").exists()


def test_the_problem_file_page(tmp_path):
    text = "\n".join(blocks(ROOT / "docs/problem-file.md", "toml"))
    (tmp_path / "page.toml").write_text(f'circuit.netlist = "a.cir"\nanalyses.ac.command = "ac dec 1 1 10"\n{text}')
    assert len(sizing.Problem.load(tmp_path / "page.toml").corners) == 28


def test_every_public_name_and_measure_is_documented():
    import optimizers
    from sizing.measures.bind import FUNCTIONS

    manual = "".join(page.read_text() for page in PAGES)
    assert [name for name in (*sizing.__all__, *optimizers.__all__) if not re.search(rf"[`.]{name}\b", manual)] == []
    assert [name for name in FUNCTIONS if not re.search(rf"`{name}\b", (ROOT / "docs/measures.md").read_text())] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_toml_is_valid(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
    assert all(map(tomllib.loads, blocks(page, "toml")))
