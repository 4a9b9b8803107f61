"""Decides what each column's header stands for."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence
from difflib import get_close_matches
from typing import Any

from eoq_pyomo.errors import InputError, did_you_mean
from eoq_pyomo.files.cell_text import as_text
from eoq_pyomo.files.numerals import CURRENCY, is_number
from eoq_pyomo.files.term_names import CURRENT, TERMS, owners
from eoq_pyomo.item.definition import known_parameters
from eoq_pyomo.item.parameters import ALTERNATIVES
from eoq_pyomo.models import MODELS

OTHER_SPELLING = dict(ALTERNATIVES) | {second: first for first, second in ALTERNATIVES}

_FILLER = re.compile(r"[\s_\-–.:*#\"'\u200b\ufeff]+")
_IN_CURRENCY = re.compile(rf"(?:[(\[]\s*{CURRENCY}\s*[)\]]|[$£€¥])\s*$")
_UNIT = re.compile(r"[(\[%/,].*")
_WORDS = {"goal": ("cost", "profit"), "discount": ("all_units", "incremental")}


def key(text: Any) -> str:
    """A header or word without its case, spaces and punctuation."""
    return _FILLER.sub("", unicodedata.normalize("NFKC", as_text(text)).casefold())


class Headers:
    """Matches headers to ``name``, ``model`` and the parameters, after the user's own mapping.

    Purchasing terms are kept apart from these fields, so that they have no say in how the rest of
    a file is read. Without ``current``, today's order quantity is a column like any other.
    """

    def __init__(self, columns: Mapping[Any, str] | None = None, current: bool = True) -> None:
        self._terms = {key(name): name for name in TERMS if not owners(name)}
        self._ignored = None if current else CURRENT
        self.parameters = {
            name: each
            for name, each in known_parameters().items()
            if key(name) not in self._terms or owners(name)
        }
        self._fields = {key(name): name for name in ("name", "model", *self.parameters)}
        self._columns = dict(columns or {})
        self._mapped = {key(old): self._target(old, new) for old, new in self._columns.items()}
        self._mapped_terms = {
            key(old): self._terms.get(key(new)) for old, new in self._columns.items()
        }

    def _target(self, header: Any, name: str) -> str | None:
        if key(name) in (*self._fields, *self._terms, "", key(header)):
            return self._fields.get(key(name))
        raise InputError(
            f'--column "{header}={name}": {name!r} is no parameter.'
            + did_you_mean(name, [*self._fields.values(), *self._terms.values()])
        )

    def field(self, header: Any) -> str | None:
        """What a header stands for; None for one of the user's other columns."""
        if key(header) in self._mapped:
            return self._mapped[key(header)]
        return self._fields.get(key(_IN_CURRENCY.sub("", as_text(header))))

    def term(self, header: Any) -> str | None:
        """The purchasing term that a header stands for."""
        if self.field(header):
            return None
        exact = self._terms.get(key(_IN_CURRENCY.sub("", as_text(header))))
        name = self._mapped_terms.get(key(header), exact)
        return None if name == self._ignored else name

    def renames(self, header: Any) -> bool:
        """Whether ``--column`` makes a term of a header that is not the term's own name."""
        return key(header) in self._mapped and self.term(header) not in (
            None,
            self._terms.get(key(header)),
        )

    def near_term(self, header: Any, present: Collection[str]) -> str | None:
        """The purchasing term that a header misspells, or names among other words."""
        if key(header) in self._mapped or self.term(header):
            return None
        name = _meant(as_text(header), self._terms, present)
        return None if name == self._ignored else name

    def score(self, row: Iterable[Any]) -> int:
        """How many different fields a row would name if it were the header."""
        return len({self.field(cell) for cell in row if isinstance(cell, str)} - {None})

    def assign(self, header: Sequence[Any], place: str) -> dict[str, int]:
        """The position of each field's column."""
        present = {key(cell) for cell in header}
        for old, new in self._columns.items():
            if key(old) not in present:
                texts = [as_text(cell) for cell in header]
                raise InputError(
                    f'{place}: --column "{old}={new}" names no column; the headers are '
                    f"{listed(texts)}.{did_you_mean(old, texts)}"
                )
        positions: dict[str, int] = {}
        for position, cell in enumerate(header):
            name = self.field(cell)
            if name is not None and (first := positions.setdefault(name, position)) != position:
                raise InputError(
                    f"{place}: duplicate header: columns {first + 1} ({header[first]!r}) and "
                    f"{position + 1} ({cell!r}) both give {name}. Remove or rename one."
                )
        return positions

    def check_other(
        self, header: Any, cells: Iterable[Any], present: Collection[str], place: str
    ) -> None:
        """Refuse a column that was probably meant as a parameter.

        Its ``cells``, which are looked at only for a near miss, clear it if none of them could be
        that parameter's value: ``production_date`` with dates, ``mode`` with air and sea.
        """
        text = " ".join(as_text(header).split())
        if key(text) in self._mapped or self.term(header):
            return
        fields = {spelling: name for spelling, name in self._fields.items() if name != "name"}
        if (name := _meant(text, fields, present)) is None:
            return
        filled = {as_text(cell) for cell in cells} - {""}
        if filled and not any(self._could_be(name, cell) for cell in filled):
            return
        if not filled and self.near_term(header, ()):
            return
        units = ""
        if name != "model" and not _near(key(text), key(name)):
            units = " (no unit is converted, and 12 is not read as 12%)"
        raise InputError(
            f"{place}: the header {text!r} is no parameter. Did you mean {name!r}? Correct it, "
            f'or give --column "{text}={name}"{units}. To carry the column through unused, '
            f'give --column "{text}={text}".'
        )

    def _could_be(self, name: str, text: str) -> bool:
        if name == "model" or name in _WORDS:
            return any(_near(key(text), key(word)) for word in _WORDS.get(name, MODELS))
        if not self.parameters[name].numeric:
            return ":" in text
        return is_number(text) or is_number(text.split()[0])


def _meant(text: str, fields: Mapping[str, str], present: Collection[str]) -> str | None:
    """The field that a header misspells, or an absent one that it names among other words."""
    typed, bare = key(text), key(_UNIT.sub("", text))
    words = set(re.findall(r"[^\W_]+", text.casefold()))
    stated = {*present, *(OTHER_SPELLING.get(name) for name in present)}
    slips = [name for spelling, name in fields.items() if _near(typed, spelling)]
    wordy = [
        name
        for spelling, name in fields.items()
        if name not in stated and (_near(bare, spelling) or words >= set(name.split("_")))
    ]
    # Among names of one length, such as the least and the greatest order, the closest comes first.
    names = slips or wordy
    closest = get_close_matches(bare, names, len(names), 0) if names else []
    return max(closest, key=len, default=None)


def listed(texts: Sequence[str]) -> str:
    shown = [repr(text[:40]) for text in texts if text]
    return ", ".join(shown[:20]) + (", ..." if len(shown) > 20 else "")


def _near(typed: str, right: str) -> bool:
    """Within one slip, or two in a long name, where ordinary words do not come that close."""
    return _within(typed, right, 2 if len(right) > 12 else 1)


def _within(a: str, b: str, slips: int) -> bool:
    """Whether that many added, dropped, changed or swapped letters turn one into the other."""
    if a == b:
        return True
    if not slips or abs(len(a) - len(b)) > slips:
        return False
    while a and b and a[0] == b[0]:
        a, b = a[1:], b[1:]
    rests = [(a[1:], b), (a, b[1:]), (a[1:], b[1:])]
    if a[:2] == b[:2][::-1]:
        rests.append((a[2:], b[2:]))
    return any(_within(x, y, slips - 1) for x, y in rests)
