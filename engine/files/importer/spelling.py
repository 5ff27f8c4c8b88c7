"""How people and spreadsheets spell numbers, tenors and strikes."""

import re
import unicodedata
from contextlib import suppress
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from engine.errors import InputError
from engine.market.quote import Strike
from engine.market.tenor import OVERNIGHT, Tenor
from engine.products.bonds import from_32nds

# From here on, a rate without a sign of its unit is far likelier to be in per cent than to be a decimal.
SURELY_PERCENT = 0.25

_POWER = {"%": -2, "bp": -4}
_PLAIN = str.maketrans(dict.fromkeys("−–—‐‑‒", "-") | dict.fromkeys("\u200b\u200e\u200f\ufeff") | {"×": "x", "’": "'"})
_MISSING = re.compile(r"|-+|\.|#?n[/.]?a\.?|#n/a\b.*|#nv|nan|null|none|nil|nd|n\.d\.", re.I)
_NUMBER = re.compile(r"([+-]?) ?([\d.,' ]*\d[.,]?)(e[+-]?\d{1,3})? ?(%|pct|bps?|)", re.I | re.A)
_GROUPED = re.compile(r"\d{1,3}([,.' ])\d{3}(?:\1\d{3})*(?!\1)[.,]\d+")
_MIXED_FRACTION = re.compile(r"(\d{1,3}?)(?: ([1-7])/| ?([1-7])\u2044)([248]) ?(%?)")
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_MULTIPLES = {"": 1.0, "k": 1e3, "m": 1e6, "mm": 1e6, "bn": 1e9}
# Below this, 12-18 is likelier two terms than a price in 32nds.
_LOWEST_PRICE = 32

_TIME_UNITS = {
    "y": "y|yrs?|years?|j|jahre?|ans?", "m": "m|mos?|mths?|mons?|months?|monate?|mois",
    "w": "w|wks?|weeks?", "d": "d|dys?|days?|bd",
}  # fmt: skip
TIME_UNIT = "|".join(_TIME_UNITS.values())
_TIME_PART = re.compile(rf"(\d{{1,5}}(?:[.,]\d{{1,9}})?)[ -]?({TIME_UNIT})(?![a-wyz])\.? ?", re.A)
_BETWEEN = re.compile(r" ?(x|\*|/|-|_|into|by|v) ?")

_OPTION_SIDE = r"(?:rec(?:v|eivers?)?|pay(?:ers?)?)"
WING = rf"\d{{2,3}} ?(?:bps?)? ?(?:[oi]tm )?{_OPTION_SIDE}|{_OPTION_SIDE} \d{{2,3}}(?: ?bps?)?(?: [oi]tm)?"


@lru_cache(maxsize=1 << 12)
def tidy(text: str) -> str:
    """A cell without its padding, typographic dashes, hard spaces and Excel's marks for text."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text.translate(_PLAIN))
    text = " ".join(text.split())
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text.removeprefix("'")


@lru_cache(maxsize=1 << 12)
def is_missing(text: str) -> bool:
    return _MISSING.fullmatch(text) is not None


class Number(NamedTuple):
    """`unit` is the sign written after the digits, if any."""

    digits: str
    unit: str = ""

    @property
    def size(self) -> float:
        return float(self.digits)

    def decimal(self, unit: str) -> float:
        """The value in decimals; `unit` counts only where the number has no sign of its own."""
        # Scaling the digits, not the float, makes 3.7% exactly the 0.037 that a person would type.
        power = _POWER.get(self.unit or unit)
        return float(Decimal(self.digits).scaleb(power)) if power else float(self.digits)


@lru_cache(maxsize=1 << 14)
def as_number(text: str) -> Number | None:
    """A lone comma is a decimal comma, since no quote runs to thousands."""
    if text.startswith("(") and text.rstrip("%").endswith(")"):
        text = "-" + text[1:].replace(")", "")
    elif text.endswith("-"):
        text = "-" + text[:-1]
    if len(text) > 40:
        return None
    if not (match := _NUMBER.fullmatch(text)):
        return _as_fraction(text)
    sign, digits, exponent, unit = match.groups("")
    if grouped := _GROUPED.fullmatch(digits):
        digits = digits.replace(grouped[1], "")
    digits = sign + digits.replace(",", ".") + exponent
    with suppress(ValueError):
        if abs(float(digits)) < 1e15:
            return Number(digits, {"": "", "b": "bp"}.get(unit[:1].lower(), "%"))
    return None


def _as_fraction(text: str) -> Number | None:
    """A coupon such as `4 1/4`, or a price in 32nds."""
    if mixed := _MIXED_FRACTION.fullmatch(text):
        return Number(str(int(mixed[1]) + int(mixed[2] or mixed[3]) / int(mixed[4])), mixed[5])
    price = from_32nds(text)
    return Number(str(price), "price") if price and price >= _LOWEST_PRICE else None


def as_sides(text: str) -> tuple[Number, Number] | None:
    """A bid and an ask in one cell: `3.50/3.52` or `3.50/52`."""
    left, _, right = text.partition("/")
    bid, ask = as_number(left.strip()), as_number(right.strip())
    if bid and ask and right.strip().rstrip("%").isdigit():
        ask = _short_ask(bid, ask)
    if not bid or not ask or "." not in bid.digits or "." not in ask.digits:
        return None
    return bid._replace(unit=bid.unit or ask.unit), ask


def _short_ask(bid: Number, ask: Number) -> Number | None:
    """The ask of `3.60/62` or `3.98/02`, which gives only its last digits."""
    places, count = len(bid.digits.partition(".")[2]), len(ask.digits)
    # In 80.75/82 it may be a whole figure.
    if (
        not 2 <= count <= places
        or "e" in bid.digits.lower()
        or (bid.size >= 10 and 0 < ask.size - bid.size < 0.2 * bid.size)
    ):
        return None
    step = Decimal(1).scaleb(count - places)
    full = Decimal(bid.digits[:-count] + ask.digits)
    if full < Decimal(bid.digits):
        full += step
    return Number(f"{full:f}", ask.unit or bid.unit) if full - Decimal(bid.digits) <= step / 4 else None


def read_number(text: str, name: str = "value") -> Number:
    if (number := as_number(text)) is None:
        raise InputError(f"the {name} '{text[:40]}' is not a number; write it like 3.75")
    return number


def read_decimal(text: str, name: str = "value") -> float:
    """A number without a sign of its unit is a decimal."""
    return read_number(text, name).decimal("decimal")


def may_be_thousands(text: str) -> bool:
    """Whether a comma, as in `1,234`, could as well mark thousands as decimals."""
    return _THOUSANDS.fullmatch(text) is not None


def read_amount(text: str, name: str) -> float:
    """Unlike a quote, an amount runs to thousands: `1,000,000`, `2.5m`, `(500k)`."""
    match = re.fullmatch(r"(.*?)(k|mm?|bn|)", re.sub(r"[ '_]", "", text.lower()).replace("(", "-").replace(")", ""))
    digits, multiple = match.groups() if match else ("", "")
    if re.fullmatch(r"[-+]?[1-9]\d{0,2}((,\d{3})+|(\.\d{3}){2,})", digits):
        digits = re.sub(r"[,.]", "", digits)
    elif not multiple and re.fullmatch(r"[-+]?[1-9]\d{0,2}\.\d{3}", digits):
        raise InputError(f"the point in the {name} '{text}' may mark decimals or thousands; write it like 500000")
    if (number := as_number(digits)) is None or number.unit:
        raise InputError(f"the {name} '{text[:40]}' is not an amount; write it like 1000000, 1e6 or 1m")
    return number.size * _MULTIPLES[multiple]


def span(count: float, unit: str) -> Tenor:
    """So many years, months, weeks or days (`y`, `m`, `w`, `d`)."""
    years = count / {"y": 1, "m": 12, "w": 52, "d": 365}[unit]
    if not 0 <= years <= 100:
        raise InputError(f"a term of {years:.4g} years is not between 0 and 100; check its unit")
    if unit in "wd":
        return Tenor(days=round(count * (7 if unit == "w" else 1)))
    months = 12 * years
    # Year fractions come rounded (0.08) or counted in days (0.9993).
    if round(months) and abs(months - round(months)) < 0.11:
        return Tenor(round(months))
    return Tenor(int(months), round(months % 1 * 365 / 12))


def _parts(text: str) -> list[tuple[str, Tenor]]:
    if not text[:1].isdigit() or _TIME_PART.sub("", text):
        return []
    found = [
        (next(unit for unit, names in _TIME_UNITS.items() if re.fullmatch(names, word)), count)
        for count, word in _TIME_PART.findall(text)
    ]
    try:
        return [(unit, span(float(count.replace(",", ".")), unit)) for unit, count in found]
    except InputError:
        return []


@lru_cache(maxsize=1 << 12)
def as_tenor(text: str) -> Tenor | None:
    """`1Yr`, `18 MO`, `1.5Y`, `ON`, or a sum in falling units such as `1Y6M`."""
    text = text.lower()
    if text in ("on", "o/n", "overnight", "sn", "s/n"):
        return OVERNIGHT
    if text in ("sw", "s/w"):
        return Tenor(days=7)
    parts = _parts(text.removeprefix("p"))
    units = "".join(unit for unit, _ in parts)
    if not parts or not re.fullmatch("y?m?w?d?", units):
        return None
    return Tenor(sum(part.months for _, part in parts), sum(part.days for _, part in parts))


def read_tenor(text: str) -> Tenor:
    """A tenor with its unit; a bare number is years."""
    if (tenor := as_tenor(text)) is not None:
        return tenor
    if (number := as_number(text)) and not number.unit:
        return span(number.size, "y")
    raise InputError(f"'{text[:40]}' is not a tenor; write it like 2W, 18M or 5Y")


class Pair(NamedTuple):
    """Two times in one label. In `3x6`, `bare`, they are a FRA's months or a swaption's years."""

    first: Tenor
    second: Tenor
    bare: bool = False
    dashed: bool = False


TOM_NEXT = Pair(OVERNIGHT, OVERNIGHT)


@lru_cache(maxsize=1 << 12)
def as_pair(text: str) -> Pair | None:
    """`5Yx10Y`, `3M10Y`, `3m-9m`, `3x6` or `TN`."""
    text = text.lower()
    if text in ("tn", "t/n"):
        return TOM_NEXT
    if bare := re.fullmatch(r"(\d\d?) ?[x*v] ?(\d\d?)", text, re.A):
        return Pair(Tenor(int(bare[1])), Tenor(int(bare[2])), bare=True)
    for between in _BETWEEN.finditer(text[:40]):
        first, second = as_tenor(text[: between.start()]), as_tenor(text[between.end() :])
        if first is not None and second is not None:
            return Pair(first, second, dashed=between[1] == "-")
    parts = _parts(text)
    return Pair(parts[0][1], parts[1][1]) if len(parts) == 2 and as_tenor(text) is None else None


def as_money_offset(text: str) -> Strike | None:
    """`ATM`, `ATMF`, `ATM vol`, `ATM-100`, `ATM + 25bp`, `ATM+0.5%`, or a wing such as `100 Rec`."""
    if re.fullmatch(WING, lower := text.lower()):
        # A receiver is out of the money below the forward.
        below = ("rec" in lower) != ("itm" in lower)
        text = f"ATM{'-' if below else '+'}{''.join(filter(str.isdigit, lower))}"
    match = re.fullmatch(r"(?:atmf?|at[- ]the[- ]money)(?: vol\w*)? ?([+-].+)?", text, re.I)
    if not match or not (offset := as_number(match[1] or "0")):
        return None
    return Strike(round(offset.decimal("bp"), 12) + 0.0)


def read_strike(text: str) -> Strike:
    """A strike as the quote file has it: a bare number is a decimal."""
    if (strike := as_money_offset(text)) is not None:
        return Strike.parse(str(strike))
    number = as_number(text)
    if number and number.unit == "bp":
        raise InputError(f"the strike '{text}' may be a rate or an offset; write it like 4% or ATM+100")
    return Strike.parse(number.digits + number.unit if number else text)
