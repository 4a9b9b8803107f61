"""The studies follow decisions and optional items; the figures come from closed forms."""

import math

import matplotlib
import numpy as np
import pyomo.environ as pyo
import pytest
from matplotlib.figure import Figure
from pyomo.gdp import Disjunct, Disjunction
from scipy.optimize import brentq, minimize_scalar

import eoq_pyomo as eoq
from eoq_pyomo.studies.benchmarking.answer_check import price, read_point

matplotlib.use("Agg")
COSTS = {"order_cost": 250, "holding_cost": 4}


def profit(p, T, fall=4, order_cost=250):
    demand = 200 - fall * p
    return (p - 20) * demand - order_cost / T - 2 * demand * T


def best(fall=4, order_cost=250):
    """The price, Q and profit, from the classic EOQ at each price."""

    def cycle(p):
        return math.sqrt(order_cost / 2 / (200 - fall * p))

    p = minimize_scalar(
        lambda p: -profit(p, cycle(p), fall, order_cost),
        bounds=(20, 190 / fall),
        options={"xatol": 1e-9},
    ).x
    return p, (200 - fall * p) * cycle(p), profit(p, cycle(p), fall, order_cost)


def priced(rent=None, **more):
    """With a rent, the item is optional and the other choice earns that."""
    model = pyo.ConcreteModel()
    model.price = pyo.Var(bounds=(20, 60), initialize=22)
    model.fall = pyo.Param(initialize=4, mutable=True)
    model.item = pyo.Block() if rent is None else Disjunct()
    demand = 200 - model.fall * model.price
    parameters = {"unit_price": model.price, "demand_base": demand, "unit_cost": 20}
    eoq.add_item(model.item, goal="profit", **parameters | COSTS | more)
    income = -model.item.net_cost
    if rent is not None:
        model.rent, model.let = pyo.Param(initialize=rent, mutable=True), Disjunct()
        model.use = Disjunction(expr=[model.item, model.let])
        income += model.rent * model.let.binary_indicator_var
    model.objective = pyo.Objective(expr=income, sense=pyo.maximize)
    return model


@pytest.fixture
def ax():
    return Figure().subplots()


def test_sensitivity_decides_again_at_each_step():
    model = priced()
    table = eoq.sensitivity(model, model.fall, values=[3, 5])
    expected = np.array([best(3), best(5)])
    assert table[["price", "Q", "objective"]].to_numpy() == pytest.approx(expected, rel=1e-6)
    assert list(table["price_percent"]) == pytest.approx(100 * (expected[:, 0] / best()[0] - 1))
    assert (model.price.value, model.fall.value) == (22, 4)


def test_the_default_list_leaves_decided_parameters_out(ax):
    table = eoq.sensitivity(priced(), percent=[10])
    assert set(table["parameter"]) == {"order_cost", "unit_cost", "holding_cost", "fall"}
    assert eoq.plots.tornado(table, "price", ax=ax).get_yticklabels()[0].get_text() == "fall"


def test_what_is_decided_cannot_be_varied():
    model = priced()
    for parameter in ("demand_base", model.item.unit_price, "item.unit_price"):
        with pytest.raises(eoq.InputError, match="cannot be varied: it is decided, as"):
            eoq.sensitivity(model, parameter)
    for parameter in ("price", model.price):
        with pytest.raises(eoq.InputError, match="price cannot be varied: it is a decision"):
            eoq.elasticities(model, parameter)


def test_a_fixed_variable_decides_nothing():
    model = priced()
    model.price.fix(30)
    table = eoq.sensitivity(model, "demand_base", values=[50])
    assert "price" not in table
    assert table["Q"][0] == pytest.approx(math.sqrt(2 * 250 * 50 / 4))


def test_an_expression_in_params_alone_is_followed():
    model = pyo.ConcreteModel()
    model.shops = pyo.Param(initialize=2, mutable=True)
    eoq.add_item(model, demand_base=100 * model.shops, **COSTS)
    model.objective = pyo.Objective(expr=model.net_cost)
    for name, value in (("shops", 8), ("demand_base", 800)):
        Q = eoq.sensitivity(model, name, values=[value])["Q"][0]
        assert Q == pytest.approx(math.sqrt(2 * 250 * 800 / 4))
    assert "a = 100·shops" in str(eoq.describe(model))


def test_elasticities_of_a_decision():
    row = eoq.elasticities(priced(), "fall").iloc[0]
    expected = np.log(np.divide(best(4 * 1.001), best(4 / 1.001))) / (2 * math.log(1.001))
    assert list(row[["price", "Q", "objective"]]) == pytest.approx(expected, abs=1e-3)


def test_an_item_that_is_not_chosen_has_no_figures():
    table = eoq.regime_map(priced(100), "rent", "fall", x_values=[100, 900], y_values=[4])
    assert list(table["regime"]) == ["item", "let"]
    assert list(table["objective"]) == pytest.approx([best()[2], 900])
    assert table["price"][0] == pytest.approx(best()[0])
    assert table.loc[1, ["T", "Q", "price"]].isna().all()
    row = eoq.elasticities(priced(900), "rent").iloc[0]
    assert (row["objective"], row["message"]) == (1, "The item is not chosen.")


def test_the_value_at_which_an_item_is_dropped():
    row = eoq.regime_changes(priced(400), "order_cost", between=(400, 900), steps=1).iloc[0]
    edge = brentq(lambda cost: best(order_cost=cost)[2] - 400, 400, 900)
    assert (row["value"], row["after"]) == (pytest.approx(edge, rel=1e-5), "let")
    assert row["price_before"] == pytest.approx(best(order_cost=edge)[0], rel=1e-5)


@pytest.mark.parametrize("rent", [None, 100, 900])
def test_the_curve_is_at_the_best_price(ax, rent):
    p, model = best()[0], priced(rent)
    T, heights = eoq.plots.objective(model, ax=ax).lines[0].get_data()
    assert heights == pytest.approx(profit(p, T), rel=1e-6)
    assert f"at the best price = {p:.4g}" in ax.get_title("left")
    assert ("the optimum, 900, is without it" in ax.get_title("left")) == (rent == 900)
    assert (model.price.value, model.price.fixed) == (22, False)


@pytest.mark.parametrize("rent", [None, 900])
def test_a_given_policy_is_drawn_at_its_own_best_price(ax, rent):
    p = 35 + 3  # where the slope of profit(p, 3) is 0
    times, stock = eoq.plots.stock(priced(rent), T=3, ax=ax).lines[0].get_data()
    assert stock == pytest.approx((200 - 4 * p) * (3 - times), abs=1e-4)
    assert "at the best price = 38" in ax.get_title("left")
    bars = eoq.plots.breakdown(priced(rent), T=3, ax=Figure().subplots()).containers[0]
    assert bars[-1].get_width() == pytest.approx(profit(p, 3))


def test_a_policy_that_breaks_a_constraint_is_not_drawn_at_a_stale_price(ax):
    title = eoq.plots.stock(priced(max_cycle=2), T=3, ax=ax).get_title("left")
    assert title.endswith("at price = 38")


def test_nothing_is_drawn_without_values_to_draw_at(ax):
    with pytest.raises(eoq.SolveError):
        eoq.plots.objective(priced(min_order_quantity=500, max_cycle=1), ax=ax)
    model = priced(100)
    model.item.deactivate()
    with pytest.raises(eoq.InputError, match="item is ruled out"):
        eoq.plots.stock(model, ax=ax)


def test_a_decided_event_on_the_edge_of_its_allowed_values(ax):
    model = pyo.ConcreteModel()
    model.days = pyo.Var(bounds=(0, 200))
    credit = {"credit_period": model.days / 365, "customer_credit_period": 0.1}
    eoq.add_item(model, demand_base=1000, unit_cost=5, interest_charged=0.1, **credit | COSTS)
    model.objective = pyo.Objective(expr=model.net_cost + 50 * model.days)
    assert eoq.plots.stock(model, ax=ax).lines[1].get_xdata()[0] == pytest.approx(0.1)


def test_describe_shows_the_decisions_once():
    text = str(eoq.describe(priced()))
    assert text.count("a = 200 − fall·price") == text.count("20 ≤ price ≤ 60") == 1
    assert "demand_base, decided" in text
    assert "≤ a" in text.split("Allowed values")[1].split("\n\n")[0]
    assert "allowed[" not in text
    assert "Optional" not in text


def test_describe_does_not_depend_on_the_loaded_decisions():
    model = pyo.ConcreteModel()
    model.T_, model.h = pyo.Var(bounds=(0, 1)), pyo.Var(bounds=(-50, 50))
    eoq.add_item(model, demand_base=100, demand_slope=model.h, min_cycle=model.T_, **COSTS)
    texts = set()
    for slope, least in ((-50, 0), (50, 1), (None, None)):
        model.h.value, model.T_.value = slope, least
        texts.add(str(eoq.describe(model)))
    (text,) = texts
    assert all(part in text for part in ("b = model.h", "demand_lasts", "shortest_cycle"))


def test_describe_gives_an_optional_item_its_usual_formulas():
    optional, plain = (str(eoq.describe(priced(rent))) for rent in (100, None))
    assert "1 if item is chosen" in optional
    costs = [text.split("Costs per")[1].split("Your additions")[0] for text in (optional, plain)]
    assert sorted(costs[0].split()) == sorted(costs[1].split())


@pytest.mark.parametrize("rent", [None, 100, 900])
def test_an_answer_is_priced_at_its_own_decisions(rent):
    eoq.solve(model := priced(rent))
    found = price(priced(rent), read_point(model))
    assert found.objective == pytest.approx(max(best()[2], rent or 0))
    assert found.violation < 1e-8


def test_an_answer_outside_the_decisions_range_is_caught():
    eoq.solve(model := priced(100))
    for level, name in ((10, "bounds of price"), (55, "item.allowed[demand_base]")):
        model.price.set_value(level, skip_validation=True)
        found = price(priced(100), read_point(model))
        assert found.violation > 0.1
        assert found.violated == name or "range" in found.violated
    model.price.value, model.let.indicator_var.value = 35, True
    assert price(priced(100), read_point(model)).violated == "use"


@pytest.mark.parametrize("loaded", [22, 45])
def test_a_policy_that_breaks_a_limit_still_gets_its_best_decisions(loaded):
    model = priced(max_cycle=2)
    model.price = loaded
    result = eoq.evaluate(model, T=3)
    assert (result.status, result.message) == (
        "infeasible",
        "The policy breaks item.longest_cycle.",
    )
    assert result.decisions["price"] == pytest.approx(35 + COSTS["holding_cost"] * 3 / 4)
    assert model.item.longest_cycle.active
