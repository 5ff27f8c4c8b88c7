"""A quote, which knows its unit, its volatility type and where it came from."""

import datetime as dt
import math
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Literal, NamedTuple

from engine.errors import InputError
from engine.market.kinds import NAMED_KINDS, inflation
from engine.market.tenor import Tenor
from engine.numerics.arrays import BP

# What one unit is worth in decimals. A price is kept as it is written.
UNITS = {"%": 1e-2, "bp": BP, "decimal": 1.0, "price": 1.0}
VOL_TYPES = ("normal", "black")

OPTION_KINDS = frozenset({"swaption", "cap", "caplet"})
RATE_KINDS = frozenset({"deposit", "fra", "ois", "swap", "zero", "par_yield", "basis", "bill", "fixing"})
BOND_KINDS = frozenset({"bill", "bond", "par_yield"})
# Kinds whose terms are calendar dates, held as a number of days from the quote's date.
DATED_KINDS = frozenset({"future", "bill", "bond", *(name for name, kind in NAMED_KINDS.items() if kind.dated)})
PRICE_KINDS = frozenset({"future", "bond", *(name for name, kind in NAMED_KINDS.items() if kind.unit == "price")})
PAST_KINDS = frozenset({"fixing", *(name for name, kind in NAMED_KINDS.items() if kind.past)})
# Kinds that belong to an interest-rate index; the index column of the others names a credit, a pair...
_SWAP_MARKET_KINDS = frozenset({"deposit", "fra", "future", "ois", "swap", "basis"})
INDEX_KINDS = OPTION_KINDS | BOND_KINDS | _SWAP_MARKET_KINDS | {"discount", "zero", "correlation", "fixing"}
KINDS = INDEX_KINDS | RATE_KINDS | set(NAMED_KINDS)

_NEEDS_EXPIRY = frozenset({"swaption", "caplet", "fra", "future", "correlation"})
_NEEDS_TENOR = OPTION_KINDS | BOND_KINDS | {"deposit", "fra", "future", "ois", "swap", "basis", "zero"}
_NO_TIME = Tenor()
_HIGHEST_RATE = 0.5
# Outside these a volatility is far likelier to have the wrong unit than to be real.
_VOL_RANGE = {"normal": (0.5 * BP, 1000 * BP), "black": (0.02, 12.0)}


def in_unit(value: float, unit: str) -> str:
    """A decimal as a person would read it in that unit."""
    return f"{value / UNITS[unit]:.5g}{ {'%': '%', 'bp': ' bp'}.get(unit, '') }"


def parse_shift(shift: float | str) -> float:
    """Read `3%` or `0.03`."""
    text = str(shift).strip()
    try:
        value = float(text[:-1]) / 100 if text.endswith("%") else float(text)
    except ValueError:
        raise InputError(f"'{shift}' is not a shift; write it like 3% or 0.03") from None
    if not 0 <= value < 1:
        raise InputError(f"the shift '{shift}' reads as {value:.0%}; write it like 3% or 0.03")
    return value


class Strike(NamedTuple):
    """An absolute rate, or an offset from the money; both in decimals."""

    level: float = 0.0
    relative: bool = True

    @staticmethod
    def parse(text: str) -> "Strike":
        """Read `ATM`, `ATM-100` (bp), `4%` or `0.04`."""
        spelling = text.replace(" ", "").upper()
        try:
            if spelling.startswith(("ATM+", "ATM-")) or spelling == "ATM":
                strike = Strike(round(float(spelling[3:].removesuffix("BP") or 0) * BP, 12))
            elif spelling.endswith("%"):
                strike = Strike(round(float(spelling[:-1]) / 100, 12), relative=False)
            else:
                strike = Strike(float(spelling), relative=False)
        except ValueError:
            raise InputError(f"'{text}' is not a strike; write ATM, ATM-100, 4% or 0.04") from None
        if not abs(strike.level) < 0.25:
            raise InputError(f"the strike '{text}' reads as {strike.level:.0%}; give its unit, as in 4% or ATM+100")
        return strike

    def rate(self, forward: float) -> float:
        return forward + self.level if self.relative else self.level

    def __str__(self) -> str:
        if not self.relative:
            return f"{self.level * 100:.10g}%"
        return f"ATM{self.level / BP:+.10g}" if self.level else "ATM"


ATM = Strike()


class Source(NamedTuple):
    """Where a quote was read: `place` is `row 12`, or a sheet and a cell."""

    file: str = ""
    place: str = ""

    def __str__(self) -> str:
        return ", ".join(filter(None, self))


@lru_cache(maxsize=1 << 12)
def _check_terms(kind: str, expiry: Tenor | None, tenor: Tenor | None, strike: Strike | None, vol: str) -> None:
    """Cached, since a history repeats a few terms thousands of times."""
    if kind not in KINDS:
        raise InputError(f"'{kind}' is not a kind of quote; use one of {', '.join(sorted(KINDS))}")
    if kind in _NEEDS_EXPIRY and (expiry is None or (vol and not expiry)):
        raise InputError(f"a {kind} needs an expiry; fill it in")
    if (kind in _NEEDS_TENOR and not tenor) or (kind in ("discount", "correlation") and tenor is None):
        raise InputError(f"a {kind} quote needs a tenor; fill it in")
    if kind in OPTION_KINDS:
        if vol not in VOL_TYPES:
            raise InputError(
                f"a {kind} needs its volatility type; put normal or black in the vol column, or give --vol"
            )
        if strike is None:
            raise InputError(f"a {kind} needs a strike; write ATM, ATM-100 or 4%")
        if tenor and tenor.days:
            raise InputError(f"the tenor of a {kind} is whole months, not {tenor}; correct it")
    if kind == "bond" and (strike is None or strike.relative):
        raise InputError("a bond needs its coupon; put it in the strike column, as in 4.25%")
    if kind in BOND_KINDS and (expiry or _NO_TIME).plus(tenor or _NO_TIME).years <= 0:
        raise InputError(f"the {kind} has matured; delete it")
    if kind == "future" and tenor and tenor.days:
        raise InputError("the tenor of a future is the length of its period; write 3M or 1M")


@lru_cache(maxsize=1 << 12)
def _maturity(expiry: Tenor | None, tenor: Tenor | None) -> Tenor:
    if expiry is None:
        return _NO_TIME if tenor is None else tenor
    return expiry if tenor is None else expiry.plus(tenor)


@dataclass(frozen=True, slots=True)
class Quote:
    """`value`, `bid`, `ask` and `shift` are decimals; `unit` is only how the source wrote them.

    A future's value is its price and its expiry the start of its period. A bond's value is its clean
    price per 100 and its strike the coupon. A bill's value is its discount rate. A basis swap pays its
    spread on top of `index`, against `versus`.
    """

    date: dt.date
    currency: str
    kind: str
    index: str
    value: float
    expiry: Tenor | None = None
    tenor: Tenor | None = None
    strike: Strike | None = None
    vol: str = ""
    shift: float = 0.0
    bid: float | None = None
    ask: float | None = None
    weight: float = 1.0
    excluded: bool = False
    versus: str = ""
    unit: str = field(default="decimal", compare=False)
    source: Source = field(default=Source(), compare=False)
    attachment: float | None = None
    detachment: float | None = None
    years: float = field(init=False, compare=False, repr=False)
    """`maturity.years`, which every screen of a whole market asks for."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "years", self.maturity.years)
        _check_terms(self.kind, self.expiry, self.tenor, self.strike, self.vol)
        if self.versus and (self.kind != "basis" or self.versus == self.index):
            raise InputError("versus names the flat leg of a basis swap, on another index; correct or clear it")
        if not 0 <= self.weight <= 1e6:
            raise InputError(f"the weight {self.weight:g} is not between 0 and 1e6; correct it")
        if not 0 <= self.shift <= 1:
            raise InputError(f"the shift reads as {self.shift:.0%}; it is between 0 and 100%, and in the row's unit")
        if self.kind in NAMED_KINDS:
            self._check_named()
        self._check_size()

    @property
    def instrument(self) -> tuple[object, ...]:
        """Equal for two quotes of the same thing, in the same terms."""
        expiry = None if self.expiry == _NO_TIME else self.expiry
        return (
            self.date, self.currency, self.kind, self.index, expiry, self.tenor,
            self.strike, self.vol, self.shift, self.versus, self.attachment, self.detachment,
        )  # fmt: skip

    @property
    def active(self) -> bool:
        return not self.excluded and self.weight > 0

    @property
    def maturity(self) -> Tenor:
        """Expiry plus tenor."""
        return _maturity(self.expiry, self.tenor)

    @property
    def usual_unit(self) -> str:
        """The unit that a desk reads this kind of quote in."""
        if self.vol:
            return "bp" if self.vol == "normal" else "%"
        if self.kind in NAMED_KINDS:
            return NAMED_KINDS[self.kind].unit
        if self.kind == "basis":
            return "bp"
        if self.kind in RATE_KINDS:
            return "%"
        return "price" if self.unit == "price" or self.kind in PRICE_KINDS else "decimal"

    @property
    def term(self) -> str:
        """The expiry and tenor together, as in 5Yx10Y."""
        if self.kind == "seasonality" and self.tenor:
            return inflation.MONTHS[self.tenor.months - 1]
        future = self.kind == "future"
        parts = [part for part in (self.expiry, self.tenor) if part is not None and (part or future)]
        return (" " if future else "x").join(map(self.spell, parts))

    @property
    def kind_name(self) -> str:
        if self.kind in NAMED_KINDS:
            return NAMED_KINDS[self.kind].title
        return self.kind.upper() if self.kind in ("ois", "fra") else self.kind.replace("_", " ")

    @property
    def slice(self) -> str:
        """A tranche's share of the pool's losses, as in 3-7%."""
        return "" if self.detachment is None else f"{(self.attachment or 0) * 100:g}-{self.detachment * 100:g}%"

    @property
    def label(self) -> str:
        strike = f"at {self.strike}" if self.strike and self.strike != ATM else ""
        against = self.versus and f"against {self.versus}"
        return " ".join(filter(None, (self.term, self.slice, self.kind_name, strike, against)))

    def spell(self, term: Tenor) -> str:
        """The expiry or tenor as a quote file writes it: a date for a dated kind, unless it is whole months."""
        if self.kind in DATED_KINDS and not term.months:
            return (self.date + dt.timedelta(term.days)).isoformat()
        return str(term)

    def show(self, value: float | None = None) -> str:
        """The quote's value, or another in the same terms, with its unit."""
        return in_unit(self.value if value is None else value, self.usual_unit)

    def __str__(self) -> str:
        name = f"{self.index} {self.label}" if self.kind in NAMED_KINDS else self.label
        return f"{name} ({self.source})" if any(self.source) else name

    def _check_named(self) -> None:
        kind = NAMED_KINDS[self.kind]
        for column in ("index", *kind.needs):
            if getattr(self, column) in (None, ""):
                raise InputError(f"each {kind.title} quote needs its {column}; fill in that column")
        if kind.family == "FX" and not (len(self.index) == 6 and self.index.isalpha()):
            raise InputError(f"'{self.index}' is not a currency pair; write it like EURUSD, for dollars a euro")
        if self.detachment is not None and not 0 <= (self.attachment or 0) < self.detachment <= 1:
            raise InputError(f"the tranche reads as {self.slice}; write its ends like 3% and 7%")
        if self.kind == "seasonality" and self.tenor not in [Tenor(month) for month in range(1, 13)]:
            raise InputError("the tenor of a seasonality is its month; write 1M for January, up to 12M for December")
        if self.kind in inflation.KINDS and self.vol not in ("", "normal" * (self.kind in inflation.OPTIONS)):
            remedy = "give a price or a normal one" if self.kind in inflation.OPTIONS else "clear the vol column"
            raise InputError(f"a {kind.title} is not read as a {self.vol} volatility; {remedy}")

    def _check_size(self) -> None:
        value = self.value
        if not math.isfinite(value):
            raise InputError(f"the value {value} is not a finite number; correct it")
        if self.kind in NAMED_KINDS and not (self.vol and self.kind in inflation.OPTIONS):
            kind = NAMED_KINDS[self.kind]
            if not kind.low <= value <= kind.high:
                raise InputError(f"the {kind.title} quote of {self.show()} is implausible; check the unit")
        elif self.kind in OPTION_KINDS or self.kind in inflation.OPTIONS:
            low, high = _VOL_RANGE[self.vol]
            # A zero-coupon option is on all the years' inflation at once.
            high *= 1 + self.years / 5 if self.kind in inflation.ZC_OPTIONS else 1
            # A large shift makes a Black volatility small.
            if not (low / 10 if self.shift else low) <= value <= high:
                name = "normal" if self.vol == "normal" else "Black"
                raise InputError(
                    f"a {name} volatility of {self.show()} is implausible; check the unit and the volatility type"
                )
        elif self.kind in RATE_KINDS:
            if abs(value) >= _HIGHEST_RATE:
                raise InputError(f"a rate of {in_unit(value, '%')} is implausible; check the unit")
        elif self.kind == "future" and not 50 < value < 110:
            raise InputError(f"a futures price of {value:g} is implausible; write it like 96.25, with the unit price")
        elif self.kind == "bond" and not max(3, 50 * math.exp(-_HIGHEST_RATE * self.years)) < value < 400:
            raise InputError(f"a bond price of {value:g} is implausible; give it per 100, with the unit price")
        elif self.kind == "discount" and not 0 < value <= 3:
            raise InputError(f"a discount factor of {value:g} is implausible; check the unit")
        elif self.kind == "correlation" and abs(value) > 1:
            raise InputError(f"a correlation of {value:g} is outside -1 to 1; check the unit")


class Message(NamedTuple):
    """Something the user should know. A problem is a skipped row or a missed target: exit code 1."""

    level: Literal["note", "warning", "problem"]
    text: str
    quote: Quote | None = None

    def __str__(self) -> str:
        return f"{self.level}: {self.text}"
