"""Lists what a joint model has besides its items."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr.visitor import identify_variables
from pyomo.gdp import Disjunction

from eoq_pyomo.arrays.kinds import AXES
from eoq_pyomo.checking.components import EVERYWHERE, owning_disjunct
from eoq_pyomo.checking.domains import Domain
from eoq_pyomo.item.record import Item
from eoq_pyomo.joint.joint_model import LeastOrder, record_of
from eoq_pyomo.joint.reading.in_step import find_in_step
from eoq_pyomo.joint.reading.options import as_options
from eoq_pyomo.joint.reading.ownership import Additions
from eoq_pyomo.solving.program import bound_or


class Survey:
    """The base cycles and least order values; and in ``added``, all the rest that is in force."""

    def __init__(self, model: Any, items: list[Item], logic_is_set: bool) -> None:
        parts = _added_parts(model, items)
        self.in_step = find_in_step(parts[pyo.Constraint], items)
        self.cadence = self.in_step.variables.copy()
        """The ids of the variables that say when suppliers are ordered from."""
        self.least_orders: list[tuple[LeastOrder, int]] = []
        """Those in force, each with its base cycle's place."""
        self.helpers: list[tuple[Any, Any]] = []
        self.settled = self.in_step.constraints | self.cadence
        record = record_of(model)
        for least in record.least_orders if record else ():
            self._read_least_order(least)

        self.bounds: list[tuple[int, str, float, float]] = []
        self.left_out: list[str] = []
        self.twins: list[Any] = []
        constraints = [each for each in parts[pyo.Constraint] if id(each) not in self.settled]
        for k, item in enumerate(items):
            constraints += self._read_variables(k, item)
        disjunctions, rules = parts[Disjunction], parts[pyo.LogicalConstraint]
        if logic_is_set:
            disjunctions = [x for x in disjunctions if _is_open(x.disjuncts)]
            rules = [x for x in rules if list(identify_variables(x.expr, False))]
        if holding_items := {id(item.option) for item in items if item.option is not None}:
            in_use = {id(owning_disjunct(each)) for each in (*constraints, *disjunctions, *rules)}
            split = [(each, as_options(each, holding_items, in_use)) for each in disjunctions]
            disjunctions = [
                part for whole, parts in split for part in (parts[0] if parts else [whole])
            ]
            constraints += [parts[1] for _, parts in split if parts]
        self.added = Additions(constraints, disjunctions, rules)
        self.has_discrete = bool(self.twins or disjunctions or holding_items) or any(
            not (each.fixed or id(each) in self.settled) and Domain.of(each).is_discrete
            for each in parts[pyo.Var]
        )

    def _read_least_order(self, least: LeastOrder) -> None:
        """Unless the user has changed it, which leaves it to the slower route."""
        members = [self.in_step.multiples.get(k) for k in least.supplier.members.tolist()]
        as_built = all(
            each.expr is built and (each.active or each is least.constraint)
            for each, built in least.parts
        ) and all(
            not each.fixed and each.bounds in ((0, 1), (1, None)) for each, _ in least.helpers
        )
        places = {member and member[1] for member in members}
        if as_built and len(places) == 1 and (place := places.pop()) is not None:
            self.least_orders += [(least, place)] * least.constraint.active
            self.helpers += least.helpers
            self.cadence |= {id(each) for each, _ in least.helpers}
            self.settled |= {id(each) for each, _ in (*least.parts, *least.helpers)}

    def _read_variables(self, k: int, item: Item) -> list[Any]:
        """Note the user's bounds on an item's Vars. A domain goes to a twin that must equal it."""
        ties = []
        for variable, _, _ in item.variables:
            if not (variable.fixed or Domain.of(variable).is_interval):
                twin = pyo.Var(within=variable.domain, name=variable.name)
                twin.construct()
                tie = pyo.Constraint(expr=variable - twin == 0, name=f"domain of {variable.name}")
                tie.construct()
                self.twins.append(twin)
                ties.append(tie)
            low, high = item.user_bounds(variable)
            if low is None and high is None:
                continue
            if variable.local_name in AXES:
                self.bounds.append(
                    (k, variable.local_name, bound_or(low, 0), bound_or(high, np.inf))
                )
            else:
                self.left_out.append(f"the bounds of {variable.name}")
        return ties


def _is_open(cases: list[Any]) -> bool:
    return not all(case.indicator_var.fixed for case in cases)


def _added_parts(model: Any, items: list[Item]) -> dict[Any, list[Any]]:
    """By type, those that are active, not the items' own, and in no Disjunct that is ruled out."""
    ours = {id(each[0]) for item in items for each in (*item.constraints, *item.counts)}
    ours |= {id(case.binary_indicator_var) for item in items for case in item.cases}
    ours |= {id(item.block.regime) for item in items if item.choices}
    found: dict[Any, list[Any]] = {
        ctype: [] for ctype in (pyo.Constraint, Disjunction, pyo.LogicalConstraint, pyo.Var)
    }
    for block in model.block_data_objects(active=True, descend_into=EVERYWHERE):
        for ctype, parts in found.items():
            for component in block.component_map(ctype).values():
                if id(component) not in ours and _may_hold(component):
                    parts += [
                        each for each in component.values() if ctype is pyo.Var or each.active
                    ]
    return found


def _may_hold(component: Any) -> bool:
    owner = owning_disjunct(component)
    return owner is None or not owner.indicator_var.fixed or bool(owner.indicator_var.value)
