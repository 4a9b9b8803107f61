"""Lists the combinations of a model's disjuncts that its logic allows."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import pyomo.core as pyo
from pyomo.core.expr.visitor import identify_variables
from pyomo.gdp import Disjunct, Disjunction

from eoq_pyomo.checking.components import EVERYWHERE, owning_disjunct
from eoq_pyomo.checking.evaluator import Evaluator
from eoq_pyomo.errors import InputError

Combination = frozenset[int]
"""The positions, in ``Logic.switches``, of the Boolean variables that are true."""


def _fixed_cases(model: Any) -> list[Any]:
    disjunctions = model.component_data_objects(Disjunction, descend_into=EVERYWHERE)
    return [case for each in disjunctions for case in each.disjuncts if case.indicator_var.fixed]


def _is_dropped(case: Any) -> bool:
    return not case.active and case.transformation_block is None


def fixed_indicators(model: Any) -> list[str]:
    """The Disjuncts that the user has forced or forbidden, in words."""
    return [
        f"{case.name} is deactivated"
        if _is_dropped(case)
        else f"{case.indicator_var.name} is fixed at {case.indicator_var.value}"
        for case in _fixed_cases(model)
    ]


@contextmanager
def indicators_released(model: Any) -> Iterator[None]:
    held = [(case, _is_dropped(case), case.indicator_var.value) for case in _fixed_cases(model)]
    try:
        for case, dropped, _ in held:
            (case.activate if dropped else case.indicator_var.unfix)()
        yield
    finally:
        for case, dropped, value in held:
            if dropped:
                case.deactivate()
            case.indicator_var.fix(value)


class Logic:
    """A model's disjunctions, nested ones included, and its logical constraints."""

    def __init__(self, model: Any, leave_out: Collection[int] = ()) -> None:
        """``leave_out`` has the ids of disjunctions and rules that are looked after elsewhere."""
        skipped = set(leave_out)
        for each in (
            model.component_data_objects(Disjunction, descend_into=EVERYWHERE) if skipped else ()
        ):
            skipped.update(map(id, each.disjuncts if id(each) in skipped else ()))

        def active(ctype: Any) -> list[Any]:
            parts = model.component_data_objects(ctype, active=True, descend_into=EVERYWHERE)
            return [part for part in parts if id(part) not in skipped]

        self.switches: list[Any] = []
        self._position: dict[int, int] = {}
        self._disjunctions = active(Disjunction)
        self.disjuncts = [case for each in self._disjunctions for case in each.disjuncts]
        for disjunct in self.disjuncts:
            self._add(disjunct.indicator_var)
        in_disjunctions = len(self.switches)
        for disjunct in active(Disjunct):
            if id(disjunct.indicator_var) not in self._position:
                if not disjunct.indicator_var.fixed:
                    raise InputError(
                        f"Disjunct {disjunct.name} is in no active Disjunction. "
                        "Put it in one, fix its indicator_var, or deactivate it."
                    )
                self._add(disjunct.indicator_var)
        self._rules = active(pyo.LogicalConstraint)
        self.rule_names = [rule.name for rule in self._rules]
        for rule in self._rules:
            for variable in identify_variables(rule.expr):
                if variable.ctype is pyo.BooleanVar:
                    self._add(variable)
                elif not variable.fixed:
                    raise InputError(
                        f"{rule.name} uses the numeric variable {variable.name}. "
                        "Put that condition in a Disjunct instead."
                    )
        self._loose = range(in_disjunctions, len(self.switches))

    def _add(self, variable: Any) -> None:
        if id(variable) not in self._position:
            self._position[id(variable)] = len(self.switches)
            self.switches.append(variable)

    def position(self, disjunct: Any) -> int | None:
        return self._position.get(id(disjunct.indicator_var))

    def holds(self, component: Any, combination: Combination | set[int]) -> bool:
        """Whether a constraint or disjunction is in force in a combination."""
        owner = owning_disjunct(component)
        return owner is None or self.position(owner) in combination

    def combinations(self, given: Mapping[int, bool] | None = None) -> Iterator[Combination]:
        """Every allowed combination that agrees with ``given``, lazily and in a fixed order.

        What is given of a disjunction holds only where that is in force.
        """
        fixed = {k: bool(switch.value) for k, switch in enumerate(self.switches) if switch.fixed}
        if any(fixed.get(k, setting) != setting for k, setting in (given or {}).items()):
            return
        forced, fixed = fixed, fixed | dict(given or {})
        settings = ([fixed[k]] if k in fixed else [False, True] for k in self._loose)
        for setting in itertools.product(*settings):
            stack = [(0, frozenset(itertools.compress(self._loose, setting)))]
            while stack:
                depth, chosen = stack.pop()
                if depth < len(self._disjunctions):
                    disjunction = self._disjunctions[depth]
                    in_force = self.holds(disjunction, chosen)
                    options = self._options(disjunction, in_force, fixed if in_force else forced)
                    stack.extend((depth + 1, chosen | option) for option in reversed(options))
                elif self._allowed(chosen):
                    yield chosen

    def _options(
        self, disjunction: Any, in_force: bool, fixed: Mapping[int, bool]
    ) -> list[Combination]:
        members = [self._position[id(case.indicator_var)] for case in disjunction.disjuncts]
        sizes: Any = [1] if disjunction.xor else range(1, len(members) + 1)
        if not in_force:
            sizes = [0]
        return [
            frozenset(option)
            for size in sizes
            for option in itertools.combinations(members, size)
            if all(fixed.get(k, k in option) == (k in option) for k in members)
        ]

    def _allowed(self, combination: Combination) -> bool:
        if not self._rules:
            return True
        value = Evaluator({id(switch): k in combination for k, switch in enumerate(self.switches)})
        return all(value(rule.expr) for rule in self._rules if self.holds(rule, combination))

    def load(self, combination: Combination) -> None:
        for position, switch in enumerate(self.switches):
            switch.set_value(position in combination)
            if (binary := switch.get_associated_binary()) is not None and not binary.fixed:
                binary.set_value(int(position in combination))
