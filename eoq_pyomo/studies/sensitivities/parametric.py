"""Solves one model again and again, with some of its parameters changed."""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyomo.core as pyo
from pyomo.core.base.component import ComponentData

from eoq_pyomo.arrays.kinds import regime_name
from eoq_pyomo.catalogue.batch import solve_valid
from eoq_pyomo.catalogue.result_table import FIGURES, Results
from eoq_pyomo.checking.components import EVERYWHERE
from eoq_pyomo.checking.evaluator import value_of
from eoq_pyomo.errors import InputError, did_you_mean
from eoq_pyomo.item.definition import known_parameters
from eoq_pyomo.item.finding import only_item
from eoq_pyomo.item.parameters import flatten
from eoq_pyomo.item.populate import with_defaults
from eoq_pyomo.item.refresh import checked_values
from eoq_pyomo.item.rows import Checked, Rows
from eoq_pyomo.item.validation import validate
from eoq_pyomo.runtime.lock import numerics
from eoq_pyomo.solving.settings import Settings
from eoq_pyomo.solving.single import solve_single
from eoq_pyomo.studies.studied_model import studied_item, unchanged

Change = Mapping[str, float]
"""New values by parameter."""

_PRICES = "price_breaks"
"""As a parameter, the first tier's price, with the other prices kept in proportion."""
_COLUMNS = {"parameter", "value", "percent", "status", "regime", "state", "message", *FIGURES}


def finite_numbers(name: str, given: Any) -> list[float]:
    """An argument that must be one or more finite numbers."""
    entries = list(given) if np.iterable(given) and not isinstance(given, str) else [given]
    if not entries or not all(map(_is_number, entries)):
        raise InputError(f"{name} = {given!r} is not allowed: it must be a list of finite numbers.")
    return [float(entry) for entry in entries]


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value)


class ParametricSolver:
    """A model that the user has not changed is solved in batches; any other, on clones."""

    def __init__(self, model: Any, settings: Settings) -> None:
        self._model, self._item = model, studied_item(model)
        self._settings = settings
        self.batched = unchanged(model, self._item)
        self._values = checked_values(self._item)

        decisions = self._item.decisions()
        self._decided = decisions.names if decisions else []
        self._variables = [each.name for each in decisions.variables] if decisions else []
        self.decisions = [f"model.{name}" if name in _COLUMNS else name for name in self._variables]
        """The columns that ``solve`` gives the decisions."""

        self._params: dict[str, Any] = {}
        for name, param in self._item.params.items():
            for entry in param.values() if name not in self._decided else ():
                self._params[entry.getname(True, relative_to=self._item.block)] = entry
        ours = [*self._item.params.values(), *self._item.derived.values()]
        for param in model.component_objects(pyo.Param, active=True, descend_into=EVERYWHERE):
            if param.mutable and not any(param is each for each in ours):
                for entry in param.values():
                    if _is_number(entry(exception=False)):
                        # A name that the item also uses is told apart by the model's.
                        taken = entry.name in self._params or entry.name == _PRICES
                        self._params[f"model.{entry.name}" if taken else entry.name] = entry
        self._now = {name: float(value_of(entry)) for name, entry in self._params.items()}
        if _PRICES in self._values:
            self._now[_PRICES] = self._values[_PRICES][0][1]

    def names(self, parameters: Any) -> list[str]:
        """The names of some parameters; for None, of all that are not 0."""
        if parameters is None:
            return [
                name
                for name, value in self._now.items()
                if value
                and not (name.startswith(f"{_PRICES}[") and name.endswith(",price]"))
                and not (name == "unit_space" and (self.batched or value == 1))
            ]
        if isinstance(parameters, pyo.Param) and parameters.is_indexed():
            whole = parameters is self._item.params.get(_PRICES)
            parameters = [_PRICES] if whole else list(parameters.values())
        elif isinstance(parameters, str | ComponentData) or not isinstance(parameters, Iterable):
            parameters = [parameters]
        names = list(dict.fromkeys(map(self.name, parameters)))
        if not names:
            raise InputError("Name at least one parameter, or give None for all.")
        return names

    def name(self, parameter: Any) -> str:
        """The name of one parameter, given by name or as a Param."""
        if parameter is not None and parameter is self._item.params.get(_PRICES):
            return _PRICES
        if isinstance(parameter, str) and parameter in self._now:
            return parameter
        found = self._find(parameter) if isinstance(parameter, str) else parameter
        for name, entry in self._params.items():
            if entry is found:
                return name
        definition, text = self._item.model, str(parameter)
        own = definition.parameters.get(text) if isinstance(parameter, str) else None
        decided = [n for n in self._decided if n == text or self._item.params[n] is found]
        if decided:
            raise InputError(
                f"{decided[0]} cannot be varied: it is decided, as "
                f"{self._item.params[decided[0]].expr}. Vary a mutable Param in that expression, "
                "or fix its variables first.",
                decided,
            )
        if getattr(found, "ctype", None) is pyo.Var and found.name in self._variables:
            reason = "it is a decision, and takes its best value at every step"
        elif own and own.numeric:
            if self.batched:
                return text
            reason = "the model was built without it. Build the model again with a value for it"
        elif own:
            reason = "it is not a number"
        elif isinstance(parameter, str) and text in known_parameters():
            reason = f"{definition.name} does not use it"
        elif found is not None:
            reason = "it is not one of this model's Params with mutable=True that holds one number"
        else:
            raise InputError(
                f"There is no parameter {parameter!r}.{did_you_mean(text, self._now)} "
                f"The model has {', '.join(self._now)}."
            )
        raise InputError(f"{text} cannot be varied: {reason}.", [text])

    def _find(self, name: str) -> Any:
        for block in (self._model, self._item.block):
            try:
                found = block.find_component(name)
            except (OSError, ValueError, LookupError, AssertionError):  # Pyomo cannot parse it.
                return None
            if found is not None:
                return found
        return None

    def value(self, name: str) -> float:
        """A parameter's present value; NaN if it is left out and has no default."""
        if name in self._now:
            return self._now[name]
        return with_defaults(self._item.model, self._values, [name]).get(name, math.nan)

    def scale(self, name: str, advice: str) -> float:
        """A parameter's present value, which is to be scaled and so must not be 0."""
        value = self.value(name)
        if not value or math.isnan(value):
            raise InputError(f"{name} is 0 or left out, so it cannot be scaled. {advice}", [name])
        return value

    def solve(self, changes: Sequence[Change], by_tier: bool = False) -> pd.DataFrame:
        """The status, regime, figures, decisions and message for each change.

        A price regime is named by its price and quantity. ``by_tier`` names it by its number
        if those are being varied, so that one regime keeps one name.
        """
        keys = [tuple(self._entries(change).items()) for change in changes]
        rows = {key: row for row, key in enumerate(dict.fromkeys(keys))}
        distinct = [dict(key) for key in rows]
        with numerics():
            if self.batched:
                outcomes = list(map(self._changed_item, distinct))
                invalid = {k: each for k, each in enumerate(outcomes) if isinstance(each, str)}
                valid = Rows.of([each for each in outcomes if not isinstance(each, str)])
                results = solve_valid(valid, invalid, self._settings)
                levels = np.zeros((len(distinct), 0))
            else:
                results, levels = self._on_clones(distinct)
        regimes = results.words["regime"]
        if by_tier and any(name.startswith(_PRICES) for change in changes for name in change):
            regimes = np.array(list(map(self._by_tier, regimes, distinct)), dtype=object)
        columns = {"status": results.words["status"], "regime": regimes}
        columns |= {name: results.column(name) for name in FIGURES}
        columns |= dict(zip(self.decisions, levels.T, strict=True))
        columns["message"] = results.words["message"]
        order = [rows[key] for key in keys]
        return pd.DataFrame({name: column[order] for name, column in columns.items()})

    def _entries(self, change: Change) -> dict[str, float]:
        """A change as new values of single Params, without those that stay as they are."""
        entries = {}
        if _PRICES in change:
            tiers, first = self._values[_PRICES], change[_PRICES]
            for tier, (_, price) in enumerate(tiers):
                scaled = price * (first / tiers[0][1]) if tiers[0][1] else first
                entries[f"{_PRICES}[{tier},price]"] = scaled
        entries |= {name: float(value) for name, value in change.items() if name != _PRICES}
        return {name: value for name, value in entries.items() if value != self._now.get(name)}

    def _by_tier(self, regime: str, entries: Change) -> str:
        figures = self._now | dict(entries)
        cases = [f"price_tier_{tier}" for tier in range(len(self._values[_PRICES]))]
        tiers = {regime_name([case], figures): case for case in cases}
        return ", ".join(tiers.get(part, part) for part in regime.split(", "))

    def _changed_item(self, entries: Change) -> Checked | str:
        definition = self._item.model
        values = self._values | {k: v for k, v in entries.items() if k in definition.parameters}
        if _PRICES in values:
            flat = flatten(self._values) | dict(entries)
            values[_PRICES] = [
                (flat[f"{_PRICES}[{tier},quantity]"], flat[f"{_PRICES}[{tier},price]"])
                for tier in range(len(self._values[_PRICES]))
            ]
        try:
            return definition, validate(definition, values)
        except InputError as error:
            return str(error)

    def _on_clones(self, changes: Sequence[Change]) -> tuple[Results, np.ndarray]:
        """A new clone each time, so that no answer depends on the one before."""
        results = Results.blank(len(changes))
        levels = np.full((len(changes), len(self._variables)), np.nan)
        for row, entries in enumerate(changes):
            clone = self._model.clone()
            try:
                for name, value in entries.items():
                    _assign(clone.find_component(self._params[name]), value)
                result = solve_single(clone, [only_item(clone)], self._settings)
                results.put_result(row, result)
                levels[row] = [result.decisions.get(name, np.nan) for name in self._variables]
            except InputError as error:
                results.mark(row, "invalid", str(error))
            except (ArithmeticError, ValueError) as error:
                results.mark(row, "failed", f"{type(error).__name__}: {error}")
        return results, levels


def _assign(param: Any, value: float) -> None:
    try:
        param.set_value(value)
    except ValueError as error:
        raise InputError(" ".join(str(error).split())) from None
