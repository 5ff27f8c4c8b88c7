"""Small synthetic markets, written as quote files are."""

import datetime as dt

from engine import Market
from engine.catalog import MODELS
from engine.files.hints import Hints
from engine.files.quote_file import quote_from_row
from engine.market.quote import Source

COLUMNS = ("kind", "expiry", "tenor", "strike", "value", "unit", "vol", "shift", "versus")
HEADER = "date,currency,kind,index,expiry,tenor,strike,value,unit,vol\n"


def market(rows, date="2026-01-15", currency="USD", index="SOFR"):
    """Each row is `kind,expiry,tenor,strike,value,unit,vol,shift,versus`, after `INDEX:` if it is not on `index`."""
    hints, quotes = Hints(date=dt.date.fromisoformat(date), currency=currency), []
    for number, row in enumerate(rows, 1):
        own, _, row = row.rpartition(":")
        cells = {name: cell for name, cell in zip(COLUMNS, row.split(","), strict=False) if cell}
        quotes.append(quote_from_row(cells | {"index": own or index}, hints, Source("synthetic.csv", f"row {number}")))
    return Market(tuple(quotes))


def flat_curve(percent=3.0, kind="ois", terms=(1, 2, 5, 10, 30)):
    return [f"{kind},,{years}Y,,{percent},%" for years in terms]


def matrix(vol, expiries=("3M", "1Y", "2Y", "3Y", "5Y"), tenors=(1, 2, 3, 5)):
    """ATM swaptions at `vol(expiry in years, tenor)` bp normal."""
    return [f"swaption,{e},{t}Y,ATM,{vol(years(e), t)},bp,normal" for e in expiries for t in tenors]


def years(term):
    return int(term[:-1]) / {"W": 365 / 7, "M": 12, "Y": 1}[term[-1]]


def humped(expiry, tenor):
    return round(80 + 12 * expiry / (1 + 0.3 * expiry**2) - 1.5 * tenor, 2)


def small_market():
    return market(flat_curve() + matrix(humped))


def repriced(source, calibration):
    """The market with every fitted quote moved to the model's value."""
    for row in calibration.fit.query("used").itertuples():
        expiry = row.expiry if isinstance(row.expiry, str) else None
        source = source.edit(row.kind, expiry, row.tenor, row.strike, value=row.model)
    return source


def sample_for(model):
    return MODELS[model].sample
