"""A bound and a start for items with decisions, from prices on the shared limits.

The plan itself then comes from the solver, on the whole model.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from eoq_pyomo.joint.branch_and_price import BranchAndPrice
from eoq_pyomo.joint.grid_pricing import GridPricing, PricedAt
from eoq_pyomo.joint.master import Blend
from eoq_pyomo.joint.reading.from_pyomo import Reading
from eoq_pyomo.solving.decision_starts import with_minima
from eoq_pyomo.solving.minima import Minima
from eoq_pyomo.solving.program import Program
from eoq_pyomo.solving.settings import Settings
from eoq_pyomo.solving.starts import current_point


class _BoundOnly(BranchAndPrice):
    def _round(self, blend: Blend) -> None:
        return None


class Relaxation(NamedTuple):
    bound: float
    penalties: list[dict[int, float]]
    start: np.ndarray


def price_decisions(
    reading: Reading, program: Program, settings: Settings, gap: float
) -> Relaxation | None:
    """None if no prices gave a bound."""
    pricing = GridPricing(reading)
    relaxed = _BoundOnly(pricing.problem, settings, gap).relax(
        pricing, pricing.problem.first_prices
    )
    if not (isinstance(priced := relaxed.priced, PricedAt) and np.isfinite(priced.bound)):
        return None
    start, choice = current_point(program), priced.choice
    for g, group in enumerate(reading.groups):
        levels = dict(zip(map(id, group.variables), priced.points[g], strict=True))
        for k in group.members:
            own = program.decisions[k].variables if k in program.decisions else ()
            decided = np.array([[levels[id(each)] for each in own]])
            best = Minima(choice.cell[[k]], choice.t1[[k]], choice.wait[[k]], np.zeros(1), decided)
            start = with_minima(program, start, k, best)[0]
    return Relaxation(priced.bound, priced.penalties, start)
