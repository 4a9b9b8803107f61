"""Businesses with suppliers, calendars, least orders, cases and limits, against enumeration."""

from functools import cache

import numpy as np
import pytest

import eoq_pyomo as eoq
from tests.items import sweep
from tests.joint.businesses import INFEASIBLE, SEEDS, least_order_value, random_business, used
from tests.joint.supplier_enumeration import LONGEST, MOST_MULTIPLE, SHORTEST, enumerate_plans
from tests.oracle.parameters import EDGE

QUICK = (0, 1, 3, 4, 5, 9, 10, 17)
FEASIBLE = sweep([seed for seed in SEEDS if seed not in INFEASIBLE], quick=QUICK)
GAP = 1e-6


def from_tables(business):
    items, tables = business.tables()
    return eoq.solve_joint(items, **tables, gap=GAP)


def from_model(business):
    items, tables = business.tables()
    return eoq.solve(eoq.build_joint(items, **tables), gap=GAP)


ROUTES = pytest.mark.parametrize("route", [from_tables, from_model])


@cache
def best_plan(seed):
    return enumerate_plans(*random_business(seed))


def assert_allowed(business, policies, bases):
    """The plan keeps every rule. Gives the items' figures and the total cost."""
    figures = business.figures(policies, edge=EDGE)
    assert all(m["allowed"] for m in figures)
    for limit in business.limits:
        assert used(limit, figures) <= limit.get("at_most", np.inf) * (1 + 1e-8), limit
        assert used(limit, figures) >= limit.get("at_least", 0) * (1 - 1e-8), limit
    cost = sum(m["cost"] for m in figures)
    for supplier in business.suppliers:
        base = bases[supplier["supplier"]]
        cost += supplier["shared_order_cost"] / base
        if step := supplier.get("cycle_multiple"):
            assert base == pytest.approx(step * round(base / step), rel=1e-8)
        least = supplier.get("min_order_value", 0)
        assert least_order_value(supplier, figures) >= least * (1 - 1e-8), supplier
        for item in business.items:
            if item.get("supplier") == supplier["supplier"]:
                T, _, multiple = policies[item["name"]]
                assert multiple == (1 if supplier["common_cycle"] else max(round(multiple), 1))
                assert pytest.approx(multiple * base, rel=1e-8) == T
    return figures, float(cost)


def assert_reported(result, business, figures, size):
    """The result's tables hold the oracle's figures."""
    table = result.items
    assert table["name"].tolist() == [item["name"] for item in business.items]
    assert table["multiple"].isna().tolist() == ["supplier" not in i for i in business.items]
    assert table["Q"].tolist() == pytest.approx([float(m["Q"]) for m in figures], rel=1e-8)
    costs = [float(m["cost"]) for m in figures]
    assert table["objective"].tolist() == pytest.approx(costs, abs=1e-8 * size)
    values = {row["supplier"]: least_order_value(row, figures) for row in business.suppliers}
    reported = result.suppliers.set_index("supplier")["least_order_value"].to_dict()
    assert reported == pytest.approx(values, rel=1e-8)
    for limit in business.limits:
        reported = result.limits.loc[result.limits["limit"] == limit["name"], "used"].tolist()
        assert reported
        assert reported == pytest.approx([used(limit, figures)] * len(reported), rel=1e-8)


@ROUTES
@pytest.mark.parametrize("seed", FEASIBLE)
def test_the_plan_is_the_best_of_all(seed, route):
    business, best = random_business(seed), best_plan(seed)
    result = route(business)
    assert result.status == "solved", result.message
    policies = {row.name: (row.T, row.t1, row.multiple) for row in result.items.itertuples()}
    bases = result.suppliers.set_index("supplier")["base_cycle"]
    figures, cost = assert_allowed(business, policies, bases)
    size = float(sum(abs(m["cost"]) for m in figures))
    assert result.objective == pytest.approx(cost, abs=1e-8 * size)
    assert result.objective == pytest.approx(best.cost, abs=2 * GAP * size)
    assert result.bound <= best.cost + 1e-8 * size
    assert_reported(result, business, figures, size)


@ROUTES
@pytest.mark.parametrize("seed", sweep(INFEASIBLE, quick=INFEASIBLE[2:]))
def test_a_business_with_no_plan_is_infeasible(seed, route):
    assert best_plan(seed).cost == np.inf
    with pytest.raises(eoq.SolveError) as error:
        route(random_business(seed))
    assert error.value.result.status == "infeasible"


@pytest.mark.parametrize("seed", FEASIBLE)
def test_the_enumerated_plan_is_allowed_and_well_inside_the_search(seed):
    business, best = random_business(seed), best_plan(seed)
    bases = {}
    for item in business.items:
        T, _, multiple = best.policies[item["name"]]
        bases[item.get("supplier")] = T / multiple
        assert multiple < MOST_MULTIPLE and T / multiple > 1.3 * SHORTEST and T < LONGEST / 1.3
    assert assert_allowed(business, best.policies, bases)[1] == pytest.approx(best.cost, rel=1e-8)
