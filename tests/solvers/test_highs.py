"""HiGHS's stray line must not reach a table on standard output."""

import ctypes
import os

from eoq_pyomo.solvers import highs


def test_only_the_stray_line_is_dropped(capfd, monkeypatch):
    def noisy():
        ctypes.CDLL(None).puts(b"HighsMipSolverData::transformNewIntegerFeasibleSolution run();")
        os.write(1, b"another thread\n")
        return "answer"

    monkeypatch.setattr(highs, "milp", noisy)
    assert highs.quiet_milp() == "answer"
    ctypes.CDLL(None).fflush(None)
    assert capfd.readouterr() == ("another thread\n", "")
