"""A model that the product does not have: all that a new one must bring, in one file.

Every forward rate moves by the same Brownian motion, dF = ... dt + σ dW. Options are priced by Bachelier's formula.
"""

from dataclasses import dataclass, replace

import numpy as np

from engine.fitting.best_fit import best_fit
from engine.fitting.parametric import Free, ParametricResult, ParametricSettings, Range, parameter
from engine.fitting.target import missed_best_fit
from engine.market.quote import OPTION_KINDS
from engine.models.declaration import Model
from engine.numerics.options import bachelier
from engine.pricing.model import Paths, RateModel, Today
from engine.volatility.basket import BasketSettings
from engine.volatility.targets import Targets


class ToySettings(ParametricSettings, BasketSettings):
    sigma: Free = parameter("Volatility σ", "Of every forward rate.", Range(0.0, 0.1, 0.0, 0.03, "bp"))


@dataclass(frozen=True, kw_only=True, eq=False)
class Toy(ParametricResult):
    def parameters(self):
        return dict(self.values)


def calibrate_toy(settings, day, progress, curves):
    targets = Targets(settings, day, curves)

    def time_values(fitted):
        return _time_values(targets.parts.flows, curves.discount, (settings.given | fitted)["sigma"])

    fit = best_fit(lambda named: targets.misses(time_values(named)), settings.free, [{"sigma": 0.01}], progress)
    rows = targets.rows(time_values(fit.values))
    messages = (*targets.messages, *fit.messages, *missed_best_fit(rows, settings.tolerance))
    return Toy(rows=rows, messages=messages, bounds=fit.bounds, values=settings.given | fit.values)


def _time_values(options, curve, sigma):
    values = options.amounts * curve.discount(options.times)
    deviation = sigma * np.sqrt(options.expiry) * np.abs(options.total(values * options.to_go))
    return bachelier(options.total(values), 0.0, deviation)[0]


class ToyModel(RateModel):
    def __init__(self, parameters, today):
        super().__init__(parameters, today)
        self.sigma = parameters["sigma"]

    @property
    def flow_formulas(self):
        return {"bachelier": lambda options: _time_values(options, self.today.discount, self.sigma)}

    @property
    def simulations(self):
        return {"exact": lambda times, _last: _Steps(self, np.union1d(0.0, times))}


@dataclass(frozen=True)
class _Paths(Paths):
    today: Today
    sigma: float
    time: float
    shock: np.ndarray

    @property
    def deflator(self):
        return self._deflated(np.array([self.time]))[0]

    def bonds(self, maturities):
        return self._deflated(maturities) / self.deflator

    def take(self, chosen):
        return replace(self, shock=self.shock[chosen])

    def _deflated(self, maturities):
        loading = self.sigma * maturities[:, None]
        martingale = np.exp(-loading * self.shock - loading**2 * self.time / 2)
        return self.today.discount.discount(maturities)[:, None] * martingale


@dataclass(frozen=True)
class _Steps:
    model: ToyModel
    times: np.ndarray
    factors = 1

    def start(self, count):
        return _Paths(self.model.today, self.model.sigma, 0.0, np.zeros(count))

    def advance(self, paths, step, normals, generator):
        time = self.times[step + 1]
        return replace(paths, time=time, shock=paths.shock + np.sqrt(time - paths.time) * normals[0])


ROW = Model(
    name="toy",
    title="Toy",
    description="parallel moves of the forward curve",
    settings=ToySettings,
    run=calibrate_toy,
    kinds=OPTION_KINDS,
    needs=("curve",),
    volatility="normal",
    rate_model=ToyModel,
)
