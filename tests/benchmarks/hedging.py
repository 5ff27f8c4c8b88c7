"""Hedge ratios beside bump-and-recalibrate, on desk-sized markets: `python -m tests.benchmarks.hedging [MODEL...]`.

The three largest deltas and vegas, and the smallest, are bumped. It takes a few minutes.
"""

import sys
import time

import engine
from engine.study.hedging import hedge
from tests.conftest import SHARED_MARKETS
from tests.support.bumping import bumping_errors

BERMUDAN = {"type": "bermudan_swaption", "side": "payer", "expiry": "1Y", "tenor": "9Y", "strike": "4%"}
SWAPTION = BERMUDAN | {"type": "swaption", "expiry": "42M", "tenor": "6Y"}
BOOTSTRAP = {"volatility": "piecewise", "basket": "coterminal:10Y"}
CASES = [
    ("lmm", SWAPTION, {}),
    ("lmm", SWAPTION, {"fit": "exact"}),
    ("lmm-abcd", SWAPTION, {}),
    ("hull-white", BERMUDAN, {}),
    ("hull-white", BERMUDAN, {"volatility": "piecewise"}),
    ("hull-white", BERMUDAN, BOOTSTRAP),
    ("g2", BERMUDAN, {}),
    ("g2", BERMUDAN, BOOTSTRAP),
    ("g2", SWAPTION, {"volatility": "piecewise", "horizon": "10Y"}),
    ("ho-lee", BERMUDAN, BOOTSTRAP),
    ("black-karasinski", BERMUDAN, {}),
    ("black-karasinski", BERMUDAN, BOOTSTRAP),
    ("bdt", BERMUDAN, BOOTSTRAP),
    ("vasicek", SWAPTION, {}),
    ("cir", SWAPTION, {}),
    ("affine", SWAPTION, {"horizon": "10Y"}),
    ("hjm", SWAPTION, {"horizon": "10Y", "paths": 100}),
]


def main(models):
    path = SHARED_MARKETS / "ore/XvaRisk/marketdata.csv"
    market = engine.read_quotes(path, date="2024-06-10", currency="USD", index="SOFR") if path.exists() else None
    print(f"USD SOFR, {'ORE, 10 June 2024' if market else 'synthetic'}; errors are shares of the largest ratio")
    market = market or engine.sample("sofr")
    for model, trade, settings in CASES:
        if model in (models or [model]):
            fitted, start = engine.calibrate(model, market, **settings), time.perf_counter()
            count, seconds = len(hedge(fitted, [trade])) - 1, time.perf_counter() - start
            worst = bumping_errors(model, market, trade, settings, share=0.2, most=3)
            errors = ", ".join(f"{measure} {error:.3%}" for measure, error in worst.items())
            print(f"{model} {settings}, {trade['type']}: {count} ratios in {seconds:.1f} s; {errors}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
