"""Builds small workbooks in each format from ``{(row, column): value}``, counted from 0.

A value may be a pair with its number format. Text that starts with ``#`` is an error.
"""

import io
import struct
import zipfile
from itertools import groupby

import openpyxl
import xlwt

ERRORS = {"#DIV/0!": 0x07, "#N/A": 0x2A}


def zipped(parts):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return file.getvalue()


def edited(data, change, part="xl/worksheets/sheet1.xml"):
    archive = zipfile.ZipFile(io.BytesIO(data))
    parts = {name: archive.read(name) for name in archive.namelist()}
    return zipped(parts | {part: change(parts[part])})


def saved(book):
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def entries(cells):
    for (row, column), cell in sorted(cells.items()):
        yield row, column, *(cell if isinstance(cell, tuple) else (cell, "General"))


def xlsx(sheets, merged=(), hidden=()):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, cells in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row, column, value, code in entries(cells):
            sheet.cell(row + 1, column + 1, value).number_format = code
        for top, bottom, left, right in merged:
            sheet.merged_cells.add(f"{chr(65 + left)}{top + 1}:{chr(65 + right)}{bottom + 1}")
    return saved(book)


def xls(sheets, merged=(), hidden=()):
    book = xlwt.Workbook()
    for name, cells in sheets.items():
        sheet = book.add_sheet(name)
        sheet.visibility = int(name in hidden)
        for row, column, value, code in entries(cells):
            if value in ERRORS:
                sheet.row(row).set_cell_error(column, ERRORS[value])
            else:
                sheet.write(row, column, value, xlwt.easyxf(num_format_str=code))
        sheet.merged_ranges.extend(merged)
    return saved(book)


def record(kind, content=b""):
    def number(n):
        return bytes([n]) if n < 128 else bytes([n & 127 | 128]) + number(n >> 7)

    return number(kind) + number(len(content)) + content


def wide(text):
    return struct.pack("<I", len(text)) + text.encode("utf-16-le")


def xlsb(sheets, merged=(), hidden=()):
    codes, parts, links, book = ["General"], {}, "", record(0x83) + record(0x8F)
    for at, (name, cells) in enumerate(sheets.items(), 1):
        book += record(0x9C, struct.pack("<II", name in hidden, at) + wide(f"r{at}") + wide(name))
        kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships/worksheet"
        links += f'<Relationship Id="r{at}" Type="{kind}" Target="worksheets/sheet{at}.bin"/>'
        data = record(0x81) + record(0x94, bytes(16)) + record(0x91)
        for row, line in groupby(entries(cells), lambda entry: entry[0]):
            data += record(0, struct.pack("<I", row) + bytes(13))
            for _, column, value, code in line:
                codes += [] if code in codes else [code]
                cell = struct.pack("<II", column, codes.index(code))
                if value is None:
                    data += record(1, cell)
                elif not isinstance(value, str):
                    data += record(5, cell + struct.pack("<d", value))
                elif value.startswith("#"):
                    data += record(3, cell + bytes([ERRORS.get(value, 0x2D)]))
                else:
                    data += record(6, cell + wide(value))
        data += record(0x92) + b"".join(record(0xB0, struct.pack("<4I", *m)) for m in merged)
        parts[f"xl/worksheets/sheet{at}.bin"] = data + record(0x82)
    count = struct.pack("<I", len(codes))
    styles = record(0x267, count)
    for at, code in enumerate(codes, 164):
        styles += record(0x2C, struct.pack("<H", at) + wide(code))
    styles += record(0x268) + record(0x269, count)
    for at, _ in enumerate(codes, 164):
        styles += record(0x2F, struct.pack("<HH", 0, at) + bytes(12))
    main = "http://schemas.openxmlformats.org/officeDocument/2006/relationships/officeDocument"
    root = f'<Relationship Id="r" Type="{main}" Target="xl/workbook.bin"/>'
    parts["_rels/.rels"] = f"<Relationships>{root}</Relationships>"
    parts["xl/styles.bin"] = styles + record(0x26A)
    parts["xl/workbook.bin"] = book + record(0x90) + record(0x9D, bytes(26)) + record(0x84)
    parts["xl/_rels/workbook.bin.rels"] = f"<Relationships>{links}</Relationships>"
    return zipped(parts)


ODS_FORMATS = {
    "00000": ("number", '<number:number number:min-integer-digits="5"/>'),
    '0 "days"': ("number", "<number:number/><number:text> days</number:text>"),
    '0"%"': ("number", "<number:number/><number:text>%</number:text>"),
    '0.0%" p.a."': ("percentage", "<number:number/><number:text>% p.a.</number:text>"),
    "[$€-407]0.00": ("currency", "<number:currency-symbol>€</number:currency-symbol>"),
    '0 "days";0 "late"': (
        "number",
        "<number:number/><number:text> late</number:text>"
        '<style:map style:condition="value()&gt;=0" style:apply-style-name="N1"/>',
    ),
}


def ods_of(tables):
    spaces = {name: name for name in ("office", "table", "text", "style")} | {"number": "datastyle"}
    declared = " ".join(
        f'xmlns:{prefix}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for prefix, name in spaces.items()
    )
    styles = "".join(
        f'<number:{kind}-style style:name="N{at}">{parts}</number:{kind}-style><style:style '
        f'style:name="c{at}" style:family="table-cell" style:data-style-name="N{at}"/>'
        for at, (kind, parts) in enumerate(ODS_FORMATS.values())
    )
    content = (
        f'<office:document-content {declared} xmlns:calcext="urn:org:documentfoundation:names:'
        f'experimental:calc:xmlns:calcext:1.0"><office:automatic-styles>{styles}<style:style '
        'style:name="hidden" style:family="table"><style:table-properties table:display="false"/>'
        "</style:style></office:automatic-styles><office:body><office:spreadsheet>"
        f"{tables}</office:spreadsheet></office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "META-INF/manifest.xml": "<a/>", "content.xml": content})


def ods(sheets, merged=(), hidden=()):
    spans = {
        (top, left): f' table:number-rows-spanned="{bottom - top + 1}"'
        f' table:number-columns-spanned="{right - left + 1}"'
        for top, bottom, left, right in merged
    }
    xml = ""
    for name, cells in sheets.items():
        style = "hidden" if name in hidden else "shown"
        xml += f'<table:table table:name="{name}" table:style-name="{style}">'
        height = 0
        for row, line in groupby(entries(cells), lambda entry: entry[0]):
            if row > height:
                xml += f'<table:table-row table:number-rows-repeated="{row - height}"/>'
            xml, height, width = xml + "<table:table-row>", row + 1, 0
            for _, column, value, code in line:
                if column > width:
                    xml += f'<table:table-cell table:number-columns-repeated="{column - width}"/>'
                xml, width = xml + "<table:table-cell" + spans.get((row, column), ""), column + 1
                if code in ODS_FORMATS:
                    xml += f' table:style-name="c{list(ODS_FORMATS).index(code)}"'
                if isinstance(value, str):
                    kind = "error" if value.startswith("#") else "string"
                    xml += f' office:value-type="string" calcext:value-type="{kind}"'
                elif value is not None:
                    xml += f' office:value-type="float" office:value="{value}"'
                xml += "/>" if value is None else f"><text:p>{value}</text:p></table:table-cell>"
            xml += "</table:table-row>"
        xml += "</table:table>"
    return ods_of(xml)
