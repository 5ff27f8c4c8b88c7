"""The table of trades, with a price under each model, and the commands that change it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import chain, groupby
from pathlib import Path

from PySide6.QtCore import QItemSelection, QItemSelectionModel, Signal
from PySide6.QtGui import QKeySequence, QPalette
from PySide6.QtWidgets import (
    QAbstractItemView,
    QFileDialog,
    QMenu,
    QPushButton,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QWidget,
)

from engine.errors import InputError
from engine.files.fixings import read_fixings
from engine.files.trades import Trade
from engine.market.quote import Message
from engine.products.contracts import CONTRACTS, example_of
from workbench.document.document import Document
from workbench.document.state import EXAMPLE_TRADE, View
from workbench.panels.amounts import decimals_for
from workbench.panels.pricing.trades import (
    Terms,
    checked,
    free_id,
    load_trades,
    notional_of,
    save_trades,
    summary,
    title_of,
)
from workbench.panels.pricing.work import Answer, Desk, Question
from workbench.widgets.layout import column, label, row
from workbench.widgets.saving import ask_where_to_save
from workbench.widgets.table import Column, Index, RecordTable
from workbench.widgets.theme import theme

_LEADING = 4
_SHORT_TITLES = {"black-karasinski": "BK", "hull-white-2ccy": "HW 2ccy", "lmm-abcd": "abcd"}
_FILES = "Trades or fixings (*.json *.csv);;All files (*)"


def short_title(view: View) -> str:
    return _SHORT_TITLES.get(view.model.name, view.model.title)


@dataclass
class Line:
    """Its prices are looked up when its row is first drawn, since a long blotter shows few of its rows."""

    terms: Terms
    desk: Desk
    views: Sequence[View]

    @cached_property
    def trade(self) -> Trade:
        return checked(self.terms)

    @cached_property
    def prices(self) -> list[Answer]:
        return [self.desk.answer(Question("price", view, self.terms)) for view in self.views]

    @cached_property
    def notional(self) -> float | None:
        return notional_of(self.terms)

    def price(self, at: int) -> float | None:
        priced = self.prices[at].value
        return priced.valuation.value if priced else None

    @property
    def spread(self) -> float | None:
        """Of the current prices alone."""
        found = [each.value.valuation.value for each in self.prices if each.value and not each.outdated]
        return max(found) - min(found) if found[1:] else None


class _KeepInk(QStyledItemDelegate):
    """A selected row would otherwise show its outdated prices in full colour."""

    def initStyleOption(self, option: QStyleOptionViewItem, index: Index) -> None:
        super().initStyleOption(option, index)
        option.palette.setBrush(QPalette.ColorRole.HighlightedText, option.palette.text())


class BlotterView(QWidget):
    selected = Signal()
    said = Signal(list)

    def __init__(self, document: Document, desk: Desk) -> None:
        super().__init__()
        self._document, self._desk = document, desk
        self._ids: list[str] = []
        self._restoring = False
        self.table = RecordTable(self._ink, self._remark)
        self.table.setItemDelegate(_KeepInk(self))
        self.table.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.table.selectionModel().selectionChanged.connect(self._picked)
        self.table.rows.modelReset.connect(self._restore_selection)
        self.table.command("Duplicate", "Ctrl+D", self.duplicate)
        self.table.command("Delete", QKeySequence.StandardKey.Delete, self.delete)

        kinds, fixings = QMenu(self), QMenu(self)
        for name, contract in CONTRACTS.items():
            kinds.addAction(contract.title, partial(self.add, name))
        fixings.addAction("Load…", self.load_fixings)
        self._forget = fixings.addAction("Remove", lambda: document.edit_blotter("remove fixings", fixings={}))
        self.buttons: dict[str, QPushButton] = {}
        for text, tip, does in (
            ("Add", "A new trade of any type", kinds),
            ("Duplicate", "Copy the selected trades (Ctrl+D)", self.duplicate),
            ("Delete", "Delete the selected trades; undo brings them back", self.delete),
            ("Load…", "Add the trades of a JSON or CSV file", self.load),
            ("Save…", "Write the trades as JSON or CSV, which ratebench price and hedge read", self.save),
            ("Fixings", "Past fixings, for trades that have begun: CSV with the columns date,value", fixings),
        ):
            made = self.buttons[text] = QPushButton(text)
            made.setToolTip(tip)
            if isinstance(does, QMenu):
                made.setMenu(does)
            else:
                made.clicked.connect(does)
        self.status, self.stop = label(role="muted"), QPushButton()
        self.status.setMinimumWidth(1)
        self.setLayout(column(row(*self.buttons.values(), (self.status, 1), self.stop), (self.table, 1)))

    @property
    def trades(self) -> tuple[Terms, ...]:
        return self._document.state.blotter.trades

    @property
    def chosen(self) -> list[Terms]:
        """The selected trades, or else the first. The form and most pages show the first of them."""
        by_id = {each["id"]: each for each in self.trades}
        return [by_id[name] for name in self._ids if name in by_id] or list(self.trades[:1])

    def choose(self, *ids: str) -> None:
        self._ids = list(ids)
        self.selected.emit()

    def show_prices(self, views: Sequence[View], currency: str) -> None:
        lines = [Line(terms, self._desk, views) for terms in self.trades]
        decimals = decimals_for(min((abs(each.notional) for each in lines if each.notional), default=1e6))
        columns = [
            Column("Id", lambda each: each.terms["id"]),
            Column("Type", lambda each: title_of(each.terms)),
            Column("Terms", lambda each: summary(each.terms)),
            Column("Notional", lambda each: each.notional, 0, f"In {currency}"),
            *(
                Column(short_title(view), partial(Line.price, at=at), decimals, f"{view.model.title}, in {currency}")
                for at, view in enumerate(views)
            ),
            Column("Spread", lambda each: each.spread, decimals, f"The highest price less the lowest, in {currency}"),
        ]
        self.table.show_records(columns, lines)
        for name in ("Duplicate", "Delete", "Save…"):
            self.buttons[name].setEnabled(bool(lines))
        count = len(self._document.state.blotter.fixings)
        self.buttons["Fixings"].setText(f"Fixings ({count})" if count else "Fixings")
        self._forget.setEnabled(bool(count))

    def add(self, kind: str) -> None:
        terms = {"id": free_id(kind, self._taken), **example_of(CONTRACTS[kind])}
        self._change(f"add {terms['id']}", [*self.trades, terms], [terms])

    def duplicate(self) -> None:
        copies, taken = [], self._taken
        for each in self.chosen:
            taken.add(name := free_id(each["id"], taken))
            copies.append({**each, "id": name})
        self._change("duplicate trades", [*self.trades, *copies], copies)

    def delete(self) -> None:
        gone = self.chosen
        ids = {each["id"] for each in gone}
        kept = [each for each in self.trades if each["id"] not in ids]
        place = min(self.trades.index(gone[0]), len(kept) - 1) if kept else 0
        self._change("delete trades", kept, kept[place : place + 1])

    def replace(self, old: Terms, new: Terms) -> None:
        """Raises `InputError` if the new id is blank or another trade's."""
        if not new["id"] or new["id"] in self._taken - {old["id"]}:
            raise InputError(f"the id '{new['id']}' is {'taken' if new['id'] else 'blank'}; give another")
        self._change(f"edit {new['id']}", [new if each is old else each for each in self.trades], [new])

    def load(self) -> None:
        if path := QFileDialog.getOpenFileName(self, "Load trades", "", _FILES)[0]:
            kept = [each for each in self.trades if each != EXAMPLE_TRADE]
            try:
                trades, remarks = load_trades(Path(path), {each["id"] for each in kept})
            except InputError as error:
                self._complain(error)
                return
            self._change(f"load {Path(path).name}", [*kept, *trades], trades[:1])
            self.said.emit([Message("warning", text) for text in remarks])

    def save(self) -> None:
        try:
            if path := ask_where_to_save(self, "Save trades", "trades.json", "JSON (*.json);;CSV (*.csv)"):
                save_trades(self.trades, path)
                self.said.emit([Message("note", f"the trades are saved in {path}")])
        except InputError as error:
            self._complain(error)

    def load_fixings(self) -> None:
        try:
            if path := QFileDialog.getOpenFileName(self, "Load fixings", "", _FILES)[0]:
                if not (found := read_fixings(path)):
                    raise InputError(f"{Path(path).name} holds no fixings; give a file with the columns date,value")
                self._document.edit_blotter("load fixings", fixings={**self._document.state.blotter.fixings, **found})
        except InputError as error:
            self._complain(error)

    @property
    def _taken(self) -> set[str]:
        return {each["id"] for each in self.trades}

    def _complain(self, error: InputError) -> None:
        self.said.emit([Message("problem", str(error))])

    def _change(self, text: str, trades: Sequence[Terms], chosen: Sequence[Terms]) -> None:
        self._ids = [each["id"] for each in chosen]
        self._document.edit_blotter(text, trades=tuple(trades))
        if rows := self._selected_rows:
            self.table.scrollTo(self.table.rows.index(rows[0], 0))

    def _picked(self) -> None:
        if not self._restoring and (rows := self._selected_rows):
            self.choose(*(self.table.rows.records[at].terms["id"] for at in rows))

    @property
    def _selected_rows(self) -> list[int]:
        """From the ranges: Qt's own list asks about every cell."""
        ranges = self.table.selectionModel().selection()
        spans = (range(ranges.at(at).top(), ranges.at(at).bottom() + 1) for at in range(ranges.count()))
        return list(dict.fromkeys(chain.from_iterable(spans)))

    def _restore_selection(self) -> None:
        """New figures and a new order both reset the table."""
        model, picks, chosen = self.table.rows, self.table.selectionModel(), [each["id"] for each in self.chosen]
        selection, flags = QItemSelection(), QItemSelectionModel.SelectionFlag
        self._restoring = True
        ids, wanted = [line.terms["id"] for line in model.records], set(chosen)
        for selected, run in groupby(range(len(ids)), lambda at: ids[at] in wanted):
            if selected and (rows := list(run)):
                selection.select(model.index(rows[0], 0), model.index(rows[-1], model.columnCount() - 1))
        if chosen and chosen[0] in ids:
            self.table.setAutoScroll(False)
            picks.setCurrentIndex(model.index(ids.index(chosen[0]), 0), flags.NoUpdate)
            self.table.setAutoScroll(True)
        picks.select(selection, flags.ClearAndSelect)
        self._restoring = False

    @staticmethod
    def _answer(line: Line, at: int) -> Answer | None:
        return line.prices[at - _LEADING] if 0 <= at - _LEADING < len(line.prices) else None

    def _ink(self, line: Line, at: int) -> str | None:
        answer = self._answer(line, at)
        if answer is None:
            return theme().problem if line.trade.fault else None
        return theme().muted if answer.outdated else theme().warning if answer.notes else None

    def _remark(self, line: Line, at: int) -> tuple[str, str]:
        answer = self._answer(line, at)
        if answer is None:
            return "", line.trade.fault
        found = answer.value and answer.value.valuation
        how = [found.method + (f", standard error {found.stderr:,.3g}" if found.samples else "")] if found else []
        return "no price" if answer.notes else "…", "; ".join([*["outdated"] * answer.outdated, *how, *answer.notes])
