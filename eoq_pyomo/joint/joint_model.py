"""``build_joint``: one model for all the items of a table."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any

import pandas as pd
import pyomo.core as pyo
from pyomo.common.gc_manager import PauseGC

from eoq_pyomo.errors import InputError
from eoq_pyomo.files.item_table import ItemTable
from eoq_pyomo.files.reading import load_items
from eoq_pyomo.files.term_conflicts import without_conflicts
from eoq_pyomo.item.populate import populate
from eoq_pyomo.item.record import find_items
from eoq_pyomo.options import FileOptions
from eoq_pyomo.solving.settings import check_number

USES = {
    "space": lambda item: item.unit_space * item.peak_stock,
    "budget": lambda item: item.bill,
    "orders": lambda item: 1 / item.T,
    "waste": lambda item: item.waste,
}
"""Each shared limit's use by one item."""
_ATTRIBUTE = "_eoq_joint"


@dataclass
class Record:
    """What a joint model remembers of how it was built."""

    extra: pd.DataFrame
    in_step: list[tuple[Any, Any]] = field(default_factory=list)
    """Each item's constraint T = multiple × base cycle, with its expression as built."""
    remarks: dict[str, str] = field(default_factory=dict)
    """What was left out of each item's row, by name."""
    notes: list[str] = field(default_factory=list)
    """The warnings about terms that a base cycle rules out."""


def record_of(model: Any) -> Record | None:
    return getattr(model, _ATTRIBUTE, None)


def build_joint(
    items: Any,
    *,
    space: float | None = None,
    budget: float | None = None,
    orders: float | None = None,
    waste: float | None = None,
    shared_order_cost: float | None = None,
    common_cycle: bool = False,
    model: str | None = None,
    defaults: Mapping[str, Any] | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    time_unit: str | None = None,
    guess_columns: bool = False,
) -> pyo.ConcreteModel:
    """A ``ConcreteModel`` with a block ``item[name]`` for each row, minimising total net cost.

    Args:
        items: A DataFrame or a file, with valid rows of distinct names.
        space: Limit on Σ unit_space × peak_stock.
        budget: Limit on the bills for one order of each item.
        orders: Limit on Σ 1/T, the orders per unit time.
        waste: Limit on the units spoiled per unit time.
        shared_order_cost: Makes each T a whole multiple of a base cycle that costs this much.
        common_cycle: Makes every multiple 1.
        model, defaults, columns, sheet, decimal, encoding, time_unit, guess_columns: As in
            ``solve_table``.

    >>> import eoq_pyomo as eoq
    >>> items = pd.DataFrame({"demand_base": [1000, 4000], "order_cost": 20, "holding_cost": 4})
    >>> eoq.solve(build_joint(items, space=150)).items["Q"].round().tolist()
    [50.0, 100.0]
    """
    given = {"space": space, "budget": budget, "orders": orders, "waste": waste}
    limits = {name: limit for name, limit in given.items() if limit is not None}
    if not isinstance(common_cycle, bool):
        raise InputError(f"common_cycle = {common_cycle!r} is not allowed: it is True or False.")
    _check_numbers(given | {"shared_order_cost": shared_order_cost}, common_cycle)
    options = FileOptions(
        model, defaults, columns, sheet, decimal, encoding, time_unit, guess_columns
    )
    table = load_items(items, options, current=False)
    in_step = shared_order_cost is not None or common_cycle
    share = (shared_order_cost or 0.0) / max(len(table), 1) if in_step else None
    if in_step:
        table = without_conflicts(replace(table, notes=[]), share)
        for note in table.notes:
            warnings.warn(note, stacklevel=2)
    checked = _checked(table, share)

    joint, record = pyo.ConcreteModel(name="joint"), Record(table.extra)
    record.remarks = {table.names[row]: remark for row, remark in table.remarks.items()}
    record.notes = list(table.notes) if in_step else []
    setattr(joint, _ATTRIBUTE, record)
    joint.names = pyo.Set(initialize=table.names)
    joint.item = pyo.Block(joint.names)
    with PauseGC():
        for name, (definition, values) in zip(table.names, checked, strict=True):
            populate(joint.item[name], definition, values)
        blocks = list(joint.item.values())
        for name, limit in limits.items():
            joint.add_component(f"{name}_limit", _param(limit))
            used = pyo.quicksum(USES[name](block) for block in blocks)
            rule = used <= joint.component(f"{name}_limit")
            joint.add_component(name, pyo.Constraint(expr=rule))
        total = pyo.quicksum(block.net_cost for block in blocks)
        if in_step:
            _put_in_step(joint, record, shared_order_cost or 0.0, common_cycle)
            total = total + joint.shared_order_cost / joint.base_cycle
        joint.objective = pyo.Objective(expr=total)
    return joint


def _param(value: float) -> Any:
    return pyo.Param(initialize=float(value), mutable=True, within=pyo.Any)


def _put_in_step(joint: Any, record: Record, shared_cost: float, common: bool) -> None:
    joint.shared_order_cost = _param(shared_cost)
    for item in find_items(joint):
        item.order_cost_share = joint.shared_order_cost / len(joint.item)
    start = min(block.T.value for block in joint.item.values())
    joint.base_cycle = pyo.Var(within=pyo.NonNegativeReals, initialize=start)
    joint.multiple = pyo.Var(joint.names, within=pyo.PositiveIntegers, initialize=1)
    if common:
        joint.multiple.fix(1)
    joint.in_step = pyo.Constraint(
        joint.names,
        rule={
            name: block.T - joint.multiple[name] * joint.base_cycle == 0
            for name, block in joint.item.items()
        },
    )
    record.in_step = [(constraint, constraint.expr) for constraint in joint.in_step.values()]


def _check_numbers(numbers: Mapping[str, Any], common_cycle: bool) -> None:
    for name, number in numbers.items():
        may_be_zero = name == "waste" or (name == "shared_order_cost" and common_cycle)
        is_zero = isinstance(number, Real) and not isinstance(number, bool) and number == 0
        if number is not None and not (may_be_zero and is_zero):
            check_number(name, number)


def check_joint(joint: Any) -> None:
    """Check a joint model's own Params as they now stand."""
    numbers = {}
    for name in (*USES, "shared_order_cost"):
        param = f"{name}_limit" if name in USES else name
        for attribute in (name, param):
            if joint.component(attribute) is None and attribute in vars(joint):
                raise InputError(
                    f"{attribute} was set on a model built without it. Build it again."
                )
        if joint.component(param) is not None and joint.component(name) is not None:
            numbers[name] = joint.component(param).value
    multiples = joint.component("multiple")
    # With no shared cost, only a limit on some multiple keeps the base cycle from shrinking to 0.
    held = multiples is not None and any(k.fixed or k.has_ub() for k in multiples.values())
    _check_numbers(numbers, held)
    for name, block in joint.item.items():
        if not block.active:
            raise InputError(f"Item {name!r} is deactivated. Build the model again without it.")


def _checked(table: ItemTable, order_cost_share: float | None) -> list[Any]:
    checked = list(table.checked(order_cost_share))
    faults = [
        f"{name}: {outcome}"
        for name, outcome in zip(table.names, checked, strict=True)
        if isinstance(outcome, str)
    ]
    repeated: dict[str, list[str]] = {
        n: [] for n, count in Counter(table.names).items() if count > 1
    }
    for name, place in zip(table.names, table.places, strict=True):
        if name in repeated:
            repeated[name].append(f"{table.unit} {place}")
    faults += [f"{name}: duplicate name, at {', '.join(at)}." for name, at in repeated.items()]
    if faults:
        raise InputError(
            "\n  ".join(["A joint plan needs valid rows with distinct names:", *faults])
        )
    return checked
