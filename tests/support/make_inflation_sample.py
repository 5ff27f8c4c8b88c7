"""Writes the synthetic inflation sample: `python -m tests.support.make_inflation_sample`.

Swaps are smooth made-up curves. Options are a made-up market model's prices, with some noise, rounded.
"""

import math
import random
from dataclasses import replace

import resources
from engine.catalog import MODELS
from engine.models.inflation.market_model import MarketModel, ZeroCouponSmiles
from engine.models.inflation.options import Strip
from engine.progress import Progress
from engine.study.study import Study
from tests.support.markets import HEADER, market

DATE, INDEX = "2026-01-15", "EUHICPXT"
SWAPS = (1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 12, 15, 20, 25, 30)
OPTIONS = (1, 2, 3, 5, 7, 10, 15, 20, 30)
SEASONS = (0.9905, 0.9935, 1.0015, 1.0045, 1.0045, 1.0045, 1.0005, 1.0005, 1.0015, 1.0025, 0.9985, 0.9982)
TRUTH = MarketModel(
    times=OPTIONS,
    volatility=[0.0062 + 0.0032 * math.exp(-n / 6) for n in OPTIONS],
    rho=[0.1 + 0.2 * math.exp(-n / 8) for n in OPTIONS],
    nu=[(0.6 + 0.7 * (1 - math.exp(-n / 7))) / math.sqrt(n) for n in OPTIONS],
    decay=0.08,
    zero_coupon=ZeroCouponSmiles(times=[1, 30], scale=[1.0, 1.0], rho=[0.3, -0.05], nu=[0.7, 0.16]),
)


def rates():
    for n in (1, 2, 3, 5, 7, 10, 15, 20, 25, 30):
        yield f"ESTR:ois,,{n}Y,,{3.05 - 1.2 * math.exp(-n / 8):.3f},%,"
    for expiry in (1, 2, 5, 10):
        for tenor in (2, 5, 10, 20):
            yield f"ESTR:swaption,{expiry}Y,{tenor}Y,ATM,{74 - 0.5 * expiry - 0.45 * tenor:.1f},bp,normal"


def swaps():
    for n in SWAPS:
        yield f"{INDEX}:inflation_swap,,{n}Y,,{2.28 - 0.56 * math.exp(-n / 13):.4f},%,"
    for month, factor in enumerate(SEASONS, 1):
        yield f"{INDEX}:seasonality,,{month}M,,{factor},decimal,"


def fixings():
    for at in range(35):
        level = 121.4 * SEASONS[at % 12] * math.exp(0.0019 * at + 0.006 * (1 - math.exp(-at / 6)))
        yield f"{2023 + at // 12}-{at % 12 + 1:02}-01,EUR,cpi_fixing,{INDEX},,,,{level:.2f},price,"


def fitted(rows):
    model = MODELS["inflation"]
    return Study().calibrate(model, model.settings(), market(rows, DATE, "EUR"), Progress()).result


def lines():
    rows, noise = [*rates(), *swaps()], random.Random(12)
    plain = fitted(rows).yoy_rates(30)[0]
    rows += [f"{INDEX}:yoy_swap,,{n}Y,,{100 * plain[n - 1] - 0.0024 * (n - 1):.4f},%," for n in OPTIONS]
    model = fitted(rows).model
    for family, terms in (("yoy", OPTIONS), ("zc", OPTIONS[1:])):
        sides = {"floor": (0, 1, 1.5), "cap": (2.5, 3, 4)} if family == "zc" else None
        sides = sides or {"floor": (-1, 0, 1, 1.5), "cap": (2, 2.5, 3, 4, 5)}
        blank = [f"{INDEX}:{family}_{side},,{n}Y,{k}%,1,bp," for n in terms for side in sides for k in sides[side]]
        for row in Strip(market(blank, DATE, "EUR").quotes, model).rows(replace(model, dynamics=TRUTH)):
            quote, price = row.quote, 1e4 * row.model * (1 + noise.gauss(0, 0.002))
            rows.append(f"{INDEX}:{quote.kind},,{quote.tenor},{quote.strike},{price:.{1 if price > 20 else 2}f},bp,")
    for row in rows:
        index, _, rest = row.partition(":")
        kind, _, rest = rest.partition(",")
        yield f"{DATE},EUR,{kind},{index},{rest}"
    yield from fixings()


if __name__ == "__main__":
    text = "".join(f"{line}\n" for line in lines())
    path = resources.FOLDER / "samples" / "inflation-synthetic.csv"
    path.write_text(f"# Synthetic quotes: made up, and no market's.\n{HEADER}{text}", encoding="utf-8")
