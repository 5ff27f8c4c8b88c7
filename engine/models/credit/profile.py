"""What there is to see of a calibrated name."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from engine.fitting.result import FitRow
from engine.market.dates import as_date, as_dates
from engine.market.tenor import Tenor
from engine.models.credit.calibration import Credit
from engine.models.credit.instruments import BOND_KINDS, SWAP_KINDS
from engine.models.credit.measures import Forwards, forwards_of
from engine.models.credit.survival import CreditCurve
from engine.models.credit.swaps import default_swap, maturity_of, par_spreads, swap_values
from engine.numerics.arrays import BP, Floats
from engine.products.terms import date_of
from engine.progress import Progress

_SHORTEST, _POINTS = Tenor(60), 60


class Basis(NamedTuple):
    """A bond's z-spreads, of its market price and of its price on the name's curve."""

    row: FitRow
    time: float
    market: float
    model: float
    default_free_price: float


class Profile(NamedTuple):
    curve: CreditCurve
    forwards: Forwards
    par_times: Floats
    par_spreads: Floats
    quoted_times: Floats
    quoted_spreads: Floats
    """An upfront counts as its par spread."""
    bonds: list[Basis]


def profile_of(credit: Credit, name: str) -> Profile:
    curve, book = credit.curves[name], credit.book
    discount, rows = book.today.discount, [row for row in credit.rows if row.quote.index == name]
    swaps, bonds = (_priced(rows, kinds) for kinds in (SWAP_KINDS, BOND_KINDS))
    swaps = [row for row in swaps if not row.quote.expiry]
    quoted = [book[row.quote].maturity for row in swaps]
    last = max(as_date(curve.dates[-1]), date_of(_SHORTEST, discount.today), *(book[r.quote].maturity for r in bonds))
    days = np.linspace(30, (last - discount.today).days, _POINTS).astype(int)
    ends = sorted({*quoted, *(date_of(Tenor(days=int(each)), discount.today) for each in days)})
    spreads = dict(zip(ends, par_spreads(curve, discount, ends, credit.style).tolist(), strict=True))
    return Profile(
        curve,
        forwards_of(curve, book.today, last),
        discount.time(as_dates(ends)),
        np.array(list(spreads.values())),
        discount.time(as_dates(quoted)),
        np.array([spreads[end] - (row.miss or 0.0) * BP for row, end in zip(swaps, quoted, strict=True)]),
        sorted((_basis(credit, row) for row in bonds), key=lambda each: each.time),
    )


def _priced(rows: Sequence[FitRow], kinds: Sequence[str]) -> list[FitRow]:
    return [row for row in rows if row.quote.kind in kinds and row.miss is not None]


def _basis(credit: Credit, row: FitRow) -> Basis:
    bond = credit.book[row.quote].bond
    assert bond
    market = bond.z_spread(row.quote.value / 100 + bond.accrued)
    return Basis(row, float(bond.times[-1]), market, market + (row.miss or 0.0) * BP, bond.default_free_price)


@dataclass(frozen=True)
class Overview:
    """A name in one line: par spreads at `YEARS`, and survival and recovery at five years."""

    YEARS: ClassVar = (1, 5, 10)

    name: str
    spreads: Floats
    survival: float
    recovery: float
    fitted: int
    left_out: int


def overviews_of(credit: Credit, progress: Progress) -> list[Overview]:
    discount, five = credit.book.today.discount, np.array([5.0])
    ends = [maturity_of(Tenor(12 * years), discount.today, credit.style) for years in Overview.YEARS]
    swaps = [default_swap(credit.style, discount, discount.today, end) for end in ends]
    kinds = (*SWAP_KINDS, *BOND_KINDS, "hazard")
    counts, found = Counter((row.quote.index, row.used) for row in credit.rows if row.quote.kind in kinds), []
    for name, curve in credit.curves.items():
        progress.check()
        protection, annuity = swap_values(swaps, curve, discount)
        at_five = float(curve.survival(five)[0]), float(curve.recovery(five)[0])
        found.append(Overview(name, protection / annuity, *at_five, counts[name, True], counts[name, False]))
    return found
