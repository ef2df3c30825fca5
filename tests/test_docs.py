"""The manual's commands and code run as shown, and its links lead somewhere."""

import os
import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from click.testing import CliRunner

import sizing
from sizing.cli.commands import bench

ROOT = Path(__file__).parent.parent
PAGES = sorted([ROOT / "README.md", *(ROOT / "docs").glob("*.md"), *(ROOT / "examples").rglob("*.md")])
BLOCK = re.compile(r"(?:as `([\w.]+)`:\n\n)?```(\w+)\n(.*?)```", re.DOTALL)


def blocks(page, language):
    return [code for _, kind, code in BLOCK.findall(page.read_text()) if kind == language]


def follow(page, folder, skip=()):
    """Save the files that a page says to save, and run its commands; "# exits N" gives a code other than 0."""
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    printed = ""
    for name, language, code in BLOCK.findall(page.read_text()):
        if name:
            (folder / name).write_text(code)
        for line in code.splitlines() if language == "sh" else ():
            if not line.startswith(skip):
                done = subprocess.run(line, shell=True, cwd=folder, env=environment, capture_output=True, text=True)
                expected = re.search(r"# exits (\d)", line)
                assert done.returncode == (int(expected[1]) if expected else 0), (line, done.stdout, done.stderr)
                printed += done.stdout
    return printed


def test_the_guide(tmp_path):
    assert "All 4 specs met in all 4 corners" in follow(ROOT / "docs/guide.md", tmp_path)
    assert (tmp_path / "runs/stage/report.html").exists()


def test_the_readme(tmp_path):
    page = ROOT / "README.md"
    printed = follow(page, tmp_path, skip=("make ", "sudo ", "pip "))
    (shown,) = blocks(page, "text")
    for line in (line for line in shown.splitlines() if "≥" in line or "≤" in line):
        assert " ".join(line.split()[:3]) in " ".join(printed.split())
    assert "All 17 specs met in all 3 corners" in printed and (tmp_path / "runs/opamp/report.html").exists()
    (tmp_path / "amp/short.toml").write_text(*blocks(page, "toml"))
    assert sizing.size(tmp_path / "amp/short.toml").met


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
