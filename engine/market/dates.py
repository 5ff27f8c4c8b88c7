"""Calendars, date arithmetic and day counts, on whole arrays of dates."""

import datetime as dt
from functools import cache
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from engine.market.tenor import Tenor
from engine.numerics.arrays import Floats, Ints

Dates = NDArray[np.datetime64]
CalendarName = Literal["SOFR", "US-GOVERNMENT", "FEDWIRE", "TARGET", "LONDON", "TOKYO", "ZURICH", "WEEKENDS"]
DayCount = Literal["ACT/360", "ACT/365F", "30/360", "30E/360", "ACT/ACT"]
Roll = Literal["modified-following", "following", "unadjusted"]

DAY, _MONTH = np.timedelta64(1, "D"), np.timedelta64(1, "M")
_EPOCH = dt.date(1970, 1, 1).toordinal()
_YEARS = range(1970, 2101)


def _holidays(name: CalendarName) -> list[dt.date]:
    import holidays
    from dateutil.easter import easter

    def around_easter(*offsets: int) -> list[dt.date]:
        return [easter(year) + dt.timedelta(days) for year in _YEARS for days in offsets]

    def fixed(*days: tuple[int, int]) -> list[dt.date]:
        return [dt.date(year, month, day) for year in _YEARS for month, day in days]

    match name:
        case "US-GOVERNMENT":
            return list(holidays.financial_holidays("USGS", years=_YEARS))
        case "SOFR":
            # SOFR is not published on Good Friday, even when bonds trade for half a day.
            return _holidays("US-GOVERNMENT") + around_easter(-2)
        case "FEDWIRE":
            # The Federal Reserve moves a Sunday holiday to Monday, but not a Saturday one to Friday.
            days = holidays.country_holidays("US", years=_YEARS, observed=False)
            return [day + dt.timedelta(day.weekday() == 6) for day in days]
        case "TARGET":
            return list(holidays.financial_holidays("ECB", years=_YEARS))
        case "LONDON":
            # Bank holidays, since the exchange's own calendar starts only in 2000.
            return list(holidays.country_holidays("GB", subdiv="ENG", years=_YEARS))
        case "TOKYO":
            return list(holidays.financial_holidays("XJPX", years=_YEARS))
        case "ZURICH":
            return fixed((1, 1), (1, 2), (5, 1), (8, 1), (12, 25), (12, 26)) + around_easter(-2, 1, 39, 50)
        case "WEEKENDS":
            return []


@cache
def _business_days(name: CalendarName) -> np.busdaycalendar:
    return np.busdaycalendar(holidays=as_dates(_holidays(name)))


def as_dates(dates: object) -> Dates:
    if isinstance(dates, list) and dates and all(type(each) is dt.date for each in dates):
        # Several times as quick as numpy's own conversion.
        return np.array([each.toordinal() - _EPOCH for each in dates], dtype=np.int64).view("datetime64[D]")
    return np.asarray(dates, dtype="datetime64[D]")


def as_date(day: Dates) -> dt.date:
    return dt.date.fromisoformat(str(day))


def adjust(dates: Dates, calendar: CalendarName, roll: Roll) -> Dates:
    if roll == "unadjusted":
        return dates
    rule: Literal["following", "modifiedfollowing"] = "following" if roll == "following" else "modifiedfollowing"
    return as_dates(np.busday_offset(dates, 0, roll=rule, busdaycal=_business_days(calendar)))


def add_business_days(dates: Dates, days: int | Ints, calendar: CalendarName) -> Dates:
    return as_dates(np.busday_offset(dates, days, roll="following", busdaycal=_business_days(calendar)))


def add_months(dates: Dates, months: ArrayLike) -> Dates:
    """The same day of the month, or the month's last day where it has no such day."""
    month = dates.astype("datetime64[M]")
    target = month + np.asarray(months, dtype="timedelta64[M]")
    return as_dates(np.minimum(as_dates(target) + (dates - as_dates(month)), as_dates(target + _MONTH) - DAY))


def add_tenor(dates: Dates, tenor: Tenor) -> Dates:
    """Unadjusted."""
    return add_months(dates, tenor.months) + tenor.days * DAY


def month_end(dates: Dates) -> Dates:
    return as_dates(as_dates(dates.astype("datetime64[M]") + _MONTH) - DAY)


def third_wednesday(dates: Dates) -> Dates:
    """The IMM date of each date's month."""
    return as_dates(np.busday_offset(as_dates(dates.astype("datetime64[M]")), 2, roll="forward", weekmask="Wed"))


def is_last_business_day(dates: Dates, calendar: CalendarName) -> NDArray[np.bool_]:
    return np.asarray(adjust(dates + DAY, calendar, "following") > month_end(dates))


def year_fraction(start: Dates, end: Dates, day_count: DayCount) -> Floats:
    """ACT/ACT is the bond rule: a regular period counts as its half or whole year, however its ends were rolled."""
    if day_count == "ACT/ACT":
        years = (end - start).astype(float) / 365
        regular = np.rint(2 * years) / 2
        return np.where((regular > 0) & (np.abs(years - regular) < 0.025), regular, years)
    if day_count in ("ACT/360", "ACT/365F"):
        return (end - start).astype(float) / (360.0 if day_count == "ACT/360" else 365.0)
    first_month, last_month = start.astype("datetime64[M]"), end.astype("datetime64[M]")
    first_day = np.minimum((start - as_dates(first_month)).astype(int) + 1, 30)
    last_day = (end - as_dates(last_month)).astype(int) + 1
    last_day = np.where((day_count == "30E/360") | (first_day == 30), np.minimum(last_day, 30), last_day)
    return np.asarray((30 * (last_month - first_month).astype(int) + last_day - first_day) / 360.0)
