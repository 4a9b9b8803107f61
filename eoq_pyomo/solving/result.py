"""What a solve or an evaluation gives back."""

from __future__ import annotations

import html
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import pandas as pd

USABLE = ("solved", "feasible")


class Summary:
    """A readable ``repr``, as text and in notebooks, from ``_facts`` and ``_table``."""

    status: str

    def _facts(self) -> dict[str, Any]:
        raise NotImplementedError

    def _table(self) -> pd.DataFrame | None:
        raise NotImplementedError

    def _lines(self) -> dict[str, str]:
        return {
            label: text
            for label, fact in self._facts().items()
            if fact is not None and (text := _words(fact))
        }

    def heading(self) -> str:
        """The status and the main figures, as text."""
        lines = self._lines()
        width = max(map(len, lines))
        text = [f"{type(self).__name__}: {self.status}"]
        text += [f"  {label:<{width}}  {words}" for label, words in lines.items()]
        return "\n".join(text)

    def __repr__(self) -> str:
        text, table = [self.heading()], self._table()
        if table is not None:
            shown = table.to_string(index=False, max_rows=20, na_rep="", float_format=_words)
            text += ["", *(f"  {line}" for line in shown.splitlines())]
        return "\n".join(text)

    def _repr_html_(self) -> str:
        rows = "".join(
            f'<tr><th style="text-align:left">{html.escape(label)}</th>'
            f'<td style="text-align:left">{html.escape(words)}</td></tr>'
            for label, words in ({"status": self.status} | self._lines()).items()
        )
        table = self._table()
        if table is None:
            return f"<table>{rows}</table>"
        shown = table.to_html(index=False, max_rows=20, na_rep="", float_format=_words)
        return f"<table>{rows}</table>{shown}"


def _words(fact: Any) -> str:
    if isinstance(fact, dict):
        return ", ".join(f"{key} {_words(value)}" for key, value in fact.items())
    if isinstance(fact, tuple | list):
        return ", ".join(map(_words, fact))
    return f"{fact:.7g}" if isinstance(fact, float) else str(fact)


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Result(Summary):
    """One item's policy. The figures are None where there is no policy."""

    status: str
    """``solved``, ``feasible``, ``infeasible``, ``no_finite_optimum`` or ``failed``."""
    message: str = ""
    sense: str
    regime: str | None = None
    T: float | None = None
    t1: float | None = None
    Q: float | None = None
    objective: float | None = None
    backlog: float | None = None
    """Units backlogged in a cycle; None without shortages."""
    lost: float | None = None
    """Units of demand lost in a cycle; None without shortages."""
    reorder_point: float | None = None
    """With a lead time: order when stock on hand and on order, less the backlog, falls to this."""
    safety_stock: float | None = None
    trucks: float | None = None
    """For one order; for cases on a calendar, their mean."""
    decisions: dict[str, float] = field(default_factory=dict)
    """The value of each of your variables that a parameter depends on, by name."""
    curvature: float | np.ndarray | None = None
    """The objective's second derivative in T; with shortages, its Hessian in (T, t1)."""
    breakdown: dict[str, float] = field(default_factory=dict)
    """Signed terms per unit time that add up to the objective."""
    regimes: pd.DataFrame
    """Each regime's status and best policy."""
    binding: tuple[str, ...] = ()
    """The names of the limits that the policy lies on."""
    bound: float | None = None
    """A bound on the objective that ``prove=True`` or a global solver has proved; else None."""
    solver: str
    version: str
    time: float
    """Seconds."""

    def _facts(self) -> dict[str, Any]:
        return {
            "message": self.message,
            "regime": self.regime,
            "decisions": self.decisions,
            "T": self.T,
            "t1": None if self.backlog is None else self.t1,
            "Q": self.Q,
            "backlog": self.backlog,
            "lost": self.lost,
            "reorder point": self.reorder_point,
            "safety stock": self.safety_stock,
            "trucks": self.trucks,
            f"objective ({self.sense})": self.objective,
            "proved bound": self.bound,
            "breakdown": self.breakdown,
            "binding": self.binding,
            "solver": f"{self.solver} {self.version}, {self.time:.2f} s",
        }

    def _table(self) -> pd.DataFrame | None:
        return self.regimes if len(self.regimes) > 1 else None
