"""What a cell's number format says about its number: a unit, or leading zeros."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

from eoq_pyomo.files.cell_text import formatted

_BUILT_IN = {9: "0%", 10: "0%", **dict.fromkeys((5, 6, 7, 8, 42, 44), "$0")}
_TOKEN = re.compile(r'"[^"]*"?|[\\_*].|\[[^\]]*\]|general|e[+-]|.', re.IGNORECASE | re.DOTALL)
_DIGITS = {*"0123456789#?.,@", "general", "e+", "e-"}
_DATE = re.compile(r"[ymdhs]|\[(?:h+|m+|s+)\]", re.IGNORECASE)
_LAYOUT = " ()+-−–/:.,'\u200e\u200f"

# Columns repeat their values, and a formatted number takes many times the room of a plain one.
_formatted = lru_cache(4096)(formatted)


class Look(NamedTuple):
    """``digits`` is the length of a code that is padded with zeros, as 00123 is."""

    shown: str = ""
    as_percent: bool = False
    digits: int = 0

    def apply(self, cell: Any) -> Any:
        if type(cell) is not float and type(cell) is not int:
            return cell
        if not self.digits:
            return _formatted(cell, self.shown, self.as_percent)
        return str(int(cell)).zfill(self.digits) if cell >= 0 and cell % 1 == 0 else cell


def look_of_texts(texts: Iterable[str], as_percent: bool) -> Look | None:
    """The look of a format with these literal texts, or None if it shows no unit."""
    pieces = (" ".join(text.split()) for text in texts)
    words = (re.sub(r"^\((.*)\)$|^[(+-] ?(?=[^)]*$)", r"\1", piece) for piece in pieces)
    shown = " ".join(word for word in words if word.strip(_LAYOUT))
    return Look(shown, as_percent) if shown or as_percent else None


def look_of_code(code: str) -> Look | None:
    """The look of an Excel format's first section, which is for positive numbers."""
    if padded := re.match("(00+)(?:;|$)", code):
        return Look(digits=len(padded[1]))
    texts, as_percent = [""], False
    for token in _TOKEN.findall(code):
        if token == ";":
            break
        if _DATE.fullmatch(token):
            return None
        if token == "%" or token.lower() in _DIGITS or token[0] in "_*":
            as_percent |= token == "%"
            texts.append("")
        elif token.startswith("[$"):
            texts += [token[2:-1].partition("-")[0], ""]
        elif token[0] != "[":
            texts[-1] += token[1:] if token[0] == "\\" else token.strip('"')
    return look_of_texts(texts, as_percent)


def looks_of_styles(formats: Iterable[int], codes: Mapping[int, str]) -> dict[int, Look]:
    """The looks by style, from each style's format and the codes that the workbook defines."""
    known = {number: look_of_code(code) for number, code in {**_BUILT_IN, **codes}.items()}
    return {style: look for style, number in enumerate(formats) if (look := known.get(number))}
