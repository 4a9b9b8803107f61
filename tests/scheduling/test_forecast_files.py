"""Every way to write a forecast gives the same orders, and every fault is named."""

import io
import json

import pandas as pd
import pytest

import eoq_pyomo as eoq

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

ITEMS = pd.DataFrame({"name": ["tea", "rice"], "order_cost": [500, 120], "holding_cost": [2, 0.8]})
DEMAND = {"tea": [90, 120, 80, 70], "rice": [150, 100, 80, 200]}
# Wagner and Whitin's cost, plus half a period's holding on every unit.
COSTS = {"tea": 1380 + 2 * 360 / 2, "rice": 424 + 0.8 * 530 / 2}
WEEKS = ["2027-01-04", "2027-01-11", "2027-01-18", "2027-01-25"]
LABELS = [
    ([1, 2, 3, 4], 3),
    ([0, 1, 2, 3], 2),
    (["W51", "W52", "W01", "W02"], 1),
    (["Week 7", "Week 8", "Week 9", "Week 10"], 9),
    (["Nov", "December", "Jan", "Feb"], 1),
    (WEEKS, "2027-01-18"),
    (["04/01/2027", "11/01/2027", "18/01/2027", "25/01/2027"], "2027-01-18"),
    (["1/4/27", "1/11/27", "1/18/27", "1/25/27"], "2027-01-18"),
    (["01.01.2027", "02.01.2027", "03.01.2027", "04.01.2027"], "2027-01-03"),
    (["4 Jan 2027", "Mon 11 Jan 2027", "January 18th 2027", "25-Jan-27"], "2027-01-18"),
    (["20270104", "20270111", "20270118", "20270125"], "2027-01-18"),
    (["2026-W52", "2026-W53", "2027-W01", "2027-W02"], "2027-01-04"),
    (["2027-01", "2027-02", "2027-03", "2027-04"], "2027-03-01"),
    (["Dec-26", "Jan-27", "Feb-27", "Mar-27"], "2027-02-01"),
    (["2027-01-31", "2027-02-28", "2027-03-31", "2027-04-30"], "2027-03-01"),
    (["2027-02-01", "2027-03-01", "2027-03-29", "2027-04-26"], "2027-03-29"),
    (["Q3 2026", "Q4 2026", "2027-Q1", "2027Q2"], "2027-01-01"),
    ([f"2027-01-04 {hour:02}:00" for hour in (6, 12, 18)] + ["2027-01-05"], "2027-01-04 18:00"),
]


def long(labels=WEEKS, header="name,date,demand"):
    rows = [f"{n},{at},{x}" for n, xs in DEMAND.items() for at, x in zip(labels, xs, strict=True)]
    return "\n".join([header, *rows]) + "\n"


def wide(labels=WEEKS):
    return pd.DataFrame(DEMAND, labels).T.rename_axis("Product").to_csv()


def by_item(labels=WEEKS):
    return pd.DataFrame(DEMAND, labels).rename_axis("Period").to_csv()


@pytest.fixture
def plan(tmp_path):
    def run(text, items=ITEMS, **options):
        (tmp_path / "f.csv").write_text(text)
        return eoq.schedule_table(items, forecast=tmp_path / "f.csv", **options)

    return run


def costs(orders):
    return orders.dropna(subset="objective").set_index("name")["objective"].to_dict()


@pytest.mark.parametrize("layout", [long, wide, by_item])
@pytest.mark.parametrize(("labels", "third"), LABELS)
def test_each_layout_and_kind_of_label(plan, layout, labels, third):
    orders = plan(layout(labels))
    assert costs(orders) == pytest.approx(COSTS)
    assert orders["time"].tolist() == [0, 2, 0, 1, 3]
    if isinstance(third, str):
        assert orders["date"][1] == pd.Timestamp(third)
    else:
        assert orders["period"][1] == third


@pytest.mark.parametrize(
    "text",
    [
        "Sales plan, first draft\n\n" + wide([1, 2, 3, 4]) + "Total,240,220,160,270\n",
        wide([1, 2, 3, 4]).replace(",", ";").replace("Product", "Our code"),
        by_item() + "Total,360,530\n",
        long(header="SKU,Week starting,Forecast (units)").replace("tea", " TEA"),
        "\n".join(long().splitlines()[i] for i in (0, 8, 3, 1, 6, 2, 7, 4, 5)),
        long(["2026,52", "2026,53", "2027,1", "2027,2"], "name,Year,Week,demand"),
        json.dumps(pd.read_csv(io.StringIO(long())).to_dict("records")),
    ],
)
def test_untidy_files(plan, text):
    assert costs(plan(text)) == pytest.approx(COSTS)


def test_frames_and_sheets(tmp_path):
    down = pd.DataFrame(DEMAND, pd.to_datetime(WEEKS))
    months = down.set_axis(pd.period_range("2027-01", periods=4, freq="M"))
    for frame in (down, down.T, months, pd.read_csv(io.StringIO(long()), parse_dates=["date"])):
        assert costs(eoq.schedule_table(ITEMS, forecast=frame)) == pytest.approx(COSTS)
    with pd.ExcelWriter(book := tmp_path / "book.xlsx") as sheets:
        down.T.rename_axis("name").to_excel(sheets, sheet_name="Next weeks")
        ITEMS.to_excel(sheets, sheet_name="Goods", index=False)
    for forecast in ("Next weeks", book):
        assert costs(eoq.schedule_table(book, forecast=forecast)) == pytest.approx(COSTS)
    with pd.ExcelWriter(book) as sheets:
        ITEMS.to_excel(sheets, sheet_name="Goods", index=False)
        pd.read_csv(io.StringIO(long())).to_excel(sheets, sheet_name="Plan", index=False)
    assert costs(eoq.schedule_table(book, forecast="Plan")) == pytest.approx(COSTS)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (long().replace(",120", ",-120"), ["line 3", "'demand'", "'-120'", "0 or above"]),
        (long().replace(",120", ",n/a"), ["line 3", "'n/a' is not a number"]),
        (long().replace(",120", ","), ["line 3", "blank"]),
        (long().replace(",120", ",$120"), ["line 3", "stated in '$'"]),
        (long().replace(",120", ",12 cases"), ["line 3", "stated in 'case'"]),
        (long().replace(",120", ",1,20"), ["line 3", "4 cells"]),
        (long().replace("tea,2027-01-11,120\n", ""), ["line 3", "gap", "2027-01-11"]),
        (long() + "tea,2027-01-11,5\n", ["line 10", "2027-01-11 is given twice", "line 3"]),
        (long().replace("tea,2027-01-11", "tea,2027-01-12"), ["line 3", "between the periods"]),
        (long().replace("tea,2027-01-11", "tea,2027-02-30"), ["line 3", "is not a date"]),
        (long().replace("tea,2027-01-04", "tea,2017-01-02"), ["gap", "2017-01-09 to 2027-01-04"]),
        (long().replace("\ntea,2027-01-1", "\n,2027-01-1"), ["line 3", "has no name"]),
        (long().replace("tea", "teas"), ["no demand for 'tea'", "Is it 'teas'"]),
        (long().replace("tea,2027-01-25", "Tea,2027-01-25"), ["several ways", "'Tea'"]),
        (long().replace("tea,2027-01-04", "tea.,2027-01-04"), ["several ways", "'tea.'"]),
        (wide().replace(",120", ","), ["line 2", "'2027-01-18'", "gap", "2027-01-11"]),
        (wide() + "tea,1,2,3,4\n", ["line 4", "given twice"]),
        (by_item().replace(",120", ",-1"), ["line 3", "column 'tea'", "'-1'"]),
    ],
)
def test_a_fault_is_named_and_stops_only_its_item(plan, text, words):
    orders = plan(text)
    assert costs(orders) == pytest.approx({"rice": COSTS["rice"]})
    assert orders["status"].tolist() == ["invalid", "solved", "solved", "solved"]
    assert orders["time"][1] == 0
    assert [word for word in words if word not in orders["message"][0]] == []


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (long(header="name,date,Forecast (000s)"), "is stated in"),
        (long(header="name,date,Monthly demand"), "per month"),
        (wide([WEEKS[0], "11th of Jan", *WEEKS[2:]]), "gap"),
        (wide([1, 2, 2, 3]), "period 2 is given twice"),
        (long(["2027-01", "2027-02", "2027-03", "2027-05"]), "no demand for 2027-04"),
        (wide(["Jan-27", "Feb-27", "Mar-27", "2027"]), "'2027' is not a date"),
        (wide(["Jan-27", "Feb-27", "Mar-27", "Q1 2027"]), "2027-01 is given twice"),
        (wide(["Jan", "Feb", "Mar", "Q4"]), "'Q4' is not as long as the other periods"),
    ],
)
def test_a_fault_of_the_header_stops_every_item(plan, text, words):
    assert plan(text)["message"].str.contains(words).tolist() == [True, True]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (long([f"01/0{k}/2027" for k in (1, 2, 3, 4)]), "day or the month first"),
        (wide(["Jan 04", "Jan 11", "Jan 18", "Jan 25"]), "year of 'Jan 04' is not clear"),
        (long(["Jan 30", "Jan 31", "Feb 01", "Feb 02"]), "year of 'Jan 30' is not clear"),
        (long([f"27-01-0{k}" for k in (4, 5, 6, 7)]), "day or the month first|is not clear"),
        (long(header="name,date,turnover"), "A forecast has the columns"),
        ("name,date,demand\n", "no figures"),
        ("name,date,demand,Demand\ntea,1,2,3\n", "two columns"),
    ],
)
def test_a_file_that_cannot_be_read(plan, text, words):
    with pytest.raises(eoq.InputError, match=words):
        plan(text)


@pytest.mark.parametrize(
    ("header", "labels", "third"),
    [
        ("Month", [202611, 202612, 202701, 202702], "2027-01-01"),
        ("Week", [202652, 202653, 202701, 202702], "2027-01-04"),
    ],
)
def test_a_year_and_its_period_in_one_number(plan, header, labels, third):
    orders = plan(long(labels, f"name,{header},demand"))
    assert costs(orders) == pytest.approx(COSTS)
    assert orders["date"][1] == pd.Timestamp(third)


def test_weeks_that_are_a_fortnight_apart_are_told(plan):
    with pytest.warns(UserWarning, match="read as 14 days long"):
        plan(long([f"2027-W0{k}" for k in (1, 3, 5, 7)], "name,week,demand"))


def test_a_later_start_is_told(plan):
    orders = plan(wide().replace("tea,90,120", "tea,,"))
    assert orders["time"][0] == 2
    assert costs(orders)["tea"] == pytest.approx(500 + 2 * 70 + 2 * 150 / 2)
    assert "only from 2027-01-18 to 2027-01-25" in orders["message"][0]


def test_the_length_of_a_period(plan):
    yearly = ITEMS.assign(holding_cost=ITEMS["holding_cost"] * 365 / 7)
    numbered = long([1, 2, 3, 4], "name,period,demand")
    for text, period in (
        (long(), None),
        (numbered.replace("period", "Week"), None),
        (numbered, "1 week"),
        (numbered, 7 / 365),
    ):
        assert costs(plan(text, yearly, time_unit="year", period=period)) == pytest.approx(COSTS)
    with pytest.raises(eoq.InputError, match="7 days long"):
        plan(long(), yearly, time_unit="year", period=1)
    with pytest.raises(eoq.InputError, match="--time-unit"):
        plan(numbered, period="1 week")
    with pytest.warns(UserWarning, match="read as by the week"):
        plan(long())
    with pytest.warns(UserWarning, match="read as a year"):
        plan(numbered, time_unit="year")


@pytest.mark.parametrize("by_columns", [True, False])
def test_periods_that_are_blank_for_every_item_are_named(plan, by_columns):
    frame = pd.DataFrame(DEMAND, WEEKS).reindex(["2026-12-28", *WEEKS, "2027-02-01"])
    frame = frame.T.rename_axis("Product") if by_columns else frame.rename_axis("Period")
    with pytest.warns(UserWarning, match="blank for every item.*'2026-12-28', '2027-02-01'"):
        orders = plan(frame.to_csv())
    assert orders.groupby("name")["objective"].sum().to_dict() == pytest.approx(COSTS)
