from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QEvent, QObject, QPoint, QPointF, Qt
from PySide6.QtGui import QGuiApplication, QImage, QMouseEvent, QWheelEvent
from PySide6.QtSvg import QSvgRenderer

import engine
from workbench.document.state import ABCD, CAPLETS, CAPS_ALONE, CORRELATION, HJM, LMM
from workbench.panels.bonds.panel import BondsPanel
from workbench.panels.caplets import CapletsPanel
from workbench.panels.correlation import CorrelationPanel
from workbench.panels.curves.panel import CurvesPanel
from workbench.panels.fit import FitPanel
from workbench.panels.hjm.panel import HjmPanel
from workbench.panels.local_volatility import LocalVolatilityPanel
from workbench.panels.quotes.panel import QuotesPanel
from workbench.panels.sections import SECTIONS
from workbench.widgets.chart import Chart
from workbench.widgets.figure import Figure
from workbench.widgets.theme import theme

PANELS = [kind for kinds in SECTIONS.values() for kind in kinds]
LEFT = Qt.MouseButton.LeftButton


def hover(widget, point):
    nothing = Qt.MouseButton.NoButton
    event = QMouseEvent(QEvent.Type.MouseMove, point, point, nothing, nothing, Qt.KeyboardModifier.NoModifier)
    QGuiApplication.sendEvent(widget, event)


def colours_in(image):
    pixels = image.convertToFormat(QImage.Format.Format_RGB32)
    return len(np.unique(np.frombuffer(pixels.constBits(), np.uint32)))


def type_setting(app, view, name, text):
    editor = app.window.panel.forms[view].editors[name]
    line = editor.lineEdit() if hasattr(editor, "lineEdit") else editor
    line.selectAll()
    app.qtbot.keyClicks(line, text)
    app.qtbot.keyClick(line, Qt.Key.Key_Return)


OWN_SAMPLES = {
    "History": "history",
    "Smiles": "usd-2002",
    "Inflation": "inflation",
    "Credit": "credit-2005",
    "CDO": "cdx-2004",
    "xVA": "eur-2016",
    "Runs": "daily-caps",
}


@pytest.mark.parametrize("kind", PANELS, ids=lambda kind: kind.title)
def test_every_panel_draws_light_and_dark_and_fits_a_small_screen(app, kind):
    panel = app.panel(kind)
    app.open(OWN_SAMPLES.get(kind.title, "gbp-1995"))
    if kind.title == "Snapshots":
        app.panel(LocalVolatilityPanel)
        app.window.pin_action.trigger()
        app.settle()
        app.document.change_settings(LMM, {"tolerance": 2})
        app.panel(kind)
    for dark in (False, True):
        app.window.dark_action.setChecked(dark)
        app.settle()
        assert panel.content.isVisible()
        assert panel.headline.text()
        figures = [figure for figure in panel.findChildren(Figure) if figure.isVisible()]
        assert figures
        assert all(colours_in(figure.grab().toImage()) > 50 for figure in figures)
        assert all(figure.grab().toImage().pixelColor(3, 3).name() == theme().paper for figure in figures)
        assert app.window.width() <= 1366
        assert app.window.height() <= 740


@pytest.mark.parametrize(
    "kind", [kind for kind in PANELS if kind.title in OWN_SAMPLES.keys() - {"xVA", "Runs"}], ids=lambda kind: kind.title
)
def test_a_panel_says_what_a_market_lacks(app, kind):
    panel = app.panel(kind)
    app.open("gbp-1995")
    assert panel.notice.isVisible()
    assert len(panel.notice.text()) > 30


@pytest.mark.parametrize("kind", [kind for kind in PANELS if kind is not BondsPanel])
def test_a_panel_without_quotes_offers_to_load_some(app, kind):
    panel = app.panel(kind)
    assert "No quotes are loaded" in panel.notice.text()
    assert panel.load_button.isVisible()
    assert not app.window.export_action.isEnabled()


def test_every_plot_saves_as_png_and_svg(app, tmp_path):
    app.open("gbp-1995")
    for kind in (LocalVolatilityPanel, CorrelationPanel):
        for figure in (each for each in app.panel(kind).findChildren(Figure) if each.isVisible()):
            figure.save(tmp_path / "plot.png")
            figure.save(tmp_path / "plot.svg")
            assert colours_in(QImage(str(tmp_path / "plot.png"))) > 50
            assert QSvgRenderer(str(tmp_path / "plot.svg")).isValid()
            assert figure.title in (tmp_path / "plot.svg").read_text(encoding="utf-8")


def test_the_surface_turns_zooms_and_reads_out(app):
    app.open("sofr")
    panel = app.panel(LocalVolatilityPanel)
    surface, model = panel.surface, app.result()
    hover(surface, surface.position_of(20, 60))
    assert surface.readout.startswith(f"{1e4 * model.grid.square(model.normal_volatility)[20, 61]:.2f} bp from 4.50")
    app.qtbot.mouseClick(surface, LEFT, pos=surface.position_of(20, 60).toPoint())
    assert abs(panel.time_slider.value() - 20) <= 1
    assert abs(panel.forward_slider.value() - 60) <= 1

    before, camera = surface.grab().toImage(), surface.camera
    app.qtbot.mousePress(surface, LEFT, pos=QPoint(200, 200))
    hover(surface, QPointF(280, 230))
    app.qtbot.mouseRelease(surface, LEFT, pos=QPoint(280, 230))
    assert surface.camera.azimuth > camera.azimuth
    assert surface.camera.elevation > camera.elevation
    assert surface.grab().toImage() != before
    wheel = QWheelEvent(
        QPointF(9, 9),
        QPointF(9, 9),
        QPoint(),
        QPoint(0, 120),
        Qt.MouseButton.NoButton,
        Qt.KeyboardModifier.NoModifier,
        Qt.ScrollPhase.NoScrollPhase,
        False,
    )
    QGuiApplication.sendEvent(surface, wheel)
    assert surface.camera.zoom > 1
    app.qtbot.keyClick(surface, Qt.Key.Key_Home)
    assert surface.camera == camera


def test_slices_and_heat_map_show_the_parameter_set_in_either_unit(app):
    app.open("gbp-1995")
    panel = app.panel(LocalVolatilityPanel)
    p = engine.calibrate("lmm", engine.sample("gbp-1995")).parameters
    panel.time_slider.setValue(4)
    panel.forward_slider.setValue(9)
    assert panel.by_time.series[0].y == pytest.approx(100 * np.array(p["volatility"][4]))
    assert panel.by_forward.series[0].y == pytest.approx([100 * p["volatility"][i][9 - i] for i in range(10)])
    app.qtbot.keyClick(panel.units, Qt.Key.Key_Up)
    panel.picture_choice.setCurrentIndex(1)
    hover(panel.heat_map, panel.heat_map.cell_box(4, 9).center())
    assert panel.heat_map.readout.startswith(f"{1e4 * p['volatility'][4][5] * p['forwards'][10]:.2f} bp")


def test_the_three_surfaces_can_be_compared(app):
    app.open("gbp-1995")
    panel = app.panel(LocalVolatilityPanel)
    panel.compare.setChecked(True)
    app.settle()
    assert [series.name for series in panel.by_time.series] == ["Non-parametric", "abcd", "Caps alone"]
    app.qtbot.keyClick(panel.surface_choice, Qt.Key.Key_Down)
    assert app.document.surface is ABCD
    assert "δ from" in panel.details.text()
    app.qtbot.keyClick(panel.surface_choice, Qt.Key.Key_Down)
    assert app.document.surface is CAPS_ALONE
    assert {row.quote.kind for row in app.result().fitted} == {"cap"}
    panel.forward_slider.setValue(20)
    assert np.ptp(panel.by_forward.series[0].y) == 0


def test_the_smoothness_slider_refits_and_one_drag_is_one_undo(app):
    app.open("gbp-1995")
    panel = app.panel(LocalVolatilityPanel)
    panel.smoothness.setSliderDown(True)
    for stop, rms in ((14, 1.0), (17, 2.0)):
        panel.smoothness.setValue(stop)
        app.qtbot.waitUntil(lambda rms=rms: f"RMS miss {rms:.2f}" in panel.headline.text())
    panel.smoothness.setSliderDown(False)
    assert app.document.undo_stack.count() == 1
    app.qtbot.keyClick(panel.smoothness, Qt.Key.Key_Home)
    assert app.result().certificate.certified
    assert "Certified" in panel.details.text()
    for _ in range(2):
        app.window.undo_action.trigger()
    assert app.result().rms == pytest.approx(0.5, abs=0.01)
    assert panel.forms[LMM].editors["tolerance"].text() == "0.5"


def test_a_bad_setting_is_refused_in_place_and_a_good_one_reaches_every_panel(app):
    app.open("gbp-1995")
    panel = app.panel(LocalVolatilityPanel)
    type_setting(app, LMM, "shift", "3")
    assert "reads as 300%" in panel.forms[LMM].error.text()
    assert app.document.undo_stack.count() == 0
    type_setting(app, LMM, "shift", "2%")
    assert panel.forms[LMM].error.isHidden()
    panel.forms[LMM].editors["factors"].setValue(6)
    assert (app.result().shift, app.result().grid.loadings.shape[1]) == (0.02, 6)
    correlation = app.panel(CorrelationPanel)
    assert correlation.forms[CORRELATION].editors["factors"].value() == 6
    assert "0.407380" in correlation.headline.text()
    assert np.linalg.norm(correlation.difference.cells.values) == pytest.approx(0.407380, abs=1e-6)
    correlation.method.setCurrentIndex(1)
    assert np.linalg.norm(correlation.difference.cells.values) == pytest.approx(0.501, abs=1e-3)


def test_a_prior_is_chosen_from_a_file(app, tmp_path, choose_file):
    engine.calibrate("lmm-abcd", engine.sample("gbp-1995")).save(tmp_path / "prior.json")
    app.open("gbp-1995")
    choose_file(tmp_path / "prior.json")
    app.qtbot.mouseClick(app.window.panel.forms[LMM].editors["prior"], LEFT)
    expected = engine.calibrate("lmm", engine.sample("gbp-1995"), prior=tmp_path / "prior.json").parameters
    assert app.result().volatility == pytest.approx(np.concatenate(expected["volatility"]), abs=1e-4)


def test_a_click_on_a_miss_leads_to_its_quote(app):
    app.open("sofr")
    fit = app.panel(FitPanel)
    cell = next(cell for cell, row in fit.grid.placed.items() if row.quote.label == "5Yx10Y swaption")
    assert fit.grid.cells.values[cell] == fit.grid.placed[cell].miss
    app.qtbot.mouseClick(fit.grid, LEFT, pos=fit.grid.cell_box(*cell).center().toPoint())
    assert isinstance(app.window.panel, QuotesPanel)
    assert app.window.panel.selected.text() == "5Yx10Y swaption"

    table = app.panel(FitPanel).table
    app.qtbot.mouseClick(table.viewport(), LEFT, pos=table.visualRect(table.rows.index(0, 0)).center())
    assert app.window.panel.selected.text() == app.result().suspects[0].quote.label


def test_curves_are_drawn_read_out_and_copied(app):
    app.open("gbp-1995")
    panel = app.panel(CurvesPanel)
    assert panel.third.describe(5, 0.65).endswith("0.64912 at 5 years")
    assert panel.zero.series[1].y[8] == pytest.approx(-100 * np.log(0.64912053) / 5)
    assert panel.forward.series[0].y[0] == pytest.approx(-400 * np.log(0.98317518))
    panel.table.copy()
    lines = [line.split("\t") for line in QGuiApplication.clipboard().text().splitlines()]
    assert [line[:2] for line in lines[:2]] == [["Quote", "Market"], ["3M discount", "0.98317518"]]


def test_a_chart_with_nothing_to_draw_says_why(app):
    app.open("gbp-1995")
    panel = app.panel(CurvesPanel)
    panel.third_choice.setCurrentIndex(1)
    assert "second index" in panel.third.note
    panel.third_choice.setCurrentIndex(0)
    assert not panel.third.note


@pytest.mark.parametrize("kind", [CurvesPanel, HjmPanel], ids=lambda kind: kind.title)
def test_refits_pile_nothing_up(app, kind):
    app.document.change_settings(HJM, {"a": 0.01, "k1": 0.1, "b": 0.003, "k2": 0.3, "paths": 100})
    panel, counts = app.panel(kind), set()
    app.open("gbp-1995")
    for _ in range(3):
        quote = app.document.state.market.quotes[3]
        app.document.edit_quotes("edit", [(quote, replace(quote, value=quote.value * 1.0001))])
        app.settle()
        items = sum(len(chart._view.scene().items()) for chart in panel.findChildren(Chart))
        counts.add((len(panel.findChildren(QObject)), items))
    assert len(counts) == 1


def test_caplets_by_strike_and_method(app):
    app.open("sofr")
    panel = app.panel(CapletsPanel)
    panel.strike.setCurrentText("4% (normal)")
    strips = engine.calibrate("caplets", engine.sample("sofr")).parameters["strips"]
    assert panel.chart.series[0].y == pytest.approx(
        1e4 * np.array(next(s for s in strips if s["strike"] == "4%")["volatility"])
    )
    assert len(np.unique(panel.chart.series[0].y)) == 15
    app.qtbot.keyClick(panel.forms[CAPLETS].editors["fit"], Qt.Key.Key_Down)
    app.settle()
    assert len(np.unique(panel.chart.series[0].y)) == 120
