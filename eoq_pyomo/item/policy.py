"""Writes a policy, and the search bounds around it, into an item's Pyomo components."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

from eoq_pyomo.checking.evaluator import Evaluator, value_of
from eoq_pyomo.item.decisions import Decisions
from eoq_pyomo.item.horizon import Horizon
from eoq_pyomo.item.parameters import Values, flatten
from eoq_pyomo.item.production import crest_time
from eoq_pyomo.item.purchasing import safety_factor
from eoq_pyomo.item.record import Item, Limit

_MARGIN = 1.0005


def longest_allowed(item: Item, axes: Sequence[str]) -> float:
    """The least of the upper limits that always hold on any of ``axes``."""
    longest = float("inf")
    for limit in item.limits:
        if limit.case is None and limit.high is not None and limit.axis in axes:
            gain = value_of(limit.gain)
            # A limit that leaves nothing gives no bound: the solve will report it.
            if gain > 0 and (edge := value_of(limit.high)) > 0:
                longest = min(longest, edge / gain)
    return longest


def set_safety_factor(item: Item, values: Values) -> None:
    if "safety_factor" in item.derived:
        item.derived["safety_factor"].value = float(safety_factor(values))


def set_search_bounds(item: Item, values: Values, scales: Horizon) -> None:
    """Give T the finite bounds that big-M, hull and global solvers need.

    ``eoq.solve`` does not stop at them: it searches out to the horizon.
    """
    longest = longest_allowed(item, ["T"] if item.shortages else ["T", "t1"])
    # Just past a real limit, so that the limit binds and the bound does not.
    reach = min(float(scales.reach), longest * 1.001)
    item.derived["search_min"].value = min(float(scales.near), reach) / 1000
    if "crest_time" in item.derived:
        latest = min(longest, float(scales.stock))
        item.derived["crest_time"].value = float(crest_time(flatten(values), latest)[0])
    _reach_to(item, reach, min(reach, float(scales.stock)))
    for param, expression in item.ceilings:
        param.value = value_of(expression)


def set_search_bounds_over(item: Item, values: Values, decisions: Decisions) -> None:
    """As ``set_search_bounds``, so that they hold over the decisions' whole range."""
    found = []
    with decisions.restored():
        for point in decisions.allowed_grid(steps=16 // 2 ** len(decisions.variables))[:32]:
            decisions.load(point)
            there = values | decisions.values_at(point)
            set_search_bounds(item, there, item.horizon(there))
            found.append([param.value for param in item.derived.values()])
    for (name, param), levels in zip(item.derived.items(), zip(*found, strict=True), strict=True):
        if name == "search_min" or "max" in name:
            param.value = min(levels) if name == "search_min" else max(levels)
    follow_decisions(item)


def follow_decisions(item: Item) -> None:
    """Bring the derived Params in line with the decisions' present values."""
    if "crest_time" in item.derived:
        values = item.current_values()
        latest = min(longest_allowed(item, ["T", "t1"]), float(item.horizon(values).stock))
        if latest > 0:
            item.derived["crest_time"].value = float(crest_time(flatten(values), latest)[0])
    levels = list(item.ceilings)
    if "search_max_order" in item.derived:
        levels.append((item.derived["search_max_order"], item.block.order_size))
    for param, expression in levels:
        param.value = max(param.value, value_of(expression))


def _reach_to(item: Item, cycle: float, stock: float) -> None:
    block = item.block
    item.derived["search_max"].value = cycle
    if "search_max_order" in item.derived:
        kept = [(variable, variable.value) for variable, _, _ in item.variables]
        _write(block.T, cycle)
        _write(item.t1, min(stock, longest_allowed(item, ["t1"])))
        if "freshness" in item.choices:
            _write(block.fresh_until, min(item.t1.value, value_of(block.deterioration_onset)))
        most = value_of(item.Q)
        if item.shortages:
            most += cycle * value_of(item.params.get("shortage_demand", block.demand_base))
        item.derived["search_max_order"].value = most * 1.001
        for variable, value in kept:
            _write(variable, value)


def on_search_bound(item: Item) -> bool:
    block = item.block
    return not block.search_min.value * _MARGIN < block.T.value < block.search_max.value / _MARGIN


def widen_search_bounds(item: Item) -> None:
    """Stretch the search bounds, if need be, to hold the item's present policy well inside."""
    cycle, low, high = item.block.T.value, item.derived["search_min"], item.derived["search_max"]
    if cycle < low.value * _MARGIN:
        low.value = cycle / 2
    if cycle > high.value / _MARGIN:
        _reach_to(item, 2 * cycle, 1.1 * (item.t1.value or 0))
    if item.movable:
        follow_decisions(item)


def _write(variable: Any, value: float | None) -> None:
    variable.set_value(value, skip_validation=True)


def set_policy(item: Item, cycle: float, t1: float, cases: Sequence[Any] | None = None) -> None:
    """Set T and t1, the regime and the Vars that follow from them.

    Without ``cases``, each choice takes the case that the policy fits best.
    """
    _write(item.t1, t1)
    _write(item.block.T, cycle)
    pending = dict(enumerate(item.choices.values()))
    chosen = list(cases or ())
    for variable, case, expression, _ in item.definitions:
        if cases is None and case is not None:
            for key, options in list(pending.items()):
                if any(option is case for option in options):
                    chosen.append(min(pending.pop(key), key=partial(_miss, item, Evaluator())))
        if case is None or any(case is option for option in chosen):
            _write(variable, value_of(expression))
    for variable, needed in item.counts:
        _write(variable, max(int(value_of(needed)), 1))
    for option in item.cases:
        if not option.indicator_var.fixed:
            option.indicator_var.set_value(any(option is case for case in chosen))


def _miss(item: Item, value: Evaluator, case: Any) -> float:
    limits = [limit for limit in item.limits if limit.case is case]
    return max([_excess(item, value, limit) for limit in limits], default=0.0)


def _excess(item: Item, value: Evaluator, limit: Limit) -> float:
    level = value(limit.gain) * value(item.axis(limit.axis))
    return level - value(limit.high) if limit.low is None else value(limit.low) - level
