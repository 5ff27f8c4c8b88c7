"""The `hull-white` calibration: dr = (θ(t) − a r) dt + σ(t) dW."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.curves.bootstrap import Curves
from engine.fitting.best_fit import BestFit
from engine.fitting.idle import idle_warnings
from engine.fitting.parametric import Free, Range, parameter
from engine.fitting.target import missed_best_fit
from engine.market.market import Day
from engine.market.quote import Message
from engine.models.gaussian.fit import SIGMA, Fitter, GaussianSettings, piece_names, surroundings
from engine.models.gaussian.process import Process
from engine.models.gaussian.result import Gaussian, negative_reversion
from engine.numerics.arrays import BP, Floats
from engine.progress import Progress
from engine.volatility.pieces import Pieces
from engine.volatility.targets import Targets

_REVERSION = Range(-0.2, 5.0, -0.1, 0.3)
_USUAL_REVERSION = 0.03


class HullWhiteSettings(GaussianSettings):
    mean_reversion: Free = parameter("Mean reversion", "Per year; it may be zero or negative.", _REVERSION)
    sigma: Free = parameter("Volatility σ", "The short rate's normal volatility: 0.01, 1% or 100bp.", SIGMA)


@dataclass(frozen=True, kw_only=True, eq=False)
class HullWhite(Gaussian):
    horizon: float

    @property
    def mean_reversion(self) -> float:
        return float(self.process.mean_reversion[0])

    def theta(self, times: Floats) -> Floats:
        """Lee (26). Where the forward rate jumps θ is infinite, so the jump is spread over the steps on both sides."""
        curve, step = self.curve, 1e-3
        if curve.interpolation == "log-linear":
            middles = (curve.times[1:] + curve.times[:-1]) / 2
            slopes = np.concatenate([[0.0], np.diff(curve.step_forwards) / np.diff(middles), [0.0]])
            slope = slopes[np.searchsorted(middles, times)]
        else:
            before = np.maximum(times - step, 0.0)
            slope = (curve.forward_rate(times + step) - curve.forward_rate(before)) / (times + step - before)
        return slope + self.mean_reversion * curve.forward_rate(times) + self.process.covariance(times)[:, 0, 0]

    def lgm(self, times: Floats) -> dict[str, Floats]:
        """The same model as Wu (4.135-4.138) writes it."""
        process = self.process
        growth = process.decay(-times)[:, 0]
        return {
            "h": process.duration(times)[:, 0],
            "alpha": process.volatility_at(times)[:, 0] * growth,
            "zeta": process.covariance(times)[:, 0, 0] * growth**2,
        }

    def term_structures(self, times: Floats) -> dict[str, dict[str, Floats]]:
        lgm = self.lgm(times)
        return {
            "σ(t) (bp)": {"σ": self.process.volatility_at(times)[:, 0] / BP},
            "θ(t) (% a year)": {"θ": 100 * self.theta(times)},
            "Short rate (%)": self.rates(times),
            "LGM h(t) (years)": {"h": lgm["h"]},
            "LGM α(t) (bp)": {"α": lgm["alpha"] / BP},
            "LGM ζ(t) (%²)": {"ζ": 1e4 * lgm["zeta"]},
        }

    def parameters(self) -> dict[str, Any]:
        times = np.union1d(np.arange(0, self.horizon + 0.25, 0.25), self.process.times)
        return {
            "mean_reversion": self.mean_reversion,
            "volatility": self.process.volatility[:, 0].tolist(),
            "times": self.process.times.tolist(),
            "theta": {"times": times.tolist(), "values": self.theta(times).tolist()},
            "lgm": {"times": times.tolist()} | {name: line.tolist() for name, line in self.lgm(times).items()},
        }

    def details(self) -> list[str]:
        return [f"Mean reversion {self.mean_reversion:.4f}, volatility {self.volatility_text(0)}"]


def calibrate_hull_white(settings: HullWhiteSettings, day: Day, progress: Progress, curves: Curves) -> HullWhite:
    if settings.need_no_quotes(day):
        named, horizon = settings.given, settings.horizon.years
        process = Process.hull_white(named["mean_reversion"], np.zeros(0), np.array([named["sigma"]]))
        return HullWhite(rows=(), values=named, process=process, curve=curves.discount, horizon=horizon)
    targets = Targets(settings, day, curves)
    fitter, given, free = Fitter(targets, progress), settings.given, settings.free
    messages = [*targets.messages, *idle_warnings(settings)]
    dropped: dict[int, str] = {}
    pieces = Pieces(targets) if settings.volatility == "piecewise" else None
    if pieces is None or not pieces.one_quote_each:
        process, fit = _best(fitter, settings, pieces)
    else:
        fit = BestFit({})
        if free:
            wider, which = surroundings(settings, day, curves, targets)
            own = Pieces(wider)
            fit = _best(Fitter(wider, progress), settings, None if own.one_quote_each else own)[1].about(free)
            text = f"a bootstrap reprices its basket at any mean reversion; it takes that of the best fit to {which}"
            messages.append(Message("note", f"{text}. Set mean_reversion to choose another"))
        shape = Process.hull_white((given | fit.values)["mean_reversion"], np.zeros(0), np.array([targets.level]))
        process, found = fitter.bootstrap(shape, pieces)
        dropped = found.dropped
        messages += found.messages

    values = given | {name: fit.values[name] for name in free}
    rows = targets.rows(fitter.book.exact(process), dropped=dropped)
    messages += [*fit.messages, *negative_reversion("mean_reversion", values["mean_reversion"])]
    return HullWhite(
        rows=rows,
        messages=(*messages, *missed_best_fit(rows, settings.tolerance)),
        bounds=fit.bounds,
        values=values,
        unidentified=fit.unidentified,
        process=process,
        curve=curves.discount,
        horizon=settings.horizon.years,
    )


def _best(fitter: Fitter, settings: HullWhiteSettings, pieces: Pieces | None) -> tuple[Process, BestFit]:
    """With no pieces, the volatility is constant."""
    given = settings.given
    names, times = (piece_names("sigma", pieces), pieces.times) if pieces else (["sigma"], np.zeros(0))

    def build(found: dict[str, float]) -> Process:
        named = given | found
        return Process.hull_white(named["mean_reversion"], times, np.array([named[name] for name in names]))

    free = settings.free | {name: SIGMA for name in names if name not in given}
    fit = fitter.best(build, free, [{"mean_reversion": _USUAL_REVERSION} | dict.fromkeys(names, fitter.targets.level)])
    return build(fit.values), fit
