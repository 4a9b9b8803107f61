"""Seeded mixes of a user's additions, against brute force.

`python -m tests.solving.test_generated_additions 1000` sweeps that many seeds, and counts.
"""

import sys
import time
from collections import Counter

import pytest

import eoq_pyomo as eoq
from eoq_pyomo.joint import decomposition
from tests import items
from tests.additions import extended, faults

# A binary that switches an item's cost off, or the worst cost, under a base cycle or a lower limit.
RARE_MIXES = (240, 286, 442, 487, 504, 557, 650, 672, 754, 826, 903, 918)


@pytest.mark.parametrize(
    "seed", items.sweep([*range(120), *RARE_MIXES], quick=[*range(7, 15), 442])
)
def test_solved_at_the_optimum(seed):
    case, best = extended(seed)
    assert faults(case, best, items.outcome(case.model, time_limit=120)) == [], case.added
    assert eoq.verify(case.model).empty


@pytest.mark.slow
@pytest.mark.parametrize("seed", [286, 650, 672])
def test_a_gap_that_own_choices_leave_is_closed_by_settings(seed, monkeypatch):
    monkeypatch.setattr(decomposition, "_FEW_SETTINGS", 0)
    case, best = extended(seed)
    assert faults(case, best, items.outcome(case.model, time_limit=120)) == [], case.added


def tally_of(count, limit=10):
    tally, slowest = Counter(), 0.0
    for seed in range(count):
        case, best = extended(seed)
        started = time.monotonic()
        result = items.outcome(case.model, time_limit=limit)
        slowest = max(slowest, time.monotonic() - started)
        found = faults(case, best, result)
        tally.update(found or ["solved at the optimum"])
        if found:
            print(seed, found, case.added)
    print(f"{dict(tally)}; the slowest took {slowest:.1f} s of {limit}")


if __name__ == "__main__":
    tally_of(int(sys.argv[1]))
