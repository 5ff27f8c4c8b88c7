"""From the dates on which a forward instrument starts and ends to its expiry and tenor."""

import datetime as dt

from engine.errors import InputError
from engine.market import dates
from engine.market.conventions import Convention
from engine.market.tenor import Tenor
from engine.products.swaps import SwapTerms, build_swaps, spot_date

DAYS_A_MONTH = 365.25 / 12


def until(date: dt.date, maturity: dt.date, kind: str) -> Tenor:
    """The tenor of an instrument that starts at spot."""
    days = (maturity - date).days
    if not 0 <= days <= 36525:
        raise InputError(f"the maturity {maturity} does not follow the date {date}; correct it, or give --date")
    if kind in ("discount", "zero", "bill", "bond"):
        return Tenor(days=days)
    # A traded instrument has a round term, which the spot lag and holidays lengthen by a few days.
    months = round((days - 2) / DAYS_A_MONTH)
    if months and abs(days - 2 - months * DAYS_A_MONTH) <= 6:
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
    months = max(0, round(days / DAYS_A_MONTH) - lead.months)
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
