"""What would be lost at a default, on each path and date: the value, less the margin that was held (Wu §15.1.1)."""

import datetime as dt
import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from engine.errors import InputError
from engine.market.dates import Dates, as_dates
from engine.market.tenor import Tenor
from engine.models.gaussian.model import HullWhiteModel
from engine.numerics.arrays import Floats
from engine.pricing.batches import Batch, Simulation
from engine.pricing.deal import Deal
from engine.pricing.model import Today
from engine.products.terms import date_of
from engine.progress import Progress
from engine.risk.xva.claims import Claims, instant
from engine.risk.xva.terms import Collateral, XvaSettings, posts
from engine.risk.xva.walk import Mark, Walk

_BUSINESS_DAYS = 252
# Wu §15.3: initial margin and capital are the 99% VaR over ten days. This is its size for a volatility of one.
_VAR = float(ndtri(0.99)) * math.sqrt(10 / _BUSINESS_DAYS)
# The value jumps at a payment, so this many of the largest are valued on their day and its eve.
_MOST_PAYMENTS = 48
_USUAL_RATE = 0.03
_MOST_CELLS = 40_000_000
_BATCH = 5120


@dataclass(frozen=True, eq=False)
class Exposure:
    """The arrays are [date, path], from our side."""

    dates: Dates
    times: Floats
    collateral: Collateral
    value: Floats
    deflator: Floats
    var: Floats
    """The value's 99% ten-day VaR, from its delta."""
    margin: Floats
    """Variation margin that we hold; negative where we have posted it."""
    at_default: Floats
    """Where positive, our claim on the counterparty beyond all margin. Where negative, its claim on us."""

    @staticmethod
    def blank(dates: Dates, times: Floats, collateral: Collateral, paths: int) -> "Exposure":
        if len(times) * paths > _MOST_CELLS:
            raise InputError(
                f"{paths:,} paths on {len(times):,} dates are more than memory should hold; "
                f"lower paths to {_MOST_CELLS // len(times):,}, or lengthen the step"
            )
        return Exposure(dates, times, collateral, *np.zeros((5, len(times), paths)))

    @property
    def last_calls(self) -> list[float]:
        """For a close-out on each date, the time of the last margin call that is met."""
        period = self.collateral.margined * self.collateral.margin_period / _BUSINESS_DAYS
        return [instant(max(time - period, 0.0)) for time in self.times.tolist()]

    def fill(self, paths: slice, marks: Iterable[Mark]) -> None:
        """From marks at `times` and `last_calls`. Through the margin period neither margin nor coupons are paid."""
        terms, calls, rows = self.collateral, self.last_calls, {time: at for at, time in enumerate(self.times.tolist())}
        waiting, called = Counter(calls), dict[float, tuple[Mark, Floats]]()
        theirs, ours = (float(posts(terms.initial_margin, each)) for each in ("counterparty", "us"))
        deflated = np.zeros(1)
        for mark in marks:
            balance = call_margin(terms, mark.value, deflated / mark.deflator)
            deflated = balance * mark.deflator
            if mark.time in waiting:
                called[mark.time] = mark, deflated
            if (at := rows.get(mark.time)) is None:
                continue
            then, frozen = called[calls[at]]
            waiting[calls[at]] -= 1
            if not waiting[calls[at]]:
                del called[calls[at]]
            owed = mark.value + (mark.paid - then.paid) - frozen / mark.deflator
            initial = _VAR * then.volatility if terms.independent_amount is None else terms.independent_amount
            self.at_default[at, paths] = owed - np.clip(owed, -ours * initial, theirs * initial)
            self.value[at, paths], self.deflator[at, paths] = mark.value, mark.deflator
            self.var[at, paths], self.margin[at, paths] = _VAR * mark.volatility, balance


def call_margin(terms: Collateral, value: Floats, balance: Floats) -> Floats:
    """The variation margin that we hold after a call. §15.3 has a wrong sign, and strands it when `value` turns."""
    ours = terms.threshold if terms.own_threshold is None else terms.own_threshold
    target = value - np.clip(
        value,
        -ours if posts(terms.variation_margin, "us") else -np.inf,
        terms.threshold if posts(terms.variation_margin, "counterparty") else np.inf,
    )
    return np.where(np.abs(target - balance) >= terms.minimum_transfer, target, balance)


def exposure_dates(deals: Sequence[Deal], today: Today, step: Tenor) -> tuple[Dates, Floats]:
    """From today to the last payment, with their times."""
    start, sizes = today.discount.today, dict[dt.date, float]()
    for deal in deals:
        for coupon in deal.coupons():
            size = abs(deal.notional * coupon.scale) * (abs(coupon.level) + _USUAL_RATE * bool(coupon.rates))
            sizes[coupon.period.payment] = sizes.get(coupon.period.payment, 0.0) + size
    day = dt.timedelta(1)
    last = max(*sizes, start + day)
    largest = [last, *sorted(sizes, key=sizes.__getitem__, reverse=True)[:_MOST_PAYMENTS]]
    count = math.ceil((last - start).days / 360 / step.years) + 1
    regular = [date_of(Tenor(at * step.months, at * step.days), start) for at in range(count)]
    chosen = {*regular, *largest, *(each - day for each in largest)}
    dates = as_dates(sorted(each for each in chosen if start <= each <= last))
    times, firsts = np.unique([instant(each) for each in today.discount.time(dates)], return_index=True)
    return dates[firsts], times


def simulate_exposure(
    deals: Sequence[Deal],
    model: HullWhiteModel,
    collateral: Collateral,
    settings: XvaSettings,
    progress: Progress,
    threads: int | None = None,
) -> Exposure:
    exposure = Exposure.blank(*exposure_dates(deals, model.today, settings.step), collateral, settings.paths)
    times = sorted({*exposure.times.tolist(), *exposure.last_calls})
    walk = Walk(Claims(deals, model.today), model.process, times, progress)

    def fill(batch: Batch) -> None:
        exposure.fill(slice(batch.first, batch.first + batch.count), walk.marks(batch, progress))

    list(Simulation(walk.dynamics, settings.paths, settings.seed, batch=_BATCH, threads=threads).map(fill, progress))
    return exposure
