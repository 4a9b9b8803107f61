"""Turns a file's bytes into text."""

from __future__ import annotations

import codecs
import re

from eoq_pyomo.errors import InputError

# UTF-32 comes first, as its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CONTROL = re.compile("[\x00-\x08\x0e-\x19]")
# What other scripts and code pages look like when they are read as Windows-1252.
_NOT_WESTERN = re.compile(
    "[À-ÿ]{4}|[À-ÿ][ƒ†‡ˆ‰‹›˜¡-¦¨¬¯±³¶¸¹¼-¿]|[ƒ†‡ˆ‹›˜¡-¨©¬¯±³¶¸¹¼-¿](?<=[A-Za-zÀ-ÿ].)[A-Za-zÀ-ÿ]"
    "|Ã[§©ª«\xad°´º»]|[ŽŠŒŸ](?<=[a-z].)"
)
_ADVICE = (
    "Name its encoding with --encoding (such as cp1250, cp1251 or cp932), or save it as UTF-8."
)


def decode(data: bytes, source: str, encoding: str | None, notes: list[str]) -> str:
    """The text of a file. A byte-order mark outranks ``encoding``; a guess goes in ``notes``."""
    known = next((name for mark, name in _MARKS if data.startswith(mark)), encoding)
    known = known or _unmarked_utf16(data)
    try:
        text = data.decode(known or "utf-8")
    except LookupError:
        raise InputError(f"--encoding {encoding!r} is no known text encoding.") from None
    except UnicodeDecodeError as error:
        if known:
            raise _undecodable(data, source, error, known) from None
        text = _western(data, source)
        notes.append(
            f"{source} is not UTF-8 and was read as Windows-1252; "
            "if its names look wrong, give --encoding."
        )
    _refuse_binary(text, source)
    return text.lstrip("\ufeff").rstrip("\x1a")


def _unmarked_utf16(data: bytes) -> str | None:
    start = data[:400]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _western(data: bytes, source: str) -> str:
    _refuse_binary(data.decode("latin-1"), source)
    try:
        text = data.decode("cp1252")
    except UnicodeDecodeError as error:
        raise _undecodable(data, source, error, "UTF-8 or Windows-1252") from None
    if odd := _NOT_WESTERN.search(text):
        line = text.count("\n", 0, odd.start()) + 1
        raise InputError(
            f"{source} is not UTF-8, and as Windows-1252 (cp1252) line {line} would hold "
            f"{odd[0]!r}. {_ADVICE}"
        )
    return text


def _undecodable(data: bytes, source: str, error: UnicodeDecodeError, tried: str) -> InputError:
    line = data.count(b"\n", 0, error.start) + 1
    return InputError(f"{source}, line {line}: the text is not in the encoding {tried}. {_ADVICE}")


def _refuse_binary(text: str, source: str) -> None:
    if "\0" in text or len(_CONTROL.findall(text[:1000])) > 10:
        raise InputError(
            f"{source} holds binary data, not text. Give a CSV, TSV, xlsx or JSON file."
        )
