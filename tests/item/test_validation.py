import math

import numpy as np
import pytest

import eoq_pyomo as eoq
from tests import items

BREAKS = {"unit_cost": None, "discount": "all_units"}


@pytest.mark.parametrize(
    ("name", "changes", "words"),
    [
        ("decay", {"order_cost": math.nan}, ["order_cost = nan", "finite number above 0"]),
        ("decay", {"demand_slope": math.inf}, ["demand_slope = inf", "finite"]),
        ("decay", {"unit_cost": -3}, ["unit_cost = -3", "0 or above"]),
        ("decay", {"order_cost": "lots"}, ["order_cost = 'lots'"]),
        ("decay", {"order_cost": True}, ["order_cost = True"]),
        ("decay", {"order_cost": None}, ["missing order_cost"]),
        ("decay", {"holding_rate": None}, ["holding_cost or holding_rate"]),
        ("decay", {"holding_cost": 2}, ["holding_cost = 2", "holding_rate = 0.2", "only one"]),
        ("decay", {"unit_cost": None}, ["holding_rate = 0.2", "unit_cost"]),
        ("decay", {"oder_cost": 3}, ["oder_cost = 3", "Did you mean 'order_cost'"]),
        ("decay", {"oder_cost": 0}, ["Did you mean 'order_cost'"]),
        ("decay", {"model": "genral"}, ["'genral'", "Did you mean 'general'"]),
        ("decay", {"goal": "proft"}, ["Did you mean 'profit'"]),
        ("decay", {"goal": "profit"}, ["needs unit_price"]),
        ("decay", {"salvage_value": 16}, ["salvage_value = 16", "unit_cost = 15"]),
        ("decay", {"min_cycle": 2, "max_cycle": 1}, ["min_cycle = 2", "max_cycle = 1"]),
        ("decay", {"max_cycle": 0}, ["max_cycle = 0", "above 0"]),
        ("decay", {"lost_sale_cost": 4}, ["lost_sale_cost = 4", "needs shortage_cost"]),
        ("decay", {"deferred_fraction": 0.5}, ["not used by general", "backlog_credit"]),
        ("decay", {"production_rate": 1200}, ["production_rate = 1200", "demand_base = 1200"]),
        ("credit", {"production_rate": 5000}, ["production_rate", "credit_period", "supported"]),
        ("decay", {"discount": "all_units"}, ["needs price_breaks"]),
        ("decay", {"price_breaks": "0:15", "discount": "all_units"}, ["unit_cost", "only one"]),
        ("decay", {"unit_cost": None, "price_breaks": "0:15"}, ["needs discount"]),
        ("decay", BREAKS | {"price_breaks": "0:15|900:14|350:13"}, ["price_breaks", "sorted"]),
        ("decay", BREAKS | {"price_breaks": "10:15|350:14"}, ["does not start at quantity 0"]),
        ("decay", BREAKS | {"price_breaks": "0:15|350:16"}, ["rises from 15 to 16 at 350"]),
        ("decay", BREAKS | {"price_breaks": "0:15|350"}, ["'0:15|350'", "not of that form"]),
        ("decay", BREAKS | {"price_breaks": "0:15|350:nan"}, ["not finite"]),
        ("linear_credit_1", {"demand_curvature": 1}, ["not used by", "salvage_credit"]),
        ("credit_profit_1", {"unit_price": None}, ["missing unit_price"]),
        ("backlog_credit_1", {"customer_credit_period": 0.6}, ["0.6", "credit_period = 0.5"]),
        ("backlog_credit_1", {"deferred_fraction": 1.5}, ["1.5", "from 0 to 1"]),
        ("backlog_credit_1", {"demand_slope": -200}, ["interest_demand_time = 2", "above 0"]),
    ],
)
def test_bad_input_is_named(name, changes, words):
    with pytest.raises(eoq.InputError) as caught:
        items.build(name, **changes)
    for word in words:
        assert word in str(caught.value)


def test_zero_for_an_unused_parameter_and_numpy_numbers_are_accepted():
    model = items.build("linear_credit_1", demand_curvature=0, order_cost=np.int64(200))
    items.assert_matches(eoq.solve(model), items.REFERENCE["linear_credit_1"][1])


def test_a_bad_value_in_a_param_is_caught_at_the_solve():
    model = items.build("linear_credit_1")
    model.order_cost = -1
    with pytest.raises(eoq.InputError, match="order_cost = -1 is not allowed"):
        eoq.solve(model)


@pytest.mark.parametrize(("name", "value"), [("max_cycle", 0.1), ("demand_slope", 50)])
def test_a_parameter_left_out_at_build_is_not_silently_ignored(name, value):
    model = items.build("decay")
    setattr(model, name, value)
    with pytest.raises(eoq.InputError, match=f"{name} was set .* Build the model again"):
        eoq.solve(model)


@pytest.mark.parametrize(
    ("name", "built", "changed"),
    [("deterioration_shape", 1, 2), ("deterioration_onset", 0, 0.1), ("credit_period", 0, 0.2)],
)
def test_a_change_of_structure_asks_for_a_new_build(name, built, changed):
    model = items.build("credit", **{name: built})
    setattr(model, name, changed)
    with pytest.raises(eoq.InputError, match="Build the model again"):
        eoq.solve(model)
