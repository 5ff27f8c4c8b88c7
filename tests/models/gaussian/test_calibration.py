import numpy as np
import pytest
import QuantLib as ql
from scipy.integrate import cumulative_trapezoid

import engine
from tests.support import quantlib_models as peer
from tests.support.markets import flat_curve, humped, market, matrix, repriced, small_market

CELLS = [(expiry, tenor) for expiry in ("6M", "1Y", "2Y", "5Y", "10Y") for tenor in ("1Y", "2Y", "5Y", "10Y", "20Y")]
G2 = {"mean_reversion": 0.03, "sigma": 0.011, "mean_reversion_2": 0.6, "sigma_2": 0.009, "rho": -0.75}
COTERMINAL = {"volatility": "piecewise", "basket": "coterminal:10Y"}


def quoted_by(make_engine, rates=None):
    curve = peer.curve_of(engine.calibrate("curve", peer.sterling([], rates)), "LIBOR6M")
    vols = [peer.normal_volatility(*cell, curve, make_engine(curve)) for cell in CELLS]
    rows = [f"swaption,{e},{t},ATM,{vol!r},decimal,normal" for (e, t), vol in zip(CELLS, vols, strict=True)]
    return peer.sterling(rows, rates)


def coterminals(*vols):
    rows = [f"swaption,{at}Y,{len(vols) + 1 - at}Y,ATM,{vol},bp,normal" for at, vol in enumerate(vols, 1)]
    return market(flat_curve() + rows)


@pytest.mark.parametrize(
    ("reversion", "sigma", "rates"), [(0.05, 0.01, None), (0.3, 0.02, None), (0.002, 0.005, {1: -0.6, 30: -0.2})]
)
def test_hull_white_recovers_quantlibs_parameters(reversion, sigma, rates):
    quotes = quoted_by(lambda curve: ql.JamshidianSwaptionEngine(ql.HullWhite(curve, reversion, sigma)), rates)
    fitted = engine.calibrate("hull-white", quotes)
    assert fitted.parameters["mean_reversion"] == pytest.approx(reversion, abs=1e-6)
    assert fitted.parameters["volatility"] == pytest.approx([sigma], rel=1e-5)
    assert fitted.diagnostics["worst"] < 1e-3
    assert fitted.diagnostics["bounds"] == fitted.diagnostics["unidentified"] == []


def test_g2_matches_quantlibs_prices_and_recovers_their_parameters():
    # QuantLib's engine finds its exercise boundary only with the fast factor first.
    quotes = quoted_by(lambda curve: ql.G2SwaptionEngine(ql.G2(curve, 0.6, 0.009, 0.03, 0.011, -0.75), 8.0, 128))
    assert engine.calibrate("g2", quotes, **G2).diagnostics["worst"] < 1e-4
    found = engine.calibrate("g2", quotes).parameters
    assert found["mean_reversion"] == pytest.approx([0.03, 0.6], rel=1e-4)
    assert np.ravel(found["volatility"]) == pytest.approx([0.011, 0.009], rel=1e-4)
    assert found["rho"] == pytest.approx(-0.75, abs=1e-4)


def test_g2_without_its_second_factor_is_hull_white():
    one = engine.calibrate("hull-white", engine.sample("sofr"), basket="joint", mean_reversion=0.04, sigma="90bp")
    two = engine.calibrate(
        "g2", engine.sample("sofr"), basket="joint", **G2 | {"mean_reversion": 0.04, "sigma": "0.9%", "sigma_2": 0}
    )
    assert np.abs(one.fit.model - two.fit.model).max() < 1e-13


def test_each_approximation_reports_its_error():
    errors = engine.calibrate("g2", engine.sample("sofr"), **G2).diagnostics["approximations"]
    limits = {"hyperplane": 1e-5, "low-variance": 1.0, "edgeworth": 2.0}
    assert all(0 < errors[name]["rms"] < errors[name]["worst"] < limit for name, limit in limits.items())
    short = engine.calibrate("g2", small_market(), **G2).diagnostics["approximations"]
    assert short["edgeworth"]["worst"] < 1e-3 < short["low-variance"]["worst"] < 0.05


def test_real_swaptions_fit_as_well_as_in_quantlib(markets):
    quotes = engine.read_quotes(markets / "chen-sofr" / "SOFR_Market_Data_20250930.xlsx")
    one, two = (engine.calibrate(model, quotes) for model in ("hull-white", "g2"))
    rows, curve = one.fit.query("used"), peer.curve_of(one, "SOFR")
    helpers, model = peer.sofr_helpers(rows[["expiry", "tenor", "market"]].values, curve), ql.HullWhite(curve)
    peer.best_fit(model, ql.JamshidianSwaptionEngine(model), helpers)
    assert len(rows) == 258
    assert one.diagnostics["rms"] <= peer.rms_miss(helpers) < 3.1
    assert two.diagnostics["rms"] < 1.6


@pytest.mark.parametrize("model", ["hull-white", "g2"])
@pytest.mark.parametrize("basket", ["coterminal:10Y", "1Yx2Y, 3yx5y 5Yx1Y"])
def test_a_bootstrap_reprices_its_basket(model, basket):
    fitted = engine.calibrate(model, engine.sample("sofr"), volatility="piecewise", basket=basket)
    assert fitted.ok
    assert len(fitted.parameters["times"]) + 1 == fitted.fit.used.sum() == (9 if ":" in basket else 3)
    assert fitted.diagnostics["worst"] < 1e-7


def test_caps_bootstrap_without_a_zigzag():
    fitted = engine.calibrate("hull-white", engine.sample("sofr"), volatility="piecewise", basket="caps")
    assert (fitted.ok, fitted.fit.used.sum()) == (True, 15)
    assert fitted.diagnostics["worst"] < 1e-6
    assert np.abs(np.diff(fitted.parameters["volatility"][1:])).max() < 0.002


def test_caplets_on_two_curves_follow_zengs_recursion():
    rows = [*(f"ESTR:{row}" for row in flat_curve(-0.5)), *flat_curve(-0.2, "swap")]
    rows += [f"caplet,{years}Y,6M,ATM,{vol},bp,normal" for years, vol in ((1, 40), (2, 50), (4, 56), (7, 57))]
    quotes = market(rows, currency="EUR", index="EURIBOR6M")
    fitted = engine.calibrate("hull-white", quotes, volatility="piecewise", mean_reversion=0)
    # With no mean reversion, a caplet's variance is the short rate's, up to day counts and the rate's own growth.
    variances = (np.array([40, 50, 56, 57]) * 365 / 360 / 1e4) ** 2 * [1, 2, 4, 7]
    expected = np.sqrt(np.diff(variances, prepend=0) / [1, 1, 2, 3])
    assert fitted.parameters["volatility"] == pytest.approx(expected, rel=4e-3)
    assert fitted.diagnostics["worst"] < 1e-7


def test_a_piecewise_best_fit_recovers_its_own_parameters():
    first = engine.calibrate("hull-white", small_market(), volatility="piecewise", mean_reversion=0.07)
    again = engine.calibrate("hull-white", repriced(small_market(), first), volatility="piecewise")
    assert again.parameters["mean_reversion"] == pytest.approx(0.07, abs=1e-7)
    assert again.parameters["volatility"] == pytest.approx(first.parameters["volatility"], rel=1e-6)
    rms = [engine.calibrate("g2", small_market(), volatility=v).diagnostics["rms"] for v in ("piecewise", "constant")]
    assert rms[0] < min(rms[1], first.diagnostics["rms"])


def test_a_quote_out_of_reach_is_named_with_its_miss_and_the_nearest_value():
    settings = {"volatility": "piecewise", "basket": "coterminal:5Y", "mean_reversion": 0}
    fitted = engine.calibrate("hull-white", coterminals(90, 90, 50, 90), **settings)
    assert not fitted.ok
    (warning,) = fitted.warnings
    assert "3Yx2Y swaption (synthetic.csv, row 8) at 50 bp is out of reach beside 2Yx3Y" in warning
    assert "about 73.5 bp, a miss of 23.5 bp" in warning
    assert list(fitted.fit.used) == [True, True, False, True]
    assert fitted.diagnostics["worst"] < 1e-7
    assert engine.calibrate("hull-white", coterminals(90, 90, 73.6, 90), **settings).ok


def test_negative_mean_reversion_is_fitted_and_warned_of():
    rising = market(flat_curve() + matrix(lambda expiry, tenor: 60 + expiry + tenor))
    fitted = engine.calibrate("hull-white", rising)
    assert fitted.ok
    assert -0.04 < fitted.parameters["mean_reversion"] < -0.02
    assert "mean_reversion is negative" in fitted.warnings[0]


def test_bounds_and_what_is_not_identified_are_told():
    steep = engine.calibrate("hull-white", market(flat_curve() + matrix(lambda e, t: 10 * 1.4 ** (e + t))))
    assert steep.diagnostics["bounds"] == ["mean_reversion is at its bound of -0.2"]
    alone = engine.calibrate("hull-white", small_market(), basket="2Yx5Y")
    assert alone.diagnostics["unidentified"] == ["mean_reversion", "sigma"]
    one_factor = repriced(small_market(), engine.calibrate("hull-white", small_market()))
    assert "not identified" in " ".join(engine.calibrate("g2", one_factor).warnings)


def test_black_and_normal_quotes_give_one_fit():
    def fit(quote):
        quotes = market([*flat_curve(3.0), f"swaption,5Y,1Y,ATM,{quote}"])
        return engine.calibrate("hull-white", quotes, mean_reversion=0.03).parameters["volatility"]

    assert fit("25,%,black") == pytest.approx(fit("74.03,bp,normal"), rel=2e-4)


def test_theta_and_the_lgm_form_describe_the_same_model():
    quotes = market([f"ois,,{t}Y,,{3 + t / 10},%" for t in (1, 2, 5, 10, 30)] + matrix(humped))
    fitted = engine.calibrate("hull-white", quotes, volatility="piecewise", interpolation="cubic")
    result, times = fitted._origin[0].result, np.linspace(0, 10, 4001)
    reversion, forward = result.mean_reversion, result.curve.forward_rate(times)
    # The short rate's mean, from its SDE alone.
    pushed = cumulative_trapezoid(np.exp(reversion * times) * result.theta(times), times, initial=0)
    mean = np.exp(-reversion * times) * (forward[0] + pushed)
    assert np.abs(mean - result.rates(times)["Mean"] / 100).max() < 1e-7
    lgm = result.lgm(times)
    assert cumulative_trapezoid(lgm["alpha"] ** 2, times) == pytest.approx(lgm["zeta"][1:], abs=2e-7)
    # Wu (4.138) and Lee (58) give the 10-year bond the same variance in 5 years.
    variance = result.process.duration(5.0).item() ** 2 * result.process.covariance(5.0).item()
    assert (lgm["h"][-1] - lgm["h"][2000]) ** 2 * lgm["zeta"][2000] == pytest.approx(variance, rel=1e-12)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"sigma": 80}, "sigma=80 cannot be used: it should be fit, or a decimal from 0 to 0.2"),
        ({"mean_reversion": "some"}, "should be fit"),
        ({"basket": "5Y"}, "or a list like"),
        ({"basket": "7Yx7Y"}, "none of the 20 option quotes"),
    ],
)
def test_bad_settings_are_explained(settings, message):
    with pytest.raises(engine.InputError, match=message):
        engine.calibrate("hull-white", small_market(), **settings)


def test_a_listed_cell_with_no_quote_and_a_missed_tolerance_are_told():
    fitted = engine.calibrate("hull-white", small_market(), basket="1Yx2Y,7Yx7Y", mean_reversion=0)
    assert "the basket names 7Yx7Y" in fitted.warnings[0]
    assert not engine.calibrate("hull-white", small_market(), tolerance=0.1).ok


@pytest.mark.parametrize(("model", "settings"), [("hull-white", {"mean_reversion": 0.03, "sigma": 0.01}), ("g2", G2)])
def test_given_parameters_need_only_a_curve(tmp_path, model, settings):
    trade = {"type": "bermudan_swaption", "side": "payer", "expiry": "1Y", "tenor": "4Y"}
    alone, beside = (engine.calibrate(model, each, **settings) for each in (market(flat_curve()), small_market()))
    assert engine.price(alone, trade).price[0] == engine.price(beside, trade).price[0]
    assert set(engine.hedge(alone, trade).measure) == {"price", "delta"}
    alone.save(tmp_path / "report.html")
    with pytest.raises(engine.InputError, match="no USD SOFR swaption"):
        engine.calibrate(model, market(flat_curve()))


def test_g2_with_an_idle_factor_fits_as_well_as_hull_white():
    rows = [f"swaption,{e}Y,{50 - e}Y,ATM,{97 if e == 41 else 330},bp,normal" for e in range(1, 50, 5)]
    quotes = market(flat_curve(9.0, terms=(1, 10, 50)) + rows)
    one, two = (
        engine.calibrate("hull-white", quotes, horizon="50Y"),
        engine.calibrate("g2", quotes, horizon="50Y", sigma=0),
    )
    assert two.diagnostics["rms"] == pytest.approx(one.diagnostics["rms"], abs=1e-3)
