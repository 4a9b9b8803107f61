"""The stock that is drawn is the stock that was priced."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import eoq_pyomo as eoq

ITEM = {"order_cost": 25, "unit_cost": 1.2, "holding_cost": 0.05, "deterioration_rate": 0.06}
WEEK = [0, 42, 31, 0, 0, 123, 174, 20]


@pytest.mark.parametrize(
    "more",
    [
        {"forecast": WEEK},
        {"forecast": WEEK, "period": 2, "opening_stock": 110, "deterioration_onset": 1.5},
        {"forecast": WEEK, "opening_stock": 500, "shelf_life": 3},
        {"forecast": WEEK, "opening_stock": 900},
        {"horizon": 10, "demand_slope": 20, "demand_growth": -0.1, "deterioration_shape": 1.5},
        {"horizon": 10, "demand_base": 50, "opening_stock": 120, "stock_sensitivity": 0.1},
    ],
)
def test_the_area_under_the_stock_is_the_holding_cost(more):
    plan = eoq.schedule(**ITEM, **more)
    ax = eoq.plots.schedule(plan, ax=Figure().subplots())
    time, level = ax.lines[0].get_data()
    area = np.diff(time) @ (level[1:] + level[:-1]) / 2
    assert 0.05 * area == pytest.approx(plan.breakdown["holding"], rel=1e-3)
    assert list(ax.lines[1].get_ydata()) == plan.orders["Q"].tolist()


def test_a_model_is_no_schedule():
    with pytest.raises(eoq.InputError, match="solved schedule"):
        eoq.plots.schedule(eoq.build(demand_base=1, order_cost=1, holding_cost=1))
