"""The kinds of term that contracts are written in, as people type them."""

import datetime as dt
import math
import re
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from typing import Annotated, Any, ClassVar, Literal, get_args, get_origin

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainValidator
from pydantic.fields import FieldInfo

from engine.market import dates
from engine.market.quote import Strike
from engine.market.tenor import Tenor
from engine.numerics.arrays import BP

_HIGHEST_RATE = 0.5
_FREQUENCIES = {"1Y": "1", "12M": "1", "6M": "2", "3M": "4", "1M": "12"}
_FREQUENCIES |= {"ANNUAL": "1", "SEMIANNUAL": "2", "QUARTERLY": "4", "MONTHLY": "12"}
_SIDES = {"pay": "payer", "pay fixed": "payer", "rec": "receiver", "receive": "receiver", "receive fixed": "receiver"}


def _term(given: Any) -> Tenor | dt.date:
    if isinstance(given, Tenor):
        return given
    if isinstance(given, dt.date):
        return dt.date(given.year, given.month, given.day)
    try:
        return dt.date.fromisoformat(str(given).strip()) if "-" in str(given) else Tenor.parse(str(given))
    except ValueError:
        raise ValueError("it should be a tenor such as 18M, or a date such as 2030-06-15") from None


def _terms(given: Any) -> tuple[Tenor | dt.date, ...]:
    listed = isinstance(given, Iterable) and not isinstance(given, str | Tenor)
    return tuple(map(_term, given if listed else re.findall(r"[^\s,;\[\]'\"]+", str(given))))


def _length(given: Any) -> Tenor:
    try:
        length = Tenor.parse(str(given))
    except ValueError:
        length = Tenor()
    if not length:
        raise ValueError("it should be a length of time, such as 1W, 3M or 10Y")
    return length


def as_decimal(given: Any) -> Any:
    """`4%` and `25bp` become decimals. Anything else is left as it is, for a validator to take or refuse."""
    text = str(given).strip().lower()
    try:
        return float(text[:-1]) / 100 if text.endswith("%") else float(text[:-2]) * BP if text.endswith("bp") else given
    except ValueError:
        return given


def _rate(given: Any) -> float:
    try:
        rate = float(as_decimal(given))
    except (TypeError, ValueError):
        raise ValueError("it should be a rate, such as 4%, 25bp or 0.04") from None
    if not abs(rate) <= _HIGHEST_RATE:
        raise ValueError(f"it reads as {rate:.0%}; give its unit, as in 4% or 25bp")
    return rate


def _price_strike(given: Any) -> float | None:
    if given is None or str(given).strip().upper() == "ATM":
        return None
    try:
        strike = float(as_decimal(given))
    except (TypeError, ValueError):
        strike = math.nan
    if not 0 < strike < math.inf:
        raise ValueError("it should be a positive price, or ATM")
    return strike


def _bond_strike(given: Any) -> float | None:
    strike = _price_strike(given)
    if strike and strike > 10:
        raise ValueError(f"it is a price per unit of face; write {strike / 100:g} or {strike:g}%")
    return strike


def _leg_strike(given: Any) -> Strike | None:
    return None if str(given).strip().lower() in ("float", "floating") else Strike.parse(str(given))


def payments_a_year(given: Any) -> int:
    text = str(given).strip().upper().removesuffix(".0")
    number = _FREQUENCIES.get(re.sub(r"[- ]|(?<=AL)LY", "", text) if text[:1].isalpha() else text, text)
    if number not in ("1", "2", "4", "12"):
        raise ValueError("it should be 1, 2, 4 or 12 payments a year")
    return int(number)


def day_count_name(given: Any) -> str:
    name = str(given).upper().replace(" ", "").replace("ACTUAL", "ACT").replace("FIXED", "F")
    name = name.removesuffix("ICMA")
    return "ACT/365F" if name == "ACT/365" else name


def _side(given: Any) -> str:
    word = str(given).strip().lower()
    return _SIDES.get(word, word)


LOWER = BeforeValidator(lambda given: given.strip().lower() if isinstance(given, str) else given)
Term = Annotated[Tenor | dt.date, PlainValidator(_term)]
Terms = Annotated[tuple[Tenor | dt.date, ...], PlainValidator(_terms)]
Length = Annotated[Tenor, PlainValidator(_length)]
Decimal = Annotated[float, BeforeValidator(as_decimal)]
Rate = Annotated[float, PlainValidator(_rate)]
RateStrike = Annotated[Strike, PlainValidator(lambda given: Strike.parse(str(given)))]
# None stands for a floating leg.
LegStrike = Annotated[Strike | None, PlainValidator(_leg_strike)]
# None stands for ATM: the forward price.
PriceStrike = Annotated[float | None, PlainValidator(_price_strike)]
BondStrike = Annotated[float | None, PlainValidator(_bond_strike)]
Frequency = Annotated[int, PlainValidator(payments_a_year)]
CallOrPut = Annotated[Literal["call", "put"], LOWER]
PayerOrReceiver = Annotated[Literal["payer", "receiver"], BeforeValidator(_side)]
Days = Annotated[dates.DayCount, BeforeValidator(day_count_name)]
Party = Annotated[Literal["us", "counterparty"], LOWER]


def term(title: str, description: str, default: Any = ..., example: str = "", blank: str = "", **limits: Any) -> Any:
    """A contract's field. A new form starts with `example` in it, and shows `blank` while it is empty."""
    hints: dict[str, Any] = {"example": example, "blank": blank}
    return Field(default, title=title, description=description, json_schema_extra=hints, **limits)


def hint_of(field: FieldInfo, name: Literal["example", "blank"]) -> str:
    return str(field.json_schema_extra.get(name, "")) if isinstance(field.json_schema_extra, dict) else ""


def choices_of(field: FieldInfo) -> list[str]:
    """Empty unless the field takes one of a few words."""
    kinds = field.annotation, *get_args(field.annotation)
    kinds += tuple(get_args(kind)[0] for kind in kinds if get_origin(kind) is Annotated)
    return [str(choice) for kind in kinds if get_origin(kind) is Literal for choice in get_args(kind)]


def remedy_for(name: str, known: Sequence[str], cutoff: float = 0.75) -> str:
    """For a name that is none of those known."""
    near = get_close_matches(name, known, n=1, cutoff=cutoff)
    return f"did you mean {near[0]}?" if near else f"use one of {', '.join(known)}"


def date_of(given: Tenor | dt.date, start: dt.date) -> dt.date:
    """A tenor counts from `start`, and is not rolled to a business day."""
    if isinstance(given, dt.date):
        return given
    return dates.as_date(dates.add_tenor(dates.as_dates(start), given))


class Contract(BaseModel):
    """A subclass's docstring is shown to the user."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    type: ClassVar[str]
    title: ClassVar[str]
    notional: float = term(
        "Notional", "In the model's currency. A negative one is the other side.", 1.0, "1000000", ge=-1e18, le=1e18
    )


class RateContract(Contract):
    """One that any model of rates may price."""

    currency: str = term("Currency", "If given, it is checked against the model's.", "", blank="the model's")
