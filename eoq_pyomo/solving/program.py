"""A whole Pyomo model, with whatever the user has added, compiled once for all its regimes.

The Boolean variables become switches that are set for each solve. An item's helper Vars are
replaced by their definitions, and with shortages its T by t1 + w, so that every iterate is a
policy that can be priced.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import casadi as ca
import numpy as np
import pyomo.core as pyo
from scipy import sparse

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
from eoq_pyomo.compiling.derivatives import has_dense_hessian, jacobian
from eoq_pyomo.compiling.to_casadi import Translator, column, substitute_definitions
from eoq_pyomo.compiling.to_numpy import ArrayFunction
from eoq_pyomo.item.record import Item
from eoq_pyomo.solving.big_m import big_terms_first
from eoq_pyomo.solving.logic import Combination, Logic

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
    switch: int | None
    implied: bool
    """The bounds that an item's cell puts on its variables already see to it."""
    structural: bool
    """It only says what an item's variables or regimes mean."""
    constraint: Any
    """None for a row that stands for a Var's bounds or domain."""


class Local(NamedTuple):
    """The program at one point. The objective is always to be minimised."""

    objective: float
    gradient: np.ndarray
    bend: np.ndarray
    """The diagonal of the objective's Hessian."""
    rows: np.ndarray
    jacobian: np.ndarray
    """Its entries that are not zero by structure, as ``Program.entries`` places them."""


def bound_or(bound: float | None, default: float) -> float:
    return default if bound is None else float(bound)


class Program:
    def __init__(self, model: Any, items: list[Item], objective: Any = None) -> None:
        """``objective`` stands in for the model's own."""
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
        self.policy_columns = [self._policy_columns(item) for item in items]
        implied, defining, structural = set(), set(), set()
        for item, intact in zip(items, self.intact, strict=True):
            defining |= self._define(item, intact)
            ordered = {id(item.block.component("stock_within_cycle"))}
            implied |= ordered
            structural |= ordered | {
                id(each.constraint) for each in item.limits if each.case is not None
            }
            if intact:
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
                self._add_row(
                    constraint.getname(fully_qualified=True, relative_to=model),
                    *big_terms_first(constraint.body, *bounds_of(constraint)),
                    None if owner is None else self.logic.position(owner),
                    id(constraint) in implied,
                    id(constraint) in structural,
                    constraint,
                )
        self.bodies = column([self.translate(row.source) for row in self.rows])
        self.terms = [
            {name: self.translate(term) for name, term in item.block.cost.items()} for item in items
        ]
        self.x = column(self._symbols)
        self.inputs = ca.vertcat(self.x, self.switches)
        self.row_low = np.array([row.low for row in self.rows])
        self.row_high = np.array([row.high for row in self.rows])
        self.implied = np.array([row.implied for row in self.rows], dtype=bool)
        self.row_switch = np.array([-1 if r.switch is None else r.switch for r in self.rows], int)
        self.is_policy = np.array([variable is None for variable in self.columns], dtype=bool)
        self.domains = Domains([REALS if v is None else Domain.of(v) for v in self.columns])
        self.jacobian = jacobian(self.bodies, self.x)
        self.entries = tuple(
            np.array(index, dtype=int) for index in self.jacobian.sparsity().get_triplet()
        )
        """The row and the column of each entry of the Jacobian."""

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

    def _define(self, item: Item, intact: bool) -> set[int]:
        """Replace an item's helper Vars, and return the constraints that this makes redundant."""
        definitions = item.definitions if intact or item.defined_as_built() else []
        substitute_definitions(
            self.translate, definitions, lambda case: self.switches[self.logic.position(case)]
        )
        own = [item.block.T, item.t1, *(definition.variable for definition in definitions)]
        for variable in {id(variable): variable for variable in own}.values():
            self.dependents.append(variable)
            name = variable.getname(fully_qualified=True, relative_to=self.model)
            low, high = item.user_bounds(variable)
            if low is not None or high is not None:
                self._add_row(f"bounds of {name}", variable, low, high)
            if not (variable.fixed or Domain.of(variable).is_interval):
                twin = pyo.Var(within=variable.domain)
                twin.construct()
                self.translate.assign(twin, self._new_column(twin))
                self._add_row(f"domain of {name}", variable - twin, 0, 0)
        return {id(definition.constraint) for definition in definitions}

    def _add_row(
        self,
        name: str,
        body: Any,
        low: float | None,
        high: float | None,
        switch: int | None = None,
        implied: bool = False,
        structural: bool = False,
        constraint: Any = None,
    ) -> None:
        bounds = bound_or(low, -np.inf), bound_or(high, np.inf)
        self.rows.append(Row(name, body, *bounds, switch, implied, structural, constraint))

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

    def setting(self, combination: Combination) -> np.ndarray:
        setting = np.zeros(len(self.logic.switches))
        setting[list(combination)] = 1
        return setting

    def in_force(self, combination: Combination) -> np.ndarray:
        return np.append(self.setting(combination), 1)[self.row_switch] > 0

    @cached_property
    def linear(self) -> np.ndarray:
        """Which rows are linear in the columns."""
        if not self.rows:
            return np.zeros(0, dtype=bool)
        return ~np.array(ca.which_depends(self.bodies, self.x, 2, True), dtype=bool)

    @cached_property
    def curved(self) -> np.ndarray:
        """Which columns enter the objective or a row other than linearly."""
        everything = ca.vertcat(self.objective, self.bodies)
        return np.array(ca.which_depends(everything, self.x, 2, False), dtype=bool)

    @cached_property
    def dense(self) -> bool:
        return has_dense_hessian(self.objective, self.bodies, self.x)

    @cached_property
    def screen(self) -> ArrayFunction:
        """The objective, then each row."""
        return ArrayFunction(self.inputs, ca.vertcat(self.objective, self.bodies))

    @cached_property
    def linearised(self) -> ArrayFunction:
        """Each row, then the entries of the Jacobian."""
        return ArrayFunction(self.inputs, ca.vertcat(self.bodies, *self.jacobian.nonzeros()))

    @cached_property
    def _gradient(self) -> Any:
        return ca.gradient(self.objective, self.x)

    @cached_property
    def _local(self) -> ArrayFunction:
        gradient = self._gradient
        bend = (
            ca.SX(self.x.shape[0], 1)
            if self.dense
            else ca.diag(ca.hessian(self.objective, self.x)[0])
        )
        parts = [self.objective, gradient, bend, self.bodies]
        return ArrayFunction(self.inputs, ca.vertcat(*parts, *self.jacobian.nonzeros()))

    def local(self, x: np.ndarray, setting: np.ndarray) -> Local:
        values = self._local.at(np.concatenate([x, setting]))
        cuts = np.cumsum([1, len(x), len(x), len(self.rows)])
        objective, *rest = np.split(values, cuts)
        return Local(float(objective[0]), *rest)

    @cached_property
    def _incidence(self) -> sparse.csr_array:
        rows = self.entries[0]
        entries = np.ones(len(rows)), (rows, np.arange(len(rows)))
        return sparse.csr_array(entries, shape=(len(self.rows), len(rows)))

    def by_row(self, entries: np.ndarray) -> np.ndarray:
        """Each row's sum of a figure for each entry of the Jacobian, along the last axis."""
        return (self._incidence @ entries.T).T

    def values(self, expressions: list[Any], x: np.ndarray, setting: np.ndarray) -> list[float]:
        function = ArrayFunction(self.inputs, column(expressions))
        return function.at(np.concatenate([x, setting])).tolist()

    def hessian(self, columns: list[int]) -> Any:
        """The objective's Hessian, in its own sense, over some columns."""
        return self.sign * ca.jacobian(self._gradient[columns], self.x[columns])
