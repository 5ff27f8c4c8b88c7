"""The `g2` calibration: two correlated Gaussian factors."""

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from engine.curves.bootstrap import Curves
from engine.fitting.best_fit import BestFit
from engine.fitting.idle import idle_warnings
from engine.fitting.parametric import Free, Range, parameter
from engine.fitting.target import missed_best_fit
from engine.market.market import Day
from engine.market.quote import Message
from engine.models.gaussian.approximations import edgeworth, low_variance
from engine.models.gaussian.fit import SIGMA, Fitter, GaussianSettings, piece_names, surroundings
from engine.models.gaussian.process import Process
from engine.models.gaussian.result import Gaussian, negative_reversion
from engine.numerics.arrays import BP, Floats
from engine.progress import Progress
from engine.volatility.pieces import Pieces
from engine.volatility.targets import Targets

_SLOW, _FAST = Range(-0.2, 10.0, -0.1, 0.3), Range(-0.2, 10.0, 0.0, 3.0)
_RHO = Range(-1.0, 1.0, -1.0, 1.0)
# Mean reversions of the slow and the fast factor, and their correlation: a hump needs a negative one.
_STARTS = [*product([(0.01, 0.15), (0.03, 0.6), (0.05, 1.5)], (-0.9, 0.0)), ((0.15, 1.5), -0.9)]
# A piecewise fit pays this many bp for a change, from piece to piece, in the factors' shares of the volatility.
MIX_PENALTY = 2.0
# The fit keeps a mean reversion below this, over the shortest tenor. A faster factor hides from the swaptions, so a
# huge volatility costs it little, and it then misprices caplets by 100 bp and more.
_FADING = 2.0
_TWINS = (("mean_reversion", "mean_reversion_2"), ("sigma", "sigma_2"))


class G2Settings(GaussianSettings):
    mean_reversion: Free = parameter("Mean reversion 1", "Of the first factor, per year.", _SLOW)
    sigma: Free = parameter("Volatility σ1", "The first factor's normal volatility: 0.01, 1% or 100bp.", SIGMA)
    mean_reversion_2: Free = parameter(
        "Mean reversion 2",
        "Of the second factor, per year. With tenors from 1Y the fit stops at 2; a higher one can be given.",
        _FAST,
    )
    sigma_2: Free = parameter("Volatility σ2", "The second factor's; 0 gives Hull-White.", SIGMA)
    rho: Free = parameter("Correlation ρ", "Of the two factors' shocks.", _RHO)


@dataclass(frozen=True, kw_only=True, eq=False)
class G2(Gaussian):
    approximations: dict[str, Floats]
    """Each method's error against the exact price, in bp of normal volatility, for the rows that are priced."""

    def parameters(self) -> dict[str, Any]:
        process = self.process
        return {
            "mean_reversion": process.mean_reversion.tolist(),
            "volatility": process.volatility.T.tolist(),
            "times": process.times.tolist(),
            "rho": process.correlation,
        }

    def comparisons(self) -> dict[str, Floats]:
        return self.approximations

    def diagnostics(self) -> dict[str, Any]:
        errors = {
            name: {"rms": float(np.sqrt(np.mean(each**2))), "worst": float(np.abs(each).max()), "errors": each.tolist()}
            for name, each in self.approximations.items()
        }
        return super().diagnostics() | {"approximations": errors}

    def term_structures(self, times: Floats) -> dict[str, dict[str, Floats]]:
        process = self.process
        volatility, shocks = process.volatility_at(times) / BP, process.shocks[0]
        decay = process.decay(times)
        variances = np.maximum(np.einsum("ti,ij,tj->t", decay, shocks, decay), 1e-300)
        with_short = decay @ shocks.sum(axis=1) / np.sqrt(variances * max(shocks.sum(), 1e-8))
        return {
            "σ(t) (bp)": {"σ1": volatility[:, 0], "σ2": volatility[:, 1]},
            "Forward volatility today (bp)": {"By maturity": np.sqrt(variances) / BP},
            "Forwards' correlation with the short rate": {"By maturity": with_short},
            "Short rate (%)": self.rates(times),
        }

    def details(self) -> list[str]:
        first, second = self.process.mean_reversion
        worst = ", ".join(f"{name} {np.abs(each).max():.2g}" for name, each in self.approximations.items())
        return [
            f"Mean reversions {first:.4f} and {second:.4f}, volatilities {self.volatility_text(0)} and "
            f"{self.volatility_text(1)}, correlation {self.process.correlation:.3f}",
            *([f"Worst errors of the approximations, in bp: {worst}"] if worst else []),
        ]


def calibrate_g2(settings: G2Settings, day: Day, progress: Progress, curves: Curves) -> G2:
    if settings.need_no_quotes(day):
        named = settings.given
        return G2(rows=(), values=named, process=_constant(named), curve=curves.discount, approximations={})
    targets = Targets(settings, day, curves)
    fitter, given = Fitter(targets, progress), settings.given
    messages = [*targets.messages, *idle_warnings(settings)]
    dropped: dict[int, str] = {}
    pieces = Pieces(targets) if settings.volatility == "piecewise" else None
    if pieces and pieces.one_quote_each:
        wider, which = surroundings(settings, day, curves, targets)
        fit = _constant_fit(Fitter(wider, progress), given, progress).about(settings.free)
        process, found = fitter.bootstrap(_constant(given | fit.values), pieces)
        dropped = found.dropped
        text = f"the bootstrap scales both volatilities alike; all else is that of the best constant fit to {which}"
        messages += [*found.messages, Message("note", text)]
    else:
        fit = _constant_fit(fitter, given, progress)
        process = _constant(given | fit.values)
        if pieces:
            process, fit = _piecewise_fit(fitter, settings, pieces, given | fit.values)

    values = given | {name: fit.values[name] for name in settings.free}
    progress.report("the approximations")
    book = fitter.book
    exact = book.exact(process)
    approximate = {
        "hyperplane": book.hyperplane(process),
        "low-variance": low_variance(targets.parts, process),
        "edgeworth": edgeworth(book, process),
    }
    rows, normal = targets.rows(exact, dropped=dropped), targets.volatilities(exact)
    messages += [*fit.messages, *_collapse(process, settings)]
    for name in _TWINS[0]:
        messages += negative_reversion(name, values[name])
    return G2(
        rows=rows,
        messages=(*messages, *missed_best_fit(rows, settings.tolerance)),
        bounds=fit.bounds,
        values=values,
        unidentified=fit.unidentified,
        process=process,
        curve=curves.discount,
        approximations={name: (targets.volatilities(each) - normal) / BP for name, each in approximate.items()},
    )


def _constant(named: dict[str, float]) -> Process:
    reversions, sigmas = ([named[name] for name in pair] for pair in _TWINS)
    return Process(np.array(reversions), np.zeros(0), np.array([sigmas]), named["rho"])


def _constant_fit(fitter: Fitter, given: dict[str, float], progress: Progress) -> BestFit:
    free = {name: each for name, each in G2Settings.ranges().items() if name not in given}
    level, parts = fitter.targets.level, fitter.fitted
    shortest = np.maximum.reduceat(parts.to_go, parts.firsts).min()
    fastest = min(max(round(_FADING / shortest), _FADING), _FAST.high)
    free |= {name: free[name]._replace(high=fastest) for name in _TWINS[0] if name in free}
    starts = [
        {"mean_reversion": slow, "mean_reversion_2": fast, "sigma": 1.2 * level, "sigma_2": level, "rho": rho}
        for (slow, fast), rho in _STARTS
    ]
    swap = {one: other for pair in _TWINS for one, other in (pair, pair[::-1])}

    def swapped(named: dict[str, float]) -> dict[str, float]:
        return {name: named[swap.get(name, name)] for name in named}

    if given.keys() & swap.keys():
        # The factor that the user has pinned may be the fast one.
        starts += [swapped(start) for start in starts]
    fit = fitter.best(lambda found: _constant(given | found), free, starts)
    if not given.keys() & swap.keys() and fit.values["mean_reversion"] > fit.values["mean_reversion_2"]:
        progress.report("the slow factor first")
        fit = fitter.best(lambda found: _constant(given | found), free, [swapped(fit.values)])
    return fit


def _piecewise_fit(
    fitter: Fitter, settings: G2Settings, pieces: Pieces, constant: dict[str, float]
) -> tuple[Process, BestFit]:
    names = {each: piece_names(each, pieces) for each in _TWINS[1]}
    scale = np.array([max(constant[each], fitter.targets.level / 10) for each in names])

    def build(found: dict[str, float]) -> Process:
        named = constant | found
        volatility = np.array([[found[name] for name in own] for own in names.values()]).T
        return Process(np.array([named[name] for name in _TWINS[0]]), pieces.times, volatility, named["rho"])

    def penalty(process: Process) -> Floats:
        return MIX_PENALTY * np.diff(process.volatility / scale @ np.array([1.0, -1.0]))

    start = {name: constant[each] for each, own in names.items() for name in own}
    fit = fitter.best(build, settings.free | dict.fromkeys(start, SIGMA), [constant | start], penalty)
    return build(fit.values), fit


def _collapse(process: Process, settings: G2Settings) -> list[Message]:
    """Whether a fit has found one factor in two disguises."""
    durations = process.duration(np.array([1.0, 10.0]))
    covariance = process.covariance(np.append(process.times, 1.0)).sum(axis=0)
    variances = np.linalg.eigvalsh(durations @ covariance @ durations.T)
    if not settings.free or 0 in (settings.sigma, settings.sigma_2) or variances[0] > 1e-9 * variances[1]:
        return []
    return [Message("warning", "the two factors have collapsed into one; hull-white fits these quotes as well")]
