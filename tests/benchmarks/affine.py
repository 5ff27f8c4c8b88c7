"""Times the affine fits, and measures Wu §9.6 against exact prices: `python -m tests.benchmarks.affine`."""

import time

import numpy as np

import engine
from engine.catalog import MODELS
from engine.models.affine.low_variance import low_variance
from engine.progress import Progress
from engine.study.study import Study
from engine.volatility.targets import Targets

CASES = [(name, {"fit_to": target}) for name in ("vasicek", "cir") for target in ("curve", "options")]
CASES += [("affine", form) for form in ({"factors": 2}, {"factors": 3}, {"form": "bdfs"}, {"form": "chen"})]


def timed(name, settings, market, repeats):
    model, taken = MODELS[name], []
    for _ in range(repeats):
        start = time.perf_counter()
        run = Study().calibrate(model, model.settings.parse(settings), market, Progress())
        taken.append(time.perf_counter() - start)
    return run, 1e3 * np.median(taken)


if __name__ == "__main__":
    market = engine.sample("sofr")
    for name, settings in CASES:
        run, fitting = timed(name, settings, market, 3)
        result, fixed = run.result, timed(name, settings | run.result.values, market, 9)[1]
        line = f"{name:<8}{settings!s:<24}fit {fitting:6.0f} ms, all fixed {fixed:4.0f} ms, RMS {result.rms:5.2f} bp"
        if result.fitted_to == "options":
            targets = Targets(run.settings, run.day, run.upstream[0].result)
            misses = 1e4 * (targets.volatilities(low_variance(result.process, targets.parts)) - targets.normal)
            errors = misses - [row.miss for row in result.rows[: len(misses)]]
            line += f"; low-variance is off by at most {np.abs(errors).max():.2f} bp"
        print(line)
