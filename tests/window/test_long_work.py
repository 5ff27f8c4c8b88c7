"""What keeps the window answering, and its memory level, through big files and long chains of jobs."""

import gc
import threading
import weakref

from engine.study.history import DayInHistory
from workbench.document.jobs import Jobs
from workbench.document.state import LMM


class Cycle:
    def __init__(self):
        self.itself = self


def test_garbage_is_collected_on_the_windows_thread_while_a_job_runs(app):
    freed_on, jobs = [], Jobs(app.window)

    def work(progress):
        weakref.finalize(Cycle(), lambda: freed_on.append(threading.current_thread()))
        while not freed_on:
            progress.check()
            for _ in range(1000):
                Cycle()
        yield

    jobs.start(work)
    app.qtbot.waitUntil(lambda: not jobs.busy, timeout=30_000)
    assert freed_on == [threading.main_thread()]
    assert gc.isenabled()


def test_the_window_goes_through_the_quotes_neither_on_opening_nor_for_a_setting(app, monkeypatch):
    picked_on, pick = [], DayInHistory.pick
    monkeypatch.setattr(
        DayInHistory, "pick", lambda *given: picked_on.append(threading.current_thread()) or pick(*given)
    )
    app.open("gbp-1995")
    app.document.change_settings(LMM, {"tolerance": 2})
    assert len(picked_on) == 1
    assert picked_on != [threading.main_thread()]


def test_an_edit_made_while_a_file_is_read_is_kept(app):
    app.window.files.open_sample("gbp-1995")
    app.document.change_settings(LMM, {"tolerance": 2})
    app.settle()
    assert app.document.state.choice.currency == "GBP"
    assert app.document.state.settings(LMM).tolerance == 2


def test_an_empty_workspace_shows_no_market_and_offers_a_sample(app):
    app.open("gbp-1995")
    app.window.workspaces.new()
    picker = app.window.picker
    assert [box.currentText() for box in (picker.date, picker.currency, picker.index)] == ["", "", ""]
    assert app.window.panel.sample_button.isVisible()
    app.window.panel.sample_button.click()
    assert app.result().fitted
