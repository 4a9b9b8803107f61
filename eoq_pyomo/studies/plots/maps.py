"""The map of which regime wins."""

from __future__ import annotations

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from eoq_pyomo.errors import InputError
from eoq_pyomo.studies.plots import style
from eoq_pyomo.studies.wording.names import in_words, regime_in_words

_GREYS = ("#d9dde1", "#9aa5b1", "#616e7c", "#3e4c59", "#1f2933")


def regime_map(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """A cell for each row of a table that ``eoq.regime_map`` gave; grey where it has no optimum.

    Args:
        table: What ``eoq.regime_map`` returned.
        ax: The axes to draw on; by default new ones.

    >>> import eoq_pyomo as eoq
    >>> model = eoq.build(demand_base=1000, order_cost=20, holding_cost=4)
    >>> regime_map(eoq.regime_map(model, "order_cost", "holding_cost")).get_xlabel()
    'cost of an order'
    """
    if not isinstance(table, pd.DataFrame) or list(table.columns[2:4]) != ["status", "regime"]:
        raise InputError("A regime map is drawn from the table that eoq.regime_map returns.")
    if table.empty:
        raise InputError("The table has no rows to draw.")
    solved = table["status"] == "solved"
    states = table["regime"].where(solved, table["status"])
    colours = style.shades(sorted(states[solved]))
    colours |= dict(zip(sorted(set(states[~solved])), _GREYS, strict=False))
    (x, across), (y, up) = (np.unique(table.iloc[:, k], return_inverse=True) for k in (0, 1))
    cells = np.full((len(y), len(x)), np.nan)
    cells[up, across] = states.map({state: k for k, state in enumerate(colours)})

    ax = style.axes(ax, 4.8)
    palette = ListedColormap(list(colours.values()))
    ax.pcolormesh(_edges(x), _edges(y), cells, cmap=palette, vmin=-0.5, vmax=len(colours) - 0.5)
    ax.set_xlabel(in_words(table.columns[0]), **style.PLAIN)
    ax.set_ylabel(in_words(table.columns[1]), **style.PLAIN)
    ax.set_title("The best regime", loc="left")
    style.legend(
        ax, {regime_in_words(state): Patch(color=colour) for state, colour in colours.items()}
    )
    return ax


def _edges(centres: np.ndarray) -> np.ndarray:
    if len(centres) == 1:
        return centres + np.array([-0.05, 0.05]) * (abs(centres[0]) or 1)
    middles = (centres[1:] + centres[:-1]) / 2
    return np.array([2 * centres[0] - middles[0], *middles, 2 * centres[-1] - middles[-1]])
