"""The cells of a workbook, in each of its formats."""

import datetime
import random
import re
import struct

import pytest

from eoq_pyomo.errors import InputError
from eoq_pyomo.files import limits
from eoq_pyomo.files.cell_text import Formatted, Unusable
from eoq_pyomo.files.reading import read_items
from eoq_pyomo.files.workbooks.book import Book, Merged, is_workbook
from eoq_pyomo.files.workbooks.compound_file import CompoundFile
from eoq_pyomo.files.workbooks.values import Values
from tests.files.workbooks import edited, ods, ods_of, xls, xlsb, xlsx, zipped

TABLE = {(0, 0): "name", (0, 1): "demand", (1, 0): "Crème", (1, 1): 12.5}
ROWS = [(1, ["name", "demand"]), (2, ["Crème", 12.5])]
each_format = pytest.mark.parametrize("build", [xlsx, xls, xlsb, ods])


def rows(data):
    return Book(data, "items").rows("A")


def corner(build):
    return (65_535, 255) if build is xls else (1_048_575, 16_383)


@pytest.fixture(autouse=True)
def calamine_is_given_no_large_rectangle(monkeypatch):
    cells = Values.cells

    def checked(self, name, height, width):
        assert height * width <= 100_000
        found = cells(self, name, height, width)
        assert (len(found), {*map(len, found)} - {width}) == (height, set())
        return found

    monkeypatch.setattr(Values, "cells", checked)


@each_format
def test_items_are_read_whatever_the_extension(build, tmp_path):
    lines = [["name", "demand_base", "order_cost", "holding_cost"], ["milk", 1200, 50, (2, '"$"0')]]
    data = build({"A": {(r, c): v for r, line in enumerate(lines) for c, v in enumerate(line)}})
    assert is_workbook(data) and not is_workbook(b"PK,name\n")
    (tmp_path / "items.csv").write_bytes(data)
    [(_, values)] = read_items(tmp_path / "items.csv").checked()
    assert values == {"demand_base": 1200, "order_cost": 50, "holding_cost": 2}


@each_format
def test_sheets_and_true_positions(build):
    cells = {(2, 1): "a", (2, 2): 1, (2, 3): 2, (3, 1): " ", (6, 5): 3}
    book = Book(build({"A": cells, "B": TABLE, "C": {}}, hidden=["B"]), "items")
    assert (book.names, book.visible) == (["A", "B", "C"], ["A", "C"])
    for _ in range(2):
        assert book.rows("A") == [(3, ["", "a", 1, 2, "", ""]), (7, ["", "", "", "", "", 3])]
    assert (book.rows("B"), book.rows("C")) == (ROWS, [])


@each_format
def test_far_cells_are_brought_near(build):
    bottom, right = corner(build)
    strays = {(0, 100): "#N/A", (40_000, 0): (7, "00000"), (bottom, right): "x"}
    assert rows(build({"A": TABLE | strays, "B": {(0, 0): 1, (bottom, right): 2}})) == [
        (1, ["name", "demand", "", "#N/A", "", ""]),
        (2, ["Crème", 12.5, "", "", "", ""]),
        (40_001, ["00007", "", "", "", "", ""]),
        (bottom + 1, ["", "", "", "", "", "x"]),
    ]
    assert rows(build({"A": TABLE | {(bottom, right): (None, "00000")}})) == ROWS


@each_format
def test_a_scattered_sheet_is_refused_by_its_far_cell_and_spoils_no_other(build, monkeypatch):
    monkeypatch.setattr(limits, "SCATTERED_CELLS", 1000)
    book = Book(build({"A": TABLE, "B": {(n * 100, n): n for n in range(100)}}), "items")
    assert book.rows("A") == ROWS
    with pytest.raises(InputError, match=r"sheet 'B'.* cell CV9901"):
        book.rows("B")


@each_format
def test_merged_cells(build):
    cells = {(0, 0): "name", (0, 1): "cost", (1, 1): "a", (1, 2): "b", (2, 0): 5, (2, 1): 1}
    merged = [(0, 1, 0, 0), (0, 0, 1, 2), (2, corner(build)[0], 0, 0)]
    found = rows(build({"A": cells | {(9, 2): 2}}, merged))
    assert found == [
        (1, ["name", "cost", ""]),
        (2, ["name", "a", "b"]),
        (3, [5, 1, ""]),
        (10, [5, "", 2]),
    ]
    name, cost, _ = found[0][1]
    assert (type(name), type(cost), cost.across) == (str, Merged, 2)


@each_format
def test_errors_are_not_blanks(build):
    found = rows(build({"A": TABLE | {(1, 2): "#DIV/0!", (4, 0): "#N/A"}}))
    errors = [found[1][1][2], found[2][1][0]]
    assert errors == ["#DIV/0!", "#N/A"]
    assert {type(error) for error in errors} == {Unusable}


@pytest.mark.parametrize("code", ["#SPILL!", "#CALC!", "#FIELD!", "#BLOCKED!", "#GETTING_DATA"])
def test_newer_errors_spoil_only_their_cell(code):
    data = xlsx({"A": TABLE | {(2, 0): "#N/A"}})
    *good, (_, (error, _)) = rows(edited(data, lambda xml: xml.replace(b"#N/A", code.encode())))
    assert (good, error, type(error)) == (ROWS, code, Unusable)


def test_an_unknown_error_in_a_binary_sheet():
    assert type(rows(xlsb({"A": {(0, 0): "#SPILL!"}}))[0][1][0]) is Unusable


@each_format
def test_units_in_formats(build):
    codes = ['0 "days"', '0"%"', '0.0%" p.a."', "[$€-407]0.00", '0 "days";0 "late"']
    cells = {(0, at): (20, code) for at, code in enumerate(codes)}
    [(_, line), (_, text)] = rows(build({"A": cells | {(1, 0): ("x", codes[0])}}))
    assert (line, text[0]) == ([20] * 5, "x")
    assert [cell.shown for cell in line] == ["days", "%", "p.a.", "€", "days"]
    assert [cell.as_percent for cell in line] == [False, False, True, False, False]


@pytest.mark.parametrize(
    ("code", "look"),
    [
        (r"0\%", ("%", False)),
        ("0%", ("", True)),
        ("0.00%", ("", True)),
        ('"$"0.00', ("$", False)),
        (r"0\ \k\g", ("kg", False)),
        ('"€"0" per year"', ("€ per year", False)),
        ('General" (days)"', ("days", False)),
        ('0" a;b"', ("a;b", False)),
        (r"[Red]#,##0.00\ [$EUR]", ("EUR", False)),
        (r'_("$"* #,##0.00_);_("$"* \(#,##0.00\);_("$"* "-"??_);_(@_)', ("$", False)),
        *((plain, None) for plain in ("#,##0.00", "0.00E+00", "# ?/?", "@", r"000\-000")),
        *((plain, None) for plain in ("[$-409]0", '0;0" short"', "+0;-0", '[h]" hours"')),
        ('d" of "mmmm', None),
    ],
)
def test_what_a_format_shows(code, look):
    [(_, [cell])] = rows(xlsx({"A": {(0, 0): (20, code)}}))
    assert ((cell.shown, cell.as_percent) if isinstance(cell, Formatted) else None) == look


@pytest.mark.parametrize(
    "change",
    [
        lambda xml: re.sub(rb' r="\w+"', b"", xml),
        lambda xml: xml.replace(b'"', b"'"),
        lambda xml: re.sub(rb'<c (r="\w+")([^>]*)>', rb"<c\2 \1>", xml),
        lambda xml: re.sub(rb"<(/?)(?=\w)", rb"<\1x:", xml).replace(b"xmlns=", b"xmlns:x="),
    ],
)
def test_xml_as_other_programs_write_it(change):
    data = xlsx({"A": TABLE | {(2, 0): (7, "000"), (2, 1): "#N/A"}})
    assert rows(edited(data, change)) == [*ROWS, (3, ["007", "#N/A"])]


def ods_row(cells, repeats=1, columns=""):
    row = f'<table:table-row table:number-rows-repeated="{repeats}">{cells}</table:table-row>'
    return ods_of(f'<table:table table:name="A">{columns}{row}</table:table>')


def test_ods_repeats_and_column_styles():
    cell = '<table:table-cell table:number-columns-repeated="{}" office:value-type="float" '
    cell += 'office:value="7"/>'
    column = '<table:table-column table:default-cell-style-name="c0"/>'
    assert rows(ods_row(cell.format(2), 2, column)) == [(1, ["00007", 7]), (2, ["00007", 7])]
    assert rows(ods_row('<table:table-cell table:number-columns-repeated="16384"/>', 2**20)) == []
    with pytest.raises(InputError, match="cell XFD1048576"):
        rows(ods_row(cell.format(16_384), 2**20))


@pytest.mark.parametrize(
    ("attributes", "content", "value"),
    [
        ('office:value-type="boolean" office:boolean-value="true"', "", True),
        ('office:value-type="date" office:date-value="2025-01-02"', "", datetime.date(2025, 1, 2)),
        ('office:value-type="time" office:time-value="PT01H30M00S"', "", datetime.time(1, 30)),
        ('table:formula="of:=1+1"', "", Unusable("=1+1")),
        ('table:formula="of:=x"', "<text:p>Err:502</text:p>", Unusable("Err:502")),
        (
            'office:value-type="string"',
            "<office:annotation><text:p>note</text:p></office:annotation>"
            '<text:p>a<text:s text:c="2"/><text:span>b</text:span></text:p><text:p>c</text:p>',
            "a  b\nc",
        ),
    ],
)
def test_ods_values(attributes, content, value):
    [(_, [cell])] = rows(ods_row(f"<table:table-cell {attributes}>{content}</table:table-cell>"))
    assert (cell, type(cell)) == (value, type(value))


def short_compound_file(name, content):
    """A header, then sectors for the table, the directory, the short table and the content."""
    end, free = 0xFFFFFFFE, 0xFFFFFFFF

    def sector(*numbers):
        return struct.pack(f"<{len(numbers)}I", *numbers).ljust(512, b"\xff")

    def entry(name, kind, child, first, size):
        label = name.encode("utf-16-le").ljust(64, b"\0")
        links = struct.pack("<HBB3I", 2 * len(name) + 2, kind, 1, free, free, child)
        return label + links + bytes(36) + struct.pack("<IQ", first, size)

    content += bytes(-len(content) % 512)
    size = len(content)
    header = bytes.fromhex("d0cf11e0a1b11ae1") + bytes(16)
    header += struct.pack("<5H6x10I", 62, 3, 0xFFFE, 9, 6, 0, 1, 1, 0, 4096, 2, 1, end, 0, 0)
    directory = entry("Root Entry", 5, 1, 3, size) + entry(name, 2, free, 0, size)
    return (
        header.ljust(512, b"\xff")
        + sector(0xFFFFFFFD, end, end, *range(4, 3 + size // 512), end)
        + directory.ljust(512, b"\0")
        + sector(*range(1, size // 64), end)
        + content
    )


def test_a_short_xls_stream():
    stream = CompoundFile(xls({"A": TABLE | {(999, 0): "x"}})).read("workbook")
    data = short_compound_file("Workbook", bytes(stream[:3000]))
    assert rows(data) == [*ROWS, (1000, ["x", ""])]


@pytest.mark.parametrize(
    "data",
    [
        short_compound_file("EncryptedPackage", b"x"),
        short_compound_file("Workbook", struct.pack("<4H", 0x809, 0, 0x2F, 0)),
        zipped({"META-INF/manifest.xml": "<manifest:encryption-data/>", "content.xml": "x"}),
    ],
    ids=["xlsx", "xls", "ods"],
)
def test_a_password_is_named(data):
    with pytest.raises(InputError, match="has a password"):
        Book(data, "items")


@each_format
def test_damage_is_an_input_error(build):
    data = build({"A": TABLE})
    for other in (data[: len(data) // 2], zipped({"a.txt": "a"}), short_compound_file("Doc", b"x")):
        with pytest.raises(InputError, match="damaged, or is not a workbook"):
            rows(other)


def test_a_sheet_that_is_cut_short_is_damaged():
    with pytest.raises(InputError, match="damaged"):
        rows(edited(xlsx({"A": TABLE}), lambda xml: xml[: xml.index(b'<row r="2"')]))


@each_format
def test_every_cell_of_a_sparse_sheet_is_in_its_row(build):
    draw = random.Random(0)
    cells = {(draw.randrange(50) ** 2 * 20, draw.randrange(256)): n + 0.5 for n in range(400)}
    found = [(row - 1, c) for row, line in rows(build({"A": cells})) for c in line if c != ""]
    assert found == [(row, value) for (row, _), value in sorted(cells.items())]
