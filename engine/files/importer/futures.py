"""Short-rate futures: their codes, their months, and the periods that these stand for."""

import datetime as dt
import re
from typing import Any, NamedTuple

from engine.errors import InputError
from engine.files.importer.written_dates import as_month
from engine.market.dates import as_date, as_dates, third_wednesday
from engine.market.tenor import Tenor

MONTH, QUARTER = Tenor(1), Tenor(3)
_LETTERS = "FGHJKMNQUVXZ"
# The roots of the exchanges, Bloomberg and LSEG.
_PRODUCTS = {
    "SFR SR3 SRA": ("USD", "SOFR", QUARTER), "SER SR1": ("USD", "SOFR", MONTH), "FF ZQ": ("USD", "FEDFUNDS", MONTH),
    "ED GE": ("USD", "LIBOR3M", QUARTER), "ER FEI FEU3": ("EUR", "EURIBOR3M", QUARTER),
    "TKY ER3 ESR": ("EUR", "ESTR", QUARTER), "SFI SO3 SON3": ("GBP", "SONIA", QUARTER),
    "SSY SA3": ("CHF", "SARON", QUARTER),
}  # fmt: skip
ROOTS = {root: product for roots, product in _PRODUCTS.items() for root in roots.split()}
_CODE = re.compile(rf"({'|'.join(ROOTS)}) ?([{_LETTERS}])(\d\d?)(?: COMDTY)?")
_BARE_CODE = re.compile(r"([HMUZ])(\d\d?)")


class Contract(NamedTuple):
    """A contract month. A `year` below 10 is only its last digit."""

    year: int
    month: int

    def earlier(self, months: int) -> "Contract":
        year, month = divmod(12 * self.year + self.month - 1 - months, 12)
        return Contract(year, month + 1)

    def first_day(self, length: Tenor, overnight: bool) -> dt.date:
        """A one-month overnight contract covers its calendar month; any other starts on the third Wednesday."""
        first = dt.date(self.year, self.month, 1)
        return first if overnight and length == MONTH else as_date(third_wednesday(as_dates(first)))

    def start(self, date: dt.date, length: Tenor, overnight: bool) -> Tenor:
        """The start of the period, in days from `date`. InputError if the contract has expired."""
        known = self
        if self.year < 10:
            # December's contract still trades in the next year.
            known = self._replace(year=date.year - 1 + (self.year - date.year + 1) % 10)
        first = known.first_day(length, overnight)
        if date > (known.earlier(-length.months).first_day(length, overnight) if overnight else first):
            raise InputError(f"the future that starts on {first} has expired by {date}; delete it, or check the date")
        return Tenor(days=(first - date).days)


def _coded(letter: str, digits: str) -> Contract:
    return Contract(int(digits) + 2000 * (len(digits) == 2), _LETTERS.index(letter) + 1)


def as_contract(text: str) -> Contract | None:
    """`Mar-26`, `March 2026`, `2026-03` or a quarterly code such as `H26`."""
    if code := _BARE_CODE.fullmatch(text):
        return _coded(code[1], code[2])
    month = as_month(text)
    return Contract(month.year, month.month) if month else None


def code_terms(text: str) -> dict[str, Any] | None:
    """What a code such as `SFRZ5` or `SR3H26` says."""
    if not (code := _CODE.fullmatch(text)):
        return None
    currency, index, length = ROOTS[code[1]]
    contract = _coded(code[2], code[3])
    return {"currency": currency, "kind": "future", "index": index, "length": length, "contract": contract}


def contract_on(day: dt.date, is_end: bool, length: Tenor, overnight: bool) -> Contract:
    """The contract that a list names by a date. A spreadsheet turns Mar-26 into the first of March."""
    contract = Contract(day.year, day.month)
    # An overnight contract trades until its period ends, any other until it starts.
    return contract.earlier(length.months) if is_end and overnight and length != MONTH and day.day > 1 else contract
