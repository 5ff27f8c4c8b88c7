"""Option quotes that no model can use. Each screen moves them to `unpriced`, with the reason."""

from collections.abc import Callable, Sequence
from operator import attrgetter

from engine.curves.bootstrap import Curves
from engine.fitting.result import FitRow
from engine.market.conventions import Convention
from engine.market.quote import ATM, Message, Quote, in_unit
from engine.numerics.arrays import BP
from engine.volatility.option_set import OptionSet, optionlets

# An option may outlast the projection curve by this factor; beyond it the forward is a guess.
_FURTHEST_REACH = 3.0
_is_active = attrgetter("active")


def screen_dates(
    quotes: Sequence[Quote],
    convention: Convention,
    curves: Curves,
    unpriced: list[FitRow],
    matters: Callable[[Quote], bool] = _is_active,
) -> tuple[list[Quote], list[Message]]:
    """Caps with no caplet, and options far past the end of the curve."""
    limit = _FURTHEST_REACH * float(curves.projection.times[-1]) + 0.1
    kept, far = [], 0
    for quote in quotes:
        years = quote.years
        if years <= 1 and quote.kind == "cap" and not optionlets(quote, convention):
            unpriced.append(FitRow(quote, note="its only period is already fixed"))
        elif years > limit:
            unpriced.append(FitRow(quote, note=f"far beyond the {convention.index} curve"))
            far += matters(quote)
        else:
            kept.append((years, quote))
    messages = []
    if far:
        text = (
            f"the {convention.index} curve ends on {curves.projection.dates[-1]}, far short of {far} options, "
            f"which are not fitted; add longer {convention.index} quotes, or choose another --index"
        )
        messages.append(Message("problem", text))
    for name, curve in curves.by_index.items():
        if curve not in (curves.discount, curves.projection):
            continue
        reach = float(curve.times[-1]) + 0.1
        if past := len([quote for years, quote in kept if years > reach and matters(quote)]):
            text = f"the {name} curve ends on {curve.dates[-1]}; {past} options run past it, on its last forward rate"
            messages.append(Message("warning", f"{text}. Add longer {name} quotes"))
    return [quote for _, quote in kept], messages


def screen_prices(
    quotes: list[Quote],
    convention: Convention,
    curves: Curves,
    unpriced: list[FitRow],
    messages: list[Message],
    matters: Callable[[Quote], bool] = _is_active,
    least_value: float = 0.0,
) -> list[Quote]:
    """Black quotes on a forward or strike that is not positive once shifted, and strikes with no time value."""
    doubtful = [quote for quote in quotes if quote.vol == "black" or quote.strike != ATM]
    if not doubtful:
        return quotes
    options = OptionSet(doubtful, convention, curves.discount, curves.projection)
    values = options.values(options.market, options.quoted)[0].tolist()
    dropped = set()
    for quote, rate, value in zip(doubtful, options.lowest_rate().tolist(), values, strict=True):
        # Within a basis point of the floor, a Black price is too small to carry a volatility.
        if quote.vol == "black" and rate + quote.shift < BP:
            note = f"Black's formula cannot price a rate of {in_unit(round(rate, 6), '%')}"
            remedy = "give its shift, or quote it as normal"
        elif value < least_value:
            note, remedy = "too far from the money to have a time value", "quote a strike nearer the money"
        else:
            continue
        unpriced.append(FitRow(quote, note=note))
        dropped.add(id(quote))
        if matters(quote):
            messages.append(Message("problem", f"{quote}: {note}; {remedy}", quote))
    return [quote for quote in quotes if id(quote) not in dropped]
