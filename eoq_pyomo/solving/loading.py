"""Loads an answer into the Pyomo model, and keeps it there only if it passes the final check."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import pyomo.core as pyo

from eoq_pyomo.checking.components import EVERYWHERE, members
from eoq_pyomo.checking.domains import Domain
from eoq_pyomo.checking.evaluator import value_of
from eoq_pyomo.checking.final_check import Check
from eoq_pyomo.item.policy import on_search_bound, widen_search_bounds
from eoq_pyomo.item.record import Item
from eoq_pyomo.solving.subproblem import Subproblem


class Rejected(Exception):
    """The answer did not pass; ``status`` is the one to report."""

    def __init__(self, message: str, status: str = "failed") -> None:
        super().__init__(message)
        self.status = status


@contextmanager
def trial(model: Any, items: list[Item], keep: bool = True) -> Iterator[None]:
    """Give the model its old values back if the block raises, or if they are not to be kept."""
    parts = [param for item in items for param in item.derived.values()]
    found = model.model().component_objects((pyo.Var, pyo.BooleanVar), descend_into=EVERYWHERE)
    # An indicator sets its binary too, so it is given back last.
    for component in sorted(found, key=lambda each: each.ctype is pyo.BooleanVar):
        parts += members(component)
    before = [part.value for part in parts]
    passed = False
    try:
        yield
        passed = True
    finally:
        for part, value in zip(parts, before, strict=True) if not (passed and keep) else ():
            if part.value is not value:
                part.set_value(
                    value, **{"skip_validation": True} if part.is_variable_type() else {}
                )


def write(variable: Any, value: float) -> None:
    """Set a Var that is not fixed; one with a discrete domain, to exactly a member of it."""
    if variable.fixed:
        return
    if variable.ctype is pyo.Var and not (domain := Domain.of(variable)).is_interval:
        allowed = float(domain.nearest(value))
        if abs(allowed - value) <= 1e-7 * max(abs(value), domain.is_whole):
            value = int(allowed) if allowed % 1 == 0 else allowed
    variable.set_value(value, skip_validation=True)


def write_point(problem: Subproblem, x: Any) -> None:
    program = problem.program
    own = [j for j, variable in enumerate(program.columns) if variable is not None]
    variables = [*program.dependents, *(program.columns[j] for j in own)]
    dependents = list(map(program.translate, program.dependents))
    values = [*program.compiled.values(dependents, x, problem.setting), *x[own].tolist()]
    for variable, value in zip(variables, values, strict=True):
        write(variable, value)
    program.logic.load(problem.combination)


def confirm(model: Any, items: list[Item], objective: float | None) -> Check:
    """Check the loaded values, and that they give this objective. Raises ``Rejected``."""
    for item in items:
        if item.transformed():
            _check_transformed(item)
        widen_search_bounds(item)
    check = Check(model)
    violations = check.violations(objective)
    if _tidy_unused(model, check, (v.name for v in violations if v.kind in ("bounds", "domain"))):
        violations = (check := Check(model)).violations(objective)
    for violation in violations:
        variable = model.model().find_component(violation.name)
        if violation.kind in ("bounds", "domain") and getattr(variable, "fixed", False):
            message = f"{variable.name} is fixed at {variable.value}, outside its {violation.kind}."
            raise Rejected(message, "infeasible")
    if violations:
        broken = ", ".join(map(str, violations[:5]))
        raise Rejected(f"The solver's answer fails the final check, on {broken}.")
    return check


def _tidy_unused(model: Any, check: Check, names: Iterable[str]) -> bool:
    """Give the Vars that nothing uses, and so no solver has set, a value that they allow."""
    tidied = False
    for name in names:
        variable = model.model().find_component(name)
        if variable is not None and not variable.fixed and not check.uses(variable):
            domain, (low, high) = Domain.of(variable), variable.bounds
            value = domain.nearest(variable.value)
            value = value if low is None else max(value, domain.above(low))
            value = value if high is None else min(value, domain.below(high))
            if abs(value) == float("inf") or (low is not None and value < low):
                raise Rejected(f"No value of {name} meets its bounds and domain.", "infeasible")
            write(variable, float(value))
            tidied = True
    return tidied


def _check_transformed(item: Item) -> None:
    """A transformation has copied the item's search bounds and Params into constraints."""
    block = item.block
    if on_search_bound(item):
        raise Rejected(
            f"{block.T.name} ran into a search bound, which the transformation has made a limit. "
            "Solve the untransformed model, which widens the bounds, and transform it again."
        )
    for variable, case, expression, _ in item.definitions:
        if case is not None and round(case.binary_indicator_var.value or 0):
            size = abs(variable.ub) + block.T.value
            if abs(variable.value - value_of(expression)) > 1e-6 * size:
                raise Rejected(
                    "A Param has changed since the model was transformed. Transform it again."
                )
