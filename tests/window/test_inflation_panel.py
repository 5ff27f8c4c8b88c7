import pytest

from workbench.panels.inflation.panel import InflationPanel
from workbench.panels.quotes.panel import QuotesPanel
from workbench.panels.views import INFLATION


def test_without_inflation_quotes_it_offers_to_load_some(app):
    app.open("gbp-1995")
    panel = app.panel(InflationPanel)
    assert "no GBP zero-coupon inflation swaps" in panel.notice.text()
    assert panel.load_button.isVisible()


def test_the_pictures_follow_the_model(app):
    app.open("inflation")
    panel = app.panel(InflationPanel)
    curve, swaps = panel.curves.breakevens.series
    assert curve.y[swaps.x.astype(int) - 1] == pytest.approx(swaps.y)
    assert [each.name for each in panel.curves.levels.series] == ["Forward", "Fixings"]
    panel.tabs.open("YoY basis")
    app.settle()
    model, quotes = panel.basis.gaps.series
    assert model.y[-1] == pytest.approx(quotes.y[-1]) == pytest.approx(-7, abs=0.1)
    panel.tabs.open("Volatility")
    panel.volatility.family.setCurrentText("Zero coupon")
    panel.volatility.maturity.setCurrentText("10Y")
    app.settle()
    assert [len(each.x) for each in panel.volatility.smiles.series] == [41, 6]

    panel.tabs.open("YoY basis")
    app.document.change_settings(INFLATION, {"form": "hjm"})
    assert app.result().model.dynamics.form == "hjm"
    assert "Convexity alone" in [each.name for each in panel.basis.gaps.series]
    editors = panel.forms[INFLATION].editors
    assert (editors["inflation_reversion"].isVisible(), editors["smile"].isVisible()) == (True, False)
    assert app.window.width() <= 1366
    assert app.window.height() <= 740

    panel.fit_table.activated.emit(panel.fit_table.model().index(0, 0))
    assert isinstance(app.window.panel, QuotesPanel)


def test_each_trade_prices_and_a_fault_shows_in_place(app):
    app.open("inflation")
    panel = app.panel(InflationPanel)
    panel.tabs.setCurrentIndex(4)
    page, trade = panel.calculator.page, panel.calculator.trade
    for at in range(trade.kind.count()):
        trade.kind.setCurrentIndex(at)
        app.settle()
        assert page.price.text().startswith("Price ")
        shown = sum(flow.present_value for flow in page.flows.rows.records)
        assert shown == pytest.approx(page.found[0].value, abs=0.005)
    assert not page.warnings.isVisible()
    trade.kind.setCurrentIndex(0)
    trade.form.editors["tenor"].setText("40Y")
    trade.form.editors["tenor"].editingFinished.emit()
    app.settle()
    assert "runs past the EUHICPXT curve's end" in page.warnings.text()
    trade.form.editors["start"].setText("2022-03-01")
    trade.form.editors["start"].editingFinished.emit()
    app.settle()
    assert "fixing of Dec 2021" in page.notice.text()
    assert not page.flows.isVisible()
    app.window.undo_action.trigger()
    app.settle()
    assert page.flows.isVisible() and "start" not in trade.form.terms()
    assert app.document.state.calculators[trade.contract.type]["tenor"] == "40Y"
