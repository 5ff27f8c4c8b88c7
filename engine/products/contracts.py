"""The contracts that trades are written in. Each is plain data; docs/hjm.md lists the fields."""

import datetime as dt
import math
from collections.abc import Mapping
from difflib import get_close_matches
from typing import Annotated, Any, ClassVar, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainValidator, ValidationError

from engine.errors import InputError
from engine.market import dates
from engine.market.quote import ATM, Strike
from engine.market.tenor import Tenor


def _term(given: Any) -> Tenor | dt.date:
    if isinstance(given, Tenor):
        return given
    if isinstance(given, dt.date):
        return dt.date(given.year, given.month, given.day)
    try:
        return dt.date.fromisoformat(str(given).strip()) if "-" in str(given) else Tenor.parse(str(given))
    except ValueError:
        raise ValueError("it should be a tenor such as 18M, or a date such as 2030-06-15") from None


def _decimal(given: Any) -> Any:
    text = str(given).strip()
    try:
        return float(text[:-1]) / 100 if text.endswith("%") else given
    except ValueError:
        return given


def _price_strike(given: Any) -> float | None:
    if given is None or str(given).strip().upper() == "ATM":
        return None
    try:
        strike = float(_decimal(given))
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


def _lower(given: Any) -> Any:
    return given.strip().lower() if isinstance(given, str) else given


Term = Annotated[Tenor | dt.date, PlainValidator(_term)]
Decimal = Annotated[float, BeforeValidator(_decimal)]
Right = Annotated[Literal["call", "put"], BeforeValidator(_lower)]
# None stands for ATM: the forward price.
BondStrike = Annotated[float | None, PlainValidator(_bond_strike)]


def date_of(term: Tenor | dt.date, start: dt.date) -> dt.date:
    """A tenor counts from `start`, and is not rolled to a business day."""
    if isinstance(term, dt.date):
        return term
    return dates.as_date(dates.add_tenor(dates.as_dates(start), term))


class Contract(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    type: ClassVar[str]
    notional: float = Field(default=1.0, ge=-1e18, le=1e18)


class ZeroBond(Contract):
    type = "zero_bond"
    maturity: Term


class ZeroBondOption(Contract):
    """On the bond that matures `tenor` after the expiry."""

    type = "zero_bond_option"
    side: Right
    expiry: Term
    tenor: Term
    strike: BondStrike


class BondOption(Contract):
    """The strike is a clean price."""

    type = "bond_option"
    side: Right
    expiry: Term
    tenor: Term
    strike: BondStrike
    coupon: Decimal = Field(ge=0, le=0.5)
    frequency: Annotated[Literal[1, 2, 4, 12], BeforeValidator(lambda n: int(n) if str(n).isdigit() else n)] = 2


class StockOption(Contract):
    """`correlation` is the stock's with the zero bond that matures at the expiry (Wu §4.9.1)."""

    type = "stock_option"
    side: Right
    expiry: Term
    strike: Annotated[float | None, PlainValidator(_price_strike)]
    spot: float = Field(gt=0, le=1e12)
    volatility: Decimal = Field(ge=0, le=5)
    correlation: Decimal = Field(default=0.0, ge=-1, le=1)
    dividend_yield: Decimal = Field(default=0.0, ge=-0.5, le=0.5)


class Swaption(Contract):
    """Physically settled, on the conventions of the model's index."""

    type = "swaption"
    side: Annotated[Literal["payer", "receiver"], BeforeValidator(_lower)]
    expiry: Term
    tenor: Term
    strike: Annotated[Strike, PlainValidator(lambda given: Strike.parse(str(given)))] = ATM


class BermudanSwaption(Swaption):
    type = "bermudan_swaption"


CONTRACTS: dict[str, type[Contract]] = {
    each.type: each for each in (ZeroBond, ZeroBondOption, BondOption, StockOption, Swaption, BermudanSwaption)
}


def parse_contract(name: str, fields: Mapping[str, Any]) -> Contract:
    if name not in CONTRACTS:
        cause = f"'{name}' is not a type of trade" if name else "it has no type"
        raise InputError(f"{cause}; use {', '.join(CONTRACTS)}")
    known = CONTRACTS[name].model_fields
    for field in fields:
        if field not in known:
            near = get_close_matches(field, known, n=1)
            remedy = f"did you mean {near[0]}?" if near else f"its fields are {', '.join(known)}"
            raise InputError(f"a {name} has no '{field}'; {remedy}")
    try:
        return CONTRACTS[name].model_validate(dict(fields))
    except ValidationError as error:
        first = error.errors()[0]
        if first["type"] == "missing":
            raise InputError(f"a {name} needs its {first['loc'][0]}; fill it in") from None
        reason = first["msg"].removeprefix("Value error, ").replace("Input should", "it should")
        raise InputError(f"{first['loc'][0]}={first['input']} cannot be used: {reason}") from None
