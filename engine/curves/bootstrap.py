"""The `curve` calibration: an overnight curve, then one projection curve discounted on it."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from pydantic import Field
from scipy.linalg import solve_triangular

from engine.curves.curve import Curve, ParRates
from engine.curves.kinks import find_kinks
from engine.errors import InputError, MissingQuotes
from engine.fitting.result import FitRow, Result, left_out
from engine.fitting.settings import Settings
from engine.market import dates
from engine.market.conventions import Convention
from engine.market.market import CURVE_KINDS, Day
from engine.market.quote import Message, Quote
from engine.market.tenor import Tenor
from engine.numerics.arrays import BP, Floats, Ints
from engine.products.swaps import SwapTerms, build_swaps, spot_date
from engine.progress import Progress

# Where instruments share a pillar the first of these is used, and then the earlier row.
PRIORITY = ("discount", "ois", "swap", "fra", "deposit")
# Listed in the fit as unused, so that nobody takes them to be in the curve.
_UNSUPPORTED = frozenset({"future", "basis", "zero", "par_yield", "bill"})
KINDS = CURVE_KINDS | _UNSUPPORTED
_REPRICED = 1e-12


class CurveSettings(Settings):
    interpolation: Literal["log-linear"] = Field(
        default="log-linear",
        title="Interpolation",
        description="Log-linear discount factors: the forward rate is constant between pillars.",
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class Curves(Result):
    by_index: dict[str, Curve]
    discount: Curve
    projection: Curve

    def parameters(self) -> dict[str, Any]:
        return {
            index: {
                "dates": [str(date) for date in curve.dates],
                "times": curve.times.tolist(),
                "discounts": np.exp(curve.log_discounts).tolist(),
                "interpolation": "log-linear",
                "day_count": curve.day_count,
            }
            for index, curve in self.by_index.items()
        }

    def details(self) -> list[str]:
        return [f"{index}: {len(c.dates) - 1} pillars, to {c.dates[-1]}" for index, c in self.by_index.items()]


def build_curves(settings: CurveSettings, day: Day, progress: Progress) -> Curves:
    curves: dict[str, Curve] = {}
    rows: list[FitRow] = []
    messages: list[Message] = []
    for convention in dict.fromkeys((day.discount_index, day.index)):
        progress.report(f"{convention.index} curve")
        quotes = [quote for quote in day.of_kind(CURVE_KINDS) if quote.index == convention.index]
        for quote in quotes:
            if not quote.maturity:
                rows.append(FitRow(quote, 1.0, note="today's discount factor is 1"))
        quotes = [quote for quote in quotes if quote.maturity]
        if not any(quote.active for quote in quotes):
            files = ", ".join(dict.fromkeys(quote.source.file for quote in day.quotes))
            raise MissingQuotes(
                f"{files}: there is no {convention.currency} {convention.index} curve on {day.date}; "
                "add its deposits, OIS, swaps or discount factors, in the same file or another"
            )
        strip = _Bootstrap(day.date, convention, quotes, curves.get(day.discount_index.index))
        curves[convention.index] = strip.curve
        rows += strip.rows()
        messages += strip.messages
    if day.discount_index == day.index and day.index.discounted_on:
        given = all(row.quote.kind == "discount" for row in rows)
        text = f"there are no {day.index.discounted_on[0]} quotes, so {day.index.index} discounts its own cash flows"
        messages.append(Message("note" if given else "warning", text))
    if unsupported := day.of_kind(_UNSUPPORTED):
        rows += [FitRow(quote, note=f"curves are not built from {quote.kind} quotes") for quote in unsupported]
        kinds = ", ".join(sorted({quote.kind for quote in unsupported}))
        messages.append(Message("warning", f"{len(unsupported)} quotes ({kinds}) are not used in the curve"))
    return Curves(
        rows=tuple(rows),
        messages=tuple(messages),
        by_index=curves,
        discount=curves[day.discount_index.index],
        projection=curves[day.index.index],
    )


class _Bootstrap:
    """One curve, with a pillar at each instrument's last payment. All pillars are solved together."""

    def __init__(self, today: dt.date, convention: Convention, quotes: Sequence[Quote], discount: Curve | None):
        self._today, self._quotes, self._discount = today, quotes, discount
        self._clock = discount.day_count if discount else convention.time_day_count
        self._is_factor = np.array([quote.kind == "discount" for quote in quotes])
        self._market = np.array([quote.value for quote in quotes])
        from_today = self._is_factor | [q.kind == "deposit" and convention.overnight for q in quotes]
        is_swap = np.array([quote.kind in ("ois", "swap") for quote in quotes])
        self._swaps = build_swaps(
            today,
            convention,
            [
                SwapTerms(q.expiry or Tenor(), q.tenor or Tenor(), not swap)
                for q, swap in zip(quotes, is_swap, strict=True)
            ],
            spots=np.where(from_today, dates.as_dates(today), spot_date(today, convention)),
            payment_lags=convention.payment_lag * is_swap,
        )
        self._ends, self._pillars = self._swaps.end, self._swaps.last_payment
        self._notes = {at: left_out(quote) for at, quote in enumerate(quotes) if not quote.active}
        self.messages: list[Message] = []
        chosen = self._choose_pillars()
        while True:
            self.curve, failed = self._solve(np.array(chosen))
            if failed is None:
                break
            self._notes[failed] = "no positive discount factor reprices it"
            quote = quotes[failed]
            text = f"{quote} at {quote.show()}: {self._notes[failed]}; check its value and unit"
            chosen.remove(failed)
            if not chosen:
                raise InputError(text)
            self.messages.append(Message("problem", text, quote))
        self.messages += find_kinks(self.curve, [quotes[at] for at in chosen])

    def rows(self) -> list[FitRow]:
        times = self.curve.time(self._pillars)
        model = np.where(self._is_factor, self.curve.discount(times), self._rates(self.curve).rate)
        # A discount factor's miss is told as a zero rate, so that one unit serves the whole curve.
        miss = (model - self._market) / BP / np.where(self._is_factor, -model * times, 1.0)
        return [
            FitRow(quote, float(model[at]), at not in self._notes, self._notes.get(at, ""), float(miss[at]))
            for at, quote in enumerate(self._quotes)
        ]

    def _choose_pillars(self) -> list[int]:
        """Instruments clash where one matures between the other's maturity and its last payment."""
        chosen: list[int] = []
        for at in sorted(range(len(self._quotes)), key=lambda at: PRIORITY.index(self._quotes[at].kind)):
            if at in self._notes:
                continue
            clashes = (self._ends[chosen] <= self._pillars[at]) & (self._ends[at] <= self._pillars[chosen])
            if not clashes.any():
                chosen.append(at)
                continue
            rival = chosen[int(clashes.argmax())]
            quote, used = self._quotes[at], self._quotes[rival]
            self._notes[at] = f"shares its pillar with {used}"
            how = " once rolled to a business day" if quote.maturity != used.maturity else ""
            if self._ends[at] != self._ends[rival]:
                how = ", counting the payment lag"
            text = (
                f"{quote} and {used} both fall on {max(self._ends[at], self._ends[rival])}{how}; "
                f"the {used.label} is used. Exclude it to use the other"
            )
            self.messages.append(Message("warning", text, quote))
        return sorted(chosen, key=lambda at: self._pillars[at])

    def _rates(self, curve: Curve) -> ParRates:
        return ParRates(self._swaps, self._discount or curve, curve)

    def _solve(self, chosen: Ints) -> tuple[Curve, int | None]:
        """The curve, and the first instrument that it does not reprice, if any."""
        nodes = np.concatenate([dates.as_dates([self._today]), self._pillars[chosen]])
        times = dates.year_fraction(nodes[:1], nodes, self._clock)
        is_factor, market = self._is_factor[chosen], self._market[chosen]
        logs: Floats = -times * np.median(np.append(market[~is_factor], 0.0))
        logs[1:][is_factor] = np.log(market[is_factor])
        free = np.flatnonzero(~is_factor)
        for _ in range(60):
            curve = Curve(nodes, logs.copy(), self._clock)
            rates = self._rates(curve)
            miss = (rates.rate[chosen] - market)[free]
            if np.abs(miss).max(initial=0.0) < 1e-14:
                break
            jacobian = rates.jacobian(times, self._discount is None)[np.ix_(chosen[free], free + 1)]
            # No instrument reaches past its own pillar, so a failure spoils only the pillars after it.
            step = solve_triangular(jacobian + 1e-300 * np.eye(len(free)), miss, lower=True, check_finite=False)
            logs[free + 1] -= np.clip(np.nan_to_num(step), -1.0, 1.0)
        failed = chosen[free][~(np.abs(miss) < _REPRICED)]
        return curve, int(failed[0]) if len(failed) else None
