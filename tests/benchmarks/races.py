"""The jobs that are timed beside QuantLib. The two sides get the same quotes, or the same trade and model."""

import random
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import QuantLib as ql

import engine
from engine.market.quote import ATM
from engine.market.tenor import Tenor
from engine.pricing.batches import Simulation
from tests.benchmarks import peer
from tests.benchmarks.timing import median_time
from tests.support import deals
from tests.support.market_models import quantlib_evolver, quantlib_twin
from tests.support.quantlib_models import rms_miss
from tests.support.sabr_peer import quantlib_misses, smiles_by_node

BERMUDAN = {"type": "bermudan_swaption", "side": "payer", "expiry": "1Y", "tenor": "9Y", "strike": 0.04}
BERMUDAN_TOLERANCE = 0.005e-4
FORWARDS, FACTORS, PATHS = 40, 3, 2**16


class Race(NamedTuple):
    """`ours` and `theirs` each do the job once, and return what `judge` needs to say how accurate they were."""

    title: str
    target: float
    ours: Callable
    theirs: Callable
    judge: Callable
    cold: bool = True
    overhead: Callable | None = None
    """The time of this is taken off QuantLib's."""
    condition: Callable = lambda ours, theirs: True
    """What else the target asks of the two results."""


class Unsuited(Exception):
    """The quotes lack what a job needs."""


def _only(market, wanted=lambda quote: False, fewest=0):
    """The SOFR swaps, and the wanted swaptions."""
    quotes = [quote for quote in market.day().quotes if quote.active and quote.index == "SOFR"]
    swaps = [q for q in quotes if q.kind == "ois" and not q.expiry and q.tenor.years > 5 / 365]
    options = [q for q in quotes if q.kind == "swaption" and q.vol == "normal" and wanted(q)]
    if not swaps or len(options) < fewest:
        raise Unsuited
    return engine.Market((*swaps, *sorted(options, key=lambda quote: (quote.expiry.years, quote.tenor.years))))


def _matrix(market):
    return _only(market, lambda q: q.strike == ATM and q.maturity.years <= 30 and not q.tenor.months % 12, 20)


def _count(market):
    return sum(quote.kind == "swaption" for quote in market.quotes)


def _misses(ours, theirs):
    return f"RMS miss {ours.diagnostics['rms']:.3f} bp; {rms_miss(*theirs):.3f}"


def _fit(title, target, model, quotes, theirs, daily, **settings):
    ours = partial(engine.calibrate, model, quotes, **settings)
    return Race(f"{title}, {_count(quotes)} swaptions", target, ours, partial(theirs, quotes, daily), _misses)


def lmm(market, daily):
    return _fit("LMM, cold", 1, "lmm", _matrix(market), peer.hull_white, daily)


def refit(market, daily):
    quotes, choice = _matrix(market), random.Random(0)
    fitted, options = engine.calibrate("lmm", quotes), [quote for quote in quotes.quotes if quote.vol]

    def edited():
        quote = choice.choice(options)
        move = choice.choice([-1, 1]) * choice.uniform(0.005, 0.015)
        return fitted.refit(quotes.replacing([(quote, replace(quote, value=quote.value * (1 + move)))]))

    return lmm(market, daily)._replace(title="LMM, refit after an edit", target=5, ours=edited, cold=False)


def curve(market, daily):
    quotes = _only(market)

    def judge(ours, theirs):
        pillars = zip(*(ours.curves["SOFR"][name] for name in ("times", "discounts")), strict=True)
        return f"discounts {max(abs(theirs.discount(time) - own) for time, own in pillars):.0e} apart"

    title = f"SOFR curve, {len(quotes.quotes)} pillars"
    return Race(title, 2, partial(engine.calibrate, "curve", quotes), partial(peer.curve, quotes), judge)


def hull_white(market, daily):
    return _fit("Hull-White, constant", 10, "hull-white", _matrix(market), peer.hull_white, daily)


def coterminal(market, daily):
    quotes = _only(market, lambda quote: quote.strike == ATM and quote.maturity == Tenor(120), 2)
    theirs = partial(peer.coterminal, mean_reversion=0.03)
    settings = {"volatility": "piecewise", "basket": "coterminal:10Y", "mean_reversion": 0.03}
    return _fit("Hull-White, coterminal", 30, "hull-white", quotes, theirs, daily, **settings)


def g2(market, daily):
    race = _fit("G2++", 10, "g2", _matrix(market), peer.g2, daily)
    return race._replace(condition=lambda ours, theirs: ours.diagnostics["rms"] < rms_miss(*theirs))


def cube(market, daily):
    smiles = {place: smile for place, smile in smiles_by_node(market).items() if len(smile) > 1}
    if len(smiles) < 4:
        raise Unsuited
    # QuantLib's cube refuses a node beyond its last smile.
    expiry, tenor = (max(term.years for term in terms) for terms in zip(*smiles, strict=True))
    quotes = _only(market, lambda quote: quote.expiry.years <= expiry and quote.tenor.years <= tenor)
    named = {tuple(map(str, place)): smile for place, smile in smiles.items()}

    def judge(ours, _):
        nodes = [node for node in ours.parameters["nodes"] if (node["expiry"], node["tenor"]) in named]
        own = [node["rms"] ** 2 for node in nodes]
        theirs = np.concatenate([quantlib_misses(named[n["expiry"], n["tenor"]], n, True) for n in nodes])
        return f"RMS miss {np.sqrt(np.mean(own)):.3f} bp; {np.sqrt(np.mean(theirs**2)):.3f}"

    ours, theirs = partial(engine.calibrate, "sabr", quotes, beta=0.5), partial(peer.cube, quotes, daily, 0.5)
    return Race(f"SABR cube, {len(smiles_by_node(quotes))} nodes, {len(smiles)} smiles", 4, ours, theirs, judge)


def bermudan(market, daily):
    """From the trade's terms: each on its quickest mesh from which it stays within the tolerance."""
    today = deals.standard("EUR", "EURIBOR6M")
    discounts = deals.quantlib_curve(ql, today.discount)

    def ours(**settings):
        return deals.price(deals.hull_white(today), BERMUDAN, **settings)

    def theirs(size):
        option = deals.quantlib_bermudan(ql, discounts, "1Y", "9Y", 0.04)
        option.setPricingEngine(ql.FdHullWhiteSwaptionEngine(ql.HullWhite(discounts, 0.05, 0.01), *size))
        return option.NPV()

    finest, meshes, good = theirs((1600, 3200)), (100, 150, 200, 300, 400, 600, 800, 1200), []
    for steps in (50, 100, 200, 400):
        misses = [abs(theirs((steps, nodes)) - finest) for nodes in meshes]
        good += [(steps, nodes) for at, nodes in enumerate(meshes) if max(misses[at:]) < BERMUDAN_TOLERANCE][:1]
    size = min(good, key=lambda size: median_time(partial(theirs, size), 5))

    exact = ours(steps=1601)
    nodes = 1 + max(count for count in range(25, 201) if abs(ours(steps=count) - exact) >= BERMUDAN_TOLERANCE)

    def judge(own, other):
        return f"off by {1e4 * abs(own - exact):.4f} bp; {1e4 * abs(other - finest):.4f}"

    return Race("Hull-White Bermudan, 1Yx9Y", 10, partial(ours, steps=nodes), partial(theirs, size), judge, cold=False)


def paths(market, daily):
    """A predictor-corrector step to each quarterly fixing, on Sobol points."""
    twin, model = quantlib_twin(FORWARDS, FACTORS)
    nodes = model.structure.nodes

    def last_deflator(batch):
        for _, states in batch:
            deflator = states.deflator
        return deflator

    def ours():
        dynamics = model.simulations["predictor-corrector"](nodes[1 : FORWARDS + 1], nodes[FORWARDS + 1])
        return Simulation(dynamics, PATHS).mean(last_deflator)

    def theirs(start, step):
        evolver = quantlib_evolver(twin)
        start, step = getattr(evolver, start), getattr(evolver, step)
        for _ in range(PATHS):
            start()
            for _ in range(FORWARDS):
                step()

    def judge(estimate, _):
        miss = estimate.mean - model.today.discount.discount(np.array(nodes[FORWARDS]))
        return f"10Y bond off by {1e4 * miss:+.3f} ± {1e4 * estimate.stderr:.3f} bp"

    title = f"LMM paths, {PATHS:,} of {FORWARDS} forwards"
    # The cost of calling QuantLib from Python at each step is not held against it.
    calls = partial(theirs, "currentStep", "currentStep")
    return Race(title, 15, ours, partial(theirs, "startNewPath", "advanceStep"), judge, False, calls)


RACES = {each.__name__: each for each in (lmm, refit, curve, hull_white, coterminal, g2, cube, bermudan, paths)}
