"""What the plots share: colours, axes, legends, and text that is never read as mathematics."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from itertools import cycle
from textwrap import fill
from typing import Any

from matplotlib.axes import Axes

INK, BLUE, ORANGE, RED, GREY = "#1f2933", "#2468a8", "#d9822b", "#c62f2f", "#7b8794"
PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}
_SHADES = (
    "#cfe3f5",
    "#fde3c4",
    "#d3edd0",
    "#e6d9f2",
    "#fbf3b9",
    "#f9d3d9",
    "#c6ece8",
    "#e6d8c8",
    "#aac8e8",
    "#f7c58f",
    "#aedaa9",
    "#cdb8e6",
)


def axes(ax: Axes | None, height: float = 4.2) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(7, height), layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def shades(regimes: Iterable[str]) -> dict[str, str]:
    return dict(zip(dict.fromkeys(regimes), cycle(_SHADES), strict=False))


def legend(ax: Axes, entries: Mapping[str, Any]) -> None:
    """A legend under the axes, where it hides nothing."""
    if not entries:
        return
    room = int(13 * ax.figure.bbox.width / ax.figure.dpi)
    longest = max(map(len, entries))
    box = ax.legend(
        entries.values(),
        [" "] * len(entries),
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        borderaxespad=4.7,
        borderpad=0,
        ncols=max(1, min(len(entries), room // (longest + 8))),
        frameon=False,
        fontsize="small",
    )
    for text, words in zip(box.get_texts(), entries, strict=True):
        text.set(text=fill(words, room - 14), **PLAIN)


def figure(number: float) -> str:
    """A number to four digits, or to the unit if it has more."""
    return f"{number:,.0f}" if 1e3 <= abs(number) < 1e12 else f"{number:.4g}"
