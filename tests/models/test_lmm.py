import re
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import engine
from tests.support.markets import flat_curve, humped, market, matrix, repriced, small_market


def surface(calibration, normal=True):
    """Every local volatility, in bp normal or as it is stored."""
    p = calibration.parameters
    scale = 1e4 * (np.array(p["forwards"]) + p["shift"]) if normal else np.ones(len(p["forwards"]))
    return np.concatenate([row * scale[i + 1 :] for i, row in enumerate(p["volatility"])])


def roughness(calibration):
    rows = calibration.parameters["volatility"]
    in_time = (np.subtract(earlier[1:], later) for earlier, later in pairwise(rows))
    return sum(np.sum(steps**2) for steps in (*map(np.diff, rows), *in_time))


def used(calibration):
    return calibration.fit.query("used")


def rms_bp(calibration):
    rows = used(calibration)
    return 1e4 * np.sqrt(np.mean((rows.model - rows.market) ** 2))


def row_of(calibration, expiry, tenor):
    return calibration.fit.query(f"expiry == '{expiry}' and tenor == '{tenor}' and strike == 'ATM'").iloc[0]


@pytest.mark.parametrize("factors", range(1, 11))
def test_the_books_data_fit_exactly_and_are_certified(factors):
    fitted = engine.calibrate("lmm", engine.sample("gbp-1995"), fit="exact", shift=0, factors=factors)
    rows = used(fitted)
    assert rows.kind.value_counts().to_dict() == {"caplet": 9, "swaption": 8}
    assert (rows.model - rows.market).abs().max() < 1e-10
    assert fitted.diagnostics["certificate"] == {"certified": True, "eigenvalue": pytest.approx(1, abs=1e-7)}
    assert 0.09 < surface(fitted, normal=False).min() < surface(fitted, normal=False).max() < 0.22
    assert len(fitted.parameters["loadings"][0][0]) == factors


def test_the_real_sofr_matrix(ore_sofr):
    fitted = engine.calibrate("lmm", ore_sofr)
    assert fitted.ok
    assert len(used(fitted)) == 216
    assert rms_bp(fitted) <= 0.5
    assert 40 < surface(fitted).min() < surface(fitted).max() < 140
    assert row_of(fitted, "10Y", "20Y").used
    assert row_of(fitted, "1M", "30Y").note == "beyond the 30Y horizon"
    assert len(fitted.fit) == 1834
    assert (fitted.fit.used == (fitted.fit.note == "")).all()


def test_the_real_negative_rate_matrix(ore_euribor):
    fitted = engine.calibrate("lmm", ore_euribor)
    assert fitted.ok
    assert len(used(fitted)) == 167
    assert rms_bp(fitted) <= 0.5
    assert surface(fitted).min() > 0
    with pytest.raises(engine.InputError, match=r"is -0\.\d+%.*set shift=4%"):
        engine.calibrate("lmm", ore_euribor, shift=0)


@pytest.mark.parametrize("name", ["ore_sofr", "ore_euribor"])
def test_a_typo_of_ten_basis_points_ranks_first_on_real_quotes(request, name):
    quotes = request.getfixturevalue(name)
    clean = engine.calibrate("lmm", quotes)
    for expiry, tenor in [("6M", "2Y"), ("3Y", "10Y"), ("10Y", "15Y")]:
        typo = clean.refit(
            quotes.edit("swaption", expiry, tenor, "ATM", value=row_of(clean, expiry, tenor).market + 1e-3)
        )
        assert tuple(typo.fit.loc[typo.fit.suspicion.idxmax(), ["expiry", "tenor"]]) == (expiry, tenor)


@pytest.mark.parametrize("model", ["lmm", "lmm-abcd"])
def test_every_fit_ranks_a_typo_first(model):
    fit = engine.calibrate(model, small_market().edit("swaption", "2Y", "3Y", value=0.0096)).fit
    assert tuple(fit.loc[fit.suspicion.idxmax(), ["expiry", "tenor"]]) == ("2Y", "3Y")


def test_short_expiries_get_nodes_of_their_own():
    fitted = engine.calibrate("lmm", market(flat_curve() + matrix(humped, ("1W", "1M", "2M", "1Y"))))
    assert fitted.parameters["dates"][:6] == [
        "2026-01-15",
        "2026-01-22",
        "2026-02-17",
        "2026-03-16",
        "2026-04-15",
        "2026-07-15",
    ]
    assert rms_bp(fitted) <= 0.5


def test_a_flat_surface_is_recovered():
    flat = engine.calibrate("lmm", small_market(), tolerance=100)
    level = surface(flat)
    assert np.ptp(level) < 1e-9
    assert np.abs(surface(engine.calibrate("lmm", repriced(small_market(), flat))) - level).max() < 1e-3


def test_a_hump_is_recovered_by_abcd_and_the_non_parametric_fit_is_smoother():
    quotes = engine.sample("sofr")
    truth = engine.calibrate("lmm-abcd", quotes, horizon="10Y", scaling=False)
    quotes = repriced(quotes, truth)
    again = engine.calibrate("lmm-abcd", quotes, horizon="10Y").parameters
    assert max(abs(again[name] - truth.parameters[name]) for name in "abcd") < 1e-6
    assert np.abs(np.array(again["scales"]) - 1).max() < 1e-6
    free = engine.calibrate("lmm", quotes, horizon="10Y", fit="exact", smooth_in="lognormal")
    assert (used(free).model - used(free).market).abs().max() < 1e-10
    assert roughness(free) < roughness(truth)


def test_abcd_has_a_target_only_if_given_one():
    assert engine.calibrate("lmm-abcd", engine.sample("gbp-1995")).ok
    strict = engine.calibrate("lmm-abcd", engine.sample("gbp-1995"), tolerance=0.1)
    assert not strict.ok
    assert "above the tolerance of 0.1 bp" in strict.warnings[0]


def test_more_tolerance_gives_a_smoother_surface():
    fits = [engine.calibrate("lmm", small_market(), tolerance=each) for each in (0.05, 0.3, 1.5)]
    assert [rms_bp(each) for each in fits] == pytest.approx([0.05, 0.3, 1.5], rel=0.005)
    assert np.all(np.diff([np.ptp(surface(each)) for each in fits]) < 0)


def test_weights_draw_the_fit_and_zero_excludes():
    plain = engine.calibrate("lmm", small_market())
    worst = used(plain).loc[used(plain).miss.abs().idxmax()]

    def edited(**changes):
        return engine.calibrate("lmm", small_market().edit("swaption", worst.expiry, worst.tenor, **changes))

    assert abs(row_of(edited(weight=50), worst.expiry, worst.tenor).miss) < 0.3 * abs(worst.miss)
    assert edited(weight=0).parameters == edited(excluded=True).parameters
    assert row_of(edited(excluded=True), worst.expiry, worst.tenor).note == "excluded"


def test_a_prior_fills_in_what_the_quotes_leave_open(tmp_path):
    yesterday = engine.calibrate("lmm", engine.sample("sofr"), horizon="10Y")
    yesterday.save(tmp_path / "yesterday.json")
    sparse = {"basket": "coterminal:10Y", "horizon": "10Y", "shift": "2%"}
    alone = engine.calibrate("lmm", engine.sample("sofr"), **sparse)
    drawn = engine.calibrate("lmm", engine.sample("sofr"), prior=tmp_path / "yesterday.json", prior_weight=10, **sparse)
    assert np.abs(surface(drawn) - surface(yesterday)).max() < 1 < 5 < np.abs(surface(alone) - surface(yesterday)).max()
    assert rms_bp(drawn) <= 0.5
    assert engine.calibrate("lmm", engine.sample("sofr"), prior=yesterday, fit="exact", **sparse).diagnostics[
        "certificate"
    ]["certified"]
    assert drawn.warnings == []
    assert "a surface of USD SOFR" in engine.calibrate("lmm", engine.sample("gbp-1995"), prior=yesterday).warnings[0]
    with pytest.raises(engine.InputError, match="holds no LMM surface"):
        engine.calibrate("lmm", small_market(), prior=engine.calibrate("curve", small_market()))


@pytest.mark.parametrize(
    ("basket", "kinds"),
    [
        ("all", {"swaption": 229}),
        ("joint", {"swaption": 229, "cap": 15}),
        ("caps", {"cap": 15}),
        ("coterminal:10Y", {"swaption": 9}),
    ],
)
def test_baskets(basket, kinds):
    fitted = engine.calibrate("lmm", engine.sample("sofr"), basket=basket)
    assert used(fitted).kind.value_counts().to_dict() == kinds
    assert fitted.ok
    assert rms_bp(fitted) <= 0.5


def test_without_swaptions_or_atm_caps_the_caps_nearest_the_money_are_fitted():
    caps = [f"cap,,{n}Y,{k}%,{80 + 3 * k},bp,normal" for n in (2, 5) for k in (1, 2.75, 4)]
    assert list(used(engine.calibrate("lmm", market(flat_curve() + caps))).strike) == ["2.75%", "2.75%"]


def test_a_refit_agrees_with_a_cold_fit():
    quotes = engine.sample("sofr")
    warm = engine.calibrate("lmm", quotes)
    for kind, terms, changes in [
        ("swaption", ("5Y", "10Y", "ATM"), {"value": 0.0083}),
        ("swaption", ("1Y", "1Y", "ATM"), {"excluded": True}),
        ("ois", (None, "5Y"), {"value": 0.0365}),
    ]:
        quotes = quotes.edit(kind, *terms, **changes)
        warm = warm.refit(quotes)
        assert np.abs(surface(warm) - surface(engine.calibrate("lmm", quotes))).max() < 0.05


def test_black_and_normal_quotes_of_one_price_give_one_fit():
    curve = flat_curve(3)
    black = engine.calibrate("lmm", market([*curve, "swaption,5Y,1Y,ATM,25,%,black"]), fit="exact", smooth_in="normal")
    normal = engine.calibrate("lmm", market([*curve, "swaption,5Y,1Y,ATM,74.03,bp,normal"]), fit="exact")
    assert np.abs(surface(black) - surface(normal)).max() < 0.02
    with pytest.raises(engine.InputError, match="2500 bp is implausible"):
        market(["swaption,5Y,1Y,ATM,0.25,decimal,normal"])


def nearest(warning):
    return float(re.search(r"nearest attainable value is about ([\d.]+) bp", warning)[1])


@pytest.mark.parametrize("fit", ["tolerance", "exact"])
def test_quotes_that_a_cascade_fits_with_a_negative_volatility(fit):
    quotes = market([*flat_curve(), "swaption,1Y,1Y,ATM,100,bp,normal", "swaption,1Y,2Y,ATM,40,bp,normal"])
    fitted = engine.calibrate("lmm", quotes, fit=fit, long_correlation=0.9, decay=5)
    (warning,) = fitted.warnings
    assert not fitted.ok
    assert surface(fitted).min() >= 0
    assert all(row in warning for row in ("row 6", "row 7"))
    # With no volatility in the second year, the two-year rate keeps just over half of the first's.
    assert nearest(warning) == pytest.approx(50.7, abs=1)
    assert row_of(fitted, "1Y", "2Y").miss > 10
    assert abs(row_of(fitted, "1Y", "1Y").miss) < 0.1


def test_an_unreachable_quote_spoils_nothing_else_and_its_nearest_value_is_attainable():
    fitted = engine.calibrate("lmm", small_market().edit("swaption", "2Y", "2Y", value=0.03))
    assert [row.used for row in fitted.fit.itertuples()].count(False) == 1
    without = engine.calibrate("lmm", small_market().edit("swaption", "2Y", "2Y", excluded=True))
    assert np.abs(surface(fitted) - surface(without)).max() < 1e-6
    limit = nearest(fitted.warnings[0])
    assert engine.calibrate("lmm", small_market().edit("swaption", "2Y", "2Y", value=limit / 1e4)).ok
    assert not engine.calibrate("lmm", small_market().edit("swaption", "2Y", "2Y", value=1.1 * limit / 1e4)).ok


def test_a_strained_fit_rests_on_zero_and_says_so():
    quotes = market([*flat_curve(), "swaption,1Y,1Y,ATM,100,bp,normal", "swaption,1Y,2Y,ATM,53,bp,normal"])
    fitted = engine.calibrate("lmm", quotes, fit="exact")
    assert fitted.ok
    assert surface(fitted).min() == 0
    assert "bound of zero" in fitted.diagnostics["bounds"][0]
    assert not fitted.diagnostics["certificate"]["certified"]
    assert (used(fitted).model - used(fitted).market).abs().max() < 1e-10


def test_a_matrix_of_noise_is_fitted_as_well_as_it_can_be_and_reported():
    noise = np.random.default_rng(5)
    fitted = engine.calibrate(
        "lmm", market(flat_curve() + matrix(lambda *_: noise.uniform(20, 200), tenors=range(1, 9)))
    )
    assert not fitted.ok
    assert "contradict each other" in fitted.warnings[0]
    assert "nearest attainable" in fitted.warnings[1]
    assert np.isfinite(surface(fitted)).all()
    assert surface(fitted).min() >= 0


def test_a_price_above_the_models_ceiling_asks_for_a_larger_shift():
    quotes = market([*flat_curve(0.5), "swaption,1Y,1Y,ATM,20,bp,normal", "swaption,10Y,1Y,ATM,70,bp,normal"])
    fitted = engine.calibrate("lmm", quotes, shift=0)
    assert list(fitted.fit.used) == [True, False]
    assert "raise the shift" in fitted.warnings[0]
    assert engine.calibrate("lmm", quotes).ok


def test_options_past_the_curve_are_named():
    fitted = engine.calibrate("lmm", market(flat_curve(terms=(1, 2)) + matrix(humped)))
    assert not fitted.ok
    assert "far short of 5 options" in fitted.warnings[0]
    assert "run past it" in fitted.warnings[1]


@settings(max_examples=25, derandomize=True, deadline=None)
@given(
    rate=st.floats(-0.8, 9),
    level=st.floats(0.3, 1.6),
    factors=st.integers(1, 10),
    tolerance=st.floats(0.05, 3),
    day=st.integers(1, 31),
    index=st.sampled_from([("USD", "SOFR", "ois"), ("EUR", "EURIBOR6M", "swap"), ("GBP", "LIBOR3M", "swap")]),
)
def test_any_plausible_market_is_fitted_to_its_tolerance(rate, level, factors, tolerance, day, index):
    rows = flat_curve(round(rate, 4), index[2]) + matrix(
        lambda e, t: round(level * humped(e, t), 3), ("1M", "6M", "1Y", "5Y")
    )
    fitted = engine.calibrate(
        "lmm", market(rows, f"2026-08-{day:02}", *index[:2]), factors=factors, tolerance=tolerance
    )
    assert fitted.ok
    assert rms_bp(fitted) <= tolerance
    assert surface(fitted).min() > 0


@pytest.mark.parametrize("model", ["lmm", "hjm"])
def test_a_cap_with_no_time_value_is_named(model):
    fitted = engine.calibrate(model, market([*flat_curve(), "cap,,1Y,20%,80,bp,normal", "cap,,2Y,3%,80,bp,normal"]))
    assert list(fitted.fit.query("used").tenor) == ["2Y"]
    assert "row 6): too far from the money" in fitted.warnings[0]
