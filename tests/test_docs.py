import re
from pathlib import Path

import pytest

import engine

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text_of(page):
    return page.read_text(encoding="utf-8")


def test_the_python_example_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(re.search(r"```python\n(.*?)```", text_of(ROOT / "docs" / "scripting.md"), re.DOTALL)[1], {})
    assert engine.load(tmp_path / "lmm.json").settings["factors"] == 4


def test_the_public_names_are_documented():
    page = text_of(ROOT / "docs" / "scripting.md")
    assert [name for name in engine.__all__ if f"`{name}" not in page and name != "__version__"] == []


def test_ci_runs_the_readmes_test_command():
    (command,) = [line for line in text_of(ROOT / "README.md").splitlines() if "/pytest" in line]
    assert command in text_of(ROOT / ".ci" / "run")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([\w./-]+)(?:#[\w-]+)?\)", text_of(page))
    assert [target for target in targets if not (page.parent / target).exists()] == []
