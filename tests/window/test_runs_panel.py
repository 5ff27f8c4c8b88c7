import threading
import time

import numpy as np
import pytest
from PySide6.QtCore import QPointF, Qt

import engine
from engine.catalog import MODELS
from engine.study.runs.task import in_this_process
from tests.support.make_daily_caps_sample import JUMP_DAY
from tests.support.runs import first_days
from workbench.panels.runs.panel import RunsPanel
from workbench.panels.runs.side import RunSide
from workbench.panels.views import VIEWS

LEFT = Qt.MouseButton.LeftButton


@pytest.fixture
def panel(app, monkeypatch):
    """On six days, fitted with no processes to start."""
    monkeypatch.setattr(RunSide, "pool", lambda _: in_this_process)
    app.document.open("six days", first_days(engine.sample("daily-caps"), 6))
    return app.panel(RunsPanel)


def press(app, panel, text):
    assert panel.side.button.text() == text
    app.qtbot.mouseClick(panel.side.button, LEFT)


def test_the_sample_runs_unasked_and_a_click_on_its_jump_opens_that_day(app):
    panel = app.panel(RunsPanel)
    panel.side.workers.setValue(1)
    app.open("daily-caps")
    assert panel.headline.text() == "60 of 60 days fitted, 1 with a jump"
    track, day = panel.tracks[1], panel.summary.days[JUMP_DAY]
    line, jump = track.series
    assert (line.name, list(jump.y)) == ("volatility", [day.figures["volatility"]])
    assert track.describe(jump.x[0], 0) == f"{day.date}: volatility {jump.y[0]:.5g}, a jump"
    track.grab()
    place = track._view.mapFromScene(track._plot.mapViewToScene(QPointF(jump.x[0], np.mean(line.y))))
    app.qtbot.mouseClick(track._view.viewport(), LEFT, pos=place)
    assert app.document.state.choice.date == day.date
    assert app.result().parameters()["volatility"] == pytest.approx(jump.y)
    assert len(panel.fit.rows.records) == 6
    assert "Outdated" not in panel.headline.text()
    app.window.undo_action.trigger()
    assert app.document.state.choice.date == panel.summary.days[-1].date


def test_cancel_and_resume_in_a_chosen_folder(app, panel, tmp_path, monkeypatch):
    seen, halfway = [], threading.Event()

    def pool(tasks, progress):
        for task in tasks:
            if len(seen) == 3 and not halfway.is_set():
                halfway.set()
                while True:
                    progress.check()
                    time.sleep(0.01)
            seen.append(task.date)
            yield task.fit()

    monkeypatch.setattr(RunSide, "pool", lambda _: pool)
    app.qtbot.keyClicks(panel.side.folder, str(tmp_path / "run"))
    app.qtbot.keyClick(panel.side.folder, Qt.Key.Key_Return)
    press(app, panel, "Run")
    app.qtbot.waitUntil(lambda: halfway.is_set() and panel.summary is not None, timeout=60_000)
    press(app, panel, "Cancel")
    press(app, panel, "Resume")
    app.settle()
    assert (len(seen), panel.summary.kept, panel.headline.text()) == (6, 3, "6 of 6 days fitted")

    app.document.change_settings(panel.side.view, {"mean_reversion": 0.1})
    assert panel.headline.text().startswith("Outdated")
    press(app, panel, "Run")
    app.settle()
    assert panel.notice.isVisible()
    assert "choose another folder" in panel.notice.text()


def test_every_model_is_offered_and_another_models_run_is_not_shown(app, panel):
    assert list(VIEWS) == list(MODELS)
    for name in MODELS:
        panel.side.choose(name)
        assert f"Press Run to calibrate {MODELS[name].title} on 6 dates" in panel.notice.text()
        assert panel.forms[VIEWS[name]].isVisibleTo(panel)
    panel.side.choose("curve")
    press(app, panel, "Run")
    app.settle()
    assert [track.title for track in panel.tracks] == ["SOFR zero 2Y", "SOFR zero 10Y"]
    assert not panel.errors.series and "exactly" in panel.errors.note
    panel.choices[0].setCurrentText("SOFR zero 5Y")
    assert list(panel.tracks[0].series[0].y) == [day.figures["SOFR zero 5Y"] for day in panel.summary.days]
    app.open("gbp-1995")
    assert "several dates" in panel.notice.text()
    assert not panel.side.button.isEnabled()
