"""Chooses the items that get plots, and draws them."""

from __future__ import annotations

import base64
import io
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
import pyomo.core as pyo

from eoq_pyomo.building import build
from eoq_pyomo.files.item_table import ItemTable
from eoq_pyomo.item.populate import populate
from eoq_pyomo.options import SolveOptions
from eoq_pyomo.solving.settings import check_number
from eoq_pyomo.studies.wording.answer import Answer

_MOST_BARS = 10


@dataclass
class ItemPlots:
    row: int
    """The item's position in the plan."""
    images: dict[str, str] = field(default_factory=dict)
    """Each plot as a data URL, by its caption."""
    faults: list[str] = field(default_factory=list)


def wanted_rows(table: ItemTable, plots: Any) -> int | list[int]:
    """A number of items, or the positions of those named."""
    if not isinstance(plots, Iterable):
        check_number("plots", plots, 0, whole=True)
        return int(plots)
    names = dict.fromkeys([plots] if isinstance(plots, str) else plots)
    return [row for name in names for row in table.rows_named(name)]


def choose(plan: pd.DataFrame, wanted: int | list[int]) -> tuple[list[int], str]:
    """The positions of the items to plot, and a sentence that says which these are."""
    solved = plan["planned"].to_numpy()
    if isinstance(wanted, list):
        rows = [row for row in wanted if solved[row]]
        left_out = " Those without a plan are left out." if len(rows) < len(wanted) else ""
        return rows, f"Shown for the items that were asked for by name.{left_out}"
    rows = np.flatnonzero(solved).tolist()
    if len(rows) <= wanted:
        return rows, "Shown for every item that has a plan."
    size = plan["objective"].abs().to_numpy()
    largest = sorted(rows, key=lambda row: -size[row])[:wanted]
    return largest, f"Shown for {wanted:,} of {len(rows):,} items: the largest by cost or profit."


def plot_item(
    table: ItemTable, answer: Answer, row: int, options: SolveOptions, joint: bool = False
) -> ItemPlots:
    """One solved item's plots, at the policy that the plan gives it."""
    from eoq_pyomo.studies.plots import bars, curves, cycles
    from eoq_pyomo.studies.plots.plotted_model import PlottedModel
    from eoq_pyomo.studies.sensitivities import sensitivity

    plan = answer.rows
    model = (
        _as_planned(table, row, plan["regime"].iloc[row])
        if joint
        else build(**table.arguments(row))
    )

    @cache
    def shown() -> PlottedModel:
        at = PlottedModel.of(model, plan["T"].iloc[row], plan["t1"].iloc[row])
        return replace(at, units=answer.units, mark="joint plan" if joint else "optimum")

    def tornado(ax: Any) -> None:
        moved = sensitivity(model, percent=(-10, 10), starts=options.starts, seed=options.seed)
        reach = moved["objective_percent"].abs().groupby(moved["parameter"]).max()
        bars.tornado(moved[moved["parameter"].isin(reach.nlargest(_MOST_BARS).index)], ax=ax)
        ax.set_title(f"What moves the {shown().goal.split()[0]} most", loc="left")
        ax.set_xlabel(f"change in the {shown().goal}, %")

    drawings: dict[str, Callable[[Any], Any]] = {
        "Stock from one order to the next": lambda ax: cycles.draw_stock(shown(), ax),
        "How a shorter or longer cycle would do": lambda ax: curves.draw_objective(
            shown(), None, ax
        ),
        "Where the money goes": lambda ax: bars.draw_breakdown(shown(), ax),
    }
    if not joint:  # It moves the item's own optimum, which a joint plan does not follow.
        drawings["The figures that matter most, each moved by 10%"] = tornado
    drawn = ItemPlots(row)
    for caption, draw in drawings.items():
        try:
            drawn.images[caption] = _image(draw)
        except (ValueError, ArithmeticError) as error:
            drawn.faults.append(f"{caption}: this plot could not be drawn. {error}")
    return drawn


def _as_planned(table: ItemTable, row: int, regime: str) -> Any:
    """A model of one item of a joint plan, on the same calendar and paying in the same way."""
    model, checked = pyo.ConcreteModel(), next(table.slice(row, row + 1).checked())
    assert not isinstance(checked, str)
    item = populate(model, *checked)
    item.order_cost_share, model.objective = table.share(row), item.new_objective()
    for case in item.choices.get("payment", ()):
        if case.local_name in regime.split(", "):
            case.indicator_var.fix(True)
    return model


def _image(draw: Callable[[Any], Any]) -> str:
    """An SVG in an <img> can run no script and load nothing, whatever text is in it."""
    import matplotlib
    from matplotlib.figure import Figure

    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "eoq"}):
        figure, file = Figure(figsize=(5.4, 4.2), layout="constrained"), io.BytesIO()
        draw(figure.subplots())
        figure.savefig(file, format="svg", metadata={"Date": None})
    return "data:image/svg+xml;base64," + base64.b64encode(file.getvalue()).decode()
