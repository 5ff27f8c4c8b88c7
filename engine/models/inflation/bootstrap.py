"""The index curve that reprices the zero-coupon swaps (Wu 12.1)."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.optimize import root

from engine.errors import InputError
from engine.market.kinds.inflation import MONTHS
from engine.market.quote import Message, Quote
from engine.models.inflation.curve import IndexCurve
from engine.models.inflation.indices import Between, PriceIndex, month_name, month_of
from engine.numerics.arrays import Floats
from engine.products.terms import date_of

# Between two fixings, a change beyond this is likelier a new base year or a slip than inflation.
_JUMP = 0.1
# Forward inflation that leaves the usual level by this much, one way and then the other, points to the swap between.
_SWING = 0.015


class Bootstrap:
    """`unused` gives the reason for each quote that sets nothing."""

    def __init__(self, index: PriceIndex, today: dt.date, spot: dt.date) -> None:
        self._index, self._today, self._spot = index, today, spot
        self.unused: dict[Quote, str] = {}
        self.messages: list[Message] = []

    def curve(self, quotes: Sequence[Quote], interpolation: Between) -> IndexCurve:
        """From active quotes of the index. Swaps start at spot and run whole months."""
        swaps, fixings, factors = (
            [quote for quote in quotes if quote.kind == kind]
            for kind in ("inflation_swap", "cpi_fixing", "seasonality")
        )
        curve = IndexCurve(
            self._index, np.zeros(1, np.int64), np.zeros(1), interpolation, self._seasonality(factors), {}
        )
        curve = self._anchor(replace(curve, fixings=self._fixings(fixings)))
        pillars = self._pillars(curve, sorted(swaps, key=lambda quote: quote.maturity.months))
        while pillars:
            solved, misses = self._solve(curve, pillars)
            if np.abs(misses).max() < 1e-11:
                self._check_swings(solved, list(pillars.values()))
                return solved
            quote = pillars.pop(list(pillars)[int(np.argmax(np.nan_to_num(np.abs(misses), nan=np.inf)))])
            self.unused[quote] = "out of reach"
            text = f"{quote} at {quote.show()} needs an index level below zero, given the fixings; correct it"
            self.messages.append(Message("problem", text, quote))
        raise InputError(f"no {self._index.name} swap ends after {month_name(curve.base)}; add longer swaps")

    def _seasonality(self, quotes: Sequence[Quote]) -> Floats:
        factors = {quote.maturity.months: quote.value for quote in quotes}
        if len(factors) == 12:
            return np.array([factors[month] for month in range(1, 13)])
        if factors:
            missing = ", ".join(name for month, name in enumerate(MONTHS, 1) if month not in factors)
            text = f"the {self._index.name} seasonality lacks {missing}, so none is used; give all twelve months"
            self.messages.append(Message("warning", text, quotes[0]))
            self.unused |= dict.fromkeys(quotes, "the year is incomplete")
        return np.ones(12)

    def _fixings(self, quotes: Sequence[Quote]) -> dict[int, float]:
        found: dict[int, Quote] = {}
        for quote in sorted(quotes, key=lambda quote: quote.date):
            month = self._index.period(month_of(quote.date))
            earlier = found.get(month - self._index.frequency.months, quote)
            if self._index.lag and month + self._index.frequency.months > month_of(self._today):
                self.unused[quote] = "its month has not ended"
                text = f"{quote} is for {month_name(month)}, which has not ended; date it in the month that it measures"
                self.messages.append(Message("problem", text, quote))
            elif (first := found.setdefault(month, quote)).value != quote.value:
                self.unused[quote] = "its month has another fixing"
                text = f"{quote} is {quote.show()}, but {first} gives {month_name(month)} as {first.show()}; delete one"
                self.messages.append(Message("problem", text, quote))
            elif abs(quote.value / earlier.value - 1) > _JUMP:
                text = f"{quote} is {quote.show()} after {earlier.show()}; check it, and that they share a base year"
                self.messages.append(Message("warning", text, quote))
        return {month: quote.value for month, quote in found.items()}

    def _anchor(self, curve: IndexCurve) -> IndexCurve:
        """The last fixing is the base, if the fixings include those that a swap starts from."""
        start = self._index.observe([self._spot])
        needed = {int(start.first[0]), int(start.second[0])}
        missing = needed - set(curve.fixings)
        # With a short lag, the later of two months may be still to come.
        unpublished = {month for month in missing if month + self._index.frequency.months >= month_of(self._today)}
        if min(needed) not in missing and all(month > max(curve.fixings) for month in missing):
            base = max(curve.fixings)
            if late := missing - unpublished:
                text = f"the swaps start from {curve.fixings_named(late)}, which is not given, and is projected"
                self.messages.append(Message("warning", f"{text}; {curve.remedy(late)}"))
        else:
            base = min(needed)
            text = (
                f"the swaps start from {curve.fixings_named(missing)}, which {'are' if len(missing) > 1 else 'is'} not "
                "given. Rates and new trades need no index level, but trades that have started do"
            )
            self.messages.append(Message("warning" if curve.fixings else "note", f"{text}; {curve.remedy(missing)}"))
        return replace(curve, months=np.array([base]))

    def _pillars(self, curve: IndexCurve, swaps: Sequence[Quote]) -> dict[int, Quote]:
        """Of two months a swap sets the weightier, since solving for a small weight would magnify every error."""
        pillars: dict[int, Quote] = {}
        for quote in swaps:
            end = self._index.observe([date_of(quote.maturity, self._spot)])
            first, second = int(end.first[0]), int(end.second[0])
            month = second if end.weight[0] > 0.5 or first <= max(curve.base, *pillars, 0) else first
            if month <= curve.base:
                self.unused[quote] = "its index is already published"
            elif month in pillars:
                self.unused[quote] = f"overlaps: the {pillars[month].term} swap sets {month_name(month)}"
            else:
                pillars[month] = quote
        return pillars

    def _solve(self, curve: IndexCurve, pillars: dict[int, Quote]) -> tuple[IndexCurve, Floats]:
        """All at once, since a swap's months may straddle its pillar."""
        months = np.array([curve.base, *pillars])
        observed = self._index.observe([self._spot, *(date_of(q.maturity, self._spot) for q in pillars.values())])
        target = np.array([quote.maturity.years * np.log1p(quote.value) for quote in pillars.values()])

        def trial(growth: Floats) -> IndexCurve:
            return replace(curve, months=months, log_growth=np.append(0.0, growth))

        def misses(growth: Floats) -> Floats:
            levels = trial(growth).reference(observed)
            return np.asarray(np.log(levels[1:] / levels[0]) - target)

        with np.errstate(all="ignore"):
            # The solver scales its first step by the start, which must therefore not be near zero.
            growth = root(lambda shifted: misses(shifted - 1), target + 1, tol=1e-14).x - 1
            return trial(growth), misses(growth)

    def _check_swings(self, curve: IndexCurve, swaps: Sequence[Quote]) -> None:
        years = np.diff(curve.months) / 12
        forwards = np.expm1(np.diff(curve.log_growth) / years)
        away = np.where(years > 0.9, forwards - np.median(forwards), 0.0)
        swings = (away[:-1] * away[1:] < 0) & (np.minimum(abs(away[:-1]), abs(away[1:])) > _SWING)
        for at in np.flatnonzero(swings).tolist():
            sides = f"{forwards[at]:.2%} before it and {forwards[at + 1]:.2%} after"
            text = f"{swaps[at]} at {swaps[at].show()} makes forward inflation {sides}; check it"
            self.messages.append(Message("warning", text, swaps[at]))
