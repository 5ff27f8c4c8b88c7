"""A basket as a best fit or a bootstrap sees it: options to value, and how far their values are from the quotes."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from engine.curves.bootstrap import Curves
from engine.curves.rate_options import RateOptions
from engine.errors import InputError
from engine.fitting.result import FitRow, fit_rows
from engine.market.market import Day
from engine.market.quote import Message
from engine.numerics.arrays import BP, Floats
from engine.numerics.smoothest.fit import standardised
from engine.volatility.basket import Basket, BasketSettings, choose_basket
from engine.volatility.option_set import OptionSet


class Targets:
    """A model gives the time value of each of `parts`; a cap has several, and a swaption one.

    `normal` holds the quotes as normal volatilities. `weights` are zero for those that are priced but not fitted.
    """

    def __init__(self, choice: BasketSettings | Basket, day: Day, curves: Curves) -> None:
        self._basket = basket = choice if isinstance(choice, Basket) else choose_basket(choice, day, curves)
        self.quotes = basket.priced
        self.options = options = OptionSet(basket.priced, day.index, curves.discount, curves.projection)
        normal = options.as_normal(options.market)
        self._notes, self.messages = dict(basket.notes), list(basket.messages)
        for at in np.flatnonzero(~(normal > 0)).tolist():
            if at not in self._notes:
                quote, self._notes[at] = basket.priced[at], "too far from the money to have a time value"
                self.messages.append(Message("problem", f"{quote} is {self._notes[at]}; exclude it", quote))
        self.normal = np.where(normal > 0, normal, 0.0)
        self.weights = np.array([0.0 if at in self._notes else quote.weight for at, quote in enumerate(basket.priced)])
        if not self.weights.any():
            raise InputError(self.messages[-1].text)
        self.used = np.flatnonzero(self.weights)
        self.shares = np.sqrt(self.weights[self.used] / self.weights.sum())
        self.values, self.vegas = options.values(self.normal, options.normal)
        # At the money, a time value is linear in its normal volatility.
        linear = options.total(np.abs(options.forward - options.strike)) < 1e-12
        self._all_linear, self._used_linear = linear.all(), linear[self.used].all()

    @cached_property
    def parts(self) -> RateOptions:
        return self.options.at(self.options.part_optionlet, self.options.strike)

    @property
    def level(self) -> float:
        """The basket's mean normal volatility."""
        return float(self.normal @ self.weights / self.weights.sum())

    def volatilities(self, part_values: Floats) -> Floats:
        """Each quote's normal volatility under the model."""
        options = self.options
        if self._all_linear:
            return options.total(part_values) / self.vegas
        return options.flat_volatility(options.total(part_values), options.normal, self.normal)

    def misses(self, part_values: Floats) -> Floats:
        """Of the fitted quotes, in bp of normal volatility, weighted so that their norm is the RMS miss."""
        used = self.used
        if self._used_linear:
            return self.shares * (self.options.total(part_values)[used] / self.vegas[used] - self.normal[used]) / BP
        return self.shares * (self.volatilities(part_values) - self.normal)[used] / BP

    def slopes(self, part_values: Floats, part_slopes: Floats) -> Floats:
        """Of `misses`, from those of the parts' values, with a column for each parameter."""
        options, used = self.options, self.used
        vegas = self.vegas if self._used_linear else options.values(self.volatilities(part_values), options.normal)[1]
        return options.totals(part_slopes)[used] * (self.shares / BP / np.maximum(vegas[used], 1e-100))[:, None]

    def rows(self, part_values: Floats, idle: str = "", dropped: Mapping[int, str] | None = None) -> tuple[FitRow, ...]:
        """`idle` is why no quote was fitted, if none was; `dropped` says why some were not, by position."""
        normal = self.volatilities(part_values)
        misses = (normal - self.normal) / BP
        # The rounding errors of an exact fit are no ground for suspicion.
        scores = standardised(np.abs(np.sqrt(self.weights) * misses.round(6))) * (not idle)
        unused = (dict.fromkeys(range(len(misses)), idle) if idle else {}) | self._notes | dict(dropped or {})
        return (*fit_rows(self.quotes, self.options.as_quoted(normal), misses, scores, unused), *self._basket.unpriced)
