"""Quoted caps and floors, all year-on-year or all zero-coupon, compared with a model in flat normal volatility."""

from collections.abc import Sequence

import numpy as np

from engine.fitting.result import FitRow
from engine.market.kinds.inflation import YOY_OPTIONS
from engine.market.quote import ATM, Message, Quote
from engine.models.inflation.model import InflationModel
from engine.models.inflation.periods import par_rates
from engine.numerics.arrays import BP, Floats
from engine.numerics.options import bachelier, black, implied_volatility

# Per unit of notional. Quote sheets write a time value below this as a placeholder, or round it away.
_LEAST_TIME_VALUE = 0.01 * BP


class Strip:
    """Each quote's caplets. A zero-coupon option is one, on the whole growth, with its strike compounded."""

    def __init__(self, quotes: Sequence[Quote], plain: InflationModel) -> None:
        """`plain` has no dynamics. Its forwards say where the money is."""
        self.quotes, self._plain = list(quotes), plain
        self.years = np.array([quote.maturity.years for quote in quotes])
        own = np.arange(len(quotes))
        if quotes[0].kind in YOY_OPTIONS:
            counts = self.years.astype(int)
            self.periods = plain.outlook.year_on_year(counts.max())
            self._owner, self._at = np.repeat(own, counts), np.concatenate([np.arange(count) for count in counts])
            self.money = par_rates(self.periods, plain.forwards(self.periods))[counts - 1]
        else:
            tenors = sorted({quote.maturity for quote in quotes})
            self.periods = plain.outlook.zero_coupon(tenors)
            self._owner, self._at = own, np.array([tenors.index(quote.maturity) for quote in quotes])
            self.money = self.periods.growth[self._at] ** (1 / self.years) - 1
        self.rates = np.array([(q.strike or ATM).rate(money) for q, money in zip(quotes, self.money, strict=True)])
        self._strikes = ((1 + self.rates) ** (1 if self.periods.yearly else self.years))[self._owner]
        self._signs = np.array([1.0 if quote.kind.endswith("cap") else -1.0 for quote in quotes])
        self._values, self._priced = np.array([q.value for q in quotes]), np.array([not q.vol for q in quotes])
        self._forwards = plain.forwards(self.periods)[self._at]
        self.market = self._market(self._forwards, np.full(len(quotes), 0.01))

    def only(self, kept: Sequence[Quote]) -> "Strip | None":
        return Strip(kept, self._plain) if kept else None

    def screen(self) -> tuple[dict[Quote, str], list[Message]]:
        """Why some prices tell nothing of volatility."""
        intrinsic, inside = self._intrinsic(self._forwards), self._signs * (self.money - self.rates) > 0
        outside = {(q.maturity, q.strike) for q, own in zip(self.quotes, inside, strict=True) if not (own or q.vol)}
        notes, messages = {}, []
        for at in np.flatnonzero(self._priced):
            quote = self.quotes[at]
            if inside[at] and (quote.maturity, quote.strike) in outside:
                notes[quote] = "in the money: the other side of this strike is used"
            elif quote.value < intrinsic[at] - _LEAST_TIME_VALUE:
                notes[quote] = f"below its intrinsic value: {quote.show(intrinsic[at])} is the least attainable"
                text = f"{quote} at {quote.show()} is below its intrinsic value on the swaps, and is left out"
                messages.append(
                    Message("warning", f"{text}; the least attainable is {quote.show(intrinsic[at])}", quote)
                )
            elif quote.value < intrinsic[at] + _LEAST_TIME_VALUE:
                notes[quote] = "no time value"
            elif not self.market[at] < 0.1 * (1 if self.periods.yearly else self.years[at] + 1):
                notes[quote] = "implausibly dear"
                text = f"{quote} at {quote.show()} implies {self.market[at] / BP:.0f} bp of normal volatility"
                messages.append(Message("warning", f"{text}, and is left out; check the unit", quote))
        for at in np.flatnonzero(self._total(self.periods.until[self._at]) == 0):
            notes[self.quotes[at]] = "its index is already published"
        return notes, messages

    def as_caps(self) -> tuple[Floats, Floats, Floats]:
        """Each quote's gross strike, the cap's price there by parity on the swaps, and the slope of that parity.

        The slope is against the swap rate.
        """
        deviations = self.market[self._owner] * np.sqrt(self.periods.until[self._at])
        quoted = self._total(bachelier(self._forwards, self._strikes, deviations)[0])
        time_values = np.where(self._priced, self._values - self._intrinsic(self._forwards), quoted)
        years = 1 if self.periods.yearly else self.years
        slopes = self._total(np.ones_like(self._strikes)) * years * (1 + self.money) ** (years - 1)
        caps = time_values + self._total(np.maximum(self._forwards - self._strikes, 0.0))
        return (1 + self.rates) ** years, caps, slopes

    def nearest_the_money(self) -> list[Quote]:
        """One for each maturity."""
        order = np.argsort(-np.abs(self.rates - self.money), kind="stable")
        return list({self.years[at]: self.quotes[at] for at in order}.values())

    def volatilities(self, model: InflationModel) -> tuple[Floats, Floats]:
        """The market's and the model's, both on the model's forwards."""
        forwards = model.forwards(self.periods)[self._at]
        same = np.array_equal(forwards, self._forwards)
        values = self._total(model.time_values(self.periods, self._at, forwards, self._strikes))
        return self.market if same else self._market(forwards, self.market), self._flat(forwards, values, self.market)

    def volatilities_at(self, deviations: Floats) -> Floats:
        """Of zero-coupon options that have these deviations in Black's formula."""
        values = self._total(black(self._forwards, self._strikes, deviations)[0])
        return self._flat(self._forwards, values, self.market)

    @property
    def moneyness(self) -> Floats:
        """Of zero-coupon options: the strike over the forward."""
        return self._strikes / self._forwards

    @property
    def weights(self) -> Floats:
        """They turn misses into terms whose norm is the RMS miss in bp."""
        weights = np.array([quote.weight for quote in self.quotes])
        return np.asarray(np.sqrt(weights / weights.sum()) / BP)

    def misses(self, model: InflationModel) -> Floats:
        market, own = self.volatilities(model)
        return (own - market) * self.weights

    def rows(self, model: InflationModel) -> list[FitRow]:
        forwards = model.forwards(self.periods)[self._at]
        prices = self._intrinsic(forwards) + self._total(
            model.time_values(self.periods, self._at, forwards, self._strikes)
        )
        market, own = self.volatilities(model)
        values = np.where(self._priced, prices, own).tolist()
        # A price with no time value has no volatility to miss.
        misses = [(a - b) / BP if b > 0 else None for a, b in zip(own.tolist(), market.tolist(), strict=True)]
        return [FitRow(q, value, miss=miss) for q, value, miss in zip(self.quotes, values, misses, strict=True)]

    def _total(self, amounts: Floats) -> Floats:
        return np.asarray(np.bincount(self._owner, amounts * self.periods.discounts[self._at]), dtype=float)

    def _intrinsic(self, forwards: Floats) -> Floats:
        return self._total(np.maximum(self._signs[self._owner] * (forwards - self._strikes), 0.0))

    def _market(self, forwards: Floats, guess: Floats) -> Floats:
        if not self._priced.any():
            return self._values
        values = np.where(self._priced, self._values - self._intrinsic(forwards), 0.0)
        return np.where(self._priced, self._flat(forwards, values, guess), self._values)

    def _flat(self, forwards: Floats, time_values: Floats, guess: Floats) -> Floats:
        roots = np.sqrt(self.periods.until[self._at])

        def value_and_vega(vol: Floats) -> tuple[Floats, Floats]:
            value, slope = bachelier(forwards, self._strikes, vol[self._owner] * roots)
            return self._total(value), self._total(slope * roots)

        return implied_volatility(value_and_vega, time_values, np.where(guess > 0, guess, 0.01))
