import datetime as dt
from dataclasses import replace

import numpy as np
import pytest

import engine
from engine.correlation.forwards import Instrument, bootstrap_days
from engine.files.samples import sample_path
from engine.market.conventions import Conventions
from engine.market.quote import Quote
from engine.market.tenor import Tenor
from tests.support import make_history_sample as synthetic
from tests.support.markets import small_market

UST = Conventions.standard().get("USD", "UST")
ENDS = np.array(list(synthetic.TENORS.values()))


def business_days(count):
    return np.busday_offset("2010-01-04", np.arange(count))


def history(days, seed=0):
    forwards = synthetic.forward_curves(days, seed)
    quotes = [
        Quote(day, "USD", "ois", "SOFR", rate, tenor=Tenor.parse(tenor))
        for tenor, years in synthetic.TENORS.items()
        for day, rate in zip(days.tolist(), synthetic.par_rates(forwards, years).tolist(), strict=True)
    ]
    return engine.Market(tuple(quotes))


def keeping(market, wanted):
    return replace(market, quotes=tuple(filter(wanted, market.quotes)))


def pca(market, **settings):
    return engine.calibrate("pca", market, **settings)


@pytest.fixture(scope="module")
def sample():
    return engine.sample("history")


@pytest.fixture(scope="module")
def treasury(markets):
    return engine.read_quotes(markets / "ust-cvxgrp/daily-treasury-rates.csv")


def test_the_shipped_sample_is_what_its_generator_writes():
    assert sample_path("history").read_text().splitlines() == list(synthetic.lines())


@pytest.mark.parametrize("linear", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_random_days_with_random_gaps_reprice_their_quotes(seed, linear):
    random = np.random.default_rng(seed)
    terms = [
        ("deposit", "1M"),
        ("par_yield", "6M"),
        ("zero", "1Y"),
        ("ois", "18M"),
        ("swap", "5Y"),
        ("par_yield", "10Y"),
    ]
    instruments = [Instrument.of(kind, Tenor.parse(tenor), UST) for kind, tenor in terms]
    rates = random.uniform(-0.01, 0.12, (200, 1)) + random.normal(0, 0.001, (200, 6)).cumsum(axis=1)
    rates[random.random(rates.shape) < 0.3] = np.nan
    curves = bootstrap_days(instruments, rates, np.zeros(0), linear, (-1, 1))
    assert (curves.failed < 0).all()
    for each, quoted in zip(instruments, rates.T, strict=True):
        discounts = np.exp(curves.log_discounts[:, curves.at(each.times)])[~np.isnan(quoted)]
        model = (
            -np.log(discounts[:, 0]) if each.kind == "zero" else (1 - discounts[:, -1]) / (discounts @ each.accruals)
        )
        assert np.abs(model - quoted[~np.isnan(quoted)]).max() < 1e-12


def test_daily_curves_agree_with_quantlib():
    ql = pytest.importorskip("QuantLib")
    years, yields = (1, 2, 3, 5, 7, 10, 30), np.array([[4.79, 4.23, 4.01, 3.84, 3.88, 3.88, 4.03]]) / 100
    today, count = ql.Date(15, 1, 2024), ql.Thirty360(ql.Thirty360.BondBasis)
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = today
        ends = [today + ql.Period(each, ql.Years) for each in years]
        helpers = [
            ql.FixedRateBondHelper(
                ql.QuoteHandle(ql.SimpleQuote(100)), 0, 100, ql.MakeSchedule(today, end, ql.Period("6M")), [rate], count
            )
            for end, rate in zip(ends, yields[0], strict=True)
        ]
        curve = ql.PiecewiseLogLinearDiscount(today, helpers, count)
        expected = [curve.discount(end) for end in ends]
    instruments = [Instrument.of("par_yield", Tenor(12 * each), UST) for each in years]
    curves = bootstrap_days(instruments, yields, np.zeros(0), False, (-1, 1))
    assert np.abs(np.exp(curves.log_discounts[0, curves.at(np.array(years))]) - expected).max() < 1e-11


def test_the_factors_that_moved_the_curves_are_recovered():
    found = pca(history(business_days(4000)), step_days=1).parameters
    months = np.rint(12 * np.append(0, ENDS)).astype(int)
    shapes = np.add.reduceat(synthetic.shapes(synthetic.MONTHS), months[:-1], axis=1) / np.diff(months)
    covariance = shapes.T @ shapes
    deviation = np.sqrt(np.diag(covariance))
    # Three standard errors of 4,000 changes, a fifth of which weigh thrice.
    assert np.abs(np.sqrt(np.diag(found["covariance"])) / deviation - 1).max() < 0.04
    assert np.abs(found["correlation"] - covariance / np.outer(deviation, deviation)).max() < 0.055
    truth = np.linalg.eigh(covariance)[1][:, ::-1][:, :3]
    assert np.abs(np.diag(found["components"] @ truth)).min() > 0.995
    assert found["factor_names"] == ["Level", "Slope", "Curvature"]


def test_the_covariance_is_the_books():
    days = np.datetime64("2020-01-06") + 7 * np.arange(60)
    found = pca(history(days)).parameters
    expected = np.cov(np.diff(found["forwards"], axis=0).T, bias=True) * 365.25 / 7
    assert np.abs(found["covariance"] - expected).max() < 1e-6 * expected.max()


def test_tenors_that_come_and_go_make_no_changes():
    """The curve is steep and all but still, so any real variance would be the interpolation's."""
    random, quotes = np.random.default_rng(0), []
    for day in business_days(200).tolist():
        level = random.normal(0, 1e-7)
        quotes += [
            Quote(day, "USD", "par_yield", "UST", level + 0.05 * years / (years + 3), tenor=Tenor.parse(tenor))
            for tenor, years in synthetic.TENORS.items()
            if tenor == "3M" or random.random() > 0.2
        ]
    found = pca(engine.Market(tuple(quotes)), step_days=1).parameters
    assert np.nanstd(np.array(found["forwards"], dtype=float), axis=0).max() > 10e-4
    assert np.sqrt(np.diag(found["covariance"])).max() < 0.1e-4


def test_no_change_is_taken_across_a_gap_in_the_dates():
    whole, cut = history(business_days(400)), dt.date(2010, 9, 1)
    gapped = keeping(whole, lambda quote: not cut <= quote.date < dt.date(2010, 12, 1))
    lifted = replace(gapped, quotes=tuple(replace(q, value=q.value + 0.02 * (q.date > cut)) for q in gapped.quotes))
    plain, moved = (pca(each, step_days=1) for each in (gapped, lifted))
    assert moved.diagnostics["changes"] == moved.diagnostics["days"] - 2
    assert moved.parameters["eigenvalues"][0] == pytest.approx(plain.parameters["eigenvalues"][0], rel=0.05)


@pytest.mark.parametrize(
    ("day", "value", "ok", "cause"),
    [
        ("2025-06-10", 0.055, True, "from the days beside it"),
        ("2025-06-10", 0.41, False, ""),
        ("2025-01-15", 0.0004, True, ""),
    ],
)
def test_a_bad_day_is_named_and_left_out(sample, day, value, ok, cause):
    quote = next(q for q in sample.quotes if (str(q.date), str(q.tenor)) == (day, "5Y"))
    found = pca(sample.replacing([(quote, replace(quote, value=value))]))
    assert (found.ok, found.diagnostics["left_out"]) == (ok, [day])
    assert any(all(part in text for part in (day, str(quote.source), cause)) for text in found.warnings)
    assert found.parameters == pca(keeping(sample, lambda q: str(q.date) != day)).parameters


def test_the_window_the_step_and_the_maturities(sample):
    found = pca(
        sample, start="2025-03-03", end=dt.date(2025, 9, 1), step_days=14, maturities=["10y", "18M", "5Y"], factors=2
    )
    assert (found.parameters["dates"][0], found.parameters["dates"][-1]) == ("2025-03-03", "2025-09-01")
    assert found.diagnostics["changes"] == 13
    assert found.parameters["labels"] == ["0–18M", "18M–5Y", "5Y–10Y"]
    assert np.shape(found.parameters["volatility"]) == (2, 3)
    assert "2025-09-01" in repr(found)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"start": "2030-01-01"}, "run from 2025-01-15 to 2026-01-15"),
        ({"end": "2020-01-01"}, "before the first curve quote"),
        ({"start": "2025-06-01", "end": "2025-05-01"}, "should be before"),
        ({"start": "June"}, "not a date"),
        ({"step_days": 200}, "too few changes at step_days=200.*shorten the step"),
        ({"maturities": "5Y"}, "2 to 120"),
        ({"maturities": "5Y,40Y"}, "span 40Y"),
        ({"maturities": "40Y,50Y"}, "none of the 258 days"),
    ],
)
def test_bad_windows_are_explained(sample, settings, message):
    with pytest.raises(engine.InputError, match=message):
        pca(sample, **settings)


def test_one_day_and_frozen_quotes_are_no_history(sample):
    with pytest.raises(engine.InputError, match="many dates, and USD SOFR has one"):
        pca(small_market())
    with pytest.raises(engine.InputError, match="never moves"):
        pca(replace(sample, quotes=tuple(replace(quote, value=0.03) for quote in sample.quotes)))


def test_the_treasury_days_give_level_slope_and_curvature(treasury):
    found = pca(treasury)
    level, slope, curvature = np.array(found.parameters["components"])
    # One of the file's 8,507 rows, a holiday, is blank.
    assert (found.diagnostics["days"], found.diagnostics["left_out"], found.ok) == (8506, [], True)
    assert found.parameters["factor_names"] == ["Level", "Slope", "Curvature"]
    assert level.min() > 0
    assert slope[:4].max() < 0 < slope[-4:].min()
    assert max(curvature[0], curvature[-1]) < 0 < curvature[3:7].min()
    assert sum(found.parameters["shares"][:3]) > 0.8


def test_nominal_dates_stay_near_the_dated_curve(treasury):
    found = pca(treasury, start="2023-01-01").parameters
    curve = engine.calibrate("curve", treasury.select("2023-12-29")).curves["UST"]
    logs = np.interp(ENDS, curve["times"], np.log(curve["discounts"]))
    assert np.abs(found["forwards"][-1] + np.diff(logs, prepend=0) / np.diff(ENDS, prepend=0)).max() < 5e-4


def test_an_ois_history_with_half_empty_holidays(markets):
    found = pca(engine.read_quotes(markets / "hendricks-fiderivs/cap_quotes_2025-01-31.xlsx"))
    assert found.diagnostics["left_out"] == ["2024-01-15", "2024-09-02"]
    assert found.parameters["factor_names"] == ["Level", "Slope", "Curvature"]
    assert sum(found.parameters["shares"][:3]) > 0.98


def test_the_lmm_takes_the_estimate_and_keeps_it_whole(sample, tmp_path):
    estimated = pca(sample)
    estimated.save(tmp_path / "pca.json")
    fitted = engine.calibrate("lmm", small_market(), history=tmp_path / "pca.json")
    assert fitted.parameters == engine.calibrate("lmm", small_market(), history=estimated).parameters
    times, loadings = np.array(fitted.parameters["times"][1:-1]), np.array(fitted.parameters["loadings"][0])
    near, far = (np.abs(times - estimated.parameters["times"][at]).argmin() for at in (2, 5))
    assert loadings[near] @ loadings[far] == pytest.approx(estimated.parameters["correlation"][2][5], abs=0.005)
    fitted.save(tmp_path / "lmm.json")
    (tmp_path / "pca.json").unlink()
    assert engine.load(tmp_path / "lmm.json").refit(small_market()).parameters == fitted.parameters


def test_a_wrong_history_is_refused_or_doubted(sample):
    with pytest.raises(engine.InputError, match="no history is given"):
        engine.calibrate("correlation", small_market(), correlation="history")
    with pytest.raises(engine.InputError, match="give a parameter set of pca"):
        engine.calibrate("correlation", small_market(), history=engine.calibrate("curve", small_market()))
    found = engine.calibrate("correlation", engine.sample("gbp-1995"), history=pca(sample))
    assert found.parameters["source"] == "history"
    assert any("not of GBP rates" in text for text in found.warnings)


def test_the_hash_follows_every_day(sample, tmp_path):
    def saved(market):
        pca(market).save(tmp_path / "set.json")
        return next(line for line in (tmp_path / "set.json").read_text("utf-8").splitlines() if "input_hash" in line)

    early = sample.quotes[50]
    assert saved(sample) != saved(sample.replacing([(early, replace(early, value=early.value + 1e-5))]))
