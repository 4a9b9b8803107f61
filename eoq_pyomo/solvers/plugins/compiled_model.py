"""A Pyomo model or block as it stands, compiled for one solve."""

from __future__ import annotations

from typing import Any

import casadi as ca
import numpy as np
import pyomo.core as pyo

from eoq_pyomo.checking.components import ALGEBRAIC, bounds_of, check_components, constant
from eoq_pyomo.checking.domains import Domain
from eoq_pyomo.checking.final_check import Violation, find_violations
from eoq_pyomo.compiling.to_casadi import Translator, column
from eoq_pyomo.errors import InputError
from eoq_pyomo.solvers.base import Instance, Nlp
from eoq_pyomo.solvers.plugins.discrete import Column, Row, encode, spans_within

_CONSTANT_TOLERANCE = 1e-8
"""As in Pyomo's writers."""
_INTEGER_TOLERANCE = 1e-5
"""GDPopt and MindtPy fix integers at what another solver has found."""
_PLAY = 1e-9


class Problem:
    """Its first columns are ``variables`` and its first rows ``constraints``; it is minimised."""

    def __init__(self, model: Any) -> None:
        check_components(model, ALGEBRAIC)
        objectives = list(model.component_data_objects(pyo.Objective, active=True))
        if len(objectives) > 1:
            raise InputError("The model has more than one active Objective.")
        self.model, self.objective = model, objectives[0] if objectives else None
        self.sense = objectives[0].sense if objectives else pyo.minimize
        self.sign = int(self.sense)
        self.variables: list[Any] = []
        self.constraints: list[Any] = []
        self.conflicts: list[str] = []
        """What makes the model infeasible, whatever the variables' values."""
        self.gapped: dict[int, Domain] = {}
        """By position, the domain of each variable that still has a gap within its bounds."""
        self._columns: list[Column] = []
        self._rows: list[Row] = []
        self._added: list[tuple[list[Column], list[Row]]] = []

        translate = Translator(self._leaf, jumps=True)
        objective = self.sign * translate(objectives[0].expr if objectives else 0)
        for constraint in model.component_data_objects(pyo.Constraint, active=True):
            self._add_row(constraint, Row(translate(constraint.body), *bounds_of(constraint)))
        for columns, rows in self._added:
            self._columns += columns
            self._rows += rows
        self.whole = [each.whole for each in self._columns]
        self.nlp = Nlp(
            x=column(each.symbol for each in self._columns),
            p=ca.SX.sym("p", 0),
            f=objective,
            g=column(row.body for row in self._rows),
        )

    def _leaf(self, node: Any) -> Any:
        if node.is_expression_type():
            return None
        if not node.is_variable_type():
            return constant(node)
        if node.fixed:
            return self._fixed(node)
        return self._add_column(node)

    def _fixed(self, variable: Any) -> float:
        level = constant(variable)
        if variable.ctype is pyo.Var:
            (low, high), domain = bounds_of(variable), Domain.of(variable)
            if not low - _CONSTANT_TOLERANCE <= level <= high + _CONSTANT_TOLERANCE:
                self.conflicts.append(f"{variable.name} is fixed at {level:g}, outside its bounds")
            elif not domain.is_interval and abs(domain.nearest(level) - level) > _INTEGER_TOLERANCE:
                self.conflicts.append(f"{variable.name} is fixed at {level:g}, outside its domain")
        return level

    def _add_column(self, variable: Any) -> Any:
        (low, high), domain = bounds_of(variable), Domain.of(variable)
        spans = [] if domain.is_interval else spans_within(domain, low, high)
        if spans:
            low, high = min(span.low for span in spans), max(span.high for span in spans)
        if low > high or not (spans or domain.is_interval):
            self.conflicts.append(f"the bounds of {variable.name} leave it no value")
        start = min(max(variable.value or 0.0, low), high)
        x = Column(ca.SX.sym("x"), low, high, start, whole=domain.is_whole)
        if low < high and (len(spans) > 1 or any(span.step for span in spans)):
            self.gapped[len(self.variables)] = domain
            if not domain.is_whole:
                self._added.append(encode(variable.name, x, spans))
        self.variables.append(variable)
        self._columns.append(x)
        return x.symbol

    def _add_row(self, constraint: Any, row: Row) -> None:
        if row.body.is_constant():
            holds = (
                row.low - _CONSTANT_TOLERANCE <= float(row.body) <= row.high + _CONSTANT_TOLERANCE
            )
        else:
            holds = row.low <= row.high
            self.constraints.append(constraint)
            self._rows.append(row)
        if not holds:
            self.conflicts.append(f"{constraint.name} cannot hold")

    def instance(self) -> Instance:
        columns, rows = self._columns, self._rows
        low, high = np.reshape([(each.low, each.high) for each in columns], (-1, 2)).T.astype(float)
        row_low, row_high = np.reshape([(row.low, row.high) for row in rows], (-1, 2)).T
        # IPOPT refuses more equalities than variables, though they may well agree.
        equal = row_low == row_high
        crowded = equal & (equal.sum() > (low < high).sum())
        play = np.where(crowded, _PLAY * np.maximum(np.abs(row_low), 1), 0.0)
        return Instance(
            start=np.array([each.start for each in columns], dtype=float),
            parameters=np.zeros(0),
            low=low,
            high=high,
            row_low=row_low - play,
            row_high=row_high + play,
        )

    def rounded(self, x: np.ndarray) -> np.ndarray:
        """The point with each variable on the nearest value that its domain allows."""
        x = np.where(self.whole, x.round(), x)
        for position, domain in self.gapped.items():
            x[position] = domain.nearest(x[position])
        return x

    def levels(self, x: np.ndarray) -> list[float]:
        """The value of each of ``variables``; an int for an integer."""
        pairs = zip(self.variables, x.tolist(), self.whole, strict=False)
        return [round(level) if whole else level for _, level, whole in pairs]

    def value(self, x: np.ndarray) -> float:
        return float(self.nlp.function()(x, [])[0])

    def violations(self, x: np.ndarray, tolerance: float, absolute: float) -> list[Violation]:
        """What a point breaks in the Pyomo model, which is left as it was."""
        # Assigning to ``value`` would also change which of the model's variables are stale.
        before = [variable._value for variable in self.variables]
        try:
            for variable, level in zip(self.variables, self.levels(x), strict=True):
                variable._value = level
            found = find_violations(
                self.model,
                tolerance=tolerance,
                absolute=absolute,
                objective=self.sign * self.value(x),
                disjuncts=False,
            )
        finally:
            for variable, level in zip(self.variables, before, strict=True):
                variable._value = level
        # A solver does not answer for the variables that it never saw.
        seen = {variable.name for variable in self.variables} if found else set()
        return [v for v in found if v.kind in ("constraint", "objective") or v.name in seen]
