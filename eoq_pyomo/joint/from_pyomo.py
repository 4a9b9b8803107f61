"""Reads a joint model as sums over its items."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.gdp import Disjunction
from scipy import sparse

from eoq_pyomo.arrays.catalogue import Catalogue
from eoq_pyomo.arrays.cells import CYCLE
from eoq_pyomo.arrays.kinds import AXES
from eoq_pyomo.arrays.narrowing import all_cells
from eoq_pyomo.checking.components import EVERYWHERE, bounds_of, owning_disjunct, sole_objective
from eoq_pyomo.checking.domains import Domain, Domains, Reciprocals
from eoq_pyomo.item.record import Item
from eoq_pyomo.joint.joint_model import record_of
from eoq_pyomo.joint.problem import FIRST_FEATURES, Problem
from eoq_pyomo.joint.splitting import RECIPROCAL, SHARED, NotASum, Splitter, Terms
from eoq_pyomo.solving.program import bound_or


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
        if not all(each.fixed or _whole_numbers(Domain.of(each)) for each in self.multiples):
            raise NotASum
        self.cadence = {id(variable) for variable in (self.base, *self.multiples)}
        self._ours = {id(each) for item in items for each, _ in item.constraints}
        self._ours |= {id(each) for each, _ in in_step}

    def read(self, logic_is_set: bool) -> None:
        for k, item in enumerate(self.items):
            for variable, _, _ in item.variables:
                low, high = item.user_bounds(variable)
                if not (variable.fixed or Domain.of(variable).is_interval):
                    self._tie_to_twin(k, variable)
                if low is None and high is None:
                    continue
                if variable.local_name in AXES:
                    self._bound(k, variable.local_name, bound_or(low, 0), bound_or(high, np.inf))
                else:
                    self.left_out.append(f"the bounds of {variable.name}")
        regimes = {id(item.block.regime) for item in self.items if item.choices}
        for ctype in () if logic_is_set else (Disjunction, pyo.LogicalConstraint):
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

    def _tie_to_twin(self, k: int, variable: Any) -> None:
        """Give the domain of an item's Var to an extra that must equal it."""
        twin = pyo.Var(within=variable.domain, name=variable.name)
        twin.construct()
        tie = pyo.Constraint(expr=variable - twin == 0, name=f"domain of {variable.name}")
        tie.construct()
        self.splitter.shared[id(twin)] = twin
        self.rows.append((tie, {(k, variable.local_name): 1.0, (SHARED, id(twin)): -1.0}, 0.0, 0.0))

    def _read_constraint(self, constraint: Any) -> None:
        if (owner := owning_disjunct(constraint)) is not None:
            if not owner.indicator_var.fixed:
                raise NotASum
            if not owner.indicator_var.value:
                return
        offset, terms = self.splitter.split(constraint.body)
        low, high = (bound - offset for bound in bounds_of(constraint))
        if len(terms) == 1:
            ((k, feature), factor), *_ = terms.items()
            if (k != SHARED and feature in AXES) or (k == SHARED and feature in self.cadence):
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
            curved = k == SHARED and (isinstance(feature, tuple) or feature in self.cadence)
            if curved and feature != (RECIPROCAL, id(self.base)):
                raise NotASum
        return terms

    def range_of(self, variable: Any) -> tuple[float, float]:
        low, high = self.bounds.get(id(variable), (-np.inf, np.inf))
        least, most = (variable.value,) * 2 if variable.fixed else variable.bounds
        low, high = max(low, bound_or(least, -np.inf)), min(high, bound_or(most, np.inf))
        domain = Domain.of(variable)
        return (low, high) if domain.is_interval else (domain.above(low), domain.below(high))


def _whole_numbers(domain: Domain) -> bool:
    return domain.is_discrete and all(
        span.step % 1 == 0 and (span.origin if span.step else span.low) % 1 == 0
        for span in domain.spans
    )


def read_problem(
    model: Any, items: list[Item], catalogue: Catalogue, logic_is_set: bool = False
) -> Problem:
    """Raises NotASum if the objective is none, or the items' own constraints were changed.

    ``logic_is_set`` says that the user's indicators are fixed at values that their logic allows.
    """
    if not all(kind.plain for kind in catalogue.kinds) or not all(
        item.intact() and item.counts_as_built() for item in items
    ):
        raise NotASum
    reader, objective = _Reader(model, items, catalogue), sole_objective(model)
    reader.read(logic_is_set)
    offset, goal = reader.splitter.split(objective.expr)
    sign = 1 if objective.sense == pyo.minimize else -1
    cells = all_cells(reader.splitter.catalogue(), (reader.low, reader.high))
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
    features: dict[Hashable, int] = {name: k for k, name in enumerate(FIRST_FEATURES)}
    shared: dict[Any, int] = {} if reader.base is None else {(RECIPROCAL, id(reader.base)): 0}
    for terms in sums:
        for k, feature in terms:
            places = shared if k == SHARED else features
            places.setdefault(feature, len(places))
    for key in reader.splitter.shared:
        if key not in reader.cadence:
            shared.setdefault(key, len(shared))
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

    multiple_domains = Domains(list(map(Domain.of, reader.multiples)))
    extras: list[Any] = [reader.splitter.shared.get(key, reader.base) for key in shared]
    bounds = np.array([reader.range_of(variable) for variable in extras]).reshape(-1, 2)
    domains, multiples = list(map(Domain.of, extras)), None
    if reader.base is not None:
        domains[0] = Reciprocals(domains[0].spans, domains[0])
        multiples = np.array([reader.range_of(k) for k in reader.multiples])
        multiples[:, 0] = multiple_domains.above(multiples[:, 0].clip(1))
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
        domains=Domains(domains),
        multiples=multiples,
        multiple_domains=multiple_domains,
        own_limits=reader.own_limits,
        left_out=reader.left_out,
    )


def _allowed(item: Item, cases: tuple[str, ...]) -> bool:
    """Whether a regime agrees with the indicators that the user has fixed."""
    return all(
        not case.indicator_var.fixed or bool(case.indicator_var.value) == (case.local_name in cases)
        for case in item.cases
    )
