"""Seeded models with a user's additions, each written twice: in Pyomo, and for brute force."""

from functools import reduce

import numpy as np
import pandas as pd
import pyomo.environ as pyo
from pyomo.gdp import Disjunct, Disjunction

import eoq_pyomo as eoq
from tests import oracle
from tests.joint.cases import random_item
from tests.oracle.brute_force import Problem, brute_force

UNITS = (0.01, 1, 12, 52, 365, 8760)


class Extended:
    """One to four random items, and what the seed adds to them."""

    def __init__(self, rng):
        self.rng, self.added, self.readers, self.in_cases = rng, [], {}, []
        count, unit = int(rng.integers(1, 5)), float(rng.choice(UNITS))
        drawn = [self._item(f"item_{k}", unit, count) for k in range(count)]
        self.items, self.cycles = map(list, zip(*drawn, strict=True))
        self.alone = [oracle.measures(item, T, T) for item, T in drawn]
        self.money = np.mean([item["order_cost"] / T for item, T in drawn])
        self.problem = Problem(self.items)
        self.shares = [lambda values: 1] * count
        """How much each item counts, given a function from a variable's name to its value."""
        self.costs = []

        link = rng.choice(["apart", "in step", "one policy"], p=[0.7, 0.17, 0.13])
        self._build(link if count > 1 else "apart")
        for chance, addition in (
            (0.3, self.binary_times_item),
            (0.55, self.upper_limit),
            (0.25, self.lower_limit),
            (0.25, self.disjunction),
        ):
            if self.chance(chance):
                addition()
        self._objective()

    def chance(self, probability):
        return self.rng.random() < probability

    def _item(self, name, unit, count):
        while True:
            item, cycle, _ = random_item(self.rng, name)
            plain = count < 3 or "shortage_cost" not in item
            if plain and np.isfinite(oracle.measures(item, cycle, cycle)["net_cost"]):
                break
        if item.keys() & {"shortage_cost", "demand_growth", "production_rate"}:
            # Under a limit, such an item might do best never to order again.
            item["max_cycle"] = min(item.get("max_cycle", np.inf), 8 * cycle)
        return oracle.rescale(item, time=unit), cycle * unit

    def variable(self, name, domain, values):
        """A discrete variable of the user's, which is an axis of the brute force too."""
        self.model.add_component(name, variable := pyo.Var(within=domain))
        self.problem.choices[name] = np.array(values, dtype=float)
        self.readers[name] = lambda: variable.value
        return variable

    def add(self, component):
        self.model.add_component(f"added_{len(self.model.component_map())}", component)
        return component

    def require(self, relation):
        self.add(pyo.Constraint(expr=relation))

    def charge(self, amount):
        """A cost, as a function like those of `shares`."""
        self.costs.append(amount(self.model.component))
        self.problem.costs.append(lambda point: amount(point.get))

    def _build(self, link):
        self.added.append(link)
        if link == "in step":
            shared = self.money * min(self.cycles) * self.rng.uniform(0.2, 3)
            self.model = eoq.build_joint(pd.DataFrame(self.items), shared_order_cost=shared)
            self.blocks = list(self.model.item.values())
            self.charge(lambda values: shared / values("base_cycle"))
            self._cycle_axis("base_cycle", self.model.base_cycle, min(self.cycles), 0.6)
        else:
            self.model = pyo.ConcreteModel()
            self.blocks = [self.add(pyo.Block()) for _ in self.items]
            for block, item in zip(self.blocks, self.items, strict=True):
                eoq.add_item(block, **{key: item[key] for key in item if key != "name"})
        if link == "one policy":
            self.model.common = pyo.Var(bounds=(0, 20 * max(self.cycles)))
            self._cycle_axis("common", self.model.common, np.mean(self.cycles), 0.3)
        for k, block in enumerate(self.blocks):
            self.problem.policies.append(self._policy(k, block, link))

    def _policy(self, k, block, link):
        factors = [f"T{k}"]
        if link == "in step":
            factors = ["base_cycle", f"multiple{k}"]
            multiple, allowed = self.model.multiple[block.index()], [1, 2, 3, 4, 5]
            if self.chance(0.2):
                multiple.domain = self.add(pyo.Set(initialize=(allowed := [1, 2, 4, 8])))
            self.problem.choices[factors[1]] = np.array(allowed)
            self.readers[factors[1]] = lambda: multiple.value
        elif link == "one policy":
            factors = ["common"]
            self.require(block.T == self.model.common)
        elif "shortage_cost" not in self.items[k] and self.chance(0.15):
            self._whole_cases(k, block)
        else:
            self._cycle_axis(f"T{k}", block.T, self.cycles[k], 0.25)
        if "shortage_cost" in self.items[k]:
            self.problem.ranges[f"stocked{k}"] = (0.03, 1)
            self.readers[f"stocked{k}"] = lambda: block.t1.value / block.T.value

        def policy(point):
            T = reduce(np.multiply, (point[factor] for factor in factors))
            return T, T * point.get(f"stocked{k}", 1)

        return policy

    def _cycle_axis(self, name, variable, usual, chance_of_domain):
        self.readers[name] = lambda: variable.value
        if not self.chance(chance_of_domain):
            self.problem.ranges[name] = (usual / 12, usual * 6)
            return
        step = usual / self.rng.uniform(1.5, 5)
        if step >= 0.3 and (step < 3 or self.chance(0.2)):
            kind, domain = "whole", pyo.PositiveIntegers
            values = np.unique(np.ceil(step * np.arange(1, 17)))
        elif step >= 1.5 and self.chance(0.7):
            step = round(step)
            kind, domain = "stepped", self.add(pyo.RangeSet(step, 40 * step, step))
            values = step * np.arange(1, 17)
        else:
            values = step * np.cumprod(self.rng.uniform(1.2, 2, 6)) / 2
            kind, domain = "set", self.add(pyo.Set(initialize=values.tolist()))
        variable.domain, self.problem.choices[name] = domain, values
        self.added.append(f"{kind} {name}")

    def _whole_cases(self, k, block):
        self.added.append(f"cases {k}")
        item, size = self.items[k], float(self.alone[k]["Q"]) / self.rng.uniform(1.5, 6)
        self.require(block.Q == size * self.add(pyo.Var(within=pyo.PositiveIntegers)))
        longest = min(oracle.parameters.parse(item).last_stock, 8 * self.cycles[k])
        low, high, sizes = np.zeros(16), np.full(16, longest), size * np.arange(1, 17)
        for _ in range(60):
            middle = (low + high) / 2
            enough = oracle.measures(item, middle)["Q"] >= sizes
            low, high = np.where(enough, low, middle), np.where(enough, middle, high)
        self.problem.choices[f"T{k}"] = np.where(high < longest, high, np.nan)
        self.readers[f"T{k}"] = lambda: block.T.value
        self.in_cases.append((k, size))

    def binary_times_item(self):
        """Each of some items may be bought in instead, or one of two is chosen."""
        if len(self.items) > 1 and self.chance(0.5):
            self.added.append("one of two")
            self.variable("first", pyo.Binary, [0, 1])
            self.shares[:2] = lambda values: values("first"), lambda values: 1 - values("first")
            gap = float(self.alone[1]["net_cost"] - self.alone[0]["net_cost"])
            extra = gap + self.money * self.rng.uniform(-0.5, 0.5)
            self.charge(lambda values: extra * values("first"))
            return
        for k in range(int(self.rng.integers(1, min(len(self.items), 3) + 1))):
            self.added.append(f"optional {k}")
            self.variable(name := f"own{k}", pyo.Binary, [0, 1])
            self.shares[k] = lambda values, name=name: values(name)
            price = float(self.alone[k]["net_cost"]) + self.money * self.rng.uniform(-0.2, 1)
            self.charge(lambda values, name=name, price=price: price * (1 - values(name)))

    def _total(self, figure):
        """A sum over the items: in Pyomo, at a point, and with each at its own best."""
        weighted = list(enumerate(self.shares))
        return (
            sum(s(self.model.component) * self.blocks[k].component(figure) for k, s in weighted),
            lambda point: sum(share(point.get) * point[k][figure] for k, share in weighted),
            sum(float(alone[figure]) for alone in self.alone),
        )

    def upper_limit(self):
        use, used, usual = self._total("Q")
        limit, rent = usual * self.rng.uniform(0.4, 0.95), self.money * self.rng.uniform(0.02, 0.6)
        relief = self.rng.choice(["none", "big-M", "set", "whole", "concave"])
        if relief == "concave" and len(self.items) > 2:
            relief = "big-M"  # A concave cost takes the slower route, which suits few items only.
        self.added.append(f"limit, relief {relief}")
        if relief == "concave":
            extra = self.add(pyo.Var(bounds=(0, 3 * usual), initialize=1))
            self.require(use <= limit + extra)
            self.costs.append(3 * rent * (extra / usual) ** 0.6)
            self.problem.costs.append(
                lambda point: 3 * rent * np.maximum((used(point) - limit) / usual - 1e-11, 0) ** 0.6
            )
            self.problem.margins.append(lambda point: 1 - used(point) / (limit + 3 * usual))
            return
        step, size = 0.0, 1.0
        if relief == "big-M":
            step, domain, values = 10 ** self.rng.uniform(4, 8), pyo.Binary, [0, 1]
        elif relief == "set":
            values = [0, round(0.15 * usual), round(0.5 * usual)]
            step, size, domain = 1, 0.3 * usual, self.add(pyo.Set(initialize=values))
        elif relief == "whole":
            step, size, domain, values = 0.15 * usual, 3, pyo.NonNegativeIntegers, range(5)
        if step:
            limited = limit + step * self.variable("rented", domain, values)
            self.charge(lambda values: rent * values("rented") / size)
        self.require(use <= (limited if step else limit))
        self.problem.margins.append(
            lambda point: (limit + step * point.get("rented", 0) - used(point)) / limit
        )

    def lower_limit(self):
        self.added.append("lower limit")
        use, used, usual = self._total("peak_stock" if self.chance(0.3) else "Q")
        limit = usual * self.rng.uniform(0.5 if len(self.added) > 2 else 1.05, 1.8)
        self.require(use >= limit)
        self.problem.margins.append(lambda point: used(point) / limit - 1)

    def disjunction(self):
        """A small order of one item, or a fee and a long cycle for another."""
        self.added.append("disjunction")
        one, other = self.rng.integers(len(self.items), size=2).tolist()
        load = float(self.alone[one]["Q"]) * self.rng.uniform(0.4, 0.9)
        wait = self.cycles[other] * self.rng.uniform(0.8, 1.6)
        price, fee = self.money * self.rng.uniform(0, 0.3), self.add(pyo.Var(bounds=(0, None)))
        van, lorry = self.add(Disjunct()), self.add(Disjunct())
        van.load = pyo.Constraint(expr=self.blocks[one].Q <= load)
        lorry.wait = pyo.Constraint(expr=self.blocks[other].T >= wait)
        lorry.charge = pyo.Constraint(expr=fee >= price)
        self.add(Disjunction(expr=[van, lorry]))
        self.costs.append(fee)
        self.problem.choices["lorry"] = np.array([0, 1])
        self.readers["lorry"] = lambda: int(lorry.indicator_var.value)
        self.problem.costs.append(lambda point: price * point["lorry"])
        self.problem.margins.append(
            lambda p: np.where(p["lorry"], p[other]["T"] / wait - 1, 1 - p[one]["Q"] / load)
        )

    def _objective(self):
        """The items' total, their worst, or the mean of the worse half (CVaR)."""
        count = len(self.items)
        kind = self.rng.choice(["total", "worst", "CVaR"], p=[0.7, 0.18, 0.12])
        self.added.append(kind)
        # Under a risk measure, each item's cost is taken from a target that is about its best.
        below = self.money * self.rng.uniform(2, 2.4, count)
        targets = [float(alone["net_cost"]) for alone in self.alone] - below
        targets = [0.0] * count if kind == "total" else targets.tolist()
        rows = list(zip(self.shares, self.blocks, targets, strict=True))
        costs = [s(self.model.component) * (block.net_cost - target) for s, block, target in rows]

        def each(point):
            parts = (s(point.get) * (point[k]["net_cost"] - t) for k, (s, _, t) in enumerate(rows))
            return np.stack(np.broadcast_arrays(*parts))

        if kind == "total":
            total = sum(costs)
            self.problem.costs.append(lambda point: each(point).sum(axis=0))
        else:
            tail = 1 if kind == "worst" else (count + 1) // 2
            total = level = self.add(pyo.Var())
            for cost in costs:
                excess = 0 if kind == "worst" else self.add(pyo.Var(within=pyo.NonNegativeReals))
                self.require(level + excess >= cost)
                total = total + excess / tail
            self.problem.costs.append(lambda p: np.sort(each(p), axis=0)[-tail:].mean(axis=0))
        self.model.del_component("objective")
        self.model.objective = pyo.Objective(expr=total + sum(self.costs))

    def loaded_cost(self):
        """The oracle's price for the values in the model; infinite if they break anything."""
        point = self.problem.priced({name: read() for name, read in self.readers.items()})
        variables = self.model.component_data_objects(pyo.Var, descend_into=True)
        sound = all(variable.value in variable.domain for variable in variables)
        for k, block in enumerate(self.blocks):
            sound &= abs(point[k]["T"] / block.T.value - 1) < 1e-8
        for k, size in self.in_cases:
            sound &= abs((cases := point[k]["Q"] / size) - np.round(cases)) < 1e-7
        return float(self.problem.cost(point, allowance=1e-7)) if sound else np.inf


def extended(seed):
    """A model that has a plan, and the cost of the best that brute force finds."""
    rng = np.random.default_rng(seed)
    while True:
        case = Extended(rng)
        if len(case.added) > 2 and np.isfinite(best := brute_force(case.problem)):
            return case, best


def faults(case, best, result):
    """What is wrong with a result, in words."""
    if result.objective is None:
        return [f"no plan: {result.status}: {result.message}"]
    size = max(abs(best), sum(abs(float(alone["net_cost"])) for alone in case.alone))
    found = {
        "breaks a constraint": not np.isfinite(case.loaded_cost()),
        "is priced wrongly": abs(case.loaded_cost() - result.objective) > 1e-4 * size,
        "has a bound above the optimum": (result.bound or -np.inf) > best + 1e-8 * size,
        "is not the optimum": result.objective > best + 1e-4 * size,
        "is not solved": result.status != "solved",
    }
    return [fault for fault, present in found.items() if present]
