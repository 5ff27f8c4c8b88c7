"""Bonds as people write them: keywords, the rows of a file, or the cells of the calculator."""

import datetime as dt
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from engine.curves.bonds.portfolio import Portfolio, Position, Quoted
from engine.curves.bonds.yields import LAST_PERIODS
from engine.errors import InputError
from engine.files.hints import Hints
from engine.files.importer import spelling
from engine.files.importer.cells import STRAY_CELLS, Sheet
from engine.files.importer.opening import open_sheets
from engine.files.importer.sizes import LOW_RATE
from engine.files.importer.tokens import plain
from engine.files.importer.written_dates import date_orders, read_date
from engine.market.quote import Message, Source
from engine.numerics.arrays import BP
from engine.products.bonds import DAY_COUNTS, Bill, Bond, from_32nds
from engine.products.terms import day_count_name, payments_a_year
from engine.progress import Progress

QUOTED: tuple[Quoted, ...] = ("price", "discount", "yield")
_RATES = ("coupon", "discount", "yield")
_HEADERS = {
    "name": r"name|id|bond|security|description", "coupon": r"(coupon|cpn)( rate)?", "maturity": r"maturity( date)?",
    "price": r"(clean )?price|clean", "yield": r"yield( to maturity)?|ytm", "discount": r"discount( rate)?",
    "face": r"face( value| amount)?|notional|nominal|par amount", "frequency": r"freq(uency)?",
    "day_count": r"day ?count", "settlement": r"settle(ment)?( date)?",
}  # fmt: skip

Value = float | str | None


def bond(
    *,
    maturity: dt.date | str,
    settlement: dt.date | str,
    coupon: Value = None,
    price: Value = None,
    yield_to_maturity: Value = None,
    discount: Value = None,
    face: float | str = 100.0,
    frequency: int | str | None = None,
    day_count: str | None = None,
    last_period: str = "compound",
    name: str = "",
) -> Position:
    """The yield, accrued interest, durations, DV01 and convexity of a bond or, without a coupon, of a bill.

    Give its clean `price` (99.73 or "99-23+"), its `yield_to_maturity`, or a bill's `discount` rate. Rates are
    decimals, or text such as "3.5%". Coupons are semiannual and ACT/ACT unless said otherwise.
    `last_period="simple"` gives a bond with one payment left a simple yield, as US dealers do.
    """
    if sum(each is not None for each in (price, yield_to_maturity, discount)) > 1:
        raise InputError("a price, a yield and a discount rate follow from each other; give only one")
    # With an exponent, 500.125 cannot be taken for a number with thousands.
    face = face if isinstance(face, str) else f"{face:.17e}"
    cells = {
        "name": name, "coupon": coupon, "maturity": maturity, "settlement": settlement, "price": price, "face": face,
        "yield": yield_to_maturity, "discount": discount, "frequency": frequency, "day_count": day_count,
    }  # fmt: skip
    return read_position({key: str(value) for key, value in cells.items() if value is not None}, last_period)


def bond_portfolio(
    bonds: str | Path | Iterable[Position],
    *,
    settlement: dt.date | str | None = None,
    last_period: str = "compound",
    date_order: str | None = None,
) -> Portfolio:
    """Totals and hedges of the results of `bond`, or of a CSV file or workbook with one bond a row.

    The keywords are for a file. Rows that cannot be read are left out, and listed in `warnings`.
    """
    if isinstance(bonds, str | Path):
        return read_portfolio(bonds, None if settlement is None else str(settlement), last_period, date_order)[0]
    positions = tuple(bonds) if isinstance(bonds, Iterable) else ()
    if not positions or not all(isinstance(each, Position) for each in positions):
        raise InputError("a portfolio is a file's path, or a list of one or more results of bond()")
    given = [read_date(str(settlement))] if settlement else []
    if len({*given, *(each.settlement for each in positions)}) > 1:
        raise InputError("the bonds settle on different days; give them one settlement date")
    return Portfolio(positions)


class FieldError(InputError):
    """An error in one field of a bond."""

    def __init__(self, field: str, text: str) -> None:
        super().__init__(text)
        self.field = field


def read_position(cells: Mapping[str, str], last_period: str = "compound", date_order: str | None = None) -> Position:
    """A rate without a sign is a decimal. Of several quotes the price stands, then the discount rate."""
    texts = {key: spelling.tidy(cell) for key, cell in cells.items()}
    # A coupon that failed to load must not make a bond a bill.
    texts = {
        key: text
        for key, text in texts.items()
        if text.strip("-") and (key == "coupon" or not spelling.is_missing(text))
    }
    rule = next((each for each in LAST_PERIODS if each == last_period), None)
    if rule is None:
        raise InputError(f"the last period cannot be '{last_period}'; use {' or '.join(LAST_PERIODS)}")
    values: dict[str, Any] = {}
    for key, text in texts.items():
        try:
            values[key] = _read_field(key, text, date_order)
        except InputError as error:
            raise FieldError(key, str(error)) from None
    for key in ("maturity", "settlement"):
        if key not in values:
            raise FieldError(key, f"no {key} date is given; write it like 2026-01-15")
    if not (quoted := next((key for key in QUOTED if key in values), None)):
        raise FieldError("price", "no quote is given; give a price, a yield, or a bill's discount rate")
    terms = {key: values[key] for key in ("frequency", "day_count") if key in values}
    # Lists give their bills a coupon of zero.
    if "coupon" not in values or (not values["coupon"] and "discount" in values):
        security: Bond | Bill = Bill.on(values["maturity"], terms.get("day_count"))
    else:
        security = Bond(values["coupon"], values["maturity"], **terms)
    face, name = values.get("face", 100.0), values.get("name", "")
    return Position.at(security, values["settlement"], quoted, values[quoted], face, name, rule)


def _read_field(key: str, text: str, date_order: str | None) -> object:
    if key in _RATES:
        number = spelling.read_number(text, key)
        if number.unit == "price" or (not number.unit and abs(number.size) >= spelling.SURELY_PERCENT):
            raise InputError(f"the {key} '{text}' needs its unit; write it like 3.5%, or as a decimal below 0.25")
        return number.decimal("decimal")
    match key:
        case "maturity" | "settlement":
            return read_date(text, date_order)
        case "price":
            return _price(text)
        case "face":
            return spelling.read_amount(text, key)
        case "frequency":
            try:
                return payments_a_year(text)
            except ValueError:
                raise InputError(f"a bond cannot pay '{text}' coupons a year; use 1, 2, 4 or 12") from None
        case "day_count":
            if (name := day_count_name(text)) not in DAY_COUNTS:
                raise InputError(f"'{text}' is not a day count; use {', '.join(DAY_COUNTS)}")
            return name
    return text


def _price(text: str) -> float:
    if (price := from_32nds(text)) is not None:
        return price
    if (number := spelling.as_number(text)) is None or number.unit == "bp":
        raise InputError(f"'{text[:40]}' is not a price; write it per 100, like 99.73 or 99-23+")
    return number.size


def with_units(key: str, texts: Sequence[str], header: str = "") -> tuple[list[str], list[Message]]:
    """A column of rates, each with its sign. Bare ones share a unit, which the header or their size shows."""
    bare = {text: number.size for text in texts if (number := spelling.as_number(text)) and not number.unit}
    largest, stated = max(map(abs, bare.values()), default=0.0), "pct" in plain(header)
    if not stated and largest <= LOW_RATE:
        return list(texts), []
    if not stated and largest < spelling.SURELY_PERCENT:
        raise InputError(f"a {key} of {largest:g} may be in percent or a decimal; write it like {largest:g}%")
    notes = [] if stated else [Message("note", f"the {key} is read in percent")]
    return [f"{text}%" if text in bare else text for text in texts], notes


def read_portfolio(
    path: str | Path,
    settlement: str | None,
    last_period: str = "compound",
    date_order: str | None = None,
    default_settlement: dt.date | None = None,
) -> tuple[Portfolio, list[Message]]:
    """A row that cannot be read is named, and the rest are kept. `settlement` outranks the file's column."""
    sheet, top, columns = _find_header(open_sheets(path, Progress()))
    rows = [row for row in range(top + 1, len(sheet.rows)) if _is_holding(sheet, row, columns)]
    table = {key: [sheet.cell(row, column) for row in rows] for key, column in columns.items()}
    messages = [Message("warning", sheet.warning)] if sheet.warning else []
    try:
        for key in (key for key in _RATES if key in table):
            table[key], notes = with_units(key, table[key], sheet.cell(top, columns[key]))
            messages += notes
        order = Hints.parse(date_order=date_order).date_order or _date_order(table)
        if settlement is None and default_settlement and "settlement" not in table:
            settlement = str(default_settlement)
            messages.append(Message("warning", f"{sheet.file}: has no settlement date, so {settlement} is used"))
        if settlement is not None:
            table["settlement"] = [str(read_date(settlement, order))] * len(rows)
        if len(set(table.get("settlement", ())) - {""}) != 1 and rows:
            raise InputError("the bonds need one settlement date; give --settlement, as in 2026-01-15")
    except InputError as error:
        raise InputError(f"{sheet.file}: {error}") from None
    if "face" not in columns:
        messages.append(Message("warning", f"{sheet.file}: has no column named face, so 100 of each bond is held"))
    positions, problems = [], []
    for at, row in enumerate(rows):
        cells = {key: texts[at] for key, texts in table.items()}
        try:
            if row in sheet.damaged or any(sheet.rows[row][len(sheet.rows[top]) :]):
                raise InputError(sheet.damaged.get(row, STRAY_CELLS))
            if "face" in cells and spelling.is_missing(cells["face"]):
                raise InputError("no face is given; fill it in, with 0 for a bond that is only there to hedge")
            positions.append(read_position(cells, last_period, order))
            messages += _disagreement(positions[-1], cells.get("yield", ""), sheet.source(row))
        except InputError as error:
            problems.append(Message("problem", f"{sheet.source(row)}: {error}"))
    if not positions:
        raise InputError(problems[0].text if problems else f"{sheet.file}: has no bonds under its header; add some")
    messages += problems
    return Portfolio(tuple(positions), [each.text for each in messages if each.level != "note"], not problems), messages


def _find_header(sheets: Sequence[Sheet]) -> tuple[Sheet, int, dict[str, int]]:
    for sheet in sheets:
        for row, cells in enumerate(sheet.rows[:200]):
            columns: dict[str, int] = {}
            for column, cell in enumerate(cells):
                words = re.sub(r"( in)? pct$", "", plain(cell))
                if key := next((key for key, names in _HEADERS.items() if re.fullmatch(names, words)), None):
                    if key in columns and key != "name":
                        raise InputError(f"{sheet.source(row)}: two columns give the {key}; remove one")
                    columns.setdefault(key, column)
            if "maturity" in columns and columns.keys() & set(QUOTED):
                return sheet, row, columns
    file = sheets[0].file if sheets else "the workbook"
    raise InputError(f"{file}: has no header of a portfolio; name the columns coupon, maturity, price (or yield), face")


def _is_holding(sheet: Sheet, row: int, columns: Mapping[str, int]) -> bool:
    """Remarks and totals are not, nor the hedge that `ratebench bond` prints."""
    first = next(filter(None, sheet.rows[row]), "#")
    figures = any(sheet.cell(row, column) for key, column in columns.items() if key != "name")
    remark = sum(map(bool, sheet.rows[row])) == 1 and not first[0].isdigit()
    return figures and not remark and not re.match(r"#|(total|hedged)$|hedge: ", first, re.I)


def _date_order(table: Mapping[str, Sequence[str]]) -> str | None:
    orders = date_orders([*table["maturity"], *table.get("settlement", ())])
    if len(orders) > 1:
        raise InputError(f"its dates can be read in more than one order; give --date-order {' or '.join(orders)}")
    return orders[0] if orders else None


def _disagreement(position: Position, written: str, place: Source) -> list[Message]:
    """A yield beside a price shows whether the conventions are the file's."""
    number = spelling.as_number(written)
    if number is None or abs(number.decimal("decimal") - position.yield_to_maturity) <= BP:
        return []
    text = f"the {position.quoted} gives a yield of {position.yield_to_maturity:.3%}, not {written}, and is used"
    return [Message("warning", f"{place}: {text}; check the settlement date, the frequency and the day count")]
