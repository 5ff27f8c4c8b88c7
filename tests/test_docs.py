"""The manual against the product. `tests/support/examples.py` says how its examples are written."""

import json
import re
from collections import defaultdict
from importlib.util import find_spec

import pytest

from engine.catalog import MODELS
from engine.files.samples import SAMPLES
from engine.pricing.valuation import PricingSettings
from engine.risk.xva.terms import XvaSettings
from engine.study.hedging import HedgeSettings
from engine.study.witness import WitnessSettings
from tests.support.examples import run_examples
from tests.support.manual import PAGES, README, ROOT, page, quoted, rows

# The table on this page says where each model is described.
INDEX = page("calibration")
HOMES = {
    name: INDEX.links(row[1])[0][0] for row in rows(INDEX.section("The models"), "Model") for name in quoted(row[0])
}
MODEL_PAGES = list(dict.fromkeys(HOMES.values()))
SETTINGS = {each: [MODELS[name].settings for name in HOMES if HOMES[name] == each] for each in MODEL_PAGES} | {
    page("pricing"): [PricingSettings],
    page("hedging"): [HedgeSettings],
    page("simulation"): [WitnessSettings],
    page("xva"): [XvaSettings],
}
SHAPE = ["settings", "formulas", "parameter-set", "limits", "departures-from-the-sources"]


def each_of(pages):
    return pytest.mark.parametrize("each", pages, ids=lambda each: each.path.stem)


def documented_defaults(each):
    """A row gives one default for all its settings, or one for each."""
    found = defaultdict(set)
    for row in rows(each.section("Settings"), "Setting"):
        names, defaults = quoted(row[0]), [cell.strip("`") if cell != "none" else "" for cell in row[1].split(", ")]
        for name, default in zip(names, defaults * len(names) if len(defaults) == 1 else defaults, strict=True):
            found[name].add(default)
    return dict(found)


@each_of(PAGES)
def test_the_examples_run_and_what_they_save_is_described(each, tmp_path, monkeypatch):
    assert each.text.count("```") == 2 * len(each.blocks)
    monkeypatch.chdir(tmp_path)
    run_examples(each)
    if each in MODEL_PAGES:
        saved = [json.loads(path.read_bytes()) for path in tmp_path.glob("*.json")]
        own = [found for found in saved if isinstance(found, dict) and HOMES.get(found.get("model")) == each]
        section = each.section("Parameter set")
        texts = [section, each.section("Settings"), *(linked.prose for linked, _ in each.links(section))]
        assert own
        fields = {name for found in own for name in found["parameters"].keys() - found["curves"].keys()}
        assert fields - set(re.findall(r"`(\w+)[`\[]", "".join(texts))) == set()


@each_of(SETTINGS)
def test_the_settings_are_those_of_the_code(each):
    """A setting that a page leaves out is on a page that its section links to, with the same default."""
    actual = defaultdict(set)
    for settings in SETTINGS[each]:
        for name in settings.model_fields:
            actual[name].add(settings().spelling(name))
    documented = documented_defaults(each)
    for linked, _ in each.links(each.section("Settings")):
        documented = {name: value for name, value in documented_defaults(linked).items() if name in actual} | documented
    assert documented == actual


@each_of(MODEL_PAGES)
def test_the_pages_of_the_models_have_one_shape(each):
    assert [anchor for anchor in each.anchors if anchor in SHAPE] == SHAPE


def test_every_model_has_a_page_and_a_witness():
    assert HOMES.keys() == MODELS.keys()
    witnessed = rows(page("validation").prose, "Of")
    assert MODELS.keys() - {name for row in witnessed for name in quoted(row[0])} == set()
    assert [row for row in witnessed if "::test_" not in row[-1]] == []


def test_every_sample_is_listed():
    assert [quoted(row[0])[0] for row in rows(INDEX.prose, "Sample")] == list(SAMPLES)


@each_of(PAGES)
def test_links_lead_somewhere(each):
    links = each.links(each.prose)
    assert [linked.path.name for linked, _ in links if not linked.path.exists()] == []
    assert [(linked.path.name, anchor) for linked, anchor in links if anchor and anchor not in linked.anchors] == []


@each_of(PAGES)
def test_the_files_and_tests_that_are_named_exist(each):
    modules = re.findall(r"python -m (tests[\w.]*\w)", each.text)
    assert [name for name in modules if find_spec(name) is None] == []
    paths = re.findall(r"(?<![\w/.-])((?:engine|workbench|resources|tests)/[\w/.*-]*\w)(?:::(\w+))?", each.text)
    assert [path for path, _ in paths if not any(ROOT.glob(path))] == []
    assert [test for path, test in paths if test and f"def {test}(" not in (ROOT / path).read_text("utf-8")] == []


def test_the_readme_leads_to_every_page_and_every_picture_is_shown():
    assert set(PAGES) - {linked for linked, _ in README.links(README.prose)} == {README}
    shown = {linked.path.name for each in PAGES for linked, _ in each.links(each.prose) if linked.path.suffix == ".png"}
    assert {path.name for path in (ROOT / "docs" / "images").iterdir()} == shown


def test_ci_runs_the_readmes_test_command():
    (command,) = [line for line in README.text.splitlines() if "/pytest" in line]
    assert command in (ROOT / ".ci" / "run").read_text(encoding="utf-8")
