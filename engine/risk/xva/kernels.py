"""The loops over paths that run at every date. Import this late: it loads numba."""

import numpy as np

from engine.numerics.arrays import Floats
from engine.numerics.compiled import kernel


@kernel
def value_on_paths(held: Floats, spacing: float, series: Floats, factor: Floats) -> tuple[Floats, Floats]:
    """The value and its slope: a table's, read as `Place` does, plus a [power, path] series in the factor."""
    paths = len(factor)
    value, slope = np.zeros(paths), np.zeros(paths)
    for power in range(len(series) - 1, -1, -1):
        for path in range(paths):
            slope[path] = slope[path] * factor[path] + value[path]
            value[path] = value[path] * factor[path] + series[power, path]
    for path in range(paths):
        cells = factor[path] / spacing + (len(held) - 1) / 2
        at = min(max(int(cells + 0.5), 1), len(held) - 2)
        rise, bend = (held[at + 1] - held[at - 1]) / 2, (held[at + 1] + held[at - 1] - 2 * held[at]) * (cells - at)
        value[path] += held[at] + (cells - at) * (rise + bend / 2)
        slope[path] += (rise + bend) / spacing
    return value, slope


@kernel
def run_account(
    deflator: Floats,
    value: Floats,
    var: Floats,
    margin: Floats,
    at_default: Floats,
    terms: Floats,
    periods: Floats,
    ends: Floats,
) -> tuple[Floats, Floats]:
    """Wu (15.16) in today's money, by Heun's method: each path's FCA, and its funding cost up to its time in `ends`.

    The market hedge and the trades' payments together turn the account into minus the value, so only the spreads
    have to be added up. `funding.Account` lays out `terms` and `periods`.
    """
    side, gap, reuse, in_cash, lending, on_margin = terms[0], terms[1], terms[2], terms[3], terms[4], terms[5]
    paths = value.shape[1]
    accrued, expected, realised = np.zeros(paths), np.zeros(paths), np.zeros(paths)
    for at in range(len(periods)):
        start, span, annuity = periods[at, 0], periods[at, 1], periods[at, 2]
        borrowing, on_var, premium = periods[at, 3], periods[at, 4], periods[at, 5]
        fixed = periods[at, 6]
        for path in range(paths):
            interest = charges = premiums = ahead = 0.0
            for row in (at, at + 1):
                today, held = deflator[row, path], side * margin[row, path]
                position = today * (reuse * held - side * value[row, path] + in_cash * var[row, path])
                cash = gap + position + accrued[path] + ahead
                interest += (lending if cash > 0 else borrowing) * cash
                charges += today * (fixed + on_var * var[row, path] + on_margin * max(-held, 0.0))
                premiums += today * premium * max(side * at_default[row, path], 0.0)
                ahead = (interest - charges - premiums) * span
            accrued[path] += ahead / 2
            expected[path] += interest / 2 * annuity
            realised[path] += (interest - charges) / 2 * min(max(ends[path] - start, 0.0), span)
    return expected, realised
