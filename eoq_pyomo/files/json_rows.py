"""The grid of a JSON list of rows."""

from __future__ import annotations

import json
import re
from typing import Any

from eoq_pyomo.errors import InputError
from eoq_pyomo.files import limits
from eoq_pyomo.files.grid import Grid
from eoq_pyomo.files.headers import Headers

_BETWEEN_ROWS = re.compile(r"\}\s*,\s*\{")


def read_records(text: str, source: str, headers: Headers) -> Grid:
    if text.count("{") > limits.MAX_ROWS:
        limits.check_rows(source, len(_BETWEEN_ROWS.findall(text)) + 1)
    data = _parse(text, source)
    records = _unwrapped(data, headers)
    if not isinstance(records, list):
        raise InputError(
            f'{source} must hold a list of rows, such as [{{"name": "milk", "demand_base": 1000}}].'
        )
    if not records:
        raise InputError(f"{source} has no rows.")
    faults = {}
    for number, record in enumerate(records, 1):
        if not isinstance(record, dict):
            faults[number] = "a row must be an object of names and values."
            records[number - 1] = {}
    header = list(dict.fromkeys(name for record in records for name in record))
    limits.check_cells(source, len(header) * len(records))
    rows = ((number, list(map(record.get, header))) for number, record in enumerate(records, 1))
    beside = {} if records is data else data
    above = [
        (0, [name, value])
        for name, value in beside.items()
        if headers.term(name) and value is not records
    ]
    return Grid(source, "row", header, source, rows, ".", above, faults)


def _parse(text: str, source: str) -> Any:
    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        record = dict(pairs)
        if len(record) < len(pairs):
            names = [name for name, _ in pairs]
            twice = max(names, key=names.count)
            raise InputError(f"{source}: an object has the duplicate key {twice!r}. Remove one.")
        return record

    try:
        # NaN and Infinity stay text, so that they are never taken for a blank.
        return json.loads(text, object_pairs_hook=unique, parse_constant=str)
    except InputError:
        raise
    except json.JSONDecodeError as error:
        raise InputError(
            f"{source}, line {error.lineno}, column {error.colno}: not valid JSON ({error.msg})."
        ) from None
    except (RecursionError, ValueError):
        raise InputError(
            f"{source}: the JSON is nested too deep or has too long a number."
        ) from None


def _unwrapped(data: Any, headers: Headers) -> Any:
    """The rows of ``{"items": [...]}``, unless its other keys could be meant for them."""
    if isinstance(data, dict) and all(headers.field(name) in (None, "name") for name in data):
        nested = [value for value in data.values() if isinstance(value, list | dict)]
        if len(nested) == 1:
            return nested[0]
    return data
