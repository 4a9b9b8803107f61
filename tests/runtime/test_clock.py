"""Time limits over a whole solve, and the line that shows its progress."""

import io
import sys
import time

import pandas as pd
import pyomo.environ as pyo
import pytest

import eoq_pyomo as eoq
from eoq_pyomo.runtime import clock
from tests import items

DATA = items.item("salvage_credit_1")


def crowded(joint, count=2500):
    """With a long row and a long column, which are slow to differentiate together."""
    model = eoq.build_joint(pd.DataFrame([DATA, DATA])) if joint else eoq.build(**DATA)
    item = next(iter(model.item.values())) if joint else model
    model.x = x = pyo.Var(range(count), bounds=(0, 5), initialize=1)
    model.chain = pyo.Constraint(
        range(count - 1), rule=lambda _, i: x[i] * x[i + 1] + pyo.sin(7 * x[i]) >= item.T
    )
    model.total = pyo.Constraint(expr=sum(x.values()) >= item.Q)
    model.objective.expr += sum(pyo.cos(i * x[i]) + x[i] for i in range(count))
    return model


@pytest.mark.parametrize("joint", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_thousands_of_added_variables_do_not_outlast_the_limit(joint):
    """Left to run, it takes minutes; the margin is for a busy machine."""
    model, started = crowded(joint), time.monotonic()
    result = eoq.solve(model, time_limit=3)
    assert time.monotonic() - started < 15
    assert (result.status, "time limit" in result.message) == ("feasible", True)
    assert eoq.verify(model).empty


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(("stream", "shown"), [(Terminal, True), (io.StringIO, False)])
def test_progress_shows_on_a_terminal_only_and_is_wiped(stream, shown, monkeypatch):
    monkeypatch.setattr(sys, "stderr", stream())
    monkeypatch.setattr(clock, "_PATIENCE", 0.01)
    eoq.solve(crowded(joint=False, count=300), time_limit=1.5)
    text = sys.stderr.getvalue()
    assert ("s of 1.5, best " in text, text.endswith(" \r")) == (shown, shown)


def test_ctrl_c_while_loading_leaves_the_values(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    model = eoq.build(**DATA)
    before = model.T.value
    monkeypatch.setattr("eoq_pyomo.checking.final_check.Check.violations", interrupt)
    with pytest.raises(KeyboardInterrupt):
        eoq.solve(model)
    assert model.T.value == before
