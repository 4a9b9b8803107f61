"""Workbooks as people really save them."""

import datetime

import openpyxl
import pytest
import xlsxwriter

from eoq_pyomo.errors import InputError
from eoq_pyomo.files.reading import read_items
from eoq_pyomo.options import FileOptions

HEAD = ["name", "demand_base", "order_cost", "holding_cost", "unit_cost"]
ITEM = ["milk", 1200, 50, 2.5]
VALUES = {"demand_base": 1200.0, "order_cost": 50.0, "holding_cost": 2.5}


@pytest.fixture
def read(tmp_path):
    def read(book, **options):
        book.save(tmp_path / "items.xlsx")
        return read_items(tmp_path / "items.xlsx", FileOptions(**options))

    return read


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, lines in sheets.items():
        sheet = book.create_sheet(title)
        for line in lines:
            sheet.append(line)
    return book


def rows(table):
    return [row if isinstance(row, str) else row[1] for row in table.checked()]


def test_a_table_under_a_title_behind_a_cover_sheet(read):
    lines = [[], [None, "Stock plan"], [], [None, *HEAD, "sku"]]
    lines += [[None, "00123", "1,200", "$50", "2.5", None, 7], [], [None, 45, 0, 1, 1]]
    table = read(workbook(Cover=[["Read me"]], Items=lines))
    good, bad = rows(table)
    assert (table.names, good) == (["00123", "45"], VALUES)
    assert table.extra["sku"].tolist() == [7, None]
    assert bad.startswith("row 7, column 'demand_base'")


def test_several_sheets_of_items_need_a_choice(read):
    book = workbook(North=[HEAD, ITEM], South=[HEAD, ["cream", 1, 1, 1]])
    with pytest.raises(InputError, match=r"'North', 'South'.*--sheet"):
        read(book)
    with pytest.raises(InputError, match=r"no sheet 'Suoth'.*Did you mean 'South'"):
        read(book, sheet="Suoth")
    assert read(book, sheet="south").names == ["cream"]
    book["South"].sheet_state = "hidden"
    assert read(book).names == ["milk"]


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("#N/A", "'#N/A' is an Excel error"),
        ("=B2*2", "'=B2*2' is a formula with no stored value"),
        (datetime.date(2025, 1, 2), "is a date or time"),
        (True, "is not a number"),
    ],
)
def test_a_cell_without_a_number_is_never_a_blank(read, cell, cause):
    good, bad = rows(read(workbook(Items=[HEAD, ITEM, [*ITEM, cell]])))
    assert good == VALUES
    assert bad.startswith("row 3, column 'unit_cost'")
    assert cause in bad


def test_formulas_give_their_stored_values_but_not_a_placeholder(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "items.xlsx") as book:
        sheet = book.add_worksheet()
        for row, line in enumerate([HEAD, ITEM, ITEM]):
            sheet.write_row(row, 0, line)
        sheet.write_formula("E2", "=2*10", None, 20)
        sheet.write_formula("E3", "=2*10")
    stored, placeholder = rows(read_items(tmp_path / "items.xlsx"))
    assert stored["unit_cost"] == 20
    assert "no stored value" in placeholder


def test_a_code_shown_with_leading_zeros_keeps_them(read):
    book = workbook(Items=[HEAD, [123, *ITEM[1:]], ITEM])
    book["Items"]["A2"].number_format = book["Items"]["A3"].number_format = "00000"
    assert read(book).names == ["00123", "milk"]


def test_a_merged_value_belongs_to_each_of_its_rows(read):
    book = workbook(Items=[HEAD, [*ITEM, 20], ITEM, ITEM])
    book["Items"].merge_cells("E2:E3")
    assert [row.get("unit_cost") for row in rows(read(book))] == [20, 20, None]


def test_a_far_cell_does_not_stop_the_reading(read):
    book = workbook(Items=[HEAD, ITEM])
    book["Items"]["XFD100000"].number_format = "0.00"
    assert rows(read(book)) == [VALUES]
    book["Items"]["XFD100000"] = "x"
    assert rows(read(book))[0] == VALUES


def test_an_empty_workbook(read):
    with pytest.raises(InputError, match="is empty"):
        read(workbook(Items=[]))
