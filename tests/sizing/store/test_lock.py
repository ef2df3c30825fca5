"""A record that is being written stays locked, on any file system."""

import errno
import fcntl
import os
import shutil
import socket
import subprocess
import sys

import pytest

import sizing
from sizing import Parameter, Problem, RunError, Spec
from sizing.store import lock

PLATE = Problem(parameters={"x": Parameter(1, 20)}, specs={"area": Spec("x**2", min=300)})
SEARCH = {"budget": 12, "keep_going": True, "report": False}


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(lock, "PATIENCE_SECONDS", 0.01)


def without(monkeypatch, functions, fault):
    def refuse(*_):
        raise OSError(fault, os.strerror(fault))

    for name in functions:
        monkeypatch.setattr(fcntl, name, refuse)


def test_a_backup_from_a_callback_leaves_the_record_locked_for_any_sqlite(tmp_path):
    run, said = tmp_path / "run", []
    peek = "import sqlite3, sys; sqlite3.connect(sys.argv[1], timeout=0).execute('SELECT * FROM meta')"

    def back_up(_):
        if not said:
            shutil.copytree(run, tmp_path / "copy")
            said.append(subprocess.run([sys.executable, "-Sc", peek, run / "run.sqlite"], capture_output=True).stderr)

    assert sizing.size(PLATE, out=run, callback=back_up, **SEARCH).evaluations == 12
    assert b"database is locked" in said[0]


@pytest.mark.parametrize(
    ("lacking", "fault"),
    [((), 0), (("fcntl", "lockf"), errno.ENOSYS), (("fcntl", "lockf", "flock"), errno.ENOLCK)],
)
def test_others_are_kept_out_and_a_backup_can_be_resumed(tmp_path, monkeypatch, lacking, fault):
    without(monkeypatch, lacking, fault)
    run, copy = tmp_path / "run", tmp_path / "copy"

    def intrude(now):
        if now.evaluations > 1 and not copy.exists():
            shutil.copytree(run, copy)
            for command in (sizing.resume, sizing.Result.load):
                with pytest.raises(RunError, match="in use by another command"):
                    command(run)

    result = sizing.size(PLATE, out=run, callback=intrude, **SEARCH)
    assert sorted(path.name for path in run.iterdir()) == ["result.json", "run.sqlite"]
    assert 1 < sizing.Result.load(copy).evaluations < 12
    assert sizing.resume(copy, report=False).parameters == sizing.Result.load(run).parameters == result.parameters


def test_without_locks_a_killed_writer_is_passed_over_unless_it_ran_elsewhere(tmp_path, monkeypatch):
    without(monkeypatch, ("fcntl", "lockf", "flock"), errno.ENOSYS)
    sizing.size(PLATE, out=tmp_path, **SEARCH)
    with subprocess.Popen(["true"]) as ended:
        rest = f"{ended.pid} {(tmp_path / 'run.sqlite').stat().st_ino}"
    (tmp_path / "run.sqlite.in-use").write_text(f"another-machine {rest}")
    with pytest.raises(RunError, match=r"on another-machine.*has no locks.*remove .*run\.sqlite\.in-use"):
        sizing.resume(tmp_path)
    (tmp_path / "run.sqlite.in-use").write_text(f"{socket.gethostname()} {rest}")
    assert sizing.resume(tmp_path, budget=16, report=False).evaluations == 16
