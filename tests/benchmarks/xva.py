"""Times the xVA of 100 swaps on 10,000 paths, monthly over 20 years: `python -m tests.benchmarks.xva`."""

import datetime as dt
import time

import numpy as np

import engine
from engine import xva
from tests.benchmarks.timing import megabytes

MARGINED = {"threshold": 1e5, "minimum_transfer": 1e4, "initial_margin": "both"}


def swaps(count):
    """Each starts on a day of its own, so that hardly any two share a fixing. The longest ends in 20 years."""
    generator, today = np.random.default_rng(0), dt.date(2016, 2, 9)
    return [
        {
            "type": "swap",
            "side": generator.choice(["payer", "receiver"]),
            "start": today + dt.timedelta(int(3.6 * at)),
            "tenor": f"{20 if at == 0 else generator.integers(10, 20)}Y",
            "strike": generator.uniform(0.005, 0.015),
            "notional": generator.uniform(1e6, 1e7),
        }
        for at in range(count)
    ]


if __name__ == "__main__":
    market = engine.sample("eur-2016")
    rates, credit = engine.calibrate("hull-white", market, volatility="piecewise"), engine.calibrate("credit", market)
    parties = {"counterparty": "CLIENT", "funding": {"name": "BANK"}}
    xva(rates, {"trades": swaps(1), **parties}, credit=credit, paths=256)
    bermudans = [{**each, "type": "cancellable_swap"} for each in swaps(10)]
    cases = {
        "one swap": {"trades": swaps(1)},
        "100 swaps": {"trades": swaps(100)},
        "100 swaps, margined": {"trades": swaps(100), "collateral": MARGINED},
        "10 cancellable swaps": {"trades": bermudans},
    }
    for name, terms in cases.items():
        wall, cpu = time.perf_counter(), time.process_time()
        result = xva(rates, terms | parties, credit=credit)
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
        dates, (cva, error) = len(result.report.profile["time"]), result.report.figures["cva"]
        cost = f"{wall:.2f} s ({cpu:.2f} s of CPU), peak {megabytes():.0f} MB"
        print(f"{name:<22}{dates} dates, {cost}, CVA {cva:.0f} ± {error:.0f}")
