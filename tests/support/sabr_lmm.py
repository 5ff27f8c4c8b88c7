"""The parameter sets of Wu ch. 14 as models, and a smile under one by formula and by simulation."""

import numpy as np

from engine.curves.curve import Curve
from engine.market import dates
from engine.market.conventions import Conventions
from engine.market.quote import Quote, Strike
from engine.market.tenor import Tenor
from engine.models.sabr_lmm.losses import Losses
from engine.models.sabr_lmm.rate_model import SabrLmmModel
from engine.pricing.batches import Simulation
from engine.pricing.model import Today
from engine.pricing.simulated_options import SimulatedOptions
from engine.volatility.option_set import OptionSet
from engine.volatility.smile import Underlying, implied
from tests.support.market_models import TEXTBOOK

# The first forward, that in 20 years, the slope of γ, and the strikes' log distance per root year.
SETS = {1: (0.05, 0.09, 0.002, 0.2), 3: (0.015, 0.055, -0.002, 0.3)}
# Set 1, by years to expiry and months of tenor: the rate, and Black volatilities by the expansion and by a simulation
# with 280,000 paths or more, all in percent. Both were computed apart from this code; Wu gives only plots.
REFERENCE = {
    (1, 3): (5.3057, (20.910, 18.394, 16.338), (20.85, 18.38, 16.34)),
    (1, 60): (5.7510, (18.125, 15.491, 13.300), (18.06, 15.46, 13.29)),
    (1, 120): (6.1651, (16.735, 14.017, 11.721), (16.70, 14.01, 11.74)),
    (5, 3): (6.0357, (24.164, 18.131, 14.675), (23.65, 18.03, 14.70)),
    (5, 60): (6.5287, (21.612, 15.438, 11.972), (20.98, 15.31, 11.99)),
    (10, 3): (7.0228, (27.232, 18.198, 14.773), (25.16, 17.64, 14.34)),
    (10, 60): (7.5339, (25.074, 15.875, 12.658), (22.65, 15.30, 12.18)),
}


def wu_set(years, number=1, months=3, one_factor=False, loss=0.0015, loss_volatility=0.05, **changes):
    """The parameters and today's curves. A 6M index takes its curve from Wu's risk premium."""
    first, last, slope, _ = SETS[number]
    count = round(4 * years)
    at, starts = np.arange(count), np.arange(count) / 4
    forwards, losses = np.log(np.exp(first) + (np.exp(last) - np.exp(first)) * at / 80), loss * np.exp(-0.1 * at)
    nodes = dates.add_months(dates.as_dates(["2026-01-15"]), 3 * np.arange(count + 1))
    discount = Curve(nodes, np.append(0, -np.cumsum(np.log1p(forwards / 4))), "30/360")
    projection = Curve(nodes, discount.log_discounts - np.append(0, np.cumsum(np.log1p(losses / 4))), "30/360")
    spread = Losses(discount, projection, 3, 0.0, 0.4, 0.00371, 3.4341).log_spread(months, discount.times)
    decay = 0.5 - 0.01 * (np.minimum.outer(starts, starts) - 0.25)
    correlation = 0.4 + 0.6 * np.exp(-decay * np.abs(np.subtract.outer(starts, starts)))
    loadings = np.ones((count, 1)) if one_factor else np.linalg.cholesky(correlation)
    level = np.linalg.lstsq(loadings, np.ones(count))[0]
    to_go = [starts[period + 1 :] - 0.25 - (starts[period] + 0.125) for period in range(count - 1)]
    parameters = {
        "formula": "saddle-point",
        "times": discount.times,
        "accruals": np.full(count, 0.25),
        "shift": 0.0,
        "beta": 0.5,
        "nu": np.full(count, 0.3),
        "rho": -0.5 * level,
        "volatility": [0.25 * (0.17 + slope * each) for each in to_go],
        "loadings": [loadings[period + 1 :] for period in range(count - 1)],
        "loss_rates": losses,
        "loss_volatility": [0.25 * (loss_volatility + 0.002 * each) for each in to_go],
        "loss_rho": 0.5 * level,
    }
    rules = TEXTBOOK | {"fixed_frequency": Tenor(6), "time_day_count": "30/360"}
    convention = Conventions.standard().get("GBP", f"LIBOR{months}M").model_copy(update=rules)
    return parameters | changes, Today(convention, discount, Curve(nodes, discount.log_discounts + spread, "30/360"))


def wu_model(*arguments, **changes):
    return SabrLmmModel(*wu_set(*arguments, **changes))


class Smile:
    """Black volatilities in percent, at the money and at a strike on each side."""

    def __init__(self, model, years, months, width=0.2):
        self.model, today = model, model.today
        terms = Tenor(round(12 * years)), Tenor(months), months < 12
        self.rate = Underlying.of(*terms, today.convention, today.discount, today.projection)
        self.strikes = self.rate.forward * np.exp(width * np.sqrt(years) * np.array([-1, 0, 1]))

    def formula(self, name):
        values = self.model.rate_formulas[name](self.rate.options(self.strikes))
        return 100 * implied(self.rate.forward, self.strikes, self.rate.time, values / self.rate.annuity, 0.0)

    def simulated(self, paths):
        """And their standard errors."""
        today, rate = self.model.today, self.rate
        terms = today.discount.today, "GBP", "caplet" if rate.is_caplet else "swaption", today.convention.index, 0.2
        strikes = [Strike.parse(f"{100 * each:.10f}%") for each in self.strikes]
        quotes = [Quote(*terms, rate.expiry, rate.tenor, strike, "black") for strike in strikes]
        options = OptionSet(quotes, today.convention, today.discount, today.projection)
        valuer = SimulatedOptions(options, today, np.full(3, 0.2 * rate.forward))
        (simulate,) = self.model.simulations.values()
        found = Simulation(simulate(valuer.times, valuer.last), paths, 1, batch=1024).mean(valuer)
        mean, above = (100 * options.flat_volatility(found.mean + each, options.quoted) for each in (0, found.stderr))
        return mean, above - mean
