import datetime as dt

import pytest
from PySide6.QtCore import QDate, Qt
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QLineEdit

from tests.files.reading_support import read_text
from workbench.panels.bonds.model import FIELDS
from workbench.panels.bonds.panel import BondsPanel

KEYS = [field.key for field in FIELDS]
TEN_YEARS = 4
SYNTHETIC = """date,currency,kind,tenor,strike,value,unit
2026-01-16,USD,bill,2026-04-16,,3.6,%
2026-01-16,USD,bond,2035-11-15,4%,99-23+,price
2026-01-16,USD,par_yield,2Y,,3.5,%
2026-01-16,USD,par_yield,1M,,3.7,%
"""


@pytest.fixture
def panel(app):
    return app.panel(BondsPanel)


def shown(panel, key):
    return [panel.model.index(row, KEYS.index(key)).data() for row in range(panel.model.rowCount())]


def enter(qtbot, panel, row, key, text=None):
    index = panel.model.index(row, KEYS.index(key))
    panel.table.setCurrentIndex(index)
    panel.table.edit(index)
    (editor,) = (each for each in panel.table.findChildren(QLineEdit) if each.isVisible())
    if text is not None:
        editor.clear()
        qtbot.keyClicks(editor, text)
    qtbot.keyClick(editor, Qt.Key.Key_Return)
    qtbot.waitUntil(lambda: panel.table.state() != panel.table.State.EditingState)


def test_the_example_shows_the_books_yields_and_a_hedge_without_any_quotes(panel):
    assert shown(panel, "yield")[:6] == ["1.445", "1.543", "1.522", "2.428", "3.532", "4.543"]
    assert shown(panel, "name")[6:] == ["Total", "Hedge: 10Y note", "Hedged"]
    assert shown(panel, "dv01")[-1] == "0.00"
    assert panel.side.trades.text().startswith("Sell 33,7")
    assert panel.side.accrued.text() == "0.201923 per 100"
    assert [each.name for each in panel.price_yield.series] == ["Price", "By duration", "With convexity", "Quote"]
    assert not panel.market_button.isEnabled()
    panel.table.copy(whole=True)
    assert "10Y note\t3.5\t2018-02-15\t10000000\t99-23+\t99.734375" in QGuiApplication.clipboard().text()


def test_what_was_typed_last_is_the_input(panel, qtbot):
    enter(qtbot, panel, TEN_YEARS, "yield", "3.5")
    panel.side.settlement.setDate(QDate(2008, 2, 15))
    assert shown(panel, "quote")[TEN_YEARS] == "100-00"
    enter(qtbot, panel, TEN_YEARS, "price")
    assert panel.lines[TEN_YEARS].quoted == "yield"
    enter(qtbot, panel, TEN_YEARS, "quote", "98-16")
    enter(qtbot, panel, TEN_YEARS, "coupon", "0.125")
    assert shown(panel, "price")[TEN_YEARS] == "98.5000"
    assert panel.portfolio.positions[TEN_YEARS].security.coupon == 0.00125
    panel.side.frequency.textActivated.emit("1")
    assert panel.portfolio.positions[TEN_YEARS].security.frequency == 1
    enter(qtbot, panel, 0, "quote", "0")
    assert shown(panel, "price")[0] == "100.0000"


def test_an_error_stays_in_its_cell_and_out_of_the_totals(panel, qtbot):
    before = panel.portfolio
    enter(qtbot, panel, TEN_YEARS, "maturity", "soon")
    assert shown(panel, "maturity")[TEN_YEARS] == "soon"
    assert panel.messages.messages[0].text.startswith("10Y note: 'soon' is not a date")
    assert panel.portfolio.value == pytest.approx(before.value - before.positions[TEN_YEARS].value)
    assert "has an error" in panel.side.trades.text()
    enter(qtbot, panel, TEN_YEARS, "maturity", "15 Feb 2018")
    assert (panel.portfolio, panel.messages.messages) == (before, [])


def test_rows_come_and_go_and_the_hedge_follows_its_bonds(panel, qtbot):
    panel.side.hedges[1].activated.emit(TEN_YEARS + 1)
    assert "a short bond and a long one" in panel.side.trades.text()
    panel.side.hedges[1].activated.emit(3)
    panel.table.selectRow(0)
    panel.remove_button.click()
    assert shown(panel, "name")[-3:] == ["Hedge: 10Y note", "Hedge: 2Y note", "Hedged"]
    assert (shown(panel, "dv01")[-1], shown(panel, "convexity")[-1]) == ("0.00", "0.00")
    panel.table.selectRow(5)
    panel.remove_button.click()
    assert len(panel.lines) == 5
    panel.table.selectAll()
    panel.remove_button.click()
    assert (panel.model.rowCount(), panel.gains.series) == (0, [])
    panel.add_button.click()
    assert shown(panel, "yield") == ["4.000", ""]


def test_taking_the_markets_bonds(panel, app, tmp_path):
    app.document.open("synthetic", read_text(tmp_path, SYNTHETIC))
    panel.market_button.click()
    assert shown(panel, "name") == ["1M bill", "Bill 2026-04-16", "2Y par", "4% 2035-11-15", "Total"]
    assert shown(panel, "quote")[1:4] == ["3.600%", "100-00", "99-23+"]
    # The next business day, past a weekend and a holiday.
    assert panel.portfolio.positions[0].settlement == dt.date(2026, 1, 20)


def test_opening_a_portfolio(panel, tmp_path, choose_file):
    choose_file(path := tmp_path / "book.csv")
    panel.open_button.click()
    assert "cannot be opened" in panel.messages.messages[0].text and len(panel.lines) == 6
    path.write_text("coupon,maturity,yield,face,settlement\n4%,2036-01-15,4%,2m,2026-01-15\n")
    panel.open_button.click()
    assert shown(panel, "value") == ["2,000,000", "2,000,000"]
