"""Has calamine read the values of an Excel workbook's sheets.

Calamine allocates a sheet's whole rectangle, and some versions reject newer error codes. So it
is given a copy of such a sheet, with the cells moved together and the errors replaced.
"""

from __future__ import annotations

import io
import posixpath
import zipfile
from typing import Any
from xml.etree import ElementTree


class Values:
    def __init__(self, data: bytes) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

        self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        self.all_names = list(self._book.sheet_names)
        sheets = [one for one in self._book.sheets_metadata if one.typ == SheetTypeEnum.WorkSheet]
        self.names = [one.name for one in sheets]
        self.visible = [one.name for one in sheets if one.visible == SheetVisibleEnum.Visible]

    def cells(self, name: str, height: int, width: int) -> list[list[Any]]:
        """The sheet from A1, filled up with blanks to the given size."""
        cells: list[list[Any]] = self._book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        if cells and (missing := [""] * (width - len(cells[0]))):
            for line in cells:
                line += missing
        return cells + [[""] * width for _ in range(len(cells), height)]


class Package:
    """The parts of an xlsx or xlsb workbook. Their names are the same in any case."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self._names = {name.replace("\\", "/").lower(): name for name in archive.namelist()}

    def __contains__(self, part: str) -> bool:
        return part.lower() in self._names

    def read(self, part: str) -> bytes:
        return self._archive.read(self._names[part.lower()])

    def tree(self, part: str) -> ElementTree.Element:
        return ElementTree.fromstring(self.read(part))

    def targets(self, links: str) -> dict[str, str]:
        """The part that each of the workbook's links points to."""
        return {
            link.attrib["Id"]: posixpath.normpath(posixpath.join("/xl", link.attrib["Target"]))[1:]
            for link in self.tree(links)
        }

    def with_sheet(self, part: str, content: bytes | bytearray) -> Values:
        """The workbook with this content for one sheet, and without the other sheets."""
        copy = io.BytesIO()
        with zipfile.ZipFile(copy, "w") as archive:
            for key, name in self._names.items():
                if key == part.lower():
                    archive.writestr(name, content)
                elif key.endswith(".rels") or posixpath.dirname(key) in ("", "xl"):
                    archive.writestr(name, self.read(key))
        return Values(copy.getvalue())
