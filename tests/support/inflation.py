"""Small inflation markets, and prices through a parameter set's record."""

import datetime as dt
import json
import math
from dataclasses import replace

from engine import Market
from engine.catalog import MODELS
from engine.market.quote import Quote
from engine.models.inflation.pricing import price
from engine.pricing.valuation import PricingSettings
from engine.products.inflation import CONTRACTS
from engine.progress import Progress
from engine.study.study import Study
from tests.support.markets import market

TYPES = {each.type: each for each in CONTRACTS}
BREAKEVENS = {"1Y": 2.0, "2Y": 2.1, "3Y": 2.2, "4Y": 2.3, "5Y": 2.4}
LONG = BREAKEVENS | {"10Y": 2.5, "30Y": 2.6}
HOMES = {"EUHICPXT": ("EUR", "ESTR"), "USCPI": ("USD", "SOFR"), "UKRPI": ("GBP", "SONIA")}


def quotes(swaps=LONG, rows=(), date="2026-01-15", index="EUHICPXT", fixings=None, rate=0.04):
    """Nominal bonds are exp(-rate T) on every anniversary, and nothing rolls. `fixings` go by YYYY-MM."""
    currency, overnight = HOMES.get(index, HOMES["EUHICPXT"])
    nominal = [f"{overnight}:discount,,{n}Y,,{math.exp(-rate * n)},decimal," for n in (*range(1, 11), 60)]
    own = [f"inflation_swap,,{term},,{percent},%," for term, percent in swaps.items()]
    held = market([*nominal, *own, *rows], date, currency, index)
    past = [
        Quote(dt.date.fromisoformat(f"{month}-01"), currency, "cpi_fixing", index, level, unit="price")
        for month, level in (fixings or {}).items()
    ]
    plain = held.conventions.overriding(currency, overnight, {"roll": "unadjusted", "spot_lag": 0})
    return Market((*held.quotes, *past), conventions=plain)


def fit(source, **settings):
    model = MODELS["inflation"]
    return Study().calibrate(model, model.settings.parse(settings), source, Progress()).result


def valuation(result, kind, **terms):
    parameters, today = json.loads(json.dumps(result.parameters())), result.model.outlook.today
    return price(TYPES[kind].model_validate(terms), parameters, today, PricingSettings(), Progress())


def value(result, kind, **terms):
    return valuation(result, kind, **terms).value


def with_dynamics(result, dynamics):
    return replace(result, model=replace(result.model, dynamics=dynamics))


def said(result, level):
    return " | ".join(message.text for message in result.messages if message.level == level)
