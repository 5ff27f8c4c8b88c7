import random
import threading
from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QGuiApplication

import engine
from engine.fitting.idle import idle_warnings
from engine.models.lmm.pricing import Pricer
from workbench.document.state import LMM, SHORT_RATE, State
from workbench.panels.caplets import CapletsPanel
from workbench.panels.local_volatility import LocalVolatilityPanel
from workbench.panels.quotes.panel import QuotesPanel
from workbench.widgets.chart import Chart

CONTROL = Qt.KeyboardModifier.ControlModifier


@pytest.fixture
def quotes(app):
    app.open("sofr")
    return app.panel(QuotesPanel)


@pytest.fixture
def held(monkeypatch):
    """Once armed, holds a fit in mid-flight until released."""
    gate, entered, price = threading.Event(), threading.Event(), Pricer.__call__

    def slowly(*arguments):
        entered.set()
        gate.wait(0.2)
        return price(*arguments)

    def arm():
        monkeypatch.setattr(Pricer, "__call__", slowly)
        return entered, gate

    yield arm
    gate.set()


def select(panel, label):
    cell = next(cell for cell, quote in panel.model.grid.cells.items() if quote.label == label)
    panel.table.setCurrentIndex(panel.model.index(*cell))
    panel.table.setFocus()
    return cell


def type_value(app, panel, label, text):
    select(panel, label)
    app.qtbot.keyClick(panel.table, Qt.Key.Key_F2)
    editor = panel.table.focusWidget()
    app.qtbot.keyClicks(editor, text)
    app.qtbot.keyClick(editor, Qt.Key.Key_Return)
    app.qtbot.wait(1)


def fit_row(app, label):
    return next(row for row in app.result().rows if row.quote.label == label)


def test_an_edit_refits_and_undoes(app, quotes):
    before, picture = fit_row(app, "5Yx10Y swaption"), quotes.preview.heights
    type_value(app, quotes, "5Yx10Y swaption", "84.2")
    after = fit_row(app, "5Yx10Y swaption")
    assert after.quote.value == 0.00842
    assert after.model > before.model
    assert quotes.preview.heights is not picture
    assert "edited" in quotes.facts.text()
    app.qtbot.keyClick(quotes.table, Qt.Key.Key_Z, CONTROL)
    assert fit_row(app, "5Yx10Y swaption") == before
    app.window.redo_action.trigger()
    assert fit_row(app, "5Yx10Y swaption") == after


@pytest.mark.parametrize(("text", "message"), [("lots", "not a number"), ("8420", "implausible"), ("nan", "finite")])
def test_a_bad_value_is_refused_in_place(app, quotes, text, message):
    type_value(app, quotes, "5Yx10Y swaption", text)
    assert quotes.error.isVisible()
    assert message in quotes.error.text()
    assert app.document.undo_stack.count() == 0


def test_exclude_and_weight(app, quotes):
    select(quotes, "20Yx1Y swaption")
    miss = fit_row(app, "20Yx1Y swaption").miss
    app.qtbot.keyClick(quotes.table, Qt.Key.Key_Delete)
    assert fit_row(app, "20Yx1Y swaption").note == "excluded"
    assert quotes.exclude.isChecked()
    quotes.exclude.click()
    quotes.weight.setValue(20)
    assert abs(fit_row(app, "20Yx1Y swaption").miss) < 0.3 * abs(miss)
    assert quotes.table.currentIndex().data().startswith("*")


def test_a_block_pastes_as_one_step_or_not_at_all(app, quotes):
    select(quotes, "1Yx1Y swaption")
    QGuiApplication.clipboard().setText("90.5\tnonsense\n")
    app.qtbot.keyClick(quotes.table, Qt.Key.Key_V, CONTROL)
    assert (app.document.undo_stack.count(), quotes.error.isVisible()) == (0, True)
    QGuiApplication.clipboard().setText("90.5\t92,5\r\n0.94%\t\r\n")
    app.qtbot.keyClick(quotes.table, Qt.Key.Key_V, CONTROL)
    assert [fit_row(app, f"{term} swaption").quote.value for term in ("1Yx1Y", "1Yx2Y", "18Mx1Y")] == [
        0.00905,
        0.00925,
        0.0094,
    ]
    assert app.document.undo_stack.count() == 1
    quotes.table.copy(whole=True)
    assert "\n1Y\t90.5\t92.5\t" in QGuiApplication.clipboard().text()


def test_typing_in_an_empty_cell_adds_a_quote(app):
    app.open("gbp-1995")
    panel = app.panel(QuotesPanel)
    panel.model.enter({(1, 1): "16"})
    assert fit_row(app, "1Yx3Y swaption").used


def test_a_contradiction_is_shown_and_leads_to_its_quote(app):
    app.open("gbp-1995")
    type_value(app, app.panel(QuotesPanel), "3Mx3Y swaption", "3")
    messages = app.panel(LocalVolatilityPanel).messages
    assert "out of reach" in messages.item(0).text()
    app.qtbot.mouseClick(
        messages.viewport(), Qt.MouseButton.LeftButton, pos=messages.visualItemRect(messages.item(0)).center()
    )
    assert app.window.panel.selected.text() == "3Mx3Y swaption"


def test_fifty_quick_edits_leave_the_result_of_the_last(app, quotes):
    choice, arrived = random.Random(6), []
    app.document.outcome_arrived.connect(lambda view: arrived.append(app.document.current(view) is not None))
    for _ in range(50):
        cell = choice.randrange(16), choice.randrange(10)
        quotes.model.enter({cell: f"{1e4 * quotes.model.grid.cells[cell].value + choice.uniform(-0.5, 0.5):.2f}"})
        app.qtbot.wait(choice.choice([0, 0, 5, 30]))
    panel = app.panel(LocalVolatilityPanel)
    cold = engine.calibrate("lmm", app.document.state.chosen).parameters
    assert np.abs(app.result().volatility - np.concatenate(cold["volatility"])).max() < 2e-4
    assert panel.surface.heights.z[0] == pytest.approx(1e4 * app.result().normal_volatility[:121])
    assert all(arrived)
    assert not panel.veil.isVisible()


def test_a_cancelled_fit_leaves_the_old_result_greyed_and_unexportable(app, held):
    app.open("gbp-1995")
    panel, (entered, gate) = app.window.panel, held()
    app.document.change_settings(LMM, {"factors": 5})
    app.qtbot.waitUntil(entered.is_set)
    app.qtbot.waitUntil(panel.veil.isVisible)
    assert app.window.job_status.text()
    app.qtbot.mouseClick(app.window.cancel_button, Qt.MouseButton.LeftButton)
    gate.set()
    app.qtbot.wait(200)
    assert app.document.current(LMM) is None
    assert panel.again.isVisible()
    assert not app.window.export_action.isEnabled()
    app.qtbot.mouseClick(panel.again, Qt.MouseButton.LeftButton)
    assert app.result().grid.loadings.shape[1] == 5
    assert not panel.veil.isVisible()


def test_closing_during_a_fit_stops_the_worker_and_lands_nothing(app, held):
    entered, _ = held()
    app.window.files.open_sample("sofr")
    app.qtbot.waitUntil(entered.is_set)
    app.window.close()
    assert [thread for thread in threading.enumerate() if thread.name.startswith("ratebench")] == []
    app.qtbot.wait(50)
    assert app.document.outcomes == {}


def test_an_internal_error_is_shown_in_place(app, monkeypatch, caplog):
    monkeypatch.setattr(Pricer, "__call__", lambda *_: 1 / 0)
    app.open("gbp-1995")
    assert "ZeroDivisionError" in app.window.error.text()
    assert not app.window.export_action.isEnabled()
    caplog.clear()


def test_export_and_save_keep_the_edits(app, quotes, tmp_path, choose_file):
    type_value(app, quotes, "5Yx10Y swaption", "84.2")
    select(quotes, "1Yx1Y swaption")
    quotes.toggle_exclusion()
    app.settle()
    for action, name in ((app.window.export_action, "set"), (app.window.save_action, "quotes")):
        choose_file(tmp_path / name)
        action.trigger()
        app.settle()
    assert engine.load(tmp_path / "set.json").parameters == app.result().parameters()
    assert engine.read_quotes(tmp_path / "quotes.csv").quotes == app.document.state.market.quotes
    choose_file(tmp_path / "no" / "such.json")
    app.window.export_action.trigger()
    app.settle()
    assert "cannot be written" in app.window.error.text()


def test_a_file_of_several_markets_is_picked_from(app, markets):
    app.window.files.open_paths([markets / "ore/Example_32/market.txt"])
    assert len(app.result().fitted) == 167
    assert (app.window.picker.currency.currentText(), app.window.picker.index.currentText()) == ("EUR", "EURIBOR6M")
    app.qtbot.keyClick(app.window.picker.currency, Qt.Key.Key_Down)
    assert {row.quote.index for row in app.result().rows} == {"LIBOR6M"}


def test_a_file_that_cannot_be_read_leaves_the_open_work(app, tmp_path):
    app.open("gbp-1995")
    state = app.document.state
    (tmp_path / "empty.csv").write_text("")
    app.window.files.open_paths([tmp_path / "empty.csv"])
    app.settle()
    assert "empty.csv" in app.window.error.text()
    assert app.document.state is state


def test_a_plotted_quote_follows_its_edit_though_the_result_does_not_rest_on_it(app):
    app.open("gbp-1995")
    panel, before = app.panel(CapletsPanel), app.result()
    quote = next(each for each in app.document.state.chosen.quotes if each.kind == "caplet")
    app.document.edit_quotes("edit", [(quote, replace(quote, value=0.25))])
    assert app.result() is before
    quoted = [each for chart in panel.findChildren(Chart) for each in chart.series if each.name == "Quoted caplets"]
    assert quoted[0].y.max() == pytest.approx(25)


def test_a_hidden_setting_is_left_out_of_the_run_and_keeps_its_value():
    view = SHORT_RATE["hull-white"]
    state = State().setting(view, {"sigma": 0.01}).setting(view, {"volatility": "piecewise"})
    assert idle_warnings(state.typed(view))
    assert not idle_warnings(state.settings(view))
    assert state.setting(view, {"volatility": "constant"}).settings(view).sigma == 0.01
