"""Wu-Zhang and Lévy models made from plain numbers, and synthetic smiles from them."""

import datetime as dt
from dataclasses import replace

import numpy as np

import engine
from engine.market.quote import Quote, Strike
from engine.market.tenor import Tenor
from engine.pricing.batches import Simulation
from engine.pricing.simulated_options import SimulatedOptions
from engine.volatility.option_set import OptionSet
from engine.volatility.smile import Underlying, implied
from tests.support.market_models import textbook_model
from tests.support.markets import flat_curve, market

STRIKES = np.array([0.03, 0.05, 0.08])


def textbook(kind, vector, shift=0.0, **smile):
    """Twenty half-yearly forwards at 5%. `vector(period, forward)` is as `textbook_model`'s."""
    plain = textbook_model(np.full(20, 0.05), 6, vector, shift)
    rows = np.cumsum(np.arange(19, 1, -1))
    parameters = {
        "times": plain.structure.nodes[:-1],
        "accruals": plain.structure.accruals[:-1],
        "shift": shift,
        "volatility": np.split(plain.volatility, rows),
        "loadings": np.split(plain.loadings, rows),
    }
    smile = {name: np.broadcast_to(value, 20) if name in kind.by_forward else value for name, value in smile.items()}
    convention = plain.today.convention.model_copy(update={"fixed_frequency": Tenor(6)})
    return kind(parameters | smile, replace(plain.today, convention=convention))


def rate_of(model, expiry, tenor):
    """In months. One of 6 is a caplet's."""
    today = model.today
    return Underlying.of(Tenor(expiry), Tenor(tenor), tenor == 6, today.convention, today.discount, today.projection)


def black_percent(rate, values, strikes=STRIKES):
    return 100 * implied(rate.forward, strikes, rate.time, values / rate.annuity, 0.0)


def simulated_percent(model, paths):
    """[caplet or swaption, strike]: Black volatilities of the 5Y caplet and the 5Yx5Y swaption, and their errors."""
    today, day = model.today, dt.date(2026, 1, 15)
    quotes = [
        Quote(day, "GBP", kind, "LIBOR6M", 0.2, Tenor(60), Tenor(tenor), Strike.parse(str(strike)), "black")
        for kind, tenor in (("caplet", 6), ("swaption", 60))
        for strike in STRIKES
    ]
    options = OptionSet(quotes, today.convention, today.discount, today.projection)
    valuer = SimulatedOptions(options, today, np.full(6, 0.011))
    found = Simulation(model.simulations["predictor-corrector"](valuer.times, valuer.last), paths, 1).mean(valuer)
    mean, above = (options.flat_volatility(found.mean + each, options.quoted) for each in (0, found.stderr))
    return 100 * mean.reshape(2, 3), 100 * (above - mean).reshape(2, 3)


def cube(vol=lambda expiry, tenor, offset: 90 + offset / 40 + offset**2 / 3000, percent=4.0, **where):
    """A small synthetic cube of normal volatilities."""
    rows = [
        f"swaption,{expiry}Y,{tenor}Y,ATM{f'{offset:+d}' * bool(offset)},{vol(expiry, tenor, offset)},bp,normal"
        for expiry in (1, 2, 5)
        for tenor in (1, 3)
        for offset in (-150, -75, 0, 75, 150)
    ]
    return market(flat_curve(percent) + rows, **where)


def own_smiles(model, source, **fixed):
    """`source` with each option quote moved to the model's value at these parameters."""
    rows = engine.calibrate(model, source, **fixed)._origin[0].result.rows
    values = {row.quote: row.model for row in rows if row.used}
    return replace(source, quotes=tuple(replace(q, value=values.get(q, q.value)) for q in source.quotes))
