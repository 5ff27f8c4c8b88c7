"""Which option quotes a term-structure model is fitted to."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import attrgetter

from pydantic import Field, field_validator

from engine.curves.bootstrap import Curves, CurveSettings
from engine.errors import InputError, MissingQuotes
from engine.fitting.result import FitRow, left_out
from engine.fitting.settings import HorizonSettings
from engine.market.conventions import Convention
from engine.market.market import Day
from engine.market.quote import ATM, OPTION_KINDS, Message, Quote
from engine.market.tenor import Tenor
from engine.volatility.option_set import OptionSet
from engine.volatility.screening import screen_dates, screen_prices

# A time value, per unit of notional, that says nothing about a model's volatility.
_WORTHLESS = 1e-20
_NAMED = ("all", "caps", "joint")


class BasketSettings(CurveSettings, HorizonSettings):
    basket: str = Field(
        default="all",
        title="Basket",
        description="all: ATM swaptions and caplets, or caps where there are neither. joint: these and the "
        "caps. caps: caps alone. coterminal:10Y: the swaptions that end in 10 years. Or a list, such as "
        "1Yx9Y,5Yx5Y,cap:10Y.",
        examples=["all", "joint", "caps", "coterminal:10Y"],
    )

    @field_validator("basket")
    @classmethod
    def _known_basket(cls, basket: str) -> str:
        name, _, term = basket.lower().partition(":")
        if name == "coterminal" and term:
            return f"coterminal:{Tenor.parse(term)}"
        if basket.lower() in _NAMED:
            return basket.lower()
        try:
            cells = [_cell(text) for text in basket.lower().replace(",", " ").split()]
        except ValueError:
            cells = []
        if not cells:
            raise ValueError("it should be all, caps, joint, like coterminal:10Y, or a list like 1Yx9Y,5Yx5Y,cap:10Y")
        return ",".join(dict.fromkeys(cells))


def cell_of(quote: Quote) -> str:
    """A quote's name in a basket that is a list."""
    return f"cap:{quote.term}" if quote.kind == "cap" else quote.term


def listed_cells(basket: str) -> list[str]:
    """Empty unless the basket is a list."""
    return [] if basket in _NAMED or basket.startswith("coterminal") else basket.split(",")


def _cell(text: str) -> str:
    cap = "cap:" * text.startswith("cap:")
    terms = [Tenor.parse(each) for each in text.removeprefix(cap).split("x")]
    if len(terms) != 2 and not (cap and len(terms) == 1):
        raise ValueError(text)
    return cap + "x".join(str(term) for term in terms if term)


@dataclass(frozen=True)
class Basket:
    """`priced` are the quotes that the model values; `notes` says, by position, why one is not fitted."""

    priced: list[Quote]
    notes: dict[int, str]
    end: Tenor
    unpriced: list[FitRow]
    messages: list[Message]


def option_quotes(day: Day, wanted: str = "them") -> list[Quote]:
    if quotes := day.of_kind(OPTION_KINDS):
        return quotes
    raise MissingQuotes(
        f"there are no {day.index.currency} {day.index.index} swaption, cap or caplet quotes on "
        f"{day.date}; add a file that has {wanted}"
    )


def empty_basket(settings: BasketSettings, count: int, messages: Sequence[Message], terms: str = "") -> InputError:
    """It blames the first quote at fault, if there is one."""
    problems = (message.text for message in messages if message.level == "problem")
    return InputError(
        next(problems, None)
        or f"none of the {count} option quotes is in the basket '{settings.basket}' within "
        f"{settings.horizon}{terms} and not excluded; change basket or horizon, or add quotes"
    )


def choose_basket(settings: BasketSettings, day: Day, curves: Curves) -> Basket:
    quotes = option_quotes(day)
    horizon, beyond = settings.horizon.years + 1e-9, f"beyond the {settings.horizon} horizon"
    candidates, unpriced = [], []
    for quote in quotes:
        if quote.kind != "cap" and quote.strike != ATM:
            unpriced.append(FitRow(quote, note="outside the basket: not at the money"))
        elif quote.years > horizon:
            unpriced.append(FitRow(quote, note=beyond))
        else:
            candidates.append(quote)
    is_member = _membership(settings.basket, candidates)

    def matters(quote: Quote) -> bool:
        return quote.active and is_member(quote)

    candidates, messages = screen_dates(_one_vol_type(candidates, unpriced), day.index, curves, unpriced, matters)
    candidates = _nearest_the_money(candidates, day.index, curves, unpriced)
    candidates = screen_prices(candidates, day.index, curves, unpriced, messages, matters, _WORTHLESS)
    fitted = list(map(matters, candidates))
    if not any(fitted):
        raise empty_basket(settings, len(quotes), messages, ", at the money")
    if cells := listed_cells(settings.basket):
        quoted = set(map(cell_of, candidates))
        if lacking := [cell for cell in cells if cell not in quoted]:
            text = f"the basket names {', '.join(lacking)}, with no usable quote at the money within {settings.horizon}"
            messages.append(Message("warning", f"{text}; correct basket or horizon"))
    end = max(filter(is_member, candidates), key=attrgetter("years")).maturity
    if all(fitted):
        return Basket(candidates, {}, end, unpriced, messages)
    priced: list[Quote] = []
    notes, last = {}, end.years
    for quote, is_fitted in zip(candidates, fitted, strict=True):
        if quote.years > last:
            unpriced.append(FitRow(quote, note="outside the basket"))
            continue
        if not is_fitted:
            notes[len(priced)] = left_out(quote) if is_member(quote) else "outside the basket"
        priced.append(quote)
    return Basket(priced, notes, end, unpriced, messages)


def named_members(basket: str) -> Callable[[Quote], bool] | None:
    """For a basket that names its instruments: coterminal swaptions, or a list."""
    if basket.startswith("coterminal"):
        end = Tenor.parse(basket.partition(":")[2])
        return lambda quote: quote.kind == "swaption" and quote.maturity == end
    if cells := set(listed_cells(basket)):
        return lambda quote: cell_of(quote) in cells
    return None


def _membership(basket: str, quotes: Sequence[Quote]) -> Callable[[Quote], bool]:
    if named := named_members(basket):
        return named
    kinds = {quote.kind for quote in quotes if quote.active}
    chosen = {
        "joint": OPTION_KINDS,
        "all": {"swaption", "caplet"} if kinds - {"cap"} else {"cap"},
        "caps": {"cap"} if "cap" in kinds else {"caplet"},
    }[basket]
    return lambda quote: quote.kind in chosen


def _one_vol_type(quotes: list[Quote], unpriced: list[FitRow]) -> list[Quote]:
    """Where a kind comes as two whole surfaces, the normal one is used: mixing them would make steps."""
    if len({quote.vol for quote in quotes}) < 2:
        return quotes
    normal = {(q.kind, q.expiry, q.tenor) for q in quotes if q.vol == "normal" and q.active}
    twice = {q.kind for q in quotes if q.vol == "black" and (q.kind, q.expiry, q.tenor) in normal}
    note = "outside the basket: the normal quotes are used; --vol black picks these"
    unpriced += [FitRow(quote, note=note) for quote in quotes if quote.vol == "black" and quote.kind in twice]
    return [quote for quote in quotes if quote.vol == "normal" or quote.kind not in twice]


def _nearest_the_money(
    quotes: list[Quote], convention: Convention, curves: Curves, unpriced: list[FitRow]
) -> list[Quote]:
    """One quote for each instrument: of a cap's strikes, the one nearest the money."""
    instruments = [(quote.kind, quote.expiry or None, quote.tenor) for quote in quotes]
    if len(set(instruments)) == len(quotes):
        return quotes
    rivals = defaultdict(list)
    for instrument, quote in zip(instruments, quotes, strict=True):
        rivals[instrument].append(quote)
    no_atm = [group[0] for group in rivals.values() if all(quote.strike != ATM for quote in group)]
    forwards = {}
    if no_atm:
        money = OptionSet(no_atm, convention, curves.discount, curves.projection).at_the_money
        forwards = dict(zip(map(id, no_atm), money.tolist(), strict=True))
    kept = []
    for group in rivals.values():
        best = group[0]
        if len(group) > 1:
            # An excluded quote keeps its place: a wing must not step in for it.
            forward = forwards.get(id(best), math.inf)
            best = group[min((_from_the_money(q, forward), not q.active, at) for at, q in enumerate(group))[2]]
            for quote in group:
                if quote is not best:
                    note = "outside the basket: another strike is nearer the money"
                    unpriced.append(FitRow(quote, note=note if quote.active else left_out(quote)))
        kept.append(best)
    return kept


def _from_the_money(quote: Quote, forward: float) -> float:
    strike = quote.strike or ATM
    return abs(strike.level if strike.relative else strike.level - forward)
