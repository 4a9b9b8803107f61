"""Each item's demand by period, from a forecast's file. A fault stops only the item that has it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from eoq_pyomo.files import limits
from eoq_pyomo.files.calendars import Calendar, on_one_calendar
from eoq_pyomo.files.cell_text import as_text
from eoq_pyomo.files.columns import NumberColumn, objects
from eoq_pyomo.files.forecast_cells import ForecastCells
from eoq_pyomo.files.grid import Grid
from eoq_pyomo.files.headers import listed
from eoq_pyomo.files.item_columns import folded
from eoq_pyomo.files.near_names import NearNames, bare
from eoq_pyomo.files.numerals import DecimalMark
from eoq_pyomo.files.units import NO_UNIT, PACKS, Unit, unit_words

_WRITE_0 = " Write 0 if nothing is wanted."
_UNNAMED = "the row has no name. Write the item's name on each of its rows."


@dataclass
class Forecast:
    """The arrays and dictionaries go by the items' rows."""

    calendar: Calendar
    units: np.ndarray
    """By item and period; 0 outside an item's own periods."""
    ends: np.ndarray
    """The number of periods up to each item's last."""
    faults: dict[int, str]
    remarks: dict[int, str]
    notes: list[str]


def read_forecast(grids: Iterable[Grid], items: list[str], decimal: str | None) -> Forecast:
    cells = ForecastCells.of(grids)
    name, distinct = pd.factorize(objects(cells.names))
    names = list(distinct)
    label, labels = pd.factorize(objects(cells.labels), use_na_sentinel=False)
    labels = [None if pd.isna(each) is True else each for each in labels]
    calendar, periods, unplaced = on_one_calendar(labels, label, name, cells.source)
    calendar = calendar.lasting(cells.days)
    demand, causes = _demand(cells, decimal, calendar)
    placed = ~np.isin(label, list(unplaced))
    for at in np.flatnonzero(~placed).tolist():
        causes[at] = unplaced[label[at]]

    faults = {names.index(text): fault for text, fault in cells.faults.items() if text in names}
    for at in sorted(causes):
        faults.setdefault(name[at], f"{cells.place(at)}: {causes[at]}")
    faults |= {name[at - 1]: f"{cells.place(at)}: {_UNNAMED}" for at in _unnamed(cells)}
    period = periods[label]
    faults = _out_of_turn(cells, calendar, name, period, placed) | faults

    own, missing = _matches(items, names, cells)
    by_row = missing | {row: faults[k] for row, k in enumerate(own.tolist()) if k in faults}
    used = np.isin(name, own) & ~np.isin(name, list(faults))
    # Even with nothing to plan, time 0 must be a real date.
    span = period[used] if used.any() else period[[placed.argmax()]]
    first, last = span.min(), span.max()
    limits.check_cells(cells.source, (len(items) + len(names)) * (last - first + 1))
    calendar, period = calendar.from_period(int(first)), period - first

    units = np.zeros((len(names) + 1, last - first + 1))
    units[name[used], period[used]] = demand[used]
    starts, ends = np.full(len(units), units.shape[1]), np.zeros(len(units), dtype=int)
    np.minimum.at(starts, name[used], period[used])
    np.maximum.at(ends, name[used], period[used] + 1)
    remarks = {
        row: "Its forecast runs only from "
        + " to ".join(map(calendar.label, (starts[k], ends[k] - 1)))
        + "."
        for row, k in enumerate(own.tolist())
        if row not in by_row and ends[k] - starts[k] < units.shape[1]
    }
    notes = list(cells.notes)
    if cells.days and calendar.days and abs(calendar.days / cells.days - 1) > 0.02:
        notes.append(
            f"the periods are read as {calendar.days:.4g} days long, though their header says "
            f"{cells.days:.4g}. If some are left out, give them with a demand of 0."
        )
    if spare := [names[k] or "(no name)" for k in np.setdiff1d(np.arange(len(names)), own)]:
        notes.append(f"these are not among the items, and are not planned: {listed(spare)}.")
    notes = [f"{cells.source}: {note}" for note in notes]
    return Forecast(calendar, units[own], ends[own], by_row, remarks, notes)


def _demand(
    cells: ForecastCells, decimal: str | None, calendar: Calendar
) -> tuple[np.ndarray, dict[int, str]]:
    """The figures, and why some cannot be used."""
    mark = DecimalMark(decimal, cells.usual_mark)
    column = NumberColumn("demand", "demand", mark)
    column.add(cells.cells)
    if (settled := mark.settled()) is None:
        at, _, text = mark.doubt()
        raise mark.refusal(cells.place(at), text)
    figures = column.figures(settled)
    causes = dict(figures.faults)
    for at in np.flatnonzero(~(np.isfinite(figures.values) & (figures.values >= 0))).tolist():
        text = as_text(cells.cells[at])
        wrong = f"{text!r} is not allowed: demand must be a finite number, 0 or above."
        causes.setdefault(at, wrong if text else f"it is blank.{_WRITE_0}")
    for at, stated in enumerate(cells.units):
        own = NO_UNIT if figures.codes is None else figures.units[figures.codes[at]]
        if (own is not NO_UNIT or stated is not NO_UNIT) and (
            words := _misfit(own.within(stated), calendar)
        ):
            causes.setdefault(
                at, f"the demand is stated in {words!r}. Give the units wanted in each period."
            )
    return figures.values, causes


def _misfit(unit: Unit, calendar: Calendar) -> str:
    """A unit in words, if figures in it are not the units wanted in a period."""
    other_period = calendar.days and any(
        abs(days / calendar.days - 1) > 0.02 for days in unit.periods
    )
    is_wrong = unit.percent or unit.currency or unit.measure in PACKS or other_period
    return unit.unknown or (unit_words(unit) if is_wrong else "")


def _unnamed(cells: ForecastCells) -> Iterator[int]:
    """The figures of a long forecast that go on from a named one, as under a merged cell."""
    for at in range(1, len(cells.names)):
        goes_on = cells.places[at][2] == cells.places[at - 1][2] and cells.names[at - 1]
        if goes_on and not cells.names[at] and cells.labels[at] != cells.labels[at - 1]:
            yield at


def _out_of_turn(
    cells: ForecastCells,
    calendar: Calendar,
    name: np.ndarray,
    period: np.ndarray,
    placed: np.ndarray,
) -> dict[int, str]:
    """The first gap or repeat of each name that has one."""
    order = np.lexsort((period, name))
    order = order[placed[order]]
    wrong = (np.diff(name[order]) == 0) & (np.diff(period[order]) != 1)
    faults: dict[int, str] = {}
    for before, at in zip(order[:-1][wrong].tolist(), order[1:][wrong].tolist(), strict=True):
        if name[at] in faults:
            continue
        if period[at] == period[before]:
            first = cells.place(before).removeprefix(f"{cells.source}, ")
            cause = f"{calendar.label(period[at])} is given twice, here and in {first}."
            cause += " Keep one, or add them up."
        else:
            ends = dict.fromkeys(map(calendar.label, (period[before] + 1, period[at] - 1)))
            cause = f"there is a gap before this, with no demand for {' to '.join(ends)}."
            cause += _WRITE_0
        faults[name[at]] = f"{cells.place(at)}: {cause}"
    return faults


def _matches(
    items: list[str], names: list[str], cells: ForecastCells
) -> tuple[np.ndarray, dict[int, str]]:
    """Each item's place among the forecast's names, or -1 with the reason."""
    if names == [""] and len(items) == 1:
        return np.zeros(1, dtype=int), {}
    exact = {text: k for k, text in enumerate(names)}
    spellings: dict[str, list[int]] = {}
    for k, text in enumerate(names):
        spellings.setdefault(bare(text), []).append(k)
    own, missing, near = np.full(len(items), -1), {}, NearNames(set(names) - set(items))
    taken = {exact[item] for item in items if item in exact}
    for row, item in enumerate(items):
        # A second spelling that is no item's own may hold some of this one's periods.
        alike = [k for k in spellings.get(bare(item), []) if k not in taken or names[k] == item]
        if len(alike) == 1 and folded(names[alike[0]]) == folded(item):
            own[row] = alike[0]
        elif len(alike) > 1:
            ways = listed([names[k] for k in alike])
            missing[row] = f"{cells.source} spells it in several ways: {ways}."
        elif item in cells.faults:
            missing[row] = cells.faults[item]
        else:
            hint = "".join(f" Is it {text!r} there?" for text in near.like(item)[:1])
            hint = " It has no column of names." if names == [""] else hint
            missing[row] = f"{cells.source} has no demand for {item!r}.{hint}"
    return own, missing
