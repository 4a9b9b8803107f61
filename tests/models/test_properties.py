"""Laws that any item of the general model obeys."""

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given
from hypothesis import strategies as st

import eoq_pyomo as eoq
from eoq_pyomo.item.finding import only_item
from eoq_pyomo.item.policy import set_policy
from tests import items, oracle

seeds = st.integers(0, 10**6).map(np.random.default_rng)
mixes = seeds.map(oracle.random_general_item).filter(lambda data: oracle.search(data).finite)


@given(mixes, st.floats(0.1, 1))
def test_units_bought_are_sold_or_spoiled(data, share):
    best, price = oracle.search(data), data.get("unit_price", 1.0)
    model = eoq.build(**data | {"goal": "profit", "unit_price": price})
    set_policy(only_item(model), share * best.T, share * best.t1)
    sold, spoiled = pyo.value(model.cost["revenue"]) / price, pyo.value(model.waste)
    assert pyo.value(model.Q / model.T) == pytest.approx(sold + spoiled, rel=1e-9)


VANISHING = [
    {"demand_slope": 1e-9},
    {"demand_curvature": -1e-9},
    {"demand_growth": 1e-11},
    {"stock_sensitivity": 1e-11},
    {"deterioration_onset": 1e-11},
    {"deterioration_shape": 1 + 1e-11},
    {"holding_growth": 1e-10},
    {"salvage_fraction": 1e-11},
    {"credit_period": 1e-11, "interest_earned": 0.1},
    {"credit_period": 0.1, "interest_charged": 1e-11},
    {"shortage_cost": 1e11},
    {"production_rate": 1e14},
    {"unit_cost": None, "price_breaks": "0:15|100:14.9999999999", "discount": "incremental"},
    {"unit_cost": None, "price_breaks": "0:15|100:14.9999999999", "discount": "all_units"},
]


@pytest.mark.parametrize("effect", VANISHING, ids=lambda effect: list(effect)[-1])
def test_a_vanishing_effect_gives_the_item_without_it(effect):
    expected = dict(items.REFERENCE["decay"][1])
    items.assert_matches(eoq.solve(items.build("decay", **effect)), expected)


@given(seeds)
def test_general_agrees_with_parabolic_holding(rng):
    data = oracle.random_paper_item(rng, "parabolic_holding")
    paper, general = (
        items.outcome(eoq.build(**data | {"model": m})) for m in (data["model"], "general")
    )
    assert general.status == paper.status
    assert (general.T, general.objective) == pytest.approx((paper.T, paper.objective), rel=1e-6)


@pytest.mark.slow
@given(mixes, st.sampled_from([1 / 12, 365.0, 8760.0]), st.sampled_from([1e-6, 1.0, 1e4]))
def test_a_change_of_units_changes_nothing_else(data, time, money):
    before = eoq.solve(eoq.build(**data))
    after = eoq.solve(eoq.build(**oracle.rescale(data, time, money)))
    assert after.objective * time / money == pytest.approx(before.objective, rel=1e-9)
    assert (after.T / time, after.Q) == pytest.approx((before.T, before.Q), rel=1e-5)
