"""What a calibration that reads many dates is given: the day it stands on, and the quotes of the others."""

import datetime as dt
import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

from engine.catalog import Model
from engine.correlation.pca import KINDS, WindowSettings
from engine.errors import InputError
from engine.fitting.settings import Settings
from engine.market.kinds import NAMED_KINDS
from engine.market.market import Day, Market
from engine.market.quote import Quote
from engine.study.foreign import two_currency_day


@dataclass(frozen=True, repr=False)
class DayInHistory(Market):
    """One day's market that remembers the many dates it was picked from."""

    whole: Market | None = None

    @staticmethod
    def pick(whole: Market, date: dt.date, currency: str, index: str) -> "DayInHistory":
        day = whole.select(date, currency, index)
        return DayInHistory(**{each.name: getattr(day, each.name) for each in fields(Market)}, whole=whole)


def day_and_history(model: Model, settings: Settings, market: Market) -> tuple[Day, tuple[Quote, ...]]:
    """Unless a day was picked, a model that reads history stands on the last one of its window."""
    if "fx" in model.kinds:
        return two_currency_day(market, dict(settings).get("foreign")), ()
    if not model.kinds.isdisjoint(NAMED_KINDS):
        return _named_day(model, settings, market), ()
    if model.history == "none":
        return market.day(), ()
    end = settings.end if isinstance(settings, WindowSettings) else None
    whole = market.whole if isinstance(market, DayInHistory) else None
    day = _last_day(market, end) if whole is None else market.day()
    currency, index = day.index.currency, day.index.index
    history = tuple(
        quote
        for quote in (whole or market).quotes
        if quote.index == index and quote.currency == currency and quote.kind in model.kinds and quote.kind in KINDS
    )
    if model.history == "optional":
        # A model of one day must not learn from the days after it.
        return day, tuple(quote for quote in history if quote.date <= day.date)
    if whole is not None and history:
        day = whole.select(_last_date(history, end), currency, index).day()
    return day, history


def _named_day(model: Model, settings: Settings, market: Market) -> Day:
    """Credit and inflation mostly need the discount curve alone, and then another index's faults are not theirs."""
    day = market.day(any_index=True)
    if market.index or model.needs_index(settings, day):
        return day
    return market.select(index=day.discount_index.index).day()


def _last_day(market: Market, end: dt.date | None) -> Day:
    quotes = [quote for quote in market.quotes if quote.kind in KINDS]
    # An index that was asked for may stop before the others do.
    quotes = [quote for quote in quotes if quote.index == market.index] or quotes
    return (market.select(_last_date(quotes, end)) if quotes else market).day()


def _last_date(quotes: Sequence[Quote], end: dt.date | None) -> dt.date:
    dates = {quote.date for quote in quotes}
    if end and end < min(dates):
        raise InputError(f"end={end} is before the first curve quote, of {min(dates)}; move it later, or clear it")
    return max(date for date in dates if end is None or date <= end)


def history_record(history: Sequence[Quote]) -> dict[str, Any]:
    """Stands for the quotes in a parameter set, which they would swamp."""
    dates = {quote.date for quote in history}
    text = "\n".join(f"{q.date.toordinal()} {q.kind} {q.expiry} {q.tenor} {q.value!r} {q.active}" for q in history)
    return {
        "first": str(min(dates)),
        "last": str(max(dates)),
        "quotes": len(history),
        "hash": hashlib.sha256(text.encode()).hexdigest(),
    }
