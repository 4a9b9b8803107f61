"""How large a table may be."""

from __future__ import annotations

from eoq_pyomo.errors import InputError

MAX_ROWS = 2_000_000
MAX_BYTES = 1_000_000_000
MAX_CELLS = 100_000_000
SHEET_ROWS = 1_048_576
SHEET_COLUMNS = 16_384
# A sheet's filled rows times its filled columns may pass the first only if enough are filled.
SCATTERED_CELLS = 5_000_000
BLANKS_PER_CELL = 20


def too_large(source: str, limit: str) -> InputError:
    return InputError(f"{source} is over the limit of {limit}. Split it, and solve each part.")


def check_rows(source: str, count: int) -> None:
    if count > MAX_ROWS:
        raise too_large(source, f"{MAX_ROWS:,} rows")


def check_bytes(source: str, count: int) -> None:
    if count > MAX_BYTES:
        raise too_large(source, f"{MAX_BYTES:,} bytes")


def check_cells(source: str, count: int) -> None:
    if count > MAX_CELLS:
        raise too_large(source, f"{MAX_CELLS:,} cells")
