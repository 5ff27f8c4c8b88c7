"""Picks the date, currency and index to work on, from those that are loaded."""

import datetime as dt

from PySide6.QtWidgets import QWidget

from workbench.document.document import Document
from workbench.widgets.layout import chooser, label, row, set_choices


class MarketPicker(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.date = chooser("The date of the quotes", narrow=True)
        # A history has thousands of dates: too many to measure, or for a list with no scroll bar.
        self.date.setMinimumContentsLength(7)
        self.date.setStyleSheet("QComboBox { combobox-popup: 0; }")
        self.date.setMaxVisibleItems(20)
        self._dates: set[dt.date] = set()
        self.currency = chooser("The currency")
        self.index = chooser("The index whose curve and options are calibrated")
        self.setLayout(row(label("Market", "muted"), self.date, self.currency, self.index))
        for box in (self.date, self.currency, self.index):
            box.activated.connect(self._choose)
        document.changed.connect(self._show)
        self._show()

    def _show(self) -> None:
        state = self._document.state
        choice, choices = state.choice, state.choices
        self.setEnabled(choice is not None)
        if (dates := {each.date for each in choices}) != self._dates:
            self._dates = dates
            set_choices(self.date, [str(date) for date in sorted(dates)])
        if choice:
            self.date.setCurrentText(str(choice.date))
        today = [each for each in choices if choice and each.date == choice.date]
        indices = [each.index for each in today if choice and each.currency == choice.currency]
        set_choices(self.currency, sorted({each.currency for each in today}), choice.currency if choice else "")
        set_choices(self.index, sorted(indices), choice.index if choice else "")

    def _choose(self) -> None:
        state = self._document.state
        date, currency = dt.date.fromisoformat(self.date.currentText()), self.currency.currentText()
        same_currency = state.choice is not None and currency == state.choice.currency
        chosen = state.choosing(date, currency, self.index.currentText() if same_currency else None)
        if chosen.choice != state.choice:
            self._document.apply("change of market", chosen)
