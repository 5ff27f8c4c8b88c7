"""Wu's model on CDX 5Y: the calibration's method against his algorithm, `python -m tests.benchmarks.tranches PATHS`."""

import sys

import numpy as np

from engine import sample
from engine.catalog import MODELS
from engine.models.credit.cdo.simulation import draw_defaults
from engine.models.credit.cdo.tranches import Tranches
from engine.progress import Progress
from engine.study.study import Study

POINTS, CORRELATION, BATCH = np.array([0, 0.03, 0.07, 0.1, 0.15, 0.3]), 0.45, 100

if __name__ == "__main__":
    paths, model = int(sys.argv[1]) if sys.argv[1:] else 20_000, MODELS["cdo"]
    print(f"Protection legs in % of each tranche, at a correlation of {CORRELATION:.0%}, with their standard errors")
    for volatility in (0.5, 1.0):
        settings = model.settings(hazard_volatility=volatility)
        found = Study().calibrate(model, settings, sample("cdx-2004", index="CDX"), Progress()).result
        credit, maturity = found.credit, found.skews[0].tranches.maturity
        tranches = Tranches(credit.curves["CDX"], credit.book.today.discount, "wu", maturity, 125, "dynamic")
        common = [tranches.base_legs(tranches.pool.defaults(CORRELATION, seed), POINTS)[:, 0] for seed in range(12)]
        random = np.random.default_rng(1)
        counts = np.hstack([draw_defaults(tranches.pool, CORRELATION, BATCH, random) for _ in range(paths // BATCH)])
        drawn = np.transpose([tranches.base_legs_on_paths(counts, point)[:, 0] for point in POINTS])
        common, drawn = (100 * np.diff(each) / np.diff(POINTS) for each in (common, drawn))
        for name, values, errors in (
            ("common paths", common[0], common.std(axis=0, ddof=1)),
            ("name by name", drawn.mean(axis=0), drawn.std(axis=0) / np.sqrt(len(drawn))),
        ):
            print(f"{volatility:4.0%} {name}", *(f"{v:7.3f} ± {e:.3f}" for v, e in zip(values, errors, strict=True)))
