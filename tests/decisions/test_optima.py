"""Optima with parameters as decisions, against known instances and a nested search."""

import pyomo.environ as pyo
import pytest

import eoq_pyomo as eoq
from tests import oracle
from tests.decisions.nested import Decided, random_decided
from tests.items import sweep

INCOMES = ("salvage", "interest_income", "revenue")


def test_price_of_an_item_with_a_fresh_period_and_lost_sales():
    data = {"goal": "profit", "order_cost": 250, "unit_cost": 20, "holding_cost": 1}
    data |= {"deterioration_rate": 0.08, "deterioration_onset": 1 / 12}
    data |= {"shortage_cost": 5, "lost_sale_cost": 25, "backlog_impatience": 0.1}
    shop = Decided({"p": (20, 50)}, lambda p: data | {"unit_price": p, "demand_base": 200 - 4 * p})
    found = eoq.solve(shop.model(), time_limit=30)
    figures = found.decisions["p"], found.t1, found.T, found.Q, -found.objective
    assert figures == pytest.approx((35.9722, 1.56831, 2.05155, 119.632, 660.918), rel=5e-6)


def test_spoilage_rate_of_yang_and_others():
    def item(rate):
        data = {"demand_base": 100 - 25 * rate, "order_cost": 50, "unit_cost": 10}
        return data | {"holding_cost": 8 + 13 * (1 - rate) ** 2, "deterioration_rate": rate}

    model = Decided({"rate": (0, 1)}, item).model()
    with pytest.warns(UserWarning, match="net_cost_with_purchases"):
        found = eoq.solve(model, time_limit=30)
    assert (pyo.value(model.rate), found.T) == pytest.approx((0.7531, 0.2574), abs=5e-5)
    assert found.objective == pytest.approx(376.354, abs=5e-4)


@pytest.mark.filterwarnings("ignore:The choice of demand_base")
@pytest.mark.parametrize("seed", sweep(range(100), quick=range(8)))
def test_a_nested_search_does_no_better(seed):
    decided = random_decided(seed)
    found = eoq.solve(decided.model(), time_limit=60)
    decided.assert_optimal(found)
    data = decided.item(**found.decisions)
    data.pop("order_multiple", None)
    terms = oracle.exact_terms(data, found.T, found.t1)
    terms["other"] = decided.spending(**found.decisions)
    for name, amount in found.breakdown.items():
        expected = -terms[name] if name in INCOMES else terms[name]
        assert amount == pytest.approx(expected, rel=1e-7, abs=1e-9 * abs(found.objective)), name
