"""Times each form of the inflation model on its sample: `python -m tests.benchmarks.inflation`."""

from tests.benchmarks.affine import timed  # isort: skip, since it limits the threads before numpy loads

import engine
from engine.models.inflation.model import FORMS

if __name__ == "__main__":
    market = engine.sample("inflation")
    for form in FORMS:
        run, taken = timed("inflation", {"form": form}, market, 5)
        print(f"{form:<16}{taken:6.0f} ms  {run.result.headline()}")
