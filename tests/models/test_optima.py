"""``solve`` against the reference optima and the oracle's search."""

import numpy as np
import pytest

import eoq_pyomo as eoq
from tests import items, oracle


@pytest.mark.parametrize("name", list(items.REFERENCE))
def test_reference(name):
    items.assert_matches(eoq.solve(items.build(name)), items.REFERENCE[name][1])


@pytest.mark.parametrize("seed", items.sweep(range(10), quick=[0]))
@pytest.mark.parametrize("model", oracle.PAPER_MODELS)
def test_random_paper_items(model, seed):
    rng = np.random.default_rng([seed, oracle.PAPER_MODELS.index(model)])
    for _ in range(10):
        data = oracle.random_paper_item(rng, model)
        items.assert_optimal(items.outcome(eoq.build(**data)), data)


@pytest.mark.parametrize("seed", items.sweep(range(20), quick=[1]))
def test_random_mixes_of_effects(seed):
    rng = np.random.default_rng(seed)
    for _ in range(10):
        data = oracle.random_general_item(rng)
        items.assert_optimal(items.outcome(eoq.build(**data)), data)


EOQ = {"order_cost": 8, "holding_cost": 0.225, "demand_base": 1300}
ALL_UNITS = {"order_cost": 8, "holding_rate": 0.3, "demand_base": 1300, "discount": "all_units"}
INCREMENTAL = {"order_cost": 2250, "holding_rate": 0.25, "demand_base": 182500}


@pytest.mark.parametrize(
    ("data", "Q", "cost"),
    [
        (EOQ, 304.046780, 68.410526),
        (EOQ | {"shortage_cost": 5}, 310.812555, 66.921364),
        (EOQ | {"production_rate": 2000}, 513.932860, 40.472213),
        (ALL_UNITS | {"price_breaks": "0:0.75|400:0.72|800:0.68"}, 800, 978.60 - 1300 * 0.68),
        (
            INCREMENTAL | {"price_breaks": "0:1490|1200:1220|2400:1100", "discount": "incremental"},
            28553.0607,
            208678591.68 - 182500 * 1100,
        ),
    ],
)
def test_textbook_instances(data, Q, cost):
    """Figures from the tests of L. V. Snyder's stockpyl."""
    result = eoq.solve(eoq.build(**data))
    assert (result.Q, result.objective) == pytest.approx((Q, cost), rel=1e-7)


@pytest.mark.parametrize(("time", "money"), [(365, 1e-6), (3.15e7, 1e6), (1e-3, 1e9)])
@pytest.mark.parametrize("name", [*items.PAPER_EXAMPLES, "all_units_credit"])
def test_other_units_give_the_same_policy(name, time, money):
    expected = items.REFERENCE[name][1]
    result = eoq.solve(eoq.build(**oracle.rescale(items.item(name), time, money)))
    assert (result.T / time, result.Q) == pytest.approx(
        (float(expected["T"]), float(expected["Q"])), rel=1e-5
    )


NO_OPTIMUM = [
    ("backlog_credit_1", {"shortage_cost": 0.5, "lost_sale_cost": 2}, "shortage grows"),
    (
        "linear_credit_1",
        {"deterioration_rate": 0, "holding_rate": 0.01, "interest_charged": 0.05},
        "earns outgrows",
    ),
    ("decay", {"deterioration_rate": 0, "holding_rate": 0}, "costs too little"),
    ("decay", {"demand_growth": -2}, "goal=profit"),
    ("weibull_early", {"demand_growth": -0.3}, "goal=profit"),
    ("decay", {"production_rate": 1201, "order_cost": 5000}, "without a stop"),
    ("shelf_effect", {"stock_sensitivity": 3}, "keeps rising"),
]


@pytest.mark.parametrize(("name", "changes", "reason"), NO_OPTIMUM)
def test_no_finite_optimum(name, changes, reason):
    model = items.build(name, **changes)
    before = model.T.value
    with pytest.raises(eoq.SolveError, match=reason) as caught:
        eoq.solve(model)
    assert (caught.value.result.status, caught.value.result.T) == ("no_finite_optimum", None)
    assert model.T.value == before


@pytest.mark.parametrize(("name", "changes"), [case[:2] for case in NO_OPTIMUM])
def test_a_longest_cycle_gives_such_an_item_an_optimum(name, changes):
    data = items.item(name, max_cycle=7.0, **changes)
    items.assert_optimal(eoq.solve(eoq.build(**data)), data)


@pytest.mark.parametrize(
    ("order_cost", "status"), [(1.5e7, "solved"), (1.73e7, "no_finite_optimum")]
)
def test_an_optimum_must_beat_the_limit_of_endless_shortage(order_cost, status):
    """The cost tends to that limit from below, so the search sees no dip at the horizon."""
    import pandas as pd

    data = {"model": "general", "demand_base": 100750.0, "order_cost": order_cost}
    data |= {"unit_cost": 201.0, "holding_cost": 26.26, "demand_slope": -34925.0}
    data |= {"shortage_cost": 8.6076, "backlog_impatience": 0.9006}
    for found in (
        items.outcome(eoq.build(**data)),
        *eoq.solve_table(pd.DataFrame([data])).itertuples(),
    ):
        assert found.status == status
        items.assert_optimal(found, data)


def test_twenty_tiers_drop_the_combinations_that_cannot_hold():
    breaks = "|".join(f"{40 * tier}:{15 - 0.04 * tier:.2f}" for tier in range(20))
    data = items.item("all_units_credit", price_breaks=breaks, deterioration_onset=0.25)
    result = eoq.solve(eoq.build(**data))
    items.assert_optimal(result, data)
    # Q = 120 at the end of credit and 300 at the end of the fresh period: one edge, one cut.
    assert result.regimes["status"].value_counts().to_dict() == {"infeasible": 57, "solved": 23}
