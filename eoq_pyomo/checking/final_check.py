"""The final check, which every route passes: what do a model's loaded values break?

It reads the Pyomo model and nothing else, so that a fault in the compiled copy, or in a solver's
scaling, cannot hide from it.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd
import pyomo.core as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.common.numeric_types import native_types
from pyomo.core import expr as nodes
from pyomo.gdp import Disjunct, Disjunction

from eoq_pyomo.checking.components import DISJUNCTIVE, check_components, check_model, members
from eoq_pyomo.checking.domains import Domain, is_exact
from eoq_pyomo.checking.evaluator import Evaluator
from eoq_pyomo.errors import InputError

TOLERANCE = 1e-8
_ROUNDING = 1e-14
_AS_GOOD_AS_ZERO = 1e-12
_MOST_MOVED = 20
_READ = {*DISJUNCTIVE, pyo.Var} - {pyo.Suffix}


class Violation(NamedTuple):
    name: str
    kind: str
    """``constraint``, ``bounds``, ``domain``, ``value``, ``disjunction``, ``logic`` or
    ``objective``."""
    value: float = math.nan
    lower: float = math.nan
    upper: float = math.nan
    excess: float = math.nan
    tolerance: float = math.nan

    def __str__(self) -> str:
        words = {"bounds": "the bounds of ", "domain": "the domain of ", "value": "the value of "}
        return words.get(self.kind, "") + self.name


def verify(model: pyo.Block, *, tolerance: float = TOLERANCE) -> pd.DataFrame:
    """What the model's loaded values break, a row for each; empty if nothing.

    Args:
        model: Any constructed Pyomo model or block, with or without items.
        tolerance: How far a constraint may be off, as a share of the size of its terms.

    >>> import eoq_pyomo as eoq
    >>> model = eoq.build(demand_base=1300, order_cost=8, holding_cost=0.225)
    >>> model.shelf = pyo.Constraint(expr=model.Q <= 200)
    >>> verify(model)["name"].tolist()
    ['shelf']
    """
    check_model(model)
    check_components(model)
    if isinstance(tolerance, bool) or not (
        isinstance(tolerance, int | float) and 0 <= tolerance < 1
    ):
        raise InputError(f"tolerance = {tolerance!r} is not allowed: it must be from 0 to below 1.")
    return pd.DataFrame(find_violations(model, tolerance=tolerance), columns=Violation._fields)


def find_violations(
    model: Any,
    *,
    tolerance: float = TOLERANCE,
    absolute: float = 0.0,
    objective: float | None = None,
    disjuncts: bool = True,
) -> list[Violation]:
    """As ``verify``. ``absolute`` is allowed besides, and ``objective`` is a value to confirm.

    Without ``disjuncts`` the model is read as an algebraic solver reads it: through its Blocks.
    """
    return Check(model, tolerance, absolute, disjuncts).violations(objective)


class Check:
    """One reading of a model. Its ``value`` has kept what it evaluated, for a report to use."""

    def __init__(
        self, model: Any, tolerance: float = TOLERANCE, absolute: float = 0, disjuncts: bool = True
    ) -> None:
        self._tolerance, self._absolute, self._disjuncts = tolerance, absolute, disjuncts
        self._parts: dict[Any, list[Any]] = {}
        self._collect(model)
        self._exact: dict[int, float] = {}
        """The discrete Vars, each as the allowed value that it all but equals."""
        self._off_domain = [
            violation for each in self._all(pyo.Var) for violation in self._domain(each)
        ]
        self.value = Evaluator(self._exact)
        self._used: set[int] = set()

    def uses(self, variable: Any) -> bool:
        """Whether a Var that is not on its domain's values was met in what has been checked."""
        return id(variable) in self._used

    def _collect(self, block: Any) -> None:
        """Gather the active components of a block, its Blocks and its chosen Disjuncts."""
        for component in block.component_map(_READ).values():
            ctype = component.ctype
            if component.active:
                parts = members(component)
                parts = parts if ctype is pyo.Var else [part for part in parts if part.active]
                self._parts.setdefault(ctype, []).extend(parts)
                for part in parts if ctype in (pyo.Block, Disjunct) else ():
                    if ctype is pyo.Block or (self._disjuncts and part.indicator_var.value):
                        self._collect(part)

    def _all(self, ctype: Any) -> list[Any]:
        return self._parts.get(ctype, [])

    def violations(self, objective: float | None = None) -> list[Violation]:
        with PauseGC():
            found = [
                violation
                for each in self._all(pyo.Constraint)
                for violation in self._relation(each, "constraint", *each.to_bounded_expression())
            ]
            for each in self._all(pyo.Objective):
                found += self._relation(each, "objective", objective, each.expr, objective)
            found += self._logic()
            self._used = set(map(id, self.value.variables))
            return [*self._variables(), *found]

    def _variables(self) -> Iterator[Violation]:
        """Those on the blocks in force, and any others that the expressions have used."""
        declared = {id(variable): variable for variable in self._all(pyo.Var)}
        yield from self._off_domain
        for variable in list(self.value.variables):
            if variable.value is None:
                yield Violation(variable.name, "value")
            elif variable.ctype is pyo.Var and id(variable) not in declared:
                declared[id(variable)] = variable
                yield from self._domain(variable)
        outside = {violation.name for violation in self._off_domain}
        for variable in declared.values():
            if variable.value is not None:
                low, high = variable.bounds
                for violation in self._relation(variable, "bounds", low, variable, high):
                    if violation.name not in outside:
                        yield violation

    def _domain(self, variable: Any) -> Iterator[Violation]:
        level = variable.value
        if level is None or (domain := Domain.of(variable)).is_interval:
            return
        allowed = level if domain.is_whole and level in (0, 1) else float(domain.nearest(level))
        room = self._tolerance * (min(max(abs(level), 1), 1e3) if domain.is_whole else abs(level))
        room += _AS_GOOD_AS_ZERO + self._absolute
        if not abs(level - allowed) <= room:
            ends = float(domain.below(level)), float(domain.above(level))
            yield Violation(variable.name, "domain", level, *ends, abs(level - allowed), room)
        elif domain.is_discrete or allowed != level:
            # Or a binary of 1e-9 could switch on a big-M.
            self._exact[id(variable)] = allowed

    def _logic(self) -> Iterator[Violation]:
        for disjunct in self._all(Disjunct) if self._disjuncts else ():
            if disjunct.indicator_var.value is None:
                yield Violation(disjunct.indicator_var.name, "value")
        for disjunction in self._all(Disjunction) if self._disjuncts else ():
            cases = disjunction.disjuncts
            count = sum(bool(case.indicator_var.value) for case in cases)
            most = 1 if disjunction.xor else len(cases)
            if not 1 <= count <= most:
                yield Violation(disjunction.name, "disjunction", count, 1, most)
        for rule in self._all(pyo.LogicalConstraint):
            if self.value(rule.expr) != True:  # noqa: E712  (NaN counts as true otherwise)
                yield Violation(rule.name, "logic")

    def _relation(
        self, owner: Any, kind: str, low: Any, body: Any, high: Any
    ) -> Iterator[Violation]:
        """The violation, if there is one, of low ≤ body ≤ high."""
        level = self.value(body)
        low = -math.inf if low is None else _number(low)
        high = math.inf if high is None else _number(high)
        if not math.isfinite(level) or math.isnan(low) or math.isnan(high):
            yield Violation(owner.name, kind, level, low, high)
        elif (excess := max(low - level, level - high)) > self._absolute:
            room = self._room(body, low if level < low else high, excess)
            if not excess <= room:
                yield Violation(owner.name, kind, level, low, high, excess, room)

    def _room(self, body: Any, bound: float, excess: float) -> float:
        """How far a body may pass its bound: a share of its terms, and their rounding.

        Constants and discrete variables are exact, so they count only by their total: a big-M on
        both sides gives no room.
        """
        exact, loose = [-bound], []
        for factor, term in self._terms(body):
            if is_exact(term):
                exact.append(factor * self.value(term))
            else:
                loose.append((abs(factor), term))
        size = abs(sum(exact)) + sum(factor * abs(self.value(term)) for factor, term in loose)
        size = max(size, min((abs(term) for term in exact if term), default=0.0) * (not loose))
        room = self._absolute + self._tolerance * size + _ROUNDING * sum(map(abs, exact))
        # A term may be near 0 where its variables are not, as log(x) is at 1.
        for factor, term in loose:
            if excess > room:
                room += factor * self._play(term)
        return room if math.isfinite(room) else 0.0

    def _terms(self, body: Any) -> Iterator[tuple[float, Any]]:
        """The terms of a sum, each after its factor, with exact factors multiplied out."""
        stack, opened = [(1.0, body)], set()
        while stack:
            factor, node = stack.pop()
            if type(node) in native_types or not node.is_expression_type() or id(node) in opened:
                yield factor, node
                continue
            opened.add(id(node))
            if isinstance(node, nodes.SumExpression) or node.is_named_expression_type():
                stack += [(factor, arg) for arg in node.args]
            elif isinstance(node, nodes.NegationExpression):
                stack.append((-factor, node.args[0]))
            elif isinstance(node, nodes.ProductExpression) and is_exact(node.args[0]):
                stack.append((factor * self.value(node.args[0]), node.args[1]))
            else:
                yield factor, node

    def _play(self, term: Any) -> float:
        """How much a term moves as each continuous Var in it moves by the tolerance."""
        reader, play = Evaluator(), 0.0
        reader(term)
        held = {id(each): self.value(each) for each in reader.variables}
        for variable in reader.variables[:_MOST_MOVED]:
            if not is_exact(variable):
                level = variable.value
                step = max(self._tolerance * abs(level), min(abs(level), _AS_GOOD_AS_ZERO))
                moved = Evaluator(held | {id(variable): level - math.copysign(step, level)})(term)
                play += abs(moved - self.value(term)) if math.isfinite(moved) else 0.0
        return play


def _number(bound: Any) -> float:
    return bound if type(bound) in native_types else Evaluator()(bound)
