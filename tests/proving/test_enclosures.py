"""Each enclosure holds mpmath's value at the points of its box."""

import operator

import casadi as ca
import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eoq_pyomo.arrays.catalogue import Catalogue
from eoq_pyomo.arrays.descent import Goal
from eoq_pyomo.arrays.narrowing import stated_cells
from eoq_pyomo.item.exponentials import moment, phi
from eoq_pyomo.item.validation import validate
from eoq_pyomo.models import get_model
from eoq_pyomo.proving import intervals
from eoq_pyomo.proving.bounding import Advice, Boxes
from eoq_pyomo.proving.intervals import Interval
from eoq_pyomo.proving.items import _claims
from eoq_pyomo.proving.nodes import Steps
from eoq_pyomo.proving.search import Claim, _grouped
from eoq_pyomo.proving.statements import Statement
from tests import items, oracle

doubles = st.floats(allow_nan=False, allow_infinity=False) | st.floats(-30, 30)
triples = st.lists(doubles, min_size=3, max_size=3).map(sorted)


@pytest.fixture(autouse=True)
def precise():
    with mp.workdps(60), intervals.checked():
        yield


def box(triple):
    return Interval.of(triple[0], triple[2])


def holds(interval, value):
    return mp.mpf(float(interval.low[0])) <= value <= mp.mpf(float(interval.high[0]))


def exact_phi(k, x, slopes=0):
    """By Kummer's function, as φₖ(x) = M(1, k + 1, x)/k!."""
    return (
        mp.factorial(slopes) / mp.factorial(k + slopes) * mp.hyp1f1(1 + slopes, k + 1 + slopes, x)
    )


@settings(max_examples=150)
@given(triples, triples)
def test_sums_and_products(first, second):
    with mp.workprec(2200):
        for operation in (operator.add, operator.mul):
            found = operation(box(first), box(second))
            assert all(holds(found, operation(mp.mpf(a), b)) for a in first for b in second)


FUNCTIONS = {
    "exp": (lambda x: intervals.rising(np.exp, x), mp.exp, lambda x: abs(x) < 1e6),
    "tanh": (lambda x: intervals.rising(np.tanh, x), mp.tanh, lambda x: abs(x) < 1e6),
    "arctan": (lambda x: intervals.rising(np.arctan, x), mp.atan, None),
    "sin": (lambda x: intervals.wave(np.sin, x), mp.sin, None),
    "log": (intervals.log, mp.log, lambda x: x > 0),
    "abs": (intervals.magnitude, abs, None),
    "root": (lambda x: intervals.power(x, Interval.of(0.5)), mp.sqrt, lambda x: x >= 0),
    "x^-1.5": (lambda x: intervals.power(x, Interval.of(-1.5)), lambda x: x**-1.5, lambda x: x > 0),
    **{
        f"x^{n}": (lambda x, n=n: intervals.whole_power(x, n), lambda x, n=n: x**n, bool)
        for n in (-2, -1, 2, 3, 24)
    },
}


@pytest.mark.parametrize("name", FUNCTIONS)
@settings(max_examples=60)
@given(triples)
def test_functions(name, points):
    enclose, exact, is_defined = FUNCTIONS[name]
    found = enclose(box(points))
    assert found.low < np.inf and found.high > -np.inf
    assert all(
        holds(found, exact(mp.mpf(x))) for x in filter(is_defined or (lambda _: True), points)
    )


@pytest.mark.parametrize("order", range(1, 10))
def test_phi_and_mu_and_their_slopes(order):
    sizes = np.r_[0, np.geomspace(1e-9, 1e13, 12), np.linspace(0.7, 1.8, 23), 4, 40, 499, 600]
    for x in np.r_[-sizes, sizes[sizes < 1e3]]:
        point = Interval.of(x)
        mu = mp.hyp1f1(order, order + 1, x) / order
        assert holds(intervals.blend(moment, order - 1, point), mu), x
        phis = [intervals.blend(phi, order + j, point) for j in range(min(3, 10 - order))]
        assert holds(phis[0], exact_phi(order, x)), x
        for n in range(1, len(phis)):
            assert holds(intervals.phi_slope(order, *phis[: n + 1]), exact_phi(order, x, n)), x


@given(st.lists(st.tuples(st.floats(-1e3, 1e3), triples), min_size=1, max_size=6))
def test_weighted_sums(terms):
    found = intervals.weighted_sum(np.array([w for w, _ in terms]), *(box(x) for _, x in terms))
    with mp.workprec(4000):
        assert all(holds(found, sum(mp.mpf(w) * x[k] for w, x in terms)) for k in range(3))


def random_formula(rng, depth):
    """A function of a library, such as mpmath or CasADi, and of two variables."""
    if not depth:
        number, k = float(rng.choice([1, -1, 0.3, 2.5])), rng.integers(3)
        return lambda lib, *x: x[k] if k < 2 else x[0] * number + 1
    f, g = (random_formula(rng, depth - 1 - rng.integers(depth) * k) for k in range(2))
    forms = [
        lambda lib, a, b: a + b,
        lambda lib, a, b: a - 2 * b,
        lambda lib, a, b: a * b,
        lambda lib, a, b: a / (1 + b * b),
        lambda lib, a, b: a**3 - b,
        lambda lib, a, b: lib.exp(-(a**2)) * b,
        lambda lib, a, b: lib.log(1 + a * a) + lib.sqrt(2 + lib.sin(b)),
        lambda lib, a, b: lib.fabs(a - 0.77) * lib.cos(b),
        lambda lib, a, b: lib.tanh(a) - lib.atan(b),
        lambda lib, a, b: (1.5 + lib.cos(a)) ** lib.tanh(b),
    ]
    form = forms[rng.integers(len(forms))]
    return lambda lib, *x: form(lib, f(lib, *x), g(lib, *x))


def least_surplus(group, low, high, place=0):
    free = np.full((len(group.form.counts), 1), np.inf)
    ends = np.vstack([low[:, None], -free]), np.vstack([high[:, None], free])
    advice = Advice(np.full((2, 1), np.nan), np.ones(1), np.full(1, np.inf))
    with np.errstate(all="ignore"):
        return group.examine(Boxes(np.array([place]), *ends, np.zeros(1)), advice).least[0]


@pytest.mark.parametrize("seed", items.sweep(range(150), quick=range(25)))
def test_rewritten_formulas_and_their_derivatives(seed):
    rng, axes, spare = np.random.default_rng(seed), ca.SX.sym("x", 2), ca.SX.sym("p")
    cost = random_formula(rng, 3)
    statement = Statement(ca.vertsplit(axes), spare, [cost(ca, *ca.vertsplit(axes))], [])
    claim = Claim(statement, np.zeros(1, int), np.zeros((1, 1)), None, np.zeros((2, 0, 1)))
    with np.errstate(all="ignore"):
        [(group, _)] = _grouped([claim])
    group.set_level(np.array([0.4]))

    def surplus(t1, wait):
        return (cost(mp, t1, wait) - mp.mpf(0.4)) * (t1 + wait)

    for width in (1e-9, 1e-3, 0.1, 2):
        low = rng.uniform(0.05, 2, 2)
        high, point = low + width, list(map(mp.mpf, low + width * rng.uniform(0.01, 0.99, 2)))

        def enclose(steps: Steps, low=low, high=high):
            ranges = [Interval.of(*ends) for ends in zip(low, high, strict=True)]
            return group._enclose(steps, np.zeros(1, int), lambda node: ranges[node.detail])

        found = [
            *enclose(group.form.values),
            *enclose(group.form.slopes),
            *enclose(group.form.bends),
        ]
        orders = [(0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2)]
        for interval, order in zip(found, orders, strict=True):
            exact = mp.diff(surplus, point, order)
            assert holds(interval, mp.chop(exact, 1e-40)), (width, order)
        corners = [(mp.mpf(a), mp.mpf(b)) for a in (low[0], high[0]) for b in (low[1], high[1])]
        assert least_surplus(group, low, high) <= min(surplus(*x) for x in (point, *corners))


@pytest.mark.parametrize("seed", items.sweep(range(36), quick=range(5)))
def test_an_items_cost_by_quadrature(seed):
    rng = np.random.default_rng(seed)
    with np.errstate(all="ignore"):
        data = (
            oracle.random_paper_item(rng, oracle.PAPER_MODELS[seed])
            if seed < 5
            else oracle.random_general_item(rng)
        )
        model = get_model(data.get("model", "general"))
        values = validate(model, {name: x for name, x in data.items() if name != "model"})
        cells = stated_cells(catalogue := Catalogue([(model, values)]))
        [(claim, _)] = _claims(cells, Goal.net_cost(cells))
        best = oracle.search(data, rough=True)
        policy = (
            np.array([best.t1, best.T - best.t1])
            if best.finite
            else catalogue.horizon.near * [1, 0]
        )
        policy = (policy * rng.uniform(0.8, 1.2, 2)).clip(0, claim.ranges[1].max(axis=1) * 0.99)
        policy[0] = max(policy[0], 1.01 * claim.ranges[0, 0].min())
        groups = list(_grouped([claim]))
    with mp.workdps(20), np.errstate(all="ignore"):
        exact = oracle.exact_terms(data, policy.sum(), policy[0])["objective"]
    exact *= policy.sum() * (-1 if catalogue.kinds[0].maximises else 1)
    # The proof is of the Weibull quadrature, which is good to 1e-8.
    room = (1e-7 if catalogue.kinds[0].weibull else 1e-14) * abs(exact)
    for width in (1e-12, 1e-3, 0.5):
        bounds = []
        for group, cell, place in ((g, k, at) for g, own in groups for at, k in enumerate(own)):
            group.set_level(np.zeros(group._data.shape[1]))
            low = np.maximum(policy * (1 - width * rng.random(2)), claim.ranges[0, :, cell])
            high = np.minimum(policy * (1 + width * rng.random(2)), claim.ranges[1, :, cell])
            bounds += [least_surplus(group, low, high, place)] if (low <= high).all() else []
        assert min(bounds) <= exact + room, (data, width)
        assert width > 1e-6 or min(bounds) == pytest.approx(exact, rel=2e-7), data
