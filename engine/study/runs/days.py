"""A market of many dates, cut into one task a day."""

import datetime as dt
import hashlib
import json
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Sequence

import resources
from engine.catalog import Model
from engine.errors import InputError, MissingQuotes
from engine.fitting.settings import Settings
from engine.market.market import Market, quote_record
from engine.market.quote import PAST_KINDS, Message, Quote
from engine.study.history import DayInHistory, day_and_history


class _ByDate:
    """Finds a day's quotes without a pass over the others', and keeps the order that they were read in."""

    def __init__(self, quotes: Sequence[Quote]) -> None:
        self._quotes = quotes
        self.places: dict[dt.date, list[int]] = defaultdict(list)
        for at, quote in enumerate(quotes):
            self.places[quote.date].append(at)
        self._past = sorted((quote.date, at) for at, quote in enumerate(quotes) if quote.kind in PAST_KINDS)

    def on(self, date: dt.date) -> tuple[Quote, ...]:
        earlier = (at for _, at in self._past[: bisect_left(self._past, (date, 0))])
        return tuple(self._quotes[at] for at in sorted([*earlier, *self.places.get(date, ())]))


class Days:
    """Each day sees its own quotes, earlier fixings and, if the model reads history, the days before it."""

    def __init__(self, model: Model, settings: Settings, market: Market) -> None:
        self._model, self._settings, self._whole = model, settings, market
        self._home, self._abroad = _ByDate(market.quotes), _ByDate(market.abroad)
        self._said: dict[int, list[Message]] = defaultdict(list)
        for message in market.messages:
            if message.quote is not None:
                self._said[id(message.quote)].append(message)
        self.dates = sorted({quote.date for quote in market.quotes if quote.kind not in PAST_KINDS})
        if not self.dates:
            raise MissingQuotes("there are no quotes but fixings; load a file of daily curves or volatilities")

    def subject(self) -> str:
        """The currency and index that most days are about. If no day has one, the error says why."""
        found: Counter[str] = Counter()
        reasons = []
        for date in self.dates:
            try:
                index = day_and_history(self._model, self._settings, self._alone(date))[0].index
                found[f"{index.currency} {index.index}"] += 1
            except InputError as error:
                reasons.append(str(error))
        if not found:
            raise InputError(reasons[-1])
        return found.most_common(1)[0][0]

    def market(self, date: dt.date) -> Market:
        day = self._alone(date)
        if self._model.history == "none":
            return day
        whole = self._of(tuple(quote for quote in self._whole.quotes if quote.date <= date), ())
        return DayInHistory(day.quotes, day.messages, day.conventions, day.index, day.abroad, whole)

    def hashes(self) -> dict[dt.date, str]:
        """Of all that a day's result rests on. Rows that only move within their file change nothing."""
        conventions = {each.currency + each.index: each for each in self._whole.conventions.indices}
        spelt = {name: each.model_dump_json() for name, each in conventions.items()}
        found, earlier = {}, ""
        for date in self.dates:
            day = self._alone(date)
            quotes = (*day.quotes, *day.abroad)
            names = {quote.currency + name for quote in quotes for name in (quote.index, quote.versus)}
            inputs = [
                resources.__version__,
                earlier,
                day.index,
                [spelt.get(name) for name in sorted(names)],
                sorted(json.dumps(quote_record(quote)) for quote in quotes),
                sorted(message.level for message in day.messages),
            ]
            found[date] = hashlib.sha256(json.dumps(inputs).encode()).hexdigest()
            if self._model.history != "none":
                earlier = found[date]
        return found

    def _alone(self, date: dt.date) -> Market:
        return self._of(self._home.on(date), self._abroad.on(date))

    def _of(self, quotes: tuple[Quote, ...], abroad: tuple[Quote, ...]) -> Market:
        said = tuple(message for quote in quotes for message in self._said.get(id(quote), ()))
        return Market(quotes, said, self._whole.conventions, self._whole.index, abroad)
