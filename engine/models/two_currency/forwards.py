"""The foreign discount curve on which FX forwards and cross-currency basis swaps are fair."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from engine.curves.bootstrap import Curves
from engine.curves.curve import Curve
from engine.errors import MissingQuotes
from engine.fitting.result import FitRow, left_out
from engine.market.conventions import Convention
from engine.market.dates import Dates
from engine.market.market import Day
from engine.market.quote import Message, Quote
from engine.market.tenor import Tenor
from engine.numerics.arrays import BP, Floats
from engine.products.swaps import Leg, SwapTerms, build_swaps, spot_date

# The widest average spread over the foreign currency's own curve that a quote may imply.
_WIDEST_SPREAD = 0.1


@dataclass(frozen=True, eq=False)
class Forwards:
    spot: float
    """Domestic units for a foreign one, settled today."""
    discount: Curve
    rows: list[FitRow]
    messages: list[Message]


def fit_forwards(day: Day, home: Curves, abroad: Curves) -> Forwards:
    """Outright forwards come first; basis swaps carry the curve on beyond the last of them."""
    assert day.foreign
    pair = day.foreign.index.currency + day.index.currency
    spots = [quote for quote in day.of_kind({"fx"}) if not quote.tenor and quote.active]
    if not spots:
        raise MissingQuotes(f"there is no {pair} spot rate on {day.date}; add a quote of the kind fx, with no tenor")
    spot = min(spots, key=lambda quote: quote.index != pair)
    quotes = [quote for quote in day.of_kind({"fx", "xccy_basis"}) if quote.tenor]
    instruments = _Instruments(day, home.discount, abroad.discount, spot)
    legs = {id(quote): instruments.leg(quote) for quote in quotes}
    basis, messages = _Basis(abroad.discount, abroad.discount.dates[:1], np.zeros(1)), []
    rows = [FitRow(each, note="the other way round is used") for each in spots if each is not spot]
    notes = {id(quote): left_out(quote) for quote in quotes if not quote.active}
    for quote in sorted(quotes, key=lambda each: (each.kind != "fx", each.maturity.years, each.index != pair)):
        leg = legs[id(quote)]
        if id(quote) in notes or leg.end[-1] <= basis.dates[-1]:
            notes.setdefault(id(quote), "another quote covers its term")
        elif longer := basis.solved(leg.end[-1:], instruments.implied(quote, leg), quote.value):
            basis = longer
        else:
            notes[id(quote)] = "it is far from what the two curves imply"
            text = f"{quote} at {quote.show()} is left out, since {notes[id(quote)]}; check its value and unit"
            messages.append(Message("problem", text, quote))
    discount = basis.curve()
    for quote in quotes:
        model, note = instruments.implied(quote, legs[id(quote)])(discount), notes.get(id(quote), "")
        gap = model / quote.value - 1 if quote.kind == "fx" else model - quote.value
        rows.append(FitRow(quote, model, not note, note, gap / BP))
    if len(basis.dates) == 1:
        messages.append(Message("note", f"there are no {pair} forwards or basis swaps, so the basis is taken as zero"))
    rows.insert(0, FitRow(spot, spot.value, True, miss=0.0))
    return Forwards(instruments.spot_today(discount), discount, rows, messages)


@dataclass(frozen=True, eq=False)
class _Basis:
    """What is added to the log discount factors of the foreign currency's own curve, from today on."""

    own: Curve
    dates: Dates
    spreads: Floats

    def curve(self) -> Curve:
        nodes = np.union1d(self.own.dates, self.dates)
        times, at = self.own.time(self.dates), self.own.time(nodes)
        # Beyond the last quote the spread keeps its average.
        spreads = np.where(
            at > times[-1], at * self.spreads[-1] / (times[-1] or 1.0), np.interp(at, times, self.spreads)
        )
        return Curve(nodes, self.own.log_discount(at) + spreads, self.own.day_count)

    def solved(self, end: Dates, implied: Callable[[Curve], float], quoted: float) -> "_Basis | None":
        from scipy.optimize import brentq

        def longer(spread: float) -> _Basis:
            return _Basis(self.own, np.append(self.dates, end), np.append(self.spreads, spread))

        def miss(spread: float) -> float:
            return implied(longer(spread).curve()) - quoted

        reach = _WIDEST_SPREAD * max(float(self.own.time(end)[0]), 0.02)
        return longer(brentq(miss, -reach, reach, xtol=1e-15)) if miss(-reach) * miss(reach) < 0 else None


class _Instruments:
    """All settle two days on, in both calendars. A basis swap has quarterly overnight legs and constant notionals."""

    def __init__(self, day: Day, home: Curve, abroad: Curve, spot: Quote) -> None:
        assert day.foreign
        self._day, self._home, self._abroad = day, home, abroad
        self._base = day.foreign.index.currency
        self._spot = spot.value if spot.index.startswith(self._base) else 1 / spot.value
        terms = {"spot_lag": 2, "payment_lag": 0, "floating_frequency": Tenor(3), "day_count": "ACT/360"}
        self._terms: Convention = day.discount_index.model_copy(update=terms)
        calendars = (self._terms.model_copy(update={"calendar": each.index.calendar}) for each in (day, day.foreign))
        self._start = np.array([max(spot_date(day.date, each) for each in calendars)]).ravel()
        self._settlement = home.time(self._leg(Tenor(1), True).start)

    def leg(self, quote: Quote) -> Leg:
        return self._leg(quote.maturity, quote.kind == "fx")

    def spot_today(self, foreign: Curve) -> float:
        return self._spot * float((self._home.discount(self._settlement) / foreign.discount(self._settlement))[0])

    def implied(self, quote: Quote, leg: Leg) -> Callable[[Curve], float]:
        """The quote's fair value on a foreign discount curve."""
        home, direct = self._home, quote.index.startswith(self._base)
        times = home.time(np.append(leg.start[:1], leg.end))
        at_home = home.discount(times) / home.discount(times[:1])
        growth = np.exp(-np.diff(self._abroad.log_discount(times)))

        def fair(foreign: Curve) -> float:
            abroad = foreign.discount(times) / foreign.discount(times[:1])
            if quote.kind == "fx":
                return float(self._spot * abroad[-1] / at_home[-1]) ** (1 if direct else -1)
            # The domestic leg is worth par. The spread is on the pair's first currency.
            excess = float((growth - 1) @ abroad[1:] + abroad[-1] - 1)
            return -excess / float(leg.accrual @ abroad[1:]) if direct else excess / float(leg.accrual @ at_home[1:])

        return fair

    def _leg(self, tenor: Tenor, whole: bool) -> Leg:
        return build_swaps(self._day.date, self._terms, [SwapTerms(Tenor(), tenor, whole)], self._start).floating
