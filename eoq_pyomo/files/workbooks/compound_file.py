"""Finds the streams in an OLE compound file, which is what holds an xls workbook."""

from __future__ import annotations

from collections.abc import Sequence
from struct import unpack_from

SIGNATURE = b"\xd0\xcf\x11\xe0"

_LAST_SECTOR = 0xFFFFFFFA
_SHORT_SECTOR, _SHORT_STREAM, _ENTRY = 64, 4096, 128


class CompoundFile:
    def __init__(self, data: bytes) -> None:
        self._data = data
        (shift,) = unpack_from("<H", data, 30)
        if shift not in (9, 12):
            raise ValueError("The sector size is not known.")
        self._size = 1 << shift
        directory, _, _, self._short_table, _, more = unpack_from("<6I", data, 48)
        sectors = list(unpack_from("<109I", data, 76))
        while more < _LAST_SECTOR and len(sectors) * self._size < len(data):
            *listed, more = self._numbers([more])
            sectors += listed
        self._table = self._numbers([s for s in sectors if s < _LAST_SECTOR])
        entries = self._join(self._pieces(directory))
        self._root = unpack_from("<I", entries, 116)[0]
        self.streams: dict[str, tuple[int, int]] = {}
        for at in range(0, len(entries), _ENTRY):
            name = entries[at : at + 64].decode("utf-16-le", "replace").partition("\0")[0]
            self.streams.setdefault(name.lower(), unpack_from("<II", entries, at + 116))

    def read(self, name: str) -> bytearray:
        return bytearray(self._join(self._stream(name))[: self.streams[name][1]])

    def replaced(self, name: str, content: bytearray) -> bytes:
        """The file with other content, of the same length, in this stream."""
        data, done = bytearray(self._data), 0
        for piece in self._stream(name):
            part = content[done : done + piece.stop - piece.start]
            data[piece.start : piece.start + len(part)] = part
            done += len(part)
        return bytes(data)

    def _stream(self, name: str) -> list[slice]:
        first, length = self.streams[name]
        if length >= _SHORT_STREAM:
            return self._pieces(first)
        holder = self._pieces(self._root)
        table = self._numbers(_chain(self._short_table, self._table))
        places = (divmod(sector * _SHORT_SECTOR, self._size) for sector in _chain(first, table))
        starts = (holder[piece].start + offset for piece, offset in places)
        return [slice(start, start + _SHORT_SECTOR) for start in starts]

    def _pieces(self, first: int) -> list[slice]:
        return list(map(self._piece, _chain(first, self._table)))

    def _piece(self, sector: int) -> slice:
        return slice((sector + 1) * self._size, (sector + 2) * self._size)

    def _join(self, pieces: list[slice]) -> bytes:
        return b"".join(self._data[piece] for piece in pieces)

    def _numbers(self, sectors: list[int]) -> Sequence[int]:
        data = self._join(list(map(self._piece, sectors)))
        return unpack_from(f"<{len(data) // 4}I", data)


def _chain(sector: int, table: Sequence[int]) -> list[int]:
    sectors: list[int] = []
    while sector < _LAST_SECTOR:
        if len(sectors) > len(table):
            raise ValueError("The sectors form a circle.")
        sectors.append(sector)
        sector = table[sector]
    return sectors
