import pickle

import numpy as np
import pyomo.environ as pyo
import pytest

import eoq_pyomo as eoq
from tests import items, oracle


def test_the_same_call_gives_the_same_answer_and_prints_nothing(route, capfd, caplog):
    model = items.build("backlog_credit_1")
    components = [each.name for each in model.component_objects(active=True)]
    first, second = eoq.solve(model, route), eoq.solve(model, route)
    assert (first.T, first.t1, first.objective) == (second.T, second.t1, second.objective)
    assert capfd.readouterr() == ("", "")
    assert not caplog.records
    assert [each.name for each in model.component_objects(active=True)] == components
    assert not any(variable.fixed for variable in model.component_data_objects(pyo.Var))
    assert pyo.value(model.objective) == pytest.approx(first.objective, rel=1e-12)


def test_each_regime_is_reported():
    data = items.item("two_dips_long_wins")
    regimes = eoq.solve(eoq.build(**data)).regimes.set_index("regime")
    for name, span in {"within_credit": (0.01, 0.29804), "beyond_credit": (0.29804, 2)}.items():
        T, best = items.least(lambda T: items.net_cost(data, T), *span)
        assert regimes.loc[name, ["T", "objective"]].tolist() == pytest.approx([T, best])
    empty = eoq.solve(items.build("no_credit")).regimes
    assert empty["status"].tolist() == ["infeasible", "solved"]


@pytest.mark.parametrize("name", items.PAPER_EXAMPLES)
def test_breakdown_and_curvature(name):
    data, result = items.item(name), eoq.solve(items.build(name))
    assert sum(result.breakdown.values()) == pytest.approx(result.objective, rel=1e-12)
    assert (result.breakdown["ordering"] > 0) == (result.sense == "minimize")
    size, step = np.ndim(result.curvature) or 1, 1e-3
    point, moves = np.array([result.T, result.t1][:size]), step * np.eye(size)

    def objective(policy):
        return oracle.exact_terms(data, *policy)["objective"]

    def bend(a, b):
        corners = [(i * j, point + i * a + j * b) for i in (1, -1) for j in (1, -1)]
        return sum(sign * objective(corner) for sign, corner in corners) / (4 * step**2)

    hessian = np.array([[bend(a, b) for a in moves] for b in moves])
    assert np.atleast_2d(result.curvature) == pytest.approx(hessian, rel=1e-3)


def test_backlog_and_lost_units():
    result = eoq.solve(items.build("backlog_credit_1"))
    wait = result.T - result.t1
    assert result.backlog == pytest.approx(350 / 0.596 * np.log1p(0.596 * wait))
    assert result.backlog + result.lost == pytest.approx(350 * wait)


def test_a_result_is_readable_and_an_error_survives_pickling():
    result = eoq.solve(items.build("salvage_credit_1"))
    for text in (repr(result), result._repr_html_()):
        assert all(word in text for word in ("solved", "beyond_credit", "909.1573"))
    error = pickle.loads(pickle.dumps(eoq.SolveError(result)))
    assert error.result.T == result.T


def test_the_time_limit_gives_a_usable_policy():
    data = items.item("all_units_credit")
    result = eoq.solve(eoq.build(**data), time_limit=1e-6)
    assert (result.status, "time limit" in result.message) == ("feasible", True)
    assert result.objective == pytest.approx(items.net_cost(data, result.T), rel=1e-9)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"solver": "ipot"}, "Did you mean 'ipopt'"),
        ({"starts": 0}, "starts = 0"),
        ({"seed": 1.5}, "seed = 1.5"),
        ({"time_limit": float("nan")}, "time_limit = nan"),
    ],
)
def test_bad_arguments(options, words):
    with pytest.raises(eoq.InputError, match=words):
        eoq.solve(items.build("decay"), **options)


def test_evaluate_prices_the_papers_own_policy_and_leaves_the_model():
    model = items.build("parabolic_holding_1")
    before, result = model.T.value, eoq.evaluate(model, T=0.0218)
    assert (result.status, result.objective) == ("feasible", pytest.approx(6888.44, abs=0.005))
    assert model.T.value == before


@pytest.mark.parametrize("offset", [-1e-6, -5e-10, 0, 5e-10, 1e-6])
def test_on_an_edge_the_cheaper_side_counts(offset):
    data = items.item("all_units", deterioration_rate=0.0)
    T = 350 / 1200 * (1 + offset)
    result = eoq.evaluate(eoq.build(**data), T=T)
    assert result.regime.startswith("price 15 " if offset < -1e-9 else "price 14.6 ")
    assert result.objective == pytest.approx(oracle.exact_terms(data, T)["objective"], rel=1e-10)


def test_evaluate_names_a_broken_limit_and_still_prices():
    result = eoq.evaluate(items.build("shelf_life_binds"), T=0.5)
    assert (result.status, result.message) == ("infeasible", "The policy breaks longest_cycle.")
    assert result.objective == pytest.approx(items.net_cost(items.item("parabolic_holding_1"), 0.5))


def test_evaluate_chooses_the_users_variables():
    model = items.build("decay", deterioration_rate=None)
    model.lorries = pyo.Var(within=pyo.NonNegativeIntegers)
    model.enough = pyo.Constraint(expr=model.Q <= 100 * model.lorries)
    eoq.add_cost(model, "haulage", 10 * model.lorries / model.T)
    assert eoq.evaluate(model, T=0.2).breakdown["haulage"] == pytest.approx(10 * 3 / 0.2)


@pytest.mark.parametrize(
    ("name", "policy", "words"),
    [
        ("decay", {"T": 0}, "T = 0 is not allowed"),
        ("decay", {"T": float("nan")}, "T = nan"),
        ("decay", {"T": 1e6}, "computed accurately"),
        ("decay", {"T": 1, "t1": 0.5}, "no shortages"),
        ("partial_backlog", {"T": 1}, "give t1"),
        ("partial_backlog", {"T": 1, "t1": 2}, "from 0 to T"),
        ("demand_runs_out", {"T": 1}, "demand turns negative at 0.41666"),
    ],
)
def test_evaluate_refuses_what_it_cannot_price(name, policy, words):
    with pytest.raises(eoq.InputError, match=words):
        eoq.evaluate(items.build(name), **policy)
