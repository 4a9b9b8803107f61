"""Says why an item has no policy: which of its terms clash."""

from __future__ import annotations

import numpy as np

from eoq_pyomo.arrays.catalogue import Catalogue
from eoq_pyomo.arrays.cells import Cells
from eoq_pyomo.arrays.descent import Goal
from eoq_pyomo.arrays.narrowing import all_cells
from eoq_pyomo.arrays.unbounded import longest_allowed
from eoq_pyomo.arrays.whole_numbers import allowed_minima


def with_policy(catalogue: Catalogue, items: np.ndarray) -> np.ndarray:
    """Which of some items have any policy."""
    return with_policy_in(all_cells(catalogue, items=items), items)


def with_policy_in(cells: Cells, items: np.ndarray) -> np.ndarray:
    counted = cells.catalogue.counted[cells.item]
    part = cells[counted]
    points = allowed_minima(part, Goal.net_cost(part), starts=2, seed=0, group=part.item)
    return np.isin(items, np.append(cells.item[~counted], part.item[points.cell]))


def explain_empty(catalogue: Catalogue, item: int) -> tuple[str, str]:
    """The status and the reason for an item that has no policy in any regime."""
    kind, numbers = catalogue.kind_at(item), catalogue.numbers_at(item)
    spare = {name for name in kind.limiting_terms if not 0 < numbers[name] < np.inf}
    for name in reversed(kind.limiting_terms):
        needed = len(spare) + 1 >= len(kind.limiting_terms)
        if not (
            name in spare
            or needed
            or with_policy(catalogue.without({*spare, name}), np.array([item]))[0]
        ):
            spare.add(name)
    clash = [name for name in kind.limiting_terms if name not in spare]
    if kind.rounds_up and "order_multiple" not in clash:
        clash.append("order_multiple")
    if clash == ["shelf_life"] and "service_level" in numbers:
        clash.append("service_level")
    named = " and ".join(f"{name} = {numbers[name]:g}" for name in clash)
    if len(clash) > 1:
        return "infeasible", f"{named} cannot be met together."
    longest = longest_allowed(catalogue.without(kind.limiting_terms), item, not kind.shortages)
    if longest <= catalogue.horizon.stock[item]:
        cause = f"at T = {longest:.6g} demand runs out or overtakes production"
        return "infeasible", f"{named} cannot be met: {cause}."
    if numbers.get("demand_growth", 0) < 0 and {"min_order_quantity", "order_multiple"} & {*clash}:
        return "infeasible", f"{named} cannot be met: demand dies away before so much is sold."
    return "failed", (
        f"No cycle that meets {named or 'the limits'} has a cost that can be computed; "
        f"the longest is {catalogue.horizon.stock[item]:.6g}."
    )
