"""Times a 1Yx9Y Bermudan under the LMM: `python -m tests.benchmarks.pricing`."""

import engine
from engine.study.pricing import model_of
from tests.benchmarks.races import BERMUDAN
from tests.benchmarks.timing import megabytes, show, timed
from tests.support.deals import price, valued


def lmm_bermudan():
    model, trade = model_of(engine.calibrate("lmm", engine.sample("sofr"))._set), BERMUDAN | {"strike": "ATM"}
    found = valued(model, trade, bound=True)
    print(f"LMM 1Yx9Y: {1e4 * found.value:.2f} ± {1e4 * found.stderr:.2f} bp, bound {1e4 * found.bound:.2f} bp")
    show("50,000 paths", [timed(lambda: price(model, trade)) for _ in range(3)])
    show("50,000 paths and the dual bound", [timed(lambda: price(model, trade, bound=True)) for _ in range(3)])
    show("A million paths", [timed(lambda: price(model, trade, paths=10**6))])
    print(f"Peak memory {megabytes():.0f} MB")


if __name__ == "__main__":
    lmm_bermudan()
