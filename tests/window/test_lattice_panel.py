import numpy as np
import pandas as pd
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QApplication

from tests.support.markets import flat_curve, humped, market, matrix, small_market
from workbench.panels.lattice import work
from workbench.panels.lattice.panel import LatticePanel
from workbench.widgets.lattice_picture import PRICE, RATE, VALUE


@pytest.fixture
def panel(app, monkeypatch):
    monkeypatch.setattr(work, "_LADDER", [5, 20, 100])
    app.document.open("synthetic", small_market())
    return app.panel(LatticePanel)


def scroll(view, point, notches):
    buttons, keys, phase = Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier, Qt.ScrollPhase.NoScrollPhase
    QApplication.sendEvent(
        view, QWheelEvent(point, point, QPoint(), QPoint(0, 120 * notches), buttons, keys, phase, False)
    )


def test_each_model_shows_its_tree_and_a_price_that_converges(app, panel):
    for title, branches in {"Hull-White": 3, "Ho-Lee": 2, "Black-Karasinski": 3, "BDT": 2}.items():
        panel.model.setCurrentText(title)
        app.settle()
        assert panel.views[0].title == title
        assert len(panel.picture.nodes.ways(0)) == branches
        best, rungs = panel.convergence
        assert rungs[-1].smoothed == pytest.approx(best.value, rel=2e-3)
        assert rungs[-1].plain == pytest.approx(best.value, rel=1e-2)
        for colouring in (RATE, PRICE, VALUE):
            panel.colour.setCurrentText(colouring)
            assert panel.lattice.colouring is panel.picture.colourings[colouring]
            panel.lattice.grab()


def test_a_teaching_tree_reads_out_a_node_and_a_click_picks_its_step(app, panel, qtbot):
    panel.trade.preset(expiry="1Y")
    panel.steps.setValue(5)
    app.settle()
    view, nodes = panel.lattice, panel.picture.nodes
    assert len(view.drawn_nodes()) == len(nodes.rates) == 36
    qtbot.mouseMove(view, view.position(3).toPoint())
    qtbot.waitUntil(lambda: view.readout.startswith("Step 1"))
    for said in (f"rate {100 * nodes.rates[3]:.4f}%", f"Arrow-Debreu {nodes.prices[3]:.5g}", "middle 66."):
        assert said in view.readout
    assert "(exercise)" in panel.picture.describe(35)
    assert "(exercise)" not in panel.picture.describe(25)
    qtbot.mouseClick(view, Qt.MouseButton.LeftButton, pos=view.position(20).toPoint())
    assert panel.time.value() == 4
    assert panel.nodes.table.rows.rowCount() == 9
    (density,) = panel.distribution.series
    assert np.diff(density.x) @ density.y == pytest.approx(1, abs=1e-3)


def test_a_thousand_steps_are_an_image_until_zoomed_in(app, panel, qtbot):
    panel.steps.setValue(1000)
    app.settle()
    view, tree = panel.lattice, panel.picture.nodes.tree
    whole, node = view.window_shown, int(tree.first[500] + tree.first[501]) // 2
    point = view.position(node)
    assert view.drawn_nodes() is None
    # Beside the line that marks the step, a pixel has the colour of the node at its middle.
    pixel = point.toPoint() + QPoint(6, 0)
    assert view.grab().toImage().pixel(pixel) == view.colouring.pixels[view.node_at(QPointF(pixel) + QPointF(0.5, 0.5))]
    scroll(view, point, 16)
    assert node in view.drawn_nodes()
    assert view.node_at(point) == node
    qtbot.mousePress(view, Qt.MouseButton.LeftButton, pos=point.toPoint())
    qtbot.mouseMove(view, point.toPoint() + QPoint(40, 20))
    qtbot.mouseRelease(view, Qt.MouseButton.LeftButton, pos=point.toPoint() + QPoint(40, 20))
    assert (view.position(node) - point - QPointF(40, 20)).manhattanLength() < 1e-6
    for notches in (100, -200):
        scroll(view, point, notches)
        view.grab()
    qtbot.mouseDClick(view, Qt.MouseButton.LeftButton)
    assert view.window_shown == whole


def test_a_bad_trade_is_explained_beside_the_bare_tree(app, panel):
    panel.trade.form.editors["strike"].setText("high")
    panel.trade.form.editors["strike"].editingFinished.emit()
    app.settle()
    assert "high cannot be used" in panel.trade.form.error.text()
    assert (list(panel.picture.colourings), panel.prices.series) == ([RATE, PRICE], [])
    panel.with_trade.click()
    panel.years.setValue(3)
    app.settle()
    assert panel.picture.times[-1] == 3


def test_every_trade_on_offer_has_values_on_the_tree(app, panel, monkeypatch):
    monkeypatch.setattr(work, "_LADDER", [5])
    monkeypatch.setattr(work, "_MULTIPLES", [1])
    for at in range(panel.trade.kind.count()):
        panel.trade.kind.setCurrentIndex(at)
        app.settle()
        assert (panel.trade.kind.currentText(), panel.trade.form.error.text()) == (panel.trade.kind.currentText(), "")
        assert np.isfinite([panel.picture.nodes.values[0], panel.convergence.best.value]).all()


def test_negative_rates_are_explained_and_the_shift_is_at_hand(app, panel):
    app.document.open("negative", market(flat_curve(-0.3) + matrix(humped)))
    panel.model.setCurrentText("BDT")
    app.settle()
    assert "set shift=4%" in panel.notice.text()
    panel.forms[panel.views[0]].edited.emit("shift", "4%")
    app.settle()
    assert panel.content.isVisible()
    assert -0.04 < panel.picture.nodes.rates.min() < 0


def test_the_nodes_export(app, panel, choose_file, tmp_path):
    panel.steps.setValue(40)
    app.settle()
    choose_file(tmp_path / "missing" / "nodes.csv")
    panel.nodes.button.click()
    app.settle()
    assert "cannot be written" in panel.nodes.remark.text()
    choose_file(tmp_path / "nodes.csv")
    panel.nodes.button.click()
    app.settle()
    table, nodes = pd.read_csv(tmp_path / "nodes.csv"), panel.picture.nodes
    assert table.rate.to_numpy() == pytest.approx(nodes.rates, abs=1e-15)
    assert table.exercise.sum() == nodes.exercised.sum() > 0


def test_esc_stops_the_export_and_nothing_is_written(app, panel, choose_file, tmp_path):
    panel.steps.setValue(500)
    app.settle()
    choose_file(tmp_path / "nodes.csv")
    panel.nodes.button.click()
    app.window.job_bar.cancel()
    panel.nodes.jobs.close()
    assert "Not exported: cancelled" in panel.nodes.remark.text()
    assert not (tmp_path / "nodes.csv").exists()


def test_another_markets_tree_is_gone_before_the_next_is_built(app, panel):
    app.document.open("other", market(flat_curve(5.0) + matrix(humped)))
    assert (panel.picture, panel.lattice.picture, panel.nodes.table.rows.records) == (None, None, [])
    app.settle()
    assert panel.picture.nodes.rates[0] == pytest.approx(0.05, abs=1e-3)


def test_a_trade_with_more_dates_than_the_ladder_has_steps_still_converges(app, panel):
    panel.trade.kind.setCurrentText("Range accrual note")
    panel.trade.form.editors["tenor"].setText("1Y")
    panel.trade.form.editors["tenor"].editingFinished.emit()
    app.settle()
    best, rungs = panel.convergence
    assert len(rungs) >= 3
    assert rungs[-1].smoothed == pytest.approx(best.value, rel=1e-4)
