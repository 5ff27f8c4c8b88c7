"""LMM paths beside QuantLib's evolver: `python -m tests.benchmarks.paths`.

40 quarterly forwards, 3 factors, a predictor-corrector step to each fixing, Sobol points on a Brownian bridge.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import time

import numpy as np

from engine.pricing.batches import Simulation
from tests.benchmarks.lmm import show_memory
from tests.support.market_models import quantlib_evolver, quantlib_twin

FORWARDS, FACTORS = 40, 3


def best(work, paths):
    """Microseconds a path, in the quickest of five runs."""

    def once():
        start = time.perf_counter()
        work(paths)
        return 1e6 * (time.perf_counter() - start) / paths

    return min(once() for _ in range(5))


def last_deflator(batch):
    for _, paths in batch:
        deflator = paths.deflator
    return deflator


def main():
    peer, model = quantlib_twin(FORWARDS, FACTORS)
    evolver, nodes = quantlib_evolver(peer), model.structure.nodes

    def through(step):
        def work(paths):
            start = evolver.startNewPath
            for _ in range(paths):
                start()
                for _ in range(FORWARDS):
                    step()

        return work

    def starts(paths):
        for _ in range(paths):
            evolver.startNewPath()

    def ours(scheme, threads=None):
        dynamics = model.simulations[scheme](nodes[1 : FORWARDS + 1], nodes[FORWARDS + 1])
        assert len(dynamics.times) == FORWARDS + 1
        return lambda paths: Simulation(dynamics, paths, threads=threads).mean(last_deflator)

    # Python's cost of calling QuantLib at each step is not held against it.
    calls = best(through(evolver.currentStep), 10_000) - best(starts, 10_000)
    theirs = best(through(evolver.advanceStep), 10_000) - calls
    print(f"{'QuantLib, LogNormalFwdRateIpc':<52}{theirs:.2f} µs a path, after {calls:.2f} of Python calls")
    for name, work in (
        (f"Predictor-corrector, {os.cpu_count()} cores", ours("predictor-corrector")),
        ("Predictor-corrector, one thread", ours("predictor-corrector", 1)),
        (f"Log-Euler, {os.cpu_count()} cores", ours("log-euler")),
    ):
        each = best(work, 2**18)
        print(f"{name:<52}{each:.2f} µs a path, {theirs / each:.1f} times as fast")
    estimate = ours("predictor-corrector")(1_000_000)
    miss = 1e4 * (estimate.mean - model.today.discount.discount(np.array(nodes[FORWARDS])))
    print(f"{'A million paths: the 10Y bond less the curve':<52}{miss:+.3f} ± {1e4 * estimate.stderr:.3f} bp")
    show_memory("Peak memory, with QuantLib loaded")


if __name__ == "__main__":
    main()
