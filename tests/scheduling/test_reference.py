"""Schedules whose answers are known from elsewhere."""

import json

import pytest

import eoq_pyomo as eoq
from tests.oracle.files import FOLDER
from tests.oracle.schedules import Calendar, shortest_path

REFERENCE = json.loads((FOLDER / "schedules.json").read_text(encoding="utf-8"))
CLASSIC = {"forecast": [90, 120, 80, 70], "order_cost": 500, "holding_cost": 2}


@pytest.mark.parametrize("name", REFERENCE)
def test_reference(name):
    known = REFERENCE[name]
    plan, horizon = eoq.schedule(**known["arguments"]), Calendar(known["arguments"]).horizon
    assert plan.status == "solved"
    assert plan.objective == pytest.approx(known["objective"], rel=1e-7)
    assert plan.orders["time"].tolist() == pytest.approx(known["times"], abs=1e-4 * horizon)


@pytest.mark.parametrize("name", REFERENCE)
def test_the_oracle_agrees_with_the_reference(name):
    known = REFERENCE[name]
    calendar = Calendar(known["arguments"])
    if calendar.forecast is None:
        cost = calendar.cost_at(known["times"])
    else:
        cost, _ = shortest_path(calendar.spans()[1])
    assert calendar.objective(cost) == pytest.approx(known["objective"], rel=1e-8)


@pytest.mark.parametrize(
    ("a", "b", "H", "A", "h", "orders", "cost"),
    [
        (0, 900, 1, 9, 2, 7, 125.2604),
        (0, 900, 2, 9, 2, 20, 345.7768),
        (6, 1, 11, 30, 1, 5, 291.2136),
        (100, 150, 2, 30, 2, 6, 347.6349),
    ],
)
def test_donaldson(a, b, H, A, h, orders, cost):
    plan = eoq.schedule(horizon=H, demand_base=a, demand_slope=b, order_cost=A, holding_cost=h)
    assert len(plan.orders) == orders
    assert plan.objective == pytest.approx(cost, abs=5e-5)


@pytest.mark.parametrize(
    ("forecast", "A", "h", "their_cost", "periods"),
    [([90, 120, 80, 70], 500, 2, 1380, [1, 3]), ([150, 100, 80, 200], 120, 0.8, 424, [1, 2, 4])],
)
def test_wagner_and_whitin(forecast, A, h, their_cost, periods):
    plan = eoq.schedule(forecast=forecast, order_cost=A, holding_cost=h)
    assert plan.objective == pytest.approx(their_cost + h * sum(forecast) / 2, rel=1e-12)
    assert (plan.orders["time"] + 1).tolist() == periods


def test_opening_stock():
    plan = eoq.schedule(**CLASSIC, opening_stock=150)
    assert plan.objective == pytest.approx(1420, rel=1e-12)
    assert plan.orders[["time", "Q"]].to_numpy().tolist() == [pytest.approx([1, 210])]
    assert plan.opening_lasts == pytest.approx(1.5)


def test_opening_stock_that_is_left_is_held_and_credited():
    plan = eoq.schedule(**CLASSIC, opening_stock=400, unit_cost=5, goal="profit", unit_price=12)
    held = 355 + 250 + 150 + 75
    assert plan.objective == pytest.approx(360 * (12 - 5) - 2 * held)
    assert (len(plan.orders), plan.left_over) == (0, pytest.approx(40))
    assert "40 units" in plan.message


def test_opening_stock_that_expires_has_spoiled():
    plan = eoq.schedule(**CLASSIC, opening_stock=400, unit_cost=5, shelf_life=2)
    assert plan.breakdown == pytest.approx(
        {"ordering": 500, "spoilage": 5 * 190, "holding": 2 * (355 + 250 + 110 + 35)}
    )
    assert (plan.opening_lasts, plan.left_over) == (2, 0)
