"""A file or standard input, read once however many tables it holds."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import IO, Any

from eoq_pyomo.errors import InputError
from eoq_pyomo.files import limits
from eoq_pyomo.files.decoding import decode
from eoq_pyomo.files.delimited import read_delimited
from eoq_pyomo.files.grid import Grid, Row
from eoq_pyomo.files.headers import Headers
from eoq_pyomo.files.json_rows import read_records
from eoq_pyomo.files.layout import Layout
from eoq_pyomo.files.workbooks.book import Book, is_workbook

_JSON = re.compile(r"\s*(?:\[\s*[\[{\]]|\{\s*[\"}])")
_CONTENT = re.compile(r"[^\s,;|]")
_OTHER_FORMATS = {
    b"\x1f\x8b": "compressed with gzip",
    b"%PDF": "a PDF",
}


class Source:
    """The content decides the format, as exports often carry the wrong extension."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = os.fspath(path)
        self.name = "Standard input" if self.path == "-" else self.path
        self._data = _load(self.path, self.name)
        for start, kind in _OTHER_FORMATS.items():
            if self._data.startswith(start):
                raise InputError(f"{self.name} is {kind}. Save it as a plain xlsx or CSV file.")
        self.book = Book(self._data, self.name) if is_workbook(self._data) else None
        self.taken: set[str] = set()
        """The sheets that are read as other tables than the items."""
        self._rows: dict[str, list[Row]] = {}

    def layout(self, sheet: str, headers: Headers) -> Layout | None:
        """None for an empty sheet."""
        if self.book and sheet not in self._rows:
            self._rows[sheet] = self.book.rows(sheet)
        rows = self._rows[sheet]
        return Layout(iter(rows), headers, f"{self.name}, sheet {sheet!r}", "row") if rows else None

    def text_grids(
        self, headers: Headers, encoding: str | None, notes: list[str]
    ) -> Iterable[Grid]:
        text = decode(self._data, self.name, encoding, notes)
        if not _CONTENT.search(text):
            raise InputError(f"{self.name} is empty.")
        if self.path.lower().endswith(".json") or _JSON.match(text):
            return [read_records(text, self.name, headers)]
        return read_delimited(text, self.name, headers)


def _load(path: str, source: str) -> bytes:
    try:
        if path == "-":
            return _read(getattr(sys.stdin, "buffer", sys.stdin), source)
        file = Path(path).expanduser()
        if file.is_dir():
            raise InputError(f"{source} is a folder, not a file.")
        limits.check_bytes(source, file.stat().st_size)
        with file.open("rb") as stream:
            return _read(stream, source)
    except FileNotFoundError:
        raise InputError(f"{source}: there is no such file.") from None
    except OSError as error:
        raise InputError(f"{source} cannot be read: {error.strerror or error}.") from None


def _read(stream: IO[Any], source: str) -> bytes:
    """Read in pieces, so that an endless pipe is refused at the limit."""
    pieces, size = [], 0
    while piece := stream.read(1 << 24):
        pieces.append(piece.encode() if isinstance(piece, str) else piece)
        size += len(piece)
        limits.check_bytes(source, size)
    return b"".join(pieces)
