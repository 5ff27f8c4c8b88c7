"""Loss rates: the 3M ones from the curves, and every other tenor's through a risk premium (Wu §14.2, §14.5.1)."""

import math
from dataclasses import dataclass, replace

import numpy as np

from engine.curves.bootstrap import Curves
from engine.curves.curve import Curve
from engine.curves.instruments import Instruments
from engine.errors import InputError
from engine.fitting.best_fit import BestFit, best_fit
from engine.fitting.result import FitRow
from engine.market.market import Day
from engine.market.quote import Message
from engine.models.sabr_lmm.settings import SabrLmmSettings
from engine.numerics.arrays import Floats
from engine.products.swaps import spot_date
from engine.progress import Progress

PREMIUM = ("premium", "premium_decay")
TENORS = (1, 3, 6, 12)
MODELLED = 3


@dataclass(frozen=True, eq=False)
class Losses:
    """From the curve of an index of `months`, whose periods run from `spot`."""

    discount: Curve
    projection: Curve
    months: int
    spot: float
    recovery: float
    premium: float = 0.0
    premium_decay: float = 0.0

    def log_spread(self, months: int, times: Floats) -> Floats:
        """The logarithm of a tenor's projection factor over the discount factor."""
        if months == self.months:
            return self.projection.log_discount(times) - self.discount.log_discount(times)
        whole = math.lcm(months, self.months)
        edges = self.spot + np.arange(whole * (int(12 * times.max(initial=0.0) / whole) + 1) + 1) / 12
        given, lost = self.log_spread(self.months, edges[:: self.months]), 1 - self.recovery
        defaults = np.expm1(-np.diff(given)) / lost
        if defaults.max() >= 1:
            raise InputError(f"the spread between the curves exceeds the loss at recovery={self.recovery:g}; lower it")
        # Log survival under the panel's monthly review, which all tenors share (14.1).
        monthly = np.repeat(
            (np.log1p(-defaults) + self._surcharges(self.months, len(edges) - 1)) / self.months, self.months
        )
        survival = monthly.reshape(-1, months).sum(axis=1) - self._surcharges(months, len(monthly))
        spreads = given[0] - np.cumsum(np.log1p(-lost * np.expm1(survival)))
        return np.interp(times, [0.0, *edges[::months]], [0.0, given[0], *spreads])

    def rates(self, months: int, nodes: Floats, accruals: Floats) -> Floats:
        """Of that tenor's curve, between each two nodes."""
        return np.expm1(-np.diff(self.log_spread(months, nodes))) / accruals

    def _surcharges(self, months: int, count: int) -> Floats:
        """ln ∏ (1 + k θ / 12) over each period's months."""
        month = np.arange(count)
        premiums = self.premium * np.exp(-self.premium_decay * month / 12)
        return np.asarray(np.log1p(month % months * premiums / 12).reshape(-1, months).sum(axis=1))


@dataclass(frozen=True, eq=False)
class LossFit:
    losses: Losses | None
    """None on one curve."""
    fit: BestFit
    rows: tuple[FitRow, ...]
    messages: list[Message]

    @property
    def rms(self) -> float | None:
        return math.sqrt(np.mean([(row.miss or 0.0) ** 2 for row in self.rows])) if self.rows else None


def fit_losses(settings: SabrLmmSettings, day: Day, curves: Curves, end: float, progress: Progress) -> LossFit:
    index, nothing = day.index, BestFit(dict.fromkeys(PREMIUM, 0.0))
    if index == day.discount_index or index.overnight:
        reason = "discounts itself" if index == day.discount_index else "is an overnight rate"
        text = f"{index.index} {reason}, so there are no loss rates: this is the single-curve SABR-LMM"
        return LossFit(None, nothing, (), [Message("note", text)])
    terms = {
        each.index: each.tenor.months
        for each in day.indices
        if each.tenor.months and each.index in curves.by_index and day.discounting(each) == day.discount_index
    }
    reach = min(end, curves.projection.times[-1]) - 0.5
    quarterly = (name for name in terms if terms[name] == MODELLED and curves.by_index[name].times[-1] >= reach)
    base = index.index if index.tenor.months == MODELLED else next(quarterly, index.index)
    spot = float(curves.discount.time(np.atleast_1d(spot_date(day.date, index)))[0])
    given = {name: value for name, value in settings.given.items() if name in PREMIUM}
    losses = Losses(curves.discount, curves.by_index[base], terms.get(base, 1), spot, settings.recovery, **given)
    quotes = [q for q in day.of_kind({"basis"}) if q.active and {q.index, day.flat_leg(q)} <= terms.keys()]
    if not quotes:
        text = f"the loss rates come from the {base} and {day.discount_index.index} curves; no basis swap between "
        text += "term indices is loaded" + ("" if "premium" in given else ", so all tenors get the same")
        return LossFit(losses, nothing, (), [Message("note", text)])

    swaps, weights = Instruments(day, quotes, 0.0), np.array([quote.weight for quote in quotes])

    def spreads(named: dict[str, float]) -> Floats:
        logs, own = np.zeros(swaps.ledger.size), _with(losses, named)
        for name, number in swaps.curves.items():
            rows, dates = swaps.ledger.points_of(number)
            times = curves.discount.time(dates)
            logs[rows] = curves.discount.log_discount(times) + (
                own.log_spread(terms[name], times) if name in terms else 0
            )
        return swaps.ledger.rates(logs)[0]

    free = {name: each for name, each in settings.free.items() if name in PREMIUM}
    starts = [{"premium": 0.002, "premium_decay": decay} for decay in (0.05, 1.0)]
    shares = np.sqrt(weights / weights.sum())
    fit = best_fit(lambda named: shares * swaps.misses(spreads(named)), free, starts, progress.within("basis swaps"))
    found = spreads(fit.values)
    rows = tuple(
        FitRow(quote, model, False, "fits the risk premium; its miss is in bp of spread", miss)
        for quote, model, miss in zip(quotes, found.tolist(), swaps.misses(found).tolist(), strict=True)
    )
    return LossFit(_with(losses, fit.values), fit, rows, fit.messages)


def _with(losses: Losses, named: dict[str, float]) -> Losses:
    premium, decay = (named.get(name, getattr(losses, name)) for name in PREMIUM)
    return replace(losses, premium=premium, premium_decay=decay)
