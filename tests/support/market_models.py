"""Market models made from plain numbers, and QuantLib's twin of one."""

import numpy as np
import QuantLib as ql

from engine.curves.curve import Curve
from engine.market import dates
from engine.market.conventions import Conventions
from engine.models.lmm.rate_model import LmmModel
from engine.pricing.model import Today

TEXTBOOK = {"calendar": "WEEKENDS", "roll": "unadjusted", "day_count": "30/360", "fixed_day_count": "30/360"}


def textbook_model(forwards, months, vector, shift=0.0):
    """Periods of exactly `months`. `vector(period, forward)` gives a forward's volatility in each factor."""
    count, accrual = len(forwards), months / 12
    nodes = dates.add_months(dates.as_dates(["2026-01-15"]), months * np.arange(count + 1))
    curve = Curve(nodes, np.append(0, -np.cumsum(np.log1p(accrual * np.array(forwards)))), "30/360")
    vectors = [np.array([vector(i, j) for j in range(i + 1, count)]) for i in range(count - 1)]
    sizes = [np.linalg.norm(row, axis=1) for row in vectors]
    parameters = {
        "times": curve.times,
        "accruals": np.full(count, accrual),
        "shift": shift,
        "volatility": sizes,
        "loadings": [row / size[:, None] for row, size in zip(vectors, sizes, strict=True)],
    }
    convention = Conventions.standard().get("GBP", f"LIBOR{months}M").model_copy(update=TEXTBOOK)
    return LmmModel(parameters, Today(convention, curve, curve))


def quantlib_twin(count, factors):
    """QuantLib's abcd model of `count` quarterly forwards that are yet to fix, and ours with its pseudo-roots."""
    times, forwards = (0.25 * np.arange(1, count + 2)).tolist(), 0.03 + 0.0002 * np.arange(count + 1)
    correlation, evolution = ql.ExponentialForwardCorrelation(times, 0.4, 0.2), ql.EvolutionDescription(times)
    peer = ql.AbcdVol(
        0.02, 0.1, 0.6, 0.14, [1.0] * count, correlation, evolution, factors, forwards[1:].tolist(), [0.01] * count
    )
    roots = [np.array([list(row) for row in peer.pseudoRoot(step)]) for step in range(count)]
    return peer, textbook_model(forwards, 3, lambda period, forward: 2 * roots[period][forward - 1], 0.01)


def quantlib_evolver(peer):
    """Its iterative predictor-corrector, under the terminal measure, is the one that its Python package has."""
    factory = ql.SobolBrownianGeneratorFactory(ql.SobolBrownianGenerator.Factors, 1, ql.SobolRsg.JoeKuoD7)
    return ql.LogNormalFwdRateIpc(peer, factory, [peer.numberOfRates()] * peer.numberOfSteps())
