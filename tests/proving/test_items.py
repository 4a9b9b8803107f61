"""``prove=True`` on one item and on tables, against the tests' own optimum."""

import io
import math

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

import eoq_pyomo as eoq
from eoq_pyomo.arrays.catalogue import Catalogue
from eoq_pyomo.arrays.descent import Goal
from eoq_pyomo.arrays.narrowing import stated_cells
from eoq_pyomo.files.reading import read_items
from eoq_pyomo.proving import search
from eoq_pyomo.proving.items import prove_items
from eoq_pyomo.runtime.clock import Clock
from tests import items, oracle

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

FILES = ("examples", "edges", "general", "purchasing")
ROWS = {f"{file}: {name}": row for file in FILES for name, *row in oracle.reference(file)}
EOQ = {"demand_base": 1000, "order_cost": 20, "holding_cost": 4}
SHORT = EOQ | {"shortage_cost": 12}
TRUCKS = EOQ | {"truck_capacity": 80, "truck_cost": 5}


def assert_proved(found, optimum):
    """A result or a row, beside an optimum that is good to 1e-7."""
    sign = 1 if found.sense == "minimize" else -1
    assert "Proved optimal for" in found.message
    assert 0 <= sign * (found.objective - found.bound) <= 1e-6 * abs(found.objective)
    assert sign * found.bound <= sign * optimum
    assert found.objective == pytest.approx(optimum, rel=1e-6)


@pytest.mark.parametrize("name", items.sweep(ROWS, [x for x in ROWS if x.startswith("examples")]))
def test_each_reference_model(name):
    data, expected = ROWS[name]
    result = items.outcome(eoq.build(**data), prove=True)
    if expected["objective"]:
        assert_proved(result, float(expected["objective"]))
    else:
        assert (result.status, result.bound) == (expected["status"], None)


@pytest.mark.parametrize("file", items.sweep(FILES, ["examples", "edges"]))
def test_each_reference_file(file):
    _, data, expected = zip(*oracle.reference(file), strict=True)
    found = eoq.solve_table(pd.DataFrame(data), prove=True)
    for row, known in zip(found.itertuples(), expected, strict=True):
        if known["objective"]:
            assert_proved(row, float(known["objective"]))
        else:
            assert math.isnan(row.bound)


def seeded(kind, rng):
    """An item with a finite optimum, and that optimum."""
    while True:
        if kind == "terms":
            data, best = oracle.random_mix(rng)
        else:
            model = oracle.PAPER_MODELS[rng.integers(5)]
            data = (
                oracle.random_general_item(rng)
                if kind == "general"
                else oracle.random_paper_item(rng, model)
            )
            best = best if (best := oracle.search(data)).finite else None
        if best:
            return data, best.objective


@pytest.mark.parametrize(
    ("kind", "count"),
    [
        ("paper", 25),
        *(
            pytest.param(*each, marks=pytest.mark.slow)
            for each in (("paper", 920), ("general", 40), ("terms", 40))
        ),
    ],
)
def test_a_wrong_incumbent_is_rejected_and_no_bound_is_above_the_optimum(kind, count):
    """The proof starts 1% too dear, so that it has to find each optimum itself."""
    rng = np.random.default_rng(count)
    data, optima = zip(*(seeded(kind, rng) for _ in range(count)), strict=True)
    catalogue = Catalogue(read_items(pd.DataFrame(data)).checked_in_bulk()[0])
    costs = optima * np.where([catalogue.kind_at(k).maximises for k in range(count)], -1, 1)
    cells, usual = stated_cells(catalogue), np.outer([1, 0], catalogue.horizon.near)
    proof = prove_items(cells, Goal.net_cost(cells), costs + 0.01 * abs(costs), usual, Clock())
    assert (proof.cell >= 0).all()
    assert [data[k] for k in np.flatnonzero(proof.bound > costs)] == []
    assert [data[k] for k in np.flatnonzero(proof.bound < costs - 1.1e-6 * abs(costs))] == []


def dip(T, at, depth, library=pyo):
    """It is 0.03% of T wide."""
    return -depth * library.exp(-(((T - at) / (1.5e-4 * at)) ** 2))


@pytest.mark.parametrize("data", [EOQ, SHORT, items.item("salvage_credit_1")])
def test_a_narrow_dip_that_multistart_misses_is_found(data):
    plain = oracle.search({"model": "general"} | data)
    at, depth, model = 1.7321 * plain.T, 0.5 * plain.objective, eoq.build(**data)
    eoq.add_cost(model, "rebate", dip(model.T, at, depth))
    assert eoq.solve(model).objective == pytest.approx(plain.objective)

    def cost(T):
        own = items.net_cost({"model": "general"} | data, T, T * plain.t1 / plain.T)
        return own + dip(T, at, depth, np)

    T, least = items.least(cost, 0.9995 * at, 1.0005 * at)
    result = eoq.solve(model, prove=True)
    assert_proved(result, least)
    assert (result.status, result.T, model.T.value) == ("solved", pytest.approx(T), result.T)


def test_a_table_finds_the_dip_of_a_defined_model():
    rebate = eoq.terms.term("rebate", "depth")(lambda c: c.T * dip(c.T, 0.17321, c.p.depth))
    eoq.define_model(
        "dipped", [eoq.terms.ordering, eoq.terms.holding, rebate], parameters={"depth": "a rebate"}
    )
    rows = pd.DataFrame([EOQ | {"model": "dipped", "depth": depth} for depth in (10, 200)])
    assert eoq.solve_table(rows)["T"].tolist() == pytest.approx([0.1, 0.1])
    shallow, deep = eoq.solve_table(rows, prove=True).itertuples()
    assert_proved(shallow, 400)
    assert_proved(deep, 20 / 0.17321 + 2000 * 0.17321 - 200)


def either(model):
    model.size = Disjunction(expr=[[model.Q <= 50], [model.Q >= 160]])


def window(model):
    model.window = pyo.Constraint(expr=dip(model.T, 0.25, 1) <= -0.5)


def constrain(relation):
    return lambda model: model.add_component("mine", pyo.Constraint(expr=relation(model)))


def charge(cost):
    return lambda model: eoq.add_cost(model, "mine", cost(model))


EDGE = 0.25 * (1 - 1.5e-4 * math.sqrt(math.log(2)))
ADDITIONS = {
    "a limit on Q": (EOQ, constrain(lambda m: m.Q <= 50), 400 + 100),
    "an equation": (SHORT, constrain(lambda m: m.Q == 200), 100 + 300),
    "a fill rate": (SHORT, constrain(lambda m: m.t1 >= 0.9 * m.T), 2 * math.sqrt(20 * 1680)),
    "a fixed T": (SHORT, lambda m: m.T.fix(0.2), 100 + 300),
    "a disjunction": (EOQ, either, 125 + 320),
    "a narrow window": (EOQ, window, 20 / EDGE + 2000 * EDGE),
    "a kink": (EOQ, charge(lambda m: 5 * abs(m.Q - 125)), 160 + 250),
    "a root": (EOQ, charge(lambda m: 1e3 * pyo.sqrt(m.Q**2 / 1e6 + 0)), 2 * math.sqrt(20 * 3000)),
    "a logarithm": (EOQ, charge(lambda m: -300 * pyo.log(m.T / 0.2)), 100 + 400),
    "a dropped limit": (EOQ | {"max_cycle": 0.05}, lambda m: m.longest_cycle.deactivate(), 400),
    "a toll on trucks": (TRUCKS, charge(lambda m: 3 * m.trucks / m.T), 28 / 0.08 + 160),
    "with cases": (EOQ | {"order_multiple": 40}, constrain(lambda m: m.Q >= 130), 125 + 320),
}


@pytest.mark.parametrize("name", ADDITIONS)
def test_a_users_costs_and_constraints(name):
    data, add, optimum = ADDITIONS[name]
    add(model := eoq.build(**data))
    assert_proved(eoq.solve(model, prove=True), optimum)


def spend(model):
    model.spend = pyo.Var(bounds=(0, 1))
    eoq.add_cost(model, "spend_cost", model.spend)


CREDIT = items.item("salvage_credit_1")


@pytest.mark.parametrize(
    ("data", "add", "words"),
    [
        (EOQ, spend, "decisions besides T and t1: spend"),
        (EOQ, charge(lambda m: pyo.acos(1 / (2 + m.T))), "no intervals for the function acos"),
        (TRUCKS, constrain(lambda m: m.trucks >= 2), "the number of trucks"),
        (TRUCKS, charge(lambda m: m.cost["freight"] * dip(m.T, 0.17, 2)), "the number of trucks"),
        (TRUCKS, lambda m: m.truck_count_suffices.deactivate(), "have been changed"),
        (CREDIT, pyo.TransformationFactory("gdp.bigm").apply_to, "transformed"),
    ],
)
def test_where_it_does_not_apply_the_answer_still_comes(data, add, words):
    add(model := eoq.build(**data))
    plain, result = eoq.solve(model.clone()), eoq.solve(model, prove=True)
    assert (result.status, result.bound, result.objective) == ("solved", None, plain.objective)
    assert words in result.message


@pytest.mark.parametrize(("size", "at"), [(1e-9, 0.1732), (-1e-9, 0.05)])
def test_a_cost_that_falls_without_end_beside_a_pole_gets_no_bound(size, at):
    model = eoq.build(**EOQ)
    eoq.add_cost(model, "pole", size / (model.T - at) / model.T)
    assert eoq.solve(model, prove=True).bound is None


def test_a_policy_on_a_jump_does_not_cost_the_answer():
    """The least cost is approached from the right of the jump, where the model is undefined."""
    model, at = eoq.build(**EOQ), 0.0832
    eoq.add_cost(model, "jump", -5 * pyo.atan(1e-7 / (model.T - at)) / model.T)
    result = eoq.solve(model, prove=True)
    assert result.objective <= 400
    assert result.bound <= (20 - 5 * math.pi / 2) / at + 2000 * at


def test_a_proof_that_is_cut_short_gives_a_weaker_bound(monkeypatch):
    data = items.item("backlog_credit_1", min_cycle=3)
    monkeypatch.setattr(search, "MOST_BOXES", 2)
    result = eoq.solve(eoq.build(**data), prove=True)
    assert "not complete" in result.message
    assert (result.bound or -np.inf) < 0.999 * oracle.search(data).objective
    late = eoq.solve(eoq.build(**data), prove=True, time_limit=1e-4)
    assert (late.bound, "time limit" in late.message) == (None, True)


def test_the_command_and_the_range(eoq_command):
    plain, proved = (
        pd.read_csv(io.StringIO(eoq_command("solve", "--example", "--format", "csv", *flag)[1]))
        for flag in ([], ["--prove"])
    )
    assert list(proved) == [*plain, "bound"]
    assert proved["bound"].tolist() == pytest.approx(plain["objective"].tolist(), rel=1e-6)
    assert (
        "Proved optimal for T from 1e-11 to 1e+09."
        in eoq.solve(eoq.build(**EOQ), prove=True).message
    )
    weibull = eoq.build(**EOQ, deterioration_rate=0.3, deterioration_shape=2)
    assert "quadrature" in eoq.solve(weibull, prove=True).message
    with pytest.raises(eoq.InputError, match="True or False"):
        eoq.solve(eoq.build(**EOQ), prove="yes")
