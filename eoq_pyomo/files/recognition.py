"""Decides which of the columns that have no exact name are read, and as what."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

from eoq_pyomo.files.buyer_words import OWN, VAGUE, Meaning
from eoq_pyomo.files.dimensions import misfit
from eoq_pyomo.files.headers import OTHER_SPELLING, Headers


@dataclass
class Recognised:
    """Meanings by position. The ``unused`` would apply if the user asked for it."""

    used: dict[int, Meaning] = field(default_factory=dict)
    unused: dict[int, Meaning] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)
    in_doubt: set[int] = field(default_factory=set)
    """The columns that the problems are about."""


def recognise(
    labels: Mapping[int, str],
    cells_at: Callable[[int], Any],
    headers: Headers,
    exact: Collection[str],
    apply_all: bool,
) -> Recognised:
    """``exact`` has the names with a column of their own, which no other column can take."""
    found = Recognised()
    taken = {*exact, *(OTHER_SPELLING.get(name) for name in exact)}
    readings = {
        at: fitting
        for at, label in labels.items()
        if (
            fitting := [
                each
                for each in headers.meanings(label)
                if each.name not in taken and headers.could_hold(each.name, cells_at(at))
            ]
        )
    }
    clear = {each[0].name for each in readings.values() if len(each) == 1} | headers.set_names
    rivals: dict[str, list[tuple[int, Meaning]]] = {}
    for at, meanings in readings.items():
        if len(meanings) > 1:
            meanings = [each for each in meanings if each.name not in clear] or meanings[:1]
        if len(meanings) > 1 and apply_all:
            flags = " or ".join(f'--column "{labels[at]}={each.name}"' for each in meanings)
            found.problems.append(f"{labels[at]!r} can be read in two ways. Give {flags}.")
            found.in_doubt.add(at)
        else:
            rivals.setdefault(meanings[0].name, []).append((at, meanings[0]))

    for name, columns in rivals.items():
        standing = [_standing(meaning, headers) for _, meaning in columns]
        best = [
            each for each, level in zip(columns, standing, strict=True) if level == min(standing)
        ]
        applied = [
            (at, meaning)
            for at, meaning in best
            if apply_all or (meaning.rank == OWN and headers.is_mistaken(labels[at], exact))
        ]
        if len(applied) > 1 and name != "name":
            said = " and ".join(repr(labels[at]) for at, _ in applied)
            ways = dict.fromkeys(f'--column "{labels[at]}="' for at, _ in applied)
            advice = f"Leave one out with {' or '.join(ways)}" if len(ways) > 1 else "Remove one"
            found.problems.append(f"{said} could each be {name}. {advice}.")
            found.in_doubt |= {at for at, _ in applied}
        elif applied:
            found.used[applied[0][0]] = applied[0][1]
        else:
            found.unused |= dict(best[:1] if name == "name" else best)
    return found


def _standing(meaning: Meaning, headers: Headers) -> int:
    """Lower is better: a clear word, then a vague one, then a unit that does not suit."""
    if meaning.name == "name":
        return meaning.rank
    return (
        2 if misfit(headers.all_parameters[meaning.name], meaning.unit) else meaning.rank >= VAGUE
    )
