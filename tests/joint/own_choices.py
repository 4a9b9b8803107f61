"""Ways to write an item's own choices, each with the options that it leaves, and their best plan.

The items are classical, so that the best plan of each combination of options has a closed form.
"""

import itertools
from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.gdp import Disjunct, Disjunction

import eoq_pyomo as eoq
from tests.items import net_cost
from tests.joint.cases import outcome


class Option(NamedTuple):
    low: float = 0.0
    high: float = np.inf
    """The range of Q."""
    per_order: float = 0.0
    per_time: float = 0.0
    count: float = 0.0


def best_cost(rows, options, space=np.inf, most=np.inf):
    """With Σ Q at most `space`, and Σ count at most `most`."""
    table = np.array(list(itertools.product(*options)), dtype=float)
    table = table[(table[..., 0].sum(axis=1) <= space) & (table[..., 4].sum(axis=1) <= most)]
    low, high, per_order, per_time, _ = np.moveaxis(table, 2, 0)
    A, D, h = np.array([[r["order_cost"], r["demand_base"], r["holding_cost"]] for r in rows]).T
    below, above = np.zeros((len(table), 1)), np.full((len(table), 1), 1e7)
    for _ in range(90):
        price = (below + above) / 2
        Q = np.sqrt(2 * (A + per_order) * D / (h + 2 * price)).clip(low, high)
        over = Q.sum(axis=1, keepdims=True) > space
        below, above = np.where(over, price, below), np.where(over, above, price)
    bought = sum(float(net_cost(row, 1.0)) for row in rows) - (A + h * D / 2).sum()
    costs = ((A + per_order) * D / Q + h * Q / 2 + per_time).sum(axis=1)
    return bought + costs.min(initial=np.inf)


def assert_least(model, cost, priced=True):
    result = outcome(model, gap=1e-6, time_limit=15)
    assert result.status == "solved", result.message
    assert abs(result.objective - cost) <= 3e-6 * abs(cost), (result.objective, cost)
    assert result.bound <= cost + 1e-7 * abs(cost)
    assert abs(pyo.value(model.objective) - cost) <= 3e-6 * abs(cost)
    assert eoq.verify(model).empty
    assert result.bound_basis.startswith("pricing") or not priced
    return result


def points(values):
    return [Option(Q, Q, count=n) for n, Q in enumerate(values, 1)]


def cases(b, k, **domain):
    b.n = pyo.Var(**domain or {"within": pyo.PositiveIntegers})
    b.packed = pyo.Constraint(expr=b.Q == (24 + k % 5) * b.n)
    return points((24 + k % 5) * np.arange(1, 30))


def few_cases(b, k):
    return cases(b, k, within=pyo.Integers, bounds=(3, 8.5))[2:8]


def signed_cases(b, k):
    return cases(b, k, within=pyo.Integers)


def listed_cases(b, k):
    b.sizes = pyo.Set(initialize=[1, 2, 5, 10, 20])
    return [each for each in cases(b, k, within=b.sizes) if each.count in b.sizes]


def costly_cases(b, k):
    options = cases(b, k)
    eoq.add_cost(b, "shelves", 3 * b.n + 0.5 * b.n**2)
    return [x._replace(per_time=3 * x.count + 0.5 * x.count**2) for x in options]


def cases_and_a_sample(b, k):
    b.n = pyo.Var(within=pyo.NonNegativeIntegers)
    b.packed = pyo.Constraint(expr=b.Q - 10 == 40 * b.n)
    return points(10 + 40 * np.arange(25))


def weeks(b, k):
    b.n = pyo.Var(within=pyo.PositiveIntegers)
    b.weekly = pyo.Constraint(expr=b.T == 7 * b.n / 365)
    return points(b.demand_base.value * 7 / 365 * np.arange(1, 35))


def listed_cycles(b, k):
    b.cycles = pyo.Set(initialize=[1 / 52, 1 / 12, 0.25, 0.5])
    b.T.domain = b.cycles
    return points(b.demand_base.value * np.array(list(b.cycles)))


def stepped_cycles(b, k):
    b.cycles = pyo.RangeSet(2, 40, 2)
    b.n = pyo.Var(within=b.cycles)
    b.weekly = pyo.Constraint(expr=52 * b.T == b.n)
    return points(b.demand_base.value * np.arange(2, 41, 2) / 52)


def trucks(b, k, **domain):
    size, fee = 70 + 15 * (k % 7), 30 + 11 * (k % 4)
    b.n = pyo.Var(**domain or {"within": pyo.NonNegativeIntegers})
    b.loaded = pyo.Constraint(expr=b.Q <= size * b.n)
    eoq.add_cost(b, "freight", fee * b.n / b.T)
    return [Option(0, size * n, fee * n, count=n) for n in range(1, 30)]


def few_trucks(b, k):
    return trucks(b, k, within=pyo.Integers, bounds=(0, 2))[:2]


def signed_trucks(b, k):
    return trucks(b, k, within=pyo.Integers)


def rebate(b, k, least=400, amount=120):
    b.y = pyo.Var(within=pyo.Binary)
    b.earned = pyo.Constraint(expr=b.Q >= least - 5000 * (1 - b.y))
    eoq.add_cost(b, "rebate", (amount + k % 9) * b.y, income=True)
    return [Option(), Option(least, per_time=-amount - k % 9, count=1)]


def trucks_and_a_far_rebate(b, k):
    loads, (_, far) = trucks(b, k), rebate(b, k, 1900, 2500)
    return loads + [x._replace(low=1900, per_time=far.per_time) for x in loads if x.high >= 1900]


def small_or_large(b, k):
    b.either = Disjunction(expr=[[b.Q <= 50], [b.Q >= 200]])
    return [Option(0, 50), Option(200, count=1)]


def fees(b, k):
    b.fee, b.way = pyo.Var(bounds=(0, 100)), Disjunct(range(3))
    options = [Option(0, 120, 5), Option(120, 260, 40), Option(330, 900, 0)]
    for way, option in zip(b.way.values(), options, strict=True):
        way.size = pyo.Constraint(expr=(option.low, b.Q, option.high))
        way.charge = pyo.Constraint(expr=b.fee == option.per_order)
    b.one_way = Disjunction(expr=list(b.way.values()))
    eoq.add_cost(b, "fee", b.fee / b.T)
    return options


def a_way_deactivated(b, k):
    options = fees(b, k)
    b.way[k % 3].deactivate()
    return [x for j, x in enumerate(options) if j != k % 3]


def a_way_fixed(b, k):
    options = fees(b, k)
    b.way[k % 2].indicator_var.fix(True)
    return [options[k % 2]]


def logic(b, k):
    options, _ = fees(b, k), small_or_large(b, k)
    large = b.either.disjuncts[1].indicator_var
    b.rule = pyo.LogicalConstraint(expr=large.implies(b.way[2].indicator_var))
    return [Option(0, 50, 5), options[2]]


def logic_with_a_boolean(b, k):
    options = fees(b, k)
    b.flag, b.y = pyo.BooleanVar(initialize=False), pyo.Var(within=pyo.Binary)
    b.flag.associate_binary_var(b.y)
    b.earned = pyo.Constraint(expr=b.Q >= 10 * b.y)
    b.rule = pyo.LogicalConstraint(expr=b.flag.equivalent_to(b.way[0].indicator_var))
    return options


def logic_with_a_count(b, k):
    options = fees(b, k)
    b.n = pyo.Var(within=pyo.Binary, initialize=0)
    b.earned = pyo.Constraint(expr=b.Q >= 10 * b.n)
    b.rule = pyo.LogicalConstraint(expr=pyo.exactly(b.n, b.way[0].indicator_var))
    return options


def cases_on_trucks(b, k):
    options = cases(b, k)
    b.lorries = pyo.Var(within=pyo.NonNegativeIntegers)
    b.loaded = pyo.Constraint(expr=b.n <= 4 * b.lorries)
    eoq.add_cost(b, "freight", 35 * b.lorries / b.T)
    return [x._replace(per_order=35 * np.ceil(x.count / 4)) for x in options]


def cases_small_or_large(b, k):
    options = cases(b, k)
    b.either = Disjunction(expr=[[b.n <= 2], [b.Q >= 200]])
    return [x for x in options if x.count <= 2 or x.low >= 200]


WAYS = [
    *(cases, few_cases, signed_cases, listed_cases, costly_cases, cases_and_a_sample, weeks),
    *(listed_cycles, stepped_cycles, trucks, few_trucks, signed_trucks, rebate, small_or_large),
    *(trucks_and_a_far_rebate, fees, a_way_deactivated, a_way_fixed, logic, cases_on_trucks),
    cases_small_or_large,
]
