"""Times the SABR cube beside QuantLib's: `python -m tests.benchmarks.sabr`.

The cube is ORE's USD one where the real market files are at hand, and else the synthetic sample's smiles.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import multiprocessing
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

import engine
from engine.models.sabr.calibration import calibrate_sabr
from engine.models.sabr.settings import SabrSettings
from engine.progress import Progress
from tests.support.sabr_peer import quantlib_cube, quantlib_misses, smiles_by_node

ORE = Path(__file__).parents[3] / "shared" / "markets" / "ore" / "XvaRisk" / "marketdata.csv"
PATIENCE = 30


def cube_quotes():
    if ORE.exists():
        return engine.read_quotes(ORE, date="2024-06-10", currency="USD", index="SOFR")
    sample = engine.sample("sofr")
    smiles = smiles_by_node(sample)
    kept = (q for q in sample.quotes if not q.vol or len(smiles.get((q.expiry, q.tenor), ())) > 1)
    return replace(sample, quotes=tuple(kept))


def seconds(job):
    start = time.perf_counter()
    job()
    return time.perf_counter() - start


def with_sofr_swaps(answer):
    quotes = cube_quotes()
    curve = engine.calibrate("curve", quotes).curves["SOFR"]
    answer.put(seconds(lambda: quantlib_cube(quotes, curve, 0.5, overnight=True)))


def main():
    quotes = cube_quotes()
    first = engine.calibrate("sabr", quotes)
    curve, run = first.curves["SOFR"], first._origin[0]
    built = run.upstream[0].result
    smiles = {tuple(map(str, place)): each for place, each in smiles_by_node(quotes).items() if len(each) > 1}
    nodes = [node for node in first.parameters["nodes"] if (node["expiry"], node["tenor"]) in smiles]
    print(f"{len(first.parameters['nodes'])} nodes, {len(nodes)} with a smile")
    wing = smiles["5Y", "10Y"][0.005]
    edits = (quotes.edit("swaption", "5Y", "10Y", "ATM+50", value=wing + 1e-6 * each) for each in range(1, 100))
    edits = iter(list(edits))
    engine.calibrate("sabr", quotes, formula="arbitrage-free")

    def peer_misses(match_money):
        return np.concatenate([quantlib_misses(smiles[n["expiry"], n["tenor"]], n, match_money) for n in nodes])

    jobs = {
        "Ratebench, curve and cube": lambda: engine.calibrate("sabr", quotes),
        "Ratebench, cube on a built curve": lambda: calibrate_sabr(SabrSettings(), run.day, Progress(), built),
        "Ratebench, one quote edited": lambda: first.refit(next(edits)),
        "Ratebench, arbitrage-free": lambda: engine.calibrate("sabr", quotes, formula="arbitrage-free"),
        "QuantLib cube, annual term index": lambda: quantlib_cube(quotes, curve, 0.5, overnight=False),
        "QuantLib, bare smiles on given forwards": lambda: peer_misses(False),
    }
    times = {name: [] for name in jobs}
    for _ in range(15):
        for name, job in jobs.items():
            times[name].append(seconds(job))
    # QuantLib is handed its curve, so the ratios are to the cube alone.
    ours = np.median(times["Ratebench, cube on a built curve"])
    for name, taken in times.items():
        print(f"{name:<42}{1e3 * np.median(taken):9.1f} ms {np.median(taken) / ours:7.1f} x")

    context = multiprocessing.get_context("spawn")
    answer = context.Queue()
    peer = context.Process(target=with_sofr_swaps, args=(answer,))
    peer.start()
    peer.join(PATIENCE + 5)
    taken, remark = (PATIENCE, ", at least: it was stopped") if peer.is_alive() else (answer.get(timeout=1), "")
    peer.terminate()
    print(f"{'QuantLib cube, SOFR swap index':<42}{1e3 * taken:9.1f} ms {taken / ours:7.1f} x{remark}")

    print("RMS miss over the smiles, with the same beta and shift:")
    for formula in ("auto", "normal", "arbitrage-free"):
        fit = engine.calibrate("sabr", quotes, formula=formula).fit.query("used")
        misses = fit.miss[[place in smiles for place in zip(fit.expiry, fit.tenor, strict=True)]]
        print(f"{'Ratebench, ' + formula:<42}{np.sqrt(np.mean(misses**2)):9.3f} bp")
    for name, matched in (("QuantLib, then matched at the money", True), ("QuantLib, free at the money", False)):
        print(f"{name:<42}{np.sqrt(np.mean(peer_misses(matched) ** 2)):9.3f} bp")


if __name__ == "__main__":
    main()
