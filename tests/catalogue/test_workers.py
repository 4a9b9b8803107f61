import multiprocessing
import os
import select
import signal
import subprocess
import sys
import threading
import time
import warnings
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from types import SimpleNamespace

import pandas as pd
import pytest

import eoq_pyomo as eoq
from eoq_pyomo.catalogue import solve_table
from eoq_pyomo.catalogue.workers import executors, processes
from eoq_pyomo.catalogue.workers.running import run_jobs
from eoq_pyomo.item.cycle import Cycle
from eoq_pyomo.runtime import lock
from eoq_pyomo.solvers.ipopt import EmbeddedIpopt
from tests import items
from tests.catalogue.test_solve_table import random_items

# The fallback gives the right table too, so it would hide a route that is broken.
pytestmark = pytest.mark.filterwarnings("error:A worker failed")
linux = pytest.mark.skipif(sys.platform != "linux", reason="forks")
LONG = 120
"""Seconds after which something has hung."""
SOLVE_CHUNK = solve_table._solve_chunk


@pytest.fixture(scope="module")
def catalogue():
    frame = pd.DataFrame(random_items(220))
    return frame, eoq.solve_table(frame)


@pytest.fixture(scope="module")
def one_batch():
    frame = pd.DataFrame([items.item("decay")])
    return frame, eoq.solve_table(frame)


def assert_same_plan(found, expected):
    columns = ["name", "status", "objective"]
    pd.testing.assert_frame_equal(found[columns], expected[columns], rtol=1e-10)


@contextmanager
def another_thread_in(block, seconds=LONG):
    """Yields a function that says whether the thread is still there."""
    entered, leave = threading.Event(), threading.Event()

    def stay():
        with block:
            entered.set()
            leave.wait(seconds)

    thread = threading.Thread(target=stay)
    thread.start()
    entered.wait()
    try:
        yield thread.is_alive
    finally:
        leave.set()
        thread.join()


def in_a_forked_daemon(function, *arguments, **options):
    with multiprocessing.get_context("fork").Pool(1) as pool:
        return pool.apply_async(function, arguments, options).get(LONG)


def solve_one():
    return eoq.solve(eoq.build(**items.item("decay"))).objective


def test_workers_and_executors(catalogue):
    frame, plan = catalogue
    assert_same_plan(eoq.solve_table(frame, workers=2), plan)
    with ThreadPoolExecutor(3) as threads:
        assert_same_plan(eoq.solve_table(frame, executor=threads), plan)


@linux
def test_an_idle_thread_leaves_workers_their_quick_start():
    with another_thread_in(threading.Lock()):
        found = dict(run_jobs(lambda: "pytest" in sys.modules, [(), ()], 2, None))
    assert found == {0: True, 1: True}


def test_a_thread_inside_the_package_rules_out_a_fork():
    entered, leave = threading.Event(), threading.Event()

    def slow_terms():
        entered.set()
        leave.wait(LONG)
        yield eoq.terms.ordering

    with ThreadPoolExecutor(1) as threads:
        threads.submit(eoq.define_model, "slow", slow_terms())
        entered.wait(LONG)
        with lock.chance_to_fork() as safe:
            leave.set()
    assert not safe


SCRIPT = """
import threading
import pandas as pd
import eoq_pyomo as eoq
from eoq_pyomo.runtime.lock import numerics

print("started")
eoq.define_model("own", [eoq.terms.term("fee")(lambda cycle: 8), eoq.terms.holding])
rows = pd.DataFrame([dict(model="own", demand_base=1300, order_cost=1, holding_cost=0.225)] * 60)
print(round(eoq.solve_table(rows, workers=2)["Q"].mean()))

def solve_for_ever():
    with numerics():
        solving.set()
        threading.Event().wait()

solving = threading.Event()
threading.Thread(target=solve_for_ever, daemon=True).start()
solving.wait()
print(round(eoq.solve_table(rows, workers=2)["Q"].mean()))
"""


@pytest.mark.slow
def test_a_script_with_no_guard_and_its_own_model_while_a_thread_solves(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    run = subprocess.run(
        [sys.executable, tmp_path / "script.py"], capture_output=True, text=True, timeout=LONG
    )
    assert (run.stdout.split(), run.stderr) == (["started", "304", "304"], "")


@linux
def test_workers_inside_a_daemon(catalogue):
    frame, plan = catalogue
    assert_same_plan(in_a_forked_daemon(eoq.solve_table, frame, workers=2), plan)


@linux
def test_a_pool_forked_during_a_long_solve(one_batch, monkeypatch):
    frame, plan = one_batch
    monkeypatch.setattr(lock, "_FORK_PATIENCE", 0.01)
    pool = ProcessPoolExecutor(1, multiprocessing.get_context("fork"))
    with another_thread_in(lock.numerics()) as still_solving, pool:
        assert_same_plan(eoq.solve_table(frame, executor=pool), plan)
        with pytest.raises(RuntimeError, match="forked while another thread was solving"):
            pool.submit(solve_one).result(LONG)
        assert still_solving()


@linux
def test_a_table_in_a_fork_taken_during_a_long_solve(one_batch, monkeypatch):
    frame, plan = one_batch
    monkeypatch.setattr(lock, "_FORK_PATIENCE", 0.01)
    with another_thread_in(lock.numerics()):
        assert_same_plan(in_a_forked_daemon(eoq.solve_table, frame), plan)


@linux
def test_a_fork_waits_for_a_short_solve(monkeypatch):
    monkeypatch.setattr(lock, "_FORK_PATIENCE", LONG)
    with another_thread_in(lock.numerics(), seconds=0.2):
        assert in_a_forked_daemon(solve_one) == pytest.approx(solve_one())


@linux
@pytest.mark.skipif(sys.version_info >= (3, 12), reason="cached_property has no lock")
def test_a_fork_while_a_thread_builds_a_model():
    cached = next(each for each in vars(Cycle).values() if hasattr(each, "lock"))
    with another_thread_in(cached.lock):
        found = dict(run_jobs(lambda: cached.lock.acquire(blocking=False), [()], 2, None))
    assert found == {0: True}


def die_in_a_worker(table, *arguments):
    if os.environ["SURVIVOR"] != str(os.getpid()) and table.index[0] > 0:
        os._exit(1)
    return SOLVE_CHUNK(table, *arguments)


def test_a_worker_that_dies_loses_no_rows(catalogue, monkeypatch):
    frame, plan = catalogue
    monkeypatch.setenv("SURVIVOR", str(os.getpid()))
    monkeypatch.setattr(solve_table, "_solve_chunk", die_in_a_worker)
    with pytest.warns(UserWarning, match="A worker failed"):
        assert_same_plan(eoq.solve_table(frame, workers=2), plan)


def test_workers_that_cannot_start_lose_no_rows(one_batch, monkeypatch, tmp_path):
    frame, plan = one_batch
    monkeypatch.setattr(multiprocessing, "get_start_method", lambda allow_none: "spawn")
    monkeypatch.setattr(sys, "executable", str(tmp_path / "missing"))
    with pytest.warns(UserWarning, match="FileNotFoundError"):
        assert_same_plan(eoq.solve_table(frame, workers=2), plan)


@linux
@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM])
def test_no_worker_or_solver_program_outlives_its_caller(ending):
    """They all hold one pipe, which ends when the last of them does."""
    read, write = os.pipe()

    def run_a_program():
        program = subprocess.Popen(["sleep", str(2 * LONG)], stdout=write)
        os.write(write, b"x")
        program.wait()

    def call():
        signal.signal(signal.SIGINT, signal.default_int_handler)
        with pytest.raises(KeyboardInterrupt):
            list(processes.in_processes(run_a_program, [(), ()], 2))

    def next_byte():
        return select.select([read], [], [], LONG)[0] and os.read(read, 1)

    caller = multiprocessing.get_context("fork").Process(target=call, daemon=True)
    caller.start()
    os.close(write)
    assert [next_byte(), next_byte()] == [b"x", b"x"]
    os.kill(caller.pid, ending)
    assert next_byte() == b""
    caller.join()
    os.close(read)
    assert caller.exitcode == (0 if ending == signal.SIGINT else -ending)


def test_the_solver_is_checked_once(catalogue, monkeypatch):
    checks = []
    monkeypatch.setattr(EmbeddedIpopt, "version", lambda _: checks.append(1) or "counted")
    monkeypatch.setattr(solve_table, "_CHUNK", 2)
    eoq.solve_table(catalogue[0][:6])
    assert len(checks) == 1


def test_an_executor_that_is_shut_down_loses_no_rows(catalogue):
    frame, plan = catalogue
    closed = ThreadPoolExecutor(1)
    closed.shutdown()
    with pytest.warns(UserWarning, match="A worker failed"):
        assert_same_plan(eoq.solve_table(frame, executor=closed), plan)


def test_an_executor_that_cancels_loses_no_rows(one_batch):
    frame, plan = one_batch
    future = Future()
    future.cancel()
    with pytest.warns(UserWarning, match="CancelledError"):
        found = eoq.solve_table(frame, executor=SimpleNamespace(submit=lambda *_: future))
    assert_same_plan(found, plan)


@pytest.mark.parametrize(
    "given", [4, "dask", False, ThreadPoolExecutor, SimpleNamespace(submit=lambda *_: None)]
)
def test_what_is_no_executor_is_refused(given, one_batch):
    with pytest.raises(eoq.InputError, match=r"must be a concurrent\.futures executor"):
        eoq.solve_table(one_batch[0], executor=given)


@pytest.fixture
def client():
    """Of a cluster with no workers yet."""
    from distributed import Client, LocalCluster

    options = {"threads_per_worker": 1, "dashboard_address": None, "host": "127.0.0.1"}
    # Without a dashboard the scheduler still serves HTTP, by default on every interface.
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=0, **options) as cluster, Client(cluster) as client:
        yield client


@pytest.fixture
def solve_by_command(eoq_command, tmp_path):
    def run(frame, names, client):
        source, target = tmp_path / "items.csv", tmp_path / "plan.csv"
        frame.assign(name=names).to_csv(source, index=False)
        address = client.cluster.scheduler_address
        messages = eoq_command("solve", source, "--scheduler", address, "-o", target)[2]
        return pd.read_csv(target), messages

    return run


@pytest.mark.slow
def test_a_cluster_whose_worker_comes_late(catalogue, client, solve_by_command, monkeypatch):
    frame, plan = catalogue
    monkeypatch.setattr(executors, "_PATIENCE", LONG)
    threading.Timer(0.1, client.cluster.scale, [1]).start()
    assert_same_plan(eoq.solve_table(frame, executor=client), plan)
    assert_same_plan(solve_by_command(frame, plan["name"], client)[0], plan)


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(executors, "_PATIENCE", 0.1)
    monkeypatch.setattr(executors, "_POLL", 0.05)


def test_a_cluster_that_never_has_a_worker(one_batch, client, solve_by_command, impatient):
    frame, plan = one_batch
    for executor in (client, client.get_executor()):
        with pytest.warns(UserWarning, match="no workers"):
            assert_same_plan(eoq.solve_table(frame, executor=executor), plan)
    warnings.filterwarnings("always", "A worker failed")
    found, messages = solve_by_command(frame, plan["name"], client)
    assert_same_plan(found, plan)
    assert "no workers" in messages


def test_a_cluster_that_loses_its_last_worker(client, impatient):
    from distributed import Worker

    async def start():
        address = client.cluster.scheduler_address
        return await Worker(address, nthreads=1, host="127.0.0.1", dashboard_address="127.0.0.1:0")

    def where(seconds):
        on_the_cluster = threading.current_thread() is not threading.main_thread()
        time.sleep(seconds * on_the_cluster)
        return "cluster" if on_the_cluster else "here"

    worker = client.sync(start)
    outcomes = run_jobs(where, [(0.3,)] * 50, 1, client.get_executor(pure=False))
    first = next(outcomes)
    client.sync(worker.close)
    with pytest.warns(UserWarning, match="no workers"):
        found = dict([first, *outcomes])
    assert (len(found), set(found.values())) == (50, {"cluster", "here"})
