from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication

import engine
from engine.market.tenor import Tenor
from workbench.panels.local_volatility import LocalVolatilityPanel
from workbench.panels.quotes.panel import QuotesPanel
from workbench.panels.smile.panel import SmilePanel
from workbench.panels.smile.views import Place
from workbench.panels.views import SABR, SMILES

LEFT = Qt.MouseButton.LeftButton


def named(chart):
    return {series.name: series for series in chart.series}


def choose(app, box, text):
    box.setCurrentText(text)
    box.activated.emit(box.currentIndex())
    app.settle()


def open_tab(app, panel, name):
    panel.tabs.open(name)
    app.settle()


@pytest.fixture
def panel(app):
    source = engine.sample("sofr")
    kept = [q for q in source.quotes if not q.vol or (str(q.tenor) in ("2Y", "5Y", "7Y", "10Y"))]
    shown = app.panel(SmilePanel)
    app.document.open("cube", replace(source, quotes=tuple(kept)))
    app.settle()
    return shown


def test_a_smile_is_drawn_through_its_quotes_and_its_arbitrage_is_shaded(app, panel):
    series = named(panel.smile.smile)
    assert panel.smile.smile.title.startswith("5Yx10Y swaption")
    assert np.interp(series["Quotes"].x, series["SABR"].x, series["SABR"].y) == pytest.approx(
        series["Quotes"].y, abs=0.7
    )
    choose(app, panel.expiry, "20Y")
    assert panel.smile.density.shaded
    assert "admits arbitrage" in panel.smile.remark.text()

    panel.forms[SABR].edited.emit("formula", "arbitrage-free")
    app.settle()
    assert not panel.smile.density.shaded
    assert named(panel.smile.density)["SABR"].y.min() >= 0
    choose(app, panel.expiry, "5Y")
    body = named(panel.smile.density)["SABR"].y[60:180]
    assert np.abs(np.diff(body, 2)).max() < 0.01 * body.max(), "the solver's cells show as a staircase"
    choose(app, panel.tenor, "7Y")
    assert "interpolated" in panel.smile.node.text()
    assert [each for each in QApplication.topLevelWidgets() if each.isVisible()] == [app.window]


def test_a_slider_fixes_a_parameter_and_a_click_checks_the_formula(app, panel, monkeypatch):
    monkeypatch.setattr("workbench.panels.smile.work._PATHS", 2048)
    app.qtbot.mouseClick(panel.smile.check.button, LEFT)
    app.settle()
    assert len(named(panel.smile.smile)["Simulated"].x) > 5
    assert "Formula less simulation" in panel.smile.check.remark.text()
    rho = panel.parameters[SABR].rows["rho"]
    rho.slider.setValue(300)
    assert {node.rho for node in app.result().cube.nodes} == {0.475}
    assert "Simulated" not in named(panel.smile.smile)
    app.qtbot.mouseClick(rho.fit, LEFT)
    assert app.result().rms < 0.5


def test_the_cube_is_cut_along_each_axis_and_leads_to_a_smile(app, panel):
    open_tab(app, panel, "Cube")
    page, quoted = panel.cube, {row.quote.label: 1e4 * row.model for row in app.result().rows}
    assert page.heat_map.cells.values.shape == (20, 4)
    page.position.setValue(12)
    assert page.heat_map.cells.values[10, 3] == pytest.approx(quoted["5Yx10Y swaption at ATM+100"])
    page.axis.setCurrentIndex(0)
    assert page.heat_map.cells.values[1, 0] == pytest.approx(quoted["5Yx5Y swaption at ATM-200"])
    page.axis.setCurrentIndex(1)
    assert page.surface.heights.z.shape == (20, 17)
    page.heat_map.clicked.emit(5, 3)
    assert (panel.place, panel.tabs.currentIndex()) == (Place("swaption", Tenor(12), Tenor(120)), 0)


def test_maps_and_greeks_show_the_parameter_set(app, panel):
    open_tab(app, panel, "Maps")
    parameters = app.result().parameters()
    node = next(each for each in parameters["nodes"] if (each["expiry"], each["tenor"]) == ("5Y", "10Y"))
    for tab, name in ((0, "alpha"), (2, "rho"), (3, "nu"), (5, "rms")):
        panel.maps.measure.setCurrentIndex(tab)
        assert panel.maps.heat_map.cells.values[10, 3] == pytest.approx(node[name])
    open_tab(app, panel, "Greeks")
    greeks = next(each for each in parameters["greeks"] if each["strike"] == node["forward"])
    delta, vega = (panel.greeks.charts[name].series[0] for name in ("delta", "vega"))
    at = np.abs(delta.x - 100 * node["forward"]).argmin()
    assert delta.y[at] / vega.y[at] == pytest.approx(greeks["delta"] / greeks["vega"])


def test_caps_are_shown_as_quoted_and_a_miss_leads_to_its_quote(app):
    panel = app.panel(SmilePanel)
    app.open("usd-2002")
    assert named(panel.smile.smile)["Quotes"].y[0] == pytest.approx(48.5)
    choose(app, panel.smile.terms, "Normal")
    assert 100 < named(panel.smile.smile)["Quotes"].y[0] < 160
    for tab in ("Cube", "Greeks", "Fit", "Maps"):
        open_tab(app, panel, tab)
    panel.maps.measure.setCurrentIndex(5)
    assert panel.maps.heat_map.cells.values.shape == (10, 9)
    panel.maps.heat_map.clicked.emit(2, 1)
    assert isinstance(app.window.panel, QuotesPanel)


def test_quotes_with_no_smile_get_a_notice(app):
    panel = app.panel(SmilePanel)
    app.open("gbp-1995")
    assert "Too few strikes" in panel.notice.text()
    assert panel.load_button.isVisible()


@pytest.mark.parametrize("view", SMILES[1:], ids=lambda view: view.model.name)
def test_another_model_is_overlaid_and_chosen(app, view):
    source, panel = engine.sample("usd-2002"), app.panel(SmilePanel)
    app.document.open(
        "caps", replace(source, quotes=tuple(q for q in source.quotes if not q.vol or q.tenor.years <= 1))
    )
    panel.overlays[view].setChecked(True)
    app.settle()
    assert {"SABR", view.title} <= set(named(panel.smile.smile)) & set(named(panel.smile.density))
    choose(app, panel.model, view.title)
    assert panel.forms[view].isVisible()
    assert panel.headline.text() == app.result().headline()
    open_tab(app, panel, "Term structures")
    drawn = [chart.title for chart in panel.structures.charts if chart.isVisible() and chart.series]
    assert drawn == list(app.result().term_structures(np.ones(1))) != []
    name, first = next(iter(panel.parameters[view].rows.items()))
    first.slider.setValue(first.slider.maximum() // 3)
    assert isinstance(getattr(app.document.state.settings(view), name), float)


def test_dupires_surface_stands_beside_the_lmms(app, monkeypatch):
    monkeypatch.setattr("workbench.panels.local_volatility._CHECK_PATHS", 1024)
    app.open("usd-2002")
    panel = app.panel(LocalVolatilityPanel)
    panel.beside.setChecked(True)
    app.settle()
    assert panel.surface.isVisible()
    assert panel.dupire.surface.isVisible()
    assert "driftless diffusion" in panel.dupire.remark.text()
    assert any("calendar arbitrage" in message.text for message in panel.messages.messages)
    panel.check.click()
    app.settle()
    assert "Smile less simulation" in panel.dupire.remark.text()
    panel.dupire_form.edited.emit("tenor", "10Y")
    app.settle()
    assert "no 10Y rate" in panel.dupire.remark.text()
