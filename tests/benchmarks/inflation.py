"""Times each form of the inflation model on its sample: `python -m tests.benchmarks.inflation`."""

import engine
from engine.models.inflation.model import FORMS
from tests.benchmarks.affine import timed

if __name__ == "__main__":
    market = engine.sample("inflation")
    for form in FORMS:
        run, taken = timed("inflation", {"form": form}, market, 5)
        print(f"{form:<16}{taken:6.0f} ms  {run.result.headline()}")
