"""A set of quotes, and the choice of one day's market for one index from it."""

import datetime as dt
from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import TYPE_CHECKING, Any

from engine.errors import InputError, MissingQuotes
from engine.market.conventions import Convention, Conventions
from engine.market.kinds import NAMED_KINDS, fx
from engine.market.links import CURVE_KINDS, CurveLinks, flat_leg
from engine.market.quote import INDEX_KINDS, OPTION_KINDS, PAST_KINDS, Message, Quote, Strike
from engine.market.tenor import Tenor

if TYPE_CHECKING:
    import pandas as pd


_UNDERLYING = CURVE_KINDS | {"fixing"}
_MARKET_KINDS = (INDEX_KINDS | CURVE_KINDS) - {"fixing"}


@dataclass(frozen=True)
class Day:
    """What a calibration sees: one date's curves in one currency, its named quotes, and the options on `index`."""

    date: dt.date
    index: Convention
    discount_index: Convention
    quotes: tuple[Quote, ...]
    indices: tuple[Convention, ...]
    """Every index that has a curve, these two among them."""
    foreign: "Day | None" = None
    """The second currency, for a model of two."""

    def convention(self, index: str) -> Convention:
        return next(each for each in self.indices if each.index == index)

    def discounting(self, index: Convention) -> Convention:
        present = {each.index: each for each in self.indices}
        return next((present[name] for name in index.discounted_on if name in present), index)

    def flat_leg(self, quote: Quote) -> str:
        """The index that a basis swap is against; empty for any other quote."""
        return (quote.versus or self.convention(quote.index).basis_versus) if quote.kind == "basis" else ""

    def of_kind(self, kinds: Collection[str]) -> list[Quote]:
        return [quote for quote in self.quotes if quote.kind in kinds]


@dataclass(frozen=True, repr=False)
class Market:
    """Quotes of any dates and currencies, with what was said while reading them.

    Scripts may rely on `table`, `warnings`, `ok`, `select` and `edit`.
    """

    quotes: tuple[Quote, ...]
    messages: tuple[Message, ...] = ()
    conventions: Conventions = field(default_factory=Conventions.standard)
    index: str | None = None
    abroad: tuple[Quote, ...] = ()
    """What `select` set aside of the currencies that exchange rates link to this one, for models of two."""

    def __repr__(self) -> str:
        kinds = Counter(quote.kind for quote in self.quotes)
        return f"<Market: {', '.join(f'{count} {kind}' for kind, count in kinds.items()) or 'empty'}>"

    @property
    def warnings(self) -> list[str]:
        return [message.text for message in self.messages if message.level != "note"]

    @property
    def ok(self) -> bool:
        """False if a row was skipped or two conflict; `warnings` says which."""
        return all(message.level != "problem" for message in self.messages)

    @property
    def table(self) -> "pd.DataFrame":
        """The quotes, one a row, in decimals."""
        import pandas as pd

        return pd.DataFrame([quote_record(quote) for quote in self.quotes])

    def select(
        self, date: dt.date | str | None = None, currency: str | None = None, index: str | None = None
    ) -> "Market":
        """Keep one date, currency or index. A date keeps earlier fixings, and an index the curves it rests on.

        The index may also be a credit's or a price index's name, which keeps its currency's rates.
        """
        quotes, abroad = self.quotes, self.abroad
        if date is not None:
            day = parse_date(date)
            quotes, abroad = _keep(quotes, "date", day, _on(day, quotes)), tuple(_on(day, abroad))
        of_the_day = quotes
        if currency is not None:
            code = currency.upper()
            quotes = _keep(quotes, "currency", code, [quote for quote in quotes if quote.currency == code])
        if index is not None and (of_name := _of_name(index, quotes)):
            quotes, index = of_name, None
        elif index is not None:
            named = self.conventions.named(index)
            index = named[0].index if named else index
            own = _keep(quotes, "index", index, [quote for quote in quotes if index in (quote.index, quote.versus)])
            currencies = {quote.currency for quote in own}
            needed = {
                each.currency: CurveLinks(self.conventions, each.currency, quotes).needed_by(each)
                for each in named
                if each.currency in currencies
            }
            quotes = tuple(
                quote
                for quote in quotes
                if quote.index == index
                or (quote.kind in _UNDERLYING and self._within(quote, needed.get(quote.currency, ())))
                or (quote.kind in NAMED_KINDS and quote.currency in currencies)
            )
        if len(quotes) < len(of_the_day):
            abroad += _linked(of_the_day, {quote.currency for quote in quotes})
        messages = self._messages_on(quotes)
        return replace(self, quotes=quotes, messages=messages, index=index or self.index, abroad=abroad)

    def edit(
        self,
        kind: str,
        expiry: str | None = None,
        tenor: str | None = None,
        strike: str | None = None,
        *,
        index: str | None = None,
        value: float | None = None,
        weight: float | None = None,
        excluded: bool | None = None,
    ) -> "Market":
        """A copy in which the matching quotes have a new `value` (decimal), `weight` or `excluded`."""
        given = {"value": value, "weight": weight, "excluded": excluded}
        changes: dict[str, Any] = {name: each for name, each in given.items() if each is not None}
        if not changes:
            raise InputError("there is nothing to change; give a value, a weight or excluded")
        for name, each in changes.items():
            if name != "excluded" and not isinstance(each, Real):
                raise InputError(f"the {name} {each!r} is not a number; give a decimal, such as 0.0083")
        terms = {
            "kind": kind,
            "expiry": expiry and Tenor.parse(str(expiry)),
            "tenor": tenor and Tenor.parse(str(tenor)),
            "strike": None if strike is None else Strike.parse(str(strike)),
            "index": index,
        }
        wanted = {name: term for name, term in terms.items() if term is not None}
        found = [q for q in self.quotes if all(getattr(q, name) == term for name, term in wanted.items())]
        asked = ", ".join(f"{name} {term}" for name, term in wanted.items())
        if not found:
            raise InputError(f"no quote has {asked}; Market.table lists them")
        if "value" in changes and len(found) > 1:
            raise InputError(f"{len(found)} quotes have {asked}; add the strike or the index, or select one day first")
        return self.replacing((quote, replace(quote, **changes)) for quote in found)

    def replacing(self, pairs: Iterable[tuple[Quote, Quote]]) -> "Market":
        """Swap quotes, each found by identity. What was said of an old quote goes with it."""
        new = {id(old): edited for old, edited in pairs}
        quotes = tuple(new.get(id(quote), quote) for quote in self.quotes)
        return replace(self, quotes=quotes, messages=self._messages_on(quotes))

    def day(self, any_index: bool = False) -> Day:
        """The one market that is held. Where there are several, the error names the hint to give.

        With `any_index`, that with the most options will do, and only the curves that it rests on are kept.
        """
        quotes = [quote for quote in self.quotes if quote.kind in _MARKET_KINDS]
        if not quotes:
            raise MissingQuotes(
                "there are no curve or volatility quotes; add a file of interest rates, such as OIS or swaps"
            )
        date = _only({quote.date for quote in quotes}, "date", "dates")
        currency = _only({quote.currency for quote in quotes}, "currency", "currencies")
        links = CurveLinks(self.conventions, currency, quotes)
        counts = Counter(quote.index for quote in quotes if quote.kind in OPTION_KINDS)
        with_options = set(counts)
        if any_index:
            with_curves = {quote.index for quote in quotes if quote.kind in CURVE_KINDS}
            with_options = set([name for name, _ in counts.most_common() if name in with_curves][:1])
        name = self.index or (
            _only(with_options, "index", "indices") if with_options else links.main() or quotes[0].index
        )
        index = self.conventions.get(currency, name)
        names = links.needed_by(index) if self.index or any_index else links.everything(index)
        own = (
            quote
            for quote in self.quotes
            if quote.currency == currency
            and (
                self._within(quote, names)
                if quote.kind in _UNDERLYING
                else quote.index == index.index or (quote.kind in NAMED_KINDS and _on(date, [quote]))
            )
        )
        indices = tuple(self.conventions.get(currency, each) for each in names)
        return Day(date, index, links.discounting(index), tuple(own), indices)

    def _within(self, quote: Quote, indices: Collection[str]) -> bool:
        return quote.index in indices and (quote.kind != "basis" or flat_leg(self.conventions, quote) in indices)

    def _messages_on(self, quotes: Iterable[Quote]) -> tuple[Message, ...]:
        if all(message.quote is None for message in self.messages):
            return self.messages
        kept = {id(quote) for quote in quotes}
        return tuple(each for each in self.messages if each.quote is None or id(each.quote) in kept)


def quote_record(quote: Quote) -> dict[str, Any]:
    """A quote as plain values, in decimals, under the quote file's column names."""
    return {
        "date": quote.date.isoformat(),
        "currency": quote.currency,
        "kind": quote.kind,
        "index": quote.index,
        "expiry": None if quote.expiry is None else quote.spell(quote.expiry),
        "tenor": None if quote.tenor is None else quote.spell(quote.tenor),
        "strike": None if quote.strike is None else str(quote.strike),
        "value": quote.value,
        "unit": "price" if quote.unit == "price" else "decimal",
        "vol": quote.vol or None,
        "shift": quote.shift,
        "bid": quote.bid,
        "ask": quote.ask,
        "weight": quote.weight,
        "excluded": quote.excluded,
        "versus": quote.versus or None,
        "attachment": quote.attachment,
        "detachment": quote.detachment,
    }


def _on(day: dt.date, quotes: Iterable[Quote]) -> list[Quote]:
    return [quote for quote in quotes if quote.date == day or (quote.kind in PAST_KINDS and quote.date < day)]


def _of_name(name: str, quotes: tuple[Quote, ...]) -> tuple[Quote, ...]:
    """Those of a credit, a price index or a currency pair, with the rates of their currencies."""
    name = name.upper()
    currencies = {quote.currency for quote in quotes if quote.kind in NAMED_KINDS and quote.index.upper() == name}
    return tuple(
        quote
        for quote in (quotes if currencies else ())
        if quote.currency in currencies and (quote.kind not in NAMED_KINDS or quote.index.upper() == name)
    )


def _linked(quotes: tuple[Quote, ...], kept: set[str]) -> tuple[Quote, ...]:
    pairs = [{quote.index[:3], quote.index[3:]} for quote in quotes if quote.kind == "fx" and not quote.tenor]
    linked = {currency for pair in pairs if pair & kept for currency in pair} - kept
    return tuple(q for q in quotes if q.currency in linked and (q.kind in fx.KINDS or q.kind not in NAMED_KINDS))


def parse_date(date: dt.date | str) -> dt.date:
    """A date in ISO order, with or without its hyphens."""
    if isinstance(date, dt.date):
        return dt.date(date.year, date.month, date.day)
    try:
        return dt.date.fromisoformat(str(date).strip())
    except ValueError:
        raise InputError(f"'{date}' is not a date; write it like 2026-01-15") from None


def _listing(values: Collection[Any]) -> str:
    names = [str(value) for value in sorted(values)]
    return ", ".join(names) if len(names) <= 16 else f"{names[0]} to {names[-1]}"


def _keep(quotes: tuple[Quote, ...], name: str, wanted: object, kept: list[Quote]) -> tuple[Quote, ...]:
    if not kept:
        held = _listing({getattr(quote, name) for quote in quotes})
        raise InputError(f"no quote has the {name} {wanted}; give --{name} one of: {held}")
    return tuple(kept)


def _only(values: set[Any], hint: str, plural: str) -> Any:
    if len(values) > 1:
        raise InputError(f"the quotes hold {len(values)} {plural} ({_listing(values)}); pick one with --{hint}")
    return next(iter(values))
