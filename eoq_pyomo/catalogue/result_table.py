"""The columns of a result table, filled in as items are solved."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from eoq_pyomo.arrays.cells import Cells
from eoq_pyomo.item.definition import RESULT_COLUMNS
from eoq_pyomo.solving.result import Result

_WORDS = ("status", "regime", "sense", "message")
FIGURES = ("T", "t1", "Q", "objective")
_TERMS = (
    "ordering",
    "purchase",
    "spoilage",
    "salvage",
    "holding",
    "shortage",
    "lost_sales",
    "interest_paid",
    "interest_income",
    "revenue",
    "freight",
    "buffer_holding",
)
_CALLED_FOR = ("reorder_point", "safety_stock", "trucks", "bound", "current_objective", "saving")


@dataclass
class Results:
    """Cost terms are signed, so that a row's terms add up to its objective."""

    words: dict[str, np.ndarray]
    figures: dict[str, np.ndarray] = field(default_factory=dict)

    @staticmethod
    def blank(count: int) -> Results:
        return Results({name: np.full(count, "", dtype=object) for name in _WORDS})

    def __len__(self) -> int:
        return len(self.words["status"])

    def column(self, name: str) -> np.ndarray:
        if name not in self.figures:
            self.figures[name] = np.full(len(self), np.nan)
        return self.figures[name]

    def mark(self, row: int, status: str, message: str) -> None:
        self.words["status"][row], self.words["message"][row] = status, message

    def clear(self, row: int) -> None:
        self.words["regime"][row] = ""
        for figures in self.figures.values():
            figures[row] = np.nan

    def remark(self, row: int, remark: str) -> None:
        self.words["message"][row] = f"{self.words['message'][row]} {remark}".lstrip()

    def put(self, rows: np.ndarray | slice, other: Results) -> None:
        for name, words in other.words.items():
            self.words[name][rows] = words
        for name, figures in other.figures.items():
            self.column(name)[rows] = figures

    def put_result(self, row: int, result: Result) -> None:
        for name in _WORDS:
            self.words[name][row] = getattr(result, name) or ""
        if result.objective is not None:
            figures = {name: getattr(result, name) for name in FIGURES}
            for name, figure in (figures | result.breakdown).items():
                self.column(name)[row] = figure
            for name in _CALLED_FOR:
                if (figure := getattr(result, name, None)) is not None:
                    self.column(name)[row] = figure

    def put_policies(self, cells: Cells, t1: np.ndarray, wait: np.ndarray) -> None:
        """Price a policy for each of some items, whose rows are their places in the catalogue."""
        cells = replace(cells, loads=None)
        for kind, members in cells.by_kind():
            part, sense = cells[members], -1 if kind.maximises else 1
            features = ("T", "t1", "Q", "net_cost", *(f"cost[{term}]" for term in kind.terms))
            signs = (1, 1, 1, sense, *(sense * sign for sign in kind.terms.values()))
            values = part.values(features, t1[members], wait[members])
            for name, sign, value in zip((*FIGURES, *kind.terms), signs, values, strict=True):
                self.column(name)[part.item] = sign * value + 0.0
            if kind.figures or kind.remarks:
                values = part.values(kind.figures + kind.remarks, t1[members], wait[members])
                for name, value in zip(kind.figures, values, strict=False):
                    self.column(name)[part.item] = value
                for remark, due in zip(kind.remarks, values[len(kind.figures) :], strict=True):
                    for row in part.item[due > 0.5]:
                        self.remark(row, remark)
            if (case := cells.catalogue.case[part.item]).any():
                self.column("Q")[part.item] = case * (self.column("Q")[part.item] / case).round()
            self.words["status"][part.item] = "solved"
            self.words["sense"][part.item] = "maximize" if kind.maximises else "minimize"
            self.words["regime"][part.item] = cells.catalogue.regime_names(part.item, part.regime)

    def frame(
        self, names: Sequence[str], models: Sequence[str], extra: pd.DataFrame
    ) -> pd.DataFrame:
        """The result table. A user's column whose name is taken gets ``_input`` added."""
        columns = {"name": names, "model": models, **self.words}
        columns |= {name: self.column(name) for name in FIGURES}
        ordered = {name: columns[name] for name in RESULT_COLUMNS}
        terms = in_order(name for name in self.figures if name not in _CALLED_FOR)
        for term in (*terms, *_CALLED_FOR):
            if term in self.figures and term not in FIGURES:
                ordered[term] = self.figures[term]
        return with_extra(pd.DataFrame(ordered), extra)


def in_order(terms: Iterable[str]) -> list[str]:
    """Ours in their usual order, and then the user's."""
    return sorted(terms, key=lambda name: _TERMS.index(name) if name in _TERMS else len(_TERMS))


def with_extra(table: pd.DataFrame, extra: pd.DataFrame) -> pd.DataFrame:
    """The table followed by the user's columns."""
    taken, names = {*table.columns, *extra.columns}, []
    for name in extra.columns:
        if name in table.columns:
            while name in taken:
                name = f"{name}_input"
            taken.add(name)
        names.append(name)
    return pd.concat([table, extra.set_axis(names, axis=1)], axis=1) if names else table
