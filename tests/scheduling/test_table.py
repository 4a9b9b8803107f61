"""Tables of items through ``schedule_table`` and ``eoq schedule``."""

import io
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import eoq_pyomo as eoq
from eoq_pyomo.datafiles import data_path
from eoq_pyomo.studies.speed import schedules
from tests.scheduling.test_forecast_files import COSTS, DEMAND, ITEMS, WEEKS, costs

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

FORECAST = pd.DataFrame(DEMAND, pd.to_datetime(WEEKS))
DONALDSON = """name,demand_base,demand_slope,order_cost,holding_cost,aisle
launch,0,900,9,2,A
blank,,900,9,2,B
growing,100,150,30,2,C
dying,100,-150,30,2,D
"""
BAKERY = [data_path("bakery/items.csv"), "--forecast", data_path("bakery/forecast.csv")]


def test_trends_from_the_command(eoq_command, tmp_path):
    (tmp_path / "items.csv").write_text(DONALDSON)
    status, output, said = eoq_command(
        "schedule", tmp_path / "items.csv", "--horizon", 2, "--format", "csv"
    )
    orders = pd.read_csv(io.StringIO(output))
    expected = {"launch": 345.7768, "blank": 345.7768, "growing": 347.6349}
    assert costs(orders) == pytest.approx(expected, abs=1e-4)
    assert orders["aisle"].value_counts().to_dict() == {"A": 20, "B": 20, "C": 6, "D": 1}
    assert status == 1
    assert "line 5, column 'demand_slope': Demand turns negative at time 0.666667" in said


def test_a_horizon_with_its_unit():
    items = pd.DataFrame({"demand_slope": [900], "order_cost": 9, "holding_cost": 2})
    orders = eoq.schedule_table(items, horizon="12 months", time_unit="year")
    assert orders["objective"].sum() == pytest.approx(125.2604, abs=1e-4)


@pytest.mark.parametrize(
    "given",
    [{}, {"horizon": 1, "forecast": FORECAST}, {"horizon": 0}, {"horizon": "soon"}],
)
def test_one_good_horizon_or_forecast_is_needed(given):
    with pytest.raises(eoq.InputError, match="horizon"):
        eoq.schedule_table(ITEMS, **given)


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({"Opening stock": [150, None]}, {}),
        ({"On hand": ["150", ""]}, {"columns": {"On hand": "opening_stock"}}),
        ({"opening_stock": [None, 0]}, {"defaults": {"opening_stock": 150}}),
    ],
)
def test_opening_stock(columns, options):
    orders = eoq.schedule_table(ITEMS.assign(**columns), forecast=FORECAST, **options)
    assert costs(orders) == pytest.approx({"tea": 1420, "rice": COSTS["rice"]})
    assert orders["Q"][0] == pytest.approx(210)
    parts = orders[["ordering", "holding", "opening_objective"]]
    assert parts.sum().sum() == pytest.approx(orders["objective"].sum())


@pytest.mark.parametrize(
    ("columns", "status", "words"),
    [
        ({"opening_stock": [-1, 0]}, "invalid", "row 0, column 'opening_stock': -1 is not"),
        ({"opening_stock": ["3 cases", 0]}, "invalid", "Give it in units"),
        ({"order_multiple": [12, None]}, "invalid", '--column "order_multiple="'),
        ({"shortage_cost": [3, None]}, "invalid", "takes no shortages"),
        ({"order_cost": ["?", 120]}, "invalid", "'?' is not a number"),
        ({"max_order_quantity": [100, None]}, "infeasible", "from 2027-01-11 on"),
        ({"opening_stock": [400, 0]}, "solved", "40 units of the opening stock are left"),
    ],
)
def test_an_item_without_orders_has_one_row(columns, status, words):
    orders = eoq.schedule_table(ITEMS.assign(**columns), forecast=FORECAST)
    assert orders["status"].tolist() == [status, "solved", "solved", "solved"]
    assert words in orders["message"][0]
    assert pd.isna(orders["Q"][0])
    assert costs(orders)["rice"] == pytest.approx(COSTS["rice"])


def test_a_forecast_replaces_the_demand_columns():
    items = ITEMS.assign(demand_base=5, demand_slope=-3, truck_capacity=10)
    with pytest.warns(UserWarning, match="not used: 'demand_base', 'demand_slope'"):
        assert costs(eoq.schedule_table(items, forecast=FORECAST)) == pytest.approx(COSTS)


def test_orders_are_placed_a_lead_time_ahead():
    items = ITEMS.assign(lead_time=["10 days", None])
    orders = eoq.schedule_table(items, forecast=FORECAST, time_unit="week")
    assert orders["placed_date"][:3].astype(str).tolist() == ["2026-12-25", "2027-01-08", WEEKS[0]]
    assert orders["overdue"][:2].tolist() == [True, False]


@pytest.mark.parametrize("how", ["workers", "executor"])
def test_workers_give_the_same_orders(how):
    items, forecast = schedules._seasonal(45, 12)
    items.loc[20, "order_cost"] = -1
    with ThreadPoolExecutor(2) as pool:
        options = {"workers": 2} if how == "workers" else {"executor": pool}
        shared = eoq.schedule_table(items, forecast=forecast, **options)
    pd.testing.assert_frame_equal(shared, eoq.schedule_table(items, forecast=forecast))
    alone = eoq.schedule(forecast=forecast.iloc[33], **items.iloc[33].drop("name"))
    assert np.allclose(shared.query("name == 'item 33'")["Q"], alone.orders["Q"])


@pytest.mark.parametrize("suffix", ["csv", "json", "xlsx"])
def test_the_bakery_is_written_and_drawn(eoq_command, tmp_path, suffix):
    path, plot = tmp_path / f"orders.{suffix}", tmp_path / "flour.svg"
    flags = "--time-unit", "week", "-o", path, "--plot", plot, "--item", "flour"
    assert eoq_command("schedule", *BAKERY, *flags)[0] == 0
    read = {"csv": pd.read_csv, "json": pd.read_json}.get(suffix)
    orders = read(path) if read else pd.read_excel(path, engine="openpyxl")
    flour = pd.read_csv(BAKERY[2], index_col=0).loc["flour"].sum()
    assert orders.query("name == 'flour'")["Q"].sum() == pytest.approx(flour - 2500)
    assert (pd.to_datetime(orders["date"]).dt.day_name() == "Monday").all()
    assert "flour: 3 orders" in plot.read_text()


def test_the_screen_and_the_inputs_are_kept(eoq_command, tmp_path):
    ITEMS.to_csv(items := tmp_path / "items.csv", index=False)
    FORECAST.rename_axis("date").to_csv(forecast := tmp_path / "forecast.csv")
    output = eoq_command("schedule", items, "--forecast", forecast)[1]
    assert "tea: 2 orders, cost 1,740, the same as ordering every 2 weeks." in output
    status, _, said = eoq_command("schedule", items, "--forecast", forecast, "-o", forecast)
    assert status == 2
    assert "never overwritten" in said
