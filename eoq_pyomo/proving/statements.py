"""What is to be proved of a cost and its rows, read from their CasADi expressions."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import combinations_with_replacement
from typing import Any

import casadi as ca
import numpy as np

from eoq_pyomo.compiling.to_casadi import column
from eoq_pyomo.compiling.to_numpy import ArrayFunction
from eoq_pyomo.proving.nodes import Node, Steps, reached
from eoq_pyomo.proving.polynomials import Polynomial
from eoq_pyomo.proving.rewriting import Rewriter

_MANY_USES = 12
"""A part that is used so often, as a quadrature's node is, is not multiplied out."""


class Statement:
    """A cost per unit time and some rows, as functions of t1, w and the ``parameters``.

    What follows from the parameters alone is ``data``, taken as the doubles that a solver has.
    """

    def __init__(
        self, axes: Sequence[Any], parameters: Any, outputs: Sequence[Any], blends: Iterable[Any]
    ) -> None:
        """``blends`` has the expression, function, order and argument of each φ and μ."""
        self.axes = len(axes)
        self._blends = {each[0].element_hash(): each[1:] for each in blends}
        self._places = {axis.element_hash(): k for k, axis in enumerate(axes)}
        self._steps: list[tuple[Any, Any, list[int]]] = [("axis", k, []) for k in range(len(axes))]
        self._data: list[Any] = []
        self._fixed: set[int] = set()
        self._outputs = [self._read(ca.densify(ca.SX(each))) for each in outputs]
        self._data_function = ArrayFunction(parameters, column(self._data))
        self._uses = Counter(place for _, _, places in self._steps for place in places)
        self._rewrite, self._forms = Rewriter(), dict[Any, list[Form]]()

    def _read(self, root: Any) -> int:
        waiting: list[tuple[Any, int, Any]] = [(root, root.element_hash(), None)]
        while waiting:
            part, key, arguments = waiting.pop()
            if key in self._places or key in self._fixed:
                continue
            blend = self._blends.get(key)
            if arguments is None:
                inner = blend[2:] if blend else map(part.dep, range(part.n_dep()))
                arguments = [(each, each.element_hash(), None) for each in inner]
                waiting += [(part, key, arguments), *arguments]
            elif all(each[1] in self._fixed for each in arguments):
                self._fixed.add(key)
            else:
                places = [self._place(*each[:2]) for each in arguments]
                self._places[key] = len(self._steps)
                step = ("blend", blend[:2], places) if blend else (part.op(), None, places)
                self._steps.append(step)
        return self._place(root, root.element_hash())

    def _place(self, part: Any, key: int) -> int:
        if key not in self._places:
            self._places[key] = len(self._steps)
            if part.is_constant() and np.isfinite(float(part)):
                self._steps.append(("number", float(part), []))
            else:
                self._steps.append(("data", len(self._data), []))
                self._data.append(part)
        return self._places[key]

    def data(self, parameters: np.ndarray) -> np.ndarray:
        """Both have a column for each cell."""
        return self._data_function(list(parameters), parameters.shape[1:])

    def forms(self, pattern: np.ndarray, rows: np.ndarray) -> list[Form]:
        """For data that are 0, 1 or else, as ``pattern`` says, with the ``rows`` in force.

        The wide form comes first, if there is one.
        """
        if (key := (pattern.tobytes(), rows.tobytes())) not in self._forms:
            wide, exact = (self._functions(pattern, rows, each) for each in (True, False))
            self._forms[key] = []
            if wide != exact:
                self._forms[key].append(Form(self._rewrite, self.axes, wide, counted=False))
            self._forms[key].append(Form(self._rewrite, self.axes, exact, counted=True))
        return self._forms[key]

    def _functions(self, pattern: np.ndarray, rows: np.ndarray, wide: bool) -> list[Polynomial]:
        """The surplus, and the rows."""
        algebra, values = self._rewrite.algebra, list[Polynomial]()
        for place, (operation, detail, places) in enumerate(self._steps):
            if operation == "data" and pattern[detail] < 2:
                operation, detail = "number", float(pattern[detail])
            arguments, is_shared = [values[at] for at in places], self._uses[place] > _MANY_USES
            values.append(self._rewrite(operation, detail, arguments, wide, is_shared))
        cost, *bodies = (values[at] for at in self._outputs)
        level = algebra.node("negate", algebra.node("data", detail=len(self._data)))
        cycle = algebra.enclosed(algebra.total(values[: self.axes]))
        surplus = algebra.product(cycle, algebra.total([cost, algebra.of(level)]))
        return [surplus, *(bodies[row] for row in np.flatnonzero(rows))]


class Form:
    """Its functions are the surplus (cost − level)·T, the rows, and the argument of each count.

    The surplus of a cycle is smoother than the cost, and is 0 or above just where the cost is at
    the level or above. The level is the last of the data.
    """

    def __init__(
        self, rewriter: Rewriter, axes: int, functions: list[Polynomial], counted: bool
    ) -> None:
        """Unless ``counted``, each count is a share between 0 and 1."""
        self.algebra, self._axes = rewriter.algebra, axes
        counts: list[Node] = []
        for count in reversed(rewriter.floors) if counted else ():
            roots = [*map(self.algebra.written, functions), *(each.detail for each in counts)]
            if count in reached(roots, lambda node: True):
                counts.insert(0, count)
        self.counts = [(count, Steps([count.detail])) for count in counts]
        """Each that matters, and how to enclose its argument; one may depend on those before."""
        self._functions = [*functions, *(rewriter.floors[count] for count in counts)]

    @cached_property
    def values(self) -> Steps:
        return Steps(list(map(self.algebra.written, self._functions)))

    @cached_property
    def _gradients(self) -> list[list[Polynomial]]:
        return [[self.algebra.slope(x, k) for k in range(self._axes)] for x in self._functions]

    @cached_property
    def slopes(self) -> Steps:
        """Each function's, along each axis."""
        return Steps([self.algebra.written(x) for each in self._gradients for x in each])

    @cached_property
    def at_a_point(self) -> Steps:
        """Each function and its slopes."""
        pairs = zip(self._functions, self._gradients, strict=True)
        return Steps([self.algebra.written(x) for own, each in pairs for x in (own, *each)])

    @cached_property
    def bends(self) -> Steps:
        """Each function's curvature in (t1, t1), and with shortages in (t1, w) and (w, w)."""
        algebra, pairs = self.algebra, list(combinations_with_replacement(range(self._axes), 2))
        return Steps(
            [algebra.written(algebra.slope(x[i], j)) for x in self._gradients for i, j in pairs]
        )
