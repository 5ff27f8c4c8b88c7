"""The side of the bond calculator: settlement, the selected bond's terms, the totals and the hedge."""

from PySide6.QtCore import QDate, QSignalBlocker
from PySide6.QtWidgets import QCheckBox, QDateEdit, QLabel, QWidget

from engine.curves.bonds.portfolio import Portfolio, Position
from engine.products.bonds import DAY_COUNTS, FREQUENCIES
from workbench.document.bonds import Book, Line
from workbench.widgets.layout import chooser, column, form, label, set_choices

_WIDEST = "Coupons a year"


class BondSide(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.settlement = QDateEdit()
        self.settlement.setCalendarPopup(True)
        self.settlement.setDisplayFormat("yyyy-MM-dd")
        self.settlement.setKeyboardTracking(False)
        self.settlement.setToolTip("The day that the prices are for, and that interest accrues to")
        self.simple = QCheckBox("Simple yield in the last period")
        self.simple.setToolTip("For a bond with one payment left, as US dealers quote it. Otherwise it compounds.")
        self.frequency = chooser("Coupons a year. The yield compounds as often.", map(str, FREQUENCIES))
        self.day_count = chooser(
            "How interest accrues. A bill's discount is ACT/360 unless this is ACT/365F.", DAY_COUNTS
        )
        self.hedges = [
            chooser("The bond to trade so that the DV01 is zero", narrow=True),
            chooser("A second bond, so that the convexity is zero too", narrow=True),
        ]
        self.selected, self.trades = label("", "heading", wrap=True), label(wrap=True)
        self.accrued = _figure("Interest from the last coupon to settlement")
        self.dirty = _figure("The price plus accrued interest")
        self.macaulay = _figure("Macaulay duration: the mean time to the payments, weighted by their values")
        self.total_macaulay = _figure("The bonds' Macaulay durations, weighted by their values")
        self.total_convexity = _figure("The bonds' convexities, weighted by their values")
        terms: dict[str, QWidget] = {"Coupons a year": self.frequency, "Day count": self.day_count}
        terms |= {"Accrued": self.accrued, "Dirty price": self.dirty, "Macaulay": self.macaulay}
        totals = {"Macaulay": self.total_macaulay, "Convexity": self.total_convexity}
        hedges = dict(zip(("With", "And with"), self.hedges, strict=True))
        parts = column(
            column(label("Settings", "heading"), form({"Settlement": self.settlement}, _WIDEST), self.simple),
            column(self.selected, form(terms, _WIDEST)),
            column(label("Portfolio", "heading"), form(totals, _WIDEST)),
            column(label("Hedge", "heading"), form(hedges, _WIDEST), self.trades),
        )
        parts.setSpacing(24)
        self.setLayout(parts)

    def show_book(self, book: Book, totals: Portfolio, names: list[str]) -> None:
        day, duration, convexity = book.settlement, totals.macaulay_duration, totals.convexity
        with QSignalBlocker(self.settlement), QSignalBlocker(self.simple):
            self.settlement.setDate(QDate(day.year, day.month, day.day))
            self.simple.setChecked(book.last_period == "simple")
        self.total_macaulay.setText("" if duration is None else f"{duration:.4f} years")
        self.total_convexity.setText("" if convexity is None else f"{convexity:.2f} years²")
        for box, at in zip(self.hedges, book.hedges, strict=True):
            set_choices(box, ["none", *names])
            box.setCurrentIndex(0 if at is None else at + 1)

    def show_bond(self, name: str, line: Line | None, position: Position | None) -> None:
        self.selected.setText(name)
        self.frequency.setEnabled(bool(line and line.coupon))
        self.day_count.setEnabled(bool(line))
        if line:
            self.frequency.setCurrentIndex(self.frequency.findText(line.frequency) if line.coupon else -1)
            self.day_count.setCurrentText(position.security.day_count if position else line.day_count)
        self.dirty.setText(f"{position.dirty_price:.6f} per 100" if position else "")
        self.accrued.setText(f"{position.accrued:.6f} per 100" if position else "")
        self.macaulay.setText(f"{position.macaulay_duration:.4f} years" if position else "")


def _figure(tooltip: str) -> QLabel:
    made = label()
    made.setToolTip(tooltip)
    return made
