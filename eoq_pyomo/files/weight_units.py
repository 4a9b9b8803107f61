"""What the header of a column of weights says about their unit."""

from __future__ import annotations

from eoq_pyomo.files.units import PACKS, PLAIN_UNITS, unit_of, words_of

_PER = ("per", "/")


def is_physical(measure: str) -> bool:
    """Whether it is a mass or a volume, and no count of pieces or packs."""
    return measure not in ("", PLAIN_UNITS, *PACKS)


def measure_in(header: str) -> str:
    """The mass or volume that the figures are in, if the header names one.

    >>> measure_in("Case weight (kg)"), measure_in("Weight per litre")
    ('kg', '')
    """
    found = [measure for measure, per in _measures(header) if is_physical(measure) and not per]
    return found[-1] if found else ""


def pack_in(header: str) -> str:
    """The pack that the figures are for, if they are not for one unit.

    >>> pack_in("Case weight (kg)"), pack_in("Volume per box"), pack_in("Pallets per unit")
    ('case', 'box', '')
    """
    packs = (
        measure
        for measure, per in _measures(header)
        if measure in PACKS and (per or measure_in(header))
    )
    return next(packs, "")


def _measures(header: str) -> list[tuple[str, bool]]:
    """Each word as a measure, and whether it follows "per"."""
    words = words_of(header)
    return [
        (unit_of([word]).measure, before in _PER)
        for before, word in zip(["", *words], words, strict=False)
    ]
