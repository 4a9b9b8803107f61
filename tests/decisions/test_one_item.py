"""One item with decisions: odd ranges, changes after building, and what is refused."""

import pickle

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.core.expr.visitor import replace_expressions
from pyomo.gdp import Disjunct, Disjunction

import eoq_pyomo as eoq
from tests import oracle
from tests.decisions.nested import Decided, least_cost
from tests.items import outcome, sweep

PLAIN = {"model": "general", "demand_base": 1000, "order_cost": 100, "holding_cost": 2}
PLAIN |= {"unit_cost": 5, "deterioration_rate": 0.4}
CREDIT = PLAIN | {"credit_period": 0.15, "interest_charged": 0.3, "interest_earned": 0.1}
SHORT = {"shortage_cost": 9, "backlog_impatience": 0.5, "lost_sale_cost": 7, "shortage_demand": 900}
RICH = CREDIT | SHORT | {"demand_slope": 200, "demand_curvature": 50, "holding_growth": 3}
RICH |= {"deterioration_onset": 0.1, "customer_credit_period": 0.04, "unit_price": 9}
BOUGHT = CREDIT | {"lead_time": 0.05, "service_level": 0.9, "demand_sd": 60, "lead_time_sd": 0.01}
EARLY = CREDIT | {"early_payment_discount": 0.02, "early_payment_period": 0.05}
TRUCKS = PLAIN | {"truck_capacity": 150, "truck_cost": 30}
PAPER = CREDIT | SHORT | {"model": "backlog_credit", "unit_price": 9, "deferred_fraction": 0.4}
PAPER |= {"demand_slope": 200, "interest_demand_time": 0.2, "customer_credit_period": 0.04}
HOSTS = {name: RICH for name in RICH if name != "model"}
HOSTS |= dict.fromkeys(("lead_time", "demand_sd", "lead_time_sd"), BOUGHT)
HOSTS |= dict.fromkeys(("early_payment_discount", "early_payment_period"), EARLY)
HOSTS |= dict.fromkeys(("deferred_fraction", "interest_demand_time"), PAPER)
HOSTS |= {"truck_cost": TRUCKS, "holding_rate": PLAIN | {"holding_cost": 0, "holding_rate": 0.3}}
HOSTS |= {
    name: PLAIN | {name: value}
    for name, value in {
        "demand_growth": 0.5,
        "stock_sensitivity": 0.2,
        "deterioration_shape": 1.5,
        "salvage_value": 2,
        "salvage_fraction": 0.4,
        "production_rate": 6000,
        "min_cycle": 0.4,
        "max_cycle": 0.1,
        "unit_space": 2,
        "min_order_quantity": 400,
        "max_order_quantity": 100,
        "shelf_life": 0.1,
    }.items()
}


def solve(model):
    return eoq.solve(model, time_limit=30)


def pricing(low=6, high=30, **changes):
    data = PLAIN | {"goal": "profit"} | changes
    return Decided(
        {"p": (low, high)}, lambda p: data | {"unit_price": p, "demand_base": 2e3 - 100 * p}
    )


def plain_cost(data):
    """The oracle's, under purchasing terms too."""
    return oracle.best_policy(data).net_cost


@pytest.mark.filterwarnings("ignore:The choice of")
@pytest.mark.parametrize("name", sweep(HOSTS, quick=["min_order_quantity"]))
def test_each_parameter_in_turn(name):
    data, usual = HOSTS[name], HOSTS[name][name]
    decided = Decided(
        {"x": (0.3 * usual, 2 * usual)},
        lambda x: data | {name: x},
        lambda x: 400 * (x / usual - 1.1) ** 2,
    )
    found = solve(decided.model())
    decided.assert_priced(found)
    best = found.decisions["x"]
    for x in np.r_[np.linspace(0.3, 2, 6) * usual, 0.99 * best, 1.01 * best].clip(
        *decided.bounds["x"]
    ):
        assert found.objective <= plain_cost(decided.item(x)) + decided.spending(x) + 1e-5


@pytest.mark.parametrize(
    "name", ["order_multiple", "cycle_multiple", "truck_capacity", "service_level", "goal"]
)
def test_what_cannot_be_a_decision_says_so(name):
    with pytest.raises(eoq.InputError, match=f"{name} cannot be a decision"):
        Decided({"x": (0.6, 0.9)}, lambda x: BOUGHT | TRUCKS | {name: x}).model()


@pytest.mark.parametrize("width", sweep([0.15, 0.03], quick=[0.03]))
def test_a_narrow_second_dip(width):
    decided = Decided(
        {"x": (0, 4)},
        lambda x: (
            PLAIN
            | {"order_cost": 100 + 5 * (x - 1) ** 2 - 70 * pyo.exp(-(((x - 3.33) / width) ** 2))}
        ),
    )
    assert solve(decided.model()).objective <= decided.cost([3.33])


@pytest.mark.parametrize("fee", sweep([500, 3000, 9000], quick=[]))
def test_a_credit_period_that_crosses_the_fresh_period(fee):
    decided = Decided({"M": (0, 0.6)}, lambda M: RICH | {"credit_period": M}, lambda M: fee * M**2)
    found = solve(decided.model())
    decided.assert_priced(found)
    assert found.objective <= min(decided.cost([M]) for M in np.linspace(0.04, 0.6, 9)) + 1e-6


@pytest.mark.parametrize(
    "ends", sweep([(0, 100), (-50, 20), (0, 1e4), (-1e6, 1e7), (19.9, 900)], quick=[(0, 1e4)])
)
def test_bounds_far_beyond_the_allowed_values(ends):
    found = solve(pricing(*ends, max_cycle=5).model())
    best = pricing(max(ends[0], 6), 19.99999, max_cycle=5).best()
    assert found.objective <= best + 1e-6 * abs(best)
    pricing(max_cycle=5).assert_priced(found)


def test_no_allowed_value():
    with pytest.raises(eoq.InputError, match="demand_base"):
        pricing(21, 30).model()
    model = pricing().model()
    model.p.setlb(21)
    with pytest.raises(eoq.InputError, match="demand_base"):
        solve(model)


def test_an_optimum_on_the_edge_of_the_allowed_values():
    decided = Decided({"x": (0, 3)}, lambda x: PLAIN | {"deterioration_rate": 1 - x})
    found = solve(decided.model())
    assert found.decisions["x"] == pytest.approx(1)
    assert found.objective == pytest.approx((2 * 100 * 1000 * 2) ** 0.5)


def test_no_finite_optimum_at_one_end():
    decided = Decided({"h": (0, 3)}, lambda h: PLAIN | {"deterioration_rate": 0, "holding_cost": h})
    assert outcome(decided.model(), time_limit=30).status == "no_finite_optimum"


@pytest.mark.parametrize("least", [750, 1001])
def test_no_finite_optimum_where_production_barely_keeps_up(least):
    decided = Decided({"P": (least, 5000)}, lambda P: PLAIN | {"production_rate": P})
    assert not oracle.search(decided.item(1001)).finite
    assert outcome(decided.model(), time_limit=30).status == "no_finite_optimum"


def test_a_parameter_that_spans_many_orders_of_magnitude():
    decided = Decided({"x": (0, 40)}, lambda x: PLAIN | {"order_cost": pyo.exp(x)})
    assert solve(decided.model()).objective == pytest.approx(decided.cost([0]))


@pytest.mark.parametrize("domain", [pyo.Integers, [7, 11.5, 14, 25]])
def test_discrete_prices(domain):
    m = pyo.ConcreteModel()
    m.prices = pyo.Set(initialize=range(6, 31) if domain is pyo.Integers else domain)
    m.p = (
        pyo.Var(within=pyo.Integers, bounds=(6, 30))
        if domain is pyo.Integers
        else pyo.Var(within=m.prices)
    )
    eoq.add_item(m, **pricing().item(m.p))
    m.total = pyo.Objective(expr=m.net_cost)
    assert solve(m).objective == pytest.approx(min(pricing().cost([p]) for p in m.prices))


@pytest.mark.parametrize("rent", [50, 500])
def test_a_disjuncts_binary_in_a_parameter(rent):
    m = pyo.ConcreteModel()
    m.cold, m.warm = Disjunct(), Disjunct()
    m.room = Disjunction(expr=[m.cold, m.warm])
    cold = m.cold.binary_indicator_var
    eoq.add_item(m, **PLAIN | {"deterioration_rate": 0.4 - 0.3 * cold})
    m.total = pyo.Objective(expr=m.net_cost + rent * cold)
    best = min(least_cost(PLAIN), least_cost(PLAIN | {"deterioration_rate": 0.1}) + rent)
    assert solve(m).objective == pytest.approx(best)


@pytest.mark.parametrize(
    "name", ["deterioration_rate", "credit_period", "order_multiple", "service_level"]
)
def test_an_expression_in_mutable_params_follows_them(name):
    data = BOUGHT | {"order_multiple": 70}
    m = pyo.ConcreteModel()
    m.k = pyo.Param(initialize=1, mutable=True)
    eoq.add_item(m, **data | {name: m.k * data[name]})
    m.total = pyo.Objective(expr=m.net_cost)
    m.k = 0.7
    assert solve(m).objective == pytest.approx(plain_cost(data | {name: 0.7 * data[name]}))
    m.k = -1
    with pytest.raises(eoq.InputError, match=name):
        solve(m)


def test_changes_after_building():
    shop = pricing()
    m, best = shop.model(), shop.best()
    m.p.fix(9)
    assert solve(m).objective == pytest.approx(shop.cost([9]))
    m.p.unfix()
    assert solve(m).objective == pytest.approx(best)
    m.p.setlb(17)
    assert solve(m).objective == pytest.approx(shop.cost([17]))
    m.item.unit_price = 22
    m.p.setlb(6)
    assert solve(m).objective == pytest.approx(least_cost(shop.item(6) | {"unit_price": 22}))
    m.item.unit_price = 2 * m.p
    doubled = Decided(shop.bounds, lambda p: shop.item(p) | {"unit_price": 2 * p})
    doubled.assert_optimal(solve(m))
    m.p.setub(None)
    with pytest.raises(eoq.InputError, match="bounds"):
        solve(m)


def test_a_decision_that_was_fixed_when_the_item_was_built():
    m = pyo.ConcreteModel()
    m.x = pyo.Var([1, 2], bounds=(0, 0.3))
    m.x[2].fix(0)
    eoq.add_item(m, **CREDIT | {"credit_period": m.x[2]})
    m.total = pyo.Objective(expr=m.net_cost)
    assert solve(m).objective == pytest.approx(least_cost(CREDIT | {"credit_period": 0}))
    m.x.unfix()
    assert solve(m).objective == pytest.approx(least_cost(CREDIT | {"credit_period": 0.3}))


def test_variables_that_will_not_do():
    m, other = pyo.ConcreteModel(), pyo.ConcreteModel()
    m.free, m.many = pyo.Var(within=pyo.PositiveReals), pyo.Var([1, 2], bounds=(1, 2))
    m.empty, other.x = pyo.Var(bounds=(1, 2)), pyo.Var(bounds=(1, 2))
    m.empty.fix()
    m.item = pyo.Block()
    for variable, words in [
        (m.free, "bounds"),
        (m.many, "indexed"),
        (other.x, "model"),
        (m.empty, "empty"),
    ]:
        with pytest.raises(eoq.InputError, match=words):
            eoq.add_item(m.item, **PLAIN | {"order_cost": variable})
    with pytest.raises(eoq.InputError, match="add_item"):
        eoq.build(**PLAIN | {"order_cost": other.x})
    eoq.add_item(m.item, **PLAIN)


def test_a_limit_on_the_order():
    m = pricing().model()
    m.most = pyo.Constraint(expr=m.item.Q <= 60)
    capped = pricing(max_order_quantity=60)
    found = solve(m)
    capped.assert_priced(found)
    for p in found.decisions["p"] + np.array([-0.01, 0.01]):
        assert found.objective < plain_cost(capped.item(p))


@pytest.mark.parametrize("changes", [{}, SHORT | {"credit_period": 0.1, "interest_charged": 0.2}])
def test_evaluate_and_verify_follow_the_decision(changes):
    shop = pricing(**changes)
    m = shop.model()
    m.p.fix(15)
    found = eoq.evaluate(m, T=0.3, t1=0.2 if changes else None)
    shop.assert_priced(found)
    assert found.decisions == {"p": 15}
    found = eoq.evaluate(m, Q=120)
    assert found.objective == pytest.approx(oracle.price_order(shop.item(15), 120).net_cost)
    m.p.unfix()
    assert eoq.evaluate(m, T=0.3, t1=0.3).decisions["p"] != 15
    solve(m)
    assert eoq.verify(m).empty
    m.p = 25
    assert "demand_base" in eoq.verify(m).to_string()
    m.p.fix()
    with pytest.raises(eoq.InputError, match="demand_base"):
        eoq.evaluate(m, T=0.3, t1=0.3)


@pytest.mark.parametrize("copy", [lambda m: m.clone(), lambda m: pickle.loads(pickle.dumps(m))])
def test_copies_have_their_own_decisions(copy):
    m = pricing().model()
    m.p = 7
    pricing().assert_optimal(solve(copy(m)))
    assert m.p.value == 7


TIERS = {k: v for k, v in PLAIN.items() if k != "unit_cost"}
TIERS |= {"price_breaks": "0:5.2|300:5", "discount": "all_units"}
TRANSFORMED = {
    "credit": Decided(
        {"M": (0, 0.6)}, lambda M: CREDIT | {"credit_period": M}, lambda M: 3e3 * M**2
    ),
    "curved credit": Decided(
        {"x": (0.1, 0.7)}, lambda x: CREDIT | {"credit_period": x**2}, lambda x: 3e3 * x**4
    ),
    "onset": Decided(
        {"x": (0, 0.5)}, lambda x: PLAIN | {"deterioration_onset": x}, lambda x: 4e3 * x**2
    ),
    "price": pricing(credit_period=0.1, interest_charged=0.2),
    "tiers": Decided(
        {"x": (0, 3)}, lambda x: TIERS | {"deterioration_rate": pyo.exp(-x)}, lambda x: 90 * x
    ),
    "salvage_credit": Decided(
        {"M": (0, 0.6)},
        lambda M: CREDIT | {"model": "salvage_credit", "credit_period": M},
        lambda M: 3e3 * M**2,
    ),
    "backlog_credit": Decided(
        {"p": (6, 12)}, lambda p: PAPER | {"unit_price": p}, lambda p: 20 * (p - 9) ** 2
    ),
    "backlog_credit, credit": Decided(
        {"M": (0.05, 0.6)}, lambda M: PAPER | {"credit_period": M}, lambda M: 3e3 * M**2
    ),
}


@pytest.mark.parametrize("method", ["bigm", "hull"])
@pytest.mark.parametrize("name", sweep(TRANSFORMED, quick=["credit"]))
def test_transformed(name, method):
    m = TRANSFORMED[name].model()
    pyo.TransformationFactory(f"gdp.{method}").apply_to(m)
    TRANSFORMED[name].assert_optimal(solve(m))


def swapped(name, way):
    m = eoq.build(**PLAIN)
    m.x = pyo.Var(bounds=(0.5 * PLAIN[name], PLAIN[name]), initialize=PLAIN[name])
    swap = {id(m.component(name)): m.x}
    if way == "replace":
        m.del_component(name)
        m.add_component(name, pyo.Var(bounds=m.x.bounds))
    elif way == "assign":
        setattr(m, name, m.x)
    elif way == "set_value":
        m.component(name).set_value(1 * m.x + 0.0001)
    else:
        part, keep = way.split()
        part = m.component(part)
        part.expr = replace_expressions(part.expr, swap, remove_named_expressions=keep == "flat")
    return m


@pytest.mark.parametrize("name", ["demand_base", "deterioration_rate", "order_cost", "unit_cost"])
@pytest.mark.parametrize(
    "way",
    [
        "replace",
        "assign",
        "set_value",
        "objective flat",
        "objective named",
        "net_cost flat",
        "net_cost named",
    ],
)
def test_a_swapped_param_gives_a_consistent_result_or_an_error(name, way):
    try:
        m = swapped(name, way)
        found = solve(m)
    except (eoq.InputError, RuntimeError) as error:
        # Pyomo itself refuses to give a component a second name.
        assert isinstance(error, eoq.InputError) or way == "assign"
        return
    priced = oracle.price_policy(PLAIN | {name: m.x.value}, found.T)
    assert (found.objective, found.Q) == pytest.approx((priced.net_cost, priced.Q))
    assert "other" not in found.breakdown


@pytest.mark.parametrize(
    "objective",
    [
        lambda m: m.order_cost / m.T + m.holding_cost * 500 * m.T + m.x,
        lambda m: m.order_cost / m.T + m.holding_cost * m.demand_base * m.T / 2 + m.x,
        lambda m: m.cost["ordering"] + m.holding_cost * m.x * m.T,
        lambda m: m.cost["ordering"] + m.cost["holding"] + m.x,
    ],
)
def test_an_objective_of_ones_own_is_no_swap(objective):
    m = eoq.build(**PLAIN)
    m.x = pyo.Var(bounds=(100, 200))
    m.objective.expr = objective(m)
    assert solve(m).status == "solved"


@pytest.mark.parametrize("flat", [False, True])
def test_a_swap_in_one_of_several_items_is_refused(flat):
    m = pyo.ConcreteModel()
    m.x, m.item = pyo.Var(bounds=(0, 1)), pyo.Block([0, 1])
    total = sum(eoq.add_item(block, **CREDIT).net_cost for block in m.item.values())
    swap = {id(m.item[1].deterioration_rate): m.x}
    m.total = pyo.Objective(expr=replace_expressions(total, swap, remove_named_expressions=flat))
    with pytest.raises(eoq.InputError, match=r"item\[1\] without its deterioration_rate"):
        solve(m)


@pytest.mark.parametrize("flat", [False, True])
@pytest.mark.parametrize(
    ("data", "name"),
    [(PLAIN | {"production_rate": 2500}, "production_rate"), (TIERS, "demand_base")],
)
def test_a_swap_that_our_constraints_would_not_follow_is_refused(data, name, flat):
    m = eoq.build(**data)
    m.x = pyo.Var(bounds=(0.7 * data[name], data[name]))
    swap = {id(m.component(name)): m.x}
    m.objective.expr = replace_expressions(m.objective.expr, swap, remove_named_expressions=flat)
    for use in (solve, lambda m: eoq.evaluate(m, T=0.3)):
        with pytest.raises(eoq.InputError, match=name):
            use(m)
