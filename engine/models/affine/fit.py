"""The searches: for the parameters that best fit a basket of options, or a curve's quotes."""

import math
from collections.abc import Mapping

import numpy as np

from engine.curves.curve import Curve
from engine.fitting.best_fit import BestFit, best_fit
from engine.fitting.guided import guided_fit
from engine.fitting.parametric import Range
from engine.models.affine import forms, options
from engine.models.affine.curve_quotes import CurveQuotes
from engine.models.affine.process import Process
from engine.models.affine.sketch import Sketch
from engine.numerics.arrays import BP, Floats
from engine.progress import Progress
from engine.volatility.targets import Targets

# In bp. A model whose prices are not finite misses by this, which turns a search back.
_HOPELESS = 1e5
# Of the squared miss. A search to more digits only creeps along the valleys of these models.
_CURVE_PRECISION = 3e-8
# Shares of the basket's span, up to which the mean of δ0 is weighed.
SHIFT_TIMES = np.linspace(0.1, 1, 8) ** 2


def exact_values(process: Process, discount: Curve, targets: Targets) -> Floats:
    formula = options.jamshidian if len(process) == 1 else options.transform
    with np.errstate(all="ignore"):
        return formula(process, discount, targets.parts.flows)


def starts(form: str, factors: int, short: float, long: float, volatility: float) -> list[dict[str, float]]:
    """Models with about these rates and this normal volatility, slow and quick to revert."""
    found, positive = [], max(long, 0.02)
    for pace in (1.0, 8.0):
        values = {"mean_reversion": 0.04 * pace, "sigma": volatility, "level": long, "initial": short}
        if form == "cir":
            # A slow factor holds most of the rate. A quick one that starts low makes a hump.
            slow, quick, spare = (0.01, positive, positive), (0.4, positive, 0.002), (0.1, 0.01, 0.002)
            chosen = ((slow, spare, quick) if pace == 1 else (quick, slow, spare))[:factors]
            for suffix, (reversion, level, initial) in zip(forms.suffixes(factors), chosen, strict=True):
                own = reversion, volatility / math.sqrt(positive), level, initial
                values |= {name + suffix: each for name, each in zip(forms.FACTOR_PARAMETERS, own, strict=True)}
        elif form != "vasicek":
            level, root = (positive, math.sqrt(positive)) if form == "chen" else (long, 1.0)
            values |= {"mean_reversion": 0.15 * pace, "level": level, "tendency": level, "rho": 0.0}
            values |= {"rate_volatility": volatility, "long_rate_volatility": volatility, "variance_reversion": 0.5}
            values |= {"variance_sigma": 0.002, "tendency_reversion": 0.04, "tendency_sigma": volatility / root}
        found.append(values)
    return found


def fit_curve(
    form: str,
    free: Mapping[str, Range],
    tries: list[dict[str, float]],
    quotes: CurveQuotes,
    shift: float,
    progress: Progress,
) -> BestFit:
    """Parameters that are not free have their values in the first of `tries`."""

    def misses(values: dict[str, float]) -> Floats:
        return _bounded(quotes.misses(forms.build(form, tries[0] | values), shift))

    return best_fit(misses, free, tries, progress, precision=_CURVE_PRECISION)


def fit_options(
    form: str,
    free: Mapping[str, Range],
    tries: list[dict[str, float]],
    targets: Targets,
    curve_weight: float,
    progress: Progress,
) -> BestFit:
    """The search runs on the sketch. Parameters that are not free have their values in the first of `tries`."""
    held, discount, flows = tries[0], targets.parts.discount, targets.parts.flows
    sketch, times = Sketch(discount, flows), flows.times.max() * SHIFT_TIMES
    logs, cost = discount.log_discount(times), curve_weight / BP / times / math.sqrt(len(times))

    def misses(process: Process, part_values: Floats) -> Floats:
        shifts = cost * (process.log_discount(times) - logs) if curve_weight else []
        return _bounded(np.append(targets.misses(part_values), shifts))

    def sketched(values: dict[str, float]) -> Floats:
        process = forms.build(form, held | values)
        return misses(process, sketch.time_values(process))

    def exact(values: dict[str, float]) -> Floats:
        process = forms.build(form, held | values)
        return misses(process, exact_values(process, discount, targets))

    if free and form == "cir" and "sigma_2" in held:
        tries = [*_from_one_factor_fewer(free, tries, targets, curve_weight, progress), *tries[1:]]
    with np.errstate(all="ignore"):
        return guided_fit(exact, sketched, free, tries, progress)


def _from_one_factor_fewer(
    free: Mapping[str, Range], tries: list[dict[str, float]], targets: Targets, curve_weight: float, progress: Progress
) -> list[dict[str, float]]:
    """Starts for multi-factor CIR: the best fit without its last factor, and that factor slow or quick."""
    last = "_3" if "sigma_3" in tries[0] else "_2"
    fewer = [{name: value for name, value in each.items() if not name.endswith(last)} for each in tries]
    rest = {name: each for name, each in free.items() if name in fewer[0]}
    slow = tries[0] | fit_options("cir", rest, fewer, targets, curve_weight, progress).values
    return [slow, slow | {f"mean_reversion{last}": 1.0, f"sigma{last}": 0.1}]


def _bounded(misses: Floats) -> Floats:
    return np.where(np.abs(misses) < _HOPELESS, misses, _HOPELESS)
