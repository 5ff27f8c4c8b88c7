"""Swaptions, caplets and caps as sums of optionlets, each an option on one swap rate."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain, pairwise

import numpy as np

from engine.curves.curve import Curve, ParRates
from engine.curves.rate_options import RateOptions
from engine.market import dates
from engine.market.conventions import Convention
from engine.market.quote import ATM, Quote
from engine.market.tenor import Tenor
from engine.numerics.arrays import Bools, Floats, Ints
from engine.numerics.options import ROOT_TWO_PI, bachelier, black, implied_volatility
from engine.products.swaps import SwapTerms, build_swaps

_NOW = Tenor()


def optionlets(quote: Quote, convention: Convention) -> Sequence[SwapTerms]:
    """The rates under a quote. A cap no longer than the period it omits has none."""
    lead, tenor = _NOW if quote.expiry is None else quote.expiry, quote.tenor
    assert tenor is not None
    if quote.kind != "cap":
        return (SwapTerms(lead, tenor, quote.kind == "caplet"),)
    caplets = _caplets(lead, tenor.months, convention.cap_frequency.months)
    # Only a term rate's first period is already fixed, and only if the cap starts now.
    keeps_first = lead or (convention.cap_first_period and convention.cap_variance_share > 0)
    return caplets if keeps_first else caplets[1:]


@lru_cache(maxsize=256)
def _caplets(lead: Tenor, months: int, frequency: int) -> tuple[SwapTerms, ...]:
    boundaries = [0, *reversed(range(months, 0, -frequency))]
    return tuple(SwapTerms(lead.plus(Tenor(start)), Tenor(end - start), True) for start, end in pairwise(boundaries))


@dataclass(frozen=True)
class VolTerms:
    """How each quote's volatility is meant."""

    black: Bools
    shift: Floats


class OptionSet:
    """Quotes and their distinct optionlets. Values are time values, per unit of notional.

    A part is one optionlet within one quote: `part_quote` and `part_optionlet` say which.
    """

    def __init__(self, quotes: Sequence[Quote], convention: Convention, discount: Curve, projection: Curve):
        self.quotes, self._curves = quotes, (discount, projection)
        distinct: dict[SwapTerms, int] = {}
        # The strikes of a smile share their rates.
        rates: dict[tuple[object, ...], list[int]] = {}
        parts = []
        for quote in quotes:
            if (own := rates.get(key := (quote.kind, quote.expiry, quote.tenor))) is None:
                own = rates[key] = []
                for terms in optionlets(quote, convention):
                    own.append(distinct.setdefault(terms, len(distinct)))
            parts.append(own)
        self.terms = list(distinct)
        self.part_optionlet: Ints = np.fromiter(chain.from_iterable(parts), np.int64)
        self.part_quote: Ints = np.arange(len(quotes)).repeat(np.fromiter(map(len, parts), np.int64))

        today = discount.today
        self.swaps = build_swaps(today, convention, self.terms)
        self.rates = ParRates(self.swaps, discount, projection)
        start, self.end = (discount.time(each) for each in (self.swaps.start, self.swaps.end))
        self.is_caplet = is_caplet = np.array([each.one_period for each in self.terms])
        fixing = dates.add_business_days(self.swaps.start, -convention.spot_lag, convention.calendar)
        fixed_early = convention.spot_lag > 0 and ~(is_caplet & convention.overnight)
        self.expiry = np.where(fixed_early, discount.time(fixing), start)
        self.variance_time = self.expiry + is_caplet * convention.cap_variance_share * (self.end - start)

        self.forward = self.rates.rate[self.part_optionlet]
        self.annuity = self.rates.annuity[self.part_optionlet]
        self.root_time = np.sqrt(self.variance_time[self.part_optionlet])
        self.at_the_money = self.total(self.annuity * self.forward) / self.total(self.annuity)
        levels, relative = zip(*[quote.strike or ATM for quote in quotes], strict=True)
        self.quote_strike: Floats = np.array(levels) + np.array(relative) * self.at_the_money
        self.strike = self.quote_strike[self.part_quote]
        self.market = np.array([quote.value for quote in quotes])
        self.quoted = VolTerms(np.array([q.vol == "black" for q in quotes]), np.array([q.shift for q in quotes]))
        self.normal = VolTerms(np.zeros(len(quotes), dtype=bool), np.zeros(len(quotes)))

    def at(self, optionlets: Ints, strikes: Floats) -> RateOptions:
        """As a model's formula takes them."""
        expiry, is_caplet, time = self.expiry[optionlets], self.is_caplet[optionlets], self.variance_time[optionlets]
        return RateOptions(self.swaps, optionlets, expiry, strikes, is_caplet, time, *self._curves)

    def total(self, amounts: Floats) -> Floats:
        """Sums over each quote's parts."""
        return np.bincount(self.part_quote, amounts, len(self.quotes)).astype(float, copy=False)

    def totals(self, rows: Floats) -> Floats:
        """As `total`, with a row for each part."""
        if len(rows) == len(self.quotes):
            return rows
        return np.add.reduceat(rows, np.searchsorted(self.part_quote, np.arange(len(self.quotes))))

    def lowest_rate(self) -> Floats:
        """The least of each quote's forwards and strike, which a lognormal formula needs to be positive."""
        lowest = self.quote_strike.copy()
        np.minimum.at(lowest, self.part_quote, self.forward)
        return lowest

    def part_values(self, vols: Floats, terms: VolTerms) -> tuple[Floats, Floats]:
        """Each part's value and vega at its own volatility. NaN where Black's formula does not apply."""
        deviation = vols * self.root_time
        value, slope = bachelier(self.forward, self.strike, deviation)
        if terms.black.any():
            at = np.flatnonzero(terms.black[self.part_quote])
            shift = terms.shift[self.part_quote[at]]
            forward, strike = self.forward[at] + shift, self.strike[at] + shift
            forward[(forward <= 0) | (strike <= 0)] = np.nan
            value[at], slope[at] = black(forward, strike, deviation[at])
        return self.annuity * value, self.annuity * slope * self.root_time

    def values(self, flat: Floats, terms: VolTerms) -> tuple[Floats, Floats]:
        """Each quote's value and vega at one flat volatility."""
        value, vega = self.part_values(flat[self.part_quote], terms)
        return self.total(value), self.total(vega)

    def flat_volatility(self, values: Floats, terms: VolTerms, near: Floats | None = None) -> Floats:
        """`near` are volatilities to start from."""
        if near is None:
            guess = values * ROOT_TWO_PI / self.total(self.annuity * self.root_time)
            near = guess / np.where(terms.black, np.maximum(self.at_the_money + terms.shift, 1e-4), 1.0)
        return implied_volatility(lambda flat: self.values(flat, terms), values, near)

    def as_normal(self, flat: Floats) -> Floats:
        """Volatilities in the quotes' own terms, as the normal ones that give the same prices."""
        if not self.quoted.black.any():
            return flat
        normal = self.flat_volatility(self.values(flat, self.quoted)[0], self.normal)
        return np.where(self.quoted.black, normal, flat)

    def as_quoted(self, normal: Floats) -> Floats:
        if not self.quoted.black.any():
            return normal
        flat = self.flat_volatility(self.values(normal, self.normal)[0], self.quoted)
        return np.where(self.quoted.black, flat, normal)

    def prices(self, flat: Floats) -> Floats:
        """Full prices of the caps or payer swaptions, at volatilities in the quotes' own terms."""
        intrinsic = self.total(self.annuity * np.maximum(self.forward - self.strike, 0))
        return intrinsic + self.values(flat, self.quoted)[0]
