"""``prove=True`` on joint plans, against enumeration."""

import pandas as pd
import pyomo.environ as pyo
import pytest

import eoq_pyomo as eoq
from tests.items import sweep
from tests.joint.businesses import INFEASIBLE, random_business
from tests.joint.cases import SHOP, SILVER_PYKE_PETERSON, TEXTBOOK, build, plain
from tests.joint.enumeration import Case, enumerate_plans
from tests.joint.test_suppliers_enumerated import best_plan
from tests.proving.test_items import dip

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

ROUTES = pytest.mark.parametrize(
    "route",
    [
        lambda rows, **given: eoq.solve_joint(pd.DataFrame(rows), prove=True, gap=1e-6, **given),
        lambda rows, **given: eoq.solve(build(rows, **given), prove=True, gap=1e-6),
    ],
    ids=["tables", "model"],
)


@ROUTES
@pytest.mark.parametrize(
    ("rows", "options"),
    [
        (TEXTBOOK, {"space": 25}),
        (SHOP[:2], {"budget": 4000}),
        (SHOP[:2], {"shared_order_cost": 100, "common_cycle": True}),
    ],
)
def test_the_bound_is_a_proof(route, rows, options):
    result, best = route(rows, **options), enumerate_plans(Case(rows, options)).cost
    assert (result.status, result.message) == ("solved", "")
    assert result.bound_basis.startswith("a proof")
    assert best * (1 - 1.1e-6) <= result.bound <= best


def test_without_it_the_basis_says_so():
    assert "no proof" in eoq.solve_joint(pd.DataFrame(TEXTBOOK), space=25).bound_basis


@ROUTES
def test_under_a_base_cycle_the_proved_bound_is_weaker(route):
    result = route(SILVER_PYKE_PETERSON, shared_order_cost=40)
    assert result.objective == pytest.approx(2067.650841)
    assert 0.99 * result.objective < result.bound < 0.999 * result.objective
    assert "The proved bound is weaker" in result.message


@pytest.mark.parametrize("seed", sweep([k for k in range(24) if k not in INFEASIBLE], quick=[0]))
def test_no_bound_is_above_the_enumerated_optimum(seed):
    rows, tables = random_business(seed).tables()
    result = eoq.solve_joint(rows, **tables, prove=True)
    assert result.bound_basis.startswith("a proof")
    assert result.bound <= best_plan(seed).cost


def test_a_dip_that_pricing_misses_enters_the_plan():
    model = build(plain(20, [1000, 4000], 4), space=273.21)
    eoq.add_cost(model.item["a"], "rebate", dip(model.item["a"].T, 0.17321, 400))
    assert eoq.solve(model).objective > 1200
    result = eoq.solve(model, prove=True, gap=1e-5)
    assert result.items["Q"].tolist() == pytest.approx([173.21, 100], rel=1e-5)
    assert result.objective == pytest.approx(20 / 0.17321 + 346.42 - 400 + 1000, rel=1e-5)
    assert result.bound <= result.objective


def test_a_model_that_is_no_sum_gets_no_bound():
    model = build(TEXTBOOK)
    model.mine = pyo.Constraint(expr=model.item["a"].Q * model.item["b"].Q <= 100)
    result = eoq.solve(model, prove=True)
    assert (result.status, result.bound, result.gap, result.bound_basis) == (
        "solved",
        None,
        None,
        "",
    )
    assert "Nothing is proved" in result.message


@pytest.mark.parametrize("is_rewarded", [False, True])
def test_no_bound_overlooks_trucks_to_spare(is_rewarded):
    rows = plain(20, [1000, 4000], 4)
    rows[0] |= {"truck_capacity": 80, "truck_cost": 5}
    model = build(rows, space=400)
    if is_rewarded:
        first = model.item["a"]
        eoq.add_cost(first, "subsidy", first.cost["freight"] * dip(first.T, 0.17, 2))
    result = eoq.solve(model, prove=True)
    if is_rewarded:
        assert result.bound is None
        assert "the number of trucks" in result.message
    else:
        assert 0.9999 * result.objective <= result.bound <= 25 / 0.08 + 160 + 800


def test_the_command(eoq_command):
    status, output, _ = eoq_command("joint", "--example", "--orders", 30, "--prove")
    assert status == 0
    assert "a proof of each item's least cost" in " ".join(output.split())
