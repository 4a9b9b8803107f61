"""Items with purchasing terms against the reference optima and the oracle's enumeration."""

import math
from functools import cache

import numpy as np
import pandas as pd
import pytest

import eoq_pyomo as eoq
from eoq_pyomo.datafiles import data_path
from tests import items, oracle

STOCKPYL = {"demand_base": 1300, "order_cost": 8, "holding_cost": 0.225, "lead_time": 1 / 12}
STOCKPYL |= {"demand_sd": 150, "service_level": 7.5 / 7.725}
EARLY = {"demand_base": 1000, "order_cost": 10, "holding_cost": 4, "unit_cost": 30}
EARLY |= {"unit_price": 45, "deterioration_rate": 0.03, "credit_period": 30 / 365}
EARLY |= {"interest_charged": 0.09, "interest_earned": 0.06}
EARLY |= {"early_payment_discount": 0.02, "early_payment_period": 20 / 365}
SHELF = {"demand_base": 10, "order_cost": 100, "holding_cost": 0.05, "shortage_cost": 0.2}
SHELF |= {"shelf_life": 5}
GENERAL = {"model": "general"}
KNOWN = {name: (item, expected) for name, item, expected in oracle.reference("purchasing")} | {
    "stockpyl": (GENERAL | STOCKPYL, {"Q": 304.04678, "reorder_point": 190.337}),
    "early": (GENERAL | EARLY, {"T": 0.0513428, "Q": 51.38235, "objective": 241.528997}),
    "shelf": (GENERAL | SHELF, {"t1": 5, "T": math.sqrt(131.25), "objective": 12.912878}),
}
SEEDS = range(300)
QUICK = range(6)


@cache
def mix(seed):
    return oracle.random_mix(np.random.default_rng(seed))


def table_row(data):
    return next(eoq.solve_table(pd.DataFrame([data])).itertuples())


def assert_known(found, expected):
    for name, value in expected.items():
        tolerance = 1e-7 if name == "objective" else 1e-4
        assert getattr(found, name) == pytest.approx(value, rel=tolerance), name


def assert_best(found, data, best):
    """The policy is allowed, is priced as the oracle prices it, and is not beaten."""
    assert found.status == ("solved" if best else "infeasible"), (found.message, data)
    if not best:
        return
    priced = oracle.price_policy(data, found.T, found.t1)
    assert priced.allowed, data
    assert (found.objective, found.Q) == pytest.approx((priced.objective, priced.Q), rel=1e-8), data
    assert priced.net_cost - best.net_cost <= 1e-7 * abs(best.net_cost), data
    for name, size in (("reorder_point", priced.Q), ("safety_stock", priced.Q), ("trucks", 1)):
        figure, expected = getattr(found, name, None), getattr(priced, name)
        if expected is None:
            assert pd.isna(figure), name
        else:
            assert figure == pytest.approx(expected, rel=1e-7, abs=1e-7 * size), (name, data)


def assert_saving(row, today):
    assert row.current_objective == pytest.approx(today.objective, rel=1e-7)
    gain = today.objective - row.objective
    saving = gain if today.objective == today.net_cost else -gain
    assert row.saving == pytest.approx(saving, abs=1e-7 * abs(today.objective))


@pytest.mark.parametrize("name", KNOWN)
def test_the_oracle_finds_the_known_optima(name):
    data, expected = KNOWN[name]
    assert_known(oracle.best_policy(data), expected)


@pytest.mark.parametrize("name", items.sweep(KNOWN, quick=["together", "stockpyl", "shelf"]))
def test_solve_finds_the_known_optima(name):
    data, expected = KNOWN[name]
    assert_known(eoq.solve(eoq.build(**data)), expected)


def test_a_table_finds_the_known_optima():
    table = eoq.solve_table(pd.DataFrame([data for data, _ in KNOWN.values()]))
    for row, (_, expected) in zip(table.itertuples(), KNOWN.values(), strict=True):
        assert row.status == "solved"
        assert_known(row, expected)


def test_the_regime_names_the_way_to_pay():
    assert "pay_early" in eoq.solve(eoq.build(**EARLY)).regime


@pytest.mark.parametrize("seed", items.sweep(SEEDS, QUICK))
def test_enumeration_never_beats_solve(seed):
    data, best = mix(seed)
    assert_best(items.outcome(eoq.build(**data)), data, best)


@pytest.mark.parametrize("seed", items.sweep(SEEDS, QUICK))
def test_enumeration_never_beats_a_table(seed):
    data, best = mix(seed)
    assert_best(table_row(data), data, best)


@pytest.mark.parametrize("seed", items.sweep(range(100), QUICK[:3]))
def test_todays_order_is_priced_as_the_oracle_prices_it(seed):
    rng = np.random.default_rng([seed, 1])
    today = None
    while today is None:
        data, best = oracle.random_mix(rng)
        if best:
            Q = best.Q * math.exp(rng.uniform(-0.9, 0.6))
            today = oracle.price_order(data, Q)
    result = eoq.evaluate(eoq.build(**data), Q=Q)
    assert (result.objective, result.Q) == pytest.approx((today.objective, Q), rel=1e-7), data
    allowed = oracle.price_policy(data, result.T, result.t1).allowed
    assert result.status == ("feasible" if allowed else "infeasible"), data
    assert_saving(table_row(data | {"current_order_quantity": Q}), today)


def test_the_catalogue_of_orders_is_solved_to_optimality():
    path = data_path("orders.csv")
    catalogue = pd.read_csv(path).drop(columns=["name", "note"])
    for row, (_, cells) in zip(
        eoq.solve_table(path).itertuples(), catalogue.iterrows(), strict=True
    ):
        data = GENERAL | cells.dropna().to_dict()
        current = data.pop("current_order_quantity", None)
        assert row.status == "solved"
        assert_best(row, data, oracle.best_policy(data))
        if current:
            assert_saving(row, oracle.price_order(data, current))
        else:
            assert pd.isna(row.saving)
