"""Every contract under every model, and the docs. `python -m tests.pricing.test_models` prints the table's facts."""

import re
from functools import cache
from pathlib import Path

import pytest

import engine
from engine.catalog import MODELS
from engine.files.trades import read_trades
from engine.pricing.valuation import PricingSettings, methods_of
from engine.products.contracts import CONTRACTS, example_of
from engine.progress import Progress
from engine.study.pricing import model_of, price_trade
from tests.support.markets import flat_curve, humped, market, matrix, sample_for

DOCS = Path(__file__).parents[2] / "docs"
SHORT = {"tenor": "3Y", "maturity": "3Y", "expiry": "1Y", "switch": "1Y", "rate_tenor": "2Y", "first_call": "1Y"}
LETTERS = {"formula": "F", "grid": "G", "simulation": "S"}


@cache
def model(name):
    sample = "sofr" if name == "sabr" else sample_for(name)
    quotes = (
        market(flat_curve() + matrix(humped, ("1Y", "3Y"), (2, 5))) if sample == "gbp-1995" else engine.sample(sample)
    )
    return model_of(engine.calibrate(name, quotes, **{"horizon": "7Y"} if sample == "usd-2002" else {})._set)


def priced(name, kind):
    trade = {field: SHORT.get(field, text) for field, text in example_of(CONTRACTS[kind]).items()}
    trade |= {"observation": "2M"} if "observation" in CONTRACTS[kind].model_fields else {}
    trade |= {"start": "1M"} if kind == "future" else {}
    return price_trade(name, model(name), read_trades(trade)[0], PricingSettings(paths=128), Progress())


def letter(name, kind):
    found = priced(name, kind)
    if found.valuation is None:
        assert re.fullmatch(rf"{name} cannot price this {kind}: .+; calibrate [\w-].+", found.reasons[0])
        return "–"
    return "C" if found.valuation.method == "curve" else LETTERS[methods_of(model(name))[found.valuation.method]]


def table():
    """By model and then by contract."""
    text = (DOCS / "pricing.md").read_text(encoding="utf-8")
    head, _, *rows = (
        line.strip("|").split("|") for line in re.search(r"\| Contract \|.*?\n\n", text, re.S)[0].split("\n")[:-2]
    )
    return {
        name: {kind: row[at].strip() for row in rows for kind in re.findall(r"`(\w+)`", row[0])}
        for at, names in enumerate(head)
        for name in re.findall(r"`([\w-]+)`", names)
    }


@pytest.mark.parametrize("name", table())
def test_the_table_of_contracts_by_models(name):
    assert {kind: letter(name, kind) for kind in CONTRACTS} == table()[name]


def test_the_table_has_every_model_that_prices():
    assert table().keys() == {name for name, row in MODELS.items() if row.rate_model}


def test_every_type_and_field_is_explained():
    page = (DOCS / "trades.md").read_text(encoding="utf-8")
    for kind, contract in CONTRACTS.items():
        assert f"`{kind}`" in page
        assert contract.title
        assert contract.__doc__
        for name, field in contract.model_fields.items():
            assert (f"`{name}`" in page, bool(field.title), bool(field.description)) == (True,) * 3, name


def test_the_example_in_the_docs_runs():
    names = {}
    exec(re.search(r"```python\n(.*?)```", (DOCS / "pricing.md").read_text(encoding="utf-8"), re.S)[1], names)
    assert names["prices"].method[0] == "pde"


if __name__ == "__main__":
    for each in (name for name, row in MODELS.items() if row.rate_model):
        print(each, *(f"{kind}={letter(each, kind)}" for kind in CONTRACTS))
