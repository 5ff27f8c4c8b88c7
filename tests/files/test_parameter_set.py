import json
from pathlib import Path

import jsonschema
import pandas as pd
import pytest

import engine
import resources
from engine.catalog import MODELS
from engine.files.parameter_set import ParameterSet
from tests.support.markets import sample_for, small_market
from tests.support.witness import Witness

SCHEMA = json.loads((resources.FOLDER / "schemas" / "parameters-1.schema.json").read_text(encoding="utf-8"))
VERSION_1 = Path(__file__).parents[1] / "formats" / "parameters-1.json"


def test_the_published_schema_is_the_one_that_loading_enforces():
    assert {name: part for name, part in SCHEMA.items() if name != "$schema"} == ParameterSet.model_json_schema()


@pytest.mark.parametrize("model", MODELS)
def test_a_saved_set_is_valid_and_loads_whole(tmp_path, model):
    first, second = tmp_path / "first.json", tmp_path / "second.json"
    market = engine.sample(sample_for(model))
    fitted = engine.calibrate(model, market)
    fitted.save(first)
    jsonschema.validate(json.loads(first.read_bytes()), SCHEMA)
    loaded = engine.load(first)
    assert (loaded.model, loaded.parameters, loaded.settings) == (model, fitted.parameters, fitted.settings)
    pd.testing.assert_frame_equal(loaded.fit, fitted.fit)
    loaded.save(second)
    assert second.read_bytes() == first.read_bytes()
    assert loaded.refit(market).parameters == fitted.parameters


def test_a_version_1_file_opens_and_prices():
    loaded, document = engine.load(VERSION_1), json.loads(VERSION_1.read_bytes())
    assert loaded.parameters == document["parameters"]
    assert len(loaded.fit) == 4
    assert [Witness(document).volatility(row) for row in document["fit"]] == pytest.approx(
        list(loaded.fit.model), rel=1e-8
    )


def test_the_hash_follows_the_inputs(tmp_path):
    def hashed(quotes, **settings):
        engine.calibrate("lmm", quotes, **settings).save(tmp_path / "set.json")
        return json.loads((tmp_path / "set.json").read_bytes())["input_hash"]

    edited = small_market().edit("ois", tenor="5Y", value=0.0301)
    assert hashed(small_market()) == hashed(small_market(), factors="3")
    assert len({hashed(small_market()), hashed(edited), hashed(small_market(), factors=2)}) == 3


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:500], "cut short"),
        (lambda text: "[]", "not a Ratebench parameter set"),
        (lambda text: text.replace('"version": 1', '"version": 2'), "newer"),
        (lambda text: text.replace('"used": true', '"used": "perhaps"'), "damaged at fit.0.used"),
    ],
)
def test_a_damaged_set_is_refused(tmp_path, damage, message):
    (tmp_path / "set.json").write_text(damage(VERSION_1.read_text(encoding="utf-8")), encoding="utf-8")
    with pytest.raises(engine.InputError, match=f"set.json.*{message}"):
        engine.load(tmp_path / "set.json")


def test_a_failed_save_keeps_the_old_file(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    path = tmp_path / "set.json"
    path.write_text("old")
    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(engine.InputError, match="No space left"):
        engine.load(VERSION_1).save(path)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]
