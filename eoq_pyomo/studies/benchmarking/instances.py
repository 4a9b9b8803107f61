"""The problems of a benchmark: a named set, or the rows of a table."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import pyomo.environ as pyo

from eoq_pyomo.building import build
from eoq_pyomo.datafiles import data_path
from eoq_pyomo.errors import InputError, did_you_mean
from eoq_pyomo.files.item_table import ItemTable
from eoq_pyomo.files.reading import load_items
from eoq_pyomo.joint.planning import build_joint, load_request
from eoq_pyomo.joint.request import OVERALL
from eoq_pyomo.options import NO_OPTIONS, JointOptions
from eoq_pyomo.studies.random_catalogues import binding_limits, catalogue

FORMULATIONS = ("enumeration", "bigm", "hull")
_JOINT_OPTIONS = (*OVERALL, "shared_order_cost", "common_cycle")
# Each trouble: the model that it is visited on, and the factor on each parameter.
_TROUBLES: dict[str, tuple[str, dict[str, float]]] = {
    "slow_spoilage": ("linear_credit", {"deterioration_rate": 1e-8}),
    "fast_spoilage": ("salvage_credit", {"deterioration_rate": 300}),
    "large_figures": ("salvage_credit", {"demand_base": 1e6, "order_cost": 1e6}),
    "small_figures": (
        "parabolic_holding",
        {"order_cost": 1e-6, "unit_cost": 1e-6, "holding_cost": 1e-6, "holding_growth": 1e-6},
    ),
    "short_cycle": ("linear_credit", {"order_cost": 1e-6}),
    "long_cycle": ("parabolic_holding", {"order_cost": 1e4}),
    "distant_optimum": ("credit_profit", {"demand_slope": 4500, "demand_curvature": 2000}),
    "patient_customers": ("backlog_credit", {"backlog_impatience": 1e-8}),
}


@dataclass(frozen=True)
class Instance:
    """One item; or, with the options of ``build_joint``, several that are planned together."""

    name: str
    items: ItemTable
    joint: dict[str, Any] | None = None

    def build(self, formulation: str = "enumeration") -> pyo.ConcreteModel:
        """A new model."""
        joint = self.joint
        model = (
            build(**self.items.arguments(0)) if joint is None else build_joint(self.items, **joint)
        )
        if formulation != "enumeration":
            pyo.TransformationFactory(f"gdp.{formulation}").apply_to(model)
        return model

    def remark(self) -> str:
        """What was left out of its rows."""
        remarks = sorted(self.items.remarks.items())
        if self.joint is None:
            return "".join(remark for _, remark in remarks)
        return " ".join(f"{self.items.names[row]}: {remark}" for row, remark in remarks)

    def fault(self) -> str:
        """Why a row of a table cannot be built, or nothing."""
        row = next(self.items.checked())
        return row if isinstance(row, str) else ""


def _each_row(items: Any) -> list[Instance]:
    table, found = load_items(items, current=False), dict[str, Instance]()
    for row, name in enumerate(table.names):
        while name in found:
            name = f"{name} ({table.unit} {table.places[row]})"
        found[name] = Instance(name, table.slice(row, row + 1))
    return list(found.values())


def _single(seed: int) -> list[Instance]:
    items = catalogue(12, seed=seed)
    numbers = items.groupby("model").cumcount() + 1
    return _each_row(items.assign(name=items["model"] + "_" + numbers.astype(str)))


def _ill_conditioned(seed: int) -> list[Instance]:
    items = catalogue(len(_TROUBLES), [model for model, _ in _TROUBLES.values()], seed)
    for row, (_, factors) in enumerate(_TROUBLES.values()):
        for parameter, factor in factors.items():
            items.loc[row, parameter] *= factor
    return _each_row(items.assign(name=list(_TROUBLES)))


def _joint(seed: int) -> list[Instance]:
    plans = [("limits", count, binding_limits(count)) for count in (5, 10, 20)]
    plans += [
        ("common_cycle", 6, {"shared_order_cost": 500.0, "common_cycle": True}),
        ("replenishment", 6, {"shared_order_cost": 500.0}),
    ]
    return [
        Instance(f"{name}_{count}", load_items(catalogue(count, seed=seed)), options)
        for name, count, options in plans
    ]


SETS: dict[str, Callable[[int], list[Instance]]] = {
    "single": _single,
    "ill-conditioned": _ill_conditioned,
    "joint": _joint,
    "examples": lambda seed: _each_row(data_path("examples.csv")),
}


def set_named(source: Any) -> str | None:
    """The set that ``source`` names; None if it stands for a table."""
    if not isinstance(source, str):
        return None
    if (name := source.replace("_", "-")) in SETS:
        return name
    if source != "-" and not os.path.exists(os.path.expanduser(source)):
        raise InputError(
            f"{source!r} is neither a file nor one of the sets {', '.join(SETS)}."
            + did_you_mean(source, SETS)
        )
    return None


def load_instances(source: Any, seed: int, joint: Mapping[str, Any] | None) -> list[Instance]:
    if name := set_named(source):
        if joint is not None:
            raise InputError(f"joint is for items of your own, not for the set {name!r}.")
        return SETS[name](seed)
    if joint is None:
        return _each_row(source)
    if not isinstance(joint, Mapping):
        raise InputError(f"joint = {joint!r} is not allowed: give a dict such as {{'space': 400}}.")
    for key in joint:
        if key not in _JOINT_OPTIONS:
            raise InputError(
                f"joint has {key!r}, which is not one of {', '.join(_JOINT_OPTIONS)}."
                + did_you_mean(key, _JOINT_OPTIONS)
            )
    table = load_request(source, JointOptions(**joint), NO_OPTIONS).table
    return [Instance("joint", replace(table, notes=[], shares=None), dict(joint))]
