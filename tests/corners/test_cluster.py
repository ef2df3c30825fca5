"""A real Dask scheduler and real workers, each a process of its own on the loopback interface."""

import json
import os
import pickle
import signal
import socket
import subprocess
import sys
import threading
import time
from collections import Counter
from contextlib import closing

import psutil
import pytest

import sizing
from corners.cluster import host as cluster_host
from corners.cluster import link as cluster_link
from corners.cluster import pool as cluster
from corners.cluster import roll as cluster_roll
from corners.cluster.pool import ClusterPool
from corners.library import OVERRIDE, NgspiceUnavailable
from sizing import Analysis, Corner, MonteCarlo, Parameter, Problem, SimulatorError, Spec

distributed = pytest.importorskip("distributed", reason="the extra `cluster` is not installed")

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
QUIET = {
    "OPENBLAS_NUM_THREADS": "1",
    "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False",
    "DASK_DISTRIBUTED__ADMIN__TICK__INTERVAL": "1s",
    "DASK_DISTRIBUTED__ADMIN__SYSTEM_MONITOR__GIL__ENABLED": "False",
}
NETLIST = """Low-pass filter
.param r=1k c=1n vs=1 mc=0
v1 in 0 dc {vs} ac 1
r1 in out {r * (1 + mc * agauss(0, 0.01, 1))}
c1 out 0 {c}
rl out 0 100k
.end
"""
PROBLEM = Problem(
    NETLIST,
    parameters={"r": Parameter("100", "100k"), "c": Parameter("10p", "100n")},
    corners={"low": Corner(params={"vs": 0.9}), "high": Corner(params={"vs": 1.1})},
    analyses={"op": Analysis("op"), "ac": Analysis("ac dec 20 1 1g")},
    specs={
        "level": Spec("v(out)", analysis="op", min=0.8, max=1),
        "corner": Spec(lambda signals: signals.measure("bandwidth(v(out))"), analysis="ac", min="9.9k", max="10.1k"),
    },
    monte_carlo=MonteCarlo(params={"mc": 1}, tolerances={"c": {"sigma": "1%"}}),
)
SEARCH = {"optimizer": "de", "budget": 72, "batch": 8, "keep_going": True, "report": False}


class Farm:
    """The workers start as a job queue starts them, in a folder that holds modules named like ours."""

    def __init__(self, folder):
        self._folder, self._processes = folder, []
        for name in ("corners", "sizing"):
            (folder / f"{name}.py").write_text("raise SystemExit('the user\\'s own module was imported')")
        self.scheduler = self._start("dask_scheduler", "--port", "0", "--scheduler-file", "scheduler.json")
        file = folder / "scheduler.json"
        until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        self.address = json.loads(file.read_text())["address"]

    def worker(self, threads=1):
        return self._start("dask_worker", self.address, "--no-nanny", "--nthreads", str(threads))

    def close(self):
        for process in self._processes:
            process.kill()
            process.wait()

    def _start(self, program, *arguments):
        command = [sys.executable, "-m", f"distributed.cli.{program}", *arguments, *LOOPBACK]
        environment = os.environ | QUIET | {"DASK_TEMPORARY_DIRECTORY": str(self._folder)}
        self._processes.append(subprocess.Popen(command, cwd=self._folder, env=environment, stderr=subprocess.DEVNULL))
        return self._processes[-1]


def until(condition):
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def ngspices(*workers):
    return [child for worker in workers for child in psutil.Process(worker.pid).children()]


def gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.fixture(scope="module")
def farm(tmp_path_factory):
    """A scheduler, a worker with two threads, one with one, and a client."""
    with closing(Farm(tmp_path_factory.mktemp("farm"))) as farm:
        farm.workers = [farm.worker(2), farm.worker()]
        with distributed.Client(farm.address, set_as_default=False) as farm.client:
            farm.client.wait_for_workers(2, timeout=90)
            yield farm


@pytest.fixture(scope="module")
def local():
    return sizing.size(PROBLEM, workers=1, **SEARCH)


@pytest.fixture
def deliveries(monkeypatch):
    """Count how often each deck goes to each worker."""
    counts, call = Counter(), ClusterPool._call

    async def counted(pool, address, function, *arguments):
        if arguments:
            counts.update((address, parcel.token) for parcel in pickle.loads(arguments[0]))
        return await call(pool, address, function, *arguments)

    monkeypatch.setattr(ClusterPool, "_call", counted)
    return counts


def assert_same_run(result, local):
    assert result.as_dict() == local.as_dict()
    assert result._run.history.designs.tolist() == local._run.history.designs.tolist()


def test_a_run_and_its_resumption_give_the_local_result(farm, local, tmp_path):
    seen = []
    sizing.size(PROBLEM, out=tmp_path, scheduler=farm.address, callback=lambda now: now.evaluations > 45, **SEARCH)
    result = sizing.resume(
        tmp_path,
        problem=PROBLEM,
        scheduler=farm.client,
        report=False,
        callback=lambda _: seen.extend(ngspices(*farm.workers)),
    )
    assert_same_run(result, local)
    assert len(set(seen)) >= 2
    until(lambda: all(map(gone, seen)))
    assert farm.client.submit(abs, -1).result() == 1
    assert not any(farm.client.run(lambda dask_worker: [x for x in dask_worker.plugins if "sizeamp" in x]).values())


def test_also_when_a_worker_is_killed_halfway_and_another_joins(farm, local, deliveries):
    orphans, before = [], set(farm.client.nthreads())

    def disturb(now):
        if now.evaluations > 15 and not orphans:
            orphans.extend(ngspices(farm.workers[1]))
            farm.workers[1].send_signal(signal.SIGSTOP)  # so that it holds a task when it dies
            threading.Timer(0.5, farm.workers[1].kill).start()
            farm.workers[1] = farm.worker()
        elif orphans:
            until(lambda: set(farm.client.nthreads()) - before)

    assert_same_run(sizing.size(PROBLEM, scheduler=farm.client, callback=disturb, **SEARCH), local)
    assert orphans
    until(lambda: all(map(gone, orphans)))
    assert len({address for address, _ in deliveries}) == 3
    assert set(deliveries.values()) == {1}


def test_a_stopped_worker_is_named_and_the_other_goes_on(farm, local, monkeypatch, caplog):
    monkeypatch.setattr(cluster_roll, "ANSWER_SECONDS", 2.0)
    monkeypatch.setattr(cluster_roll._LOG, "propagate", True)
    stopped = farm.workers[0]
    (address,) = (address for address, pid in farm.client.run(os.getpid).items() if pid == stopped.pid)

    def disturb(now):
        if now.evaluations > 15:
            stopped.send_signal(signal.SIGSTOP)

    try:
        assert_same_run(sizing.size(PROBLEM, scheduler=farm.client, callback=disturb, **SEARCH), local)
    finally:
        stopped.send_signal(signal.SIGCONT)
    assert caplog.text.count(f"the Dask worker {address} has not answered") == 1


def test_workers_that_have_forgotten_their_decks_get_them_again(farm, local):
    def forget(dask_worker):
        for name in [name for name in dask_worker.plugins if "sizeamp" in name]:
            dask_worker.plugins.pop(name).teardown()

    def disturb(now):
        if 48 < now.evaluations <= 56:
            farm.client.run(forget)

    assert_same_run(sizing.size(PROBLEM, scheduler=farm.client, callback=disturb, **SEARCH), local)


def test_yield_and_sensitivity_give_the_local_results(farm, local):
    assert sizing.sensitivity(local, scheduler=farm.client) == sizing.sensitivity(local, workers=1)
    found = sizing.estimate_yield(local, samples=50, scheduler=farm.address)
    assert found == sizing.estimate_yield(local, samples=50, workers=1)
    assert found.specs["level"].std > 0


def test_a_crash_or_a_hang_takes_no_dask_worker_down(farm):
    def fragile(signals):
        if signals.parameters["r"] > 1e3:
            os._exit(9)
        time.sleep(1000 * (signals.parameters["r"] < 1e3))
        return 1.0

    specs = {"x": Spec(fragile, analysis="op", min=0)}
    problem = Problem(NETLIST, parameters={"r": Parameter("100", "100k")}, analyses=PROBLEM.analyses, specs=specs)
    result, before = sizing.size(problem, workers=1, timeout=1, budget=1), farm.client.nthreads()
    reason = sizing.sensitivity(result, scheduler=farm.client).specs["x"].missing["r"]
    assert "time-out" in reason
    assert farm.client.nthreads() == before


@pytest.mark.parametrize(
    ("spoil", "repair", "message"),
    [
        (
            lambda: os.environ.update({OVERRIDE: "/nowhere/libngspice.so"}),
            lambda: os.environ.pop(OVERRIDE),
            "no usable ngspice library.*install it with",
        ),
        (
            lambda: sys.modules.update({"corners.cluster.host": None}),
            lambda: sys.modules.pop("corners.cluster.host"),
            "sizeamp cannot be imported.*pip install",
        ),
    ],
)
def test_one_worker_without_ngspice_or_sizeamp_is_named(farm, spoil, repair, message):
    address = max(farm.client.nthreads())
    farm.client.run(spoil, workers=[address])
    try:
        with pytest.raises(SimulatorError, match=f"on the Dask worker {address}: .*{message}"):
            sizing.size(PROBLEM, scheduler=farm.address, **SEARCH)
    finally:
        farm.client.run(repair, workers=[address])


def test_a_worker_with_another_sizeamp_is_refused(farm, monkeypatch):
    monkeypatch.setattr(cluster, "release", lambda: "0.0.1")
    with closing(ClusterPool(farm.client)) as pool, pytest.raises(NgspiceUnavailable, match=r"and this is 0\.0\.1"):
        pool.version()


def test_it_waits_for_workers_and_notices_a_lost_scheduler(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(cluster_link._LOG, "propagate", True)
    with closing(Farm(tmp_path)) as farm:
        monkeypatch.setenv(cluster_link.WAIT, "0.2")
        with pytest.raises(SimulatorError, match=f"has no workers; start some with: dask worker {farm.address}"):
            sizing.size(PROBLEM, scheduler=farm.address)
        assert "waiting up to 0.2 s" in caplog.text

        monkeypatch.setenv(cluster_link.WAIT, "90")
        farm.worker()
        with pytest.raises(SimulatorError, match=r"was lost.*sizeamp resume"):
            sizing.size(
                PROBLEM,
                out=tmp_path / "run",
                scheduler=farm.address,
                callback=lambda now: farm.scheduler.kill() if now.evaluations > 20 else None,
                **SEARCH,
            )
    assert sizing.Result.load(tmp_path / "run").evaluations > 20


@pytest.mark.parametrize("listening", [False, True])
def test_an_unreachable_scheduler(listening, monkeypatch):
    monkeypatch.setattr(cluster_link, "CONNECT_SECONDS", 0.5)
    with socket.create_server(("127.0.0.1", 0)) as port:
        address = f"127.0.0.1:{port.getsockname()[1]}"
        if not listening:
            port.close()
        with pytest.raises(SimulatorError, match=f"at {address} cannot be reached .nothing answers.*dask scheduler"):
            sizing.size(PROBLEM, scheduler=address)


@pytest.mark.parametrize("scheduler", ["", " ", 8786, "nothing://127.0.0.1:1", "tcp://127.0.0.1:port"])
def test_what_is_no_address(scheduler):
    with pytest.raises(NgspiceUnavailable, match="tcp://HOST:8786"):
        ClusterPool(scheduler)


def test_without_dask_it_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(NgspiceUnavailable, match=r"sizeamp\[cluster\]"):
        ClusterPool("127.0.0.1:1")


def test_a_host_whose_client_has_vanished_ends_by_itself(monkeypatch):
    monkeypatch.setattr(cluster_host, "IDLE_SECONDS", 1.0)
    plugins, before = {}, set(psutil.Process().children())
    host = plugins["name"] = cluster_host.Host(plugins, "name")
    assert "ngspice" in host.equip(pickle.dumps([]))
    (process,) = set(psutil.Process().children()) - before
    until(lambda: not plugins and gone(process))


def test_quick_simulations_share_a_task_and_slow_ones_do_not():
    assert sorted(map(len, cluster._shared_out([0.01] * 12, threads=2))) == [6, 6]
    assert len(cluster._shared_out([1.0] * 12, threads=2)) == 12
    assert sorted(cluster._shared_out([0.03, 0.01, 0.01, 0.01], threads=2)) == [[0], [1, 2, 3]]
