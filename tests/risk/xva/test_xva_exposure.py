"""Values along paths, against prices that share no path with them."""

import datetime as dt

import numpy as np
import pytest
from scipy.stats import norm

from engine.errors import Cancelled, InputError
from engine.files.fixings import read_fixings
from engine.pricing.valuation import PricingSettings, value
from engine.products.contracts import CONTRACTS, example_of
from engine.progress import Progress
from engine.risk.xva.exposure import simulate_exposure
from engine.risk.xva.terms import UNSECURED, XvaSettings
from tests.support.deals import TODAY, deal, hull_white, price, standard, textbook
from tests.support.xva import exposure, marks, mean_and_error, report

REFUSED = ("future", "stock", "asian_cap", "asian_floor", "ratchet", "target", "cross_currency", "dual_currency")
MODELS = {
    "term": hull_white(standard("EUR", "EURIBOR6M", -0.003, 0.002), (0.01, 0.008), (3.0,)),
    "overnight": hull_white(standard("USD", "SOFR"), reversion=0.0),
}
BOOK = hull_white(textbook(), (0.012, 0.009), (4.0,))
CAP = {"type": "cap", "tenor": "10Y", "strike": 0.032, "notional": 1e6}
SWAP = CAP | {"type": "swap", "side": "payer"}


def row_of(paths, years):
    return int(np.flatnonzero(paths.times == years)[0])


def test_discounted_exposure_is_the_strip_of_swaptions():
    swap = SWAP | {"tenor": "20Y"}
    paths = exposure(BOOK, [swap], step="1Y")
    profile, scores = report(paths).profile, []
    for year in range(1, 20):
        for column, side, sign in (("discounted_ee", "payer", 1), ("discounted_ene", "receiver", -1)):
            option = swap | {"type": "swaption", "side": side, "expiry": f"{year}Y", "tenor": f"{20 - year}Y"}
            at, expected = row_of(paths, year), sign * price(BOOK, option)
            assert profile[f"{column}_stderr"][at] < 0.01 * abs(expected)
            scores.append((profile[column][at] - expected) / profile[f"{column}_stderr"][at])
    assert np.abs(scores).max() < 3


@pytest.mark.parametrize("index", MODELS)
@pytest.mark.parametrize("kind", [name for name in CONTRACTS if not name.startswith(REFUSED)])
def test_value_and_payments_add_up_to_the_price_at_every_date(kind, index):
    """The paths' fixings and exercises must bring what the induction expects of them."""
    model, short = MODELS[index], {"tenor": "2Y", "observation": "1M"} if kind.startswith(("range", "asian")) else {}
    trade = deal(model, example_of(CONTRACTS[kind]) | {"notional": -1e4} | short)
    method = "auto" if all(each.plain for each in trade.coupons()) else "grid"
    expected, found = value(trade, model, PricingSettings(method=method)).value, marks(model, [trade], 2048)
    values, deflators, paid = (
        np.array([getattr(each, name) for each in found]) for name in ("value", "deflator", "paid")
    )
    gains = values * deflators + np.cumsum(np.diff(paid, axis=0, prepend=0) * deflators, axis=0)
    mean, error = mean_and_error(gains)
    assert mean[0] == pytest.approx(expected, abs=0.02)
    assert (np.abs(mean - expected) < 4 * error + 0.02).all()
    assert not values[-1].any()


def test_a_running_coupon_keeps_its_fixing():
    """After its last fixing a swap is one known amount, so its exposure is a caplet."""
    period = {"start": "4Y", "tenor": "1Y", "floating_frequency": 1}
    paths = exposure(BOOK, [SWAP | period], step="3M", paths=4096)
    at, caplet = row_of(paths, 4.75), price(BOOK, CAP | period)
    mean, error = mean_and_error(np.maximum(paths.value[at], 0) * paths.deflator[at])
    assert mean == pytest.approx(caplet, abs=3 * error)
    assert (np.sign(paths.value[at]) == np.sign(paths.value[row_of(paths, 4.0)])).all()


def test_an_overnight_coupon_moves_until_its_end():
    """Without mean reversion the rate's integral over a year has the deviation σ / √3."""
    paths = exposure(MODELS["overnight"], [SWAP | {"tenor": "1Y", "strike": "ATM"}], step="1W", paths=2048)
    assert paths.value[-2].std() == pytest.approx(1e6 * 0.01 / np.sqrt(3) * np.exp(0.035), rel=0.03)


def test_a_seasoned_swap_uses_its_published_fixing():
    model, swap = MODELS["term"], SWAP | {"start": dt.date(2024, 4, 15)}
    fixings = read_fixings({"2025-10-13": 0.021})
    found = exposure(model, [swap], fixings=fixings, paths=256, step="1Y")
    assert found.value[0, 0] == pytest.approx(price(model, swap, fixings), rel=1e-10)


def test_an_exercised_swaption_is_its_swap_on_every_path():
    option = SWAP | {"type": "swaption", "expiry": "2Y", "tenor": "5Y"}
    swap = SWAP | {"start": "2Y", "tenor": "5Y"}
    parity = [option, option | {"side": "receiver", "notional": -1e6}, swap | {"side": "receiver"}]
    for model in MODELS.values():
        assert np.abs(exposure(model, parity, paths=512, step="3M").value).max() < 0.1
    paths = exposure(BOOK, [option], paths=512, step="1Y")
    lapsed = paths.value[row_of(paths, 2)] == 0
    assert 0.3 < lapsed.mean() < 0.7
    assert not paths.value[row_of(paths, 2) :, lapsed].any()
    assert paths.value[row_of(paths, 4)].min() < 0


def test_a_cancellable_swap_is_the_swap_and_a_bermudan_on_every_path():
    bermudan = SWAP | {"type": "bermudan_swaption", "side": "receiver", "expiry": "1Y", "tenor": "9Y"}
    sold = SWAP | {"type": "cancellable_swap", "notional": -1e6}
    assert np.abs(exposure(MODELS["term"], [SWAP, bermudan, sold], paths=512, step="3M").value).max() < 0.1


def test_a_zero_bond_has_its_lognormal_quantile_and_its_exact_cva():
    model = hull_white(textbook(), reversion=0.0)
    found = report(exposure(model, [{"type": "zero_bond", "maturity": "10Y"}], paths=4096))
    at = int(np.flatnonzero(found.profile["time"] == 5)[0])
    lowest = 1e-4 * 5**2 / 2 - norm.ppf(0.95) * 0.01 * np.sqrt(5)
    exact = np.exp(-0.03 * 5 - 5 * lowest - 5**2 * 1e-4 * 5 / 2)
    assert found.profile["pfe"][at] == pytest.approx(exact, abs=3 * found.profile["pfe_stderr"][at])
    assert 0 < found.profile["pfe_stderr"][at] < 3e-3
    assert found.figures["cva"].value == pytest.approx(0.6 * np.exp(-0.3) * np.expm1(-0.1), rel=5e-4)


def test_the_var_of_an_option_follows_its_delta():
    """Without mean reversion, the factor shifts the whole curve in parallel."""
    option = SWAP | {"type": "bermudan_swaption", "expiry": "1Y", "tenor": "5Y"}
    up, down = (price(hull_white(textbook(0.03 + each), reversion=0.0), option) for each in (1e-4, -1e-4))
    paths = exposure(hull_white(textbook(), reversion=0.0), [option], paths=256)
    assert paths.var[0, 0] == pytest.approx((up - down) / 2e-4 * 0.01 * 2.32635 * np.sqrt(10 / 252), rel=1e-3)


def test_a_margin_period_leaves_ten_days_of_moves_and_no_spike_at_a_coupon():
    bare, late, secured = (
        exposure(BOOK, [SWAP], terms, paths=4096, step="3M")
        for terms in ({"margin_period": 0}, {}, {"initial_margin": True})
    )
    assert np.abs(bare.at_default).max() < 1e-6
    inner = slice(1, row_of(late, 8))
    # On a payment's own day the VaR has already lost that period, so the eves are the ones to compare.
    eves = (4 * late.times[inner]) % 1 > 0
    # A normal move's expected positive part is its deviation over √2π.
    expected = late.var[inner].mean(axis=1) / 2.32635 / np.sqrt(2 * np.pi)
    moves = np.maximum(late.at_default[inner], 0).mean(axis=1) / expected
    assert moves[eves].mean() == pytest.approx(1, abs=0.02)
    assert moves.max() < 1.4
    assert (secured.at_default[inner] > 0).mean() == pytest.approx(0.01, abs=0.002)


def test_the_two_sides_see_mirror_images():
    terms = {"threshold": 2e4, "own_threshold": 5e4, "minimum_transfer": 5e3, "initial_margin": "us"}
    turned = terms | {"threshold": 5e4, "own_threshold": 2e4, "initial_margin": "counterparty"}
    costs = {"collateral_spread": "20bp", "lending_spread": "10bp", "capital_in_cash": 0.5}
    ours = report(exposure(BOOK, [SWAP], terms, paths=512, step="6M"), {"spread": 0.02}, spread=0.01, **costs).figures
    paths = exposure(BOOK, [SWAP | {"side": "receiver"}], turned, paths=512, step="6M")
    theirs = report(paths, {"spread": 0.01}, spread=0.02, **costs).figures
    for mine, other in (("cva", "dva"), ("dva", "cva"), ("fair_value", "fair_value"), ("bid", "ask"), ("ask", "bid")):
        assert ours[mine].value == pytest.approx(-theirs[other].value, rel=1e-7)
    assert ours["bid"].value < ours["fair_value"].value < ours["ask"].value
    assert max(ours["mva"].value, ours["colva"].value, theirs["colva"].value) < 0 == theirs["mva"].value


def test_reused_margin_funds_the_trade_and_posted_margin_costs_its_spread():
    costs = {"spread": "1%", "capital_charge": 0, "cds_hedge": False}
    bare, reused, idle = (
        exposure(BOOK, [SWAP], terms, paths=512, step="6M") for terms in (None, {"margin_period": 0}, {"reuse": False})
    )
    assert report(reused, **costs).figures["fca"].value == pytest.approx(0, abs=1e-6)
    unsecured = report(bare, **costs).figures
    assert report(idle, **costs).figures["fca"].value == pytest.approx(unsecured["fca"].value, rel=0.05)
    colva = report(reused, collateral_spread="1%", **costs).figures["colva"].value
    assert colva == pytest.approx(-unsecured["dva"].value, rel=1e-9)


def test_standard_errors_match_the_scatter_between_seeds():
    runs = [report(exposure(BOOK, [SWAP], paths=512, step="1Y", seed=seed), spread=0.01).figures for seed in range(24)]
    for name in ("cva", "dva", "fca", "kva", "bid", "ask", "funding_var", "funding_cvar"):
        values, errors = np.array([run[name] for run in runs]).T
        assert 0.6 < values.std(ddof=1) / errors.mean() < 1.5, name


def test_a_seed_gives_one_result_on_any_number_of_threads():
    trades = [SWAP | {"tenor": "2Y"}, CAP | {"tenor": "2Y"}]
    one, three = (exposure(BOOK, trades, {}, threads, paths=11_000, step="1Y") for threads in (1, 3))
    assert np.array_equal(one.at_default, three.at_default)


def test_limits_and_cancelling():
    with pytest.raises(InputError, match="lower paths to"):
        exposure(BOOK, [SWAP], step="1D", paths=100_000)
    with pytest.raises(InputError, match="too volatile"):
        exposure(hull_white(textbook(), reversion=-0.15), [SWAP | {"tenor": "40Y"}], step="1Y", paths=256)
    progress = Progress(lambda status: progress.cancel() if "paths" in status else None)
    with pytest.raises(Cancelled):
        simulate_exposure([deal(BOOK, SWAP)], BOOK, UNSECURED, XvaSettings(), progress)
    assert exposure(hull_white(textbook(), (0.0,)), [SWAP], paths=256, step="1Y").dates[0] == TODAY
