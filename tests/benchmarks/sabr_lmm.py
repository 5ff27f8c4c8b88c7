"""Both SABR-LMM formulas against the full simulation, on Wu's parameter sets: `python -m tests.benchmarks.sabr_lmm`."""

import numpy as np

from tests.support.sabr_lmm import REFERENCE, SETS, Smile, wu_model

PATHS = 65_536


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
    accuracy()
