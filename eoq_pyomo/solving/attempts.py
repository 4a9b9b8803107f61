"""What the runs in each combination of regimes found, and which of them wins."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from eoq_pyomo.arrays.descent import TIE
from eoq_pyomo.arrays.unbounded import beats_horizon
from eoq_pyomo.solving.logic import Combination
from eoq_pyomo.solving.subproblem import Candidate, Subproblem


@dataclass
class Attempt:
    """What was found in one combination; ``problem`` is None if it was dropped unsolved."""

    combination: Combination
    problem: Subproblem | None = None
    found: list[Candidate] = field(default_factory=list)
    complete: bool = True

    def lowest(self, *states: str) -> Candidate | None:
        matching = [candidate for candidate in self.found if candidate.state in states]
        return min(matching, key=lambda candidate: candidate.value, default=None)

    @property
    def best(self) -> Candidate | None:
        """The lowest usable point: one where the solver converged, if that is as low."""
        optimum, usable = self.lowest("optimum"), self.lowest("optimum", "feasible")
        if optimum and usable and optimum.value - usable.value <= 1e-9 * abs(usable.value):
            return optimum
        return usable

    @property
    def bound(self) -> float:
        """A global solver's lower bound; infinite if the combination cannot hold."""
        return min((each.bound for each in self.found if each.bound is not None), default=np.inf)


def judge(attempts: list[Attempt]) -> tuple[str, Attempt | None, Candidate | None]:
    """Compare attempts: ``optimum``, ``feasible``, ``horizon``, ``failed`` or ``infeasible``."""

    def lowest(
        pairs: Iterable[tuple[Attempt, Candidate | None]],
    ) -> tuple[Attempt, Candidate] | None:
        winner = None
        for attempt, candidate in pairs:
            # On a shared edge the first regime keeps the tie, whatever the rounding.
            if candidate and (
                not winner or candidate.value < winner[1].value - TIE * abs(candidate.value)
            ):
                winner = attempt, candidate
        return winner

    best = lowest((attempt, attempt.best) for attempt in attempts)
    far = lowest((attempt, attempt.lowest("horizon")) for attempt in attempts)
    if best and best[0].problem:
        problem, point = best[0].problem, best[1]
        t1, wait = problem.policies(point.x)
        ordinary = problem.cells.catalogue.horizon.ordinary(t1 + wait, problem.cells.item).all()
        if beats_horizon(point.value, far[1].value if far else np.inf, ordinary):
            return point.state, *best
    if far:
        return "horizon", *far
    for attempt in attempts:
        states = {candidate.state for candidate in attempt.found}
        if states == {"failed"} or not attempt.complete:
            return "failed", attempt, attempt.lowest("failed")
    return "infeasible", None, None
