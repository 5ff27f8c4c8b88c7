"""The curves, the year-on-year basis and the dynamics together: all that prices an inflation trade."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from engine.errors import InputError
from engine.market.quote import Quote
from engine.models.inflation.curve import IndexCurve
from engine.models.inflation.dynamics import Dynamics, Record
from engine.models.inflation.gaussian import Hjm, JarrowYildirim
from engine.models.inflation.indices import PriceIndex
from engine.models.inflation.market_model import MarketModel
from engine.models.inflation.periods import Outlook, Periods
from engine.numerics.arrays import Floats
from engine.numerics.options import black
from engine.pricing.model import Today

FORMS: dict[str, type[Dynamics]] = {each.form: each for each in (MarketModel, Hjm, JarrowYildirim)}


class Basis(Record):
    """What the year-on-year swaps add to the forwards that the zero-coupon swaps and the dynamics give."""

    spreads: list[float]

    def weights(self, periods: Periods) -> Floats:
        """[period, spread]. It runs off as the year does."""
        return self.shares(periods.until) * np.minimum(periods.until, 1.0)[:, None]


@dataclass(frozen=True, eq=False)
class InflationModel:
    outlook: Outlook
    basis: Basis | None = None
    dynamics: Dynamics | None = None

    @property
    def moving(self) -> Dynamics:
        if self.dynamics is None:
            raise InputError("the model has no volatility; calibrate with caps or floors, or set inflation_volatility")
        return self.dynamics

    def forwards(self, periods: Periods) -> Floats:
        """Each period's expected growth, in the measure of its payment."""
        growth = periods.growth
        if self.dynamics and periods.since.any():
            growth = growth * np.exp(self.dynamics.convexity(periods.since, periods.until))
        return growth + self.basis.weights(periods) @ self.basis.spreads if self.basis and periods.yearly else growth

    def time_values(self, periods: Periods, at: Any, forwards: Floats, strikes: Floats) -> Floats:
        """Undiscounted, of options on the growth over `periods[at]` (Wu 12.30)."""
        if not periods.until[at].any():
            return np.zeros_like(forwards)
        return black(forwards, strikes, self.moving.deviation(periods, at, forwards, strikes))[0]

    def repricing(self, swaps: Sequence[Quote], years: Periods) -> "InflationModel":
        """With the basis that reprices these year-on-year swaps, the shortest first, which `years` cover."""
        if not swaps:
            return self
        ends = np.array([swap.maturity.months // 12 for swap in swaps])
        paid = (np.arange(len(years.until)) < ends[:, None]) * years.discounts
        steps = Basis(times=ends.tolist(), spreads=[0.0] * len(ends)).weights(years)
        rates = np.array([swap.value for swap in swaps])
        gaps = (1 + rates) * paid.sum(axis=1) - paid @ replace(self, basis=None).forwards(years)
        spreads = np.linalg.lstsq(paid @ steps, gaps)[0]
        return replace(self, basis=Basis(times=ends.tolist(), spreads=spreads.tolist()))

    def record(self) -> dict[str, Any]:
        curve = self.outlook.curve
        return {
            "price_index": curve.index.model_dump(mode="json"),
            "curve": curve.record(),
            "yoy_basis": self.basis and self.basis.model_dump(),
            "dynamics": self.dynamics and {"form": self.dynamics.form, **self.dynamics.model_dump()},
        }

    @staticmethod
    def from_record(record: Mapping[str, Any], today: Today) -> "InflationModel":
        curve = IndexCurve.from_record(PriceIndex.model_validate(record["price_index"]), record["curve"])
        basis, dynamics = record["yoy_basis"], record["dynamics"]
        return InflationModel(
            Outlook(today, curve),
            Basis.model_validate(basis) if basis else None,
            FORMS[dynamics["form"]].model_validate(dynamics) if dynamics else None,
        )
