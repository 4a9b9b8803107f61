"""States a request as sums over its items, with no Pyomo block for any of them."""

from __future__ import annotations

import math
from functools import partial

import numpy as np
from scipy import sparse

from eoq_pyomo.arrays.catalogue import Catalogue
from eoq_pyomo.arrays.narrowing import all_cells, stated_cells
from eoq_pyomo.checking.domains import REALS, Domain, Domains, Span
from eoq_pyomo.files.joint_tables import SharedLimit, Supplier
from eoq_pyomo.joint.ordering.base_cycles import ALONE, LEAST_BILL, SHARED_ORDERS, BaseCycles
from eoq_pyomo.joint.problem import FIRST_FEATURES, NET_COST, Problem, Row
from eoq_pyomo.joint.request import QUANTITIES, Request, least_order_name


def weights_of(limit: SharedLimit, catalogue: Catalogue) -> np.ndarray:
    """Each item's factor on the quantity that a limit adds up."""
    return limit.weights * (catalogue.number("unit_space") if limit.sum == "space" else 1.0)


def limit_row(limit: SharedLimit) -> Row:
    low, high = (end if math.isfinite(end) else None for end in (limit.at_least, limit.at_most))
    return Row(limit.name, low, high)


def problem_of(request: Request, catalogue: Catalogue) -> Problem:
    count, suppliers = len(catalogue), request.suppliers
    rows = list(map(limit_row, request.all_limits))
    sums = []
    for limit in request.all_limits:
        weights = weights_of(limit, catalogue)
        sums.append((QUANTITIES[limit.sum], np.flatnonzero(weights), weights[weights != 0]))
    for k, supplier in enumerate(suppliers):
        if supplier.min_order_value:
            name = least_order_name(supplier.name)
            rows.append(Row(name, supplier.min_order_value, None, supplier=k))
            sums.append((LEAST_BILL, supplier.members, np.ones(len(supplier.members))))
            catalogue.count_cases(supplier.members)

    wanted = [*FIRST_FEATURES, *(feature for feature, _, _ in sums)]
    features = tuple(dict.fromkeys(wanted + [SHARED_ORDERS] * bool(suppliers)))
    columns = [items * len(features) + features.index(feature) for feature, items, _ in sums]
    entries = (
        np.concatenate([np.zeros(0), *(factors for _, _, factors in sums)]),
        np.concatenate([np.zeros(0, dtype=int), *columns]),
        np.cumsum([0, *map(len, columns)]),
    )
    cost = np.zeros((count, len(features)))
    cost[:, NET_COST] = 1.0
    for supplier in suppliers:
        cost[supplier.members[0], features.index(SHARED_ORDERS)] = supplier.shared_order_cost
    return Problem(
        names=request.table.names,
        cells=all_cells(catalogue),
        stated=partial(stated_cells, catalogue),
        features=features,
        cost=cost,
        offset=0.0,
        rows=rows,
        matrix=sparse.csr_array(entries, shape=(len(rows), cost.size)),
        low=np.array([-np.inf if row.lb is None else row.lb for row in rows]),
        high=np.array([np.inf if row.ub is None else row.ub for row in rows]),
        base_cycles=_base_cycles(suppliers, count) if suppliers else None,
    )


def _base_cycles(suppliers: list[Supplier], count: int) -> BaseCycles:
    owner, multiples = np.full(count, ALONE), np.tile([1.0, np.inf], (count, 1))
    for k, supplier in enumerate(suppliers):
        owner[supplier.members] = k
        multiples[supplier.members, 1] = 1.0 if supplier.common_cycle else np.inf
    steps = [supplier.cycle_multiple for supplier in suppliers]
    return BaseCycles(
        names=["base cycle" + f" of {each.name}" * (each.name is not None) for each in suppliers],
        supplier=owner,
        bounds=np.array([(step, np.inf) for step in steps]),
        domains=Domains([Domain((Span(s, np.inf, s, 0.0),)) if s else REALS for s in steps]),
        multiples=multiples,
        multiple_domains=Domains([REALS] * count),
    )
