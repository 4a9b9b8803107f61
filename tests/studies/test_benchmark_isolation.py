"""Solvers that are missing, crash, hang or lie, and the processes that they leave."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pyomo.environ as pyo
import pytest
from pyomo.opt import Solution, SolverResults, TerminationCondition

import eoq_pyomo as eoq
from eoq_pyomo.studies.benchmarking import isolation

ITEM = {"demand_base": 1000, "order_cost": 50, "holding_cost": 2}


class Mock:
    def __init__(self, **_):
        pass

    def available(self, exception_flag=False):
        return True

    def version(self):
        return (1, 2)


class Segfaults(Mock):
    def solve(self, model, **_):
        os.write(1, b"last words\n")
        os.kill(os.getpid(), signal.SIGSEGV)


class Exits(Mock):
    def version(self):
        os._exit(3)


class Raises(Mock):
    def solve(self, model, **_):
        raise RuntimeError("no licence")


class Lies(Mock):
    def solve(self, model, **_):
        print("chatter")
        os.write(2, b"chatter")
        model.T.value = 0.1
        results = SolverResults()
        results.solver.termination_condition = TerminationCondition.optimal
        results.solution.insert(Solution())
        results._smap = pyo.SymbolMap()
        return results


class Hangs(Mock):
    def solve(self, model, **_):
        subprocess.run(["mock_hanging"])


@pytest.fixture
def mocks(tmp_path, monkeypatch):
    """Registers the mock solvers. Gives the file that lists each hanging program's process."""
    listing = tmp_path / "processes"
    programs = {
        "mock_hanging": f'echo $$ >> "{listing}"; exec sleep 100',
        "mock_dying": "ulimit -c 0; kill -SEGV $$",
    }
    for name, work in programs.items():
        (tmp_path / name).write_text(f'#!/bin/sh\n[ "$1" = -v ] && echo ASL 1.0 && exit\n{work}\n')
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.chdir(tmp_path)
    for solver in Mock.__subclasses__():
        pyo.SolverFactory.register(solver.__name__.lower())(solver)
    yield listing
    for solver in Mock.__subclasses__():
        pyo.SolverFactory.unregister(solver.__name__.lower())


def soon(condition, seconds=30):
    deadline = time.monotonic() + seconds
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.02)
    return condition()


def all_ended(listing):
    def ended(process):
        try:
            os.kill(int(process), 0)
            return ") Z" in Path("/proc", process, "stat").read_text()
        except OSError as error:
            return isinstance(error, ProcessLookupError)

    processes = listing.read_text().split()
    return processes and soon(lambda: all(map(ended, processes)), 5)


@pytest.mark.parametrize("form", ["enumeration", pytest.param("bigm", marks=pytest.mark.slow)])
def test_each_failure_is_a_row(mocks, capfd, form):
    expected = {
        "nonesuch": ("missing", "is not known"),
        "segfaults": ("crashed", "died of SIGSEGV. Its last output: last words"),
        "exits": ("crashed", "exited with status 3"),
        "raises": ("crashed", "no licence"),
        "mock_dying": ("crashed", "did not exit normally"),
        "hangs": ("timed_out", "Killed after"),
        "mock_hanging": ("timed_out", ""),
    }
    runs = eoq.benchmark(pd.DataFrame([ITEM]), expected, form, time_limit=1)
    assert len(runs) == len(expected)
    for row in runs.itertuples():
        verdict, words = expected[row.solver]
        assert (row.verdict, words in row.message) == (verdict, True), row
    assert runs["objective"].isna().all()
    assert all_ended(mocks)
    assert capfd.readouterr() == ("", "")


def test_a_false_optimum_shows_with_no_rival_chosen(mocks, capfd):
    row = eoq.benchmark(pd.DataFrame([ITEM]), "lies", "bigm").iloc[0]
    assert (row.verdict, row.claimed_status, row.version) == ("false_optimal", "optimal", "1.2")
    assert (row.objective, row.best_known) == pytest.approx((600, 200_000**0.5))
    assert capfd.readouterr() == ("", "")


@pytest.mark.slow
def test_on_a_system_that_cannot_fork(mocks, monkeypatch):
    monkeypatch.setattr(isolation, "_FORKS", False)
    runs = eoq.benchmark(pd.DataFrame([ITEM]), "hangs,ipopt", "enumeration", time_limit=1)
    assert list(runs["verdict"]) == ["timed_out", "best"]
    assert all_ended(mocks)


@pytest.mark.slow
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_nothing_outlives_a_script_that_is_stopped(mocks, tmp_path, stop):
    """The script has no ``__main__`` guard."""
    (tmp_path / "script.py").write_text(
        "import signal, eoq_pyomo as eoq\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "print('began', flush=True)\n"
        "eoq.benchmark('single', 'mock_hanging', 'bigm', time_limit=90)\n"
    )
    (scratch := tmp_path / "scratch").mkdir()
    with subprocess.Popen(
        [sys.executable, "script.py"],
        stdout=subprocess.PIPE,
        env=os.environ | {"TMPDIR": str(scratch)},
    ) as script:
        began = soon(lambda: mocks.exists() and mocks.read_text())
        script.send_signal(stop)
        assert began
        assert script.communicate(timeout=20)[0] == b"began\n"
    assert all_ended(mocks)
    assert soon(lambda: not any(scratch.iterdir()), 5)
