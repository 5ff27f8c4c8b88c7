"""Inflation trades, from a parameter set. Each has a formula in every form of the model."""

import datetime as dt
import math
from collections.abc import Mapping
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from engine.errors import InputError
from engine.market import dates
from engine.market.quote import Strike
from engine.market.tenor import Tenor
from engine.models.inflation.indices import PriceIndex, month_of
from engine.models.inflation.model import InflationModel
from engine.models.inflation.periods import Periods, par_rates
from engine.numerics.arrays import Floats
from engine.numerics.options import black
from engine.pricing.dating import Dater
from engine.pricing.model import Today
from engine.pricing.outcome import CashFlow, Valuation
from engine.pricing.valuation import PricingSettings
from engine.products import inflation as contracts
from engine.products.terms import Contract, date_of
from engine.progress import Progress


class Leg(NamedTuple):
    """`amounts` are expected in the measure of each payment, per unit of notional."""

    name: str
    periods: Periods
    amounts: Floats


class Appraisal(NamedTuple):
    valuation: Valuation
    par_rate: float | None
    """The strike that ATM stands for."""


def price(
    contract: Contract, parameters: Mapping[str, Any], today: Today, settings: PricingSettings, progress: Progress
) -> Valuation:
    progress.check()
    if settings.method.strip().lower() not in ("auto", "formula", "curve"):
        raise InputError(f"inflation trades have no method '{settings.method}'; use auto or formula")
    return appraise(contract, InflationModel.from_record(parameters, today)).valuation


def appraise(contract: Contract, model: InflationModel) -> Appraisal:
    pricer, rate = _Pricer(model), None
    if isinstance(contract, contracts.IndexedBond):
        legs = pricer.bond(contract)
    elif isinstance(contract, contracts.YearOnYearSwaption):
        legs, rate = pricer.swaption(contract)
    elif isinstance(contract, contracts.InflationSwap | contracts.ZeroCouponCap):
        legs, rate = pricer.zero_coupon(contract)
    else:
        assert isinstance(contract, contracts.YearOnYearSwap | contracts.YearOnYearCap)
        legs, rate = pricer.year_on_year(contract)
    currency = model.outlook.today.convention.currency
    flows = tuple(
        CashFlow(name, own.starts[at], own.ends[at], own.payments[at], currency, paid, paid * float(own.discounts[at]))
        for name, own, amounts in legs
        for at, paid in enumerate((contract.notional * amounts).tolist())
    )
    value = math.fsum(flow.present_value for flow in flows)
    warnings = model.outlook.past_the_ends(legs[-1].periods.ends[-1])
    return Appraisal(Valuation(value, "formula", cash_flows=flows, warnings=warnings), rate)


class _Pricer:
    def __init__(self, model: InflationModel) -> None:
        self._model, self._outlook = model, model.outlook
        self._dater = Dater(model.outlook.today, {})

    def zero_coupon(self, contract: contracts.InflationSwap | contracts.ZeroCouponCap) -> tuple[list[Leg], float]:
        start, end = self._span(contract)
        period = self._outlook.periods(False, [start], [end], self._index(contract), contract.base_index)
        months = _whole_months(start, end)
        years = months / 12 or float(dates.year_fraction(dates.as_dates(start), dates.as_dates(end), "30/360"))
        if years <= 0:
            raise InputError(f"it runs for no time from {start} to {end}; lengthen its tenor")
        forwards = self._model.forwards(period)
        rate = float(forwards[0] ** (1 / years) - 1)
        return self._legs(contract, period, forwards, _gross(contract.strike, rate) ** years), rate

    def year_on_year(self, contract: contracts.YearOnYearSwap | contracts.YearOnYearCap) -> tuple[list[Leg], float]:
        periods = self._years(*self._span(contract), self._index(contract))
        forwards = self._model.forwards(periods)
        rate = float(par_rates(periods, forwards)[-1])
        return self._legs(contract, periods, forwards, _gross(contract.strike, rate)), rate

    def swaption(self, contract: contracts.YearOnYearSwaption) -> tuple[list[Leg], float]:
        dater, expiry = self._dater, contract.expiry
        exercise = dater.after("expiry", expiry, dater.date)
        if isinstance(expiry, Tenor):
            start, time = date_of(expiry, self._outlook.spot), expiry.years
        else:
            start, time = dates.as_date(dater.settlement([exercise])[0]), dater.time(exercise)
        periods = self._years(start, dater.after("tenor", contract.tenor, start))
        forwards = self._model.forwards(periods)
        rate = float(par_rates(periods, forwards)[-1])
        strike = _gross(contract.strike, rate)
        deviation = self._model.moving.swap_deviation(time, periods, forwards, strike)
        intrinsic = max((1 + rate - strike) * (1 if contract.side == "payer" else -1), 0.0)
        value = intrinsic + black(np.array(1 + rate), np.array(strike), np.array(deviation))[0]
        return [Leg("option", periods, np.full_like(forwards, value))], rate

    def bond(self, contract: contracts.IndexedBond) -> list[Leg]:
        start, end = self._span(contract)
        step, index = 12 // contract.frequency, self._index(contract)
        # A bond that is given by its base index and not its start is in issue, and owes a whole coupon.
        issued = contract.base_index is not None and "start" not in contract.model_fields_set
        since = self._dater.date if issued else start
        back = np.arange((month_of(end) - month_of(since)) // step + 1, -1, -1)
        marks = dates.add_months(dates.as_dates(end), -step * back).tolist()
        spans = [(before, date) for before, date in pairwise(marks) if date > since]
        ends = [date for _, date in spans]
        coupons = self._outlook.periods(False, [start] * len(ends), ends, index, contract.base_index)
        shares = [1.0 if issued else (date - max(before, start)) / (date - before) for before, date in spans]
        real = contract.coupon / contract.frequency * np.array(shares[-len(coupons.ends) :])
        last = self._outlook.periods(False, [start], [end], index, contract.base_index)
        principal = self._model.forwards(last)
        legs = [Leg("coupon", coupons, real * self._model.forwards(coupons)), Leg("principal", last, principal)]
        if contract.floor and self._model.dynamics is None and last.until.any():
            raise InputError("its floor needs a volatility; set floor to false, or calibrate with caps or floors")
        return [*legs, Leg("floor", last, self._options(last, principal, 1.0, -1))] if contract.floor else legs

    def _legs(self, contract: Contract, periods: Periods, forwards: Floats, strike: float) -> list[Leg]:
        if isinstance(contract, contracts.InflationSwap | contracts.YearOnYearSwap):
            sign = 1 if contract.side == "payer" else -1
            fixed = np.full_like(forwards, sign * (1 - strike))
            return [Leg("inflation", periods, sign * (forwards - 1)), Leg("fixed", periods, fixed)]
        floor = isinstance(contract, contracts.ZeroCouponFloor | contracts.YearOnYearFloor)
        return [Leg("floor" if floor else "cap", periods, self._options(periods, forwards, strike, -1 if floor else 1))]

    def _options(self, periods: Periods, forwards: Floats, strike: float, sign: int) -> Floats:
        time_values = self._model.time_values(periods, slice(None), forwards, np.full_like(forwards, strike))
        return np.maximum(sign * (forwards - strike), 0.0) + time_values

    def _span(self, contract: contracts.Linked) -> tuple[dt.date, dt.date]:
        start = date_of(contract.start, self._outlook.spot)
        if start.year < self._dater.date.year - 100:
            raise InputError(f"its start {start} is more than 100 years ago; correct it")
        return start, self._dater.after("tenor", contract.tenor, start)

    def _years(self, start: dt.date, end: dt.date, index: PriceIndex | None = None) -> Periods:
        months = _whole_months(start, end)
        if not months or months % 12:
            raise InputError(f"it runs from {start} to {end}, but a year-on-year trade runs whole years; correct it")
        return self._outlook.year_on_year(months // 12, start, index)

    def _index(self, contract: contracts.Linked) -> PriceIndex:
        own = {name: value for name in ("lag", "interpolation") if (value := getattr(contract, name)) is not None}
        return self._outlook.curve.index.model_copy(update=own)


def _whole_months(start: dt.date, end: dt.date) -> int:
    """0 unless the end is a whole number of months after the start."""
    months = month_of(end) - month_of(start)
    return months if date_of(Tenor(months), start) == end else 0


def _gross(strike: Strike, par: float) -> float:
    return 1 + strike.rate(par)
