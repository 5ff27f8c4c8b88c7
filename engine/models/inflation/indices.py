"""Price indices, and the months that a date observes. A month is numbered 12 x year + month - 1."""

import datetime as dt
import tomllib
from collections.abc import Sequence
from functools import cache
from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import AfterValidator, BaseModel, ConfigDict

import resources
from engine.market.conventions import TenorText
from engine.market.kinds.inflation import MONTHS
from engine.market.tenor import Tenor
from engine.numerics.arrays import Floats, Ints
from engine.products.inflation import IndexInterpolation, whole_lag


def _published(frequency: Tenor) -> Tenor:
    if frequency not in (Tenor(1), Tenor(3)):
        raise ValueError("it should be 1M or 3M")
    return frequency


Lag = Annotated[TenorText, AfterValidator(whole_lag)]
Frequency = Annotated[TenorText, AfterValidator(_published)]
Between = Literal["log-linear", "linear-zero"]


def month_of(date: dt.date) -> int:
    return 12 * date.year + date.month - 1


def first_day(month: int) -> dt.date:
    return dt.date(month // 12, month % 12 + 1, 1)


def month_name(month: int) -> str:
    return f"{MONTHS[month % 12]} {month // 12}"


class Observed(NamedTuple):
    """Each date's reference index is that of `first`, moved `weight` of the way to that of `second`."""

    first: Ints
    second: Ints
    weight: Floats

    @property
    def position(self) -> Floats:
        return np.asarray(self.first + self.weight * (self.second - self.first))


class PriceIndex(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    name: str
    currency: str
    lag: Lag
    interpolation: IndexInterpolation
    frequency: Frequency

    def period(self, month: int) -> int:
        """A quarter goes by its first month."""
        return month - month % self.frequency.months

    def observe(self, dates: Sequence[dt.date]) -> Observed:
        step = self.frequency.months
        first = np.array([self.period(month_of(date) - self.lag.months) for date in dates], dtype=np.int64)
        weight = np.array([self._elapsed(date) if self.interpolation == "linear" else 0.0 for date in dates])
        # On a period's first day the next one has no weight, and need not be known.
        return Observed(first, first + step * (weight > 0), weight)

    def _elapsed(self, date: dt.date) -> float:
        own = self.period(month_of(date))
        return (date - first_day(own)) / (first_day(own + self.frequency.months) - first_day(own))


@cache
def _shipped() -> dict[str, PriceIndex]:
    text = (resources.FOLDER / "conventions" / "price-indices.toml").read_text(encoding="utf-8")
    found: dict[str, PriceIndex] = {}
    for name, fields in tomllib.loads(text).items():
        aliases = fields.pop("aliases", [])
        found |= dict.fromkeys((name, *aliases), PriceIndex(name=name, **fields))
    return found


def plain_name(name: str) -> str:
    """The one name of an index, whatever its alias or punctuation."""
    plain = "".join(filter(str.isalnum, name.upper()))
    return _shipped()[plain].name if plain in _shipped() else plain


def find_index(name: str) -> PriceIndex | None:
    return _shipped().get(plain_name(name))


def indices_of(currency: str) -> list[str]:
    return list(dict.fromkeys(each.name for each in _shipped().values() if each.currency == currency))
