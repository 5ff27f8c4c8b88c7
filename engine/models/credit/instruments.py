"""Quoted swaps and bonds as legs, and their misses in spread."""

import datetime as dt
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engine.errors import InputError
from engine.market.dates import DAY, Dates, adjust, as_date, as_dates
from engine.market.quote import Quote
from engine.models.credit import bonds
from engine.models.credit.bonds import RiskyBond
from engine.models.credit.legs import Leg, Legs
from engine.models.credit.swaps import Style, default_swap, maturity_of
from engine.numerics.arrays import BP, Floats
from engine.pricing.model import Today
from engine.products.terms import date_of

SWAP_KINDS, BOND_KINDS = ("cds", "cds_upfront"), ("risky_bond", "risky_floater")


class Instrument(NamedTuple):
    """A swap's protection and premium; or a bond, and one unit of cash."""

    maturity: dt.date
    pillar: dt.date
    """Where its hazard rate ends: for a standard swap the day after its last payment, as in QuantLib."""
    legs: tuple[Leg, Leg]
    settlement: float = 1.0
    bond: RiskyBond | None = None


def terms_of(quote: Quote) -> tuple[object, ...]:
    return quote.kind, quote.expiry, quote.tenor, quote.strike


def coupon_of(quote: Quote) -> float:
    return quote.strike.level if quote.strike else 0.0


def hazard_end(quote: Quote) -> dt.date:
    """A hazard rate holds from the name's previous one until this date."""
    return date_of(quote.maturity, quote.date)


class Book:
    """Builds each instrument once, since most names quote the same ones."""

    def __init__(self, today: Today, style: Style, frequency: int) -> None:
        self.today, self.style, self._frequency = today, style, frequency
        self._built: dict[tuple[object, ...], Instrument] = {}

    def __getitem__(self, quote: Quote) -> Instrument:
        if (key := terms_of(quote)) not in self._built:
            self._built[key] = self._build(quote)
        return self._built[key]

    def pillar(self, quote: Quote) -> dt.date:
        return hazard_end(quote) if quote.kind == "hazard" else self[quote].pillar

    def has(self, quote: Quote) -> bool:
        """False if its terms make no instrument."""
        try:
            return bool(self[quote])
        except InputError:
            return False

    def _build(self, quote: Quote) -> Instrument:
        assert quote.tenor is not None
        discount = self.today.discount
        start = date_of(quote.expiry, quote.date) if quote.expiry else quote.date
        if quote.kind not in BOND_KINDS:
            # A maturity written as a date is held as days from today.
            maturity = maturity_of(quote.tenor, start if quote.tenor.months else quote.date, self.style)
            swap = default_swap(self.style, discount, start, maturity)
            paid = adjust(as_dates(maturity), "WEEKENDS", "following")
            pillar = as_date(paid + DAY) if self.style == "standard" else maturity
            return Instrument(maturity, pillar, (swap.protection, swap.premium), swap.settlement)
        maturity = date_of(quote.tenor, quote.date)
        if quote.kind == "risky_bond":
            bond = bonds.fixed_bond(self.today, maturity, coupon_of(quote), self._frequency)
        else:
            bond = bonds.floater(self.today, maturity, coupon_of(quote), bonds.FLOATER_FREQUENCY, self.style)
        return Instrument(maturity, maturity, (bond.leg, Leg(discount.dates[:1], np.ones(1))), bond=bond)


class Sheet:
    """Several names' quotes of the same instruments: a row for each name. Arrays are [name, quote]."""

    def __init__(self, book: Book, quotes: Sequence[Sequence[Quote]], cuts: Dates | None = None) -> None:
        self.instruments = [book[quote] for quote in quotes[0]]
        self.pillars = as_dates([each.pillar for each in self.instruments])
        legs = [leg for each in self.instruments for leg in each.legs]
        self.legs = Legs(legs, book.today.discount, self.pillars if cuts is None else cuts)
        self._quotes, self.quoted = quotes[0], np.array([[quote.value for quote in row] for row in quotes])
        # A fair instrument has scale * (first leg - cash) / second leg = rate.
        self._cash, self._scale = np.zeros_like(self.quoted), np.ones_like(self.quoted)
        self._rate = self.quoted.copy()
        for at, (quote, each) in enumerate(zip(self._quotes, self.instruments, strict=True)):
            if each.bond:
                self._cash[:, at], self._rate[:, at] = self.quoted[:, at] / 100 + each.bond.accrued, 0.0
                self._scale[:, at] = [-1 / each.bond.duration(price) for price in self._cash[:, at]]
            elif quote.kind == "cds_upfront":
                self._cash[:, at], self._rate[:, at] = self.quoted[:, at] * each.settlement, coupon_of(quote)

    def gaps(self, values: Floats) -> Floats:
        """Model less market, in bp of spread, from the legs' values. A bond's is to first order."""
        return (self._scale * (values[..., ::2] - self._cash) / _annuities(values) - self._rate) / BP

    def misses(self, values: Floats) -> Floats:
        """As `gaps`, but a bond's is the z-spread of its model price less that of its market price."""
        misses = self.gaps(values)
        for at, each in enumerate(self.instruments):
            if bond := each.bond:
                prices = zip(values[:, 2 * at], self._cash[:, at], strict=True)
                misses[:, at] = [(bond.z_spread(model) - bond.z_spread(market)) / BP for model, market in prices]
        return misses

    def as_quoted(self, values: Floats) -> Floats:
        first, second = values[..., ::2], _annuities(values)
        model = first / second
        for at, (quote, each) in enumerate(zip(self._quotes, self.instruments, strict=True)):
            if each.bond:
                model[..., at] = 100 * (first[..., at] - each.bond.accrued)
            elif quote.kind == "cds_upfront":
                model[..., at] = (first[..., at] - coupon_of(quote) * second[..., at]) / each.settlement
        return model

    def per_basis_point(self, values: Floats) -> Floats:
        """The change in each quote for one bp of spread."""
        sizes = np.ones_like(self.quoted)
        for at, (quote, each) in enumerate(zip(self._quotes, self.instruments, strict=True)):
            if each.bond:
                sizes[:, at] = 100 / self._scale[:, at]
            elif quote.kind == "cds_upfront":
                sizes[:, at] = values[:, 2 * at + 1] / each.settlement
        return sizes * BP


def _annuities(values: Floats) -> Floats:
    """That of a swap which starts after a certain default is zero, and so is its protection."""
    return np.maximum(values[..., 1::2], 1e-290)
