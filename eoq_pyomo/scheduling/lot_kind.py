"""A kind of lot, compiled once: its sums over demand, and its costs in terms of those sums."""

from __future__ import annotations

from functools import cache, cached_property
from typing import Any

import casadi as ca
import numpy as np
import pyomo.core as pyo

from eoq_pyomo.arrays.kinds import Kind
from eoq_pyomo.compiling.to_casadi import Translator, column, substitute_definitions
from eoq_pyomo.compiling.to_numpy import ArrayFunction
from eoq_pyomo.scheduling.lot import TREND, SummedCycle, declare_lot, shared_params

PEAK, SOLD, SPOILED = range(3)
"""The first of a lot's sums. The peak is the order quantity."""
_BY_LENGTH = ("freshness", "credit")
"""The choices that follow from a lot's length, and across which its cost is smooth."""


class LotKind:
    """Its functions take a lot's time and length, the kind's numbers, and a 0 or 1 for each case.

    Those of the costs then take the lot's trucks and its sums. An option is a regime without the
    choices that follow from the length.
    """

    def __init__(self, kind: Kind) -> None:
        model = pyo.ConcreteModel()
        model.lot = block = pyo.Block()
        params = shared_params(model, kind.model, kind.example)
        lot, cycle = declare_lot(block, kind.model, kind.example, kind.effects, params, SummedCycle)
        assert isinstance(cycle, SummedCycle)
        self._lot, self.terms = lot, {name: lot.sign(name) for name in block.cost}
        self._cases = [case.local_name for case in lot.cases]
        self._following = {id(case) for name in _BY_LENGTH for case in lot.choices.get(name, ())}
        free = [id(case) not in self._following for case in lot.cases]
        _, first, self.option_of = np.unique(
            kind.switches[free].T, axis=0, return_index=True, return_inverse=True
        )
        """``option_of`` has each of the kind's regimes' option."""
        self.option_of, self.switches = self.option_of.ravel(), kind.switches[:, first]

        self._time, self._length, trucks = ca.vertsplit(ca.SX.sym("x", 3))
        self._numbers = dict(
            zip(kind.names, ca.vertsplit(ca.SX.sym("p", len(kind.names))), strict=True)
        )
        self._switches = ca.SX.sym("y", len(self._cases))
        self._inputs = column([self._time, self._length, *self._numbers.values(), self._switches])
        self._sums = column(map(self._translator({}), cycle.sums.values()))
        self._given = ca.SX.sym("sums", len(cycle.sums))
        given = dict(zip(map(id, cycle.sums.values()), ca.vertsplit(self._given), strict=True))
        translate = self._translator(given | {id(count): trucks for count, _ in lot.counts})
        self._cost_inputs = ca.vertcat(self._inputs, trucks, self._given)
        self._cost = translate(block.net_cost)
        self._amounts = column(map(translate, block.cost.values()))
        demand = [
            self._numbers[name] for name in (*TREND, "demand_growth") if name in self._numbers
        ]
        self.summable = not ca.depends_on(self._cost, column([self._time, *demand]))
        """Whether the costs need no formula for demand, and so can take a forecast."""

    def _translator(self, given: dict[int, Any]) -> Translator:
        lot, known = self._lot, given | {id(self._lot.block.time): self._time}
        known[id(lot.block.T)] = self._length

        def leaf(node: Any) -> Any:
            if id(node) in known or node.is_expression_type():
                return known.get(id(node))
            return self._numbers[node.name]

        def switch(case: Any) -> Any:
            if id(case) not in self._following:
                return self._switches[self._cases.index(case.local_name)]
            limit = next(each for each in lot.limits if each.case is case)
            within = self._length <= translate(limit.high if limit.low is None else limit.low)
            return within if limit.low is None else 1 - within

        translate = Translator(leaf)
        substitute_definitions(translate, lot.definitions, switch)
        return translate

    @cached_property
    def sums(self) -> ArrayFunction:
        return ArrayFunction(self._inputs, ca.cse(self._sums))

    @cached_property
    def last_unit(self) -> ArrayFunction:
        """How fast the sums grow with the length."""
        return ArrayFunction(self._inputs, ca.jtimes(self._sums, self._length, ca.SX(1)))

    @cached_property
    def cost(self) -> ArrayFunction:
        return ArrayFunction(self._cost_inputs, self._cost)

    @cached_property
    def amounts(self) -> ArrayFunction:
        """Of each of the ``terms``."""
        return ArrayFunction(self._cost_inputs, self._amounts)

    @cached_property
    def cost_and_size(self) -> Any:
        """A CasADi function of the inputs and the trucks, for a solver to move the times."""
        inputs = self._cost_inputs[: self._inputs.numel() + 1]
        cost = ca.substitute(self._cost, self._given, self._sums)
        return ca.Function("lot", [inputs], [ca.cse(ca.vertcat(cost, self._sums[PEAK]))])


lot_kind = cache(LotKind)
