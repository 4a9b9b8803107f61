"""Bar charts: the terms of the objective, and the tornado."""

from __future__ import annotations

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from eoq_pyomo.errors import InputError
from eoq_pyomo.solving.reporting import NOT_CHOSEN
from eoq_pyomo.studies.plots import style
from eoq_pyomo.studies.plots.plotted_model import PlottedModel
from eoq_pyomo.studies.wording.names import in_words

_FIGURES = {"objective": "cost or profit", "T": "time between orders", "Q": "order quantity"}


def draw_breakdown(shown: PlottedModel, ax: Axes | None) -> Axes:
    result, sign = shown.result, shown.search.program.sign
    assert result.objective is not None
    terms = sorted(result.breakdown.items(), key=lambda term: -abs(term[1]))
    names, amounts = zip(*terms, ("total", result.objective), strict=True)
    colours = [style.ORANGE if sign * amount > 0 else style.BLUE for _, amount in terms]

    ax = style.axes(ax, 1.8 + 0.35 * len(names))
    bars = ax.barh(range(len(names)), amounts, 0.65, color=[*colours, style.INK])
    ax.bar_label(bars, list(map(style.figure, amounts)), padding=3, fontsize="small")
    _name_rows(ax, list(names))
    ax.use_sticky_edges = min(amounts) >= 0
    ax.margins(x=0.22)
    ax.set_xlabel(shown.money_label, **style.PLAIN)
    ax.set_title(shown.title(f"Terms of the {shown.goal.split()[0]}{shown.breach}"), loc="left")
    kinds = {"money out": style.ORANGE, "money in": style.BLUE}
    if style.BLUE in colours:
        style.legend(ax, {words: Patch(color=colour) for words, colour in kinds.items()})
    return ax


def tornado(table: pd.DataFrame, of: str = "objective", *, ax: Axes | None = None) -> Axes:
    """How far ``objective``, ``T``, ``Q`` or a decision moves, in a table of ``eoq.sensitivity``.

    Each parameter has a bar for its greatest cut and one for its greatest rise, the widest pair on
    top. Where that row has no optimum, its status stands in for the bar.

    Args:
        table: What ``eoq.sensitivity`` returned, for one item.
        of: The figure whose moves are drawn.
        ax: The axes to draw on; by default new ones.

    >>> import eoq_pyomo as eoq
    >>> model = eoq.build(demand_base=1000, order_cost=20, holding_cost=4)
    >>> tornado(eoq.sensitivity(model), "Q").get_title("left")
    'What moves the order quantity most'
    """
    if of not in _FIGURES and f"{of}_percent" not in getattr(table, "columns", ()):
        raise InputError(
            f"of = {of!r} is not allowed: it must be 'objective', 'T' or 'Q', or a decision."
        )
    column, needed = f"{of}_percent", {"parameter", "value", "percent", "status"}
    if not isinstance(table, pd.DataFrame) or not {column, *needed} <= set(table.columns):
        raise InputError("A tornado is drawn from the table that eoq.sensitivity returns.")
    if "name" in table and table["name"].nunique() > 1:
        raise InputError("A tornado shows one item, but the table has several.")
    if table[column].isna().all():
        raise InputError("There is no change to draw: the model or all its rows have no optimum.")

    pairs = {name: _extremes(rows) for name, rows in table.groupby("parameter", sort=False)}
    widths = {
        name: np.ptp(np.nan_to_num([0, *(row[column] for row in pair.values())]))
        for name, pair in pairs.items()
    }
    names = sorted(pairs, key=lambda name: -widths[name])
    ax, entries = style.axes(ax, 1.8 + 0.36 * len(names)), {}
    for side, colour, shift in (("lower", style.BLUE, -0.2), ("higher", style.ORANGE, 0.2)):
        rows = {k: pairs[name][side] for k, name in enumerate(names) if side in pairs[name]}
        moves = {row["percent"] for row in rows.values()}
        alike = len(moves) == 1 and not np.isnan(*moves)
        if rows:
            changes = np.nan_to_num([row[column] for row in rows.values()])
            bars = ax.barh(np.array(list(rows)) + shift, changes, height=0.4, color=colour)
            entries[f"parameter {moves.pop():+.4g}%" if alike else f"{side} value"] = bars
            notes = [_note(row, alike) for row in rows.values()]
            ax.bar_label(bars, notes, padding=3, fontsize="x-small", color=colour)
    _name_rows(ax, list(map(str, names)))
    ax.use_sticky_edges = False
    ax.margins(x=0.12)
    words = _FIGURES.get(of) or of.replace("_", " ")
    ax.set_xlabel(f"change in the best {words}, %")
    ax.set_title(f"What moves the {words} most", loc="left")
    style.legend(ax, entries)
    return ax


def _extremes(rows: pd.DataFrame) -> dict[str, pd.Series]:
    """A parameter's lowest and highest rows, on the sides of its present value that it has."""
    scaled = rows["percent"].notna().all()
    moves = rows["percent" if scaled else "value"].to_numpy()
    ends = {"lower": moves.argmin()} if moves.min() < 0 else {}
    ends |= {"higher": moves.argmax()} if moves.max() > 0 else {}
    return {side: rows.iloc[position] for side, position in ends.items()}


def _note(row: pd.Series, alike: bool) -> str:
    words = [] if alike else [f"at {style.figure(row['value'])}"]
    words += [] if row["status"] == "solved" else [row["status"].replace("_", " ")]
    words += ["not chosen"] if NOT_CHOSEN in str(row.get("message")) else []
    return ": ".join(words)


def _name_rows(ax: Axes, names: list[str]) -> None:
    ax.set_yticks(range(len(names)), list(map(in_words, names)), **style.PLAIN)
    ax.set_ylim(len(names) - 0.4, -0.6)
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)
    ax.axvline(0, color=style.INK, lw=0.8)
