import json
from pathlib import Path

import jsonschema
import pandas as pd
import pytest

import engine
import resources
from engine.catalog import MODELS
from engine.files.parameter_set import ParameterSet
from tests.support.exports import calibrated
from tests.support.markets import sample_for, small_market
from tests.support.witness import Witness

SCHEMA = json.loads((resources.FOLDER / "schemas" / "parameters-1.schema.json").read_text(encoding="utf-8"))
VERSION_1 = Path(__file__).parents[1] / "formats" / "parameters-1" / "lmm.json"
SWAP = {"type": "swap", "side": "payer", "tenor": "2Y", "strike": "1%"}
CAP = {"type": "cap", "tenor": "2Y", "strike": "ATM+25"}
OWN_TRADES = {
    "inflation": [{"type": "yoy_cap", "tenor": "10Y", "strike": "2%"}],
    "credit": [{"type": "cds", "name": "GM", "tenor": "3Y", "coupon": "100bp"}],
    "cdo": [{"type": "tranche", "name": "CDX", "tenor": "5Y", "coupon": "1%", "attachment": "3%", "detachment": "7%"}],
}


def test_the_published_schema_is_the_one_that_loading_enforces():
    assert {name: part for name, part in SCHEMA.items() if name != "$schema"} == ParameterSet.model_json_schema()


@pytest.mark.parametrize("model", MODELS)
def test_a_saved_set_is_valid_and_loads_whole(tmp_path, model):
    first, second = tmp_path / "first.json", tmp_path / "second.json"
    market, fitted = engine.sample(sample_for(model)), calibrated(model)
    fitted.save(first)
    jsonschema.validate(json.loads(first.read_bytes()), SCHEMA)
    loaded = engine.load(first)
    assert (loaded.model, loaded.parameters, loaded.settings) == (model, fitted.parameters, fitted.settings)
    pd.testing.assert_frame_equal(loaded.fit, fitted.fit)
    loaded.save(second)
    assert second.read_bytes() == first.read_bytes()
    assert loaded.refit(market).parameters == fitted.parameters


@pytest.mark.parametrize("model", MODELS)
def test_a_reloaded_set_prices_as_the_original(tmp_path, model):
    fitted = calibrated(model)
    fitted.save(tmp_path / "set.json")
    loaded = engine.load(tmp_path / "set.json")
    if not fitted.curves:
        for each in (fitted, loaded):
            with pytest.raises(engine.InputError, match="no curves to price on"):
                engine.price(each, SWAP)
        return
    trades = [SWAP, *OWN_TRADES.get(model, [CAP] if MODELS[model].rate_model else [])]
    before, after = (engine.price(each, trades).price.to_numpy() for each in (fitted, loaded))
    assert (abs(before) > 1e-5).all()
    assert abs(after - before).max() <= 1e-12


def test_a_version_1_file_opens_and_prices():
    loaded, document = engine.load(VERSION_1), json.loads(VERSION_1.read_bytes())
    assert loaded.parameters == document["parameters"]
    assert len(loaded.fit) == 5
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
