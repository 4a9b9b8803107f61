"""The rows of an item table, held by column."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from eoq_pyomo.errors import InputError, did_you_mean
from eoq_pyomo.files.numerals import DecimalMark
from eoq_pyomo.item.parameters import ORDER_COST_SHARE, Values
from eoq_pyomo.item.rows import Checked, Rows, alike
from eoq_pyomo.item.validation import validate
from eoq_pyomo.models import get_model

_BATCH = 1024


def joined(message: str, remark: str) -> str:
    return f"{message} {remark}".strip()


@dataclass(frozen=True, eq=False, repr=False)
class ItemTable:
    """Items as read, not yet checked against their models.

    ``extra`` holds the user's other columns and ``index`` the input DataFrame's index. ``notes``
    are remarks for the user that stop nothing, such as a guessed encoding.
    """

    names: list[str]
    models: list[str]
    columns: dict[str, np.ndarray]
    """Each parameter's values: floats with NaN for a blank, or objects with None."""
    labels: dict[str, str]
    """The header that the user gave each column."""
    filled: dict[str, np.ndarray]
    """Where each value of ``--set`` was filled in."""
    unit: str
    places: pd.Index
    """Each row's line, sheet row or label; ``unit`` is the word for it."""
    faults: dict[int, str]
    """The message for each row that could not be read, by position."""
    extra: pd.DataFrame
    index: pd.Index
    notes: list[str] = field(default_factory=list)
    remarks: dict[int, str] = field(default_factory=dict)
    """What was left out of each row and why, by position."""
    applied: frozenset[str] = frozenset()
    """The headers in ``extra`` that are also read: purchasing terms, or by a joint plan."""
    current: np.ndarray | None = None
    """Each row's ``current_order_quantity``, or NaN; None if no row has one."""
    time_unit: str | None = None
    """The unit of time of all the figures, such as "day", if it is known."""
    currency: str | None = None
    """The currency as the table writes it, such as "€" or "USD", if it states one alone."""
    mark: DecimalMark = field(default_factory=DecimalMark)
    """What the parameters showed of the decimal mark, for reading figures in ``extra``."""
    shares: np.ndarray | None = None
    """Each row's part of a shared order cost; NaN if it keeps to no base cycle."""

    def __len__(self) -> int:
        return len(self.names)

    def __repr__(self) -> str:
        return f"<ItemTable of {len(self):,} items: {', '.join(self.columns)}>"

    @property
    def unused(self) -> list[str]:
        """The headers of the columns that are only carried through."""
        return [str(label) for label in self.extra.columns if label not in self.applied]

    def slice(self, start: int, stop: int) -> ItemTable:
        """Some of the rows, without the extra columns."""
        rows = range(len(self))[start:stop]
        return replace(
            self,
            names=self.names[start:stop],
            models=self.models[start:stop],
            columns={name: values[start:stop] for name, values in self.columns.items()},
            filled={name: where[start:stop] for name, where in self.filled.items()},
            places=self.places[start:stop],
            faults={row - rows.start: self.faults[row] for row in rows if row in self.faults},
            extra=pd.DataFrame(index=pd.RangeIndex(len(rows))),
            index=self.index[start:stop],
            notes=[],
            remarks={row - rows.start: self.remarks[row] for row in rows if row in self.remarks},
            current=None if self.current is None else self.current[start:stop],
            shares=None if self.shares is None else self.shares[start:stop],
        )

    def rows_named(self, name: str) -> list[int]:
        if name not in self.names:
            raise InputError(f"There is no item named {name!r}.{did_you_mean(name, self.names)}")
        return [row for row, each in enumerate(self.names) if each == name]

    def arguments(self, row: int) -> Values:
        """What ``build`` takes for one row. A bad row raises InputError."""
        checked = next(self.slice(row, row + 1).checked())
        if isinstance(checked, str):
            raise InputError(checked)
        return {"model": checked[0].name, **checked[1]}

    def checked(self) -> Iterator[Checked | str]:
        """For each row, its model and checked parameters, or the message that says why not."""
        for row, given in enumerate(self.given()):
            yield self._check(row, given)

    def checked_in_bulk(self) -> tuple[Rows, dict[int, str]]:
        """The valid rows in order, and the message for each of the others, by position."""
        columns = self.columns | ({} if self.shares is None else {ORDER_COST_SHARE: self.shares})
        with np.errstate(invalid="ignore"):
            first = alike(self.models, columns)
        unread = np.isin(first, first[list(self.faults)])
        first[unread] = np.flatnonzero(unread)
        leaders, example = np.unique(first, return_inverse=True)
        outcomes = list(map(self._check, leaders.tolist(), self.given(leaders)))
        invalid = np.array([isinstance(outcome, str) for outcome in outcomes], dtype=bool)[example]
        bad = np.flatnonzero(invalid)
        messages: Any = map(self._check, bad.tolist(), self.given(bad))
        numbers = {name: column for name, column in columns.items() if column.dtype != object}
        examples: Any = outcomes
        return Rows(examples, example, numbers)[~invalid], dict(
            zip(bad.tolist(), messages, strict=True)
        )

    def share(self, row: int) -> float | None:
        return (
            None if self.shares is None or np.isnan(self.shares[row]) else float(self.shares[row])
        )

    def _check(self, row: int, given: dict[str, Any]) -> Checked | str:
        if row in self.faults:
            return self.faults[row]
        try:
            model = get_model(self.models[row])
            return model, validate(model, given, self.share(row))
        except InputError as error:
            return f"{self.place(row, error.parameters)}: {error}"

    def was_set(self, name: str, row: int) -> bool:
        """Whether a row has its value from ``--set``."""
        return name in self.filled and bool(self.filled[name][row])

    def given(self, positions: np.ndarray | None = None) -> Iterator[dict[str, Any]]:
        """The parameters of each row, or of some, unchecked."""
        positions = np.arange(len(self)) if positions is None else positions
        for start in range(0, len(positions), _BATCH):
            batch = positions[start : start + _BATCH]
            rows: list[dict[str, Any]] = [{} for _ in batch]
            for name, column in self.columns.items():
                values = column[batch]
                present = np.flatnonzero(pd.notna(values))
                for row, value in zip(present.tolist(), values[present].tolist(), strict=True):
                    rows[row][name] = value
            yield from rows

    def place(self, row: int, parameters: tuple[str, ...]) -> str:
        parts = [f"{self.unit} {self.places[row]}"]
        for name in parameters:
            if self.was_set(name, row):
                parts.append(f"--set {name}")
            elif name in self.labels:
                parts.append(f"column {self.labels[name]!r}")
        return ", ".join(parts)
