"""Evaluates compiled expressions on whole arrays of points."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np

Operations = Mapping[int, Callable[..., Any]]

ARITHMETIC: dict[int, Callable[..., Any]] = {
    ca.OP_ADD: operator.add,
    ca.OP_SUB: operator.sub,
    ca.OP_MUL: operator.mul,
    ca.OP_DIV: operator.truediv,
    ca.OP_NEG: operator.neg,
    ca.OP_POW: operator.pow,
    ca.OP_CONSTPOW: operator.pow,
    ca.OP_FABS: abs,
    ca.OP_SQ: lambda x: x**2,
    ca.OP_TWICE: lambda x: 2 * x,
    ca.OP_INV: lambda x: 1 / x,
}
_NUMPY: Operations = ARITHMETIC | {
    ca.OP_EXP: np.exp,
    ca.OP_LOG: np.log,
    ca.OP_SQRT: np.sqrt,
    ca.OP_SIGN: np.sign,
    ca.OP_CEIL: np.ceil,
    ca.OP_FLOOR: np.floor,
    ca.OP_LE: lambda x, y: np.less_equal(x, y) * 1.0,
    ca.OP_LT: lambda x, y: np.less(x, y) * 1.0,
    ca.OP_NOT: lambda x: np.equal(x, 0) * 1.0,
    ca.OP_IF_ELSE_ZERO: lambda test, x: np.where(test, x, 0.0),
}
# Below this many points CasADi's own loop is faster than one NumPy call for each operation.
_FEW = 500


class Tape:
    """The operations of a CasADi function with one dense input and output, for replay."""

    def __init__(self, function: Any) -> None:
        self._work, self._outputs = function.sz_w(), function.nnz_out(0)
        self.steps: list[tuple[int, Any, int]] = []
        for k in range(function.n_instructions()):
            code, target = function.instruction_id(k), function.instruction_output(k)[-1]
            if code == ca.OP_CONST:
                self.steps.append((code, np.float64(function.instruction_constant(k)), target))
            else:
                self.steps.append((code, function.instruction_input(k), target))

    def supported_by(self, operations: Operations) -> bool:
        codes = {code for code, _, _ in self.steps}
        return codes <= {ca.OP_CONST, ca.OP_INPUT, ca.OP_OUTPUT, *operations}

    def replay(
        self,
        inputs: Sequence[Any],
        operations: Operations,
        keep: Callable[[int, Any], Any] | None = None,
    ) -> list[Any]:
        """The outputs, computed with ``operations``. ``keep`` may replace each slot's result."""
        work: list[Any] = [None] * self._work
        outputs: list[Any] = [None] * self._outputs
        for code, args, target in self.steps:
            if operation := operations.get(code):
                if len(args) == 2:
                    work[target] = operation(work[args[0]], work[args[1]])
                else:
                    work[target] = operation(work[args[0]])
                if keep:
                    work[target] = keep(target, work[target])
            elif code == ca.OP_CONST:
                work[target] = args
            elif code == ca.OP_INPUT:
                work[target] = inputs[args[1]]
            else:
                outputs[target] = work[args[0]]
        return outputs


class ArrayFunction:
    """Maps a vector of symbols to a vector of expressions, at many points at once."""

    def __init__(self, inputs: Any, outputs: Any) -> None:
        self.function = ca.Function("f", [inputs], [ca.densify(outputs)])
        self._inputs, self._outputs = inputs.numel(), outputs.numel()

    @cached_property
    def _tape(self) -> Tape | None:
        tape = Tape(self.function)
        return tape if tape.supported_by(_NUMPY) else None

    def at(self, points: np.ndarray) -> np.ndarray:
        """The outputs for one point, or for each row of a matrix of points."""
        points = np.ascontiguousarray(points, dtype=float)
        result = np.empty((*points.shape[:-1], self._outputs))
        if result.size:
            count = result.size // self._outputs
            buffer, run = (self.function if count == 1 else self.function.map(count)).buffer()
            buffer.set_arg(0, points.ravel().data)
            buffer.set_res(0, result.ravel().data)
            run()
        return result

    def __call__(self, inputs: Sequence[Any], shape: tuple[int, ...]) -> np.ndarray:
        """The outputs, stacked on the first axis, for inputs that broadcast to ``shape``.

        An operation on inputs that vary along fewer axes is done on those axes only.
        """
        if math.prod(shape) >= _FEW and self._tape is not None:
            result = np.empty((self._outputs, *shape))
            with np.errstate(all="ignore"):
                for row, output in enumerate(self._tape.replay(inputs, _NUMPY)):
                    result[row] = output
            return result
        points = np.empty((*shape, self._inputs))
        for index, entry in enumerate(inputs):
            points[..., index] = entry
        return np.moveaxis(self.at(points), -1, 0)
