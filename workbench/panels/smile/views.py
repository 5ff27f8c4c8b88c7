"""The smile models as the window offers them, and the places of the cube that one can look at."""

from collections import defaultdict
from typing import NamedTuple

from engine.fitting.result import FitRow
from engine.market.quote import Quote
from engine.market.tenor import Tenor
from engine.study.inspection import rate_of
from engine.study.study import Run
from engine.volatility.option_set import optionlets
from engine.volatility.smile import Underlying


class Place(NamedTuple):
    """A swaption, a caplet or a cap, at any strike."""

    kind: str
    expiry: Tenor
    tenor: Tenor

    @staticmethod
    def of(quote: Quote) -> "Place":
        return Place(quote.kind, quote.expiry or Tenor(), quote.tenor or Tenor())

    def __str__(self) -> str:
        return (
            f"{self.tenor} cap" if self.kind == "cap" and not self.expiry else f"{self.expiry}x{self.tenor} {self.kind}"
        )


def rows_by_place(run: Run) -> dict[Place, list[FitRow]]:
    """Of the instruments that the model prices. A cap brings its caplets, which have no rows."""
    places: dict[Place, list[FitRow]] = defaultdict(list)
    for row in run.result.rows:
        places[Place.of(row.quote)].append(row)
    shown = {place: rows for place, rows in places.items() if any(row.model is not None for row in rows)}
    for rows in [rows for place, rows in shown.items() if place.kind == "cap"]:
        for terms in optionlets(rows[0].quote, run.day.index):
            shown.setdefault(Place("caplet", terms.lead, terms.tenor), [])
    return shown


def rate_place(run: Run, place: Place) -> Place:
    """A cap stands for its last caplet, where one rate is needed."""
    if place.kind != "cap":
        return place
    quote = next(row.quote for row in run.result.rows if Place.of(row.quote) == place)
    last = optionlets(quote, run.day.index)[-1]
    return Place("caplet", last.lead, last.tenor)


def rate_at(run: Run, place: Place) -> Underlying:
    kind, expiry, tenor = rate_place(run, place)
    return rate_of(run, expiry, tenor, kind == "caplet")
