"""Writing small synthetic files, and looking quotes up in what is read from them."""

import datetime as dt

import xlsxwriter

from engine.files.reading import read_quotes

DAY = dt.date(2026, 1, 15)


class Percent(float):
    """A workbook cell that holds 0.0375 and shows 3.75%."""


def write_workbook(path, sheets):
    with xlsxwriter.Workbook(path) as book:
        formats = {
            Percent: book.add_format({"num_format": "0.00%"}),
            dt.date: book.add_format({"num_format": "dd/mm/yyyy"}),
        }
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for row, cells in enumerate(rows):
                for column, cell in enumerate(cells):
                    if cell != "":
                        sheet.write(row, column, cell, formats.get(type(cell)))
    return path


def read_text(folder, text, name="quotes.csv", **hints):
    path = folder / name
    path.write_text(text, encoding="utf-8")
    return read_quotes(path, **hints)


def values(market):
    """Each active quote's value, by its label."""
    found = {quote.label: quote.value for quote in market.quotes if quote.active}
    assert len(found) == sum(quote.active for quote in market.quotes), "two quotes have one label"
    return found


def said(market, level):
    return [message.text for message in market.messages if message.level == level]
