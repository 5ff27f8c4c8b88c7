"""A parameter set's records as the engine's own objects."""

from collections import defaultdict, deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engine.curves.rate_options import RateOptions
from engine.files.parameter_set import FitRecord, ParameterSet, market_of
from engine.market.market import quote_record
from engine.market.quote import ATM, Quote
from engine.market.tenor import Tenor
from engine.pricing.model import Today
from engine.volatility.option_set import OptionSet

_TERMS = ("kind", "index", "expiry", "tenor", "strike", "vol")


class Fitted(NamedTuple):
    """A fit row, and its quote if the set holds it: only that knows its unit and a tranche's ends."""

    row: FitRecord
    quote: Quote | None

    @property
    def unit(self) -> str:
        return self.quote.usual_unit if self.quote else "decimal"


def fitted_quotes(held: ParameterSet) -> list[Fitted]:
    market = market_of(held)
    waiting: dict[tuple[object, ...], deque[Quote]] = defaultdict(deque)
    for quote in (*market.quotes, *market.abroad):
        record = quote_record(quote)
        waiting[quote.value, *(record[name] for name in _TERMS)].append(quote)
    queues = (waiting[row.market, *(getattr(row, name) for name in _TERMS)] for row in held.fit)
    return [Fitted(row, queue.popleft() if queue else None) for row, queue in zip(held.fit, queues, strict=True)]


def only_curves(held: ParameterSet) -> bool:
    """True if its parameters are its curves over again."""
    return held.parameters.keys() == held.curves.keys()


def years_covered(held: ParameterSet, today: Today) -> float:
    """The longest expiry plus tenor that lies on both curves and within the model's horizon."""
    horizon = Tenor.parse(held.settings.get("horizon") or "100Y").years
    return min(horizon, today.discount.times[-1] + 0.01, today.projection.times[-1] + 0.01)


def at_the_money(today: Today, terms: Sequence[tuple[str, Tenor, Tenor]]) -> RateOptions:
    """Swaptions or caplets from their kind, expiry and tenor, dated as quotes are."""
    rules = today.convention
    quotes = [
        Quote(today.discount.today, rules.currency, kind, rules.index, 0.01, expiry, tenor, ATM, "normal")
        for kind, expiry, tenor in terms
    ]
    options = OptionSet(quotes, rules, today.discount, today.projection)
    swap, is_caplet = options.part_optionlet, np.array([kind == "caplet" for kind, _, _ in terms])
    expiry, variance_time = options.expiry[swap], options.variance_time[swap]
    return RateOptions(
        options.swaps, swap, expiry, options.forward, is_caplet, variance_time, today.discount, today.projection
    )
