"""How people and spreadsheets spell dates."""

import datetime as dt
import re
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache

from engine.errors import InputError
from engine.files.importer.spelling import as_number, read_number

DATE_ORDERS = ("dmy", "mdy", "ymd")
_MONTHS = {
    name: number
    for number, names in enumerate(
        ("jan", "feb fév fev", "mar mär mrz", "apr avr", "may mai", "jun", "jul", "aug aoû", "sep",
         "oct okt", "nov", "dec dez déc"), 1)
    for name in names.split()
}  # fmt: skip
_MONTH = rf"(?:{'|'.join(_MONTHS)})(?:uary|ruary|ch|il|e|y|ust|t|tember|ober|ember|uar|ruar|z|i)?\.?"
_DAY = r"\d{1,2}(?:st|nd|rd|th)?"
_DATE = re.compile(
    rf"""(?<![\d.])(?:
      (?P<y1>\d{{4}})(?P<s1>[-/._ ])(?P<m1>\d\d?|{_MONTH})(?P=s1)(?P<d1>\d\d?)
    | (?P<y2>19[5-9]\d|20\d\d)(?P<m2>0[1-9]|1[0-2])(?P<d2>[0-3]\d)
    | (?P<d3>{_DAY})\.?[-/_ ]?(?P<m3>{_MONTH})[-/_ ,]{{0,2}}(?P<y3>\d{{4}}|\d\d)
    | (?<![a-z])(?P<m4>{_MONTH})[-/_ ](?P<d4>{_DAY})[-/_ ,]{{1,2}}(?P<y4>\d{{4}}|\d\d)
    | (?P<a>\d\d?)(?P<s>[-/._])(?P<b>\d\d?)(?P=s)(?P<c>\d{{4}}|\d\d)
    | (?P<a2>[0-3]\d)(?P<b2>[0-3]\d)(?P<c2>20\d\d)
    )(?!\d)""",
    re.X | re.I | re.A,
)
_NAMED_MONTH = re.compile(rf"(?P<month>{_MONTH})[-/ ']{{0,2}}(?P<year>(?:20)?\d\d)", re.I)
_ISO_MONTH = re.compile(r"(?P<year>20\d\d)-(?P<month>\d\d)")
_AROUND_DATE = re.compile(
    r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? |[ t]\d\d?:\d\d[\d:.]* ?(?:[ap]m)? ?(?:z|utc|[+-][\d:]+)?$",
    re.I,
)
_EXCEL_EPOCH = dt.date(1899, 12, 30)
_CENTURY_TURN = 62


def _date(year: str, month: str, day: str) -> dt.date | None:
    number = int(year)
    if len(year) <= 2:
        number += 1900 if number >= _CENTURY_TURN else 2000
    with suppress(ValueError, KeyError):
        if len(year) > 1 and 1900 < number < 2200:
            in_year = int(month) if month.isdigit() else _MONTHS[month[:3].lower()]
            return dt.date(number, in_year, int(day.lower().rstrip("stndrh")))
    return None


@lru_cache(maxsize=1 << 14)
def date_readings(text: str) -> dict[str, dt.date]:
    """What a date means in each order that can read it; under "" where it can mean only one day."""
    text = _AROUND_DATE.sub("", text[:60])
    if not (match := _DATE.fullmatch(text)):
        return {}
    for n in "1234":
        if match["y" + n]:
            date = _date(match["y" + n], match["m" + n], match["d" + n])
            return {"": date} if date else {}
    a, b, c = match.group("a", "b", "c") if match["a"] else match.group("a2", "b2", "c2")
    dates = {"dmy": _date(c, b, a), "mdy": _date(c, a, b), "ymd": _date(a, b, c) if len(c) == 2 else None}
    return {order: date for order, date in dates.items() if date}


def as_month(text: str) -> dt.date | None:
    """The first day of `Mar-26`, `March 2026` or `2026-03`."""
    match = _NAMED_MONTH.fullmatch(text) or _ISO_MONTH.fullmatch(text)
    return _date(match["year"], match["month"], "1") if match else None


def is_serial(text: str) -> bool:
    """Whether a number could be one of Excel's dates, from 1954 to 2119."""
    number = as_number(text)
    return number is not None and not number.unit and 20_000 <= number.size < 80_000


def read_date(text: str, order: str | None = None) -> dt.date:
    readings = date_readings(text)
    if date := readings.get("") or readings.get(order or ""):
        return date
    if not readings and is_serial(text):
        return _EXCEL_EPOCH + dt.timedelta(int(read_number(text).size))
    if not readings:
        raise InputError(f"'{text[:40]}' is not a date; write it like 2026-01-15")
    if order:
        raise InputError(f"'{text}' is not a date in the order {order}; correct it, or --date-order")
    orders = date_orders([text])
    if len(orders) > 1:
        raise InputError(f"'{text}' can be read in more than one order; give --date-order, or write 2026-01-15")
    return readings[orders[0]]


def date_orders(texts: Iterable[str]) -> list[str]:
    """The orders in which these dates may be written: none if it does not matter, several if it is open."""
    open_ = {text: readings for text in texts if (readings := date_readings(text)) and "" not in readings}
    if not open_:
        return []
    fields = [re.split(r"\D", _AROUND_DATE.sub("", text)) for text in open_]
    # Two-digit years come first only between hyphens, or where the last field changes the faster.
    year_first = "-" in next(iter(open_)) or len({f[0] for f in fields}) < len({f[-1] for f in fields})
    counts = {order: sum(order in each for each in open_.values()) for order in DATE_ORDERS}
    if not year_first and counts["dmy"] + counts["mdy"]:
        del counts["ymd"]
    # A stray cell does not unsettle a long column, but two orders that each own some dates do.
    best = max(counts.values())
    orders = [order for order, count in counts.items() if count == best]
    if len(open_) - best > len(open_) // 20:
        return [order for order, count in counts.items() if count]
    if "dmy" in orders and all(re.match(r"\d+\.", text) for text in open_):
        return ["dmy"]
    meanings = {tuple(each.get(order) for each in open_.values()) for order in orders}
    return orders if len(meanings) > 1 else orders[:1]


def dates_in(text: str) -> list[tuple[str, str]]:
    """Each date in a caption or a file's name, after the words that lead up to it."""
    return [
        (text[max(0, match.start() - 24) : match.start()], match[0])
        for match in _DATE.finditer(text)
        if date_readings(match[0])
    ]


def without_dates(text: str) -> str:
    return _DATE.sub(" ", text)
