import datetime as dt
import threading
from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QLineEdit, QSlider

import engine
from workbench.document.state import CORRELATION, HISTORY
from workbench.panels.correlation import CorrelationPanel
from workbench.panels.history.panel import HistoryPanel
from workbench.panels.hjm.panel import HjmPanel
from workbench.panels.local_volatility import LocalVolatilityPanel
from workbench.widgets.figure import Figure


def enter(app, field, text):
    field.selectAll()
    app.qtbot.keyClicks(field, text)
    app.qtbot.keyClick(field, Qt.Key.Key_Return)
    app.settle()


def priced(app, calculator):
    app.qtbot.waitUntil(lambda: not calculator.jobs.busy, timeout=30_000)
    return {line.method: line.price for line in calculator.lines}


@pytest.fixture
def history(app):
    app.open("history")
    return app.panel(HistoryPanel)


def test_the_empty_panel_offers_the_sample(app):
    app.open("gbp-1995")
    panel = app.panel(HistoryPanel)
    app.qtbot.mouseClick(panel.sample_button, Qt.MouseButton.LeftButton)
    app.qtbot.waitUntil(panel.content.isVisible, timeout=30_000)
    assert "level" in panel.headline.text()
    assert all(figure.isVisible() for figure in panel.findChildren(Figure))
    assert (app.window.width(), app.window.height()) == (1366, 740)


def test_scrubbing_shows_each_day_and_computes_nothing(app, history):
    result = app.result()
    app.qtbot.keyClick(history.scrubber, Qt.Key.Key_Home)
    app.qtbot.keyClick(history.scrubber, Qt.Key.Key_Right)
    assert (history.date.text(), app.document.jobs.busy) == ("2025-01-16", False)
    assert history.curve.series[0].y == pytest.approx(100 * result.forwards[1])
    history.timeline.marker.setValue(np.datetime64("2025-06-10").astype(float))
    history.timeline.marker.sigDragged.emit(history.timeline.marker)
    assert history.curve.title == "Forward curve on 2025-06-10"
    assert history.timeline.describe(history.timeline.marker.value(), 4).endswith("% on 2025-06-10")
    enter(app, history.forms[HISTORY].editors["start"], "2025-03-03")
    assert (str(app.result().dates[0]), history.date.text()) == ("2025-03-03", "2025-06-10")
    app.document.change_settings(HISTORY, {"forwards": "instantaneous"})
    app.settle()
    assert history.curve.series[0].style == "line"


def test_a_bad_day_leads_to_its_quote(app, history):
    quote = app.document.state.market.quotes[1005]
    app.document.edit_quotes("edit", [(quote, replace(quote, value=0.09))])
    assert app.result().left_out.tolist() == [quote.date]
    history.messages.itemClicked.emit(history.messages.item(0))
    assert app.document.state.choice.date == quote.date
    assert app.window.panel.table.currentIndex().data().startswith("9")


def test_the_export_is_pythons_whichever_day_is_picked(app, history, choose_file, tmp_path):
    app.document.apply("pick", app.document.state.choosing(dt.date(2025, 6, 10)))
    app.settle()
    choose_file(tmp_path / "window.json")
    app.window.export_action.trigger()
    app.settle()
    engine.calibrate("pca", engine.sample("history")).save(tmp_path / "python.json")
    assert (tmp_path / "window.json").read_bytes() == (tmp_path / "python.json").read_bytes()
    app.panel(HjmPanel)
    assert app.result().parameters() == engine.calibrate("hjm", engine.sample("history"), end="2025-06-10").parameters


def test_one_click_hands_the_estimate_on_and_it_outlives_the_file(app, history):
    estimate = app.result().estimate
    for button in history.use_buttons.values():
        button.click()
        app.settle()
        assert not button.isEnabled()
    app.open("gbp-1995")
    app.panel(LocalVolatilityPanel)
    assert app.result().grid.correlation.matrix == pytest.approx(estimate.correlation)
    assert str(estimate) in app.panel(HjmPanel).headline.text()
    app.panel(CorrelationPanel).forms[CORRELATION].editors["history"].click()
    assert app.result().source == "quotes"


def test_the_fan_the_bonds_and_the_fit(app):
    app.open("gbp-1995")
    panel = app.panel(HjmPanel)
    scenarios = app.result().scenarios
    app.qtbot.keyClick(panel.time, Qt.Key.Key_Right)
    assert "in 2 years" in panel.fan.title
    assert panel.fan.series[0].y == pytest.approx(100 * scenarios.fans[3].percentiles[2])
    assert panel.bond_misses.series[0].y == pytest.approx(scenarios.misses)
    assert sum(len(each.y) for each in panel.misses.series) == len(app.result().fitted)
    assert panel.parameters.rows["k1"].number.text() == f"{round(app.result().volatility.k1, 4):g}"
    enter(app, panel.parameters.rows["b"].number, "0")
    assert not panel.volatilities.series[1].y.any()
    assert "in 2 years" in panel.fan.title
    inputs = [each for kind in (QComboBox, QLineEdit, QSlider) for each in panel.findChildren(kind)]
    assert all(each.toolTip() or each.parent().toolTip() for each in inputs)


def test_the_calculator(app):
    app.open("gbp-1995")
    panel = app.panel(HjmPanel)
    calculator = panel.calculator
    calculator.paths.setText("4000")
    panel.tabs.setCurrentIndex(3)
    trade = {"type": "bond_option", "side": "call", "expiry": "2Y", "tenor": "5Y", "strike": "ATM", "coupon": 0.04}
    expected = 100 * engine.price(engine.calibrate("hjm", engine.sample("gbp-1995")), trade).price[0]
    assert priced(app, calculator)["auto"].value == pytest.approx(expected)
    for at in range(calculator.trade.kind.count()):
        calculator.trade.kind.setCurrentIndex(at)
        prices = priced(app, calculator)
        assert all(abs(prices[m].value - prices["auto"].value) < 3 * prices[m].stderr for m in ("markov", "simulation"))
    enter(app, calculator.trade.form.editors["expiry"], "soon")
    assert priced(app, calculator) == {}
    assert "a tenor such as 18M" in calculator.remark.text()


def test_closing_the_window_stops_the_calculator(app):
    others = set(threading.enumerate())
    app.open("history")
    panel = app.panel(HjmPanel)
    panel.calculator.paths.setText("100000000")
    panel.tabs.setCurrentIndex(3)
    app.qtbot.waitUntil(lambda: len(panel.calculator.lines) == 2, timeout=30_000)
    assert panel.calculator.jobs.busy
    app.window.close()
    assert set(threading.enumerate()) <= others
