"""Tables as an Excel workbook, in which ids stay text and nothing is a formula.

XlsxWriter lays out the package, the styles and the headings. It would take half a minute over a
nation's cells, one at a time, so Polars writes the rows below the headings (ECMA-376, 18.3.1.4).
"""

import datetime
import io
import re
import zipfile
from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl
import xlsxwriter
from xlsxwriter.utility import xl_col_to_name, xl_range

_LONGEST_TITLE = 31
_LONGEST_TEXT = 32_767
_WIDEST = 48
_TEXT_WIDTH = 110
_RATES = ("coverage_rise", "vaccinated", "acceptance")
_CREATED = datetime.datetime(2000, 1, 1)
"""A fixed date, so that the same plan is the same file."""
_ESCAPES = {"&": "&amp;", "<": "&lt;", ">": "&gt;"} | {
    chr(code): f"_x{code:04X}_" for code in (*range(32), 0xFFFE, 0xFFFF) if chr(code) not in "\t\n"
}


def to_workbook(sheets: Mapping[str, pl.DataFrame], about: Mapping[str, Sequence[str]]) -> bytes:
    """A sheet for each table, and a last one of text.

    Args:
        sheets: Tables by title.
        about: Paragraphs by heading, such as the answer and the notes that go with the tables.
    """
    content, bodies = io.BytesIO(), {}
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        book.set_properties({"created": _CREATED})
        titles = _titles([*sheets, "About"])
        for number, table in enumerate(sheets.values()):
            styles = _write_headings(book, book.add_worksheet(titles[number]), table)
            bodies[f"xl/worksheets/sheet{number + 1}.xml"] = table, styles
        _write_text(book, book.add_worksheet(titles[-1]), about)
    filled = io.BytesIO()
    with zipfile.ZipFile(content) as outline, zipfile.ZipFile(filled, "w") as package:
        for part in outline.infolist():
            xml = outline.read(part)
            if part.filename in bodies:
                xml = _with_rows(xml.decode(), *bodies[part.filename]).encode()
            package.writestr(part, xml, zipfile.ZIP_DEFLATED, compresslevel=1)
    return filled.getvalue()


def _titles(wanted: Sequence[str]) -> list[str]:
    """Titles that Excel accepts: short, distinct, and without its special characters."""
    titles: list[str] = []
    for number, title in enumerate(wanted, start=1):
        plain = "".join(" " if c in "[]:*?/\\'" else c for c in title)[:_LONGEST_TITLE]
        is_taken = plain.lower() in map(str.lower, titles)
        titles.append(f"{plain[: _LONGEST_TITLE - 4]} {number}" if is_taken else plain)
    return titles


def _write_headings(book: Any, sheet: Any, table: pl.DataFrame) -> list[Any]:
    """Lay out a table's sheet, and return each column's style."""
    heading, styles = book.add_format({"bold": True, "bottom": 1}), []
    for position, column in enumerate(table.fill_nan(None)):
        width: Any = 10
        if not column.dtype.is_numeric():
            column = column.cast(pl.String)
            width = column.str.len_chars().max() or 0
        styles.append(book.add_format({"num_format": _number_format(column)}))
        width = min(max(width, len(column.name)) + 3, _WIDEST)
        sheet.set_column(position, position, width, styles[-1])
        sheet.write_string(0, position, column.name, heading)
    sheet.freeze_panes(1, 1)
    sheet.autofilter(0, 0, table.height, table.width - 1)
    return styles


def _with_rows(sheet: str, table: pl.DataFrame, styles: Sequence[Any]) -> str:
    """The XML of a sheet that has only its headings, with the table below them."""
    row = pl.int_range(2, table.height + 2, eager=True).cast(pl.String)
    cells = [
        pl.concat_str(
            pl.lit(f'<c r="{xl_col_to_name(position)}'),
            row,
            pl.lit(f'" s="{style.xf_index}"'),
            _content(pl.nth(position), table.dtypes[position]),
        )
        for position, style in enumerate(styles)
    ]
    rows = pl.concat_str(
        pl.lit('<row r="'), row, pl.lit('">'), *cells, pl.lit("</row>"), ignore_nulls=True
    )
    body = table.select(rows.str.join()).item()
    extent = xl_range(0, 0, table.height, table.width - 1)
    sheet = re.sub('<dimension ref="[^"]*"', f'<dimension ref="{extent}"', sheet, count=1)
    return sheet.replace("</sheetData>", f"{body}</sheetData>", 1)


def _content(column: pl.Expr, kind: pl.DataType) -> pl.Expr:
    """The rest of each cell's element, or null for a blank."""
    if not kind.is_numeric():
        text = column.cast(pl.String).str.head(_LONGEST_TEXT)
        text = text.str.replace_all("_(x[0-9a-fA-F]{4}_)", "_x005F_$1").str.replace_many(_ESCAPES)
        return pl.format(' t="inlineStr"><is><t xml:space="preserve">{}</t></is></c>', text)
    number = pl.format("><v>{}</v></c>", column.fill_nan(None) if kind.is_float() else column)
    return pl.when(column.is_infinite()).then(pl.lit(' t="e"><v>#DIV/0!</v></c>')).otherwise(number)


def _number_format(column: pl.Series) -> str:
    if column.dtype == pl.String:
        return "@"
    if column.name in _RATES or "_fall" in column.name:
        return "0.0%"
    if column.name in ("lat", "lon"):
        return "0.00000"
    if column.dtype.is_integer():
        return "#,##0" if column.name.startswith(("doses", "population")) else "0"
    largest: Any = column.abs().max() or 0
    return "#,##0" if largest >= 1000 else "0.0" if largest >= 10 else "0.000"


def _write_text(book: Any, sheet: Any, about: Mapping[str, Sequence[str]]) -> None:
    bold, wrapped = book.add_format({"bold": True}), book.add_format({"text_wrap": True})
    sheet.set_column(0, 0, _TEXT_WIDTH)
    row = 0
    for heading, paragraphs in about.items():
        if paragraphs:
            for text, style in ((heading, bold), *((text, wrapped) for text in paragraphs)):
                sheet.write_string(row, 0, text, style)
                row += 1
            row += 1
