import datetime as dt
import errno
import os
import subprocess
import sys
import threading
from dataclasses import replace

import pytest
from PySide6.QtCore import QMimeData, QPointF, QSettings, Qt, QUrl
from PySide6.QtGui import QDropEvent, QTextDocumentFragment
from PySide6.QtWidgets import QLabel, QWidget

import engine
from engine.files.quote_file import write_quotes
from engine.files.workspace import read_workspace
from engine.market.tenor import Tenor
from engine.pricing.dating import FixingKey
from tests.support.workspaces import VERSION_1, rewritten
from workbench.cli.main import main
from workbench.document.state import ABCD, CURVE, LMM, SHORT_RATE, State
from workbench.panels.bonds.panel import BondsPanel
from workbench.panels.curves.panel import CurvesPanel
from workbench.panels.hjm.panel import HjmPanel
from workbench.panels.short_rate.panel import ShortRatePanel
from workbench.panels.snapshots.panel import SnapshotsPanel
from workbench.panels.views import VIEWS
from workbench.panels.xva.choices import BLOTTER, netting_set_of, part_of
from workbench.window import autosave, saved_settings
from workbench.window.contents import PANELS, state_of
from workbench.window.files import file_name
from workbench.window.main_window import MainWindow

HULL_WHITE = SHORT_RATE["hull-white"]
MARKUP = "<b>R&D <img src=x>"


@pytest.fixture
def work(app):
    app.panel(CurvesPanel)
    app.open("gbp-1995")
    return app.window.workspaces


@pytest.fixture
def another(qtbot, tmp_path):
    """A second window, whose autosaves go to the same folder."""

    def make():
        window = MainWindow(QSettings(str(tmp_path / "other.ini"), QSettings.Format.IniFormat))
        qtbot.addWidget(window, before_close_func=lambda each: each.workspaces.abandon())
        window.workspaces.protect(tmp_path / "autosave")
        return window.workspaces

    return make


def answer(app, work, text):
    (button,) = (each for each in work.prompt.buttons() if each.text() == text)
    button.click()
    app.settle()


def edit(app, interpolation="cubic"):
    app.document.change_settings(CURVE, {"interpolation": interpolation})
    app.settle()


def open_path(app, path):
    app.window.files.open_paths([path])
    app.settle()


def test_version_1_opens_whole(app):
    """Never change the file, nor what is expected of it."""
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(VERSION_1))])
    keys = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
    app.window.dropEvent(QDropEvent(QPointF(), Qt.DropAction.CopyAction, data, *keys))
    app.settle()
    state = app.document.state
    assert state_of(read_workspace(VERSION_1))[1] == []
    assert (type(app.window.panel), app.document.surface) == (ShortRatePanel, ABCD)
    assert [(q.label, q.weight, q.excluded) for q in state.market.quotes if not q.active or q.weight != 1] == [
        ("3Mx2Y swaption", 1, True),
        ("3Mx3Y swaption", 2.5, False),
    ]
    assert state.market.quotes[0].source.file == "gbp-1995.csv"
    assert state.market.messages[-1].quote is state.market.quotes[0]
    assert (state.settings(HULL_WHITE).mean_reversion, state.settings(LMM).horizon) == (0.05, Tenor(120))
    assert (state.settings(LMM).factors, state.settings(LMM).prior.name) == (2, "yesterday")
    assert [each["id"] for each in state.blotter.trades] == ["example", "cap"]
    assert state.blotter.fixings == {FixingKey(dt.date(1995, 1, 3), "LIBOR3M", Tenor(3), "GBP"): 0.066}
    assert (state.blotter.models, state.blotter.settings.paths) == (("hull-white", "g2"), 2000)
    assert (part_of(state, "source"), netting_set_of(state)["collateral"]) == (BLOTTER, {"threshold": 1e5})
    assert (len(state.bonds.lines), state.bonds.hedges, state.bonds.last_period) == (3, (2, None), "simple")
    assert state.calculators["bond_option"]["expiry"] == "2Y"
    assert [each.name for each in state.snapshots] == ["Before the edits"]
    (saved,) = app.document.saved_results
    assert app.result().parameters()["volatility"] == pytest.approx(saved.held.parameters["volatility"], rel=1e-6)
    assert not app.window.isWindowModified() and not app.document.undo_stack.count()
    assert main(["calibrate", "curve", str(VERSION_1)]) == 0


def test_a_save_loses_nothing_of_what_was_opened(app, tmp_path, choose_file):
    open_path(app, VERSION_1)
    app.panel(BondsPanel)
    choose_file(tmp_path / "eod 2026.01")
    app.window.workspaces.save_as()
    app.settle()
    old, new = read_workspace(VERSION_1), read_workspace(path := tmp_path / "eod 2026.01.ratebench")
    assert (new.market, new.snapshots, len(new.results)) == (old.market, old.snapshots, 1)
    assert new.contents.model_copy(update={"window": old.contents.window}) == old.contents
    assert new.contents.window.panel == "bonds"
    assert app.window.workspaces.recent.paths == [path, VERSION_1]


def test_every_setting_and_panel_has_a_place_in_the_file(app):
    state, said = State(), []
    for view in VIEWS.values():
        state = state.setting(view, {name: each for name, each in state.settings(view) if name not in view.fixed})
    read = State(values=saved_settings.settings_from(saved_settings.settings_records(state.values), said))
    assert (read.values, said) == (state.values, [])
    first = "quotes curves caplets history correlation local-volatility fit models lattice hjm smiles inflation credit"
    assert {*first.split(), "cdo", "pricing", "xva", "bonds", "snapshots", "runs"} <= PANELS.keys()
    sidebar = app.window.sidebar
    assert len(PANELS) == len(sidebar.entries) and sidebar.verticalScrollBar().maximum() == 0


def test_another_releases_settings_are_renamed_carried_or_named(app, tmp_path, monkeypatch):
    def change(fields):
        fields["settings"] |= {"curve": {"spline": "cubic"}, "later": {"x": 1}, "hull-white": {"horizon": "soon"}}
        fields["pricing"]["settings"]["later"] = fields["netting_set"]["funding"]["later"] = 1
        fields["pricing"]["models"].append("later")
        fields["window"] = {"panel": "later", "geometry": [90000, 0, 90000, 5]}

    monkeypatch.setitem(saved_settings.RENAMED, ("curve", "spline"), ("curve", "interpolation"))
    app.panel(BondsPanel)
    open_path(app, path := rewritten(tmp_path, change))
    assert app.document.state.settings(CURVE).interpolation == "cubic"
    assert app.document.state.blotter.settings.paths == 2000
    for part in ("no setting 'x'", "horizon=soon", "pricing settings", "funding", "no model 'later'"):
        assert part in app.window.error.text()
    app.window.workspaces.save()
    app.settle()
    assert read_workspace(path).contents.settings["later"] == {"x": 1}


def test_a_bad_file_or_a_full_disk_leaves_the_work(app, work, tmp_path, choose_file, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    choose_file(path := tmp_path / "work.ratebench")
    work.save()
    app.settle()
    edit(app)
    state, data = app.document.state, path.read_bytes()
    (cut := tmp_path / "cut.ratebench").write_bytes(data[:-50])
    for bad, message in ((cut, "cut short"), (rewritten(tmp_path, lambda f: f.update(version=9)), "newer")):
        open_path(app, bad)
        assert message in app.window.error.text()
    monkeypatch.setattr(os, "fsync", full)
    work.new()
    answer(app, work, "Save")
    assert "No space left" in app.window.error.text()
    assert (app.document.state, work.unsaved, work.path, path.read_bytes()) == (state, True, path, data)


def test_it_asks_only_about_unsaved_work(app, work, tmp_path, choose_file):
    work.protect(tmp_path / "autosave")
    app.open("usd-2002")
    assert not work.unsaved
    edit(app)
    app.window.undo_action.trigger()
    assert not app.window.isWindowModified()
    app.window.redo_action.trigger()
    assert not app.window.close()
    answer(app, work, "Cancel")
    assert app.window.isVisible() and app.window.isWindowModified()
    app.window.close()
    choose_file(path := tmp_path / "work.ratebench")
    work.prompt.defaultButton().click()
    app.qtbot.waitUntil(lambda: not app.window.isVisible(), timeout=60_000)
    assert read_workspace(path).contents.settings == {"curve": {"interpolation": "cubic"}}
    assert list((tmp_path / "autosave").glob("*")) == []


def test_a_file_that_changed_on_disk_is_not_overwritten_unasked(app, work, tmp_path, choose_file):
    choose_file(path := tmp_path / "work.ratebench")
    work.save()
    app.settle()
    path.write_bytes(VERSION_1.read_bytes())
    work.save()
    assert path.read_bytes() == VERSION_1.read_bytes()
    answer(app, work, "Overwrite")
    assert read_workspace(path).snapshots == ()


def test_autosave_is_off_the_windows_thread_and_its_own(app, work, another, tmp_path, monkeypatch):
    threads, write = [], autosave.write_workspace
    monkeypatch.setattr(autosave, "write_workspace", lambda *a: (threads.append(threading.current_thread()), write(*a)))
    work.protect(tmp_path / "autosave")
    work.autosave.timer.setInterval(0)
    edit(app)
    app.qtbot.waitUntil(work.autosave.slot.path.exists, timeout=60_000)
    assert threading.main_thread() not in threads
    assert another().prompt is None
    work.abandon()
    assert "unsaved work" in another().prompt.text()


def test_the_work_of_a_killed_process_is_recovered(app, tmp_path):
    (folder := tmp_path / "autosave").mkdir()
    (folder / "a.ratebench").write_bytes(VERSION_1.read_bytes())
    code = "import sys, PySide6.QtCore as qt; a = qt.QLockFile(sys.argv[1]); a.lock(); print(flush=True); input()"
    work = app.window.workspaces
    with subprocess.Popen([sys.executable, "-c", code, folder / "a.lock"], stdin=-1, stdout=-1) as holder:
        holder.stdout.readline()
        work.protect(folder)
        assert work.prompt is None
        holder.kill()
    app.window.recover_action.trigger()
    answer(app, work, "Later")
    app.window.recover_action.trigger()
    answer(app, work, "Recover")
    assert work.unsaved and app.document.state.market == read_workspace(VERSION_1).market
    app.window.close()
    answer(app, work, "Discard")
    assert list(folder.iterdir()) == []


def test_bonds_and_calculators_undo(app, work):
    bonds = app.panel(BondsPanel)
    before = bonds.portfolio
    bonds.add_button.click()
    bonds.side.simple.click()
    for _ in range(2):
        app.window.undo_action.trigger()
    assert (bonds.portfolio, bonds.side.simple.isChecked(), work.unsaved) == (before, False, False)
    form = app.panel(HjmPanel).calculator.trade.form
    terms = form.terms()
    form.editors["expiry"].setText("3Y")
    form.editors["expiry"].editingFinished.emit()
    app.window.undo_action.trigger()
    assert form.terms() == terms
    app.window.redo_action.trigger()
    assert form.terms() == terms | {"expiry": "3Y"} == app.document.state.calculators[terms["type"]]


def test_a_save_takes_what_is_still_being_typed(app, tmp_path, choose_file):
    choose_file(path := tmp_path / "work.ratebench")
    bonds = app.panel(BondsPanel)
    bonds.table.edit(bonds.model.index(0, 0))
    app.qtbot.keyClicks(app.window.focusWidget(), "mine")
    app.window.save_workspace_action.trigger()
    app.settle()
    assert read_workspace(path).contents.bonds.rows[0].name == "mine"
    open_path(app, path)
    assert (bonds.lines[0].name, app.document.state.choice) == ("mine", None)


def test_pin_swap_and_compare(app, work, tmp_path, choose_file):
    panel = app.panel(SnapshotsPanel)
    assert "Nothing is pinned" in panel.notice.text()
    app.panel(ShortRatePanel)
    quotes = app.document.state.market.quotes
    swaption = next(quote for quote in quotes if quote.kind == "swaption")
    app.document.edit_quotes("exclude", [(swaption, replace(swaption, excluded=True))])
    app.document.change_settings(HULL_WHITE, {"mean_reversion": 0.05})
    first = app.result().parameters()["volatility"][0]
    app.window.pin_action.trigger()
    app.settle()
    tomorrow = [replace(q, date=dt.date(1995, 2, 6), value=q.value * (1.1 if q.vol else 1)) for q in quotes]
    (path := tmp_path / "tomorrow.csv").write_text(write_quotes(tomorrow))
    choose_file(path)
    app.window.swap_action.trigger()
    app.settle()
    assert [q.label for q in app.document.state.market.quotes if q.excluded] == [swaption.label]
    app.panel(SnapshotsPanel)
    panel.page.tabs.open("Prices")
    app.settle()
    assert [each.name for each in panel.page.found.settings] == ["date"]
    volatility = next(each for each in panel.page.found.parameters if each.name == "volatility[0]")
    assert volatility.first == first and volatility.second == pytest.approx(1.1 * first, rel=2e-3)
    (price,) = panel.page.prices.table.rows.records
    assert price.second == pytest.approx(1.1 * price.first, rel=0.02)
    panel.page.settings.sortByColumn(1, Qt.SortOrder.AscendingOrder)
    panel.pinned.item(0).setText("Friday")
    choose_file(saved := tmp_path / "friday.json")
    panel.save_button.click()
    app.settle()
    assert engine.load(saved).parameters["volatility"] == [first]
    panel.add_button.click()
    app.settle()
    assert [each.name for each in app.document.state.snapshots] == ["Friday", "friday"]
    panel.remove_button.click()
    panel.remove_button.click()
    assert "Nothing is pinned" in panel.notice.text()
    app.window.undo_action.trigger()
    app.settle()
    assert panel.headline.text().startswith("Friday")


def test_users_text_stays_text(app, tmp_path):
    def rename(fields):
        fields["name"] = fields["snapshots"][0]["name"] = fields["pricing"]["trades"][0]["id"] = MARKUP
        fields["bonds"]["rows"][0]["name"] = fields["netting_set"]["counterparty"]["name"] = MARKUP
        fields["quotes"][0]["source"][0] = fields["messages"][-1]["text"] = MARKUP
        fields["window"] = {}

    app.panel(BondsPanel)
    open_path(app, rewritten(tmp_path, rename))
    work = app.window.workspaces
    app.document.apply(f"open {MARKUP}", replace(app.document.state))
    work.path = None
    work.new()
    assert MARKUP in work.prompt.text() and work.prompt.textFormat() == Qt.TextFormat.PlainText
    answer(app, work, "Cancel")
    for kind in PANELS.values():
        app.window.show_panel(kind)
    for widget in app.window.findChildren(QWidget):
        assert MARKUP not in widget.toolTip()
        if isinstance(widget, QLabel) and MARKUP in widget.text():
            assert widget.textFormat() == Qt.TextFormat.PlainText
    undo = app.window.undo_action
    assert "R&&D" in undo.text() and MARKUP in QTextDocumentFragment.fromHtml(undo.toolTip()).toPlainText()
    work.recent.remember(tmp_path / "R&D.ratebench")
    work.recent.fill()
    assert work.recent.actions()[0].text().startswith("R&&D.ratebench")
    assert file_name("../a/b:<c>.json") == "a-b-c-.json"
