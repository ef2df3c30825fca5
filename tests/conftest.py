"""Fixtures for all tests."""

import functools
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

from corners.local import LocalPool
from sizing.simulation import evaluate

ROOT = Path(__file__).parent.parent
COMMAND = str(Path(sys.executable).with_name("sizeamp"))

SIMULATOR_PATHS = [
    "benchmarks/test_circuits.py",
    "corners/test_workers.py",
    "netlists",
    "sizing/api/test_bad_input.py",
    "sizing/api/test_opamp.py",
    "sizing/api/test_tsoaom.py",
    "sizing/draft",
    "sizing/measures",
    "sizing/report/test_waveforms.py",
    "sizing/signoff/test_one_circuit.py",
    "sizing/signoff/test_pdk_mismatch.py",
]
"""The files and folders whose tests all get the mark `simulator`, and so run on ngspice 46 too."""

settings.register_profile("quick", derandomize=True, deadline=None, database=None, suppress_health_check=HealthCheck)
settings.load_profile("quick")


@pytest.hookimpl(tryfirst=True)  # before -m selects by mark
def pytest_collection_modifyitems(items):
    for item in items:
        if any(item.path.is_relative_to(ROOT / "tests" / path) for path in SIMULATOR_PATHS):
            item.add_marker(pytest.mark.simulator)


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Keep the tests out of the user's cache of pruned libraries, and away from their `.spiceinit`."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HOME", str(tmp_path_factory.mktemp("home")))
        patch.delenv("SPICE_USERINIT_DIR", raising=False)
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
        # matplotlib's list of fonts takes seconds to build, so the processes of one test run share it.
        patch.setenv("MPLCONFIGDIR", str(tmp_path_factory.getbasetemp().parent / "matplotlib"))
        yield


@pytest.fixture(scope="session", autouse=True)
def shared_bytecode(tmp_path_factory):
    """Where Python may write no bytecode beside the source, let commands and workers keep it in a scratch folder.

    Otherwise each of them compiles our packages anew, which doubles the time of a short command.
    """
    with pytest.MonkeyPatch.context() as patch:
        if os.environ.get("PYTHONDONTWRITEBYTECODE"):
            patch.delenv("PYTHONDONTWRITEBYTECODE")
            patch.setenv("PYTHONPYCACHEPREFIX", str(tmp_path_factory.getbasetemp().parent / "bytecode"))
        yield


@pytest.fixture(scope="session", autouse=True)
def lasting_pool(private_cache, shared_bytecode):
    """Let runs in this process borrow real workers that outlive them: starting one takes longer than most tests."""

    @functools.cache
    def of_size(workers):
        pools.append(LocalPool(workers))
        return pools[-1]

    class Borrowed:
        def __init__(self, workers):
            self._pool = of_size(workers or 1)

        def __getattr__(self, name):
            return getattr(self._pool, name)

        def close(self):
            pass

    pools = []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(evaluate, "LocalPool", Borrowed)
        yield of_size
    for pool in pools:
        pool.close()


@pytest.fixture(autouse=True)
def own_workers(request, monkeypatch):
    if request.node.get_closest_marker("own_workers"):
        monkeypatch.setattr(evaluate, "LocalPool", LocalPool)


@pytest.fixture(scope="session")
def pool(lasting_pool):
    """One worker."""
    return lasting_pool(1)


@pytest.fixture(scope="session")
def root():
    """The checkout."""
    return ROOT


@pytest.fixture
def sizeamp(tmp_path):
    """Run the installed command in the test's folder. `sizeamp.start` does not wait for it."""

    def start(*arguments, cwd=tmp_path, env=None, **options):
        command, environment = [COMMAND, *map(str, arguments)], os.environ | (env or {})
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        return subprocess.Popen(command, cwd=cwd, env=environment, **streams | options)

    def run(*arguments, **options):
        with start(*arguments, **options) as process:
            try:
                out, err = process.communicate(timeout=240)
            finally:
                process.kill()
        assert "Traceback" not in (err or ""), err
        return subprocess.CompletedProcess(arguments, process.returncode, out, err)

    run.start = start
    return run


@pytest.fixture
def opamp(tmp_path):
    """A copy of the built-in op-amp's folder."""
    return Path(shutil.copytree(ROOT / "netlists/circuits/opamp", tmp_path / "amp"))


@pytest.fixture
def plain_ngspice(tmp_path):
    """Run `ngspice -b` on a deck, in its folder, and return the vectors of its first result by name."""

    def run(deck):
        raw = tmp_path / "plain.raw"
        raw.unlink(missing_ok=True)
        subprocess.run(["ngspice", "-b", "-r", raw, deck.name], cwd=deck.parent, check=True, capture_output=True)
        head, _, body = raw.read_bytes().partition(b"Binary:\n")
        lines = head.decode().splitlines()
        names = [line.split()[1] for line in lines[lines.index("Variables:") + 1 :]]
        points = next(int(line.split(":")[1]) for line in lines if line.startswith("No. Points"))
        table = np.frombuffer(body, complex if "Flags: complex" in lines else float, points * len(names))
        return dict(zip(names, table.reshape(points, -1).T, strict=True))

    return run


@pytest.fixture(scope="session")
def pdk_root(tmp_path_factory):
    return tmp_path_factory.mktemp("pdks")


@pytest.fixture
def need_pdk(pdk_root, monkeypatch):
    """Give `$PDK_ROOT` the PDK "sky130", "gf180" or "ihp" and return it, or skip the test."""
    places = {
        "sky130": ("SIZEAMP_TEST_PDKS", "sky130"),
        "gf180": ("SIZEAMP_TEST_DATA", "models/gf180"),
        "ihp": ("SIZEAMP_TEST_PDKS", "ihp-sg13g2"),
    }

    def need(name):
        variable, inside = places[name]
        if not os.environ.get(variable) or not Path(os.environ[variable], inside).is_dir():
            pytest.skip(f"{variable} names no folder that holds {inside}")
        if name == "ihp" and not has_osdi():
            pytest.skip("this ngspice has no OSDI")
        folder = pdk_root / Path(inside).name
        if not folder.exists():
            folder.symlink_to(Path(os.environ[variable], inside).absolute())
        monkeypatch.setenv("PDK_ROOT", str(pdk_root))
        return folder

    return need


def has_osdi():
    said = subprocess.run(["ngspice", "-p", "-n"], input="osdi x\nquit\n", capture_output=True, text=True).stderr
    return "no such command" not in said
