import numpy as np
import pytest

from tests.support.markets import flat_curve, market, small_market
from workbench.document.state import LMM
from workbench.panels.fit import FitPanel


@pytest.fixture
def fit(app):
    app.document.open("synthetic", small_market())
    panel = app.panel(FitPanel)
    panel.witness.paths.setCurrentIndex(0)
    return panel


def titles(panel):
    return [column.title for column in panel.table.rows.columns]


def test_one_click_shows_the_gaps_until_the_fit_changes(app, fit):
    assert "Gap (bp)" not in titles(fit) and not fit.measure.isTabVisible(3)
    fit.witness.button.click()
    app.settle()
    assert fit.grid.title.startswith("Formula less simulation") and "16,384 paths" in fit.witness.status.text()
    assert {"Simulated", "Gap (bp)", "Std error (bp)"} <= set(titles(fit))
    gaps = fit.grid.cells.values
    assert gaps[2, 1] == fit.witness.repriced[fit.grid.placed[2, 1]].gap and 0 < np.abs(gaps).max() < 1
    assert "±" in fit.grid.cells.describe(2, 1)
    fit.measure.setCurrentIndex(4)
    assert fit.grid.title.startswith("Standard error") and np.all(fit.grid.cells.values > 0)

    app.document.change_settings(LMM, {"factors": 2})
    app.settle()
    assert fit.witness.status.text().startswith("Outdated") and "Gap (bp)" not in titles(fit)
    assert fit.grid.title.startswith("Model less market")
    app.document.undo_stack.undo()
    app.settle()
    assert "Gap (bp)" in titles(fit) and fit.witness.status.text().startswith("Formula less simulation")


@pytest.mark.parametrize("stop", ["button", "edit"])
def test_a_simulation_is_stopped_by_its_button_or_by_a_new_fit(app, fit, stop):
    fit.witness.paths.setCurrentIndex(3)
    fit.witness.button.click()
    app.qtbot.waitUntil(lambda: "of 1,048,576 paths" in fit.witness.status.text(), timeout=60_000)
    assert fit.witness.button.text() == "Cancel"
    if stop == "button":
        fit.witness.button.click()
    else:
        app.document.change_settings(LMM, {"factors": 2})
    app.settle()
    assert not fit.witness.repriced and fit.witness.button.text() == "Reprice by simulation"
    assert "Simulating" not in fit.witness.status.text()


@pytest.mark.parametrize(("others", "said"), [([], "Too few of"), (["cap,,3Y,3%,80,bp,normal"], "too few reach 1 of")])
def test_a_strike_that_no_path_reaches_is_left_blank(app, fit, others, said):
    app.document.open("far", market([*flat_curve(), "cap,,1Y,7%,80,bp,normal", *others]))
    app.settle()
    fit.witness.button.click()
    app.settle()
    assert said in fit.witness.status.text() and np.isnan(fit.grid.cells.values[0, 0])
    assert not fit.grab().isNull()
