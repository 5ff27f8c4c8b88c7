"""What a model of two currencies is given: one currency's day, with the other's inside it."""

from dataclasses import replace

from engine.errors import InputError, MissingQuotes
from engine.market.duplicates import settle_duplicates
from engine.market.kinds import fx
from engine.market.market import Day, Market
from engine.market.quote import INDEX_KINDS


def two_currency_day(market: Market, foreign: str | None) -> Day:
    """`foreign` is a currency or an index. Unless a currency was picked, EURUSD makes the dollar domestic."""
    whole = replace(market, quotes=(*market.quotes, *market.abroad), abroad=(), index=None)
    with_options = {quote.currency for quote in whole.quotes if quote.vol and quote.kind in INDEX_KINDS}
    pairs = {(quote.index[:3], quote.index[3:]) for quote in whole.quotes if quote.kind == "fx_vol"}
    pairs = pairs or {(quote.index[:3], quote.index[3:]) for quote in whole.quotes if quote.kind == "fx"}
    pairs = {pair for pair in pairs if set(pair) <= with_options} or pairs
    if not pairs:
        raise MissingQuotes("there are no exchange rates; add a second currency's quotes, with fx and fx_vol quotes")
    if len(own := {quote.currency for quote in market.quotes}) == 1:
        pairs = {each for pair in pairs for each in (pair, pair[::-1]) if each[1] in own}
    held = ", ".join(sorted(map("".join, pairs))) or "none"
    index = None
    if foreign:
        homes = {each.currency for each in market.conventions.named(foreign)}
        index, wanted = (foreign, homes) if homes else (None, {foreign.upper()})
        pairs = {pair for pair in pairs if pair[0] in wanted}
    if len(pairs) != 1:
        raise InputError(f"the currency pairs are: {held}; pick one with --currency and the setting foreign")
    ((base, currency),) = pairs
    day = market.select(currency=currency).day(any_index=True)
    names = base + currency, currency + base
    rates = tuple(q for q in whole.quotes if q.kind in fx.KINDS and q.index in names and q.date == day.date)
    theirs = [q for q in whole.quotes if q.currency == base and q.kind in INDEX_KINDS]
    if not theirs:
        raise MissingQuotes(f"there are no {base} curve or option quotes; add them")
    abroad = replace(whole, quotes=tuple(settle_duplicates(theirs)[0])).select(day.date, index=index)
    own_quotes = tuple(quote for quote in day.quotes if quote.kind not in fx.KINDS)
    return replace(day, quotes=own_quotes + rates, foreign=abroad.day(any_index=True))
