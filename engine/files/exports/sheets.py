"""The tables as a workbook, and as one long CSV table. Text never becomes a formula in either."""

import csv
import datetime as dt
import io
import re
from typing import Any

from engine.files.exports.flatten import Cell, Table, is_number
from engine.files.exports.tables import tables_of
from engine.files.parameter_set import ParameterSet

# Excel's own limits.
_LONGEST_NAME, _LONGEST_TEXT = 31, 32_767
_CUT = "… (cut here; the JSON file has it all)"
_DATE_COLUMNS = ("date", "dates", "pillar", "maturity")


def long_table(held: ParameterSet) -> str:
    """A line for each cell, so that the file is one rectangle whatever the model."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(["table", "row", "column", "value", "unit"])
    for table in tables_of(held).all:
        for number, row in enumerate(table.rows, 1):
            for heading, cell in row.items():
                if cell is not None and heading != "unit":
                    unit = table.units.get(heading, row.get("unit")) if is_number(cell) else None
                    writer.writerow(map(inert, (table.title, number, heading, cell, unit)))
    # The mark tells Excel that the file is UTF-8.
    return "\ufeff" + text.getvalue()


def inert(cell: Cell) -> Cell:
    """An apostrophe keeps a spreadsheet from running text, also one that splits lines at semicolons or tabs."""
    if not isinstance(cell, str):
        return str(cell).lower() if isinstance(cell, bool) else cell
    if re.fullmatch(r"-[\d.]+%", cell):
        return cell
    return re.sub(r"""(^|[;\t\r\n])(?=[\s"]*[=+\-@])""", r"\1'", cell)


def workbook(held: ParameterSet) -> bytes:
    """A sheet for each table, with its headings in the first row."""
    import xlsxwriter

    tables, data = tables_of(held).all, io.BytesIO()
    names = _sheet_names([table.title for table in tables])
    rows: list[dict[str, Cell]] = [
        {"sheet": name, "table": table.title, "holds": table.note} for name, table in zip(names, tables, strict=True)
    ]
    book = xlsxwriter.Workbook(data, {"in_memory": True})
    styles = {
        "heading": book.add_format({"bold": True, "bottom": 1, "bg_color": "#E8EDF3"}),
        "date": book.add_format({"num_format": "yyyy-mm-dd", "align": "left"}),
    }
    for name, table in [*zip(names, tables, strict=True), ("Contents", Table("Contents", "", rows, {}))]:
        _fill(book.add_worksheet(name), table, styles)
    book.close()
    return data.getvalue()


def _sheet_names(titles: list[str]) -> list[str]:
    names: list[str] = []
    for title in titles:
        name = stem = re.sub(r"[^\w .-]", "_", re.sub(r"^(Param|Diag)\w+ ", r"\1. ", title))[:_LONGEST_NAME]
        count = 1
        while name.lower() in map(str.lower, names):
            count += 1
            name = f"{stem[: _LONGEST_NAME - 5]} {count}"
        names.append(name)
    return names


def _fill(sheet: Any, table: Table, styles: dict[str, Any]) -> None:
    sheet.freeze_panes(1, 0)
    for column, heading in enumerate(table.headings):
        cells = [row.get(heading) for row in table.rows]
        _write_text(sheet, 0, column, table.label(heading), styles["heading"])
        widths = [len(each) if isinstance(each, str) else 11 for each in (table.label(heading), *cells)]
        sheet.set_column(column, column, min(max(widths) + 2, 90))
        for at, cell in enumerate(cells, 1):
            if isinstance(cell, bool):
                sheet.write_boolean(at, column, cell)
            elif isinstance(cell, int | float):
                sheet.write_number(at, column, cell)
            elif cell and heading in _DATE_COLUMNS and re.fullmatch(r"\d{4}-\d\d-\d\d", cell):
                sheet.write_datetime(at, column, dt.date.fromisoformat(cell), styles["date"])
            elif cell:
                _write_text(sheet, at, column, cell)


def _write_text(sheet: Any, row: int, column: int, text: str, style: Any = None) -> None:
    text = text.encode(errors="backslashreplace").decode()
    if len(text) > _LONGEST_TEXT:
        text = text[: _LONGEST_TEXT - len(_CUT)] + _CUT
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter takes such a string for its own markup, and would write it unescaped.
        sheet.write_rich_string(row, column, text[0], text[1], text[2:])
    else:
        sheet.write_string(row, column, text, style)
