"""Prices a solver's answer on a new, untransformed model, with no help from any solver."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import pyomo.core as pyo
from pyomo.core.expr import identify_variables
from pyomo.gdp import Disjunct, Disjunction

from eoq_pyomo.checking.components import EVERYWHERE, sense_of, sole_objective
from eoq_pyomo.checking.evaluator import Evaluator, value_of
from eoq_pyomo.item.finding import find_items
from eoq_pyomo.item.policy import follow_decisions, set_policy
from eoq_pyomo.item.record import Item
from eoq_pyomo.item.refresh import checked_values

_SOLVER_TOLERANCE = 2e-6
_LONGEST_MOVE = 1e-4


class Point(NamedTuple):
    """The decisions in an answer. Regimes and helper variables follow from them."""

    policies: list[tuple[float, float]]
    """Each item's T and t1."""
    base_cycle: float | None = None
    multiples: tuple[float, ...] = ()
    fraction: tuple[float, str] = (0.0, "")
    """The furthest that an integer or binary variable is from a whole number, and which."""
    decisions: tuple[tuple[str, float], ...] = ()
    """By name: the variables that parameters depend on, and the user's Disjuncts' binaries."""


class Price(NamedTuple):
    objective: float
    sign: int
    """1 for a cost and −1 for a profit."""
    size: float
    """What differences in the objective are measured against."""
    violation: float
    violated: str


def read_point(model: Any) -> Point:
    def level(variable: Any) -> float:
        return math.nan if variable.value is None else float(variable.value)

    fractions = [
        (min(level(each) % 1, -level(each) % 1), f"integrality of {each.name}")
        for each in model.component_data_objects(pyo.Var, descend_into=(pyo.Block, Disjunct))
        if each.is_integer() and math.isfinite(level(each))
    ]
    items = find_items(model)
    policies = [(level(item.block.T), level(item.t1)) for item in items]
    decided = [x for item in items if (own := item.decisions()) for x in own.variables]
    decided += [option.binary_indicator_var for option in _options(model, items)]
    point = Point(
        policies,
        fraction=max(fractions, default=(0.0, "")),
        decisions=tuple({each.name: level(each) for each in decided}.items()),
    )
    if model.component("base_cycle") is None:
        return point
    multiples = tuple(map(level, model.multiple.values()))
    return point._replace(base_cycle=level(model.base_cycle), multiples=multiples)


def _options(model: Any, items: list[Item]) -> list[Any]:
    """The Disjuncts that are not regimes."""
    cases = {id(case) for item in items for case in item.cases}
    found = model.component_data_objects(Disjunct, descend_into=EVERYWHERE)
    return [each for each in found if id(each) not in cases]


def _load_decisions(model: Any, point: Point) -> list[tuple[float, str]]:
    """Gives how far each lies outside its bounds."""
    violations = []
    for name, level in point.decisions:
        variable = model.find_component(name)
        if not math.isfinite(level):
            raise ValueError(f"{name} has no value")
        low, high = variable.bounds
        excess = max(low - level, level - high) / (max(abs(low), abs(high)) or 1.0)
        violations.append((excess, f"bounds of {name}"))
        variable.set_value(round(level) if variable.is_binary() else level, skip_validation=True)
    return violations


def price(model: Any, point: Point) -> Price:
    """The true objective of a point, and the worst of its violations, relative to the limit."""
    items, sign = find_items(model), sense_of(model)
    try:
        outside = _load_decisions(model, point)
        chosen = [pair for pair in zip(items, point.policies, strict=True) if pair[0].is_chosen]
        for item, (cycle, t1) in chosen:
            _load_policy(item, cycle, t1)
        if point.base_cycle is not None:
            if not (point.base_cycle > 0 and all(k > 0.5 for k in point.multiples)):
                raise ValueError("the base cycle and its multiples must be above 0")
            model.base_cycle.set_value(point.base_cycle, skip_validation=True)
            for variable, multiple in zip(model.multiple.values(), point.multiples, strict=True):
                variable.set_value(multiple, skip_validation=True)
        value = Evaluator()
        objective = float(value(sole_objective(model).expr))
        violations = [point.fraction, *outside, *_violations(model, value)]
        violations += _choice_violations(model, items, value)
        for item, (cycle, t1) in chosen:
            violations.append((max(-t1, t1 - cycle) / cycle, f"0 ≤ {item.t1.name} ≤ T"))
        if not all(map(math.isfinite, (objective, *(amount for amount, _ in violations)))):
            raise ValueError("the costs cannot be computed there")
    except (ArithmeticError, ValueError) as error:
        return Price(math.nan, sign, math.nan, math.inf, f"the model's range: {error}")
    # Income can cancel an item's costs, and an objective near 0 is no yardstick.
    size = sum(
        max(abs(value(block.net_cost)), value(block.order_cost) / block.T.value)
        for block in (item.block for item, _ in chosen)
    ) or (abs(objective) or 1.0)
    amount, name = max(violations)
    return Price(objective, sign, size, amount + 0.0, name)


def _load_policy(item: Item, cycle: float, t1: float) -> None:
    """Set a policy, or the one just across a regime's edge if that is in reach and cheaper.

    A solver may stop short of a price break by its tolerance, and mean the lower price. Moving
    the policy, rather than granting the price, keeps the figure that of a real policy.
    """
    if not (0 < cycle < math.inf and math.isfinite(t1)):
        raise ValueError(f"{item.block.T.name} = {cycle:g} with t1 = {t1:g} is no policy")
    t1 = min(max(t1, 0.0), cycle)
    decisions = item.decisions()
    decided = decisions.values_at(decisions.loaded) if decisions else {}
    longest = item.horizon(checked_values(item) | decided).stock
    if decisions:
        follow_decisions(item)
    if t1 > longest * (1 + _LONGEST_MOVE):
        raise ValueError(f"costs can be computed only up to {item.t1.name} = {longest:.6g}")

    def regime_at(stretch: float) -> list[bool]:
        set_policy(item, stretch * cycle, stretch * t1)
        return [case.indicator_var.value for case in item.cases]

    def cost_at(stretch: float) -> float:
        regime_at(stretch)
        return value_of(item.block.net_cost)

    here, stretches = regime_at(1.0), [1.0]
    least = min(size for size in (1.0, t1, value_of(item.block.Q)) if size > 0)
    reach = min(_SOLVER_TOLERANCE / least, _LONGEST_MOVE)
    for far in (1 - reach, 1 + reach):
        if regime_at(far) != here:
            near = 1.0
            while abs(far - near) > 1e-12:
                middle = (near + far) / 2
                near, far = (middle, far) if regime_at(middle) == here else (near, middle)
            stretches.append(far)
    regime_at(min(stretches, key=cost_at) if len(stretches) > 1 else 1.0)


def _choice_violations(
    model: Any, items: list[Item], value: Evaluator
) -> Iterator[tuple[float, str]]:
    """Of the user's Disjunctions, and of the constraints in the Disjuncts that are chosen."""
    options = _options(model, items)
    chosen, known = [each for each in options if each.indicator_var.value], set(map(id, options))
    for option in chosen:
        yield from _violations(option, value)
    for block in (model, *chosen) if options else ():
        for choice in block.component_data_objects(Disjunction, active=True):
            count = sum(bool(each.indicator_var.value) for each in choice.disjuncts)
            if id(choice.disjuncts[0]) in known and (not count or (choice.xor and count > 1)):
                yield 1.0, choice.name


def _violations(model: Any, value: Evaluator) -> Iterator[tuple[float, str]]:
    """Of the constraints outside the regimes; each item is in the regime that its policy fits."""
    for row in model.component_data_objects(pyo.Constraint, active=True, descend_into=pyo.Block):
        level = float(value(row.body))
        for bound, side in ((row.lb, -1), (row.ub, 1)):
            if bound is not None and not (excess := side * (level - bound)) <= 0:
                times = (abs(x.value) for x in identify_variables(row.body) if x.is_continuous())
                yield excess / (abs(bound) or max(times, default=1.0)), row.name
