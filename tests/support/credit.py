"""Small credit markets, and the figures of one trade."""

import datetime as dt
import math

import engine
from engine.catalog import MODELS
from engine.files.hints import Hints
from engine.files.importer.scan import scan_text
from engine.files.trades import read_trades
from engine.pricing.valuation import PricingSettings
from engine.progress import Progress
from engine.study.pricing import today_of

HEADER = "date,currency,kind,index,expiry,tenor,strike,value,unit,attachment,detachment"
DATE = dt.date(2026, 1, 15)


def market(*rows, date=DATE, rate=0.04):
    """Each row is a quote file's, from its kind on. Discount factors are at a flat continuous rate."""
    curve = [f"discount,SOFR,,{days}D,,{math.exp(-rate * days / 365)!r},decimal" for days in (365, 3650, 21900)]
    return scan_text("\n".join([HEADER, *(f"{date},USD,{row}" for row in (*curve, *rows))]), Hints()).market()


def spreads(name="ACME", **by_tenor):
    """`y5=120` is a five-year CDS at 120 bp, and `m6` one of six months."""
    return [f"cds,{name},,{tenor[1:]}{tenor[0]},,{value!r},bp" for tenor, value in by_tenor.items()]


def fit(*rows, model="credit", date=DATE, rate=0.04, **settings):
    return engine.calibrate(model, market(*rows, date=date, rate=rate), **settings)


def appraise(calibration, trade, **settings):
    (read,) = read_trades(trade)
    assert read.contract, read.fault
    pricer, today = MODELS[calibration.model].pricer, today_of(calibration._set)
    return pricer(read.contract, calibration.parameters, today, PricingSettings(**settings), Progress())
