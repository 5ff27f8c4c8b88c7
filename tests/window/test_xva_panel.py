import json

import pytest
from PySide6.QtCore import Qt

import engine
from engine.study.xva import xva
from workbench.document.state import LMM
from workbench.panels.xva.choices import BLOTTER, EXAMPLES, choosing
from workbench.panels.xva.panel import XvaPanel

QUICK = {"paths": 256, "step": "1Y"}


@pytest.fixture
def panel(app):
    app.document.restore(choosing(app.document.state, settings=QUICK))
    shown = app.panel(XvaPanel)
    app.open("eur-2016")
    return shown


def type_in(app, panel, name, text):
    line = next(form.editors[name] for _, form in panel.side.forms if name in form.editors)
    line.setText(text)
    app.qtbot.keyClick(line, Qt.Key.Key_Return)
    app.settle()


def choose(app, box, text):
    box.textActivated.emit(text)
    app.settle()


def test_terms_are_edited_undone_and_saved_for_the_command_line(app, panel, choose_file, tmp_path):
    first = panel.result["cva"]
    assert f"CVA {first:,.0f}" in panel.headline.text()
    type_in(app, panel, "spread", "300bp")
    assert panel.result["cva"] < 1.7 * first < 0
    type_in(app, panel, "spread", "300")
    assert "give its unit" in panel.side.forms[0][1].error.text()
    app.window.undo_action.trigger()
    app.settle()
    assert panel.result["cva"] == first

    choose(app, panel.side.names["counterparty"], "CLIENT")
    choose(app, dict(panel.side.forms)["collateral"].editors["variation_margin"], "both")
    assert 0.2 * first < panel.result["cva"] < 0
    for button, name in ((panel.side.save_button, "set.json"), (panel.export, "out.json")):
        choose_file(tmp_path / name)
        button.click()
    rates, credit = (engine.calibrate(name, engine.sample("eur-2016")) for name in ("hull-white", "credit"))
    again = xva(rates, tmp_path / "set.json", credit=credit, **QUICK)
    assert json.loads((tmp_path / "out.json").read_text())["adjustments"]["bid"]["value"] == pytest.approx(again["bid"])


def test_trades_come_from_an_example_the_blotter_or_a_file(app, panel, choose_file, tmp_path):
    choose(app, panel.side.source, list(EXAMPLES)[1])
    assert panel.result["kva"] < panel.result["mva"] < panel.result["cva"] < 0
    choose(app, panel.side.source, BLOTTER)
    assert [each.trade.id for each in panel.result.priced] == [each["id"] for each in app.document.state.blotter.trades]

    (tmp_path / "trades.csv").write_text("id,type,start\nedz,future,1Y\n")
    (tmp_path / "set.json").write_text('{"trades": [{"type": "cap", "tenor": "3Y"}], "counterparty": "bank"}')
    (tmp_path / "bad.json").write_text('{"trades": [')
    for name in ("trades.csv", "set.json", "bad.json"):
        choose_file(tmp_path / name)
        panel.side.open_button.click()
        app.settle()
        assert (
            (panel.result is None)
            == panel.page.notice.isVisible()
            == ("(edz)" in panel.page.notice.text())
            == ("csv" in name)
        )
    assert "not JSON" in panel.side.error.text()
    assert (panel.side.source.currentText(), panel.side.names["counterparty"].currentText()) == ("set.json", "BANK")
    app.open("gbp-1995")
    assert "no credit curves to find 'bank'" in panel.page.notice.text()


def test_a_run_can_be_cancelled_and_started_again(app, panel):
    first = panel.result
    app.document.apply("reseed", choosing(app.document.state, settings={"paths": 20_000}))
    app.qtbot.waitUntil(lambda: panel.page.jobs.busy)
    app.window.cancel_button.click()
    assert panel.result is first and panel.page.veil.isVisible() and not panel.headline.isEnabled()
    assert not panel.export.isEnabled()
    panel.page.again.click()
    assert panel.page.jobs.busy
    app.window.undo_action.trigger()
    app.settle()
    assert panel.result["cva"] == first["cva"]
    assert panel.export.isEnabled() and not panel.page.veil.isVisible()
    app.document.change_settings(LMM, {"factors": 2})
    app.settle()
    assert panel.result is first and panel.export.isEnabled()
