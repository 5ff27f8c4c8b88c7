"""Times the CDS curves of ORE's Products file, and the CDO sample: `python -m tests.benchmarks.credit`."""

import time

import numpy as np

import engine
from tests.conftest import SHARED_MARKETS

PRODUCTS = SHARED_MARKETS / "ore/Products/marketdata.csv"


def report(title, model, market, repeats=3, **settings):
    """From the quotes to the parameters, with the discount curve, and nothing remembered between runs."""
    taken = []
    for _ in range(repeats):
        start = time.perf_counter()
        found = engine.calibrate(model, market, **settings)
        names = len(found.parameters["names"])
        taken.append(time.perf_counter() - start)
    fitted = f"{names} names, {found.fit.used.sum()} quotes, worst miss {found.diagnostics['worst']:.1e} bp"
    print(f"{title:<42}{np.median(taken):6.2f} s  ({fitted})")


if __name__ == "__main__":
    if PRODUCTS.exists():
        start = time.perf_counter()
        products = engine.read_quotes(PRODUCTS, currency="USD")
        print(f"{'Reading Products':<42}{time.perf_counter() - start:6.2f} s")
        report("Its CDS curves (target: 2 s)", "credit", products)
        report("The same, smoothed", "credit", products, fit="tolerance")
    else:
        print(f"{PRODUCTS} is not there, so its curves are not timed")
    cdx = engine.sample("cdx-2004")
    report("cdx-2004, static copula", "cdo", cdx)
    report("cdx-2004, Wu's model at no volatility", "cdo", cdx, 1, copula="dynamic", hazard_volatility=0)
    report("cdx-2004, Wu's model at 50%", "cdo", cdx, 1, copula="dynamic")
