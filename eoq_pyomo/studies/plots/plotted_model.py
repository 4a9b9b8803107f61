"""A clone of a model, compiled, with the policy that its plots are to show."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from eoq_pyomo.errors import InputError, SolveError
from eoq_pyomo.item.finding import only_item
from eoq_pyomo.item.record import Item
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
    notes: tuple[str, ...] = ()
    """What else the plot rests on: a line of its title for each."""

    @staticmethod
    def of(
        model: Any, T: float | None = None, t1: float | None = None, optimum_needed: bool = True
    ) -> PlottedModel:
        """At the policy given, or else at the best one; with the decisions held at their best."""
        studied_item(model)
        if T is None and t1 is not None:
            raise InputError("Give T with t1, or neither for the best policy.")
        clone, settings = model.clone(), Settings.of()
        item = only_item(clone)
        if item.option is not None and _ruled_out(item.option):
            raise InputError(f"There is nothing to draw: {item.option.name} is ruled out.")
        decisions, notes = item.decisions(), list[str]()
        with numerics():
            if T is None or decisions:
                # A given policy that no decisions can make feasible is priced at the optimum's.
                result = _best_if_chosen(clone, item, settings, notes)
            if T is not None:
                result, notes = evaluate(clone, T, t1), []
            elif (optimum_needed or decisions) and result.status not in USABLE:
                raise SolveError(result)
            if decisions:
                notes.append(_hold(decisions.variables, result))
            search = settings.search(clone, [item], counts_follow=True)
        return PlottedModel(item, search, result, notes=tuple(notes))

    def title(self, words: str) -> str:
        return "\n".join([words, *self.notes])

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


def _ruled_out(option: Any) -> bool:
    return option.indicator_var.fixed and not option.indicator_var.value


def _best_if_chosen(model: Any, item: Item, settings: Settings, notes: list[str]) -> Result:
    result = solve_single(model, [item], settings)
    if item.option is None or result.objective is None or item.is_chosen:
        return result
    notes.append(f"if it were chosen; the optimum, {style.figure(result.objective)}, is without it")
    item.option.indicator_var.fix(True)
    return solve_single(model, [item], settings)


def _hold(variables: list[Any], result: Result) -> str:
    """Fix the decisions at their values in a result, and say what those are."""
    for variable in variables:
        variable.fix(result.decisions[variable.name], skip_validation=True)
    levels = ", ".join(f"{each.name} = {style.figure(each.value)}" for each in variables)
    return f"at {levels}" if result.status == "infeasible" else f"at the best {levels}"
