"""Times the SABR-LMM's calibration: `python -m tests.benchmarks.sabr_lmm [ORE_FILE]`.

With `accuracy` in place of the file, it compares both formulas with the full simulation on Wu's parameter sets.
"""

import sys
import time
from pathlib import Path

import numpy as np

import engine
from tests.conftest import SHARED_MARKETS
from tests.support.sabr_lmm import REFERENCE, SETS, Smile, wu_model

PATHS = 65_536


def speed(ore_file):
    markets = {name: engine.sample(name) for name in ("usd-2002", "sofr")}
    if ore_file.exists():
        markets["ORE's USD cube"] = engine.read_quotes(ore_file, date="2024-06-10", currency="USD", index="SOFR")
    else:
        print(f"{ore_file} is not there, so ORE's cube is left out")
    engine.calibrate("sabr-lmm", markets["usd-2002"], horizon="1Y")
    for name, market in markets.items():
        for settings in ({}, {"volatility": "piecewise"}, {"formula": "saddle-point"}, {"nu_decay": 0}):
            start = time.perf_counter()
            fitted = engine.calibrate("sabr-lmm", market, **settings)
            seconds, rms, worst = time.perf_counter() - start, *map(fitted.diagnostics.get, ("rms", "worst"))
            line = f"{name} {settings or ''}: {seconds:.2f} s, RMS miss {rms:.2f} bp, worst {worst:.1f}"
            if not settings:
                values, start = fitted.parameters["values"], time.perf_counter()
                fitted.refit(market, **values)
                line += f"; {1e3 * (time.perf_counter() - start):.0f} ms with every parameter fixed"
            print(line, flush=True)


def accuracy():
    print(f"In bp of Black volatility, at three strikes, against {PATHS:,} paths")
    cases = [(1, 3, option) for option in REFERENCE] + [(1, 6, (1, 6)), (1, 6, (5, 6)), (1, 6, (5, 60))]
    for number, months, (years, tenor) in cases + [(3, 3, (years, 3)) for years in (1, 5, 10)]:
        smile = Smile(wu_model(years + tenor / 12, number, months), years, tenor, SETS[number][3])
        found, errors = smile.simulated(PATHS)
        gaps = {name: smile.formula(name) - found for name in ("saddle-point", "projected")}
        if (number, months) == (1, 3):
            gaps["reference simulation"] = REFERENCE[years, tenor][2] - found
        figures = "; ".join(f"{name} {np.round(100 * gap).astype(int)}" for name, gap in gaps.items())
        print(f"set {number}, {months}M, {years}Yx{tenor}M ± {100 * errors.max():.0f}: {figures}", flush=True)


if __name__ == "__main__":
    if sys.argv[1:] == ["accuracy"]:
        accuracy()
    else:
        speed(Path(sys.argv[1]) if sys.argv[1:] else SHARED_MARKETS / "ore/XvaRisk/marketdata.csv")
