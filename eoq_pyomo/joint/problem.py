"""A joint model as sums over its items, in arrays."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.gdp import Disjunction
from scipy import sparse

from eoq_pyomo.joint.building import record_of
from eoq_pyomo.joint.splitting import RECIPROCAL, SHARED, NotASum, Splitter, Terms
from eoq_pyomo.models.item import Item
from eoq_pyomo.solving.admission import bounds_of
from eoq_pyomo.solving.catalogue import Catalogue
from eoq_pyomo.solving.cells import CYCLE, Cells
from eoq_pyomo.solving.disjunctions import EVERYWHERE, owning_disjunct
from eoq_pyomo.solving.kinds import AXES, Features
from eoq_pyomo.solving.program import bound_or, sole_objective

ORDERS = 2
"""The place of 1/T among the features, which start with T, Q and this."""


@dataclass(frozen=True)
class Problem:
    """Minimise Σ cost·features + extra_cost·extras + offset, with low ≤ matrix·[…] ≤ high.

    Each item takes a policy in one of its cells. The extras are the variables that belong to no
    item. Under joint replenishment the first is 1/base cycle, and ``multiples`` has each item's
    least and greatest multiple.
    """

    cells: Cells
    features: Features
    cost: np.ndarray
    offset: float
    rows: list[Any]
    """The Pyomo constraint of each row."""
    matrix: sparse.csr_array
    low: np.ndarray
    high: np.ndarray
    extras: list[Any]
    extra_cost: np.ndarray
    extra_bounds: np.ndarray
    integer: np.ndarray
    multiples: np.ndarray | None
    own_limits: list[tuple[int, Any]]
    """The constraints on one item or variable that have become its bounds, each after its item."""
    left_out: list[str]
    """What the model has that is no sum over items; with any, this is a relaxation."""

    @property
    def count(self) -> int:
        return len(self.cost)

    def with_rows(self, keep: list[int]) -> Problem:
        return replace(
            self,
            rows=[self.rows[row] for row in keep],
            matrix=self.matrix[keep],
            low=self.low[keep],
            high=self.high[keep],
        )


class _Reader:
    """Sorts a model's constraints into rows, bounds, and what is left out."""

    def __init__(self, model: Any, items: list[Item], catalogue: Catalogue) -> None:
        self.model, self.items, self.splitter = model, items, Splitter(items, catalogue)
        self.low, self.high = np.zeros((len(items), 3)), np.full((len(items), 3), np.inf)
        self.bounds: dict[int, list[float]] = {}
        self.rows: list[tuple[Any, Terms, float, float]] = []
        self.own_limits: list[tuple[int, Any]] = []
        self.left_out: list[str] = []
        record = record_of(model)
        in_step = record.in_step if record else []
        if not all(each.active and each.expr is built for each, built in in_step):
            raise NotASum
        self.base = model.base_cycle if in_step else None
        self.multiples = list(model.multiple.values()) if in_step else []
        if not all(multiple.is_integer() for multiple in self.multiples):
            raise NotASum
        self._cadence = {id(variable) for variable in (self.base, *self.multiples)}
        self._ours = {id(each) for item in items for each, _ in item.constraints}
        self._ours |= {id(each) for each, _ in in_step}

    def read(self) -> None:
        for k, item in enumerate(self.items):
            for variable, _, _ in item.variables:
                low, high = item.user_bounds(variable)
                if variable.is_integer():
                    self.left_out.append(f"the domain of {variable.name}")
                if low is None and high is None:
                    continue
                if variable.local_name in AXES:
                    self._bound(k, variable.local_name, bound_or(low, 0), bound_or(high, np.inf))
                else:
                    self.left_out.append(f"the bounds of {variable.name}")
        regimes = {id(item.block.regime) for item in self.items if item.choices}
        for ctype in (Disjunction, pyo.LogicalConstraint):
            for part in self.model.component_objects(ctype, active=True, descend_into=EVERYWHERE):
                if id(part) not in regimes:
                    self.left_out.append(part.name)
        for constraint in self.model.component_data_objects(
            pyo.Constraint, active=True, descend_into=EVERYWHERE
        ):
            if id(constraint) not in self._ours:
                try:
                    self._read_constraint(constraint)
                except NotASum:
                    self.left_out.append(constraint.name)

    def _read_constraint(self, constraint: Any) -> None:
        if owning_disjunct(constraint) is not None:
            raise NotASum
        offset, terms = self.splitter.split(constraint.body)
        low, high = (bound - offset for bound in bounds_of(constraint))
        if len(terms) == 1:
            ((k, feature), factor), *_ = terms.items()
            if (k != SHARED and feature in AXES) or (k == SHARED and feature in self._cadence):
                self._bound(k, feature, *sorted((low / factor, high / factor)))
                self.own_limits.append((k, constraint))
                return
        self.rows.append((constraint, self.linear(terms), low, high))

    def _bound(self, k: int, feature: Any, low: float, high: float) -> None:
        if k == SHARED:
            bounds = self.bounds.setdefault(feature, [-np.inf, np.inf])
            bounds[:] = max(bounds[0], low), min(bounds[1], high)
        else:
            place = k, AXES.index(feature)
            self.low[place], self.high[place] = (
                max(self.low[place], low),
                min(self.high[place], high),
            )

    def linear(self, terms: Terms) -> Terms:
        """The terms, if they are linear in the extras."""
        for k, feature in terms:
            curved = k == SHARED and (isinstance(feature, tuple) or feature in self._cadence)
            if curved and feature != (RECIPROCAL, id(self.base)):
                raise NotASum
        return terms

    def range_of(self, variable: Any) -> tuple[float, float]:
        low, high = self.bounds.get(id(variable), (-np.inf, np.inf))
        least, most = (variable.value,) * 2 if variable.fixed else variable.bounds
        low, high = max(low, bound_or(least, -np.inf)), min(high, bound_or(most, np.inf))
        if variable.is_integer():
            return np.ceil(low - 1e-9), np.floor(high + 1e-9)
        return low, high


def read_problem(model: Any, items: list[Item], catalogue: Catalogue) -> Problem:
    """Raises NotASum if the objective is none, or the items' own constraints were changed."""
    if not all(kind.plain for kind in catalogue.kinds) or not all(i.intact() for i in items):
        raise NotASum
    reader, objective = _Reader(model, items, catalogue), sole_objective(model)
    reader.read()
    offset, goal = reader.splitter.split(objective.expr)
    sign = 1 if objective.sense == pyo.minimize else -1
    cells = Cells.of(reader.splitter.catalogue(), (reader.low, reader.high))
    cells = cells[
        np.array(
            [
                _allowed(items[k], catalogue.kind_at(k).regimes[r])
                for k, r in zip(cells.item, cells.regime, strict=True)
            ],
            dtype=bool,
        )
    ]

    sums = [reader.linear(goal), *(terms for _, terms, _, _ in reader.rows)]
    features: dict[Hashable, int] = {"T": 0, "Q": 1, "orders": ORDERS}
    shared: dict[Any, int] = {} if reader.base is None else {(RECIPROCAL, id(reader.base)): 0}
    for terms in sums:
        for k, feature in terms:
            places = shared if k == SHARED else features
            places.setdefault(feature, len(places))
    size = len(items) * len(features)
    entries = [
        (factor, row, size + shared[key] if k == SHARED else k * len(features) + features[key])
        for row, terms in enumerate(sums)
        for (k, key), factor in terms.items()
    ]
    data, rows, columns = np.array(entries).reshape(-1, 3).T
    places_in_matrix = rows.astype(int), columns.astype(int)
    matrix = sparse.csr_array((data, places_in_matrix), shape=(len(sums), size + len(shared)))
    cost = sign * matrix[[0]].toarray()[0]

    extras: list[Any] = [reader.splitter.shared.get(key, reader.base) for key in shared]
    bounds = np.array([reader.range_of(variable) for variable in extras]).reshape(-1, 2)
    multiples = None
    if reader.base is not None:
        multiples = np.array([reader.range_of(k) for k in reader.multiples]).clip(1)
        longest = np.zeros(len(items))
        np.maximum.at(
            longest, cells.item, np.fmin(cells.high[:, CYCLE], catalogue.horizon.wait[cells.item])
        )
        shortest = max(bounds[0, 0], min(bounds[0, 1], catalogue.horizon.shortest.min()))
        bounds[0] = 1 / np.array([min(bounds[0, 1], (longest / multiples[:, 0]).min()), shortest])
    return Problem(
        cells=cells,
        features=tuple(features),
        cost=cost[:size].reshape(len(items), -1),
        offset=sign * offset,
        rows=[row[0] for row in reader.rows],
        matrix=matrix[1:],
        low=np.array([row[2] for row in reader.rows]),
        high=np.array([row[3] for row in reader.rows]),
        extras=extras,
        extra_cost=cost[size:],
        extra_bounds=bounds,
        integer=np.array([variable.is_integer() for variable in extras], dtype=bool),
        multiples=multiples,
        own_limits=reader.own_limits,
        left_out=reader.left_out,
    )


def _allowed(item: Item, cases: tuple[str, ...]) -> bool:
    """Whether a regime agrees with the indicators that the user has fixed."""
    return all(
        not case.indicator_var.fixed or bool(case.indicator_var.value) == (case.local_name in cases)
        for options in item.choices.values()
        for case in options
    )
