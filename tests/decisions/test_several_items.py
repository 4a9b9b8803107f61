"""Items with their own or shared decisions under shared limits, against brute force."""

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import minimize

import eoq_pyomo as eoq
from tests import oracle
from tests.decisions.test_one_item import CREDIT, PLAIN, TIERS, solve
from tests.items import outcome, sweep

CYCLES = np.geomspace(0.02, 2, 260)
MADE = PLAIN | {"production_rate": 2500, "demand_slope": 3000}


def priced(data, choke):
    return lambda x: (
        data | {"goal": "profit", "unit_price": 6 + 4 * x, "demand_base": choke * (1 - x / 3.5)}
    )


def cooled(data, rate):
    return lambda x: data | {"deterioration_rate": rate * pyo.exp(-x)}


PAIRS = {
    "prices": (priced(PLAIN, 1500), priced(CREDIT, 900)),
    "tiers": (priced(TIERS, 1500), priced(TIERS | {"order_cost": 30}, 2500)),
    "cooled": (cooled(PLAIN, 2), cooled(CREDIT, 1)),
    "cooled tiers": (cooled(TIERS, 2), cooled(PLAIN, 1)),
    "one plain": (priced(PLAIN, 1500), lambda x: CREDIT),
    "made": (cooled(MADE, 2), cooled(PLAIN, 1)),
}


def fee(x):
    return 25 * x**2


def together(pair, shared, limits, quantity="Q"):
    m = pyo.ConcreteModel()
    m.x, m.item = pyo.Var(range(1 if shared else 2), bounds=(0, 3)), pyo.Block([0, 1])
    for j, data in enumerate(pair):
        eoq.add_item(m.item[j], **data(m.x[0 if shared else j]))
    m.total = pyo.Objective(
        expr=sum(b.net_cost for b in m.item.values()) + sum(map(fee, m.x.values()))
    )
    if limits:
        m.room = pyo.Constraint(
            expr=(limits[0], sum(b.component(quantity) for b in m.item.values()), limits[1])
        )
    return m


def brute_force(pair, shared, low, high):
    """The best point of a grid, after a local search from there."""
    levels = np.linspace(0, 3, 13)
    first, second = ([oracle.measures(data(x), CYCLES) for x in levels] for data in pair)
    best = np.inf, None
    for i, j in np.ndindex(13, 13):
        if i == j or not shared:
            Q = first[i]["Q"][:, None] + second[j]["Q"]
            cost = first[i]["net_cost"][:, None] + second[j]["net_cost"] + fee(levels[i])
            cost = np.where((low <= Q) & (Q <= high), cost + fee(levels[j]) * (not shared), np.inf)
            k = np.unravel_index(cost.argmin(), cost.shape)
            best = min(
                best, (cost[k], [*CYCLES[list(k)], levels[i], levels[j]]), key=lambda x: x[0]
            )

    def total(point, name):
        levels = point[[2, 2]] if shared else point[2:]
        parts = zip(pair, levels, point, strict=False)
        amount = sum(oracle.measures(data(x), T)[name] for data, x, T in parts)
        return amount + (name == "net_cost") * fee(levels[: 2 - shared]).sum()

    rooms = [lambda x: total(x, "Q") - low, lambda x: high - total(x, "Q")]
    found = minimize(
        lambda x: total(x, "net_cost") / 1e3,
        best[1],
        method="SLSQP",
        bounds=[(0.02, 2)] * 2 + [(0, 3)] * 2,
        constraints=[{"type": "ineq", "fun": room} for room in rooms],
        options={"ftol": 1e-11, "maxiter": 30},
    )
    return min(best[0], 1e3 * found.fun if min(room(found.x) for room in rooms) > -1e-7 else np.inf)


CASES = [
    (name, shared, limits)
    for name in PAIRS
    for shared in (False, True)
    for limits in ((0, 200), (0, 450), (900, 1e5))
]


@pytest.mark.parametrize(
    "case", sweep(CASES, quick=[("prices", False, (0, 200)), ("cooled", True, (900, 1e5))]), ids=str
)
def test_two_items_under_a_limit(case):
    name, shared, limits = case
    m = together(PAIRS[name], shared, limits)
    found, best = solve(m), brute_force(PAIRS[name], shared, *limits)
    assert found.objective <= best + 1e-4 * abs(best)
    assert found.bound <= best + 1e-7 * abs(best)
    levels = [m.x[0 if shared else j].value for j in (0, 1)]
    parts = zip(PAIRS[name], levels, found.items["T"], strict=True)
    own = [oracle.measures(data(x), T) for data, x, T in parts]
    assert list(found.items["Q"]) == pytest.approx([float(each["Q"]) for each in own])
    spent = sum(fee(x.value or 0) for x in m.x.values())
    assert found.objective == pytest.approx(sum(each["net_cost"] for each in own) + spent)


def test_a_limit_that_no_decision_can_meet():
    pair = [cooled(PLAIN | {"min_cycle": 0.2}, 1)] * 2
    assert outcome(together(pair, False, (0, 390)), time_limit=30).status == "infeasible"
    assert solve(together(pair, False, (0, 405))).status == "solved"


def test_a_peak_that_cannot_follow_a_decision_is_refused():
    with pytest.raises(eoq.InputError, match="peak stock"):
        solve(together(PAIRS["made"], False, (0, 200), "peak_stock"))


@pytest.mark.slow
def test_the_loaded_peak_follows_the_decision():
    m = together(PAIRS["made"], False, (1100, 1e5))
    solve(m)
    expected = oracle.measures(PAIRS["made"][0](m.x[0].value), m.item[0].T.value)["peak_stock"]
    assert pyo.value(m.item[0].peak_stock) == pytest.approx(float(expected))
