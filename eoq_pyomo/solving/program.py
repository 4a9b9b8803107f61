"""A whole Pyomo model, with whatever the user has added, as columns and rows for all its regimes.

The Boolean variables become switches that are set for each solve. An item's helper Vars are
replaced by their definitions, and with shortages its T by t1 + w, so that every iterate is a
policy that can be priced.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np
import pyomo.core as pyo

from eoq_pyomo.checking.components import (
    EVERYWHERE,
    bounds_of,
    check_components,
    check_owner,
    constant,
    owning_disjunct,
    sole_objective,
)
from eoq_pyomo.checking.domains import REALS, Domain, Domains
from eoq_pyomo.compiling.to_casadi import Translator, column, substitute_definitions
from eoq_pyomo.errors import InputError
from eoq_pyomo.item.production import CREST_DEPENDS_ON
from eoq_pyomo.item.record import Item
from eoq_pyomo.solving.big_m import big_terms_first
from eoq_pyomo.solving.logic import Combination, Logic
from eoq_pyomo.solving.program_functions import ProgramFunctions

TOLERANCE = 1e-9
"""How far a row may be broken, as a share of its size."""


@dataclass(frozen=True)
class Row:
    """low ≤ body ≤ high, if the switch at position ``switch`` is on or there is none."""

    name: str
    source: Any
    """The Pyomo expression of the body."""
    low: float
    high: float
    switch: int | None = None
    implied: bool = False
    """The bounds that an item's cell puts on its variables already see to it."""
    structural: bool = False
    """It only says what an item's variables or regimes mean."""
    constraint: Any = None
    """None for a row that stands for a Var's bounds or domain."""


def bound_or(bound: float | None, default: float) -> float:
    return default if bound is None else float(bound)


class Program:
    def __init__(
        self, model: Any, items: list[Item], objective: Any = None, counts_follow: bool = False
    ) -> None:
        """``objective`` stands in for the model's own.

        If ``counts_follow``, the items' whole numbers are those that a policy calls for. They then
        jump with it, which suits pricing it but not a search.
        """
        check_components(model)
        self.model, self.items, self.logic = model, items, Logic(model)
        self.switches = ca.SX.sym("y", len(self.logic.switches))
        self._binaries = {
            id(binary): self.switches[position]
            for position, switch in enumerate(self.logic.switches)
            if (binary := switch.get_associated_binary()) is not None
        }
        self._symbols: list[Any] = []
        self.columns: list[Any] = []
        """The Var of each column; None for an item's own t1 and w."""
        self.translate = Translator(self._leaf)
        self.rows: list[Row] = []
        self.dependents: list[Any] = []
        """The items' Vars, whose values follow from the columns."""
        self.intact = [item.intact() for item in items]
        self.decisions = {k: each for k, item in enumerate(items) if (each := item.decisions())}
        """By item, for those that have any."""
        self.ranged = [intact and k not in self.decisions for k, intact in enumerate(self.intact)]
        """For each item, whether its cells' ranges stand for its limits."""
        self._stale = {
            id(items[k].derived["crest_time"]): items[k]
            for k, each in self.decisions.items()
            if "crest_time" in items[k].derived and not CREST_DEPENDS_ON.isdisjoint(each.names)
        }
        self.policy_columns = [self._policy_columns(item) for item in items]
        implied, defining, structural = set(), set(), set()
        for item, intact, ranged in zip(items, self.intact, self.ranged, strict=True):
            defining |= self._define(item, intact)
            for variable, needed in item.counts if counts_follow else ():
                self.translate.assign(variable, self.translate.with_jumps(needed))
                self.dependents.append(variable)
            ordered = {id(item.block.component("stock_within_cycle"))}
            implied |= ordered
            structural |= ordered | {
                id(each.constraint) for each in item.limits if each.case is not None
            }
            if ranged:
                implied |= {
                    id(limit.constraint)
                    for limit in item.limits
                    if limit.axis == "t1" or not item.shortages
                }

        self.goal = sole_objective(model) if objective is None else objective
        self.sign = 1 if self.goal.sense == pyo.minimize else -1
        self.objective = self.sign * self.translate(self.goal.expr)
        for constraint in model.component_data_objects(
            pyo.Constraint, active=True, descend_into=EVERYWHERE
        ):
            if id(constraint) not in defining:
                owner = owning_disjunct(constraint)
                body, low, high = big_terms_first(constraint.body, *bounds_of(constraint))
                row = Row(
                    name=constraint.getname(fully_qualified=True, relative_to=model),
                    source=body,
                    low=low,
                    high=high,
                    switch=None if owner is None else self.logic.position(owner),
                    implied=id(constraint) in implied,
                    structural=id(constraint) in structural,
                    constraint=constraint,
                )
                self.rows.append(row)
        self.bodies = column([self.translate(row.source) for row in self.rows])
        self.terms = [
            {name: self.translate(term) for name, term in item.block.cost.items()} for item in items
        ]
        self.decision_columns = {
            k: self._columns_of(each.variables) for k, each in self.decisions.items()
        }
        """By item, the column of each of its decisions; −1 for the binary of a Disjunct."""
        self.is_decision = np.isin(
            np.arange(len(self.columns)),
            [j for each in self.decision_columns.values() for j in each],
        )
        self.x = column(self._symbols)
        self.row_low = np.array([row.low for row in self.rows])
        self.row_high = np.array([row.high for row in self.rows])
        self.implied = np.array([row.implied for row in self.rows], dtype=bool)
        self.row_switch = np.array([-1 if r.switch is None else r.switch for r in self.rows], int)
        self.is_policy = np.array([variable is None for variable in self.columns], dtype=bool)
        self.domains = Domains([REALS if v is None else Domain.of(v) for v in self.columns])
        self.compiled = ProgramFunctions(self.x, self.switches, self.objective, self.bodies)

    def _columns_of(self, variables: list[Any]) -> np.ndarray:
        for variable in variables:
            self.translate(variable)
        places = {id(variable): j for j, variable in enumerate(self.columns)}
        return np.array([places.get(id(variable), -1) for variable in variables])

    def _new_column(self, variable: Any) -> Any:
        self.columns.append(variable)
        self._symbols.append(ca.SX.sym(f"x{len(self._symbols)}"))
        return self._symbols[-1]

    def _leaf(self, node: Any) -> Any:
        if node.is_expression_type():
            return None
        if id(node) in self._binaries:
            return self._binaries[id(node)]
        if not node.is_variable_type() or node.fixed:
            if item := self._stale.get(id(node)):
                raise InputError(
                    f"The peak stock of {item.block.name} cannot be used: under production with "
                    "changing demand, its time has no formula that could follow a decision."
                )
            return constant(node)
        check_owner(node, self.model)
        return self._new_column(node)

    def _policy_columns(self, item: Item) -> list[int]:
        first, t1 = len(self.columns), self._new_column(None)
        self.translate.assign(item.t1, t1)
        if item.shortages:
            wait = self._new_column(None)
            self.translate.assign(item.block.T, t1 + wait)
            self.translate.assign(item.wait, wait)
        return list(range(first, len(self.columns)))

    def _switch(self, case: Any) -> Any:
        """A case has none if its item is in a Disjunct that has been deactivated."""
        return 0 if (position := self.logic.position(case)) is None else self.switches[position]

    def binary_levels(self, combination: Combination) -> dict[int, bool]:
        """By id, the binaries that stand for switches."""
        switches = enumerate(self.logic.switches)
        return {id(each.get_associated_binary()): k in combination for k, each in switches}

    def chosen(self, combination: Combination) -> np.ndarray:
        """Which items are part of a combination."""
        options = [item.option for item in self.items]
        return np.array([x is None or self.logic.position(x) in combination for x in options], bool)

    def _define(self, item: Item, intact: bool) -> set[int]:
        """Replace an item's helper Vars, and return the constraints that this makes redundant."""
        definitions = item.definitions if intact or item.defined_as_built() else []
        substitute_definitions(self.translate, definitions, self._switch)
        own = [item.block.T, item.t1, *(definition.variable for definition in definitions)]
        for variable in {id(variable): variable for variable in own}.values():
            self.dependents.append(variable)
            name = variable.getname(fully_qualified=True, relative_to=self.model)
            low, high = item.user_bounds(variable)
            if low is not None or high is not None:
                ends = bound_or(low, -np.inf), bound_or(high, np.inf)
                self.rows.append(Row(f"bounds of {name}", variable, *ends))
            if not (variable.fixed or Domain.of(variable).is_interval):
                twin = pyo.Var(within=variable.domain)
                twin.construct()
                self.translate.assign(twin, self._new_column(twin))
                self.rows.append(Row(f"domain of {name}", variable - twin, 0.0, 0.0))
        return {id(definition.constraint) for definition in definitions}

    @cached_property
    def column_bounds(self) -> np.ndarray:
        """The lower and the upper bounds of the columns; none for an item's t1 and w."""
        bounds = [(-np.inf, np.inf) if v is None else bounds_of(v) for v in self.columns]
        return np.reshape(bounds, (-1, 2)).T

    @cached_property
    def regime_columns(self) -> list[int]:
        """The binaries of the items' cases, which are columns once a model is transformed."""
        binaries = {id(case.binary_indicator_var) for item in self.items for case in item.cases}
        return [j for j, variable in enumerate(self.columns) if id(variable) in binaries]

    @cached_property
    def count_columns(self) -> np.ndarray:
        """Which columns are the items' own whole numbers."""
        counts = {id(variable) for item in self.items for variable, _ in item.counts}
        return np.array([id(variable) in counts for variable in self.columns], dtype=bool)

    @cached_property
    def as_built(self) -> bool:
        """Whether it is one item to which the user has added nothing but fixed indicators."""
        if len(self.items) != 1 or not self.ranged[0] or self.items[0].option is not None:
            return False
        item = self.items[0]
        ours = {id(constraint) for constraint, _ in item.constraints}
        return (
            item.is_own(self.goal)
            and item.counts_as_built()
            and all(id(row.constraint) in ours for row in self.rows)
            and len(self.logic.switches) == len(item.cases)
        )

    def setting(self, combination: Combination) -> np.ndarray:
        setting = np.zeros(len(self.logic.switches))
        setting[list(combination)] = 1
        return setting

    def in_force(self, combination: Combination) -> np.ndarray:
        return np.append(self.setting(combination), 1)[self.row_switch] > 0
