"""Market against model, a quote a row. A click on a quote's name leads to it."""

from collections.abc import Sequence

from PySide6.QtCore import QModelIndex

from engine.fitting.result import FitRow
from engine.market.quote import UNITS
from workbench.document.document import Document
from workbench.widgets.table import Column, RecordTable
from workbench.widgets.theme import theme


def _ink(row: FitRow, column: int) -> str | None:
    return theme().accent if column == 0 else None if row.used else theme().muted


def _in_usual_unit(row: FitRow, value: float | None) -> float | None:
    return None if value is None else value / UNITS[row.quote.usual_unit]


class FitTable(RecordTable):
    def __init__(self, document: Document) -> None:
        super().__init__(_ink, lambda row, _: ("", row.note))
        self._document = document
        self.clicked.connect(lambda index: self._follow(index) if index.column() == 0 else None)
        self.activated.connect(self._follow)

    def show_rows(self, rows: Sequence[FitRow], miss: str, *extra: Column, decimals: int = 2) -> None:
        several = len({row.quote.index for row in rows}) > 1
        columns = [
            Column("Quote", lambda row: f"{row.quote.index} {row.quote.label}" if several else row.quote.label),
            Column("Market", lambda row: _in_usual_unit(row, row.quote.value), decimals),
            Column("Model", lambda row: _in_usual_unit(row, row.model), decimals),
            Column("Unit", lambda row: f"{row.quote.usual_unit} {row.quote.vol.replace('black', 'Black')}".strip()),
            Column(f"Miss ({miss})", lambda row: row.miss, 2, "Model less market"),
            *extra,
        ]
        if any(row.note for row in rows):
            columns.append(Column("Note", lambda row: row.note))
        self.show_records(columns, rows)

    def _follow(self, index: QModelIndex) -> None:
        self._document.quote_wanted.emit(self.rows.records[index.row()].quote)
