"""Which option quotes a smile model is fitted to: those of a basket, at every strike."""

from collections.abc import Callable, Sequence
from operator import attrgetter

from pydantic import Field

from engine.curves.bootstrap import Curves
from engine.fitting.result import FitRow, left_out
from engine.market.market import Day
from engine.market.quote import ATM, OPTION_KINDS, Message, Quote
from engine.volatility.basket import Basket, BasketSettings, empty_basket, named_members, option_quotes
from engine.volatility.option_set import OptionSet
from engine.volatility.screening import screen_dates, screen_prices

# Per unit of notional. A transform or a series cannot tell a smaller time value from its own rounding.
LEAST_VALUE = 1e-9


class SmileBasketSettings(BasketSettings):
    basket: str = Field(
        default="all",
        title="Basket",
        description="Each at every strike. all: swaptions and caplets, and the caps too where those have no smile. "
        "joint: all three. caps: caps alone. coterminal:10Y: the swaptions that end in 10 years.",
        examples=["all", "joint", "caps", "coterminal:10Y"],
    )


def choose_smile_basket(settings: BasketSettings, day: Day, curves: Curves, least_value: float = LEAST_VALUE) -> Basket:
    """For `Targets`. A quote whose time value is under `least_value` is left out, with a warning."""
    quotes = option_quotes(day, "them, at several strikes")
    unpriced: list[FitRow] = []

    def keep(among: list[Quote], wanted: Callable[[Quote], bool], note: str) -> list[Quote]:
        chosen: list[Quote] = []
        for quote in among:
            if wanted(quote):
                chosen.append(quote)
            else:
                unpriced.append(FitRow(quote, note=note))
        return chosen

    horizon = settings.horizon.years + 1e-9
    kept = keep(quotes, lambda quote: quote.years <= horizon, f"beyond the {settings.horizon} horizon")
    for kind, vol in _second_surfaces(kept):
        used = "Black" if vol == "normal" else "normal"
        note = f"outside the basket: the {used} quotes are used; --vol {vol} picks these"
        kept = keep(kept, lambda quote, twin=(kind, vol): (quote.kind, quote.vol) != twin, note)  # type: ignore[misc]
    if settings.basket != "joint":
        kept = keep(kept, _membership(settings.basket, kept), "outside the basket")
    kept, messages = screen_dates(kept, day.index, curves, unpriced)
    if any(quote.vol == "black" for quote in kept):
        kept = screen_prices(kept, day.index, curves, unpriced, messages)
    if kept and least_value:
        options = OptionSet(kept, day.index, curves.discount, curves.projection)
        values = options.values(options.market, options.quoted)[0].tolist()
        faint = {id(quote): quote for quote, value in zip(kept, values, strict=True) if value < least_value}
        kept = keep(kept, lambda quote: id(quote) not in faint, "outside the basket: too far from the money to price")
        if active := [quote for quote in faint.values() if quote.active]:
            text = f"quotes with a time value under {least_value:g} of notional are left out: {len(active)}, such as"
            messages.append(Message("warning", f"{text} {active[0]}"))
    if not any(quote.active for quote in kept):
        raise empty_basket(settings, len(quotes), messages)
    notes = {at: left_out(quote) for at, quote in enumerate(kept) if not quote.active}
    return Basket(kept, notes, max(kept, key=attrgetter("years")).maturity, unpriced, messages)


def has_smile(quotes: Sequence[Quote]) -> bool:
    """True if some instrument is quoted at two strikes or more."""
    strikes = {(quote.kind, quote.expiry or None, quote.tenor, quote.strike) for quote in quotes if quote.active}
    return len(strikes) > len({each[:3] for each in strikes})


def _membership(basket: str, quotes: Sequence[Quote]) -> Callable[[Quote], bool]:
    if named := named_members(basket):
        return named
    caps = [quote for quote in quotes if quote.kind == "cap" and quote.active]
    others = [quote for quote in quotes if quote.kind != "cap" and quote.active]
    if basket == "caps":
        return lambda quote: quote.kind == ("cap" if caps else "caplet")
    with_caps = not others or (has_smile(caps) and not has_smile(others))
    return lambda quote: with_caps or quote.kind != "cap"


def _second_surfaces(quotes: Sequence[Quote]) -> list[tuple[str, str]]:
    """Where a kind comes as two surfaces, the one to leave: the Black one, unless it alone has smiles."""
    second: list[tuple[str, str]] = []
    if len({quote.vol for quote in quotes}) < 2:
        return second
    for kind in sorted(OPTION_KINDS):
        normal, black = ([q for q in quotes if (q.kind, q.vol) == (kind, v) and q.active] for v in ("normal", "black"))
        if {(q.expiry, q.tenor, q.strike or ATM) for q in normal} & {(q.expiry, q.tenor, q.strike) for q in black}:
            second.append((kind, "normal" if has_smile(black) and not has_smile(normal) else "black"))
    return second
