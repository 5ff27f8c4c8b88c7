import subprocess
import sys
from pathlib import Path

import engine
from engine.catalog import MODELS
from tests.support.panels import go_to
from workbench.panels.curves.panel import CurvesPanel


def test_every_row_of_the_catalog_runs_on_its_sample_and_exports(app, choose_file, tmp_path):
    opened = None
    for model in sorted(MODELS.values(), key=lambda each: each.sample):
        if model.sample != opened:
            app.panel(CurvesPanel)
            app.open(opened := model.sample)
        export = go_to(app.window, model)
        panel = app.window.panel
        (view,) = [each for each in panel.views if each.model is model]
        if "horizon" in model.settings.model_fields:
            app.document.change_settings(view, {"horizon": "5Y"})
        app.settle()
        assert panel.content.isVisible(), (model.name, panel.notice.text())
        choose_file(path := tmp_path / f"{model.name}.json")
        export()
        app.settle()
        exported = engine.load(path)
        assert exported.model == model.name
        assert len(exported.fit) == len(app.document.current(view).run.result.rows)
        assert exported.parameters


def test_a_new_row_needs_no_code_in_the_window(tmp_path):
    """In a process of its own, since the window reads the catalog as it is imported."""
    command = [sys.executable, "-m", "tests.window.new_rows", str(tmp_path)]
    done = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    assert "Traceback" not in done.stderr
    assert sorted(each.stem for each in tmp_path.glob("*.json")) == ["mean", "toy"]
