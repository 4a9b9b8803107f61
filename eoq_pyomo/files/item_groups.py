"""The items that a limit's ``where`` picks, such as ``zone=chilled|frozen & supplier!=Acme``."""

from __future__ import annotations

import re
from collections.abc import Callable

import numpy as np

from eoq_pyomo.errors import InputError
from eoq_pyomo.files.headers import listed
from eoq_pyomo.files.item_columns import ItemColumn, ItemColumns, nearest

_CONDITION = re.compile(r"([^=<>≠]+?)\s*(!=|<>|≠|==?)\s*([^=].*)", re.DOTALL)
_OPERATOR = re.compile("[=<>≠]")
_QUOTED = re.compile(r"""(["'])(.*)\1""")


def group_of(where: str, columns: ItemColumns, warn: Callable[[str], None]) -> np.ndarray:
    """Whether each item meets all the conditions. A group with no item raises InputError."""
    met = [_meets(condition, columns, warn) for condition in _conditions(where)]
    inside = np.logical_and.reduce(met)
    if not inside.any():
        raise InputError(f"no item meets {where!r}.")
    return inside


def _conditions(where: str) -> list[str]:
    """An ``&`` or ``;`` needs a condition on each side, so "Smith & Sons" stays whole."""
    first, *rest = re.split(r"(&+|;)", where.rstrip("; ") or where)
    conditions = [first]
    for joint, part in zip(rest[::2], rest[1::2], strict=True):
        if _OPERATOR.search(part) and _OPERATOR.search(conditions[-1]):
            conditions.append(part)
        else:
            conditions[-1] += joint + part
    return [condition.strip() for condition in conditions]


def _meets(condition: str, columns: ItemColumns, warn: Callable[[str], None]) -> np.ndarray:
    unclear = InputError(
        f"{condition!r} is no condition. Write column=value, column=one|other or column!=value, "
        "and join several with &."
    )
    if not (parts := _CONDITION.fullmatch(condition)):
        raise unclear
    column, wanted = columns.named(parts[1]), parts[3].strip()
    column.check_readable()
    codes, texts = column.groups
    values = [wanted] if column.equal_to(wanted) else list(map(_unquoted, wanted.split("|")))
    places = {value: column.equal_to(value) for value in values}
    absent = [value for value in values if not places[value]]
    if not all(values) or any(map(_OPERATOR.search, absent)):
        raise unclear
    matched = {at for each in places.values() for at in each}
    negated = not parts[2].startswith("=")
    if not matched and not negated:
        raise InputError(_absence(column, absent))
    if absent:
        warn(_absence(column, absent))
    taken = {texts[at] for at in matched}
    for value in values:
        if near := [text for text in column.near.like(value) if text not in taken]:
            warn(
                f"some items have {listed(near)} under {column.label!r}, which nearly matches "
                f"{value!r}; they are {'inside' if negated else 'outside'} the group."
            )
    return np.isin(codes, list(matched)) != negated


def _unquoted(value: str) -> str:
    quoted = _QUOTED.fullmatch(value.strip())
    return (quoted[2] if quoted else value).strip()


def _absence(column: ItemColumn, values: list[str]) -> str:
    texts = column.groups[1]
    return (
        f"no item has {' or '.join(map(repr, values))} under {column.label!r}; its values are "
        f"{listed(texts) or 'all blank'}.{nearest(values[0], texts)}"
    )
