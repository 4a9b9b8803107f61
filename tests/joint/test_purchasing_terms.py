"""Items with purchasing terms in a joint plan, against enumeration of closed forms."""

import itertools
from statistics import NormalDist

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import eoq_pyomo as eoq
from tests import items
from tests.joint.cases import build, plain


def table_of(seed, count):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame({"demand_base": rng.uniform(500, 2000, count)})
    return table.assign(
        order_cost=rng.uniform(50, 200, count),
        holding_cost=rng.uniform(2, 5, count),
        truck_capacity=rng.uniform(80, 300, count).round(),
        truck_cost=rng.uniform(10, 90, count),
    ), rng


def cost(row, Q, trucks=None):
    trucks = np.ceil(Q / row.truck_capacity - 1e-9) if trucks is None else trucks
    return (
        row.order_cost + row.truck_cost * trucks
    ) * row.demand_base / Q + row.holding_cost * Q / 2


@pytest.mark.parametrize("seed", items.sweep(range(24), quick=range(3)))
def test_cases_calendars_and_trucks_under_a_limit(seed):
    table, rng = table_of(seed, 4)
    table["order_multiple"] = [rng.choice([24, 48, 100]), rng.choice([30, 70]), np.nan, np.nan]
    table["cycle_multiple"] = [np.nan, np.nan, rng.uniform(0.03, 0.08), np.nan]
    space, rows = rng.uniform(500, 1300), list(table.itertuples())
    steps = [*table["order_multiple"][:2], rows[2].cycle_multiple * rows[2].demand_base]
    Q = np.meshgrid(*(step * np.arange(1, 40) for step in steps), sparse=True)
    # The last item is free, so its best for any room is at its dip in some number of trucks.
    last, room = rows[3], space - sum(Q)
    rest = np.full(room.shape, np.inf)
    for n in range(1, 12):
        dip = np.sqrt(
            2 * (last.order_cost + n * last.truck_cost) * last.demand_base / last.holding_cost
        )
        size = np.minimum(min(dip, n * last.truck_capacity), room).clip(1e-9)
        rest = np.minimum(rest, cost(last, size, n))
    best = (sum(map(cost, rows, Q)) + rest).min()

    model = eoq.build_joint(table, space=space)
    result = eoq.solve(model, gap=1e-7, time_limit=60)
    assert (result.status, result.objective) == ("solved", pytest.approx(best, rel=1e-6))
    assert result.bound <= best * (1 + 1e-9) and result.bound_basis.startswith("pricing")
    assert (
        result.items["trucks"].tolist()
        == np.ceil(result.items["Q"] / table["truck_capacity"] - 1e-9).tolist()
    )
    assert eoq.verify(model).empty


@pytest.mark.parametrize("seed", items.sweep(range(8), quick=[0]))
def test_a_base_cycle_is_a_calendar(seed):
    """Cases are rounded up, half a case is carried, and safety stock covers the wait too."""
    table, _ = table_of(seed, 2)
    table = table.assign(
        order_multiple=[70, np.nan], lead_time=0.05, demand_sd=200, service_level=0.9
    )
    base = np.geomspace(0.02, 1, 200_001)

    def own(row, T):
        Q, case = row.demand_base * T, np.nan_to_num(row.order_multiple)
        buffer = NormalDist().inv_cdf(0.9) * 200 * np.sqrt(0.05 + T) + case / 2
        trucks = None
        if case:
            sizes = case * np.arange(400)
            trucks = np.interp(Q, sizes, np.ceil(sizes / row.truck_capacity - 1e-9))
        return np.where(Q >= case, cost(row, Q, trucks) + row.holding_cost * buffer, np.inf)

    each = (np.min([own(row, k * base) for k in range(1, 7)], axis=0) for row in table.itertuples())
    best = (150 / base + sum(each)).min()
    result = eoq.solve(eoq.build_joint(table, shared_order_cost=150), gap=1e-6, time_limit=60)
    assert result.status == "solved"
    assert best * (1 - 1e-5) <= result.objective <= best * (1 + 1e-6)
    assert ["mean order" in message for message in result.items["message"]] == [True, False]


def test_a_limit_on_the_trucks_of_all():
    table, _ = table_of(1, 2)
    model = eoq.build_joint(table.assign(order_multiple=20, order_cost=900))
    model.dock = pyo.Constraint(expr=sum(item.trucks for item in model.item.values()) <= 4)
    rows = list(table.assign(order_cost=900).itertuples())
    best = min(
        sum(map(cost, rows, Q))
        for Q in itertools.product(20 * np.arange(1, 60), repeat=2)
        if np.ceil(np.array(Q) / table["truck_capacity"]).sum() <= 4
    )
    assert eoq.solve(model).objective == pytest.approx(best, rel=1e-4)


def test_an_items_own_calendar_under_a_base_cycle():
    table = table_of(2, 2)[0].assign(cycle_multiple=[0.07, np.nan])
    rows, plans = (
        list(table.itertuples()),
        itertools.product(range(1, 12), range(1, 5), range(1, 5)),
    )
    best = min(
        60 / (0.07 * n / j)
        + cost(rows[0], rows[0].demand_base * 0.07 * n)
        + cost(rows[1], rows[1].demand_base * 0.07 * n * k / j)
        for n, j, k in plans
    )
    result = eoq.solve(eoq.build_joint(table, shared_order_cost=60), time_limit=60)
    assert result.objective == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize(
    "calendars", [[7, None, None, 7] * 3, [7, 2, None], [1, 7, 14, None], [2, 3, 7]]
)
def test_a_base_cycle_is_found_that_fits_every_calendar(calendars):
    rng, count = np.random.default_rng(0), len(calendars)
    demand, order, holding = rng.uniform([5, 2, 0.002], [100, 30, 0.05], (count, 3)).T
    period, best = np.array(calendars, dtype=float), np.inf
    for base in {days / parts for days in range(1, 57) for parts in range(1, 15)}:
        T = np.arange(1, 300)[:, None] * base
        off_day = np.abs(T / period - (T / period).round()) > 1e-9
        costs = np.where(off_day, np.inf, order / T + demand * holding * T / 2)
        best = min(best, 30 / base + costs.min(axis=0).sum())
    table = pd.DataFrame({"demand_base": demand, "order_cost": order, "holding_cost": holding})
    result = eoq.solve(eoq.build_joint(table.assign(cycle_multiple=period), shared_order_cost=30))
    assert (result.status, result.objective) == ("solved", pytest.approx(best, rel=1e-4))


def test_a_lower_limit_on_freight_may_call_for_spare_trucks():
    rows = plain(20, [1000, 4000], 4)
    model = build([rows[0] | {"truck_capacity": 80.0, "truck_cost": 5.0}, rows[1]])
    model.least = pyo.Constraint(expr=model.item["a"].cost["freight"] >= 300)
    # With n trucks the limit binds at T = n/60, and a costs 1200/n + 100·n/3 + 300, least at 6.
    assert eoq.solve(model).objective == pytest.approx(700 + 800)
    assert model.item["a"].truck_count.value == 6
