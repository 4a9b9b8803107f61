"""What users can write against: names, arguments, flags, columns and components.

`python -m tests.surface` prints it. At a release, that goes into a new file in `tests/released/`.
"""

import dataclasses
import inspect
import json

import pyomo.environ as pyo
import typer

import eoq_pyomo as eoq
from eoq_pyomo.cli import app
from eoq_pyomo.datafiles import data_path
from tests import items


def arguments(function):
    """Each with its default; one that may be passed by position, with its place."""
    return [
        f"{each.name}{f' at {k}' if each.kind is each.POSITIONAL_OR_KEYWORD else ''}"
        + ("" if each.default in (each.empty, None) else f" = {each.default!r}")
        for k, each in enumerate(inspect.signature(function).parameters.values())
    ]


def surface():
    found = {"eoq": eoq.__all__, "eoq.terms": eoq.terms.__all__, "eoq.plots": eoq.plots.__all__}
    for owner, prefix in ((eoq, "eoq"), (eoq.plots, "eoq.plots")):
        for name in owner.__all__:
            if inspect.isfunction(thing := getattr(owner, name)):
                found[f"{prefix}.{name}()"] = arguments(thing)
            elif dataclasses.is_dataclass(thing):
                found[f"{prefix}.{name}"] = [
                    x.name for x in dataclasses.fields(thing) if x.name[0] != "_"
                ]
    for name, command in typer.main.get_command(app).commands.items():
        flags = [flag for each in command.params for flag in each.opts if flag.startswith("-")]
        found[f"eoq {name}"] = flags
    found["SolverFactory"] = [name for name in pyo.SolverFactory if name.startswith("eoq_")]

    grocery, model = data_path("grocery.csv"), items.build("salvage_credit_1")
    joint = eoq.build_joint(
        grocery, space=1e9, budget=1e9, orders=1e9, waste=1e9, common_cycle=True
    )
    result = eoq.solve(joint, gap=1)
    tables = {
        "solve_table": eoq.solve_table(grocery),
        "regimes": eoq.solve(model).regimes,
        "joint items": result.items,
        "joint limits": result.limits,
        "sensitivity": eoq.sensitivity(model, "order_cost"),
        "elasticities": eoq.elasticities(model, "order_cost"),
        "schedule": eoq.schedule(forecast=[1, 2], order_cost=1, holding_cost=1).orders,
        "schedule_table": eoq.schedule_table(
            data_path("bakery/items.csv"),
            forecast=data_path("bakery/forecast.csv"),
            time_unit="week",
        ),
        "joint suppliers": result.suppliers,
        "audit": eoq.audit(paper="backlog_credit"),
    }
    found |= {f"columns of {name}": list(table.columns) for name, table in tables.items()}
    found["components of a joint model"] = list(joint.component_map())
    components = {name for each in items.REFERENCE for name in items.build(each).component_map()}
    return found | {"components of an item": sorted(components)}


if __name__ == "__main__":
    lines = (f"{json.dumps(key)}: {json.dumps(names)}" for key, names in surface().items())
    print("{\n" + ",\n".join(lines) + "\n}")
