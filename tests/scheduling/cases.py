"""Seeded cases for ``schedule``, and checks that hold for every schedule."""

import numpy as np
import pytest

import eoq_pyomo as eoq


def _terms(rng, T, Q, chance):
    """A mix of features that matter for lots of about this length and size."""

    def some(factor=1.0):
        return rng.random() < chance * factor

    u = rng.uniform
    case = {"order_cost": Q * u(0.6, 1.4), "unit_cost": 10.0}
    case |= {"holding_rate": 0.12 / T} if some(2) else {"holding_cost": 1.2 / T}
    if some(2.5):
        shape = float(rng.choice([0.6, 1.5, 2.0])) if some() else 1.0
        case["deterioration_rate"] = u(0.02, 0.3) / T**shape
        case |= {"deterioration_shape": shape} if shape != 1 else {}
        case |= {"deterioration_onset": u(0.2, 1.2) * T} if some() else {}
        if some():
            case |= {"salvage_fraction": u(0, 1)} if some(2) else {"salvage_value": u(0, 7)}
    if some(0.7):
        case["holding_growth"] = u(0.2, 3) / T**3
    if some(0.7):
        case["stock_sensitivity"] = u(0.02, 0.3) / T
    if some():
        case |= {"goal": "profit", "unit_price": u(12, 25)}
    if some():
        M = u(0.3, 1.8) * T
        case |= {"credit_period": M, "interest_charged": 0.1 / T, "interest_earned": u(0, 0.06) / T}
        case |= {"customer_credit_period": 0.2 * M} if some() else {}
        if some(2):
            case |= {"early_payment_discount": u(0.01, 0.06), "early_payment_period": 0.4 * M}
    if some(1.2):
        del case["unit_cost"]
        first = u(0.6, 1.6) * Q
        tiers = f"0:10|{first:.1f}:{u(9.2, 9.9):.2f}"
        case["price_breaks"] = tiers + f"|{first * u(1.3, 2.5):.1f}:{u(8.2, 9.2):.2f}" * some(2)
        case["discount"] = str(rng.choice(["all_units", "incremental"]))
    if some():
        case |= {"truck_capacity": u(0.4, 1.5) * Q, "truck_cost": u(0.1, 1) * Q}
    limits = {
        "shelf_life": u(0.7, 2) * T,
        "min_cycle": u(0.3, 0.9) * T,
        "max_cycle": u(0.9, 1.8) * T,
        "min_order_quantity": u(0.3, 1.1) * Q,
        "max_order_quantity": u(1.1, 2.2) * Q,
    }
    case |= {name: level for name, level in limits.items() if some(0.6)}
    if some():
        case["opening_stock"] = Q * float(rng.choice([0.3, 1, 2.5, 6])) * u(0.5, 1.5)
    return case


def random_forecast(seed, periods=None):
    rng = np.random.default_rng([1, seed])
    period = float(rng.choice([1, 1, 7, 0.1, 1 / 12]))
    units = rng.integers(5, 100, periods or rng.integers(1, 11))
    units *= rng.random(len(units)) > rng.choice([0, 0.35])
    case = {"forecast": units.tolist(), "period": period}
    return case | _terms(rng, 2.5 * period, 125, 0.33)


def random_trend(seed):
    rng = np.random.default_rng([2, seed])
    H, count = float(rng.choice([0.5, 1, 30])), rng.uniform(2, 8)
    shapes = [(0, 2, 0), (2, -2, 0), (0, 6, -6), (0.4, 0.6, 0.9), (3, -12, 12), (1, 0, 0)]
    names = "demand_base", "demand_slope", "demand_curvature"
    shape = shapes[rng.integers(len(shapes))]
    case = {names[k]: 1000 * x / H ** (k + 1) for k, x in enumerate(shape) if x}
    if rng.random() < 0.3:
        case["demand_growth"] = rng.uniform(-2, 1) / H
    return case | {"horizon": H} | _terms(rng, H / count, 1000 / count, 0.3)


def seeds(quick, count):
    """So many seeds, of which all but the first few are slow."""
    return [pytest.param(k, marks=[pytest.mark.slow] * (k >= quick)) for k in range(count)]


def outcome(function, *arguments, **keywords):
    """The result, whether it is returned or raised."""
    try:
        return function(*arguments, **keywords)
    except eoq.SolveError as error:
        return error.result


def close(value, tolerance=1e-8):
    return pytest.approx(value, rel=tolerance, abs=1e-9)


def check_lots(plan, calendar):
    """Each lot is what the oracle makes of its time and length, and the figures add up."""
    orders = plan.orders
    assert sum(plan.breakdown.values()) == close(plan.objective)
    assert (plan.opening_lasts or 0) == close(calendar.met)
    assert (plan.left_over or 0) == close(calendar.left)
    if len(orders):
        cost, Q = calendar.lots(orders["time"].to_numpy(), orders["lasts"].to_numpy())
        terms = orders.filter(plan.breakdown).sum(axis=1)
        assert orders["Q"].tolist() == close(Q.tolist())
        assert terms.tolist() == close((calendar.sense * cost).tolist())
