"""The hazard rates' volatility, from quotes of CDS options at the money."""

import datetime as dt
from collections import defaultdict
from dataclasses import replace

import numpy as np

from engine.errors import InputError
from engine.fitting.result import FitRow
from engine.fitting.target import out_of_reach
from engine.market.dates import as_dates
from engine.market.quote import ATM, Message, Quote
from engine.models.credit.instruments import Book
from engine.models.credit.market_model import volatility_share
from engine.models.credit.name import Name
from engine.products.terms import date_of


def fit_volatility(book: Book, name: Name, otherwise: float) -> list[FitRow]:
    """Constant between expiries. Where one expiry has several tenors, the best fit to them."""
    assert name.curve
    curve, discount = name.curve, book.today.discount
    by_expiry: dict[dt.date, list[tuple[Quote, float]]] = defaultdict(list)
    for quote in name.open_quotes("cds_vol"):
        expiry = date_of(quote.expiry, quote.date) if quote.expiry else quote.date
        try:
            if expiry <= quote.date + dt.timedelta(1) or quote.strike not in (None, ATM):
                raise InputError("only options at the money, and with over a day to run, are fitted")
            share = volatility_share(curve, discount, expiry, book[quote].maturity)
            by_expiry[expiry].append((quote, share))
        except InputError as error:
            name.set_aside(quote, str(error), Message("warning", f"{quote} is left out: {error}", quote))
    times, variances, rows = [0.0], [0.0], []
    for expiry, options in sorted(by_expiry.items()):
        time = float(discount.time(as_dates([expiry]))[0])
        level = sum(q.weight * share * q.value for q, share in options) / sum(q.weight * s**2 for q, s in options)
        if level**2 * time >= variances[-1]:
            times.append(time)
            variances.append(level**2 * time)
        for quote, share in options:
            model = share * (variances[-1] / time) ** 0.5
            if times[-1] != time:
                name.set_aside(quote, *out_of_reach(quote, model, []))
            rows.append(FitRow(quote, model, times[-1] == time, name.notes.get(id(quote), "")))
    volatilities = np.sqrt(np.diff(variances) / np.diff(times)) if by_expiry else np.array([otherwise])
    name.curve = replace(curve, volatility_times=np.array(times[1:-1]), volatilities=volatilities)
    return rows
