"""Reading a dated file, and computing its daily curves and their PCA, timed apart.

    python -m tests.benchmarks.history [FILE]

Without a file, a synthetic one of 8,507 days is used, in which one tenor comes late and another pauses.
"""

import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import engine
from tests.benchmarks.importing import best_time
from tests.support.make_history_sample import TENORS, forward_curves, par_rates


def synthetic_lines(count=8507):
    days = np.busday_offset("1990-01-02", np.arange(count))
    # Damped, so that 33 years of a random walk stay plausible.
    forwards = 0.03 + forward_curves(days, 0) / 4
    rates = {tenor: par_rates(forwards, years) for tenor, years in TENORS.items()}
    yield "date,currency,kind,index,tenor,value,unit"
    for at, day in enumerate(days):
        for tenor in TENORS:
            if not (tenor == "20Y" and at < 940) and not (tenor == "30Y" and 3000 < at < 4000):
                yield f"{day},USD,ois,SOFR,{tenor},{100 * rates[tenor][at]:.3f},%"


def main():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(sys.argv[1] if sys.argv[1:] else Path(folder, "synthetic.csv"))
        if not sys.argv[1:]:
            path.write_text("\n".join(synthetic_lines()) + "\n")
        market = engine.read_quotes(path)
        days = engine.calibrate("pca", market).diagnostics["days"]
        print(f"{days:,} days, {len(market.quotes):,} quotes")
        print(f"reading: {best_time(partial(engine.read_quotes, path), 3):.2f} s")
        for step in (1, 7):
            seconds = best_time(partial(engine.calibrate, "pca", market, step_days=step), 3)
            print(f"curves and PCA, step_days={step}: {seconds:.2f} s")
        saving = best_time(lambda: engine.calibrate("pca", market).save(Path(folder, "pca.json")), 3)
        print(f"the same, with the parameter set written: {saving:.2f} s")
    print(f"hjm on the last day, from the history: {best_time(partial(engine.calibrate, 'hjm', market), 3):.2f} s")
    sofr = engine.sample("sofr")
    print(f"hjm fitted to the sofr sample: {best_time(partial(engine.calibrate, 'hjm', sofr), 3):.2f} s")


if __name__ == "__main__":
    main()
