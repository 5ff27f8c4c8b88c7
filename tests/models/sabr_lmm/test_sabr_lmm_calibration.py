import json
from dataclasses import replace

import numpy as np
import pytest

import engine
from engine.catalog import MODELS
from engine.market.tenor import Tenor
from engine.progress import Progress
from engine.study.study import Study
from engine.study.witness import witness
from engine.volatility.smile import SmileResult, Underlying
from tests.support.markets import flat_curve, humped, market, matrix, repriced, years

TRUTH = {
    "short_volatility": 0.007,
    "long_volatility": 0.006,
    "hump": 0.005,
    "hump_decay": 0.7,
    "rho": -0.3,
    "nu": 0.55,
    "nu_decay": 0.4,
}
OFFSETS = ("ATM-100", "ATM-50", "ATM", "ATM+50", "ATM+100")
CUBE = [
    f"swaption,{expiry},{tenor}Y,{strike},{80 + 2 * abs(at - 2)},bp,normal"
    for expiry in ("6M", "1Y", "3Y", "7Y")
    for tenor in (1, 3)
    for at, strike in enumerate(OFFSETS)
]
# Wu, appendix to ch. 14: 3M caplets of 16 December 2015, Black volatilities in percent, from 1Y to 10Y.
STRIKES_2015 = (1, 1.5, 2, 3, 3.5, 4, 5)
CAPLETS_2015 = (
    (44.80, 44.58, 44.85, 45.66, 46.08, 46.46, 47.16),
    (46.70, 45.84, 45.00, 43.75, 43.32, 42.98, 42.51),
    (48.12, 45.97, 44.27, 41.92, 41.14, 40.53, 39.71),
    (50.45, 46.84, 44.36, 41.20, 40.20, 39.47, 38.52),
    (51.47, 46.89, 43.92, 40.38, 39.38, 38.70, 37.95),
    (53.40, 47.50, 43.81, 39.70, 38.65, 38.02, 37.53),
    (51.52, 45.97, 42.47, 38.53, 37.50, 36.84, 36.22),
    (51.35, 45.36, 41.61, 37.48, 36.46, 35.86, 35.41),
    (51.81, 45.14, 40.99, 36.45, 35.36, 34.72, 34.30),
    (50.22, 43.83, 39.85, 35.55, 34.52, 33.94, 33.58),
)


def dual(options=CUBE, index="EURIBOR3M", overnight=2.7):
    """Synthetic: ESTR, 3M swaps at 3%, and 6M through basis swaps."""
    rows = [f"ESTR:{row}" for row in flat_curve(overnight, terms=(1, 2, 5, 12))]
    rows += [f"EURIBOR3M:{row}" for row in flat_curve(3.0, "swap", (1, 2, 5, 12))]
    rows += [f"EURIBOR3M:basis,,{term}Y,,{12 - term / 2},bp,,,EURIBOR6M" for term in (1, 2, 3, 5, 7, 12)]
    return market(rows + options, currency="EUR", index=index)


def single(options=CUBE, percent=3.0):
    return market(flat_curve(percent, terms=(1, 2, 5, 12)) + options)


def calibrate(source, **settings):
    return engine.calibrate("sabr-lmm", source, **settings)


def said(calibration, text):
    return [each for each in calibration.warnings if text in each]


@pytest.fixture(scope="module")
def fixed():
    return calibrate(dual(), **TRUTH)


@pytest.mark.parametrize(
    ("source", "settings", "truth"),
    [
        (dual(), {}, TRUTH),
        (dual(index="EURIBOR6M"), {"formula": "saddle-point"}, TRUTH),
        (single(), {"beta": "fit"}, TRUTH | {"beta": 0.7}),
    ],
    ids=["3M", "6M", "one curve"],
)
def test_its_own_smiles_give_its_parameters_back(source, settings, truth):
    settings = settings | {"shift": "2%"}
    found = calibrate(repriced(source, calibrate(source, **settings | truth)), **settings)
    assert found.diagnostics["worst"] < 0.01
    assert {name: found.parameters["values"][name] for name in truth} == pytest.approx(truth, rel=5e-3)


def test_the_risk_premium_comes_back_from_its_own_basis_swaps():
    source, truth = dual(), {"premium": 0.00371, "premium_decay": 0.3}
    for row in calibrate(source, **TRUTH, **truth).fit.query("kind == 'basis'").itertuples():
        source = source.edit("basis", tenor=row.tenor, value=row.model)
    found = calibrate(source, **TRUTH)
    assert found.diagnostics["basis_rms"] < 1e-4
    assert {name: found.parameters["values"][name] for name in truth} == pytest.approx(truth, rel=1e-4)
    # The bootstrap of the same swaps knows nothing of the premium.
    curves = found.curves
    logs = [np.interp(12, each["times"], np.log(each["discounts"])) for each in (curves["ESTR"], curves["EURIBOR6M"])]
    growth = np.log1p(np.multiply(found.parameters["accruals"], found.parameters["tenor_loss_rates"]["6M"]))
    assert growth.sum() == pytest.approx(logs[0] - logs[1], abs=5e-5)


def test_loss_rates_are_those_of_the_3m_curve_and_rise_with_the_tenor(fixed):
    by_tenor = np.array(list(fixed.parameters["tenor_loss_rates"].values()))
    assert np.all(np.diff(by_tenor[:, 1:], axis=0) > 0)
    assert by_tenor[1] == pytest.approx(fixed.parameters["loss_rates"])
    six = calibrate(dual(index="EURIBOR6M"), **TRUTH)
    assert six.parameters["loss_rates"] == pytest.approx(fixed.parameters["loss_rates"], abs=1e-9)


def test_wu_s_caps_of_2002_fit_on_one_curve_and_it_says_so():
    model, source = MODELS["sabr-lmm"], engine.sample("usd-2002")
    run = Study().calibrate(model, model.settings(), source, Progress())
    assert len(run.result.fitted) == 90
    assert run.result.rms < 3.1
    assert run.result.parameters()["loss_rates"] == []
    assert any("no loss rates" in each.text for each in run.messages)
    assert "One curve" in run.result.details()[1]


def test_scales_take_up_what_the_hump_cannot():
    source, smile = single(matrix(humped)), {"hump_decay": 0.7, "rho": 0, "nu": 0}
    plain, scaled = (calibrate(source, volatility=each, **smile) for each in ("constant", "piecewise"))
    assert scaled.diagnostics["rms"] < 0.8 * plain.diagnostics["rms"]
    assert set(plain.parameters["scales"]) == {1.0} and np.ptp(scaled.parameters["scales"]) > 0.02


def test_wu_s_caplets_of_2015_fit_on_an_assumed_curve():
    rows = [
        f"caplet,{expiry}Y,3M,{strike}%,{vol},%,black"
        for expiry, vols in enumerate(CAPLETS_2015, 1)
        for strike, vol in zip(STRIKES_2015, vols, strict=True)
    ]
    rows += flat_curve(2.0, "swap", (1, 11)) + [f"FEDFUNDS:{row}" for row in flat_curve(1.8, terms=(1, 11))]
    found = calibrate(market(rows, "2015-12-16", index="LIBOR3M"))
    assert found.fit.used.sum() == 70
    assert found.diagnostics["rms"] < 2


def test_the_smile_and_the_saved_set_both_give_the_fit(fixed, tmp_path):
    model, row = MODELS["sabr-lmm"], fixed.fit.query("expiry == '3Y' and tenor == '3Y'")
    run = Study().calibrate(model, model.settings.parse(TRUTH), dual(), Progress())
    curves = run.upstream[0].result
    rate = Underlying.of(Tenor(36), Tenor(36), False, run.day.index, curves.discount, curves.projection)
    assert isinstance(run.result, SmileResult)
    assert run.result.smile(rate, rate.forward + 0.005 * np.arange(-2, 3)) == pytest.approx(row.model.values)
    assert np.isnan(run.result.smile(rate, np.array([-0.2]))).all()
    assert set(run.result.term_structures(np.linspace(0, 10, 5))["Loss rates (bp)"]) == {"1M", "3M", "6M", "12M"}
    fixed.save(tmp_path / "set.json")
    trade = {
        "id": "a",
        "type": "swaption",
        "side": "payer",
        "expiry": "3Y",
        "tenor": "3Y",
        "strike": "ATM",
        "notional": 1,
    }
    price = engine.price(engine.load(tmp_path / "set.json"), [trade]).price[0]
    assert price == pytest.approx(rate.annuity * row.model.values[2] * np.sqrt(rate.time / (2 * np.pi)), rel=1e-6)


def test_a_3m_calibration_prices_6m_options(fixed, tmp_path):
    fixed.save(path := tmp_path / "set.json")
    path.write_text(json.dumps(json.loads(path.read_bytes()) | {"index": "EURIBOR6M"}))
    cap = [{"id": "a", "type": "cap", "tenor": "5Y", "strike": 0.032, "notional": 1e4}]
    six = calibrate(dual(index="EURIBOR6M"), **TRUTH, shift=fixed.parameters["shift"])
    assert engine.price(engine.load(path), cap).price[0] == pytest.approx(engine.price(six, cap).price[0], rel=1e-9)


def test_a_bermudan_and_a_cms_swap_are_priced(fixed):
    terms = {"side": "payer", "strike": 0.03, "notional": 1e4}
    trades = [
        {"id": "european", "type": "swaption", "expiry": "2Y", "tenor": "3Y"} | terms,
        {"id": "bermudan", "type": "bermudan_swaption", "expiry": "1Y", "tenor": "4Y"} | terms,
        {"id": "cms", "type": "cms_swap", "tenor": "4Y", "rate_tenor": "5Y"} | terms,
    ]
    european, bermudan, cms = engine.price(fixed, trades, paths=4096).itertuples()
    assert european.price + 3 * bermudan.stderr < bermudan.price < 2 * european.price
    still = calibrate(dual(), **TRUTH | dict.fromkeys(("short_volatility", "long_volatility", "hump"), 0.0))
    assert 3 * cms.stderr < abs(cms.price - engine.price(still, trades[2:], paths=256).price[0]) < 30


def test_the_witness_finds_the_formula_close_on_sofr_caps():
    caps = [f"cap,,{term}Y,{strike}%,80,bp,normal" for term in (1, 3) for strike in (2.5, 3, 3.5)]
    found = witness(calibrate(single(caps), **TRUTH), paths=8192)
    assert np.all(found.gap.abs() < 0.5 + 3 * found.stderr)


def test_negative_rates_take_a_shift():
    found = calibrate(single(percent=-0.5), **TRUTH)
    assert found.ok and found.parameters["shift"] >= 0.04
    with pytest.raises(engine.InputError, match=r"too low for a shift of 0%; set shift=\d+%"):
        calibrate(single(percent=-0.5), shift=0)


def test_a_strike_below_the_shift_is_named_and_left_out():
    found = calibrate(single([*CUBE, "swaption,7Y,1Y,-0.5%,90,bp,normal"]), shift=0, **TRUTH)
    (row,) = found.fit.query("not used").itertuples()
    assert "strike of -0.5% is below the shift of 0%" in row.note and np.isnan(row.model)
    assert not found.ok and said(found, "raise the shift")


def test_a_negative_volatility_spoils_only_its_own_quotes():
    found = calibrate(single(), **TRUTH | {"rho": -0.99, "nu": 2.0, "nu_decay": 0}, factors=1, formula="saddle-point")
    spoilt = found.fit.query("not used")
    assert set(spoilt.expiry) == {"7Y"} and spoilt.model.isna().all()
    assert not found.ok and len(said(found, "volatility is negative, -")) == len(spoilt)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"rho": -0.95}, r"rho=-0.95, the correlation matrix .* not positive definite.* under 0\.8"),
        ({"rho": -0.7, "loss_rho": 0.7}, "rho=-0.7 and loss_rho=0.7, .* not positive definite"),
        ({"long_correlation": -1, "decay": 1}, "not positive definite: an eigenvalue is -"),
    ],
)
def test_a_correlation_matrix_that_is_not_positive_definite_is_named(settings, message):
    with pytest.raises(engine.InputError, match=message):
        calibrate(dual(), **settings)


def test_without_a_smile_none_is_fitted():
    found = calibrate(source := single(matrix(humped)))
    assert said(found, "too few strikes") and found.parameters["values"]["nu"] == 0
    assert found.diagnostics["rms"] < engine.calibrate("lmm-abcd", source, scaling=False).diagnostics["rms"] + 0.1


def test_one_quote_is_met():
    found = calibrate(single(CUBE[2:3]))
    assert found.diagnostics["worst"] < 0.01 and said(found, "not identified")


def test_it_warns_where_a_formula_is_poor(fixed):
    assert fixed.warnings == []
    assert said(calibrate(dual(), **TRUTH, formula="saddle-point"), "poor beyond 5 years, where 10 quotes lie")
    short = [row for row in CUBE if years(row.split(",")[1]) < 5]
    assert not calibrate(dual(short), **TRUTH, formula="saddle-point").warnings
    assert said(calibrate(dual(), **TRUTH | {"nu_decay": 0}), "ν²T is above 1")
    assert said(calibrate(dual(), **TRUTH | {"nu_decay": 3}), "future smiles are nearly flat")


def test_negative_loss_rates_are_named_and_the_curves_still_met():
    found = calibrate(dual(overnight=3.2), **TRUTH)
    assert said(found, "loss rates are negative")
    swap = [{"id": "a", "type": "swap", "side": "payer", "tenor": "5Y", "strike": 0.03, "notional": 1e4}]
    simulated = engine.price(found, swap, method="simulation", paths=4096)
    assert abs(simulated.price[0]) < 3 * simulated.stderr[0]


@pytest.mark.parametrize("damage", [{"beta": 2}, {"nu": [0.3]}, {"rho": [0.1]}, {"loss_rates": [0.1]}, {"formula": ""}])
def test_a_damaged_set_is_refused(fixed, tmp_path, damage):
    fixed.save(path := tmp_path / "set.json")
    held = json.loads(path.read_bytes())
    path.write_text(json.dumps(held | {"parameters": held["parameters"] | damage}))
    with pytest.raises(engine.InputError, match="damaged"):
        engine.price(engine.load(path), [{"id": "a", "type": "cap", "tenor": "2Y", "strike": 0.03, "notional": 1}])


def test_one_wrong_quote_is_named_and_spoils_nothing():
    source = repriced(single(), calibrate(single(), **TRUTH))
    found = calibrate(source.edit("swaption", "1Y", "1Y", "ATM+100", value=0.025))
    (row,) = found.fit.query("not used").itertuples()
    assert (row.expiry, row.tenor, row.strike) == ("1Y", "1Y", "ATM+100")
    assert said(found, "an outlier") and found.diagnostics["worst"] < 0.01


@pytest.mark.filterwarnings("error")
def test_a_search_may_pass_through_no_volatility():
    sample = engine.sample("usd-2002")
    short = replace(sample, quotes=tuple(each for each in sample.quotes if not each.vol or each.tenor.years <= 1))
    assert np.isfinite(engine.calibrate("sabr-lmm", short).fit.query("used").miss).all()
