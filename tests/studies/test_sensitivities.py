import io
import json
import math

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from scipy.optimize import brentq

import eoq_pyomo as eoq
from eoq_pyomo.studies.sensitivities import parametric
from tests import items, oracle

CLASSIC = {"demand_base": 1000, "order_cost": 200, "holding_cost": 4}
CREDIT = CLASSIC | {"unit_cost": 20, "credit_period": 0.25}
CREDIT |= {"interest_charged": 0.15, "interest_earned": 0.1}
TIERS = {"demand_base": 1000, "order_cost": 200, "holding_cost": 4, "discount": "all_units"}
TIERS |= {"price_breaks": "0:10|500:9.9"}


def with_shelf(room=250, **data):
    model = eoq.build(**(data or CLASSIC))
    model.room = pyo.Param(initialize=room, mutable=True, within=pyo.PositiveReals)
    model.shelf = pyo.Constraint(expr=model.room >= model.Q)
    return model


def snapshot(model):
    text = io.StringIO()
    model.pprint(text)
    return text.getvalue()


def test_percentages_follow_the_square_root_law():
    table = eoq.sensitivity(eoq.build(**CLASSIC))
    assert table["parameter"].unique().tolist() == list(CLASSIC)
    assert table["percent"].tolist() == [-20, -10, 0, 10, 20] * 3
    root = np.sqrt(1 + table["percent"] / 100)
    power = table["parameter"].map({"demand_base": 1, "order_cost": 1, "holding_cost": -1})
    assert np.allclose(table["Q_percent"], 100 * (root**power - 1), atol=1e-5)
    assert np.allclose(table["objective_percent"], 100 * (root - 1), atol=1e-8)


@pytest.mark.parametrize("name", items.PAPER_EXAMPLES)
def test_rows_are_the_oracles_optima(name):
    table = eoq.sensitivity(items.build(name), "deterioration_rate", values=[0, 0.5])
    for row in table.itertuples():
        best = oracle.search(items.item(name, deterioration_rate=row.value))
        assert row.objective == pytest.approx(best.objective, rel=1e-7)


CHANGES = {
    "constraint": lambda m: m.add_component("c", pyo.Constraint(expr=m.Q <= 200)),
    "constraint in a regime": lambda m: m.beyond_credit.add_component(
        "c", pyo.Constraint(expr=m.Q <= 252)
    ),
    "cost": lambda m: eoq.add_cost(m, "rent", 3 * m.Q),
    "term": lambda m: m.cost["holding"].set_value(2 * m.cost["holding"].expr),
    "net cost": lambda m: m.net_cost.set_value(m.net_cost.expr + m.Q),
    "objective": lambda m: m.objective.set_value(m.net_cost + m.Q),
    "sense": lambda m: m.objective.set_sense(pyo.maximize),
    "fixed": lambda m: m.T.fix(0.1),
    "bound": lambda m: m.T.setub(0.2),
    "helper bound": lambda m: m.credit_until.setub(0.2),
    "domain": lambda m: setattr(m.T, "domain", pyo.PositiveIntegers),
    "indicator": lambda m: m.within_credit.indicator_var.fix(True),
    "binary": lambda m: m.within_credit.binary_indicator_var.fix(1),
    "disjunct": lambda m: m.beyond_credit.deactivate(),
    "limit off": lambda m: m.longest_cycle.deactivate(),
    "quantity": lambda m: m.Q.set_value(2 * m.Q.expr),
}


@pytest.mark.parametrize("change", CHANGES)
def test_every_kind_of_change_is_honoured(change):
    model = eoq.build(**CREDIT, max_cycle=0.26)
    CHANGES[change](model)
    row = eoq.sensitivity(model, "order_cost", values=[300]).iloc[0]
    model.order_cost = 300
    expected = items.outcome(model)
    plain = eoq.solve(eoq.build(**CREDIT | {"order_cost": 300}, max_cycle=0.26))
    assert (expected.objective, expected.Q) != pytest.approx((plain.objective, plain.Q), rel=1e-4)
    assert row["status"] == expected.status
    if expected.status == "solved":
        assert (row["objective"], row["Q"]) == pytest.approx((expected.objective, expected.Q))


@pytest.mark.parametrize("name", ["credit_profit_1", "all_units", "backlog_credit_1"])
def test_a_solved_model_with_new_values_is_still_batched(name, monkeypatch):
    model = items.build(name)
    eoq.solve(model)
    model.order_cost = 77
    monkeypatch.setattr(parametric, "solve_single", None)
    row = eoq.sensitivity(model, "demand_base", percent=[0]).iloc[0]
    best = oracle.search(items.item(name, order_cost=77))
    assert row["objective"] == pytest.approx(best.objective, rel=1e-7)


def test_a_param_of_the_users_own():
    model = with_shelf()
    table = eoq.sensitivity(model, model.room, values=[-1, 100, 1000])
    assert table["status"].tolist() == ["invalid", "solved", "solved"]
    assert table["Q"][1:].tolist() == pytest.approx([100, math.sqrt(1e5)])
    assert "room" in eoq.sensitivity(model, percent=[0])["parameter"].tolist()


def test_whole_numbers_and_an_item_on_a_block():
    shop = pyo.ConcreteModel()
    shop.milk = pyo.Block()
    eoq.add_item(shop.milk, **CLASSIC)
    shop.size = pyo.Param(["case"], initialize=24, mutable=True)
    shop.cases = pyo.Var(within=pyo.PositiveIntegers)
    shop.whole = pyo.Constraint(expr=shop.cases * shop.size["case"] == shop.milk.Q)
    shop.total = pyo.Objective(expr=shop.milk.net_cost)
    assert eoq.sensitivity(shop, "size[case]", values=[100, 250])["Q"].tolist() == pytest.approx(
        [300, 250]
    )
    assert eoq.sensitivity(shop, "milk.order_cost", values=[20])["Q"][0] == pytest.approx(96)
    with pytest.raises(eoq.InputError, match="Pass the whole model"):
        eoq.sensitivity(shop.milk)


def test_the_model_is_left_as_it_was(monkeypatch):
    model = with_shelf(**CREDIT)
    before = snapshot(model)
    eoq.sensitivity(model, "order_cost", values=[-1, 5000])
    eoq.regime_map(model, "room", "order_cost", x_values=[90], y_values=[10])
    assert snapshot(model) == before

    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(parametric, "solve_single", interrupt)
    with pytest.raises(KeyboardInterrupt):
        eoq.elasticities(model)
    assert snapshot(model) == before


@pytest.mark.parametrize("extended", [False, True])
def test_bad_values_are_marked_rows(extended):
    model = eoq.build(**CLASSIC)
    if extended:
        model.slack = pyo.Constraint(expr=model.Q >= 1)
    table = eoq.sensitivity(model, "holding_cost", values=[-1, 0, 1])
    assert table["status"].tolist() == ["invalid", "no_finite_optimum", "solved"]
    assert "holding_cost = -1 is not allowed" in table["message"][0]
    assert table["objective"].isna().tolist() == [True, True, False]


def test_a_value_that_needs_another_structure():
    data = CREDIT | {"credit_period": 0}
    row = eoq.sensitivity(eoq.build(**data), "credit_period", values=[0.25]).iloc[0]
    assert row["objective"] == pytest.approx(oracle.search(CREDIT | {"model": "general"}).objective)
    row = eoq.sensitivity(with_shelf(**data), "credit_period", values=[0.25]).iloc[0]
    assert row["status"] == "invalid"
    assert "Build the model again" in row["message"]


def test_a_parameter_that_was_left_out():
    row = eoq.sensitivity(eoq.build(**CLASSIC), "shortage_cost", values=[12]).iloc[0]
    assert row["objective"] == pytest.approx(math.sqrt(2 * 200 * 1000 * 4 * 12 / 16))
    with pytest.raises(eoq.InputError, match="built without it"):
        eoq.sensitivity(with_shelf(), "shortage_cost", values=[12])


@pytest.mark.parametrize("build", [eoq.build, lambda **data: with_shelf(1e5, **data)])
def test_price_breaks_move_together(build):
    row = eoq.sensitivity(build(**TIERS), "price_breaks", percent=[100]).iloc[0]
    best = oracle.search(TIERS | {"model": "general", "price_breaks": "0:20|500:19.8"})
    assert (row["value"], row["objective"]) == pytest.approx((20, best.objective))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"parameters": "order_cots"}, "Did you mean 'order_cost'"),
        ({"parameters": "a b["}, "There is no parameter"),
        ({"parameters": "deterioration_rate"}, "0 or left out"),
        ({"parameters": "goal", "values": [1]}, "not a number"),
        ({"parameters": "deferred_fraction"}, "general does not use it"),
        ({"parameters": "frozen"}, "mutable=True"),
        ({"parameters": "search_max"}, "cannot be varied"),
        ({"parameters": []}, "at least one"),
        ({"values": [1]}, "Name the parameter"),
        ({"parameters": "order_cost", "values": [1], "percent": [1]}, "not both"),
        ({"percent": [math.nan]}, "finite numbers"),
        ({"solver": "nonesuch"}, "nonesuch"),
    ],
)
def test_unusable_arguments(arguments, message):
    model = eoq.build(**CLASSIC)
    model.frozen = pyo.Param(initialize=3)
    with pytest.raises(eoq.InputError, match=message):
        eoq.sensitivity(model, **arguments)


def test_transformed_and_joint_models_are_refused():
    frozen = pyo.TransformationFactory("gdp.bigm").create_using(eoq.build(**CREDIT))
    with pytest.raises(eoq.InputError, match="before the transformation"):
        eoq.sensitivity(frozen)
    with pytest.raises(eoq.InputError, match="one item"):
        eoq.sensitivity(eoq.build_joint(pd.DataFrame([CLASSIC, CLASSIC])))


def test_the_classical_elasticities_are_halves():
    table = eoq.elasticities(eoq.build(**CLASSIC))
    expected = [[-0.5, 0.5, 0.5], [0.5, 0.5, 0.5], [-0.5, -0.5, 0.5]]
    assert np.allclose(table[["T", "Q", "objective"]], expected, atol=1e-5)
    assert set(table["message"]) == {""}


def test_elasticities_under_a_limit_that_binds():
    table = eoq.elasticities(with_shelf(), ["room", "order_cost"])
    # The cost is 800 for ordering and 500 for holding.
    expected = [[1, 1, -300 / 1300], [0, 0, 800 / 1300]]
    assert np.allclose(table[["T", "Q", "objective"]], expected, atol=2e-5)


@pytest.mark.parametrize(("distance", "expected"), [(0, math.nan), (5e-4, 0.5), (-2e-3, 0)])
def test_a_kink_is_never_averaged_over(distance, expected):
    model = eoq.build(**CLASSIC, max_cycle=math.sqrt(0.1) * (1 + distance))
    row = eoq.elasticities(model, "order_cost").iloc[0]
    assert row["T"] == pytest.approx(expected, abs=1e-4, nan_ok=True)
    assert ("kink" in row["message"]) == (distance == 0)


def test_an_elasticity_at_the_end_of_a_range_is_one_sided():
    data = items.item("parabolic_holding_2", salvage_fraction=1)
    row = eoq.elasticities(eoq.build(**data), "salvage_fraction").iloc[0]
    at, below = (oracle.search(data | {"salvage_fraction": f}).objective for f in (1, 1 - 1e-5))
    assert row["objective"] == pytest.approx((1 - below / at) / 1e-5, abs=1e-4)
    assert "one side" in row["message"]


def test_no_elasticities_without_an_optimum():
    table = eoq.elasticities(eoq.build(**CLASSIC | {"holding_cost": 0}))
    assert set(table["status"]) == {"no_finite_optimum"}
    assert table["T"].isna().all()


def test_the_map_follows_goyals_rule():
    table = eoq.regime_map(eoq.build(**CREDIT), "credit_period", "order_cost")
    within = 2 * table["order_cost"] <= 1000 * (4 + 20 * 0.1) * table["credit_period"] ** 2
    assert (len(table), 0 < within.mean() < 1) == (225, True)
    assert table["regime"].tolist() == np.where(within, "within_credit", "beyond_credit").tolist()


@pytest.mark.parametrize("build", [eoq.build, lambda **data: with_shelf(1e5, **data)])
def test_a_smooth_change_of_regime(build):
    table = eoq.regime_changes(build(**CREDIT), "order_cost", between=(150, 250), steps=2)
    assert table[["before", "after"]].to_numpy().tolist() == [["within_credit", "beyond_credit"]]
    assert table["value"][0] == pytest.approx(1000 * 6 * 0.25**2 / 2, rel=1e-5)


def test_a_tie_to_rounding_is_one_change():
    table = eoq.regime_changes(items.build("backlog_credit_1"), "order_cost")
    assert table["after"].tolist() == ["loan_repaid_within_credit", "second_loan"]


def test_a_jump_between_two_dips():
    def advantage(order_cost):
        data = items.item("salvage_credit_1", order_cost=order_cost)
        sides = ((0.05, 0.25), (0.25, 1))
        within, beyond = (items.least(lambda T: items.net_cost(data, T), *s)[1] for s in sides)
        return within - beyond

    table = eoq.regime_changes(items.build("salvage_credit_1"), "order_cost")
    assert table["value"].tolist() == pytest.approx([brentq(advantage, 100, 200)], rel=1e-6)
    assert table["T_before"][0] < 0.2 < 0.3 < table["T_after"][0]


def test_a_moving_price_break_keeps_its_name():
    table = eoq.regime_changes(eoq.build(**TIERS), "price_breaks[1,quantity]")
    cost = math.sqrt(2 * 200 * 1000 * 4) + 100
    assert table[["before", "after"]].to_numpy().tolist() == [["price_tier_1", "price_tier_0"]]
    assert table["value"][0] == pytest.approx((cost + math.sqrt(cost**2 - 1.6e6)) / 4, rel=1e-6)


def test_ranges_without_a_change_or_without_an_optimum():
    model = eoq.build(**CLASSIC)
    assert eoq.regime_changes(model, "order_cost").empty
    edge = eoq.regime_changes(model, "order_cost", between=(-1, 2))
    assert edge[["value", "before", "after"]].to_numpy().tolist() == [[0, "invalid", "single"]]
    assert eoq.regime_changes(model, "order_cost", between=(-2, -1))["status"].tolist() == [
        "invalid"
    ]
    with pytest.raises(eoq.InputError, match="low, high"):
        eoq.regime_changes(model, "order_cost", between=(2, 1))


@pytest.fixture
def file(tmp_path):
    rows = [CREDIT | {"name": "tea"}, CLASSIC | {"name": "salt"}]
    pd.DataFrame([*rows, CLASSIC | {"name": "bad", "order_cost": -1}]).to_csv(
        tmp_path / "items.csv", index=False
    )
    return tmp_path / "items.csv"


@pytest.mark.parametrize(
    ("arguments", "column", "expected"),
    [
        ("--item salt --parameter order_cost --values 20,80", "Q", [100, 200]),
        ("--item salt --parameter order_cost --percent -75,300", "Q_percent", [-50, 100]),
        ("--item salt --study elasticities", "T", [-0.5, 0.5, -0.5]),
        ("--item tea --study changes --parameter order_cost --between 1,500", "value", [187.5]),
        (
            "--item salt --study map --parameter order_cost --values 20:80:2 "
            "--parameter holding_cost --values 1,4",
            "Q",
            [200, 100, 400, 200],
        ),
    ],
)
def test_the_command_runs_each_study(arguments, column, expected, file, eoq_command):
    status, output, messages = eoq_command("sensitivity", file, "--format=json", *arguments.split())
    assert (status, messages) == (0, "")
    assert [row[column] for row in json.loads(output)] == pytest.approx(expected, rel=1e-5)


def test_the_command_marks_items_that_it_cannot_study(file, eoq_command):
    arguments = "--parameter credit_period --percent 10 --format csv"
    status, output, messages = eoq_command("sensitivity", file, *arguments.split())
    table = pd.read_csv(io.StringIO(output))
    assert table["status"].tolist() == ["solved", "invalid", "invalid"]
    assert (status, "2 of 3 rows" in messages) == (1, True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--parameter order_cots", "Did you mean 'order_cost'"),
        ("--item tee", "Did you mean 'tea'"),
        ("--values 1,2", "once for each --parameter"),
        ("--percent ten", "must be numbers"),
        ("--study map --parameter order_cost", "twice"),
        ("--study changes", "needs a --parameter"),
        ("--study elasticities --percent 5", "is for --study table"),
        ("-o FILE", "never overwritten"),
    ],
)
def test_the_command_refuses_unusable_arguments(arguments, message, file, eoq_command):
    words = [file if word == "FILE" else word for word in arguments.split()]
    status, output, messages = eoq_command("sensitivity", file, *words)
    assert (status, output, message in messages) == (2, "", True)
