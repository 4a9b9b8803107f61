import math

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import eoq_pyomo as eoq
from eoq_pyomo.catalogue import batch
from eoq_pyomo.datafiles import data_path
from tests import items, oracle


def random_items(count, seed=0):
    rng = np.random.default_rng(seed)
    return [oracle.random_paper_item(rng, oracle.PAPER_MODELS[k % 5]) for k in range(count)]


@pytest.mark.parametrize("count", [100, pytest.param(1000, marks=pytest.mark.slow)])
def test_random_items_against_the_oracle(count):
    data = random_items(count)
    for row, item in zip(eoq.solve_table(pd.DataFrame(data)).itertuples(), data, strict=True):
        items.assert_optimal(row, item)


@pytest.mark.parametrize("count", [5, pytest.param(25, marks=pytest.mark.slow)])
def test_each_row_equals_a_solve_of_its_own(count):
    rng = np.random.default_rng(99)
    data = random_items(count, 7) + [oracle.random_general_item(rng) for _ in range(count)]
    for row, item in zip(eoq.solve_table(pd.DataFrame(data)).to_dict("records"), data, strict=True):
        alone = items.outcome(eoq.build(**item))
        assert (row["status"], row["sense"]) == (alone.status, alone.sense)
        if alone.status == "solved":
            assert (row["regime"], row["objective"]) == (
                alone.regime,
                pytest.approx(alone.objective, rel=1e-8),
            )
            terms = {name: row[name] for name in alone.breakdown}
            assert terms == pytest.approx(
                alone.breakdown, rel=1e-5, abs=1e-7 * abs(alone.objective)
            )


def test_columns_order_and_index():
    frame = pd.DataFrame([items.item("decay"), items.item("credit_profit_1")], index=[7, 7])
    frame = frame.assign(name=["00123", "NA"], status=["old", "new"], supplier=["Crème", ""])
    plan = eoq.solve_table(frame)
    assert list(plan.columns[:11]) == [
        "name",
        "model",
        "status",
        "regime",
        "T",
        "t1",
        "Q",
        "objective",
        "sense",
        "message",
        "ordering",
    ]
    assert plan[["name", "status_input", "supplier"]].to_numpy().tolist() == [
        ["00123", "old", "Crème"],
        ["NA", "new", ""],
    ]
    assert plan.index.tolist() == [7, 7]
    terms = plan.loc[:, "ordering":"revenue"].sum(axis=1)
    assert terms.tolist() == pytest.approx(plan["objective"].tolist(), rel=1e-12)


def test_bad_and_hard_rows_do_not_spoil_the_others():
    rows = {
        "invalid": items.item("decay", order_cost=-1),
        "no_finite_optimum": items.item("decay", demand_growth=-2),
        "infeasible": items.item("demand_runs_out", min_cycle=1),
        "failed": items.item("decay", min_cycle=1e9),
        "solved": items.item("decay"),
    }
    extreme = items.item("decay", demand_base=1e300, unit_cost=1e300)
    plan = eoq.solve_table(pd.DataFrame([extreme, *rows.values()]))
    assert plan["status"].tolist() == ["failed", *rows]
    assert "column 'order_cost'" in plan["message"][1]
    assert plan["T"][:5].isna().all()
    items.assert_matches(list(plan.itertuples())[-1], items.REFERENCE["decay"][1])


def test_a_row_that_raises_or_stalls_the_solver_is_isolated(monkeypatch):
    polish = batch.polish

    def fragile(backend, cells, *arguments):
        costs = [cells.catalogue.numbers_at(item)["order_cost"] for item in cells.item]
        if 97 in costs:
            raise ArithmeticError("no luck")
        return polish(backend, cells, *arguments)._replace(converged=50 not in costs)

    monkeypatch.setattr(batch, "polish", fragile)
    for row in eoq.solve_table(data_path("examples.csv")).itertuples():
        if row.name == "linear_credit_4":
            assert (row.status, row.message) == ("failed", "ArithmeticError: no luck")
        else:
            items.assert_matches(row, items.REFERENCE[row.name][1])


@pytest.mark.parametrize("through_the_record", [True, False])
def test_a_term_that_adds_a_constraint_is_honoured(through_the_record):
    @eoq.terms.term("ordering")
    def ordering(cycle):
        if through_the_record:
            cycle.item.constrain("shelf", cycle.Q <= 100)
        else:
            cycle.T.parent_block().shelf = pyo.Constraint(expr=cycle.Q <= 100)
        return cycle.p.order_cost

    eoq.define_model("capped", [ordering, eoq.terms.holding])
    item = {"model": "capped", "demand_base": 1300, "order_cost": 8, "holding_cost": 0.225}
    plan = eoq.solve_table(pd.DataFrame([item]))
    assert (plan["Q"][0], plan["objective"][0]) == pytest.approx((100, 8 * 13 + 0.225 * 50))


@pytest.mark.parametrize("width", [1e-4, 1e-6, 1e-8, 1e-10, 1e-12, 1e-14, 1e-16])
def test_a_sliver_of_a_regime(width):
    """The price break falls just inside the credit period, and the optimum on the break."""
    period = math.log1p(0.25 * 350 / 1200) / 0.25
    data = [
        items.item("all_units_credit", credit_period=period * (1 + k * width)) for k in (1, 2, 3)
    ]
    data += [items.item("partial_backlog", min_cycle=0.3, max_cycle=0.3 * (1 + width))]
    for row, item in zip(eoq.solve_table(pd.DataFrame(data)).itertuples(), data, strict=True):
        items.assert_optimal(row, item)
        items.assert_optimal(eoq.solve(eoq.build(**item)), item)
