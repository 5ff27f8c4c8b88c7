"""A bad trade is named with its field, and spoils only its own row."""

import datetime as dt
import random

import numpy as np
import pandas as pd
import pytest

import engine
from engine.files.fixings import read_fixings
from engine.market.tenor import Tenor
from engine.pricing.dating import FixingKey
from engine.products.contracts import CONTRACTS, example_of
from engine.products.terms import choices_of
from tests.support.markets import flat_curve, humped, market, matrix

GOOD = {"id": "good", "type": "zero_bond", "maturity": "1Y"}
BEGUN = {"type": "floater", "start": "2025-11-17", "tenor": "6M"}
ROWS = flat_curve(kind="swap") + matrix(humped, ("1Y", "3Y"), (2, 5))


@pytest.fixture(scope="module")
def fitted():
    return engine.calibrate("hull-white", market(ROWS, currency="EUR", index="EURIBOR6M"))


@pytest.mark.parametrize(
    ("kind", "change", "message"),
    [
        ("swap", {"type": "swop"}, "did you mean swap?"),
        ("swap", {"side": "long"}, "side=long cannot be used"),
        ("swap", {"currency": "USD"}, "its currency is USD and the model's is EUR"),
        ("swap", {"maturity": "5Y"}, "its maturity stands for its tenor, which is given too"),
        ("swap", {"notional": "1.000"}, "the point in the notional '1.000'"),
        ("cap", {"side": "payer"}, "the type cap has no 'side'; use one of"),
        ("bond", {"coupon": 4}, "if it is in per cent, write 4%"),
        ("swap", {"strike": 4}, "strike=4 cannot be used"),
        ("swap", {"spread": 25}, "spread=25 cannot be used: it reads as 2500%"),
        ("swap", {"frequency": 3}, "frequency=3 cannot be used"),
        ("swap", {"tenor": "40Y"}, "past the model's horizon of 30.10; calibrate with horizon=40Y"),
        ("swap", {"start": "2010-01-15"}, "nothing of it is left to pay"),
        ("swap", {"start": "2027-01-15", "tenor": "2026-06-01"}, "its tenor 2026-06-01 is not after"),
        ("swap", {"start": "2025-11-17"}, "it needs the EURIBOR6M fixing of 2025-11-13"),
        ("swap", {"quanto": True}, "it has no second currency; calibrate hull-white-2ccy"),
        ("swap", {"reference": "swap"}, "needs a rate_tenor"),
        ("cms_swap", {"tenor": "25Y"}, "past the model's horizon"),
        ("cms_swap", {"start": "2025-11-17"}, "it needs the EURIBOR6M 10Y fixing of 2025-11-13"),
        ("cap", {"tenor": "6M"}, "only the first period"),
        ("floater", {"cap": "2%", "floor": "3%"}, "its cap of 2.000% is below its floor"),
        ("floater", {"first_call": "5Y"}, "with first_call 5Y it has no period"),
        ("fra", {"start": "2025-12-01"}, "it was settled at its start"),
        ("repo", {"start": "2025-12-01"}, "its strike cannot be ATM"),
        ("future", {"strike": "3.5%"}, "write it like 96.25"),
        ("future", {"start": "2025-12-17"}, "it expired on 2025-12-15"),
        ("bermudan_swaption", {"exercise_dates": "2Y 9Y"}, "its exercise_dates hold 9Y"),
        ("bermudan_swaption", {"expiry": "2019-01-15"}, "its last exercise on"),
        ("callable_bond", {"first_call": "11Y"}, "with this first_call it has no date"),
        ("callable_bond", {"call_price": 101}, "call_price=101 cannot be used"),
        ("chooser_cap", {"exercises": 0}, "exercises=0 cannot be used"),
        ("range_accrual", {"lower": "5%"}, "its lower bound of 5.000% is not below"),
        ("asian_cap", {"observation": "0D"}, "observation=0D cannot be used"),
        ("target_redemption_note", {"target": None}, "needs its target"),
        ("target_redemption_note", {"target": 8}, "target=8 cannot be used"),
    ],
)
def test_a_bad_trade_is_named(fitted, kind, change, message):
    prices = engine.price(fitted, [GOOD, example_of(CONTRACTS[kind]) | change | {"id": "bad"}])
    assert list(prices.price.isna()) == [False, True]
    assert prices.note[1].startswith("trade 2 (bad): ")
    assert message in prices.note[1]


@pytest.mark.parametrize(
    ("kind", "settings", "message"),
    [
        ("ratchet_swap", {"method": "tree"}, "method=tree cannot price it: its ratchet coupons depend on the path"),
        ("bermudan_swaption", {"method": "formula"}, "there is no formula for its right; set method=auto"),
        ("swap", {"method": "guess"}, "hull-white has no method 'guess'; use auto, jamshidian, pde, tree, simulation"),
        ("bermudan_swaption", {"steps": 5}, "steps=5 cannot be used"),
    ],
)
def test_a_method_that_does_not_serve(fitted, kind, settings, message):
    with pytest.raises(engine.InputError, match=message):
        engine.price(fitted, example_of(CONTRACTS[kind]), **settings)


def random_trade(chance):
    terms = ["0D", "1D", "1W", "5M", "1Y", "19M", "2025-08-30", "2026-01-15", "2026-01-16", "2026-10-31", "2028-02-29"]
    rates = ["ATM", "ATM-30", 0, "3%", "-1%", "float", "20%"]
    odd = dict.fromkeys(("start", "expiry", "tenor", "maturity", "first_call", "last_call", "exercise_dates"), terms)
    odd |= dict.fromkeys(("strike", "coupon", "spread", "cap", "floor", "lower", "upper", "step", "barrier"), rates)
    odd |= dict.fromkeys(("rate_tenor", "payment_delay", "observation"), ("1D", "1W", "3M", "2Y"))
    odd |= dict.fromkeys(("frequency", "floating_frequency", "exercises"), (1, 2, 12))
    odd |= {"gearing": [0, -1, 2], "in_arrears": [True], "notional": [0, -5]}
    contract = chance.choice(list(CONTRACTS.values()))
    trade = example_of(contract) | ({"tenor": "18M"} if "start" in contract.model_fields else {})
    trade |= {"observation": "1M"} if "observation" in contract.model_fields else {}
    for name, field in contract.model_fields.items():
        if chance.random() < 0.3 and (values := odd.get(name) or choices_of(field)):
            trade[name] = chance.choice(values)
    return trade


@pytest.mark.parametrize(("currency", "index"), [("EUR", "EURIBOR6M"), ("GBP", "SONIA")])
def test_odd_terms_are_refused_or_priced_alike_by_two_methods(currency, index, count=25, seed=1):
    fitted = engine.calibrate("hull-white", market(ROWS, currency=currency, index=index))
    days, chance = pd.date_range("2025-08-01", "2026-01-14"), random.Random(seed)
    fixings = [{"date": day, "value": 0.03, "tenor": tenor} for day in days for tenor in (None, "3M", "2Y", "10Y")]
    trades = [GOOD, *(random_trade(chance) for _ in range(count))]
    best, paths = (
        engine.price(fitted, trades, fixings=fixings, method=each, paths=2048) for each in ("auto", "simulation")
    )
    assert best.price.notna().sum() > count / 3
    assert list(best.price.isna()) == list(paths.price.isna())
    sizes = np.abs([float(each.get("notional", 1)) for each in trades])
    apart = (best.price - paths.price).abs() > 5 * paths.stderr + 1e-5 * sizes
    assert [each for each, bad in zip(trades, apart, strict=True) if bad] == []


def test_fixings_in_every_form(fitted, tmp_path):
    (tmp_path / "plain.csv").write_text("Date;Rate\n2025-11-13;2.1%\n2025-11-14;\n")
    (tmp_path / "quotes.csv").write_text(
        "date,currency,kind,index,tenor,value,unit\n2025-11-13,EUR,swap,EURIBOR6M,5Y,3,%\n"
        "2025-11-13,EUR,fixing,ESTR,,1.9,%\n2025-11-13,EUR,fixing,Euribor-6M,6M,210,bp\n"
    )
    series = pd.Series([0.021], pd.to_datetime(["2025-11-13"]))
    forms = [tmp_path / "plain.csv", tmp_path / "quotes.csv", {dt.date(2025, 11, 13): "2.1%"}, series]
    bond = engine.price(fitted, {"type": "zero_bond", "maturity": "2026-05-18"}).price[0]
    for given in forms:
        assert engine.price(fitted, BEGUN, fixings=given).price[0] == pytest.approx(
            bond * (1 + 0.021 * 182 / 360), abs=1e-14
        )
    assert FixingKey(dt.date(2025, 11, 13), "EURIBOR6M", Tenor(6), "EUR") in read_fixings(forms[1])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("when,value\n2025-11-13,2%", "no column named date"),
        ("date,SOFR\n2025-11-13,2%", "row 2: it has no column named value"),
        ("date,value\n31/11/2025,2%", "row 2: '31/11/2025' is not a date"),
        ("date,value\n12/11/2025,2%", "row 2: '12/11/2025' may have its day or its month first"),
        ("date,value\n2025-11-13,2.1", "row 2: '2.1' reads as 210%"),
        ("date,value\n2025-11-13,2,1%", "row 2: it has more cells"),
        ("date,value,unit\n2025-11-13,2.1,pct", "'pct' is not the unit"),
        ("date,value\n2025-11-13,2%\n2025-11-13,3%", "row 3: 2025-11-13 has another fixing at f.csv, row 2"),
    ],
)
def test_bad_fixings(tmp_path, text, message):
    (tmp_path / "f.csv").write_text(text)
    with pytest.raises(engine.InputError, match=message):
        read_fixings(tmp_path / "f.csv")
