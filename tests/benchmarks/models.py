"""Times a cold fit of every model, by default: `python -m tests.benchmarks.models [FILE... HINTS]`.

A model that finds nothing to fit in the file, or in the SOFR sample, runs on its own sample.
"""

from functools import partial

import numpy as np

import engine
from engine.catalog import MODELS
from tests.benchmarks.arguments import parsed, parser_of
from tests.benchmarks.timing import forget, timed
from workbench.cli.commands import market_of


def cold(fit):
    forget()
    return timed(fit)


def main():
    market = market_of(parsed(parser_of("tests.benchmarks.models", __doc__)))
    for model in MODELS.values():
        fit, where = partial(engine.calibrate, model.name, market), ""
        try:
            found = fit()
        except engine.InputError:
            fit, where = partial(engine.calibrate, model.name, engine.sample(model.sample)), f" ({model.sample})"
            found = fit()
        fitted = f"{found.fit.used.sum():5} quotes, RMS miss {found.diagnostics['rms']:.2f}"
        print(f"{model.name + where:<30}{np.median([cold(fit) for _ in range(3)]):7.0f} ms {fitted}", flush=True)


if __name__ == "__main__":
    main()
