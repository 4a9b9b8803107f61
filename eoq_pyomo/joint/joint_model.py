"""One Pyomo model for all the items of a table, with their suppliers and limits."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import pyomo.core as pyo
from pyomo.common.gc_manager import PauseGC

from eoq_pyomo.errors import InputError
from eoq_pyomo.files.joint_tables import SharedLimit, Supplier
from eoq_pyomo.item.populate import cycle_of, populate_all
from eoq_pyomo.item.purchasing import at_most
from eoq_pyomo.item.record import Item
from eoq_pyomo.joint.request import OVERALL, QUANTITIES, Request, check_shared, least_order_name

_ATTRIBUTE = "_eoq_joint"


@dataclass
class LeastOrder:
    """A supplier's least order value in a model."""

    supplier: Supplier
    constraint: Any
    parts: list[tuple[Any, Any]]
    """That constraint and those that define its terms, each with its expression as built."""
    helpers: list[tuple[Any, Any]]
    """Its whole numbers, each with the value that a plan calls for."""


@dataclass
class Record:
    """What a joint model remembers of how it was built."""

    extra: pd.DataFrame
    remarks: dict[str, str]
    """What was left out of each item's row, by name."""
    suppliers: list[Supplier]
    labels: dict[str, str] = field(default_factory=dict)
    """The user's name for each constraint that came from a table."""
    least_orders: list[LeastOrder] = field(default_factory=list)
    inner: list[Any] = field(default_factory=list)
    """The indexed constraints that are no limits, but say what a base cycle means."""


def record_of(model: Any) -> Record | None:
    return getattr(model, _ATTRIBUTE, None)


def model_of(request: Request) -> pyo.ConcreteModel:
    table, joint = request.table, pyo.ConcreteModel(name="joint")
    remarks = {table.names[row]: remark for row, remark in table.remarks.items()}
    record = Record(table.extra, remarks, request.suppliers)
    setattr(joint, _ATTRIBUTE, record)
    joint.names = pyo.Set(initialize=table.names)
    joint.item = pyo.Block(joint.names)
    with PauseGC():
        blocks = [joint.item[name] for name in table.names]
        items = populate_all(blocks, map(request.rows.item, range(len(blocks))))
        for limit in request.all_limits[: len(request.overall)]:
            joint.add_component(f"{limit.name}_limit", most := _params(limit.at_most))
            joint.add_component(limit.name, pyo.Constraint(expr=_use(limit, items) <= most))
        if request.limits:
            _add_limits(joint, record, request.limits, items)
        total = pyo.quicksum(item.block.net_cost for item in items)
        if request.suppliers:
            _put_in_step(joint, record, items)
            total = total + pyo.quicksum(
                joint.shared_order_cost[name] / cycle for name, cycle in joint.base_cycle.items()
            )
        joint.objective = pyo.Objective(expr=total)
    return joint


def _params(values: Mapping[Any, float] | float) -> Any:
    """A mutable Param: indexed, unless there is one value without a name."""
    if isinstance(values, Mapping) and None not in values:
        return pyo.Param(list(values), initialize=values, mutable=True, within=pyo.Any)
    value = values[None] if isinstance(values, Mapping) else values
    return pyo.Param(initialize=value, mutable=True, within=pyo.Any)


def _use(limit: SharedLimit, items: list[Item]) -> Any:
    def term(block: Any, weight: float) -> Any:
        if limit.sum == "orders":
            return weight / block.T
        used = block.component(QUANTITIES[limit.sum])
        return weight * (block.unit_space * used if limit.sum == "space" else used)

    weights = limit.weights.tolist()
    terms = [
        term(item.block, weight) for item, weight in zip(items, weights, strict=True) if weight
    ]
    return pyo.quicksum(terms) if terms else 0 * items[0].block.Q


def _add_limits(joint: Any, record: Record, limits: list[SharedLimit], items: list[Item]) -> None:
    joint.at_least = _params({x.name: x.at_least for x in limits if math.isfinite(x.at_least)})
    joint.at_most = _params({x.name: x.at_most for x in limits if math.isfinite(x.at_most)})
    joint.limit = pyo.Constraint([limit.name for limit in limits])
    for limit in limits:
        low = joint.at_least[limit.name] if math.isfinite(limit.at_least) else None
        high = joint.at_most[limit.name] if math.isfinite(limit.at_most) else None
        joint.limit[limit.name] = (low, _use(limit, items), high)
        record.labels[joint.limit[limit.name].name] = limit.name


def _put_in_step(joint: Any, record: Record, items: list[Item]) -> None:
    suppliers, names = record.suppliers, list(joint.names)
    joint.shared_order_cost = _params({each.name: each.shared_order_cost for each in suppliers})
    index = [] if suppliers[0].name is None else [[each.name for each in suppliers]]
    joint.base_cycle = pyo.Var(*index, within=pyo.NonNegativeReals)
    rows = np.sort(np.concatenate([each.members for each in suppliers])).tolist()
    in_step = joint.names if len(rows) == len(names) else [names[row] for row in rows]
    joint.multiple = pyo.Var(in_step, within=pyo.PositiveIntegers, initialize=1)
    joint.in_step = pyo.Constraint(joint.multiple.index_set())
    record.inner.append(joint.in_step)
    for supplier in suppliers:
        cycle, members = joint.base_cycle[supplier.name], supplier.members.tolist()
        cycle.value = min(items[row].block.T.value for row in members)
        for row in members:
            item, multiple = items[row], joint.multiple[names[row]]
            item.order_cost_share = joint.shared_order_cost[supplier.name] / len(members)
            joint.in_step[names[row]] = item.block.T - multiple * cycle == 0
            if supplier.common_cycle:
                multiple.fix(1)
    if steps := {each.name: each.cycle_multiple for each in suppliers if each.cycle_multiple}:
        joint.cycle_multiple = _params(steps)
        joint.periods = pyo.Var(list(steps), within=pyo.PositiveIntegers, initialize=1)
        joint.on_calendar = pyo.Constraint(list(steps))
        record.inner.append(joint.on_calendar)
        for name, step in joint.cycle_multiple.items():
            joint.on_calendar[name] = joint.base_cycle[name] - step * joint.periods[name] == 0
    if demanding := [each for each in suppliers if each.min_order_value]:
        _add_least_orders(joint, record, demanding, items)


def _add_least_orders(
    joint: Any, record: Record, suppliers: list[Supplier], items: list[Item]
) -> None:
    names = list(joint.names)
    rows = [row for supplier in suppliers for row in supplier.members.tolist()]
    in_cases = [names[row] for row in rows if cycle_of(items[row]).purchasing.rounds_up]
    joint.min_order_value = _params({each.name: each.min_order_value for each in suppliers})
    joint.in_every_order = pyo.Var([names[row] for row in rows], within=pyo.Binary, initialize=1)
    joint.skips_no_order = pyo.Constraint(joint.in_every_order.index_set())
    joint.least_cases = pyo.Var(in_cases, within=pyo.PositiveIntegers, initialize=1)
    joint.within_mean_order = pyo.Constraint(in_cases)
    joint.least_order = pyo.Constraint(joint.min_order_value.index_set())
    record.inner += [joint.skips_no_order, joint.within_mean_order]
    for supplier in suppliers:
        bills, parts, helpers = [], [], []
        for row in supplier.members.tolist():
            name, block, cycle, cases = names[row], items[row].block, cycle_of(items[row]), None
            joins, multiple = joint.in_every_order[name], joint.multiple[name]
            parts.append(joint.skips_no_order.add(name, joins * (multiple - 1) <= 0))
            helpers.append((joins, at_most(1 / multiple)))
            if cycle.purchasing.rounds_up:
                cases = joint.least_cases[name]
                rule = block.order_multiple * cases - block.Q <= 0
                parts.append(joint.within_mean_order.add(name, rule))
                helpers.append((cases, at_most(block.Q / block.order_multiple)))
            bills.append(joins * cycle.least_bill(cases))
        rule = pyo.quicksum(bills) >= joint.min_order_value[supplier.name]
        constraint = joint.least_order.add(supplier.name, rule)
        record.labels[constraint.name] = least_order_name(supplier.name)
        built = [(each, each.expr) for each in (constraint, *parts)]
        record.least_orders.append(LeastOrder(supplier, constraint, built, helpers))


def check_joint(joint: Any, record: Record) -> None:
    """Check a joint model's own Params as they now stand."""
    numbers = {}
    for name in (*OVERALL, "shared_order_cost"):
        param = f"{name}_limit" if name in OVERALL else name
        for attribute in (name, param):
            if joint.component(attribute) is None and attribute in vars(joint):
                raise InputError(
                    f"{attribute} was set on a model built without it. Build it again."
                )
        if name in OVERALL and None not in (joint.component(param), joint.component(name)):
            numbers[name] = joint.component(param).value
    check_shared(numbers, False)
    names = list(joint.names)
    for supplier in record.suppliers:
        multiples = (joint.multiple[names[row]] for row in supplier.members.tolist())
        # With no shared cost, something else must keep the base cycle from shrinking to 0.
        held = any(k.fixed or k.has_ub() for k in multiples)
        held |= bool(supplier.cycle_multiple or supplier.min_order_value)
        terms = ["shared_order_cost", *["cycle_multiple"] * bool(supplier.cycle_multiple)]
        params = [joint.component(term)[supplier.name] for term in terms]
        check_shared({param.name: param.value for param in params}, held)
    if record.least_orders:
        _check_levels(joint.min_order_value, may_be_negative=False)
    if len(record.labels) > len(record.least_orders):
        _check_levels(joint.at_least, may_be_negative=True)
        _check_levels(joint.at_most, may_be_negative=True)
    for name, block in joint.item.items():
        if not block.active:
            raise InputError(f"Item {name!r} is deactivated. Build the model again without it.")


def _check_levels(params: Any, may_be_negative: bool) -> None:
    for param in params.values():
        value = param.value
        is_number = isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
        if not is_number or (value < 0 and not may_be_negative):
            allowed = "a finite number" + ", 0 or above" * (not may_be_negative)
            raise InputError(f"{param.name} = {value!r} is not allowed: it must be {allowed}.")
