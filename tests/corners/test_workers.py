"""Workers that crash, hang, or lose their parent."""

import os
import signal
import time
from contextlib import closing

import psutil
import pytest
from pytest import approx

import netlists
from corners.job import Analysis, Bench, Failure, Job, Request
from corners.local import LocalPool

DIVIDER = "An error in the title\n.param r=1k\nv1 error 0 2\nr1 error out {r}\nr2 out 0 1k\n.end\n"


def job(text=DIVIDER, read=lambda output: output.number("out"), command="op"):
    deck = netlists.parse(text, name="test.cir").deck(variables={"r": ()})
    return Job((Bench(deck, (Analysis("a", command, ("v(out)",), read),)),))


@pytest.fixture
def pool():
    workers = LocalPool(1)
    yield workers
    workers.close()


def test_the_word_error_in_a_title_or_a_node_is_harmless(pool):
    assert pool.simulate([Request(job(), {"r": 3000.0})], 60) == [{"a": approx(0.5)}]


def test_a_crash_costs_one_design(pool):
    crashing = job(read=lambda o: os.kill(os.getpid(), signal.SIGSEGV) if o.values["r"] == 2 else o.number("out"))
    replies = pool.simulate([Request(crashing, {"r": r}) for r in (1000.0, 2.0, 3000.0)], 60)
    assert [reply["a"] for reply in replies] == [
        approx(1),
        Failure("ngspice crashed (Segmentation fault)", kind="crash"),
        approx(0.5),
    ]


@pytest.mark.parametrize(
    ("blow", "blows", "tries", "survives"),
    [
        (signal.SIGKILL, 3, 4, True),
        (signal.SIGTERM, 1, 2, True),
        (signal.SIGSTOP, 1, 2, True),
        (signal.SIGSEGV, 1, 2, True),
        (signal.SIGSEGV, 2, 2, False),
    ],
)
def test_a_design_is_simulated_again_unless_it_crashes_twice(pool, tmp_path, blow, blows, tries, survives):
    tally = tmp_path / "tries"

    def read(output):
        with tally.open("a") as file:
            file.write("x")
        if len(tally.read_text()) <= blows:
            os.kill(os.getpid(), blow)
        return output.number("out")

    (reply,) = pool.simulate([Request(job(read=read), {"r": 3000.0})], 60)
    assert reply["a"] == (approx(0.5) if survives else Failure("ngspice crashed (Segmentation fault)", kind="crash"))
    assert len(tally.read_text()) == tries


def test_a_worker_that_is_killed_as_it_starts_is_replaced():
    before = set(psutil.Process().children())
    with closing(LocalPool(1)) as pool:
        (worker,) = set(psutil.Process().children()) - before
        worker.kill()
        assert pool.simulate([Request(job(), {"r": 3000.0})], 60) == [{"a": approx(0.5)}]


def test_a_simulation_that_passes_the_time_out_costs_one_design(pool):
    endless = job(DIVIDER.replace("v1 error 0 2", "v1 error 0 sin(0 1 1g)"), command="tran 10p 1 0.999")
    assert pool.simulate([Request(endless, {"r": 1.0})], 0.3) == [
        {"a": Failure("the simulation passed the time-out of 0.3 s", kind="timeout")}
    ]
    assert pool.simulate([Request(job(), {"r": 1000.0})], 60) == [{"a": approx(1)}]


@pytest.mark.parametrize(
    ("line", "rejected"),
    [("c1 out 0 1n nosuch=1", True), ("r3 out 0 {1 +* 2}", True), ("v2 error 0 3", False)],
)
def test_a_failed_simulation_never_gives_the_previous_result(pool, line, rejected):
    good, bad = Request(job(), {"r": 1000.0}), Request(job(DIVIDER.replace(".end", f"{line}\n.end")), {"r": 1000.0})
    before, failure, after = (reply["a"] for reply in pool.simulate([good, bad, good], 60))
    assert (before, failure.rejected, after) == (approx(1), rejected, approx(1))


def test_workers_leave_nothing_in_the_working_folder(pool, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / ".spiceinit").write_text("shell touch ran\n")
    text = DIVIDER.replace(".end", ".model n nmos level=8 version=3.3.0\nm1 out 0 0 0 n l=10n w=1u\n.end")
    pool.close()
    assert pool.simulate([Request(job(text), {"r": 1000.0})], 60)[0]["a"]
    assert [path.name for path in tmp_path.iterdir()] == [".spiceinit"]


def test_no_worker_outlives_a_killed_command(sizeamp, tmp_path):
    """Its workers are inside ngspice, in a simulation that would take minutes."""
    (tmp_path / "slow.cir").write_text(DIVIDER.replace("v1 error 0 2", "v1 error 0 sin(0 1 1g)"))
    (tmp_path / "slow.toml").write_text(
        'circuit.netlist = "slow.cir"\ncorner_grid.temp = [0, 50]\nanalyses.t.command = "tran 1m 10 9.9 1u"\n'
        'specs.y = { analysis = "t", measure = "v(out)", max = 1 }\n'
    )
    with sizeamp.start("check", "slow.toml", "--workers", 2) as process:
        workers = []
        while len(workers) < 2 or min(worker.cpu_times().user for worker in workers) < 0.6:
            assert process.poll() is None
            time.sleep(0.05)
            workers = psutil.Process(process.pid).children()
        folders = [worker.cwd() for worker in workers]
        process.kill()

    def ended(worker):
        try:
            return worker.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    for _ in range(200):
        if not all(map(ended, workers)):
            time.sleep(0.05)
    assert all(map(ended, workers))
    assert not any(map(os.path.exists, folders))


@pytest.mark.parametrize(
    ("before", "line"),
    [
        ("dc temp -40 125 5", ""),
        ("dc r2 1 10 1", ""),
        ("dc v1 0 5 1", ""),
        ("dc v1 0 5 1", "by y 0 v={v(error)>2.5 ? v(y)-1/(v(y)*v(y)+1e-30) : 0}"),
        ("tran 1u 1m uic", "c1 out 0 1u ic=5"),
    ],
)
def test_an_analysis_leaves_no_trace_in_the_next_on_the_same_deck(pool, before, line):
    """ngspice leaves a swept source where it was when the sweep failed, as the fourth does above 2.5 V."""
    text = DIVIDER.replace("r2 out 0 1k", f"r2 out 0 1k tc1=0.01\n{line}")
    deck = netlists.parse(text, name="test.cir").deck(temp=37, variables={"r": ()})
    analyses = tuple(Analysis(command, command, ("v(out)",), lambda o: o.number("out")) for command in (before, "op"))
    (reply,) = pool.simulate([Request(Job((Bench(deck, analyses),)), {"r": 1100.0})], 60)
    assert reply["op"] == approx(1)


def test_a_decks_options_leave_no_trace_in_the_next_deck(pool):
    model = ".model n.1 nmos level=54 lmin=0.1u lmax=10u wmin=0.1u wmax=10u"
    text = f"t\n.param r=1k\nv1 in 0 1 ac 1\nr1 in out {{r}}\n{model}\nm1 out out 0 0 n "
    plain, scaled = (
        Request(job(text + rest, lambda output: output.vector("out")[0], "ac lin 1 1meg 1meg"), {"r": 1e3})
        for rest in ("w=1u l=1u", "w=2 l=1 nf=2\n.option scale=1u cshunt=1n")
    )
    before, between, after = (reply["a"] for reply in pool.simulate([plain, scaled, plain], 60))
    assert before == after != approx(between)


def test_the_commands_workers_hold_no_file_of_its_own(sizeamp, tmp_path):
    """They start as copies of it. One that kept the folder's lock, or a pipe, would outlast it for others."""
    (tmp_path / "slow.cir").write_text(DIVIDER.replace("v1 error 0 2", "v1 error 0 sin(0 1 1g)"))
    (tmp_path / "slow.toml").write_text(
        'circuit.netlist = "slow.cir"\nparameters.r = { min = 1, max = "9k" }\n'
        'analyses.t.command = "tran 1m 10 9.9 1u"\nspecs.y = { analysis = "t", measure = "v(out)", max = 1 }\n'
    )
    with sizeamp.start("run", "slow.toml", "--workers", 2) as process:
        try:
            workers = []
            while len(workers) < 2 or not all("ngspice" in str(worker.memory_maps()) for worker in workers):
                assert process.poll() is None
                time.sleep(0.05)
                workers = psutil.Process(process.pid).children()
            for worker in workers:
                assert os.getsid(worker.pid) == worker.pid
                assert not [file for file in worker.open_files() if file.path.startswith(str(tmp_path))]
                assert len(worker.net_connections("unix")) == 1
        finally:
            process.kill()
