"""What both calibrations promise."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import engine
from engine.catalog import MODELS
from engine.market.tenor import Tenor
from engine.models.lmm.rate_model import LmmModel
from engine.pricing.batches import Simulation
from engine.study.pricing import model_of
from engine.study.witness import witness
from engine.volatility.smile import SmileResult, Underlying
from engine.volatility.smile_basket import choose_smile_basket
from engine.volatility.targets import Targets
from tests.support.markets import flat_curve, market, small_market
from tests.support.smile_models import cube, own_smiles

FIXED = {
    "wu-zhang": {"sigma": 0.2, "rho": -0.4, "nu": 1.5},
    "levy": {"sigma": 0.15, "intensity": 0.4, "jump_mean": -0.1, "jump_volatility": 0.25},
}
both = pytest.mark.parametrize("name", FIXED)


@cache
def fitted(name):
    return engine.calibrate(name, cube())


def result_of(calibration):
    return calibration._origin[0].result


def rate_under(calibration, expiry, tenor):
    today = result_of(calibration).model.today
    return Underlying.of(Tenor(expiry), Tenor(tenor), False, today.convention, today.discount, today.projection)


@both
def test_it_recovers_its_own_parameters(name):
    found = engine.calibrate(name, own_smiles(name, cube(), shift=0.01, **FIXED[name]), shift=0.01)
    parameters = found.parameters | {"sigma": np.concatenate(found.parameters["volatility"])}
    assert found.diagnostics["worst"] < 0.005
    for setting, value in FIXED[name].items():
        assert np.array(parameters[setting]) == pytest.approx(value, abs=1e-3)


@pytest.mark.parametrize(("name", "setting", "slope"), [("wu-zhang", "rho", 0.05), ("levy", "jump_mean", 0.015)])
def test_it_recovers_term_structures_from_caps(name, setting, slope):
    source = engine.sample("usd-2002")
    held = engine.calibrate(name, source, **FIXED[name])
    fixings, truth = np.array(held.parameters["times"][:-1]), held.parameters
    sigma, skew = FIXED[name]["sigma"] * np.exp(-0.04 * fixings), FIXED[name][setting] + slope * fixings
    truth |= {"volatility": [sigma[at:] for at in range(1, len(sigma))], setting: skew}
    run = held._origin[0]
    targets = Targets(
        choose_smile_basket(run.settings, run.day, run.upstream[0].result), run.day, run.upstream[0].result
    )
    rows = targets.rows(MODELS[name].rate_model(truth, run.result.model.today).transform(targets.parts))
    values = {row.quote: row.model for row in rows}
    smiles = replace(source, quotes=tuple(replace(q, value=values.get(q, q.value)) for q in source.quotes))
    found = engine.calibrate(name, smiles, smoothing=0.1).parameters
    assert found["volatility"][0] == pytest.approx(sigma[1:], abs=2e-4)
    assert found[setting][1:] == pytest.approx(skew[1:], abs=1e-3)
    strength = MODELS[name].settings.strength
    assert found[strength] == pytest.approx(FIXED[name][strength], rel=1e-3)


@pytest.mark.parametrize(("name", "rms"), [("wu-zhang", 3.1), ("levy", 1.2)])
def test_the_caps_of_2002(name, rms):
    found = engine.calibrate(name, engine.sample("usd-2002"))
    assert (found.ok, found.fit.used.sum(), found.diagnostics["bounds"]) == (True, 90, [])
    assert found.diagnostics["rms"] < rms


def test_the_books_trends_appear_in_its_own_setting():
    """§10.5, with no shift: σ falls with the fixing, and a quicker reversion needs more ν and a steeper ρ."""
    slow, quick = (engine.calibrate("wu-zhang", engine.sample("usd-2002"), shift=0, kappa=k) for k in (0.25, 1))
    assert slow.parameters["volatility"][0][3] > 1.7 * slow.parameters["volatility"][0][-1]
    assert quick.parameters["nu"] > 1.4 * slow.parameters["nu"]
    assert quick.parameters["rho"][-1] < slow.parameters["rho"][-1] < -0.4


@both
def test_no_smile_is_the_plain_model(name):
    """Forty forwards from −0.4%, a shift of 2% and three factors."""
    rows = [*flat_curve(-0.4), "swaption,5Y,5Y,ATM,40,bp,normal"]
    quotes = market(rows, currency="EUR", index="ESTR")
    found = engine.calibrate(name, quotes, shift="2%", **{MODELS[name].settings.strength: 0})
    model = model_of(found._set)
    plain, rate = LmmModel(found.parameters, model.today), rate_under(found, 60, 60)
    assert (found.diagnostics["worst"], np.linalg.matrix_rank(found.parameters["loadings"][0])) == (
        pytest.approx(0, abs=1e-3),
        3,
    )
    options = rate.options(rate.forward + np.linspace(-0.03, 0.03, 7))
    for formula in model.rate_formulas.values():
        assert formula(options) == pytest.approx(plain.rate_formulas["black"](options), abs=1e-14)
    ours, theirs = (each.simulations["predictor-corrector"](np.array([0.2]), 10.0) for each in (model, plain))
    random = np.random.default_rng(0)
    normals = random.standard_normal((4, 64))
    stepped = [each.advance(each.start(64), 0, normals[: each.factors], random).forwards for each in (ours, theirs)]
    assert stepped[0] == pytest.approx(stepped[1], abs=1e-9)


@both
def test_simulated_bonds_meet_the_curve(name):
    model = model_of(engine.calibrate(name, cube(percent=-0.4), **FIXED[name])._set)
    maturities = np.array([5.0, 6.1, 8.0])

    def bonds(batch):
        *_, (_, paths) = batch
        return paths.bonds(maturities) * paths.deflator

    found = Simulation(model.simulations["predictor-corrector"](np.array([5.0]), 8.0), 2**14).mean(bonds)
    assert np.all(np.abs(found.mean - model.today.discount.discount(maturities)) < 3 * found.stderr)


@both
def test_the_formula_holds_on_dual_curves_and_on_overnight_caps(name):
    curves = [*(f"ESTR:{row}" for row in flat_curve(2)), *flat_curve(2.6, "swap")]
    smiles = [f"swaption,3Y,5Y,{strike},80,bp,normal" for strike in ("ATM-100", "ATM", "ATM+100")]
    caps = [f"cap,,{years}Y,{strike}%,90,bp,normal" for years in (1, 3) for strike in (3.5, 4, 4.5)]
    for quotes in market(curves + smiles, currency="EUR", index="EURIBOR6M"), market(flat_curve(4) + caps):
        rows = witness(engine.calibrate(name, quotes, **FIXED[name]), paths=2**15)
        assert (rows.gap.abs() < 0.3 + 3 * rows.stderr).all()
        assert rows.stderr.max() < 0.5


@both
def test_a_saved_set_prices_contracts(name, tmp_path):
    fitted(name).save(tmp_path / "set.json")
    held = engine.load(tmp_path / "set.json")
    terms = {"side": "payer", "expiry": "2Y", "tenor": "3Y", "strike": "ATM", "notional": 1e4}
    cms = {"type": "cms_swap", "side": "payer", "tenor": "3Y", "rate_tenor": "5Y", "strike": 0.04, "notional": 1e4}
    trades = [terms | {"type": "swaption"}, terms | {"type": "bermudan_swaption"}, cms]
    european, bermudan, swap = engine.price(held, trades, paths=8192).itertuples()
    simulated = next(engine.price(held, trades[:1], method="simulation", paths=16384).itertuples())
    assert european.price == pytest.approx(simulated.price, abs=1 + 3 * simulated.stderr)
    assert european.price + 3 * bermudan.stderr < bermudan.price < 1.5 * european.price
    plain = next(engine.price(engine.calibrate("lmm", cube()), [cms], paths=8192).itertuples())
    assert swap.price == pytest.approx(plain.price, abs=1 + 3 * np.hypot(swap.stderr, plain.stderr))


@both
def test_the_smile_is_that_of_the_fit_rows(name):
    result, rate = result_of(fitted(name)), rate_under(fitted(name), 24, 36)
    rows = fitted(name).fit.query("expiry == '2Y' and tenor == '3Y'")
    assert isinstance(result, SmileResult)
    assert result.smile(rate, rate.forward + np.linspace(-0.015, 0.015, 5)) == pytest.approx(list(rows.model), rel=1e-8)
    assert np.isnan(result.smile(rate, np.array([-0.5, 500.0]))).all()
    with pytest.raises(engine.InputError, match="longer horizon"):
        result.smile(rate_under(fitted(name), 120, 120), np.array([0.04]))


@both
def test_fixed_values_are_kept_and_nothing_is_searched(name):
    values = result_of(fitted(name)).values
    again = result_of(fitted(name).refit(cube(), **values))
    assert (again.values, again.profile) == (values, {})
    assert set(values) == set(MODELS[name].settings.ranges())


@pytest.mark.parametrize(("name", "whole"), [("wu-zhang", True), ("levy", False)])
def test_a_bad_quote_or_smile_spoils_only_itself(name, whole):
    def vol(expiry, tenor, offset):
        bad = (expiry, tenor) == (2, 3) and (whole or offset == 150)
        return (90 + offset / 40 + offset**2 / 3000) * (3 if bad else 1)

    found = engine.calibrate(name, cube(vol))
    assert not found.ok
    assert found.fit.query("not used").note.tolist() == ["out of line with the other quotes"] * (5 if whole else 1)
    assert "2Yx3Y swaption at ATM+150" in found.warnings[-1]
    clean = cube()
    for strike in found.fit.query("not used").strike:
        clean = clean.edit("swaption", "2Y", "3Y", strike, excluded=True)
    assert (found.fit.miss - engine.calibrate(name, clean).fit.miss)[found.fit.used].abs().max() < 0.5


@both
def test_too_few_strikes_are_named_and_fixed_parameters_need_none(name):
    with pytest.raises(engine.InputError, match=r"too few strikes.*more than 1, and 3 are needed"):
        engine.calibrate(name, small_market())
    smile = {setting: value for setting, value in FIXED[name].items() if setting != "sigma"}
    assert engine.calibrate(name, small_market(), **smile).diagnostics["rms"] < 0.5


@both
def test_a_strike_or_a_forward_below_the_shift_is_named(name):
    found = engine.calibrate(name, cube(percent=1), shift=0, **FIXED[name])
    assert not found.ok
    assert set(found.fit[found.fit.note.str.contains("above its strike")].strike) == {"ATM-150"}
    assert "ATM-150" in found.warnings[0]
    assert "set shift above 0.5" in found.warnings[0]
    with pytest.raises(engine.InputError, match=r"the forward that starts on .* set shift=4%"):
        engine.calibrate(name, cube(percent=-0.4), shift=0)


@both
def test_a_quote_dearer_than_any_such_model_is_named(name):
    found = engine.calibrate(name, cube().edit("swaption", "5Y", "3Y", "ATM", value=0.07), **FIXED[name])
    assert "5Yx3Y swaption" in found.warnings[0]
    assert "out of reach: it is worth more than" in found.warnings[0]
    assert (found.ok, found.fit.used.sum()) == (False, 29)


def test_a_smile_too_sharp_for_the_model_does_not_throw_the_fit():
    rows = [f"swaption,5Y,5Y,{strike},bp,normal" for strike in ("ATM-50,95", "ATM,90", "ATM+50,97")]
    found = engine.calibrate("wu-zhang", market(flat_curve(4) + rows))
    assert found.diagnostics["rms"] < np.std([95, 90, 97])
    assert "without settling" in found.warnings[0]


def test_a_price_too_small_to_compute_is_named():
    found = engine.calibrate("wu-zhang", cube(), sigma=0.02, nu=0)
    assert "too small to compute" in found.warnings[0]


def test_the_rates_can_keep_their_correlation_where_rho_allows():
    def correlation(**settings):
        found = engine.calibrate("wu-zhang", cube(), sigma=0.2, nu=1, factors=10, horizon="8Y", **settings)
        loadings, rho = np.array(found.parameters["loadings"][0]), found.parameters["rho"][0]
        return rho**2 + (1 - rho**2) * loadings[0] @ loadings[-1], found.warnings

    given = 0.4 + 0.6 * np.exp(-0.05 * 7.5)
    assert correlation(rho=-0.6, correlation_of="rates") == (pytest.approx(given, abs=0.005), [])
    assert correlation(rho=-0.6)[0] == pytest.approx(0.36 + 0.64 * given, abs=0.005)
    assert "not positive definite" in correlation(rho=-0.98, correlation_of="rates")[1][0]


@pytest.mark.parametrize(("field", "value"), [("rho", [0.0]), ("nu", -1.0), ("kappa", 0.0)])
def test_a_damaged_set_is_refused(tmp_path, field, value):
    fitted("wu-zhang").save(path := tmp_path / "set.json")
    document = json.loads(path.read_bytes())
    document["parameters"][field] = value
    path.write_text(json.dumps(document))
    with pytest.raises(engine.InputError, match=f"damaged .its {field} must"):
        model_of(engine.load(path)._set)


def test_a_real_cube(ore_sofr):
    found = engine.calibrate("wu-zhang", ore_sofr)
    assert (found.ok, found.fit.used.sum(), found.diagnostics["bounds"]) == (True, 1343, [])
    assert found.diagnostics["rms"] < 9
