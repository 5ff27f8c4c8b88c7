"""From a row's terms, dates or contract month to its quote's expiry and tenor."""

import datetime as dt

from engine.errors import InputError
from engine.files.importer import futures, spelling
from engine.files.importer.tickers import Terms
from engine.files.importer.written_dates import read_date
from engine.market import dates
from engine.market.conventions import Convention
from engine.market.tenor import Tenor
from engine.products.swaps import SwapTerms, build_swaps, spot_date

_DAYS_A_MONTH = 365.25 / 12


def times_of(
    terms: Terms, date: dt.date, date_order: str | None, indices_across: bool
) -> tuple[str, Tenor | None, Tenor | None]:
    """The kind, which a row's label may narrow, with the expiry and the tenor."""
    kind = terms["kind"]
    if kind in ("future", "fixing"):
        return kind, None, None
    expiry, tenor = terms.get("expiry"), terms.get("tenor")
    axes = [terms[key] for key in ("down", "across") if key in terms]
    if "bare" in terms and (terms.get("matrix") or kind == "correlation" or not (axes or expiry or "pair" in terms)):
        axes.append(terms["bare"])
    if "maturity_date" in terms:
        axes.append(_until(date, read_date(terms["maturity_date"], date_order), kind))
    if pair := terms.get("pair"):
        return _from_pair(pair, kind)
    if "end" in terms and expiry is not None:
        return kind, expiry, _length(expiry, terms["end"])
    if kind == "swap" and len(axes) == 2 and indices_across:
        return kind, None, axes[0]
    if len(axes) == 2:
        if kind not in ("swaption", "correlation"):
            raise InputError(f"a {kind} has one term, and this has two; correct the kind")
        return (kind, axes[1], axes[0]) if terms.get("rows") == "tenors" else (kind, axes[0], axes[1])
    if axes and kind in ("swaption", "caplet") and expiry is None:
        return kind, axes[0], tenor
    if kind == "cap" and expiry and tenor and tenor.years <= min(1, expiry.years) and not axes:
        return kind, None, expiry  # The second term is the index's.
    return kind, expiry if expiry or kind in ("fra", "correlation") else None, axes[0] if axes else tenor


def future_period(terms: Terms, date: dt.date, index: Convention, date_order: str | None) -> tuple[Tenor, Tenor]:
    """A future's start and length."""
    usual = futures.MONTH if index.index == "FEDFUNDS" else futures.QUARTER
    length = terms.get("length", usual) if index.overnight else index.tenor
    if "contract" in terms:
        contract = terms["contract"]
    elif "maturity_date" in terms:
        contract = futures.contract_on(
            read_date(terms["maturity_date"], date_order), "is_end" in terms, length, index.overnight
        )
    else:
        raise InputError("a future needs its contract month; write it like Mar-26 or SFRH6")
    return contract.start(date, length, index.overnight), length


def _length(start: Tenor, end: Tenor) -> Tenor:
    if end.months <= start.months:
        raise InputError(f"the period from {start} to {end} has no length; write a FRA like 3x9")
    return Tenor(end.months - start.months)


def _from_pair(pair: spelling.Pair, kind: str) -> tuple[str, Tenor, Tenor]:
    if pair is spelling.TOM_NEXT:
        return "deposit", pair.first, pair.second
    in_curve = kind in ("swap", "ois", "deposit") and (pair.bare or pair.dashed or pair.second.months % 12 > 0)
    if kind == "fra" or in_curve or (kind == "caplet" and (pair.bare or pair.dashed)):
        return "fra" if in_curve else kind, pair.first, _length(pair.first, pair.second)
    if pair.bare:
        return kind, Tenor(12 * pair.first.months), Tenor(12 * pair.second.months)
    return kind, pair.first, pair.second


def _until(date: dt.date, maturity: dt.date, kind: str) -> Tenor:
    """The tenor of an instrument that starts at spot."""
    days = (maturity - date).days
    if not 0 <= days <= 36525:
        raise InputError(f"the maturity {maturity} does not follow the date {date}; correct it, or give --date")
    if kind in ("discount", "zero", "bill", "bond"):
        return Tenor(days=days)
    # A traded instrument has a round term, which the spot lag and holidays lengthen by a few days.
    months = round((days - 2) / _DAYS_A_MONTH)
    if months and abs(days - 2 - months * _DAYS_A_MONTH) <= 6:
        return Tenor(months)
    if days < 28:
        return Tenor(days=days // 7 * 7 or 1)
    raise InputError(f"the maturity {maturity} is no round term from {date}; add a column of tenors")


def forward_start(date: dt.date, start: dt.date, index: Convention) -> Tenor | None:
    """The expiry, which counts from spot; None for a start that is not forward."""
    if start < date:
        raise InputError(f"the start {start} is before the date {date}; delete the row, or give --date")
    spot = dates.as_date(spot_date(date, index))
    if start <= spot:
        return None
    # Under a week, days are business days.
    for lead in (*_spans(spot, start, Tenor()), *(Tenor(days=days) for days in range(1, 7))):
        if lead and _ends(date, index, lead, Tenor(1))[0] == _rolled(start, index):
            return lead
    raise InputError(f"the start {start} is no term from spot, {spot}; write it like 3M")


def forward_length(date: dt.date, lead: Tenor, end: dt.date, index: Convention) -> Tenor:
    """The tenor that ends on this date, in whole months if it can be."""
    spot = dates.as_date(spot_date(date, index))
    start = _ends(date, index, lead, Tenor(1))[0]
    if not 0 < (end - start).days <= 36525:
        raise InputError(f"the end {end} does not follow the start {start}; correct it")
    for tenor in _spans(spot, end, lead):
        if tenor and _ends(date, index, lead, tenor)[1] == _rolled(end, index):
            return tenor
    raise InputError(f"the end {end} is no term from the start {start}; add a column of tenors")


def _spans(spot: dt.date, day: dt.date, lead: Tenor) -> list[Tenor]:
    """What may be added to `lead` to reach a day: whole months, or else days, after months if it is far."""
    days = (day - spot).days - lead.days
    months = max(0, round(days / _DAYS_A_MONTH) - lead.months)
    spans = [Tenor(months)]
    for whole in (months, months - 1) if months >= 12 else (0,):
        reached = dates.as_date(dates.add_months(dates.as_dates(spot), lead.months + whole))
        spans.append(Tenor(whole, (day - reached).days - lead.days))
    return [span for span in spans if span.days >= 0]


def _rolled(day: dt.date, index: Convention) -> dt.date:
    return dates.as_date(dates.adjust(dates.as_dates(day), index.calendar, index.roll))


def _ends(date: dt.date, index: Convention, lead: Tenor, tenor: Tenor) -> tuple[dt.date, dt.date]:
    leg = build_swaps(date, index, [SwapTerms(lead, tenor, True)]).fixed
    return dates.as_date(leg.start[0]), dates.as_date(leg.end[-1])
