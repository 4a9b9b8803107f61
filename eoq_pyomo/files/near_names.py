"""Finds the names that are probably one name, typed in two ways."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable

from eoq_pyomo.files.headers import is_near

_DIGITS = re.compile(r"\d+")
_WORD = re.compile(r"\d+|[^\W\d_]+")
_LAST_CAPITAL = re.compile(r"(?<=[a-z])(?=[A-Z]\b)")
_SILENT = re.compile(r"[\u0300-\u036f'’]|(?<=\b[^\W\d])\.(?=[^\W\d]\b)")
_NUMBERING = re.compile(r"\d+|[a-z]|[ivx]+")
_IDLE = {"the", "and", "co", "company", "corp", "corporation", "gmbh", "inc", "limited", "llc"}
_IDLE |= {"ltd", "plc"}
_SHORTEST_WITH_SLIP = 4
_LONGEST = 80


def _words(name: str) -> list[str]:
    text = _SILENT.sub("", unicodedata.normalize("NFKD", _LAST_CAPITAL.sub(" ", name)))
    return _WORD.findall(text.casefold())


def _numbers(name: str) -> tuple[str, ...]:
    return tuple(digits.lstrip("0") for digits in _DIGITS.findall(name))


def bare(name: str) -> str:
    """A name without its case, accents, spaces, punctuation and leading zeros.

    >>> bare("Acme, S.A.") == bare("acme sa"), bare("S1-1") == bare("S11")
    (True, False)
    """
    return "".join(f"<{w.lstrip('0')}>" if w.isdigit() else w for w in _words(name)) or name


class _Name:
    def __init__(self, text: str) -> None:
        self.text, self.bare = text, bare(text)
        words = _words(text[:_LONGEST])
        self.words = [word for word in words if word not in _IDLE] or words
        self.core = "".join(self.words)
        self.marks = [word for word in self.words if len(word) < 3 or _NUMBERING.fullmatch(word)]

    def spellings(self) -> set[str]:
        """Two names that are alike have one of these in common."""
        core = self.core
        shorter = (core[:at] + core[at + 1 :] for at in range(len(core)))
        return {self.bare, core, *shorter}

    def starts(self) -> list[str]:
        """Its first words, where the rest is no numbering: "Acme" of "Acme Foods"."""
        ends = [
            at
            for at in range(1, len(self.words))
            if not any(map(_NUMBERING.fullmatch, self.words[at:]))
        ]
        return [start for at in ends if len(start := "".join(self.words[:at])) > 2]

    def is_like(self, other: _Name) -> bool:
        if self.bare == other.bare or (self.core and self.core == other.core):
            return True
        letters = max(sum(map(str.isalpha, name.core)) for name in (self, other))
        return (
            self.marks == other.marks
            and letters >= _SHORTEST_WITH_SLIP
            and is_near(self.core, other.core)
        )


class NearNames:
    """An index of names. Numbered ones, such as "S1" and "S2" or "Farm A" and "Farm B", differ."""

    def __init__(self, names: Iterable[str]) -> None:
        self._waiting: dict[tuple[str, ...], list[str]] = {}
        for name in names:
            self._waiting.setdefault(_numbers(name), []).append(name)
        self._by_key: dict[tuple[tuple[str, ...], str], list[_Name]] = {}
        self._by_start: dict[tuple[tuple[str, ...], str], list[_Name]] = {}
        self._numbers = set(self._waiting)

    def like(self, text: str) -> list[str]:
        """The other names that nearly match one."""
        if (numbers := _numbers(text)) not in self._numbers:
            return []
        # Only names with the same numbers can match, so the rest are never taken apart.
        for each in map(_Name, self._waiting.pop(numbers, ())):
            for key in each.spellings():
                self._by_key.setdefault((numbers, key), []).append(each)
            for start in each.starts():
                self._by_start.setdefault((numbers, start), []).append(each)
        name = _Name(text)
        close = {each for key in name.spellings() for each in self._by_key.get((numbers, key), ())}
        found = [each for each in close if name.is_like(each)]
        found += self._by_start.get((numbers, name.core), ())
        for start in name.starts():
            found += [each for each in self._by_key.get((numbers, start), ()) if each.core == start]
        return sorted({each.text for each in found} - {text})
