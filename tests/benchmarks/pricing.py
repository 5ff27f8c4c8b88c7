"""Times a Hull-White 1Yx9Y Bermudan beside QuantLib, and the LMM's: `python -m tests.benchmarks.pricing`."""

import QuantLib as ql

import engine
from engine.study.pricing import model_of
from tests.benchmarks.timing import megabytes, show, timed
from tests.support.deals import hull_white, price, quantlib_bermudan, quantlib_curve, standard, valued

BERMUDAN = {"type": "bermudan_swaption", "side": "payer", "expiry": "1Y", "tenor": "9Y", "strike": 0.04}
TOLERANCE = 0.005e-4


def hull_white_bermudan():
    """Each side is timed from the trade's terms, at a size from which it stays within the tolerance."""
    model = hull_white(standard("EUR", "EURIBOR6M"))
    curve = quantlib_curve(ql, model.today.discount)

    def theirs(size):
        option = quantlib_bermudan(ql, curve, "1Y", "9Y", 0.04)
        option.setPricingEngine(ql.FdHullWhiteSwaptionEngine(ql.HullWhite(curve, 0.05, 0.01), *size))
        return option.NPV()

    exact, finest = price(model, BERMUDAN, steps=1601), theirs((1600, 3200))
    print(f"Hull-White 1Yx9Y: {1e4 * exact:.4f} bp; QuantLib's finest grid {1e4 * finest:.4f} bp")
    show(
        f"Ratebench by default, {1e4 * abs(price(model, BERMUDAN) - exact):.4f} bp off",
        [timed(lambda: price(model, BERMUDAN)) for _ in range(50)],
    )
    fewest = 1 + max(n for n in range(25, 201) if abs(price(model, BERMUDAN, steps=n) - exact) >= TOLERANCE)
    ours = [timed(lambda: price(model, BERMUDAN, steps=fewest)) for _ in range(50)]
    show(f"Ratebench, {fewest} nodes", ours)
    meshes = (100, 150, 200, 300, 400, 600, 800, 1200)
    good = []
    for steps in (50, 100, 200, 400):
        misses = [abs(theirs((steps, nodes)) - finest) for nodes in meshes]
        good += [(steps, nodes) for at, nodes in enumerate(meshes) if max(misses[at:]) < TOLERANCE][:1]
    size = min(good, key=lambda size: timed(lambda: theirs(size)))
    peer = [timed(lambda: theirs(size)) for _ in range(5)]
    show(f"QuantLib, {size[0]} steps by {size[1]} nodes", peer)
    print(f"Ratebench is {min(peer) / min(ours):.0f} times as fast")


def lmm_bermudan():
    model, trade = model_of(engine.calibrate("lmm", engine.sample("sofr"))._set), BERMUDAN | {"strike": "ATM"}
    found = valued(model, trade, bound=True)
    print(f"LMM 1Yx9Y: {1e4 * found.value:.2f} ± {1e4 * found.stderr:.2f} bp, bound {1e4 * found.bound:.2f} bp")
    show("50,000 paths", [timed(lambda: price(model, trade)) for _ in range(3)])
    show("50,000 paths and the dual bound", [timed(lambda: price(model, trade, bound=True)) for _ in range(3)])
    show("A million paths", [timed(lambda: price(model, trade, paths=10**6))])
    print(f"Peak memory {megabytes():.0f} MB")


if __name__ == "__main__":
    hull_white_bermudan()
    lmm_bermudan()
