import numpy as np
import pytest
from PySide6.QtCore import Qt

from tests.support.markets import small_market
from workbench.document.state import SHORT_RATE
from workbench.panels.quotes.panel import QuotesPanel
from workbench.panels.short_rate.panel import ShortRatePanel

LEFT = Qt.MouseButton.LeftButton


@pytest.fixture
def panel(app):
    shown = app.panel(ShortRatePanel)
    app.document.open("synthetic", small_market())
    app.settle()
    return shown


def click(app, term):
    grid = app.window.panel.grid
    (cell,) = [cell for cell, row in grid.placed.items() if row.quote.term == term]
    app.qtbot.mouseClick(grid, LEFT, pos=grid.cell_box(*cell).center().toPoint())
    app.settle()


def fitted_terms(app):
    return sorted(row.quote.term for row in app.result().fitted)


def test_clicks_pick_the_basket(app, panel):
    panel.pick.setChecked(True)
    # The second lies beyond the first one's end, where nothing is priced.
    for term in ("1Yx2Y", "5Yx5Y", "2Yx1Y", "1Yx2Y"):
        click(app, term)
    assert fitted_terms(app) == ["2Yx1Y", "5Yx5Y"]
    assert panel.forms[panel.view].editors["basket"].currentText() == "5Yx5Y,2Yx1Y"
    app.document.change_settings(panel.view, {"basket": "coterminal:4Y"})
    app.settle()
    click(app, "2Yx2Y")
    assert fitted_terms(app) == ["1Yx3Y", "3Yx1Y"]
    app.document.undo_stack.undo()
    assert len(fitted_terms(app)) == 3


def test_otherwise_a_click_leads_to_the_quote(app, panel):
    click(app, "2Yx5Y")
    assert isinstance(app.window.panel, QuotesPanel)


def test_a_parameter_is_fixed_typed_and_freed(app, panel):
    form, best = panel.parameters[panel.view], app.result().values
    sigma = form.rows["sigma"]
    sigma.fit.click()
    assert app.document.state.settings(panel.view).sigma == best["sigma"]
    for text in ("lots", "95"):
        sigma.number.selectAll()
        app.qtbot.keyClicks(sigma.number, text)
        app.qtbot.keyClick(sigma.number, Qt.Key.Key_Return)
        assert form.error.isVisible() == (text == "lots")
    assert app.result().values["sigma"] == pytest.approx(0.0095)
    assert (sigma.number.text(), sigma.fit.isChecked()) == ("95 bp", False)
    sigma.fit.click()
    assert app.result().values == pytest.approx(best)


def test_a_drag_moves_the_misses_and_undoes_at_once(app, panel):
    slider, before = panel.parameters[panel.view].rows["mean_reversion"].slider, app.result().rms
    slider.setSliderDown(True)
    seen = []
    for stop in (250, 300):
        slider.setValue(stop)
        app.qtbot.waitUntil(lambda stop=stop: app.result().values["mean_reversion"] == round(stop / 1000 - 0.1, 3))
        seen.append(np.nanmax(np.abs(panel.grid.cells.values)))
    slider.setSliderDown(False)
    assert seen[0] < seen[1]
    app.document.undo_stack.undo()
    assert app.result().rms == pytest.approx(before)


def test_every_model_shows_its_charts(app, panel):
    app.document.change_settings(panel.view, {"basket": "coterminal:4Y"})
    for at in range(len(SHORT_RATE)):
        panel.model_choice.activated.emit(at)
        app.settle()
        assert panel.chart_choice.count()
        for chart in range(panel.chart_choice.count()):
            panel.chart_choice.setCurrentIndex(chart)
            panel.redraw()
            assert panel.chart.series
            assert all(np.isfinite(each.y).all() for each in panel.chart.series)


def test_models_are_compared_on_one_basket_and_one_scale(app, panel):
    app.document.change_settings(panel.view, {"horizon": "7Y"})
    panel.page.setCurrentIndex(3)
    app.settle()
    one, two = (panel.comparison.grids[SHORT_RATE[name]] for name in ("hull-white", "g2"))
    assert one.isVisible() and two.isVisible()
    assert one.cells.scale == two.cells.scale
    assert one.placed.keys() == two.placed.keys()
    rms = [float(panel.comparison.table.model().index(row, 2).data()) for row in range(2)]
    assert rms[1] < rms[0]
    panel.ticks[SHORT_RATE["g2"]].click()
    assert not two.isVisible()
