"""A program's objective and rows as functions of numbers, with their derivatives."""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import casadi as ca
import numpy as np
from scipy import sparse

from eoq_pyomo.compiling.derivatives import has_dense_hessian, jacobian
from eoq_pyomo.compiling.to_casadi import column
from eoq_pyomo.compiling.to_numpy import ArrayFunction


class Local(NamedTuple):
    """The program at one point. The objective is always to be minimised."""

    objective: float
    gradient: np.ndarray
    bend: np.ndarray
    """The diagonal of the objective's Hessian."""
    rows: np.ndarray
    jacobian: np.ndarray
    """Its entries that are not zero by structure, as ``entries`` places them."""


class ProgramFunctions:
    """Each is compiled when it is first needed. Its inputs are the columns, then the switches."""

    def __init__(self, x: Any, switches: Any, objective: Any, bodies: Any) -> None:
        self.x, self.objective, self.bodies = x, objective, bodies
        self.inputs = ca.vertcat(x, switches)
        self.jacobian = jacobian(self.bodies, self.x)
        self.entries = tuple(
            np.array(index, dtype=int) for index in self.jacobian.sparsity().get_triplet()
        )
        """The row and the column of each entry of the Jacobian."""

    @cached_property
    def linear(self) -> np.ndarray:
        """Which rows are linear in the columns."""
        if not self.bodies.numel():
            return np.zeros(0, dtype=bool)
        return ~np.array(ca.which_depends(self.bodies, self.x, 2, True), dtype=bool)

    @cached_property
    def curved(self) -> np.ndarray:
        """Which columns enter the objective or a row other than linearly."""
        everything = ca.vertcat(self.objective, self.bodies)
        return np.array(ca.which_depends(everything, self.x, 2, False), dtype=bool)

    @cached_property
    def dense(self) -> bool:
        return has_dense_hessian(self.objective, self.bodies, self.x)

    @cached_property
    def screen(self) -> ArrayFunction:
        """The objective, then each row."""
        return ArrayFunction(self.inputs, ca.vertcat(self.objective, self.bodies))

    @cached_property
    def linearised(self) -> ArrayFunction:
        """Each row, then the entries of the Jacobian."""
        return ArrayFunction(self.inputs, ca.vertcat(self.bodies, *self.jacobian.nonzeros()))

    @cached_property
    def _gradient(self) -> Any:
        return ca.gradient(self.objective, self.x)

    @cached_property
    def _local(self) -> ArrayFunction:
        gradient = self._gradient
        bend = (
            ca.SX(self.x.shape[0], 1)
            if self.dense
            else ca.diag(ca.hessian(self.objective, self.x)[0])
        )
        parts = [self.objective, gradient, bend, self.bodies]
        return ArrayFunction(self.inputs, ca.vertcat(*parts, *self.jacobian.nonzeros()))

    def local(self, x: np.ndarray, setting: np.ndarray) -> Local:
        values = self._local.at(np.concatenate([x, setting]))
        cuts = np.cumsum([1, len(x), len(x), self.bodies.numel()])
        objective, *rest = np.split(values, cuts)
        return Local(float(objective[0]), *rest)

    @cached_property
    def _incidence(self) -> sparse.csr_array:
        rows = self.entries[0]
        entries = np.ones(len(rows)), (rows, np.arange(len(rows)))
        return sparse.csr_array(entries, shape=(self.bodies.numel(), len(rows)))

    def by_row(self, entries: np.ndarray) -> np.ndarray:
        """Each row's sum of a figure for each entry of the Jacobian, along the last axis."""
        return (self._incidence @ entries.T).T

    def values(self, expressions: list[Any], x: np.ndarray, setting: np.ndarray) -> list[float]:
        function = ArrayFunction(self.inputs, column(expressions))
        return function.at(np.concatenate([x, setting])).tolist()

    def hessian(self, columns: list[int]) -> Any:
        """The objective's Hessian over some columns."""
        return ca.jacobian(self._gradient[columns], self.x[columns])
