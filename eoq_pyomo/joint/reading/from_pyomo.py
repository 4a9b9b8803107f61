"""Reads a joint model as sums over its items."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.core as pyo
from scipy import sparse

from eoq_pyomo.arrays.catalogue import Catalogue
from eoq_pyomo.arrays.cells import CYCLE, Cells
from eoq_pyomo.arrays.kinds import AXES
from eoq_pyomo.arrays.narrowing import all_cells, stated_cells
from eoq_pyomo.arrays.variants import Variants, catalogue_of
from eoq_pyomo.checking.components import bounds_of, owning_disjunct, sole_objective
from eoq_pyomo.checking.domains import REALS, Domain, Domains
from eoq_pyomo.item.record import Item
from eoq_pyomo.joint.joint_model import record_of
from eoq_pyomo.joint.ordering.base_cycles import ALONE, LEAST_BILL, SHARED_ORDERS, BaseCycles
from eoq_pyomo.joint.problem import FIRST_FEATURES, Problem, Row
from eoq_pyomo.joint.reading.additions import Survey
from eoq_pyomo.joint.reading.groups import groups_of
from eoq_pyomo.joint.reading.options import with_idle_cells
from eoq_pyomo.joint.reading.own_cells import (
    best_policies,
    in_allowed_regimes,
    in_each_setting,
    spare_truck_may_pay,
)
from eoq_pyomo.joint.reading.own_choices import OwnChoices, own_choices
from eoq_pyomo.joint.reading.ownership import by_item
from eoq_pyomo.joint.reading.splitting import RECIPROCAL, SHARED, NotASum, Splitter, Terms
from eoq_pyomo.solving.program import bound_or


class Reading:
    """Sorts what a model has into rows, bounds, the items' own choices, and what is left out.

    Raises NotASum if the objective is no sum, or the items' own constraints were changed.
    ``logic_is_set`` says that the user's indicators are fixed at values that their logic allows.
    An item's own variable with very many values gets those that cover ``reach`` times the item's
    best policy; or all of them, if that is None. Without ``within_items``, none is an item's own.
    """

    def __init__(
        self,
        model: Any,
        items: list[Item],
        catalogue: Catalogue,
        logic_is_set: bool = False,
        reach: float | None = None,
        within_items: bool = True,
    ) -> None:
        if not all(kind.plain for kind in catalogue.kinds) or not all(
            item.intact() and item.counts_as_built() for item in items
        ):
            raise NotASum
        self._items, self._record = items, record_of(model)
        self.survey = survey = Survey(model, items, logic_is_set)
        self._objective = sole_objective(model)
        self.groups = groups_of(items)
        """If any item has decisions. The problem's cells are then those at some point of them."""
        listed = within_items and not self.groups
        self.choices = self._own_choices(catalogue, reach) if listed else {}
        """By item, for those that have any."""
        self.followers = [*survey.in_step.stand_ins, *survey.helpers]
        """The variables whose values follow from a plan, each with its expression."""
        self._splitter = self._new_splitter(catalogue)
        for k, own in self.choices.items():
            self._splitter.give([k], own.variables)
            for variable, expression in own.stand_ins:
                self._splitter.substitute(variable, expression)
                self.followers.append((variable, expression))
        decided = [group for group in self.groups if group.variables]
        for group in decided:
            self._splitter.give(list(group.members), group.variables)
        self.settled = (
            survey.settled
            | {id(part) for own in self.choices.values() for part in (*own.covered, *own.variables)}
            | {id(variable) for variable, _ in self.followers}
            | {id(variable) for group in decided for variable in group.variables}
        )
        """The ids of the components and variables that need no row and no setting."""

        self._limits = np.zeros((len(items), 3)), np.full((len(items), 3), np.inf)
        self._bounds: dict[int, list[float]] = {}
        self._rows: list[tuple[Row, Terms, float, float]] = []
        self._own_limits = [(k, part) for k, own in self.choices.items() for part in own.covered]
        added = survey.added
        self._left_out = survey.left_out + [
            part.name
            for part in (*added.disjunctions, *added.rules)
            if id(part) not in self.settled
        ]
        for k, axis, low, high in survey.bounds:
            self._bound(k, axis, low, high)
        for constraint in added.constraints:
            if id(constraint) not in self.settled:
                try:
                    self._read_constraint(constraint)
                except NotASum:
                    self._left_out.append(constraint.name)
        for least, supplier in survey.least_orders:
            terms: Terms = {(k, LEAST_BILL): 1.0 for k in least.supplier.members.tolist()}
            row = self._row(least.constraint)._replace(supplier=supplier)
            self._rows.append((row, terms, *bounds_of(least.constraint)))
        self.problem = self._problem()
        if spare_truck_may_pay(self.problem):
            raise NotASum

    def _new_splitter(self, catalogue: Catalogue) -> Splitter:
        splitter = Splitter(self._items, catalogue)
        splitter.shared |= {id(twin): twin for twin in self.survey.twins}
        for variable, expression in self.survey.in_step.stand_ins:
            splitter.substitute(variable, expression)
        return splitter

    def _own_choices(self, catalogue: Catalogue, reach: float | None) -> dict[int, OwnChoices]:
        if not self.survey.has_discrete:
            return {}
        splitter = self._new_splitter(catalogue)
        try:
            added = by_item(self.survey.added, self._objective.expr, splitter, self.survey.cadence)
        except NotASum:
            return {}
        best = best_policies(catalogue, np.array(list(added))) if reach and added else {}
        far = {k: policy * (reach or 1) for k, policy in best.items()}
        listed = {
            k: own_choices(k, self._items[k], each, splitter, far.get(k))
            for k, each in added.items()
        }
        return {k: own for k, own in listed.items() if own}

    def _row(self, constraint: Any) -> Row:
        labels = self._record.labels if self._record else {}
        name = constraint.name
        return Row(labels.get(name, name), constraint.lb, constraint.ub, constraint)

    def _read_constraint(self, constraint: Any) -> None:
        if (owner := owning_disjunct(constraint)) is not None and not owner.indicator_var.fixed:
            raise NotASum
        offset, terms = self._splitter.split(constraint.body)
        low, high = (bound - offset for bound in bounds_of(constraint))
        # A limit from a table keeps its row, and so its shadow price.
        if len(terms) == 1 and not (self._record and constraint.name in self._record.labels):
            ((k, feature), factor), *_ = terms.items()
            if feature in (self.survey.in_step.variables if k == SHARED else AXES):
                self._bound(k, feature, *sorted((low / factor, high / factor)))
                self._own_limits.append((k, constraint))
                return
        self._rows.append((self._row(constraint), self._linear(terms), low, high))

    def _bound(self, k: int, feature: Any, low: float, high: float) -> None:
        if k == SHARED:
            bounds = self._bounds.setdefault(feature, [-np.inf, np.inf])
            bounds[:] = max(bounds[0], low), min(bounds[1], high)
        else:
            (least, most), place = self._limits, (k, AXES.index(feature))
            least[place], most[place] = max(least[place], low), min(most[place], high)

    @cached_property
    def _shared_orders(self) -> dict[Hashable, tuple[int, Hashable]]:
        """1/base cycle is a feature of any one of its items."""
        in_step = self.survey.in_step
        return {
            (RECIPROCAL, id(in_step.bases[place])): (k, SHARED_ORDERS)
            for k, (_, place) in sorted(in_step.multiples.items(), reverse=True)
        }

    def _linear(self, terms: Terms) -> Terms:
        """The terms, if they are linear in the extras."""
        for key in [key for k, key in terms if k == SHARED]:
            if key in self._shared_orders:
                terms[self._shared_orders[key]] = terms.pop((SHARED, key))
            elif isinstance(key, tuple) or key in self.survey.cadence:
                raise NotASum
        return terms

    def _range_of(self, variable: Any, domain: Domain | None = None) -> tuple[float, float]:
        low, high = self._bounds.get(id(variable), (-np.inf, np.inf))
        least, most = (variable.value,) * 2 if variable.fixed else variable.bounds
        low, high = max(low, bound_or(least, -np.inf)), min(high, bound_or(most, np.inf))
        domain = domain or Domain.of(variable)
        return (low, high) if domain.is_interval else (domain.above(low), domain.below(high))

    def _problem(self) -> Problem:
        splitter, count = self._splitter, len(self._items)
        offset, goal = splitter.split(self._objective.expr)
        sign = 1 if self._objective.sense == pyo.minimize else -1
        sums = [self._linear(goal), *(terms for _, terms, _, _ in self._rows)]
        first = [*FIRST_FEATURES, *[SHARED_ORDERS] * bool(self.survey.in_step.bases)]
        features: dict[Hashable, int] = {name: k for k, name in enumerate(first)}
        shared: dict[Any, int] = {}
        for terms in sums:
            for k, feature in terms:
                places = shared if k == SHARED else features
                places.setdefault(feature, len(places))
        for key in splitter.shared:
            if key not in self.settled:
                shared.setdefault(key, len(shared))
        size = count * len(features)
        entries = [
            (factor, row, size + shared[key] if k == SHARED else k * len(features) + features[key])
            for row, terms in enumerate(sums)
            for (k, key), factor in terms.items()
        ]
        data, rows, columns = np.array(entries).reshape(-1, 3).T
        places_in_matrix = rows.astype(int), columns.astype(int)
        matrix = sparse.csr_array((data, places_in_matrix), shape=(len(sums), size + len(shared)))
        cost, extras = sign * matrix[[0]].toarray()[0], [splitter.shared[key] for key in shared]
        return Problem(
            names=[item.block.name for item in self._items],
            cells=self._cells(),
            features=tuple(features),
            cost=cost[:size].reshape(count, -1),
            offset=sign * offset,
            rows=[row[0] for row in self._rows],
            matrix=matrix[1:],
            low=np.array([row[2] for row in self._rows]),
            high=np.array([row[3] for row in self._rows]),
            base_cycles=self._base_cycles(),
            extras=extras,
            extra_cost=cost[size:],
            extra_bounds=np.array(list(map(self._range_of, extras))).reshape(-1, 2),
            domains=Domains(list(map(Domain.of, extras))),
            own_limits=self._own_limits,
            left_out=self._left_out,
            stated=self._stated_cells if self._has_policies_alone else None,
        )

    def _base_cycles(self) -> BaseCycles | None:
        in_step, count = self.survey.in_step, len(self._items)
        if not in_step.bases:
            return None
        supplier, multiples = np.full(count, ALONE), np.tile([1.0, np.inf], (count, 1))
        domains = [REALS] * count
        for k, (multiple, supplier[k]) in in_step.multiples.items():
            low, high = self._range_of(multiple)
            domain = Domain.of(multiple)
            domains[k] = REALS if multiple.fixed or domain.is_whole else domain
            multiples[k] = domains[k].above(max(low, 1)), high
        bounds = np.array(list(map(self._range_of, in_step.bases, in_step.domains))).clip(0)
        names = [base.name for base in in_step.bases]
        return BaseCycles(
            names, supplier, bounds, Domains(in_step.domains), multiples, Domains(domains)
        )

    def _cells(self) -> Cells:
        catalogue, numbers = self._splitter.extended()
        for least, _ in self.survey.least_orders:
            catalogue.count_cases(least.supplier.members)
        for k, own in self.choices.items():
            if own.step:
                (catalogue.period if own.step[0] == CYCLE else catalogue.case)[k] = own.step[1]
        self._catalogue, self._numbers = catalogue, numbers
        cells = in_allowed_regimes(all_cells(catalogue, self._limits), self._items)
        if self.groups:
            return cells
        cells, idle = with_idle_cells(cells, self._items, self._limits)
        return in_each_setting(cells, idle, self._items, self.choices, numbers)

    @property
    def _has_policies_alone(self) -> bool:
        return not (self.choices or self.groups or any(x.option is not None for x in self._items))

    def _stated_cells(self) -> Cells:
        cells = in_allowed_regimes(stated_cells(self._catalogue, self._limits), self._items)
        if (own := self.problem.cells.own) is None:
            return cells
        return replace(cells, own=own[np.searchsorted(self.problem.cells.item, cells.item)])

    def cells_at(self, variants: list[Variants]) -> tuple[Cells, np.ndarray]:
        """The cells of copies of the items at some points of their decisions; each copy's item."""
        catalogue, original = catalogue_of(self._catalogue, variants)
        cells = all_cells(catalogue, (self._limits[0][original], self._limits[1][original]))
        if any(case.indicator_var.fixed for item in self._items for case in item.cases):
            cells = in_allowed_regimes(cells, [self._items[k] for k in original])
        inputs, start = (
            np.zeros((len(original), max(kind.own_inputs for kind in catalogue.kinds))),
            0,
        )
        for k, _, points in variants:
            own = np.hstack([points, np.tile(self._numbers.get(k, []), (len(points), 1))])
            inputs[start : start + len(points), : own.shape[1]] = own
            start += len(points)
        return replace(cells, own=inputs[cells.item]), original
