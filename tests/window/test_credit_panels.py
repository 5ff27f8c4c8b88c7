from dataclasses import replace

import pytest

from workbench.panels.credit.curves import CreditPanel
from workbench.panels.credit.tranches import CdoPanel
from workbench.panels.quotes.panel import QuotesPanel
from workbench.panels.views import CDO, CREDIT


def figures(app, calculator):
    app.settle()
    return dict(calculator.page.figures.rows.records) if calculator.page.figures.isVisible() else {}


def turn_to(app, panel, title):
    panel.tabs.open(title)
    app.settle()


def type_in(calculator, name, text):
    calculator.trade.form.editors[name].setText(text)
    calculator.trade.form.editors[name].editingFinished.emit()


def test_the_credit_panel_follows_names_edits_and_settings(app):
    app.open("credit-2005")
    panel = app.panel(CreditPanel)
    assert panel.curves.survival.series[0].y[-1] == pytest.approx(94.2755, abs=1e-3)
    assert list(panel.curves.spreads.series[2].y) == pytest.approx([7, 13, 19, 33])
    turn_to(app, panel, "Bond basis")
    assert len(panel.bonds.basis.series[0].y) == 6 and panel.curves.recovery.isHidden()

    turn_to(app, panel, "Names")
    panel.names.table.activated.emit(panel.names.table.rows.index(1, 0))
    turn_to(app, panel, "Trade")
    assert figures(app, panel.calculator)["Par spread (bp)"] == pytest.approx(521.17)
    assert panel.calculator.page.figures.rows.index(4, 1).data().startswith("2010-")
    quotes = app.panel(QuotesPanel)
    quotes.reveal(next(quote for quote in app.document.state.market.quotes if quote.index == "GM"))
    assert [each.text for each in quotes.model.grid.rows] == ["Citigroup", "GM"]
    assert quotes.model.enter({(1, 0): "300", (1, 2): "600"})
    turn_to(app, app.panel(CreditPanel), "Curves")
    assert sorted(panel.curves.spreads.series[2].y) == pytest.approx([300, 600])

    turn_to(app, panel, "Trade")
    for at in range(panel.calculator.trade.kind.count()):
        panel.calculator.trade.kind.setCurrentIndex(at)
        assert figures(app, panel.calculator) and panel.calculator.page.found[0].value
    panel.calculator.method.setCurrentIndex(1)
    assert figures(app, panel.calculator) and "standard error" in panel.calculator.page.price.text()
    assert "runs past the credit curve's end" in panel.calculator.page.warnings.text()
    type_in(panel.calculator, "name", "Ford")
    assert not figures(app, panel.calculator) and "no curve for the name" in panel.calculator.page.notice.text()
    panel.name.setCurrentText("Citigroup")
    assert figures(app, panel.calculator) and panel.calculator.trade.form.terms()["name"] == "Citigroup"

    panel.tabs.setCurrentIndex(0)
    panel.forms[CREDIT].edited.emit("recovery", "fit")
    app.settle()
    assert panel.curves.recovery.isVisible()


def test_the_cdo_panel_shows_the_skew_the_losses_and_a_price(app):
    app.open("cdx-2004")
    panel = app.panel(CdoPanel)
    assert [list(each.y) for each in panel.compound.series[1:]] == [
        pytest.approx([20.5, 3.9, 17.8, 19.5, 27.3], abs=0.06),
        pytest.approx([74.0, 99.2], abs=0.06),
    ]
    turn_to(app, panel, "Losses")
    assert [each.y.sum() for each in panel.losses.losses.series] == pytest.approx([100, 100], abs=0.06)
    assert panel.losses.defaults.series[0].y[-1] == pytest.approx(6.068, abs=1e-3)
    panel.tabs.setCurrentIndex(2)
    assert figures(app, panel.calculator)["Par spread (bp)"] == pytest.approx(295.71)

    quotes = app.document.state.market.quotes
    app.document.edit_quotes("exclude", [(q, replace(q, excluded=True)) for q in quotes if q.index == "iTraxx"])
    panel.forms[CDO].edited.emit("pool_size", 50)
    assert app.result().pool_size == 50 and panel.pool.count() == 2


@pytest.mark.parametrize("kind", [CreditPanel, CdoPanel])
def test_a_market_without_credit_offers_to_load_it(app, kind):
    app.open("usd-2002")
    panel = app.panel(kind)
    assert "no USD CDS" in panel.notice.text() and panel.load_button.isVisible()
