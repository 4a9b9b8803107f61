"""Lets GDPopt choose the regimes, then checks its answer like any other."""

from __future__ import annotations

import numpy as np
import pyomo.core as pyo

from eoq_pyomo.solvers.direct import solve_directly
from eoq_pyomo.solving.attempts import Attempt, judge
from eoq_pyomo.solving.search import Search
from eoq_pyomo.solving.starts import current_point
from eoq_pyomo.solving.subproblem import Candidate


def solve_with_gdpopt(search: Search) -> Attempt:
    """The attempt at the combination that the solver picks on a copy of the model."""
    program, solver = search.program, search.solver
    copy = program.model.clone()

    def answer(component: object) -> float:
        found = pyo.ComponentUID(component, context=program.model).find_component_on(copy)
        return float(found.value or 0)

    try:
        claim = solve_directly(copy, solver.backend.name, solver.clock.seconds_left)
        fault = "" if claim.loaded else claim.termination
    except Exception as error:  # another solver can fail in any way
        fault = f"{type(error).__name__}: {error}"
    if fault and solver.clock.is_up():
        # The screening's best start is still a usable policy.
        return judge(search.run(program.logic.combinations())[0])[1] or Attempt(
            frozenset(), complete=False
        )
    if fault:
        return Attempt(frozenset(), found=[Candidate("failed", np.zeros(0), message=fault)])

    x = current_point(program)
    for column, variable in enumerate(program.columns):
        if variable is not None and variable.parent_block() is not None:
            x[column] = answer(variable)
    for item, columns in zip(program.items, program.policy_columns, strict=True):
        t1 = answer(item.t1)
        x[columns] = (t1, answer(item.block.T) - t1)[: len(columns)]
    chosen = frozenset(k for k, switch in enumerate(program.logic.switches) if answer(switch))
    return search.attempt(chosen, x, multistart=False)
