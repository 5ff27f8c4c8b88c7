"""A market as a workspace holds it: every field of every quote exactly, with its conventions and messages."""

import datetime as dt
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field, ValidationError

from engine.errors import InputError
from engine.market.conventions import Convention, Conventions
from engine.market.market import Market
from engine.market.quote import UNITS, Message, Quote, Source, Strike
from engine.market.tenor import Tenor

Term = tuple[Annotated[int, Field(ge=-2400, le=2400)], Annotated[int, Field(ge=-73000, le=73000)]]
"""Months and days. Unlike a tenor's text, it can lie in the past."""


class _QuoteRecord(BaseModel):
    """A field at its default is left out. The defaults belong to the format, whatever a quote's become."""

    date: dt.date
    currency: str
    kind: str
    index: str
    value: float
    expiry: Term | None = None
    tenor: Term | None = None
    strike: float | None = None
    strike_offset: float | None = None
    vol: str = ""
    shift: float = 0.0
    bid: float | None = None
    ask: float | None = None
    weight: float = 1.0
    excluded: bool = False
    versus: str = ""
    attachment: float | None = None
    detachment: float | None = None
    unit: str = "decimal"
    source: tuple[str, str] = ("", "")


class MessageRecord(BaseModel):
    level: Literal["note", "warning", "problem"]
    text: str
    quote: int | None = Field(default=None, ge=0)


_DEFAULTS = {name: each.default for name, each in _QuoteRecord.model_fields.items() if not name.startswith("strike")}


def market_records(market: Market) -> dict[str, list[dict[str, Any]]]:
    """The conventions of each quoted currency go in whole, so that a change in the shipped ones moves nothing."""
    rows = {id(quote): at for at, quote in enumerate(market.quotes)} if market.messages else {}
    currencies, shipped = {quote.currency for quote in market.quotes}, Conventions.standard().indices
    return {
        "conventions": [
            each.model_dump(mode="json")
            for each in market.conventions.indices
            if each.currency in currencies or each not in shipped
        ],
        "messages": [{"level": m.level, "text": m.text, "quote": rows.get(id(m.quote))} for m in market.messages],
        "quotes": [_record(quote) for quote in market.quotes],
    }


def market_from(
    quotes: Iterable[Mapping[str, Any]], conventions: Iterable[Mapping[str, Any]], messages: Iterable[MessageRecord]
) -> Market:
    """The text of an `InputError` is the place and the cause."""
    read = tuple(_quote(at, record) for at, record in enumerate(quotes))
    said = []
    for at, each in enumerate(messages):
        if each.quote is not None and each.quote >= len(read):
            raise InputError(f"messages.{at} (there is no quote {each.quote})")
        said.append(Message(each.level, each.text, None if each.quote is None else read[each.quote]))
    own = [_convention(at, record) for at, record in enumerate(conventions)]
    return Market(read, tuple(said), laid_over(Conventions.standard(), own))


def laid_over(base: Conventions, indices: Iterable[Convention]) -> Conventions:
    return Conventions(tuple({(each.currency, each.index): each for each in (*base.indices, *indices)}.values()))


def fault_in(error: ValidationError, *place: object) -> str:
    first = error.errors()[0]
    return f"{'.'.join(map(str, (*place, *first['loc'])))} ({first['msg']})"


def _record(quote: Quote) -> dict[str, Any]:
    record = {name: value for name, default in _DEFAULTS.items() if (value := getattr(quote, name)) != default}
    if quote.strike is not None:
        record["strike_offset" if quote.strike.relative else "strike"] = quote.strike.level
    return record | {"date": quote.date.isoformat()}


def _quote(at: int, record: Mapping[str, Any]) -> Quote:
    try:
        read = _QuoteRecord.model_validate(record)
        if read.unit not in UNITS:
            raise InputError(f"'{read.unit}' is not a unit")
        fields: dict[str, Any] = vars(read) | {"source": Source(*read.source)}
        fields |= {name: Tenor(*fields[name]) for name in ("expiry", "tenor") if fields[name] is not None}
        if (offset := fields.pop("strike_offset")) is not None:
            fields["strike"] = Strike(offset)
        elif read.strike is not None:
            fields["strike"] = Strike(read.strike, relative=False)
        return Quote(**fields)
    except ValidationError as error:
        raise InputError(fault_in(error, "quotes", at)) from None
    except InputError as error:
        raise InputError(f"quotes.{at} ({str(error).partition(';')[0]})") from None


def _convention(at: int, record: Mapping[str, Any]) -> Convention:
    """A field that a later release adds takes its shipped value."""
    shipped = Conventions.standard().find(str(record.get("currency")), str(record.get("index")))
    known = {name: value for name, value in record.items() if name in Convention.model_fields}
    try:
        return Convention.model_validate(dict(shipped or {}) | known)
    except ValidationError as error:
        raise InputError(fault_in(error, "conventions", at)) from None
