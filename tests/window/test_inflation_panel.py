import pytest

from workbench.panels.inflation.panel import INFLATION, InflationPanel
from workbench.panels.quotes.panel import QuotesPanel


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
    model, quotes = panel.basis.gaps.series
    assert model.y[-1] == pytest.approx(quotes.y[-1]) == pytest.approx(-7, abs=0.1)
    panel.volatility.family.setCurrentText("Zero coupon")
    panel.volatility.maturity.setCurrentText("10Y")
    assert [len(each.x) for each in panel.volatility.smiles.series] == [41, 6]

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
    page = panel.trades
    for at in range(page.type.count()):
        page.type.setCurrentIndex(at)
        app.settle()
        assert page.price.text().startswith("Price ")
        shown = sum(flow.present_value for flow in page.flows.rows.records)
        assert shown == pytest.approx(page.found.valuation.value, abs=0.005)
    assert not page.warnings.isVisible()
    page.type.setCurrentIndex(0)
    page.form.editors["tenor"].setText("40Y")
    page.form.editors["tenor"].editingFinished.emit()
    app.settle()
    assert "runs past the EUHICPXT curve's end" in page.warnings.text()
    page.form.editors["start"].setText("2022-03-01")
    page.form.editors["start"].editingFinished.emit()
    app.settle()
    assert "fixing of Dec 2021" in page.price.text()
    assert not page.flows.rows.records
