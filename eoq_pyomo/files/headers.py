"""Decides what each column's header stands for."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from difflib import get_close_matches
from typing import Any

from eoq_pyomo.errors import InputError, did_you_mean
from eoq_pyomo.files.buyer_words import Meaning, Vocabulary, unit_stated
from eoq_pyomo.files.cell_text import as_text
from eoq_pyomo.files.numerals import CURRENCY, is_number
from eoq_pyomo.files.payment_terms import payment_terms
from eoq_pyomo.files.term_names import CURRENT, TERMS, owners
from eoq_pyomo.files.units import NO_UNIT, Unit, split_cell, unit_in
from eoq_pyomo.item.definition import known_parameters
from eoq_pyomo.item.parameters import ALTERNATIVES
from eoq_pyomo.models import MODELS

OTHER_SPELLING = dict(ALTERNATIVES) | {second: first for first, second in ALTERNATIVES}

_FILLER = re.compile(r"[\s_\-–.:*#\"'\u200b\ufeff]+")
_IN_CURRENCY = re.compile(rf"(?:[(\[]\s*{CURRENCY}\s*[)\]]|[$£€¥])\s*$")
_UNIT = re.compile(r"[(\[%/,].*")
_WITH_UNIT = re.compile(r"\s*(\w+) *\((.+)\)\s*")
_WORDS = {"goal": ("cost", "profit"), "discount": ("all_units", "incremental")}


def key(text: Any) -> str:
    """A header or word without its case, spaces and punctuation."""
    return _FILLER.sub("", unicodedata.normalize("NFKC", as_text(text)).casefold())


class Headers:
    """Matches headers to ``name``, ``model`` and the parameters, after the user's own mapping.

    Purchasing terms are kept apart from these fields, so that they have no say in how the rest of
    a file is read. Without ``current``, today's order quantity is a column like any other.
    ``set_names`` are the parameters of ``--set``.
    """

    demand_is_optional = False
    """Whether a table need not give ``demand_base``, as a schedule's need not."""

    def __init__(
        self,
        columns: Mapping[Any, str] | None = None,
        current: bool = True,
        set_names: Collection[str] = (),
    ) -> None:
        self.set_names, self.demand_is_set = set(set_names), "demand_base" in set_names
        self._terms = {key(name): name for name in TERMS if not owners(name)}
        self._ignored = None if current else CURRENT
        self.parameters = {
            name: each
            for name, each in known_parameters().items()
            if key(name) not in self._terms or owners(name)
        }
        self._fields = {key(name): name for name in ("name", "model", *self.parameters)}
        self.all_parameters = TERMS | self.parameters
        known = {name: each for name, each in self.all_parameters.items() if name != self._ignored}
        self._vocabulary = Vocabulary(known)
        self._columns, self._units = dict(columns or {}), dict[str, Unit]()
        for old, new in self._columns.items():
            parts = _WITH_UNIT.fullmatch(as_text(new))
            if parts and parts[1] in self.all_parameters and as_text(new) != as_text(old):
                self._columns[old], self._units[key(old)] = parts[1], unit_in(parts[2])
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
        name = meant(as_text(header), self._terms, present)
        return None if name == self._ignored else name

    def is_mapped(self, header: Any) -> bool:
        return key(header) in self._mapped

    def is_settled(self, header: Any) -> bool:
        """Whether an exact name or ``--column`` decides what a header is."""
        return self.is_mapped(header) or bool(self.field(header) or self.term(header))

    def meanings(self, header: str) -> list[Meaning]:
        """What a header may mean in a buyer's words, or as a parameter's name with a unit."""
        return self._vocabulary.meanings(header)

    def unit_given(self, header: Any) -> Unit | None:
        """The unit in ``--column "Header=name (unit)"``."""
        return self._units.get(key(header))

    def unit_stated(self, header: str) -> Unit:
        """The unit in a header. Beside an exact name it is a currency, and no more than a hint."""
        if self.is_settled(header) and not self.is_mapped(header):
            currency = _IN_CURRENCY.search(header)
            return unit_in(currency[0])._replace(hint=True) if currency else NO_UNIT
        return unit_stated(header, self.meanings(header))

    def named(self, row: Iterable[Any]) -> set[str]:
        """The fields that a row would name exactly, if it were the header."""
        return {name for cell in row if isinstance(cell, str) and (name := self.field(cell))}

    def recognised(self, row: Iterable[Any]) -> set[str]:
        """As ``named``, with the terms and the buyer's words."""
        names = set()
        for cell in row:
            if isinstance(cell, str) and cell.strip():
                if name := self.field(cell) or self.term(cell):
                    names.add(name)
                elif not self.is_mapped(cell):
                    names |= {meaning.name for meaning in self.meanings(cell)[:1]}
        return names

    def fits(self, cells: Iterable[Any]) -> int:
        """Above 0 if a row is the header by a rule of the table's own."""
        return 0

    def holds_figures(self, header: Any) -> bool:
        parameters = map(self.all_parameters.get, self.recognised([header]))
        return any(parameter and parameter.numeric for parameter in parameters)

    def unmatched(self, header: Sequence[Any]) -> list[str]:
        """A problem for each ``--column`` that names none of these."""
        present, texts = set(map(key, header)), list(map(as_text, header))
        return [
            f'--column "{old}={new}" names no column; the headers are '
            f"{listed(texts)}.{did_you_mean(old, texts)}"
            for old, new in self._columns.items()
            if key(old) not in present
        ]

    def assign(self, header: Sequence[Any]) -> tuple[dict[str, int], list[str]]:
        """The position of each field's column, and a problem for each that is there twice."""
        positions: dict[str, int] = {}
        problems = []
        for position, cell in enumerate(header):
            name = self.field(cell)
            if name is not None and (first := positions.setdefault(name, position)) != position:
                problems.append(
                    f"duplicate header: columns {first + 1} ({header[first]!r}) and "
                    f"{position + 1} ({cell!r}) both give {name}. Remove or rename one."
                )
        return positions, problems

    def is_mistaken(self, header: str, present: Collection[str]) -> str | None:
        """The field that a header misspells, or names among other words."""
        fields = {spelling: name for spelling, name in self._fields.items() if name != "name"}
        return None if self.is_settled(header) else meant(header, fields, present)

    def slip(self, header: str, cells: Callable[[], Any], present: Collection[str]) -> str | None:
        """The parameter that a column was probably meant as.

        Its ``cells``, which are looked at only for a near miss, clear it if none of them could be
        that parameter's value: ``production_date`` with dates, ``mode`` with air and sea.
        """
        if (name := self.is_mistaken(header, present)) is None:
            return None
        if any(as_text(cell) not in ("", "nan") for cell in cells()):
            return name if self.could_hold(name, cells()) else None
        return None if self.near_term(header, ()) or self.meanings(header) else name

    def could_hold(self, name: str, cells: Iterable[Any]) -> bool:
        """Whether any of a column's cells could be a value of that field or term."""
        return any(self._could_be(name, text) for text in filter(None, map(as_text, cells)))

    def _could_be(self, name: str, text: str) -> bool:
        if name == "name":
            return text != "nan"
        if name == "model" or name in _WORDS:
            return any(is_near(key(text), key(word)) for word in _WORDS.get(name, MODELS))
        if not self.all_parameters[name].numeric:
            return ":" in text
        if name == "credit_period" and (payment_terms(text) or "net" in text.lower()):
            return True
        if name == "demand_base" and re.fullmatch(r"[\d.,]+ ?[kKM]", text):
            return True
        return split_cell(text) is not None or is_number(text.split()[0])


def meant(text: str, fields: Mapping[str, str], present: Collection[str]) -> str | None:
    """The field that a header misspells, or an absent one that it names among other words."""
    typed, bare = key(text), key(_UNIT.sub("", text))
    words = set(re.findall(r"[^\W_]+", text.casefold()))
    stated = {*present, *(OTHER_SPELLING.get(name) for name in present)}
    slips = [name for spelling, name in fields.items() if is_near(typed, spelling)]
    wordy = [
        name
        for spelling, name in fields.items()
        if name not in stated and (is_near(bare, spelling) or words >= set(name.split("_")))
    ]
    # Among names of one length, such as the least and the greatest order, the closest comes first.
    names = slips or wordy
    closest = get_close_matches(bare, names, len(names), 0) if names else []
    return max(closest, key=len, default=None)


def listed(texts: Sequence[str]) -> str:
    shown = [repr(text[:40]) for text in texts if text]
    return ", ".join(shown[:20]) + (", ..." if len(shown) > 20 else "")


def is_near(typed: str, right: str) -> bool:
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
