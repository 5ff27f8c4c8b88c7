"""Times the smile market models, and reports their misses: `python -m tests.benchmarks.smile_models [MODEL...]`."""

import sys
import time
from pathlib import Path

import numpy as np

import engine
from engine.catalog import MODELS
from engine.progress import Progress
from engine.study.study import Study

CUBE = Path(__file__).parents[3] / "shared/markets/ore/XvaRisk/marketdata.csv"


def markets():
    yield from ((name, engine.sample(name)) for name in ("usd-2002", "sofr"))
    if CUBE.exists():
        yield "ORE's USD cube", engine.read_quotes(CUBE, date="2024-06-10", currency="USD", index="SOFR")


def timed(study, model, settings, market):
    start = time.perf_counter()
    result = study.calibrate(model, model.settings.parse(settings), market, Progress()).result
    return result, time.perf_counter() - start


def main(names):
    for title, market in markets():
        for name in names:
            model, study = MODELS[name], Study()
            result, cold = timed(study, model, {}, market)
            slides = [result.values | {"sigma": result.values["sigma"] * (1 + step / 100)} for step in range(7)]
            fixed = np.median([timed(study, model, each, market)[1] for each in slides])
            print(f"{name:<10}{title:<16}fit {cold:4.1f} s, all fixed {1e3 * fixed:3.0f} ms; {result.headline()}")


if __name__ == "__main__":
    main(sys.argv[1:] or ["wu-zhang", "levy"])
