import mpmath as mp
import numpy as np
import pytest

from eoq_pyomo.item import exponentials

SIZES = [0, 1e-300, 1e-12, 1e-4, *np.linspace(0.3, 3, 28), 10, 50, 500]
POINTS = [*SIZES, *(-x for x in SIZES), -1e6, -1e12]


def one(function, *arguments):
    return function(*arguments[:-1], np.array([arguments[-1]], dtype=float))[0]


@pytest.mark.parametrize("k", range(1, 7))
def test_phi(k):
    with mp.workdps(50):
        for x in POINTS:
            exact = mp.hyp1f1(1, k + 1, x) / mp.factorial(k)
            assert one(exponentials.phi, k, x) == pytest.approx(float(exact), rel=1e-12, abs=0), x


@pytest.mark.parametrize("power", range(6))
def test_moment(power):
    with mp.workdps(50):
        for x in POINTS:
            exact = mp.hyp1f1(power + 1, power + 2, x) / (power + 1)
            assert one(exponentials.moment, power, x) == pytest.approx(
                float(exact), rel=1e-12, abs=0
            ), x


@pytest.mark.parametrize("x", [1e-30, 1e-12, 1e-5, 0.5, 1.7, 30.0, 1e9, 1e30])
def test_log_ratios(x):
    with mp.workdps(100):
        exact = [float(mp.log1p(x) / x), float((x - mp.log1p(x)) / mp.mpf(x) ** 2)]
    assert exponentials.log_ratios(x) == pytest.approx(exact, rel=1e-12, abs=0)
