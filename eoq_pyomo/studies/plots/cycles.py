"""Stock over one cycle."""

from __future__ import annotations

from typing import Any

import casadi as ca
import numpy as np
import pyomo.core as pyo
from matplotlib.axes import Axes

from eoq_pyomo.compiling.to_numpy import ArrayFunction
from eoq_pyomo.item.populate import cycle_of
from eoq_pyomo.runtime.lock import numerics
from eoq_pyomo.solving.reporting import label
from eoq_pyomo.solving.starts import current_point
from eoq_pyomo.studies.plots import style
from eoq_pyomo.studies.plots.plotted_model import PlottedModel

_POINTS = 201


def draw_stock(shown: PlottedModel, ax: Axes | None) -> Axes:
    assert shown.policy is not None and shown.result.Q is not None
    (T, t1), events = shown.policy, _events(shown)
    times = np.union1d(np.linspace(0, t1, _POINTS), [t for t in events.values() if t < t1])
    short = np.linspace(t1, T, _POINTS if T > t1 else 0)
    level, backlog, buffer = _levels(shown, times, short)

    ax = style.axes(ax)
    entries: dict[str, Any] = {
        "in stock": ax.plot(times, level + buffer, color=style.BLUE, lw=2)[0]
    }
    ax.fill_between(times, buffer, level + buffer, color=style.BLUE, alpha=0.15, lw=0)
    if buffer:
        entries["safety stock and leftovers"] = ax.fill_between(
            times, buffer, color=style.GREY, alpha=0.25, lw=0
        )
    if len(short):
        entries["customers waiting"] = ax.plot(short, -backlog, color=style.ORANGE, lw=2)[0]
        ax.fill_between(short, -backlog, color=style.ORANGE, alpha=0.2, lw=0)
    for (words, time), dashes in zip(
        events.items(), ("--", ":", "-.", (0, (5, 2, 1, 2, 1, 2))), strict=False
    ):
        if 0 < time <= T:
            entries[words] = ax.axvline(time, color=style.GREY, ls=dashes, lw=1.2)
    ax.axhline(0, color=style.INK, lw=0.8)
    ax.set_ylim(bottom=None if len(short) else 0)
    ax.set(
        xlim=(0, T * 1.01), xlabel=shown.time_label("time since the cycle began"), ylabel="units"
    )
    title = f"Stock: {style.figure(shown.result.Q)} units {shown.every(T)}"
    ax.set_title(shown.title(title + shown.breach), loc="left")
    style.legend(ax, entries if len(entries) > 1 else {})
    return ax


def _events(shown: PlottedModel) -> dict[str, float]:
    values, events = shown.item.current_values(), {}
    if values.get("credit_period"):
        early = "pay_early" in (shown.result.regime or "").split(", ")
        events["supplier is paid"] = float(
            values["early_payment_period" if early else "credit_period"]
        )
    if shown.result.reorder_point is not None and shown.result.T:
        events["order is placed"] = shown.result.T - values["lead_time"] % shown.result.T
    if values.get("deterioration_onset") and values.get("deterioration_rate"):
        events["spoilage starts"] = float(values["deterioration_onset"])
    if "production_rate" in values and shown.result.Q is not None:
        events["run ends"] = shown.result.Q / values["production_rate"]
    return events


def _levels(
    shown: PlottedModel, times: np.ndarray, short: np.ndarray
) -> tuple[np.ndarray, np.ndarray, float]:
    """The stock at ``times``, the backlog at the times ``short``, and the buffer."""
    assert shown.policy is not None
    (T, t1), search, program = shown.policy, shown.search, shown.search.program
    combinations = program.logic.combinations()
    combination = next(c for c in combinations if label(search, c) == shown.result.regime)
    columns = program.policy_columns[0]
    point = np.append(current_point(program), program.setting(combination))
    point[columns] = (t1, T - t1)[: len(columns)]
    with numerics():
        time, symbol = pyo.Var(), ca.SX.sym("t")
        time.construct()
        program.translate.assign(time, symbol)
        expression = program.translate(cycle_of(shown.item).stock.level(time))
        level = ArrayFunction(ca.vertcat(program.compiled.inputs, symbol), expression)
        stock = level([*point, times], times.shape)[0]
        kept = program.translate(cycle_of(shown.item).purchasing.buffer)
        buffer = float(ArrayFunction(program.compiled.inputs, kept).at(point)[0])
        if not len(short):
            return stock, short, buffer
        # Those who come after a time t and wait are the backlog of a shortage of length T − t.
        inputs = [T - short if k == columns[1] else entry for k, entry in enumerate(point)]
        backlog = ArrayFunction(
            program.compiled.inputs, program.translate(shown.item.block.backlog)
        )
        to_come = backlog(inputs, short.shape)[0]
    return stock, to_come[0] - to_come, buffer
