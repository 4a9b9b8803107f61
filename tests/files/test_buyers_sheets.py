"""Sheets that once gave a wrong plan, or none. Expected orders are from the square-root formula."""

import re
import shlex
import warnings
from math import sqrt

import pandas as pd
import pytest
import xlsxwriter

import eoq_pyomo as eoq
from eoq_pyomo.datafiles import data_path
from eoq_pyomo.files.reading import read_items
from eoq_pyomo.options import FileOptions

HEAD = "name,demand_base,order_cost,holding_cost"
RATED = "name,demand_base,order_cost,unit_cost,holding_rate"
CREDIT = f"{RATED},credit_period,interest_charged,interest_earned"
MILK = sqrt(2 * 1200 * 50 / 0.4)
SET = {"order_cost": 50, "holding_rate": "20%"}


@pytest.fixture
def write(tmp_path):
    def write(text):
        (tmp_path / "items.csv").write_text(text, encoding="utf-8")
        return tmp_path / "items.csv"

    return write


@pytest.fixture
def read(write):
    return lambda text, **options: read_items(write(text), FileOptions(**options))


def solved(path, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        plan = eoq.solve_table(path, **options)
    return plan, "\n".join(str(each.message) for each in caught)


def flags_in(message):
    """The options of the first piece of advice in a message."""
    advice = re.search(r'--(?:column|set) "[^"]*"(?: --time-unit \w+)?|--time-unit \w+', message)
    words, options = shlex.split(advice[0]), {}
    for flag, value in zip(words[::2], words[1::2], strict=True):
        keyword = {"--column": "columns", "--set": "defaults", "--time-unit": "time_unit"}[flag]
        options[keyword] = dict([value.split("=")]) if "=" in value else value
    return options


def book(path, *sheets):
    with xlsxwriter.Workbook(path) as workbook:
        for rows in sheets:
            sheet = workbook.add_worksheet()
            for at, row in enumerate(rows):
                for column, cell in enumerate(row):
                    value, form = cell if isinstance(cell, tuple) else (cell, "General")
                    sheet.write(at, column, value, workbook.add_format({"num_format": form}))
    return path


@pytest.mark.parametrize(
    ("text", "Q"),
    [
        ("name;demand_base;order_cost;holding_cost\nmilk;1200;50,-;0,4\n", MILK),
        ("name,demand_base,order_cost,unit_cost,Holding cost\nmilk,1200,50,40,20%\n", sqrt(15000)),
        (f",per year,€,€,%,days,%,%\n{CREDIT}\nmilk,1200,50,2,20,30,15,5\n", 417.38),
        (f"{CREDIT}\n,per year,€,€,%,days,1/year,%\nmilk,1200,50,2,20,30,0.15,5\n", 417.38),
        (
            "Item,Annual demand,Order cost (€),Unit cost,Holding cost %,Credit period (days),"
            "Interest charged\nmilk,1200,50,2,20,30,15%\n",
            419.04,
        ),
        (f",Basics,,,,deterioration_rate\n{RATED},\nmilk,1200,50,2,0.2,5\n", 115.16),
        (
            "name,demand_base,order_cost,holding_rate,discount,price_breaks\n"
            "milk,2000,20,0.2,all_units,1:2.5|200:2.4|300:2.25|1000:2\n",
            1000,
        ),
        ("SKU,Demand (D),Setup cost (S),Holding cost (H)\nmilk,1200,50,0.4\n", MILK),
        (
            "Product,Model,Monthly usage,Cost per order,Cost,Carrying cost (% p.a.)\n"
            "milk,X1,100,50,2,20\n",
            MILK,
        ),
        (
            "Item,Demand,Ordering cost,Carrying cost\n"
            "milk,100/month,$50 per order,$0.40/unit/year\n",
            MILK,
        ),
    ],
)
def test_the_order(write, text, Q):
    plan, _ = solved(write(text))
    assert plan["name"].tolist() == ["milk"]
    assert plan["Q"][0] == pytest.approx(Q, abs=0.006)


def test_each_header_has_its_own_items(write):
    text = f"{HEAD},note\nmilk,1200,50,0.4,x\n\nmax_cycle,{HEAD}\n0.1,peas,1200,50,0.4\n"
    plan, _ = solved(write(text))
    assert plan[["name", "note"]].values.tolist() == [["milk", "x"], ["peas", None]]
    assert plan["Q"].tolist() == pytest.approx([MILK, 120])


def test_units_may_change_down_the_sheet(read):
    text = f"{HEAD},max_cycle\n,,,,days\na,1,1,1,73\n,,,,months\nb,1,1,1,6\n"
    assert read(text, time_unit="year").columns["max_cycle"].tolist() == pytest.approx([0.2, 0.5])


def test_every_row_is_an_item_or_is_named(write):
    text = (
        "Spring plan\nname,demand_base,unit_cost\nDairy,,\nmilk,1200,2\ncheese,600,8\n"
        "Dairy Total,1800,10\nFruit\napple,900,1\npear,300,1\nTotal Fruit,1200,\n"
        "Grand Total,3000,12\nPrinted on,2026-01-31,\nPage 1 of 1\n"
    )
    plan, notes = solved(write(text), defaults=SET)
    assert plan["name"].tolist() == ["milk", "cheese", "apple", "pear"]
    assert plan["objective"].sum() == pytest.approx(740.55, abs=0.005)
    named = {
        kind: [int(number) for number in re.findall(r"line (\d+)", lines)]
        for kind, lines in re.findall(r"Read as a (\w+), not as an item: (.*)", notes)
    }
    assert named == {"title": [1], "heading": [3, 7], "total": [6, 10, 11], "footer": [12, 13]}


@pytest.mark.parametrize(
    ("rows", "names"),
    [
        ("a,100,2\nTotal wheat bread,100,2", ["a", "Total wheat bread"]),
        ("a,100,2\nb,200,2\nTotal wheat bread,300,2", ["a", "b", "Total wheat bread"]),
        ("a,100,2\nb,200,3\nColgate Total,70,5", ["a", "b", "Colgate Total"]),
        ("a,100,2\nb,200,3\nSubtotal,300,2.5\nc,5,1\nSubtotal,5,1", ["a", "b", "c"]),
        ("a,100,2\nX Total,100,2\nb,200,3\nc,5,1\nY Total,205,4", ["a", "b", "c"]),
        ("a,100,2\nb,200,3\n,300,5\nc,1,1\nd,2,1\n,3,", ["a", "b", "c", "d"]),
        ("Colgate,100,2\nColgate Total,100,3", ["Colgate", "Colgate Total"]),
        ("a,100,2\nb,200,3\nResult,300,\nRecord count,2,\nOrdering cost,75,", ["a", "b"]),
        ("a,100,2\nb,200,3\nTotal,300,\nAverage,150,2.5", ["a", "b"]),
    ],
)
def test_a_total_is_told_from_a_product(read, rows, names):
    assert read(f"name,demand_base,unit_cost\n{rows}\n", defaults=SET).names == names


def test_a_dataframe_keeps_its_total_with_a_warning():
    items = pd.DataFrame({"name": ["a", "b", "Total"], "demand_base": [1, 2, 3], "unit_cost": 1})
    table = read_items(items, FileOptions(defaults=SET))
    assert (len(table), list(table.remarks)) == (3, [2])


def test_two_sheets_of_items_need_a_choice(tmp_path):
    sheets = [[["name", "demand_base"], [name, 900]] for name in ("milk", "apple")]
    with pytest.raises(eoq.InputError, match=r"several sheets.*--sheet"):
        solved(book(tmp_path / "a.xlsx", *sheets), defaults={"order_cost": 50, "holding_cost": 1})


def test_a_header_merged_over_two_rows(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as workbook:
        sheet = workbook.add_worksheet()
        sheet.merge_range("B1:E1", "Basics")
        sheet.merge_range("F1:F2", "deterioration_rate")
        sheet.merge_range("G1:H1", "days")
        sheet.write_row("A2", RATED.split(","))
        sheet.write_row("G2", ["min_cycle", "max_cycle"])
        sheet.write_row("A3", ["milk", 1200, 50, 2, 0.2, 5, 1, 73])
    table = read_items(tmp_path / "a.xlsx", FileOptions(time_unit="year"))
    assert table.columns["max_cycle"][0] == pytest.approx(0.2)
    assert solved(tmp_path / "a.xlsx", time_unit="year")[0]["Q"][0] == pytest.approx(
        115.16, abs=0.005
    )


@pytest.mark.parametrize(
    ("header", "cell", "name", "value"),
    [
        ("holding_rate", (20, '0"%"'), "holding_rate", 0.2),
        ("Holding cost %", (0.2, "0%"), "holding_rate", 0.2),
        ("Holding cost", (0.2, "0%"), "holding_rate", 0.2),
        ("credit_period", (73, '0 "days"'), "credit_period", 0.2),
    ],
)
def test_a_unit_in_a_number_format(tmp_path, header, cell, name, value):
    path = book(tmp_path / "a.xlsx", [["demand_base", header], [(1200, '0 "a year"'), cell]])
    assert read_items(path).columns[name][0] == pytest.approx(value)


def test_a_number_format_alone_does_not_spoil_a_daily_sheet(tmp_path):
    def credit(interest):
        row = ["a", 5, 50, 2, 0.001, (30, '0 "days"'), interest, 0]
        return read_items(book(tmp_path / "a.xlsx", [CREDIT.split(","), row]))

    assert credit(0.0003).arguments(0)["credit_period"] == 30
    assert "--time-unit" in credit(0.0003).remarks[0]
    assert "--time-unit year" in credit(0.15).faults[0]


@pytest.mark.parametrize(
    ("text", "cause", "name", "value"),
    [
        (
            "unit_cost,Holding_Cost_Percent\n2000,50,0.2",
            "may mean 20% or 0.2%",
            "holding_rate",
            0.2,
        ),
        ("holding_rate,Credit period (days)\n9,0.2,73", "unit of time", "credit_period", 0.2),
        ("unit_cost,holding_rate\n9/day,2,73%", "has no period", "holding_rate", 0.002),
        ("unit_cost,Holding rate %\n9/day,2,73", "has no period", "holding_rate", 0.002),
        ("Max cycle (working days)\n9/day,5", "'working' cannot be converted", "max_cycle", 5),
        ("unit_cost,Holding cost % of the bank\n9/year,2,20", "Did you mean", "holding_rate", 0.2),
        ("Max cycle in weeks or so\n9/day,2", "Did you mean", "max_cycle", 14),
    ],
)
def test_a_message_names_the_cause_and_its_advice_is_right(read, text, cause, name, value):
    text = f"demand_base,{text}\n"
    try:
        message = read(text).faults[0]
    except eoq.InputError as error:
        message = str(error)
    assert cause in message
    assert read(text, **flags_in(message)).columns[name][0] == pytest.approx(value)


@pytest.mark.parametrize(
    ("column", "cell", "cause"),
    [
        ("unit_cost", "20%", "a percentage is not money"),
        ("max_cycle", "$5", "an amount of money"),
        ("max_cycle", "5 per day", "cannot be converted"),
        ("unit_cost", "5 days", "cannot be converted"),
        ("unit_cost", "5 € per case", "counted by the case"),
    ],
)
def test_a_cell_whose_unit_does_not_suit_spoils_only_its_row(read, column, cell, cause):
    table = read(f"{HEAD},{column}\na,1,1,1,{cell}\nb,1,1,1,5\n", time_unit="day")
    assert list(table.faults) == [0]
    assert table.faults[0].startswith(f"line 2, column '{column}'")
    assert cause in table.faults[0]


def test_all_problems_of_a_header_come_in_one_run(read):
    header = "Item,Annual demand,Weekly demand,order_cost,Order cost,Price,holdng_cost,Spoilage %"
    with pytest.raises(eoq.InputError, match="there are 5 problems") as refusal:
        read(f"{header}\na,1,1,1,1,1,1,0.2\n")
    for cause in ("duplicate", "could each be demand_base", "two ways", "Did you mean", "0.2%"):
        assert cause in str(refusal.value)


def test_unknown_headers_are_listed_from_the_header(read):
    with pytest.raises(eoq.InputError, match=r"line 1.*'Code', 'Item', 'Yearly', 'Setup', 'Keep'"):
        read("Code,Item,Yearly,Setup,Keep,,\nA1,Nut,900,20,2,,Nut\nA2,Pin,400,30,1,,Pin\n")


def test_each_dimension_is_converted_by_its_own_power(read):
    given = {
        "demand_slope": ("3 per week²", 3 / 49),
        "demand_curvature": ("3/week^3", 3 / 343),
        "deterioration_shape": ("2.5", 2.5),
        "deterioration_rate": ("0.3 a week", 0.3 / 7**2.5),
        "demand_sd": ("3/week", 3 / sqrt(7)),
        "lead_time": ("36 hours", 1.5),
        "shelf_life": ("12 months", 365),
        "service_level": ("95%", 0.95),
    }
    values = {name: pytest.approx(value) for name, (_, value) in given.items()}
    cells = {name: text for name, (text, _) in given.items()}
    in_cells = read(
        f"{HEAD},{','.join(cells)}\na,1,1,1,{','.join(cells.values())}\n", time_unit="day"
    )
    in_flags = read(f"{HEAD}\na,1/day,1,1\n", defaults=cells)
    for table in (in_cells, in_flags):
        assert {name: table.arguments(0)[name] for name in given} == values


@pytest.mark.parametrize("terms", ["2/10 net 30", '"2%/10, N30"', "2% 10 days Net 30 days"])
def test_payment_terms(read, terms):
    text = (
        f"Item,Daily demand,Order cost,Cost,Holding cost,Terms\na,9,9,9,1,{terms}\nb,9,9,9,1,COD\n"
    )
    early, at_once = map(read(text).arguments, (0, 1))
    names = ("credit_period", "early_payment_discount", "early_payment_period")
    assert [early[name] for name in names] == [30, 0.02, 10]
    assert [at_once.get(name) for name in names] == [0, None, None]


def test_a_buyers_headers_in_a_file_of_our_names_change_nothing_until_asked(read):
    others = {
        "MOQ": (1000, "min_order_quantity", 1000),
        "Pack size": (12, "order_multiple", 12),
        "Shelf life (days)": (365, "shelf_life", 1),
        "Spoilage %": (5, "deterioration_rate", 0.05),
        "Payment terms": ("Net 73", "credit_period", 0.2),
        "Selling price": (3, "unit_price", 3),
    }
    cells = ",".join(str(each[0]) for each in others.values())
    text = f"{RATED},Lead time,{','.join(others)}\nmilk,1200,50,2,0.2,7,{cells}\n"
    table, guessed = read(text), read(text, guess_columns=True, time_unit="year")
    assert list(table.extra) == ["Lead time", *others]
    assert "'Lead time': 7 looks like days" in table.remarks[0]
    for label, (_, name, value) in others.items():
        (note,) = [note for note in table.notes if note.startswith(f"Column {label!r}")]
        assert name not in table.columns
        assert f"Column {label!r}" in table.remarks[0]
        for applied in (read(text, **flags_in(note)), guessed):
            assert applied.columns[name][0] == pytest.approx(value)


def test_a_mapped_header_is_read_as_typed_until_a_time_unit_is_given(read):
    text = "Sold per year,Pay within (days),order_cost,holding_cost\n1200,73,1,1\n"
    columns = {"Sold per year": "demand_base", "Pay within (days)": "credit_period"}
    typed, converted = (read(text, columns=columns, time_unit=unit) for unit in (None, "year"))
    assert (typed.columns["credit_period"][0], typed.time_unit) == (73, None)
    assert "give --time-unit year to convert it" in typed.remarks[0]
    assert (converted.columns["credit_period"][0], converted.notes) == (pytest.approx(0.2), [])


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (f"{CREDIT}\na,1200,50,2,20%,30,15%,5%", "30 looks like days"),
        (f"{CREDIT}\na,1200,50,2,20%,2/10,15%,5%", "may mean 2% off within 10 days"),
        (f"{RATED},shelf_life\na,1200,50,2,20%,10", "10 looks like days"),
        (f"{RATED}\na,1200,50,2,20", "a rate of 2,000%"),
        (f"{HEAD},Unit price,deterioration_rate\na,1200,50,0.4,2,3", "spoiled units cost nothing"),
        (f"{HEAD}\nDairy,3,9,5\na,1,4,2\nb,2,5,3", "'Dairy' is planned as an item"),
        (f"Demand in thousands\n{HEAD}\na,1,1,1", "'thousands' is not applied"),
        (f"{HEAD},lead_time,Lead time unit\na,9/year,1,1,1,weeks", "'weeks' is not applied"),
        (f"{HEAD},lead_time\na,100/month,50,2,14", "14 looks like days"),
        (f"{HEAD},unit_cost\na,100/day,50,2,10", "7,300% of the unit cost"),
        ("Item,Demand,Order cost,Holding cost,Pack size\na,9,1,1,500 g", "counted by the g"),
        ("Item,Demand (cases),Order cost,Holding cost,Case pack\na,9,1,1,48", "by the case"),
        (HEAD + "\nDairy,1,1,1" * 3, "'Dairy' is on 3 rows"),
    ],
)
def test_a_doubtful_figure_is_solved_with_a_warning(write, text, warning):
    plan, notes = solved(write(text + "\n"))
    assert plan["status"][0] == "solved"
    assert warning in plan["message"][0]
    assert warning in notes


@pytest.mark.parametrize(
    "text",
    [
        f"{CREDIT},shelf_life,lead_time\nbread,200,20,1,0.1,30,0.0003,0.0001,6,2",
        f"{RATED},credit_period,shelf_life\nbread,200,20,1,0.01,30,6",
        f"{CREDIT}\na,1200,50,2,20%,30/365,15%,5%",
        f"{RATED},shelf_life\ntins,1200,50,2,20%,3",
        f"{RATED},shelf_life\nsalt,1200/year,50,2,20%,10 years",
    ],
)
def test_sound_data_raise_no_warning(read, text):
    table = read(text + "\n")
    assert (table.notes, table.remarks, table.faults) == ([], {}, {})


@pytest.mark.parametrize("name", ["examples.csv", "grocery.csv", "orders.csv"])
def test_the_shipped_examples_raise_no_warning(name):
    unit = "year" if name == "examples.csv" else "day"
    for table in (read_items(data_path(name), FileOptions(time_unit=u)) for u in (None, unit)):
        assert (table.notes, table.remarks) == ([], {})


def test_a_stray_cell_is_a_footer(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as workbook:
        sheet = workbook.add_worksheet()
        sheet.write_row("A1", HEAD.split(","))
        sheet.write_row("A2", ["milk", 1200, 50, 0.4])
        sheet.write("CQ1048576", "x")
    plan, notes = solved(tmp_path / "a.xlsx")
    assert plan["Q"].tolist() == pytest.approx([MILK])
    assert "row 1048576 ('x')" in notes


def test_a_header_in_unknown_words_does_not_pass_its_rows_to_the_one_before(read):
    with pytest.raises(eoq.InputError, match=r"line 4.*'Wochenbedarf'"):
        read(f"{HEAD}\na,1,1,1\n\nArtikel,Wochenbedarf,Bestellkosten,Lagerkosten\nb,1,1,1\n")


def test_a_unit_price_beside_a_holding_rate_is_asked_about(read):
    text = "SKU,Annual demand,Order cost,Unit price,Holding cost %\na,1200,50,2,20\n"
    with pytest.raises(eoq.InputError, match="selling price") as refusal:
        read(text)
    assert read(text, **flags_in(str(refusal.value))).arguments(0)["unit_cost"] == 2


def test_the_readmes_sheet_has_five_goods_and_no_warning():
    table = read_items(data_path("buyers_sheet.csv"))
    assert (len(table), table.remarks, table.time_unit, table.currency) == (5, {}, "year", "€")
    assert table.arguments(3)["early_payment_period"] == pytest.approx(10 / 365)


def test_a_setting_under_the_table_is_asked_for(read):
    with pytest.raises(eoq.InputError, match=r'line 3.*--set "order_cost=75"'):
        read("SKU,Annual demand,Holding cost\na,1200,2\nOrdering cost,75,\n")


def test_a_mapped_column_of_money_is_read_as_typed(read):
    table = read("Sales,order_cost,holding_cost\n$900,50,2\n", columns={"Sales": "demand_base"})
    assert table.arguments(0)["demand_base"] == 900
    assert "amount of money" in table.remarks[0]


def test_a_duration_is_a_number_of_days():
    items = pd.DataFrame({"demand_base": [1], "lead_time": [pd.Timedelta(days=14)]})
    assert read_items(items, FileOptions(time_unit="week")).columns["lead_time"] == [2]
