"""A calibrated inflation model, and the lines that picture it."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from engine.fitting.result import FitRow, Result, weighted_rms
from engine.market.kinds import inflation
from engine.market.quote import Strike
from engine.market.tenor import Tenor
from engine.models.inflation.gaussian import Hjm, JarrowYildirim
from engine.models.inflation.indices import month_name
from engine.models.inflation.market_model import MarketModel
from engine.models.inflation.model import InflationModel
from engine.models.inflation.options import Strip
from engine.models.inflation.periods import par_rates
from engine.numerics.arrays import BP, Floats
from engine.numerics.options import ROOT_TWO_PI


class Years(NamedTuple):
    """At each whole year from spot. Rates are annually compounded."""

    years: Floats
    dates: list[str]
    breakevens: Floats
    forwards: Floats
    """Each year's inflation on the zero-coupon swaps (Wu 12.8)."""
    yoy_forwards: Floats
    """The same, with the convexity and the basis."""
    nominal_discounts: Floats
    real_discounts: Floats
    inflation_discounts: Floats


class Smile(NamedTuple):
    """Flat normal volatilities of one maturity's caps and floors."""

    strikes: Floats
    market: Floats
    line_strikes: Floats
    line: Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class Inflation(Result):
    model: InflationModel
    strips: tuple[Strip, ...]
    """The options that were fitted."""

    @property
    def options(self) -> list[FitRow]:
        return [row for row in self.fitted if row.quote.kind in inflation.OPTIONS]

    @property
    def rms(self) -> float:
        """The swaps are repriced, and would only flatter it."""
        return weighted_rms(self.options or self.fitted)

    def by_year(self) -> Years:
        count = max(int(np.ceil(max(row.quote.maturity.years for row in self.fitted))), 1)
        periods = self.model.outlook.year_on_year(count)
        years, growth = np.arange(1.0, count + 1), np.cumprod(periods.growth)
        return Years(
            years=years,
            dates=[str(date) for date in periods.payments],
            breakevens=growth ** (1 / years) - 1,
            forwards=periods.growth - 1,
            yoy_forwards=self.model.forwards(periods) - 1,
            nominal_discounts=periods.discounts,
            real_discounts=periods.discounts * growth,
            inflation_discounts=1 / growth,
        )

    def monthly(self, count: int) -> tuple[Floats, Floats]:
        """Calendar years, and the index then, for `count` months each way. With no fixing the base is 100."""
        curve = self.model.outlook.curve
        past = [month for month in sorted(curve.fixings) if curve.base - count <= month < curve.base and curve.anchored]
        months = np.append(past, np.arange(curve.base, curve.base + count + 1, curve.index.frequency.months)).astype(
            int
        )
        return months / 12, curve.levels(months) * (1 if curve.anchored else 100)

    def yoy_rates(self, count: int) -> tuple[Floats, Floats, Floats]:
        """Year-on-year par rates on the zero-coupon swaps alone; with the convexity; and with the basis too."""
        periods = self.model.outlook.year_on_year(count)
        forwards = periods.growth, replace(self.model, basis=None).forwards(periods), self.model.forwards(periods)
        plain, convex, whole = (par_rates(periods, each) for each in forwards)
        return plain, convex, whole

    def at_the_money(self, count: int) -> tuple[Floats, Floats]:
        """Normal volatilities of each year's caplet, and of the zero-coupon option's growth."""
        outlook, lines = self.model.outlook, []
        for periods in outlook.year_on_year(count), outlook.zero_coupon([Tenor(12 * n + 12) for n in range(count)]):
            forwards = self.model.forwards(periods)
            values = self.model.time_values(periods, slice(None), forwards, forwards)
            lines.append(ROOT_TWO_PI * values / np.sqrt(np.maximum(periods.until, 1e-12)))
        return lines[0], lines[1]

    def smile(self, strip: Strip, years: float) -> Smile:
        own = strip.years == years
        first, rates = strip.quotes[int(np.argmax(own))], strip.rates[own]
        money = strip.money[own][0]
        strikes = np.linspace(min(rates.min(), money - 0.01), max(rates.max(), money + 0.01), 41)
        line = strip.only([replace(first, vol="normal", value=0.01, strike=Strike(k, False)) for k in strikes])
        assert line
        return Smile(rates, strip.volatilities(self.model)[0][own], strikes, line.volatilities(self.model)[1])

    def parameters(self) -> dict[str, Any]:
        table = self.by_year()._asdict()
        return self.model.record() | {"by_year": {name: np.asarray(line).tolist() for name, line in table.items()}}

    def headline(self) -> str:
        swaps = [row for row in self.fitted if row.quote.kind not in inflation.OPTIONS]
        text = f"{self.model.outlook.curve.index.name}: {len(swaps)} swap{'s' * (len(swaps) > 1)}"
        miss = max(abs(row.miss or 0.0) for row in swaps)
        text += " repriced" if miss < 1e-6 else f", worst miss {miss:.2g} bp"
        if count := len(self.options):
            text += f"; {count} option{'s' * (count > 1)}, RMS miss {self.rms:.2f} bp normal, worst {self.worst:.2f}"
        return text

    def details(self) -> list[str]:
        curve = self.model.outlook.curve
        index = curve.index
        base = f"last fixing {curve.fixings[curve.base]:g}" if curve.anchored else "no fixing for the base"
        seasonal = ", seasonal" if np.ptp(curve.seasonality) else ""
        lag = f"Lag {index.lag.months}M, {index.interpolation}{seasonal}; {base} ({month_name(curve.base)})"
        return [lag, *self._dynamics()]

    def _dynamics(self) -> list[str]:
        own = self.model.dynamics
        if own is None:
            return []
        level = f"volatility {_span([each / BP for each in own.volatility], 1)} bp"
        if isinstance(own, MarketModel):
            text = f"Market model: {level}, correlation decay {own.decay:.3f}"
            scale = own.zero_coupon and _span(own.zero_coupon.scale, 2)
            return [f"{text}; zero-coupon volatilities are {scale} times the model's" if scale else text]
        if isinstance(own, Hjm):
            text = f"HJM: {level}, reversion {own.inflation_reversion:.3f}, correlation {own.rho_nominal_inflation:.2f}"
        else:
            assert isinstance(own, JarrowYildirim)
            real = f"real {own.real_volatility / BP:.1f} bp, reversion {own.real_reversion:.3f}"
            text = f"Jarrow-Yildirim: index {level}; {real}, correlation {own.rho_nominal_real:.2f}"
        return [f"{text}; nominal {own.nominal_volatility / BP:.1f} bp, reversion {own.mean_reversion:.3f}"]


def _span(values: list[float], decimals: int) -> str:
    return " to ".join(dict.fromkeys(f"{each:.{decimals}f}" for each in (min(values), max(values))))
