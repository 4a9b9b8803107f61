"""The speed targets can be measured, and their baselines are right. No time is asserted."""

from functools import partial

import numpy as np
import pytest

from eoq_pyomo.studies import speed
from eoq_pyomo.studies.random_catalogues import catalogue
from eoq_pyomo.studies.speed import business, decisions, joint, measuring, proofs, schedules, tables
from eoq_pyomo.studies.speed.baselines import scipy_loop
from tests import oracle


@pytest.mark.parametrize("model", ["salvage_credit", "backlog_credit"])
def test_the_baselines_find_the_oracles_optimum(model):
    items = catalogue(4, [model])
    best = [oracle.search(item).objective for item in items.drop(columns="name").to_dict("records")]
    assert list(scipy_loop(items)["objective"]) == pytest.approx(best, rel=1e-6)


def test_a_measurement_is_taken_in_a_new_process():
    taken = measuring.measure(partial, divmod, 7, 2)
    assert (taken.answer, taken.seconds > 0) == ((3, 1), True)


@pytest.fixture
def in_this_process(monkeypatch):
    """Starting a process for each measurement would take most of the time."""

    def measure(prepare, *arguments, repeats=1):
        return measuring.Measurement(1.0, 0.5, prepare(*arguments)())

    for module in (tables, joint, business, decisions, schedules, proofs):
        monkeypatch.setattr(module, "measure", measure)


@pytest.mark.parametrize(
    ("name", "size", "exact"),
    [
        ("tables", 0.002, "worst excess"),
        ("joint", 0.006, "gap"),
        pytest.param("business", 0.0003, "gap", marks=pytest.mark.slow),
        ("decisions", 0.04, "gap"),
        ("proofs", 0.002, "gap"),
    ],
)
def test_the_targets_are_measured(in_this_process, name, size, exact):
    targets = speed.speed_targets(name, size)
    assert list(targets) == ["work", "measure", "value", "target", "met"]
    accuracy = targets[targets["measure"].str.startswith(exact)]
    assert len(accuracy) >= 2
    assert np.isfinite(accuracy["value"]).all()
    assert accuracy["met"].all()


def test_the_schedules_are_measured_with_or_without_stockpyl(in_this_process):
    targets = speed.speed_targets("schedules", 0.002).set_index("measure")
    assert targets.loc["times the time of 52", "met"].tolist() == [True, True]
    assert targets.filter(like="worst", axis=0)["met"].all()
