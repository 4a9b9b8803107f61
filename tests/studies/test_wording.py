from dataclasses import replace

import pandas as pd
import pytest

import eoq_pyomo as eoq
from eoq_pyomo.files.reading import read_items
from eoq_pyomo.studies.wording.answer import answer_for
from eoq_pyomo.studies.wording.figures import Units, amount, same_decimals
from eoq_pyomo.studies.wording.names import in_words

# Q = sqrt(2·36·40/0.0125) = 480, which lasts 12 days and costs 6 a day.
SALT = {"demand_base": 40, "order_cost": 36, "holding_cost": 0.0125}


def told(*rows):
    table = replace(read_items(pd.DataFrame([SALT | row for row in rows])), time_unit="day")
    return answer_for(table, eoq.solve_table(table)).rows


@pytest.mark.parametrize(
    ("terms", "rule"),
    [
        ({}, "order 480 units, about every 12 days"),
        ({"order_multiple": 1}, "order 480 units, about every 12 days"),
        (
            {"order_multiple": 24, "lead_time": 3},
            "order 20 cases (480) when stock falls to 120, about every 12 days",
        ),
        (
            {"lead_time": 15},
            "order 480 units when stock on hand and on order falls to 600, about every 12 days",
        ),
        ({"cycle_multiple": 7}, "every 14 days, order 560 units"),
        (
            {"cycle_multiple": 7, "lead_time": 1},
            "every 14 days, top up to 600: 560 units on average",
        ),
        (
            {"cycle_multiple": 14, "order_multiple": 100},
            "every 14 days, order 5.6 cases (560) on average, rounded up to whole cases of 100",
        ),
        # Q doubles, three quarters of it are backlog, and 40 of those come in the last day.
        (
            {"shortage_cost": 0.0125 / 3, "lead_time": 1},
            "order 960 units when the backlog reaches 680, about every 24 days",
        ),
        ({"production_rate": 160 / 3}, "make a batch of 960 units, about every 24 days"),
        ({"demand_base": 4e-5}, "order 0.48 units, about every 33 years"),
    ],
)
def test_the_rule(terms, rule):
    assert told(terms)["rule"][0] == rule


@pytest.mark.parametrize(
    ("terms", "advice"),
    [
        ({"min_order_quantity": 100, "max_cycle": 20}, ""),
        ({"min_order_quantity": 600}, "Limited by the minimum order of 600."),
        ({"shelf_life": 10}, "Limited by the shelf life of 10 days."),
        # 300 is inside the limit, but 400 would be cheaper.
        (
            {"max_order_quantity": 350, "order_multiple": 100},
            "Limited by the maximum order of 350.",
        ),
        # 600 is ruled out, but 500 is cheaper anyway.
        ({"max_order_quantity": 550, "order_multiple": 100}, ""),
        ({"shelf_life": 13, "cycle_multiple": 7}, "Limited by the shelf life of 13 days."),
        (
            {"truck_capacity": 500, "truck_cost": 50},
            "Limited by full trucks of 500. Takes 1 truck.",
        ),
        (
            {"price_breaks": "0:2|600:1", "discount": "all_units"},
            "Limited by the price break, which the order just reaches. Price 1 from 600 units.",
        ),
        (
            {"unit_cost": 1, "credit_period": 30}
            | {"early_payment_discount": 0.02, "early_payment_period": 10},
            "Pay early, within 10 days, for 2% off.",
        ),
    ],
)
def test_the_advice(terms, advice):
    assert told(terms)["advice"][0] == advice


def test_the_value_and_the_waste_are_each_rows_own():
    rows = told(
        {"order_cost": -1},
        {"price_breaks": "0:2|600:1", "discount": "all_units"},
        {"unit_cost": 2, "deterioration_rate": 0.1, "min_cycle": 10, "max_cycle": 10},
    )
    # The last orders 400·(e − 1), and sells 400 in 10 days.
    assert rows["bill"][1:].tolist() == pytest.approx([600, 1374.62546])
    assert rows["waste"][2] == pytest.approx(28.731273)
    assert (rows["rule"][0], rows["waste"].isna().tolist()) == ("", [True, True, False])


@pytest.mark.parametrize(
    ("unit", "time", "exact", "words"),
    [
        ("year", 0.038, False, "about every 14 days"),
        ("year", 1 / 52, True, "every 7 days"),
        ("year", 1 / 12, True, "every month"),
        ("week", 2, True, "every 2 weeks"),
        ("day", 0.25, False, "about every 6 hours"),
        ("day", 1.4, False, "about every 1.4 days"),
        (None, 0.038, False, "about every 0.038 units of time"),
    ],
)
def test_spans(unit, time, exact, words):
    assert Units(unit).every(time, exact) == words


def test_figures():
    assert list(map(amount, (0.0312, 2.449, 187.5, 1234.567))) == [
        "0.0312",
        "2.45",
        "187.5",
        "1,235",
    ]
    assert same_decimals([1200, 0.5, float("nan")], 2) == ["1,200.00", "0.50", ""]
    assert same_decimals([3, 2e-7]) == ["3.0000", "2e-07"]
    assert Units(currency="€").money(-1234.5) == "-€1,234.50"
    assert Units(currency="USD").money(0.004) == "0.004 USD"


def test_names():
    names = "buffer_holding", "pay_early", "price_breaks[1,quantity]", "CO2_tax", "fee[a_b]"
    words = ["holding safety stock", "pay early", "start of tier 2", "CO2 tax", "fee[a_b]"]
    assert list(map(in_words, names)) == words
