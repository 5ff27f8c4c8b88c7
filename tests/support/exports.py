"""One calibration of each model for the tests of files to share, and readers of what is exported."""

import csv
import runpy
from functools import cache
from html.parser import HTMLParser

from python_calamine import CalamineWorkbook

import engine
from tests.support.markets import sample_for


@cache
def calibrated(model):
    return engine.calibrate(model, engine.sample(sample_for(model)))


def sheets_of(path):
    """By sheet, a dict for each row."""
    book = CalamineWorkbook.from_path(str(path))
    sheets = {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}
    return {name: [dict(zip(rows[0], row, strict=True)) for row in rows[1:]] for name, rows in sheets.items()}


def lines_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def script(path):
    return runpy.run_path(str(path))


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.attributes, self.texts = set(), [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.attributes += attrs

    def handle_data(self, data):
        self.texts.append(data)
