"""The forward level of a price index, month by month: its fixings, then a trend times the seasonal factors."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.errors import InputError
from engine.models.inflation.indices import Between, Observed, PriceIndex, first_day, month_name, month_of
from engine.numerics.arrays import Floats, Ints
from engine.numerics.interpolation import interpolate


@dataclass(frozen=True, eq=False)
class IndexCurve:
    """`log_growth` is the trend's at `months`, the first of which is the base.

    Where the base has no fixing, levels are only known against each other, and the base counts as 1.
    """

    index: PriceIndex
    months: Ints
    log_growth: Floats
    interpolation: Between
    seasonality: Floats
    """January to December."""
    fixings: Mapping[int, float]

    @property
    def base(self) -> int:
        return int(self.months[0])

    @property
    def anchored(self) -> bool:
        return self.base in self.fixings

    def trend(self, months: Ints) -> Floats:
        """Log growth from the base."""
        nodes, years = (self.months - self.base) / 12, (months - self.base) / 12
        if self.interpolation == "log-linear":
            return interpolate(nodes, self.log_growth, years)
        rates = np.expm1(self.log_growth[1:] / nodes[1:])
        # The last swap may reach one period past its pillar; from there on the rate is flat.
        held = np.clip(years, 0, nodes[-1] + self.index.frequency.years)
        return years * np.log1p(interpolate(nodes, np.append(rates[0], rates), held))

    def levels(self, months: Ints) -> Floats:
        season = self.seasonality[months % 12] / self.seasonality[self.base % 12]
        levels = self.fixings.get(self.base, 1.0) * season * np.exp(self.trend(months))
        if past := months[months < self.base].tolist():
            # Fixings are of no use against a curve that none ties down.
            self.require({*past, self.base})
            levels[months < self.base] = [self.fixings[month] for month in past]
        return levels

    def reference(self, observed: Observed) -> Floats:
        first, second = self.levels(np.stack([observed.first, observed.second]))
        return np.asarray(first + observed.weight * (second - first))

    def require(self, months: set[int]) -> None:
        if missing := months - set(self.fixings):
            raise InputError(f"it needs {self.fixings_named(missing)}; {self.remedy(missing)}, and calibrate again")

    def fixings_named(self, months: set[int]) -> str:
        names = [month_name(month) for month in sorted(months)]
        listed = " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))
        return f"the {self.index.name} fixing{'s' * (len(names) > 1)} of {listed}"

    def remedy(self, months: set[int]) -> str:
        return f"add {'each' if len(months) > 1 else 'it'} as a cpi_fixing quote, dated like {first_day(min(months))}"

    def record(self) -> dict[str, Any]:
        return {
            "months": [_spelt(month) for month in self.months.tolist()],
            "growth": np.exp(self.log_growth).tolist(),
            "interpolation": self.interpolation,
            "seasonality": self.seasonality.tolist(),
            "fixings": {_spelt(month): level for month, level in sorted(self.fixings.items())},
        }

    @staticmethod
    def from_record(index: PriceIndex, record: Mapping[str, Any]) -> "IndexCurve":
        months = np.array([_month(each) for each in record["months"]], dtype=np.int64)
        growth, seasonality = (np.array(record[name], dtype=float) for name in ("growth", "seasonality"))
        fixings = {_month(month): float(level) for month, level in dict(record["fixings"]).items()}
        if not (len(months) == len(growth) > 1 and (np.diff(months) > 0).all() and len(seasonality) == 12):
            raise ValueError("its curve should have rising months, a growth for each, and 12 seasonal factors")
        if not all(each > 0 for each in (*growth, *seasonality, *fixings.values())):
            raise ValueError("its curve's growths, seasonal factors and fixings should be positive")
        if record["interpolation"] not in ("log-linear", "linear-zero"):
            raise ValueError("its curve's interpolation should be log-linear or linear-zero")
        return IndexCurve(index, months, np.log(growth), record["interpolation"], seasonality, fixings)


def _spelt(month: int) -> str:
    return first_day(month).isoformat()[:7]


def _month(text: str) -> int:
    return month_of(dt.date.fromisoformat(f"{text}-01"))
