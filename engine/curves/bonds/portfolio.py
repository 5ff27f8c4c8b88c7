"""Holdings of bills and bonds, their risk to a parallel shift of yields, and its hedge (Wu §3.5)."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from engine.curves.bonds.yields import Compounded, LastPeriod, Simple, discounting
from engine.errors import InputError
from engine.numerics.arrays import BP, Floats
from engine.products.bonds import Bill, Bond, to_32nds

if TYPE_CHECKING:
    import pandas as pd

Quoted = Literal["price", "yield", "discount"]
_YIELDS = (-0.5, 2.0)
# Below this share of the gross value, a duration per unit of net value is noise.
_LEAST_NET = 1e-9
_LEAST_APART = 1e-6
_MEASURES = ("value", "macaulay_duration", "modified_duration", "dv01", "convexity")
COLUMNS = (
    "name", "coupon", "maturity", "frequency", "day_count", "face", "price", "price_32nds", "accrued", "dirty_price",
    "discount", "yield", *_MEASURES,
)  # fmt: skip


@dataclass(frozen=True)
class Position:
    """A face amount of one bond or bill. Prices are per 100 of face, rates decimals, and durations years."""

    name: str
    security: Bond | Bill
    settlement: dt.date
    face: float
    price: float
    """Clean."""
    accrued: float
    yield_to_maturity: float
    """For a bill, the bond-equivalent yield."""
    macaulay_duration: float
    modified_duration: float
    convexity: float
    quoted: Quoted = field(repr=False)
    _discounting: Compounded | Simple = field(repr=False, compare=False)

    @staticmethod
    def at(
        security: Bond | Bill,
        settlement: dt.date,
        quoted: Quoted,
        quote: float,
        face: float = 100.0,
        name: str = "",
        last_period: LastPeriod = "compound",
    ) -> "Position":
        """From a clean price, a yield, or a bill's discount rate."""
        rule, accrued = discounting(security, settlement, last_period)
        if quoted == "discount" and isinstance(security, Bond):
            raise InputError("only a bill has a discount rate; give a price or a yield, or no coupon")
        price = security.price(quote, settlement) if isinstance(security, Bill) and quoted == "discount" else quote
        if quoted != "yield" and not 0 < price < 1000:
            raise InputError(f"a price of {price:g} is implausible; give it per 100 of face")
        rate = quote if quoted == "yield" else rule.solve(price + accrued)
        if not _YIELDS[0] <= rate <= _YIELDS[1]:
            cause = f"a yield of {rate:.0%} is" if quoted == "yield" else f"the price {price:g} gives a yield"
            raise InputError(f"{cause} outside {_YIELDS[0]:.0%} to {_YIELDS[1]:.0%}; check the {quoted} and its unit")
        if quoted == "yield":
            price = float(rule.prices(np.array(rate))) - accrued
        macaulay, modified, convexity = rule.sensitivities(rate)
        return Position(
            name or str(security), security, settlement, face, price, accrued, rate, macaulay, modified, convexity,
            quoted, rule,
        )  # fmt: skip

    @property
    def price_32nds(self) -> str:
        return to_32nds(self.price)

    @property
    def dirty_price(self) -> float:
        return self.price + self.accrued

    @property
    def discount(self) -> float | None:
        """A bill's discount rate."""
        return self.security.discount(self.price, self.settlement) if isinstance(self.security, Bill) else None

    @property
    def value(self) -> float:
        return self.face * self.dirty_price / 100

    @property
    def dv01(self) -> float:
        """What the holding gains, to first order, when its yield falls by a basis point."""
        return self.value * self.modified_duration * BP

    def prices(self, yields: ArrayLike) -> Floats:
        """The clean prices at other yields."""
        return self._discounting.prices(np.asarray(yields, dtype=float)) - self.accrued

    def approximate_prices(self, yields: ArrayLike, *, convexity: bool = True) -> Floats:
        """The same by duration, and by convexity too: Wu (3.26) and (3.31)."""
        shift = np.asarray(yields, dtype=float) - self.yield_to_maturity
        return self.price + self.dirty_price * shift * (convexity * self.convexity * shift / 2 - self.modified_duration)

    def record(self) -> dict[str, Any]:
        """Plain values, under the names of `COLUMNS`."""
        own = {"yield": self.yield_to_maturity}
        return {name: own.get(name, getattr(self, name, getattr(self.security, name, None))) for name in COLUMNS}


@dataclass(frozen=True)
class Portfolio:
    """Durations and convexity are averages by value, Wu (3.32), and None where the values net to nothing."""

    positions: tuple[Position, ...]
    warnings: list[str] = field(default_factory=list, hash=False)
    """What was doubtful in its file, and the rows that were left out."""
    ok: bool = True
    """False if a row was left out."""

    @property
    def value(self) -> float:
        return sum(each.value for each in self.positions)

    @property
    def dv01(self) -> float:
        return sum(each.dv01 for each in self.positions)

    @property
    def macaulay_duration(self) -> float | None:
        return self._average("macaulay_duration")

    @property
    def modified_duration(self) -> float | None:
        return self._average("modified_duration")

    @property
    def convexity(self) -> float | None:
        return self._average("convexity")

    @property
    def table(self) -> "pd.DataFrame":
        """One row a position."""
        import pandas as pd

        return pd.DataFrame([each.record() for each in self.positions], columns=list(COLUMNS))

    def record(self) -> dict[str, Any]:
        """The totals, under the names of `COLUMNS`."""
        return {"face": sum(each.face for each in self.positions)} | {name: getattr(self, name) for name in _MEASURES}

    def gains(self, shifts: ArrayLike) -> Floats:
        """The change in value, by full repricing, when every yield moves by each of these decimals."""
        moves = np.asarray(shifts, dtype=float)
        gains = (
            each.face / 100 * (each.prices(each.yield_to_maturity + moves) - each.price) for each in self.positions
        )
        return sum(gains, np.zeros_like(moves))

    def hedge(self, *bonds: Position | str) -> "Portfolio":
        """The trades that cancel the DV01 with one bond, or DV01 and convexity with two. A name is of a position."""
        if len(bonds) not in (1, 2):
            raise InputError("a hedge takes one bond, for duration, or two, for duration and convexity")
        units = [replace(self._named(each) if isinstance(each, str) else each, face=1.0) for each in bonds]
        if len({each.settlement for each in (*units, *self.positions)}) > 1:
            raise InputError(
                "the hedging bonds settle on another day than the portfolio; give them the same settlement"
            )
        ratios = [each.convexity / each.modified_duration for each in units]
        if len(units) == 2 and abs(ratios[0] - ratios[1]) < _LEAST_APART * max(ratios):
            raise InputError(
                f"{units[0].name} and {units[1].name} have the same convexity for their duration, so they cannot "
                "hedge both; pick a short bond and a long one"
            )
        risks = np.column_stack([_risk([each]) for each in units])[: len(units)]
        faces = np.linalg.solve(risks, -_risk(self.positions)[: len(units)])
        return Portfolio(tuple(replace(each, face=float(face)) for each, face in zip(units, faces, strict=True)))

    def __add__(self, other: "Portfolio") -> "Portfolio":
        return Portfolio(self.positions + other.positions, self.warnings + other.warnings, self.ok and other.ok)

    def _named(self, name: str) -> Position:
        found = [each for each in self.positions if each.name.lower() == name.strip().lower()]
        if len({(each.security, each.price) for each in found}) > 1:
            raise InputError(f"{len(found)} different bonds are named '{name}'; give each a name of its own")
        if not found:
            names = "; ".join(each.name for each in self.positions[:12])
            raise InputError(f"no bond is named '{name}'; add it with a face of 0, or hedge with one of: {names}")
        return found[0]

    def _average(self, measure: str) -> float | None:
        if abs(self.value) <= _LEAST_NET * sum(abs(each.value) for each in self.positions):
            return None
        return float(sum(each.value * getattr(each, measure) for each in self.positions) / self.value)


def _risk(positions: Sequence[Position]) -> Floats:
    """Duration and convexity in money."""
    return sum((each.value * np.array([each.modified_duration, each.convexity]) for each in positions), np.zeros(2))
