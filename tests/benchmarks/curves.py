"""Times a 32-pillar SOFR curve beside QuantLib's: `python -m tests.benchmarks.curves`."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import time
from typing import get_args

import numpy as np
import QuantLib as ql

import engine
from engine.curves.bootstrap import CurveSettings, build_curves
from engine.curves.interpolation import Interpolation
from engine.progress import Progress
from tests.support.witness import ql_date

MARKET = engine.Market(tuple(quote for quote in engine.sample("sofr").quotes if quote.kind == "ois"))


def ours(interpolation="log-linear"):
    return build_curves(CurveSettings(interpolation=interpolation), MARKET.day(), Progress()).discount


def theirs(telescopic):
    index = ql.Sofr()
    helpers = [
        ql.OISRateHelper(
            2, ql.Period(str(quote.tenor)), quote.value, index, telescopicValueDates=telescopic, paymentLag=2
        )
        for quote in MARKET.quotes
    ]
    curve = ql.PiecewiseLogLinearDiscount(0, ql.NullCalendar(), helpers, ql.Actual365Fixed())
    curve.discount(1.0)
    return curve


if __name__ == "__main__":
    ql.Settings.instance().evaluationDate = ql_date(MARKET.quotes[0].date)
    jobs = {f"Ratebench, {name}": lambda name=name: ours(name) for name in get_args(Interpolation)}
    jobs |= {"QuantLib, as by default": lambda: theirs(False), "QuantLib, telescopic dates": lambda: theirs(True)}
    times = {name: [] for name in jobs}
    for _ in range(40):
        for name, job in jobs.items():
            start = time.perf_counter()
            job()
            times[name].append(1e3 * (time.perf_counter() - start))
    for name, taken in times.items():
        ratio = np.median(taken) / np.median(times["Ratebench, log-linear"])
        print(f"{name:<32}{np.median(taken):7.2f} ms {ratio:6.1f} x")
    mine, peer = ours(), theirs(True)
    gap = max(abs(mine.discount(time) - peer.discount(float(time))) for time in mine.times)
    print(f"Largest gap between discount factors: {gap:.0e}")
