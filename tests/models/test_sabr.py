import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import engine
from engine.errors import Cancelled, InputError
from engine.models.sabr.calibration import calibrate_sabr
from engine.models.sabr.cube import smiles_of
from engine.models.sabr.settings import SabrSettings
from engine.progress import Progress
from engine.study.pricing import model_of
from engine.volatility.option_set import OptionSet
from tests.support.markets import flat_curve, market, repriced, years
from tests.support.sabr_peer import quantlib_misses, smiles_by_node

OFFSETS = (-200, -100, -50, -25, 0, 25, 50, 100, 200)
EXPIRIES, TENORS = ("3M", "1Y", "2Y", "5Y", "10Y"), ("1Y", "2Y", "5Y", "10Y", "20Y")


def nodes(calibration):
    return pd.DataFrame(calibration.parameters["nodes"]).set_index(["expiry", "tenor"])


def result(calibration):
    return calibration._origin[0].result


def shape(expiry, tenor):
    """Rho and nu."""
    return -0.2 - 0.06 * np.log(years(expiry)) + 0.05 * np.log(years(tenor)), 0.55 * years(expiry) ** -0.25


def quantlib_smiles(vol="normal", shift=0.0, beta=0.5, rate=4.0, kind="swaption", tenors=TENORS, offsets=OFFSETS):
    """Quotes made by QuantLib's SABR, on our forwards and times."""
    curve = flat_curve(rate)
    flat = market(curve + [f"{kind},{e},{t},ATM,90,bp,normal" for e in EXPIRIES for t in tenors])
    rows, terms = [], ql.Normal if vol == "normal" else ql.ShiftedLognormal
    for (expiry, tenor), node in nodes(engine.calibrate("sabr", flat, rho=0, nu=0)).iterrows():
        rho, nu = shape(expiry, tenor)
        alpha = 0.009 / (node.forward + shift) ** beta
        for offset in offsets:
            value = ql.shiftedSabrVolatility(
                node.forward + offset / 1e4, node.forward, node.time, alpha, beta, nu, rho, shift, terms
            )
            rows.append(
                f"{kind},{expiry},{tenor},ATM{offset:+},{value!r},decimal,{vol},{shift if vol == 'black' else ''}"
            )
    return market(curve + rows)


def recovery_errors(calibration):
    found = nodes(calibration)
    return np.abs(found[["rho", "nu"]].to_numpy() - [shape(*place) for place in found.index])


def worst_recovery(calibration):
    return recovery_errors(calibration).max()


def without(source, unwanted):
    return replace(source, quotes=tuple(q for q in source.quotes if not (q.vol and unwanted(q))))


@pytest.fixture(scope="module")
def cube():
    return quantlib_smiles()


@pytest.mark.parametrize(
    ("vol", "shift", "beta", "rate"),
    [
        ("normal", 0, 0.5, 4),
        ("black", 0, 0.5, 4),
        ("black", 0.03, 0.5, -0.3),
        ("black", 0, 1, 4),
        ("normal", 0.03, 0.3, 0.5),
    ],
)
def test_quantlibs_smiles_give_back_rho_and_nu(vol, shift, beta, rate):
    quotes, settings = (
        quantlib_smiles(vol, shift, beta, rate),
        {"beta": beta} | ({"shift": shift} if vol == "normal" else {}),
    )
    fitted = engine.calibrate("sabr", quotes, **settings)
    assert worst_recovery(fitted) < 1e-6
    assert set(nodes(fitted)["shift"]) == {shift}
    assert fitted.fit.query("strike == 'ATM'").miss.abs().max() < 1e-6
    assert worst_recovery(engine.calibrate("sabr", quotes, **settings, formula=vol)) < 0.015


@pytest.mark.parametrize(("beta", "rate"), [(0.5, 2.15), (0.3, 2.15), (0, 2.6)])
def test_unshifted_smiles_that_reach_near_zero_need_no_setting_but_beta(beta, rate):
    quotes = quantlib_smiles(beta=beta, rate=rate, tenors=["5Y"])
    fitted = engine.calibrate("sabr", quotes, beta=beta)
    assert worst_recovery(fitted) < 1e-6
    edited = fitted.refit(quotes.edit("swaption", "5Y", "5Y", "ATM+50", weight=2))
    assert result(edited).refitted == ("5Yx5Y swaption",)


def test_a_cube_with_no_caplets_says_how_it_prices_caps(cube):
    assert any(
        "caps and floors from the smiles of the 1Y swap" in each for each in engine.calibrate("sabr", cube).warnings
    )
    assert not any("no caplets" in each for each in engine.calibrate("sabr", engine.sample("usd-2002")).warnings)


def test_one_bad_quote_is_found_wherever_it_stands_and_however_small(cube):
    smile = without(cube, lambda q: q.term != "2Yx5Y")
    for quote in (q for q in smile.quotes if q.vol):
        for factor in (0.85, 1.15, 3):
            fit = engine.calibrate("sabr", smile.replacing([(quote, replace(quote, value=factor * quote.value))])).fit
            assert fit.query("not used").strike.tolist() == [str(quote.strike)]


def test_beta_and_smiles_with_no_quote_at_the_money_are_recovered():
    quotes = quantlib_smiles(beta=0.3, offsets=(-200, -100, -30, 40, 100, 200))
    fitted = engine.calibrate("sabr", quotes, beta="fit", formula="normal-2002")
    assert worst_recovery(fitted) < 1e-4
    assert nodes(fitted).beta.to_numpy() == pytest.approx(0.3, abs=1e-4)


@pytest.mark.parametrize("formula", ["black", "arbitrage-free"])
def test_any_formula_fits_any_quotes_and_recovers_its_own_smiles(cube, formula):
    few = without(cube, lambda q: str(q.tenor) != "5Y")
    first = engine.calibrate("sabr", few, formula=formula)
    assert first.diagnostics["rms"] < 0.3
    assert first.fit.query("strike == 'ATM'").miss.abs().max() < 1e-6
    again = engine.calibrate("sabr", repriced(few, first), formula=formula)
    assert nodes(again)[["rho", "nu"]].to_numpy() == pytest.approx(nodes(first)[["rho", "nu"]].to_numpy(), abs=1e-5)


def test_quoted_caplets_are_nodes():
    found = nodes(engine.calibrate("sabr", quantlib_smiles(kind="caplet", tenors=["3M"]), formula="normal-2002"))
    assert set(found.kind) == {"caplet"}
    assert found.rho.to_numpy() == pytest.approx([shape(expiry, "3M")[0] for expiry in EXPIRIES], abs=1e-6)


def test_a_tripled_wing_spoils_only_its_own_node(cube):
    bare = without(cube, lambda q: q.term == "2Yx10Y" and str(q.strike) != "ATM")
    good = engine.calibrate("sabr", bare)
    wing = good.fit.query("expiry == '2Y' and tenor == '5Y' and strike == 'ATM-200'").market.item()
    bad = engine.calibrate("sabr", bare.edit("swaption", "2Y", "5Y", "ATM-200", value=3 * wing))
    assert nodes(bad).status.value_counts().to_dict() == {"fitted": 23, "marked": 1, "interpolated": 1}
    assert "ATM-200 is left out" in nodes(bad).note["2Y", "5Y"]
    assert any("2Yx5Y swaption at ATM-200 (synthetic.csv, row" in each and "outlier" in each for each in bad.warnings)
    change = (nodes(bad)[["rho", "nu"]] - nodes(good)[["rho", "nu"]]).abs().max(axis=1)
    assert change.drop([("2Y", "5Y"), ("2Y", "10Y")]).max() == 0
    assert change.max() < 0.005
    assert nodes(good).rho["2Y", "10Y"] == pytest.approx(shape("2Y", "10Y")[0], abs=0.01)


def test_a_smile_of_nonsense_is_marked_and_lends_to_no_neighbour(cube):
    quotes = without(cube, lambda q: q.term == "2Yx10Y" and str(q.strike) != "ATM")
    for strike, value in (("ATM-100", 0.02), ("ATM+25", 0.003), ("ATM+100", 0.025)):
        quotes = quotes.edit("swaption", "2Y", "5Y", strike, value=value)
    found = nodes(engine.calibrate("sabr", quotes))
    assert found.status["2Y", "5Y"] == "marked"
    assert found.rho["2Y", "10Y"] == pytest.approx(shape("2Y", "10Y")[0], abs=0.03)


def test_a_strike_with_no_time_value_is_named():
    strikes = {"ATM-50": 70, "ATM": 60, "ATM+50": 70, "ATM+1000": 90}
    fitted = engine.calibrate(
        "sabr", market(flat_curve() + [f"swaption,1W,1Y,{k},{v},bp,normal" for k, v in strikes.items()])
    )
    assert fitted.fit.used.tolist() == [True, True, True, False]
    assert "too far from the money" in fitted.warnings[0]
    assert fitted.diagnostics["worst"] < 1e-6


def test_too_few_strikes_are_named(cube):
    fitted = engine.calibrate("sabr", without(cube, lambda q: q.term == "1Yx2Y" and q.strike.level not in (0, 0.01)))
    assert any("1Yx2Y swaption has too few strikes (2 for 3 parameters)" in each for each in fitted.warnings)
    assert nodes(fitted).status["1Y", "2Y"] == "interpolated"
    with pytest.raises(InputError, match=r"too few strikes.*fix rho and nu"):
        engine.calibrate("sabr", engine.sample("gbp-1995"))
    assert engine.calibrate("sabr", engine.sample("gbp-1995"), rho=-0.2, nu=0.3).diagnostics["worst"] < 1e-6


def test_a_strike_below_the_shift_is_named_and_an_automatic_shift_clears_it():
    quotes = quantlib_smiles(shift=0.03, rate=1.5)
    fitted = engine.calibrate("sabr", quotes, shift=0)
    assert not fitted.ok
    assert set(fitted.fit.query("not used").strike) == {"ATM-200"}
    assert "is below the shift of 0%" in fitted.warnings[0]
    for settings, shift in (({}, 0.02), ({"beta": 0}, 0)):
        free = engine.calibrate("sabr", quotes, **settings)
        assert free.ok
        assert free.fit.used.all()
        assert set(nodes(free)["shift"]) == {shift}


def test_a_negative_volatility_is_rejected_and_a_negative_density_reported():
    quotes = market([*flat_curve(), "swaption,1Y,1Y,ATM,25,%,black", "swaption,20Y,1Y,ATM,25,%,black"])
    fitted = engine.calibrate("sabr", quotes, alpha=0.045, rho=-0.95, nu=1.2)
    assert not fitted.ok
    assert "20Yx1Y swaption is rejected" in fitted.warnings[0]
    assert (
        "volatility is negative, -14.9%" in fitted.warnings[0] or "volatility is negative, -15%" in fitted.warnings[0]
    )
    assert [node["expiry"] for node in fitted.parameters["rejected"]] == ["20Y"]
    assert fitted.fit.model.isna().tolist() == [False, True]
    assert "no α gives" in engine.calibrate("sabr", quotes, rho=-0.95, nu=1.2).warnings[0]
    shaded = engine.calibrate("sabr", quotes, alpha=0.045, rho=-0.3, nu=0.45)
    assert nodes(shaded).arbitrage["20Y", "1Y"][0][1] == pytest.approx(0.018, abs=0.002)
    assert "formula=arbitrage-free" in shaded.warnings[-1]
    assert nodes(engine.calibrate("sabr", quotes, rho=-0.3, nu=0.45, formula="arbitrage-free")).arbitrage.sum() == []


def test_an_edit_refits_only_its_node_and_agrees_with_a_cold_run():
    source = engine.sample("sofr")
    first, edited = engine.calibrate("sabr", source), source.edit("swaption", "5Y", "10Y", "ATM+50", value=0.009)
    warm = first.refit(edited)
    assert len(result(first).refitted) == 37
    assert result(warm).refitted == ("5Yx10Y swaption",)
    cold, names = engine.calibrate("sabr", edited), ["alpha", "rho", "nu"]
    assert nodes(warm)[names].to_numpy() == pytest.approx(nodes(cold)[names].to_numpy(), abs=1e-7)
    assert result(warm.refit(edited.edit("cap", None, "5Y", "4%", value=0.0093))).refitted == ("caps",)


def test_a_fit_reports_progress_and_can_be_cancelled(cube):
    run = engine.calibrate("sabr", cube)._origin[0]
    progress = Progress(lambda _: progress.cancel())
    with pytest.raises(Cancelled):
        calibrate_sabr(SabrSettings(), run.day, progress, run.upstream[0].result)


def test_smoothing_takes_out_noise_and_keeps_the_money(cube):
    draw = np.random.default_rng(3)
    noisy = cube.replacing((q, replace(q, value=q.value + draw.normal(0, 1e-4))) for q in cube.quotes if q.vol)
    rough, smooth = (engine.calibrate("sabr", noisy, smoothing=each, formula="normal-2002") for each in (0, 3))
    assert worst_recovery(smooth) < worst_recovery(rough)
    assert recovery_errors(smooth).mean() < 0.7 * recovery_errors(rough).mean()
    assert smooth.diagnostics["rms"] > rough.diagnostics["rms"]
    assert smooth.fit.query("strike == 'ATM'").miss.abs().max() < 1e-6


@pytest.mark.parametrize(("formula", "rms"), [("auto", 1.2), ("arbitrage-free", 1.35)])
def test_the_books_caps_calibrate(formula, rms):
    fitted = engine.calibrate("sabr", engine.sample("usd-2002"), formula=formula)
    assert fitted.fit.used.all()
    assert fitted.diagnostics["rms"] < rms


def test_caps_give_back_the_shape_that_made_them():
    source = engine.sample("usd-2002")
    found = nodes(engine.calibrate("sabr", repriced(source, engine.calibrate("sabr", source, rho=-0.25, nu=0.45))))
    assert found.rho.to_numpy() == pytest.approx(-0.25, abs=1e-3)
    assert found.nu.to_numpy() == pytest.approx(0.45, abs=1e-3)


@pytest.mark.parametrize("strikes", [["6%"], ["ATM"], ["ATM", "2%", "3%", "3.5%", "4%", "5%", "6%"]])
def test_a_bad_cap_does_not_spoil_the_later_ones(strikes):
    quotes = engine.sample("sofr")
    for strike in strikes:
        quotes = quotes.edit("cap", None, "5Y", strike, value=0.027)
    fitted = engine.calibrate("sabr", quotes, basket="caps")
    caps = fitted.fit.query("kind == 'cap'")
    assert sorted(caps.query("not used").strike) == sorted(strikes)
    assert caps.query("used").miss.abs().max() < 1.5
    assert "marked" in set(nodes(fitted).status)


@pytest.mark.parametrize(("date", "rms"), [("20220331", 2.1), ("20250930", 0.36)])
def test_real_caps_calibrate_and_lend_their_shape_to_the_swaptions(markets, date, rms):
    fitted = engine.calibrate("sabr", engine.read_quotes(markets / f"chen-sofr/SOFR_Market_Data_{date}.xlsx"))
    assert fitted.fit.used.all()
    assert np.sqrt(np.mean(fitted.fit.query("kind == 'cap'").miss ** 2)) < rms
    assert fitted.fit.query("strike == 'ATM'").miss.abs().max() < 1e-6
    assert "taken from the caplets" in nodes(fitted).note["5Y", "10Y"]


def test_a_real_smile_of_black_spreads_calibrates(markets):
    path = markets / "hendricks-fiderivs/build swaption_vol_data_2025-03-10.xlsx"
    smiles = engine.read_quotes(path, currency="USD", index="SOFR")
    fitted = engine.calibrate(
        "sabr", replace(smiles, quotes=smiles.quotes + market(flat_curve(3.7), "2025-03-10").quotes)
    )
    assert set(nodes(fitted).formula) == {"black-2002"}
    assert fitted.diagnostics["rms"] < 1


def test_on_a_real_cube_the_fit_is_no_worse_than_quantlibs(ore_sofr):
    quoted = {tuple(map(str, place)): each for place, each in smiles_by_node(ore_sofr).items() if len(each) > 1}
    ours = nodes(fitted := engine.calibrate("sabr", ore_sofr)).query("status == 'fitted'")
    assert len(ours) == len(quoted) == 98
    for place, node in ours.iterrows():
        assert node.rms <= np.sqrt(np.mean(quantlib_misses(quoted[place], node, True) ** 2)) + 1e-6
    assert fitted.fit.query("strike == 'ATM'").miss.abs().max() < 1e-6


def test_the_parameter_set_has_the_greeks(cube):
    parameters = engine.calibrate("sabr", cube).parameters
    json.dumps(parameters, allow_nan=False)
    greeks = pd.DataFrame(parameters["greeks"]).query("expiry == '5Y' and tenor == '10Y'")
    assert len(greeks) == len(OFFSETS)
    assert greeks.delta.is_monotonic_decreasing
    assert greeks.vanna.iloc[0] < 0 < greeks.vanna.iloc[-1]


def test_simulating_dupires_surface_returns_the_smiles():
    fitted = engine.calibrate("dupire", without(engine.sample("sofr"), lambda q: str(q.tenor) != "10Y"), paths=32768)
    assert (fitted.parameters["tenor"], len(fitted.parameters["nodes"]), fitted.parameters["skipped"]) == (
        "10Y",
        20,
        [],
    )
    assert "driftless diffusion" in fitted.parameters["assumption"]
    assert abs(fitted.diagnostics["simulation_gap"]) < 1


def test_dupires_surface_returns_caplet_smiles_that_lose_mass_to_the_floor():
    fitted = engine.calibrate("dupire", engine.sample("usd-2002"), horizon="3Y", paths=262144)
    assert smiles_of(result(fitted).nodes).distribution(1)[1][0] > 0.01
    assert abs(fitted.diagnostics["simulation_gap"]) < 1


def test_an_expiry_that_dupire_passes_by_has_an_option_out_of_order():
    found = result(engine.calibrate("dupire", engine.sample("usd-2002"), join="difference"))
    nodes_in_order = sorted(found.nodes + found.skipped, key=lambda node: node.time)
    smiles = smiles_of(nodes_in_order)
    assert found.skipped
    for crossing, message in zip(found.surface.crossings, found.messages, strict=True):
        pair = np.sort([crossing.skipped, crossing.rival])[:, None]
        offsets = np.linspace(crossing.low, crossing.high, 20) - smiles.forward[crossing.skipped]
        earlier, later = smiles.time_values(pair, smiles.forward[pair] + offsets)
        assert np.all(later < earlier)
        assert f"up to {1e4 * crossing.size:.1f} bp too cheap" in message.text
        assert crossing.size > 0


def test_dupire_gives_up_no_smile_for_a_crossing_at_an_absurd_rate(markets):
    path = markets / "hendricks-fiderivs/caps_vol_surface_2025-03-10.xlsx"
    caps = engine.read_quotes(path, currency="USD", index="SOFR", vol="black")
    quotes = replace(caps, quotes=caps.quotes + market(flat_curve(3.8), "2025-03-10").quotes)
    assert all(each.low < 0.5 for each in result(engine.calibrate("dupire", quotes)).surface.crossings)
    with pytest.raises(InputError, match="at least 100"):
        engine.calibrate("dupire", quotes, paths=2)


def test_a_saved_cube_simulates_its_own_quotes():
    caps = [q for q in engine.sample("sofr").quotes if q.kind == "cap" and str(q.tenor) == "2Y"]
    source = without(engine.sample("sofr"), lambda q: q not in caps and q.term not in ("1Yx5Y", "1Yx10Y"))
    fitted = engine.calibrate("sabr", source)
    model, rows = model_of(fitted._set), result(fitted).fitted
    today = model.today
    options = OptionSet([row.quote for row in rows], today.convention, today.discount, today.projection)
    values, errors = model.simulate_options(options, 16384, 1, Progress())
    formula, vegas = options.values(np.array([row.model for row in rows]), options.normal)
    assert {row.quote.kind for row in rows} == {"cap", "swaption"}
    assert np.all(np.abs(values - formula) < 3 * errors + 1e-4 * vegas)
    assert np.median(errors / vegas) < 0.5e-4


def test_dupire_names_calendar_arbitrage_and_an_unknown_tenor(cube):
    column = without(cube, lambda q: str(q.tenor) != "5Y")
    halved = column.replacing((q, replace(q, value=q.value / 2)) for q in column.quotes if q.term == "5Yx5Y" and q.vol)
    fitted = engine.calibrate("dupire", halved)
    assert len(fitted.parameters["skipped"]) == 1
    assert "calendar arbitrage" in fitted.warnings[-1]
    with pytest.raises(InputError, match="no 7Y rate; set tenor to one of 5Y"):
        fitted.refit(halved, tenor="7Y")
