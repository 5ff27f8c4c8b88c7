import os
import threading
import time
from dataclasses import replace

import pytest

import engine
from engine.errors import InputError
from engine.files.workspace import Snapshot, read_workspace, write_workspace
from tests.support.workspaces import VERSION_1
from workbench.document.jobs import Jobs
from workbench.document.state import SHORT_RATE
from workbench.panels.views import SMILES
from workbench.window.chosen_models import ChosenModels
from workbench.window.contents import PANELS


def press(app, keys):
    menus = [each.menu() for each in app.window.menuBar().actions()]
    (action,) = (each for menu in menus for each in menu.actions() if each.shortcut().toString() == keys)
    action.trigger()


@pytest.fixture
def stalled(app, monkeypatch):
    """While it is clear, the jobs of panels run until they are cancelled."""
    free, start = threading.Event(), Jobs.start

    def slowly(jobs, work):
        def slow(progress):
            while jobs not in (app.document.jobs, app.window.files.reader) and not free.wait(0.002):
                progress.check()
            yield from work(progress)

        start(jobs, slow)

    monkeypatch.setattr(Jobs, "start", slowly)
    yield
    free.set()


@pytest.mark.parametrize("name", ["pricing", "xva", "lattice"])
def test_esc_stops_the_jobs_of_the_panel_and_f5_starts_them_again(app, stalled, name):
    window = app.window
    app.panel(PANELS["curves"])
    app.open("sofr")
    app.document.edit_blotter("tick", models=("ho-lee",))
    app.document.change_settings(SHORT_RATE["hull-white"], {"basket": "1Yx5Y", "mean_reversion": 0.05})
    own = window.show_panel(PANELS[name]).findChildren(Jobs)
    app.qtbot.waitUntil(lambda: any(each.busy for each in own) and not app.document.jobs.busy, timeout=15_000)
    assert window.cancel_button.isVisible() and window.job_status.text()
    press(app, "Esc")
    app.qtbot.wait(80)
    assert not any(each.busy for each in own) and not window.cancel_button.isVisible()
    press(app, "F5")
    assert any(each.busy for each in own)
    window.cancel_button.click()
    assert not any(each.busy for each in own)


def test_esc_stops_a_run_and_f5_resumes_it(app, stalled):
    app.panel(PANELS["curves"])
    app.open("daily-caps")
    runs = app.window.show_panel(PANELS["runs"])
    assert runs.jobs.busy and app.window.cancel_button.isVisible()
    press(app, "Esc")
    assert not runs.jobs.busy and runs.side.button.text() == "Run"
    press(app, "F5")
    assert runs.jobs.busy


def test_no_write_is_cancelled_or_superseded(app):
    files, go, done = app.window.files, threading.Event(), []

    def fail(_):
        go.wait(5)
        raise InputError("the disk is full")

    files.writer.run(fail, done.append)
    for number in (1, 2):
        files.writer.run(lambda _, number=number: number, done.append)
    press(app, "Esc")
    go.set()
    app.settle()
    assert (done, app.window.error.text()) == ([1, 2], "the disk is full")


def test_a_workspace_keeps_the_panels_models_and_the_folder_of_a_run(app, tmp_path, choose_file):
    window, path, folder = app.window, tmp_path / "eod.ratebench", str(tmp_path / "R&D <b>'runs'")
    window.show_panel(PANELS["models"]).choose(SHORT_RATE["g2"])
    window.show_panel(PANELS["lattice"]).model.setCurrentText(SHORT_RATE["bdt"].title)
    window.show_panel(PANELS["smiles"]).model.setCurrentIndex(1)
    window.show_panel(PANELS["pricing"]).choose(SHORT_RATE["ho-lee"])
    runs = window.show_panel(PANELS["runs"])
    runs.choose("vasicek", folder)
    choose_file(path)
    window.workspaces.save()
    app.settle()
    saved = read_workspace(path).contents.window
    models = {"models": "g2", "lattice": "bdt", "smiles": SMILES[1].model.name, "pricing": "ho-lee", "runs": "vasicek"}
    assert (saved.models, saved.run_folder) == (models, folder)
    window.workspaces.new()
    assert (runs.chosen, runs.side.chosen_folder) == (None, None)
    window.files.open_paths([path])
    app.settle()
    assert (runs.chosen.model.name, runs.side.folder.text()) == ("vasicek", folder)

    later = ChosenModels()
    later.restore(saved)
    assert (later.models, later.run_folder) == (models, folder)
    for name in models:
        panel = PANELS[name](app.document)
        app.qtbot.addWidget(panel)
        later.meet(panel)
    assert (later.models, later.run_folder) == (models, folder)


def test_a_save_removes_only_its_own_stale_drafts(tmp_path):
    kept = [".[a].ratebench.x.part", ".a.ratebench.7.part", "[a].ratebench.7.part"]
    for name in (".[a].ratebench.7.part", *kept):
        (tmp_path / name).touch()
        os.utime(tmp_path / name, (time.time() - 3600,) * 2)
    (tmp_path / (in_use := ".[a].ratebench.8.part")).touch()
    write_workspace(read_workspace(VERSION_1), tmp_path / "[a].ratebench")
    assert {each.name for each in tmp_path.iterdir()} == {"[a].ratebench", in_use, *kept}


def test_an_export_and_a_run_remove_their_stale_drafts(tmp_path):
    quotes = engine.sample("gbp-1995")
    for name in (".curve.csv.7.part", f".{quotes.quotes[0].date}.json.7.part", ".manifest.jsonl.7.part"):
        (tmp_path / name).touch()
        os.utime(tmp_path / name, (0, 0))
    engine.calibrate("curve", quotes).save(tmp_path / "curve.csv")
    engine.history("curve", quotes, out=tmp_path, workers=1)
    assert not list(tmp_path.glob(".*"))


def test_a_quote_files_name_that_is_no_text_does_not_stop_a_save(tmp_path):
    old, name = read_workspace(VERSION_1), "caf\udce9.csv"
    held = old.snapshots[0].held.model_copy(update={"warnings": [name]})
    write_workspace(replace(old, snapshots=(Snapshot(name, held),)), tmp_path / "eod.ratebench")
    (read,) = read_workspace(tmp_path / "eod.ratebench").snapshots
    assert (read.name, list(read.held.warnings)) == (name, [name])


def test_the_lattices_trade_is_kept_and_can_be_undone(app):
    panel = app.window.show_panel(PANELS["lattice"])
    form, before = panel.trade.form, panel.trade.form.terms()
    form.show_terms(form.contract, before | {"strike": "5%"})
    form.edited.emit(form.terms())
    assert app.document.state.calculators["lattice.bermudan_swaption"]["strike"] == "5%"
    for at in (0, 1, panel.trade.kind.currentIndex()):
        panel.trade.kind.setCurrentIndex(at)
    assert form.terms()["strike"] == "5%"
    app.window.undo_action.trigger()
    assert form.terms() == before


def test_a_cancelled_comparison_says_so(app, stalled):
    snapshots = read_workspace(VERSION_1).snapshots
    panel = app.panel(PANELS["snapshots"])
    app.document.apply("pin", replace(app.document.state, snapshots=snapshots))
    panel.second.setCurrentText(snapshots[0].name)
    panel.refresh()
    press(app, "Esc")
    assert not panel.page.jobs.busy and "Cancelled" in panel.page.notice.text()
    press(app, "F5")
    assert panel.page.jobs.busy


def test_a_jobs_input_error_arrives_as_text_and_is_not_logged(app):
    def work(progress):
        yield engine.sample("no such")

    jobs = Jobs(app.window)
    with app.qtbot.waitSignal(jobs.failed) as heard:
        jobs.start(work)
    assert heard.args[0].startswith("there is no sample 'no such'")
