"""Which of a name's quotes its curve is fitted to, and at what recovery."""

import numpy as np

from engine.errors import InputError
from engine.fitting.result import left_out
from engine.market.dates import as_dates
from engine.market.quote import Message, Quote
from engine.models.credit.instruments import BOND_KINDS, SWAP_KINDS, Book, hazard_end
from engine.models.credit.name import Name
from engine.models.credit.settings import USUAL_RECOVERY, CreditSettings


def choose(book: Book, name: Name, settings: CreditSettings) -> None:
    for quote in name.quotes:
        if not quote.active:
            name.set_aside(quote, left_out(quote))
    _choose_recovery(name, settings)
    for quote in name.open_quotes(*SWAP_KINDS, *BOND_KINDS, "hazard"):
        _check_terms(book, name, quote)
    swaps, hazards, bonds = (name.open_quotes(*kinds) for kinds in (SWAP_KINDS, ("hazard",), BOND_KINDS))
    wanted = "all" if settings.instruments == "auto" and settings.recovery == "fit" else settings.instruments
    chosen = {"auto": swaps or hazards or bonds, "cds": swaps, "bonds": bonds, "all": swaps + bonds or hazards}[wanted]
    name.chosen = sorted(chosen, key=book.pillar)
    fitted = {id(quote) for quote in chosen}
    why = f"instruments={wanted}" if wanted != "auto" else "the CDS come first" if swaps else "hazard rates come first"
    for quote in (*swaps, *hazards, *bonds):
        if id(quote) not in fitted:
            name.set_aside(quote, why)
    for quote in bonds:
        _check_price(book, name, quote, id(quote) in fitted)
    if not settings.smoothed or chosen is hazards:
        _one_to_a_maturity(book, name)


def _choose_recovery(name: Name, settings: CreditSettings) -> None:
    quoted = name.open_quotes("recovery")
    given = settings.recovery if isinstance(settings.recovery, float) else None
    name.recovery = given if given is not None else quoted[0].value if quoted else USUAL_RECOVERY
    for quote in quoted[given is None :]:
        name.set_aside(quote, "the name's first is used" if given is None else f"recovery={given:g}")


def _check_terms(book: Book, name: Name, quote: Quote) -> None:
    if quote.kind == "hazard":
        if book.today.discount.time(as_dates([hazard_end(quote)]))[0] <= 0:
            name.set_aside(quote, "it spans no time")
        return
    try:
        if quote.kind == "cds_upfront" and quote.expiry:
            raise InputError("an upfront is for a swap that starts today; clear its expiry")
        if name.recovery == 1:
            raise InputError("a recovery of 100% leaves no loss to price; lower it")
        if (bond := book[quote].bond) and quote.value / 100 + bond.accrued <= 0:
            raise InputError("with its accrued interest the price is below zero; check it and the margin")
    except InputError as error:
        name.set_aside(quote, str(error).partition(";")[0], Message("problem", f"{quote}: {error}", quote))


def _check_price(book: Book, name: Name, quote: Quote, wanted: bool) -> None:
    bond = book[quote].bond
    assert bond
    riskless = bond.default_free_price
    if quote.value > riskless + 1e-9:
        text = f"{quote} at {quote.show()} is above its default-free value of {riskless:.3f}, the most attainable"
        if quote.value - 100 * bond.accrued <= riskless:
            text += f"; it may include the accrued interest of {100 * bond.accrued:.3f}"
        text += ". It is left out; correct or exclude it" if wanted else ". Check it"
        note = f"above its default-free value: the most attainable is {riskless:.3f}"
        name.set_aside(quote, note, Message("problem" if wanted else "warning", text, quote))


def _one_to_a_maturity(book: Book, name: Name) -> None:
    """The earlier in the list stands, and swaps come before bonds."""
    ends = as_dates([book.pillar(quote) for quote in name.chosen])
    quotes, times = name.chosen, book.today.discount.time(ends)
    for at in np.flatnonzero(np.diff(times) == 0) + 1:
        first = quotes[int(np.searchsorted(times, times[at]))]
        text = f"{quotes[at]} ends when {first} does, and is left out; exclude one, or set fit=tolerance"
        name.set_aside(quotes[at], f"same maturity: as the {first.label}", Message("warning", text, quotes[at]))
