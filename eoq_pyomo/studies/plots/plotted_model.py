"""A clone of a model, compiled, with the policy that its plots are to show."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from eoq_pyomo.errors import InputError, SolveError
from eoq_pyomo.item.record import Item, only_item
from eoq_pyomo.runtime.lock import numerics
from eoq_pyomo.solving.evaluation import evaluate
from eoq_pyomo.solving.result import USABLE, Result
from eoq_pyomo.solving.search import Search
from eoq_pyomo.solving.settings import Settings
from eoq_pyomo.solving.single import solve_single
from eoq_pyomo.studies.plots import style
from eoq_pyomo.studies.studied_model import studied_item
from eoq_pyomo.studies.wording.figures import Units


@dataclass(frozen=True)
class PlottedModel:
    item: Item
    search: Search
    result: Result
    units: Units = field(default_factory=Units)
    mark: str = "optimum"
    """What a legend calls the policy."""

    @staticmethod
    def of(
        model: Any, T: float | None = None, t1: float | None = None, optimum_needed: bool = True
    ) -> PlottedModel:
        """At the policy given, or else at the best one."""
        studied_item(model)
        if T is None and t1 is not None:
            raise InputError("Give T with t1, or neither for the best policy.")
        clone, settings = model.clone(), Settings.of()
        item = only_item(clone)
        with numerics():
            result = solve_single(clone, [item], settings) if T is None else evaluate(clone, T, t1)
            if T is None and optimum_needed and result.status not in USABLE:
                raise SolveError(result)
            return PlottedModel(item, settings.search(clone, [item], counts_follow=True), result)

    @property
    def policy(self) -> tuple[float, float] | None:
        """T and t1, if there is a policy."""
        T, t1 = self.result.T, self.result.t1
        return None if T is None or t1 is None else (T, t1)

    @property
    def breach(self) -> str:
        """A warning for a title, if the policy is not allowed."""
        return " (breaks a constraint)" if self.result.status == "infeasible" else ""

    @property
    def goal(self) -> str:
        """What the objective is, for a label."""
        maximised = self.result.sense == "maximize"
        if maximised != self.item.maximises:
            return "objective"
        return f"{'profit' if maximised else 'cost'} per {self.units.time or 'unit time'}"

    @property
    def money_label(self) -> str:
        return f"{self.goal}, {self.units.currency}" if self.units.currency else self.goal

    def time_label(self, words: str) -> str:
        return f"{words}, {self.units.time}s" if self.units.time else words

    def every(self, T: float) -> str:
        return self.units.every(T) if self.units.time else f"every {style.figure(T)}"
