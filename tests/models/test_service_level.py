"""The rule that the buyer is given, under random demand. Run as a module, it prints the figures."""

import numpy as np
import pytest

import eoq_pyomo as eoq
from tests import items, oracle

# In days. Without spoilage the best cycle is about a week.
ITEM = {"model": "general", "demand_base": 100, "order_cost": 50, "unit_cost": 2}
ITEM |= {"holding_cost": 0.02, "lead_time": 4, "demand_sd": 15, "service_level": 0.95}
CALENDAR = {"cycle_multiple": 7}
KEEPING = {
    "no calendar": {},
    "calendar": CALENDAR,
    "calendar, cases of 12": CALENDAR | {"order_multiple": 12},
    "random lead time": {"lead_time_sd": 0.5},
    "calendar, random lead time": CALENDAR | {"lead_time_sd": 0.5},
    "lead time over a cycle": {"lead_time": 10},
    "calendar, lead time over a cycle": CALENDAR | {"lead_time": 10},
    "cases of 48": {"order_multiple": 48},
    "calendar, 80% asked": CALENDAR | {"service_level": 0.8},
}
LARGE_CASES = {"calendar, cases of 96": CALENDAR | {"order_multiple": 96}}
FRESH = {"deterioration_rate": 0.1, "deterioration_shape": 2}
SPOILAGE = {
    "1% a day": {"deterioration_rate": 0.01},
    "5% a day": {"deterioration_rate": 0.05},
    "fresh 5 days, then Weibull": FRESH | {"deterioration_onset": 5},
}
SPOILING = {
    name + suffix: spoilage | calendar
    for name, spoilage in SPOILAGE.items()
    for suffix, calendar in (("", {}), (", daily calendar", {"cycle_multiple": 1}))
}


def followed(changes, **size):
    data = ITEM | changes
    plan = eoq.solve(eoq.build(**data))
    return plan, oracle.simulate(data, plan, np.random.default_rng(0), **size)


@pytest.mark.parametrize("name", items.sweep(KEEPING, quick=list(KEEPING)[:4]))
def test_the_rule_reaches_the_service_level_where_nothing_spoils(name):
    asked = (ITEM | KEEPING[name])["service_level"]
    assert followed(KEEPING[name])[1].service == pytest.approx(asked, abs=0.02)


@pytest.mark.slow
def test_rounding_up_to_large_cases_only_adds_service():
    (changes,) = LARGE_CASES.values()
    assert followed(changes)[1].service > ITEM["service_level"]


def print_figures():
    """The simulated buffer costs all that the shops spend beyond the plan's other terms."""
    print(f"{'':<44}service  buffer_holding  simulated  error  error of the objective")
    for name, changes in (KEEPING | LARGE_CASES | SPOILING).items():
        plan, shops = followed(changes, shops=1000, cycles=20)
        priced, error = plan.breakdown["buffer_holding"], plan.objective - shops.cost
        print(
            f"{name:<44}{shops.service:7.1%}{priced:16.3f}{priced - error:11.3f}"
            f"{error / (priced - error):+7.0%}{error / shops.cost:+24.1%}"
        )


if __name__ == "__main__":
    print_figures()
