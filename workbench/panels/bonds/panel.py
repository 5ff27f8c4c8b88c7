"""The bond calculator: prices and yields, the risk of a portfolio, and its hedge."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from PySide6.QtCore import QEvent, QObject
from PySide6.QtGui import QKeySequence
from PySide6.QtWidgets import QFileDialog

from engine.curves.bonds.from_quotes import quoted_position
from engine.curves.bonds.portfolio import Portfolio, Position
from engine.errors import InputError
from engine.files.portfolio import read_portfolio
from engine.market.quote import BOND_KINDS, Message, Quote
from engine.numerics.arrays import BP
from workbench.document.bonds import Book, Line, Valued, value
from workbench.document.document import Document
from workbench.document.state import View
from workbench.panels.amounts import Unit
from workbench.panels.base import Panel
from workbench.panels.bonds.model import FIELDS, BondModel
from workbench.panels.bonds.side import BondSide
from workbench.widgets.chart import Chart, Series
from workbench.widgets.layout import button, column, restate, row, sentence
from workbench.widgets.table import Table
from workbench.widgets.theme import Theme, theme

_SHIFTS = np.linspace(-300, 300, 61)
_MARKET_FACE = 1e6
_HOW = "Type a price, a yield or a discount rate: the input is in blue, and the rest follows."


class BondsPanel(Panel):
    title = "Bonds"

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.portfolio = Portfolio(())
        self._current = self._book.hedges[0] or 0
        self._shown: Book | None = None
        self._said: list[Message] = []
        self._valued: list[Valued] = []
        self._look: Theme | None = None

        self.model, self.table = BondModel(), Table()
        self.table.setModel(self.model)
        self.table.verticalHeader().hide()
        self.table.horizontalHeader().setResizeContentsPrecision(30)
        self.table.command("Remove the selected bonds", QKeySequence.StandardKey.Delete, self.remove_bonds)
        self.table.viewport().installEventFilter(self)
        self.model.typed.connect(self._edit)
        self.table.selectionModel().currentRowChanged.connect(lambda index, _: self._select(index.row()))
        self.price_yield = Chart("", "Yield (%)", "Clean price (per 100)")
        self.gains = Chart("Gain when all yields move alike", "Shift of the yields (bp)", "Gain")

        self.add_button = button("Add", "Add a copy of the selected bond", self.add_bond)
        self.remove_button = button("Remove", "Remove the selected bonds (Del)", self.remove_bonds)
        self.open_button = button("Open…", "Replace the table with a portfolio from a CSV file or workbook", self._open)
        self.market_button = button("From the market", "", self.take_market)
        self.side = BondSide()
        self.side.settlement.dateChanged.connect(
            lambda day: self._change("change settlement", settlement=day.toPython())
        )
        self.side.simple.toggled.connect(
            lambda simple: self._change("change the last period", last_period="simple" if simple else "compound")
        )
        self.side.frequency.textActivated.connect(lambda text: self._edit(self._current, "frequency", text))
        self.side.day_count.textActivated.connect(lambda text: self._edit(self._current, "day_count", text))
        for place, box in enumerate(self.side.hedges):
            box.activated.connect(partial(self._choose_hedge, place))
        self.arrange(
            column((self.table, 6), (row((self.price_yield, 1), (self.gains, 1)), 5)),
            column(self.side, None),
            *(self.add_button, self.remove_button, self.open_button, self.market_button),
        )
        self.show_content()

    @property
    def views(self) -> tuple[View, ...]:
        return ()

    @property
    def lines(self) -> tuple[Line, ...]:
        return self._book.lines

    def refresh(self, force: bool = False) -> None:
        """The table stands on no quotes, so a change in the market touches only the way to them."""
        quoted = len(self._market_quotes())
        self.market_button.setEnabled(bool(quoted))
        self.market_button.setToolTip(
            f"Replace the table with the {quoted} bills, bonds and par yields of the loaded market"
            if quoted
            else "The loaded market has no bills, bonds or par yields"
        )
        if self._book is not self._shown:
            self._said = []
        if force or self._look is not theme() or self._book is not self._shown:
            self._look, self._shown = theme(), self._book
            self._calculate()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Resize:
            self._fit_names()
        return False

    def add_bond(self) -> None:
        maturity = self.side.settlement.date().addYears(10).toString("yyyy-MM-dd")
        line = replace(self.lines[self._current], name="") if self.lines else Line("", "4", maturity, "price", "100")
        self._current = len(self.lines)
        self._change("add a bond", lines=(*self.lines, line))
        self.table.setCurrentIndex(self.model.index(self._current, 1))
        self.table.setFocus()

    def remove_bonds(self) -> None:
        gone = {index.row() for index in self.table.selectedIndexes()} or {self._current}
        kept = [at for at in range(len(self.lines)) if at not in gone]
        hedges = tuple(kept.index(at) if at is not None and at in kept else None for at in self._book.hedges)
        if len(kept) < len(self.lines):
            self._change("remove bonds", lines=tuple(self.lines[at] for at in kept), hedges=hedges)

    def take_market(self) -> None:
        positions, problems = [], []
        for quote in self._market_quotes():
            try:
                convention = self.document.state.market.conventions.get(quote.currency, quote.index)
                positions.append(quoted_position(quote, convention, _MARKET_FACE))
            except InputError as error:
                problems.append(Message("problem", f"{quote}: {error}", quote))
        positions.sort(key=lambda each: each.security.maturity)
        self._take(positions, f"From {self.document.state.name}, with a face of {_MARKET_FACE:,.0f} each", problems)

    def _market_quotes(self) -> list[Quote]:
        state = self.document.state
        day = state.choice and (state.choice.date, state.choice.currency)
        return [q for q in state.market.quotes if q.kind in BOND_KINDS and (q.date, q.currency) == day and q.active]

    def _open(self) -> None:
        if not (path := QFileDialog.getOpenFileName(self, "Open a portfolio")[0]):
            return
        try:
            book, said = read_portfolio(path, None, self._book.last_period, default_settlement=self._book.settlement)
        except InputError as error:
            self._take([], "", [Message("problem", str(error))])
        else:
            self._take(book.positions, f"From {Path(path).name}", said)

    def _take(self, positions: Sequence[Position], origin: str, said: list[Message]) -> None:
        """With nothing to take, the table stays as it is."""
        if positions:
            self._current, lines = len(positions) - 1, tuple(map(Line.of, positions))
            day = positions[0].settlement
            self._change("replace the bonds", lines=lines, settlement=day, hedges=(None, None), origin=origin)
        self._said = said
        self._calculate()

    @property
    def _book(self) -> Book:
        return self.document.state.bonds

    def _change(self, text: str, origin: str = "", **changes: Any) -> None:
        if replace(self._book, **changes) != self._book:
            book = replace(self._book, origin=origin, **changes)
            self.document.apply(text, replace(self.document.state, bonds=book))

    def _edit(self, at: int, field: str, text: str) -> None:
        lines = (*self.lines[:at], self.lines[at].typed(field, text), *self.lines[at + 1 :])
        self._change(f"edit a bond's {field.replace('_', ' ')}", lines=lines)

    def _choose_hedge(self, place: int, choice: int) -> None:
        hedges = list(self._book.hedges)
        hedges[place] = choice - 1 if choice else None
        self._change("choose a hedge", self._book.origin, hedges=tuple(hedges))

    def _select(self, at: int) -> None:
        if 0 <= at < len(self.lines):
            self._current = at
            self._show_selected()

    def _calculate(self) -> None:
        day, last_period = self._book.settlement, self._book.last_period
        self._valued = [value(line, day, last_period) for line in self.lines]
        self._current = max(0, min(self._current, len(self.lines) - 1))
        names = [self._name(at) for at in range(len(self.lines))]
        book = self.portfolio = Portfolio(tuple(each.position for each in self._valued if each.position))
        problems = [
            Message("problem", f"{name}: {each.error}. It is left out of the totals.")
            for name, each in zip(names, self._valued, strict=True)
            if each.error
        ]
        sums = [book.record() | {"name": "Total"}] if book.positions else []
        curves = [Series("Portfolio", _SHIFTS, book.gains(_SHIFTS * BP))] if book.positions else []
        if hedge := self._hedge():
            sums += [each.record() | {"name": f"Hedge: {each.name}"} for each in hedge.positions]
            sums.append((book + hedge).record() | {"name": "Hedged"})
            curves.append(Series("Hedged", _SHIFTS, (book + hedge).gains(_SHIFTS * BP), colour=2))
        self.model.show_book(self.lines, self._valued, sums)
        self._fit_figures()
        self._fit_names()
        scale, unit = Unit.fitting("", *(each.y for each in curves))
        self.gains.show_series(
            [replace(each, y=each.y / scale) for each in curves], f"Gain ({unit})", note="No bond has a price."
        )
        self._show_selected()
        self.messages.show_messages([*self._said, *problems])
        self.side.show_book(self._book, book, names)
        self.remove_button.setEnabled(bool(self.lines))
        self.headline.setText(_headline(book) if book.positions else "")
        how = _HOW if self.lines else "There are no bonds. Add one, open a portfolio, or take the market's."
        self.details.setText(". ".join(filter(None, (self._book.origin, how))))

    def _name(self, at: int) -> str:
        position = self._valued[at].position
        return position.name if position else self.lines[at].name or f"Row {at + 1}"

    def _hedge(self) -> Portfolio | None:
        rows = [at for at in self._book.hedges if at is not None]
        bonds = [position for at in rows if (position := self._valued[at].position)]
        hedge, role = None, "problem"
        if not rows:
            text, role = "Pick one bond to cancel the DV01, or two to cancel the convexity too.", "muted"
        elif len(bonds) < len(rows):
            text = "A hedging bond has an error; correct it, or pick another."
        else:
            try:
                hedge, role = self.portfolio.hedge(*bonds), ""
                text = "\n".join(
                    f"{'Buy' if e.face > 0 else 'Sell'} {abs(e.face):,.0f} of {e.name}" for e in hedge.positions
                )
            except InputError as error:
                text = sentence(str(error))
        restate(self.side.trades, text, role)
        return hedge

    def _show_selected(self) -> None:
        line = self.lines[self._current] if self.lines else None
        position = self._valued[self._current].position if line else None
        self.side.show_bond(self._name(self._current) if line else "No bond", line, position)
        self.price_yield.title = f"Price against yield: {position.name}" if position else "Price against yield"
        self.price_yield.show_series(_price_yield(position) if position else [], note="Select a bond that has a price.")

    def _fit_figures(self) -> None:
        """Qt measures only the rows in view, and the sums at the foot are the widest."""
        self.table.resizeColumnsToContents()
        for at in range(1, len(FIELDS)):
            sums = (self.model.index(each, at) for each in range(len(self.lines), self.model.rowCount()))
            widest = max((self.table.sizeHintForIndex(index).width() + 1 for index in sums), default=0)
            self.table.setColumnWidth(at, max(widest, self.table.columnWidth(at)))

    def _fit_names(self) -> None:
        """The figures first; the names get what is left."""
        metrics, header = self.table.fontMetrics(), self.table.horizontalHeader()
        rest = sum(header.sectionSize(at) for at in range(1, len(FIELDS)))
        header.resizeSection(0, max(self.table.viewport().width() - rest, metrics.horizontalAdvance("4% 2035-11-15 ")))


def _headline(book: Portfolio) -> str:
    duration = "" if book.modified_duration is None else f", modified duration {book.modified_duration:.2f} years"
    return f"Value {book.value:,.0f}, DV01 {book.dv01:,.0f}{duration}"


def _price_yield(position: Position) -> list[Series]:
    now = np.array([position.yield_to_maturity])
    yields = now + _SHIFTS * BP
    return [
        Series("Price", 100 * yields, position.prices(yields)),
        Series("By duration", 100 * yields, position.approximate_prices(yields, convexity=False), "dashed", 1),
        Series("With convexity", 100 * yields, position.approximate_prices(yields), "dashed", 3),
        Series("Quote", 100 * now, np.array([position.price]), "points"),
    ]
