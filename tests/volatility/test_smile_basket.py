from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

import engine
from engine.curves.bootstrap import CurveSettings, build_curves
from engine.errors import InputError
from engine.market.quote import ATM
from engine.market.tenor import Tenor
from engine.numerics.options import bachelier
from engine.progress import Progress
from engine.volatility.smile import Underlying, density
from engine.volatility.smile_basket import SmileBasketSettings, choose_smile_basket


def basket(market, **settings):
    day = market.day()
    curves = build_curves(CurveSettings(), day, Progress())
    return choose_smile_basket(SmileBasketSettings.parse(settings), day, curves)


def kinds(chosen):
    return Counter(quote.kind for quote in chosen.priced)


def test_every_strike_is_in_the_basket():
    assert kinds(basket(engine.sample("usd-2002"))) == {"cap": 90}
    sofr = engine.sample("sofr")
    assert kinds(basket(sofr, horizon="60Y")) == {"swaption": 280 + 36 * 8}
    assert kinds(basket(sofr, basket="caps")) == {"cap": 105}
    assert kinds(basket(sofr, basket="coterminal:10Y")) == {"swaption": 9 + 8}


def test_caps_join_swaptions_that_have_no_smile():
    sofr = engine.sample("sofr")
    flat = replace(sofr, quotes=tuple(q for q in sofr.quotes if q.kind != "swaption" or q.strike == ATM))
    assert kinds(basket(flat, horizon="60Y")) == {"swaption": 280, "cap": 105}


def test_an_empty_basket_is_explained():
    with pytest.raises(InputError, match="none of the 90 option quotes is in the basket 'coterminal:5Y'"):
        basket(engine.sample("usd-2002"), basket="coterminal:5Y")


def test_the_curve_of_2002_is_the_books():
    curves = build_curves(CurveSettings(), engine.sample("usd-2002").day(), Progress())
    dates = np.array(["2002-07-08", "2003-07-08", "2007-07-08", "2012-07-08"], dtype="datetime64[D]")
    spot, *later = curves.discount.discount(curves.discount.time(dates))
    assert np.array(later) / spot == pytest.approx([0.9781, 0.7985, 0.5823], abs=4e-4)


@pytest.mark.parametrize(("expiry", "tenor", "is_caplet"), [(60, 120, False), (24, 3, True), (0, 3, True)])
def test_a_flat_smile_comes_back_with_a_normal_density(expiry, tenor, is_caplet):
    day = engine.sample("sofr").day()
    curves = build_curves(CurveSettings(), day, Progress())
    rate = Underlying.of(Tenor(expiry), Tenor(tenor), is_caplet, day.index, curves.discount, curves.projection)
    deviation = 0.009 * np.sqrt(rate.time)
    strikes = rate.forward + deviation * np.linspace(-5, 5.2, 400)
    options = rate.options(strikes)
    values = options.rates.annuity[0] * bachelier(options.rates.rate[0], strikes, deviation)[0]
    normal = rate.normal_volatilities(strikes, values)
    assert normal == pytest.approx(0.009, rel=1e-9)
    found = density(rate.forward, rate.time, strikes, normal)[1:-1]
    assert found == pytest.approx(norm.pdf(strikes, rate.forward, deviation)[1:-1], rel=2e-3)
