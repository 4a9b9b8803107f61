"""Items and checks that many tests share."""

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import eoq_pyomo as eoq
from tests import oracle

REFERENCE = {
    name: (item, expected)
    for file in ("examples", "edges", "general")
    for name, item, expected in oracle.reference(file)
}
PAPER_EXAMPLES = [f"{model}_1" for model in oracle.PAPER_MODELS]


def sweep(values, quick):
    """Values to parametrize with, of which all but the `quick` ones are marked slow."""
    slow = pytest.mark.slow
    return [each if each in quick else pytest.param(each, marks=slow) for each in values]


def item(name, **changes):
    """A reference item; None leaves a parameter out."""
    return {k: v for k, v in (REFERENCE[name][0] | changes).items() if v is not None}


def build(name, **changes):
    return eoq.build(**item(name, **changes))


def outcome(model, **options):
    """The result, whatever its status."""
    try:
        return eoq.solve(model, **options)
    except eoq.SolveError as error:
        return error.result


def net_cost(data, T, t1=None):
    return oracle.measures(data, T, t1)["net_cost"]


def least(function, low, high):
    """The minimum of a vectorised function of one variable: its place and its value."""
    grid = np.linspace(low, high, 2001)
    values = function(grid)
    k = values.argmin()
    bounds = grid[max(k - 1, 0)], grid[min(k + 1, 2000)]
    found = minimize_scalar(lambda x: float(function(x)), bounds=bounds, options={"xatol": 1e-12})
    return (found.x, found.fun) if found.fun < values[k] else (grid[k], values[k])


def assert_matches(found, expected):
    """A result, or a row of a result table, against a row of a reference file."""
    cycle = float(expected["T"])
    assert found.status == "solved"
    assert found.objective == pytest.approx(float(expected["objective"]), rel=1e-7)
    assert (found.T, found.Q) == pytest.approx((cycle, float(expected["Q"])), rel=1e-4)
    assert found.t1 == pytest.approx(float(expected["t1"]), abs=1e-4 * cycle)
    assert found.regime == expected.get("regime", found.regime)


def assert_optimal(found, data):
    """The oracle's search does not beat a result, whose objective is that of its policy."""
    best = oracle.search(data)
    assert found.status == ("solved" if best.finite else "no_finite_optimum"), data
    if best.finite:
        sign = 1 if found.sense == "minimize" else -1
        assert sign * (found.objective - best.objective) <= 1e-7 * abs(best.objective), data
        priced = sign * net_cost(data, found.T, found.t1)
        assert found.objective == pytest.approx(priced, rel=1e-8), data
