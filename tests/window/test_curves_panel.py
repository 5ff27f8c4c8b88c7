from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import Qt

import engine
from engine.curves.curve import Curve
from engine.market.conventions import Conventions
from tests.support.markets import flat_curve, market
from workbench.document.state import CURVE
from workbench.panels.curves.panel import CurvesPanel

LEFT = Qt.MouseButton.LeftButton


def euro(date="2026-01-15", level=2.0):
    rows = [f"ESTR:{row}" for row in flat_curve(level)] + [
        f"EURIBOR3M:{row}" for row in flat_curve(level + 0.15, "swap")
    ]
    rows += [f"swap,,{n}Y,,{level + 0.25 + n / 100},%" for n in (1, 2, 5, 10, 30)]
    return market([*rows, "fra,6M,6M,,2.4,%"], date, "EUR", "EURIBOR6M")


@pytest.fixture
def panel(app):
    app.document.open("euro", engine.Market(euro().quotes + euro("2026-01-14", 1.9).quotes, index="EURIBOR6M"))
    return app.panel(CurvesPanel)


def show(app, panel, tab):
    app.settle()
    panel.third_choice.setCurrentIndex([panel.third_choice.tabText(at) for at in range(5)].index(tab))
    return {series.name: series for series in panel.third.series}


def select(panel, label):
    panel.table.selectRow(
        next(at for at, row in enumerate(panel.table.rows.records) if f"{row.quote.index} {row.quote.label}" == label)
    )


def test_curves_are_overlaid_with_their_basis_and_misses(app, panel):
    assert [series.name for series in panel.forward.series] == ["ESTR", "EURIBOR6M"]
    assert show(app, panel, "Basis")["EURIBOR6M 1Y forward"].y[0] == pytest.approx(23, abs=1)
    misses = show(app, panel, "Misses")
    assert not misses["EURIBOR6M"].y.any()
    assert misses["EURIBOR6M, unused"].y[0] < -10
    panel.comparison.what.setCurrentText("the other indices")
    assert "EURIBOR3M 1Y forward" in show(app, panel, "Basis")


def test_another_date_or_interpolation_is_compared(app, panel):
    panel.comparison.what.setCurrentText("another date")
    assert show(app, panel, "Difference")["ESTR forward"].y == pytest.approx(10, abs=0.2)
    assert "ESTR, 2026-01-14" in [series.name for series in panel.zero.series]
    panel.comparison.what.setCurrentText("cubic")
    app.settle()
    dashed = panel.forward.series[-1]
    cubic = Curve.from_record(engine.calibrate("curve", euro(), interpolation="cubic").curves["EURIBOR6M"])
    assert dashed.y == pytest.approx(100 * cubic.forward_rate(dashed.x), abs=1e-6)
    app.document.change_settings(CURVE, {"interpolation": "cubic"})
    assert app.result().projection.interpolation == "cubic"
    assert len(panel.forward.series) == 2


def test_the_response_to_one_quote_equals_a_rebuild(app, panel):
    select(panel, "EURIBOR6M 5Y swap")
    response = show(app, panel, "Response")["EURIBOR6M forward"]
    quotes = euro()
    swap = next(quote for quote in quotes.quotes if (quote.index, quote.label) == ("EURIBOR6M", "5Y swap"))
    base, bumped = (
        Curve.from_record(engine.calibrate("curve", each).curves["EURIBOR6M"]).forward_rate(response.x)
        for each in (quotes, quotes.replacing([(swap, replace(swap, value=swap.value + 1e-4))]))
    )
    assert np.abs(response.y - 1e4 * (bumped - base)).max() < 1e-3
    assert response.y.max() > 1.5


def test_the_user_chooses_between_quotes_that_share_a_pillar(app, panel):
    assert "6Mx6M FRA" in panel.messages.item(0).text()
    assert not panel.swap_button.isVisible()
    select(panel, "EURIBOR6M 6Mx6M FRA")
    app.qtbot.mouseClick(panel.swap_button, LEFT)
    assert {row.quote.label: row.note for row in app.result().rows if not row.used} == {"1Y swap": "excluded"}


def test_conventions_are_edited_undone_saved_and_loaded(app, panel, tmp_path, choose_file):
    editor, before = panel.conventions, app.result().projection.dates[-1]
    assert editor.index.currentText() == "EURIBOR6M"
    editor.form.editors["spot_lag"].setValue(0)
    assert app.result().projection.dates[-1] < before
    editor.form.edited.emit("fixed_frequency", "2W")
    assert "whole number of months" in editor.form.error.text()

    choose_file(tmp_path / "desk.toml")
    app.qtbot.mouseClick(editor.save_button, LEFT)
    assert (tmp_path / "desk.toml").read_text() == "[EUR.EURIBOR6M]\nspot_lag = 0\n"
    app.window.undo_action.trigger()
    assert app.result().projection.dates[-1] == before
    assert editor.form.editors["spot_lag"].value() == 2
    app.qtbot.mouseClick(editor.load_button, LEFT)
    assert app.document.state.market.conventions == Conventions.read(tmp_path / "desk.toml")


def test_a_convention_of_any_curve_in_the_set_counts(app):
    rows = [f"ESTR:{row}" for row in flat_curve(2)] + [f"EURIBOR3M:{row}" for row in flat_curve(2.2, "swap")]
    app.document.open(
        "basis",
        market(
            [*rows, "swap,,1Y,,2.25,%", "EURIBOR3M:basis,,5Y,,5,bp", "swaption,1Y,2Y,ATM,70,bp,normal"],
            currency="EUR",
            index="EURIBOR6M",
        ),
    )
    editor = app.panel(CurvesPanel).conventions
    before = app.result().by_index["EURIBOR3M"].log_discounts
    editor.index.setCurrentText("EURIBOR3M")
    editor.form.edited.emit("fixed_day_count", "ACT/360")
    assert app.result().by_index["EURIBOR3M"].log_discounts[-1] < before[-1]
