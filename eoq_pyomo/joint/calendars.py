"""A base cycle that fits the items' own calendars."""

from __future__ import annotations

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from eoq_pyomo.arrays.cells import EDGE
from eoq_pyomo.joint.recovery import Draft

_FINEST = 1000
"""Cycles whose ratio needs a larger denominator have no base cycle in common."""


def fitting_beat(cycles: np.ndarray, beat: float) -> float:
    """The nearest 1/base cycle to ``beat`` of which all these cycles are whole multiples."""
    ratios = [
        Fraction(ratio).limit_denominator(_FINEST) for ratio in np.unique(cycles / cycles.min())
    ]
    longest = cycles.min() / math.lcm(*(ratio.denominator for ratio in ratios))
    return max(round(beat * longest), 1) / longest


def with_fitting_multiples(draft: Draft, beat: float) -> Draft:
    """A calendar may put an item far from its best cycle, where pricing left the multiple open."""
    multiple = (draft.t1 + draft.wait) * beat
    fits = (draft.multiple == 0) & (np.abs(multiple - multiple.round()) <= EDGE * multiple)
    return replace(draft, multiple=np.where(fits, multiple.round(), draft.multiple))
