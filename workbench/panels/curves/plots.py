"""Curves as chart series. An index keeps its colour in every chart."""

from collections.abc import Callable, Mapping

import numpy as np

from engine.curves.bootstrap import Curves
from engine.curves.curve import Curve
from engine.numerics.arrays import Floats
from workbench.widgets.chart import Series

Measure = Callable[[Curve, Floats], Floats]
Colours = Mapping[str, int]


def zero_rate(curve: Curve, times: Floats) -> Floats:
    return 100 * curve.zero_rate(times)


def forward_rate(curve: Curve, times: Floats) -> Floats:
    return 100 * curve.forward_rate(times)


def yearly_forward(curve: Curve, times: Floats) -> Floats:
    """Between two curves, instantaneous forwards would spike wherever their pillars are a day apart."""
    return 100 * (curve.log_discount(times) - curve.log_discount(times + 1))


def sample_times(*curves: Curve) -> Floats:
    """As far as all the curves reach. Points on both sides of each pillar keep a jump upright."""
    end = min(float(curve.times[-1]) for curve in curves)
    pillars = np.concatenate([curve.times[1:] for curve in curves])
    times = np.unique(np.concatenate([end * np.linspace(0, 1, 260) ** 2, pillars - 1e-4, pillars, [1e-4]]))
    return times[(times >= 1e-4) & (times < end)]


def overlaid(curves: Mapping[str, Curve], measure: Measure, colours: Colours, pillars: bool) -> list[Series]:
    series = []
    for name, curve in curves.items():
        times = sample_times(curve)
        series.append(Series(name, times, measure(curve, times), colour=colours[name]))
        if pillars:
            series.append(Series("", curve.times[1:], measure(curve, curve.times[1:]), "points", colours[name]))
    return series


def compared(curves: Mapping[str, Curve], measure: Measure, colours: Colours, label: str) -> list[Series]:
    return [
        Series(f"{name}, {label}" if label else name, times, measure(curve, times), "dashed", colours[name])
        for name, curve in curves.items()
        for times in [sample_times(curve)]
    ]


def gaps(pairs: Mapping[str, tuple[Curve, Curve]], colours: Colours, yearly: bool = False) -> list[Series]:
    """The first of each pair less the second, in bp: forward rates solid, zero rates dashed."""
    series, measures = [], (yearly_forward if yearly else forward_rate, zero_rate)
    for name, (curve, base) in pairs.items():
        times = sample_times(curve, base)
        forward, zero = (100 * (measure(curve, times) - measure(base, times)) for measure in measures)
        series.append(Series(f"{name}{' 1Y' * yearly} forward", times, forward, colour=colours[name]))
        series.append(Series("zero" if len(pairs) == 1 else "", times, zero, "dashed", colours[name]))
    return series


def misses(result: Curves, colours: Colours) -> list[Series]:
    """Rounded, so that the axis does not zoom in on the last bits of an exact fit."""
    series = []
    for used in (True, False):
        rows = [row for row in result.rows if row.used == used and row.miss is not None]
        for name in dict.fromkeys(row.quote.index for row in rows):
            x, y = np.array([(r.quote.maturity.years, r.miss) for r in rows if r.quote.index == name]).T
            colour = colours[name] + (0 if used else len(colours))
            series.append(Series(name if used else f"{name}, unused", x, y.round(4), "points", colour))
    return series
