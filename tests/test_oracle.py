"""The oracle against the reference optima, textbook figures and itself."""

import math

import numpy as np
import pytest

from tests import oracle

REFERENCE = [
    pytest.param(item, expected, id=name)
    for table in ("examples", "edges", "general")
    for name, item, expected in oracle.reference(table)
]
MODELS = [*oracle.PAPER_MODELS, *["general"] * 4]
EOQ = {"model": "general", "demand_base": 1300.0, "order_cost": 8.0, "holding_cost": 0.225}


def example(name):
    return next(item for key, item, _ in oracle.reference("examples") if key == name)


def net(item, objective):
    profit = item["model"] == "credit_profit" or item.get("goal") == "profit"
    return -objective if profit else objective


def assert_fast_matches_exact(item, T, t1=None):
    exact, fast = oracle.exact_terms(item, T, t1), oracle.measures(item, T, t1)
    for key in ("Q", "peak_stock", "waste", "bill"):
        assert fast[key] == pytest.approx(exact[key], rel=1e-11, abs=0), key
    size = exact["ordering"] + exact.get("revenue", 0) + abs(exact["objective"])
    assert fast["net_cost"] == pytest.approx(net(item, exact["objective"]), abs=1e-11 * size)


@pytest.mark.parametrize(("item", "expected"), REFERENCE)
def test_reference_optimum(item, expected):
    best = oracle.search(item)
    assert best.finite
    assert best.objective == pytest.approx(expected["objective"], rel=1e-8)
    assert (best.T, best.t1) == pytest.approx((expected["T"], expected["t1"]), abs=1e-5 * best.T)
    exact = oracle.exact_terms(item, expected["T"], expected["t1"])
    assert exact["objective"] == pytest.approx(expected["objective"], rel=1e-9)
    assert exact["Q"] == pytest.approx(expected["Q"], rel=1e-9)
    if "regime" in expected:
        margins = oracle.margins(item, expected["regime"], expected["T"], expected["t1"])
        assert min(margins, default=0) >= -1e-9


@pytest.mark.parametrize(
    ("extra", "Q", "cost"),
    [
        ({}, 304.046780, 68.410526),
        ({"shortage_cost": 5.0}, 310.812555, 66.921364),
        ({"production_rate": 2000.0}, 513.932860, 40.472213),
    ],
)
def test_textbook_optimum(extra, Q, cost):
    best = oracle.search(EOQ | extra)
    assert best.objective == pytest.approx(cost, abs=1e-6)
    assert oracle.measures(EOQ | extra, best.T, best.t1)["Q"] == pytest.approx(Q, rel=1e-6)


@pytest.mark.parametrize("seed", range(3 * len(MODELS)))
def test_random_item(seed):
    rng, model = np.random.default_rng(seed), MODELS[seed % len(MODELS)]
    general = model == "general"
    item = oracle.random_general_item(rng) if general else oracle.random_paper_item(rng, model)
    best, in_days = oracle.search(item), oracle.search(oracle.rescale(item, time=365, money=100))
    assert in_days.finite == best.finite
    if not best.finite:
        return
    assert in_days.objective == pytest.approx(best.objective * 100 / 365, rel=1e-9)
    assert_fast_matches_exact(item, best.T, best.t1)

    T = best.T * np.exp(rng.normal(size=300))
    t1 = T * np.minimum(rng.uniform(0, 1.2, size=300), 1) if "shortage_cost" in item else T
    cost = oracle.measures(item, T, t1)["net_cost"]
    assert cost.min() >= net(item, best.objective) - 1e-10 * abs(best.objective)
    by_regime = np.full_like(T, np.inf)
    for regime in oracle.regimes(item):
        inside = np.all(np.array([T, *oracle.margins(item, regime, T, t1)]) >= 0, axis=0)
        by_regime[inside] = oracle.measures(item, T, t1, regime=regime)["net_cost"][inside]
    assert by_regime == pytest.approx(cost)


@pytest.mark.parametrize("rate", [0.0, 1e-12, 1e-6, 0.3, 10.0])
@pytest.mark.parametrize(
    "extra",
    [
        {"shortage_cost": 5.0, "lost_sale_cost": 2.0, "stock_sensitivity": 0.2},
        {"deterioration_shape": 0.3, "deterioration_onset": 0.4, "demand_growth": -2.0},
        {"production_rate": 2000.0, "demand_slope": 200.0, "holding_growth": 0.1},
    ],
    ids=["shortage", "weibull", "production"],
)
def test_precision_at_any_rate(extra, rate):
    item = EOQ | extra | {"unit_cost": 1.0, "deterioration_rate": rate}
    if "shortage_cost" in item:
        assert_fast_matches_exact(item | {"backlog_impatience": rate}, 4.0, 3.0)
    else:
        assert_fast_matches_exact(item, 3.0)


def test_tiny_rates_keep_their_first_order_terms():
    item = EOQ | {"deterioration_rate": 1e-12, "backlog_impatience": 1e-12}
    terms = oracle.exact_terms(item | {"shortage_cost": 5.0, "lost_sale_cost": 1.0}, 3.0, 2.0)
    assert terms["waste"] == pytest.approx(1e-12 * 1300 * 2 / 3, rel=1e-11, abs=0)
    assert terms["lost_sales"] == pytest.approx(1e-12 * 1300 / 2 / 3, rel=1e-11, abs=0)


def test_stock_can_peak_before_the_run_ends():
    item = EOQ | {"production_rate": 2000.0, "demand_slope": 200.0, "deterioration_rate": 2.0}
    crest = math.log(8) / 2  # of I(t) = 400(1 − e^{−2t}) − 100t
    assert oracle.exact_terms(item, 3.0)["peak_stock"] == pytest.approx(350 - 100 * crest)
    assert_fast_matches_exact(item, 3.0)


def test_cheaper_side_of_a_price_break_counts():
    item = EOQ | {"price_breaks": "0:0.75|650:0.7", "discount": "all_units"}
    for gap, price in [(1e-10, 0.7), (1e-8, 0.75)]:
        T = 0.5 * (1 - gap)
        assert oracle.exact_terms(item, T)["bill"] == pytest.approx(650 * price)
        assert_fast_matches_exact(item, T)


def test_policies_that_are_not_allowed():
    item = example("backlog_credit_1") | {"demand_slope": -100.0, "demand_curvature": 0.0}
    item |= {"min_cycle": 1.0, "max_cycle": 5.0}
    cost = oracle.measures(item, [0.9, 5.1, 4.0, 2.0, 4.0], [0.5, 0.5, 3.1, 2.1, 3.0])["net_cost"]
    assert np.isinf(cost).tolist() == [True, True, True, True, False]


@pytest.mark.parametrize(
    "item",
    [
        example("backlog_credit_1") | {"lost_sale_cost": 0.0, "shortage_cost": 1.0},
        example("linear_credit_1") | {"deterioration_rate": 0.0, "interest_earned": 0.5},
        EOQ | {"demand_growth": -0.1},
        EOQ | {"goal": "profit", "unit_price": 3.0, "unit_cost": 1.0, "stock_sensitivity": 0.5},
        EOQ | {"production_rate": 1400.0, "deterioration_rate": 2.0, "order_cost": 1e4},
    ],
    ids=["lost_sales", "interest", "dying_demand", "shelf_effect", "endless_run"],
)
def test_no_finite_optimum(item):
    assert not oracle.search(item).finite
    assert oracle.search(item | {"max_cycle": 20.0}).finite
