"""Every cost term against high-precision quadrature of its definition."""

import pyomo.environ as pyo
import pytest

import eoq_pyomo as eoq
from eoq_pyomo.item.finding import only_item
from eoq_pyomo.item.policy import set_policy
from tests import items, oracle

RATES = [0.0, 1e-12, 1e-6, 1e-3, 0.3, 10.0]


def assert_exact(data, T, t1=None, tolerance=1e-10):
    exact, model = oracle.exact_terms(data, T, t1), eoq.build(**data)
    set_policy(only_item(model), T, T if t1 is None else t1)
    ours = {name: pyo.value(term) for name, term in model.cost.items()}
    ours |= {
        name: pyo.value(model.component(name)) for name in ("Q", "peak_stock", "waste", "bill")
    }
    ours["objective"] = pyo.value(model.objective)
    for name, value in exact.items():
        assert ours.get(name, 0) == pytest.approx(value, rel=tolerance, abs=0), name
    assert ours.keys() <= exact.keys()


@pytest.mark.parametrize("theta", RATES)
@pytest.mark.parametrize("name", items.PAPER_EXAMPLES)
def test_papers_terms(name, theta):
    data = items.item(name, deterioration_rate=theta)
    for t1 in (0.05, 0.6, 3.0):
        assert_exact(data, t1 + 0.2 * ("shortage_cost" in data), t1)


@pytest.mark.parametrize("delta", RATES)
def test_shortage_terms(delta):
    for wait in (1e-4, 0.3, 50.0):
        assert_exact(items.item("backlog_credit_1", backlog_impatience=delta), 1 + wait, 1.0)


def test_evaluate_gives_the_same_terms():
    data = items.item("salvage_credit_1", deterioration_rate=10.0)
    exact, result = oracle.exact_terms(data, 3.0), eoq.evaluate(eoq.build(**data), T=3.0)
    assert {k: abs(v) for k, v in result.breakdown.items()} == pytest.approx(
        {name: exact[name] for name in result.breakdown}, rel=1e-10
    )


EVERYTHING = items.item("together", deterioration_shape=None, stock_sensitivity=0.2)


@pytest.mark.parametrize("onset", [None, 0.03, 0.5])
@pytest.mark.parametrize("t1", [0.02, 0.3, 2.0])
def test_general_terms_in_each_order_of_credit_and_fresh_period(onset, t1):
    data = EVERYTHING | {"deterioration_onset": onset}
    assert_exact({k: v for k, v in data.items() if v is not None}, t1 + 0.1, t1)


@pytest.mark.parametrize("growth", [1e-12, 0.4, -0.25, -0.45, -1.0, 2.0, -30.0, 12.0])
@pytest.mark.parametrize("theta", [0.0, 1e-9, 0.25, 8.0])
def test_exponential_demand_is_exact_when_rates_vanish_or_cancel(growth, theta):
    data = EVERYTHING | {"demand_growth": growth, "deterioration_rate": theta}
    assert_exact(data | {"stock_sensitivity": 0.2 * (theta > 0.1)}, 2.1, 2.0)


@pytest.mark.slow
@pytest.mark.parametrize("shape", [0.3, 0.7, 0.71, 1.5, 1.51, 2.25, 5.0])
@pytest.mark.parametrize("hazard", [1e-9, 1.0, 30.0])
def test_weibull_quadrature(shape, hazard):
    data = EVERYTHING | {"deterioration_shape": shape, "deterioration_rate": hazard}
    assert_exact(data | {"demand_growth": -0.5}, 1.1, 1.05, tolerance=1e-8)


@pytest.mark.parametrize("shape", [0.5, 2.25])
def test_weibull_quadrature_of_a_plain_item(shape):
    assert_exact(items.item("decay", deterioration_shape=shape), 1.1, tolerance=1e-8)


@pytest.mark.parametrize("discount", ["all_units", "incremental"])
@pytest.mark.parametrize("goal", ["cost", "profit"])
@pytest.mark.parametrize("T", [0.1, 0.5, 1.0])
def test_discounts(discount, goal, T):
    assert_exact(items.item("all_units_credit", discount=discount, goal=goal), T)


@pytest.mark.parametrize("theta", RATES)
@pytest.mark.parametrize("trend", [(0.0, 0.0), (300.0, 20.0), (900.0, -300.0), (-400.0, 60.0)])
def test_production(theta, trend):
    data = items.item("decay", production_rate=2000.0, holding_growth=2.0, deterioration_rate=theta)
    for T in (0.2, 2.2):
        assert_exact(data | {"demand_slope": trend[0], "demand_curvature": trend[1]}, T)
