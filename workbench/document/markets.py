"""The markets among the open quotes. A long history takes a while to go through, so each answer is kept."""

import datetime as dt
from collections import Counter
from dataclasses import dataclass
from functools import cached_property, lru_cache
from operator import attrgetter

from engine.market.checks import check_quotes
from engine.market.kinds import NAMED_KINDS
from engine.market.market import Market
from engine.market.quote import BOND_KINDS, OPTION_KINDS, Message
from engine.study.history import DayInHistory

_MAKE_A_CURVE = BOND_KINDS | {"ois", "swap", "discount", "zero", "basis"}


@dataclass(frozen=True, slots=True)
class Choice:
    """Which of the loaded markets is being worked on."""

    date: dt.date
    currency: str
    index: str


@dataclass(frozen=True, eq=False)
class Survey:
    """Equal to another of the very same quotes and choice, which takes no time to see."""

    market: Market
    choice: Choice | None = None

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Survey) and self.market is other.market and self.choice == other.choice

    def __hash__(self) -> int:
        return hash((id(self.market), self.choice))

    @cached_property
    def chosen(self) -> Market:
        """The day that is worked on. A model that reads history finds the other dates through it."""
        choice = self.choice
        return DayInHistory.pick(self.market, choice.date, choice.currency, choice.index) if choice else self.market

    @cached_property
    def findings(self) -> list[Message]:
        """What reading said of these quotes or of their like on other days, and the checks as they now stand."""
        own = {(quote.currency, quote.index) for quote in self.chosen.quotes}
        read = [m for m in self.market.messages if m.quote is None or (m.quote.currency, m.quote.index) in own]
        return list(dict.fromkeys([*read, *check_quotes(self.chosen.quotes)]))

    @cached_property
    def choices(self) -> Counter[Choice]:
        """Each market that is loaded, with its number of option quotes."""
        rates: Counter[tuple[dt.date, str, str]] = Counter()
        live = set()
        for (date, currency, index, kind, _), count in self._kinds.items():
            choice = date, currency, index
            if kind not in NAMED_KINDS:
                rates[choice] += count * (kind in OPTION_KINDS)
            if kind != "fixing":
                live.add(choice)
        # Past fixings serve a later day's curve, and are no market of their own.
        # Credit or inflation quotes alone can be looked at, until a curve is added.
        return Counter({Choice(*each): rates[each] for each in rates or live if each in live or not live})

    def best(self, date: dt.date | None, currency: str | None, index: str | None) -> Choice | None:
        """The richest market that fits as much of the wish as can be met."""
        choices = self.choices
        found = list(choices)
        for name, wanted in (("date", date), ("currency", currency), ("index", index)):
            found = [each for each in found if getattr(each, name) == wanted] or found
        built = {
            (day, money, leg)
            for day, money, own, kind, versus in self._kinds
            if kind in _MAKE_A_CURVE
            for leg in (own, versus)
        }

        def richness(each: Choice) -> tuple[bool, bool, dt.date, int]:
            return (each.date, each.currency, each.index) in built, choices[each] > 0, each.date, choices[each]

        return max(found, key=richness, default=None)

    @cached_property
    def _kinds(self) -> Counter[tuple[dt.date, str, str, str, str]]:
        return Counter(map(attrgetter("date", "currency", "index", "kind", "versus"), self.market.quotes))


@lru_cache(maxsize=8)
def kept(survey: Survey) -> Survey:
    """The first that was made of these quotes and this choice, with all that it has worked out."""
    return survey
