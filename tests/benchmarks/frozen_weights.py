"""The swaption formula against simulation at long expiries: `python -m tests.benchmarks.frozen_weights`."""

import numpy as np

import engine
from tests.support.simulation import simulate, simulated_swaption

if __name__ == "__main__":
    for shift in ("auto", "3%"):
        fitted = engine.calibrate("lmm", engine.sample("sofr"), shift=shift)
        p = fitted.parameters
        for expiry, tenors in ((1, (1, 10)), (10, (1, 10, 20)), (20, (10,))):
            node = int(np.abs(np.array(p["times"]) - expiry).argmin())
            paths = simulate(p, node, 60_000)
            for tenor in tenors:
                formula = fitted.fit.query(f"expiry == '{expiry}Y' and tenor == '{tenor}Y' and used").model.item()
                vol, error = simulated_swaption(p, node, tenor, *paths)
                gap = f"{1e4 * (vol - formula):+.2f} ± {1e4 * error:.2f} bp"
                print(f"shift {p['shift']:.0%}, {expiry}Yx{tenor}Y: simulation less formula {gap}")
