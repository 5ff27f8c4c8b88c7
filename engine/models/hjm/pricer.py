"""Contracts under a calibrated HJM model: each is dated, and becomes one of the model's claims."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from engine.curves.curve import Curve, ParRates
from engine.errors import InputError
from engine.market import dates
from engine.market.conventions import Convention
from engine.market.tenor import Tenor
from engine.models.hjm.options import Claim, EquityOption, FlowOption, Payment, value
from engine.models.hjm.volatility import Volatility, read_volatility
from engine.numerics.arrays import Floats
from engine.products.bonds import Bond
from engine.products.contracts import BondOption, Contract, StockOption, Swaption, ZeroBond, ZeroBondOption, date_of
from engine.products.pricing import Method, Price
from engine.products.swaps import Swaps, SwapTerms, build_swaps
from engine.progress import Progress

_LONGEST_YEARS = 100
_SIGNS = {"call": 1.0, "put": -1.0, "receiver": 1.0, "payer": -1.0}


def swap_option(
    swaps: Swaps, at: int, expiry: float, strike: float, sign: float, discount: Curve, projection: Curve
) -> FlowOption:
    """A receiver swaption is a call, struck at par, on the bond that swap `at` amounts to.

    The spread between the two curves is deterministic.
    """
    fixed, floating = swaps.fixed, swaps.floating
    coupons, periods = fixed.owner == at, floating.owner == at
    start, end, paid = (discount.time(each[periods]) for each in (floating.start, floating.end, floating.payment))
    growth = np.exp(projection.log_discount(start) - projection.log_discount(end))
    # A period is worth its grown principal less the principal. A payment lag delays both alike.
    delayed = start + paid - end
    grown = growth * discount.discount(paid) / discount.discount(delayed)
    times = np.concatenate([discount.time(fixed.payment[coupons]), paid, delayed[1:]])
    amounts = np.concatenate([strike * fixed.accrual[coupons], np.ones(len(paid)), -grown[1:]])
    times, same = np.unique(times.round(10), return_inverse=True)
    return FlowOption(expiry, times, np.bincount(same, amounts).astype(float), grown[0], delayed[0], sign)


@dataclass(frozen=True, eq=False)
class HjmPricer:
    types: ClassVar = tuple(each.type for each in (ZeroBond, ZeroBondOption, BondOption, StockOption, Swaption))
    methods: ClassVar = ("black", "simulation", "markov")

    volatility: Volatility
    convention: Convention
    discount: Curve
    projection: Curve

    @staticmethod
    def read(parameters: Mapping[str, Any], convention: Convention, discount: Curve, projection: Curve) -> "HjmPricer":
        return HjmPricer(read_volatility(parameters), convention, discount, projection)

    def price(self, contract: Contract, method: Method, progress: Progress) -> tuple[Price, list[str]]:
        claim = self._claim(contract)
        unit = value(claim, self.discount, self.volatility, method, progress)
        shortest = min(self.discount, self.projection if isinstance(contract, Swaption) else self.discount, key=_reach)
        warnings = []
        if claim.maturities.max() > _reach(shortest) + 0.1:
            warnings.append(f"it runs past the curve's end on {shortest.dates[-1]}; add longer quotes")
        return Price(contract.notional * unit.value, abs(contract.notional) * unit.stderr), warnings

    def _claim(self, contract: Contract) -> Claim:
        today = self.discount.today
        if isinstance(contract, ZeroBond):
            return Payment(self._time(self._after("maturity", contract.maturity, today)))
        if isinstance(contract, Swaption):
            return self._swaption(contract)
        assert isinstance(contract, ZeroBondOption | BondOption | StockOption)
        exercise = self._after("expiry", contract.expiry, today)
        expiry, sign = self._time(exercise), _SIGNS[contract.side]
        discount = float(self.discount.discount(np.array([expiry]))[0])
        if isinstance(contract, StockOption):
            spot = contract.spot * np.exp(-contract.dividend_yield * expiry)
            strike = contract.strike or spot / discount
            return EquityOption(expiry, spot, contract.volatility, contract.correlation, strike, sign)
        maturity = self._after("tenor", contract.tenor, exercise)
        paid, accrued = dates.as_dates([maturity]), 0.0
        amounts: Floats = np.ones(1)
        if isinstance(contract, BondOption):
            flows = Bond(contract.coupon, maturity, contract.frequency).cash_flows(exercise)
            paid, amounts, accrued = flows.dates, flows.amounts / 100, flows.accrued / 100
        times = self.discount.time(paid)
        forward = float(amounts @ self.discount.discount(times)) / discount
        return FlowOption(
            expiry, times, amounts, contract.strike + accrued if contract.strike else forward, expiry, sign
        )

    def _swaption(self, swaption: Swaption) -> FlowOption:
        today, convention = self.discount.today, self.convention
        exercise, lead, spots = self._after("expiry", swaption.expiry, today), Tenor(), None
        if isinstance(swaption.expiry, Tenor):
            lead = swaption.expiry
        else:
            spots = dates.add_business_days(dates.as_dates([exercise]), convention.spot_lag, convention.calendar)
        first = build_swaps(today, convention, [SwapTerms(lead, Tenor(1))], spots).start
        start = dates.as_date(first[0])
        end, tenor = self._after("tenor", swaption.tenor, start), swaption.tenor
        if not isinstance(tenor, Tenor):
            months = 12 * (end.year - start.year) + end.month - start.month - (end.day < start.day)
            lead, spots, tenor = Tenor(), first, Tenor(months, (end - date_of(Tenor(months), start)).days)
        swaps = build_swaps(today, convention, [SwapTerms(lead, tenor)], spots)
        fixing = dates.add_business_days(swaps.start, -convention.spot_lag, convention.calendar)
        expiry = float(self.discount.time(fixing)[0]) if isinstance(swaption.expiry, Tenor) else self._time(exercise)
        if expiry <= 0:
            raise InputError(f"its expiry {swaption.expiry} rolls back to today; give a later one")
        strike = swaption.strike.rate(float(ParRates(swaps, self.discount, self.projection).rate[0]))
        return swap_option(swaps, 0, expiry, strike, _SIGNS[swaption.side], self.discount, self.projection)

    def _after(self, name: str, term: Tenor | dt.date, start: dt.date) -> dt.date:
        date = date_of(term, start)
        if date <= start or self._time(date) <= self._time(start):
            raise InputError(f"its {name} {term} is not after {start}; correct it")
        if self._time(date) > _LONGEST_YEARS:
            raise InputError(f"its {name} {term} ends more than {_LONGEST_YEARS} years from now; correct it")
        return date

    def _time(self, date: dt.date) -> float:
        return float(self.discount.time(dates.as_dates([date]))[0])


def _reach(curve: Curve) -> float:
    return float(curve.times[-1])
