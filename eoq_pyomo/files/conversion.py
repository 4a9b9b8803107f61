"""Brings a table's figures to one unit of time, and refuses units that cannot be meant."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from eoq_pyomo.files.columns import Figures
from eoq_pyomo.files.dimensions import AS_SHARE, factor, misfit, time_power
from eoq_pyomo.files.headers import key
from eoq_pyomo.files.plausibility import looks_yearly
from eoq_pyomo.files.units import NO_UNIT, PACKS, PLAIN_UNITS, TIME_UNITS, Unit, name_of, unit_words
from eoq_pyomo.item.parameters import Parameter

_QUOTED_YEARLY = ("holding_rate", "interest_charged", "interest_earned")
_SAME_CURRENCY = {"EUR": "€", "USD": "$", "US$": "$", "GBP": "£"}


@dataclass
class Converted:
    """A column in the table's units. With a ``problem`` none of it can be used."""

    values: np.ndarray
    as_share: np.ndarray
    """The rows that give money as a percentage; see ``AS_SHARE``."""
    timed: np.ndarray
    """The rows that state their unit of time."""
    faults: dict[int, str] = field(default_factory=dict)
    warnings: list[tuple[np.ndarray, str]] = field(default_factory=list)
    problem: str = ""


class _Refused(Exception):
    """``forgivable`` if the figure may well be right as typed."""

    def __init__(self, cause: str, forgivable: bool = True) -> None:
        super().__init__(cause)
        self.forgivable = forgivable


class Converter:
    """Knows the table's unit of time: the one that was ``given``, or else that of its demand."""

    def __init__(
        self,
        parameters: Mapping[str, Parameter],
        columns: Mapping[str, Figures],
        size: int,
        given: str | None,
    ) -> None:
        self._parameters, self._given = parameters, given
        demand = columns.get("demand_base") or Figures("demand_base", "", np.full(size, np.nan))
        stated = [(unit, rows) for _, unit, rows in _groups(demand)]
        periods = {days for unit, _ in stated for days in unit.periods if not unit.unknown}
        self.time_unit = given or (name_of(*periods) if len(periods) == 1 else None)
        self._days = TIME_UNITS.get(self.time_unit or "")
        self._typed_days = self._days or next(iter(demand.as_typed.periods), None)
        self._demand_is_short = any(
            u.periods and u.periods[0] < 365 and not u.hint for u, _ in stated
        )
        self._measures = np.full(size, "", dtype=object)
        for unit, rows in stated:
            self._measures[rows] = unit.measure
        self._columns, self._size = columns, size
        self._currencies: dict[str, str] = {}

    @property
    def currencies(self) -> list[str]:
        """Those that the columns converted so far have stated."""
        return list(self._currencies.values())

    @property
    def time_flag(self) -> str:
        """The flag to advise. It names a unit only on evidence, as users will copy it."""
        yearly = self._typed_days == 365 or (not self._typed_days and self._looks_yearly)
        if unit := self.time_unit or ("year" if yearly else name_of(self._typed_days or 0)):
            return f"--time-unit {unit}"
        return "--time-unit UNIT (that of the bare figures: day, week, month or year)"

    @cached_property
    def _looks_yearly(self) -> bool:
        bare = {name: _bare(figures) for name, figures in self._columns.items()}
        return bool(looks_yearly(bare, self._size, np.inf).sum() > self._size / 2)

    def column_flag(self, label: str, name: str, unit: Unit) -> str:
        """The flags that apply a column with its unit."""
        needs_time = (unit.periods or unit.percent) and not self._given
        return f'--column "{label}={name}"' + (f" {self.time_flag}" if needs_time else "")

    def convert(self, figures: Figures, shape: Any = 1.0) -> Converted:
        """``shape`` is each row's Weibull shape."""
        none = np.zeros(len(figures.values), dtype=bool)
        done = Converted(figures.values.copy(), none, none.copy())
        for own, unit, rows in _groups(figures):
            try:
                done.values[rows] *= self._scale(figures, own, unit, rows, shape, done)
            except _Refused as refusal:
                # Such hints were never read before there was a unit of time, and may be stale.
                is_hint = unit.hint or (figures.stated.hint and own.currency and not own.periods)
                if is_hint and refusal.forgivable and not self._days:
                    done.warnings.append((rows, f"read as typed, although {refusal}"))
                elif own.stated and not figures.is_flag:
                    for row in np.flatnonzero(rows).tolist():
                        cell = _as_written(figures.values[row], own)
                        done.faults[row] = f"{cell!r} cannot be used: {refusal}"
                    done.values[rows] = np.nan
                else:
                    done.problem = str(refusal)
        self._warn_if_typed(figures, done)
        return done

    def _scale(
        self, figures: Figures, own: Unit, unit: Unit, rows: np.ndarray, shape: Any, done: Converted
    ) -> Any:
        name = AS_SHARE.get(figures.name, figures.name) if unit.percent else figures.name
        parameter, values = self._parameters[name], figures.values[rows]
        if cause := misfit(parameter, unit):
            advice = "" if own.stated else f" Restate it, or {_if_right(figures)}."
            raise _Refused(f"{cause}.{advice}")
        self._check_measure(figures, unit, rows)
        scale = (
            self._percent(figures, name, unit, values) if unit.percent and not own.percent else 1
        )
        if unit.periods and values.any():
            scale = scale * self._time(
                parameter, unit, shape if np.isscalar(shape) else shape[rows]
            )
            done.timed |= rows
        elif name in _QUOTED_YEARLY:
            self._check_period(figures, name, own, unit, values * scale)
        if name != figures.name:
            done.as_share |= rows
        if unit.currency:
            self._currencies.setdefault(
                _SAME_CURRENCY.get(unit.currency, unit.currency), unit.currency
            )
        return scale

    def _time(self, parameter: Parameter, unit: Unit, shape: Any) -> Any:
        if self._days:
            return factor(parameter, unit, self._days, shape)
        short_span = time_power(parameter) > 0 and unit.periods[0] < 365
        raise _Refused(
            f"it states a unit of time, and that of the table is not known. Give {self.time_flag}.",
            forgivable=not (short_span and self._looks_yearly),
        )

    def _percent(self, figures: Figures, name: str, unit: Unit, values: np.ndarray) -> float:
        """Bare numbers under "%" may be 20 or 0.2 for the same rate."""
        small, most = values[(values > 0) & (values < 1)], values.max()
        if name == "service_level":
            return 0.01 if most > 1 else 1.0
        doubtful = small[(most < 1) | (small <= most / 50)]
        if unit.points or not len(doubtful):
            return 0.01
        period = (
            f" per {name_of(unit.periods[0]) or f'{unit.periods[0]:g} days'}"
            if unit.periods
            else ""
        )
        named, value = replace(figures, name=name), doubtful[0]
        plain = not (period or self._given)
        as_fraction = (
            f'--column "{figures.label}={name}"' if plain else _as(named, f"fraction{period}")
        )
        raise _Refused(
            f"it is in percent, so {value:g} may mean {100 * value:g}% or {value:g}%. "
            f"Give {as_fraction} for the first, or {_as(named, f'points{period}')} for the second"
            + (", or write the % sign in each cell." if most >= 1 else ".")
        )

    def _check_period(
        self, figures: Figures, name: str, own: Unit, unit: Unit, rates: np.ndarray
    ) -> None:
        """Holding and interest rates are quoted by the year, even beside weekly demand."""
        if self._days in (None, 365) or not rates.any():
            return
        too_high = rates.max() * 365 / (self._days or 365) > 1
        if not (
            too_high or self._demand_is_short if unit.percent else too_high and not self._given
        ):
            return
        lead = "% " if figures.stated.percent else ""
        named = replace(figures, name=name)
        flags = [_as(named, f"{lead}per {period}") for period in ("year", self.time_unit)]
        if figures.is_flag:
            flags = [f'--set "{name}={100 * rates[0]:g}% a {p}"' for p in ("year", self.time_unit)]
        raise _Refused(
            f"the percentage has no period, and the other figures are by the {self.time_unit}. "
            f"Give {flags[0]}, or {flags[1]}."
        )

    def _check_measure(self, figures: Figures, unit: Unit, rows: np.ndarray) -> None:
        others, measure = self._measures[rows], unit.measure
        # A pack's size counts pieces: "500 g" is its weight, and 12 no number of cases.
        is_pack_size = figures.name == "order_multiple" and key(figures.label) != key(figures.name)
        if is_pack_size and not (measure or figures.is_flag or PACKS.isdisjoint(others)):
            measure = PLAIN_UNITS
        if not measure or "unit" not in self._parameters[figures.name].unit:
            return
        others[others == ""] = PLAIN_UNITS if measure in PACKS or is_pack_size else measure
        if len(different := others[others != measure]):
            raise _Refused(
                f"it is counted by the {measure}, and other figures by the {different[0]}; "
                "quantities are not converted. Restate it"
                + (f", or {_if_right(figures)}." if figures.stated.measure else ".")
            )
        self._measures[rows] = others

    def _warn_if_typed(self, figures: Figures, done: Converted) -> None:
        unit = figures.as_typed
        other_time = self._typed_days and set(unit.periods) - {self._typed_days}
        for own, _, rows in _groups(figures) if unit.stated else ():
            points = unit.percent and not own.percent
            points = points and (figures.name in AS_SHARE or figures.values[rows].max() >= 1)
            if points or (other_time and not own.periods):
                advice = f"read as typed, not in the unit that it states; give {self.time_flag}"
                done.warnings.append((rows, f"{advice} to convert it."))


def _if_right(figures: Figures) -> str:
    return f"if its figures are right as they stand, give {_as(figures, 'as typed')}"


def _bare(figures: Figures) -> np.ndarray:
    """The values that are surely in the table's own unit of time, as they stand."""
    values = np.full(len(figures.values), np.nan)
    for own, unit, rows in _groups(figures):
        if not unit.periods and (own.percent or not unit.percent):
            values[rows] = figures.values[rows]
    return values


def _as_written(value: float, unit: Unit) -> str:
    number = f"{100 * value:g}" if unit.percent else f"{value:g} "
    return (number + unit_words(unit)).strip()


def _as(figures: Figures, unit: str) -> str:
    return f'--column "{figures.label}={figures.name} ({unit})"'


def _groups(figures: Figures) -> Iterator[tuple[Unit, Unit, np.ndarray]]:
    """Each unit that filled cells state, that unit within the column's, and the cells' rows."""
    filled = ~np.isnan(figures.values)
    for code, own in enumerate(figures.units if figures.codes is not None else [NO_UNIT]):
        rows = filled if figures.codes is None else filled & (figures.codes == code)
        if rows.any():
            yield own, own.within(figures.stated), rows


def same_currency(first: str, second: str) -> bool:
    return _SAME_CURRENCY.get(first, first) == _SAME_CURRENCY.get(second, second)
