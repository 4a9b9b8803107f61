"""Finds the rows that add up others. A word such as "total" is not enough: the sums must agree."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

_WORD = (
    r"(?:(?:grand|sub)[ -]?)?(?:totals?|totale|totaal|totaux)|sum|(?:zwischen)?summe|somme|gesamt"
)
_TOTAL = re.compile(rf"\b(?:{_WORD})\b", re.IGNORECASE)
_LIKE_A_SUBTOTAL = re.compile(rf"\b(?:{_WORD})\W*$|^sub|^totals? (?:for|of)\b", re.IGNORECASE)
_SUMMARY = re.compile(
    r"(?:average|avg|mean|(?:(?:record|row|item) )?count|all items|overall|(?:overall )?result)\W*",
    re.IGNORECASE,
)
_FILLER = re.compile(r"\b(?:for|of|all|items|products)\b|[\W_]+")
_STEMS = ("tota", "sum", "somme", "gesamt", "av", "mean", "count", "all", "result")
_TOLERANCE = 1e-3
_GROUPS_BACK = 30


class Totals(NamedTuple):
    """The positions of totals, and of rows that may be one but are kept."""

    certain: list[int]
    doubtful: list[int]


def candidates(labels: Sequence[Sequence[str]]) -> dict[int, str]:
    """The rows that are called a total, with that label. ``labels`` has the names first."""
    found: dict[int, str] = {}
    names = labels[0]
    for column in labels:
        joined = "\n".join(column).lower()
        for row, text in enumerate(column if any(stem in joined for stem in _STEMS) else ()):
            # Beside a name, only the bare word counts: a brand may be called Total Care.
            if column is names or not names[row]:
                if _TOTAL.search(text) or _SUMMARY.fullmatch(text):
                    found.setdefault(row, text)
            elif _TOTAL.fullmatch(text):
                found.setdefault(row, text)
    if 0 < names.count("") < len(names) / 2:
        found = {row: "" for row, name in enumerate(names) if not name} | found
    return found


def add_up_unlabelled(figures: np.ndarray) -> list[int]:
    """The rows that equal the sums of some rows right above or below, in two columns or more."""
    figures = figures[(figures > 0).all(axis=1) & np.isfinite(figures).all(axis=1)]
    if len(figures) < 2:
        return []
    rows, found = np.arange(figures.shape[1]), np.zeros(figures.shape[1], dtype=bool)
    for way in (1, -1):
        values = figures[:, ::way]
        running = np.pad(values.cumsum(axis=1), ((0, 0), (1, 0)))
        start = np.searchsorted(running[0], running[0, :-1] - values[0] * (1 + 1e-7))
        adds = np.isclose(running[:, :-1] - running[:, start], values, rtol=1e-7, atol=0)
        found |= (adds.all(axis=0) & (rows - start > 1))[::way]
    return np.flatnonzero(found).tolist()


def find_totals(
    called: Mapping[int, str],
    figures: np.ndarray,
    demand: np.ndarray | None,
    labels: Sequence[Sequence[str]],
    headings: Sequence[tuple[int, str]],
) -> Totals:
    """``figures`` has a row for each numeric column; a heading has the position after it."""
    found = Totals([], [])
    # Sums over the items alone are these, less those of the rows that are set aside.
    columns = np.vstack(
        [figures if demand is None else np.vstack([figures, demand]), np.ones(len(labels[0]))]
    )
    running = np.pad(np.nan_to_num(columns, posinf=0, neginf=0).cumsum(axis=1), ((0, 0), (1, 0)))
    aside, aside_at = np.zeros(len(columns)), {0: np.zeros(len(columns))}
    above = list(headings)[::-1]
    groups: list[str] = []
    for row, label in sorted(called.items()):
        while above and above[-1][0] <= row:
            start, text = above.pop()
            aside_at[start], groups = aside, [*groups[-1:], text]
        starts = {
            0,
            *(start for start, _ in zip(reversed(aside_at), range(_GROUPS_BACK), strict=False)),
        }
        sums = np.array([running[:, row] - running[:, at] - aside + aside_at[at] for at in starts])
        nearby = [*groups, *(column[row - 1] for column in labels[1:] if row)]
        sure = _judge(label, nearby, columns[:-1, row], sums[sums[:, -1] > 0.5], demand is not None)
        if sure is not None:
            (found.certain if sure else found.doubtful).append(row)
            if sure or _LIKE_A_SUBTOTAL.search(label):
                aside = aside + np.nan_to_num(columns[:, row], posinf=0, neginf=0)
            aside_at[row + 1] = aside
    return _with_their_like(found, called)


def _judge(
    label: str, nearby: list[str], stated: np.ndarray, sums: np.ndarray, has_demand: bool
) -> bool | None:
    """True for a total, False for a doubt, and None for an item.

    ``sums`` has a row for each run of items that the row may add up, ending in their count. With
    ``has_demand``, the last of the ``stated`` figures is the demand.
    """
    plain = bool(label) and _rest(label) in ("", *map(_rest, nearby))
    worded_so = plain or bool(_LIKE_A_SUBTOTAL.search(label))
    given, count = ~np.isnan(stated), sums[:, -1:]
    if worded_so and (not given.any() or (has_demand and not given[-1])):
        return True
    adds = _agree(sums[:, :-1], stated)
    if _SUMMARY.fullmatch(label):
        adds |= _agree(sums[:, :-1] / count, stated) | (count == stated)
    by_demand = adds[:, -1] if has_demand and given[-1] else adds.any(axis=1)
    every = adds[:, given].all(axis=1) & given.any()
    if (plain and adds.any()) or ((count[:, 0] > 1.5) & (every | (worded_so & by_demand))).any():
        return True
    return False if plain or (label and by_demand.any()) else None


def _with_their_like(found: Totals, called: Mapping[int, str]) -> Totals:
    """The total of a group of one is told from an item by being worded as other totals are."""

    def leads(row: int) -> bool | None:
        return bool(_TOTAL.match(called[row])) if _rest(called[row]) else None

    forms = set(map(leads, found.certain)) - {None}
    alike = {row for row in found.doubtful if leads(row) in forms}
    return Totals(sorted([*found.certain, *alike]), [r for r in found.doubtful if r not in alike])


def _agree(sums: np.ndarray, stated: np.ndarray) -> np.ndarray:
    return (stated > 0) & np.isclose(sums, stated, rtol=_TOLERANCE, atol=0)


def _rest(label: str) -> str:
    """What a label says besides that it is a total."""
    return "" if _SUMMARY.fullmatch(label) else _FILLER.sub("", _TOTAL.sub("", label).casefold())
