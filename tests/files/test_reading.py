"""Text files and DataFrames as people really have them."""

import io
import json
import pickle
import sys

import numpy as np
import pandas as pd
import pytest

import eoq_pyomo as eoq
from eoq_pyomo.errors import InputError
from eoq_pyomo.files import limits
from eoq_pyomo.files.reading import read_items
from eoq_pyomo.options import FileOptions

HEAD = "name,demand_base,order_cost,holding_cost"
CLEAN = f"{HEAD}\nCrème,1200,50,2.5\n"
VALUES = {"demand_base": 1200.0, "order_cost": 50.0, "holding_cost": 2.5}


@pytest.fixture
def read(tmp_path):
    def read(content, file="items.csv", **options):
        path = tmp_path / file
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_items(path, FileOptions(**options))

    return read


def rows(table):
    return [row if isinstance(row, str) else row[1] for row in table.checked()]


FORMS = {
    "clean": CLEAN,
    **{
        encoding: CLEAN.encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "thousands": f'{HEAD}\nCrème,"1,200",50,2.5\n',
    "thousands with points": f"{HEAD.replace(',', ';')}\nCrème;1.200;50;2,5\n",
    "euros": f"{HEAD.replace(',', ';')}\nCrème;1 200;50 €;2,50 €\n".encode("cp1252"),
    "headers": " Name ,DEMAND BASE,Order-Cost ($),holdingCost\nCrème,1200,50,2.5\n",
    "title": 'Stock plan; 2025, "final" version\n\nby Ann,,,\n' + CLEAN,
    "empty rows and columns": f",,,,,\n,{HEAD},\n\n,,,,,\n,Crème,1200,50,2.5,\n \n",
    "padded": f'{HEAD}\n "Crème" , 1200 , 50 , 2.5 \n',
    "trailing delimiter": f"{HEAD}\nCrème,1200,50,2.5,\n",
    "dropped blanks": f"{HEAD},unit_cost\nCrème,1200,50,2.5\n",
    "repeated header": f"{CLEAN}{HEAD}\n",
    "json": json.dumps([{"name": "Crème", **VALUES, "unit_cost": None}]),
    "wrapped json": json.dumps({"items": [{"name": "Crème", **VALUES, "order_cost": "$50"}]}),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_file_as_people_save_it_reads_like_a_clean_one(read, form):
    table = read(FORMS[form])
    assert (table.names, table.models, rows(table)) == (["Crème"], ["general"], [VALUES])
    assert table.extra.shape == (1, 0)


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(CLEAN.encode("utf-16"))))
    assert rows(read_items("-")) == [VALUES]


@pytest.mark.parametrize(
    ("name", "encoding"), [("Молоко", "cp1251"), ("Masło", "cp1250"), ("Crème", "mac_roman")]
)
def test_another_code_page_needs_its_name(read, name, encoding):
    content = CLEAN.replace("Crème", name).encode(encoding)
    with pytest.raises(InputError, match=r"line 2.*--encoding"):
        read(content)
    assert read(content, encoding=encoding).names == [name]


def test_a_guessed_encoding_is_noted(read):
    assert "Windows-1252" in read(FORMS["cp1252"]).notes[0]


def slope(text):
    return f'{HEAD},demand_slope\na,1200,50,2,"{text}"\n'


@pytest.mark.parametrize(
    ("text", "value"),
    [
        *[("12%", 0.12), ("7 %", 0.07), ("12,5%", 0.125), ("30/365", 30 / 365), ("1e-3", 0.001)],
        *[("$1,200.50", 1200.5), ("1.200,50 €", 1200.5), ("USD 12", 12), ("Rs. 12", 12)],
        *[("1,234,567", 1234567), ("1.234.567", 1234567), ("12,34,567", 1234567)],
        *[("1'200", 1200), ("1\u202f200", 1200), ("0,125", 0.125), ("1.125", 1.125), (".5", 0.5)],
        *[("−5", -5), ("(5)", -5), ("-$5", -5), ("$-5", -5), ("5-", -5), ("'-5", -5), ("+5", 5)],
    ],
)
def test_number_forms(read, text, value):
    eoq.define_model("any_figure", [eoq.terms.ordering], parameters={"carbon_price": "any unit"})
    assert read(slope(text).replace("demand_slope", "carbon_price")).columns["carbon_price"] == [
        value
    ]


@pytest.mark.parametrize(
    "text",
    [
        *["nan", "inf", "NA", "-", "#DIV/0!", "TRUE", "1_000", "1,2,3", "1.2.3", "1 2", "1 1/2"],
        *["1/0", "1/2/2024", "5k", "50¢", "10²", "--5", "5-7", "$5%%", "=1+1", "1e", "."],
    ],
)
def test_what_is_no_number_makes_only_its_row_invalid(read, text):
    bad, good = rows(read(slope(text) + "b,1200,50,2.5,\n"))
    assert bad == f"line 2, column 'demand_slope': {text!r} is not a number."
    assert good == VALUES


@pytest.mark.parametrize(
    ("delimiter", "text", "point", "comma"),
    [(",", "1,200", 1200, 1.2), (";", "1,200", 1200, 1.2), (";", "1.200", 1.2, 1200)],
)
def test_an_ambiguous_number_names_its_cell_and_the_flag(read, delimiter, text, point, comma):
    content = f"{HEAD}\na,10,50,2\nb,@,50,2\n".replace(",", delimiter).replace("@", f'"{text}"')
    with pytest.raises(InputError, match=rf"line 3, column 'demand_base': '{text}'.*--decimal"):
        read(content)
    assert rows(read(content, decimal="."))[1]["demand_base"] == point
    assert rows(read(content, decimal=","))[1]["demand_base"] == comma


def test_a_far_row_settles_the_decimal_mark(read):
    content = HEAD.replace(",", ";") + "\n" + "a;1.200;50;1,125\n" * 5000 + "b;1;50;2,5\n"
    assert rows(read(content))[0] == VALUES | {"holding_cost": 1.125}


def test_both_marks_in_one_file_settle_nothing(read):
    content = f'{HEAD}\na,1200,50,2.5\nb,1200,50,"2,5"\n'
    assert rows(read(content)) == [VALUES, VALUES]
    assert "'2,5' is not a number with --decimal ." in rows(read(content, decimal="."))[1]
    with pytest.raises(InputError, match=r"line 4.*both marks"):
        read(content + "c,1.200,50,2\n")


def test_words_and_price_breaks(read):
    table = read(
        "model;demand_base;order_cost;holding_rate;price_breaks;discount;goal\n"
        " General ;1000;50;0,2;0:15 € | 1.000:14,6 €;All units;COST\n"
        "Salvage Credit\nsalvage_credti;1;;;;;x\n"
    )
    assert table.models == ["general", "salvage_credit", "salvage_credti"]
    values, _, unknown = rows(table)
    assert values["price_breaks"] == ((0, 15), (1000, 14.6))
    assert (values["discount"], values["goal"]) == ("all_units", "cost")
    assert unknown.startswith("line 4, column 'model'")
    assert "Did you mean 'salvage_credit'" in unknown


def test_names_and_other_columns_come_back_as_typed(read):
    table = read(
        f"{HEAD},sku,notes,notes,\n00123,1,1,1,007,NA,1.50,x\nNA,1,1,1,,,,\n'=A1,1,1,1,,,,\n"
        '\'t Hoekje,1,1,1,,,,\n="007",1,1,1,,,,\n,1,1,1,,,,\n'
    )
    assert table.names == ["00123", "NA", "=A1", "'t Hoekje", "007", "row 7"]
    first = {"sku": "007", "notes": "NA", "notes_2": "1.50", "column 8": "x"}
    assert table.extra.iloc[0].to_dict() == first


@pytest.mark.parametrize(
    ("header", "meant"),
    [
        ("deterioraton_rate", "deterioration_rate"),
        ("unit_csot", "unit_cost"),
        ("holding_costs", "holding_cost"),
        ("Interest charged by the bank", "interest_charged"),
        ("rate of deterioration", "deterioration_rate"),
        *[(header, None) for header in ("unit", "goals", "storage_cost", "order_count", "mode")],
        ("order_cost_2023", None),
    ],
)
def test_a_near_miss_stops_the_run_and_a_business_column_does_not(read, header, meant):
    content = f"{HEAD},{header}\na,1200,50,2.5,0.2\n"
    if meant:
        with pytest.raises(InputError, match=f"line 1.*Did you mean '{meant}'.*--column"):
            read(content)
    table = read(content, columns={header: header} if meant else None)
    assert (rows(table), list(table.extra)) == ([VALUES], [header])


def test_the_cells_tell_a_slip_from_another_word(read):
    assert list(read(f"{HEAD},production_date\na,1,1,1,2025-01-31\n").extra) == ["production_date"]
    with pytest.raises(InputError, match="Did you mean 'model'"):
        read(f"{HEAD},modle\na,1,1,1,general\n")


def test_mapped_headers(read):
    table = read(
        "Title\nSKU,Annual demand,order_cost,holding_cost,Discount\na,1200,50,2.5,5%\nb,-1,1,1,\n",
        columns={"annual demand": "demand_base", "SKU": "name", "Discount": ""},
    )
    good, bad = rows(table)
    assert (table.names, good, list(table.extra)) == (["a", "b"], VALUES, ["Discount"])
    assert bad.startswith("line 4, column 'Annual demand': demand_base = -1 is not allowed")


def test_lines_are_counted_through_blank_lines_and_quoted_breaks(read):
    table = read(f'{HEAD}\n\n"two\nlines",1,1,1\nb,1,0,1\n')
    assert table.names[0] == "two\nlines"
    assert rows(table)[1].startswith("line 5, column 'order_cost'")


@pytest.mark.parametrize(
    ("body", "size"),
    [
        ("a,1,1,1,\nb,1,200,50,2,5\n", 6),
        ("a,1,1,1,\nb,1,200,50,2,\n", 6),
        ("b,1,200,50,2,\n", 6),
        ("a,1,1,1,\nb,1200,50,2\n", 4),
        ("a,1,1,1,1\nb,1200,50,2", 4),
    ],
)
def test_a_row_whose_cells_may_have_slipped_is_invalid(read, body, size):
    *good, bad = rows(read(f"{HEAD},unit_cost\n{body}"))
    assert f"the row has {size} cells, but the header has 5" in bad
    assert all(isinstance(row, dict) for row in good)


def test_a_total_is_left_out_but_an_item_of_that_name_is_not(read):
    items = f"{HEAD}\na,100,5,1\nb,200,5,1\n"
    table = read(items + "Total,300,10,2\n")
    assert (table.names, len(table.extra), len(table.index)) == (["a", "b"], 2, 2)
    assert table.notes == ["Read as a total, not as an item: line 4 ('Total')."]
    assert read(items + "Total,250,5,1\n").names == ["a", "b", "Total"]


def test_json_rows_are_counted_from_one(read):
    good, nan, flag, odd = rows(
        read(json.dumps([VALUES, VALUES | {"unit_cost": np.nan}, VALUES | {"unit_cost": True}, 3]))
    )
    assert good == VALUES
    assert nan == "row 2, column 'unit_cost': 'NaN' is not a number."
    assert flag == "row 3, column 'unit_cost': 'True' is not a number."
    assert odd.startswith("row 4: a row must be an object")


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "is empty"),
        (",,\n,,\n", {}, "is empty"),
        (HEAD, {}, "no rows"),
        ("SKU,Annual demand", {}, "no rows"),
        ("[]", {}, "no rows"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", {}, "binary"),
        (b"\xd0\xcf\x11\xe0", {}, "damaged"),
        (b"PK\x03\x04cut", {}, "damaged"),
        ("sku,qty\na,1\n", {}, "no column is a parameter.*'sku', 'qty'.*--column"),
        (f"{HEAD},Order cost\na,1,1,1,1\n", {}, "duplicate header: columns 3 .* and 5"),
        (f'{HEAD}\n"a,1,1,1\nb,1,1,1\n"c",1,1,1\n', {}, "line 2: a quote"),
        ("interest_charged,15%\n" + CLEAN, {}, 'line 1.*--set "interest_charged=15%"'),
        ("Model:,linear_credit\n" + CLEAN, {}, "line 1.*--model"),
        ('[{"demand_base": 1,]', {}, "line 1, column .*not valid JSON"),
        ('[{"demand_base": 1, "demand_base": 2}]', {}, "duplicate key 'demand_base'"),
        ('{"unit_cost": 2, "items": [{"demand_base": 1}]}', {}, "list of rows"),
        (CLEAN, {"sheet": "Items"}, "--sheet is for xlsx"),
        (CLEAN, {"decimal": ";"}, "--decimal must be"),
        (CLEAN, {"encoding": "klingon"}, "no known text encoding"),
        (CLEAN, {"model": "genral"}, "Did you mean 'general'"),
        (CLEAN, {"columns": {"Demand": "demand_base"}}, "names no column"),
        (CLEAN, {"columns": {"name": "demand_bse"}}, "Did you mean 'demand_base'"),
        (CLEAN, {"defaults": {"unit_cots": 1}}, "--set unit_cots=1.*Did you mean 'unit_cost'"),
        (CLEAN, {"defaults": {"unit_cost": "nan"}}, "unit_cost must be a finite number"),
        (CLEAN, {"defaults": {"unit_cost": "1,200"}}, "ambiguous"),
        (CLEAN, {"defaults": {"unit_cost": "1.200"}, "decimal": ","}, "ambiguous"),
        (CLEAN, {"defaults": {"holding_cost": 1, "holding_rate": 1}}, "same thing"),
    ],
)
def test_an_unusable_file_or_option(read, content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, **options)


def test_a_missing_file_or_a_folder(tmp_path):
    with pytest.raises(InputError, match=r"none\.csv: there is no such file"):
        read_items(tmp_path / "none.csv")
    with pytest.raises(InputError, match="is a folder"):
        read_items(tmp_path)


def test_the_size_limit(read, monkeypatch):
    with pytest.raises(InputError, match="limit of 2,000,000 rows"):
        read(HEAD + "\na,1,1,1" * 2_001_000)
    monkeypatch.setattr(limits, "MAX_ROWS", 2)
    assert len(read(HEAD + "\na,1,1,1" * 2)) == 2
    for content in (HEAD + "\na,1,1,1" * 3, json.dumps([VALUES] * 3)):
        with pytest.raises(InputError, match="limit of 2 rows"):
            read(content)
    monkeypatch.setattr(limits, "MAX_BYTES", 10)
    with pytest.raises(InputError, match="limit of 10 bytes"):
        read(CLEAN)


def frame(*items):
    return pd.DataFrame([VALUES | item for item in items])


def test_defaults_fill_blanks_in_the_rows_that_can_use_them():
    table = read_items(
        frame(
            {"unit_cost": 10, "holding_cost": None, "shortage_cost": 3},
            {"credit_period": 0},
            {"unit_cost": 10, "model": "parabolic_holding"},
        ),
        FileOptions(
            defaults={"Holding rate": "12%", "credit_period": "30/365", "lost_sale_cost": 4}
        ),
    )
    filled, own, unused = rows(table)
    assert (filled["holding_rate"], filled["credit_period"]) == (0.12, 30 / 365)
    assert filled["lost_sale_cost"] == 4
    assert own == VALUES | {"credit_period": 0}
    assert unused == VALUES | {"unit_cost": 10}
    assert table.notes == ["--set lost_sale_cost was left out of 1 row(s) without shortage_cost."]


def test_a_default_may_be_the_partner_of_another():
    defaults = {"discount": "incremental", "price_breaks": "0:15|350:14.6"}
    breaks, flat = rows(read_items(frame({}, {"unit_cost": 9}), FileOptions(defaults=defaults)))
    assert breaks == VALUES | {"discount": "incremental", "price_breaks": ((0, 15), (350, 14.6))}
    assert flat == VALUES | {"unit_cost": 9}


def test_a_default_hides_no_bad_cell_and_is_named_when_at_fault():
    table = read_items(
        frame({"min_cycle": "?"}, {"max_cycle": 1}), FileOptions(defaults={"min_cycle": 2})
    )
    unread, clash = rows(table)
    assert "'?' is not a number" in unread
    assert clash.startswith("row 1, --set min_cycle, column 'max_cycle'")


def test_the_model_option_fills_blanks_only():
    table = read_items(frame({}, {"model": "general"}), FileOptions(model="Linear credit"))
    assert table.models == ["linear_credit", "general"]


def test_a_dataframe_keeps_its_index_and_is_not_changed():
    items = frame({"name": 7}, {"unit_cost": np.inf}, {"unit_cost": 3}).set_axis(["x", "y", "x"])
    items["stock"] = [1, 2, 3]
    items["unit_price"] = pd.array([None, None, 5], dtype="Int64")
    before = items.copy()
    table = read_items(items, FileOptions(defaults={"unit_cost": 1}))
    pd.testing.assert_frame_equal(items, before)
    pd.testing.assert_frame_equal(table.extra, pd.DataFrame({"stock": [1, 2, 3]}))
    assert (table.names, list(table.index)) == (["7", "row y", "row x"], ["x", "y", "x"])
    first, second, third = rows(table)
    assert first == VALUES | {"unit_cost": 1}
    assert second.startswith("row y, column 'unit_cost': unit_cost = inf")
    assert third == VALUES | {"unit_cost": 3, "unit_price": 5}


def test_names_may_be_the_index():
    assert read_items(frame({"name": "milk"}).set_index("name")).names == ["milk"]


@pytest.mark.parametrize("cell", [True, pd.Timestamp("2025-01-31"), 1j])
def test_other_kinds_of_column_are_not_taken_for_numbers(cell):
    assert "not a number" in rows(read_items(frame({"credit_period": cell})))[0]


def test_a_slice_survives_pickling_with_its_places(read):
    table = read(f"{HEAD},sku\na,x,1,1,1\nb,1200,50,2.5,2\nc,y,1,1,3\nd,0,1,1,4\n")
    part = pickle.loads(pickle.dumps(table.slice(1, 9)))
    assert (len(part), part.names, part.extra.shape) == (3, ["b", "c", "d"], (3, 0))
    assert rows(part) == rows(table)[1:]
