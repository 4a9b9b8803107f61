"""The objective against T, or with shortages over T and t1."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from eoq_pyomo.errors import InputError
from eoq_pyomo.item.policy import longest_allowed
from eoq_pyomo.studies.plots import style
from eoq_pyomo.studies.plots.objective_grid import ObjectiveGrid, own_columns, price_grid
from eoq_pyomo.studies.plots.plotted_model import PlottedModel
from eoq_pyomo.studies.sensitivities.parametric import finite_numbers
from eoq_pyomo.studies.wording.names import regime_in_words

_BREAKS = "breaks a constraint"
_MOST_MARKS = 60


def draw_objective(shown: PlottedModel, between: Any, ax: Axes | None) -> Axes:
    ends = _range(shown) if between is None else finite_numbers("between", between)
    if len(ends) != 2 or not 0 < ends[0] < ends[1]:
        raise InputError(f"between = {between!r} is not allowed: it must be (low, high), above 0.")
    ax, entries = (_contours if shown.item.shortages else _curve)(shown, ends[0], ends[1], ax)
    result, title = shown.result, shown.goal.capitalize()
    if shown.policy is None or result.objective is None:
        title += f": {result.status.replace('_', ' ')}"
    else:
        T, t1 = shown.policy
        title += f": {style.figure(result.objective)}, ordering {shown.every(T)}"
        if ends[0] <= T <= ends[1]:
            height = t1 if shown.item.shortages else result.objective
            marker: dict[str, Any] = {"marker": "o", "ms": 9, "mec": "white", "mew": 1.5, "ls": ""}
            dot = ax.plot(T, height, color=style.RED, zorder=5, clip_on=False, **marker)
            entries[shown.mark] = dot[0]
    ax.set(xlim=ends, xlabel=shown.time_label("time between orders"))
    ax.set_title(shown.title(title), loc="left", wrap=True)
    style.legend(ax, entries)
    return ax


def _range(shown: PlottedModel) -> list[float]:
    """Around the optimum, and taking in the other regimes' best policies that are not far off."""
    if shown.policy is None:
        near = float(shown.search.catalogue.horizon.near[0])
        return [near / 4, near * 5]
    T, others = shown.policy[0], shown.result.regimes["T"].dropna()
    others = others[others.between(T / 3, T * 3)]
    high = max([T * 1.9, *(others * 1.25)])
    latest = longest_allowed(shown.item, ["T"] if shown.item.shortages else ["T", "t1"])
    return [min([T * 0.4, *(others * 0.8)]), min(high, max(latest, T) * 1.3)]


def _cycles(shown: PlottedModel, low: float, high: float, count: int) -> np.ndarray:
    """An even grid, with the optimum on it."""
    best = [T for T in (shown.policy or ())[:1] if low < T < high]
    return np.union1d(np.linspace(low, high, count), best)


def _changes(grid: ObjectiveGrid) -> np.ndarray:
    """The positions at which a new regime starts, or constraints start or cease to hold."""
    differs = (grid.regime[1:] != grid.regime[:-1]) | (grid.allowed[1:] != grid.allowed[:-1])
    return np.flatnonzero(differs) + 1


def _shades(shown: PlottedModel, grid: ObjectiveGrid) -> dict[str, str]:
    """The colours of the regimes in view; none if there is no choice of regimes."""
    seen = set(grid.regime.ravel()) - {"", "single"}
    in_order = [regime for regime in shown.result.regimes["regime"] if regime in seen]
    return style.shades([*in_order, *sorted(seen)])


def _curve(
    shown: PlottedModel, low: float, high: float, ax: Axes | None
) -> tuple[Axes, dict[str, Any]]:
    T = _cycles(shown, low, high, 120 if own_columns(shown.search) else 500)
    grid = price_grid(shown.search, T, T)
    if len(edges := _changes(grid)):
        finer = np.linspace(T[edges - 1], T[edges], 12)[1:-1].ravel()
        more, order = price_grid(shown.search, finer, finer), np.argsort(np.append(T, finer))
        T = np.append(T, finer)[order]
        grid = ObjectiveGrid(*(np.append(*pair)[order] for pair in zip(grid, more, strict=True)))

    ax, colours = style.axes(ax), _shades(shown, grid)
    entries: dict[str, Any] = {
        regime_in_words(name): Patch(color=colour) for name, colour in colours.items()
    }
    for start, stop in pairwise([0, *_changes(grid), len(T)]):
        if colour := colours.get(grid.regime[start]):
            ax.axvspan(T[start], T[min(stop, len(T) - 1)], color=colour, lw=0, zorder=0)
        piece = T[start:stop], grid.objective[start:stop]
        if grid.allowed[start]:
            ax.plot(*piece, color=style.INK, lw=2)
        elif grid.regime[start]:
            entries[_BREAKS] = ax.plot(*piece, color=style.GREY, lw=1.5, ls="--")[0]
    words, multiples, along = _whole_numbers(shown, T, grid.Q)
    if len(multiples):
        priced = np.isfinite(along)
        cycles = np.interp(multiples, along[priced], T[priced])
        for _ in range(0 if along is T else 3):
            # Exactly, as a whole order may sit on a price break or fill its last truck.
            miss = price_grid(shown.search, cycles, cycles).Q - multiples
            cycles -= np.nan_to_num(
                miss / np.interp(cycles, T[priced], np.gradient(along[priced], T[priced]))
            )
        whole = price_grid(shown.search, cycles, cycles)
        points = cycles[whole.allowed], whole.objective[whole.allowed]
        entries[words] = ax.plot(*points, "o", color=style.BLUE, ms=5, zorder=4)[0]
    _zoom(ax, shown, grid.objective)
    ax.ticklabel_format(useOffset=False)
    ax.set_ylabel(shown.money_label, **style.PLAIN)
    return ax, entries


def _whole_numbers(
    shown: PlottedModel, T: np.ndarray, Q: np.ndarray
) -> tuple[str, np.ndarray, np.ndarray]:
    """What goes in steps: its name, the steps in view if they are few, and its value everywhere."""
    catalogue = shown.search.catalogue
    words, step, along = "whole cases", catalogue.case[0], Q
    if not step:
        words, step, along = "order days", catalogue.period[0], T
    if (
        not step
        or np.isnan(along).all()
        or np.nanmax(along) - np.nanmin(along) > _MOST_MARKS * step
    ):
        return words, np.zeros(0), along
    return words, step * np.arange(np.ceil(np.nanmin(along) / step), np.nanmax(along) / step), along


def _zoom(ax: Axes, shown: PlottedModel, objective: np.ndarray) -> None:
    """Cut off a steep end, which would flatten the dips."""
    sign = shown.search.program.sign
    costs = sign * objective[np.isfinite(objective)]
    if len(costs) and shown.result.objective is not None:
        best, optimum = costs.min(), sign * shown.result.objective
        depth = max(1.6 * (np.quantile(costs, 0.75) - best), 1.5 * (optimum - best))
        if 0 < depth < costs.max() - best:
            ax.set_ylim(*sorted([sign * (best - 0.08 * depth), sign * (best + depth)]))


def _contours(
    shown: PlottedModel, low: float, high: float, ax: Axes | None
) -> tuple[Axes, dict[str, Any]]:
    count = 21 if own_columns(shown.search) else 161
    best = shown.policy[1] / shown.policy[0] if shown.policy else 1.0
    # The grid follows the edge t1 = T, and is finest next to it.
    shares = np.union1d(1 - np.linspace(0, 1, count) ** 1.5, [best])
    T, share = np.meshgrid(_cycles(shown, low, high, count), shares)
    t1, sign = T * share, shown.search.program.sign
    grid = price_grid(shown.search, T, t1)

    ax, colours = style.axes(ax, 5), _shades(shown, grid)
    entries: dict[str, Any] = {
        regime_in_words(name): Patch(color=colour) for name, colour in colours.items()
    }
    for name, colour in (colours or {"single": "#eef3f8"}).items():
        if (grid.regime == name).any():
            ax.contourf(T, t1, (grid.regime == name) * 1.0, [0.5, 2], colors=[colour])
    if (broken := ~grid.allowed & (grid.regime != "")).any():
        hatched = ax.contourf(T, t1, broken * 1.0, [0.5, 2], colors="none", hatches=["///"])
        hatched.set(edgecolor="#b0b8c1", linewidth=0)
        entries[_BREAKS] = Patch(fc="white", ec="#b0b8c1", hatch="///")
    if len(levels := _levels(sign * grid.objective)):
        lines = ax.contour(
            T,
            t1,
            np.ma.masked_invalid(grid.objective),
            levels=np.sort(sign * levels),
            colors=style.INK,
            linewidths=0.8,
            linestyles="solid",
        )
        ax.clabel(lines, fmt=lambda level: f"{level:,.10g}", fontsize="x-small")
        entries[f"equal {shown.goal}"] = Line2D([], [], color=style.INK, lw=0.8)
    words, multiples, along = _whole_numbers(shown, T, grid.Q)
    if len(multiples):
        ax.contour(T, t1, np.ma.masked_invalid(along), multiples, colors=style.BLUE, linewidths=1)
        entries[words] = Line2D([], [], color=style.BLUE, lw=1)
    ax.plot([low, high], [low, high], color=style.GREY, lw=1)
    ax.set(ylim=(0, high), ylabel=shown.time_label("time until stock runs out"))
    return ax, entries


def _levels(costs: np.ndarray) -> np.ndarray:
    """Round levels that crowd towards the lowest cost."""
    costs = costs[np.isfinite(costs)]
    if not len(costs) or not (depth := np.quantile(costs, 0.7) - costs.min()) > 0:
        return np.zeros(0)
    rises = depth * np.array([0.02, 0.08, 0.2, 0.45, 1, 2])
    units = 10 ** np.floor(np.log10(rises / 3))
    return np.unique(np.ceil((costs.min() + rises) / units) * units)
